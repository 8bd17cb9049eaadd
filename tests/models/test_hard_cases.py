import json
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import mainsight as ms
from mainsight.models.likelihood.guidance import Tuning, tuned


@pytest.fixture
def read(town):
    return lambda pipes=town.pipes, breaks=town.breaks: ms.read(pipes, breaks, records=town.records)


def notes(fit):
    return " ".join(fit.notes)


def test_constant_and_collinear_covariates_are_dropped_and_named(inventory):
    named = ["diameter", "material", "diameter / 25.4", "material == 'CI'", "length > 0"]
    fit = ms.Leyp(covariates=named, select=False).fit(inventory)
    assert "'diameter / 25.4' was dropped: it is collinear with 'diameter'" in notes(fit)
    assert "collinear with 'material[AC]', 'material[DI]'" in notes(fit)
    assert "'length > 0' was dropped: it is constant" in notes(fit)
    plain = ms.Leyp(covariates=named[:2], select=False).fit(inventory)
    assert fit.parameters == pytest.approx(plain.parameters)


@pytest.mark.parametrize("covariate", ["material", "material == 'NEW'", "material != 'NEW'"])
@pytest.mark.parametrize("select", [True, False])
def test_a_level_with_no_breaks_is_shrunk(town, read, covariate, select):
    new = town.pipes.head(60).with_columns(id="N" + pl.col("id"), material=pl.lit("NEW"))
    fit = ms.Leyp(covariates=[covariate], select=select).fit(read(pl.concat([town.pipes, new])))
    (shrunk,) = fit.coefficients.filter(status="shrunk").iter_rows(named=True)
    assert 1 < abs(shrunk["estimate"]) < 5
    assert "NEW" in notes(fit)
    rates = fit.forecast().by_material
    assert (
        0 < rates.filter(material="NEW")["rate_per_km_year"][0] < rates["rate_per_km_year"].median()
    )


def test_an_unseen_level_is_named_and_not_scored_as_the_reference(town, read, inventory, tmp_path):
    ms.Leyp(select=False).fit(inventory).save(tmp_path / "model.json")
    twins = town.pipes.head(1).sample(3, with_replacement=True)
    twins = twins.with_columns(
        id=pl.Series(["CI", "GRP", "PE"]), material=pl.Series(["CI", "GRP", "PE"])
    )
    fit = ms.load_fit(tmp_path / "model.json", read(pl.concat([town.pipes, twins])))
    rows = fit.forecast().pipes.filter(pl.col("pipe_id") == pl.col("material"))
    assert rows.select("pipe_id", "filled_in").rows() == [
        ("CI", None),
        ("GRP", "material"),
        ("PE", None),
    ]
    assert "'GRP'" in notes(fit)


def test_a_pipe_that_lacks_a_covariate_is_forecast_and_flagged(town, read):
    first = pl.int_range(pl.len()) == 0
    pipes = town.pipes.with_columns(
        pl.when(~first).then(pl.col(name)) for name in ("diameter", "material")
    )
    forecast = ms.Leyp().fit(read(pipes)).forecast().pipes
    flagged = forecast.filter(pl.col("filled_in").is_not_null())
    assert flagged.select("pipe_id", "filled_in").rows() == [("P0001", "diameter; material")]
    assert flagged["expected_breaks"][0] > 0


def test_other_columns_enter_only_when_named(town, read):
    leaking = town.pipes.with_columns(score=pl.col("id").is_in(town.breaks["pipe"].implode()))
    assert not any("score" in name for name in ms.Leyp().fit(read(leaking)).parameters)


def test_five_breaks_are_too_few(town, read):
    with pytest.raises(ms.FitError, match=r"only 5 usable breaks.*parameters="):
        ms.Leyp().fit(read(breaks=town.breaks.head(5)))


@pytest.mark.parametrize("seed", range(15))
def test_a_dozen_breaks_give_a_forecast_of_their_order(town, read, seed):
    forecast = ms.Leyp().fit(read(breaks=town.breaks.sample(12, seed=seed))).forecast(years=5)
    assert 0.8 < forecast.total.expected < 12


@pytest.mark.parametrize("day", [date(1970, 1, 1), date(1999, 12, 31)])
def test_all_pipes_laid_on_one_day(town, read, day):
    forecast = ms.Leyp().fit(read(town.pipes.with_columns(installed=day))).forecast(years=5)
    recent = town.breaks.filter(pl.col("date").dt.year() >= 2020).height
    assert forecast.total.expected == pytest.approx(recent, rel=0.4)


def test_one_pipe_with_sixty_breaks(town, read):
    pipe = town.pipes.filter(material="CI")["id"][0]
    days = [date(2001, 1, 1) + timedelta(days=140 * n) for n in range(60)]
    breaks = pl.concat([town.breaks, pl.DataFrame({"pipe": pipe, "date": days})])
    forecast = ms.Leyp().fit(read(breaks=breaks)).forecast()
    assert forecast.pipes.select("pipe_id", "observed_breaks").row(0) == (
        pipe,
        breaks.filter(pipe=pipe).height,
    )
    usual = ms.Leyp().fit(read()).forecast().total.expected
    assert forecast.total.expected == pytest.approx(usual, rel=0.2)


def test_the_scale_of_a_covariate_does_not_matter(inventory):
    small, large = (
        ms.Leyp(covariates=[name]).fit(inventory) for name in ("length", "length * 50 + 9000")
    )
    assert large.log_likelihood == pytest.approx(small.log_likelihood, abs=1e-7)
    assert large.parameters["length * 50 + 9000"] * 50 == pytest.approx(small.parameters["length"])


def saved_model(path, **values):
    parameters = [{"name": name, "estimate": value} for name, value in values.items()]
    path.write_text(json.dumps({"format": 1, "model": "leyp", "parameters": parameters}))
    return path


@pytest.mark.parametrize("slope", [0.02, 5.0])
def test_a_forecast_that_overflows_names_its_pipes(inventory, tmp_path, slope):
    path = saved_model(tmp_path / "m.json", alpha=2, delta=1.5, intercept=0, length=slope)
    with pytest.raises(ms.FitError, match=r"overflows.*such as 'P\d+'"):
        ms.load_fit(path, inventory).forecast(years=20)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"alpha": 1, "delta": 1}, "no value for 'intercept'"),
        ({"alpha": -1, "delta": 1, "intercept": 0}, "alpha cannot be -1"),
        ({"alpha": "x", "delta": 1, "intercept": 0}, "cannot be 'x'"),
        ({"alpha": np.nan, "delta": 1, "intercept": 0}, "cannot be 'nan'"),
        ({"alpha": 1, "delta": 1, "intercept": 0, "soil": 1}, "no column 'soil'"),
    ],
)
def test_a_saved_model_that_cannot_be_applied(inventory, tmp_path, values, message):
    with pytest.raises(ms.InputError, match=f"m.json: .*{message}"):
        ms.load_fit(saved_model(tmp_path / "m.json", **values), inventory)


def test_a_coefficient_that_runs_away_is_no_result(town, read):
    broken = pl.col("id").is_in(town.breaks["pipe"].implode())
    pipes = town.pipes.with_columns(sign=pl.when(broken).then(0.0).otherwise(pl.col("length")))
    with pytest.raises(ms.FitError, match=r"did not converge.*'sign'"):
        ms.Leyp(covariates=["sign"]).fit(read(pipes))


def test_a_fit_that_runs_out_of_steps_is_no_result(inventory):
    with tuned(Tuning(most_iterations=2)), pytest.raises(ms.FitError, match="did not converge"):
        ms.Leyp().fit(inventory)
