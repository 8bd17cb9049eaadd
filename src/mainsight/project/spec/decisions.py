"""Every decision of a project, as ``mainsight.toml`` holds it."""

from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from mainsight.errors import InputError
from mainsight.evaluation.model_catalogue import DEFAULT_MODEL, make_model, model_type
from mainsight.formats.options import CassesLimits, Date, Dates, ImportOptions, Settings, Several
from mainsight.formats.writers.casses_files import CassesStyle
from mainsight.hydraulics.options import ReliabilityOptions
from mainsight.messages import Style, listing, quoted, suggestion
from mainsight.models.base import Model
from mainsight.models.likelihood.guidance import Tuning
from mainsight.models.likelihood.regression import Regression
from mainsight.planning.life.lives import LifeOptions
from mainsight.planning.plan_options import PlanOptions
from mainsight.planning.scenarios.policies import ScenarioOptions
from mainsight.project.spec.error_locations import DECISIONS_FILE, at, in_item, mistake_at
from mainsight.project.spec.recipes import Recipe
from mainsight.project.spec.sets import RowSet
from mainsight.project.study import Exports, ModelSettings, Years

PROJECT_FORMAT = 1
CONSTRAINTS = {"alpha": 0.0, "delta": 1.0, "zeta0": -30.0, "zeta1": 0.0}
LINKS = {
    "pipe_set": "pipe_sets",
    "break_set": "break_sets",
    "environment": "environments",
    "sub_project": "sub_projects",
    "progression": "progressions",
    "prediction": "predictions",
    "reliability": "reliability",
    "life": "lives",
}
"""A setting that names another item, and that item's kind."""


class Properties(Settings):
    name: str = ""
    comment: str = ""
    created: date | None = None
    simulated: bool = False


class Data(ImportOptions):
    pipes: Path
    breaks: Path

    @property
    def files(self) -> list[Path]:
        return [self.pipes, self.breaks, *super().files]


class Preferences(CassesLimits, CassesStyle):
    significance: Annotated[float, Field(gt=0, lt=1)] = Tuning.significance
    most_iterations: Annotated[int, Field(ge=1, le=10_000)] = Tuning.most_iterations
    tolerance: Annotated[float, Field(ge=1e-12, le=1e-2)] = Tuning.tolerance

    dates: Literal["y-m-d", "d/m/y", "d.m.y", "m/d/y"] = "y-m-d"

    @property
    def page_style(self) -> Style:
        return Style(self.language, self.dates, self.decimal)

    @property
    def tuning(self) -> Tuning:
        return Tuning(self.significance, self.most_iterations, self.tolerance)


class Item(Settings):
    comment: str = ""


class Environment(Item):
    pipe_set: str | None = None
    break_set: str | None = None


class SubProject(Item):
    environment: str | None = None
    observation: Dates | None = None
    """By default all the environment's records, up to any validation."""
    validation: Dates | None = None


class Progression(ModelSettings, Item):
    sub_project: str | None = None
    model: str | None = None
    parameters: Path | None = None
    constrain: Several[Literal["alpha", "delta", "zeta0", "zeta1"]] = ()
    calibration: Literal["automatic", "step-by-step"] = "automatic"
    steps: Several[str] = ()
    finalised: bool = False
    backtest: bool = True
    """Where the sub-project has no validation period: refit on its early part, and score the rest."""
    validate_from: Date | None = None
    backtest_scenario: str | None = None
    top: Several[Annotated[float, Field(gt=0, le=100)]] = ()

    @property
    def can_predict(self) -> bool:
        return self.finalised or self.calibration == "automatic"

    @property
    def expressions(self) -> list[str]:
        named = [*(self.covariates or ()), *(self.forced or ()), *(self.changes or ())]
        return [*named, *filter(None, [self.by, self.zone])]

    def build(self) -> Model:
        name, settings = self.model or DEFAULT_MODEL, self.settings()
        with at("model"):
            own = {shape.name for shape in getattr(model_type(name), "own_shapes", ())}
        # Only leyp-zeta has ζ. In every other model it is constrained by being absent.
        held = {n: CONSTRAINTS[n] for n in self.constrain if n in own or not n.startswith("zeta")}
        if "zeta0" in held:
            held["zeta1"] = CONSTRAINTS["zeta1"]
        if held:
            with at("constrain"):
                if lacking := held.keys() - own:
                    raise InputError(
                        f"The model {name} has no {listing(sorted(lacking))} to constrain. Leave "
                        'that out, or write model = "leyp".'
                    )
            settings["fixed"] = held | settings.get("fixed", {})
        return make_model(name, **settings)

    def check(self) -> None:
        model = self.build()
        stepwise = self.steps or self.calibration != "automatic"
        if self.parameters and (self.settings().keys() - {"select"} or stepwise or self.constrain):
            raise InputError(
                "'parameters' applies a saved model as it is. Leave out the settings that choose "
                "covariates or steer a calibration, or leave out 'parameters'."
            )
        if stepwise and not isinstance(model, Regression):
            raise InputError(
                f"{model.name}{' with by' * bool(self.by)} is several fits in one, and cannot be "
                'calibrated step by step. Write calibration = "automatic", or choose a model such as leyp.'
            )


