"""An .inp file as text that EPANET 2.3 reads the way that 2.2 reads the file.

Each line keeps its number, so that a complaint can name it. What must be added goes at the end.
"""

import re
from pathlib import Path

from mainsight.errors import InputError
from mainsight.formats.files.decoding import read_bytes, to_utf8
from mainsight.notices import Notice, listing

_LONGEST_LINE, _LONGEST_WORD, _MOST_WORDS = 1000, 250, 40
_KILOWATTS_IN_A_HORSEPOWER = 0.7457
_METRIC = ("LPS", "LPM", "MLD", "CMH", "CMD", "CMS", "SI")
_UNUSED_LINES = {"[OPTIONS]": ("HYDR", "MAP", "QUAL")}
_UNUSED_SECTIONS = (
    *("[TITLE]", "[LABELS]", "[BACKDROP]", "[TAGS]", "[REPORT]"),
    *("[ENERGY]", "[QUALITY]", "[REACTIONS]", "[SOURCES]", "[MIXING]"),
)
_NAMING = ("[JUNCTIONS]", "[RESERVOIRS]", "[TANKS]", "[PIPES]", "[PUMPS]", "[VALVES]")
_WORD = re.compile(r'"[^"]*"|[^ \t]+')
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_STAND_IN = re.compile(r"^;(mainsight~\d+~) (.*)$", re.MULTILINE)

Rows = list[tuple[str, list[str]]]
"""Each line's section and words."""


def own_ids(text: str) -> dict[str, str]:
    """The user's id for each of the stand-ins that EPANET was given."""
    return dict(_STAND_IN.findall(text))


def read_inp(path: Path, encoding: str | None = None, notes: list[Notice] | None = None) -> str:
    text, assumed = _decoded(path, encoding)
    rows, added = _rows(text), list[str]()
    if not any(section == "[JUNCTIONS]" for section, _ in rows):
        raise InputError(
            "not-an-epanet-file",
            "{file} is not an EPANET input file: it has no [JUNCTIONS]. In EPANET, choose "
            "File, Export, Network to get an .inp file.",
            file=path.name,
        )
    stand_ins = _replace_odd_ids(rows)
    _rewrite_pumps(rows, added)
    long_patterns = _fold_patterns(rows, added)
    lines = [" ".join(words) for _, words in rows]
    for number, line in enumerate(lines, start=1):
        if len(line) > _LONGEST_WORD and (
            len(line) > _LONGEST_LINE or max(map(len, line.split())) > _LONGEST_WORD
        ):
            raise InputError(
                "epanet-line-too-long",
                "{file}, line {line} is longer than EPANET can read. Shorten it.",
                file=path.name,
                line=number,
            )
    if notes is not None and assumed and not "".join(stand_ins).isascii():
        notes.append(
            Notice.note(
                "network-encoding-assumed",
                "{file} is not UTF-8, and was read as {encoding}. If its ids look wrong, give "
                "{setting:data.encoding}.",
                file=path.name,
                encoding=assumed,
            )
        )
    if notes is not None and long_patterns:
        notes.append(
            Notice.note(
                "long-pattern-lines",
                "Every factor of the patterns {ids} is used. EPANET itself reads only the first "
                "39 on a line.",
                ids=listing(long_patterns, limit=4),
            )
        )
    return "\n".join([*lines, *added, *(f";{new} {old}" for old, new in stand_ins.items()), ""])


