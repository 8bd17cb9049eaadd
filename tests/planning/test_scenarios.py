from datetime import date

import numpy as np
import polars as pl
import pytest

import mainsight as ms
from mainsight.report.scenarios_page import _breaks


def gamma_town(seed, pipes=4000, delta=1.6):
    """Pipes that differ by a gamma factor and age as a power, with their breaks up to 2049."""
    random = np.random.default_rng(seed)
    laid, km = random.integers(1930, 2019, pipes), random.uniform(0.05, 0.3, pipes)
    level = 20 * km * random.gamma(1, 1, pipes)
    years = np.arange(2000, 2050)
    ages = np.maximum(0, np.append(years, 2050) - laid[:, None]) / 100
    counts = random.poisson(level[:, None] * np.diff(ages**delta))
    pipe, year = (np.repeat(each, counts[counts > 0]) for each in np.nonzero(counts))
    days = [
        date(years[y], 1, 2).toordinal() + int(d)
        for y, d in zip(year, random.integers(0, 363, len(year)), strict=True)
    ]
    table = pl.DataFrame({"id": np.arange(pipes), "installed": laid, "length": 1000 * km})
    breaks = pl.DataFrame({"pipe": pipe, "date": [date.fromordinal(day) for day in days]})
    return ms.read(table, breaks, records=(2000, 2019)), counts[:, 20:], level, laid, km


@pytest.fixture(scope="module")
def gamma():
    return gamma_town(0)


def course(found, policy, column="expected_breaks", climate="normal"):
    return found.by_year.filter(policy=policy, climate=climate)[column].to_numpy()


def test_without_renewal_it_follows_thirty_years_that_it_did_not_see():
    inside, ratios = [], []
    for seed in range(8):
        inventory, later, *_ = gamma_town(seed, 1500)
        found = ms.scenarios(inventory, model="long-run")
        actual = later.sum(axis=0)
        inside.append(
            (course(found, "no renewal", "breaks_low") <= actual)
            & (actual <= course(found, "no renewal", "breaks_high"))
        )
        ratios.append(course(found, "no renewal").sum() / actual.sum())
    assert np.mean(ratios) == pytest.approx(1, abs=0.05)
    assert 0.9 <= np.mean(inside) < 1


def oldest_first(gamma):
    """Renewing 2% a year: the true breaks in each year, and each pipe's age then."""
    *_, level, laid, km = gamma
    order = np.argsort(laid, kind="stable")
    renewed = np.empty(len(km))
    renewed[order] = 2020 + (np.cumsum(km[order]) - km[order] / 2) // (0.02 * km.sum())
    years = np.arange(2020, 2050)[:, None]
    ages = years - np.where(renewed <= years, renewed, laid)
    truth = (
        np.where(renewed <= years, 20 * km, level)
        * (((ages + 1) / 100) ** 1.6 - (ages / 100) ** 1.6)
    ).sum(axis=1)
    return truth, ages


YOUNG_PIPES_LAG = pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="auto carries young pipes forward at the network's pace, so new mains break too little",
)


@pytest.mark.parametrize("model", ["long-run", pytest.param("auto", marks=YOUNG_PIPES_LAG)])
def test_oldest_first_against_renewing_the_simulated_pipes(gamma, model):
    found = ms.scenarios(gamma[0], model=model, rate=2)
    assert course(found, "oldest first") == pytest.approx(oldest_first(gamma)[0], rel=0.06)


def test_ages_spending_and_the_order_of_the_policies(gamma):
    (inventory, *_, km), (_, ages) = gamma, oldest_first(gamma)
    found = ms.scenarios(inventory, rate=2, cost_per_m=100, repair_cost=3000)
    assert course(found, "oldest first", "mean_age_years") == pytest.approx(
        (ages + 1) @ km / km.sum(), abs=0.05
    )
    assert course(found, "oldest first", "renewal_spending") == pytest.approx(0.02 * km.sum() * 1e5)
    assert course(found, "oldest first", "repair_spending") == pytest.approx(
        3000 * course(found, "oldest first")
    )
    last = [
        course(found, policy)[-1]
        for policy in ("by risk", "oldest first", "at random", "no renewal")
    ]
    assert last == sorted(last)


def test_at_random_in_closed_form_and_a_budget_as_a_rate(gamma):
    inventory, *_, km = gamma
    found = ms.scenarios(inventory, budget=0.04 * km.sum() * 1e5, cost_per_m=100, renewed_rate=0.02)
    done = np.minimum(1, 0.04 * np.arange(1, 31))
    assert course(found, "at random") == pytest.approx(
        course(found, "no renewal") * (1 - done) + 0.02 * done * km.sum(), rel=1e-5
    )
    assert course(found, "by risk", "renewed_km").sum() == pytest.approx(km.sum())


def test_the_rate_that_holds_a_target(gamma):
    needed = dict(
        ms.scenarios(gamma[0], target=0.21)
        .tables["rates_needed"]
        .select("policy", "rate_percent")
        .iter_rows()
    )
    assert 0 < needed["by risk"] < needed["oldest first"] < needed["at random"]
    for policy, rate in needed.items():
        assert course(
            ms.scenarios(gamma[0], rate=rate), policy, "rate_per_km_year"
        ).max() == pytest.approx(0.21, rel=1e-4)
    assert ms.scenarios(gamma[0], target=0.001).tables["rates_needed"]["rate_percent"].count() == 0


def test_it_says_when_it_runs_beyond_the_data(gamma):
    found = ms.scenarios(gamma[0], years=50)
    beyond = found.by_year.filter("beyond_the_data")["year"].min()
    assert 2020 < beyond <= 2040
    (warning,) = (each for each in found.notices if each.code == "scenarios-beyond-records")
    assert f"From {beyond} on" in warning
    assert course(found, "no renewal")[-1] < 2 * course(found, "no renewal")[0]


def test_pipes_are_never_taken_to_improve_for_decades():
    found = ms.scenarios(gamma_town(1, delta=0.7)[0], model="long-run")
    assert "taken not to age" in found.summary["notes"][0]
    assert np.ptp(course(found, "no renewal")) < 0.01 * course(found, "no renewal")[0]


def test_by_climate_on_kitchener(run, shared, tmp_path):
    folder = shared / "data"
    files = folder / "kitchener/mains.csv", folder / "kitchener/breaks.csv"
    weather = folder / "weather/toronto_daily.csv"
    run(
        "scenarios",
        *files,
        "--records",
        1998,
        2021,
        "--weather",
        weather,
        "--years",
        10,
        "--out",
        tmp_path,
    )
    totals = (
        pl.read_csv(tmp_path / "scenarios.csv")
        .filter(policy="no renewal")
        .group_by("climate")
        .agg(pl.col("expected_breaks").sum())
    )
    assert totals.sort("expected_breaks")["climate"].to_list() == ["mild", "normal", "harsh"]


def test_a_part_of_a_year_is_not_drawn_as_a_year(town):
    records, gap = ("2000-01-01", "2024-03-31"), ("2010-01-01", "2010-08-31")
    inventory = ms.read(town.pipes, town.breaks, records=records, missing=[gap])
    observed = _breaks(ms.scenarios(inventory, years=10)).figure["data"][-1]
    assert observed["x"] == [*range(2000, 2010), *range(2011, 2024)]
