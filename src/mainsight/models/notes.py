"""A fit's notices, as they are gathered from its parts and read back from a file."""

from collections.abc import Iterable, Mapping
from typing import Any

from mainsight.notices import Notice, from_json, phrase


def notes_on(part: str, notes: Iterable[Notice]) -> list[Notice]:
    """The notes on one part of a fit, such as a stratum, under its name."""
    return [each.reworded(phrase("{label}: {detail}", label=part, detail=each)) for each in notes]


def saved_notices(saved: Mapping[str, Any]) -> tuple[Notice, ...]:
    """Release 1 saved their English alone."""
    if "notices" not in saved:
        return tuple(Notice.of(str(text), "saved-note", "note") for text in saved.get("notes", ()))
    found = map(from_json, saved["notices"])
    return tuple(each for each in found if isinstance(each, Notice))
