"""Each junction's demand, with its own minimum and required pressures, where EPANET has one pair for all.

EPANET gives d·sqrt((p - m) / G) up to d. A junction that needs r at most G above its own minimum is
first solved at an elevation that satisfies it exactly from r up. If that leaves it short, it is solved
with its demand times sqrt(G / (r - m)), which follows its own curve exactly below r. A file
that has an exponent of its own keeps it, in place of the square root.
"""

from dataclasses import dataclass

import numpy as np

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.hydraulics.network import Network
from mainsight.hydraulics.operation import COLD_START, make_pressure_driven
from mainsight.hydraulics.toolkit import EN, Toolkit

_SETTLED_METRES = 1e-3


@dataclass(frozen=True, eq=False)
class Needs:
    """For each junction, in metres."""

    minimum: Floats
    required: Floats


def add_stub(kit: Toolkit, network: Network, node: int, name: str) -> int:
    """A new junction, joined to a node by a pipe without loss. The solver must be closed."""
    index: int = kit("addnode", name, EN.EN_JUNCTION)
    kit("setnodevalue", index, EN.EN_ELEVATION, network.elevations[node] / network.length_unit)
    pipe = kit("addlink", name, EN.EN_PIPE, kit("getnodeid", node + 1), name)
    kit("setlinkvalue", pipe, EN.EN_LENGTH, 0.1)
    kit("setlinkvalue", pipe, EN.EN_DIAMETER, 1000 if network.length_unit == 1 else 40)
    return index


def only_emitters_draw(kit: Toolkit, network: Network) -> bool:
    """Then they are the customers, as in irrigation. Beside demands, they stand for leaks."""
    return bool(kit.of_nodes(EN.EN_EMITTER).any()) and not any(
        kit("getbasedemand", node, category) > 0
        for node in range(1, network.junctions + 1)
        for category in range(1, kit("getnumdemands", node) + 1)
    )


class Demands:
    def __init__(self, kit: Toolkit, network: Network, needs: Needs, watched: list[int]) -> None:
        self._kit, self._network, self._needs = kit, network, needs
        ranges, floor = needs.required - needs.minimum, float(np.median(needs.minimum))
        widest = float(ranges.max())
        make_pressure_driven(kit, floor, floor + widest)
        self.exponent: float = kit("getdemandmodel")[3]
        kit("initH", COLD_START)
        kit.balance()
        self.nominal: Floats = (
            kit.of_nodes(EN.EN_FULLDEMAND)[: network.junctions] * network.flow_unit
        )
        self.by_emitters = only_emitters_draw(kit, network)
        self.narrow: Mask = (ranges < widest - 1e-9) & (self.nominal > 0)
        shifted = self.narrow | ((needs.minimum != floor) & (self.nominal > 0))
        heights = network.elevations[: network.junctions]
        self._if_short = (
            np.where(shifted, heights + needs.minimum - floor, heights) / network.length_unit
        )
        self._if_met = (
            np.where(self.narrow, heights + needs.required - floor - widest, 0)
            / network.length_unit
        )
        self._scale = (widest / ranges) ** self.exponent
        self._indexes = self._prepare(shifted, watched)
        self._set = np.full(network.junctions, np.nan)
        self._short = np.ones(network.junctions, dtype=bool)
        kit.set_nodes(EN.EN_ELEVATION, self._indexes[shifted], self._if_short[shifted])

    def _prepare(self, shifted: Mask, watched: list[int]) -> Ints:
        """One constant demand for each junction. Where more hangs on its elevation, a stub takes it."""
        kit, network = self._kit, self._network
        sensitive = kit.of_nodes(EN.EN_EMITTER) > 0
        regulating = np.isin(network.link_types, [EN.EN_PRV, EN.EN_PSV])
        leaks = kit.of_links(EN.EN_LEAK_AREA) + kit.of_links(EN.EN_LEAK_EXPAN)
        regulating |= leaks[: network.links] > 0
        sensitive[[*network.starts[regulating], *network.ends[regulating], *watched]] = True
        self.passive: Mask = ~sensitive[: network.junctions] & (self.nominal == 0)
        """Junctions whose own pressure changes no flow."""
        indexes = np.arange(1, network.junctions + 1)
        kit("closeH")
        for node in np.flatnonzero(shifted & sensitive[: network.junctions]).tolist():
            indexes[node] = add_stub(kit, network, node, f"mainsight:tap{node}")
        kit("addpattern", "mainsight:constant")
        kit("setoption", EN.EN_DEMANDMULT, 1.0)
        constant = kit("getpatternindex", "mainsight:constant")
        for node in range(1, network.junctions + 1):
            for category in range(1, kit("getnumdemands", node) + 1):
                kit("setbasedemand", node, category, 0.0)
        kit.set_nodes(EN.EN_PATTERN, indexes, np.full(len(indexes), constant))
        kit("openH")
        return indexes

    def ask(self, demands: Floats, short: Mask) -> None:
        """``short`` marks the narrow junctions that are taken to be below their required pressure."""
        if self.narrow.any():
            demands = np.where(short, demands * self._scale, demands)
            moved = self.narrow & (short != self._short)
            heights = np.where(short, self._if_short, self._if_met)
            self._kit.set_nodes(EN.EN_ELEVATION, self._indexes[moved], heights[moved])
            self._short = short
        changed = np.flatnonzero(demands != self._set)
        self._kit.set_nodes(
            EN.EN_BASEDEMAND, self._indexes[changed], demands[changed] / self._network.flow_unit
        )
        self._set = demands

    def short_of(self, pressures: Floats, taken_short: Mask) -> Mask:
        margin = np.where(taken_short, _SETTLED_METRES, -_SETTLED_METRES)
        return np.asarray(self.narrow & (pressures < self._needs.required + margin))

    def delivered(self) -> Floats:
        drawn = EN.EN_EMITTERFLOW if self.by_emitters else EN.EN_DEMANDFLOW
        return self._kit.of_nodes(drawn)[self._indexes - 1] * self._network.flow_unit
