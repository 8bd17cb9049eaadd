"""Weather, series by zone, and changes on single pipes."""

import json
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from support.derivatives import assert_derivatives_agree, objective_of
from support.kitchener import KITCHENER_COVARIATES, KITCHENER_OPTIONS
from support.simulation import (
    CENTURY,
    COVARIATES,
    END,
    RECORDS,
    START,
    TRUTH,
    Network,
    errors_in_standard_errors,
)

import mainsight as ms
from mainsight.data.frost import FrostThresholds, monthly_frost
from mainsight.models.leyp.integrals import MonthlyIntegral
from mainsight.models.leyp.weather_checks import monthly_counts
from mainsight.models.likelihood.jets import Jet

ALL = {"covariates": COVARIATES, "select": False}


def months_of(days):
    return np.asarray(days).astype("datetime64[D]").astype("datetime64[M]").astype(int)


def daily_weather(seed):
    random = np.random.default_rng(seed)
    days = pl.date_range(date(1900, 1, 1), date(2030, 12, 31), eager=True)
    spells = np.convolve(random.normal(size=len(days)), 0.85 ** np.arange(40), "same") * 2.2
    low = 8 - 6.5 * np.cos(2 * np.pi * (days.dt.ordinal_day().to_numpy() - 15) / 365) + spells
    return pl.DataFrame(
        {
            "date": days,
            "Tmin": low.round(1),
            "Tmax": (low + random.uniform(2, 11, len(days))).round(1),
        }
    )


def frost_by_hand(weather):
    index = {}
    for (month,), days in weather.group_by(pl.col("date").dt.truncate("1mo"), maintain_order=True):
        runs = "".join("c" if low < -1 else " " for low in days["Tmin"]).split()
        swings = sum(low < -3 and round(high - low, 6) > 5 for _, low, high in days.rows())
        index[month] = max(map(len, runs), default=0) + swings
    return np.array(list(index.values()))


@pytest.fixture(scope="module")
def weather():
    return daily_weather(0)


def frosty_town(weather, size, seed, truth, **options):
    network, frost = Network.draw(size, seed), frost_by_hand(weather)
    scale, gamma = network.scale(truth), truth["frost_index"]

    def plain(pipes, age, seen):
        return (
            (1 + truth["alpha"] * seen)
            * truth["delta"]
            * age ** (truth["delta"] - 1)
            * scale[pipes]
        )

    def intensity(pipes, age, seen):
        month = months_of(network.installed[pipes] + np.ceil(age * CENTURY).astype(int)) + 840
        return plain(pipes, age, seen) * np.exp(gamma * frost[month])

    events = network.thin(intensity, lambda *state: plain(*state) * np.exp(gamma * frost.max()))
    recorded = weather.filter(pl.col("date").dt.year() >= 2000)
    return network.inventory(*events, **{"weather": recorded, **options})


@pytest.fixture(scope="module")
def frosty(weather):
    return frosty_town(weather, 8000, 1, TRUTH | {"frost_index": 0.08})


def test_the_frost_index(weather):
    daily = weather.rename({"Tmin": "low", "Tmax": "high"})
    assert monthly_frost(daily)["frost_index"].to_list() == frost_by_hand(weather).tolist()
    january = daily.head(31).with_columns(low=-4.0, high=2.0, moisture=pl.int_range(31) + 59.0)
    assert monthly_frost(january).select("frost_index", "degree_days").row(0) == (31 + 31 + 3, 31)
    assert monthly_frost(january, FrostThresholds(cold=-5, swing=7, wet=100))["frost_index"][0] == 0


def test_a_town_like_bordeaux_gives_its_frost_coefficient_back(weather):
    """33,982 pipes and about 300 breaks a year over 11 years (Claudio et al. 2014, tables 1 and 3)."""
    truth = TRUTH | {"alpha": 1.49, "delta": 1.0, "intercept": -3.3, "frost_index": 0.11}
    inventory = frosty_town(weather, 33_982, 0, truth, records=(2009, 2019))
    assert 250 < inventory.breaks.height / 11 < 350
    fit = ms.Leyp(fixed={"delta": 1}, **ALL).fit(inventory)
    assert fit.parameters["frost_index"] == pytest.approx(0.11, abs=0.006)
    del truth["delta"]
    assert np.abs(errors_in_standard_errors(fit, truth)).max() < 3


@pytest.mark.parametrize(
    ("delta", "tolerance"), [(1.0, 1e-10), (1.4, 3e-4), (3.0, 1e-3), (0.6, 1e-3)]
)
def test_the_table_agrees_with_the_exact_sum(delta, tolerance):
    random = np.random.default_rng(0)
    installed, zones = random.integers(-25_000, END, 400), random.integers(0, 2, 400)
    days = np.maximum(installed, random.integers(START, END, 400)) + random.integers(1, 50, 400)
    integral = MonthlyIntegral(zones, installed, days)
    factor = np.exp(random.exponential(0.5, (2, len(integral.months))))
    exact = []
    for zone, first, last in zip(zones, installed, days, strict=True):
        each_day = factor[zone, months_of(np.arange(first, last)) - integral.months[0]]
        exact.append(each_day @ np.diff((np.arange(last - first + 1) / CENTURY) ** delta))
    np.testing.assert_allclose(integral(Jet(factor), Jet(delta)).value, exact, rtol=tolerance)


