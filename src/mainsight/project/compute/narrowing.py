"""Narrowing the data to the part that is studied, with an account of what is left out."""

from dataclasses import replace

from mainsight.data.inventory import Inventory
from mainsight.dates import Period
from mainsight.errors import InputError
from mainsight.notices import Notice, count, listing


def in_shared_records(inventory: Inventory) -> Inventory:
    """From the first of its networks' starts to the first of their ends (Casses manual, XIII.3)."""
    present = set(inventory.pipes["network"].unique())
    periods = {name: each for name, each in inventory.networks.items() if name in present}
    start = max(inventory.records.start, min(each.start for each in periods.values()))
    end = min(inventory.records.end, *(each.end for each in periods.values()))
    if late := [name for name, each in periods.items() if max(start, each.start) >= end]:
        raise InputError(
            "networks-share-no-records",
            "The records of {networks} start after {end}, where those of another network end. "
            "Study them apart, in environments whose pipe sets filter on network.",
            networks=listing(late),
            end=end,
        )
    return replace(inventory, networks=periods).within(Period(start, end))


def accounted(part: Inventory, whole: Inventory, who: str, warnings: list[Notice]) -> Inventory:
    """With a note of what was left out, so that no row goes silently."""
    notes = []
    if (part.pipes.height, part.breaks.height) != (whole.pipes.height, whole.breaks.height):
        notes.append(
            Notice.note(
                "part-of-data-kept",
                "{who} keeps {kept_pipes:,} of {pipes}, and {kept_breaks:,} of {breaks}, from "
                "{records}.",
                who=who,
                kept_pipes=part.pipes.height,
                pipes=count(whole.pipes.height, "pipe"),
                kept_breaks=part.breaks.height,
                breaks=count(whole.breaks.height, "break"),
                records=part.records,
            )
        )
    account = part.account
    return replace(
        part,
        account=replace(
            account,
            notes=(*account.notes, *notes),
            warnings=tuple(dict.fromkeys([*account.warnings, *warnings])),
        ),
    )
