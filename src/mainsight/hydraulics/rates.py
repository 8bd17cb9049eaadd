"""Each link's failures and repair times: from a forecast, from a table, or from one rate for all."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats
from mainsight.errors import InputError
from mainsight.formats.cells.side_tables import NamedColumns, positions_of
from mainsight.hydraulics.joining import lengths_matched
from mainsight.hydraulics.network import Network
from mainsight.hydraulics.repairs import LONGEST_TAIL, Failures
from mainsight.notices import Notice, count, listing, phrase
from mainsight.settings.reliability import ReliabilitySettings

ASSUMED_RATE = 0.1
LINK_ID = ("link_id", "link", "id")
# CARE-W, appendix 6: table 1 for pipes, and the example of its section 5.2 for pumps.
_PUMP_HOURS, _LONG_OVER_MEAN = 10.0, 3.0


@dataclass(frozen=True, eq=False)
class Rates:
    failures: Failures
    origins: list[str]
    shares: pl.DataFrame | None
    """The ``share`` of each ``pipe_id``'s breaks that falls on each ``link``."""
    unmatched: pl.DataFrame
    matched: dict[str, Any] | None
    """The lengths of the forecast's pipes and of the links that were matched, and were not."""


def read_rates(
    network: Network,
    options: ReliabilitySettings,
    tables: Mapping[str, NamedColumns],
    notes: list[Notice],
    warnings: list[Notice],
    located: pl.DataFrame | None = None,
) -> Rates:
    """A link takes its rate from the table by link, else from the forecast, else from its length."""
    km, matched = network.lengths / 1000, None
    unmatched: list[tuple[str, str, str]] = []
    rates, origins, shares = (
        np.full(network.links, np.nan),
        np.full(network.links, "", dtype=object),
        None,
    )
    if "forecast" in tables:
        rates, shares, unmatched = _from_forecast(
            network, tables["forecast"], tables.get("pipe_links"), located, warnings
        )
        lengths = tables["forecast"].numbers("length_m", optional=True)
        matched = lengths_matched(network, shares, lengths)
        origins[~np.isnan(rates)] = "forecast"
    elif "pipe_links" in tables:
        raise InputError(
            "links-without-forecast",
            "{setting:reliability.pipe_links} maps the pipes of a forecast. Give "
            "{setting:reliability.forecast} too, or leave it out.",
        )
    mean, long = _usual_hours(network, tables.get("repair_times"))
    if (table := tables.get("link_rates")) is not None:
        links = _links_in(table, network)
        given = table.numbers("failures_per_year", optional=True)
        per_km = table.numbers("rate_per_km_year", optional=True)
        own_mean, own_long = _hours_in(table, optional=True)
        if np.isnan([given, per_km, own_mean]).all():
            table.header("failures_per_year")
        table.refuse(
            LINK_ID,
            ~network.is_pipe[links] & np.isnan(given) & ~np.isnan(per_km),
            Notice.error("link-without-length", "has no length. Give it failures_per_year."),
        )
        given = np.where(np.isnan(given), per_km * km[links], given)
        origins[links[~np.isnan(given)]] = "table"
        for values, own in ((rates, given), (mean, own_mean), (long, own_long)):
            values[links] = np.where(np.isnan(own), values[links], own)
        warnings += table.unused()

    known, per_km_year = network.is_pipe & ~np.isnan(rates), options.rate_per_km_year
    rest = network.is_pipe & ~known
    if per_km_year is None and known.any():
        per_km_year = float(rates[known].sum() / km[known].sum())
    elif per_km_year is None:
        per_km_year = ASSUMED_RATE
        warnings.append(
            Notice.warning(
                "failure-rate-assumed",
                "No failure rates were given, so {rate} breaks per km and year were assumed. What "
                "a break does is not affected, but every figure per year is. Give "
                "{setting:reliability.forecast}, {setting:reliability.link_rates} or "
                "{setting:reliability.rate_per_km_year}.",
                rate=ASSUMED_RATE,
            )
        )
    if known.any() and rest.any():
        said = phrase(
            "{pipes} of the network, with {share:.0%} of its length, had no rate and got "
            "{rate:.3g} breaks per km and year. unmatched.csv lists them.",
            pipes=count(int(rest.sum()), "pipe"),
            share=km[rest].sum() / km.sum(),
            rate=per_km_year,
        )
        if km[rest].sum() > 0.1 * km.sum() and options.rate_per_km_year is None:
            warnings.append(Notice.of(said, "pipes-without-rate", "warning"))
        else:
            notes.append(Notice.of(said, "pipes-without-rate", "note"))
        unmatched += [
            ("link", network.link_ids[link], "it has no rate of its own")
            for link in np.flatnonzero(rest)
        ]
    usual = np.where(
        network.is_pipe,
        per_km_year * km,
        np.where(network.is_pump, options.pump_rate, options.valve_rate),
    )
    if (np.isnan(rates) & ~network.is_pipe & (usual == 0)).any():
        notes.append(
            Notice.note(
                "pumps-never-fail",
                "Pumps and valves without a rate are closed in turn, but count as never failing. "
                "{setting:reliability.pump_rate} and {setting:reliability.valve_rate} give their "
                "failures a year.",
            )
        )
    origins[np.isnan(rates)] = "default"
    listed = pl.DataFrame(
        unmatched, schema=dict.fromkeys(["kind", "id", "problem"], pl.String), orient="row"
    )
    return Rates(
        Failures(np.where(np.isnan(rates), usual, rates), mean, long),
        origins.tolist(),
        shares,
        listed,
        matched,
    )


