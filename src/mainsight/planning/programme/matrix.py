"""A simple consequence from diameter and layers, and the 5 by 5 matrix of likelihood against it."""

import re

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.data.expression_syntax import as_expression
from mainsight.planning.programme.candidates import Candidates
from mainsight.text import plain

DEFAULT_WEIGHT = "default"
LIKELIHOOD_LIMITS = (0.25, 1.0, 2.0, 4.0)
"""Times the network's breaks per km."""
CONSEQUENCE_LIMITS = (1.25, 2.0, 3.0, 5.0)
"""Times that of an ordinary break."""
_NEARBY = (
    ("hospital|hopita|clinic|krankenh|critical|sensitive|school|ecole|schule|care", 200, 3),
    ("rail|tram|bahn|ferr", 30, 3),
    ("river|stream|creek|watercourse|riviere|fluss|gewasser|canal", 30, 2),
    ("highway|motorway|autoroute|autobahn|arterial|main ?road", 30, 2),
)
"""Words in a layer's name, the metres within which it matters, and by how many times."""
_TRAFFIC, _BUSY_ROAD = r"\b(a?adt|traffic|tmja|dtv)\b", 10_000
_DISTANCE = "_distance_m"


def default_weight(pipes: Candidates) -> str:
    """As an expression, which the user can read and change."""
    numbers = {column.name: column for column in pipes.table if column.dtype.is_numeric()}

    def unless_missing(name: str, factor: str) -> str:
        return (
            f"if(missing({as_expression(name)}), 1, {factor})"
            if numbers[name].has_nulls()
            else factor
        )

    factors = (
        [unless_missing("diameter", "max(1, diameter / 150)")] if "diameter" in numbers else []
    )
    for distance in sorted(name for name in numbers if name.endswith(_DISTANCE)):
        layer, near = distance.removesuffix(_DISTANCE), as_expression(distance)
        rules = [each for each in _NEARBY if re.search(each[0], plain(layer))]
        for _, metres, times in rules[:1]:
            factors.append(unless_missing(distance, f"if({near} <= {metres}, {times}, 1)"))
        fields = [name for name in numbers if name.startswith(f"{layer}_")]
        for traffic in [name for name in fields if re.search(_TRAFFIC, plain(name))][:1]:
            busy = f"if({near} <= 30 and {as_expression(traffic)} >= {_BUSY_ROAD}, 2, 1)"
            factors.append(unless_missing(traffic, busy))
    return " * ".join(factors) or "1"


def risk_matrix(
    pipes: Candidates, groups: Ints, consequence: Floats, renewed: Mask
) -> pl.DataFrame:
    """The length in each cell. A pipe has the likelihood of its group, so that stubs do not stand out."""
    lengths = pipes.lengths
    rates = (
        np.bincount(groups, pipes.per_year) / np.maximum(np.bincount(groups, lengths), 1e-300)
    )[groups]
    rate_limits = np.array(LIKELIHOOD_LIMITS) * pipes.per_year.sum() / lengths.sum()
    ordinary = np.quantile(consequence[consequence > 0], 0.25) if consequence.any() else 1.0
    harm_limits = np.array(CONSEQUENCE_LIMITS) * ordinary
    cells = 5 * np.digitize(rates, rate_limits) + np.digitize(consequence, harm_limits)
    likelihood, harm = np.divmod(np.arange(25), 5)
    return pl.DataFrame(
        {
            "likelihood": likelihood + 1,
            "consequence": harm + 1,
            "from_rate_per_km_year": np.append(0, 1000 * rate_limits)[likelihood],
            "from_consequence": np.append(0, harm_limits)[harm],
            "length_km": np.bincount(cells, lengths, 25) / 1000,
            "renewed_km": np.bincount(cells, lengths * renewed, 25) / 1000,
        }
    )
