"""Pipes grouped into units, each of which is done whole or not at all."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from mainsight.data.addresses import NAME_PARTS
from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.data.expressions import as_text, evaluate, level_key
from mainsight.data.stretches import TOUCHES_SEPARATOR, join_in_order
from mainsight.data.sums import sums_by
from mainsight.data.touching import TOUCHING_METRES, numbered
from mainsight.errors import InputError
from mainsight.formats.cells.side_tables import positions_of
from mainsight.notices import Notice, count
from mainsight.planning.programme.candidates import Candidates
from mainsight.planning.programme.ground import connected_parts, contacts_within
from mainsight.settings.plan import PlanSettings

SINGLE_PIPES = "pipe"


@dataclass(frozen=True, eq=False)
class Layout:
    """Where units are, and which of them touch."""

    lengths: Floats
    streets: Ints
    blocks: Ints
    """These two are -1 where they are not known."""
    one: Ints
    other: Ints


def by_stretch(pipes: Candidates, options: PlanSettings) -> bool:
    return options.group_by is None and pipes.has_stretches


def addresses_of(pipes: Candidates, stretches: pl.DataFrame | None) -> pl.DataFrame:
    """For each pipe, those of its stretch."""
    columns = (*NAME_PARTS, "block")
    if stretches is None or "stretch_id" not in pipes.table.columns:
        return pl.DataFrame(schema=dict.fromkeys(columns, pl.String)).clear(len(pipes.ids))
    rows = positions_of(pipes.table["stretch_id"], stretches["stretch_id"])
    return stretches.select(pl.col(columns).gather(pl.Series(rows).replace(-1, None)))


def group_into_units(
    pipes: Candidates, options: PlanSettings, eligible: Mask, risk: Floats, notes: list[Notice]
) -> Ints:
    """Each pipe's unit, or -1, where the user says how they are made."""
    groups: Ints = np.arange(len(eligible))
    if options.group_by == "segment" and pipes.scope.find("segment") is None:
        raise InputError(
            "plan-no-segments",
            "There are no valve segments to group by. Run reliability with "
            "{setting:reliability.valves}, and give its results with {setting:plan.consequences}.",
        )
    if options.group_by not in (None, SINGLE_PIPES):
        keys = level_key(as_text(evaluate(str(options.group_by), pipes.scope)))
        groups = _numbered_or_alone(keys)
        if options.shortest_job is None and keys.has_nulls():
            notes.append(
                Notice.note(
                    "plan-pipes-ungrouped",
                    "{pipes_have} no value for {setting:plan.group_by}. Each is a job of its own.",
                    pipes_have=count(keys.null_count(), "pipe has", "pipes have"),
                )
            )
    units = _of_the_eligible(groups, eligible)
    if options.shortest_job is None:
        return units
    touching = _between(units, *_touching_lines(pipes))
    return _lengthened(units, touching, pipes.lengths, risk, options.shortest_job, notes)


def stretches_as_units(
    pipes: Candidates,
    stretches: pl.DataFrame,
    options: PlanSettings,
    eligible: Mask,
    demanded_years: Ints,
    risk: Floats,
    notes: list[Notice],
) -> tuple[Ints, Layout]:
    """A stretch is divided where its pipes are forced into different years, or some are left out."""
    ids = pipes.table["stretch_id"]
    groups = _numbered_or_alone(ids)
    years = pl.DataFrame({"group": groups, "year": demanded_years}).with_columns(
        pl.when(pl.col("year") >= 0).then("year")
    )
    parts = years.select(pl.col("year").fill_null(pl.col("year").min().over("group")).fill_null(0))
    kept = np.where(eligible, groups * options.programme_years + parts["year"].to_numpy(), -1)
    whole = eligible.all() and len(np.unique(kept)) == len(np.unique(groups))
    if whole or (contacts := contacts_within(pipes, groups)) is None:
        units = _of_the_eligible(kept, eligible)
        pairs = _touching_stretches(pipes, stretches, units)
    else:  # what is left of a stretch may be in pieces, and no longer reach its neighbours
        units = _of_the_eligible(connected_parts(contacts, kept), eligible)
        first_pipes = np.flatnonzero(eligible)[np.unique(units[eligible], return_index=True)[1]]
        one, other = contacts.between(units)
        pairs = first_pipes[one], first_pipes[other]

    if options.shortest_job is not None:
        if not len(pairs[0]):
            raise _needs_lines()
        touching = _between(units, *pairs)
        units = _lengthened(units, touching, pipes.lengths, risk, options.shortest_job, notes)
    inside, addresses = units >= 0, addresses_of(pipes, stretches)
    longest = np.flatnonzero(inside)[np.argsort(pipes.lengths[inside], kind="stable")]
    leading = np.zeros(units.max() + 1, dtype=np.int64)
    leading[units[longest]] = longest
    streets, blocks = (
        numbered(level_key(addresses[name]))[leading] for name in ("street", "block")
    )
    lengths = sums_by(units[inside], pipes.lengths[inside])
    return units, Layout(lengths, streets, blocks, *_between(units, *pairs))


