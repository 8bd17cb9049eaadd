"""The likelihoods of the LEYP family that are written with jets.

All are Poisson processes of mean measure G dμ, where G ~ Gamma(1/α, 1). With x = αΛ, LEYP has
μ - 1 = exp(x) - 1; the frailty family has (exp(ρx) - 1) / ρ; and with no α it is the NHPP.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from mainsight.data.arrays import Floats
from mainsight.data.inventory import History
from mainsight.models.leyp.likelihood import log_age, starting_level
from mainsight.models.leyp.timing import Clock, Timing
from mainsight.models.likelihood.jet_terms import JetBlock, Part, Prepared, shape_jets
from mainsight.models.likelihood.jets import Jet, total
from mainsight.models.likelihood.terms import RowwiseLikelihood, Shape, block_slices


class FamilyLikelihood(RowwiseLikelihood):
    def __init__(self, history: History, shapes: Sequence[Shape]) -> None:
        self.shapes, self.history, self.events = shapes, history, history.counts

    def starting_intercept(self, shapes: Floats) -> float:
        named = {shape.name: value for shape, value in zip(self.shapes, shapes, strict=True)}
        return starting_level(
            self.history, named.get("alpha", 0) * named.get("rho", 1), named["delta"]
        )

    def prepare(self, shapes: Floats) -> Prepared:
        return Prepared(shape_jets(self.shapes, shapes))


class FamilyBlock(JetBlock):
    def __init__(self, history: History, rows: slice) -> None:
        self.rows = rows
        self.m = history.counts[rows]
        self.breaks = slice(*np.searchsorted(history.break_pipes, [rows.start, rows.stop]))
        self.break_rows = history.break_pipes[self.breaks] - rows.start
        self.break_ages = history.break_ages[self.breaks]
        self.ranks = history.ranks[self.breaks]

    def break_terms(
        self, shapes: Mapping[str, Jet], level: Jet, cumulative: Jet | None = None
    ) -> Jet:
        """Each break's share of C = Γ(k + m) / Γ(k) Π μ'(t), with H = t^δ unless given."""
        delta, log_t = shapes["delta"], log_age(self.break_ages)
        own = level[self.break_rows]
        terms = own + delta.log() + (delta - 1) * log_t
        if "alpha" not in shapes:
            return terms
        alpha = shapes["alpha"]
        x = (own + delta * log_t).exp() if cumulative is None else own.exp() * cumulative
        return terms + (alpha * self.ranks).log1p() - alpha.log() + x * shapes.get("rho", 1.0)

    def mixed(self, shapes: Mapping[str, Jet], excess: Jet, selected: Jet | None = None) -> Jet:
        """ln of (1 + selected)^k / (1 + excess)^(k + m), which integrating out G leaves."""
        k = shapes["alpha"].reciprocal()
        terms = -((k + self.m) * excess.log1p())
        return terms if selected is None else terms + k * selected.log1p()


class TimedLikelihood(FamilyLikelihood):
    """LEYP, frailty or NHPP, with any series and changes."""

    def __init__(self, history: History, shapes: Sequence[Shape], timing: Timing) -> None:
        super().__init__(history, shapes)
        edges = [edge for span in history.spans for edge in (span.start, span.end)]
        everyone = np.arange(len(self.events))
        pipes = np.concatenate([*[everyone] * len(edges), history.break_pipes])
        self.first_break = len(edges) * len(everyone)
        self.clock = Clock(timing, pipes, np.concatenate([*edges, history.break_days]))
        self.blocks = [_TimedBlock(history, rows) for rows in block_slices(len(everyone))]

    def prepare(self, shapes: Floats) -> Prepared:
        jets = shape_jets(self.shapes, shapes)
        cumulative, log_factor = self.clock.read(jets, self.first_break)
        edges = cumulative[: self.first_break].map(lambda part: part.reshape(-1, len(self.events)))
        return Prepared(jets, (edges, cumulative[self.first_break :], log_factor))


class _TimedBlock(FamilyBlock):
    def parts(self, prepared: Prepared, level: Jet) -> list[Part]:
        shapes, (edges, at_breaks, log_factor) = prepared.shapes, prepared.shared
        breaks = self.break_terms(shapes, level, at_breaks[self.breaks]) + log_factor[self.breaks]
        spans = [
            (edges[n, self.rows], edges[n + 1, self.rows]) for n in range(0, len(edges.value), 2)
        ]
        if "alpha" not in shapes:
            pipes = -(level.exp() * total([end - start for start, end in spans]))
        else:
            scale = level.exp() * shapes.get("rho", 1.0)
            gain = total([(scale * end).expm1() - (scale * start).expm1() for start, end in spans])
            pipes = self.mixed(shapes, gain / shapes["rho"] if "rho" in shapes else gain)
        return [Part(pipes), Part(breaks, self.break_rows)]
