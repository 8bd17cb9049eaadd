"""What the weather and other series explain, and what the records would be without the weather."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints
from mainsight.data.periods import day_number
from mainsight.data.series import month_numbers
from mainsight.dates import Period
from mainsight.errors import MainsightError
from mainsight.models.base import Fit
from mainsight.models.diagnostics import Curve, Diagnostic, Plot
from mainsight.models.leyp.calendar import HARSH, MILD, NORMAL
from mainsight.models.likelihood.jets import Jet
from mainsight.notices import say, translated

if TYPE_CHECKING:
    from mainsight.models.leyp.model import LeypFit


def _recorded_months(fit: Fit) -> tuple[Ints, Ints]:
    """The months of the records, and the days recorded in each."""
    parts = fit.inventory.records.without(fit.inventory.gaps)
    days = np.concatenate([np.arange(day_number(p.start), day_number(p.end) + 1) for p in parts])
    return np.unique(month_numbers(days), return_counts=True)


def _network_factor(fit: "LeypFit", months: Ints, normal_weather: bool = False) -> Floats:
    """g, averaged over zones by their breaks."""
    calendar = fit.timing.calendar
    assert calendar is not None
    constants = {name: Jet(value) for name, value in fit.parameters.items()}
    weights = np.bincount(calendar.zone_of_pipe, fit.history.counts + 1e-6)
    return np.asarray(
        weights @ calendar.factor(constants, months, normal_weather).value / weights.sum()
    )


def monthly_counts(fit: "LeypFit") -> pl.DataFrame:
    """``observed`` and ``fitted`` by ``month``, and ``plain``: fitted by the same model with no series.

    A year's fitted breaks are shared among its months in proportion to the series' effect.
    """
    months, days = _recorded_months(fit)
    seen = month_numbers(fit.history.break_days)
    table = pl.DataFrame(
        {
            "month": months.astype("datetime64[M]").astype("datetime64[D]"),
            "year": 1970 + months // 12,
            "observed": np.bincount(np.searchsorted(months, seen), minlength=len(months)),
            "fitted": days * _network_factor(fit, months),
            "normal": days * _network_factor(fit, months, normal_weather=True),
            "plain": days,
        }
    )

    def shared_out(column: str, source: Fit, by: str) -> pl.Expr:
        years = source.in_sample.by_year
        yearly = pl.col("year").replace_strict(years["year"], years["fitted"], default=0.0)
        return pl.col(column) / pl.col(by).sum().over("year") * yearly

    plain = _without_series(fit)
    return table.with_columns(
        shared_out("fitted", fit, "fitted"),
        shared_out("normal", fit, "fitted"),
        shared_out("plain", plain, "plain") if plain else pl.lit(None, pl.Float64).alias("plain"),
    )


def _without_series(fit: "LeypFit") -> Fit | None:
    if fit.specification is None:
        return None
    names = {name for series in fit.timing.series for name in series.names}
    fixed = {name: value for name, value in fit.specification.fixed.items() if name not in names}
    try:
        return replace(fit.specification, fixed=fixed).fit(replace(fit.inventory, series=()))
    except MainsightError:
        return None


def weather_variance(fit: "LeypFit") -> float:
    """The relative variance that the weather gave to whole years on record."""
    months, days = _recorded_months(fit)
    year = months // 12 - months[0] // 12
    actual, normal = (
        np.bincount(year, days * _network_factor(fit, months, flag)) for flag in (False, True)
    )
    whole = np.bincount(year, days) >= 365
    return float(np.var(actual[whole] / normal[whole], ddof=1)) if whole.sum() > 1 else 0.0


def diagnostics(fit: "LeypFit", period: Period) -> list[Diagnostic]:
    monthly = monthly_counts(fit)
    found = [_by_month(monthly)]
    if fit.timing.calendar and fit.timing.calendar.weather:
        found += [_corrected_rates(fit, monthly), _scenarios(fit, period)]
    return found


def _by_month(monthly: pl.DataFrame) -> Diagnostic:
    def error(column: str) -> float:
        return float(np.sqrt(np.mean((monthly[column] - monthly["observed"]).to_numpy() ** 2)))

    curves = [Curve(say("Observed"), monthly["month"], monthly["observed"], "dots")]
    curves.append(Curve(say("Fitted with the series"), monthly["month"], monthly["fitted"]))
    text = say(
        "With the series, a month's fitted breaks are off by {error:.2f} (root mean square).",
        error=error("fitted"),
    )
    if monthly["plain"].count():
        curves.append(Curve(say("Fitted without"), monthly["month"], monthly["plain"]))
        text += " " + say("Without, they are off by {error:.2f}.", error=error("plain"))
    plot = Plot(say("Breaks by month"), "", say("Breaks"), curves, wide=True)
    return Diagnostic(say("Month by month"), text, [plot])


def _corrected_rates(fit: Fit, monthly: pl.DataFrame) -> Diagnostic:
    severity = monthly.group_by("year").agg(weather=pl.col("fitted").sum() / pl.col("normal").sum())
    years = fit.in_sample.by_year.join(severity, on="year", maintain_order="left")
    rate = years["observed"] / years["km_years"]
    table = pl.DataFrame(
        {
            say("Year"): years["year"].cast(pl.String),
            say("Breaks"): years["observed"],
            say("Per km and year"): rate,
            say("Effect of the weather"): years["weather"],
            say("In normal weather"): rate / years["weather"],
        }
    )
    curves = [
        Curve(say("As observed"), years["year"], rate, "dots"),
        Curve(say("In normal weather"), years["year"], rate / years["weather"]),
    ]
    text = say(
        "Each year's break rate, divided by the effect of that year's weather. If the corrected rate "
        "climbs, the network is getting worse; if only the observed rate jumps, it was the winter."
    )
    plot = Plot(
        say("Break rate by year"), say("Year"), say("Breaks per km and year"), curves, wide=True
    )
    return Diagnostic(say("A hard winter, or a worse network?"), text, [plot], table)


def _scenarios(fit: "LeypFit", period: Period) -> Diagnostic:
    window, rows = fit.inventory.prediction_window(period), []
    for scenario in dict.fromkeys([MILD, NORMAL, HARSH, fit.timing.scenario]):
        try:
            other = fit.under(scenario)
        except MainsightError:  # too few winters on record
            continue
        rows.append(
            (translated(other.assumption or ""), other.counts(window, fit.history).mean.sum())
        )
    table = pl.DataFrame(rows, schema=[say("Assuming"), say("Expected breaks")], orient="row")
    text = say("The forecast for {period} in other weather.", period=period)
    return Diagnostic(say("Mild and harsh winters"), text, table=table)