def managed_town(size, seed):
    """One zone has lower pressure from 2008, some years have a campaign, and some pipes are lined."""
    network = Network.draw(size, seed)
    scale, north = network.scale(TRUTH) * 1.5, network.random.random(size) < 0.5
    lined = np.where(
        network.random.random(size) < 0.3, network.random.integers(START - 3000, END, size), 10**6
    )
    years = np.arange(1930, 2021)

    def plain(pipes, age, seen):
        return (
            (1 + TRUTH["alpha"] * seen)
            * TRUTH["delta"]
            * age ** (TRUTH["delta"] - 1)
            * scale[pipes]
        )

    def intensity(pipes, age, seen):
        day = network.installed[pipes] + np.ceil(age * CENTURY).astype(int)
        year = 1970 + months_of(day) // 12
        effects = (
            -0.5 * (north[pipes] & (year >= 2008))
            + 0.4 * (year % 4 == 0)
            - 0.8 * (day >= lined[pipes])
        )
        return plain(pipes, age, seen) * np.exp(effects)

    pipes, breaks = network.frames(*network.thin(intensity, lambda *state: plain(*state) * 1.5))
    dates = pl.when(pl.Series(lined < 10**6)).then(pl.Series(lined).cast(pl.Date))
    pipes = pipes.with_columns(zone=np.where(north, "North", "South"), lining=dates)
    pressure = [
        {"Year": y, "Zone": z, "lowered": int(z == "north" and y >= 2008)}
        for y in years
        for z in ("north", "south")
    ]
    campaigns = pl.DataFrame({"year": years, "campaign": (years % 4 == 0) * 1})
    return ms.read(pipes, breaks, records=RECORDS, series=[pl.DataFrame(pressure), campaigns])


def test_series_by_zone_and_changes_on_pipes_are_recovered():
    fit = ms.Leyp(changes=["lining"], **ALL).fit(managed_town(25_000, 0))
    truth = TRUTH | {
        "lowered": -0.5,
        "campaign": 0.4,
        "after lining": -0.8,
        "intercept": -2.2 + np.log(1.5),
    }
    assert np.abs(errors_in_standard_errors(fit, truth)).max() < 3


@pytest.mark.parametrize(
    ("model", "shapes"), [(ms.Leyp, [1.2, 1.3]), (ms.Frailty, [1.2, 1.3, 0.5])]
)
def test_derivatives_agree_with_finite_differences(model, shapes):
    changes = ["lining", "if(length > 100, 2005, 1990)"]
    objective = objective_of(model(changes=changes, **ALL), managed_town(600, 1))
    assert_derivatives_agree(objective, np.array([*shapes, -0.3, 0.2, -0.5, 0.2, 0.1, 0.3, -0.2]))


def test_with_no_effect_it_is_leyp(frosty):
    ours = ms.Leyp(fixed={"frost_index": 0}, **ALL).fit(frosty)
    plain = ms.Leyp(**ALL).fit(replace(frosty, series=()))
    assert ours.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-7)
    assert ours.forecast().total.expected == pytest.approx(
        plain.forecast().total.expected, rel=1e-6
    )


def test_scenarios(frosty, weather, tmp_path):
    fit = ms.Leyp(**ALL).fit(frosty)
    totals = {
        name: fit.under(name).forecast(years=1).total
        for name in ("mild", "normal", "harsh", "given", 2003)
    }
    assert totals["mild"].expected < totals["normal"].expected < totals["harsh"].expected
    effect = np.exp(fit.parameters["frost_index"] * frost_by_hand(weather).reshape(-1, 12)).mean(
        axis=1
    )
    for scenario, year in (("given", 2020), (2003, 2003)):
        ratio = effect[year - 1900] / effect[100:120].mean()
        assert totals[scenario].expected / totals["normal"].expected == pytest.approx(
            ratio, rel=0.02
        )
    fit.save(tmp_path / "model.json")
    bare = ms.read(
        frosty.pipes.drop("source_row"), frosty.breaks.select("pipe", "date"), records=RECORDS
    )
    assert ms.load_fit(tmp_path / "model.json", bare).forecast(
        years=1
    ).total.expected == pytest.approx(totals["normal"].expected)
    with pytest.raises(ms.InputError, match="needs values for 1980"):
        fit.under(1980)


