"""Every model by its name."""

import os
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from mainsight.data.inventory import Inventory
from mainsight.errors import InputError
from mainsight.formats.saved_models import read_saved_model
from mainsight.messages import quoted, suggestion
from mainsight.models.base import Fit, Model
from mainsight.models.leyp.decommissioning import Leyp2s
from mainsight.models.leyp.model import Frailty, Leyp
from mainsight.models.leyp.zeta import LeypZeta
from mainsight.models.stratified import Stratified, restore_strata

MODELS: dict[str, type[Model]] = {model.name: model for model in (Leyp, LeypZeta, Leyp2s, Frailty)}
DEFAULT_MODEL = "leyp"


def model_type(name: object) -> type[Model]:
    if not isinstance(name, str) or name.lower() not in MODELS:
        raise InputError(f"There is no model {quoted(name)}. {suggestion(str(name), MODELS)}")
    return MODELS[name.lower()]


def make_model(name: str, by: str | None = None, **choices: Any) -> Model:
    """A model with the choices that were made. One that it cannot honour is an error."""
    kind = model_type(name)
    accepted = {field.name for field in fields(kind)}  # type: ignore[arg-type]
    for choice in choices.keys() - accepted:
        raise InputError(f"The model {kind.name} has no setting {quoted(choice)}. Leave it out.")
    return kind(**choices) if by is None else Stratified(kind(**choices), by)


def restore_fit(saved: Mapping[str, Any], inventory: Inventory) -> Fit:
    if "strata" in saved:
        return restore_strata(saved, inventory, restore_fit)
    return model_type(saved["model"]).restore(saved, inventory)


def load_fit(path: str | os.PathLike[str], inventory: Inventory) -> Fit:
    """Apply a saved ``model.json``, or a Casses model export, to an inventory. Nothing is refitted."""
    saved = read_saved_model(Path(path))
    try:
        return restore_fit(saved, inventory)
    except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
        raise InputError(f"{Path(path).name} is damaged ({error!r}). Use an intact copy.") from None
    except InputError as error:
        raise InputError(f"{Path(path).name}: {error}") from None
