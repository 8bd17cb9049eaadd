import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from lifelines import CoxPHFitter
from scipy.optimize import minimize_scalar
from support.simulation import (
    COVARIATES,
    END,
    RECORDS,
    START,
    TRUTH,
    Network,
    errors_in_standard_errors,
    leyp_inventory,
)

import mainsight as ms
from mainsight.models.first_failure.intervals import Intervals, published_intervals

ALL = {"covariates": COVARIATES, "select": False}


@pytest.fixture(scope="module")
def tied():
    """Dates known only to the year, so that many breaks tie."""
    network = Network.draw(3000, 0)
    pipes, breaks = network.frames(*network.leyp(TRUTH))
    inventory = ms.read(
        pipes.with_columns(pl.col("installed").dt.year()),
        breaks.with_columns(pl.col("date").dt.year()),
        records=RECORDS,
    )
    first = inventory.breaks.group_by(id="pipe").agg(first=pl.min("date").cast(int))
    laid = pl.col("installed").cast(int)
    table = inventory.pipes.join(first, on="id", how="left").select(
        entry=(int(START) - laid).clip(0),
        exit=pl.col("first").fill_null(int(END)) - laid,
        broke=pl.col("first").is_not_null(),
        length=pl.col("length").log(),
        ductile=(pl.col("material") == "DI").cast(float),
    )
    return inventory, pd.DataFrame(table.to_dict(as_series=False))


def assert_same(fit, estimates, errors, log_likelihood):
    np.testing.assert_allclose(fit.coefficients["estimate"], estimates, rtol=1e-5)
    np.testing.assert_allclose(fit.coefficients["std_error"], errors, rtol=1e-5)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-5)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_cox_with_efron_ties_agrees_with_lifelines(tied):
    inventory, table = tied
    theirs = CoxPHFitter().fit(
        table,
        "exit",
        "broke",
        entry_col="entry",
        fit_options={"precision": 1e-12, "r_precision": 1e-14},
    )
    assert_same(
        ms.Cox(**ALL).fit(inventory),
        theirs.params_,
        theirs.standard_errors_,
        theirs.log_likelihood_,
    )


def test_cox_with_breslow_ties_agrees_with_statsmodels(tied):
    inventory, table = tied
    # statsmodels counts a row at risk on the day of its entry.
    peer = sm.PHReg(
        table["exit"],
        table[["length", "ductile"]],
        table["broke"],
        entry=table["entry"] + 0.5,
        ties="breslow",
    )
    theirs = peer.fit()
    assert_same(ms.Cox(ties="breslow", **ALL).fit(inventory), theirs.params, theirs.bse, theirs.llf)


@pytest.mark.parametrize("model", [ms.Cox, ms.Farrington])
def test_late_entry_is_honoured_in_the_baseline(model):
    """Exponential lives of mean 20, entering the records at ages uniform on 0 to 40."""
    random = np.random.default_rng(0)
    entry, life = random.uniform(0, 40, 60_000), random.exponential(20, 60_000)
    installed = START - (entry * 365.25).astype(int)
    broken = installed + np.ceil(life * 365.25).astype(int)
    pipes = pl.DataFrame(
        {"id": np.arange(60_000), "installed": pl.Series(installed).cast(pl.Date), "length": 100}
    )
    breaks = pipes.select(pipe="id", date=pl.Series(broken).cast(pl.Date))
    fit = model(covariates=[]).fit(
        ms.read(pipes.filter(life > entry), breaks.filter(life > entry), records=RECORDS)
    )
    assert fit.survival(20)[0] == pytest.approx(0.37, abs=0.02)
    # Broken or not, and past the oldest age seen, the hazard is 1/20 a year.
    forecast = fit.forecast(years=40).pipes
    assert forecast["expected_breaks"].to_numpy() == pytest.approx(2, rel=0.12)


@pytest.mark.parametrize("missing", [[], ["2006..2008"]])
@pytest.mark.parametrize("model", [ms.Cox, ms.Farrington, ms.Nhpp])
def test_effects_are_recovered_where_breaks_do_not_breed(model, missing):
    truth = TRUTH | {"alpha": 0, "intercept": -1.0}
    network = Network.draw(30_000, 1)
    fit = model(**ALL).fit(network.inventory(*network.leyp(truth), missing=missing))
    assert (
        np.abs(errors_in_standard_errors(fit, {name: truth[name] for name in fit.parameters})).max()
        < 3
    )


def inspected(seed, size=1500, visits=(2, 4, 6, 9)):
    random = np.random.default_rng(seed)
    x = random.normal(size=(size, 2))
    life = 7 * random.weibull(1.5, size) * np.exp(-(x @ [0.5, -0.3]) / 1.5)
    edges = np.array([0, *visits, np.inf])
    seen = np.searchsorted(edges, life)
    return pl.DataFrame(
        {"lower": edges[seen - 1], "upper": edges[seen], "x": x[:, 0], "z": x[:, 1]}
    )


