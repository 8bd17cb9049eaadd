"""Each kind of study gives the same files, notices and refusals by command, project and library."""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import mainsight as ms
from mainsight.notices import naming, translated
from mainsight.settings.naming import as_flag, settings_of

NETWORK = Path(__file__).parents[1] / "project/format_1_studies/data/2026-12-21_2/toy.inp"
COSTS = {"cost_per_m": "150 + diameter", "repair_cost": "5000"}


@dataclass
class Doors:
    """One study with the same settings, through each of the three."""

    run: object
    folder: Path
    files: tuple
    study: str
    settings: dict = field(default_factory=dict)

    def forecast_file(self):
        out = self.folder / "first"
        if not out.exists():
            self.run("forecast", *self.files, "--model", "leyp", "--out", out)
        return out / "forecast.csv"

    def command(self, status=0):
        inputs = {
            "reliability": lambda: [NETWORK],
            "plan": lambda: [self.forecast_file()],
            "life": lambda: [self.files[0], "--breaks", self.files[1]],
        }.get(self.study, lambda: self.files)()
        defined, flags = settings_of(self.study).defined(), []
        for key, value in self.settings.items():
            for each in value if isinstance(value, list) else [value]:
                flags += [defined[key].flag, *([] if isinstance(each, bool) else [each])]
        flags += ["--model", "leyp"] if self.study == "renew" else []
        return self.run(
            self.study, *inputs, *flags, "--out", self.folder / "command", status=status
        )

    def project(self):
        place = self.folder / "project"
        if self.study == "forecast":
            ms.Project.create(place, *self.files, **self.settings).run()
            return place / "results/predictions/main"
        kind, links = {
            "compare": ("comparisons", {}),
            "reliability": ("reliability", {"network": NETWORK}),
            "life": ("lives", {}),
            "plan": ("plans", {"prediction": "main"}),
            "renew": ("renewals", {}),
            "scenarios": ("scenarios", {}),
        }[self.study]
        project = ms.Project.create(place, *self.files, model="leyp")
        project.set(f"{kind}.main", **links, **self.settings)
        project.run()
        return place / "results" / kind / "main"

    def library(self):
        inputs = {
            "reliability": lambda: [NETWORK],
            "plan": lambda: [ms.forecast(*self.files, model="leyp")],
            "compare": lambda: [ms.read(*self.files)],
            "scenarios": lambda: [ms.read(*self.files)],
        }.get(self.study, lambda: self.files)()
        model = {"model": "leyp"} if self.study == "renew" else {}
        return getattr(ms, self.study)(*inputs, **model, **self.settings)


@pytest.fixture
def doors(run, tmp_path):
    """A few pipes have no date, so that there is something to say about the import."""
    town = ms.simulate(pipes=1200, seed=3)
    dated = pl.when(pl.int_range(pl.len()) >= 20).then("installed")
    town.pipes.with_columns(dated).write_csv(tmp_path / "pipes.csv")
    town.breaks.write_csv(tmp_path / "breaks.csv")
    files = tmp_path / "pipes.csv", tmp_path / "breaks.csv"
    return lambda study, settings: Doors(run, tmp_path, files, study, settings)


def rounded(text):
    return json.loads(text, parse_float=lambda number: float(f"{float(number):.6g}"))


def assert_same_files(one, other):
    names = {file.name for file in one.iterdir()} - {"provenance.json"}
    assert names == {file.name for file in other.iterdir()} - {"provenance.json"}
    for name in names:
        a, b = one / name, other / name
        if a.suffix == ".csv":
            assert_frame_equal(pl.read_csv(a), pl.read_csv(b), rel_tol=1e-9)
        elif a.suffix == ".json":
            assert rounded(a.read_bytes()) == rounded(b.read_bytes()), name
        elif a.suffix in (".html", ".toml"):
            assert a.read_bytes() == b.read_bytes(), name


