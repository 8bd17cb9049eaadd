"""Models in which a pipe's covariates act through one linear predictor."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from mainsight.arguments import checked
from mainsight.data.arrays import Floats, Ints
from mainsight.data.covariates import (
    Covariate,
    Design,
    build_design,
    learn_covariates,
)
from mainsight.data.inventory import History, Inventory
from mainsight.data.periods import Window
from mainsight.errors import InputError
from mainsight.models.base import Fit, Model, saved_origin
from mainsight.models.counts import Counts
from mainsight.models.estimates import Estimate
from mainsight.models.forecast import group_sums
from mainsight.models.likelihood.calibration import Calibration, calibrate
from mainsight.models.likelihood.columns import INTERCEPT
from mainsight.models.likelihood.guidance import Guide
from mainsight.models.likelihood.saved import read_regression
from mainsight.models.likelihood.terms import Likelihood, Shape
from mainsight.models.requirements import require_breaks
from mainsight.notices import Notice, listing, phrase
from mainsight.progress import Progress, silent
from mainsight.text import quoted

_NUDGE = 1e-5


@dataclass(frozen=True)
class Setting:
    """What a model makes of an inventory before it is fitted or applied."""

    fields: Mapping[str, Any] = field(default_factory=dict)
    """For its own kind of fit."""
    shapes: Sequence[Shape] = ()
    """Parameters that depend on the data, such as the effect of each series."""
    notes: Sequence[Notice] = ()
    fixed: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegressionFit(Fit):
    covariates: tuple[Covariate, ...]
    design: Design
    covariance: Floats | None
    specification: "Regression | None" = None
    """None for a fit that was restored."""

    @abstractmethod
    def counts_at(
        self, shapes: Mapping[str, float], predictor: Floats, window: Window, history: History
    ) -> Counts: ...

    @cached_property
    def parameters(self) -> dict[str, float]:
        return {each.name: each.estimate for each in self.estimates}

    @cached_property
    def predictor(self) -> Floats:
        return linear_predictor(self.estimates, self.design, self.inventory.pipes.height)

    def counts(self, window: Window, history: History) -> Counts:
        with np.errstate(all="ignore"):  # an overflow is reported by whoever uses the counts
            return self.counts_at(self.parameters, self.predictor, window, history)

    def parameter_variance(
        self, window: Window, history: History, groups: Ints, mean: Floats
    ) -> Floats:
        """The delta method. One nudge of the predictor serves every coefficient."""
        if self.covariance is None:
            return super().parameter_variance(window, history, groups, mean)

        def slope(shapes: Mapping[str, float], predictor: Floats) -> Floats:
            with np.errstate(all="ignore"):
                return (self.counts_at(shapes, predictor, window, history).mean - mean) / _NUDGE

        per_predictor = slope(self.parameters, self.predictor + _NUDGE)
        gradients = np.zeros((len(self.estimates), groups.max() + 2))
        for n, (name, value) in enumerate(self.parameters.items()):
            if name == INTERCEPT or name in self.design.columns:
                per_pipe = per_predictor * self.design.columns.get(name, 1.0)
            elif self.covariance[n, n] > 0:
                per_pipe = slope({**self.parameters, name: value + _NUDGE}, self.predictor)
            else:
                continue
            gradients[n] = group_sums(groups, per_pipe)
        return np.asarray(np.einsum("ig,ij,jg->g", gradients, self.covariance, gradients))

    def details(self) -> dict[str, Any]:
        return {
            "covariates": [asdict(covariate) for covariate in self.covariates],
            "covariance": None if self.covariance is None else self.covariance.tolist(),
        }


@dataclass(frozen=True, kw_only=True)
class Regression(Model):
    """Maximum likelihood by Newton's method. ``Leyp`` describes the fields."""

    covariates: Sequence[str] | None = None
    select: bool = True
    forced: Sequence[str] = ()
    references: Mapping[str, Any] = field(default_factory=dict)
    fixed: Mapping[str, float] = field(default_factory=dict)

    pool_below: float = 1
    tests: bool = True
    guide: Guide | None = field(default=None, repr=False, compare=False)
    """How a project follows the selection. It is not part of the public library."""

    own_shapes: ClassVar[tuple[Shape, ...]]
    fit_type: ClassVar[type[RegressionFit]]
    has_intercept: ClassVar[bool] = True

    def __post_init__(self) -> None:
        for name in ("covariates", "forced"):
            given = getattr(self, name)
            if given is not None:
                object.__setattr__(self, name, (given,) if isinstance(given, str) else tuple(given))
        levels = {name: str(level) for name, level in self.references.items() if level is not None}
        object.__setattr__(self, "references", levels)

    @abstractmethod
    def likelihood(
        self, inventory: Inventory, history: History, shapes: list[Shape], setting: Setting
    ) -> Likelihood: ...

    def setting(self, inventory: Inventory) -> Setting:
        return Setting()

    @classmethod
    def restored_setting(cls, saved: Mapping[str, Any], inventory: Inventory) -> Setting:
        return Setting()

    def likelihood_in(self, inventory: Inventory, setting: Setting) -> Likelihood:
        shapes = [*self.own_shapes, *setting.shapes]
        check_shapes(self.fixed, shapes, self.name)
        fixed = {**setting.fixed, **self.fixed}
        shapes = [replace(shape, fixed=fixed.get(shape.name, shape.fixed)) for shape in shapes]
        return self.likelihood(inventory, inventory.history(), shapes, setting)

    @checked
    def fit(self, inventory: Inventory, progress: Progress = silent) -> RegressionFit:
        inventory = require_breaks(inventory, self.needs_ages, self.fewest_breaks)
        setting = self.setting(inventory)
        covariates, design = self.learn(inventory, inventory.history(), setting)
        likelihood = self.likelihood_in(inventory, setting)
        result = self.calibrated(likelihood, covariates, design, progress)
        covariates, design = in_use(covariates, design, {each.name for each in result.estimates})
        predictor = linear_predictor(result.estimates, design, inventory.pipes.height)
        result, fields = self.finished(likelihood, result, predictor)
        return self.fit_type(
            model=self.name,
            inventory=inventory,
            log_likelihood=result.log_likelihood,
            notes=(*setting.notes, *design.notes, *result.notes),
            estimates=result.estimates,
            selection=result.selection,
            filled=design.filled,
            covariates=covariates,
            design=design,
            covariance=result.covariance if result.covariance.size else None,
            specification=replace(self, guide=None),
            **setting.fields,
            **fields,
        )

    def calibrated(
        self,
        likelihood: Likelihood,
        covariates: Sequence[Covariate],
        design: Design,
        progress: Progress,
    ) -> Calibration:
        rows = likelihood.pipes
        columns = (
            design.columns if rows is None else {n: x[rows] for n, x in design.columns.items()}
        )
        forced = [
            name for c in covariates if c.expression in self.forced for name in c.column_names
        ]
        return calibrate(
            likelihood,
            columns,
            select=self.select,
            forced=[*forced, *self.forced],
            progress=progress,
            pool_below=self.pool_below,
            tests=self.tests,
            guide=self.guide,
        )

    def finished(
        self, likelihood: Likelihood, result: Calibration, predictor: Floats
    ) -> tuple[Calibration, dict[str, Any]]:
        """The result as it is to be kept, and any more fields of the fit that follow from it."""
        return result, {}

    def with_covariates(self, covariates: Sequence[str]) -> Model:
        references = {name: level for name, level in self.references.items() if name in covariates}
        return replace(self, covariates=covariates, references=references)

    def learn(
        self, inventory: Inventory, history: History, setting: Setting
    ) -> tuple[tuple[Covariate, ...], Design]:
        named = self.candidate_covariates(inventory)
        reserved = {INTERCEPT, *(shape.name for shape in (*self.own_shapes, *setting.shapes))}
        for name in reserved.intersection(named):
            raise InputError(
                "covariate-names-parameter",
                "{name} names a parameter. Write a column so named as `{column}`.",
                name=quoted(name),
                column=name,
            )
        expressions = [*named, *(name for name in self.forced if name not in reserved)]
        return learn_covariates(expressions, inventory.scope, history.counts, self.references)

    @classmethod
    def restore(cls, saved: Mapping[str, Any], inventory: Inventory) -> RegressionFit:
        setting = cls.restored_setting(saved, inventory)
        stored = read_regression(
            saved, [shape.name for shape in (*cls.own_shapes, *setting.shapes)], cls.has_intercept
        )
        values = {each.name: each.estimate for each in stored.parameters}
        check_shapes(
            {shape.name: values[shape.name] for shape in cls.own_shapes}, cls.own_shapes, cls.name
        )
        _, design = in_use(
            stored.covariates, build_design(stored.covariates, inventory.scope), set(values)
        )
        return cls.fit_type(
            model=cls.name,
            inventory=inventory,
            log_likelihood=stored.log_likelihood,
            notes=(*setting.notes, *design.notes),
            estimates=stored.parameters,
            selection=stored.selection,
            filled=design.filled,
            origin=saved_origin(saved, inventory),
            covariates=stored.covariates,
            design=design,
            covariance=None if stored.covariance is None else np.array(stored.covariance),
            **setting.fields,
        )


