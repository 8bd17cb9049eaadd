"""What the user adds to a network: each junction's needs and customers."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats
from mainsight.errors import InputError
from mainsight.formats.cells.side_tables import NamedColumns, positions_of
from mainsight.hydraulics.demands import Needs
from mainsight.hydraulics.graph import components
from mainsight.hydraulics.network import Network
from mainsight.hydraulics.toolkit import EN
from mainsight.notices import Notice, count
from mainsight.settings.reliability import ReliabilitySettings

USUAL_PRESSURES = (0.0, 20.0)
_NARROWEST_RANGE = 0.1
_NODE_ID = ("node_id", "node", "junction", "id")


@dataclass(frozen=True, eq=False)
class Junctions:
    needs: Needs
    weights: Floats
    customers: Floats
    """NaN where not given."""
    zones: pl.Series


def read_junctions(
    network: Network,
    options: ReliabilitySettings,
    table: NamedColumns | None,
    notes: list[Notice],
    warnings: list[Notice],
) -> Junctions:
    minimum, required = options.minimum_pressure, options.required_pressure
    usual = USUAL_PRESSURES
    if required is None and network.own_pressures and network.own_pressures[1] > 1:
        usual = network.own_pressures
        notes.append(
            Notice.note(
                "pressure-from-network",
                "The required pressure, {metres:g} m, is that of {network} itself.",
                metres=usual[1],
                network=network.name,
            )
        )
    elif required is None and network.own_pressures:
        notes.append(
            Notice.note(
                "network-pressure-not-used",
                "{network} requires only {metres:g} m, which looks like EPANET's default, so "
                "{usual:g} m is used. To keep it, give {setting:reliability.required_pressure}.",
                network=network.name,
                metres=network.own_pressures[1],
                usual=usual[1],
            )
        )
    elif network.own_pressures:
        usual = network.own_pressures
    minimum, required = usual[0] if minimum is None else minimum, required or usual[1]
    if required < minimum + _NARROWEST_RANGE:
        raise InputError(
            "pressures-too-close",
            "{setting:reliability.required_pressure}, {required:g} m, must be at least {gap} "
            "m above {setting:reliability.minimum_pressure}, {minimum:g} m. Change one of "
            "them.",
            required=required,
            gap=_NARROWEST_RANGE,
            minimum=minimum,
        )
    values = {
        ("minimum_pressure_m", "minimum_pressure"): np.full(network.junctions, minimum),
        ("required_pressure_m", "required_pressure"): np.full(network.junctions, required),
        ("weight",): np.ones(network.junctions),
        ("customers",): np.full(network.junctions, np.nan),
    }
    lowest, needed, weights, customers = values.values()
    zones = _pressure_zones(network)
    if table is not None:
        nodes = positions_of(table.ids(*_NODE_ID), network.node_ids[: network.junctions])
        table.refuse(
            _NODE_ID,
            nodes < 0,
            Notice.error(
                "unknown-junction",
                "is not a junction of {network}. Correct it, or delete the row.",
                network=network.name,
            ),
        )
        for names, column in values.items():
            own = table.numbers(*names, optional=True)
            column[nodes] = np.where(np.isnan(own), column[nodes], own)
        too_narrow = (needed < lowest + _NARROWEST_RANGE)[nodes]
        table.refuse(
            _NODE_ID,
            too_narrow,
            Notice.error(
                "node-pressures-too-close",
                "needs a required pressure above its minimum. Correct one of them.",
            ),
        )
        if table.offers("zone"):
            zones = pl.repeat("(no zone)", network.junctions, eager=True)
            zones = zones.scatter(
                np.sort(nodes), table.text("zone").fill_null("(no zone)").gather(np.argsort(nodes))
            )
        warnings += table.unused()
    return Junctions(Needs(lowest, needed), weights, customers, zones)


def spread_customers(
    given: Floats, total: float | None, demands: Floats, notes: list[Notice]
) -> Floats:
    """A total goes, by demand, to the junctions that have no number of their own."""
    lacking = np.where(np.isnan(given), np.maximum(demands, 0), 0)
    if total is not None and total < np.nansum(given):
        raise InputError(
            "too-few-customers",
            "{setting:reliability.customers} is below the {customers:,.0f} of the table. "
            "Raise it, or leave it out.",
            customers=np.nansum(given),
        )
    if total is not None and lacking.any():
        return np.asarray(
            np.nan_to_num(given) + (total - np.nansum(given)) * lacking / lacking.sum()
        )
    if np.isnan(given).all():
        notes.append(
            Notice.note(
                "customers-not-counted",
                "Customers are not counted. Give {setting:reliability.customers}, or a column of "
                "customers in {setting:reliability.nodes}.",
            )
        )
        return given
    if lacking.any():
        notes.append(
            Notice.note(
                "demand-without-customers",
                "{junctions} demand and no customers.",
                junctions=count(int(np.count_nonzero(lacking)), "junction has", "junctions have"),
            )
        )
    return np.nan_to_num(given)


def _pressure_zones(network: Network) -> pl.Series:
    """What pumps and pressure valves divide, from the largest."""
    dividing = np.isin(network.link_types, [EN.EN_PUMP, EN.EN_PRV, EN.EN_PSV, EN.EN_PBV])
    part = components(network, ~dividing)[: network.junctions]
    rank = np.argsort(np.argsort(-np.bincount(part), kind="stable"))
    return "zone " + pl.Series(rank[part] + 1).cast(pl.String)
