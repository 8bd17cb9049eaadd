"""The hydrants of a study, from the user's table to the results on fire flow."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.errors import InputError
from mainsight.formats.cells.side_tables import NamedColumns
from mainsight.hydraulics.fire import UNSOLVED, fire_flow, fire_job
from mainsight.hydraulics.job import Bench
from mainsight.hydraulics.joining import Drawing
from mainsight.hydraulics.network import Network
from mainsight.hydraulics.sites import (
    NODE_ID,
    junctions_named,
    laid_over,
    names_in,
    nearest_junctions,
    refuse_if_elsewhere,
)
from mainsight.hydraulics.sweep import Sweeper
from mainsight.hydraulics.tables import Tables
from mainsight.notices import Notice, count, listing, marked
from mainsight.progress import Progress
from mainsight.settings.reliability import ReliabilitySettings, Resources

_LITRES_A_SECOND_IN_A_GPM = 0.0630901964
_FARTHEST_METRES = 50.0
_CAUSES = (marked("cut off"), marked("low pressure"), marked("not solved"))


@dataclass(frozen=True, eq=False)
class Hydrants:
    names: pl.Series
    nodes: Ints
    litres: Floats
    """A second."""


def read_hydrants(
    table: NamedColumns | None,
    network: Network,
    drawing: Drawing,
    wanting: Mask,
    usual: float | None,
    warnings: list[Notice],
) -> Hydrants | None:
    if table is None:
        nodes: Ints = np.flatnonzero(wanting)
        ids = pl.Series(network.node_ids).gather(nodes)
        return None if usual is None else Hydrants(ids, nodes, np.full(len(nodes), usual))
    litres = table.numbers("fire_flow_l_s", optional=True, above_zero=True)
    gallons = table.numbers("fire_flow_gpm", optional=True, above_zero=True)
    litres = np.where(np.isnan(litres), gallons * _LITRES_A_SECOND_IN_A_GPM, litres)
    if usual is None and np.isnan(litres).any():
        raise InputError(
            "fire-flow-missing",
            "In {file}, {hydrants} no fire_flow_l_s or fire_flow_gpm. Add one, or give "
            "{setting:reliability.fire_flow}.",
            file=table.name,
            hydrants=count(int(np.isnan(litres).sum()), "hydrant has", "hydrants have"),
        )
    litres = np.nan_to_num(litres, nan=usual or 0.0)
    if table.has(*NODE_ID):
        names = names_in(table, "hydrant_id", "hydrant", "name", "id", *NODE_ID)
        return Hydrants(names, junctions_named(table, network), litres)
    names, laid = (
        names_in(table, "hydrant_id", "hydrant"),
        laid_over(table, drawing, network, "node_id"),
    )
    nodes = nearest_junctions(laid, network, np.ones_like(wanting), _FARTHEST_METRES)[0]
    refuse_if_elsewhere(table, network, placed := nodes >= 0)
    if not placed.all():
        warnings.append(
            Notice.warning(
                "hydrants-not-placed",
                "In {file}, {hydrants} over {metres:g} m from any pipe of the model, and left out: "
                "{names}.",
                file=table.name,
                hydrants=count(int((~placed).sum()), "hydrant is", "hydrants are"),
                metres=_FARTHEST_METRES,
                names=listing(names.filter(~placed), limit=4),
            )
        )
    return Hydrants(names.filter(placed), nodes[placed], litres[placed])


def add_fire_flow(
    tables: Tables,
    bench: Bench,
    hydrants: Hydrants,
    options: ReliabilitySettings,
    resources: Resources,
    progress: Progress,
    warnings: list[Notice],
) -> None:
    job, demands = bench.job, bench.solver().demands
    if (inflows := demands[hydrants.nodes] < 0).any():
        raise InputError(
            "hydrant-at-inflow",
            "Water enters as a negative demand at the junction of {hydrants}, so no fire flow can "
            "be drawn there. Name another junction in {setting:reliability.hydrants}.",
            hydrants=listing(hydrants.names.filter(inflows), limit=4),
        )
    # Hydrants that share a junction and a flow share their solves.
    cases, case_of = np.unique([hydrants.nodes, hydrants.litres], axis=1, return_inverse=True)
    nodes = cases[0].astype(np.int64)
    burning = Bench(fire_job(job, demands, nodes, options.fire_pressure))
    with Sweeper(
        burning, resources.workers, resources.scheduler, resources.resume, progress
    ) as sweeper:
        found = fire_flow(sweeper, nodes, cases[1] / 1000)

    case, outage, cause = found.losses.T
    per_year, hours = job.failures.per_year[outage], job.failures.mean_hours[outage]
    each = pl.select(
        hydrant=hydrants.names,
        node_id=tables.node_ids.gather(hydrants.nodes),
        fire_flow_l_s=hydrants.litres,
        has_flow_intact=~np.isnan(found.pressures[case_of]),
        pressure_in_fire_m=pl.Series(found.pressures[case_of], nan_to_null=True),
        case=case_of,
    )
    totals = {"closures": None, "losses_per_year": per_year, "hours_per_year": per_year * hours}
    tables.frames["fire_flow"] = (
        each.drop("case")
        .with_columns(
            pl.when("has_flow_intact")
            .then(pl.Series(np.bincount(case, values, len(nodes))[case_of]))
            .alias(name)
            for name, values in totals.items()
        )
        .sort("has_flow_intact", "hours_per_year", descending=[False, True], maintain_order=True)
    )
    losses = pl.DataFrame({"case": case, "outage": outage, "cause": cause})
    losses = each.join(losses, on="case", maintain_order="left_right")
    losses = losses.sort("outage", maintain_order=True)
    tables.frames["fire_losses"] = pl.select(
        link_id=tables.names.gather(losses["outage"]),
        hydrant=losses["hydrant"],
        node_id=losses["node_id"],
        cause=pl.Series(_CAUSES).gather(losses["cause"]),
    )
    lost = np.bincount(losses["outage"].to_numpy(), minlength=len(job.outages))
    tables.frames["links"] = tables.frames["links"].with_columns(
        hydrants_without_fire_flow=lost[tables.outage_of]
    )
    tables.summary["fire_flow"] = {
        "hydrants": each.height,
        "without_flow_intact": int((~each["has_flow_intact"]).sum()),
        "pressure_m": options.fire_pressure,
        "hour": job.moment.seconds / 3600,
        "states_solved": found.solved,
        "states_possible": len(nodes) * len(job.outages),
    }
    if unsolved := int(np.sum(cause == UNSOLVED)):
        warnings.append(
            Notice.warning(
                "fire-states-unsolved",
                "With a fire, {states} did not converge. The hydrant is then counted as losing "
                "its flow.",
                states=count(unsolved, "closure"),
            )
        )