def test_farrington_on_a_common_grid_is_a_complementary_log_log_model():
    table = inspected(0)
    fit = ms.Farrington(covariates=["x", "z"], select=False).fit_intervals(table)
    visits = table.join(pl.DataFrame({"start": [0, 2, 4, 6]}), how="cross").filter(
        pl.col("start") <= pl.col("lower")
    )
    failed = (visits["start"] == visits["lower"]).to_numpy()
    columns = np.column_stack([visits["start"].to_dummies().to_numpy(), visits["x"], visits["z"]])
    theirs = sm.GLM(failed, columns, sm.families.Binomial(sm.families.links.CLogLog())).fit(
        method="newton", tol=1e-12
    )
    assert_same(fit, theirs.params[4:], theirs.bse[4:], theirs.llf)
    np.testing.assert_allclose(fit.steps["theta"], np.exp(theirs.params[:4]), rtol=1e-5)


def test_farrington_s_residuals_from_their_definitions():
    table = inspected(1, size=300)
    fit = ms.Farrington(covariates=["x"], select=False).fit_intervals(table)
    assert fit.residuals["martingale"].sum() == pytest.approx(0, abs=1e-6)
    row = table["lower"].index_of(4.0)
    a, b = np.cumsum(fit.steps["theta"].to_numpy())[1:3] * np.exp(
        fit.coefficients["estimate"][0] * table["x"][row]
    )
    hazards = np.linspace(a, b, 100_001)
    assert fit.residuals["cox_snell"][row] == pytest.approx(
        np.average(hazards, weights=np.exp(-hazards)), rel=1e-5
    )
    best = -minimize_scalar(lambda r: np.exp(-r * b) - np.exp(-r * a), bounds=(0, 20)).fun
    assert fit.residuals["deviance"][row] ** 2 == pytest.approx(
        2 * np.log(best / (np.exp(-a) - np.exp(-b))), rel=1e-5
    )


def test_the_minimal_times_and_their_enlargement():
    rows = Intervals(np.zeros(4), np.array([0.0, 1, 3, 5]), np.array([3.0, 4, 8, 7]), np.arange(4))
    assert rows.minimal_times().tolist() == [1, 4, 7]  # surviving to 1 is an interval too
    staggered = pl.concat([inspected(2, visits=(4, 8, 12)), inspected(3, visits=(6, 10, 14))])
    fit = ms.Farrington(covariates=["x", "z"], select=False).fit_intervals(staggered)
    assert {4, 6, 8, 10} <= set(fit.steps["time"])
    assert "added to the minimal set" in fit.notes[0]
    assert fit.coefficients["estimate"].to_list() == pytest.approx([0.5, -0.3], abs=0.06)


def test_the_paper_s_table_1():
    pipes = pl.DataFrame(
        {"id": range(5), "installed": [2003, 2002, 1994, 2003, 1998], "length": 10}
    )
    breaks = pl.DataFrame({"pipe": range(5), "date": [2003, 2004, 2004, 2007, 2007]})
    rows = published_intervals(ms.read(pipes, breaks, records=(2000, 2006)).history())
    assert list(zip(rows.lower, rows.upper, strict=True)) == [
        (0, 1),
        (2, 3),
        (4, 10),
        (3, np.inf),
        (9, np.inf),
    ]
    assert (
        ms.Farrington(intervals="published").fit(leyp_inventory(2000, 0)).forecast().total.expected
        > 0
    )


def test_winroc_s_file(run, tmp_path):
    truth = TRUTH | {"alpha": 0, "intercept": -1.0}
    network = Network.draw(3000, 2)
    inventory = network.inventory(*network.leyp(truth))
    history = inventory.history()
    ages = zip(
        100 * history.entire.start_age,
        100 * history.entire.end_age,
        np.log(network.length),
        network.ductile * 1,
        strict=True,
    )
    lines = [3000, inventory.breaks.height, 1, 2, "*", "log of length", "ductile"]
    lines += [f"{a}\t{b}\t{n}\t1\t{x}\t{z}" for n, (a, b, x, z) in enumerate(ages)]
    lines += [
        f"{100 * age}\t{pipe}"
        for age, pipe in zip(history.break_ages, history.break_pipes, strict=True)
    ]
    path = tmp_path / "trondheim.txt"
    path.write_text("\r\n".join(map(str, lines)))
    ours, usual = ms.Nhpp(select=False).fit(ms.read(path, path)), ms.Nhpp(**ALL).fit(inventory)
    assert list(ours.parameters.values()) == pytest.approx(
        list(usual.parameters.values()), rel=1e-6
    )
    assert (
        "Winroc file"
        in run("forecast", path, path, "--model=nhpp", "--by=stratum", "--out", tmp_path).out
    )
    path.write_text("\n".join(map(str, lines[:-1])))
    with pytest.raises(ms.InputError, match=r"Correct"):
        ms.read(path, path)
