"""Every decision of a forecast as one specification, and running it."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from mainsight.data.inventory import Inventory
from mainsight.data.periods import ONE_DAY
from mainsight.data.series import month_number
from mainsight.errors import FitError, InputError
from mainsight.evaluation.backtest import validate
from mainsight.evaluation.model_catalogue import (
    DEFAULT_MODEL,
    MODELS,
    load_fit,
    make_model,
    saved_model_type,
)
from mainsight.evaluation.outcome import Outcome
from mainsight.formats.inventory.reader import import_inventory
from mainsight.formats.inventory.series import read_weather
from mainsight.formats.options import Date, ImportOptions, Settings, Several
from mainsight.messages import listing
from mainsight.models.base import Model
from mainsight.models.forecast import LONGEST_HORIZON
from mainsight.models.leyp.calendar import GIVEN
from mainsight.progress import Progress, silent, within
from mainsight.project.results import exports_for

APPLIED, NOT_ASKED = "A saved model was applied as it is.", "None was asked for."

Years = Annotated[int, Field(ge=1, le=LONGEST_HORIZON)]
Exports = Several[Literal["xlsx", "gpkg", "geojson", "none"]]


class ModelSettings(Settings):
    """Those left out keep the model's own defaults."""

    covariates: Several[str] | None = None
    select: bool | None = None
    forced: Several[str] | None = None
    references: dict[str, str] | None = None
    fixed: dict[str, float] | None = None
    by: str | None = None
    changes: Several[str] | None = None
    removal_delay: Annotated[int, Field(ge=0)] | None = None
    survivors_only: bool | None = None
    ties: str | None = None
    zone: str | None = None
    intervals: str | None = None
    rank_strata: int | None = None
    by_material: bool | None = None
    seed: Annotated[int, Field(ge=0, lt=2**31)] | None = None
    grades: str | None = None
    weight_power: float | None = None
    rehabilitation_rate: float | None = None
    rehabilitation_age: float | None = None

    def settings(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True, include=set(ModelSettings.model_fields))


class ModelChoices(ModelSettings):
    name: str | None = None

    def build(self) -> Model:
        return make_model(self.name or DEFAULT_MODEL, **self.settings())


class Study(Settings):
    pipes: Path
    breaks: Path
    data: ImportOptions = ImportOptions()
    model: ModelChoices = ModelChoices()
    parameters: Path | None = None
    years: Years = 5
    validation: bool = True
    validate_from: Date | None = None
    scenario: str | None = None
    future_weather: Path | None = None
    backtest_scenario: str | None = None
    top: tuple[float, ...] = ()
    exports: Exports | None = None

    @property
    def inputs(self) -> list[Path]:
        return [self.pipes, self.breaks, *self.data.files, *filter(None, [self.future_weather])]


def run_study(study: Study, progress: Progress = silent) -> Outcome:
    applying = study.parameters is not None
    if applying and (study.validate_from or study.model.settings().keys() - {"select"}):
        raise InputError(
            "--parameters applies a saved model as it is, with no fit and no validation. Leave out "
            "the options that choose covariates or a validation, or leave out --parameters."
        )
    kind = study.model.build()  # a mistake here should not wait for the files to be read
    needs_ages = (
        saved_model_type(study.parameters).needs_ages if study.parameters else kind.needs_ages
    )
    options = study.data if needs_ages else study.data.model_copy(update={"undated": True})
    inventory = import_inventory(
        study.pipes, study.breaks, options, progress, need_breaks=not applying
    )
    exports_for(inventory.pipes.height, inventory.shapes, study.exports)  # nor one here for the fit
    return forecast_inventory(study, inventory, progress)


def with_future_weather(
    inventory: Inventory, file: Path | None, options: ImportOptions
) -> Inventory:
    if file is None:
        return inventory
    if not any(series.weather for series in inventory.series):
        raise InputError("--future-weather needs the weather of the records too. Give --weather.")
    future = read_weather(file, options, [])
    first = month_number(inventory.records.end + ONE_DAY)
    series = tuple(
        each.followed_by(future, first) if each.weather else each for each in inventory.series
    )
    return replace(inventory, series=series)


def check_takes_series(model: Model, inventory: Inventory) -> None:
    if inventory.series and not model.takes_series:
        able = [name for name, kind in MODELS.items() if kind.takes_series]
        raise InputError(
            f"{model.name} cannot use --weather or --series. Choose {listing(able, 'or')}."
        )


def forecast_inventory(study: Study, inventory: Inventory, progress: Progress = silent) -> Outcome:
    model = study.model.build()
    foreseen = with_future_weather(inventory, study.future_weather, study.data)
    if study.parameters is None:
        check_takes_series(model, inventory)
        fit = model.fit(foreseen, progress)
    else:
        fit = load_fit(study.parameters, foreseen)
        if study.model.name and fit.model != model.name:
            raise InputError(
                f"{study.parameters.name} holds a {fit.model} model. Leave out --model."
            )
    if scenario := study.scenario or (GIVEN if study.future_weather else None):
        fit = fit.under(scenario)
    progress("Forecasting")
    forecast = fit.forecast(study.years)

    if study.parameters is not None:
        return Outcome(fit, forecast, None, APPLIED)
    if not study.validation:
        return Outcome(fit, forecast, None, NOT_ASKED)
    try:
        validation = validate(
            model,
            inventory,
            study.validate_from,
            percents=study.top,
            scenario=study.backtest_scenario,
            progress=within(progress, "Backtest"),
        )
    except FitError as error:
        if study.validate_from is not None:
            raise FitError(f"In the backtest: {error}") from None
        return Outcome(fit, forecast, None, f"It could not be run. {error}")
    return Outcome(fit, forecast, validation)
