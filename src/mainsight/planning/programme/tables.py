"""A programme as tables: by pipe, by job and by year."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import polars as pl

from mainsight.data.addresses import names
from mainsight.data.arrays import Floats
from mainsight.data.sums import steady_sum
from mainsight.i18n import Style, speaking
from mainsight.notices import count, say
from mainsight.planning.programme.building import Choice
from mainsight.planning.programme.money import WholeLife, economic_years
from mainsight.planning.programme.rules import FREE
from mainsight.text import plain

_FACTS = ("material", "diameter_mm", "installed", "observed_breaks", "stretch_id")


def every_pipe(
    choice: Choice, parts: Mapping[str, Floats], by_rule: Mapping[str, Mapping[str, Floats]]
) -> pl.DataFrame:
    """``risk.csv``, in the order of the forecast."""
    offers, table = choice.offers, choice.offers.pipes.table

    def years(chosen: Mapping[str, Floats]) -> pl.Series:
        return pl.Series(chosen["year"]).replace(-1, None) + offers.first_year

    return table.select(
        "pipe_id",
        "length_m",
        "expected_breaks",
        consequence=offers.consequence,
        risk=pl.col("expected_breaks") * pl.Series(offers.consequence),
        year=years(choice.chosen),
        **{f"of_which_{name}": pl.Series(values) for name, values in parts.items()},
        **{f"year_by_{name.replace(' ', '_')}": years(each) for name, each in by_rule.items()},
    ).with_columns(table[name] for name in _FACTS if name in table.columns)


def chosen_pipes(choice: Choice, every: pl.DataFrame) -> pl.DataFrame:
    """By year, and the best value first. ``row`` is each pipe's place in the forecast."""
    offers, chosen = choice.offers, choice.chosen
    methods = pl.Series([method.name for method in offers.methods])
    programme = every.select(
        "pipe_id",
        "year",
        pl.Series("cost", np.round(chosen["cost"], 6)),
        methods.gather(pl.Series(chosen["method"]).replace(-1, None)).alias("method"),
        pl.Series("job", offers.sites),
        "length_m",
        "expected_breaks",
        pl.Series("breaks_avoided", chosen["breaks"]),
        pl.Series("benefit", chosen["benefit"]),
        pl.Series("forced", offers.rules.demanded != FREE),
        *(name for name in _FACTS if name in every.columns),
        row=pl.int_range(pl.len()),
    ).drop_nulls("year")
    outlay = pl.col("cost" if programme["cost"].sum() else "length_m")
    merit = pl.col("benefit").sum().over("job") / outlay.sum().over("job")
    programme = programme.sort("year", -merit, "job", "pipe_id")
    number = pl.col("job").rle_id() + 1
    return programme.with_columns(job=number, job_id="J" + number.cast(pl.String).str.zfill(3))


def with_own_columns(table: pl.DataFrame, own: pl.DataFrame) -> pl.DataFrame:
    """A GIS file cannot hold two names that differ only in case, or a second fid or geom."""
    used, columns = {*map(plain, table.columns), "fid", "geom"}, []
    for column in own:
        name = column.name
        while plain(name) in used:
            name += "_in_file"
        used.add(plain(name))
        columns.append(column.alias(name))
    return table.hstack(columns)


