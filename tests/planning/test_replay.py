from datetime import date

import numpy as np
import polars as pl
import pytest
from support.streets import RECORDS, breaks_at

import mainsight as ms
from mainsight.planning.programme.replay import replay


def mains(size):
    """Each is 100 m long, touches no other, and is younger than the one before."""
    days = pl.Series(np.arange(size) * (9000 // size) - 9000).cast(pl.Date)
    return pl.DataFrame({"id": [f"P{n}" for n in range(size)], "installed": days, "length": 100.0})


def replayed(pipes, breaks, metres, renewed_rate=0.0, records=RECORDS):
    inventory, model = ms.read(pipes, breaks, records=records), ms.Leyp(covariates=[], tests=False)
    anywhere = np.ones(pipes.height, dtype=bool)
    return replay(inventory, model.fit, metres, anywhere, renewed_rate, lambda _: None)


def yearly(found, rule):
    return found.table.filter(rule=rule)["breaks_avoided"].to_list()


@pytest.fixture(scope="module")
def uneven():
    pipes = mains(120)
    return pipes, breaks_at(pipes, np.random.default_rng(0).gamma(0.5, 0.4, 120), 0)


def test_the_replay_equals_a_count_by_hand(uneven):
    pipes, breaks = uneven
    found = replayed(pipes, breaks, 200, renewed_rate=0.5)
    years = [(pipe, day.year) for pipe, day in breaks.iter_rows()]
    assert found.table["year"].unique().sort().to_list() == list(range(2014, 2020))
    assert found.summary["recorded_breaks"] == sum(year >= 2014 for _, year in years)
    for rule, weight in (("oldest_first", 0), ("past_breaks", 1)):
        renewed, expected = [], []
        for year in range(2014, 2020):
            known = [pipe for pipe, then in years if then < year - year % 2]  # fitted every second
            left = [pipe for pipe in pipes["id"] if pipe not in renewed]
            renewed += sorted(left, key=lambda pipe: -weight * known.count(pipe))[:2]
            caught = sum(years.count((pipe, year)) for pipe in renewed)
            expected.append(caught - 0.5 * 0.1 * len(renewed))
        assert yearly(found, rule) == pytest.approx(expected, abs=0.002)
    assert set(found.table["length_m"]) == {200}
    assert found.summary["model_against"]["oldest_first"]["verdict"] == "better"


def test_later_breaks_do_not_change_what_was_chosen_before_them(uneven):
    pipes, breaks = uneven
    before = replayed(pipes, breaks, 200)
    # Were these seen too soon, every rule but age would turn to the quiet pipes that have them.
    quiet = pipes.join(breaks, left_on="id", right_on="pipe", how="anti").tail(4)
    days = pl.date_range(date(2018, 1, 1), date(2019, 12, 1), "2w", eager=True).to_frame("date")
    after = replayed(pipes, breaks.vstack(quiet.select(pipe="id").join(days, how="cross")), 200)
    assert after.table.equals(before.table)


def test_where_pipes_are_alike_it_claims_no_lead_and_its_intervals_cover():
    pipes, claims, inside = mains(300), [], []
    for seed in range(50):
        summary = replayed(pipes, breaks_at(pipes, np.full(300, 0.1), seed), 1000).summary
        truth = 0.1 * (10 + 20 + 30)  # ten more pipes in each of three years
        inside += [each["low"] <= truth <= each["high"] for each in summary["rules"].values()]
        claims += [each["verdict"] == "better" for each in summary["model_against"].values()]
    assert np.mean(claims) <= 0.05
    assert np.mean(inside) >= 0.9


def test_a_small_town_is_replayed_over_as_many_years_as_it_takes():
    pipes = mains(100)
    found = replayed(pipes, breaks_at(pipes, np.full(100, 0.05), 0), 500)
    assert found.summary["recorded_breaks"] >= 30
    assert found.summary["first_year"] < 2017


def test_catching_nothing_in_a_few_years_does_not_show_that_nothing_is_caught():
    pipes = mains(100)
    found = replayed(pipes, breaks_at(pipes[50:], np.full(50, 0.3), 0), 300)
    oldest = found.summary["rules"]["oldest_first"]
    assert oldest["breaks_avoided"] == 0
    assert oldest["high"] >= 3  # the rule of three
