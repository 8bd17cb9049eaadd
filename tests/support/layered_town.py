"""A town whose breaks come from effects laid one on another. No code is shared with the product."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

import mainsight as ms

LAST_YEAR, AHEAD = 2019, 5
HOT_SPOT = (3000, 4000)
_ERAS = {"CI": (1920, 1975, 0.0), "DI": (1960, 1998, -0.6), "PVC": (1975, 1998, -1.0)}


@dataclass(frozen=True)
class LayeredTown:
    """Effects are on the log of the rate. ``zones``, ``contracts``, ``shock`` and ``drift`` are spreads."""

    seed: int = 0
    size: int = 4000
    years: int = 20
    rate: float = 0.03
    bump: float = 0.9
    ageing: float = 0.1
    diameter: float = -0.7
    zones: float = 0.35
    contracts: float = 0.5
    hot_spot: float = 1.0
    frailty: float = 0.6
    undated_share: float = 0.1
    undated: float = 0.9
    shock: float = 0.12
    drift: float = 0.04
    mapped: bool = False

    def _random(self, purpose):
        return np.random.default_rng([self.seed, purpose])

    @cached_property
    def truth(self):
        """The pipes, with each part of the log of their rates, and the rate a year."""
        random, size = self._random(0), self.size
        contract = random.integers(0, size // 5, size)
        kind = random.choice(3, size, p=[0.5, 0.3, 0.2])[contract]
        first, last, of_material = np.array([*_ERAS.values()])[kind].T
        year = first + (last - first) * random.random(size)[contract]
        diameter = random.choice([100, 150, 200, 300], size)[contract]
        dated = random.random(size) >= self.undated_share
        zone, (x, y) = random.integers(0, 30, size), random.uniform(1000, 6000, (2, size))
        length = random.uniform(20, 200, size)
        bump = self.bump * (kind == 0) * np.exp(-(((year - 1955) / 9) ** 2) / 2)
        away = np.hypot(x - HOT_SPOT[0], y - HOT_SPOT[1])
        parts = {
            "of_era": of_material
            + np.where(dated, bump + self.ageing * (1960 - year) / 10, self.undated),
            "of_diameter": self.diameter * np.log(diameter / 150),
            "of_zone": self.zones * random.normal(size=30)[zone],
            "of_contract": self.contracts * random.normal(size=size)[contract] * dated,
            "of_place": self.mapped * self.hot_spot * np.exp(-((away / 700) ** 2) / 2),
        }
        own = random.gamma(1 / self.frailty, self.frailty, size) if self.frailty else 1
        days = pl.Series(((year - 1970) * 365.25).astype(int)).cast(pl.Date)
        return pl.DataFrame(
            {
                "id": np.arange(size),
                "installed": days.scatter(np.flatnonzero(~dated), None),
                "length": length,
                "material": np.array([*_ERAS])[kind],
                "diameter": diameter,
                "zone": [f"Z{each}" for each in zone],
                "x": x,
                "y": y,
                **parts,
                "rate": self.rate * (length / 100) ** 0.9 * own * np.exp(sum(parts.values())),
            }
        )

    @cached_property
    def pipes(self):
        hidden = ["^of_.*$", "rate", *([] if self.mapped else ["x", "y"])]
        return self.truth.select(pl.exclude(hidden))

    @cached_property
    def levels(self):
        """The factor of each year, on record and ahead. Its walk passes through 1 as the records end."""
        shocks, steps = self._random(1).normal(size=(2, self.years + AHEAD))
        walk = np.cumsum(self.drift * steps)
        return np.exp(self.shock * shocks + walk - walk[self.years - 1])

    @cached_property
    def _counts(self):
        return self._random(2).poisson(np.outer(self.levels, self.truth["rate"]))

    @property
    def later(self):
        """Each pipe's breaks in the years ahead."""
        return self._counts[self.years :].sum(axis=0)

    @property
    def records(self):
        return LAST_YEAR - self.years + 1, LAST_YEAR

    @cached_property
    def breaks(self):
        counts = self._counts[: self.years]
        years, pipes = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), self.size)
        first = (years + self.records[0] - 1970).astype("datetime64[Y]").astype("datetime64[D]")
        days = first + self._random(3).integers(0, 365, len(pipes))
        return pl.DataFrame({"pipe": pipes, "date": days}).unique(maintain_order=True)

    def thinned(self, shares):
        """The breaks, of which only a share was recorded in some years."""
        kept = self.breaks["date"].dt.year().replace_strict(shares, default=1.0, return_dtype=float)
        return self.breaks.filter(self._random(4).random(len(kept)) < kept.to_numpy())

    def read(self, pipes=None, breaks=None, **options):
        return ms.read(
            self.pipes if pipes is None else pipes,
            self.breaks if breaks is None else breaks,
            **{"records": self.records, **options},
        )

    def true_ratio(self, found):
        """What one of a fit's findings claims to measure."""
        year, own = pl.col("installed").dt.year(), pl.col("material") == found.subject
        if found.kind == "era":
            part, these, among = "of_era", year.is_between(*found.detail), own & year.is_not_null()
        elif found.kind == "undated":
            part, these, among = "of_era", year.is_null(), True
        elif found.kind == "smaller":
            part, these, among = "of_diameter", pl.col("diameter") <= found.detail, own
        else:
            part = "of_zone" if found.subject == "zone" else "of_era"
            these, among = pl.col(found.subject) == found.detail, True
        mean = pl.col(part).dot("length") / pl.col("length").sum()
        one, other = (
            self.truth.filter(among, side).select(mean).item() for side in (these, ~these)
        )
        return np.exp(one - other)


def in_file_order(forecast):
    return forecast.pipes.sort("source_row")["expected_breaks"].to_numpy()