def test_a_backtest_knows_no_later_weather_unless_told(frosty, weather):
    later = pl.col("date").dt.year() >= 2016
    arctic = weather.filter(pl.col("date").dt.year() >= 2000).with_columns(
        pl.col("Tmin", "Tmax") - 4 * later
    )
    other = ms.read(
        frosty.pipes.drop("source_row"),
        frosty.breaks.select("pipe", "date"),
        records=RECORDS,
        weather=arctic,
    )
    usual, changed = (ms.validate(ms.Leyp(**ALL), each) for each in (frosty, other))
    assert changed.predicted_breaks == usual.predicted_breaks
    assert changed.to_dict()["assumes"] == "normal weather"
    assert (
        ms.validate(ms.Leyp(**ALL), other, scenario="given").predicted_breaks
        > 1.2 * usual.predicted_breaks
    )


def test_gaps_in_the_weather_are_reported_and_are_not_zero(frosty, weather):
    day = pl.col("date")
    holed = weather.filter(
        ~day.is_between(date(2005, 1, 10), date(2005, 2, 20)), day != date(2007, 1, 5)
    )
    inventory = ms.read(
        frosty.pipes.drop("source_row"),
        frosty.breaks.select("pipe", "date"),
        records=RECORDS,
        weather=holed,
    )
    assert "interpolated in 2007-01" in " ".join(inventory.account.notes)
    fit = ms.Leyp(**ALL).fit(inventory)
    assert "gaps: 2005-01 to 2005-02" in fit.notes[0]
    fitted = dict(monthly_counts(fit).select("month", "fitted").rows())
    assert fitted[date(2005, 1, 1)] > 1.3 * fitted[date(2005, 7, 1)]


def test_frost_in_kitchener(shared):
    folder = shared / "data"
    options = KITCHENER_OPTIONS | {
        "records": (1998, 2021),
        "weather": folder / "weather" / "toronto_daily.csv",
    }
    inventory = ms.read(
        folder / "kitchener" / "mains.csv", folder / "kitchener" / "breaks.csv", **options
    )
    fit = ms.Leyp(covariates=KITCHENER_COVARIATES).fit(inventory)
    (frost,) = fit.coefficients.filter(name="frost_index").iter_rows(named=True)
    assert frost["estimate"] > 0
    assert frost["p_value"] < 1e-10
    errors = monthly_counts(fit).select(
        ((pl.col("fitted", "plain") - pl.col("observed")) ** 2).mean().sqrt()
    )
    assert errors["fitted"][0] <= 0.75 * errors["plain"][0]


def test_the_command_with_its_own_future(run, frosty, weather, tmp_path):
    files = [tmp_path / name for name in ("p.csv", "b.csv", "w.csv", "future.csv")]
    future = weather.filter(pl.col("date").dt.year() >= 2020)
    tables = (
        frosty.pipes.drop("source_row"),
        frosty.breaks.select("pipe", "date"),
        weather,
        future.with_columns(Tmin=10, Tmax=20),
    )
    for file, table in zip(files, tables, strict=True):
        table.write_csv(file)
    totals = []
    for more in ([], ["--future-weather", files[3]]):
        printed = run(
            "forecast",
            *files[:2],
            "--model=leyp",
            "--weather",
            files[2],
            "--export=none",
            "--out",
            tmp_path,
            *more,
        )
        assert "The backtest assumed normal weather" in printed.out
        totals.append(json.loads((tmp_path / "totals.json").read_text())["expected_breaks"])
    assert totals[1] < 0.9 * totals[0]
    assert "A hard winter, or a worse network?" in (tmp_path / "report.html").read_text(
        encoding="utf-8"
    )
    assert (
        "cannot use --weather"
        in run(
            "forecast",
            *files[:2],
            "--model=leyp2s",
            "--weather",
            files[2],
            "--out",
            tmp_path,
            status=2,
        ).err
    )


@pytest.mark.parametrize(("model", "alpha"), [(ms.Nhpp, 0.0), (ms.Frailty, 1.5)])
def test_the_other_two_models_find_the_frost(weather, model, alpha):
    truth = TRUTH | {"alpha": alpha, "frost_index": 0.08}
    fit = model(**ALL).fit(frosty_town(weather, 10_000, 2, truth))
    shared = {name: value for name, value in truth.items() if name in fit.parameters}
    assert np.abs(errors_in_standard_errors(fit, shared)).max() < 3


def test_a_frailty_fit_with_weather_simulates_records_that_give_it_back(frosty, weather):
    model = ms.Frailty(fixed={"rho": 0.3}, **ALL)
    fit = model.fit(frosty)
    drawn, recorded = fit.simulate(seed=0), weather.filter(pl.col("date").dt.year() >= 2000)
    again = model.fit(ms.read(drawn.pipes, drawn.breaks, records=drawn.records, weather=recorded))
    free = {name: value for name, value in fit.parameters.items() if name != "rho"}
    assert np.abs(errors_in_standard_errors(again, free)).max() < 3.3
