"""Every decision of a forecast as one specification, and running it."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from mainsight.data.inventory import Inventory
from mainsight.errors import FitError, InputError
from mainsight.evaluation.backtest import validate
from mainsight.evaluation.catalogue import DEFAULT_MODEL, load_fit, make_model
from mainsight.evaluation.outcome import Outcome
from mainsight.formats.options import Date, ImportOptions, Settings
from mainsight.formats.reader import import_inventory
from mainsight.models.base import Model
from mainsight.models.forecast import LONGEST_HORIZON
from mainsight.progress import Progress, silent, within
from mainsight.project.results import exports_for


class ModelChoices(Settings):
    """A model's name and settings. Those left out keep the model's own defaults."""

    name: str | None = None
    covariates: tuple[str, ...] | None = None
    select: bool | None = None
    forced: tuple[str, ...] | None = None
    references: dict[str, str] | None = None
    fixed: dict[str, float] | None = None

    def settings(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True, exclude={"name"})

    def build(self) -> Model:
        return make_model(self.name or DEFAULT_MODEL, **self.settings())


class Study(Settings):
    pipes: Path
    breaks: Path
    data: ImportOptions = ImportOptions()
    model: ModelChoices = ModelChoices()
    parameters: Path | None = None
    years: Annotated[int, Field(ge=1, le=LONGEST_HORIZON)] = 5
    validation: bool = True
    validate_from: Date | None = None
    top: tuple[float, ...] = ()
    exports: tuple[Literal["xlsx", "gpkg", "geojson", "none"], ...] | None = None

    @property
    def inputs(self) -> list[Path]:
        return [
            path
            for path in (self.pipes, self.breaks, self.data.networks, self.data.geometry)
            if path
        ]


def run_study(study: Study, progress: Progress = silent) -> Outcome:
    applying = study.parameters is not None
    if applying and (study.validate_from or study.model.settings().keys() - {"select"}):
        raise InputError(
            "--parameters applies a saved model as it is, with no fit and no validation. Leave out "
            "the options that choose covariates or a validation, or leave out --parameters."
        )
    study.model.build()  # a mistake here should not wait for the files to be read
    inventory = import_inventory(
        study.pipes, study.breaks, study.data, progress, need_breaks=not applying
    )
    exports_for(inventory, study.exports)  # nor one here for the fit
    return forecast_inventory(study, inventory, progress)


def forecast_inventory(study: Study, inventory: Inventory, progress: Progress = silent) -> Outcome:
    model = study.model.build()
    if study.parameters is None:
        fit = model.fit(inventory, progress)
    else:
        fit = load_fit(study.parameters, inventory)
        if study.model.name and fit.model != model.name:
            raise InputError(
                f"{study.parameters.name} holds a {fit.model} model. Leave out --model."
            )
    progress("Forecasting")
    forecast = fit.forecast(study.years)

    if study.parameters is not None:
        return Outcome(fit, forecast, None, "A saved model was applied as it is.")
    if not study.validation:
        return Outcome(fit, forecast, None, "None was asked for.")
    try:
        validation = validate(
            model,
            inventory,
            study.validate_from,
            percents=study.top,
            progress=within(progress, "Backtest"),
        )
    except FitError as error:
        if study.validate_from is not None:
            raise FitError(f"In the backtest: {error}") from None
        return Outcome(fit, forecast, None, f"It could not be run. {error}")
    return Outcome(fit, forecast, validation)
