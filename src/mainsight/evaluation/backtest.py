"""A backtest: fit on the early records, and score the forecast on the rest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
import polars as pl

from mainsight.arguments import checked
from mainsight.data.arrays import Floats, Ints
from mainsight.data.inventory import Inventory, day_numbers
from mainsight.data.periods import Window, day_number
from mainsight.dates import ONE_DAY, DateLike, Period, add_years, as_date
from mainsight.errors import FitError, InputError
from mainsight.evaluation.lift import Lift, Ranking
from mainsight.evaluation.trust import doubts_about
from mainsight.models.base import Fit
from mainsight.models.counts import interval_of_totals
from mainsight.models.estimates import Z_95
from mainsight.models.forecast import checked_counts
from mainsight.notices import Notice, marked
from mainsight.shown import Shown

PERCENTS = (0.1, 0.5, 1.0, 5.0, 10.0)
OLDEST_FIRST, PAST_BREAKS = marked("oldest first"), marked("past breaks per metre")


@dataclass(frozen=True)
class Score:
    """One ranking's two curves."""

    by_number: Lift
    by_length: Lift
    number_ranking: Ranking
    length_ranking: Ranking

    def indicators(self, percents: Sequence[float]) -> dict[str, float | None]:
        """Under Casses's names: An, Al, C5n, C5l, R5n, R5l and so on."""
        found: dict[str, float | None] = {}
        for letter, curve in (("n", self.by_number), ("l", self.by_length)):
            found[f"A{letter}"] = curve.area
            found |= {f"C{x:g}{letter}": curve.caught(x / 100) for x in percents}
            if curve.predicted is not None:
                found |= {f"R{x:g}{letter}": curve.ratio(x / 100) for x in percents}
        return found


