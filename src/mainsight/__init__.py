"""Forecast water main breaks from a utility's pipe and break files.

The names in ``__all__`` are the public library. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mainsight.version import VERSION

__version__ = VERSION

if TYPE_CHECKING:
    from mainsight.data.inventory import Inventory
    from mainsight.errors import FitError, InputError, MainsightError
    from mainsight.evaluation.auto import Auto
    from mainsight.evaluation.backtest import Validation
    from mainsight.evaluation.comparison import Comparison
    from mainsight.evaluation.model_catalogue import load_fit
    from mainsight.hydraulics.study import Reliability
    from mainsight.library.typed_calls import (
        compare,
        forecast,
        life,
        plan,
        read,
        reliability,
        renew,
        scenarios,
        validate,
    )
    from mainsight.models.base import Fit
    from mainsight.models.corrected.model import Boosted
    from mainsight.models.first_failure.cox import Cox
    from mainsight.models.first_failure.farrington import Farrington
    from mainsight.models.forecast import Forecast
    from mainsight.models.hierarchical.model import Hierarchical
    from mainsight.models.leyp.decommissioning import Leyp2s
    from mainsight.models.leyp.model import Frailty, Leyp
    from mainsight.models.leyp.nhpp import Nhpp
    from mainsight.models.leyp.zeta import LeypZeta
    from mainsight.models.markov.model import Markov
    from mainsight.models.phm.model import Phm
    from mainsight.models.poisson import Poisson
    from mainsight.models.stratified import Stratified
    from mainsight.models.town import simulate
    from mainsight.planning.life.lives import Life
    from mainsight.planning.programme.plan import Plan
    from mainsight.planning.scenarios.policies import Scenarios
    from mainsight.project.project import Project

__all__ = [
    "Auto",
    "Boosted",
    "Comparison",
    "Cox",
    "Farrington",
    "Fit",
    "FitError",
    "Forecast",
    "Frailty",
    "Hierarchical",
    "InputError",
    "Inventory",
    "Leyp",
    "Leyp2s",
    "LeypZeta",
    "Life",
    "MainsightError",
    "Markov",
    "Nhpp",
    "Phm",
    "Plan",
    "Poisson",
    "Project",
    "Reliability",
    "Scenarios",
    "Stratified",
    "Validation",
    "compare",
    "forecast",
    "life",
    "load_fit",
    "plan",
    "read",
    "reliability",
    "renew",
    "scenarios",
    "simulate",
    "validate",
]

# Imported on first use, so that the command line's help does not wait for NumPy and Polars.
_HOMES = {
    "Auto": "evaluation.auto",
    "Boosted": "models.corrected.model",
    "Comparison": "evaluation.comparison",
    "Cox": "models.first_failure.cox",
    "Farrington": "models.first_failure.farrington",
    "Fit": "models.base",
    "FitError": "errors",
    "Forecast": "models.forecast",
    "Frailty": "models.leyp.model",
    "Hierarchical": "models.hierarchical.model",
    "InputError": "errors",
    "Inventory": "data.inventory",
    "Leyp": "models.leyp.model",
    "Leyp2s": "models.leyp.decommissioning",
    "LeypZeta": "models.leyp.zeta",
    "Life": "planning.life.lives",
    "MainsightError": "errors",
    "Markov": "models.markov.model",
    "Nhpp": "models.leyp.nhpp",
    "Phm": "models.phm.model",
    "Plan": "planning.programme.plan",
    "Poisson": "models.poisson",
    "Project": "project.project",
    "Reliability": "hydraulics.study",
    "Scenarios": "planning.scenarios.policies",
    "Stratified": "models.stratified",
    "Validation": "evaluation.backtest",
    "compare": "library.calls",
    "forecast": "library.calls",
    "life": "library.calls",
    "load_fit": "evaluation.model_catalogue",
    "plan": "library.calls",
    "read": "library.calls",
    "reliability": "library.calls",
    "renew": "library.calls",
    "scenarios": "library.calls",
    "simulate": "models.town",
    "validate": "library.calls",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mainsight' has no attribute {name!r}")
    return getattr(import_module(f"mainsight.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
