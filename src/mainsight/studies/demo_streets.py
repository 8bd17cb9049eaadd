"""Names for the grid of the demo's town: streets run east to west, and avenues north to south."""

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats

_TREES = (
    "Alder Ash Aspen Beech Birch Cedar Cherry Chestnut Cypress Elm Fir Hawthorn Hazel Holly Juniper "
    "Larch Laurel Linden Maple Oak Olive Pine Poplar Rowan Spruce Sycamore Walnut Willow Yew"
)


def street_columns(ends: Floats) -> pl.DataFrame:
    """Each pipe's street, and the crossings that bound its block. ``ends`` is a ``street_grid``."""
    on_avenue = ends[:, 0, 0] == ends[:, 1, 0]
    turned = np.where(on_avenue[:, None, None], ends[:, :, ::-1], ends)
    along, across = turned[:, :, 0], turned[:, 0, 1]
    lines, line = np.unique(across, return_inverse=True)
    # Pipes do not end at crossings, so each belongs to the block that holds its middle.
    pipes = pl.DataFrame(
        {
            "on_avenue": on_avenue,
            "line": line,
            "block": np.searchsorted(lines, along.mean(axis=1)) - 1,
            "start": np.interp(along[:, 0], lines, np.arange(len(lines))).round().astype(np.int64),
        }
    )
    road, block = ("on_avenue", "line"), pl.col("block")
    # A long pipe passes several crossings, and its block then runs on to where the next starts.
    blocks = (
        pipes.unique([*road, "block"], keep="first", maintain_order=True)
        .with_columns(first=pl.col("start").clip(block.shift().over(road) + 1, block))
        .with_columns(last=pl.col("first").shift(-1).over(road).fill_null(block + 1))
    )
    placed = pipes.join(blocks, on=[*road, "block"], maintain_order="left")
    streets = {n: _street(n) for n in range(len(lines))}
    avenues = {n: _avenue(n + 1) for n in range(len(lines))}

    def name(number: str, of_avenue: pl.Expr) -> pl.Expr:
        avenue, street = (
            pl.col(number).replace_strict(names, default=None) for names in (avenues, streets)
        )
        return pl.when(of_avenue).then(avenue).otherwise(street)

    return placed.select(
        street=name("line", pl.col("on_avenue")),
        from_street=name("first", ~pl.col("on_avenue")),
        to_street=name("last", ~pl.col("on_avenue")),
    )


def _street(number: int) -> str:
    trees = _TREES.split()
    return f"{trees[number % len(trees)]} {('Street', 'Road')[number // len(trees)]}"


def _avenue(number: int) -> str:
    ending = {1: "st", 2: "nd", 3: "rd"}.get(0 if 10 < number < 14 else number % 10, "th")
    return f"{number}{ending} Avenue"