def linear_predictor(estimates: Sequence[Estimate], design: Design, pipes: int) -> Floats:
    total = np.zeros(pipes)
    for each in estimates:
        if each.name == INTERCEPT or each.name in design.columns:
            total += each.estimate * design.columns.get(each.name, 1.0)
    return total


def in_use(
    covariates: Sequence[Covariate], design: Design, estimated: set[str]
) -> tuple[tuple[Covariate, ...], Design]:
    """Without the covariates that kept no coefficient, so that applying the fit does not need them."""
    used = tuple(each for each in covariates if estimated.intersection(each.column_names))
    expressions = {each.expression for each in used}
    columns = {name: column for name, column in design.columns.items() if name in estimated}
    filled = {name: mask for name, mask in design.filled.items() if name in expressions}
    return used, Design(columns, filled, design.notes)


def check_shapes(values: Mapping[str, float], shapes: Sequence[Shape], model: str) -> None:
    by_name = {shape.name: shape for shape in shapes}
    for name, value in values.items():
        if name not in by_name:
            raise InputError(
                "parameter-unknown",
                "{parameter} is not a parameter of {model} that can be fixed. It has {known}.",
                parameter=quoted(name),
                model=model,
                known=listing(by_name) or phrase("none"),
            )
        shape = by_name[name]
        if not (np.isfinite(value) and shape.lower <= value <= shape.upper):
            limit = (
                phrase("at most {limit:g}", limit=shape.upper)
                if value > shape.upper
                else phrase("at least {limit:g}", limit=shape.lower)
            )
            raise InputError(
                "parameter-out-of-bounds",
                "{parameter} cannot be {value:g} in {model}. Make it {limit}.",
                parameter=name,
                value=value,
                model=model,
                limit=limit,
            )
