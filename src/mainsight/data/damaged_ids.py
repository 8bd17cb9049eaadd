"""Ids that a spreadsheet has changed, which is the usual reason why breaks do not join.

They are named and never mended: 007 and 7 may be two pipes, and lost digits cannot be recovered.
"""

from dataclasses import dataclass

import polars as pl

from mainsight.notices import Message, Notice, count, listing, phrase, series_of
from mainsight.text import quoted

_SCIENTIFIC = r"^[0-9]([.,][0-9]+)?[eE]\+[0-9]{1,3}$|^[0-9][.,][0-9]+[eE][0-9]{2}$"
_MONTH = (
    r"(jan|ene|f[eé][bv]|m[aä]r|mrz|a[pbv]r|ma[iy]|ju[nil]|a[ugo][gouû]|sep|o[ck]t|nov|d[eéi][cz])"
    r"\p{L}{0,2}\.?"
)
_DATE = (
    rf"(?i)^([0-9]{{1,2}}[-./ ] ?{_MONTH}([-/ ][0-9]{{2,4}})?|{_MONTH}[-/ ][0-9]{{2,4}})$"
    r"|^([0-9]{4}-[0-9]{2}-[0-9]{2}|[0-9]{1,2}[/.][0-9]{1,2}[/.][0-9]{4})([ T]0?0:00.*)?$"
)
_TAKEN_FOR_A_DATE = rf"(?i)^([0-9]{{1,4}}([-/.][0-9]{{1,4}}){{1,2}}|{_MONTH}-?[0-9]{{1,4}})$"
_DAY_ZERO = pl.date(1899, 12, 30)
_EXAMPLES = 3


@dataclass(frozen=True)
class Ids:
    file: str
    values: pl.Series


def without_leading_zeros(ids: pl.Series) -> pl.Series:
    return ids.str.strip_chars_start("0")


def in_scientific_notation(ids: Ids) -> list[Notice]:
    """It needs no other file to be seen, and makes different pipes share one id."""
    suspects = ids.values.filter(ids.values.str.contains_any(["+", ".", ","]))
    spoilt = suspects.filter(suspects.str.contains(_SCIENTIFIC))
    if spoilt.is_empty():
        return []
    return [_damage(ids.file, spoilt, phrase("put in scientific notation"), _some(spoilt))]


def unlike_their_pipes(breaks: Ids, pipes: Ids) -> list[Notice]:
    """What explains the breaks' ids that no pipe has. Either file may be the damaged one."""
    known = pipes.values.drop_nulls()
    lost = breaks.values.drop_nulls()
    if not lost.is_empty():  # the few are looked for among the many, which is the quick way round
        lost = lost.filter(~lost.is_in(known.filter(known.is_in(lost.implode())).implode()))
    if lost.is_empty():
        return []
    found = []
    for damaged, sound in (
        (Ids(breaks.file, lost), Ids(pipes.file, known)),
        (Ids(pipes.file, known), Ids(breaks.file, lost)),
    ):
        for what, spoil in (
            (phrase("stripped of their leading zeros"), _zeros_lost),
            (phrase("rounded as numbers"), _rounded),
        ):
            found += _explained(damaged, sound, what, spoil(sound.values))
        found += _turned_into_dates(damaged, sound)
    return found


def _zeros_lost(ids: pl.Series) -> pl.DataFrame:
    padded = ids.filter(ids.str.starts_with("0"))
    return pl.DataFrame({"was": padded, "is": without_leading_zeros(padded)})


def _rounded(ids: pl.Series) -> pl.DataFrame:
    """A spreadsheet keeps 15 digits, drops the last zero of 12.10, and takes 12E3 for 12000."""
    text = pl.col("was")
    ids = ids.filter((ids.str.len_bytes() > 15) | ids.str.contains_any([".", "E"]))
    became = (
        pl.when(text.str.contains(r"^[0-9]{16,}$"))
        .then(text.str.head(15) + text.str.slice(15).str.replace_all("[0-9]", "0"))
        .when(text.str.contains(r"^[0-9]+\.[0-9]*[1-9]0+$"))
        .then(text.str.strip_chars_end("0"))
        .when(text.str.contains(r"^[0-9]+E[0-9]$"))
        .then(text.cast(pl.Float64, strict=False).cast(pl.Int64, strict=False).cast(pl.String))
    )
    pairs = ids.to_frame("was").with_columns(became.alias("is"))
    return pairs.filter(text != pl.col("is"))


def _explained(damaged: Ids, sound: Ids, what: Message, pairs: pl.DataFrame) -> list[Notice]:
    if pairs.is_empty():
        return []
    pairs = pairs.filter(~pl.col("was").is_in(damaged.values.implode()))
    spoilt = damaged.values.filter(damaged.values.is_in(pairs["is"].implode()))
    if spoilt.is_empty():
        return []
    shown = pairs.filter(pl.col("is").is_in(spoilt.implode())).unique("is", maintain_order=True)
    examples = phrase(
        "{examples}, where {file} has {originals}",
        examples=listing(shown["is"].head(_EXAMPLES)),
        file=sound.file,
        originals=listing(shown["was"].head(_EXAMPLES)),
    )
    return [_damage(damaged.file, spoilt, what, examples)]


def _turned_into_dates(damaged: Ids, sound: Ids) -> list[Notice]:
    prone = sound.values.filter(sound.values.str.contains(_TAKEN_FOR_A_DATE))
    prone = prone.filter(~prone.str.contains(_DATE) | prone.str.contains(r"^\p{L}"))
    if prone.is_empty():
        return []
    values = damaged.values
    values = values.filter(~values.is_in(sound.values.implode()))
    spoilt = values.filter(values.str.contains(_DATE) | _is_day_number_of(values, prone))
    # Ids such as MAR-12 may be the utility's own, and merely belong to pipes that are gone.
    own_form = sound.values.str.contains(_DATE).sum() > 0.5 * len(sound.values)
    if spoilt.is_empty() or own_form:
        return []
    return [_damage(damaged.file, spoilt, phrase("turned into dates"), _some(spoilt))]


def _is_day_number_of(values: pl.Series, prone: pl.Series) -> pl.Series:
    """Of 3-12, a cell that was then formatted as a number keeps only a count of days."""
    days = pl.lit(values).cast(pl.Int32, strict=False)
    day = _DAY_ZERO + pl.duration(days=pl.when(days.is_between(36_526, 55_000)).then(days))
    bare = prone.str.replace_all(r"\b0+", "").str.replace_all("[/.]", "-").implode()
    forms = [day.dt.to_string(form).is_in(bare) for form in ("%-m-%-d", "%-d-%-m")]
    return pl.select(pl.any_horizontal(forms).fill_null(False)).to_series()


def _some(ids: pl.Series) -> Message:
    return series_of([quoted(each) for each in ids.unique(maintain_order=True).head(_EXAMPLES)])


def _damage(file: str, spoilt: pl.Series, what: Message, examples: Message) -> Notice:
    return Notice.warning(
        "ids-damaged",
        "{file}: the ids in {rows} seem to have been {what} by a spreadsheet, such as {examples}. "
        "Breaks cannot be joined by them. Export the file again from its source, and do not save it "
        "from a spreadsheet unless that column was imported as text.",
        file=file,
        rows=count(len(spoilt), "row"),
        what=what,
        examples=examples,
    )
