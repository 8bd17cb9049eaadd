"""The shape that every failure model has."""

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import polars as pl

from mainsight.arguments import Seed, checked
from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.data.covariates import default_covariates
from mainsight.data.inventory import NEVER, History, Inventory
from mainsight.data.periods import Window
from mainsight.dates import DateLike, Period
from mainsight.errors import InputError
from mainsight.formats.files.saved_models import MODEL_FORMAT
from mainsight.formats.writers.output import as_saved, replacing_file, write_json
from mainsight.models.counts import Counts
from mainsight.models.diagnostics import Diagnostic
from mainsight.models.distributions import (
    Distribution,
    distribution,
    simulate_records,
    time_to_next_break,
)
from mainsight.models.estimates import Estimate, SelectionStep, coefficient_table
from mainsight.models.forecast import Forecast, group_sums, make_forecast
from mainsight.models.in_sample import InSample, compare_with_records
from mainsight.models.requirements import FEWEST_BREAKS
from mainsight.models.town import Town
from mainsight.notices import Notice
from mainsight.progress import Progress, silent
from mainsight.shown import Shown
from mainsight.version import VERSION


class Model(ABC):
    """A frozen specification, which ``fit`` turns into a fit."""

    name: ClassVar[str]
    takes_series: ClassVar[bool] = False
    needs_ages: ClassVar[bool] = True
    fewest_breaks: ClassVar[int] = FEWEST_BREAKS

    def default_covariates(self, inventory: Inventory) -> Sequence[str]:
        return inventory.own_covariates or default_covariates(inventory.scope)

    def candidate_covariates(self, inventory: Inventory) -> Sequence[str]:
        named = getattr(self, "covariates", ())
        return (
            self.default_covariates(inventory)
            if named is None
            else [named]
            if isinstance(named, str)
            else named
        )

    def with_covariates(self, covariates: Sequence[str]) -> "Model":
        return replace(self, covariates=covariates)  # type: ignore[type-var]

    @abstractmethod
    def fit(self, inventory: Inventory, progress: Progress = silent) -> "Fit":
        """Estimate the model's parameters. Data that cannot support it raise ``FitError``.

        Parameters
        ----------
        inventory : Inventory
            The pipes and their breaks.
        progress : callable, optional
            Called with a few words as each step begins, such as ``print``.

        Returns
        -------
        Fit

        Examples
        --------
        >>> ms.Leyp().fit(inventory).model
        'leyp'
        """

    @classmethod
    def restored_needs_ages(cls, saved: Mapping[str, Any]) -> bool:
        return cls.needs_ages

    @classmethod
    @abstractmethod
    def restore(cls, saved: Mapping[str, Any], inventory: Inventory) -> "Fit":
        """A saved fit of this model, applied to an inventory that it need not have seen."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Shown, ABC):
    """A model with its parameters, applied to an inventory. Made by a model's ``fit``, or ``load_fit``.

    Attributes
    ----------
    model : str
        The model's name.
    inventory : Inventory
        The pipes that it is applied to.
    coefficients : polars.DataFrame
        One row for each parameter: ``name``, ``estimate``, ``std_error``, ``p_value`` and more.
    log_likelihood : float or None
        None for a model that has none.

    Examples
    --------
    >>> "ln(length)" in ms.Leyp().fit(inventory).coefficients["name"]
    True
    """

    model: str
    inventory: Inventory
    log_likelihood: float | None = None
    notes: tuple[Notice, ...] = ()
    estimates: tuple[Estimate, ...] = ()
    selection: tuple[SelectionStep, ...] = ()
    filled: Mapping[str, Mask] = field(default_factory=dict)
    """By covariate, the pipes whose value the model filled in."""
    origin: Mapping[str, Any] | None = None
    """For a restored fit, what was saved of the data behind its parameters."""

    def __repr__(self) -> str:
        return f"<Fit: {self.model} on {self.inventory!r}>"

    @property
    def coefficients(self) -> pl.DataFrame:
        return coefficient_table(self.estimates)

    @checked
    def forecast(self, years: int = 5) -> Forecast:
        """The breaks to expect in whole years from the day after the records end.

        Parameters
        ----------
        years : int
            How many, from 1 to 100.

        Returns
        -------
        Forecast

        Examples
        --------
        >>> print(ms.Leyp().fit(inventory).forecast(years=3).period)
        2025-01-01 to 2027-12-31
        """
        return make_forecast(self, years)

    @checked
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the parameters as JSON, for ``load_fit`` or the setting ``parameters``.

        Parameters
        ----------
        path : str or path
            The file to write.

        Examples
        --------
        >>> ms.Leyp().fit(inventory).save("model.json")
        """
        with replacing_file(Path(path)) as scratch:
            write_json(self.to_dict(), scratch)

    @checked
    def under(self, scenario: str | int) -> "Fit":
        """This fit with other weather ahead. It must have been read with ``weather`` or ``series``.

        Parameters
        ----------
        scenario : str or int
            "normal", a year to replay, "given", or with ``weather`` also "mild" or "harsh".

        Returns
        -------
        Fit

        Examples
        --------
        >>> import polars as pl
        >>> days = [f"{year}-{month:02}-01" for year in range(2000, 2025) for month in range(1, 13)]
        >>> cold = pl.DataFrame({"date": days, "cold": [n % 7 for n in range(300)]})
        >>> town = ms.simulate(pipes=500)
        >>> fit = ms.Leyp(select=False).fit(ms.read(town.pipes, town.breaks, series=cold))
        >>> as_in_2010 = fit.under(2010).forecast(years=1)
        """
        raise InputError(
            "scenario-without-series",
            "A scenario needs a model that was fitted with {setting:data.weather} or "
            "{setting:data.series}.",
        )

    @checked
    def distribution(
        self, start: DateLike | None, end: DateLike, conditional: bool = True
    ) -> Distribution:
        """The chances of each number of breaks on each pipe in a period, were it in service.

        Parameters
        ----------
        start, end : date, str or year
            The period. A ``start`` of None stands for each pipe's installation.
        conditional : bool
            Whether to allow for the breaks observed in the records, and for their gaps.

        Returns
        -------
        Distribution
            Its ``mean``, ``variance``, ``pmf(breaks)`` and ``quantile(level)`` are arrays in the
            order of ``inventory.pipes``.

        Examples
        --------
        >>> no_break = ms.Leyp().fit(inventory).distribution(2025, 2026).pmf(0)
        >>> len(no_break)
        500
        """
        return distribution(self, start, end, conditional)

    @checked
    def time_to_next_break(self, probability: float = 0.5) -> pl.DataFrame:
        """How long after the records each pipe takes to break.

        Parameters
        ----------
        probability : float
            The chance that it has broken by then, between 0 and 1.

        Returns
        -------
        polars.DataFrame
            ``pipe_id`` and ``years``, which is empty if over 100.

        Examples
        --------
        >>> ms.Leyp().fit(inventory).time_to_next_break(0.1).columns
        ['pipe_id', 'years']
        """
        return time_to_next_break(self.for_every_pipe, probability)

    @checked
    def simulate(self, seed: Seed | Sequence[Seed] | np.random.Generator | None = 0) -> Town:
        """The same pipes with new records, drawn from this fit: breaks, and removals if it models them.

        Parameters
        ----------
        seed : int
            The same seed gives the same records. None gives others each time.

        Returns
        -------
        Town
            Its ``pipes``, ``breaks`` and ``records`` are for ``read``.

        Examples
        --------
        >>> town = ms.Leyp().fit(inventory).simulate(seed=1)
        >>> again = ms.read(town.pipes, town.breaks, records=town.records)
        """
        return simulate_records(self, seed)

    def rate_by_age(self) -> pl.DataFrame:
        """Breaks per km and year by band of age, to check the fit against the records.

        Returns
        -------
        polars.DataFrame
            ``age``, ``observed`` and ``fitted``, with the 95% limits ``low`` and ``high``.

        Examples
        --------
        >>> rates = ms.Leyp().fit(inventory).rate_by_age().select("age", "observed", "fitted")
        """
        rates = pl.col("observed", "fitted", "low", "high") / pl.col("km_years")
        return self.in_sample.by_age.with_columns(rates)

    # What follows is how models plug into the rest, and is not part of the public library.

    @property
    def any_period(self) -> bool:
        """Whether ``counts`` holds for any window, and for a history in which nothing was seen."""
        return False

    @property
    def follows_level(self) -> bool:
        """Whether the fit tracks each year's level, so that its residuals hide how that swings."""
        return False

    @property
    def assumption(self) -> str | None:
        """What the forecast takes for the weather or other series, in words."""
        return None

    @property
    def unknown_weather_variance(self) -> float:
        """The relative variance of a year's total that the fit explains in the past but cannot foresee."""
        return 0.0

    def diagnostics(self, period: Period) -> list[Diagnostic]:
        """The model's own checks. ``period`` is that of the forecast."""
        return []

    def reasons(self) -> pl.Series | None:
        """For each pipe, the main reasons for its rank, in the reader's language."""
        return None

    def shared_variance(self, yearly: Floats, first: int = 0) -> float:
        """The relative variance that good and bad years add to a sum over years with these totals.

        They move the years to come, and they moved the years from which the level was learnt.
        ``first`` is the first of those years, counted from the end of the records.
        """
        ahead = np.sum(yearly**2) / np.sum(yearly) ** 2 if yearly.any() else 1.0
        learnt = 1 / max(1, self.in_sample.by_year.height)
        return float(
            self.in_sample.year_variance * (ahead + learnt) + self.unknown_weather_variance * ahead
        )

    @cached_property
    def for_every_pipe(self) -> "Fit":
        """With the undated pipes too, where the model was fitted without them."""
        from mainsight.models.undated import with_undated

        return with_undated(self)

    def applied_to(self, inventory: Inventory) -> "Fit":
        """The same parameters on other pipes."""
        # The catalogue lies above the models, so it is looked up only now.
        catalogue = import_module("mainsight.evaluation.model_catalogue")
        fit: Fit = catalogue.restore_fit(as_saved(self.to_dict()), inventory)
        return fit

    def removal_days(self, pipes: Ints, days: Ints, random: np.random.Generator) -> Ints:
        """When each pipe would be removed, given simulated breaks."""
        return np.full(self.inventory.pipes.height, NEVER)

    @abstractmethod
    def counts(self, window: Window, history: History) -> Counts:
        """Each pipe's breaks in a window, given a history that ends before it."""

    def rough_counts(self, window: Window, history: History) -> Counts:
        """Counts that will only be added up, so that a model that simulates can draw less."""
        return self.counts(window, history)

    def parameter_variance(
        self, window: Window, history: History, groups: Ints, mean: Floats
    ) -> Floats:
        """What doubt about the parameters adds to the variance of each group's expected total.

        Groups are numbered from 0. One more value follows, for all the pipes together. Unless a model
        knows better, this is the doubt about a level that was learnt from so many breaks.
        """
        breaks = self.origin["breaks"] if self.origin else self.inventory.breaks.height
        return group_sums(groups, mean) ** 2 / max(FEWEST_BREAKS, breaks or 0)

    def details(self) -> dict[str, Any]:
        """What ``restore`` needs beyond the parameters."""
        return {}

    def to_dict(self) -> dict[str, Any]:
        inventory = self.inventory
        origin = self.origin or {
            "pipes": inventory.pipes.height,
            "breaks": inventory.breaks.height,
            "records": [inventory.records.start, inventory.records.end],
        }
        return {
            "format": MODEL_FORMAT,
            "model": self.model,
            "mainsight_version": VERSION,
            **origin,
            "log_likelihood": self.log_likelihood,
            "parameters": [asdict(estimate) for estimate in self.estimates],
            "selection": [asdict(step) for step in self.selection],
            "notes": list(self.notes),
            "notices": [each.to_json() for each in self.notes],
            **self.details(),
        }

    @cached_property
    def history(self) -> History:
        return self.inventory.history()

    @cached_property
    def in_sample(self) -> InSample:
        return compare_with_records(self)


def saved_origin(saved: Mapping[str, Any], inventory: Inventory) -> dict[str, Any]:
    """The data that a saved fit came from. An export that does not say is given the present data."""
    present = {"pipes": inventory.pipes.height, "breaks": inventory.breaks.height, "records": None}
    return {key: saved.get(key, value) for key, value in present.items()}
