"""Each pipe's breaks over decades, were it kept.

As a rule that is the forecast, carried on by the model of ageing. The model ``long-run`` is instead
fitted for the purpose: ``frailty`` with ρ at 0, whose rate grows only as a power of age.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mainsight.data.arrays import Floats
from mainsight.data.inventory import Inventory
from mainsight.data.periods import Window, day_number
from mainsight.dates import Period
from mainsight.errors import InputError
from mainsight.models.base import Fit
from mainsight.models.distributions import nothing_seen
from mainsight.models.leyp.model import Frailty
from mainsight.models.likelihood.regression import RegressionFit
from mainsight.models.undated import WithUndated
from mainsight.notices import Notice, phrase
from mainsight.planning.ageing import MODERN_YEARS, Ageing, ageing_of
from mainsight.progress import Progress
from mainsight.settings.forecast import USUAL_YEARS


@dataclass(frozen=True, eq=False)
class Outlook:
    """For the pipes in service at the start, were they all kept."""

    km: Floats
    ages: Floats
    breaks: Floats
    """Years by pipes."""
    shapes: Floats
    new_rates: Floats
    """Per km, in each year of a new pipe's life, to be multiplied by each calendar year's ``weather``."""
    weather: Floats
    shared_variance: Floats
    """Relative, for each year: doubt about the parameters, and good and bad years."""
    power: float


def forecast_carried_on(fit: Fit, years: int, renewed_rate: float | None) -> tuple[Outlook, Ageing]:
    forecast = fit.forecast(USUAL_YEARS)
    fit, inventory = forecast.fit, forecast.fit.inventory
    pipes = forecast.pipes[np.argsort(inventory.positions(forecast.pipes["pipe_id"]))]
    totals = forecast.by_year["expected_breaks"].to_list()
    ageing = ageing_of(pipes, forecast.period.start, totals, renewed_rate)
    stays = pipes["horizon_years"].to_numpy()
    left = np.where(stays < stays.max() - 0.01, stays, np.inf)
    breaks = np.array(
        [(ageing.old(n) * np.clip(left - n, 0, 1)).astype(np.float32) for n in range(years)]
    )

    window = inventory.prediction_window(forecast.period)
    counts, one_group = fit.counts(window, fit.history), np.zeros(len(window.open), dtype=np.int64)
    doubt = (
        fit.parameter_variance(window, fit.history, one_group, counts.mean)[-1]
        / counts.mean.sum() ** 2
    )
    usual_age = np.average(ageing.ages, weights=ageing.per_year) + USUAL_YEARS
    growth = np.log1p(np.maximum(np.arange(years) + 1 - USUAL_YEARS, 0) / usual_age)
    swings = [fit.shared_variance(np.ones(1), year) for year in range(years)]
    outlook = Outlook(
        inventory.lengths[window.open] / 1000,
        100 * window.start_age[window.open],
        breaks,
        counts.shape[window.open],
        np.array([ageing.new(age) for age in range(years)]),
        np.ones(years),
        doubt + ageing.power_variance * growth**2 + swings,
        ageing.power,
    )
    return outlook, ageing


def fit_for_decades(
    inventory: Inventory, covariates: Sequence[str] | None, progress: Progress
) -> tuple[RegressionFit, list[Notice]]:
    def fitted(**fixed: float) -> RegressionFit:
        return Frailty(
            covariates=covariates, select=False, tests=False, pool_below=30, fixed=fixed
        ).fit(inventory, progress)

    fit = fitted(rho=0)
    if (delta := fit.parameters["delta"]) >= 1:
        return fit, []
    return fitted(rho=0, delta=1), [
        Notice.note(
            "scenarios-no-ageing",
            "In these records older pipes break less (delta is {delta:.2f}), most likely because "
            "the worst are gone. That cannot go on for decades, so pipes were taken not to age at "
            "all. If they do age, breaks will be higher.",
            delta=delta,
        )
    ]


def outlook_of(fit: Fit, period: Period, renewed_rate: float | None, progress: Progress) -> Outlook:
    own = fit.inner if isinstance(fit, WithUndated) else fit
    assert isinstance(own, RegressionFit)
    inventory, years = fit.inventory, period.whole_years()
    serving, size = inventory.prediction_window(period).open, inventory.pipes.height
    start, end = (np.full(size, day_number(day)) for day in (period.start, period.end))
    window = Window.between(inventory.installed_days, start, end + 1, serving)
    dated, level = inventory.pipes["installed"].is_not_null().to_numpy(), np.zeros(size)
    delta, level[dated] = own.parameters["delta"], np.exp(own.predictor)
    unseen = nothing_seen(own.inventory)
    breaks, weather, doubts = (
        np.zeros((len(years), int(serving.sum())), dtype=np.float32),
        np.ones(len(years)),
        {},
    )
    for number, year in enumerate(years):
        progress(phrase("Year {year}", year=year.start.year))
        part = window.part(year)
        counts = fit.counts(part, fit.history)
        breaks[number] = counts.mean[serving]
        if inventory.series:
            weather[number] = own.counts(part.select(dated), unseen).mean.sum() / np.sum(
                level * (part.end_age**delta - part.start_age**delta)
            )
        if number in (0, len(years) // 2, len(years) - 1):
            variance = fit.parameter_variance(
                part, fit.history, np.zeros(size, dtype=np.int64), counts.mean
            )
            doubts[number] = variance[-1] / counts.mean.sum() ** 2

    km, ages = inventory.lengths[serving] / 1000, 100 * window.start_age[serving]
    if renewed_rate is not None:
        new_rates, weather = np.full(len(years), renewed_rate), np.ones(len(years))
    elif (modern := (ages < MODERN_YEARS) & dated[serving]).any():
        new_rates = (
            level[serving][modern].sum()
            / km[modern].sum()
            * np.diff((np.arange(len(years) + 1) / 100) ** delta)
        )
    else:
        raise InputError(
            "scenarios-no-new-pipes",
            "No pipe is under {years} years old, to show how new ones do. Give "
            "{setting:scenarios.renewed_rate}.",
            years=MODERN_YEARS,
        )
    shared = np.interp(
        np.arange(len(years)), list(doubts), list(doubts.values())
    ) + fit.shared_variance(np.ones(1))
    return Outlook(km, ages, breaks, counts.shape[serving], new_rates, weather, shared, delta)
