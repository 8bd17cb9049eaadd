"""Files that look right and are not: each must give the clean answer, a warning or one message."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import mainsight as ms

ROW = pl.int_range(pl.len())


@pytest.fixture
def numbered(clean):
    """Ids from 1 to n, so that any small number matches some pipe."""
    numbers = dict(zip(clean[0]["id"], np.random.default_rng(0).permutation(600) + 1, strict=True))
    return clean[0].with_columns(pl.col("id").replace_strict(numbers)), clean[1].with_columns(
        pl.col("pipe").replace_strict(numbers)
    )


def warnings(*files, **options):
    return " ".join(ms.read(*files, **options).account.warnings)


def test_the_breaks_own_number_is_not_the_join(numbered):
    pipes, breaks = (
        numbered[0].rename({"id": "FACILITYID"}),
        numbered[1].with_row_index("FACILITYID", 1),
    )
    assert (
        ms.read(pipes, breaks.rename({"pipe": "MAINID"})).account.files[1].columns["pipe"]
        == "MAINID"
    )
    with pytest.raises(ms.InputError, match=r'break_columns={"pipe"'):
        ms.read(pipes, breaks.rename({"pipe": "REF", "FACILITYID": "MAINT_NO"}))


def test_a_counter_called_id_is_not_preferred_in_silence(numbered):
    with pytest.raises(ms.InputError, match="in two ways"):
        ms.read(numbered[0].rename({"id": "PIPE_ID"}).with_row_index("ID", 1), numbered[1])


@pytest.mark.parametrize("column", ["PIPE_DIA", "FACILITYID", "Maintenance_Crew"])
def test_placed_breaks_are_not_joined_by_a_stray_column(numbered, column):
    pipes = numbered[0].with_columns(x1=pl.col("id") * 100, y1=1000, x2=pl.col("id") * 100, y2=1050)
    values = ROW + 1 if column == "FACILITYID" else ROW % 3 * 50 + 100
    breaks = numbered[1].select("date", values.alias(column), X=pl.col("pipe") * 100 + 1, Y=1020)
    placed = ms.read(pipes, breaks).breaks.sort("source_row")
    assert placed["pipe"].cast(int).to_list() == numbered[1]["pipe"].to_list()


def test_a_total_row_is_no_pipe(clean, same_forecast):
    total = clean[0].select(pl.col("length").sum(), id=pl.lit("Total"))
    same_forecast(pl.concat([clean[0], total], how="diagonal"), clean[1], fill={"installed": 1960})


def test_a_fill_is_in_the_unit_of_the_column_that_it_names(clean):
    pipes = clean[0].with_columns(DIAM_IN=pl.when(ROW > 0).then(8)).drop("diameter")
    for rule in ({"DIAM_IN": 6}, {"diameter": 152.4}):
        assert ms.read(pipes, clean[1], fill=rule).pipes["diameter"][0] == pytest.approx(152.4)
    assert 'length_unit="ft"' in warnings(pipes, clean[1])


@pytest.mark.parametrize(
    "header",
    [
        "Length (ft) GIS",
        "LENGTH_FT_1",
        "FT_LENGTH",
        "PIPELENGTHFT",
        "Length_Fee",
        "Length (')",
        "Footage",
        "length",
    ],
)
def test_feet_wherever_the_file_says_so(clean, same_forecast, header):
    pipes = clean[0].with_columns(pl.col("length") / 0.3048).rename({"length": header})
    same_forecast(
        pipes.with_columns(LENGTH_UNIT=pl.lit("ft")) if header == "length" else pipes, clean[1]
    )


def test_units_in_cells(clean, same_forecast):
    for form, size in (("DN {}", 1), ("{} mm", 1), ('{}"', 25.4)):
        pipes = clean[0].with_columns(
            diameter=pl.format(form, pl.col("diameter") / size), length=pl.format("{} m", "length")
        )
        same_forecast(pipes, clean[1])


def test_years_in_cells_formatted_as_dates(clean, same_forecast):
    year = pl.col("installed").dt.year()
    shown = pl.lit(date(1899, 12, 30)) + pl.duration(days=year)
    spoilt, meant = (
        clean[0].with_columns(installed=pl.when(ROW % 3 == 0).then(each).otherwise("installed"))
        for each in (shown, pl.date(year, 1, 1))
    )
    same_forecast(spoilt, clean[1], like=(meant, clean[1]))


def test_scrambled_dates(clean, same_forecast):
    day = pl.col("date").dt
    swapped = (
        pl.when(day.day() <= 12).then(day.strftime("%Y-%d-%m")).otherwise(day.strftime("%d/%m/%Y"))
    )
    for spoilt, message in (
        (swapped, "swapped their day and month"),
        (day.strftime("%y%m%d"), "six digits"),
    ):
        with pytest.raises(ms.InputError, match=message):
            ms.read(clean[0], clean[1].with_columns(date=spoilt))
    for pattern in ("%y-%m-%d", "%d/%m/%y"):
        same_forecast(clean[0], clean[1].with_columns(day.strftime(pattern)))


def test_thousands_separators_in_ids_and_years():
    pipes = pl.DataFrame(
        {"id": [1, 1000, 1234], "installed": ["1,950", "1,960", "2,001"], "length": 50}
    )
    inventory = ms.read(pipes, pl.DataFrame({"pipe": ["1,000", "1,234"], "date": 2010}))
    assert inventory.history().counts.tolist() == [0, 1, 1]
    assert inventory.pipes["installed"].dt.year().to_list() == [1950, 1960, 2001]


def test_tempting_columns(clean):
    pipes, breaks = clean[:2]
    built = breaks.rename({"date": "Repaired"}).with_columns(YEAR_BUILT=1950)
    assert "'Repaired' was taken for the date of the break" in warnings(pipes, built)
    with pytest.raises(ms.InputError, match="could each be the date"):
        ms.read(pipes, built.with_columns(Year=2005))
    with pytest.raises(ms.InputError, match="recognisably the length"):
        ms.read(pipes.rename({"length": "REPAIR_LENGTH"}), breaks)
    assert "and not 'Break Date'" in warnings(
        pipes, breaks.with_columns(pl.col("date").alias("Break Date"))
    )
    assert not warnings(
        pipes, breaks.rename({"date": "Break Date"}).with_columns(Break_Time=pl.lit("08:30"))
    )
    assert '{"removed": "none"}' in warnings(
        pipes.with_columns(Retirement_Year=pl.col("installed").dt.year() + 75), breaks
    )


def test_placeholder_numbers_and_a_single_missing_year(clean):
    pipes = clean[0].with_columns(
        length=pl.when(ROW == 0).then(99999).otherwise("length"),
        diameter=pl.when(ROW == 1).then(9999).otherwise("diameter"),
    )
    report = ms.read(pipes, clean[1], missing=2004).import_report.filter(file="pipes")
    assert report.select("code", pl.col("reason").str.contains("placeholder")).rows() == [
        ("T.5", True),
        ("T.6", True),
    ]
