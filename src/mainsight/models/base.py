"""The shape that every failure model has."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.data.covariates import default_covariates
from mainsight.data.inventory import NEVER, History, Inventory
from mainsight.data.periods import Window
from mainsight.dates import DateLike, Period
from mainsight.errors import FitError, InputError
from mainsight.formats.files.decoding import as_path
from mainsight.formats.files.saved_models import MODEL_FORMAT
from mainsight.formats.writers.output import replacing_file, write_json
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
from mainsight.models.town import Town
from mainsight.notices import Notice, count, from_json, phrase
from mainsight.progress import Progress, silent
from mainsight.shown import Shown
from mainsight.version import VERSION

FEWEST_BREAKS = 10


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
    def fit(self, inventory: Inventory, progress: Progress = silent) -> "Fit": ...

    @classmethod
    def restored_needs_ages(cls, saved: Mapping[str, Any]) -> bool:
        return cls.needs_ages

    @classmethod
    @abstractmethod
    def restore(cls, saved: Mapping[str, Any], inventory: Inventory) -> "Fit":
        """A saved fit of this model, applied to an inventory that it need not have seen."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Shown, ABC):
    """A model with its parameters, applied to an inventory."""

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
        """One row for each parameter: ``name``, ``estimate``, ``std_error``, ``p_value`` and more."""
        return coefficient_table(self.estimates)

    def forecast(self, years: int = 5) -> Forecast:
        """The breaks to expect in whole years from the day after the records end."""
        return make_forecast(self, years)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write ``model.json``, for ``load_fit`` or the setting ``parameters``."""
        with replacing_file(as_path(path)) as scratch:
            write_json(self.to_dict(), scratch)

    def under(self, scenario: str | int) -> "Fit":
        """This fit with other weather ahead: 'normal', 'mild', 'harsh', a year to replay, or 'given'."""
        raise InputError(
            "scenario-without-series",
            "A scenario needs a model that was fitted with {setting:data.weather} or "
            "{setting:data.series}.",
        )

    def distribution(
        self, start: DateLike | None, end: DateLike, conditional: bool = True
    ) -> Distribution:
        """Each pipe's breaks from ``start`` (None for its installation) to ``end``, were it in service.

        They are conditional on the breaks observed in the records, gaps allowed for, or else marginal.
        """
        return distribution(self, start, end, conditional)

    def time_to_next_break(self, probability: float = 0.5) -> pl.DataFrame:
        """The ``years`` after the records within which each pipe breaks with this probability, up to 100."""
        return time_to_next_break(self, probability)

    def simulate(self, seed: int = 0) -> Town:
        """The same pipes with new records, drawn from this fit: breaks, and removals if it models them."""
        return simulate_records(self, seed)

    def rate_by_age(self) -> pl.DataFrame:
        """``observed`` and ``fitted`` breaks per km and year by band of ``age``, with 95% limits."""
        rates = pl.col("observed", "fitted", "low", "high") / pl.col("km_years")
        return self.in_sample.by_age.with_columns(rates)

    # What follows is how models plug into the rest, and is not part of the public library.

    @property
    def any_period(self) -> bool:
        """Whether ``counts`` holds for any window, and for a history in which nothing was seen."""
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


def notes_on(part: str, notes: Iterable[Notice]) -> list[Notice]:
    """The notes on one part of a fit, such as a stratum, under its name."""
    return [each.reworded(phrase("{label}: {detail}", label=part, detail=each)) for each in notes]


def saved_notices(saved: Mapping[str, Any]) -> tuple[Notice, ...]:
    """Release 1 saved their English alone."""
    if "notices" not in saved:
        return tuple(Notice.of(str(text), "saved-note", "note") for text in saved.get("notes", ()))
    found = map(from_json, saved["notices"])
    return tuple(each for each in found if isinstance(each, Notice))


def saved_origin(saved: Mapping[str, Any], inventory: Inventory) -> dict[str, Any]:
    """The data that a saved fit came from. An export that does not say is given the present data."""
    present = {"pipes": inventory.pipes.height, "breaks": inventory.breaks.height, "records": None}
    return {key: saved.get(key, value) for key, value in present.items()}


def require_ages(inventory: Inventory) -> None:
    if undated := inventory.pipes["installed"].null_count():
        raise InputError(
            "model-needs-ages",
            "This model needs every pipe's age, and {pipes} no installation date. Use "
            "poisson, leave out {setting:data.undated}, or give a rule with "
            "{setting:data.fill}.",
            pipes=count(undated, "pipe has", "pipes have"),
        )


def require_breaks(inventory: Inventory, ages: bool = True, fewest: int = FEWEST_BREAKS) -> None:
    if ages:
        require_ages(inventory)
    breaks = inventory.breaks.height
    if breaks < fewest:
        found = phrase("There is only 1 usable break")
        if breaks != 1:
            found = phrase("There are only {n:,} usable breaks", n=breaks)
        raise FitError(
            "too-few-breaks",
            "{found} in {records}, and a model needs at least {fewest}. Use longer records, "
            "see what was set aside with `mainsight check`, or apply a similar network's model "
            "with {setting:forecast.parameters}.",
            found=found,
            records=inventory.records,
            fewest=fewest,
        )
