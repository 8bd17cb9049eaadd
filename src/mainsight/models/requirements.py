"""What an inventory must have before a model is fitted to it."""

from mainsight.data.inventory import Inventory
from mainsight.errors import FitError, InputError
from mainsight.notices import count, phrase

FEWEST_BREAKS = 10


def require_ages(inventory: Inventory) -> None:
    if undated := inventory.pipes["installed"].null_count():
        raise InputError(
            "model-needs-ages",
            "This model needs every pipe's age, and {pipes} no installation date. Use "
            "poisson, leave out {setting:data.undated}, or give a rule with "
            "{setting:data.fill}.",
            pipes=count(undated, "pipe has", "pipes have"),
        )


def require_breaks(inventory: Inventory, ages: bool = True, fewest: int = FEWEST_BREAKS) -> None:
    if ages:
        require_ages(inventory)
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
