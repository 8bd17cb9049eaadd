"""Closures that need no solve, because they leave every junction that they do not cut off as it was.

The intact network's equations are linearised and factorised once. A closure is a rank-1 update of
them, and one chord step then allows for head loss growing as the square of flow. The estimate decides
only whether to solve: with a margin, it must come near no required pressure, and no switch of a pump,
valve or control.
"""

import numpy as np
from scipy.sparse import block_array, coo_array, csr_array, diags_array
from scipy.sparse.linalg import splu

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.hydraulics.network import Network
from mainsight.hydraulics.operation import SHUT, premises
from mainsight.hydraulics.solver import Solver
from mainsight.hydraulics.summits import BELOW_ZERO
from mainsight.hydraulics.toolkit import EN, Toolkit

_CAUTION = 2.0
_OF_A_JUNCTION, _OF_ALL = 4e-3, 2e-5
"""The most, with the caution, by which the share of demand that is met may change."""
_SLOWEST = 0.03
"""m/s. Still water would seem to have no resistance."""
_TRICKLE, _HAIR = 1e-6, 1e-3
_LEAST_SLOPE, _LEAK = 1e-2, 1e-12
_ACTIVE = 4
_GRAVITY, _VISCOSITY = 9.81, 1e-6


class Harmless:
    def __init__(self, solver: Solver, wanted: Mask, shares: Floats) -> None:
        """``wanted`` marks the junctions with customers, and ``shares`` is their part in the whole."""
        self._solver, network, kit = solver, solver.network, solver.at_rest()
        self._starts, self._ends = network.starts, network.ends
        status, settings, flows = (
            kit.of_links(each)[: network.links]
            for each in (EN.EN_PUMP_STATE, EN.EN_SETTING, EN.EN_FLOW)
        )
        self._flows = flows = flows * network.flow_unit
        heads = solver.heads_at_rest()
        falls, kinds = heads[network.starts] - heads[network.ends], network.link_types
        # EPANET calls a valve with a fixed loss active too.
        active = (status == _ACTIVE) & np.isin(kinds, [EN.EN_PRV, EN.EN_PSV, EN.EN_FCV])
        passing = (status > SHUT) & ~active | (network.is_pump & (flows > _TRICKLE))

        self._resistances, slopes = _resistances(kit, network, flows, falls, settings)
        self._conductances = np.where(passing, 1 / np.maximum(slopes, _LEAST_SLOPE), 0.0)
        self._resistances *= passing
        self._losses = self._resistances * flows * np.abs(flows)
        self._slopes = np.where(self._resistances > 0, slopes, 0.0)
        self._plain = passing & network.is_pipe
        self._watch_junctions(wanted, shares)
        self._watch_switches(kit, status, settings, falls, active)
        self._valves = np.flatnonzero(active & (kinds != EN.EN_FCV))
        self._factorise(kit.of_nodes(EN.EN_EMITTERFLOW)[: network.junctions] * network.flow_unit)

    def _watch_junctions(self, wanted: Mask, shares: Floats) -> None:
        solver = self._solver
        pressures, needs, live = solver.intact.pressures, solver.needs, ~solver.intact.cut_off
        short = wanted & live & (pressures < needs.required)
        lowest = np.where(wanted & ~short, needs.required, solver.floors + BELOW_ZERO)
        # Pressures are given as zero where they are lower, so such a junction has no known room.
        self._room = np.where(live, np.where(pressures > 0, pressures - lowest, 0.0), np.inf)
        self._room[np.isinf(lowest)] = np.inf
        self._short = np.flatnonzero(short)
        self._above = (pressures - needs.minimum)[short]
        self._ranges, self._shares = (needs.required - needs.minimum)[short], shares[short]
        self._rates = self._rates_at(0.0)

    def _rates_at(self, changes: Floats | float) -> Floats:
        shares = np.clip((self._above + changes) / self._ranges, 0, 1)
        return np.asarray(shares**self._solver.exponent)

    def _watch_switches(
        self, kit: Toolkit, status: Floats, settings: Floats, falls: Floats, active: Mask
    ) -> None:
        """How far each flow, fall of head and pressure may move before something switches."""
        solver, network, flows = self._solver, self._solver.network, np.abs(self._flows)
        kinds, stores = network.link_types, network.junctions + np.flatnonzero(network.is_tank)
        tanks = solver.tanks
        limited = stores[np.minimum(tanks.usual - tanks.lowest, tanks.highest - tanks.usual) < 1e-2]
        one_way = np.isin(network.starts, limited) | np.isin(network.ends, limited)
        one_way |= ~np.isin(kinds, [EN.EN_PIPE, EN.EN_TCV])
        of_flow = np.where(one_way, np.where(network.is_pump, flows / 2, flows), np.inf)
        limiting = (kinds == EN.EN_FCV) & ~active & (settings > 0)
        of_flow[limiting] = np.minimum(flows, settings * network.flow_unit - flows)[limiting]
        waiting = (status <= SHUT) & solver.reach.usable
        self._gaps = np.flatnonzero(active | waiting)
        self._gap_room = np.where(network.is_pump, 0, np.abs(falls))[self._gaps] + _HAIR

        marks = [
            (
                network.ends[link] if kinds[link] == EN.EN_PRV else network.starts[link],
                settings[link],
            )
            for link in np.flatnonzero(np.isin(kinds, [EN.EN_PRV, EN.EN_PSV]) & ~active)
        ]
        controls = range(1, kit("getcount", EN.EN_CONTROLCOUNT) + 1)
        self._switches = [kit("getcontrol", index)[3:] for index in controls]
        self._switches = [
            (node - 1, at) for node, at in self._switches if 0 < node <= network.junctions
        ]
        self._blind = False
        for _, _, (_, kind, index, variable, _, _, value) in premises(kit):
            at_junction = kind == EN.EN_R_NODE and index <= network.junctions
            if at_junction and variable == EN.EN_R_PRESSURE:
                self._switches.append((index - 1, value))
            elif variable == EN.EN_R_FLOW:
                gap = abs(flows[index - 1] - value * network.flow_unit)
                of_flow[index - 1] = min(of_flow[index - 1], gap)
            elif kind == EN.EN_R_LINK:
                of_flow[index - 1] = min(of_flow[index - 1], flows[index - 1])
            elif at_junction or variable in (EN.EN_R_DEMAND, EN.EN_R_FILLTIME, EN.EN_R_DRAINTIME):
                self._blind = True
        marks = [mark for mark in marks + self._switches if mark[0] < network.junctions]
        self._marked = np.array([node for node, _ in marks], dtype=np.int64)
        self._mark_room = np.abs(solver.intact.pressures[self._marked] - [at for _, at in marks])
        self._gauged = np.flatnonzero(np.isfinite(of_flow))
        self._flow_room = of_flow[self._gauged] + _TRICKLE
        self._plain[self._gauged] = False

    def _factorise(self, emitted: Floats) -> None:
        """An active pressure valve fixes one head, and its flow is unknown instead."""
        solver, network = self._solver, self._solver.network
        links, junctions = np.arange(network.links), network.junctions
        incidence = coo_array(
            (
                np.repeat([1.0, -1.0], network.links),
                (np.tile(links, 2), np.concatenate([network.starts, network.ends])),
            ),
            shape=(network.links, network.nodes),
        ).tocsr()[:, :junctions]
        self._outflows = csr_array(incidence.T)
        # Emitters and starved demands give way as pressure falls, which is left out to be safe.
        self._drawn = np.where(solver.demands < 0, solver.demands, solver.intact.delivered)
        self._drawn = self._drawn + (0 if solver.by_emitters else emitted)
        matrix = incidence.T @ diags_array(self._conductances) @ incidence
        matrix = matrix + diags_array(np.full(junctions, _LEAK))
        if len(valves := self._valves):
            reducing = network.link_types[valves] == EN.EN_PRV
            fixed = np.where(reducing, network.ends[valves], network.starts[valves])
            pins = coo_array(
                (np.ones(len(valves)), (np.arange(len(valves)), fixed)),
                shape=(len(valves), junctions),
            )
            matrix = block_array([[matrix, incidence[valves].T], [pins, None]])
        try:
            self._factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, relax=1)
        except RuntimeError:  # singular
            self._blind = True

    def _response(self, inflows: Floats) -> tuple[Floats, Floats]:
        """The change of each node's head, and of each active valve's flow."""
        junctions = self._solver.network.junctions
        given = np.zeros(junctions + len(self._valves))
        given[:junctions] = inflows[:junctions]
        found, heads = self._factors.solve(given), np.zeros(self._solver.network.nodes)
        heads[:junctions] = found[:junctions]
        return heads, found[junctions:]

    def __call__(self, closed: Ints, cut: Ints) -> bool:
        """``cut`` lists the junctions that the closure cuts off."""
        if self._blind or len(closed) != 1 or not self._plain[link := closed[0]]:
            return False
        start, end, flow = self._starts[link], self._ends[link], self._flows[link]
        inflows = np.zeros(self._solver.network.nodes)
        inflows[start], inflows[end] = 1.0, -1.0
        if len(cut):
            # A branch: the rest of the network is only spared its demand.
            inside = [node for node in (start, end) if node in cut]
            if len(inside) != 1 or any(node in cut for node, _ in self._switches):
                return False
            if abs(abs(self._drawn[cut].sum()) - abs(flow)) > 0.01 * abs(flow) + _TRICKLE:
                return False
            inflows[inside[0]] = 0.0
        unit, through_valves = self._response(inflows)
        elsewhere = 1.0 if len(cut) else 1 - self._conductances[link] * (unit[start] - unit[end])
        if elsewhere < 1e-8:
            return False
        first = unit * (flow / elsewhere)
        diverted = self._conductances * (first[self._starts] - first[self._ends])
        diverted[self._valves], diverted[link] = through_valves * (flow / elsewhere), 0.0
        if (_CAUTION * np.abs(diverted[self._gauged]) > self._flow_room).any():
            return False

        after = self._flows + diverted
        excess = self._resistances * after * np.abs(after) - self._losses - self._slopes * diverted
        step = self._response(self._outflows @ (self._conductances * excess))[0]
        if not len(cut):
            step += unit * (self._conductances[link] * (step[start] - step[end]) / elsewhere)
        second = first + step
        first[cut] = second[cut] = 0.0
        return self._within_bounds(_CAUTION * first, _CAUTION * second)

    def _within_bounds(self, first: Floats, second: Floats) -> bool:
        if (-np.minimum(first, second)[: len(self._room)] > self._room).any():
            return False
        tails, heads = self._starts[self._gaps], self._ends[self._gaps]
        for changes in (first, second):
            lost = self._rates - self._rates_at(changes[self._short])
            if (
                (lost > _OF_A_JUNCTION).any()
                or (np.abs(lost) * self._shares).sum() > _OF_ALL
                or (np.abs(changes[tails] - changes[heads]) > self._gap_room).any()
                or (np.abs(changes[self._marked]) > self._mark_room).any()
            ):
                return False
        return True


