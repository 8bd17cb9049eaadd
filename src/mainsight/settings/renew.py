"""The choices of ``renew``: those of a programme, with defaults that need no thought."""

from typing import Annotated

from pydantic import Field

from mainsight.settings.definition import Section
from mainsight.settings.plan import LONGEST_PROGRAMME, PlanSettings, limits

USUAL_PROGRAMME_YEARS = 5
USUAL_SHARE = 0.01
"""Of the length each year, where no limit is given."""
FROM_THE_DATA = ("encoding", "decimal", "date_order", "earliest_year", "real_dates", "crs")
"""A programme has these settings too, and takes them from those of the data."""
NOT_OF_THE_FORECAST = ("years", "exports")
"""These are the programme's."""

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
