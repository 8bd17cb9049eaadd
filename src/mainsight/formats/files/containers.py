"""What files that hold several tables have in common: their limits, and choosing one table."""

import re
import zipfile
from collections.abc import Sequence
from pathlib import Path

from mainsight.errors import InputError
from mainsight.formats.files.decoding import LARGEST_FILE
from mainsight.formats.files.table import check_width
from mainsight.formats.inventory.roles import mentions
from mainsight.formats.inventory.vocabulary import SHEET_WORDS, compact
from mainsight.notices import listing, suggestion
from mainsight.text import quoted

MOST_MEMBERS = 10_000
HIGHEST_COMPRESSION = 200


def choose_part(names: Sequence[str], asked: str | None, label: str, file: str) -> str:
    """The sheet or layer that was asked for, the only one, or the only one named for ``label``."""
    if not names:
        raise InputError(f"{file} holds no table (F.5). Export it again.")
    if asked is not None:
        alike = [asked] if asked in names else [n for n in names if compact(n) == compact(asked)]
        if len(alike) != 1:
            raise InputError(
                f"{file} has no sheet or layer {quoted(asked)}. {suggestion(asked, names)}"
            )
        return alike[0]
    fitting = list(names)
    if len(names) > 1:
        kind = "pipes" if label == "geometry" else label
        fitting = [name for name in names if mentions(compact(name), SHEET_WORDS.get(kind, [kind]))]
        if kind == "pipes":  # "Main breaks" is about breaks
            fitting = [
                name for name in fitting if not mentions(compact(name), SHEET_WORDS["breaks"])
            ]
    if len(fitting) != 1:
        has_option = label in ("pipes", "breaks", "geometry")
        remedy = (
            f"Say which with --{label}-sheet NAME."
            if has_option
            else f"Name the right one {quoted(label)}."
        )
        raise InputError(
            f"{file} holds {listing(names, limit=30)}, and any could be the {label}. {remedy}"
        )
    return fitting[0]


def check_archive(archive: zipfile.ZipFile, path: Path) -> None:
    """Refuse, before unpacking, what would fill the memory or the disk."""
    members = archive.infolist()
    unpacked = sum(member.file_size for member in members)
    inflated = unpacked > max(2**27, HIGHEST_COMPRESSION * path.stat().st_size)
    if len(members) > MOST_MEMBERS or unpacked > LARGEST_FILE or inflated:
        raise InputError(
            f"{path.name} unpacks to {unpacked / 2**20:,.0f} MB in {len(members):,} parts. The limits "
            f"are {LARGEST_FILE // 2**30} GB, {HIGHEST_COMPRESSION} times the file's own size and "
            f"{MOST_MEMBERS:,} parts. Export only the table that the study needs."
        )
    for member in members:
        if member.filename.startswith("xl/worksheets/") and not member.is_dir():
            with archive.open(member) as sheet:
                extent = re.search(rb'<dimension ref="[A-Z0-9]+:([A-Z]+)', sheet.read(4096))
            if extent:
                letters = enumerate(reversed(extent[1]))
                check_width(path.name, sum((letter - 64) * 26**place for place, letter in letters))