def _links_in(table: NamedColumns, network: Network) -> np.ndarray:
    links = positions_of(table.ids(*LINK_ID), network.link_ids)
    table.refuse(
        LINK_ID,
        links < 0,
        Notice.error(
            "unknown-link",
            "is not a link of {network}. Correct it, or delete the row.",
            network=network.name,
        ),
    )
    return links


def _from_forecast(
    network: Network,
    forecast: NamedColumns,
    mapping: NamedColumns | None,
    located: pl.DataFrame | None,
    warnings: list[Notice],
) -> tuple[Floats, pl.DataFrame, list[tuple[str, str, str]]]:
    ids, lengths = (
        forecast.ids("pipe_id"),
        forecast.numbers("length_m", optional=forecast.has("horizon_years")),
    )
    if forecast.has("horizon_years") or not forecast.has("rate_per_km_year"):
        per_year = forecast.numbers("expected_breaks") / forecast.numbers(
            "horizon_years", above_zero=True
        )
    else:
        per_year = forecast.numbers("rate_per_km_year") * lengths / 1000
    pipe_ids, link_ids, given = ids, ids, np.full(len(ids), np.nan)
    if mapping is not None:
        pipe_ids, link_ids = (
            mapping.ids("pipe_id", "pipe", unique=False),
            mapping.ids("link_id", "link", unique=False),
        )
        given = mapping.numbers("share", optional=True)
        repeated = (
            ~pl.DataFrame({"pipe": pipe_ids, "link": link_ids})
            .select(pl.struct(pl.all()).is_first_distinct())
            .to_series()
        )
        mapping.refuse(
            ["link_id", "link"],
            repeated,
            Notice.error("pipe-link-repeated", "is listed twice for this pipe. Keep one row."),
        )
    pipes, links = positions_of(pipe_ids, ids), positions_of(link_ids, network.link_ids)
    how = np.full(len(pipes), "id" if mapping is None else "table")
    if located is not None:
        pipes, links, given, how = (column.to_numpy() for column in located)
    is_pipe = np.append(network.is_pipe, False)[links]
    matched = (pipes >= 0) & is_pipe
    if not matched.any():
        raise InputError(
            "forecast-matches-no-link",
            "No pipe of {forecast} matches a pipe of {network}. Its ids are like {pipe_ids}, "
            "and the network's like {link_ids}. Give {setting:reliability.pipe_links}, with "
            "the columns pipe_id and link_id. To match them by location instead, the model needs "
            "coordinates, and the pipes their lines: {setting:reliability.geometry}.",
            forecast=forecast.name,
            network=network.name,
            pipe_ids=listing(ids.head(3)),
            link_ids=listing(network.link_ids[:3]),
        )
    unmatched = [
        ("pipe", each, "it is on no pipe of the network")
        for each in ids.filter(~np.isin(np.arange(len(ids)), pipes[matched]))
    ]
    if mapping is not None:
        unmatched += [
            ("pipe", each, "it is not in the forecast")
            for each in pipe_ids.filter(pipes < 0).unique(maintain_order=True)
        ]
        unmatched += [
            ("link", each, "it is not a pipe of the network")
            for each in link_ids.filter(~is_pipe).unique(maintain_order=True)
        ]

    # Without shares, a pipe's breaks are spread over its links by their lengths.
    pipes, links, given = pipes[matched], links[matched], given[matched]
    free = np.where(np.isnan(given), network.lengths[links], 0.0)
    taken = np.bincount(pipes, np.nan_to_num(given))[pipes]
    if mapping is not None and (over := taken > 1.001).any():
        raise InputError(
            "link-shares-above-one",
            "In {file}, the shares of {pipes} add up to more than 1. Correct them.",
            file=mapping.name,
            pipes=listing(ids.gather(pipes[over]).unique().sort()),
        )
    shares = np.where(
        np.isnan(given),
        np.maximum(0, 1 - taken) * free / np.maximum(np.bincount(pipes, free)[pipes], 1e-12),
        given,
    )
    rates, covered = (
        np.bincount(links, shares * each[pipes], network.links) for each in (per_year, lengths)
    )
    rates = np.where(np.isin(np.arange(network.links), links), rates, np.nan)
    odd = ~np.isnan(rates) & (
        np.abs(covered - network.lengths)
        > np.maximum(20, 0.5 * np.maximum(covered, network.lengths))
    )
    unmatched += [
        (
            "link",
            network.link_ids[n],
            f"it is {network.lengths[n]:.0f} m long, and its pipes {covered[n]:.0f} m",
        )
        for n in np.flatnonzero(odd)
    ]
    if (
        astray := 1 - np.sum(shares * per_year[pipes]) / max(per_year.sum(), 1e-300)
    ) > 0.001 and per_year.any():
        warnings.append(
            Notice.warning(
                "breaks-on-no-link",
                "{share:.1%} of the breaks in {forecast} are on no link of the network, and are "
                "in no figure. See unmatched.csv, and the shares in matches.csv.",
                share=astray,
                forecast=forecast.name,
            )
        )
    if odd.sum() > 0.1 * len(np.unique(links)):
        warnings.append(
            Notice.warning(
                "link-lengths-differ",
                "{links} over twice or under half as long as the pipes matched to them, so their "
                "rates may be wrong, or the ids may agree only by chance. See unmatched.csv.",
                links=count(int(odd.sum()), "link is", "links are"),
            )
        )
    return (
        rates.astype(float),
        pl.select(
            pipe_id=ids.gather(pipes),
            link=links,
            share=shares,
            length_m=pl.Series(shares * lengths[pipes], nan_to_null=True),
            matched_by=pl.Series(how[matched].tolist()),
        ),
        unmatched,
    )


