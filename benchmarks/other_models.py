"""Poisson, Weibull and Cox fits beside statsmodels and lifelines, on 100,000 pipes."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
from common import TEN_COVARIATES, timed, town_inventory
from lifelines import CoxPHFitter, WeibullAFTFitter

import mainsight as ms
from mainsight.models.first_failure.cox import first_spells
from mainsight.models.spells import Spells

ALL = {"covariates": TEN_COVARIATES, "select": False}
inventory = town_inventory()
history = inventory.history()
# The peers are handed their tables ready made.
columns = pd.DataFrame(ms.Poisson(**ALL).fit(inventory).design.columns).set_axis(
    list("abcdefghij"), axis=1
)
exposure = inventory.lengths / 1000 * history.years
first, entry, exit_ = first_spells(history)
firsts = columns.iloc[first.pipes].assign(entry=entry, exit=exit_, broke=first.broke)
spells = Spells.of(history)
ages = (spells.origin - inventory.installed_days[spells.pipes]) / 365.25
waits = (
    columns.iloc[spells.pipes]
    .reset_index(drop=True)
    .assign(
        years=(spells.end - spells.origin) / 365.25,
        broke=spells.broke,
        age=np.log(ages.clip(1)),
        rank=np.log(spells.rank),
    )
)
strata = waits[spells.rank == 1].drop(columns="rank"), waits[spells.rank > 1]

CONTESTS = {
    "poisson, statsmodels": (
        ms.Poisson(**ALL),
        lambda: sm.GLM(
            history.counts, sm.add_constant(columns), sm.families.Poisson(), exposure=exposure
        ).fit(),
    ),
    "phm, lifelines": (
        ms.Phm(by_material=False, **ALL),
        lambda: [WeibullAFTFitter().fit(rows, "years", "broke") for rows in strata],
    ),
    "cox, lifelines": (
        ms.Cox(**ALL),
        lambda: CoxPHFitter().fit(firsts, "exit", "broke", entry_col="entry"),
    ),
}
for name, (model, peer) in CONTESTS.items():
    ours, theirs = (
        timed(lambda model=model: model.fit(inventory))[0],
        timed(peer, 3 if "poisson" in name else 1)[0],
    )
    print(
        f"{name:22} {ours:6.3f} s against {theirs:7.2f} s: {theirs / ours:.1f} times as fast",
        flush=True,
    )
