"""A fit as Casses makes it: with constraints, and perhaps one step at a time (manual, VIII.4 and VIII.5)."""

import json
from dataclasses import replace
from pathlib import Path

from mainsight.data.inventory import Inventory
from mainsight.errors import InputError, SettingError
from mainsight.evaluation.model_catalogue import DEFAULT_MODEL, load_fit, make_model, model_type
from mainsight.models.base import Fit, Model
from mainsight.models.likelihood.guidance import Guide, Round
from mainsight.models.likelihood.regression import Regression, RegressionFit
from mainsight.models.notes import saved_notices
from mainsight.notices import Notice, listing
from mainsight.progress import Progress
from mainsight.settings.forecast import CalibrationSettings
from mainsight.studies import forecast

CONSTRAINTS = {"alpha": 0.0, "delta": 1.0, "zeta0": -30.0, "zeta1": 0.0}


def model_of(chosen: CalibrationSettings) -> Model:
    name, settings = chosen.model or DEFAULT_MODEL, chosen.of_the_model()
    try:
        own = {shape.name for shape in getattr(model_type(name), "own_shapes", ())}
    except InputError as error:
        raise SettingError(error.notice, ("model",)) from None
    # Only leyp-zeta has ζ. In every other model it is constrained by being absent.
    held = {n: CONSTRAINTS[n] for n in chosen.constrain if n in own or not n.startswith("zeta")}
    if "zeta0" in held:
        held["zeta1"] = CONSTRAINTS["zeta1"]
    if lacking := held.keys() - own:
        said = Notice.error(
            "nothing-to-constrain",
            "The model {model} has no {names} to constrain. Leave that out, or choose "
            "{setting:forecast.model=leyp}.",
            model=name,
            names=listing(sorted(lacking)),
        )
        raise SettingError(said, ("constrain",))
    if held:
        settings["fixed"] = held | settings.get("fixed", {})
    return make_model(name, **settings)


def check(chosen: CalibrationSettings) -> None:
    model = model_of(chosen)
    forecast.check(chosen.model_copy(update={"validate_from": None}))  # see unused_setting
    stepwise = chosen.steps or chosen.calibration != "automatic"
    if chosen.parameters and (stepwise or chosen.constrain):
        raise InputError(
            "saved-model-with-steps",
            "{setting:forecast.parameters} applies a saved model as it is. Leave out the settings "
            "that steer a calibration, or leave out {setting:forecast.parameters}.",
        )
    if stepwise and not isinstance(model, Regression):
        raise InputError(
            "not-step-by-step",
            "With these settings {model} is several fits in one, and cannot be calibrated step by "
            "step. Choose the automatic calibration, or a single model such as leyp.",
            model=model.name,
        )


def run(
    inventory: Inventory, chosen: CalibrationSettings, progress: Progress
) -> tuple[Fit, list[Round]]:
    model = model_of(chosen)
    rounds: list[Round] = []
    if isinstance(model, Regression):
        select = model.select and chosen.calibration == "automatic"
        model = replace(model, select=select, guide=Guide(chosen.steps, rounds.append))
    fit = forecast.fitted(model, inventory, chosen, progress)
    # The last is the fit itself, to which a model may have added after its selection.
    last = rounds.pop() if rounds else Round((), None)
    return fit, [*rounds, replace(last, estimates=fit.estimates, log_likelihood=fit.log_likelihood)]


def restored(file: Path, inventory: Inventory, chosen: CalibrationSettings) -> Fit:
    """On the data that it was fitted to, a saved fit is the fit itself."""
    fit = replace(load_fit(file, inventory), notes=saved_notices(json.loads(file.read_bytes())))
    if chosen.parameters is not None:
        return fit
    if isinstance(fit, RegressionFit) and isinstance(model := model_of(chosen), Regression):
        fit = replace(fit, specification=model)
    return replace(fit, origin=None)
