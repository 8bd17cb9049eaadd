"""What a user may tune in a calibration, and how one is followed step by step (Casses manual, VIII.5)."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from mainsight.errors import InputError
from mainsight.models.estimates import Estimate, Worded
from mainsight.notices import Message, phrase, suggestion
from mainsight.text import quoted


@dataclass(frozen=True)
class Tuning:
    significance: float = 0.05
    most_iterations: int = 100
    tolerance: float = 1e-7
    """The gain in log-likelihood below which a fit has converged."""


_TUNING: ContextVar[Tuning | None] = ContextVar("tuning", default=None)


def tuning() -> Tuning:
    return _TUNING.get() or Tuning()


@contextmanager
def tuned(settings: Tuning) -> Iterator[None]:
    """For every fit in the block, however deep inside another model."""
    token = _TUNING.set(settings)
    try:
        yield
    finally:
        _TUNING.reset(token)


@dataclass(frozen=True)
class Advice(Worded):
    step: str
    """The parameter to give up."""
    p_value: float
    action: str


@dataclass(frozen=True)
class Round:
    """One calibration of a progression. Without advice, all that can be given up is significant."""

    estimates: tuple[Estimate, ...]
    log_likelihood: float | None
    iterations: int | None = None
    advice: Advice | None = None


@dataclass(frozen=True)
class Guide:
    steps: Sequence[str]
    """Taken first, whatever their p-values."""
    witness: Callable[[Round], None]


def next_step(
    guide: Guide | None, taken: int, possible: Collection[str], advised: str | None
) -> str | None:
    if guide is None or taken >= len(guide.steps):
        return advised
    step = guide.steps[taken]
    if step not in possible:
        remedy = suggestion(step, possible) if possible else phrase("Nothing is left to give up.")
        raise InputError(
            "step-not-possible",
            "Step {number} gives up {parameter}, which that calibration does not have, or "
            "must keep. {remedy} If the data or the covariates have changed, remove 'steps' "
            "and calibrate again.",
            number=taken + 1,
            parameter=quoted(step),
            remedy=remedy,
        )
    return step


def reason_for(test: str, p_value: float, advised: bool) -> Message:
    if not advised:
        return phrase("chosen by the user: {test} p = {p:.3g}", test=test, p=p_value)
    return phrase(
        "the least significant parameter: {test} p = {p:.3g}, not below {significance}",
        test=test,
        p=p_value,
        significance=tuning().significance,
    )
