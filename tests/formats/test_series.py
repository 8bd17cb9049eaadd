import pytest

import mainsight as ms

NOVEMBER_2000 = 30 * 12 + 10


@pytest.fixture
def read_series(town, tmp_path):
    def read_series(text):
        (file := tmp_path / "pressure.csv").write_text(text.replace(" ", "\n"), encoding="utf-8")
        return ms.read(town.pipes, town.breaks, series=[file]).series[0]

    return read_series


@pytest.mark.parametrize(
    "text",
    [
        "month,bar 2000-11,4 2000-12,5 2001-01,6",
        "month,bar 200011,4 200012,5 200101,6",
        "year,month,bar 2000,11,4 2000,12,5 2001,1,6",
        "Year,Month,bar 2001,Jan,6 2000,Nov,4 2000,DECEMBER,5",
        "Année;Mois;bar 2000;nov.;4 2000;déc.;5 2001;janv.;6",
    ],
)
def test_months_are_read_however_they_are_written(read_series, text):
    series = read_series(text)
    assert (series.first_month, series.values.ravel().tolist()) == (NOVEMBER_2000, [4, 5, 6])


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("date,bar 190101,4 190201,5 190301,6", "six digits"),
        ("year,month,bar 2000,Nov,4 2000,Total,5", "row 3.*'Total' is not the name of a month"),
        ("year,month,bar 2000,12,4 2000,13,5", "row 3.* is not from 1 to 12"),
        ("month,bar 200011,4 200012,5 200011,6", "row 4.* repeats a month"),
    ],
)
def test_a_month_that_is_in_doubt_is_refused(read_series, text, complaint):
    with pytest.raises(ms.InputError, match=complaint):
        read_series(text)


def test_a_code_for_no_reading_is_a_gap(read_series):
    values = read_series("month,bar,empty 2000-11,4, 2000-12,-999, 2001-01,6,").values.ravel()
    assert values.tolist() == pytest.approx([4, float("nan"), 6], nan_ok=True)
