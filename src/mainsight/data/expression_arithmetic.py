"""The functions and operators that expressions apply to numbers."""

from collections.abc import Callable

import numpy as np
import polars as pl


def _gamma(values: np.ndarray) -> np.ndarray:
    from scipy.special import gamma

    return np.asarray(gamma(values))


OF_A_NUMBER: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "cot": lambda x: 1 / np.tan(x),
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "asinh": np.arcsinh,
    "acosh": np.arccosh,
    "atanh": np.arctanh,
    "ln": np.log,
    "log": np.log10,
    "log10": np.log10,
    "log2": np.log2,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "erf": lambda x: pl.select(pl.lit(pl.Series(x)).erf()).to_series().to_numpy(),
    "erfc": lambda x: pl.select(pl.lit(pl.Series(x)).erfc()).to_series().to_numpy(),
    "gamma": _gamma,
    "floor": np.floor,
    "round": lambda x: np.copysign(np.floor(np.abs(x) + 0.5), x),
}
OF_TWO_NUMBERS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": lambda x, y: np.where(np.isnan(x + y), np.nan, np.power(x, y)),
    "min": np.minimum,
    "max": np.maximum,
}
