"""Telling the user which decision a mistake lies in."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from mainsight.errors import InputError, SettingError
from mainsight.text import quoted

DECISIONS_FILE = "mainsight.toml"


class PlacedError(SettingError):
    """Its key is whole, so the decisions that depend on that one add nothing to it."""


def dotted(key: tuple[str, ...]) -> str:
    return ".".join(
        part if re.fullmatch(r"[\w-]+", part) else f'"{quoted(part)[1:-1]}"' for part in key
    )


def mistake_at(key: tuple[str, ...], problem: str) -> PlacedError:
    return PlacedError(f"{DECISIONS_FILE}, {dotted(key)}: {problem}", key, problem)


@contextmanager
def at(*key: str) -> Iterator[None]:
    """A mistake in the block lies under these keys of the item that an outer ``in_item`` names."""
    try:
        yield
    except PlacedError:
        raise
    except SettingError as error:
        raise SettingError(str(error), (*key, *error.key), error.problem) from None
    except InputError as error:
        raise SettingError(str(error), key) from None


@contextmanager
def in_item(*key: str) -> Iterator[None]:
    try:
        with at(*key):
            yield
    except PlacedError:
        raise
    except SettingError as error:
        raise mistake_at(error.key, error.problem) from None
