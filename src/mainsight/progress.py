"""How long work tells its caller where it is."""

from collections.abc import Callable

from mainsight.notices import phrase

Progress = Callable[[str], None]
"""Called with a few words as each step begins. An exception raised in it cancels the work."""


def silent(step: str) -> None:
    """Report nothing."""


def within(progress: Progress, stage: str) -> Progress:
    """Report steps as parts of a larger stage."""
    return lambda step: progress(phrase("{stage}: {step}", stage=stage, step=step))
