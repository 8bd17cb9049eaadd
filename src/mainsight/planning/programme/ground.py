"""What lies where, worked out again from the pipes where a forecast's table of stretches will not do."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from mainsight.data.arrays import Ints
from mainsight.data.stretches import TOUCHES_SEPARATOR, Stretches, make_stretches
from mainsight.data.touching import Contacts, connected, numbered
from mainsight.planning.programme.candidates import Candidates


def stretches_of(pipes: Candidates) -> pl.DataFrame:
    """The forecast's stretches, with such addresses and neighbours as the pipes' own columns give."""
    ids = pipes.table["stretch_id"].fill_null(pipes.ids)
    runs = replace(_runs(pipes), of_pipes=numbered(ids))
    own, made = ids.gather(runs.main_pipes), runs.table
    one, other = runs.contacts.between(runs.of_pipes)
    pairs = pl.DataFrame({"stretch_id": own.gather(one), "touches": own.gather(other)})
    touches = pairs.group_by("stretch_id").agg(pl.col("touches").str.join(TOUCHES_SEPARATOR))
    return (
        made.drop("touches").with_columns(stretch_id=own).join(touches, on="stretch_id", how="left")
    )


def contacts_within(pipes: Candidates, groups: Ints) -> Contacts | None:
    """Which pipes touch. None unless that is known well enough to hold each of these groups together."""
    contacts = _runs(pipes).contacts
    whole = len(np.unique(connected_parts(contacts, groups))) == len(np.unique(groups))
    return contacts if whole else None


def connected_parts(contacts: Contacts, groups: Ints) -> Ints:
    """Each pipe's part of its group: the pipes that it reaches without leaving the group."""
    order = np.lexsort([groups[contacts.pipes], contacts.nodes])
    pipes, nodes = contacts.pipes[order], contacts.nodes[order]
    meet = (nodes[1:] == nodes[:-1]) & (groups[pipes[1:]] == groups[pipes[:-1]])
    return connected(len(groups), pipes[1:][meet], pipes[:-1][meet])


def _runs(pipes: Candidates) -> Stretches:
    """Only their contacts and addresses are of use, so the pipes' ages are not needed."""
    placed = pipes.table.select(pl.col(sorted({*pipes.locators.values(), "length_m"})))
    placed = placed.with_columns(id=pipes.ids, length="length_m", installed=date.min)
    return make_stretches(placed, pipes.shapes, pipes.locators)
