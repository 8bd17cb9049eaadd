"""A fit's parameters, and the steps that selected them."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import polars as pl

Z_95 = 1.959963984540054


@dataclass(frozen=True)
class Estimate:
    name: str
    estimate: float
    std_error: float | None = None
    p_value: float | None = None
    chi_square: float | None = None
    test: str | None = None
    """'Wald' or 'likelihood ratio'."""
    status: str = "estimated"
    """Or 'at its bound', 'fixed', 'not significant' (set by selection), 'not identified' or 'shrunk'."""


@dataclass(frozen=True)
class SelectionStep:
    parameter: str
    p_value: float
    action: str
    reason: str
    log_likelihood: float
    """After the step."""


def coefficient_table(estimates: Sequence[Estimate]) -> pl.DataFrame:
    numbers = dict.fromkeys(["estimate", "std_error", "p_value", "chi_square"], pl.Float64)
    return pl.DataFrame(
        [asdict(estimate) for estimate in estimates],
        schema={"name": pl.String, **numbers, "test": pl.String, "status": pl.String},
    )
