from datetime import date

import numpy as np
import pytest
from support.kitchener import KITCHENER_OPTIONS

import mainsight as ms
from mainsight.data.recording import infer_records


def day(text):
    return np.datetime64(text).astype(int)


def inferred(first, last, size, strays=(), seed=0):
    days = np.random.default_rng(seed).integers(day(first), day(last), size)
    return infer_records(np.array([*days, *map(day, strays)]), False, date(2030, 1, 1))


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("size", [40, 2000])
def test_a_steady_log_loses_nothing(size, seed):
    assert "stray" not in inferred("2000-01-01", "2015-12-31", size, seed=seed)[1]


def test_strays_at_either_end_do_not_stretch_the_records():
    strays = ["1902-03-01", "1985-01-05", "1991-06-01", "1995-02-02", "2024-04-04", "2090-01-01"]
    period, explanation = inferred("2000-01-01", "2015-12-31", 1000, strays)
    assert str(period) == "2000-01-01 to 2015-12-31"
    assert "6 stray rows" in explanation


def test_a_log_that_starts_and_ends_in_mid_year_is_not_padded():
    period, _ = inferred("2000-06-01", "2015-08-31", 3000)
    assert (period.start.month, period.end.month) == (6, 8)


def test_kitchener_starts_in_1997(shared):
    folder = shared / "data" / "kitchener"
    inventory = ms.read(
        folder / "mains.csv", folder / "breaks.csv", **KITCHENER_OPTIONS | {"records": None}
    )
    assert inventory.records.start == date(1997, 1, 1)


@pytest.mark.parametrize("strays", [["2020-02-06"], ["2019-10-20", "2020-01-15"], ["2014-08-01"]])
def test_a_stray_within_a_year_adds_no_silent_months(strays):
    period, explanation = inferred("2015-01-01", "2019-06-30", 800, strays)
    assert (period.start.year, period.end.year, period.end.month) == (2015, 2019, 6)
    assert "stray" in explanation


def test_a_quiet_summer_is_no_silence():
    winters = [day(f"{year}-11-01") + n for year in range(2010, 2020) for n in range(0, 120, 2)]
    days = np.array([*winters, day("2020-11-02")])
    assert "stray" not in infer_records(days, False, date(2030, 1, 1))[1]
