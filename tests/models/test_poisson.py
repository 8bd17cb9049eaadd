import json

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm

import mainsight as ms
from mainsight.models.poisson_checks import goodness_of_fit

RATES = {"A": 0.4, "B": 0.4, "C": 0.1, "D": 0.1, "E": 1.2}


def undated_town(seed, size=4000, spread=0.0):
    """Ten years of breaks at a rate per km that depends on the material and the road."""
    random = np.random.default_rng(seed)
    material, road = random.choice(list(RATES), size), random.choice(["path", "road"], size)
    length = random.uniform(20, 300, size)
    rate = np.array([RATES[each] for each in material]) * np.where(road == "road", 2, 1)
    broken = np.repeat(
        np.arange(size), random.poisson(rate * length / 100 * random.lognormal(0, spread, size))
    )
    days = pl.Series(random.integers(10957, 14610, len(broken))).cast(pl.Date)
    pipes = pl.DataFrame(
        {"id": np.arange(size), "length": length, "material": material, "road": road}
    )
    return pipes, pl.DataFrame({"pipe": broken, "date": days})


def read(*frames, **options):
    return ms.read(*frames, records=(2000, 2009), undated=True, **options)


def test_it_agrees_with_statsmodels_on_pipes_and_on_categories():
    inventory = read(*undated_town(0), missing=[2004])
    fit = ms.Poisson(covariates=["material", "road"], select=False).fit(inventory)
    columns = sm.add_constant(np.column_stack(list(fit.design.columns.values())))
    counts, exposure = inventory.history().counts, inventory.lengths / 1000 * (3653 - 366) / 365.25
    theirs = sm.GLM(counts, columns, sm.families.Poisson(), exposure=exposure).fit(tol=1e-12)
    np.testing.assert_allclose(fit.coefficients["estimate"], theirs.params, rtol=1e-6)
    np.testing.assert_allclose(fit.coefficients["std_error"], theirs.bse, rtol=1e-5)
    assert fit.log_likelihood == pytest.approx(theirs.llf, abs=1e-6)

    rows, category = np.unique(columns, axis=0, return_inverse=True)
    totals = [np.bincount(category.ravel(), each) for each in (counts, exposure)]
    grouped = sm.GLM(totals[0], rows, sm.families.Poisson(), exposure=totals[1]).fit()
    ours = goodness_of_fit(fit)
    assert (ours.pearson, ours.deviance, ours.degrees_of_freedom) == pytest.approx(
        (grouped.pearson_chi2, grouped.deviance, grouped.df_resid)
    )


def test_levels_that_do_not_differ_are_merged():
    fit = ms.Poisson(covariates=["material", "road"]).fit(read(*undated_town(1)))
    ratios = {level: np.exp(fit.parameters.get(f"material[{level}]", 0)) for level in RATES}
    assert ratios["A"] == ratios["B"] == pytest.approx(1 / 3, rel=0.1)
    assert ratios["C"] == ratios["D"] == pytest.approx(1 / 12, rel=0.2)
    assert {step.action for step in fit.selection} == {
        "merged with material[A]",
        "merged with material[C]",
    }


def test_the_share_of_length_with_most_breaks():
    # From the worst, the categories have 1.2, 0.8 and 0.2 of 2.2 on 20, 40 and 40% of the length.
    fit = ms.Poisson().fit(read(*undated_town(2, size=30_000)))
    assert goodness_of_fit(fit).length_with_80_percent == pytest.approx(
        0.2 + 0.4 * 0.56 / 0.8, abs=0.015
    )


def test_overdispersion_is_warned_of_only_when_there():
    model = ms.Poisson(covariates=["material", "road"])
    assert not model.fit(read(*undated_town(3))).notes
    assert "overdispersed" in model.fit(read(*undated_town(3, spread=0.6))).notes[0]


def test_the_command_needs_no_installation_dates(run, tmp_path):
    files = tmp_path / "pipes.csv", tmp_path / "breaks.csv"
    for frame, file in zip(undated_town(4), files, strict=True):
        frame.write_csv(file)
    assert (
        "--pipe-column installed=none"
        in run("forecast", *files, "--model=leyp", "--out", tmp_path, status=2).err
    )
    run("forecast", *files, "--model=poisson", "--out", tmp_path)
    forecast = pl.read_csv(tmp_path / "forecast.csv")
    intercept = json.loads((tmp_path / "model.json").read_text())["parameters"][0]["estimate"]
    assert forecast["rate_per_km_year"][0] == pytest.approx(np.exp(intercept), rel=1e-12)
    assert "Do the rate ratios last?" in (tmp_path / "report.html").read_text(encoding="utf-8")
    with pytest.raises(ms.InputError, match="none has an installation date"):
        ms.Leyp().fit(read(*files))
