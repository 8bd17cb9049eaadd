"""Likelihoods that are written with jets."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mainsight.data.arrays import Floats, Ints
from mainsight.models.likelihood.jets import Jet, Value, pair
from mainsight.models.likelihood.terms import Block, Shape, Terms

LEVEL = "(level)"
"""The variable for a row's predictor η; in a model with α, for ln α + η, which saves work."""


def shape_jets(shapes: Sequence[Shape], values: Floats) -> dict[str, Jet]:
    """A shape that is fixed needs no derivatives, unless its value is reached by extension."""
    return {
        shape.name: Jet(value)
        if shape.fixed is not None and shape.fixed >= shape.smallest
        else Jet.variable(shape.name, value)
        for shape, value in zip(shapes, values, strict=True)
    }


@dataclass(frozen=True)
class Part:
    """Terms of a log-likelihood: one for each row of the block, or for each of ``rows``."""

    terms: Jet
    rows: Ints | None = None


@dataclass(frozen=True)
class Prepared:
    """What one evaluation computes once for all blocks."""

    shapes: Mapping[str, Jet]
    shared: Any = None


class JetBlock(Block):
    @abstractmethod
    def parts(self, prepared: Prepared, level: Jet) -> list[Part]: ...

    def terms(self, prepared: Prepared, predictor: Floats) -> Terms:
        names, size = list(prepared.shapes), len(predictor)
        alpha = prepared.shapes.get("alpha")
        level = predictor if alpha is None else predictor + np.log(alpha.value)
        parts = self.parts(prepared, Jet.variable(LEVEL, level))

        def entries(order: str, key: Any) -> list[tuple[Value, Part]]:
            found = [(getattr(part.terms, order).get(key), part) for part in parts]
            return [
                (np.broadcast_to(v, np.shape(p.terms.value)), p) for v, p in found if v is not None
            ]

        def summed(order: str, key: Any) -> float:
            return float(sum(values.sum() for values, _ in entries(order, key)))

        def by_row(order: str, key: Any) -> Floats:
            result = np.zeros(size)
            for values, part in entries(order, key):
                result += values if part.rows is None else np.bincount(part.rows, values, size)
            return result

        gradient = np.array([summed("first", name) for name in names])
        hessian = np.zeros((len(names), len(names)))
        for row, column in zip(*np.triu_indices(len(names)), strict=True):
            hessian[row, column] = hessian[column, row] = summed(
                "second", pair(names[row], names[column])
            )
        slope, curvature = by_row("first", LEVEL), by_row("second", (LEVEL, LEVEL))
        cross = np.reshape(
            [by_row("second", pair(name, LEVEL)) for name in names], (len(names), size)
        )
        if alpha is not None:  # the level moves with α too
            at, inverse = names.index("alpha"), 1 / alpha.value
            moved = cross.sum(axis=1) * inverse
            hessian[at] += moved
            hessian[:, at] += moved
            hessian[at, at] += (curvature.sum() - slope.sum()) * inverse**2
            gradient[at] += slope.sum() * inverse
            cross[at] += curvature * inverse
        value = float(sum(np.sum(part.terms.value) for part in parts))
        return Terms(value, gradient, hessian, slope, curvature, cross)