@pytest.mark.parametrize(
    ("study", "settings"),
    [
        ("forecast", {}),
        ("forecast", {"model": "poisson", "years": 3}),
        ("forecast", {"model": "cox", "validate_from": "2018", "top": [2]}),
        ("compare", {"models": ["leyp", "cox"], "cutoffs": ["2018"], "select": False}),
        ("reliability", {"method": "aquarel", "customers": 500}),
        ("life", {"years": 10}),
        ("plan", {"budget": [200_000], "years": 2, "start_year": 2025, **COSTS}),
        ("renew", {"budget": ["200k"], "currency": "EUR", "utility": "Town", **COSTS}),
        ("renew", {"years": 2, "replay": False, "utility": "Town"}),
        ("scenarios", {"years": 40, "target": 0.1, **COSTS}),
    ],
    ids=lambda each: each if isinstance(each, str) else each.get("model", ""),
)
def test_the_same_files_and_notices(doors, study, settings):
    through = doors(study, settings)
    printed, result = through.command(), through.library()
    assert_same_files(through.folder / "command", through.project())
    assert_same_files(through.folder / "command", result.write(through.folder / "library"))
    with naming(as_flag):
        said = {
            kind: [translated(each) for each in result.notices if each.severity == kind]
            for kind in ("warning", "note")
        }
    assert result.notices
    assert sorted(re.findall(r"(?m)^Warning: (.*)", printed.err)) == sorted(said["warning"])
    assert set(re.findall(r"(?m)^Note: (.*)", printed.out)) >= set(said["note"])


@pytest.mark.parametrize(
    ("study", "settings"),
    [
        ("forecast", {"parameters": "saved", "validate_from": "2018"}),
        ("forecast", {"parameters": "saved", "covariates": ["diameter"]}),
        ("forecast", {"model": "leyp", "ties": "efron"}),
        ("forecast", {"model": "lepy"}),
        ("forecast", {"model": "leyp", "years": 0}),
        ("forecast", {"model": "leyp", "validate_from": "1950"}),
        ("forecast", {"model": "leyp", "scenario": "harsh"}),
        ("compare", {"models": ["leyp"], "ties": "efron"}),
        ("compare", {"models": ["leyp"], "cutoffs": ["1950"]}),
        ("reliability", {"rate_per_km_year": 0.1, "pairs": "exact"}),
        ("reliability", {"rate_per_km_year": -1}),
        ("life", {"trace": "no such pipe"}),
        ("plan", {"budget": [1000]}),
        ("plan", {"length_km": [1], "repair_cost": "-diameter"}),
        ("renew", {"budget": ["5M"]}),
        ("renew", {"budget": [1], **COSTS}),
        ("renew", {"currency": "euros"}),
        ("renew", {"where": "colour == 'red'"}),
        ("scenarios", {"climates": ["harsh"]}),
        ("scenarios", {"years": 5}),
    ],
    ids=lambda each: each if isinstance(each, str) else "-".join(each),
)
def test_the_same_refusals(doors, study, settings):
    through = doors(study, dict(settings))
    if "parameters" in settings:
        through.settings["parameters"] = through.forecast_file().with_name("model.json")
    with pytest.raises(ms.MainsightError) as in_library:
        through.library()
    with pytest.raises(ms.MainsightError) as in_project:
        through.project()
    assert in_project.value.code == in_library.value.code != "other"
    assert "--" not in f"{in_library.value} {in_project.value}"
    with naming(as_flag):
        assert through.command(status=2).err.endswith(
            f"Error: {translated(in_library.value.notice)}\n"
        )


def test_a_stored_project_keeps_a_setting_that_is_now_refused(doors):
    through = doors("forecast", {})
    saved = through.forecast_file().with_name("model.json")
    project = ms.Project.create(through.folder / "project", *through.files, parameters=saved)
    file = project.folder / "mainsight.toml"
    file.write_text(file.read_text().replace("parameters =", "validate_from = 2018\nparameters ="))
    assert "saved-model-with-backtest" in [each.code for each in project.forecast().notices]


def test_a_warning_about_exports_reaches_the_report_and_the_summary(run, tmp_path):
    bare = tmp_path / "bare.inp"
    bare.write_text(re.sub(r"(?s)\[COORDINATES\].*?(?=\[|\Z)", "", NETWORK.read_text()))
    run(
        "reliability",
        bare,
        "--rate-per-km-year",
        0.1,
        "--export",
        "gpkg",
        "--out",
        tmp_path / "out",
    )
    for name in ("report.html", "summary.json"):
        assert "has no coordinates" in (tmp_path / "out" / name).read_text(encoding="utf-8")
