"""Why a backtest may be no evidence: the data, or a covariate, already hold its answer."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields

from mainsight.data.answerable import CANNOT_ANSWER, seems_made_from_breaks
from mainsight.data.arrays import Ints
from mainsight.data.covariates import Covariate
from mainsight.data.expression_syntax import names_in
from mainsight.data.inventory import ROLE_COLUMNS
from mainsight.errors import InputError
from mainsight.models.base import Fit
from mainsight.models.hierarchical.facts import OWN
from mainsight.models.hierarchical.fit import HierarchicalFit
from mainsight.models.stratified import StratifiedFit
from mainsight.notices import Notice
from mainsight.text import quoted


def doubts_about(fit: Fit, counts: Ints | None = None) -> list[Notice]:
    """``counts`` are the breaks of the fit's pipes, with any that came after those it was fitted on."""
    inventory = fit.inventory
    counts = fit.history.counts if counts is None else counts
    found = [each for each in inventory.account.warnings if each.code in CANNOT_ANSWER]
    if found:  # then every covariate would seem to know which pipes broke
        return found
    columns: set[str | None] = set()
    for expression in set(_expressions(fit)):
        with suppress(InputError):  # a model's own term
            columns |= {inventory.scope.find(name) for name in names_in(expression)}
    return [
        Notice.warning(
            "covariate-from-breaks",
            "{column} seems to be computed from the breaks: it tells which pipes broke more surely "
            "than any cause could. A model that uses it has seen the answer, so neither its ranking "
            "nor its backtest can be trusted. Leave it out, or give its values from before the records.",
            column=quoted(column),
        )
        for column in inventory.pipes.columns
        if column in columns
        and column not in ROLE_COLUMNS
        and seems_made_from_breaks(inventory.pipes[column], counts)
    ]


def _expressions(fit: Fit) -> Iterator[str]:
    """Of the covariates and strata, in a fit and in those that it is built on."""
    if isinstance(fit, StratifiedFit):
        yield fit.by
    if isinstance(fit, HierarchicalFit):
        yield from (
            each.name.removeprefix(OWN) for each in fit.effects.bases if each.name.startswith(OWN)
        )
    for value in (getattr(fit, each.name) for each in fields(fit)):
        for part in value if isinstance(value, tuple | list) else [value]:
            if isinstance(part, Covariate):
                yield part.expression
            elif isinstance(inner := getattr(part, "fit", part), Fit):
                yield from _expressions(inner)
