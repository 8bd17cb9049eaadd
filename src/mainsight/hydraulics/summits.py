"""Failnet-Reliab's elevated nodes: water does not siphon over a summit at negative pressure.

The method adds a head loss below the summit that holds it at zero pressure. That is what a
pressure-sustaining valve does, so one is put in for the solve, with the summit's outflows behind it.
"""

from dataclasses import dataclass

import numpy as np

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.hydraulics.demands import add_stub
from mainsight.hydraulics.graph import components, downstream_of
from mainsight.hydraulics.network import Network
from mainsight.hydraulics.toolkit import EN, Toolkit

BELOW_ZERO = -0.05
_DEEPEST_SUCTION = -10.0
"""Metres. At about this pressure water boils, so no pump can draw it lower."""
_TRICKLE = 1e-5
"""m³/s. Less is the solver's noise."""


@dataclass(frozen=True, eq=False)
class Summit:
    node: int
    outflows: Ints
    name: str


class Summits:
    def __init__(self, kit: Toolkit, network: Network) -> None:
        self._kit, self._network = kit, network
        self.held: list[Summit] = []
        inlets = np.isin(np.arange(network.junctions), network.starts[network.is_pump])
        self.floors: Floats = np.where(inlets, _DEEPEST_SUCTION, 0.0)
        """The lowest pressure at which each junction passes water on."""

    def siphons(self, pressures: Floats, exempt: Mask, flows: Floats) -> list[Summit]:
        """The worst node that passes water on, in each stretch that is below zero."""
        network = self._network
        flowing = np.where(np.abs(flows) > _TRICKLE, np.sign(flows), 0).astype(np.int64)
        tails = np.where(flowing > 0, network.starts, np.where(flowing < 0, network.ends, -1))
        # Below a held summit the pipe runs part full, and the valve's loss is still there to spend.
        credit = np.zeros(network.nodes)
        for summit in self.held:
            below = downstream_of(network, flowing, summit.node)
            credit[below] += max(0.0, -self._value(summit, EN.EN_PRESSURE))
        spare = np.zeros(network.nodes)
        spare[: network.junctions] = np.where(
            exempt, 0, pressures - self.floors + credit[: network.junctions]
        )
        spare[[summit.node for summit in self.held]] = 0
        low = spare < BELOW_ZERO
        passing = np.unique(tails[(tails >= 0) & low[tails]])
        stretch = components(network, low[network.starts] & low[network.ends])[passing]
        order = np.lexsort([spare[passing], stretch])
        worst = passing[order][np.unique(stretch[order], return_index=True)[1]]
        return [
            Summit(node, np.flatnonzero(tails == node), f"mainsight:top{node}")
            for node in worst.tolist()
        ]

    def _value(self, summit: Summit, quantity: int) -> float:
        return float(
            self._kit("getnodevalue", self._kit("getnodeindex", f"{summit.name}b"), quantity)
        )

    def hold(self, summits: list[Summit]) -> None:
        kit, network = self._kit, self._network
        kit("closeH")
        try:
            for summit in summits:
                self.held.append(summit)
                before = add_stub(kit, network, summit.node, f"{summit.name}a")
                behind = kit("addnode", f"{summit.name}b", EN.EN_JUNCTION)
                height = network.elevations[summit.node] + self.floors[summit.node]
                for node in (before, behind):
                    kit("setnodevalue", node, EN.EN_ELEVATION, height / network.length_unit)
                valve = kit(
                    "addlink", f"{summit.name}b", EN.EN_PSV, f"{summit.name}a", f"{summit.name}b"
                )
                kit("setlinkvalue", valve, EN.EN_DIAMETER, 1000 if network.length_unit == 1 else 40)
                kit("setlinkvalue", valve, EN.EN_INITSETTING, 0.0)
                self._reconnect(summit, summit.node + 1, behind)
        finally:
            kit("openH")

    def _reconnect(self, summit: Summit, old: int, new: int) -> None:
        for link in summit.outflows.tolist():
            ends = self._kit("getlinknodes", link + 1)
            if old in ends:
                self._kit("setlinknodes", link + 1, *(new if end == old else end for end in ends))

    def dry_outflows(self) -> list[int]:
        """Those of the summits that the water does not reach."""
        kit = self._kit
        return [
            link
            for summit in self.held
            if not kit("getlinkvalue", kit("getlinkindex", f"{summit.name}b"), EN.EN_STATUS)
            for link in summit.outflows.tolist()
        ]

    def release(self) -> list[Summit]:
        kit, released = self._kit, self.held
        if released:
            kit("closeH")
            for summit in reversed(released):
                self._reconnect(summit, kit("getnodeindex", f"{summit.name}b"), summit.node + 1)
                for end in "ba":
                    kit("deletenode", kit("getnodeindex", summit.name + end), EN.EN_UNCONDITIONAL)
            kit("openH")
        self.held = []
        return released
