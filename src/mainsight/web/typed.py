"""Numbers, dates and intervals as the user types them, in the style of the preferences."""

import re
from contextlib import suppress
from datetime import date, datetime
from typing import Any

from mainsight.errors import InputError
from mainsight.i18n import local_date, style
from mainsight.notices import say

_INTERVAL = re.compile(r"([\[\]])([^;]*);([^;]*)([\[\]])")
_ONE_NUMBER = re.compile(r"-?\d[\d\s.,]*")


def shown(value: Any) -> str:
    if isinstance(value, date):
        return local_date(value)
    text = str(value)
    return (
        text.replace(".", ",")
        if style().decimal == "comma" and _ONE_NUMBER.fullmatch(text)
        else text
    )


def number(text: str) -> Any:
    """Either mark makes a decimal, unless it could divide thousands. What is no number goes on as it is."""
    bare = re.sub(r"\s", "", text)
    other_mark = "." if style().decimal == "comma" else ","
    if re.fullmatch(rf"-?[1-9]\d{{0,2}}([{other_mark}]\d{{3}})+([.,]\d+)?", bare):
        raise _ambiguous(text)
    for read in (int, float):
        with suppress(ValueError):
            return read(bare.replace(",", "."))
    return day(text)


def numbers(text: str) -> list[Any]:
    # Where the comma is the decimal mark, 0,125 is neither thousands nor a list.
    before_three = r"[1-9]\d*" if style().decimal == "comma" else r"\d"
    if re.search(rf"\d,\s|{before_three},\d{{3}}", text):
        raise InputError(
            "number-ambiguous",
            "{typed} could be read in two ways. Put ; between numbers, and no mark between thousands.",
            typed=text.strip(),
        )
    return [number(each) for each in text.split(";") if each.strip()]


def expression(text: str) -> str:
    if _ONE_NUMBER.fullmatch(text.strip()):
        text = str(number(text))
    elif style().decimal == "comma" and (
        found := re.search(r"(?<![\w.'])[1-9]\d{0,2}\.\d{3}(?![\w'])", text)
    ):
        raise _ambiguous(found[0])
    return text.strip()


def day_format() -> str:
    return re.sub("[dmy]", r"%\g<0>", style().dates).replace("y", "Y")


def day_mask() -> str:
    """Not a date, which in an empty field would pass for its default."""
    return style().dates.translate(str.maketrans({"d": say("DD"), "m": "MM", "y": say("YYYY")}))


def day(text: str) -> date | str:
    """As the preferences write it, or year first. Anything else goes on as it is, as a year does."""
    for form in (day_format(), "%Y-%m-%d"):
        with suppress(ValueError):
            return datetime.strptime(text.strip(), form).date()
    return text.strip()


def interval(text: str) -> str:
    """As a project writes it. A value alone is the interval that holds only it."""
    bare = text.strip("'\" ")
    if found := _INTERVAL.fullmatch(bare):
        return f"{found[1]}{number(found[2])};{number(found[3])}{found[4]}"
    return text if isinstance(value := number(bare), str) else f"[{value};{value}]"


def _ambiguous(text: str) -> InputError:
    return InputError(
        "number-ambiguous",
        "{typed} could be read in two ways. Write it with no mark between thousands.",
        typed=text.strip(),
    )
