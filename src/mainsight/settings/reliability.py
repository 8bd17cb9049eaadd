"""The choices of a reliability study."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from mainsight.notices import setting_name
from mainsight.settings.base import Amount, Settings, Table, refusal
from mainsight.settings.data import Spelling
from mainsight.settings.definition import Section
from mainsight.settings.tools import Exports, results

Spread = Annotated[float, Field(ge=0, le=2)]

network = Section("The network and its customers")
failures = Section("How often links fail")
fire = Section("Fire flow")
aquarel = Section("For aquarel")
relnet = Section("For relnet")
computing = Section("Where the work is done")


class Resources(Settings):
    """None of it changes a result."""

    group = "resources"

    workers: Annotated[int, Field(ge=1, le=1024)] | None = computing(
        None, "Processes", "The number of processes. By default, one for each core."
    )
    scheduler: str | None = computing(
        None, "Dask scheduler", "A Dask scheduler that does the work instead.", shown_as="ADDRESS"
    )
    resume: Path | None = computing(
        None, "Folder for unfinished work", "Keep finished work here until the study is complete."
    )

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.workers is not None and self.scheduler:
            raise refusal(
                "workers-with-scheduler",
                "Give {setting:resources.workers} or {setting:resources.scheduler}, not both.",
            )
        return self


class ReliabilitySettings(Spelling):
    group = "reliability"

    method: Literal["failnet", "aquarel", "relnet"] = network(
        "failnet",
        "Method",
        "The method: failnet closes one link at a time, aquarel adds pairs and tanks, and relnet "
        "varies the demand.",
        choices={"failnet": "Failnet-Reliab", "aquarel": "Aquarel", "relnet": "RelNet"},
        common=True,
    )
    hour: Annotated[float, Field(ge=0, le=8784)] | Literal["day", "peak"] = network(
        "day",
        "Hour, day or peak",
        "The time to study: day for the mean over the model's first day, peak, or an hour counted "
        "from the model's start.",
        common=True,
    )
    required_pressure: Annotated[float, Field(gt=0, le=1000)] | None = network(
        None,
        "Required pressure",
        "The pressure, in metres, at which the whole demand is met. By default 20.",
        unit="m",
        common=True,
    )
    minimum_pressure: Amount | None = network(
        None,
        "Minimum pressure",
        "The pressure, in metres, below which no water is delivered. By default 0.",
        unit="m",
    )
    nodes: Table | None = network(
        None, "Nodes", "A table of each node's own pressures, weight, customers or zone."
    )
    customers: Amount | None = network(
        None, "Customers in all", "The number of customers in all, to be spread by demand."
    )
    critical: Table | None = network(
        None,
        "Critical customers",
        "Hospitals and the like: a layer of points, or a table with node_id. Each counts 10 times, "
        "unless it has a weight.",
    )
    valves: Table | None = network(
        None,
        "Isolation valves",
        "The isolation valves: a layer of points, or a table with link_id and node_id. A column "
        "operable marks those that cannot be shut.",
    )
    model_valves: bool = network(
        False, "The model's valves isolate", "Take the model's own valves for isolation valves."
    )
    siphons: bool = network(
        False, "Allow siphons", "Let water pass over summits at negative pressure, as EPANET does."
    )
    crs: str | None = network(
        None,
        "Coordinate system",
        "The system of the network's coordinates, such as EPSG:2154. By default that of the pipes.",
        shown_as="CODE",
    )

    forecast: Table | None = failures(
        None, "Forecast", "A forecast.csv, from which the failure rates are taken.", common=True
    )
    rate_per_km_year: Amount | None = failures(
        None,
        "Breaks per km and year",
        "The breaks per km and year of pipes that have no rate of their own.",
        common=True,
    )
    pipe_links: Table | None = failures(
        None,
        "Pipes on links",
        "A table that puts the forecast's pipes on links: pipe_id and link_id.",
    )
    geometry: Table | None = failures(
        None,
        "Lines of the pipes",
        "A layer of the forecast's pipes, with pipe_id, by which they are matched to links. By "
        "default the one beside the forecast.",
    )
    by_location: bool = failures(
        True,
        "Match by id alone",
        "Match the forecast's pipes to links by their ids alone, never by location.",
        flag="ids-only",
        turns_off=True,
    )
    link_rates: Table | None = failures(
        None, "Rates by link", "A table of failure rates or repair times by link."
    )
    pump_rate: Amount = failures(
        0.0, "Failures of a pump a year", "The failures a year of each pump."
    )
    valve_rate: Amount = failures(
        0.0, "Failures of a control valve a year", "The failures a year of each control valve."
    )
    repair_times: Table | None = failures(
        None, "Repair times", "A table of the hours that a repair takes, by diameter."
    )

    hydrants: Table | None = fire(
        None,
        "Hydrants",
        "The hydrants: a layer of points, or a table with node_id. Each may have its own "
        "fire_flow_l_s or fire_flow_gpm.",
    )
    fire_flow: Annotated[float, Field(gt=0, le=2000)] | None = fire(
        None,
        "Fire flow",
        "The flow that a fire needs, in litres a second (1,000 gpm is 63.1). Without hydrants, it is "
        "tried at every junction with demand.",
        unit="L/s",
    )
    fire_pressure: float = fire(
        14.06,
        "Pressure in a fire",
        "The pressure, in metres, that must remain at a hydrant in use. The default is 20 psi.",
        unit="m",
        ge=1,
        le=1000,
    )

    pairs: Literal["screened", "exact", "none"] | None = aquarel(
        None,
        "Pairs of failures",
        "Which pairs of failures to solve. By default all, or in a large network those that could matter.",
        choices={"screened": "Those that could matter", "exact": "All", "none": "None"},
    )
    pressure_classes: tuple[Amount, Amount, Amount] | None = aquarel(
        None,
        "Limits of the pressure classes",
        "The three pressures, in metres, between the four classes.",
        unit="m",
        shown_as="A B C",
    )

    seed: int = relnet(0, "Seed", "The seed of the random states.", ge=0)
    precision: float = relnet(
        0.01, "Precision", "Stop when every standard error is below this.", gt=0, lt=1
    )
    most_samples: int = relnet(20_000, "Most states", "The most random states to solve.", ge=2)
    total_demand_spread: Spread = relnet(
        0.1, "Spread of the total demand", "The coefficient of variation of the total demand."
    )
    nodal_demand_spread: Spread = relnet(
        0.2, "Spread of each node's demand", "The coefficient of variation of each node's demand."
    )
    roughness_spread: Spread = relnet(
        0.1, "Spread of roughness", "The coefficient of variation of each pipe's roughness."
    )
    tank_levels: Literal["random", "fixed"] = relnet(
        "random",
        "Tank levels",
        "Whether the tanks' levels vary from state to state.",
        choices={"random": "Random", "fixed": "Fixed"},
    )

    exports: Exports | None = results(
        None,
        "Exports",
        "A workbook or GIS layer to write as well. By default the GIS layers that the network allows.",
        flag="export",
    )

    @field_validator("method", mode="before")
    @classmethod
    def _in_any_case(cls, value: Any) -> Any:
        return value.lower() if isinstance(value, str) else value

    @field_validator("hour", mode="before")
    @classmethod
    def _as_a_clock_too(cls, value: Any) -> Any:
        if isinstance(value, str) and (clock := re.fullmatch(r"(\d+):([0-5]\d)", value)):
            return int(clock[1]) + int(clock[2]) / 60
        return value.lower() if isinstance(value, str) else value

    @model_validator(mode="after")
    def _suit_the_method(self) -> Self:
        owners = {aquarel.title: "aquarel", relnet.title: "relnet"}
        for key in sorted(self.model_fields_set - {"seed"}):
            owner = owners.get(self.defined()[key].wording.section, self.method)
            if owner != self.method:
                raise refusal(
                    "setting-of-other-method",
                    "Only the method {method} has {option}. Leave it out, or choose {method}.",
                    method=owner,
                    option=setting_name(f"reliability.{key}"),
                )
        if self.pressure_classes and len(set(self.pressure_classes)) < 3:
            raise refusal(
                "pressure-classes-equal", "Give three different pressures between the four classes."
            )
        return self
