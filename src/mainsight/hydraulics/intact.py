"""What must be known about the network with nothing broken, before any figure is trusted."""

import numpy as np

from mainsight.data.arrays import Mask
from mainsight.errors import FitError, InputError
from mainsight.hydraulics.closures import AFFECTED, rates_met
from mainsight.hydraulics.failnet import intact_rates
from mainsight.hydraulics.graph import components
from mainsight.hydraulics.job import Bench
from mainsight.hydraulics.operation import HOUR
from mainsight.hydraulics.solver import Solver
from mainsight.notices import Message, Notice, count, listing, phrase


def check_intact(bench: Bench, notes: list[Notice], warnings: list[Notice]) -> None:
    job, solver, network = bench.job, bench.solver(), bench.job.network
    if not solver.intact.converged:
        raise FitError(
            "network-unconverged",
            "{network} does not converge with nothing broken. Correct it in EPANET, or choose "
            "another {setting:reliability.hour}.",
            network=network.name,
        )
    if not (job.weights * job.daily_demands > 0).any():
        raise InputError(
            "no-weighted-demand",
            "No junction of {network} has both a demand and a weight at that time. Choose "
            "another {setting:reliability.hour}, or add demands.",
            network=network.name,
        )
    ids = np.array(network.node_ids[: network.junctions])
    typical = np.unique(job.day.typical).tolist()
    cut_off = np.all([bench.at(hour).intact.cut_off for hour in typical], axis=0)
    if cut_off.any():
        said = phrase(
            "With nothing broken, no water reaches {junctions}: {ids}. No open link leads there "
            "from a source, so no break is charged with that loss.",
            junctions=count(int(cut_off.sum()), "junction"),
            ids=listing(ids[cut_off], limit=4),
        )
        if job.daily_demands[cut_off].any():
            warnings.insert(0, Notice.of(said, "junctions-cut-off", "warning"))
        else:
            notes.append(Notice.of(said, "junctions-cut-off", "note"))
    rates = intact_rates(bench)
    if (short := (rates < 1 - AFFECTED) & (job.daily_demands > 0) & ~cut_off).any():
        lacking = [
            (1 - rates_met(bench, hour, bench.at(hour).intact)) * short * job.daily_demands
            for hour in typical
        ]
        worst = int(np.argmax(np.sum(lacking, axis=1)))
        warning = Notice.warning(
            "junctions-short-of-pressure",
            "With nothing broken, {junctions} already short of pressure, and {share:.1%} of the "
            "demand is not met: {ids}. {cause} Satisfaction includes that; unsupplied water "
            "counts only what a break adds.",
            junctions=count(int(short.sum()), "junction is", "junctions are"),
            share=1 - np.average(rates, weights=job.daily_demands),
            ids=listing(ids[short], limit=4),
            cause=_likely_cause(bench.at(typical[worst]), int(np.argmax(lacking[worst]))),
        )
        warnings.insert(0, warning)
    notes += _of_the_model(solver, ids)


def _likely_cause(solver: Solver, node: int) -> Message:
    """Judged at the junction that lacks most water, from the zone that pipes join it to."""
    network, flows = solver.network, solver.intact.flows
    assert flows is not None
    part = components(network, network.is_pipe & solver.reach.usable)
    zone: Mask = part == part[node]
    name, hour = network.node_ids[node], solver.moment.seconds / HOUR
    tanks = network.junctions + np.flatnonzero(network.is_tank)
    if len(empty := tanks[zone[tanks] & (solver.tanks.usual <= solver.tanks.lowest + 1e-3)]):
        return phrase(
            "The likely cause is that tank {tank} is empty at hour {hour:g}.",
            tank=network.node_ids[empty[0]],
            hour=hour,
        )
    feeds = network.is_pump & zone[network.ends] & ~zone[network.starts]
    if feeds.any() and not (flows[feeds] > 1e-6).any():
        return phrase(
            "The likely cause is that pump {pump} moves no water at hour {hour:g}.",
            pump=network.link_ids[int(np.argmax(feeds))],
            hour=hour,
        )
    highest = float(solver.heads_at_rest()[zone].max() - network.elevations[node])
    if highest < solver.needs.required[node]:
        return phrase(
            "The likely cause is that {junction} lies too high for its supply, which could give it "
            "{metres:.1f} m at most. Check its elevation, the pumps and valves that feed it, and "
            "{setting:reliability.required_pressure}.",
            junction=name,
            metres=max(0.0, highest),
        )
    return phrase(
        "The likely cause is head loss on the way to {junction} at hour {hour:g}. Check the "
        "demands, their units and the diameters.",
        junction=name,
        hour=hour,
    )


def _of_the_model(solver: Solver, ids: np.ndarray) -> list[Notice]:
    notes = []
    if (inflows := solver.demands < 0).any():
        notes.append(
            Notice.note(
                "negative-demands",
                "Water enters as a negative demand at {ids}. That holds no pressure, so it "
                "supplies nobody once cut off from every reservoir and tank. Model a source that "
                "would as a reservoir.",
                ids=listing(ids[inflows], limit=4),
            )
        )
    if solver.below_zero:
        notes.append(
            Notice.note(
                "pressure-below-zero",
                "With nothing broken, the pressure is below zero at {junctions}. Water is let "
                "past those.",
                junctions=count(solver.below_zero, "junction"),
            )
        )
    if solver.by_emitters:
        notes.append(
            Notice.note(
                "emitters-as-demand",
                "The model has no demands, so what its emitters give with nothing broken is taken "
                "for the demand.",
            )
        )
    if solver.has_rules:
        notes.append(
            Notice.note(
                "rules-act-at-once",
                "The model's rules act as soon as a link is closed. A rule that waits for a later "
                "time, or for a tank's level to change, does not.",
            )
        )
    return notes
