"""The LEYP log-likelihood with its first and second derivatives (Casses manual, XIII.4).

With Λ(t) = t^δ exp(η), μ = exp(αΛ) and D = 1 + Σ (μ(b) - μ(a)) over the spans in which a pipe was
observed, its m breaks at ages t give

    Σ_j ln(1 + jα) - (1/α + m) ln D + Σ_t [ln δ + (δ - 1) ln t + η + αΛ(t)],   j = 0 .. m - 1.

Below, x = αΛ and G = ln D. As α enters x only through u = ln α + η, the derivatives of G in u and
δ give all the others.
"""

from collections.abc import Sequence

import numpy as np

from mainsight.data.arrays import Floats
from mainsight.data.inventory import History
from mainsight.models.likelihood.terms import Block, RowwiseLikelihood, Shape, Terms, block_slices

_LARGEST_EXPONENT = 300.0


def log_age(age: Floats) -> Floats:
    """Finite at age 0, where it still makes Λ vanish."""
    return np.log(np.maximum(age, 1e-40))


def starting_level(history: History, alpha: float, delta: float) -> float:
    """The intercept at which pipes that are all alike would give about the observed breaks."""
    every = 1 + len(history.counts) // 20_000
    ages = [(span.start_age[::every], span.end_age[::every]) for span in history.spans]
    level = history.counts.sum() / sum(every * np.sum(b**delta - a**delta) for a, b in ages)
    # Contagion multiplies the rate by μ, so that a lower level gives the same breaks.
    contagion = max(alpha, 1e-6) * np.mean(ages[-1][1]) ** delta
    return float(np.log(np.log1p(level * contagion) / contagion))


class LeypLikelihood(RowwiseLikelihood):
    def __init__(self, history: History, shapes: Sequence[Shape]) -> None:
        self.shapes = shapes
        self.events = history.counts
        self._history = history
        self.blocks = [_LeypBlock(history, rows) for rows in block_slices(len(self.events))]

    def starting_intercept(self, shapes: Floats) -> float:
        return starting_level(self._history, *shapes)


class _LeypBlock(Block):
    def __init__(self, history: History, rows: slice) -> None:
        self.rows = rows
        self.spans = [
            (log_age(span.start_age[rows]), log_age(span.end_age[rows])) for span in history.spans
        ]
        self.m = history.counts[rows].astype(float)
        first, last = np.searchsorted(history.break_pipes, [rows.start, rows.stop])
        self.break_rows = history.break_pipes[first:last] - rows.start
        self.break_log_ages = log_age(history.break_ages[first:last])
        self.pipes_beyond_rank = np.cumsum(np.bincount(history.counts[rows])[:0:-1])[::-1]

    def terms(self, prepared: Floats, predictor: Floats) -> Terms:
        alpha, delta = prepared
        u = predictor + np.log(alpha)
        g, g_u, g_d, g_uu, g_ud, g_dd = self._log_denominator(u, delta)
        k = 1 / alpha
        w = self.m + k
        slope, curvature, cross_delta = self.m - w * g_u, -w * g_uu, -w * g_ud

        log_t, rows = self.break_log_ages, self.break_rows
        x = np.exp(u[rows] + delta * log_t)
        x_l = x * log_t
        x_by_pipe = np.bincount(rows, x, len(u))
        slope += x_by_pipe
        curvature += x_by_pipe
        cross_delta += np.bincount(rows, x_l, len(u))

        ranks = np.arange(len(self.pipes_beyond_rank))
        by_rank = ranks / (1 + ranks * alpha)
        breaks, sum_g, sum_g_u = len(x), g.sum(), g_u.sum()
        value = (
            self.pipes_beyond_rank @ np.log1p(ranks * alpha)
            - w @ g
            + breaks * np.log(delta)
            + (delta - 1) * log_t.sum()
            + self.m @ predictor
            + x.sum()
        )
        sum_u = slope.sum() - breaks
        d_alpha = self.pipes_beyond_rank @ by_rank + k**2 * sum_g + k * sum_u
        d_delta = breaks / delta + log_t.sum() + x_l.sum() - w @ g_d
        d_alpha_alpha = (
            2 * k**3 * (sum_g_u - sum_g)
            + k**2 * (curvature.sum() - sum_u)
            - self.pipes_beyond_rank @ by_rank**2
        )
        d_alpha_delta = k**2 * g_d.sum() + k * cross_delta.sum()
        d_delta_delta = x_l @ log_t - breaks / delta**2 - w @ g_dd
        return Terms(
            value=float(value),
            shape_gradient=np.array([d_alpha, d_delta]),
            shape_hessian=np.array(
                [[d_alpha_alpha, d_alpha_delta], [d_alpha_delta, d_delta_delta]]
            ),
            slope=slope,
            curvature=curvature,
            cross=np.stack([k**2 * g_u + k * curvature, cross_delta]),
        )

    def _log_denominator(self, u: Floats, delta: float) -> tuple[Floats, ...]:
        """G and its derivatives in u, δ, uu, uδ and δδ."""
        exponents = [(np.exp(u + delta * l_a), np.exp(u + delta * l_b)) for l_a, l_b in self.spans]
        # Where μ would overflow it is scaled down, and the 1 in D is then far below rounding.
        shift: Floats | float = 0.0
        if exponents[-1][1].max() > _LARGEST_EXPONENT:
            observed = [x_b * (x_b > x_a) for x_a, x_b in exponents]
            shift = np.maximum(np.max(observed, axis=0) - _LARGEST_EXPONENT, 0)

        sums: list[Floats] = []
        for (l_a, l_b), (x_a, x_b) in zip(self.spans, exponents, strict=True):
            mu_b = np.exp(np.minimum(x_b - shift, _LARGEST_EXPONENT))
            gain = mu_b * -np.expm1(x_a - x_b)
            once_a, once_b = (mu_b - gain) * x_a, mu_b * x_b
            twice_a, twice_b = once_a * (1 + x_a), once_b * (1 + x_b)
            mixed_a, mixed_b = twice_a * l_a, twice_b * l_b
            span = [
                gain,
                once_b - once_a,
                once_b * l_b - once_a * l_a,
                twice_b - twice_a,
                mixed_b - mixed_a,
                mixed_b * l_b - mixed_a * l_a,
            ]
            sums = [total + part for total, part in zip(sums, span, strict=True)] if sums else span

        gain, d_u, d_d, d_uu, d_ud, d_dd = sums
        inverse = 1 / (1 + gain)
        g_u, g_d = d_u * inverse, d_d * inverse
        return (
            np.log1p(gain) + shift,
            g_u,
            g_d,
            d_uu * inverse - g_u * g_u,
            d_ud * inverse - g_u * g_d,
            d_dd * inverse - g_d * g_d,
        )
