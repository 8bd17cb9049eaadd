"""What is said of lengths and diameters: their units, judged against what mains are like."""

from collections.abc import Mapping

import polars as pl

from mainsight.data.anomalies import Ledger
from mainsight.formats.cells.measures import SMALLEST_TYPICAL_MM, Measure, are_inch_sizes, typical
from mainsight.formats.cells.units import STANDARD
from mainsight.notices import Message, Notice, count, phrase, series_of, setting_name
from mainsight.text import quoted

_MEASURES = {"length": phrase("length"), "diameter": phrase("diameter")}
_NAMES = {
    "m": phrase("metres"),
    "km": phrase("kilometres"),
    "ft": phrase("feet"),
    "yd": phrase("yards"),
    "mi": phrase("miles"),
    "mm": phrase("millimetres"),
    "cm": phrase("centimetres"),
    "in": phrase("inches"),
}
_PLAUSIBLE_MEDIAN = {"length": (3.0, 5000.0), "diameter": (SMALLEST_TYPICAL_MM, 2500.0)}
_LONG_FOR_METRES = 800.0
"""A typical length that is rare in metres, and ordinary in feet."""
_NARROWEST, _WIDEST = 15.0, 4000.0
_INCH_SIZES = [2.0, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 24, 30, 36]
_CM_SIZES = [5.0, 6, 6.3, 7.5, 8, 9, 10, 11, 12.5, 15, 16, 20, 22.5, 25, 30, 35, 40, 45, 50, 60]


def judge_units(measures: Mapping[str, Measure], ledger: Ledger) -> None:
    """An assumed unit gets a note, or a warning if the values suggest another."""
    for measure in measures.values():
        ledger.notes.extend(_conversions(measure, ledger.file))
        ledger.notes.extend(_stand_ins(measure, ledger))
        if doubts := _doubts(measure, measures.get("diameter"), ledger.file):
            ledger.warnings.extend(doubts)
        if measure.assumed and not doubts and measure.standard.count():
            ledger.notes.append(
                Notice.note(
                    "unit-assumed",
                    "{file}, column {column}: numbers with no unit were taken for {unit}. If that "
                    "is wrong, give {option}.",
                    file=ledger.file,
                    column=quoted(measure.column),
                    unit=_NAMES[measure.unit],
                    option=setting_name(f"data.{measure.role}_unit"),
                )
            )


def withdraw_doubts(ledger: Ledger) -> None:
    """For when the geometry has settled the unit of the lengths."""
    column = quoted(ledger.columns["length"])
    codes = ("unit-assumed", "unusual-unit", "lengths-may-be-feet")
    for said in (ledger.notes, ledger.warnings):
        said[:] = [n for n in said if n.code not in codes or n.values.get("column") != column]


def _conversions(measure: Measure, file: str) -> list[Notice]:
    column, standard = quoted(measure.column), STANDARD[measure.role]
    if measure.own_units:
        some: list[str] = [
            phrase("{rows} in {unit}", rows=count(rows, "row"), unit=_NAMES[unit])
            for unit, rows in measure.own_units.items()
        ]
        note = Notice.note(
            "units-by-row",
            "{file}, column {column}: read in {unit}, except for {others}.",
            file=file,
            column=column,
            unit=_NAMES[measure.unit],
            others=series_of(some),
        )
    else:
        note = Notice.note(
            "unit-converted",
            "{file}, column {column}: converted from {unit} to {standard}.",
            file=file,
            column=column,
            unit=measure.unit,
            standard=standard,
        )
    return [note] if measure.own_units or measure.unit != standard else []


def _stand_ins(measure: Measure, ledger: Ledger) -> list[Notice]:
    codes = pl.Series(measure.placeholders)
    if measure.role == "diameter":
        codes |= (measure.standard <= 0).fill_null(False)
    if not codes.any():
        return []
    written = ledger.written[measure.column].filter(codes).unique(maintain_order=True)
    note = Notice.note(
        "placeholder-numbers",
        "{file}, column {column}: {values} is no {measure}, and counts as missing in {rows}.",
        file=ledger.file,
        column=quoted(measure.column),
        values=series_of([quoted(each) for each in written.head(5)], "or"),
        measure=_MEASURES[measure.role],
        rows=count(int(codes.sum()), "row"),
    )
    return [note]


