"""Giving a break that has a place but no pipe id to the nearest pipe in service that day."""

import numpy as np
import polars as pl

from mainsight.data.geometry import Shapes, only_where
from mainsight.data.inventory import NEVER, day_numbers
from mainsight.data.screening import Rows
from mainsight.errors import InputError
from mainsight.notices import Notice, count, phrase

NEAR_TIE_METRES = 2.0


def note_unstated_system(breaks: Rows, places: Shapes, lines: Shapes) -> None:
    """Places with no coordinate system are taken to be in the pipes', if they lie anywhere near."""
    import shapely

    network = shapely.box(*shapely.total_bounds(lines.geometries))
    around = network.buffer(network.length / 2)
    file = breaks.ledger.file
    if shapely.intersects(around, places.geometries).any():
        breaks.ledger.notes.append(
            Notice.note(
                "breaks-crs-assumed",
                "{file} states no coordinate system, and was taken to be in that of the pipes.",
                file=file,
            )
        )
        return
    problem = Notice.warning(
        "breaks-without-crs",
        "{file} states no coordinate system, and its coordinates are not in that of the pipes, so "
        "breaks cannot be placed on pipes. Give their system with {setting:data.breaks_crs}, and "
        "check that x and y are not swapped.",
        file=file,
    )
    if not breaks.table["pipe"].count():
        raise InputError(Notice.of(problem, problem.code, "error"))
    breaks.ledger.warnings.append(problem)


def snap_breaks(breaks: Rows, pipes: Rows, tolerance: float) -> None:
    """Pipes that were set aside take part: their breaks must not move to a neighbour."""
    if breaks.shapes is None or pipes.shapes is None:
        return
    ledger, table = breaks.ledger, breaks.table
    dated_without_id = (table["pipe"].is_null() & table["date"].is_not_null()).to_numpy()
    wanted = dated_without_id & ledger.kept & breaks.shapes.present
    if not wanted.any():
        return
    nearest = _nearest(breaks, pipes, np.flatnonzero(wanted), tolerance)
    found = pl.DataFrame({"row": np.arange(table.height)})
    found = found.join(nearest, on="row", how="left", maintain_order="left")
    breaks.table = table.with_columns(
        pipe=pl.coalesce("pipe", found["id"]), snap_distance_m=found["metres"]
    )

    placed = found["id"].is_not_null()
    tied = (found["next_metres"] - found["metres"] < NEAR_TIE_METRES).fill_null(False)
    distance = found["metres"].round(1).cast(pl.String) + " m"
    rival = (
        distance
        + "; "
        + found["next_id"]
        + " at "
        + found["next_metres"].round(1).cast(pl.String)
        + " m"
    )
    reason = phrase("it has no pipe id, and went to the nearest pipe in service")
    ledger.record(placed & ~tied, "C.1", reason, pipe_ids=found["id"], values=distance)
    ledger.record(
        tied,
        "C.1",
        phrase("{reason}, in a near tie", reason=reason),
        pipe_ids=found["id"],
        values=rival,
    )
    reason = phrase(
        "it has no pipe id, and no pipe in service is within {metres:g} m", metres=tolerance
    )
    ledger.set_aside(wanted & ~placed.to_numpy(), "C.1", reason)
    if nearest.height:
        ledger.notes.append(
            Notice.note(
                "breaks-snapped",
                "{breaks} without a pipe id went to the nearest pipe, typically {metres:.1f} m "
                "away; {ties:,} in a near tie.",
                breaks=count(nearest.height, "break"),
                metres=np.median(nearest["metres"].to_numpy()),
                ties=tied.sum(),
            )
        )
    if nearest.height < 0.5 * wanted.sum():
        ledger.warnings.append(
            Notice.warning(
                "breaks-far-from-pipes",
                "Most breaks without a pipe id are over {metres:g} m from any pipe in service. "
                "Check {setting:data.crs} and {setting:data.breaks_crs}, and that x and y are not "
                "swapped, or widen {setting:data.snap_tolerance}.",
                metres=tolerance,
            )
        )


def _nearest(breaks: Rows, pipes: Rows, rows: np.ndarray, tolerance: float) -> pl.DataFrame:
    """For each break with a pipe in reach: the nearest two, and how far they are."""
    import shapely

    assert breaks.shapes is not None
    assert pipes.shapes is not None
    plane = pipes.shapes.in_metres
    points = breaks.shapes.take(rows).to(plane.crs).geometries
    lines = only_where(shapely.get_dimensions(plane.geometries) == 1, plane.geometries)
    reach = tolerance + NEAR_TIE_METRES
    point, line = shapely.STRtree(lines).query(points, predicate="dwithin", distance=reach)

    day = day_numbers(breaks.table["date"])[rows[point]]
    installed, removed = (day_numbers(pipes.table[role])[line] for role in ("installed", "removed"))
    in_service = ((installed < day) | (installed == NEVER)) & (day <= removed)
    pairs = pl.DataFrame(
        {
            "row": rows[point],
            "id": pipes.table["id"].gather(line),
            "metres": shapely.distance(points[point], lines[line]).round(6),
        }
    )
    pairs = pairs.filter(in_service).drop_nulls().sort("row", "metres", "id")
    both = pairs.unique(["row", "id"], keep="first", maintain_order=True).with_columns(
        pl.col("id", "metres").shift(-1).over("row").name.prefix("next_")
    )
    return both.filter(pl.col("row").is_first_distinct(), pl.col("metres") <= tolerance)
