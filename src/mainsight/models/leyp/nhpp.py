"""The power-law Poisson process of Winroc (Røstum 2000; CARE-W, appendix 5)."""

from dataclasses import dataclass, replace

import numpy as np

from mainsight.arguments import checked
from mainsight.dates import Period
from mainsight.models.diagnostics import Curve, Diagnostic, Plot
from mainsight.models.in_sample import AGE_BAND_YEARS
from mainsight.models.leyp.model import DELTA, Leyp, LeypFit
from mainsight.notices import phrase, say


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NhppFit(LeypFit):
    def diagnostics(self, period: Period) -> list[Diagnostic]:
        years, rates = self.in_sample.by_year, self.rate_by_age()
        styles = {"observed": (say("Observed"), "dots"), "fitted": (say("Fitted"), "line")}
        by_year = [
            Curve(name, years["year"], years[c].cum_sum(), style)
            for c, (name, style) in styles.items()
        ]
        by_age = [
            Curve(name, rates["age"] + AGE_BAND_YEARS, rates[c].cum_sum() * AGE_BAND_YEARS, style)
            for c, (name, style) in styles.items()
        ]
        plots = [
            Plot(say("Cumulative breaks"), say("Year"), say("Breaks"), by_year),
            Plot(
                say("Cumulative rate by age (Nelson-Aalen)"),
                say("Age in years"),
                say("Breaks per km"),
                by_age,
            ),
            self._by_pipe(),
        ]
        text = say(
            "This model takes no account of a pipe's own breaks. Pipes far above the diagonal of the last "
            "chart are those that it under-rates. The plot by year is under Observed against fitted."
        )
        return [
            Diagnostic(say("Observed against predicted"), text, plots),
            *super().diagnostics(period),
        ]

    def _by_pipe(self) -> Plot:
        fitted = np.sum(
            [self.counts(span, self.history).mean for span in self.history.spans], axis=0
        )
        observed, top = self.history.counts, fitted.max()
        # Pipes that would be drawn on the same spot are drawn once.
        spots = np.unique(
            np.column_stack([np.round(fitted / top * 150) * top / 150, observed]), axis=0
        )
        curves = [
            Curve(say("Pipes"), spots[:, 0], spots[:, 1], "dots"),
            Curve(say("Equal"), [0, top], [0, top], "guide"),
        ]
        return Plot(
            say("Each pipe"), say("Fitted breaks"), say("Observed breaks"), curves, wide=True
        )


@checked
@dataclass(frozen=True, kw_only=True)
class Nhpp(Leyp):
    """Breaks at the rate δ t^(δ-1) exp(Z'β), whatever the pipe's past (Røstum 2000): LEYP at α = 0.

    Parameters
    ----------
    covariates, select, forced, references, fixed, pool_below, tests, changes
        As for ``Leyp``.

    Examples
    --------
    >>> fit = ms.Nhpp(select=False).fit(inventory)
    """

    name = "nhpp"
    own_shapes = (replace(DELTA, lower=0.05, meaning_of_null=phrase("no ageing")),)
    fit_type = NhppFit
