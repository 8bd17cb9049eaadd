"""Physical lives, tested against the breaks on record."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints
from mainsight.data.inventory import Inventory
from mainsight.data.sums import steady_sum
from mainsight.evaluation.lift import Lift, Ranking
from mainsight.notices import Notice, phrase
from mainsight.planning.life.survival import hazards_at


def misses(compared: Mapping[str, Any], by_material: pl.DataFrame) -> list[Notice]:
    """A total that looks right can hide a useless ranking, or two errors that cancel."""
    said = []
    if compared["area"] is not None and compared["area"] < compared["area_oldest_first"]:
        rival = phrase("chance") if compared["area"] < 0.5 else phrase("age alone")
        said.append(
            Notice.warning(
                "life-ranks-badly",
                "These lives rank your pipes worse than {rival}: the area under the lift curve is "
                "{area:.3f}, where chance gives 0.5 and oldest first {oldest:.3f}. Do not choose "
                "pipes by them.",
                rival=rival,
                area=compared["area"],
                oldest=compared["area_oldest_first"],
            )
        )
    return said + [
        Notice.warning(
            "life-total-misses",
            "For {material} the tables give {expected:,.0f} breaks, and there were {actual:,}. "
            "Change its 'pitting' in tables.toml to bring them closer.",
            material=material,
            expected=expected,
            actual=actual,
        )
        for material, expected, actual in by_material.iter_rows()
        if max(expected, actual) > max(10, 2 * min(expected, actual))
    ]


def against_breaks(
    inventory: Inventory, iron: Ints, hazards: Floats, materials: pl.Series
) -> tuple[dict[str, Any], pl.DataFrame]:
    """The model saw none of these breaks, so all of them test it."""
    history = inventory.history()
    ends = [100 * np.column_stack([span.start_age, span.end_age])[iron] for span in history.spans]
    expected = np.sum([np.diff(hazards_at(hazards, each))[:, 0] for each in ends], axis=0)
    actual, exposure = history.counts[iron], (inventory.lengths * history.years)[iron]
    by_material = pl.DataFrame(
        {"material": materials, "expected_breaks": expected, "actual_breaks": actual}
    )
    rankings = {
        "area": expected / np.maximum(exposure, 1e-9),
        "area_oldest_first": -inventory.installed_days[iron],
    }
    areas = {
        name: Lift.along(Ranking.by(s), exposure, actual).area if actual.any() else None
        for name, s in rankings.items()
    }
    totals = {
        "records": [inventory.records.start, inventory.records.end],
        "expected_breaks": float(expected.sum()),
        "actual_breaks": int(actual.sum()),
    }
    return totals | areas, by_material.group_by("material").agg(steady_sum(pl.all())).sort(
        "material"
    )
