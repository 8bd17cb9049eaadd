"""Breaks simulated one by one from an intensity, by thinning. No code is shared with the product."""

from dataclasses import dataclass

import numpy as np
import polars as pl

import mainsight as ms

CENTURY = 36525
START, END = np.datetime64("2000-01-01").astype(int), np.datetime64("2019-12-31").astype(int)
RECORDS = ("2000-01-01", "2019-12-31")
TRUTH = {"alpha": 1.5, "delta": 1.4, "intercept": -2.2, "ln(length)": 0.5, "material[DI]": -0.6}
COVARIATES = ["ln(length)", "material"]


@dataclass
class Network:
    installed: np.ndarray
    length: np.ndarray
    ductile: np.ndarray
    random: np.random.Generator

    @classmethod
    def draw(cls, size, seed):
        random = np.random.default_rng(seed)
        installed = random.integers(END - 85 * 365, END - 400, size)
        return cls(installed, random.uniform(10, 250, size), random.random(size) < 0.4, random)

    def scale(self, truth):
        slope = truth["ln(length)"] * np.log(self.length) + truth["material[DI]"] * self.ductile
        return np.exp(truth["intercept"] + slope)

    def thin(self, intensity, ceiling, until=END):
        """Events of ``intensity(pipes, age, events so far)`` per century, under a constant ceiling."""
        last_age = (until - self.installed) / CENTURY
        pipes = np.arange(len(last_age))
        age, seen = np.zeros(len(pipes)), np.zeros(len(pipes))
        found = []
        while len(pipes):
            bound = ceiling(pipes, last_age[pipes], seen[pipes])
            age[pipes] += self.random.exponential(1 / bound)
            alive = age[pipes] < last_age[pipes]
            pipes, bound = pipes[alive], bound[alive]
            rate = intensity(pipes, age[pipes], seen[pipes])
            assert np.all(rate <= bound * (1 + 1e-9))
            broken = pipes[self.random.random(len(pipes)) * bound < rate]
            seen[broken] += 1
            found.append((broken, age[broken]))
        pipes, ages = (np.concatenate(each) for each in zip(*found, strict=True))
        return pipes, self.installed[pipes] + np.ceil(ages * CENTURY).astype(int)

    def leyp(self, truth, until=END):
        scale, alpha, delta = self.scale(truth), truth["alpha"], truth["delta"]

        def intensity(pipes, age, seen):
            return (1 + alpha * seen) * delta * age ** (delta - 1) * scale[pipes]

        return self.thin(intensity, intensity, until)

    def frames(self, pipes, days):
        table = pl.DataFrame(
            {
                "id": np.arange(len(self.length)),
                "installed": pl.Series(self.installed).cast(pl.Date),
                "length": self.length,
                "material": np.where(self.ductile, "DI", "CI"),
            }
        )
        breaks = pl.DataFrame({"pipe": pipes, "date": pl.Series(days).cast(pl.Date)})
        return table, breaks.filter(days >= START)

    def inventory(self, pipes, days, **options):
        return ms.read(*self.frames(pipes, days), **{"records": RECORDS, **options})


def leyp_inventory(size, seed, **changes):
    network = Network.draw(size, seed)
    return network.inventory(*network.leyp(TRUTH | changes))


def errors_in_standard_errors(fit, truth):
    found = {each.name: each for each in fit.estimates}
    return np.array([(found[n].estimate - v) / found[n].std_error for n, v in truth.items()])
