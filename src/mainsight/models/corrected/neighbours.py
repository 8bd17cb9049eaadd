"""Sums over the pipes around each pipe, the pipe itself left out."""

from dataclasses import dataclass

import numpy as np

from mainsight.data.arrays import Floats, Ints
from mainsight.data.expressions import as_text, evaluate, level_key
from mainsight.data.inventory import Inventory

SCALES = {"street": 100.0, "block": 250.0, "quarter": 600.0, "district": 1500.0}
"""The sides, in metres, of the squares within which pipes are neighbours."""
# Four shifted grids blur each other's edges, and cost the same however dense the network.
_SHIFTS = ((0.0, 0.0), (0.25, 0.75), (0.5, 0.5), (0.75, 0.25))


@dataclass(frozen=True)
class Neighbourhood:
    cells: list[Ints]
    """For each grid, each pipe's cell; 0 for a pipe whose place is unknown."""

    def around(self, values: Floats) -> Floats:
        sums = [(np.bincount(cell, values)[cell] - values) * (cell > 0) for cell in self.cells]
        return np.asarray(np.maximum(0, np.mean(sums, axis=0)))


def neighbourhoods(inventory: Inventory, zone: str | None) -> dict[str, Neighbourhood]:
    """From the geometry at four scales, and from a column of zones."""
    found = {}
    if inventory.shapes is not None and inventory.shapes.present.any():
        centres = inventory.shapes.centres()
        found = {
            name: Neighbourhood([_cells(centres / side + s) for s in _SHIFTS])
            for name, side in SCALES.items()
        }
    if zone is not None:
        zones = level_key(as_text(evaluate(zone, inventory.scope))).rank("dense").fill_null(0)
        found["zone"] = Neighbourhood([zones.to_numpy().astype(np.int32)])
    return found


def _cells(points: Floats) -> Ints:
    known = np.isfinite(points).all(axis=1)
    x, y = np.floor(points[known]).astype(np.int64).T
    cells = np.zeros(len(points), dtype=np.int32)
    cells[known] = np.unique(x * 2**31 + y, return_inverse=True)[1] + 1
    return cells
