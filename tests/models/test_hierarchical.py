"""The hierarchical model, against towns whose truth is known."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from support.layered_town import AHEAD, HOT_SPOT, LayeredTown

import mainsight as ms

PLAIN = {"bump": 0, "ageing": 0, "diameter": 0, "zones": 0, "contracts": 0, "hot_spot": 0}
SMALL = LayeredTown(size=1500, rate=0.06)


def fitted(town, **options):
    return ms.Hierarchical().fit(town.read(**options))


def estimates(fit):
    return dict(fit.coefficients.select("name", "estimate").iter_rows())


def about_recording(fit):
    return {each.code: each for each in fit.notes if each.code.startswith("recording-")}


def test_it_recovers_the_effects_and_their_variances():
    town = LayeredTown(size=15_000, mapped=True)
    fit = fitted(town)
    found = estimates(fit)
    assert found["spread of zone"] == pytest.approx(town.truth["of_zone"].std(), rel=0.15)
    assert found["spread of contract"] == pytest.approx(town.contracts, rel=0.2)
    assert found["variance of frailty"] == pytest.approx(town.frailty, rel=0.15)
    assert found["lasting power"] > 0.95
    ratios = {(each.kind, each.subject): each for each in fit.findings.ratios}
    assert ratios["era", "CI"].detail == [1950, 1959]
    for key in (("era", "CI"), ("smaller", "CI"), ("undated", ""), ("level", "material")):
        assert ratios[key].is_clear
        assert ratios[key].ratio == pytest.approx(town.true_ratio(ratios[key]), rel=0.15)
    away = np.hypot(town.truth["x"] - HOT_SPOT[0], town.truth["y"] - HOT_SPOT[1]).to_numpy()
    place = (town.truth["of_place"] + town.truth["of_zone"]).to_numpy()
    inside = [each[away < 600].mean() - each.mean() for each in (fit.neighbourhood, place)]
    assert inside[0] == pytest.approx(inside[1], abs=0.15)
    assert np.corrcoef(fit.neighbourhood, place)[0, 1] > 0.93


def test_absent_effects_shrink_away():
    town = LayeredTown(size=12_000, rate=0.06, mapped=True, undated=0, frailty=0, **PLAIN)
    fit = fitted(town)
    assert estimates(fit)["variance of frailty"] < 0.1
    assert fit.neighbourhood.std() < 0.07
    assert fit.by_source["contract"].std() < 0.05
    assert np.log(fit.rates / town.truth["rate"].to_numpy()).std() < 0.12
    assert {each.subject for each in fit.findings.ratios if each.is_clear} == {"material"}


def test_its_limits_hold_the_truth_and_clean_records_raise_no_alarm():
    findings, totals, widths, alarms = [], [], [], 0
    for seed in range(20):
        town = replace(SMALL, seed=seed)
        fit = fitted(town)
        findings += [each.low <= town.true_ratio(each) <= each.high for each in fit.findings.ratios]
        forecast = fit.forecast(AHEAD)
        totals.append(forecast.total.low <= town.later.sum() <= forecast.total.high)
        widths.append((forecast.total.high - forecast.total.low) / forecast.total.expected)
        alarms += bool(about_recording(fit))
    assert 0.91 < np.mean(findings) < 0.98
    assert sum(totals) >= 17
    assert np.mean(widths) < 0.7  # and not merely by being wide
    assert alarms == 0


def width(fit):
    total = fit.forecast().total
    return (total.high - total.low) / total.expected


def test_short_records_give_a_wider_total():
    widths = [width(fitted(SMALL, records=(first, 2019))) for first in (2000, 2016, 2019)]
    assert widths == sorted(widths)
    assert widths[-1] > 1.3 * widths[0]


def test_strata_keep_the_doubt_about_the_level():
    apart = ms.Stratified(ms.Auto(), "material").fit(SMALL.read())
    assert 0.9 < width(apart) / width(fitted(SMALL)) < 1.3


@pytest.mark.parametrize(
    ("shares", "code", "named"),
    [
        ({2000: 0.02, 2001: 0.1, 2002: 0.2}, "recording-began", "2003-01-01"),
        ({2010: 0.0, 2011: 0.15}, "recording-lapsed", "2010-01-01 to 2011-12-31"),
        ({2019: 0.1}, "recording-lapsed", "2019-01-01 to 2019-12-31"),
        (dict.fromkeys(range(2000, 2015), 0.4), "recording-changed", "2015-01-01"),
        (dict.fromkeys(range(2000, 2013), 0.15), "recording-", "2013-01-01"),
        (dict.fromkeys(range(2000, 2006), 0.15), "recording-", "2006-01-01"),
    ],
)
def test_years_of_other_recording_are_named_and_do_not_set_the_level(shares, code, named):
    town = replace(SMALL, shock=0.08, drift=0)
    fit = fitted(town, breaks=town.thinned(shares))
    ((found, said),) = about_recording(fit).items()
    assert found.startswith(code)
    assert named in said
    assert fit.forecast(1).total.expected == pytest.approx(town.truth["rate"].sum(), rel=0.15)


def test_years_declared_missing_are_no_lapse():
    fit = fitted(SMALL, breaks=SMALL.thinned({2010: 0}), missing=[(date(2010, 1, 1), "2010-12-31")])
    assert not about_recording(fit)
    assert fit.forecast().total.expected == pytest.approx(
        fitted(SMALL).forecast().total.expected, rel=0.05
    )
