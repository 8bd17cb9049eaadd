"""What a column holds, judged by a sample of its values whatever its header says."""

import re
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from mainsight.data.expressions import as_text
from mainsight.errors import InputError
from mainsight.formats.cells.date_spellings import month_named
from mainsight.formats.cells.dates import DateColumn, read_dates
from mainsight.formats.files.table import UNKNOWN_WORDS, Table
from mainsight.formats.inventory.vocabulary import says_when
from mainsight.settings.data import Spelling
from mainsight.text import plain

_SAMPLE = 300
_MOSTLY = 0.8
_NUMBER = r"^-?[0-9]+([.,][0-9]+)?$"
_YEAR_OR_DAY = r"^(18|19|20)[0-9]{2}([.,][0-9]+|(0[1-9]|1[0-2])[0-3][0-9])?$"
_MATERIAL = re.compile(
    r"(ci|cip|cicl|cisp|gci|sci|di|dip|dicl|ac|acp|[umoc]?pvc ?[umoc]?|(hd|md|ld|hp)?pe ?\d*|pe ?[hbl]d"
    r"|pe ?x|poly|grp|frp|prv|gfk|ms|mscl|st|stl|gi|gs|gwi|galv|cu|cop|pb|conc?|rcp?|pccp|cpp|bwp"
    r"|fg|fd|gg|ggg|ggl|az|fz|fc|pead|pebd|fofo)( .*)?"
    r"|.*(iron|ductil|asbest|steel|copper|concrete|polyeth|polyvin|plasti|galvani|transite|fonte"
    r"|acier|amiante|beton|eternit|guss|stahl|zement|fundicion|fibrocem|acero|hierro|hormigon"
    r"|polietil|ghisa|acciaio|gietijzer).*"
)
_STREET = re.compile(
    r"[^\d].* (st|street|rd|road|ave?|avenue|dr|drive|ln|lane|ct|crt|court|cres|cr|crescent|blvd"
    r"|boulevard|way|pl|place|tce|terrace|hwy|highway|close|pde|parade|pkwy|circle|trail)( [nsew]{1,2})?"
    r"|\d+(st|nd|rd|th) (st|street|ave?|avenue)( [nsew]{1,2})?"
    r"|(rue|avenue|av|boulevard|bd|chemin|impasse|allee|route|place|quai|calle|avenida|avda|paseo"
    r"|plaza|camino|via|viale|rua) .+"
    r"|[^\d]*(strasse|str|weg|gasse|allee|platz|straat|laan)"
)
_ZONE = re.compile(
    r"(.* )?(zone|zona|dma|pz|pma|district|secteur|sector|ward|bezirk|quartier)(\d+| .*)?"
)


