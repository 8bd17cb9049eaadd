"""Telling people that Excel will garble the accents of a CSV result, and what to open instead.

A byte-order mark would put Excel right, but other programs would take it for a part of the first header.
"""

import codecs
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from mainsight.notices import Notice, listing

_LISTENER: ContextVar[Callable[[Notice], None] | None] = ContextVar("accents", default=None)
_ACCENTED = re.compile(r"[^\W\x00-\xbf]")


@contextmanager
def noting_accents(listener: Callable[[Notice], None]) -> Iterator[None]:
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def note_accents(written: Sequence[Path]) -> None:
    if (listener := _LISTENER.get()) is None:
        return
    names = [file.name for file in written if file.suffix == ".csv" and _has_accents(file)]
    if not names:
        return
    if book := next((file for file in written if file.suffix == ".xlsx"), None):
        note = Notice.note(
            "accents-see-workbook",
            "A double click in Excel garbles the accents of {files}. Open {workbook} instead.",
            files=listing(names),
            workbook=book,
        )
    else:
        note = Notice.note(
            "accents-in-csv",
            "A double click in Excel garbles the accents of {files}. In Excel, choose Data, "
            "From Text/CSV, and UTF-8.",
            files=listing(names),
        )
    listener(note)


def _has_accents(file: Path) -> bool:
    with file.open("rb") as opened:
        while chunk := opened.read(2**22):
            if chunk.startswith(codecs.BOM_UTF8):
                return False
            if not chunk.isascii() and _ACCENTED.search(chunk.decode(errors="replace")):
                return True
    return False
