"""A comparison claims no more than its records show."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import mainsight as ms
from mainsight.report.comparison_page import score_grid, verdict


def alike_pipes(breaks_by_year, seed=0, size=400):
    """Breaks fall on the pipes by lot, so no ranking can be better than another."""
    random = np.random.default_rng(seed)
    ids = [f"P{n}" for n in range(size)]
    laid = [date(year, 1, 1) for year in random.integers(1930, 2000, size).tolist()]
    pipes = pl.DataFrame({"id": ids, "installed": laid, "length": 100.0})
    rows = [
        (ids[pipe], date(year, int(random.integers(1, 13)), 15))
        for year, breaks in breaks_by_year.items()
        for pipe in random.choice(size, breaks, replace=False)
    ]
    breaks = pl.DataFrame(rows, schema=["pipe", "date"], orient="row")
    return ms.read(pipes, breaks, records=(min(breaks_by_year), max(breaks_by_year)))


def test_errors_of_opposite_sign_do_not_cancel():
    inventory = alike_pipes(dict.fromkeys(range(2010, 2018), 40) | {2018: 80, 2019: 30})
    found = ms.compare(inventory, [ms.Poisson(covariates=[])], [2017, 2018], years=1)
    row = found.table.filter(model="poisson").row(0, named=True)
    assert row["predicted_over_actual_low"] == pytest.approx(40 / 80, rel=0.01)
    assert row["predicted_over_actual_high"] == pytest.approx(400 / 9 / 30, rel=0.01)
    assert "0.50 to 1.48" in verdict(found)[-1]
    assert any("0.50 to 1.48" in cells for cells in score_grid(found.table).rows)


@pytest.mark.parametrize("yearly", [2, 40])
def test_a_ranking_seldom_beats_chance_where_pipes_are_alike(yearly):
    towns = (alike_pipes(dict.fromkeys(range(2010, 2020), yearly), seed) for seed in range(30))
    said = [verdict(ms.compare(each, []))[0] for each in towns]
    assert sum(each.startswith("No model or rule beats chance") for each in said) >= 27


def test_a_real_lead_beats_chance(inventory):
    assert ms.compare(inventory, ["nhpp"], contributions=False).table["beats_chance"].all()


def test_a_period_without_breaks_is_skipped():
    inventory = alike_pipes(dict.fromkeys(range(2010, 2020), 30) | {2018: 0})
    found = ms.compare(inventory, ["poisson"], years=1, contributions=False)
    assert [each.year for each in found.by_cutoff["cutoff"].unique().sort()] == [2016, 2018]
    (warning,) = (each for each in found.notices if each.code == "period-not-scored")
    assert "2018-01-01" in warning
    assert "missing=" in warning
    with pytest.raises(ms.FitError, match="earlier cutoffs="):
        ms.compare(inventory, ["poisson"], [2017], years=1)


def test_the_calibration_chart_adds_up_to_the_backtest(inventory):
    tested = ms.validate("leyp", inventory)
    (chart,) = (figure for title, figure in tested.charts().items() if "tenth of risk" in title)
    predicted, actual = (trace.y for trace in chart.data)
    assert sum(predicted) == pytest.approx(tested.predicted_breaks, rel=1e-4)
    assert sum(actual) == pytest.approx(tested.actual_breaks, rel=1e-4)
    assert list(predicted) == sorted(predicted, reverse=True)
