"""The bytes of a text file, whatever saved it, as UTF-8 with plain line ends."""

import codecs
import re
import unicodedata
from pathlib import Path

from mainsight.errors import InputError
from mainsight.text import quoted

LARGEST_FILE = 4 * 2**30

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def check_file(path: Path) -> None:
    if not path.exists():
        raise InputError(f"There is no file {quoted(path, 300)} (F.1). Check its name and folder.")
    if path.stat().st_size > LARGEST_FILE:
        raise InputError(
            f"{path.name} is larger than the limit of {LARGEST_FILE // 2**30} GB. "
            "Export only the rows and columns that the study needs."
        )


def read_bytes(path: Path, most: int = -1) -> bytes:
    check_file(path)
    try:
        with path.open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise InputError(
            f"{quoted(path, 300)} cannot be read (F.2): {error.strerror}. Give a file, and close "
            "it in any program that has it open."
        ) from None


def to_utf8(data: bytes, name: str, encoding: str | None) -> tuple[bytes, list[str]]:
    """The text, and a note if its code page had to be assumed."""
    notes = []
    known = _evident_encoding(data) or encoding
    try:
        if known is None and _is_mostly_utf8(data):
            data = data.decode(errors="replace").encode()
            notes.append(f"{name} is UTF-8 with a few stray bytes, which are shown as \ufffd.")
        elif known is None:
            data = data.decode("cp1252").encode()
            notes.append(
                f"{name} is not UTF-8, and was read as Western European (cp1252). If letters look "
                "wrong, give --encoding, such as cp1250 or cp850."
            )
        elif known != "ascii":
            data = data.decode(known).encode()
    except LookupError:
        raise InputError(
            f"--encoding {quoted(known)} is not known. Give one like cp1252."
        ) from None
    except UnicodeError:
        raise InputError(
            f"{name} is not text in {known or 'UTF-8 or cp1252'} (F.2). Name its code page with "
            "--encoding, or save it again as CSV UTF-8."
        ) from None
    if known != "ascii":  # one letter with an accent can be stored in two ways
        data = unicodedata.normalize("NFC", data.decode()).encode()
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x00\x1a")
    if b"\x00" in data:
        raise InputError(f"{name} is not a text file (F.2). Save it as CSV or as a workbook.")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data, notes


def _is_mostly_utf8(data: bytes) -> bool:
    text = data.decode(errors="replace")
    beyond_ascii = len(text) - len(text.encode("ascii", errors="ignore"))
    return text.count("\ufffd") < 0.2 * beyond_ascii


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero beside each Latin letter.
    if re.match(rb"(?:[^\x00]\x00){4}", data):
        return "utf-16-le"
    if re.match(rb"(?:\x00[^\x00]){4}", data):
        return "utf-16-be"
    if data.isascii():
        return "ascii"
    try:
        data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"
