"""The choices of long-term scenarios."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mainsight.settings.base import Amount, Expression, Several, Sum, refusal
from mainsight.settings.definition import Section
from mainsight.settings.forecast import ahead
from mainsight.settings.model import MODEL_CHOICES, general
from mainsight.settings.plan import Prices
from mainsight.settings.tools import Exporting

LONG_RUN = "long-run"

pace = Section("The pace of renewal")


class ScenarioSettings(Prices, Exporting):
    group = "scenarios"

    years: int = ahead(
        30,
        "Years ahead",
        "The years to follow the network, from 10 to 50.",
        ge=10,
        le=50,
        common=True,
    )
    rate: Annotated[float, Field(ge=0, le=100)] | None = pace(
        None,
        "Percent renewed each year",
        "The percentage of the length to renew each year. By default 1.",
        shown_as="PERCENT",
        common=True,
    )
    budget: Sum | None = pace(
        None,
        "Budget each year",
        "The sum to spend each year, in place of a percentage.",
        common=True,
    )
    target: Annotated[float, Field(gt=0)] | None = pace(
        None,
        "Target of breaks per km and year",
        "Find the pace of renewal that holds the network to this many breaks per km and year.",
    )
    renewed_rate: Amount | None = general(
        None,
        "Breaks per km and year of a new pipe",
        "A new pipe's breaks per km and year. By default those of your newest pipes.",
    )
    model: str | None = general(
        None,
        "Model",
        "The model of the forecast that the scenarios start from. By default auto.",
        choices={**MODEL_CHOICES, LONG_RUN: "A model of its own for the long run"},
    )
    covariates: Several[Expression] | None = general(
        None,
        "Covariates",
        "A column or an expression that may explain breaks. By default ln(length), diameter and "
        "material.",
        flag="covariate",
    )
    climates: Several[str] | None = ahead(
        None,
        "Climates",
        "The weather to assume, where past weather is given: normal, mild, harsh or a past year.",
        flag="climate",
    )

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.budget is not None and (self.rate is not None or self.cost_per_m is None):
            raise refusal(
                "scenario-budget",
                "{setting:scenarios.budget} needs {setting:scenarios.cost_per_m}, and does not go "
                "with {setting:scenarios.rate}.",
            )
        return self
