"""The choices of ``renew``: those of a programme, with defaults that need no thought."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from mainsight.notices import setting_name
from mainsight.settings.base import Amount, Table, refusal
from mainsight.settings.definition import Section
from mainsight.settings.plan import LONGEST_PROGRAMME, PlanSettings, limits

USUAL_PROGRAMME_YEARS = 5
USUAL_SHARE = 0.01
"""Of the length each year, where no limit is given."""
FROM_THE_DATA = ("encoding", "decimal", "date_order", "earliest_year", "real_dates", "crs")
"""A programme has these settings too, and takes them from those of the data."""
NOT_OF_THE_FORECAST = ("years", "exports")
"""These are the programme's."""

OF_THE_NETWORK = ("customers", "critical", "valves", "model_valves")
"""These go to the reliability study as they are."""

supply = Section("Customers' loss of supply")
brief = Section("The brief")


class RenewSettings(PlanSettings):
    group = "renew"
    needs_a_limit = False

    years: Annotated[int, Field(ge=1, le=LONGEST_PROGRAMME)] | None = limits(
        None,
        "Years of the programme",
        "The years of the programme. By default 5. With no budget and no length, it renews 1% of "
        "the mains each year.",
        common=True,
    )
    start_year: Annotated[int, Field(ge=1900, le=2300)] | None = limits(
        None,
        "First year",
        "The programme's first calendar year. By default the next one that is still to come.",
        shown_as="YEAR",
    )
    network: Path | None = supply(
        None,
        "EPANET file",
        "The hydraulic model, as an .inp file. Breaks then count for more where customers lose "
        "more water.",
    )
    network_crs: str | None = supply(
        None,
        "Coordinate system of the model",
        "The system of the model's coordinates, such as EPSG:2154. By default that of the pipes.",
        shown_as="CODE",
    )
    customers: Amount | None = supply(
        None, "Customers in all", "The number of customers in all, to be spread by demand."
    )
    critical: Table | None = supply(
        None,
        "Critical customers",
        "Hospitals and the like: a layer of points, or a table with node_id. Each counts 10 times, "
        "unless it has a weight.",
    )
    valves: Table | None = supply(
        None,
        "Isolation valves",
        "The isolation valves: a layer of points, or a table with link_id and node_id. A column "
        "operable marks those that cannot be shut.",
    )
    model_valves: bool = supply(
        False, "The model's valves isolate", "Take the model's own valves for isolation valves."
    )
    utility: str | None = brief(None, "Name of the utility", "The name at the head of the brief.")
    replay: bool = brief(
        True,
        "Skip the replay",
        "Skip the replay, which shows what this method would have caught in past years.",
        flag="no-replay",
        turns_off=True,
    )

    @property
    def programme_years(self) -> int:
        by_year = max(len(self.budget), len(self.length_km))
        return self.years or (by_year if by_year > 1 else USUAL_PROGRAMME_YEARS)

    @property
    def weighs_supply(self) -> bool:
        return self.network is not None or super().weighs_supply

    @model_validator(mode="after")
    def _have_their_network(self) -> Self:
        given = [key for key in (*OF_THE_NETWORK, "network_crs") if getattr(self, key) is not None]
        given = [key for key in given if getattr(self, key) is not False]
        if given and self.network is None:
            raise refusal(
                "setting-needs-network",
                "{option} is for a hydraulic model. Give {setting:renew.network} too.",
                option=setting_name(f"renew.{given[0]}"),
            )
        if self.network and self.customer_hour_cost is not None and self.customers is None:
            raise refusal(
                "customer-hours-need-customers",
                "{setting:plan.customer_hour_cost} needs their number. Give "
                "{setting:renew.customers}.",
            )
        return self
