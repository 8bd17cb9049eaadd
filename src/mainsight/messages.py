"""Small helpers that keep messages readable."""

import difflib
import re
import unicodedata
from collections.abc import Iterable


def count(number: int, noun: str, plural: str | None = None) -> str:
    """'1 pipe', '1,200 pipes'."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def quoted(text: object, limit: int = 60) -> str:
    """A user's text in quotes: on one line, cut if long, and free of terminal controls."""
    shown = "".join(c if c.isprintable() else " " for c in str(text)[: limit + 1])
    return f"'{shown[:limit]}...'" if len(shown) > limit else f"'{shown}'"


def listing(items: Iterable[object], conjunction: str = "and", limit: int = 8) -> str:
    """Quoted items as a phrase: "'a', 'b' and 3 more"."""
    words = [quoted(item) for item in items]
    if len(words) > limit:
        words = [*words[:limit], f"{len(words) - limit:,} more"]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}"


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """The likely meaning of a misspelt name, or else the choices."""
    by_lower = {name.lower(): name for name in known}
    close = difflib.get_close_matches(wrong.lower(), by_lower, n=1, cutoff=0.7)
    if close:
        return f"Did you mean {quoted(by_lower[close[0]])}?"
    return f"Choose from {listing(by_lower.values(), 'or', limit=30)}."


def plain(name: str) -> str:
    """A name without case, accents or punctuation, for comparing: ' Matériau_1' is 'materiau 1'."""
    decomposed = unicodedata.normalize("NFKD", name.casefold())
    letters = "".join(c for c in decomposed if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", " ", letters).strip()


def say(template: str, **values: object) -> str:
    """A sentence for a page. Whole sentences with named values can be translated as they stand."""
    return template.format(**values)
