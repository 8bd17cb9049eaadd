"""A model's parameters in an engineer's terms."""

import math

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats
from mainsight.data.covariates import Covariate
from mainsight.data.expression_syntax import Call, parse
from mainsight.models.base import Fit
from mainsight.models.corrected.model import CorrectedFit
from mainsight.models.estimates import Z_95
from mainsight.models.hierarchical.fit import HierarchicalFit
from mainsight.models.leyp.model import LeypFit
from mainsight.models.likelihood.regression import RegressionFit
from mainsight.models.stratified import StratifiedFit
from mainsight.models.wrapped import WrappedFit
from mainsight.notices import say, translated
from mainsight.report import charts, figures
from mainsight.report.blocks import Block, Bullets, Chart, Section, Text, grid, notes
from mainsight.report.hierarchical import effect_blocks, parameter_name

_UNITS = {"diameter": " mm", "length": " m"}
_LOG_OF_TWO = {"ln": math.log(2), "log": math.log10(2), "log10": math.log10(2), "log2": 1.0}


def model_section(fit: Fit) -> Section:
    inner = fit
    while isinstance(inner, WrappedFit):
        inner = inner.inner
    blocks: list[Block] = effect_blocks(inner) if isinstance(inner, HierarchicalFit) else []
    ratios = rate_ratios(fit)
    if ratios.height:
        explanation = say(
            "A rate ratio compares pipes that are alike in everything else, past breaks included: "
            "2 means twice as many breaks. Lines show 95% intervals."
        )
        columns = {
            "effect": (say("Effect"), str),
            "ratio": (say("Rate ratio"), figures.rounded),
            "low": (say("Low"), figures.rounded),
            "high": (say("High"), figures.rounded),
        }
        blocks += [Text(explanation), _ratio_chart(ratios), grid(ratios, columns)]
    blocks += _parameters(fit)
    steps = [
        say(
            "{parameter}: {action}. It was {reason}.",
            parameter=step.parameter,
            action=translated(step.action),
            reason=translated(step.reason),
        )
        for step in fit.selection
    ]
    if steps:
        blocks += [Text(say("Backward selection took these steps, in order:")), Bullets(steps)]
    if fit.notes:
        blocks += [Text(say("Notes on the model:")), Bullets(notes(fit.notes))]
    return Section(say("What drives breaks"), blocks)


def rate_ratios(fit: Fit) -> pl.DataFrame:
    if isinstance(fit, StratifiedFit):
        tables = [(each.name, rate_ratios(each.fit)) for each in fit.strata]
        return pl.concat(
            t.with_columns(effect=pl.lit(f"{name}, ") + pl.col("effect")) for name, t in tables
        )
    if isinstance(fit, WrappedFit | CorrectedFit):
        return rate_ratios(fit.inner if isinstance(fit, WrappedFit) else fit.base)
    steps: dict[str, tuple[str, float]] = {}
    if isinstance(fit, RegressionFit):
        for covariate in fit.covariates:
            steps |= _steps(covariate, fit.design.columns)
    if isinstance(fit, LeypFit):
        for series in fit.timing.series:
            steps |= {
                n: _round_step(n, x[~np.isnan(x)])
                for n, x in zip(series.names, series.values, strict=True)
            }
        steps |= {name: (name, 1.0) for name in fit.timing.change_days}
    rows = []
    for each in fit.estimates:
        if each.name in steps and each.status in ("estimated", "shrunk"):
            effect, step = steps[each.name]
            margins = Z_95 * (each.std_error or math.nan) * np.array([0, -1, 1])
            with np.errstate(over="ignore"):
                rows.append((effect, *np.exp(step * (each.estimate + margins))))
    schema = {"effect": pl.String, **dict.fromkeys(["ratio", "low", "high"], pl.Float64)}
    return pl.DataFrame(rows, schema=schema, orient="row").fill_nan(None)


def _steps(covariate: Covariate, columns: dict[str, Floats]) -> dict[str, tuple[str, float]]:
    """For each coefficient, a change that means something to a reader, and its size."""
    name = covariate.expression
    if covariate.levels is not None:
        merged = [each for each in covariate.levels if covariate.column_name(each) not in columns]
        reference = covariate.reference or say("the reference")
        if len(merged) > 1:
            reference = say("{reference} and the levels merged with it", reference=reference)
        return {
            covariate.column_name(level): (
                say(
                    "{name}: {level} against {reference}",
                    name=name,
                    level=level,
                    reference=reference,
                ),
                1.0,
            )
            for level in covariate.levels
            if covariate.column_name(level) in columns
        }
    values, node = columns[name], parse(name)
    if isinstance(node, Call) and node.function in _LOG_OF_TWO:
        inner = name.partition("(")[2].rpartition(")")[0]
        return {name: (say("{name}: doubled", name=inner), _LOG_OF_TWO[node.function])}
    if (values.min(), values.max()) == (0, 1) and len(np.unique(values)) <= 3:
        return {name: (say("{name}: yes against no", name=name), 1.0)}
    return {name: _round_step(name, values)}


def _round_step(name: str, values: Floats) -> tuple[str, float]:
    step = 10.0 ** round(math.log10(values.std() or 1))
    return say(
        "{name}: {step} more", name=name, step=figures.general(step) + _UNITS.get(name, "")
    ), step


def _ratio_chart(ratios: pl.DataFrame) -> Chart:
    marks = charts.dots(say("Rate ratio"), ratios["ratio"], ratios["effect"], charts.BLUE, size=9)
    marks["error_x"] = charts.error_bars(
        ratios["ratio"], ratios["low"], ratios["high"], charts.BLUE
    )
    ticks = [step * 10.0**power for power in range(-3, 4) for step in (1, 2, 5)]
    no_effect = {"type": "line", "x0": 1, "x1": 1, "y0": 0, "y1": 1, "yref": "paper"}
    return charts.chart(
        say("Effects as rate ratios"),
        [marks],
        charts.axis(say("Rate ratio"), type="log", tickvals=ticks, tickformat="~g"),
        charts.axis("", type="category", autorange="reversed"),
        wide=True,
        height=90 + 30 * ratios.height,
        shapes=[no_effect | {"line": {"color": charts.GREY, "dash": "dot"}}],
    )


def _parameters(fit: Fit) -> list[Block]:
    summary = say("The model is {model}.", model=fit.model)
    if fit.origin is not None:
        summary += " " + say("Its parameters come from a saved model, and were not fitted here.")
    elif fit.log_likelihood is not None:
        summary += " " + say(
            "Its log-likelihood is {value}.", value=figures.two_decimals(fit.log_likelihood)
        )
    columns = {
        "name": (say("Parameter"), parameter_name),
        "estimate": (say("Estimate"), lambda value: figures.rounded(value, 4)),
        "std_error": (say("Standard error"), figures.rounded),
        "p_value": (say("p-value"), figures.p_value),
        "test": (say("Test"), translated),
        "status": (say("Status"), translated),
    }
    return [Text(summary), grid(fit.coefficients, columns)]
