"""Groups of options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from mainsight.errors import InputError
from mainsight.messages import quoted

Pipes = Annotated[Path, Argument(metavar="PIPES", help="The file of pipes.")]
Breaks = Annotated[Path, Argument(metavar="BREAKS", help="The file of breaks.")]
Out = Annotated[Path, Option("--out", metavar="DIR", help="The folder for the results.")]

Choices = dict[str, Any]
Command = Callable[..., None]


def text(flag: str, metavar: str, meaning: str) -> Any:
    return Option(flag, metavar=metavar, help=meaning, show_default=False)


def with_groups(**groups: Callable[..., Choices]) -> Callable[[Command], Command]:
    """Give a command the options of these functions, and pass it what each of them returns."""

    def decorate(command: Command) -> Command:
        own = [p for p in inspect.signature(command).parameters.values() if p.name not in groups]
        shared = {name: inspect.signature(group).parameters for name, group in groups.items()}

        @functools.wraps(command)
        def run(**values: Any) -> None:
            made = {
                name: group(**{option: values.pop(option) for option in shared[name]})
                for name, group in groups.items()
            }
            command(**values, **made)

        options = [*own, *(option for each in shared.values() for option in each.values())]
        by_keyword = [option.replace(kind=option.KEYWORD_ONLY) for option in options]
        run.__signature__ = inspect.Signature(by_keyword)  # type: ignore[attr-defined]
        run.__annotations__ = {option.name: option.annotation for option in options}
        return run

    return decorate


def given(**values: Any) -> Choices:
    return {name: value for name, value in values.items() if value not in (None, [], {})}


def pairs(items: list[str] | None, flag: str, form: str, last: bool = False) -> dict[str, str]:
    """NAME=VALUE options. With ``last``, the name may hold = itself, as a condition does."""
    found: dict[str, str] = {}
    for item in items or []:
        name, sign, value = (
            part.strip() for part in (item.rpartition if last else item.partition)("=")
        )
        if not (name and sign and value):
            raise InputError(f"{flag} takes {form}, not {quoted(item)}.")
        if found.setdefault(name, value) != value:
            raise InputError(f"{flag} gives {quoted(name)} twice. Keep one.")
    return found


def import_options(
    pipe_column: Annotated[
        list[str] | None,
        text(
            "--pipe-column",
            "ROLE=NAME",
            "The column for a role: id, installed, removed, length, material, diameter, "
            "network, geometry, x1, y1, x2, y2.",
        ),
    ] = None,
    break_column: Annotated[
        list[str] | None,
        text("--break-column", "ROLE=NAME", "The column for a role: pipe, date, x, y or geometry."),
    ] = None,
    pipes_where: Annotated[
        str | None, text("--pipes-where", "EXPR", "Keep only these pipes.")
    ] = None,
    breaks_where: Annotated[
        str | None, text("--breaks-where", "EXPR", "Keep only these breaks.")
    ] = None,
    records: Annotated[
        tuple[str, str] | None,
        text(
            "--records",
            "START END",
            "When breaks were recorded. By default, told from their dates.",
        ),
    ] = None,
    missing: Annotated[
        list[str] | None, text("--missing", "YEAR", "A year without records, or FIRST..LAST.")
    ] = None,
    networks: Annotated[
        Path | None, text("--networks", "FILE", "A recording period for each network.")
    ] = None,
    geometry: Annotated[
        Path | None, text("--geometry", "FILE", "The pipes' lines, joined by id.")
    ] = None,
    geometry_id: Annotated[
        str | None, text("--geometry-id", "NAME", "The column of pipe ids in that file.")
    ] = None,
    pipes_sheet: Annotated[
        str | None, text("--pipes-sheet", "NAME", "The pipes' sheet or layer.")
    ] = None,
    breaks_sheet: Annotated[
        str | None, text("--breaks-sheet", "NAME", "The breaks' sheet or layer.")
    ] = None,
    geometry_sheet: Annotated[
        str | None, text("--geometry-sheet", "NAME", "The geometry's layer.")
    ] = None,
    crs: Annotated[
        str | None,
        text("--crs", "CODE", "The pipes' coordinate system, such as EPSG:2154, if not stated."),
    ] = None,
    breaks_crs: Annotated[
        str | None, text("--breaks-crs", "CODE", "The same for the breaks.")
    ] = None,
    snap_tolerance: Annotated[
        float | None,
        text(
            "--snap-tolerance",
            "METRES",
            "How far a break without an id may be from its pipe. By default 20.",
        ),
    ] = None,
    fill: Annotated[
        list[str] | None, text("--fill", "COLUMN=EXPR", "A rule for gaps in a column of the pipes.")
    ] = None,
    strict: Annotated[
        bool,
        Option("--strict", help="Stop on what Casses calls blocking, instead of setting it aside."),
    ] = False,
    length_unit: Annotated[str | None, text("--length-unit", "UNIT", "m, km, ft or mi.")] = None,
    diameter_unit: Annotated[
        str | None, text("--diameter-unit", "UNIT", "mm, cm, m or in.")
    ] = None,
    date_order: Annotated[
        str | None,
        text("--date-order", "ORDER", "dmy, mdy or ymd, where a column does not show it."),
    ] = None,
    earliest_year: Annotated[
        int | None, text("--earliest-year", "YEAR", "The oldest pipe's year, for two-digit years.")
    ] = None,
    real_date: Annotated[
        list[str] | None,
        text("--real-date", "DATE", "A date such as 1900-01-01 that is no placeholder."),
    ] = None,
    decimal: Annotated[
        str | None, text("--decimal", "MARK", "point or comma, where a column does not show it.")
    ] = None,
    encoding: Annotated[
        str | None, text("--encoding", "NAME", "The code page of text that is not Unicode.")
    ] = None,
) -> Choices:
    return given(
        pipe_columns=pairs(pipe_column, "--pipe-column", "ROLE=NAME"),
        break_columns=pairs(break_column, "--break-column", "ROLE=NAME"),
        pipes_where=pipes_where,
        breaks_where=breaks_where,
        records=records,
        missing=missing,
        networks=networks,
        geometry=geometry,
        geometry_id=geometry_id,
        pipes_sheet=pipes_sheet,
        breaks_sheet=breaks_sheet,
        geometry_sheet=geometry_sheet,
        crs=crs,
        breaks_crs=breaks_crs,
        snap_tolerance=snap_tolerance,
        fill=pairs(fill, "--fill", "COLUMN=EXPR"),
        strict=strict or None,
        length_unit=length_unit,
        diameter_unit=diameter_unit,
        date_order=date_order,
        earliest_year=earliest_year,
        real_dates=real_date,
        decimal=decimal,
        encoding=encoding,
    )


def model_options(
    covariate: Annotated[
        list[str] | None,
        text("--covariate", "EXPR", "Repeatable. By default: ln(length), diameter and material."),
    ] = None,
    no_select: Annotated[bool, Option("--no-select", help="Keep every parameter.")] = False,
    force: Annotated[
        list[str] | None, text("--force", "EXPR", "A covariate that selection must keep.")
    ] = None,
    reference: Annotated[
        list[str] | None,
        text(
            "--reference", "EXPR=LEVEL", "A reference level. By default, the one with most breaks."
        ),
    ] = None,
    fix: Annotated[
        list[str] | None, text("--fix", "NAME=VALUE", "Fix a parameter, as in delta=1.")
    ] = None,
) -> Choices:
    return given(
        covariates=covariate,
        select=False if no_select else None,
        forced=force,
        references=pairs(reference, "--reference", "EXPR=LEVEL", last=True),
        fixed=pairs(fix, "--fix", "NAME=VALUE"),
    )


def forecast_options(
    years: Annotated[
        int, Option(metavar="N", help="Years to forecast, from the day after the records end.")
    ] = 5,
    parameters: Annotated[
        Path | None,
        text("--parameters", "FILE", "Apply a model.json or a Casses model export, with no fit."),
    ] = None,
    validate_from: Annotated[
        str | None,
        text("--validate-from", "DATE", "Where the backtest starts. By default, the last fifth."),
    ] = None,
    no_validate: Annotated[bool, Option("--no-validate", help="Skip the backtest.")] = False,
    top: Annotated[
        list[float] | None, text("--top", "PERCENT", "Also score the worst PERCENT of the network.")
    ] = None,
    export: Annotated[
        list[str] | None,
        text(
            "--export", "FORMAT", "xlsx, gpkg, geojson or none. By default all, up to 50,000 pipes."
        ),
    ] = None,
) -> Choices:
    return given(
        years=years,
        parameters=parameters,
        validate_from=validate_from,
        validation=False if no_validate else None,
        top=top,
        exports=export,
    )
