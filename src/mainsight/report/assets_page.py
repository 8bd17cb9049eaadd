"""The parts of a reliability report on the utility's own pipes, valves, customers and hydrants."""

import numpy as np
import polars as pl

from mainsight.hydraulics.study import Reliability
from mainsight.notices import count, say
from mainsight.report import figures, maps
from mainsight.report.blocks import Block, Columns, Section, Text, grid
from mainsight.report.units import units_of

_SHOWN, _VALVES_NAMED = 50, 8


def matched(found: Reliability) -> list[str]:
    if not (km := found.summary.get("matched")) or not km["pipes_matched_km"]:
        return []
    amount = units_of(found.summary).distance.amount
    said = say(
        "Of the forecast's pipes, {on} lie on links of the model ({located} of them found by "
        "location), and {off} do not. Of the model's pipes, {bare} have none of the forecast's.",
        on=amount(km["pipes_matched_km"]),
        located=amount(km["of_which_by_location_km"]),
        off=amount(round(km["pipes_not_matched_km"], 3)),
        bare=amount(km["links_not_matched_km"]),
    )
    return [said]


def fire_in_brief(found: Reliability) -> list[str]:
    if not (fire := found.summary.get("fire_flow")):
        return []
    said = say(
        "Of {hydrants}, {never} cannot give their fire flow even with nothing broken, and {some} "
        "lose it under at least one closure.",
        hydrants=count(fire["hydrants"], "hydrant"),
        never=figures.whole(fire["without_flow_intact"]),
        some=figures.whole(int((found.tables["fire_flow"]["closures"] > 0).sum())),
    )
    return [said]


def asset_sections(found: Reliability) -> list[Section]:
    makers = {"critical_supply": _critical, "segments": _segments, "fire_flow": _fire}
    return [make(found) for table, make in makers.items() if table in found.tables]


def _filled(table: pl.DataFrame) -> pl.DataFrame:
    return table.select(column for column in table.head(_SHOWN) if column.count())


def _two_digits(value: float) -> str:
    return figures.rounded(value, 2)


def _critical(found: Reliability) -> Section:
    units = units_of(found.summary)
    columns: Columns = {
        "name": (say("Customer"), str),
        "node_id": (say("Junction"), str),
        "distance_m": units.length.column(say("Distance to it"), figures.whole),
        "weight": (say("Weight"), figures.general),
        "interruptions_per_year": (say("Interruptions a year"), _two_digits),
        "unsupplied_m3_per_year": units.volume.column(say("Lost a year")),
    }
    said = say("A customer's weight applies to the whole demand of its junction.")
    table = grid(_filled(found.tables["critical_supply"]), columns)
    return Section(say("Critical customers"), [Text(said), table])


def _segments(found: Reliability) -> Section:
    units, table = units_of(found.summary), found.tables["segments"]
    counted = table["customers_inside"].count() > 0
    who = "customers" if counted else "junctions"
    valves = pl.col("valves").str.split("; ")
    named = valves.list.head(_VALVES_NAMED).list.join(", ")
    table = table.with_columns(
        out=pl.col(f"{who}_inside") + pl.col(f"{who}_beyond"),
        valves=pl.when(valves.list.len() > _VALVES_NAMED).then(named + ", …").otherwise(named),
    )
    inside, beyond, title = (
        (
            say("Customers inside"),
            say("Customers cut off beyond"),
            say("Customers without water when each segment is shut"),
        )
        if counted
        else (
            say("Junctions inside"),
            say("Junctions cut off beyond"),
            say("Junctions without water when each segment is shut"),
        )
    )
    columns: Columns = {
        "segment": (say("Valve segment"), str),
        "valves_to_shut": (say("Valves to shut"), figures.whole),
        "valves": (say("Which"), str),
        "length_m": units.length.column(say("Length"), figures.whole),
        f"{who}_inside": (inside, figures.whole),
        f"{who}_beyond": (beyond, figures.whole),
        "failures_per_year": (say("Failures a year"), _two_digits),
        "unsupplied_m3_per_year": units.volume.column(say("Lost a year")),
    }
    said = say(
        "A break shuts its whole segment. These cost most water a year. segments.csv has them all."
    )
    blocks: list[Block] = [Text(said), grid(_filled(table), columns)]
    if found.link_shapes is not None and table.height:
        links = found.links.with_row_index("row").select("row", "segment")
        links = links.join(table, on="segment", maintain_order="left")
        links = links.sort("out", "segment", descending=[True, False], maintain_order=True)
        labels = [
            say(
                "Segment {segment}: {inside} inside, {beyond} beyond. Shut {valves}",
                segment=row["segment"],
                inside=figures.whole(row[f"{who}_inside"]),
                beyond=figures.whole(row[f"{who}_beyond"]),
                valves=row["valves"] or "–",
            )
            for row in links.head(maps.LABELLED).iter_rows(named=True)
        ]
        shapes, values = found.link_shapes.take(links["row"].to_numpy()), links["out"].to_numpy()
        if shapes.present.any():
            blocks.append(maps.ranked_map(title, shapes, values, np.ones(len(values)), labels))
    return Section(say("Valve segments"), blocks)


def _fire(found: Reliability) -> Section:
    units, fire, table = (
        units_of(found.summary),
        found.summary["fire_flow"],
        found.tables["fire_flow"],
    )
    said = say(
        "A hydrant has its fire flow if the main keeps {pressure} while that is drawn, on top of "
        "the demand of hour {hour}. fire_losses.csv lists the hydrants that each closure takes out.",
        pressure=units.pressure.amount(fire["pressure_m"]),
        hour=figures.general(fire["hour"]),
    )
    columns: Columns = {
        "hydrant": (say("Hydrant"), str),
        "node_id": (say("Junction"), str),
        "fire_flow_l_s": units.flow.column(say("Fire flow")),
        "pressure_in_fire_m": units.pressure.column(say("Pressure in a fire")),
        "closures": (say("Closures that take its flow"), figures.whole),
        "hours_per_year": (say("Hours a year without it"), _two_digits),
    }
    blocks: list[Block] = [Text(said)]
    for heading, rows in (
        (
            say("Without their flow even with nothing broken"),
            table.filter(~pl.col("has_flow_intact")),
        ),
        (
            say("Most often without their flow during a repair"),
            table.filter(pl.col("closures") > 0),
        ),
    ):
        if rows.height:
            blocks += [Text(heading, "heading"), grid(_filled(rows), columns)]
    return Section(say("Fire flow"), blocks)
