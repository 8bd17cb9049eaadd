import numpy as np
import polars as pl
import pytest
from support.kitchener import KITCHENER_COVARIATES
from support.simulation import COVARIATES, leyp_inventory

import mainsight as ms
from mainsight.evaluation.lift import Lift, Ranking


def test_a_curve_worked_by_hand():
    # The two middle pipes tie, and share 2 breaks over 40% of the length.
    score, length = np.array([1.0, 5, 5, 9]), np.array([50.0, 10, 30, 10])
    curve = Lift.along(Ranking.by(score), length, np.array([0, 2, 0, 2]), np.array([1.0, 1, 1, 3]))
    assert curve.area == pytest.approx(0.1 * 0.25 + 0.4 * 0.75 + 0.5)
    assert [curve.caught(share) for share in (0.05, 0.1, 0.3)] == pytest.approx([0.25, 0.5, 0.75])
    assert curve.ratio(0.3) == pytest.approx(4 / 3)


def test_pipes_that_all_tie_score_as_chance():
    assert Lift.along(Ranking.by(np.ones(9)), np.arange(1.0, 10), np.arange(9)[::-1]).area == 0.5


def test_the_published_walk_forward_test_of_kitchener(kitchener):
    model = ms.Leyp(covariates=KITCHENER_COVARIATES, select=False)
    dated = kitchener.select(kitchener.pipes["installed"].is_not_null())  # as was published
    folds = [ms.validate(model, dated, year, year + 4).indicators for year in (2007, 2012, 2017)]
    means = pl.concat(folds).group_by("ranking", maintain_order=True).mean()
    assert means["ranking"].to_list() == ["leyp", "oldest first", "past breaks per metre"]
    assert means["Al"].to_list() == pytest.approx([0.832, 0.789, 0.822], abs=0.0005)
    assert means["C5l"].to_list() == pytest.approx([0.273, 0.098, 0.255], abs=0.002)
    assert means["Rn"][0] == pytest.approx(1.27, abs=0.005)


def test_the_default_is_the_last_fifth(inventory):
    validation = ms.validate(ms.Leyp(), inventory, percents=[2.5])
    assert str(validation.trial.period) == "2020-01-01 to 2024-12-31"
    assert {
        "An",
        "Al",
        "Rn",
        "C0.1n",
        "C2.5l",
        "R5n",
        "R5l",
        "bias_interval",
    } <= validation.to_dict().keys()


def test_a_true_model_is_seldom_called_biased():
    model = ms.Leyp(covariates=COVARIATES, select=False)
    verdicts = [ms.validate(model, leyp_inventory(1500, seed)).biased for seed in range(100)]
    assert sum(verdicts) <= 10


def test_a_change_in_recording_shows_as_bias():
    town = ms.simulate(pipes=20_000, seed=1)
    lost = (pl.col("date").dt.year() >= 2020) & (pl.int_range(pl.len()) % 2 == 0)
    validation = ms.validate(ms.Leyp(), ms.read(town.pipes, town.breaks.filter(~lost)))
    assert validation.biased
    assert validation.ratio == pytest.approx(2, rel=0.2)