def _numbered_or_alone(keys: pl.Series) -> Ints:
    return np.where(keys.is_null(), len(keys) + np.arange(len(keys)), numbered(keys))


def _of_the_eligible(groups: Ints, eligible: Mask) -> Ints:
    units = np.full(len(eligible), -1)
    units[eligible] = np.unique(groups[eligible], return_inverse=True)[1]
    return units


def _between(units: Ints, one: Ints, other: Ints) -> tuple[Ints, Ints]:
    """From pairs of pipes to pairs of units, each once."""
    low, high = np.minimum(units[one], units[other]), np.maximum(units[one], units[other])
    pairs = np.unique((low * len(units) + high)[(low >= 0) & (low != high)])
    return pairs // len(units), pairs % len(units)


def _touching_stretches(
    pipes: Candidates, stretches: pl.DataFrame, units: Ints
) -> tuple[Ints, Ints]:
    """As pairs of pipes that stand for them."""
    inside = np.flatnonzero(units >= 0)
    own = pl.DataFrame({"stretch_id": pipes.table["stretch_id"][inside], "pipe": inside})
    own = own.filter(pl.Series(units[inside]).is_first_distinct())
    listed = pl.concat_str("touches", "stretch_id", separator=TOUCHES_SEPARATOR, ignore_nulls=True)
    links = stretches.select("stretch_id", to=listed.str.split(TOUCHES_SEPARATOR)).explode("to")
    pairs = links.join(own, on="stretch_id").join(own, left_on="to", right_on="stretch_id")
    pairs = pairs.filter(pl.col("pipe") != pl.col("pipe_right"))
    return pairs["pipe"].to_numpy(), pairs["pipe_right"].to_numpy()


def _touching_lines(pipes: Candidates) -> tuple[Ints, Ints]:
    import shapely

    if pipes.shapes is None:
        raise _needs_lines()
    lines = pipes.shapes.in_metres.geometries
    one, other = shapely.STRtree(lines).query(lines, predicate="dwithin", distance=TOUCHING_METRES)
    return one, other


def _needs_lines() -> InputError:
    return InputError(
        "plan-needs-lines",
        "{setting:plan.shortest_job} needs to know which pipes touch. Give their lines with "
        "{setting:plan.pipes}.",
    )


def _lengthened(
    units: Ints,
    touching: tuple[Ints, Ints],
    lengths: Floats,
    risk: Floats,
    shortest: float,
    notes: list[Notice],
) -> Ints:
    """Touching units are joined, those most alike in risk per metre first, while either is too short."""
    inside, (one, other) = units >= 0, touching
    metres = sums_by(units[inside], lengths[inside])
    density = sums_by(units[inside], risk[inside]) / metres
    unlike = np.abs(density[one] - density[other]) / (density[one] + density[other] + 1e-300)
    order = np.argsort(np.argsort(unlike, kind="stable"))
    joined = join_in_order(metres, one, other, order, lambda _, shorter, __: shorter < shortest)
    if (short := (np.bincount(joined, metres) < shortest)[joined[units[inside]]]).any():
        notes.append(
            Notice.note(
                "plan-short-jobs",
                "{pipes_have} no neighbour to reach {setting:plan.shortest_job} with, and can "
                "be chosen as they are.",
                pipes_have=count(int(short.sum()), "pipe has", "pipes have"),
            )
        )
    return np.where(inside, joined[units], -1)
