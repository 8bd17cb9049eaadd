"""What is known of each pipe and segment, what was filled in, and the tables' values for it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints
from mainsight.data.expressions import Scope, as_text, evaluate
from mainsight.data.periods import decimal_year
from mainsight.errors import InputError, coming_from
from mainsight.notices import Notice, count, listing, phrase, setting_name, suggestion
from mainsight.planning.life.tables import Entry, LifeTables
from mainsight.text import plain, quoted

KINDS = (
    "material",
    "soil",
    "water",
    "lining",
    "coating",
    "joint",
    "bedding",
    "road",
    "pavement",
    "climate",
)
DATES = ("lined", "protected")
RANGES = {
    "diameter": (20, 3000),
    "wall_mm": (2, 80),
    "depth_m": (0.2, 15),
    "trench_width_m": (0.1, 10),
    "pressure_m": (0, 400),
    "surge_m": (0, 400),
    "surges_per_year": (0, 1e5),
    "unsupported_m": (0, 12),
}
INPUTS = (*KINDS, *DATES, *RANGES)
_HEADS = {"m": 1.0, "bar": 10.1972, "kpa": 0.101972, "mpa": 101.972, "psi": 0.703070}
# Other headers, with the factor to our unit. UtilNets's are among them, and its pressures are in N/m².
_OTHER_NAMES: dict[str, dict[str, float]] = {
    "soil": dict.fromkeys(["soil_type", "soil_class", "soil_class_zone"], 1),
    "water": dict.fromkeys(["water_type", "water_source_type"], 1),
    "lining": dict.fromkeys(["internal_lining", "lined"], 1),
    "coating": {"external_lining": 1},
    "joint": {"joint_type": 1},
    "bedding": {"bedding_description": 1},
    "road": dict.fromkeys(["road_class", "truck_load"], 1),
    "pavement": {"pavement_condition": 1},
    "climate": {"temperature_zone": 1},
    "lined": dict.fromkeys(["lined_date", "internal_protection_date"], 1),
    "protected": {"external_protection_date": 1},
    "wall_mm": dict.fromkeys(["wall_thickness_mm", "wall_thickness", "orig_wall_thickness"], 1)
    | {"wall_in": 25.4},
    "depth_m": {"depth_at_crown": 1, "depth_ft": 0.3048},
    "trench_width_m": {"trench_width": 1},
    "pressure_m": {
        f"{name}_{unit}": head
        for name in ("pressure", "working_pressure")
        for unit, head in _HEADS.items()
    },
    "surge_m": {
        f"{name}_{unit}": head
        for name in ("surge", "surge_pressure")
        for unit, head in _HEADS.items()
    },
    "surges_per_year": {"surge_pressure_occur_rate": 1},
}
_WITHOUT_UNIT = {
    "pressure": "pressure_m",
    "working pressure": "pressure_m",
    "surge": "surge_m",
    "surge pressure": "surge_m",
    "depth": "depth_m",
    "wall": "wall_mm",
}


def given_inputs(
    scope: Scope, expressions: Mapping[str, str], warnings: list[Notice]
) -> pl.DataFrame:
    """A column for each input, null where the table does not say."""
    for name in expressions.keys() - set(INPUTS):
        raise InputError(
            "life-input-unknown",
            "{setting:life.inputs}: {name} is not an input. {hint}",
            name=quoted(name),
            hint=suggestion(name, INPUTS),
        )
    headers, columns = {plain(header): header for header in reversed(scope.table.columns)}, []
    for name in INPUTS:
        known = {name: 1.0, **_OTHER_NAMES.get(name, {})}
        present = [each for each in known if plain(each) in headers]
        if name in (*DATES, "lining"):  # a column called "lined" may hold dates, or yes and no
            present = [
                each
                for each in present
                if (scope.table.schema[headers[plain(each)]] == pl.String) == (name == "lining")
            ]
        found = present[0] if present else None
        if name in expressions:
            with coming_from(setting_name(f"life.inputs.{name}")):
                values, factor = _value(name, expressions[name], scope, warnings), 1.0
        elif found is not None:
            values, factor = (
                evaluate("`" + headers[plain(found)].replace("`", "``") + "`", scope),
                known[found],
            )
        else:
            values, factor = pl.repeat(None, scope.table.height, eager=True), 1.0
            warnings += [
                Notice.warning(
                    "life-column-without-unit",
                    "The column {column} was not used, because it gives no unit. If it is in "
                    "{unit}, give {setting:life.inputs.{name}=COLUMN}; if not, multiply it there.",
                    column=quoted(headers[bare]),
                    unit=name.rpartition("_")[2],
                    name=name,
                )
                for bare, meant in _WITHOUT_UNIT.items()
                if meant == name and bare in headers
            ]
        columns.append(_typed(name, values, factor))
    return pl.DataFrame(columns)


def _value(name: str, rule: str, scope: Scope, warnings: list[Notice] | None = None) -> pl.Series:
    """Shells eat quotes, so bare words that are no column are taken for a name in the tables."""
    if name in KINDS and re.fullmatch(r"[\w -]+", rule) and scope.find(rule.strip()) is None:
        return pl.repeat(rule.strip(), scope.table.height, eager=True)
    return evaluate(rule, scope, warnings)


def _typed(name: str, values: pl.Series, factor: float = 1.0) -> pl.Series:
    if name in KINDS:
        return as_text(values).alias(name)
    if values.dtype == pl.Date and name in DATES:
        values = decimal_year(values.cast(pl.Int64))
    numbers = (
        values.cast(pl.Float64, strict=False)
        if values.dtype != pl.Date
        else values.clear(len(values)).cast(pl.Float64)
    )
    if (unread := numbers.is_null() & values.is_not_null()).any():
        what = phrase("a year or a date") if name in DATES else phrase("a number")
        raise InputError(
            "life-input-unreadable",
            "{name} must be {what}, and one is {value}. Correct it, or name another column with "
            "{setting:life.inputs}.",
            name=quoted(name),
            what=what,
            value=quoted(values.filter(unread)[0]),
        )
    return (numbers * factor).alias(name)


@dataclass(frozen=True, eq=False)
class Described:
    """A row for each segment that is in scope."""

    pipes: Ints
    lengths: Floats
    inputs: pl.DataFrame
    given: pl.DataFrame
    values: pl.DataFrame
    """The numbers that the mechanics take."""
    confidence: Floats


def describe(
    scope: Scope,
    pipes: Ints,
    lengths: Floats,
    given: pl.DataFrame,
    tables: LifeTables,
    warnings: list[Notice],
) -> Described:
    """``given`` has a row for each segment, and ``pipes`` says whose it is."""
    for name in tables.fill.keys() - set(INPUTS) | tables.weights.keys() - {*INPUTS, "installed"}:
        raise InputError(
            "life-input-unknown",
            "In the tables, {name} is not an input. {hint}",
            name=quoted(name),
            hint=suggestion(name, INPUTS),
        )
    table = scope.table[pipes].with_columns(given)
    for name, rule in tables.fill.items():
        with coming_from(phrase("In the tables, fill.{name}", name=name)):
            filling = _typed(name, _value(name, rule, replace(scope, table=table, unreadable={})))
        table = table.with_columns(pl.col(name).fill_null(filling))
    table = table.with_columns(material=_entries(table["material"], tables.materials))
    iron = table["material"].is_not_null().to_numpy()
    table, given = table.filter(iron), given.filter(iron)
    if "filled_in" in table.columns:  # by the import's own rules
        given = given.with_columns(
            pl.when(~table["filled_in"].str.contains(role).fill_null(False)).then(role)
            for role in ("material", "diameter")
        )
    for material, entry in tables.materials.items():
        with coming_from(phrase("In the tables, the wall_mm of {material}", material=material)):
            usual = evaluate(entry.wall_mm, replace(scope, table=table, unreadable={}))
        table = table.with_columns(
            pl.col("wall_mm").fill_null(pl.when(pl.col("material") == material).then(usual))
        )
    _check_ranges(table)

    laid = decimal_year(table["installed"].cast(pl.Int64))
    numbers = [table[name] for name in RANGES]
    for cover, date in zip(("lining", "coating"), DATES, strict=True):
        numbers.append((table[date] - laid).fill_null(0).clip(0).alias(f"{cover}_from_age"))
    for kind in KINDS:
        entries: Mapping[str, Entry] = getattr(tables, f"{kind}s")
        names = _entries(table[kind], entries)
        if names.has_nulls():
            unknown = table[kind].filter(names.is_null()).unique().sort()
            raise InputError(
                "life-entry-unknown",
                "The tables have no {kind} {unknown}. They have {known}. Add it to [{kind}s], or "
                "to an entry's 'also', in a file for {setting:life.tables}; or translate it with "
                "{setting:life.inputs.{kind}}.",
                kind=kind,
                unknown=listing(unknown, "or"),
                known=listing(entries, limit=20),
            )
        table = table.with_columns(names.alias(kind))
        for key in type(next(iter(entries.values()))).model_fields.keys() - {
            "source",
            "also",
            "wall_mm",
        }:
            by_name = {name: float(getattr(entry, key)) for name, entry in entries.items()}
            numbers.append(
                names.replace_strict(by_name, return_dtype=pl.Float64).alias(f"{kind}_{key}")
            )
    known = given.select(pl.all().is_not_null())
    dated = (
        ~table["filled_in"].str.contains("installed").fill_null(False)
        if "filled_in" in table.columns
        else True
    )
    flags = known.with_columns(installed=dated)
    confidence = sum(weight * flags[name].to_numpy() for name, weight in tables.weights.items())
    return Described(
        pipes[iron],
        lengths[iron],
        table.select(INPUTS),
        known,
        pl.DataFrame(sorted(numbers, key=lambda column: column.name)),
        np.asarray(confidence / max(sum(tables.weights.values()), 1e-12)),
    )


def _entries(written: pl.Series, entries: Mapping[str, Entry]) -> pl.Series:
    names = {plain(each): name for name, entry in entries.items() for each in entry.also}
    names |= {plain(name): name for name in entries}
    found = {each: names.get(plain(each)) for each in written.drop_nulls().unique()}
    return written.replace_strict(found, default=None, return_dtype=pl.String)


def _check_ranges(table: pl.DataFrame) -> None:
    for name, (low, high) in (RANGES | dict.fromkeys(DATES, (1700, 2300))).items():
        if (wrong := ~table[name].is_between(low, high).fill_null(name in DATES)).any():
            first = table.filter(wrong).row(0, named=True)
            raise InputError(
                "life-input-out-of-range",
                "{name} must be from {low:g} to {high:g}, and is not for {pipes}: {pipe} has "
                "{value}. Correct it, or convert its unit with {setting:life.inputs.{name}}.",
                name=name,
                low=low,
                high=high,
                pipes=count(int(wrong.sum()), "pipe"),
                pipe=quoted(first["id"]),
                value=first[name],
            )
