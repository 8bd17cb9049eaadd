"""The results of a town whose ids and levels try to be code."""

import csv

import openpyxl
import polars as pl
import pyogrio.raw
import pytest

import mainsight as ms
from mainsight.cli import main

SCRIPT = "</script><script>window.hacked=1</script><b>x</b>"
FORMULA = "=cmd(1)"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    town = ms.simulate(pipes=1500, seed=0, geometry=True)
    worst = town.breaks["pipe"].value_counts(sort=True)["pipe"].head(3)
    names = dict(zip(worst, [SCRIPT, FORMULA, "007"], strict=True))
    levels = pl.col("material").replace({"DI": SCRIPT, "PVC": FORMULA})
    pipes = town.pipes.with_columns(pl.col("id").replace(names), levels, street=pl.lit(SCRIPT))
    pipes.write_csv(folder / "pipes.csv")
    town.breaks.with_columns(pl.col("pipe").replace(names)).write_csv(folder / "breaks.csv")
    with pytest.raises(SystemExit, match="0"):
        main(
            [
                "forecast",
                *map(str, sorted(folder.iterdir(), reverse=True)),
                "--model=leyp",
                "--no-select",
                f"--out={folder}",
            ]
        )
    return folder


def test_the_report_draws_offline_and_text_stays_text(results, browser):
    page, problems = browser.new_page(), []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda message: problems.append(message.text))
    page.on(
        "request",
        lambda request: request.url.startswith(("file:", "data:")) or problems.append(request.url),
    )
    page.goto((results / "report.html").as_uri())
    page.wait_for_selector(".plot .ytick")
    assert page.locator("main p").first.inner_text().startswith("Expect about")
    assert (
        page.locator(".plot").count() == page.locator(".plot:has(.scatterlayer path)").count() == 7
    )
    assert page.get_by_role("cell", name=SCRIPT, exact=True).count() >= 2
    assert any(SCRIPT in label for label in page.locator(".ytick").all_text_contents())
    assert page.evaluate("window.hacked") is None
    assert not problems
    page.close()


def test_no_spreadsheet_runs_a_formula_and_ids_join_back(results):
    ids = set(pl.read_csv(results / "pipes.csv")["id"])
    book = openpyxl.load_workbook(results / "forecast.xlsx")
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    assert {row[0].value for row in book["Forecast"].iter_rows(min_row=2)} == ids

    with (results / "forecast.csv").open(encoding="utf-8") as file:
        assert not any(cell.startswith("=") for row in csv.reader(file) for cell in row)
    again = ms.read(results / "forecast.csv", results / "breaks.csv")
    assert set(again.pipes["id"]) == ids


@pytest.mark.parametrize("name", ["forecast.gpkg", "forecast.geojson"])
def test_each_forecast_goes_back_on_its_own_line(results, name):
    about, _, _, fields = pyogrio.raw.read(results / name)
    written = dict(zip(about["fields"], fields, strict=True))
    assert written["expected_breaks"] == pytest.approx(
        pl.read_csv(results / "forecast.csv")["expected_breaks"]
    )
    assert {SCRIPT, FORMULA, "007"} <= set(written["pipe_id"])
    again = ms.read(results / name, results / "breaks.csv")
    assert again.shapes.lengths() == pytest.approx(again.lengths, abs=0.1)
