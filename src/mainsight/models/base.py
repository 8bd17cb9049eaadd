"""The shape that every failure model has."""

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.data.inventory import History, Inventory
from mainsight.data.periods import Window
from mainsight.errors import FitError
from mainsight.formats.output import write_json
from mainsight.formats.saved_models import MODEL_FORMAT
from mainsight.messages import count
from mainsight.models.counts import Counts
from mainsight.models.estimates import Estimate, SelectionStep, coefficient_table
from mainsight.models.forecast import Forecast, make_forecast
from mainsight.models.in_sample import InSample, compare_with_records
from mainsight.progress import Progress, silent
from mainsight.version import VERSION

FEWEST_BREAKS = 10


class Model(ABC):
    """A frozen specification, which ``fit`` turns into a fit."""

    name: ClassVar[str]

    @abstractmethod
    def fit(self, inventory: Inventory, progress: Progress = silent) -> "Fit": ...

    @classmethod
    @abstractmethod
    def restore(cls, saved: Mapping[str, Any], inventory: Inventory) -> "Fit":
        """A saved fit of this model, applied to an inventory that it need not have seen."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(ABC):
    """A model with its parameters, applied to an inventory."""

    model: str
    inventory: Inventory
    log_likelihood: float | None = None
    notes: tuple[str, ...] = ()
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
        """Write ``model.json``, for ``load_fit`` or ``--parameters``."""
        write_json(self.to_dict(), Path(path))

    @abstractmethod
    def counts(self, window: Window, history: History) -> Counts:
        """Each pipe's breaks in a window, given a history that ends before it."""

    def parameter_variance(self, window: Window, history: History, groups: Ints) -> Floats:
        """What doubt about the parameters adds to the variance of each group's expected total.

        Groups are numbered from 0. One more value follows, for all the pipes together.
        """
        return np.zeros(groups.max() + 2)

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


def require_breaks(inventory: Inventory) -> None:
    breaks = inventory.breaks.height
    if breaks < FEWEST_BREAKS:
        raise FitError(
            f"There {'is' if breaks == 1 else 'are'} only {count(breaks, 'usable break')} in "
            f"{inventory.records}, and a model needs at least {FEWEST_BREAKS}. Use longer records, "
            "see what was set aside with `mainsight check`, or apply a similar network's model "
            "with --parameters."
        )
