"""The commands from forecast to decision: life, plan and scenarios."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mainsight.cli.import_options import import_options
from mainsight.cli.options import (
    Breaks,
    Choices,
    Out,
    Pipes,
    given,
    pairs,
    spelling_options,
    text,
    with_groups,
)
from mainsight.cli.terminal import conclude, showing_progress

Export = Annotated[
    list[str] | None,
    text("--export", "FORMAT", "xlsx, gpkg, geojson or none. By default all, up to 50,000 pipes."),
]
CostPerMetre = Annotated[
    str | None, text("--cost-per-m", "C", "Of renewal: a number, or an expression.")
]
RepairCost = Annotated[str | None, text("--repair-cost", "EXPR", "Of one break.")]


@with_groups(data=import_options)
def life(
    pipes: Pipes,
    out: Out,
    data: Choices,
    breaks: Annotated[
        Path | None, text("--breaks", "FILE", "Recorded breaks, to compare the result with.")
    ] = None,
    years: Annotated[int, Option(metavar="N", help="The horizon of the expected breaks.")] = 5,
    start: Annotated[
        str | None, text("--start", "DATE", "By default after the records, or next New Year.")
    ] = None,
    threshold: Annotated[
        float, Option(metavar="P", help="The chance of failure whose year is wanted.")
    ] = 0.1,
    input: Annotated[
        list[str] | None,
        text("--input", "NAME=EXPR", "The column or value for an input, such as soil."),
    ] = None,
    segments: Annotated[
        Path | None, text("--segments", "FILE", "Parts of pipes: pipe_id, length_m and any inputs.")
    ] = None,
    tables: Annotated[
        Path | None,
        text("--tables", "FILE", "Your changes to the tables.toml that each run writes."),
    ] = None,
    trace: Annotated[
        str | None,
        text("--trace", "ID", "The pipe whose calculation is shown. By default the worst."),
    ] = None,
    export: Export = None,
) -> None:
    """Work out the physical life of iron mains from corrosion and loads."""
    from mainsight.formats.options import ImportOptions
    from mainsight.messages import count
    from mainsight.planning.life.lives import pipes_for_life, study_life
    from mainsight.project.planning import LIFE_FILES, write_life
    from mainsight.project.provenance import recorded_results
    from mainsight.project.spec.decisions import LifeStudy
    from mainsight.report.life_page import answer, cautions

    inputs = pairs(input, "--input", "NAME=EXPR")
    study = LifeStudy.of(
        given(
            years=years,
            start=start,
            threshold=threshold,
            inputs=inputs,
            segments=segments,
            tables=tables,
            trace=trace,
            exports=export,
        )
    )
    options = ImportOptions.of(data)
    files = [pipes, *filter(None, [breaks]), *options.files, *study.files_given()]
    results = recorded_results(
        out, LIFE_FILES, files, {"data": data, **study.model_dump(exclude_defaults=True)}
    )
    with showing_progress() as progress, results as scratch:
        inventory = pipes_for_life(pipes, breaks, options, study, progress)
        found = study_life(inventory, study, options, progress)
        # An earlier tables.toml may hold the user's own edits, so it is never replaced.
        write_life(found, scratch, study.exports, own_tables=(out / "tables.toml").exists())
    aside, others = inventory.account.files[0].set_aside, found.summary["pipes_out_of_scope"]
    notes = [
        *inventory.account.notes,
        *[f"{aside:,} rows of {pipes.name} were set aside: see import_report.csv."] * bool(aside),
        *[f"Out of scope, as not of iron: {count(others, 'pipe')}. See out_of_scope.csv."]
        * bool(others),
        *[
            f"The tables.toml in {out} is from an earlier run, and is used only if given with --tables."
        ]
        * (
            (out / "tables.toml").read_text(encoding="utf-8", errors="replace") != found.defaults
            and tables is None
        ),
    ]
    conclude(notes, answer(found), cautions(found), out)


def programme_options(
    budget: Annotated[
        list[float] | None,
        text("--budget", "X", "Digits only. For each year; repeat it for years that differ."),
    ] = None,
    length_km: Annotated[
        list[float] | None, text("--length-km", "KM", "The same as a length.")
    ] = None,
    years: Annotated[int | None, text("--years", "N", "Of the programme. By default 1.")] = None,
    start_year: Annotated[
        int | None, text("--start-year", "YEAR", "By default the years are numbered from 1.")
    ] = None,
    cost_per_m: CostPerMetre = None,
    job_cost: Annotated[
        float | None, text("--job-cost", "X", "The fixed cost of each job.")
    ] = None,
    costs: Annotated[
        Path | None, text("--costs", "FILE", "Costs by method and diameter, with their rules.")
    ] = None,
    pipes: Annotated[
        Path | None,
        text("--pipes", "FILE", "More columns for each pipe, and its line for the map."),
    ] = None,
    crs: Annotated[
        str | None, text("--crs", "CODE", "Their coordinate system, if not stated.")
    ] = None,
    repair_cost: RepairCost = None,
    water_lost: Annotated[
        str | None, text("--water-lost", "EXPR", "m3 that one break spills.")
    ] = None,
    water_cost: Annotated[float | None, text("--water-cost", "X", "Of a m3 spilt.")] = None,
    consequences: Annotated[
        Path | None, text("--consequences", "DIR", "The results of reliability.")
    ] = None,
    unsupplied_cost: Annotated[
        float | None, text("--unsupplied-cost", "X", "Of a m3 not supplied.")
    ] = None,
    customer_hour_cost: Annotated[
        float | None, text("--customer-hour-cost", "X", "Of a customer's hour without water.")
    ] = None,
    classes: Annotated[
        Path | None, text("--classes", "FILE", "Costs of your own classes: column, class, cost.")
    ] = None,
    where: Annotated[str | None, text("--where", "EXPR", "Only these pipes can be chosen.")] = None,
    include: Annotated[
        Path | None, text("--include", "FILE", "Pipes forced in: pipe_id, and perhaps year.")
    ] = None,
    exclude: Annotated[Path | None, text("--exclude", "FILE", "Pipes forced out: pipe_id.")] = None,
    road_works: Annotated[
        Path | None, text("--road-works", "FILE", "pipe_id, year, and perhaps saving.")
    ] = None,
    road_works_saving: Annotated[
        float | None, text("--road-works-saving", "SHARE", "By default 0.25.")
    ] = None,
    road_works_embargo: Annotated[
        int | None,
        text("--road-works-embargo", "YEARS", "Without digging after them. By default 5."),
    ] = None,
    group_by: Annotated[
        str | None, text("--group-by", "EXPR", "One job for each street, segment or other value.")
    ] = None,
    shortest_job: Annotated[
        float | None, text("--shortest-job", "METRES", "Join touching pipes up to this length.")
    ] = None,
    renewed_rate: Annotated[
        float | None,
        text("--renewed-rate", "X", "A new pipe's breaks per km and year. By default 0.01."),
    ] = None,
    horizon: Annotated[
        float | None, text("--horizon", "YEARS", "For which benefits are counted.")
    ] = None,
    discount: Annotated[
        float | None, text("--discount", "SHARE", "A year. By default 0.03.")
    ] = None,
    forecast_years: Annotated[
        float | None, text("--forecast-years", "N", "For a forecast without horizon_years.")
    ] = None,
    gap: Annotated[
        float | None, text("--gap", "SHARE", "Stop this near the bound. By default 0.0001.")
    ] = None,
    time_limit: Annotated[
        float | None, text("--time-limit", "SECONDS", "For HiGHS. By default 60.")
    ] = None,
) -> Choices:
    return given(**locals())


@with_groups(choices=programme_options, spelling=spelling_options)
def plan(
    forecast: Annotated[
        Path, Argument(metavar="FORECAST.csv", help="From forecast, or life.csv from life.")
    ],
    out: Out,
    choices: Choices,
    spelling: Choices,
    export: Export = None,
) -> None:
    """Choose the renewals that avoid the most risk within each year's budget."""
    from mainsight.planning.programme.plan import consequences_file, study_plan
    from mainsight.project.planning import PLAN_FILES, write_plan
    from mainsight.project.provenance import recorded_results
    from mainsight.project.spec.decisions import PlanStudy
    from mainsight.report.plan_page import answer

    if "consequences" in choices:
        choices["consequences"] = consequences_file(choices["consequences"])
    if (
        "pipes" not in choices
        and forecast.suffix == ".csv"
        and forecast.with_suffix(".gpkg").exists()
    ):
        choices["pipes"] = forecast.with_suffix(".gpkg")  # the same run's layer, for the map
    study = PlanStudy.of(choices | spelling | given(exports=export))
    results = recorded_results(
        out, PLAN_FILES, [forecast, *study.files_given()], study.model_dump(exclude_defaults=True)
    )
    with showing_progress() as progress, results as scratch:
        found = study_plan(forecast, study, progress)
        progress("Writing the results")
        write_plan(found, scratch, study.exports)
    conclude(found.summary["notes"], answer(found), found.summary["warnings"], out)