def _hours_in(table: NamedColumns, optional: bool) -> tuple[Floats, Floats]:
    mean = table.numbers("repair_hours", "mttr", optional=optional, above_zero=True)
    long = table.numbers("repair_hours_99", "ttr99", optional=True)
    if (wrong := ~np.isnan(long) & ~((long >= mean) & (long <= LONGEST_TAIL * mean))).any():
        problem = Notice.error(
            "repair-tail-impossible",
            "must be from 1 to {most:.1f} times its repair_hours, as in any log-normal. "
            "Correct it.",
            most=LONGEST_TAIL,
        )
        table.refuse(["repair_hours_99", "ttr99"], wrong, problem)
    return mean, np.where(np.isnan(long), _LONG_OVER_MEAN * mean, long)


def _usual_hours(network: Network, table: NamedColumns | None) -> tuple[Floats, Floats]:
    diameters = network.diameters_mm
    mean: Floats = np.where(diameters < 300, 8.0, np.where(diameters <= 400, 16.0, 24.0))
    long: Floats = _LONG_OVER_MEAN * mean
    if table is not None:
        limits = np.nan_to_num(
            table.numbers("up_to_mm", optional=table.has("up_to_mm")), nan=np.inf
        )
        table.refuse(
            ["up_to_mm"],
            ~pl.Series(limits).is_first_distinct(),
            Notice.error("repair-diameter-repeated", "is listed twice. Keep one row."),
        )
        if diameters.max() > limits.max():
            raise InputError(
                "repair-times-end-early",
                "{file} ends at {last:g} mm, and the network has {widest:g}. Add a row with "
                "up_to_mm left empty.",
                file=table.name,
                last=limits.max(),
                widest=diameters.max(),
            )
        rows = np.argsort(limits)[np.searchsorted(np.sort(limits), diameters)]
        mean, long = (hours[rows] for hours in _hours_in(table, optional=False))
    return np.where(network.is_pump, _PUMP_HOURS, mean), np.where(
        network.is_pump, _LONG_OVER_MEAN * _PUMP_HOURS, long
    )
