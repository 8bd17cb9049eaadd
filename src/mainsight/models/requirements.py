"""What an inventory must have before a model is fitted to it."""

from dataclasses import replace

from mainsight.data.inventory import Inventory
from mainsight.errors import FitError, InputError
from mainsight.notices import phrase

FEWEST_BREAKS = 10


def dated_pipes(inventory: Inventory) -> Inventory:
    """For a model that needs ages. The inventory that is returned remembers the whole."""
    dated = inventory.pipes["installed"].is_not_null().to_numpy()
    if dated.all():
        return inventory
    if not dated.any():
        raise InputError(
            "model-needs-ages",
            "This model needs the pipes' ages, and none has an installation date. Leave out "
            "{setting:forecast.model}, or give a rule with {setting:data.fill}.",
        )
    return replace(inventory.select(dated), whole=inventory)


def require_breaks(
    inventory: Inventory, ages: bool = True, fewest: int = FEWEST_BREAKS
) -> Inventory:
    """Returns the pipes to fit on."""
    inventory = dated_pipes(inventory) if ages else inventory
    breaks = inventory.breaks.height
    if breaks < fewest:
        found = phrase("There is only 1 usable break")
        if breaks != 1:
            found = phrase("There are only {n:,} usable breaks", n=breaks)
        raise FitError(
            "too-few-breaks",
            "{found} in {records}, and a model needs at least {fewest}. Use longer records, "
            "see what was set aside with `mainsight check`, or apply a similar network's model "
            "with {setting:forecast.parameters}.",
            found=found,
            records=inventory.records,
            fewest=fewest,
        )
    return inventory
