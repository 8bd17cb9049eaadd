"""The library's functions. Each runs a study, as its command does."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mainsight.data.inventory import Inventory
from mainsight.dates import DateLike
from mainsight.errors import MainsightError
from mainsight.evaluation.backtest import Validation
from mainsight.evaluation.comparison import Comparison
from mainsight.evaluation.model_catalogue import make_model
from mainsight.evaluation.outcome import Outcome
from mainsight.formats.files.sources import Source
from mainsight.hydraulics.study import Reliability
from mainsight.library.keywords import split, taking
from mainsight.models.base import Model
from mainsight.models.forecast import Forecast
from mainsight.notices import naming, translated
from mainsight.planning.life.lives import Life
from mainsight.planning.programme.plan import Plan
from mainsight.planning.scenarios.policies import Scenarios
from mainsight.progress import Progress, silent
from mainsight.settings.data import DataSettings
from mainsight.settings.forecast import CompareSettings, FitSettings, ForecastSettings
from mainsight.settings.life import LifeSettings
from mainsight.settings.naming import as_keyword
from mainsight.settings.plan import PlanSettings
from mainsight.settings.reliability import ReliabilitySettings, Resources
from mainsight.settings.scenarios import ScenarioSettings
from mainsight.studies import check as check_study
from mainsight.studies import compare as compare_study
from mainsight.studies import forecast as forecast_study
from mainsight.studies import life as life_study
from mainsight.studies import plan as plan_study
from mainsight.studies import reliability as reliability_study
from mainsight.studies import scenarios as scenarios_study

__all__ = ["compare", "forecast", "life", "plan", "read", "reliability", "scenarios", "validate"]


@taking(DataSettings)
def read(
    pipes: Source, breaks: Source, *, progress: Progress = silent, **settings: Any
) -> Inventory:
    """Import pipes and breaks.

    **settings
    """
    (data,) = split(settings, DataSettings)
    return check_study.run(pipes, breaks, data, progress)


@taking(ForecastSettings, DataSettings)
def forecast(
    pipes: Source, breaks: Source = None, *, progress: Progress = silent, **settings: Any
) -> Outcome:
    """Fit a model, test it on the last years, and forecast each pipe's breaks.

    **settings
    """
    if isinstance(pipes, Inventory):
        (chosen,) = split(settings, ForecastSettings)
        return forecast_study.run(pipes, chosen, DataSettings(), progress)
    chosen, data = split(settings, ForecastSettings, DataSettings)
    inventory = forecast_study.read(pipes, breaks, data, chosen, progress)
    return forecast_study.run(inventory, chosen, data, progress)


def validate(
    model: Model | str,
    inventory: Inventory,
    start: DateLike | None = None,
    end: DateLike | None = None,
    *,
    percents: Sequence[float] = (),
    scenario: str | int | None = None,
    progress: Progress = silent,
) -> Validation:
    """Fit on the records before ``start``, and score the forecast from then to ``end``.

    By default the last fifth of the records is scored. ``percents`` adds values of x to Cx and Rx.
    The weather in that period is taken as normal, unless ``scenario`` says otherwise, as 'given' does.
    """
    values = {"validate_from": start, "top": percents, "backtest_scenario": scenario}
    own_names = dict(zip(values, ("start=", "percents=", "scenario="), strict=True))
    try:
        chosen = FitSettings.of(values)
        trial = forecast_study.own_trial(inventory, chosen, end)
        return forecast_study.scored(_model(model).fit(trial.known, progress), trial, chosen)
    except MainsightError as error:
        with naming(lambda text: own_names.get(text.partition(".")[2]) or as_keyword(text)):
            error.args = (translated(error.notice),)
        raise


def _model(model: Model | str) -> Model:
    return model if isinstance(model, Model) else make_model(model)


@taking(CompareSettings)
def compare(
    inventory: Inventory,
    models: Sequence[str | Model] | Mapping[str, Model] | None = None,
    cutoffs: Sequence[DateLike] = (),
    years: int | None = None,
    *,
    contributions: bool = True,
    progress: Progress = silent,
    **settings: Any,
) -> Comparison:
    """Fit each model up to each cut-off, and score it on the ``years`` that follow.

    **settings
    """
    settings |= {"cutoffs": cutoffs, "years": years, "contributions": contributions}
    named: dict[str, Model] | None = None
    if isinstance(models, Mapping):
        named = {name: _model(each) for name, each in models.items()}
    elif models is not None and not all(isinstance(each, str) for each in models):
        named = {}
        for model in map(_model, models):
            named[model.name if model.name not in named else f"{model.name} {len(named) + 1}"] = (
                model
            )
    else:
        settings["models"] = models
    (chosen,) = split(settings, CompareSettings)
    return compare_study.run(inventory, chosen, progress, named)


@taking(ReliabilitySettings, Resources)
def reliability(
    network: str | os.PathLike[str],
    method: str = "failnet",
    *,
    progress: Progress = silent,
    **settings: Any,
) -> Reliability:
    """What the failure of each link of an EPANET network does to its customers.

    **settings
    """
    if isinstance(rates := settings.get("forecast"), Forecast | Life):
        settings["forecast"] = rates.pipes
    chosen, resources = split(settings | {"method": method}, ReliabilitySettings, Resources)
    return reliability_study.run(Path(network), chosen, resources, progress)


@taking(LifeSettings, DataSettings)
def life(
    pipes: Source, breaks: Source = None, *, progress: Progress = silent, **settings: Any
) -> Life:
    """The life of each iron main, from corrosion and loads. With ``breaks``, it is compared with them.

    **settings
    """
    chosen, data = split(settings, LifeSettings, DataSettings)
    return life_study.run(
        life_study.read(pipes, breaks, data, chosen, progress), chosen, data, progress
    )


@taking(PlanSettings)
def plan(
    forecast: Forecast | Life | Source, *, progress: Progress = silent, **settings: Any
) -> Plan:
    """Choose what to renew, from a ``Forecast``, a ``Life``, or a table of theirs as a path or a frame.

    **settings
    """
    if isinstance(found := settings.get("consequences"), Reliability):
        settings["consequences"] = found.tables.get("pipe_consequences", found.links)
    (chosen,) = split(settings, PlanSettings)
    if isinstance(forecast, Forecast | Life):
        inventory = forecast.fit.inventory if isinstance(forecast, Forecast) else forecast.inventory
        return plan_study.run(forecast.pipes, chosen, progress, inventory)
    table = Path(forecast) if isinstance(forecast, str | os.PathLike) else forecast
    return plan_study.run(table, chosen, progress)


@taking(ScenarioSettings)
def scenarios(inventory: Inventory, *, progress: Progress = silent, **settings: Any) -> Scenarios:
    """Breaks, spending and age over decades, under four policies of renewal.

    **settings
    """
    (chosen,) = split(settings, ScenarioSettings)
    return scenarios_study.run(inventory, chosen, progress)
