from datetime import date

import numpy as np
import polars as pl
import pytest
from scipy.integrate import quad
from support.simulation import COVARIATES, leyp_inventory

import mainsight as ms

PRICES = {"cost_per_m": 500, "job_cost": 20_000, "discount": 0.04, "renewed_rate": 0.05}


def apart(lengths, per_year, **columns):
    """A forecast of stretches that do not touch."""
    ids = [f"P{n}" for n in range(len(lengths))]
    table = {"pipe_id": ids, "stretch_id": ids, "length_m": lengths, "horizon_years": 1}
    return pl.DataFrame({**table, "expected_breaks": per_year, **columns})


@pytest.fixture(scope="module")
def steady():
    forecast = apart([200, 100, 9700], [0.81, 0.205, 0.0], diameter_mm=[150, 600, 150])
    return ms.plan(forecast, length_km=[0.2, 0.1], start_year=2030, repair_cost=4000, **PRICES)


def test_a_job_pays_at_its_cost_over_an_annuity_of_breaks(steady):
    def annuity(years):
        return quad(lambda time: 1.04**-time, 0, years)[0]

    jobs, life = steady.jobs, steady.summary["whole_life"]
    assert jobs.select("year", "cost").rows() == [(2030, 120_000), (2031, 70_000)]
    assert jobs["breaks_avoided_per_year"].to_list() == pytest.approx([0.8, 0.2])
    assert jobs["breaks_avoided_over_life"].to_list() == pytest.approx([0.8 * 80, 0.2 * 79])
    assert jobs["break_even_per_break"].to_list() == pytest.approx(
        [120_000 / 0.8 / annuity(80), 70_000 / 0.2 / annuity(79)]
    )
    breaks, cost = 0.8 * annuity(80) + 0.2 * annuity(79) / 1.04, 120_000 + 70_000 / 1.04
    assert life["present_cost"] == pytest.approx(cost)
    assert life["present_saving"] == pytest.approx(4000 * breaks)
    assert life["break_even_per_break"] == pytest.approx(cost / breaks)


def test_the_outlook_the_cycle_and_the_matrix_by_hand(steady):
    outlook, matrix = steady.tables["outlook"], steady.tables["matrix"]
    assert outlook["year"].to_list() == list(range(2030, 2110))
    assert outlook["breaks_without"].to_numpy() == pytest.approx(1.015)
    assert outlook["breaks_with"].to_list() == pytest.approx([0.215] + [0.015] * 79)
    assert steady.summary["renewal_cycle_years"] == pytest.approx(10 / 0.15)
    assert matrix.height == 25
    filled = matrix.filter(pl.col("length_km") > 0)
    assert filled.select("likelihood", "consequence", "length_km", "renewed_km").rows() == [
        (1, 1, 9.7, 0),
        (5, 1, 0.2, 0.2),
        (5, 4, 0.1, 0.1),
    ]


@pytest.mark.parametrize("repair", [3000, 8000, 14_000, 40_000])
def test_the_economic_year_is_the_one_that_makes_all_costs_least(repair):
    """Shamir and Howard (1979), by trying every year on mains whose rate is in step with their age."""
    ages = np.array([0, 20, 40, 60])
    forecast = apart([100] * 4, (ages + 0.5) / 400, installed=2020 - ages)
    found = ms.plan(forecast, length_km=0.1, repair_cost=repair, **PRICES | {"renewed_rate": 0})
    assert found.summary["whole_life"]["ageing_power"] == pytest.approx(2, abs=1e-4)

    def all_costs(wait):
        repairs = sum(repair * (60.5 + n) / 400 / 1.04 ** (n + 1) for n in range(wait))
        return repairs + 70_000 / 1.04**wait

    best = min(range(81), key=all_costs)
    assert found.jobs["economic_year"].to_list() == [1 + best if best < 80 else None]


@pytest.mark.parametrize("delta", [1.0, 1.5, 2.2])
def test_the_power_of_ageing_is_that_of_the_simulation(delta):
    inventory = leyp_inventory(6000, 0, alpha=1e-9, delta=delta, intercept=-0.5)
    forecast = ms.Leyp(covariates=COVARIATES).fit(inventory).forecast(5)
    life = ms.plan(forecast, length_km=1).summary["whole_life"]
    assert life["ageing_power"] == pytest.approx(delta, abs=0.1)


def test_forecast_programme_and_scenarios_agree_on_each_year(inventory):
    forecast = ms.forecast(inventory, model="leyp", backtest=False)
    scenarios = ms.scenarios(inventory, model="leyp").by_year.filter(policy="no renewal")
    for start, old in ((2025, False), (2026, False), (2027, True)):
        found = ms.plan(forecast, length_km=1, start_year=start)
        outlook = found.tables["outlook"].head(30)
        assert outlook["year"].to_list() == scenarios["year"].to_list()
        without = outlook["breaks_without"].to_numpy()
        assert without == pytest.approx(scenarios["expected_breaks"].to_numpy(), rel=1e-5)
        assert without[:5] == pytest.approx(forecast.by_year["expected_breaks"].to_numpy())
        assert outlook.filter(pl.col("breaks_avoided") > 0)["year"][0] == start
        said = [each for each in found.summary["warnings"] if each.code == "records-are-old"]
        assert [each.values["end"] for each in said] == [date(2024, 12, 31)] * old


def test_one_new_stub_does_not_set_the_rate_of_new_mains():
    forecast = apart([200, 200, 1], [0.2, 0.2, 0.002], installed=[1950, 1960, 2019])
    assert ms.plan(forecast, length_km=1).jobs.height == 2
