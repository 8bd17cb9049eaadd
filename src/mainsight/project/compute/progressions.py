"""A project's calibrations, validations and predictions (Casses manual, VIII.4 to VIII.7)."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path

import polars as pl

from mainsight.data.inventory import Inventory
from mainsight.data.periods import Period
from mainsight.errors import FitError, InputError
from mainsight.evaluation.backtest import (
    Trial,
    Validation,
    score_fit,
    validation_period,
    with_usual_percents,
)
from mainsight.evaluation.model_catalogue import load_fit
from mainsight.evaluation.outcome import Outcome
from mainsight.formats.writers.output import write_csv, write_json
from mainsight.messages import count, quoted, say
from mainsight.models.base import Fit, Model
from mainsight.models.estimates import Estimate
from mainsight.models.forecast import forecast_over
from mainsight.models.leyp.calendar import GIVEN
from mainsight.models.likelihood.guidance import Advice, Guide, Round, tuned
from mainsight.models.likelihood.regression import Regression, RegressionFit
from mainsight.project.compute.workspace import Kept
from mainsight.project.provenance import fingerprint
from mainsight.project.results import write_results
from mainsight.project.spec.decisions import Prediction, Progression
from mainsight.project.spec.error_locations import at, dotted, in_item
from mainsight.project.storage.store import Result, Store
from mainsight.project.study import APPLIED, NOT_ASKED, check_takes_series, with_future_weather
from mainsight.project.tables.pipe_tables import validation_table
from mainsight.report.backtest import backtest_section
from mainsight.report.blocks import Page
from mainsight.report.html import write_page

_OF_SCORING = ("finalised", "top", "backtest_scenario")
_OF_BACKTEST = ("backtest", "validate_from")
_UNTESTED = "untested.txt"


class Progressions:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.workspace = store.workspace

    def decided(self, name: str) -> Progression:
        return self.workspace.decisions.item("progressions", name)  # type: ignore[no-any-return]

    @contextmanager
    def working_on(self, kind: str, name: str) -> Iterator[None]:
        try:
            with in_item(kind, name), tuned(self.workspace.decisions.settings.tuning):
                yield
        except FitError as error:
            if str(error).startswith(("progressions.", "predictions.")):
                raise
            raise FitError(f"{dotted((kind, name))}: {error}") from None

    def _remembered(self, result: Result, what: str, make: Callable[[], Kept]) -> Kept:
        return self.workspace.memory.recall(
            f"{what} {result.kind} {fingerprint(result.record)}", make
        )

    # Calibration

    def calibration(self, name: str) -> Result:
        def write(folder: Path) -> None:
            with self.working_on("progressions", name):
                fit, rounds = self._calibrated(name)
            fit.save(folder / "model.json")
            write_json([asdict(each) for each in rounds], folder / "calibrations.json")
            self._remembered(result, "fit", lambda: fit)

        record = self.store.record("progressions", name, (*_OF_SCORING, *_OF_BACKTEST))
        result = Result("progressions", name, record, write)
        return result

    def _calibrated(self, name: str) -> tuple[Fit, list[Round]]:
        chosen, inventory = self.decided(name), self.workspace.studied("progressions", name)
        model: Model = chosen.build()
        rounds: list[Round] = []
        if chosen.parameters is not None:
            fit = load_fit(self.workspace.folder.inside(chosen.parameters), inventory)
            if chosen.model and fit.model != model.name:
                raise InputError(
                    f"{chosen.parameters.name} holds a {fit.model} model. Leave out 'model'."
                )
        else:
            check_takes_series(model, inventory)
            if isinstance(model, Regression):
                select = model.select and chosen.calibration == "automatic"
                model = replace(model, select=select, guide=Guide(chosen.steps, rounds.append))
            fit = model.fit(inventory, self.workspace.progress)
        # The last is the fit itself, to which a model may have added after its selection.
        last = rounds.pop() if rounds else Round((), None)
        return fit, [
            *rounds,
            replace(last, estimates=fit.estimates, log_likelihood=fit.log_likelihood),
        ]

    def fit(self, name: str) -> Fit:
        result = self.calibration(name)
        place = self.store.ensure(result)
        inventory = self.workspace.studied("progressions", name)
        return self._remembered(result, "fit", lambda: self._restored(name, place, inventory))

    def _restored(self, name: str, place: Path, inventory: Inventory) -> Fit:
        """On the data that it was fitted to, a saved fit is the fit itself."""
        chosen, fit = self.decided(name), load_fit(place / "model.json", inventory)
        fit = replace(fit, notes=tuple(json.loads((place / "model.json").read_bytes())["notes"]))
        if chosen.parameters is not None:
            return fit
        if isinstance(fit, RegressionFit) and isinstance(model := chosen.build(), Regression):
            fit = replace(fit, specification=model)
        return replace(fit, origin=None)

    def rounds(self, name: str) -> list[Round]:
        saved = json.loads(
            (self.store.ensure(self.calibration(name)) / "calibrations.json").read_bytes()
        )
        return [
            Round(
                tuple(Estimate(**estimate) for estimate in each["estimates"]),
                each["log_likelihood"],
                each["iterations"],
                Advice(**each["advice"]) if each["advice"] else None,
            )
            for each in saved
        ]

    # Validation

    def has_validation_period(self, name: str) -> bool:
        return (
            self.workspace.sub_project_decided(self.decided(name).sub_project).validation
            is not None
        )

    def backtest(self, name: str) -> Result | None:
        """Steps taken by hand saw the later breaks, so the early records get their own selection."""
        chosen = self.decided(name)
        if self.has_validation_period(name) or chosen.parameters or not chosen.backtest:
            return None

        def write(folder: Path) -> None:
            with self.working_on("progressions", name):
                try:
                    fit = chosen.build().fit(self._own_trial(name).known, self.workspace.progress)
                    score_fit(fit, self._own_trial(name))
                except FitError as error:
                    if chosen.validate_from is not None:
                        raise FitError(f"In the backtest: {error}") from None
                    (folder / _UNTESTED).write_text(
                        f"It could not be run. {error}", encoding="utf-8"
                    )
                    return
            fit.save(folder / "model.json")
            self._remembered(result, "fit", lambda: fit)

        record = self.store.record("progressions", name, (*_OF_SCORING, "steps", "calibration"))
        result = Result("backtests", name, record, write)
        return result

    def _own_trial(self, name: str) -> Trial:
        inventory = self.workspace.studied("progressions", name)
        with at("validate_from"):
            return Trial.of(
                inventory, validation_period(inventory, self.decided(name).validate_from, None)
            )

    def validation(self, name: str) -> Validation | str:
        """Or why there is none."""
        chosen, backtest = self.decided(name), self.backtest(name)
        with self.working_on("progressions", name):
            if (trial := self.workspace.trial(chosen.sub_project)) is not None:
                fit = self.fit(name)
            elif backtest is None:
                return APPLIED if chosen.parameters else NOT_ASKED
            elif ((place := self.store.ensure(backtest)) / _UNTESTED).exists():
                return (place / _UNTESTED).read_text(encoding="utf-8")
            else:
                trial = self._own_trial(name)
                known = trial.known
                fit = self._remembered(backtest, "fit", lambda: self._restored(name, place, known))
            if chosen.backtest_scenario is not None:
                fit = fit.under(chosen.backtest_scenario)
            return replace(score_fit(fit, trial), percents=with_usual_percents(chosen.top))

    def validation_result(self, name: str) -> Result | None:
        if not self.has_validation_period(name) and self.backtest(name) is None:
            return None

        def write(folder: Path) -> None:
            validation = self.validation(name)
            if isinstance(validation, str):
                (folder / _UNTESTED).write_text(validation, encoding="utf-8")
            else:
                write_json(validation.to_dict(), folder / "validation.json")
                write_csv(validation_table(validation), folder / "validation.csv")
                if self.has_validation_period(
                    name
                ):  # a backtest's curves are in its predictions' reports
                    page = Page(
                        say("Validation"), name, [backtest_section(validation, refitted=False)]
                    )
                    write_page(page, folder / "report.html")

        return Result(
            "validations",
            name,
            self.store.record("progressions", name, ["finalised"], page=True),
            write,
        )

    # Prediction

    def prediction(self, name: str) -> Result:
        def write(folder: Path) -> None:
            decisions = self.workspace.decisions
            outcome, exports = self.outcome(name), decisions.predictions[name].exports
            with self.working_on("predictions", name):
                write_results(
                    outcome, folder, exports, self.workspace.progress, decisions.project.simulated
                )

        return Result(
            "predictions",
            name,
            self.store.record("predictions", name, ["finalised"], page=True),
            write,
        )

    def outcome(self, name: str) -> Outcome:
        chosen: Prediction = self.workspace.decisions.item("predictions", name)
        self.require_finalised(chosen.progression)
        return self._remembered(
            self.prediction(name), "outcome", lambda: self._outcome(name, chosen)
        )

    def require_finalised(self, name: str) -> None:
        if not self.decided(name).can_predict:
            raise InputError(
                f"The progression {quoted(name)} is calibrated step by step, and is not finalised. "
                "Finish it with `mainsight calibrate` and `mainsight finalise`."
            )

    def _outcome(self, name: str, chosen: Prediction) -> Outcome:
        workspace = self.workspace
        period, fit = workspace.prediction_period(name), self.fit(chosen.progression)
        validation = self.validation(chosen.progression)
        with self.working_on("predictions", name):
            if chosen.future_weather is not None:
                file = workspace.folder.inside(chosen.future_weather)
                foreseen = with_future_weather(fit.inventory, file, workspace.data)
                place = self.store.ensure(self.calibration(chosen.progression))
                fit = self._restored(chosen.progression, place, foreseen)
            if scenario := chosen.scenario or (GIVEN if chosen.future_weather else None):
                with at("scenario"):
                    fit = fit.under(scenario)
            workspace.progress("Forecasting")
            forecast = forecast_over(fit, period)
        left_out = self._left_out(chosen.progression, fit.inventory, period)
        forecast = replace(forecast, notes=(*forecast.notes, *left_out))
        if isinstance(validation, str):
            return Outcome(fit, forecast, None, validation)
        return Outcome(fit, forecast, validation)

    def _left_out(self, progression: str, observed: Inventory, period: Period) -> list[str]:
        workspace = self.workspace
        pipe_set = workspace.pipe_set_of(self.decided(progression).sub_project)
        whole = workspace.covariate_columns().inventory
        in_service = (
            whole.prediction_window(period).open & workspace.members("pipe_sets", pipe_set)[0]
        )
        later = whole.breaks.filter(pl.col("date") > observed.records.end).height
        notes = [
            f"The observation ends on {observed.records.end}, so this forecast knows nothing of the breaks "
            f"recorded since, up to {whole.records.end}. To forecast from today's records, use a sub-project "
            "that observes them all, in an environment whose networks do."
        ] * bool(later)
        unseen = whole.pipes.filter(in_service).filter(
            ~pl.col("id").is_in(observed.pipes["id"].implode())
        )
        if unseen.is_empty():
            return notes
        return [
            *notes,
            f"{count(unseen.height, 'pipe')} in service on {period.start} had not been observed by "
            f"{observed.records.end}, and the forecast leaves them out. Observe up to the prediction to "
            "include them.",
        ]