def sample_of(cells: pl.Series) -> pl.Series:
    """Text from all along the column, without its gaps."""
    given = cells.drop_nulls()
    text = as_text(given.gather_every(max(1, len(given) // _SAMPLE)))
    return text.filter(~text.str.to_lowercase().is_in(UNKNOWN_WORDS))


def share(test: pl.Series) -> float:
    return int(test.sum()) / max(1, len(test))


@dataclass(frozen=True)
class Dates:
    years: pl.Series
    whole: bool
    """Whether they give the day, and not the year or month alone."""

    @property
    def span(self) -> float:
        """In years, without the few at each end."""
        return float(np.ptp(np.percentile(self.years.to_numpy(), [2, 98])))

    @property
    def past(self) -> bool:
        return share(self.years <= date.today().year) >= 0.95


def dates_in(cells: pl.Series) -> Dates | None:
    text = sample_of(cells)
    text = text.filter(~text.is_in(["0", "9999", "-1"]))
    if text.is_empty() or share(text.str.contains("[0-9]{2}")) < _MOSTLY:
        return None
    if share(text.str.contains(_NUMBER)) > 0.5 and not says_when(cells.name):
        # Any id or measure could be a count of days. Ids near 2000 differ from years in not repeating.
        counts_rows = len(text) >= 10 and text.is_unique().all() and _dense(text)
        if share(text.str.contains(_YEAR_OR_DAY)) < 0.95 or counts_rows:
            return None
    if (read := _roughly_read(text)) is None:
        return None
    known = read.values.drop_nulls()
    if known.is_empty() or len(known) < _MOSTLY * (len(text) - read.placeholders.sum()):
        return None
    return Dates(known.dt.year(), bool(read.vague.mean() < 0.5))


def _roughly_read(text: pl.Series) -> DateColumn | None:
    """Neither the order nor the century bears on whether these are dates."""
    table = Table("", text.to_frame("cells"), np.arange(len(text)))
    lenient = Spelling(date_order="dmy", earliest_year=date.today().year - 99)
    try:
        return read_dates(table, "cells", "start", lenient)
    except InputError:
        return None


def is_year_of(years: pl.Series, days: pl.Series) -> bool:
    both = pl.DataFrame({"year": years, "day": days}).drop_nulls()
    both = both.gather_every(max(1, len(both) // _SAMPLE))
    read = _roughly_read(as_text(both["day"]))
    if read is None:
        return False
    return share(read.values.dt.year() == whole_numbers(both["year"])) >= 0.9


def _dense(text: pl.Series) -> bool:
    numbers = text.cast(pl.Float64, strict=False).drop_nulls().to_numpy()
    return len(numbers) > 0 and bool(np.ptp(numbers) < 1.25 * len(numbers))


def whole_numbers(cells: pl.Series) -> pl.Series:
    text = as_text(cells).str.normalize("NFKC").str.replace(",", ".", literal=True)
    numbers = text.cast(pl.Float64, strict=False)
    return numbers.set((numbers % 1 != 0).fill_null(False), None).cast(pl.Int64, strict=False)


def month_numbers(cells: pl.Series) -> pl.Series:
    """Of numbers or names."""
    text = as_text(cells)
    names = {each: month_named(each) for each in text.drop_nulls().unique().head(200)}
    named = text.replace_strict(names, default=None, return_dtype=pl.Int64)
    return whole_numbers(cells).fill_null(named)


def is_part_of_a_date(cells: pl.Series) -> bool:
    """Days of the month, months, or the names of either: a header may call them a date."""
    text = sample_of(cells)
    small = whole_numbers(text).is_between(0, 31)
    return share(small.fill_null(~text.str.contains("[0-9]"))) >= 0.95


def _share_like(cells: pl.Series, pattern: re.Pattern[str]) -> tuple[float, int]:
    """The share of the cells that fit, and how many different ones do."""
    text = sample_of(cells)
    if cells.dtype != pl.String or share(text.str.contains(r"\p{L}")) < 0.5:
        return 0.0, 0
    fitting = [each for each in text.unique() if pattern.fullmatch(plain(each[:80]))]
    return share(text.is_in(fitting)), len(fitting)


def holds_materials(cells: pl.Series) -> bool:
    """One code alone could stand for anything, and a label for each pipe merely mentions it."""
    fitting, kinds = _share_like(cells, _MATERIAL)
    given = cells.count() >= len(cells) / 4
    return given and fitting >= 0.6 and 2 <= kinds <= min(40, max(5, len(cells) // 4))


def holds_streets(cells: pl.Series) -> bool:
    fitting, kinds = _share_like(cells, _STREET)
    return fitting >= 0.6 and kinds >= 3 and cells.count() >= len(cells) / 2


def holds_zones(cells: pl.Series) -> bool:
    return _share_like(cells, _ZONE)[0] >= _MOSTLY and has_few_levels(cells)


def has_few_levels(cells: pl.Series) -> bool:
    text = sample_of(cells)
    flags = text.str.to_lowercase().is_in(["y", "n", "yes", "no", "true", "false", "0", "1"])
    given = cells.count() >= len(cells) / 2
    return given and 2 <= text.n_unique() <= len(text) / 3 and not flags.all()
