"""The command for hydraulic reliability."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mainsight.cli.options import Choices, Out, given, spelling_options, text, with_groups
from mainsight.cli.terminal import conclude, showing_progress, tell


def network_options(
    method: Annotated[str, Option(metavar="NAME", help="failnet, aquarel or relnet.")] = "failnet",
    hour: Annotated[
        str | None, text("--hour", "H", "Hours from the start, or peak. By default 0.")
    ] = None,
    required_pressure: Annotated[
        float | None, text("--required-pressure", "METRES", "For the whole demand. By default 20.")
    ] = None,
    minimum_pressure: Annotated[
        float | None, text("--minimum-pressure", "METRES", "For any water. By default 0.")
    ] = None,
    nodes: Annotated[
        Path | None, text("--nodes", "FILE", "Each node's pressures, weight, customers or zone.")
    ] = None,
    customers: Annotated[
        float | None, text("--customers", "N", "In all, to be spread by demand.")
    ] = None,
    valves: Annotated[
        Path | None, text("--valves", "FILE", "Isolation valves: link_id and node_id.")
    ] = None,
    siphons: Annotated[
        bool,
        Option("--siphons", help="Let water over summits at negative pressure, as EPANET does."),
    ] = False,
    forecast: Annotated[
        Path | None, text("--forecast", "FILE", "A forecast.csv, for the failure rates.")
    ] = None,
    pipe_links: Annotated[
        Path | None, text("--pipe-links", "FILE", "Its pipes on the links: pipe_id and link_id.")
    ] = None,
    link_rates: Annotated[
        Path | None, text("--link-rates", "FILE", "Failure rates or repair times by link.")
    ] = None,
    rate_per_km_year: Annotated[
        float | None, text("--rate-per-km-year", "X", "For pipes with no rate of their own.")
    ] = None,
    pump_rate: Annotated[
        float | None, text("--pump-rate", "X", "Failures a year of each pump.")
    ] = None,
    valve_rate: Annotated[
        float | None, text("--valve-rate", "X", "The same for each control valve.")
    ] = None,
    repair_times: Annotated[
        Path | None, text("--repair-times", "FILE", "Hours of repair by diameter.")
    ] = None,
    pairs: Annotated[
        str | None, text("--pairs", "MODE", "aquarel: screened, exact or none.")
    ] = None,
    pressure_classes: Annotated[
        tuple[float, float, float] | None,
        text("--pressure-classes", "A B C", "aquarel: the metres between the classes."),
    ] = None,
    seed: Annotated[int | None, text("--seed", "S", "relnet: by default 0.")] = None,
    precision: Annotated[
        float | None,
        text("--precision", "X", "relnet: the standard error to stop at. By default 0.01."),
    ] = None,
    most_samples: Annotated[
        int | None, text("--most-samples", "N", "relnet: by default 20000.")
    ] = None,
    total_demand_spread: Annotated[
        float | None, text("--total-demand-spread", "CV", "relnet: by default 0.1.")
    ] = None,
    nodal_demand_spread: Annotated[
        float | None, text("--nodal-demand-spread", "CV", "relnet: by default 0.2.")
    ] = None,
    roughness_spread: Annotated[
        float | None, text("--roughness-spread", "CV", "relnet: by default 0.1.")
    ] = None,
    tank_levels: Annotated[
        str | None, text("--tank-levels", "MODE", "relnet: random (the default) or fixed.")
    ] = None,
    crs: Annotated[
        str | None, text("--crs", "CODE", "The coordinates' system, such as EPSG:2154.")
    ] = None,
) -> Choices:
    return given(**locals())


@with_groups(choices=network_options, spelling=spelling_options)
def reliability(
    network: Annotated[Path, Argument(metavar="NETWORK.inp", help="An EPANET input file.")],
    out: Out,
    choices: Choices,
    spelling: Choices,
    export: Annotated[
        list[str] | None,
        text("--export", "FORMAT", "gpkg, geojson, xlsx or none. By default the first two."),
    ] = None,
    workers: Annotated[
        int | None, text("--workers", "N", "Processes. By default, one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, text("--scheduler", "ADDRESS", "A Dask scheduler to work on instead.")
    ] = None,
) -> None:
    """Work out what the failure of each link does to customers."""
    from mainsight.hydraulics.study import Resources, study_reliability
    from mainsight.project.provenance import recorded_results
    from mainsight.project.reliability import RELIABILITY_FILES, check_exports, write_reliability
    from mainsight.project.spec.decisions import ReliabilityStudy
    from mainsight.report.reliability_page import answer

    study = ReliabilityStudy.of(choices | spelling | given(network=network, exports=export))
    check_exports(study.exports, study.crs)
    resources = Resources(workers, scheduler, out / ".resume")
    results = recorded_results(
        out, RELIABILITY_FILES, study.files_given(), study.model_dump(exclude_defaults=True)
    )
    try:
        with showing_progress() as progress, results as scratch:
            found = study_reliability(network, study, resources, progress)
            progress("Writing the results")
            write_reliability(found, scratch, study.exports)
    except KeyboardInterrupt:
        tell("Stopped. The same command goes on from here.", error=True)
        raise
    conclude(found.summary["notes"], answer(found), found.summary["warnings"], out)
