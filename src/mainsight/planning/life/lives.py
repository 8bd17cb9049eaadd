"""The physical life of a network's iron mains, which needs no break history."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints
from mainsight.data.geometry import Shapes
from mainsight.data.inventory import Inventory
from mainsight.data.periods import day_number, decimal_year
from mainsight.dates import ONE_DAY, Period, add_years
from mainsight.errors import InputError
from mainsight.formats.cells.side_tables import NamedColumns, positions_of, typed_scope
from mainsight.notices import Notice, count, listing, marked, phrase
from mainsight.planning.life import mechanics
from mainsight.planning.life.comparison import against_breaks, misses
from mainsight.planning.life.inputs import INPUTS, Described, describe, given_inputs
from mainsight.planning.life.survival import (
    AGES,
    age_at_probability,
    cumulative_hazards,
    hazards_at,
)
from mainsight.planning.life.tables import LifeTables, read_tables
from mainsight.progress import Progress, silent
from mainsight.settings.data import Spelling
from mainsight.settings.life import LifeSettings
from mainsight.shown import Shown
from mainsight.text import quoted

CURVE_YEARS = 50
_AT_ONCE = 4000
_STRESS_STEPS = {
    "traffic": marked("stress with traffic (MPa)"),
    "surge": marked("stress with surge (MPa)"),
}


@dataclass(frozen=True, eq=False, repr=False)
class Life(Shown):
    """The lives of iron mains. Made by ``life``.

    Attributes
    ----------
    pipes : polars.DataFrame
        ``life.csv``: one row for each iron main, worst rate first.
    summary, tables : dict
        The main figures, and the other result files by their names.

    Examples
    --------
    >>> worst = ms.life(ms.simulate(pipes=100).pipes, start=2025).pipes.head(10)
    """

    pipes: pl.DataFrame
    summary: dict[str, Any]
    tables: dict[str, pl.DataFrame]
    defaults: str
    shapes: Shapes | None
    inventory: Inventory

    def __repr__(self) -> str:
        return f"<Life: {self.pipes.height:,} iron mains>"


def _dated(inventory: Inventory, warnings: list[Notice]) -> Inventory:
    dated = inventory.pipes["installed"].is_not_null().to_numpy()
    if dated.all():
        return inventory
    said = Notice.warning(
        "life-needs-ages",
        "Corrosion needs each pipe's age, so {pipes} with no installation date had to be left out. "
        "To include them, give a rule with {setting:data.fill}.",
        pipes=count(int((~dated).sum()), "pipe"),
    )
    if not dated.any():
        raise InputError(said)
    warnings.append(said)
    return inventory.select(dated)


def study_life(
    inventory: Inventory,
    options: LifeSettings,
    spelling: Spelling,
    progress: Progress = silent,
) -> Life:
    tables, defaults = read_tables(options.tables)
    start = options.start or inventory.records.end + ONE_DAY
    period, warnings = (
        Period(start, add_years(start, options.years) - ONE_DAY),
        list(inventory.account.warnings),
    )
    inventory = _dated(inventory, warnings)
    described = _described(inventory, options.inputs, options.segments, spelling, tables, warnings)
    iron, owner = np.unique(described.pipes, return_inverse=True)
    serving = inventory.prediction_window(period).open
    if not serving[iron].any():
        seen = (
            inventory.pipes.get_column("material", default=pl.Series([], dtype=pl.String))
            .drop_nulls()
            .unique()
            .sort()
        )
        raise InputError(
            "life-no-iron",
            "No pipe in service on {day} is of grey or ductile iron. The materials are "
            "{materials}. If some are iron, add their names to 'also' under [materials] in a file "
            "for {setting:life.tables}.",
            day=start,
            materials=listing(seen) or phrase("not given"),
        )
    hazards = _link_hazards(described, owner, tables, progress)
    laid = decimal_year(inventory.installed_days[iron])
    age = decimal_year(day_number(start)) - laid
    window = inventory.prediction_window(period).select(np.isin(np.arange(len(serving)), iron))
    ahead = hazards_at(hazards, age[:, None] + np.arange(CURVE_YEARS + 1))
    expected = hazards_at(hazards, (age + window.years)[:, None])[:, 0] - ahead[:, 0]
    segment_table = _segments_now(described, age[owner])
    median = age_at_probability(hazards, 0.5)
    weakest = np.lexsort((segment_table["wall_spare_mm"].to_numpy(), owner))[
        np.searchsorted(np.sort(owner), np.arange(len(iron)))
    ]
    facts = inventory.pipes[iron]
    table = pl.select(
        pipe_id=facts["id"],
        length_m=facts["length"],
        expected_breaks=expected,
        rate_per_km_year=pl.Series(expected) / pl.Series(window.years) / facts["length"] * 1000,
        probability=-np.expm1(-expected),
        horizon_years=window.years,
        installed=facts["installed"],
        probability_failed_by_now=-np.expm1(-ahead[:, 0]),
        median_life_years=median,
        median_year=laid + median,
        threshold_year=laid + age_at_probability(hazards, options.threshold),
        confidence=np.bincount(owner, described.confidence * described.lengths)
        / np.bincount(owner, described.lengths),
    ).with_columns(
        pl.col("median_life_years").fill_nan(None),
        pl.col("median_year", "threshold_year").floor().cast(pl.Int64, strict=False),
    )
    table = table.hstack(segment_table[weakest]).with_row_index("row").filter(window.open)
    table = table.sort("rate_per_km_year", "pipe_id", descending=[True, False])
    rows = table["row"].to_numpy()

    left_out = inventory.pipes.filter(serving & ~np.isin(np.arange(len(serving)), iron))
    material = left_out.get_column(
        "material", default=pl.repeat(None, left_out.height, dtype=pl.String, eager=True)
    )
    years = start.year + np.arange(CURVE_YEARS + 1)
    frames = {
        "survival": pl.DataFrame(
            np.exp(-ahead[rows]).round(4), schema=list(map(str, years)), orient="row"
        ).insert_column(0, table["pipe_id"]),
        "by_year": pl.DataFrame(
            {"year": years[:-1], "expected_breaks": np.diff(ahead[rows].sum(axis=0))}
        ),
        "out_of_scope": left_out.select(pipe_id="id", length_m="length", material=material),
        "import_report": inventory.import_report,
    }
    if len(owner) > len(iron):
        frames["segments"] = pl.select(
            pipe_id=facts["id"].gather(owner), length_m=described.lengths
        ).hstack(segment_table)
    traced = table["pipe_id"][0] if options.trace is None else options.trace
    if traced not in table["pipe_id"]:
        raise InputError(
            "life-trace-unknown",
            "{setting:life.trace}: {pipe} is not an iron main in service. Give an id such as "
            "{example}.",
            pipe=quoted(traced),
            example=quoted(table["pipe_id"][0]),
        )
    row = table.filter(pipe_id=traced)["row"][0]
    frames["trace"] = _trace(described, np.flatnonzero(owner == row), age[row])
    frames["trace_survival"] = pl.DataFrame(
        {"year": laid[row] + AGES, "survival": np.exp(-hazards[row])}
    )
    summary: dict[str, Any] = {
        "period": [period.start, period.end],
        "pipes": table.height,
        "length_km": table["length_m"].sum() / 1000,
        "expected_breaks": table["expected_breaks"].sum(),
        "threshold": options.threshold,
        "mean_confidence": float(np.average(table["confidence"], weights=table["length_m"])),
        "pipes_out_of_scope": left_out.height,
        "traced": traced,
        "given": described.given.mean().row(0, named=True),
        "comparison": None,
        "warnings": warnings,
        "notes": _notes(inventory, left_out.height),
    }
    if overloaded := int((table["wall_needed_mm"] >= table["wall_mm"]).sum()):
        warnings.append(
            Notice.warning(
                "life-overloaded-when-new",
                "{pipes} would fail under the usual loads even when new. Check their walls, depths "
                "and gaps in bedding.",
                pipes=count(overloaded, "pipe"),
            )
        )
    if inventory.breaks.height:
        summary["comparison"], frames["comparison"] = against_breaks(
            inventory, iron, hazards, segment_table["material"].gather(weakest)
        )
        warnings += misses(summary["comparison"], frames["comparison"])
    shapes = inventory.shapes.take(iron[rows]) if inventory.shapes else None
    return Life(table.drop("row"), summary, frames, defaults, shapes, inventory)


def _notes(inventory: Inventory, not_iron: int) -> list[Notice]:
    notes, file = list(inventory.account.notes), inventory.account.files[0]
    if file.set_aside:
        notes.append(
            Notice.note(
                "life-rows-set-aside",
                "{rows:,} rows of {file} were set aside: see import_report.csv.",
                rows=file.set_aside,
                file=file.file,
            )
        )
    if not_iron:
        notes.append(
            Notice.note(
                "life-not-iron",
                "Out of scope, as not of iron: {pipes}. See out_of_scope.csv.",
                pipes=count(not_iron, "pipe"),
            )
        )
    return notes


def _described(
    inventory: Inventory,
    expressions: Mapping[str, str],
    segments: Any,
    spelling: Spelling,
    tables: LifeTables,
    warnings: list[Notice],
) -> Described:
    """What a pipe's segments leave of its length is one more, with the pipe's own data."""
    given, pipes, lengths = (
        given_inputs(inventory.scope, expressions, warnings),
        np.arange(inventory.pipes.height),
        inventory.lengths,
    )
    if segments is not None:
        table = NamedColumns(segments, "segments", spelling)
        owners = positions_of(table.ids("pipe_id", "link_id", unique=False), inventory.pipes["id"])
        table.refuse(
            ["pipe_id", "link_id"],
            owners < 0,
            Notice.error(
                "segment-pipe-unknown", "is not a pipe in use. Correct it, or delete the row."
            ),
        )
        own_lengths = table.numbers("length_m", "length", above_zero=True)
        rest = lengths - np.bincount(owners, own_lengths, len(lengths))
        table.refuse(
            ["pipe_id", "link_id"],
            rest[owners] < -0.01 * lengths[owners],
            Notice.error(
                "segments-too-long",
                "has segments longer in all than itself. Correct their lengths.",
            ),
        )
        own = given_inputs(typed_scope(table.table, spelling), {}, warnings)
        own = own.select(pl.col(name).fill_null(given[name].gather(owners)) for name in INPUTS)
        kept = rest > 1e-3 * lengths
        given, pipes, lengths = (
            pl.concat([own, given.filter(kept)]),
            np.append(owners, pipes[kept]),
            np.append(own_lengths, rest[kept]),
        )
    return describe(inventory.scope, pipes, lengths, given, tables, warnings)


def _arrays(values: pl.DataFrame) -> dict[str, Floats]:
    return {column.name: column.to_numpy() for column in values}


def _link_hazards(
    described: Described, owner: Ints, tables: LifeTables, progress: Progress
) -> Floats:
    """Stretches fail independently, so their hazards add up along a pipe.

    Those that are alike are worked once.
    """
    from scipy.sparse import csc_array

    kinds = described.values.unique(maintain_order=True).with_row_index("kind")
    kind = described.values.join(kinds, on=described.values.columns, maintain_order="left")[
        "kind"
    ].to_numpy()
    stretches = csc_array((described.lengths / tables.uncertainty.stretch_m, (owner, kind)))
    hazards = np.zeros((owner.max() + 1, len(AGES)))
    for first in range(0, kinds.height, _AT_ONCE):
        progress(phrase("Corroding the pipes: {share:.0%}", share=first / kinds.height))
        block = stretches[:, first : first + _AT_ONCE].tocsr()
        rows = np.flatnonzero(np.diff(block.indptr))
        hazards[rows] += block[rows] @ cumulative_hazards(
            _arrays(kinds.slice(first, _AT_ONCE)), tables.uncertainty
        )
    return hazards


def _segments_now(described: Described, age: Floats) -> pl.DataFrame:
    pipes = _arrays(described.values)
    outside, inside = mechanics.pit_depths(pipes, np.maximum(age, 0))
    left = np.maximum(0, pipes["wall_mm"] - outside - inside)
    needed, mode = mechanics.wall_needed(pipes, mechanics.loads_on(pipes))
    factors = mechanics.safety_factors(pipes, left)
    return pl.DataFrame(
        {
            "material": described.inputs["material"],
            "diameter_mm": pipes["diameter"],
            "governing_mode": np.array(mechanics.MODES)[mode.astype(np.int64)],
            **{
                f"safety_{name}": pl.Series(np.where(np.isinf(f), np.nan, f), nan_to_null=True)
                for name, f in factors.items()
            },
            "wall_mm": pipes["wall_mm"],
            "pit_outside_mm": outside,
            "pit_inside_mm": inside,
            "wall_needed_mm": needed,
            "wall_spare_mm": left - needed,
        }
    )


def _trace(described: Described, segments: Ints, age: float) -> pl.DataFrame:
    """Every step for one pipe, under the usual loads and the median corrosion."""
    rows: list[tuple[int, str, str, str]] = []
    for number, segment in enumerate(segments.tolist(), start=1):
        pipe = _arrays(described.values[segment])
        loads, (outside, inside) = (
            mechanics.loads_on(pipe),
            mechanics.pit_depths(pipe, np.array([age])),
        )
        left = np.maximum(0, pipe["wall_mm"] - outside - inside)
        inputs, given = (
            described.inputs.row(segment, named=True),
            described.given.row(segment, named=True),
        )
        steps: dict[str, Mapping[str, Any]] = {
            marked("given"): {"length_m": described.lengths[segment], "age_years": age}
            | {k: v for k, v in inputs.items() if given[k]},
            marked("filled in"): {
                k: v for k, v in inputs.items() if not given[k] and v is not None
            },
            marked("from the tables"): {k: v for k, v in pipe.items() if k not in inputs},
            marked("corrosion (mm)"): {
                marked("outside"): outside,
                marked("inside"): inside,
                marked("wall left"): left,
                marked("wall needed"): mechanics.wall_needed(pipe, loads)[0],
            },
            marked("loads (kN/m, or as named)"): asdict(loads),
            **{
                _STRESS_STEPS[name]: asdict(case.at(left))
                for name, case in mechanics.load_cases(pipe, loads).items()
                if left[0] > 0
            },
            marked("safety factors"): mechanics.safety_factors(pipe, left),
        }
        for step, values in steps.items():
            rows += [
                (number, step, name, v if isinstance(v, str) else f"{np.ravel(v)[0]:.5g}")
                for name, v in values.items()
            ]
    return pl.DataFrame(rows, schema=["segment", "step", "quantity", "value"], orient="row")
