import numpy as np
import polars as pl
import pytest
from lifelines.utils import concordance_index
from scipy.stats import mannwhitneyu
from support.simulation import COVARIATES, leyp_inventory

import mainsight as ms
from mainsight.evaluation import concordance
from mainsight.evaluation.comparison import resampled_areas
from mainsight.evaluation.model_catalogue import MODELS


@pytest.mark.parametrize("levels", [1, 7, 10_000])
def test_concordance_agrees_with_other_libraries(levels):
    random = np.random.default_rng(0)
    scores, times, broke = (
        random.integers(levels, size=900),
        random.integers(40, size=900),
        random.random(900) < 0.4,
    )
    assert concordance.harrell_c(scores, times, broke) == pytest.approx(
        concordance_index(times, -scores, broke)
    )
    wins = (
        mannwhitneyu(scores[broke], scores[~broke], method="asymptotic").statistic
        if levels > 1
        else broke.sum() * (~broke).sum() / 2
    )
    assert concordance.roc_area(scores, broke) == pytest.approx(wins / broke.sum() / (~broke).sum())


def test_the_frfe_by_hand_and_its_test():
    actual = np.array([0, 0, 1, 3])
    assert [
        concordance.frfe(np.array(s), actual) for s in ([1, 2, 3, 4], [4, 3, 2, 1], [1, 4, 2, 3])
    ] == [1, 0, 0.6]
    random = np.random.default_rng(0)
    breaks = random.poisson(0.3, 300)
    by_chance = [concordance.frfe_p_value(random.random(300), breaks, seed) for seed in range(60)]
    assert 0.4 < np.mean(by_chance) < 0.6
    assert concordance.frfe_p_value(breaks + random.random(300), breaks) == 0.001


@pytest.fixture(scope="module")
def comparison():
    models = {
        "true": ms.Leyp(covariates=COVARIATES),
        "twin": ms.Leyp(covariates=[*COVARIATES, "rand()"], select=False),
        "blind": ms.Poisson(covariates=[]),
        "broken": ms.Leyp(covariates=["soil"]),
    }
    return ms.compare(leyp_inventory(6000, 0), models)


def test_it_says_what_can_be_told_apart_and_what_failed(comparison):
    rows = {row["model"]: row for row in comparison.table.iter_rows(named=True)}
    assert [
        rows[name]["told_apart_from_best"] for name in ("true", "twin", "blind", "oldest first")
    ] == [False, False, True, True]
    assert "no column 'soil'" in rows["broken"]["problem"]
    assert rows["blind"]["area_by_length"] == pytest.approx(0.5)
    assert [str(trial.period.start) for trial in comparison.trials] == [
        "2008-01-01",
        "2012-01-01",
        "2016-01-01",
    ]
    assert set(comparison.by_group["group"]) == {"CI", "DI", "never broken before"}
    gains = dict(
        comparison.contributions.filter(model="twin").select("covariate", "frfe_gain").rows()
    )
    assert gains["ln(length)"] > 10 * abs(gains["rand()"])


def test_the_bootstrap_has_the_spread_of_repeated_towns():
    gaps, spreads = [], []
    for seed in range(40):
        found = ms.compare(leyp_inventory(2000, seed), [], years=3)
        areas = resampled_areas(list(found.entries.values()), found.trials)
        gaps.append(np.mean(areas[:, 0] - areas[:, 1]))
        spreads.append(np.std(areas[:, 0] - areas[:, 1]))
    assert np.mean(spreads) == pytest.approx(np.std(gaps), rel=0.3)


def test_every_model_runs_on_kitchener(kitchener):
    table = ms.compare(kitchener, cutoffs=[2016], years=5, contributions=False).table
    assert table["problem"].null_count() == table.height == len(MODELS) + 2
    assert table["area_by_length"].min() > 0.78


def test_the_command(run, town_files, tmp_path):
    arguments = (
        "--model=leyp,cox",
        "--model=poisson",
        "--ties=breslow",
        "--cutoff=2019",
        "--out",
        tmp_path,
    )
    assert "ranked pipes best" in run("compare", *town_files, *arguments).out
    assert set(pl.read_csv(tmp_path / "comparison.csv")["model"]) == {
        "leyp",
        "cox",
        "poisson",
        "oldest first",
        "past breaks per metre",
    }
    assert (
        "None of these models"
        in run(
            "compare", *town_files, "--model=leyp", "--ties=efron", "--out", tmp_path, status=2
        ).err
    )