def _doubts(measure: Measure, diameters: Measure | None, file: str) -> list[Notice]:
    median = typical(measure.standard)
    if measure.role == "diameter" and (mixed := _mixed_sizes(measure, file)):
        return [mixed]
    low, high = _PLAUSIBLE_MEDIAN[measure.role]
    if measure.role == "length" and measure.assumed and low <= median <= high:
        sign = _sign_of_feet(measure, median, diameters)
        if sign and measure.unit == "m":
            warning = Notice.warning(
                "lengths-may-be-feet",
                "{file}, column {column}: no unit is stated, so metres were assumed, but {sign}. "
                "If the lengths are in feet, give {setting:data.length_unit=ft}.",
                file=file,
                column=quoted(measure.column),
                sign=sign,
            )
            return [warning]
    if median < low or median > high:
        likely = _likelier_unit(measure)
        warning = Notice.warning(
            "unusual-unit",
            "{file}, column {column}: read in {unit}, the typical {measure} is {median:.4g} "
            "{standard}, which is unusual for a main. If the unit is {likely}, give {option}.",
            file=file,
            column=quoted(measure.column),
            unit=measure.unit,
            measure=_MEASURES[measure.role],
            median=median,
            standard=STANDARD[measure.role],
            likely=likely,
            option=setting_name(f"data.{measure.role}_unit={likely}"),
        )
        return [warning]
    return _odd_sizes(measure, file) if measure.role == "diameter" else []


def _sign_of_feet(lengths: Measure, median: float, diameters: Measure | None) -> Message | None:
    if "ft" in lengths.own_units:
        return phrase("other rows are in feet")
    if diameters is not None and diameters.standard.count():
        too_small = typical(diameters.standard) < SMALLEST_TYPICAL_MM
        if (_likelier_unit(diameters) if too_small else diameters.unit) == "in":
            return phrase("the diameters are in inches")
    if median > _LONG_FOR_METRES:
        return phrase("a typical pipe of {median:,.0f} m is long for a main", median=median)
    return None


def _likelier_unit(measure: Measure) -> str:
    median = typical(measure.written)
    if measure.role == "length":
        return "km" if median < 3 else "m" if median < 5000 else "ft"
    if median < 1.5 or median >= SMALLEST_TYPICAL_MM:
        return "m" if median < 1.5 else "mm"
    inches, cm = (
        measure.written.is_in([float(size) for size in sizes]).sum()
        for sizes in (_INCH_SIZES, _CM_SIZES)
    )
    return "cm" if cm > inches else "in"


def _mixed_sizes(measure: Measure, file: str) -> Notice | None:
    """Inches and millimetres in one column, with nothing to mark them."""
    sizes = measure.written
    if measure.unit == "mm":
        small, large = sizes.is_between(1, _NARROWEST, closed="left"), sizes >= 75
        # In a column of inches or centimetres, a few trunk mains may be that large.
        if not small.any() or large.sum() <= 0.02 * sizes.count():
            return None
        odd, likely = sizes.filter(are_inch_sizes(sizes)), "in"
    elif measure.unit == "in":
        odd, likely = sizes.filter(sizes >= 100), "mm"
        if odd.is_empty() or not (sizes < 25).any():
            return None
    else:
        return None
    return Notice.warning(
        "diameters-in-two-units",
        "{file}, column {column}: read in {unit}, but sizes such as {sizes}, in {rows}, look "
        "like {likely}. To read small sizes as inches and large ones as millimetres, give "
        "{setting:data.diameter_unit=mixed}.",
        file=file,
        column=quoted(measure.column),
        unit=_NAMES[measure.unit],
        rows=count(len(odd), "row"),
        sizes=_examples(odd),
        likely=_NAMES[likely],
    )


def _odd_sizes(measure: Measure, file: str) -> list[Notice]:
    sizes = measure.standard
    odd = measure.written.filter((sizes > 0) & ((sizes < 10) | (sizes > _WIDEST)))
    if odd.is_empty():
        return []
    warning = Notice.warning(
        "impossible-diameters",
        "{file}, column {column}: no main has a diameter such as {sizes} {unit}, which is in "
        "{rows}. Correct or empty those cells.",
        file=file,
        column=quoted(measure.column),
        sizes=_examples(odd),
        unit=measure.unit,
        rows=count(len(odd), "row"),
    )
    return [warning]


def _examples(sizes: pl.Series) -> Message:
    return series_of([f"{each:g}" for each in sizes.unique().sort().head(4)])
