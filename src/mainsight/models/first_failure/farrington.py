"""Proportional hazards on interval-censored times (Farrington 1996; García-Mora et al. 2015)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import polars as pl

from mainsight.arguments import checked
from mainsight.data.arrays import Floats
from mainsight.data.covariates import Covariate, Design, learn_covariates
from mainsight.data.inventory import History, Inventory
from mainsight.dates import Period
from mainsight.errors import FitError, InputError
from mainsight.formats.cells.side_tables import numbers_in, read_side_table, refuse, typed_scope
from mainsight.formats.files.sources import Source
from mainsight.models.diagnostics import Curve, Diagnostic, Plot
from mainsight.models.estimates import coefficient_table
from mainsight.models.first_failure.baseline import Baseline, FirstFailure, FirstFailureFit
from mainsight.models.first_failure.intervals import (
    IntervalLikelihood,
    Intervals,
    published_intervals,
    years_of_age,
)
from mainsight.models.likelihood.calibration import Calibration, UnsettledFit, calibrate
from mainsight.models.likelihood.regression import Setting, linear_predictor
from mainsight.models.likelihood.terms import Likelihood, Shape
from mainsight.notices import Notice, say
from mainsight.progress import Progress, silent
from mainsight.settings.data import Spelling
from mainsight.text import quoted

MOST_STEP_TIMES = 500
_SIGNIFICANT_DEVIANCE = 3.841
_POINTS_DRAWN = 1200


@dataclass(frozen=True, eq=False)
class IntervalFit:
    """``steps`` has the baseline's ``theta`` at each ``time``, for covariates of zero."""

    coefficients: pl.DataFrame
    log_likelihood: float
    steps: pl.DataFrame
    residuals: pl.DataFrame
    notes: tuple[Notice, ...]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FarringtonFit(FirstFailureFit):
    residuals: pl.DataFrame | None = None
    """With each row's interval and ``pipe_index``. A restored fit has none."""

    def diagnostics(self, period: Period) -> list[Diagnostic]:
        if self.residuals is None:
            return []
        table = self.residuals.with_columns(length=pl.col("upper") - pl.col("lower")).sort(
            "deviance"
        )
        shown = table[np.unique(np.linspace(0, table.height - 1, _POINTS_DRAWN).astype(np.int64))]
        failed = table.filter(pl.col("length").is_finite())
        failed = failed.gather_every(1 + failed.height // _POINTS_DRAWN)
        log_length = shown["length"].log().replace(np.inf, -1)
        along = say("ln of the interval's length, or -1 if it did not fail")

        def scatter(title: str, x_title: str, x: Any, y: pl.Series) -> Plot:
            return Plot(title, x_title, title, [Curve(title, x, y, "dots")])

        plots = [scatter(say("Deviance residual"), along, log_length, shown["deviance"])]
        plots.append(scatter(say("Martingale residual"), along, log_length, shown["martingale"]))
        for name in [each.expression for each in self.covariates if each.levels is None][:3]:
            values = self.design.columns[name]
            plots.append(
                scatter(
                    say("Martingale residual"),
                    name,
                    values[shown["pipe_index"]],
                    shown["martingale"],
                )
            )
            if failed["length"].n_unique() > 1:
                plots.append(
                    scatter(
                        say("Length of the interval"),
                        name,
                        values[failed["pipe_index"]],
                        failed["length"],
                    )
                )
        curve = Curve(say("Baseline"), self.baseline.ages[1:], self.baseline.cumulative[1:])
        plots.append(
            Plot(
                say("Cumulative hazard"),
                say("Age in years"),
                say("Cumulative hazard"),
                [curve],
                log_x=True,
                log_y=True,
            )
        )
        text = say(
            "A trend against a covariate means that its form is wrong; a point far from the "
            "rest is an outlier."
        )
        return [Diagnostic(say("Residuals"), text, plots)]


@checked
@dataclass(frozen=True, kw_only=True)
class Farrington(FirstFailure):
    """The first recorded break, known to the year of age (Farrington 1996).

    Parameters
    ----------
    covariates, select, forced, references, fixed, pool_below, tests
        As for ``Leyp``.
    intervals : str
        "late-entry", in which a pipe counts from the start of the records, or "published", the
        scheme of García-Mora et al. (2015).

    Examples
    --------
    >>> fit = ms.Farrington(covariates=["ln(length)"]).fit(inventory)
    """

    intervals: Literal["late-entry", "published"] = "late-entry"

    name = "farrington"
    fit_type = FarringtonFit

    def setting(self, inventory: Inventory) -> Setting:
        if self.intervals not in ("late-entry", "published"):
            raise InputError(
                "interval-scheme-unknown",
                "{setting:model.intervals} is late-entry or published, not {given}.",
                given=quoted(self.intervals),
            )
        return super().setting(inventory)

    def likelihood(
        self, inventory: Inventory, history: History, shapes: list[Shape], setting: Setting
    ) -> Likelihood:
        return _minimal(
            (published_intervals if self.intervals == "published" else years_of_age)(history)
        )

    def calibrated(
        self,
        likelihood: Likelihood,
        covariates: Sequence[Covariate],
        design: Design,
        progress: Progress,
    ) -> Calibration:
        """Covariates are chosen on the minimal times, which then grow while the deviance falls enough."""
        assert isinstance(likelihood, IntervalLikelihood)
        try:
            chosen = super().calibrated(likelihood, covariates, design, progress)
        except UnsettledFit:
            raise FitError(
                "covariate-confounded-with-age",
                "The fit did not converge, so there is no result: with so few breaks, some "
                "covariate cannot be told from age. Leave out material, or use longer records or "
                "nhpp.",
            ) from None
        names = [each.name for each in chosen.estimates[len(likelihood.times) :]]
        columns = {name: design.columns[name][likelihood.pipes] for name in names}
        best, added = chosen, []
        while len(likelihood.times) < MOST_STEP_TIMES:
            trials = []
            for time in _promising_times(likelihood, best, columns):
                wider = IntervalLikelihood(
                    likelihood.intervals, np.sort(np.append(likelihood.times, time))
                )
                try:
                    trials.append((calibrate(wider, columns, select=False), wider.times, time))
                except FitError:
                    continue
            result, times, time = max(
                trials, key=lambda trial: trial[0].log_likelihood, default=(best, None, 0.0)
            )
            if (
                times is None
                or 2 * (result.log_likelihood - best.log_likelihood) < _SIGNIFICANT_DEVIANCE
            ):
                break
            best = result
            likelihood.use_times(times)
            added.append(f"{time:g}")
        notes = chosen.notes
        if added:
            notes += (
                Notice.note(
                    "baseline-steps-added",
                    "Steps were added to the minimal set at {times}.",
                    times=", ".join(added),
                ),
            )
        return replace(best, selection=chosen.selection, notes=notes)

    def finished(
        self, likelihood: Likelihood, result: Calibration, predictor: Floats
    ) -> tuple[Calibration, dict[str, Any]]:
        assert isinstance(likelihood, IntervalLikelihood)
        size, own, rows = len(likelihood.times), predictor[likelihood.pipes], likelihood.intervals
        steps, centre = _steps(result, size), float(own.mean())
        # A last step that nobody survived is endless, and says nothing of the hazard.
        usable = np.where(steps > 10, 0, steps)
        first_age = float(rows.entry[rows.entry < likelihood.times[0]].mean())
        baseline = Baseline.of_steps(
            first_age, likelihood.times, usable, likelihood.failures, centre
        )
        residuals = likelihood.residuals(steps, own - centre).with_columns(
            pipe_index=rows.pipes, lower=rows.lower, upper=rows.upper
        )
        coefficients = replace(
            result, estimates=result.estimates[size:], covariance=np.zeros((0, 0))
        )
        return coefficients, {"baseline": baseline, "residuals": residuals}

    @checked
    def fit_intervals(self, table: Source) -> IntervalFit:
        """Fit a plain table of the ages between which each pipe failed.

        Parameters
        ----------
        table : path or frame
            ``lower``, ``upper`` (empty if it did not fail), perhaps ``entry``, and covariates.

        Returns
        -------
        IntervalFit

        Examples
        --------
        >>> import polars as pl
        >>> ages = pl.DataFrame({"lower": [0, 1, 2, 3] * 10, "upper": [1, 2, 3, None] * 10})
        >>> fit = ms.Farrington(covariates=[]).fit_intervals(ages)
        """
        cells, spelling = read_side_table(table, "intervals", Spelling()), Spelling()
        if not {"lower", "upper"} <= set(cells.cells.columns):
            raise InputError(
                "interval-columns-missing",
                "A table of intervals needs the columns 'lower' and 'upper'. Rename them.",
            )
        lower = numbers_in(cells, "lower", spelling).fill_null(0)
        upper = (
            cells.cells["upper"].cast(pl.Float64)
            if cells.cells["upper"].dtype.is_numeric()
            else numbers_in(cells, "upper", spelling)
        )
        entry = (
            numbers_in(cells, "entry", spelling).fill_null(0)
            if "entry" in cells.cells.columns
            else lower * 0
        )
        refuse(
            cells,
            "lower",
            (lower >= upper) | (lower < entry) | (entry < 0),
            Notice.error("interval-out-of-order", "is not from entry to below upper."),
        )
        rows = Intervals(
            entry.to_numpy(),
            lower.to_numpy(),
            upper.fill_null(np.inf).to_numpy(),
            np.arange(len(lower)),
        )
        likelihood = _minimal(rows)
        covariates, design = learn_covariates(
            self.covariates or (),
            typed_scope(cells, Spelling()),
            likelihood.events,
            self.references,
        )
        result = self.calibrated(likelihood, covariates, design, silent)
        predictor, size = (
            linear_predictor(result.estimates, design, len(lower)),
            len(likelihood.times),
        )
        steps = _steps(result, size)
        return IntervalFit(
            coefficient_table(result.estimates[size:]),
            result.log_likelihood,
            pl.DataFrame({"time": likelihood.times, "theta": steps * np.exp(-predictor.mean())}),
            likelihood.residuals(steps, predictor - predictor.mean()),
            (*design.notes, *result.notes),
        )


def _steps(result: Calibration, size: int) -> Floats:
    """For the mean of the predictor, at which the columns were centred."""
    return np.array([each.estimate for each in result.estimates[:size]])


def _minimal(rows: Intervals) -> IntervalLikelihood:
    if rows.failed.sum() < 2:
        raise FitError(
            "too-few-interval-breaks",
            "Too few breaks fall in whole years of age that were observed. Use longer records.",
        )
    times = rows.minimal_times()
    if len(times) > MOST_STEP_TIMES:
        raise InputError(
            "too-many-interval-steps",
            "The intervals need {steps:,} steps, and the limit is {most}. Round them, or use cox.",
            steps=len(times),
            most=MOST_STEP_TIMES,
        )
    return IntervalLikelihood(rows, times)


def _promising_times(
    likelihood: IntervalLikelihood, result: Calibration, columns: Mapping[str, Floats]
) -> Floats:
    """The three unused ends of intervals at which a step has the highest score statistic."""
    rows, size = likelihood.intervals, len(likelihood.times)
    unused = np.setdiff1d(rows.upper[rows.failed], likelihood.times)
    unused = unused[:: 1 + len(unused) // MOST_STEP_TIMES]
    if not len(unused):
        return unused
    everything = IntervalLikelihood(rows, np.union1d(likelihood.times, unused))
    is_new = np.isin(everything.times, unused)
    steps = np.zeros(len(is_new))
    steps[~is_new] = _steps(result, size)
    predictor = sum(
        (e.estimate * columns[e.name] for e in result.estimates[size:]), np.zeros(len(rows.lower))
    )
    here = everything.evaluate(steps, np.ones(1), (predictor - predictor.mean())[None])
    slope, bend = here.gradient[:-1][is_new], -np.diag(here.hessian)[:-1][is_new]
    scores = slope / np.sqrt(np.maximum(bend, 1e-12))
    best = np.argsort(-scores, kind="stable")[:3]
    return np.asarray(unused[best[scores[best] > 1e-3]])
