"""The choices of a forecast, and of a comparison of models."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from mainsight.settings.base import Date, LastDay, Several, Table
from mainsight.settings.definition import Section
from mainsight.settings.model import MODEL_CHOICES, ModelSettings, general
from mainsight.settings.tools import Exporting

LONGEST_HORIZON = 100
USUAL_YEARS = 5
Years = Annotated[int, Field(ge=1, le=LONGEST_HORIZON)]

testing = Section("The backtest")
ahead = Section("The years ahead")


class FitSettings(ModelSettings):
    """The model and its backtest."""

    group = "forecast"

    model: str | None = general(
        None,
        "Model",
        "The model. By default auto chooses for you.",
        choices=MODEL_CHOICES,
        common=True,
    )
    parameters: Path | None = general(
        None,
        "Saved model",
        "Apply a model.json, or a model that Casses exported, instead of fitting one.",
    )
    backtest: bool = testing(
        True, "Skip the backtest", "Skip the backtest.", flag="no-validate", turns_off=True
    )
    validate_from: Date | None = testing(
        None,
        "Backtest from",
        "The day on which the backtest starts. By default it takes the last fifth of the records.",
    )
    backtest_scenario: str | None = testing(
        None,
        "Weather in the backtest",
        "The weather that the backtest assumes: normal, mild, harsh, a year, or given for the real one.",
    )
    top: Several[Annotated[float, Field(gt=0, le=100)]] = testing(
        (),
        "More shares to score",
        "Also score the breaks on this percentage of the network, worst first.",
        unit="%",
        shown_as="PERCENT",
    )


class HorizonSettings(Exporting):
    group = "forecast"

    years: Years | None = ahead(
        None,
        "Years ahead",
        "The years to forecast, from the day after the records end. By default 5.",
        common=True,
    )
    scenario: str | None = ahead(
        None,
        "Weather ahead",
        "The weather to assume: normal (the default), mild, harsh, a past year, or given.",
    )
    future_weather: Table | None = ahead(
        None, "Daily weather ahead", "Your own daily weather for the years ahead."
    )


class ForecastSettings(HorizonSettings, FitSettings):
    pass


class CompareSettings(ModelSettings):
    """Each setting of a model goes to the models that have it."""

    group = "compare"

    models: Several[str] = general(
        (),
        "Models",
        "A model to compare. By default, all of them.",
        flag="model",
        choices=MODEL_CHOICES,
        common=True,
    )
    cutoffs: Several[LastDay] = testing(
        (),
        "Cut-offs",
        "The last day of a fit. By default there are up to three, near the end of the records.",
        flag="cutoff",
    )
    years: Years | None = testing(
        None,
        "Years scored after each cut-off",
        "The years to score after each cut-off. By default a fifth of the records, up to 5.",
        common=True,
    )
    contributions: bool = testing(
        True,
        "Skip the covariates' contributions",
        "Do not refit each model without each of its covariates.",
        flag="no-contributions",
        turns_off=True,
    )


stepwise = Section("Calibration as in Casses")


class CalibrationSettings(FitSettings):
    """Only a project has these, because they steer a fit over several sittings."""

    calibration: Literal["automatic", "step-by-step"] = stepwise(
        "automatic",
        "Calibration",
        "Whether parameters that are not significant go by themselves, or one at a time as you decide.",
        choices={"automatic": "Automatic", "step-by-step": "Step by step"},
        common=True,
    )
    constrain: Several[Literal["alpha", "delta", "zeta0", "zeta1"]] = stepwise(
        (),
        "Constraints",
        "Parameters that are held at the value which switches them off.",
        choices={
            "alpha": "alpha: past breaks do not matter",
            "delta": "delta: no ageing",
            "zeta0": "zeta0: no selective survival",
            "zeta1": "zeta1: it does not change with age",
        },
        common=True,
    )
    steps: Several[str] = stepwise(
        (), "Steps taken", "The parameters that were given up, in order."
    )
