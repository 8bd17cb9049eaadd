import numpy as np
import pandas as pd
import polars as pl
import pytest
from lifelines import WeibullAFTFitter
from scipy import stats
from support.simulation import END, START, Network, errors_in_standard_errors

import mainsight as ms

AGE = "ln(age at previous break)"
FIRST = {"delta": 1.2, "intercept": -8.0, "ln(length)": 0.5, AGE: 0.4}
LATER = {"delta": 0.8, "intercept": -4.5, "ln(length)": 0.3, "ln(rank)": 0.5, AGE: 0.2}
MODEL = ms.Phm(covariates=["ln(length)"], select=False, by_material=False)


def renewal_town(size, seed):
    """Pipe by pipe and wait by wait, to five years after the records."""
    network, found, waits = Network.draw(size, seed), [], []
    for pipe, (laid, length) in enumerate(zip(network.installed, network.length, strict=True)):
        day, rank = max(laid, START), 1
        while day <= END + 1827:
            own, age = FIRST if rank == 1 else LATER, np.log(max(1, (day - laid) / 365.25))
            level = (
                own["intercept"]
                + own["ln(length)"] * np.log(length)
                + own[AGE] * age
                + 0.5 * np.log(rank)
            )
            wait = int(
                np.ceil(
                    365.25 * (network.random.exponential() / np.exp(level)) ** (1 / own["delta"])
                )
            )
            if day < END:
                waits.append(
                    (min(wait, END - day) / 365.25, day + wait <= END, rank, np.log(length), age)
                )
            day, rank = day + wait, rank + 1
            found.append((pipe, day))
    pipes, days = np.array(found).T
    later = np.bincount(pipes[(days > END) & (days <= END + 1827)], minlength=size)
    table = pd.DataFrame(waits, columns=["years", "broke", "rank", "length", "age"])
    return network.inventory(pipes[days <= END], days[days <= END]), later, table


@pytest.fixture(scope="module")
def town():
    return renewal_town(20_000, 0)


@pytest.fixture(scope="module")
def fit(town):
    return MODEL.fit(town[0])


def test_it_recovers_both_strata(fit):
    truth = {f"rank 1: {n}": v for n, v in FIRST.items()} | {
        f"rank 2+: {n}": v for n, v in LATER.items()
    }
    assert np.abs(errors_in_standard_errors(fit, truth)).max() < 3


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_it_agrees_with_lifelines(town, fit):
    waits, total = town[2], 0
    strata = {
        "rank 1": waits[waits["rank"] == 1].drop(columns="rank"),
        "rank 2+": waits[waits["rank"] > 1],
    }
    for label, rows in strata.items():
        rows = rows.assign(rank=np.log(rows["rank"])) if "rank" in rows else rows
        theirs = WeibullAFTFitter().fit(rows, "years", "broke", fit_options={"ftol": 1e-15})
        total += theirs.log_likelihood_
        # Their times are accelerated: δ = exp(rho), and our coefficients are -δ times theirs.
        names = list(theirs.params_.index)
        order = [
            names.index(("lambda_", n))
            for n in ("Intercept", "length", "rank", "age")
            if ("lambda_", n) in names
        ]
        delta = np.exp(theirs.params_.iloc[-1])
        values = np.append(delta, -delta * theirs.params_.to_numpy()[order])
        jacobian = np.vstack([np.zeros(len(names)), -delta * np.eye(len(names))[order]])
        jacobian[:, -1] = values
        errors = np.sqrt(np.diag(jacobian @ theirs.variance_matrix_.to_numpy() @ jacobian.T))
        ours = fit.coefficients.filter(pl.col("name").str.starts_with(f"{label}:"))
        np.testing.assert_allclose(ours["estimate"], values, atol=1e-5)
        np.testing.assert_allclose(ours["std_error"], errors, atol=1e-5)
    assert fit.log_likelihood == pytest.approx(total, abs=1e-5)


def test_the_simulated_forecast_comes_true(town, fit):
    table = fit.forecast(years=5).pipes
    table = table.with_columns(later=town[1][table["pipe_id"].cast(int).to_numpy()])
    for _, group in table.group_by(pl.col("observed_breaks").clip(0, 2)):
        assert group["expected_breaks"].sum() == pytest.approx(group["later"].sum(), rel=0.1)
        assert group["probability"].sum() == pytest.approx((group["later"] > 0).sum(), rel=0.1)
    assert (
        table.select(pl.col("later").is_between("breaks_low", "breaks_high").mean()).item() >= 0.95
    )


def test_exponential_waits_give_poisson_counts(town, fit):
    saved = fit.to_dict()
    values = {"delta": 1.0, "intercept": np.log(0.4)}
    saved["parameters"] = [
        {"name": e.name, "estimate": values.get(e.name.split(": ")[1], 0.0)} for e in fit.estimates
    ]
    few = town[0].select(np.arange(20_000) < 300)
    counts = ms.Phm.restore(saved, few).distribution(2020, 2024)
    assert counts.mean == pytest.approx(2, rel=0.08)
    assert counts.mean.mean() == pytest.approx(2, rel=0.01)
    assert [counts.pmf(n).mean() for n in range(6)] == pytest.approx(
        stats.poisson.pmf(range(6), 2), abs=0.002
    )


def test_the_seed_and_the_three_strata(town):
    inventory = town[0].select(np.arange(20_000) < 8000)
    totals = [ms.Phm(seed=seed).fit(inventory).forecast().total.expected for seed in (0, 0, 1)]
    assert totals[0] == totals[1] != totals[2] == pytest.approx(totals[0], rel=0.01)
    three = ms.Phm(rank_strata=3, by_material=False).fit(inventory).coefficients
    assert three.filter(name="rank 5+: delta").select("estimate", "status").row(0) == (1, "fixed")
    assert "rank 2-4: delta" in three["name"]