def job_table(
    choice: Choice, programme: pl.DataFrame, addresses: pl.DataFrame, life: WholeLife, priced: bool
) -> pl.DataFrame:
    """``priced`` says that the consequence of a break is a sum of money."""
    offers, rows = choice.offers, programme["row"].to_numpy()
    pipes = programme.hstack(addresses[rows]).join(life.pipes, on="row", maintain_order="left")
    longest = pl.col("length_m").arg_max()
    described = [name for name in ("material", "diameter_mm", "installed") if name in pipes.columns]
    counted = [
        name
        for name in ("observed_breaks",)
        if name in pipes.columns and pipes.schema[name].is_numeric()
    ]
    jobs = pipes.group_by("job_id", maintain_order=True).agg(
        pl.col("year", "method").first(),
        steady_sum(
            pl.col("length_m", "cost", "breaks_avoided", "benefit", "first", "over_life", "present")
        ),
        pl.col("forced").any(),
        *(pl.col(name).get(longest) for name in (*described, "zone")),
        *(pl.col(name).sum() for name in counted),
        pipes=pl.len().cast(pl.Int64),
    )
    start = (pl.col("year") - offers.first_year) * offers.force_of_discount
    pays = (pl.col("present") > 0) & (pl.col("cost") > 0)
    economic = pl.repeat(None, jobs.height, dtype=pl.Int64, eager=True)
    if priced and offers.pipes.forecast_years and jobs["cost"].sum():
        economic = economic_years(
            choice, rows, programme["job"].to_numpy().astype(int) - 1, life.years
        )
    jobs = jobs.hstack(_streets(pipes))
    with speaking(Style()):  # result tables are English
        return jobs.select(
            "job_id",
            job_names(jobs),
            "year",
            "length_m",
            "cost",
            "breaks_avoided",
            pl.col("first").alias("breaks_avoided_per_year"),
            pl.col("over_life").alias("breaks_avoided_over_life"),
            pl.when(pays)
            .then(pl.col("cost") * (-start).exp() / pl.col("present"))
            .alias("break_even_per_break"),
            economic.alias("economic_year"),
            *counted,
            *described,
            *("pipes", "method", "forced", "benefit"),
            *("street", "from_street", "to_street", "other_streets", "zone"),
        )


def _streets(pipes: pl.DataFrame) -> pl.DataFrame:
    """Each job's main street, the streets at its two ends, and how many others it enters."""
    found: list[tuple[str | None, str | None, str | None, int]] = []
    for job in pipes.select(
        "job_id", "street", "from_street", "to_street", "length_m"
    ).partition_by("job_id"):
        metres: Counter[str] = Counter()
        for street, length in job.drop_nulls("street").select("street", "length_m").iter_rows():
            metres[street] += length
        if not metres:
            found.append((None, None, None, 0))
            continue
        main = metres.most_common(1)[0][0]
        blocks = (
            job.filter(street=main).select("from_street", "to_street").unique(maintain_order=True)
        )
        # Blocks that follow each other share a crossing, so the ends are the crossings met once.
        met = Counter(each for block in blocks.iter_rows() for each in block if each is not None)
        ends = [each for each, times in met.items() if times == 1] or list(met) or [None]
        if len(ends) > 1 and ends[-1] in blocks["from_street"] and ends[0] in blocks["to_street"]:
            ends.reverse()
        found.append((main, ends[0], ends[-1], len(metres) - 1))
    schema = dict.fromkeys(("street", "from_street", "to_street"), pl.String) | {
        "other_streets": pl.Int64
    }
    return pl.DataFrame(found, schema=schema, orient="row")


def job_names(jobs: pl.DataFrame) -> pl.Series:
    """In the reader's language."""
    named = [
        say("{place}, and {streets}", place=name, streets=count(more, "other street"))
        if more
        else name
        for name, more in zip(names(jobs, "job_id"), jobs["other_streets"], strict=True)
    ]
    return pl.Series("name", named, dtype=pl.String)


def year_table(choice: Choice, programme: pl.DataFrame) -> pl.DataFrame:
    options = choice.offers.options
    sums = programme.group_by("year").agg(
        pl.col("job").n_unique().alias("jobs"),
        (steady_sum(pl.col("length_m")) / 1000).alias("length_km"),
        steady_sum(pl.col("cost", "breaks_avoided", "benefit")),
    )
    span = np.arange(options.programme_years)
    limits = {
        name: np.broadcast_to(each, len(span))
        for name, each in (("budget", options.budget), ("limit_km", options.length_km))
        if each
    }
    return (
        pl.DataFrame({"year": choice.offers.first_year + span, **limits})
        .join(sums, on="year", how="left", maintain_order="left")
        .fill_null(0)
    )
