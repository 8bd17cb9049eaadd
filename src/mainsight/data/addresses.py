"""Where a pipe is, in the words that a crew uses: its street, the streets at its ends, its zone."""

from collections.abc import Mapping

import polars as pl

from mainsight.data.expressions import as_text, level_key
from mainsight.data.wording import worded
from mainsight.notices import marked

NAME_PARTS = ("street", "from_street", "to_street", "zone")
FARTHEST_STREET_METRES = 30.0
_LIKE_A_NAME = r"\p{L}{3}|\d\s\p{L}"
"""As MAIN ST and 104 ST NW are, and the id of a block is not."""
_LONGEST_BLOCK_METRES = 1000.0
"""A name stands for one block only if no more main than this has it."""


def addresses(pipes: pl.DataFrame, locators: Mapping[str, str]) -> pl.DataFrame:
    """The parts of each pipe's name, its ``block``, and the ``bound`` that no stretch may cross.

    The pipes' own columns come first. A layer of streets, whose roles start with ``layer_``, fills
    in what they lack. The street column may hold names, or the ids of blocks.
    """
    nothing = pl.repeat(None, pipes.height, dtype=pl.String, eager=True)

    def column(role: str) -> pl.Series:
        if locators.get(role) not in pipes.columns:
            return nothing
        return as_text(pipes[locators[role]]).replace(["0", "-1"], [None, None])

    street, block = column("street"), column("block")
    if street.count() and street.unique().str.contains(_LIKE_A_NAME).mean() <= 0.5:  # type: ignore[operator]
        street, block = nothing, block.fill_null(street)
    own = pl.DataFrame({role: column(role) for role in NAME_PARTS}).with_columns(
        pipes["length"], street=street, block=block
    )
    own = own.with_columns(bound=pl.coalesce("block", _block_between(own), level_key(street)))
    if (distance := locators.get("layer_distance")) in pipes.columns:
        near = pipes[str(distance)] <= FARTHEST_STREET_METRES
        fills = pl.col("street").is_null() & pl.lit(near)
        own = own.with_columns(
            pl.when(fills).then(column(f"layer_{role}")).otherwise(role).alias(role)
            for role in NAME_PARTS[:3]
        )
    own = own.with_columns(named=pl.coalesce(_block_between(own), level_key(own["street"])))
    short = pl.col("length").sum().over("named") <= _LONGEST_BLOCK_METRES
    return own.select(
        *NAME_PARTS, "bound", block=pl.coalesce("block", pl.when(short).then("named"))
    )


def _block_between(parts: pl.DataFrame) -> pl.Series:
    ends = pl.col("from_street", "to_street")
    key = pl.concat_str("street", pl.min_horizontal(ends), pl.max_horizontal(ends), separator=" / ")
    return level_key(parts.select(key).to_series())


def names(table: pl.DataFrame, id_column: str) -> pl.Series:
    """As a crew would say it, in the reader's language. Without a street, the zone and the id."""
    street, first, last, zone = (pl.col(part).cast(pl.String) for part in NAME_PARTS)
    first, last = (pl.when(each != street).then(each) for each in (first, last))
    own_id = pl.col(id_column)
    between = worded(
        marked("{street} from {first} to {last}"), street=street, first=first, last=last
    )
    name = pl.coalesce(
        pl.when(first != last).then(between),
        worded(marked("{street} at {crossing}"), street=street, crossing=pl.coalesce(first, last)),
        street,
        pl.concat_str(zone, own_id, separator=", "),
        own_id,
    )
    return table.select(name=name).to_series()
