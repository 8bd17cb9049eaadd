"""The main reasons for each pipe's rank, in an engineer's words and the reader's language."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats
from mainsight.data.inventory import History
from mainsight.data.wording import worded
from mainsight.i18n import number_marks, style
from mainsight.models.corrected.reasons import (
    Reason,
    covariate_in_words,
    length_in_words,
    material_names,
    own_breaks,
    strongest,
)
from mainsight.models.hierarchical.facts import CONTRACT, DIAMETER, LAID, LENGTH, OWN, Facts
from mainsight.models.hierarchical.structure import LENGTH_POWER
from mainsight.notices import marked, say

NEIGHBOURS, OWN_BREAKS = "neighbours", "own breaks"


def reasons_from(
    parts: Mapping[str, Floats], log_rate: Floats, facts: Facts, history: History
) -> pl.Series:
    """``parts`` are those of the log of the rate, by their sources. ``log_rate`` is per metre."""
    inventory = facts.inventory
    pipes, lengths, scope = inventory.pipes, inventory.lengths, inventory.scope

    def centred(effect: Floats) -> Floats:
        return effect - np.average(effect, weights=lengths)

    own, near, contract = parts[OWN_BREAKS], parts[NEIGHBOURS], parts[CONTRACT]
    times = (
        pl.lit(pl.Series(np.exp(near).round(1)))
        .cast(pl.String)
        .str.replace(".", number_marks(style()).decimal, literal=True)
    )
    reasons = [
        Reason(own * ((own > 0) == (history.counts > 0)), own_breaks(history)),
        Reason(centred(parts[LAID]), _vintage(pipes)),
        Reason(
            near,
            pl.when(pl.Series(near > 0))
            .then(
                worded(marked("neighbours break {ratio} times as often as expected"), ratio=times)
            )
            .otherwise(pl.lit(say("few breaks nearby"))),
        ),
        Reason(
            contract,
            pl.when(pl.Series(contract > 0))
            .then(pl.lit(say("the mains laid with it break often")))
            .otherwise(pl.lit(say("the mains laid with it seldom break"))),
        ),
    ]
    if LENGTH in parts:
        reasons.append(
            Reason(centred(parts[LENGTH] + (LENGTH_POWER - 1) * np.log(lengths)), length_in_words())
        )
    if DIAMETER in parts and "diameter" in pipes.columns:
        size = covariate_in_words("diameter", scope).fill_null(say("no diameter on record"))
        reasons.append(Reason(centred(parts[DIAMETER]), size))
    for name in (each.removeprefix(OWN) for each in parts if each.startswith(OWN)):
        words = covariate_in_words(name, scope).fill_null(say("{name} is missing", name=name))
        reasons.append(Reason(centred(parts[OWN + name]), words))
    return strongest(reasons, pipes, centred(log_rate))


def _vintage(pipes: pl.DataFrame) -> pl.Expr:
    year = pl.col("installed").dt.year()
    material = (
        pl.col("material").replace(material_names())
        if "material" in pipes
        else pl.lit(None, pl.String)
    )
    return pl.coalesce(
        worded(marked("{material} laid in {year}"), material=material, year=year),
        worded(marked("laid in {year}"), year=year),
        worded(marked("{material} with no date on record"), material=material),
        pl.lit(say("no date on record")),
    )
