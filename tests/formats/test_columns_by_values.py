from datetime import date

import numpy as np
import polars as pl
import pytest

import mainsight as ms


def roles(inventory):
    pipes, breaks = inventory.account.files
    return {**pipes.columns, **breaks.columns}


def codes(inventory):
    return [each.code for each in inventory.account.warnings]


def assert_read_as_clean(pipes, breaks, clean):
    found, wanted = ms.read(pipes, breaks), ms.read(*clean[:2])
    assert found.pipes.select(wanted.pipes.columns).equals(wanted.pipes)
    assert found.breaks.select(wanted.breaks.columns).equals(wanted.breaks)
    assert not codes(found)


@pytest.mark.parametrize("spelt", ["%Y-%m-%d", "%d.%m.%Y", "%Y%m%d", "%d %b %Y"])
def test_headers_that_say_nothing(clean, spelt):
    pipes = clean[0].rename({"id": "A", "installed": "B", "material": "C"})
    pipes = pipes.with_columns(pl.col("B").dt.to_string(spelt), edited=date(2024, 3, 1))
    breaks = clean[1].select(D="pipe", E=pl.col("date").dt.to_string(spelt))
    assert_read_as_clean(pipes, breaks, clean)


def test_a_second_column_of_dates_leaves_a_doubt(clean):
    pipes = clean[0].rename({"installed": "B"})
    assert codes(ms.read(pipes.with_columns(F=date(2024, 3, 1)), clean[1])) == ["column-guessed"]
    for other in (pipes.with_columns(F=pl.col("B").reverse()), pipes.rename({"B": "LAST_FLUSH"})):
        with pytest.raises(ms.InputError, match="installation date"):
            ms.read(other, clean[1])


def test_unknown_codes_under_a_shortened_header_are_a_guess(clean):
    pipes = clean[0].select(pl.exclude("material"), PIPE_MATRL=pl.col("material").rank("dense"))
    found = ms.read(pipes, clean[1])
    assert (roles(found)["material"], codes(found)) == ("PIPE_MATRL", ["column-guessed"])


def test_a_lining_is_not_the_material(clean):
    assert "material" not in roles(ms.read(clean[0].rename({"material": "LINING"}), clean[1]))


@pytest.mark.parametrize(
    ("of_pipes", "of_breaks", "month"),
    [
        ("install_year install_month install_day", "Year Month Day", "%-m"),
        ("INSTYEAR INSTMONTH INSTDAY", "YR MO DY", "%m"),
        ("Baujahr Baumonat Bautag", "Schadensjahr Schadensmonat Schadenstag", "%b"),
        ("annee_pose mois_pose jour_pose", "Año Mes Día", "%B"),
        ("Year Month Day", "year month date", "%m"),
    ],
)
def test_dates_in_three_columns(clean, of_pipes, of_breaks, month):
    def split(table, column, names):
        forms = zip(names.split(), ("%Y", month, "%-d"), strict=True)
        parts = {name: pl.col(column).dt.to_string(form) for name, form in forms}
        return table.select(pl.exclude(column), **parts)

    pipes, breaks = split(clean[0], "installed", of_pipes), split(clean[1], "date", of_breaks)
    assert_read_as_clean(pipes, breaks, clean)


def test_parts_of_a_date_go_as_far_as_they_are_known(clean):
    breaks = pl.DataFrame(
        {
            "Year": [2001, 2002, 2003, 2004],
            "Month": ["3.0E+00", "4,0", "0", "2"],
            "Day": [9, None, 0, 30],
        }
    )
    pipes = pl.DataFrame({"id": ["A"], "installed": 1950, "length": 10})
    found = ms.read(pipes, breaks.with_columns(pipe=pl.lit("A")), breaks_where="Year > 2000")
    assert found.breaks["date"].to_list() == [date(2001, 3, 9), date(2002, 4, 15), date(2003, 7, 1)]
    assert found.import_report.select("code", "value").rows() == [("C.2", "2004-02-30")]


def test_a_whole_date_beats_its_parts(clean, same_forecast):
    day = pl.col("date").dt
    breaks = clean[1].select("pipe", date=day.day(), year=day.year(), fullDate=day.epoch("ms"))
    same_forecast(clean[0], breaks)
    assert not codes(ms.read(clean[0], breaks))


def test_the_asset_is_the_id_and_not_the_row_number():
    pipes = pl.DataFrame(
        {
            "_id": [1, 2],
            "Asset Identification": ["L7", "L9"],
            "installed": 1950,
            "wkt": ["LINESTRING (10 50, 10.002 50)", "LINESTRING (10 50.01, 10.002 50.01)"],
        }
    )
    breaks = pl.DataFrame({"date": ["2001-05-05"], "x": 10.001, "y": 50.01})
    assert ms.read(pipes, breaks).breaks["pipe"].to_list() == ["L9"]
    with pytest.raises(ms.InputError, match=r"states no coordinate system.*breaks_crs"):
        ms.read(pipes, breaks.with_columns(x=571738, y=5539110))


@pytest.mark.parametrize(
    "options", [{"pipe_columns": {"length": "none"}}, {"fill": {"length": "10"}}]
)
def test_pipes_without_lengths_count_alike(clean, options):
    pipes = clean[0].drop("length")
    with pytest.raises(ms.InputError, match=r'"length": "none".*fill={"length": "10"}'):
        ms.read(pipes, clean[1])
    inventory = ms.read(pipes, clean[1], **options)
    assert set(inventory.lengths) == {10}
    assert codes(inventory) == ["lengths-nominal"]
    usual, without = (
        ms.Leyp(covariates=named, select=False).fit(inventory).forecast().total.expected
        for named in (None, ["diameter", "material"])
    )
    assert usual == pytest.approx(without)


@pytest.mark.parametrize(("one", "other", "form"), [("A", "B", "J-{}"), ("N1", "N2", "{}")])
def test_nodes_streets_and_zones(clean, one, other, form):
    random, row = np.random.default_rng(0), np.arange(600)
    names = random.permutation(601) + 1
    ends = {one: names[np.maximum(0, row - random.integers(0, 2, 600))], other: names[row + 1]}
    pipes = clean[0].with_columns(
        **{name: pl.Series([form.format(n) for n in each]) for name, each in ends.items()},
        LOC=pl.Series([f"{('Elm', 'Oak', 'Ash')[n % 3]} {('St', 'Ave')[n % 2]}" for n in row]),
        AREA=pl.Series([f"DMA {n // 100}" for n in row]),
    )
    expected = {"from_node": one, "to_node": other, "street": "LOC", "zone": "AREA"}
    assert ms.read(pipes, clean[1]).locators == expected


def test_numbers_in_one_range_are_not_nodes(clean):
    traffic, people = np.random.default_rng(0).integers(1, 600, (2, 600))
    assert not ms.read(clean[0].with_columns(traffic=traffic, people=people), clean[1]).locators


def test_western_water_and_france_need_no_names(shared):
    west, france = shared / "data" / "western", shared / "data" / "france"
    found = ms.read(west / "pipes.csv", west / "incidents.csv")
    wanted = {"id": "GID", "installed": "DATE_MADE", "material": "PIPE_MATRL", "pipe": "WS_GID"}
    assert wanted.items() <= roles(found).items()
    assert not codes(found)
    for n in (2, 7, 9, 12, 18, 21):
        files = france / f"{n}_pipes.csv", france / f"{n}_breaks.csv"
        found = ms.read(*files, pipe_columns={"length": "none"}, undated=True)
        assert (roles(found)["id"], roles(found)["pipe"]) == ("IDT", "IDTC")
        assert "column-guessed" not in codes(found)