@dataclass(frozen=True, eq=False)
class Trial:
    """What was known at a cut-off, and what then happened to the pipes that were in service."""

    known: Inventory
    period: Period
    windows: tuple[Window, ...]
    """When each known pipe's later breaks were recorded, up to its removal."""
    actual: Ints
    first_event_days: Ints
    """The day of each pipe's first break in the period, or else its last day in it."""
    whole: Window
    """The windows as one, with their gaps."""

    @classmethod
    def of(cls, inventory: Inventory, period: Period, cutoff: date | None = None) -> "Trial":
        """The cut-off is the eve of the period, unless an earlier one is given."""
        cutoff = cutoff or period.start - ONE_DAY
        later = inventory.select(inventory.observed_by(cutoff))
        whole = later.prediction_window(period)
        days, pipes = day_numbers(later.breaks["date"]), later.breaks["pipe_index"].to_numpy()
        counted = (days >= day_number(period.start)) & (days <= day_number(period.end))
        actual = np.bincount(pipes[counted], minlength=len(whole.open)) * whole.open
        if not actual.any():
            raise FitError(
                "nothing-to-score",
                "No pipe that was in service on {start} broke from then to {end}, so there is "
                "nothing to score. Give an earlier {setting:forecast.validate_from}.",
                start=period.start,
                end=period.end,
            )
        windows = tuple(whole.part(part) for part in period.without(inventory.gaps))
        first_days = whole.end.copy()
        np.minimum.at(first_days, pipes[counted], days[counted])
        return cls(inventory.until(cutoff), period, windows, actual, first_days, whole)

    @cached_property
    def in_service(self) -> np.ndarray:
        return np.asarray(np.any([window.open for window in self.windows], axis=0))

    def score(
        self, by_number: Ranking, by_length: Ranking, predicted: Floats | None = None
    ) -> Score:
        scored = self.in_service
        return Score(
            Lift.along(by_number, scored.astype(float), self.actual, predicted),
            Lift.along(by_length, self.known.lengths * scored, self.actual, predicted),
            by_number,
            by_length,
        )

    def simple_rules(self) -> dict[str, Score]:
        age = -self.known.installed_days
        oldest = Ranking.by(age)
        past = Ranking.by(self.known.history().counts / self.known.lengths, age)
        return {OLDEST_FIRST: self.score(oldest, oldest), PAST_BREAKS: self.score(past, past)}


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Shown):
    """How well a model forecast years that it had not seen. Made by ``validate``.

    Attributes
    ----------
    indicators : polars.DataFrame
        A row for the model, and one for each simple rule that it should beat.
    predicted_breaks, actual_breaks, ratio : float
        The totals, and Rn: predicted over actual breaks.
    interval : tuple of float
        Where the actual total should be, 19 times in 20, without bias (Claudio et al. 2014).
    wider_interval : tuple of float
        The same with doubt about the parameters, without which a true model often fails.
    biased : bool
        Whether the actual total is outside the wider interval.
    fit : Fit
        The fit to the earlier records.

    Examples
    --------
    >>> ms.validate("leyp", inventory).indicators["ranking"][0]
    'leyp'
    """

    trial: Trial
    fit: Fit
    score: Score
    rules: dict[str, Score]
    predicted: Floats
    predicted_variance: float
    parameter_variance: float
    """What doubt about the parameters adds to it."""
    percents: tuple[float, ...] = PERCENTS
    shared_variance: float = 0.0
    """What good and bad years, and a drift in the level, add to it."""

    def __repr__(self) -> str:
        return f"<Validation: {self.trial.period}, Al = {self.score.by_length.area:.3f}>"

    @property
    def predicted_breaks(self) -> float:
        return float(self.predicted.sum())

    @property
    def actual_breaks(self) -> int:
        return int(self.trial.actual.sum())

    @property
    def ratio(self) -> float:
        return self.predicted_breaks / self.actual_breaks

    @property
    def interval(self) -> tuple[float, float]:
        return self._limits(self.predicted_variance)

    @property
    def wider_interval(self) -> tuple[float, float]:
        return self._limits(self.predicted_variance + self.parameter_variance)

    @property
    def forecast_range(self) -> tuple[int, int]:
        """The 95% limits that a forecast would have given, with good and bad years allowed for."""
        variance = self.predicted_variance + self.parameter_variance + self.shared_variance
        low, high = interval_of_totals(np.array([self.predicted_breaks]), np.array([variance]))
        return int(low[0]), int(high[0])

    def _limits(self, variance: float) -> tuple[float, float]:
        margin = Z_95 * math.sqrt(variance)
        return max(0.0, self.predicted_breaks - margin), self.predicted_breaks + margin

    @property
    def biased(self) -> bool:
        return not self.wider_interval[0] <= self.actual_breaks <= self.wider_interval[1]

    @cached_property
    def doubts(self) -> list[Notice]:
        """Why its figures are no evidence. Empty if nothing is known against them."""
        return doubts_about(self.fit, self.trial.known.history().counts + self.trial.actual)

    @property
    def indicators(self) -> pl.DataFrame:
        own = {"ranking": self.fit.model, "Rn": self.ratio, **self.score.indicators(self.percents)}
        rules = [{"ranking": name, **s.indicators(self.percents)} for name, s in self.rules.items()]
        return pl.DataFrame([own, *rules])

    @checked
    def by_risk(self, groups: Annotated[int, 1] = 10) -> pl.DataFrame:
        """Predicted and actual breaks by quantile of the pipes' expected breaks, worst first.

        Parameters
        ----------
        groups : int
            How many quantiles.

        Returns
        -------
        polars.DataFrame

        Examples
        --------
        >>> ms.validate("leyp", inventory).by_risk(groups=5).shape
        (5, 3)
        """
        curve, shares = self.score.by_number, np.linspace(0, 1, groups + 1)
        assert curve.predicted is not None
        predicted, actual = (
            np.diff(np.interp(shares, curve.share, y)) for y in (curve.predicted, curve.actual)
        )
        return pl.DataFrame(
            {"quantile": np.arange(1, groups + 1), "predicted": predicted, "actual": actual}
        )

    def to_dict(self) -> dict[str, Any]:
        """The content of ``validation.json``.

        Returns
        -------
        dict

        Examples
        --------
        >>> ms.validate("leyp", inventory).to_dict()["model"]
        'leyp'
        """
        trial = self.trial
        return {
            "model": self.fit.model,
            "calibration_period": [trial.known.records.start, trial.known.records.end],
            "validation_period": [trial.period.start, trial.period.end],
            "assumes": self.fit.assumption,
            "trustworthy": not self.doubts,
            "doubts": self.doubts,
            "pipes": int(trial.in_service.sum()),
            "predicted_breaks": self.predicted_breaks,
            "actual_breaks": self.actual_breaks,
            "Rn": self.ratio,
            "predicted_interval": list(self.interval),
            "predicted_interval_with_parameter_doubt": list(self.wider_interval),
            "forecast_range": list(self.forecast_range),
            "bias": self.ratio - 1,
            "bias_interval": [limit / self.actual_breaks - 1 for limit in self.interval],
            "biased": self.biased,
            **self.score.indicators(self.percents),
            "baselines": {name: s.indicators(self.percents) for name, s in self.rules.items()},
            "notes": list(self.fit.notes),
        }