def _decoded(path: Path, encoding: str | None) -> tuple[str, str | None]:
    """The text, and its code page if that is a guess."""
    data = read_bytes(path)
    # UTF-16 has a NUL in every character. Elsewhere they are padding.
    if data[:400].count(b"\x00") > 100 or data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return to_utf8(data, path.name, encoding)[0].decode(), None
    data, assumed = data.replace(b"\x00", b""), None
    if encoding is None and not _decodes(re.sub(rb";.*", b"", data), "utf-8"):
        # Western words have an accent here and there. Cyrillic ones have no other letters.
        runs = [len(run) for run in re.findall(rb"[\xc0-\xff]+", data)]
        assumed = "cp1251" if 2 * sum(run for run in runs if run > 3) > sum(runs) else "cp1252"
        encoding = assumed = assumed if _decodes(data, assumed) else "latin-1"
    elif encoding is None:
        data = data.decode(errors="replace").encode()
    return to_utf8(data, path.name, encoding)[0].decode(), assumed


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _rows(text: str) -> Rows:
    rows, section = [], ""
    for written in _CONTROL.sub(" ", text).split("\n"):
        line = written.partition(";")[0].strip()
        if line.startswith("["):
            section = line.split()[0].upper()
            if section == "[END]":
                break
            rows.append((section, [section]))
        elif section in _UNUSED_SECTIONS or line.upper().startswith(_UNUSED_LINES.get(section, ())):
            rows.append(("", []))
        else:
            rows.append((section, line.split() if _is_plain(line) else _WORD.findall(line)))
    return rows


def _is_plain(text: str) -> bool:
    return text.isascii() and '"' not in text


def _replace_odd_ids(rows: Rows) -> dict[str, str]:
    """EPANET allows an id 31 bytes, which in UTF-8 may be 15 letters, and it misreads quotes."""
    odd = [(section, words) for section, words in rows if not _is_plain("".join(words))]
    # A no-break space is part of an id that is defined with one. Elsewhere it was meant as a space.
    spaced = {
        words[0]
        for section, words in odd
        if section in (*_NAMING, "[PATTERNS]", "[CURVES]") and len(words) > 1
    }
    stand_ins: dict[str, str] = {}
    for _, words in odd:
        parts = [
            part.strip('"') if part.startswith('"') else part
            for word in words
            for part in ([word] if word in spaced or word.startswith('"') else word.split())
        ]
        words[:] = [
            part
            if _is_plain(part) and part.split() == [part]
            else stand_ins.setdefault(part, f"mainsight~{len(stand_ins)}~")
            for part in parts
        ]
    return stand_ins


def _rewrite_pumps(rows: Rows, added: list[str]) -> None:
    """Version 1 wrote a pump's curve on its own line. And 2.3 converts kilowatts twice."""
    units = [
        words[1].upper()
        for section, words in rows
        if section == "[OPTIONS]" and len(words) > 1 and words[0].upper().startswith("UNIT")
    ]
    metric = bool(units) and units[-1].startswith(_METRIC)
    for number, (section, words) in enumerate(rows):
        if section != "[PUMPS]" or len(words) < 4:
            continue
        if all(_NUMBER.fullmatch(word) for word in words[3:]):
            x, curve = words[3:], f"mainsight:curve{number}"
            if len(x) == 1:
                words[3:] = ["POWER", *x]
            elif len(x) == 2 or len(x) >= 5:
                points = [(x[1], x[0])] if len(x) == 2 else [("0", x[0]), x[2:0:-1], x[4:2:-1]]
                added += ["[CURVES]", *(f"{curve} {flow} {head}" for flow, head in points)]
                words[3:] = ["HEAD", curve]
        for at in range(3, len(words) - 1, 2):
            if (
                metric
                and words[at].upper().startswith("POWER")
                and _NUMBER.fullmatch(words[at + 1])
            ):
                words[at + 1] = repr(float(words[at + 1]) * _KILOWATTS_IN_A_HORSEPOWER)


def _fold_patterns(rows: Rows, added: list[str]) -> list[str]:
    """Returns the patterns that had more factors on a line than EPANET reads."""
    patterns = [words for section, words in rows if section == "[PATTERNS]" and len(words) > 1]
    long = {
        words[0]
        for words in patterns
        if len(words) > _MOST_WORDS or len(" ".join(words)) > _LONGEST_LINE
    }
    for words in patterns:
        if words[0] in long:
            added += ["[PATTERNS]", *(f"{words[0]} {factor}" for factor in words[1:])]
            words.clear()
    return sorted(long)
