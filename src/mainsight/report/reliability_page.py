"""The report of a reliability study: the critical links and the fragile nodes."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from mainsight.hydraulics.study import Reliability
from mainsight.notices import say, translated
from mainsight.report import charts, figures, maps
from mainsight.report.assets_page import asset_sections, fire_in_brief, matched
from mainsight.report.blocks import (
    Block,
    Bullets,
    Chart,
    Columns,
    Figures,
    Page,
    Section,
    Text,
    grid,
    notes,
    opening,
)
from mainsight.report.units import units_of

SHOWN = 100
_METHODS = {"failnet": "Failnet-Reliab", "aquarel": "Aquarel", "relnet": "RelNet"}


def nines(share: float) -> str:
    """A share near 1, with enough digits to show what it lacks."""
    lacking = 100 * (1 - share)
    decimals = 0 if lacking <= 0 else int(np.clip(1 - np.floor(np.log10(lacking)), 1, 5))
    return figures.points(figures.fixed(100 * share, decimals))


def answer(found: Reliability) -> list[str]:
    summary, links = found.summary, found.links
    lost = links["unsupplied_m3_per_year"].fill_null(0).to_numpy()
    sentences = [
        say(
            "About {failures} failures a year leave {water} unsupplied, at the demand of hour {hour}.",
            failures=figures.amount(summary["failures_per_year"]),
            water=units_of(summary).volume.amount(summary["unsupplied_m3_per_year"]),
            hour=figures.general(summary["hour"]),
        )
    ]
    if summary.get("hours_studied", 1) > 1:
        sentences = [
            say(
                "About {failures} failures a year leave {water} unsupplied, over the whole day's demand.",
                failures=figures.amount(summary["failures_per_year"]),
                water=units_of(summary).volume.amount(summary["unsupplied_m3_per_year"]),
            )
        ]
    if lost.any():
        sentences.append(
            say(
                "Half or more of that comes from {few} of the {links} links. The worst is {link}.",
                few=figures.whole(int(np.searchsorted(np.cumsum(lost), lost.sum() / 2)) + 1),
                links=figures.whole(links.height),
                link=links.drop_nulls("unsupplied_m3_per_year")["link_id"][0],
            )
        )
    if lost.any() and summary.get("hours_studied", 1) > 1:
        hour = figures.general(summary["worst_hour"])
        sentences.append(say("A failure costs most at hour {hour}.", hour=hour))
    if summary["method"] == "aquarel":
        ways = {
            "exact": say(
                "Every pair of failures was solved: {solved} in all.",
                solved=figures.whole(summary["pairs_solved"]),
            ),
            "none": say("Pairs of failures were left out."),
            "screened": say(
                "Pairs of failures were screened, and {solved} of {possible} were solved.",
                solved=figures.whole(summary["pairs_solved"]),
                possible=figures.whole(summary["pairs_possible"]),
            ),
        }
        sentences.append(ways[summary["pairs"]])
    if summary["method"] == "relnet":
        sentences.append(
            say(
                "Over {samples} random loads, {share} of the demand has its required pressure, "
                "with a standard error of {error} points.",
                samples=figures.whole(summary["samples"]),
                share=nines(summary["reliability"]),
                error=figures.rounded(100 * summary["reliability_std_error"], 2),
            )
        )
    return [*sentences, *fire_in_brief(found), *matched(found)]


def reliability_page(found: Reliability, simulated: bool = False) -> Page:
    summary, volume = found.summary, units_of(found.summary).volume
    headline = [
        (
            volume.shown()(summary["unsupplied_m3_per_year"]),
            say("{unit} a year not supplied", unit=volume.name),
        ),
        (nines(summary["global_satisfaction"]), say("of the demand is met, on average")),
        (nines(summary["connectivity"]), say("of the time, no junction is cut off")),
    ]
    if summary["customer_hours_per_year"] is not None:
        headline.append(
            (
                figures.whole(summary["customer_hours_per_year"]),
                say("customer-hours a year without full supply"),
            )
        )
    if "availability" in summary:
        headline[1] = (
            nines(summary["availability"]),
            say("of the time in the best class of pressure"),
        )
    sections = [
        opening(answer(found), Figures(headline), notes(summary["warnings"]), simulated),
        _links(found),
        _nodes(found),
        *_of_method(found),
        *asset_sections(found),
        _account(found),
    ]
    subtitle = say(
        "{network}: {links} links and {junctions} junctions, by the method of {method}",
        network=summary["network"],
        links=figures.whole(summary["links"]),
        junctions=figures.whole(summary["junctions"]),
        method=_METHODS[summary["method"]],
    )
    return Page(say("Hydraulic reliability"), subtitle, sections)


def _filled(table: pl.DataFrame) -> pl.DataFrame:
    return table.select(column for column in table if column.count())


def _links(found: Reliability) -> Section:
    units = units_of(found.summary)
    columns: Columns = {
        "link_id": (say("Link"), str),
        "kind": (say("Kind"), translated),
        "segment": (say("Valve segment"), str),
        "diameter_mm": units.diameter.column(
            say("Diameter"), lambda size: figures.general(size, 4)
        ),
        "failures_per_year": (say("Failures a year"), lambda rate: figures.rounded(rate, 2)),
        "satisfaction": (say("Demand met while out"), nines),
        "nodes_affected": (say("Junctions affected"), figures.whole),
        "customers_affected": (say("Customers affected"), figures.whole),
        "customers_once_tanks_dry": (
            say("More customers once tanks run dry, on average"),
            figures.whole,
        ),
        "unsupplied_m3_per_break": units.volume.column(say("Lost per failure")),
        "of_which_tanks_dry_m3_per_break": units.volume.column(say("Of that, once tanks run dry")),
        "unsupplied_m3_per_year": units.volume.column(say("Lost a year")),
        "hydrants_without_fire_flow": (say("Hydrants without fire flow"), figures.whole),
        "worst_hour": (say("Worst hour"), figures.general),
        "hours_to_empty": (
            say("Hours until tanks run dry"),
            lambda hours: figures.rounded(hours, 2),
        ),
        "importance_frequency": (say("Importance by frequency"), figures.rounded),
        "impact": (say("Reliability lost while out"), figures.fine_percent),
    }
    if "customers_at_first" in found.links.columns:  # Aquarel, whose losses have two stages
        columns["satisfaction"] = (say("Demand met at first"), nines)
        columns["nodes_affected"] = (say("Junctions affected at first"), figures.whole)
        columns["customers_affected"] = (say("Customers affected at first"), figures.whole)
        first = pl.col("customers_at_first")
        found = replace(found, links=found.links.with_columns(customers_affected=first))
    if found.summary.get("hours_studied", 1) == 1:
        del columns["worst_hour"]
    solved = found.links["unsupplied_m3_per_year"].is_not_null()
    links, lost = found.links.filter(solved), pl.col("unsupplied_m3_per_year")
    blocks: list[Block] = [
        Text(say("The links whose failures cost most water a year. links.csv has them all.")),
        grid(_filled(links.head(SHOWN)), columns),
    ]
    if found.link_shapes is not None:
        labels = [
            say("{link}: {water} a year", link=link, water=units.volume.amount(water))
            for link, water in links.head(maps.LABELLED).select("link_id", lost).iter_rows()
        ]
        shapes, values = (
            found.link_shapes.take(solved.to_numpy()),
            links["unsupplied_m3_per_year"].to_numpy() * units.volume.per_si,
        )
        title = units.volume.heading(say("Water not supplied in a year because of each link"))
        blocks.append(
            maps.ranked_map(
                title, shapes, values, np.ones(len(values)), labels, marks=_stores(found)
            )
        )
    harmful = links.sort("unsupplied_m3_per_break", descending=True, maintain_order=True).head(10)
    blocks += [
        Text(say("The worst single failures, however rare"), "heading"),
        grid(_filled(harmful), columns),
    ]
    return Section(say("Critical links"), blocks)


def _stores(found: Reliability) -> Any:
    return found.stores and (say("Tanks and sources"), found.stores)


def _nodes(found: Reliability) -> Section:
    units = units_of(found.summary)
    columns: Columns = {
        "node_id": (say("Junction"), str),
        "demand_m3_per_day": units.volume.column(say("Demand a day")),
        "customers": (say("Customers"), figures.whole),
        "pressure_m": units.pressure.column(say("Pressure"), lambda value: figures.fixed(value, 1)),
        "interruptions_per_year": (
            say("Interruptions a year"),
            lambda rate: figures.rounded(rate, 2),
        ),
        "unsupplied_m3_per_year": units.volume.column(say("Lost a year")),
        "satisfaction": (say("Demand met"), nines),
        "reachability": (say("Connected"), nines),
        "availability": (say("In the best class"), nines),
        "degraded_per_year": (say("Pressure drops a year"), lambda rate: figures.rounded(rate, 2)),
        "reliability": (say("Has its pressure"), figures.fine_percent),
    }
    measure, title = (
        "interruptions_per_year",
        say("Interruptions a year at each junction with demand"),
    )
    nodes = found.nodes.with_row_index("row").filter(pl.col("demand_m3_per_day") > 0)
    if "degraded_per_year" in nodes.columns:
        measure, title = (
            "degraded_per_year",
            say("Drops of pressure a year at each junction with demand"),
        )
    elif "reliability" in nodes.columns:
        measure, title = "lacking", say("Percent of the time below the required pressure")
        nodes = nodes.with_columns(lacking=100 * (1 - pl.col("reliability")))
    nodes = nodes.sort(measure, descending=True, maintain_order=True)
    blocks: list[Block] = [
        Text(say("The junctions with demand that suffer most often. nodes.csv has them all.")),
        grid(_filled(nodes.head(SHOWN)), columns),
    ]
    if (
        found.node_shapes is not None
        and (shapes := found.node_shapes.take(nodes["row"].to_numpy())).present.any()
    ):
        labels = [
            f"{node}: {figures.rounded(value)}"
            for node, value in nodes.head(maps.LABELLED).select("node_id", measure).iter_rows()
        ]
        values = nodes[measure].to_numpy()
        blocks.append(
            maps.ranked_map(
                title,
                shapes,
                values,
                np.ones(len(values)),
                labels,
                _stores(found),
                found.link_shapes,
            )
        )
    return Section(say("Fragile nodes"), blocks)


def _of_method(found: Reliability) -> list[Section]:
    if "cut_sets" in found.tables:
        by_set = found.tables["cut_sets"].group_by("link_1", "link_2", maintain_order=True)
        sets = by_set.agg(
            pl.len(), pl.col("hours_to_empty").min(), hours=pl.col("unavailability").sum() * 8766
        )
        columns: Columns = {
            "link_1": (say("Link"), str),
            "link_2": (say("Together with"), str),
            "len": (say("Junctions"), figures.whole),
            "hours_to_empty": (
                say("Hours until tanks run dry"),
                lambda hours: figures.rounded(hours, 2),
            ),
            "hours": (say("Junction-hours a year at low pressure"), figures.rounded),
        }
        sets, alone = (
            sets.sort("hours", descending=True, maintain_order=True),
            pl.col("link_2").is_null(),
        )
        said = say(
            "The failures, alone and in pairs, that weigh most. cut_sets.csv lists them for each junction."
        )
        tables = (grid(_filled(sets.filter(which).head(12)), columns) for which in (alone, ~alone))
        return [Section(say("Cut sets"), [Text(said), *tables])]
    if "zones" in found.tables:
        columns = {
            "zone": (say("Zone"), str),
            "junctions": (say("Junctions"), figures.whole),
            "demand_m3_per_day": units_of(found.summary).volume.column(say("Demand a day")),
            "reliability": (say("Has its pressure"), figures.fine_percent),
            "reliability_std_error": (
                say("Standard error"),
                lambda error: figures.points(figures.rounded(100 * error, 2)),
            ),
        }
        return [
            Section(
                say("Zones and pressures"),
                [
                    grid(found.tables["zones"].drop_nulls().head(SHOWN), columns),
                    _distributions(found),
                ],
            )
        ]
    return []


def _distributions(found: Reliability) -> Chart:
    wanting = found.nodes.filter(pl.col("demand_m3_per_day") > 0)
    weakest = wanting.sort("reliability", "pressure_p05_m", maintain_order=True).head(5)
    traces, pressure = [], units_of(found.summary).pressure
    for node, colour in zip(weakest["node_id"], charts.PALETTE, strict=False):
        own = found.tables["pressure_distribution"].filter(node_id=node)
        edges = np.column_stack([own["from_m"], own["to_m"]]).ravel() * pressure.per_si
        shares = np.column_stack(
            [own["cumulative"] - own["probability"], own["cumulative"]]
        ).ravel()
        traces.append(charts.line(node, edges, 100 * shares, colour))
    x, y = charts.axis(pressure.heading(say("Pressure"))), charts.axis(say("Time below it (%)"))
    return charts.chart(
        say("Pressure at the five least reliable junctions"),
        traces,
        x,
        y,
        wide=True,
        showlegend=True,
    )


def _account(found: Reliability) -> Section:
    said = say(
        "Each failure is one steady state, in which a junction's supply falls with its "
        "pressure. It is held for "
        "the mean time of repair, so only Aquarel's figures allow for tanks that run dry. The model's own "
        "errors, and demand at other times, carry into every figure."
    )
    unsolved = found.tables["unconverged"].head(SHOWN)
    blocks: list[Block] = [Text(said), Bullets(notes(found.summary["notes"]))]
    if unsolved.height:
        states = [translated(state) for state in found.unconverged_states[:SHOWN]]
        unsolved = unsolved.with_columns(state=pl.Series(states))
        columns: Columns = {"state": (say("State"), str), "links": (say("Links out"), str)}
        blocks += [Text(say("States that did not converge"), "heading"), grid(unsolved, columns)]
    return Section(say("What it rests on"), blocks)
