"""Edits of whole lines of TOML. tomlkit takes the comment above a table for a part of the one before."""

import tomllib
from dataclasses import dataclass

import tomlkit

Key = tuple[str, ...]


@dataclass(frozen=True)
class _Table:
    key: Key
    first: int
    """Its first line, counting the comments just above its header."""
    header: int
    end: int
    """After its last setting."""


def _header_key(line: str) -> Key:
    try:
        found = tomllib.loads(line) if line.lstrip().startswith("[") else {}
    except tomllib.TOMLDecodeError:
        return ()
    key = []
    while isinstance(found, dict) and found:
        ((part, found),) = found.items()
        key.append(part)
    return tuple(key)


def _tables(lines: list[str]) -> list[_Table]:
    headers = [number for number, line in enumerate(lines) if _header_key(line)]
    tables = []
    for header, following in zip(headers, [*headers[1:], len(lines)], strict=False):
        first = header
        while first and lines[first - 1].lstrip().startswith("#"):
            first -= 1
        filled = [n for n in range(header, following) if lines[n].strip()[:1] not in ("", "#")]
        tables.append(_Table(_header_key(lines[header]), first, header, filled[-1] + 1))
    return tables


def _written(key: Key) -> str:
    return ".".join(tomlkit.key(part).as_string() for part in key)


def with_table(text: str, key: Key) -> str:
    """After the last of its kind, or else at the end."""
    lines = text.rstrip("\n").split("\n")
    place = max(
        (table.end for table in _tables(lines) if table.key[0] == key[0]), default=len(lines)
    )
    return "\n".join([*lines[:place], "", f"[{_written(key)}]", *lines[place:], ""])


def with_line(text: str, key: Key, name: str, value: str) -> str:
    lines = text.split("\n")
    place = {table.key: table.end for table in _tables(lines)}[key]
    return "\n".join([*lines[:place], f"{_written((name,))} = {value}", *lines[place:]])


def without_table(text: str, key: Key) -> str:
    lines = text.split("\n")
    for table in reversed(_tables(lines)):
        if table.key[: len(key)] == key:
            spaced = table.first and not lines[table.first - 1].strip()
            del lines[table.first - bool(spaced) : table.end]
    return "\n".join(lines)


def with_header_renamed(text: str, key: Key, new: str) -> str:
    lines = text.split("\n")
    for table in _tables(lines):
        if table.key[: len(key)] == key:
            line = lines[table.header]
            end = next(n for n in range(len(line) + 1) if _header_key(line[:n]) == table.key)
            lines[table.header] = (
                f"[{_written((*key[:-1], new, *table.key[len(key) :]))}]{line[end:]}"
            )
    return "\n".join(lines)
