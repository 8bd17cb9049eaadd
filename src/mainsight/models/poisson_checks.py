"""The checks of a Poisson regression (CARE-W, appendix 2, sections 3.5 and 3.6)."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints
from mainsight.data.covariates import build_design
from mainsight.data.expressions import evaluate
from mainsight.data.sums import steady_sum
from mainsight.errors import MainsightError
from mainsight.models.diagnostics import Curve, Diagnostic, Plot
from mainsight.models.likelihood.regression import RegressionFit
from mainsight.notices import Notice, say

_MOST_CATEGORIES = 400
_RATE_CLASSES = 20


def _km_years(fit: RegressionFit) -> Floats:
    return fit.inventory.lengths / 1000 * fit.history.years


def overdispersion(fit: RegressionFit) -> list[Notice]:
    """The score test of Dean and Lawless (1989), on single pipes."""
    observed, mean = fit.history.counts, np.exp(fit.predictor) * _km_years(fit)
    if np.sum((observed - mean) ** 2 - observed) / np.sqrt(2 * np.sum(mean**2)) < 3:
        return []
    return [
        Notice.warning(
            "breaks-overdispersed",
            "Breaks are overdispersed: they gather on some pipes more than this model allows. "
            "Its standard errors and each pipe's range are too narrow; leyp or frailty will "
            "rank pipes better.",
        )
    ]


def _categories(fit: RegressionFit) -> tuple[pl.Series, int]:
    """Each pipe's category, and the parameters fitted to them. Continuous covariates give classes of rate."""
    values = [
        evaluate(each.expression, fit.inventory.scope).cast(pl.String) for each in fit.covariates
    ]
    names = [each.fill_null(say("unknown")) for each in values] or [
        pl.Series([say("All pipes")] * len(fit.predictor))
    ]
    labels = pl.select(pl.concat_str(map(pl.lit, names), separator=", ")).to_series()
    if labels.n_unique() <= _MOST_CATEGORIES:
        return labels, len({each.estimate for each in fit.estimates})
    edges = np.quantile(fit.predictor, np.linspace(0, 1, _RATE_CLASSES + 1)[1:-1])
    return say("Rate class") + " " + pl.Series(np.searchsorted(edges, fit.predictor) + 1).cast(
        pl.String
    ), 2


def _tally(labels: pl.Series, observed: Ints, km_years: Floats, rate: Floats) -> pl.DataFrame:
    pipes = pl.DataFrame(
        {"category": labels, "observed": observed, "km_years": km_years, "fitted": rate * km_years}
    )
    table = pipes.group_by("category").agg(steady_sum(pl.all())).filter(pl.col("km_years") > 0)
    return table.with_columns(rate=pl.col("fitted") / pl.col("km_years")).sort(
        pl.col("rate").round_sig_figs(10), "category", descending=True
    )


@dataclass(frozen=True)
class GoodnessOfFit:
    categories: pl.DataFrame
    pearson: float
    deviance: float
    degrees_of_freedom: int
    length_with_80_percent: float
    """%TL(80): the share of length, worst category first, that had 80% of the breaks."""


def goodness_of_fit(fit: RegressionFit) -> GoodnessOfFit:
    labels, parameters = _categories(fit)
    table = _tally(labels, fit.history.counts, _km_years(fit), np.exp(fit.predictor))
    observed, fitted = table["observed"].to_numpy(), table["fitted"].to_numpy()
    deviance = 2 * np.sum(observed * np.log(np.maximum(observed, 1) / fitted) - (observed - fitted))
    _, rank = np.unique(-fit.predictor.round(9), return_inverse=True)
    length, breaks = (
        np.append(0, np.cumsum(np.bincount(rank, w)))
        for w in (fit.inventory.lengths, fit.history.counts)
    )
    share = np.interp(0.8 * breaks[-1], breaks, length) / length[-1]
    pearson = np.sum((observed - fitted) ** 2 / fitted)
    return GoodnessOfFit(
        table, float(pearson), float(deviance), table.height - parameters, float(share)
    )


def diagnostics(fit: RegressionFit) -> list[Diagnostic]:
    from scipy.special import chdtrc

    found = goodness_of_fit(fit)
    text = say(
        "The worst {share:.0%} of length had 80% of the breaks (%TL(80)).",
        share=found.length_with_80_percent,
    )
    if found.degrees_of_freedom > 0:
        text += " " + say(
            "On {df} degrees of freedom, Pearson's statistic is {pearson:.1f} (p = {p:.2g}) and the "
            "deviance {deviance:.1f} (p = {q:.2g}). A small p means that the categories' "
            "rates do not follow the model.",
            df=found.degrees_of_freedom,
            pearson=found.pearson,
            p=chdtrc(found.degrees_of_freedom, found.pearson),
            deviance=found.deviance,
            q=chdtrc(found.degrees_of_freedom, found.deviance),
        )
    table = found.categories
    shown = {
        say("Category"): table["category"],
        say("Km years"): table["km_years"],
        say("Observed breaks"): table["observed"],
        say("Fitted breaks"): table["fitted"],
        say("Per km and year"): table["rate"],
        say("Ratio to the average"): table["rate"]
        * table["km_years"].sum()
        / table["fitted"].sum(),
    }
    return [Diagnostic(say("Categories"), text, table=pl.DataFrame(shown)), *_later_years(fit)]


def _later_years(fit: RegressionFit) -> list[Diagnostic]:
    """Ratios to one category, and not rates, so that the weather of either period cancels."""
    inventory = fit.inventory
    cutoff = inventory.records.start + timedelta(
        days=round(inventory.records.years * 365.25 * 2 / 3)
    )
    if fit.specification is None:
        return []
    try:
        early = fit.specification.fit(inventory.until(cutoff))
    except MainsightError:
        return []
    applied = replace(
        early, inventory=inventory, design=build_design(early.covariates, inventory.scope)
    )
    before = inventory.history(cutoff)
    km_years = inventory.lengths / 1000 * (fit.history.years - before.years)
    table = _tally(
        _categories(applied)[0],
        fit.history.counts - before.counts,
        km_years,
        np.exp(applied.predictor),
    )
    table = table.filter(pl.col("fitted") >= 3, pl.col("observed") > 0).with_columns(
        seen=pl.col("observed") / pl.col("km_years")
    )
    if table.height < 2:
        return []
    reference = table.sort("observed", "category").row(-1, named=True)
    fitted, seen = table["rate"] / reference["rate"], table["seen"] / reference["seen"]
    ends = [fitted.min(), fitted.max()]
    curves = [
        Curve(say("Categories"), fitted, seen, "dots"),
        Curve(say("Equal"), ends, ends, "guide"),
    ]
    titles = say("Fitted on the early years"), say("Observed in the later years")
    text = say(
        "Rate ratios to {category}, fitted up to {cutoff} and observed after it.",
        category=reference["category"],
        cutoff=cutoff,
    )
    shown = pl.DataFrame(
        {
            say("Category"): table["category"],
            titles[0]: fitted,
            titles[1]: seen,
            say("Later breaks"): table["observed"],
        }
    )
    return [
        Diagnostic(
            say("Do the rate ratios last?"),
            text,
            [Plot(say("Rate ratios"), *titles, curves)],
            shown,
        )
    ]