def _resistances(
    kit: Toolkit, network: Network, flows: Floats, falls: Floats, settings: Floats
) -> tuple[Floats, Floats]:
    """For each link, r in a head loss of r·q², and the slope of its head loss. A pump has only that."""
    roughness, minor = (
        kit.of_links(each)[: network.links] for each in (EN.EN_ROUGHNESS, EN.EN_MINORLOSS)
    )
    diameters = np.where(network.is_pump, 1.0, network.diameters_mm / 1000)
    areas, roughness = np.pi * diameters**2 / 4, np.where(network.is_pipe, roughness, 1.0)
    q, form = np.maximum(np.abs(flows), _SLOWEST * areas), kit("getoption", EN.EN_HEADLOSSFORM)
    if form == EN.EN_HW:
        per_metre = 10.667 / (roughness**1.852 * diameters**4.871 * q**0.148)
    elif form == EN.EN_DW:
        reynolds = q / areas * diameters / _VISCOSITY
        relative = roughness * network.length_unit / 1000 / diameters
        friction = 0.25 / np.log10(relative / 3.7 + 5.74 / reynolds**0.9) ** 2
        per_metre = np.maximum(friction, 64 / reynolds) / (2 * _GRAVITY * diameters * areas**2)
    else:
        per_metre = 10.3 * roughness**2 / diameters**5.333
    minor = np.where(network.link_types == EN.EN_TCV, np.maximum(settings, minor), minor)
    resistances = per_metre * network.lengths + minor / (2 * _GRAVITY * areas**2)
    resistances = np.where(
        network.is_pipe, resistances, np.maximum(resistances, np.abs(falls) / q**2)
    )
    slopes = 2 * resistances * q
    for pump in np.flatnonzero(network.is_pump).tolist():
        slopes[pump] = max(
            abs(falls[pump]) / max(flows[pump], _TRICKLE), _steepest(kit, network, pump)
        )
    return resistances * ~network.is_pump, slopes


def _steepest(kit: Toolkit, network: Network, pump: int) -> float:
    """Of a pump's curve, and to be safe no less than a parabola's through its points."""
    if not (curve := kit("getheadcurveindex", pump + 1)):
        return 0.0
    points = range(1, kit("getcurvelen", curve) + 1)
    q, h = np.array([kit("getcurvevalue", curve, point) for point in points]).T
    slope = h[0] / q[0] if len(q) == 1 else np.max(-np.diff(h) / np.diff(q))
    return float(2 * slope * network.length_unit / network.flow_unit)
