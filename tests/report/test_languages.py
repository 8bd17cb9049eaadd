"""A forecast speaks the reader's language, whether its fit is fresh or restored."""

import json
from dataclasses import asdict, replace

import polars as pl
import pytest

import mainsight as ms
from mainsight.evaluation.model_catalogue import make_model
from mainsight.evaluation.outcome import Outcome
from mainsight.i18n import STYLES, speaking
from mainsight.models.corrected.reasons import reasons_for
from mainsight.models.likelihood.guidance import Advice
from mainsight.models.notes import saved_notices
from mainsight.notices import phrase, translated
from mainsight.report.comparison_page import problems
from mainsight.report.effects import model_section
from mainsight.report.forecast_page import forecast_page
from mainsight.report.headline import cautions

FRENCH = STYLES["fr"]


@pytest.fixture(scope="module")
def auto(inventory):
    return make_model("auto").fit(inventory)


def restored(fit, path):
    fit.save(path)
    notes = saved_notices(json.loads(path.read_bytes()))
    return replace(ms.load_fit(path, fit.inventory), notes=notes, origin=None)


@pytest.mark.parametrize("name", ["leyp", "poisson", "phm", "markov"])
def test_restored_steps_of_selection_are_translated(inventory, tmp_path, name):
    fit = make_model(name, covariates=["material", "diameter > 120", "length > 77"]).fit(inventory)
    again = restored(fit, tmp_path / "model.json")
    with speaking(FRENCH):
        assert model_section(again) == model_section(fit)
        assert translated(again.selection[0].reason).startswith("le paramètre le moins")


def test_a_restored_auto_explains_itself_in_french(auto, tmp_path):
    again = restored(auto, tmp_path / "model.json")
    english = again.reasons()
    with speaking(FRENCH):
        assert model_section(again) == model_section(auto)
        assert again.reasons().to_list() == auto.reasons().to_list() != english.to_list()


def test_advice_is_still_translatable_after_a_file():
    advice = Advice("soil", 0.4, phrase("merged with {level}", level="clay"))
    saved = json.loads(json.dumps(asdict(advice)))
    assert saved["action"] == "merged with clay"
    with speaking(FRENCH):
        assert translated(Advice(**saved).action) == "fusionné avec clay"


def test_reasons_are_english_in_the_table_and_french_on_the_page(auto):
    with speaking(FRENCH):
        outcome = Outcome.of(auto.forecast(), "")
        blocks = forecast_page(outcome).sections[1].blocks
    (table,) = (each for each in blocks if hasattr(each, "rows"))
    assert outcome.pipes["reasons"].equals(auto.forecast().pipes["reasons"])
    assert any("casses depuis" in cell for row in table.rows for cell in row)
    assert not any("breaks since" in cell for row in table.rows for cell in row)
    worst = outcome.pipes.head(20)
    assert reasons_for(auto, worst["pipe_id"]).equals(worst["reasons"])


def test_a_plain_regression_has_reasons_too(inventory):
    with speaking(FRENCH):
        reasons = reasons_for(ms.Leyp().fit(inventory), inventory.pipes["id"])
    assert reasons.str.contains("posé en").any()


def test_a_warning_of_a_stratum_is_still_a_warning(inventory):
    fit = make_model("cox", by="diameter > 120").fit(inventory)
    assert "first-breaks-only" in {each.code for each in cautions(Outcome.of(fit.forecast(), ""))}


def test_the_problem_of_a_model_is_translated(inventory):
    comparison = ms.compare(inventory, [make_model("cox", ties="other")])
    (problem,) = problems(comparison)
    english = comparison.table.filter(pl.col("model") == "cox")["problem"].item()
    assert english in problem
    with speaking(FRENCH):
        assert english not in translated(problem)
