"""What a fit found, as comparisons between groups of pipes that are alike in everything else."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Mask
from mainsight.data.expressions import as_text
from mainsight.models.estimates import Z_95
from mainsight.models.hierarchical.bases import Curve, Levels, places_among
from mainsight.models.hierarchical.facts import DIAMETER, LAID, LENGTH, MATERIAL, OWN, ZONE, Facts
from mainsight.models.hierarchical.mixed import Problem, Solution
from mainsight.models.hierarchical.structure import LENGTH_POWER, Evidence, Part

ERA, UNDATED, SMALLER, LEVEL, HIGHER = "era", "undated", "smaller", "level", "higher"
_FEWEST_BREAKS, _LEAST_SHARE, _MOST_CURVES, _MOST_LEVELS = 10, 0.02, 4, 15
_ERA_YEARS = 10


@dataclass(frozen=True)
class Ratio:
    """How many times as often one group breaks as another, with its 95% limits."""

    kind: str
    subject: str
    """A material, or the name of a covariate."""
    detail: Any
    """The years of an era, a size, or a level."""
    ratio: float
    low: float
    high: float

    @property
    def is_clear(self) -> bool:
        return self.low > 1.05 or self.high < 1 / 1.05


@dataclass(frozen=True)
class Profile:
    """Breaks per metre along one fact, against the average of the same pipes."""

    name: str
    material: str
    x: list[float]
    ratio: list[float]
    low: list[float]
    high: list[float]


@dataclass(frozen=True)
class Findings:
    ratios: Sequence[Ratio] = ()
    profiles: Sequence[Profile] = ()

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "Findings":
        return cls(
            [Ratio(**each) for each in saved["ratios"]],
            [Profile(**each) for each in saved["profiles"]],
        )


@dataclass(frozen=True, eq=False)
class _Effect:
    part: Part
    values: Floats
    covariance: Floats
    weights: Floats
    """Of each pipe, in an average."""

    def average(self, pipes: Mask) -> Floats:
        weights = self.weights * pipes
        return np.asarray(self.part.design.T @ weights / weights.sum())

    def limits(self, contrasts: Floats) -> Floats:
        """The ratio, its low and its high, for each row."""
        errors = np.sqrt(np.maximum(np.sum(contrasts @ self.covariance * contrasts, axis=-1), 0))
        return np.asarray(
            np.exp(contrasts @ self.values + np.multiply.outer([0, -Z_95, Z_95], errors))
        )

    def against(self, pipes: Mask, among: Mask, *about: Any) -> list[Ratio]:
        """These pipes against the others of ``among``, unless either are too few to speak of."""
        own, whole = self.weights @ (pipes & among), self.weights @ among
        if (
            not whole
            or min(own, whole - own) < _LEAST_SHARE * whole * (about[0] == ERA) + 1e-9 * whole
        ):
            return []
        contrast = self.average(pipes & among) - self.average(~pipes & among)
        return [Ratio(*about, *self.limits(contrast).tolist())]


def explain(
    parts: Sequence[Part], problem: Problem, found: Solution, evidence: Evidence
) -> Findings:
    ratios: list[Ratio] = []
    profiles: list[Profile] = []
    facts, first = evidence.facts, 0
    everyone = np.ones(len(evidence.breaks), dtype=bool)
    materials = (
        dict(_commonest(facts, MATERIAL, evidence)) if facts.values(MATERIAL).count() else {}
    )
    for part in parts:
        basis, cells = part.basis, problem.cells[first : first + part.design.shape[1]]
        first += part.design.shape[1]
        if not isinstance(basis, Curve) and not (basis.name == ZONE or basis.name.startswith(OWN)):
            continue
        effect = _Effect(
            part, cells @ found.values, cells @ (cells @ found.covariance).T, evidence.exposure
        )
        if isinstance(basis, Levels):
            for level, pipes in _commonest(facts, basis.name, evidence):
                ratios += effect.against(pipes, everyone, LEVEL, basis.name, level)
        elif isinstance(basis, Curve):
            groups = dict(list(materials.items())[:_MOST_CURVES]) if basis.materials else {}
            for material, pipes in (groups or {"": everyone}).items():
                profiles += _profile(effect, basis, facts, material, pipes)
            ratios += _along(effect, basis, facts, materials)
    return Findings(ratios, profiles)


def _commonest(facts: Facts, name: str, evidence: Evidence) -> Iterator[tuple[str, Mask]]:
    """The levels with most breaks, as the user spells them, and their pipes."""
    keys = facts.keys(name).fill_null("")
    table = pl.DataFrame(
        {"key": keys, "label": as_text(facts.values(name)), "breaks": evidence.breaks}
    )
    levels = table.group_by("key").agg(pl.col("label").min(), pl.col("breaks").sum())
    levels = levels.sort("breaks", "key", descending=True).head(_MOST_LEVELS)
    levels = levels.filter((pl.col("breaks") >= _FEWEST_BREAKS) | (pl.len() == 2))
    places = places_among(keys, levels["key"].to_list())
    for number, label in enumerate(levels["label"]):
        yield label or "", places == number


def _profile(
    effect: _Effect, basis: Curve, facts: Facts, material: str, pipes: Mask
) -> list[Profile]:
    pipes = pipes & np.isfinite(facts.numbers(basis.name))
    if not effect.weights @ pipes > 0:
        return []
    average = effect.average(pipes)
    row = int(average.reshape(basis.shape).sum(axis=1).argmax()) * basis.shape[1]
    # Knots with next to no pipes would be drawn from their neighbours alone.
    used = np.flatnonzero(average[row : row + len(basis.knots)] > 0.002)
    if len(used) < 2:
        return []
    knots, limits = np.array(basis.knots), effect.limits(np.eye(len(average))[row + used] - average)
    if basis.name == LENGTH:
        limits *= np.exp((LENGTH_POWER - 1) * (knots[used] - average[: len(knots)] @ knots))
    x = np.exp(knots[used]) if basis.name in (DIAMETER, LENGTH) else knots[used]
    return [Profile(basis.name, material, x.round(6).tolist(), *limits.tolist())]


def _along(
    effect: _Effect, basis: Curve, facts: Facts, materials: Mapping[str, Mask]
) -> list[Ratio]:
    values = facts.numbers(basis.name)
    known, found = np.isfinite(values), []
    everyone = np.ones(len(values), dtype=bool)
    if basis.name == LAID:
        found += effect.against(~known, everyone, UNDATED, "", None)
        for material, pipes in materials.items():
            found += effect.against(pipes, everyone, LEVEL, MATERIAL, material)
        for material, pipes in (
            dict(list(materials.items())[:_MOST_CURVES]) or {"": everyone}
        ).items():
            found += _worst_era(effect, basis, material, pipes & known)
    elif basis.name != LENGTH and known.any():
        middle = float(np.quantile(values[known], 0.5, method="lower"))
        middle = middle if middle < values[known].max() else float(values[known].min())
        if basis.name == DIAMETER:
            # Among pipes of one material, which the other effects would otherwise stand in for.
            for material, pipes in list((materials or {"": everyone}).items())[:2]:
                own = values[pipes & known]
                half = float(np.quantile(own, 0.5, method="lower")) if len(own) else middle
                found += effect.against(
                    values <= half, pipes & known, SMALLER, material, round(np.exp(half))
                )
        else:
            found += effect.against(values > middle, known, HIGHER, basis.name, middle)
    return found


def _worst_era(effect: _Effect, basis: Curve, material: str, pipes: Mask) -> list[Ratio]:
    """The ten years that stand out most surely from the rest of that material."""
    rows = np.flatnonzero(pipes)
    own = _Effect(
        Part(basis, effect.part.design[rows], []),
        effect.values,
        effect.covariance,
        effect.weights[rows],
    )
    # The design gives back each pipe's year.
    years = own.part.design @ np.tile([*basis.knots, 0], basis.shape[0])
    every = np.ones(len(rows), dtype=bool)
    eras = [
        ratio
        for first in map(round, basis.knots[:-1])
        for ratio in own.against(
            (years >= first - 0.01) & (years < first + _ERA_YEARS - 0.01),
            every,
            ERA,
            material,
            [first, first + _ERA_YEARS - 1],
        )
    ]
    return [max(eras, key=lambda each: each.low)] if eras else []