def with_usual_percents(percents: Sequence[float]) -> tuple[float, ...]:
    return tuple(sorted({*PERCENTS, *percents}))


def score_fit(fit: Fit, trial: Trial) -> Validation:
    fit = fit.for_every_pipe
    # The ranking is the one that could have been made: it knows nothing of later removals.
    whole = trial.known.prediction_window(trial.period)
    unaware = checked_counts(fit, whole)
    doubt = fit.parameter_variance(
        whole, fit.history, np.zeros(len(whole.open), dtype=np.int64), unaware.mean
    )[-1]
    predicted = np.sum([fit.counts(window, fit.history).mean for window in trial.windows], axis=0)
    years = np.array([each.years for each in trial.period.whole_years()])
    by_number, by_length = Ranking.by(unaware.mean), Ranking.by(unaware.mean / trial.known.lengths)
    return Validation(
        trial=trial,
        fit=fit,
        score=trial.score(by_number, by_length, predicted),
        rules=trial.simple_rules(),
        predicted=predicted,
        predicted_variance=float(np.sum(predicted + predicted**2 / unaware.shape)),
        parameter_variance=float(doubt * (predicted.sum() / unaware.mean.sum()) ** 2),
        shared_variance=fit.shared_variance(years) * float(predicted.sum()) ** 2,
    )


def validation_period(inventory: Inventory, start: DateLike | None, end: DateLike | None) -> Period:
    records = inventory.records
    last = records.end if end is None else as_date(end, end_of_year=True)
    first = _last_fifth(inventory) if start is None else as_date(start)
    if start is None and not records.start + ONE_DAY < first < last:
        raise FitError(
            "too-short-to-validate",
            "The records, {records}, are too short to keep a part for validation.",
            records=records,
        )
    if not records.start + ONE_DAY < first < last <= records.end:
        raise InputError(
            "validation-outside-records",
            "The validation from {first} to {last} must lie within the records, {records}, "
            "and leave earlier years to fit on. Change {setting:forecast.validate_from}.",
            first=first,
            last=last,
            records=records,
        )
    return Period(first, last)


def _last_fifth(inventory: Inventory) -> date:
    records = inventory.records
    first = (
        records.end + ONE_DAY - timedelta(days=round(((records.end - records.start).days + 1) / 5))
    )
    new_year = date((first + timedelta(days=182)).year, 1, 1)
    # Leap days must not split a year; nor may a cut-off, when breaks are dated by year alone.
    dates = inventory.breaks["date"].dt
    by_year = ((dates.month() == 7) & (dates.day() <= 3)).sum() > inventory.breaks.height / 2
    if by_year:
        return min(new_year, date(records.end.year, 1, 1))
    return new_year if abs((first - new_year).days) <= 3 else first


def walk_forward_periods(
    inventory: Inventory, cutoffs: Sequence[DateLike] = (), years: int | None = None
) -> list[Period]:
    """By default, up to three periods of a fifth of the records (at most 5 years) at their end."""
    records = inventory.records
    years = years if years is not None else int(np.clip(round(records.years / 5), 1, 5))
    if years < 1:
        raise InputError(
            "scoring-years-too-few",
            "{setting:compare.years} must be at least 1, not {years}.",
            years=years,
        )
    if cutoffs:
        ends = sorted({as_date(cutoff, end_of_year=True) for cutoff in cutoffs})
        if not records.start < ends[0] <= ends[-1] < records.end - ONE_DAY:
            raise InputError(
                "cutoff-outside-records",
                "Each {setting:compare.cutoffs} must lie within the records, {records}, and leave "
                "time to score.",
                records=records,
            )
        return [
            Period(end + ONE_DAY, min(records.end, add_years(end + ONE_DAY, years) - ONE_DAY))
            for end in ends
        ]
    starts = [add_years(records.end + ONE_DAY, -n * years) for n in (3, 2, 1, 0)]
    periods = [Period(start, later - ONE_DAY) for start, later in pairwise(starts)]
    usable = [
        period
        for period in periods
        if (period.start - records.start).days >= 0.35 * records.years * 365
    ]
    if not usable:
        raise FitError(
            "too-short-to-compare",
            "The records, {records}, are too short to fit on some years and score on {years} more.",
            records=records,
            years=years,
        )
    return usable
