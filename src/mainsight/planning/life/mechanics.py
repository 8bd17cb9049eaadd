"""Loads on a buried iron pipe, its stresses, and the wall that it needs. Forces are in N, and sizes in mm.

Each function takes the columns of ``pipes``, as arrays that broadcast against each other.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mainsight.data.arrays import Floats
from mainsight.notices import marked

Pipes = Mapping[str, Floats]
MODES = (marked("burst"), marked("crushing"), marked("beam"))
_MPA_PER_METRE = 9.80665e-3
_IRON, _WATER = 70.6e-6, 9.80665e-6
"""N/mm³."""


@dataclass(frozen=True)
class Loads:
    """The first four in N/mm, which is kN/m."""

    earth: Floats
    frost: Floats
    traffic: Floats
    own_weight: Floats
    pressure_mpa: Floats
    surge_mpa: Floats
    cooling_c: Floats


def loads_on(pipes: Pipes, severity: Pipes | None = None) -> Loads:
    """``severity`` has a factor on each variable load: traffic, frost, temperature and surge."""
    factor = severity or dict.fromkeys(["traffic", "frost", "temperature", "surge"], np.ones(1))
    bore, wall, depth = pipes["diameter"], pipes["wall_mm"], pipes["depth_m"]
    outside_m = (bore + 2 * wall) / 1000
    width, friction = np.maximum(pipes["trench_width_m"], outside_m), 2 * pipes["soil_k_mu"]
    # A rigid pipe carries Marston's trench load. A flexible one sheds all but the prism above it.
    trench = -np.expm1(-friction * depth / width) / friction * width**2
    earth = pipes["soil_weight_kn_m3"] * np.where(
        pipes["material_rigid"], trench, depth * outside_m
    )
    # Boussinesq's pressure under a wheel, taken over the pipe's whole width.
    wheel = (
        pipes["road_wheel_kn"] * pipes["pavement_impact"] * 3 / (2 * np.pi * depth**2) * outside_m
    )
    return Loads(
        earth=earth,
        frost=earth * pipes["climate_frost"] * pipes["soil_frost"] * factor["frost"],
        traffic=wheel * factor["traffic"],
        own_weight=np.pi * (_IRON * (bore + wall) * wall + _WATER * bore**2 / 4),
        pressure_mpa=pipes["pressure_m"] * _MPA_PER_METRE,
        surge_mpa=pipes["surge_m"] * _MPA_PER_METRE * factor["surge"],
        cooling_c=pipes["climate_cooling_c"] * factor["temperature"],
    )


@dataclass(frozen=True)
class Stresses:
    """In MPa, for a wall of 1 mm.

    The ring's falls with the square of the wall, and the thermal not at all.
    """

    hoop: Floats
    ring: Floats
    bending: Floats
    poisson: Floats
    thermal: Floats

    def at(self, wall: Floats) -> "Stresses":
        return Stresses(
            self.hoop / wall,
            self.ring / wall**2,
            self.bending / wall,
            self.poisson / wall,
            self.thermal,
        )


def _side_support(pipes: Pipes) -> Floats:
    """What the soil beside a flexible pipe takes from its ring's moment (AWWA C150).

    Pits are local, so the ring deflects as one of the whole wall.
    """
    slender = (pipes["diameter"] / pipes["wall_mm"] + 1) ** 3
    soil = pipes["bedding_support_mpa"] * slender
    return np.asarray(
        pipes["bedding_deflection"] * soil / (8 * pipes["material_modulus_mpa"] + 0.732 * soil)
    )


def load_cases(pipes: Pipes, loads: Loads) -> dict[str, Stresses]:
    """A lorry and a surge are both brief, and are not taken to coincide (AWWA C101)."""
    middle, restraint = pipes["diameter"] + pipes["wall_mm"], pipes["joint_restraint"]
    ring_moment = pipes["bedding_moment"] - np.where(
        pipes["material_rigid"], 0, _side_support(pipes)
    )

    def stresses(vertical: Floats, pressure: Floats) -> Stresses:
        hoop = pressure * middle / 2
        moment = (
            (vertical + loads.own_weight)
            * (1000 * pipes["unsupported_m"]) ** 2
            / pipes["joint_span"]
        )
        return Stresses(
            hoop=hoop,
            ring=3 * ring_moment * vertical * middle,
            bending=moment / (np.pi * middle**2 / 4),
            poisson=restraint * pipes["material_poisson"] * hoop,
            thermal=restraint
            * pipes["material_modulus_mpa"]
            * pipes["material_expansion_per_c"]
            * loads.cooling_c,
        )

    lasting = loads.earth + loads.frost
    return {
        "traffic": stresses(lasting + loads.traffic, loads.pressure_mpa),
        "surge": stresses(lasting, loads.pressure_mpa + loads.surge_mpa),
    }


def safety_factors(pipes: Pipes, wall: Floats) -> dict[str, Floats]:
    """By how much the usual loads could grow, for each mode, with this much wall left."""
    tensile, rupture, found = pipes["material_tensile_mpa"], pipes["material_rupture_mpa"], []
    for case in load_cases(pipes, loads_on(pipes)).values():
        stress = case.at(np.maximum(wall, 1e-9))
        hoop, ring = stress.hoop / tensile, stress.ring / rupture
        # Schlick: pressure and crushing together break a ring when hoop + ring² reaches 1.
        together = (hoop + np.sqrt(hoop**2 + 4 * ring**2)) / 2
        found.append(
            [hoop, ring, together, (stress.bending + stress.poisson + stress.thermal) / tensile]
        )
    with np.errstate(divide="ignore"):
        factors = np.where(wall > 0, 1 / np.max(found, axis=0), 0.0)
    return dict(zip(("burst", "crushing", "burst_and_crushing", "beam"), factors, strict=True))


def wall_needed(pipes: Pipes, loads: Loads) -> tuple[Floats, Floats]:
    """The wall at which the first safety factor falls to 1, and its place in ``MODES``."""
    tensile, walls, modes = pipes["material_tensile_mpa"], [], []
    for case in load_cases(pipes, loads).values():
        hoop, ring = case.hoop / tensile, case.ring / pipes["material_rupture_mpa"]
        wall = hoop + np.sqrt(ring)
        for _ in range(6):  # Newton's method on hoop / t + (ring / t²)² = 1, from above
            wall = wall - (wall**4 - hoop * wall**3 - ring**2) / (4 * wall**3 - 3 * hoop * wall**2)
        beam = (case.bending + case.poisson) / np.maximum(tensile - case.thermal, 1e-9)
        walls.append(np.maximum(wall, beam))
        modes.append(np.where(beam > wall, 2, hoop / wall < 0.5))
    return np.maximum(walls[0], walls[1]), np.where(walls[0] >= walls[1], modes[0], modes[1])


def pit_depths(pipes: Pipes, age: Floats) -> tuple[Floats, Floats]:
    """Outside and inside: d = a·t^n, on a clock that runs slow while a coating or a lining lasts."""

    def depth(medium: str, cover: str) -> Floats:
        covered = np.clip(age - pipes[f"{cover}_from_age"], 0, pipes[f"{cover}_life_years"])
        return np.asarray(
            pipes["material_pitting"]
            * pipes[f"{medium}_a"]
            * (age - (1 - pipes[f"{cover}_pace"]) * covered) ** pipes[f"{medium}_n"]
        )

    return depth("soil", "coating"), depth("water", "lining")
