"""The hydraulic step of ``renew``: what a break on each of the forecast's pipes does to customers."""

from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from mainsight.errors import InputError
from mainsight.evaluation.outcome import Outcome
from mainsight.formats.writers.output import write_csv
from mainsight.hydraulics.inp_text import read_inp
from mainsight.hydraulics.study import Reliability
from mainsight.hydraulics.toolkit import Toolkit
from mainsight.notices import Notice
from mainsight.progress import Progress
from mainsight.report.reliability_page import reliability_page
from mainsight.settings.reliability import ReliabilitySettings, Resources
from mainsight.settings.renew import OF_THE_NETWORK, RenewSettings
from mainsight.studies import reliability
from mainsight.studies.result_files import write_report

FILES = (*(f"{name}.csv" for name in reliability.TABLES.split()), "reliability.html")
_OF_THE_FORECAST = ("pipe_id", "length_m", "expected_breaks", "horizon_years", "diameter_mm")
_SAID_OTHERWISE = ("breaks-on-no-link", "pipes-without-rate", "link-lengths-differ")
"""These are about the links' failure rates, which a programme does not use."""
_NOTES_PASSED_ON = ("network-shifted", "valves-not-placed", "valves-all-operable")


def check(chosen: RenewSettings) -> None:
    """A model that cannot be opened is found before the forecast is waited for."""
    if chosen.network is None:
        return
    if chosen.consequences is not None:
        raise InputError(
            "network-with-consequences",
            "Give {setting:renew.network}, or the results of a reliability study, not both.",
        )
    Toolkit(read_inp(chosen.network, chosen.encoding), chosen.network.name).close()


def study(outcome: Outcome, chosen: RenewSettings, progress: Progress) -> Reliability | None:
    if chosen.network is None:
        return None
    check(chosen)
    options = ReliabilitySettings(
        forecast=outcome.pipes.select(name for name in _OF_THE_FORECAST if name in outcome.pipes),
        crs=chosen.network_crs,
        **{key: getattr(chosen, key) for key in (*OF_THE_NETWORK, "encoding", "decimal")},
    )
    lines = reliability.lines_of(outcome.fit.inventory, "renew.network_crs")
    try:
        return reliability.run(chosen.network, options, Resources(), progress, lines)
    except InputError as error:
        if error.notice.code != "forecast-matches-no-link":
            raise
        raise InputError(
            "network-matches-no-pipe",
            "No pipe has the id of a link of {network}. To match them by location, the model "
            "needs coordinates, and the pipes their lines: {setting:data.geometry}.",
            network=chosen.network.name,
        ) from None


def by_pipe(found: Reliability, outcome: Outcome) -> pl.DataFrame:
    """A pipe that the model lacks gets the median. The mean is that of a few trunk mains."""
    pipes = outcome.pipes.select("pipe_id", "length_m")
    known = pipes.join(found.tables["pipe_consequences"], on="pipe_id", maintain_order="left")
    table = pipes.join(known.drop("length_m"), on="pipe_id", how="left", maintain_order="left")
    for name in known.drop("pipe_id", "length_m", "segment", "converged", strict=False).columns:
        if (own := known.drop_nulls(name)).height:
            values, metres = own[name].to_numpy(), own["length_m"].to_numpy()
            median = np.quantile(values, 0.5, weights=metres, method="inverted_cdf")
            table = table.with_columns(pl.col(name).fill_null(float(median)))
    return table.drop("length_m")


def told(summary: dict[str, Any], found: Reliability) -> dict[str, Any]:
    """The programme's summary, with what its reader must know of the model."""
    matched = found.summary["matched"]
    on, off = matched["pipes_matched_km"], matched["pipes_not_matched_km"]
    said = Notice.note(
        "pipes-on-the-model",
        "{on:,.1f} km of the pipes lie on links of {network}, and {off:,.1f} km do not. A break on "
        "those is given the median loss of the others. reliability.html has the details.",
        on=on,
        off=off,
        network=found.summary["network"],
    )
    notes = [each for each in found.summary["notes"] if each.code in _NOTES_PASSED_ON]
    warnings = [each for each in found.summary["warnings"] if each.code not in _SAID_OTHERWISE]
    if any(each.code == "tanks-never-empty" for each in found.summary["notes"]):
        notes.append(
            Notice.note(
                "renew-tanks-never-empty",
                "Tanks never run dry here, so a main that only fills one seems harmless. To allow "
                "for that, run reliability by the method aquarel, and give its results with "
                "{setting:plan.consequences}.",
            )
        )
    if off > 0.1 * (on + off):
        warnings.append(Notice.of(said, said.code, "warning"))
    else:
        notes.append(said)
    return summary | {
        "supply": summary["supply"] | matched | {"share_not_in_model": off / (on + off)},
        "warnings": [*summary["warnings"], *warnings],
        "notes": [*summary["notes"], *notes],
    }


def write(found: Reliability, folder: Path, simulated: bool) -> None:
    for name, table in {"links": found.links, "nodes": found.nodes, **found.tables}.items():
        write_csv(table, folder / f"{name}.csv")
    write_report(reliability_page, folder / "reliability.html", found, simulated)
