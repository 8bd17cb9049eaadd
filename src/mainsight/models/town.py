"""A simulated town whose breaks follow a LEYP with known parameters."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from mainsight.arguments import checked
from mainsight.data.arrays import Floats, Ints
from mainsight.data.periods import DAYS_PER_CENTURY, day_number
from mainsight.dates import DAYS_PER_YEAR, Period
from mainsight.settings.tools import SimulateSettings

RECORDS = Period(date(2000, 1, 1), date(2024, 12, 31))

PARAMETERS = {
    "alpha": 1.0,
    "delta": 1.3,
    "intercept": -2.5,
    "ln(length)": 0.6,
    "diameter": -0.002,
    "material[AC]": -0.4,
    "material[DI]": -0.7,
    "material[PE]": -1.4,
    "material[PVC]": -1.0,
}
"""The reference material is cast iron, CI."""

# Each material's share of the pipes, and the years in which it was laid.
_ERAS = {
    "CI": (0.30, 1915, 1970),
    "AC": (0.12, 1950, 1980),
    "DI": (0.28, 1965, 2020),
    "PVC": (0.18, 1972, 2015),
    "PE": (0.12, 1988, 2024),
}
_BLOCK_METRES = 140
_DIAMETERS = {80: 0.1, 100: 0.3, 150: 0.3, 200: 0.15, 300: 0.1, 400: 0.05}


@dataclass(frozen=True, eq=False)
class Town:
    """``pipes`` and ``breaks`` are as ``read`` takes them."""

    pipes: pl.DataFrame
    breaks: pl.DataFrame
    records: Period
    parameters: dict[str, float]


@checked
def simulate(pipes: int = 10_000, seed: int = 0, *, geometry: bool = False) -> Town:
    """Simulate a town's mains, and the breaks that were recorded on them from 2000 to 2024.

    Parameters
    ----------
    pipes : int
        How many.
    seed : int
        The same seed gives the same town.
    geometry : bool
        Whether the pipes get a WKT column: a grid of streets, placed far out at sea.

    Returns
    -------
    Town
        Its ``pipes``, ``breaks`` and ``records`` are for ``read``. ``parameters`` are the true
        LEYP's.

    Examples
    --------
    >>> town = ms.simulate(pipes=500)
    >>> town.breaks.columns
    ['pipe', 'date']
    """
    chosen = SimulateSettings.of({"pipes": pipes, "seed": seed, "geometry": geometry})
    pipes, seed = chosen.pipes, chosen.seed
    random = np.random.default_rng(seed)
    shares, first_years, last_years = np.array(list(_ERAS.values())).T
    era = random.choice(len(_ERAS), pipes, p=shares)
    year = random.uniform(first_years[era], last_years[era])
    installed = ((year - 1970) * DAYS_PER_YEAR).astype(np.int64)
    length = np.clip(random.lognormal(np.log(70), 0.7, pipes), 3, 400).round(1)
    if geometry:
        ends = street_grid(length)
        distance = np.hypot(*ends.mean(axis=1).T) * random.lognormal(0, 0.2, pipes)
        # The default sort breaks ties differently on each kind of processor.
        oldest, nearest = (np.argsort(each, kind="stable") for each in (installed, distance))
        old_in_the_centre = oldest[np.argsort(nearest)]
        installed, era = installed[old_in_the_centre], era[old_in_the_centre]
    diameter = random.choice(list(_DIAMETERS), pipes, p=list(_DIAMETERS.values()))
    predictor = (
        PARAMETERS["intercept"]
        + PARAMETERS["ln(length)"] * np.log(length)
        + PARAMETERS["diameter"] * diameter
        + np.array([PARAMETERS.get(f"material[{name}]", 0.0) for name in _ERAS])[era]
    )
    table = pl.select(
        id="P" + pl.int_range(1, pipes + 1).cast(pl.String).str.zfill(len(str(pipes))),
        installed=pl.Series(installed).cast(pl.Date),
        length=length,
        material=pl.Series(list(_ERAS)).gather(era),
        diameter=diameter,
    )
    if geometry:
        table = table.with_columns(geometry=_as_wkt(ends))
    broken, days = _break_days(installed, predictor, random)
    breaks = pl.DataFrame(
        {"pipe": table["id"].gather(broken), "date": pl.Series(days).cast(pl.Date)}
    )
    breaks = breaks.filter(pl.col("date") >= RECORDS.start).unique().sort("date", "pipe")
    return Town(table, breaks, RECORDS, dict(PARAMETERS))


def street_grid(lengths: Floats) -> Floats:
    """Each pipe's two ends in metres from the centre, laid end to end along crossing streets."""
    side = np.sqrt(lengths.sum() * _BLOCK_METRES / 2)
    along = np.cumsum(lengths) - lengths
    street = (along // side).astype(np.int64)
    start = along - along[np.searchsorted(street, street)] - side / 2
    across = (street // 2 + 0.5) * _BLOCK_METRES - side / 2
    ends = np.array([[start, across], [start + lengths, across]]).transpose(2, 0, 1)
    return np.where((street % 2 == 1)[:, None, None], ends[:, :, ::-1], ends)


def _as_wkt(ends: Floats) -> pl.Series:
    degrees = ends / [111_319.5, 110_574.3] + [-25.0, 0.0]
    numbers = [pl.Series(values.round(7)) for values in degrees.reshape(-1, 4).T]
    return pl.select(pl.format("LINESTRING ({} {}, {} {})", *map(pl.lit, numbers))).to_series()


def _break_days(
    installed: Ints, predictor: Floats, random: np.random.Generator
) -> tuple[Ints, Ints]:
    """Every break since each pipe was laid. After j breaks, Λ runs on by Exp(1) / (1 + αj)."""
    pipes, cumulative = np.arange(len(installed)), np.zeros(len(installed))
    all_pipes: list[Ints] = []
    all_days: list[Ints] = []
    while len(pipes):
        rate = 1 + PARAMETERS["alpha"] * len(all_days)
        cumulative = cumulative + random.exponential(size=len(pipes)) / rate
        age = (cumulative / np.exp(predictor[pipes])) ** (1 / PARAMETERS["delta"])
        day = installed[pipes] + np.ceil(age * DAYS_PER_CENTURY).astype(np.int64)
        within = day <= day_number(RECORDS.end)
        pipes, cumulative = pipes[within], cumulative[within]
        all_pipes.append(pipes)
        all_days.append(day[within])
    return np.concatenate(all_pipes), np.concatenate(all_days)
