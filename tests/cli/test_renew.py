import html
import json
import re
from pathlib import Path

import fastexcel
import polars as pl
import pyogrio
import pyogrio.raw
import pytest
import shapely
from support.streets import CRS, RECORDS, breaks_of, grid

import mainsight as ms

MARKUP = "<b>A&B</b> {lane}"
OWN = {"Year": 7, "COST": 8, "fid": 9, "Job": 10, "Risk": 11, "method": "dug"}
PIPES = grid(2).with_columns(
    pl.col("street").str.replace("ROW", MARKUP, literal=True),
    **{name: pl.lit(value) for name, value in OWN.items()},
)
BREAKS = breaks_of(PIPES, 2)
QUICK = {"model": "leyp", "backtest": False}
STATISTICS = r"probabilit|interval|expected|\bmodel|variance|median|significan"


def words_of(page):
    text = re.sub(r"<style.*?</style>", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    return html.unescape(re.sub(r"<[^>]*>", " ", text))


def test_from_two_files_to_a_brief(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PIPES.write_csv("pipes.csv")
    BREAKS.write_csv("breaks.csv")
    printed = run(
        *("renew", "pipes.csv", "breaks.csv", "--model", "leyp", "--crs", CRS, "--years", 2),
        *("--budget", "1,500,000", "--cost-per-m", "1 500", "--repair-cost", "15k"),
        *("--currency", "cad", "--utility", f"Town of {MARKUP}"),
    )
    (folder,) = Path().glob("renewal_*")
    assert printed.out.splitlines()[-1].endswith(str(folder / "brief.html"))
    jobs = pl.read_csv(folder / "jobs.csv")
    assert 2_500_000 < jobs["cost"].sum() <= 3_000_000
    assert fastexcel.read_excel(folder / "programme.xlsx").sheet_names[0] == "Jobs"

    meta, _, lines, fields = pyogrio.raw.read(folder / "jobs.gpkg")
    assert fields[list(meta["fields"]).index("job_id")].tolist() == jobs["job_id"].to_list()
    assert shapely.length(shapely.from_wkb(lines)) == pytest.approx(jobs["length_m"].to_numpy())
    for name in ("forecast", "programme", "risk"):
        first = pl.read_csv(folder / f"{name}.csv").row(0, named=True)
        for column, value in OWN.items():
            assert value in (first.get(column), first.get(f"{column}_in_file")), (name, column)
    for name in ("forecast", "programme"):
        written = pyogrio.read_info(folder / f"{name}.gpkg")["fields"].tolist()
        assert written == pl.read_csv(folder / f"{name}.csv").columns

    brief = words_of(folder / "brief.html")
    assert "<b>A&B" not in (folder / "brief.html").read_text(encoding="utf-8")
    assert f"Town of {MARKUP}" in brief
    assert jobs["name"].str.contains(MARKUP, literal=True).any()
    assert all(each in brief for each in [*jobs["job_id"], *jobs["name"]])
    assert "CAD" in brief
    assert "The records end on" in brief
    assert re.findall(STATISTICS, brief, flags=re.IGNORECASE) == []
    assert json.loads((folder / "summary.json").read_text())["replay"]["recorded_breaks"] > 0

    run("renew", "pipes.csv", "breaks.csv", "--model", "leyp", "--no-replay", "--years", 1)
    assert len(list(Path().glob("renewal_*"))) == 2


def test_short_records_give_five_years_at_one_percent_and_no_replay(tmp_path):
    pipes = PIPES.drop("geometry")
    found = ms.renew(pipes, BREAKS, records=(2016, 2019), **QUICK)
    by_year = found.tables["by_year"]
    assert by_year["limit_km"].to_list() == pytest.approx([pipes["length"].sum() / 1e5] * 5)
    assert found.jobs.height >= 5
    assert found.replay is None
    assert any("Add older breaks" in each for each in found.summary["warnings"])
    brief = words_of(found.write(tmp_path, exports="none") / "brief.html")
    assert "too short" in brief
    assert re.findall(STATISTICS, brief, flags=re.IGNORECASE) == []


def test_a_budget_too_small_for_any_job_is_refused_with_the_remedy():
    with pytest.raises(ms.InputError, match=r"too small for any job\. The cheapest costs .* Raise"):
        ms.renew(PIPES, BREAKS, records=RECORDS, budget=5, cost_per_m=1500, **QUICK)