@with_groups(data=import_options)
def scenarios(
    pipes: Pipes,
    breaks: Breaks,
    out: Out,
    data: Choices,
    years: Annotated[int, Option(metavar="N", help="From 10 to 50.")] = 30,
    rate: Annotated[
        float | None, text("--rate", "PERCENT", "Of the length renewed each year. By default 1.")
    ] = None,
    budget: Annotated[
        float | None, text("--budget", "X", "For each year, in place of a rate.")
    ] = None,
    cost_per_m: CostPerMetre = None,
    repair_cost: RepairCost = None,
    target: Annotated[
        float | None,
        text("--target", "X", "Find the rate that holds these breaks per km and year."),
    ] = None,
    renewed_rate: Annotated[
        float | None,
        text("--renewed-rate", "X", "A new pipe's. By default, that of the newest pipes."),
    ] = None,
    covariate: Annotated[list[str] | None, text("--covariate", "EXPR", "As in forecast.")] = None,
    climate: Annotated[
        list[str] | None,
        text("--climate", "NAME", "With --weather: normal, mild, harsh or a year."),
    ] = None,
    export: Export = None,
) -> None:
    """Follow the network for decades, under four policies of renewal."""
    from mainsight.cli.summaries import show_import
    from mainsight.formats.inventory.reader import import_inventory
    from mainsight.formats.options import ImportOptions
    from mainsight.planning.scenarios.policies import study_scenarios
    from mainsight.project.planning import SCENARIO_FILES, write_scenarios
    from mainsight.project.provenance import recorded_results
    from mainsight.project.spec.decisions import ScenarioStudy
    from mainsight.report.scenarios_page import answer

    options = ImportOptions.of(data)
    study = ScenarioStudy.of(
        given(
            years=years,
            rate=rate,
            budget=budget,
            cost_per_m=cost_per_m,
            repair_cost=repair_cost,
            target=target,
            renewed_rate=renewed_rate,
            covariates=covariate,
            climates=climate,
            exports=export,
        )
    )
    decisions = {"data": data, **study.model_dump(exclude_defaults=True)}
    with (
        showing_progress() as progress,
        recorded_results(
            out, SCENARIO_FILES, [pipes, breaks, *options.files], decisions
        ) as scratch,
    ):
        inventory = import_inventory(pipes, breaks, options, progress)
        found = study_scenarios(inventory, study, progress)
        write_scenarios(found, scratch, study.exports)
    show_import(inventory)
    conclude(found.summary["notes"], answer(found), found.summary["warnings"], out)
