"""The objects that a program may give in place of a name or a file."""

from collections.abc import Mapping, Sequence
from typing import Any

from mainsight.data.inventory import Inventory
from mainsight.errors import InputError
from mainsight.evaluation.backtest import Validation
from mainsight.evaluation.model_catalogue import make_model
from mainsight.hydraulics.joining import PipeLines
from mainsight.hydraulics.study import Reliability
from mainsight.models.base import Fit, Model
from mainsight.models.forecast import Forecast
from mainsight.planning.life.lives import Life
from mainsight.studies.reliability import lines_of


def as_model(model: Model | str) -> Model:
    return model if isinstance(model, Model) else make_model(model)


def check_forecast(given: object) -> None:
    if isinstance(given, Fit | Inventory | Validation | Model | None):
        raise InputError(
            "not-a-forecast",
            "A forecast is needed, and this is of the type {kind}. Make one with fit.forecast() "
            "or ms.forecast().",
            kind=type(given).__name__,
        )


def with_consequences(settings: dict[str, Any]) -> dict[str, Any]:
    if isinstance(found := settings.get("consequences"), Reliability):
        return settings | {"consequences": found.tables.get("pipe_consequences", found.links)}
    return settings


def ready_made(
    models: Sequence[str | Model] | Mapping[str, str | Model] | None,
) -> dict[str, Model] | None:
    """By their labels. None if they are only names, which the settings then make into models."""
    if isinstance(models, Mapping):
        return {name: as_model(each) for name, each in models.items()}
    if models is None or (models and all(isinstance(each, str) for each in models)):
        return None
    named: dict[str, Model] = {}
    for model in map(as_model, models):
        named[f"{model.name} {len(named) + 1}" if model.name in named else model.name] = model
    return named


def with_rates(settings: dict[str, Any]) -> tuple[dict[str, Any], PipeLines | None]:
    """A result stands for its table of pipes, and brings their lines unless others are given."""
    if not isinstance(rates := settings.get("forecast"), Forecast | Life):
        if rates is not None:
            check_forecast(rates)
        return settings, None
    inventory = rates.fit.inventory if isinstance(rates, Forecast) else rates.inventory
    lines = lines_of(inventory) if settings.get("geometry") is None else None
    return settings | {"forecast": rates.pipes}, lines
