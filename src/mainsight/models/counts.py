"""The distribution of each pipe's number of breaks in a window."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mainsight.data.arrays import Floats, Ints, Mask

POISSON_SHAPE = 1e12
"""A shape at which the negative binomial is the Poisson to working precision."""
_STEPS_BY_RECURSION = 40


@dataclass(frozen=True)
class Counts:
    """Negative binomial counts, with variance ``mean + mean² / shape``."""

    mean: Floats
    shape: Floats
    at_least: Floats | None = None
    """For simulated counts: each pipe's chance of 1 break or more, of 2 or more, and so on."""

    @classmethod
    def poisson(cls, mean: Floats) -> "Counts":
        return cls(mean, np.full(len(mean), POISSON_SHAPE))

    @classmethod
    def joined(cls, parts: Sequence["Counts"], pipes: Sequence[Mask]) -> "Counts":
        """The counts of all pipes, from those of groups of them."""
        mean, shape = np.zeros((2, len(pipes[0])))
        for part, own in zip(parts, pipes, strict=True):
            mean[own], shape[own] = part.mean, part.shape
        tails = [part.at_least for part in parts if part.at_least is not None]
        if len(tails) < len(parts):
            return cls(mean, shape)
        at_least = np.zeros((len(mean), tails[0].shape[1]), dtype=tails[0].dtype)
        for tail, own in zip(tails, pipes, strict=True):
            at_least[own] = tail
        return cls(mean, shape, at_least)

    @property
    def variance(self) -> Floats:
        return self.mean + self.mean**2 / self.shape

    def probability_of_any(self) -> Floats:
        if self.at_least is not None:
            return self.at_least[:, 0].astype(float)
        return -np.expm1(-self.shape * np.log1p(self.mean / self.shape))

    def probability_of(self, number: int) -> Floats:
        if self.at_least is not None and 0 <= number < self.at_least.shape[1]:
            return np.asarray(
                (self.at_least[:, number - 1] if number else 1) - self.at_least[:, number],
                dtype=float,
            )
        log_mass = -self.shape * np.log1p(self.mean / self.shape)
        with np.errstate(divide="ignore"):
            for n in range(number):
                log_mass = log_mass + np.log(
                    (self.shape + n) / (n + 1) * self.mean / (self.mean + self.shape)
                )
        return np.exp(log_mass) * (number >= 0)

    def quantile(self, level: float) -> Ints:
        """The least count whose cumulative probability reaches ``level``.

        Most pipes get there in a step or two of the recursion on the probabilities.
        """
        if self.at_least is not None:
            simulated = np.sum(self.at_least > 1 - level, axis=1)
            beyond = simulated == self.at_least.shape[1]
            by_moments = Counts(self.mean[beyond], self.shape[beyond]).quantile(level)
            simulated[beyond] = np.maximum(simulated[beyond], by_moments)
            return np.asarray(simulated)
        found = np.zeros(len(self.mean), dtype=np.int64)
        pending = np.arange(len(found))
        shape, odds = self.shape, self.mean / (self.mean + self.shape)
        mass = total = np.exp(-shape * np.log1p(self.mean / shape))
        for number in range(1, _STEPS_BY_RECURSION + 1):
            short = total < level
            pending, shape, odds = pending[short], shape[short], odds[short]
            found[pending] = number
            mass = mass[short] * (shape + number - 1) / number * odds
            total = total[short] + mass
        pending = pending[total < level]
        if len(pending):
            found[pending] = _large_quantiles(self.mean[pending], self.shape[pending], level)
        return found


def _large_quantiles(mean: Floats, shape: Floats, level: float) -> Ints:
    """Bisection on the cumulative probability, which is an incomplete beta function."""
    from scipy.special import betaincc

    below = np.full(len(mean), -1.0)
    # By Cantelli's inequality, the quantile is no higher than this.
    above = np.ceil(mean + np.sqrt((mean + mean**2 / shape) * level / (1 - level)))
    for _ in range(int(np.log2(above.max() + 1)) + 1):
        middle = np.ceil((below + above) / 2)
        reached = betaincc(middle + 1, shape, mean / (mean + shape)) >= level
        below, above = np.where(reached, below, middle), np.where(reached, middle, above)
    return above.astype(np.int64)


def interval_of_totals(mean: Floats, variance: Floats) -> tuple[Ints, Ints]:
    """95% limits of sums of counts, from the negative binomial with the same two moments."""
    excess = np.maximum(variance - mean, 0)
    shape = np.divide(mean**2, excess, out=np.full(len(mean), POISSON_SHAPE), where=excess > 0)
    totals = Counts(mean, np.minimum(shape, POISSON_SHAPE))
    return totals.quantile(0.025), totals.quantile(0.975)
