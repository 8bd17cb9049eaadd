"""Eleven backtests on real utilities: ``auto``, past breaks and oldest first, by pipe and by stretch.

Name another model to score it instead. The files cannot be redistributed, and lie in ../shared/data.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

import mainsight as ms
from mainsight.evaluation.lift import Lift, Ranking

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
_COMPLETE = "not missing(installed) and not missing(material) and diameter > 0"


@dataclass(frozen=True)
class Utility:
    name: str
    files: tuple[str, str]
    settings: dict
    first_year: int
    cutoffs: tuple[int, ...]
    years: int

    def read(self, last_year, **more):
        """Nothing after that year is in it."""
        paths = (DATA / name for name in self.files)
        return ms.read(*paths, records=(self.first_year, last_year), **self.settings, **more)


KITCHENER = Utility(
    "Kitchener",
    ("kitchener/mains.csv", "kitchener/breaks.csv"),
    {
        "geometry": DATA / "kitchener/street_lines.geojson",
        "pipes_where": _COMPLETE,
        "breaks_where": "BREAK_TYPE == 'MAIN' and STATUS == 'REPAIR COMPLETED'",
    },
    1997,
    (2006, 2011, 2016),
    5,
)
WESTERN = Utility(
    "Western Water",
    ("western/pipes.csv", "western/incidents.csv"),
    {"pipes_where": _COMPLETE},
    2006,
    (2010, 2013),
    3,
)


def french(number, first_year, cutoff, years):
    # Half of network 2 has a placeholder for its date, and counts all the same.
    where = "not missing(material) and diameter > 0" if number == 2 else _COMPLETE
    settings = {"pipe_columns": {"length": "none"}, "pipes_where": where}
    files = f"france/{number}_pipes.csv", f"france/{number}_breaks.csv"
    return Utility(f"France {number}", files, settings, first_year, (cutoff,), years)


PANEL = (
    KITCHENER,
    WESTERN,
    french(2, 1996, 2005, 3),
    french(7, 2005, 2010, 2),
    french(9, 2008, 2012, 3),
    french(12, 2001, 2003, 2),
    french(18, 2003, 2010, 3),
    french(21, 2001, 2011, 3),
)


def backtest(utility, cutoff, model):
    """The scores of each ranking, and the model's total."""
    tested = ms.validate(model, utility.read(cutoff + utility.years), start=cutoff + 1)
    known, actual = tested.trial.known, tested.trial.actual
    lengths, rows = known.lengths * tested.trial.in_service, []
    stretches = known.stretches(np.ones(len(lengths), dtype=bool)).of_pipes
    for unit, groups in (("pipe", np.arange(len(lengths))), ("stretch", stretches)):
        expected, past, age = (
            np.bincount(groups, each)[groups] / np.bincount(groups, known.lengths)[groups]
            for each in (
                tested.predicted,
                known.history().counts,
                -known.installed_days * known.lengths,
            )
        )
        for name, scores in (
            (model, [expected]),
            ("past breaks", [past, age]),
            ("oldest first", [age]),
        ):
            curve = Lift.along(Ranking.by(*scores), lengths, actual)
            rows.append(
                {
                    "ranking": name,
                    "by": unit,
                    "area": curve.area,
                    "worst 5%": 100 * curve.caught(0.05),
                }
            )
    total = tested.fit.forecast(utility.years).total
    totals = {
        "low": total.low,
        "forecast": round(total.expected),
        "high": total.high,
        "actual": tested.actual_breaks,
        "held": total.low <= tested.actual_breaks <= total.high,
        "width": (total.high - total.low) / total.expected,
        "worst 5%: forecast / actual": tested.score.by_length.ratio(0.05),
    }
    label = {"utility": utility.name, "cut-off": cutoff}
    return [label | row for row in rows], label | totals


def main(model="auto"):
    results = [backtest(each, cutoff, model) for each in PANEL for cutoff in each.cutoffs]
    scores, totals = (
        pl.DataFrame([row for rows, _ in results for row in rows]),
        pl.DataFrame([t for _, t in results]),
    )
    region = pl.col("utility").str.replace(r" \d+$", "")
    means = scores.group_by(region, "ranking", "by", maintain_order=True).agg(
        pl.mean("area", "worst 5%")
    )
    with pl.Config(
        tbl_formatting="MARKDOWN", tbl_rows=-1, tbl_cols=-1, tbl_width_chars=160, float_precision=3
    ):
        for table in (scores, means):
            print(table.pivot("by", values=["area", "worst 5%"]))
        print(
            totals,
            f"The 95% range held the true total in {totals['held'].sum()} of {totals.height}.",
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