class Prediction(Item):
    progression: str
    years: Years | None = None
    """From the day after the observation. By default 5."""
    period: Dates | None = None
    scenario: str | None = None
    future_weather: Path | None = None
    exports: Exports | None = None


class ModelComparison(ModelSettings, Item):
    sub_project: str | None = None
    models: Several[str] = ()
    cutoffs: Several[Date] = ()
    years: Years | None = None
    contributions: bool = True

    expressions = Progression.expressions


class ReliabilityStudy(ReliabilityOptions, Item):
    network: Path
    prediction: str | None = None
    """Where the failure rates come from, in place of a ``forecast`` file."""
    exports: Exports | None = None


class LifeStudy(LifeOptions, Item):
    sub_project: str | None = None
    exports: Exports | None = None

    @property
    def expressions(self) -> list[str]:
        return list(self.inputs.values())


class PlanStudy(PlanOptions, Item):
    prediction: str | None = None
    life: str | None = None
    reliability: str | None = None
    exports: Exports | None = None

    @property
    def expressions(self) -> list[str]:
        return list(
            filter(
                None,
                [self.cost_per_m, self.repair_cost, self.water_lost, self.where, self.group_by],
            )
        )


class ScenarioStudy(ScenarioOptions, Item):
    sub_project: str | None = None
    exports: Exports | None = None


class Decisions(Settings):
    format: int
    project: Properties = Properties()
    data: Data
    settings: Preferences = Preferences()
    covariates: dict[str, Recipe] = {}
    pipe_sets: dict[str, RowSet] = {}
    break_sets: dict[str, RowSet] = {}
    environments: dict[str, Environment] = {}
    sub_projects: dict[str, SubProject] = {}
    progressions: dict[str, Progression] = {}
    predictions: dict[str, Prediction] = {}
    comparisons: dict[str, ModelComparison] = {}
    reliability: dict[str, ReliabilityStudy] = {}
    lives: dict[str, LifeStudy] = {}
    plans: dict[str, PlanStudy] = {}
    scenarios: dict[str, ScenarioStudy] = {}

    def items(self) -> Iterator[tuple[str, str, Any]]:
        for kind in KINDS:
            for name, item in getattr(self, kind).items():
                yield kind, name, item

    def item(self, kind: str, name: str) -> Any:
        known: Mapping[str, Any] = getattr(self, kind)
        if name not in known:
            remedy = suggestion(name, known) if known else f"Add it under [{kind}] first."
            raise InputError(f"There is no {quoted(name)} among the {kind}. {remedy}")
        return known[name]

    def users_of(self, kind: str, name: str) -> list[tuple[str, str, str]]:
        """The kind, name and setting of each item that names this one."""
        return [
            (other_kind, other, key)
            for other_kind, other, item in self.items()
            for key, target in LINKS.items()
            if target == kind and getattr(item, key, None) == name
        ]


SINGLE_TABLES = ("project", "data", "settings")
KINDS = tuple(key for key in Decisions.model_fields if key not in ("format", *SINGLE_TABLES))


def read_decisions(content: Mapping[str, Any]) -> Decisions:
    """Checked as far as they can be without the data."""
    version = content.get("format")
    if not isinstance(version, int) or isinstance(version, bool) or version < 1:
        raise mistake_at(("format",), f"The file must start with: format = {PROJECT_FORMAT}")
    if version > PROJECT_FORMAT:
        raise InputError(
            f"{DECISIONS_FILE} has format {version}: a newer mainsight wrote it, and this one, which "
            f"reads up to format {PROJECT_FORMAT}, could misread its decisions. Upgrade mainsight."
        )
    decisions = Decisions.of(content, f"{DECISIONS_FILE}: ")
    seen: dict[tuple[str, str], str] = {}
    for kind, name, item in decisions.items():
        with in_item(kind, name):
            if not name.strip() or not name.isprintable():
                raise InputError(
                    "A name cannot be empty, or hold a line break or a tab. Change it."
                )
            if (twin := seen.setdefault((kind, name.casefold()), name)) != name:
                raise InputError(f"Only capitals tell it from {quoted(twin)}. Rename one of them.")
            for key, target in LINKS.items():
                if (linked := getattr(item, key, None)) is not None:
                    with at(key):
                        decisions.item(target, linked)
            if isinstance(item, Progression):
                item.check()
            if isinstance(item, PlanStudy) and (item.prediction is None) == (item.life is None):
                raise InputError(
                    "A plan needs either a 'prediction' or a 'life' to choose from. Name one."
                )
            if isinstance(item, PlanStudy) and item.reliability and item.consequences:
                raise InputError("Give 'reliability' or 'consequences', not both.")
            if isinstance(item, ReliabilityStudy) and item.prediction and item.forecast:
                raise InputError("Give 'prediction' or 'forecast', not both.")
            if isinstance(item, Prediction) and item.years and item.period:
                raise InputError(
                    "Give 'years' or 'period', not both: remove one, as with years= in `mainsight set`."
                )
    return decisions
