"""The pipes' lengths beside their lines: each is a check on the unit of the other."""

import numpy as np

from mainsight.data.anomalies import Ledger
from mainsight.data.arrays import Floats
from mainsight.data.geometry import Shapes
from mainsight.data.screening import Rows
from mainsight.formats.cells.unit_checks import withdraw_doubts
from mainsight.formats.cells.units import METRES
from mainsight.notices import Notice
from mainsight.text import quoted

_FOOT = METRES["ft"]
_LONGEST_BLOCK = 400.0
"""A GIS cuts mains at junctions, so nine in ten are shorter than this many metres."""


def column_stands(pipes: Rows, shapes: Shapes, measured: Floats, unit: str | None) -> bool:
    """False if the column of lengths is merely the GIS's own measure, in units that are not metres."""
    ledger, given = pipes.ledger, pipes.table["length"].to_numpy()
    column = quoted(ledger.columns["length"])
    comparable = (given > 0) & (measured > 0)
    if not comparable.any() or (unit and shapes.crs):
        return True
    to_ground = float(np.median(given[comparable] / measured[comparable]))
    agree = abs(to_ground - 1) <= 0.02
    if shapes.crs is None:
        if abs(to_ground / _FOOT - 1) < 0.1:
            ledger.warnings.append(
                Notice.warning(
                    "geometry-in-feet",
                    "{file}: beside {column}, the geometry seems to be drawn in feet, and it has "
                    "no coordinate system. Distances between pipes were taken for metres. Give "
                    "its system with {setting:data.crs}.",
                    file=ledger.file,
                    column=column,
                )
            )
        elif agree and not unit and _long_for_metres(given[comparable]):
            withdraw_doubts(ledger)
            ledger.warnings.append(
                Notice.warning(
                    "lengths-may-be-feet",
                    "{file}: {column} is in the units of a map with no coordinate system. Metres "
                    "were assumed, but the pipes are then long for mains. If they are in feet, "
                    "give {setting:data.crs} or {setting:data.length_unit=ft}.",
                    file=ledger.file,
                    column=column,
                )
            )
    elif agree:
        withdraw_doubts(ledger)
    elif abs(np.median(given[comparable] / shapes.drawn_lengths()[comparable]) - 1) <= 0.001:
        withdraw_doubts(ledger)
        ledger.notes.append(
            Notice.note(
                "lengths-in-map-units",
                "{file}: {column} is in the map's units, not in ground metres.",
                file=ledger.file,
                column=column,
            )
        )
        return False
    if not unit and abs(to_ground * _FOOT - 1) < 0.1:
        withdraw_doubts(ledger)
        ledger.warnings.append(
            Notice.warning(
                "lengths-may-be-feet",
                "{file}: {column} is {ratio:.2f} times the length of the geometry. If it is in "
                "feet, give {setting:data.length_unit=ft}.",
                file=ledger.file,
                column=column,
                ratio=to_ground,
            )
        )
    return True


def drawn_in_metres(drawn: Floats, unit: str | None, ledger: Ledger) -> Floats:
    """The lengths of lines that have no coordinate system."""
    if unit is not None:
        ledger.read_in["length"] = unit
    if unit == "m":
        return drawn
    if unit is not None:
        said = Notice.warning(
            "measured-in-given-unit",
            "{file}: the geometry has no coordinate system. Lengths were measured in {unit}, but "
            "distances between pipes were taken for metres. Give its system with "
            "{setting:data.crs}.",
            file=ledger.file,
            unit=unit,
        )
    elif _long_for_metres(drawn[drawn > 0]):
        said = Notice.warning(
            "lengths-may-be-feet",
            "{file}: the geometry has no coordinate system, and was measured as metres, but the "
            "pipes are then long for mains. If it is in feet, give {setting:data.crs} or "
            "{setting:data.length_unit=ft}.",
            file=ledger.file,
        )
    else:
        said = Notice.warning(
            "measured-without-crs",
            "{file}: the geometry has no coordinate system, and was measured as metres. If "
            "it is in feet, give its system with {setting:data.crs}.",
            file=ledger.file,
        )
    ledger.warnings.append(said)
    return drawn * METRES[unit or "m"]


def _long_for_metres(lengths: Floats) -> bool:
    return len(lengths) >= 10 and bool(np.percentile(lengths, 90) > _LONGEST_BLOCK)
