"""How fast a network's pipes age, judged from a forecast of them."""

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats
from mainsight.data.expressions import as_text
from mainsight.data.sums import steady_sum

STEEPEST_POWER = 3.0
_MOST_MATERIALS = 20


def yearly_growth(ages: Floats, power: float) -> Floats:
    """By how much that power of the age grows in the next year."""
    return np.asarray((ages + 1.0) ** power - ages**power)


def ageing_power(pipes: pl.DataFrame, per_year: Floats, ages: Floats) -> tuple[float, float]:
    """From how the forecast's rate rises with age, among pipes alike in material, diameter and length.

    ``pipes`` has the columns of ``forecast.csv``. The power's variance follows it.
    """
    if not per_year.any():
        return 1.0, 0.0
    logs = {"age": np.log(ages), "length": np.log(pipes["length_m"].to_numpy())}
    if "diameter_mm" in pipes.columns and pipes.schema["diameter_mm"].is_numeric():
        known = pipes["diameter_mm"].cast(pl.Float64).clip(10).log()
        logs["diameter"] = known.fill_null(known.median() or 0.0).to_numpy()
    material = as_text(pipes.get_column("material", default=pl.Series([""] * pipes.height)))
    rows = pl.DataFrame({**logs, "breaks": per_year, "metres": pipes["length_m"]})
    # Cells of like pipes keep the fit small, whatever the size of the network.
    alike = rows.with_columns(material=material.fill_null("")).group_by(
        "material", *((pl.col(name) * 5).round().alias(f"{name} band") for name in logs)
    )
    cells = alike.agg(
        steady_sum(pl.col("breaks", "metres")), steady_sum(pl.col(*logs)) / pl.len()
    ).sort(pl.all())
    usual = cells.group_by("material").agg(steady_sum(pl.col("metres"))).sort("metres", "material")
    kinds = [
        (cells["material"] == each).to_numpy() for each in usual["material"][-_MOST_MATERIALS:]
    ]
    design = np.column_stack([*(cells[n] - cells[n].mean() for n in logs), *kinds]).astype(float)
    breaks, metres = cells["breaks"].to_numpy(), cells["metres"].to_numpy().astype(float)
    slopes, curvature = _poisson_fit(design, breaks / breaks.sum(), metres / metres.sum())
    seen = pipes.get_column("observed_breaks", default=pl.Series([0])).cast(
        pl.Float64, strict=False
    )
    variance = min(1.0, np.linalg.inv(curvature)[0, 0] / max(1.0, float(seen.sum())))
    return float(np.clip(1 + slopes[0], 1, STEEPEST_POWER)), float(variance)


def _poisson_fit(design: Floats, counts: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """Newton's method. The faint ridge holds at 0 whatever the table cannot show."""
    ridge, found = 1e-8, np.zeros(design.shape[1])
    for _ in range(100):
        mean = exposure * np.exp(design @ found)
        curvature = (design.T * mean) @ design + ridge * np.eye(len(found))
        step = np.linalg.solve(curvature, design.T @ (counts - mean) - ridge * found)
        found += step / max(1.0, np.abs(design @ step).max() / 2)
        if np.abs(step).max() < 1e-10:
            break
    return found, curvature
