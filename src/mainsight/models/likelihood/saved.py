"""The saved form of a regression, checked before any number is used."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ConfigDict

from mainsight.data.covariates import Covariate
from mainsight.data.expression_syntax import split_level
from mainsight.errors import InputError
from mainsight.models.estimates import Estimate, SelectionStep
from mainsight.models.likelihood.columns import INTERCEPT
from mainsight.notices import listing, phrase
from mainsight.settings.base import Settings


class SavedRegression(Settings):
    model_config = ConfigDict(extra="ignore")

    parameters: tuple[Estimate, ...]
    covariates: tuple[Covariate, ...] = ()
    covariance: list[list[float]] | None = None
    log_likelihood: float | None = None
    selection: tuple[SelectionStep, ...] = ()


def read_regression(
    saved: Mapping[str, Any], own: Sequence[str], intercept: bool = True
) -> SavedRegression:
    """``own`` names the parameters that are no covariate's coefficient."""
    stored = SavedRegression.of(saved, phrase("In the saved model"))
    names = [each.name for each in stored.parameters]
    required = [*own, INTERCEPT] if intercept else list(own)
    if lacking := [name for name in required if name not in names]:
        raise InputError(
            "saved-parameter-missing",
            "In the saved model, there is no value for {names}. Use an intact copy.",
            names=listing(lacking),
        )
    if repeated := {name for name in names if names.count(name) > 1}:
        raise InputError(
            "saved-parameter-twice",
            "In the saved model, {names} is given twice. Keep one.",
            names=listing(sorted(repeated)),
        )

    described = {name for covariate in stored.covariates for name in covariate.column_names}
    undescribed = [name for name in names if name not in (*required, *described)]
    square = stored.covariance and {len(stored.covariance), *map(len, stored.covariance)} == {
        len(names)
    }
    return stored.model_copy(
        update={
            "covariates": (*stored.covariates, *_from_names(undescribed)),
            "covariance": stored.covariance if square else None,
        }
    )


def _from_names(names: Sequence[str]) -> list[Covariate]:
    """Covariates of which only the coefficients' names are known, as in a Casses export."""
    numbers = []
    levels: dict[str, dict[str, float]] = defaultdict(dict)
    for name in names:
        expression, level = split_level(name)
        if level is None:
            numbers.append(Covariate(expression))
        else:
            levels[expression][level] = 0.0
    return numbers + [Covariate(expression, levels=each) for expression, each in levels.items()]
