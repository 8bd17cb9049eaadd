"""Users' own text, made safe to show and easy to compare."""

import re
import unicodedata


def quoted(text: object, limit: int = 60) -> str:
    """A user's text in quotes: on one line, cut if long, and free of terminal controls."""
    shown = "".join(c if c.isprintable() else " " for c in str(text)[: limit + 1])
    return f"'{shown[:limit]}...'" if len(shown) > limit else f"'{shown}'"


def plain(name: str) -> str:
    """A name without case, accents or punctuation, for comparing: ' Matériau_1' is 'materiau 1'."""
    decomposed = unicodedata.normalize("NFKD", name.casefold())
    letters = "".join(c for c in decomposed if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", " ", letters).strip()
