"""A forecast together with the evidence for it."""

from dataclasses import dataclass

from mainsight.evaluation.backtest import Validation
from mainsight.models.base import Fit
from mainsight.models.forecast import Forecast


@dataclass(frozen=True)
class Outcome:
    fit: Fit
    forecast: Forecast
    validation: Validation | None
    untested: str = ""
    """Why there is no validation."""
