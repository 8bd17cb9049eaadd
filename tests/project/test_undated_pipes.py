from datetime import date

import polars as pl
import pytest
from support.layered_town import LayeredTown

import mainsight as ms
from mainsight.project import queries

TOWN = LayeredTown(size=700, undated_share=0.2, mapped=True)
DATED = TOWN.pipes["installed"].count()


def create(folder, **options):
    files = folder / "pipes.csv", folder / "breaks.csv"
    TOWN.pipes.write_csv(files[0])
    TOWN.breaks.write_csv(files[1])
    return ms.Project.create(folder / "study", *files, exports="none", **options)


@pytest.mark.parametrize("model", ["auto", "leyp", "poisson"])
def test_they_are_in_every_table_export_and_query(model, run, tmp_path):
    create(tmp_path, model=model).run()
    project = ms.Project(tmp_path / "study")  # which reads its fits back from the files
    forecast = project.forecast()
    assert forecast.pipes.height == TOWN.size
    assert "later-pipes-unobserved" not in [each.code for each in forecast.notes]
    for item in ("predictions.main", "validations.main"):
        rows = project.table(item, "rows")
        assert (rows.height, rows["a"].count()) == (TOWN.size, DATED)
        assert project.table(item, by="material")["pipes"].max() > 0
        assert project.table(item, by="installed").height > 1
    for item in ("predictions.main", "validations.main", "progressions.main"):
        run("export", project.folder, item, "--out", tmp_path / "out")
    for name in ("prediction", "validation"):
        lines = (tmp_path / f"out/casses_main_{name}.csv").read_text(encoding="utf-8").splitlines()
        assert len(lines[20:]) == TOWN.size
    mains = queries.mains_of(project, "main", None).table
    assert mains.height == TOWN.size
    if model != "poisson":
        assert mains.filter(pl.col("installed").is_null())["reasons"].null_count() == 0


def test_step_by_step(tmp_path):
    project = create(tmp_path, model="leyp")
    project.set("sub_projects.s", observation=(2000, 2014), validation=(2015, 2019))
    project.set(
        "progressions.main",
        sub_project="s",
        covariates=["ln(length)", "zone == 'Z1'", "material"],
        calibration="step-by-step",
    )
    project.calibrate("main", "ln(length)")
    project.finalise("main")
    assert project.fit().inventory.pipes.height == DATED
    assert project.forecast().pipes.height == len(project.validation().predicted) == TOWN.size


def test_with_the_weather_ahead(tmp_path):
    days = pl.date_range(date(2000, 1, 1), date(2024, 12, 31), eager=True)
    cold = (days.dt.month() == 1) & (days.dt.day() < days.dt.year() % 7 * 3)
    weather = pl.DataFrame({"date": days, "Tmin": 5.5 - 12 * cold.cast(int), "Tmax": 12.5})
    weather.filter(days.dt.year() < 2020).write_csv(tmp_path / "past.csv")
    project = create(tmp_path, model="leyp", weather=tmp_path / "past.csv", backtest=False)
    weather.filter(days.dt.year() >= 2020).write_csv(tmp_path / "ahead.csv")
    project.set("predictions.main", future_weather=tmp_path / "ahead.csv")
    assert project.forecast().pipes.height == TOWN.size


def test_format_1_still_leaves_them_out(tmp_path):
    file = create(tmp_path, model="leyp", backtest=False).folder / "mainsight.toml"
    file.write_text(file.read_text("utf-8").replace("format = 2", "format = 1"), "utf-8")
    project = ms.Project(file.parent)
    assert project.forecast().pipes.height == DATED
    project.set("project", comment="Edited, and so migrated")
    assert project.forecast().pipes.height == DATED
