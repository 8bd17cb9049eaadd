"""Simulated towns on disk, and the demo that runs the whole chain on one."""

import tempfile
from pathlib import Path
from typing import Any

from mainsight.errors import InputError
from mainsight.evaluation.outcome import Outcome
from mainsight.formats.files.saved_models import MODEL_FORMAT
from mainsight.formats.options import Spelling
from mainsight.formats.writers.output import replacing, write_csv, write_json
from mainsight.hydraulics.district import District, simulate_district
from mainsight.hydraulics.options import ReliabilityOptions
from mainsight.hydraulics.study import Resources, study_reliability
from mainsight.messages import quoted
from mainsight.models.town import Town, simulate, street_grid
from mainsight.planning.life.lives import LifeOptions, study_life
from mainsight.planning.plan_options import PlanOptions
from mainsight.planning.programme.plan import consequences_file, study_plan
from mainsight.planning.scenarios.policies import ScenarioOptions, study_scenarios
from mainsight.progress import Progress, silent, within
from mainsight.project.planning import (
    LIFE_FILES,
    PLAN_FILES,
    SCENARIO_FILES,
    write_life,
    write_plan,
    write_scenarios,
)
from mainsight.project.project import FIRST, Project
from mainsight.project.provenance import provenance, recorded_results, write_provenance
from mainsight.project.reliability import RELIABILITY_FILES, write_reliability
from mainsight.project.results import RESULT_FILES, write_results
from mainsight.project.study import Study, run_study

TRUTH_FILE = "true_model.json"
_PIPES = 8_000
_COSTS = {"cost_per_m": "150 + 1.5 * diameter", "repair_cost": "4000 + 20 * diameter"}
_HYDRAULICS: dict[str, Any] = {"method": "aquarel", "pump_rate": 0.5, "pairs": "screened"}
_SCENARIOS: dict[str, Any] = {**_COSTS, "target": 0.08}
_PLAN: dict[str, Any] = {
    **_COSTS,
    "budget": 2_000_000,
    "years": 5,
    "horizon": 30,
    "job_cost": 8000,
    "shortest_job": 100,
    "customer_hour_cost": 5,
    "gap": 0.002,
}


def save_town(town: Town, folder: Path) -> None:
    _protect_real_data(folder)
    with replacing(folder) as scratch:
        _write_town(town, scratch)


def run_demo(folder: Path, progress: Progress = silent) -> Outcome:
    """The forecast is in the folder itself, and each later step in a folder within it."""
    _protect_real_data(folder)
    progress("Simulating a town")
    town = simulate(pipes=_PIPES, seed=0, geometry=True)
    with replacing(folder, outdated=RESULT_FILES) as scratch:
        _write_town(town, scratch)
        study = Study(pipes=scratch / "pipes.csv", breaks=scratch / "breaks.csv")
        outcome = run_study(study, progress)
        write_results(outcome, scratch, None, progress, simulated=True)
        write_provenance(provenance(study.inputs, {}), scratch)
    _reliability(town, folder, within(progress, "Reliability"))
    _decisions(outcome, folder, progress)
    return outcome


def _reliability(town: Town, folder: Path, progress: Progress) -> None:
    district = _district(town)
    with replacing(folder / "reliability", outdated=RELIABILITY_FILES) as scratch:
        (scratch / "network.inp").write_text(district.inp, encoding="utf-8")
        write_csv(district.pipe_links, scratch / "pipe_links.csv")
        write_csv(district.nodes, scratch / "customers.csv")
        options = ReliabilityOptions(
            forecast=folder / "forecast.csv",
            pipe_links=scratch / "pipe_links.csv",
            nodes=scratch / "customers.csv",
            **_HYDRAULICS,
        )
        found = study_reliability(scratch / "network.inp", options, Resources(), progress)
        write_reliability(found, scratch, None, simulated=True)
        inputs = [scratch / "network.inp", *options.files_given()]
        write_provenance(provenance(inputs, _HYDRAULICS), scratch)


def _decisions(outcome: Outcome, folder: Path, progress: Progress) -> None:
    inventory = outcome.fit.inventory
    pipes, breaks, forecast = (folder / f"{name}.csv" for name in ("pipes", "breaks", "forecast"))
    with recorded_results(folder / "life", LIFE_FILES, [pipes, breaks], {}) as scratch:
        write_life(
            study_life(inventory, LifeOptions(), Spelling(), progress),
            scratch,
            ["none"],
            simulated=True,
        )
    options = PlanOptions(
        **_PLAN, start_year=outcome.forecast.period.start.year, consequences=folder / "reliability"
    )
    inputs = [forecast, consequences_file(folder / "reliability"), pipes]
    decisions = options.model_dump(exclude_defaults=True)
    with recorded_results(folder / "plan", PLAN_FILES, inputs, decisions) as scratch:
        chosen = study_plan(forecast, options, progress, (inventory.scope, inventory.shapes))
        write_plan(chosen, scratch, None, simulated=True)
    with recorded_results(
        folder / "scenarios", SCENARIO_FILES, [pipes, breaks], _SCENARIOS
    ) as scratch:
        write_scenarios(
            study_scenarios(inventory, ScenarioOptions(**_SCENARIOS), progress),
            scratch,
            None,
            simulated=True,
        )


def create_demo_project(folder: Path, progress: Progress = silent) -> Project:
    """The same town and studies as a project, with nothing computed yet."""
    town = simulate(pipes=_PIPES, seed=0, geometry=True)
    district = _district(town)
    project = Project.create(folder, town.pipes, town.breaks, progress=progress)
    project.set("project", simulated=True)
    with tempfile.TemporaryDirectory() as scratch:
        (network := Path(scratch) / "network.inp").write_text(district.inp, encoding="utf-8")
        tables = {"pipe_links": district.pipe_links, "nodes": district.nodes}
        project.set(
            "reliability.centre", network=network, prediction=FIRST, **tables, **_HYDRAULICS
        )
    project.set("lives.iron")
    project.set("plans.five years", prediction=FIRST, reliability="centre", **_PLAN)
    project.set("scenarios.thirty years", **_SCENARIOS)
    project.set(
        "comparisons.four models",
        models=["leyp", "frailty", "nhpp", "poisson"],
        contributions=False,
    )
    return project


def _district(town: Town) -> District:
    return simulate_district(town.pipes["id"], street_grid(town.pipes["length"].to_numpy()))


def _protect_real_data(folder: Path) -> None:
    """A user's own files are likely to have these very names."""
    for name in ("pipes.csv", "breaks.csv"):
        if (folder / name).exists() and not (folder / TRUTH_FILE).exists():
            raise InputError(
                f"{quoted(folder / name, 300)} is there already, and was not simulated. "
                "Give another folder for --out."
            )


def _write_town(town: Town, folder: Path) -> None:
    write_csv(town.pipes, folder / "pipes.csv")
    write_csv(town.breaks, folder / "breaks.csv")
    truth = {
        "format": MODEL_FORMAT,
        "model": "leyp",
        "simulated": True,
        "records": [town.records.start, town.records.end],
        "parameters": [
            {"name": name, "estimate": value} for name, value in town.parameters.items()
        ],
    }
    write_json(truth, folder / TRUTH_FILE)
