"""Pipes whose file gives no length."""

import polars as pl

from mainsight.data.geometry import Shapes
from mainsight.data.screening import Rows
from mainsight.formats.inventory import vocabulary
from mainsight.formats.inventory.roles import RoleFinder
from mainsight.notices import Notice, phrase
from mainsight.settings.data import DataSettings
from mainsight.text import plain

NOMINAL_METRES = 10


def lacks_lengths(roles: RoleFinder, lines: Shapes | None, options: DataSettings) -> bool:
    """Whether neither a column nor a line gives them. Unless the user has said so, that is an error."""
    if "length" in roles.found:
        return False
    if lines is not None and (lines.drawn_lengths() > 0).any():
        return False
    if "length" in roles.declined or any(plain(name) in ("length", "lng") for name in options.fill):
        return True
    raise roles.lacks(vocabulary.LENGTH).reworded(
        phrase(
            "{error} If there is none, give {setting:data.pipe_columns.length=none} to count every "
            "pipe alike, or a rule in metres such as {setting:data.fill.length=10}.",
            error=roles.lacks(vocabulary.LENGTH),
        )
    )


def give_nominal_lengths(pipes: Rows) -> None:
    """Once the user's rules have filled in what they can."""
    lengths, ledger = pipes.table["length"], pipes.ledger
    if not lengths.count():
        lengths = pl.repeat(float(NOMINAL_METRES), len(lengths), eager=True)
        pipes.table = pipes.table.with_columns(length=lengths)
    if lengths.drop_nulls().n_unique() == 1:
        ledger.warnings.append(
            Notice.warning(
                "lengths-nominal",
                "{file} gives no lengths, so every pipe counts alike, as {metres:g} m. Lengths, km, "
                "rates per km and costs by the metre are nominal, and a share of the length is a "
                "share of the pipes.",
                file=ledger.file,
                metres=lengths.max(),
            )
        )
