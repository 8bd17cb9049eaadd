"""How much more than their due a pipe's neighbours along the network have broken.

The pipe's own breaks are left out, so that the fit can tell how far its neighbours' foretell them.
"""

import numpy as np
from scipy import sparse

from mainsight.data.arrays import Floats, Ints
from mainsight.data.stretches import Stretches

NEAR, FAR = (0, 1, 2), (0, 1, 4, 8)
"""Steps from stretch to stretch. The far ones stand in for coordinates where there are none."""
_PRIOR_BREAKS = 3.0
_MOST_NEIGHBOURS = 12


def log_ratios(
    stretches: Stretches, steps: list[int], breaks: Ints, due: Floats, shape: float
) -> Floats:
    """A column for each number of steps. One very bad pipe counts for no more than its frailty allows."""
    of_pipes, size = stretches.of_pipes, len(stretches.lengths)
    own = np.column_stack([breaks, due]) * (shape / (shape + due))[:, None]
    totals = np.column_stack([np.bincount(of_pipes, each, size) for each in own.T])
    one, other = stretches.contacts.between(of_pipes)
    # A hub would make every stretch a neighbour of every other.
    crowded = np.bincount(np.append(one, other), minlength=size) > _MOST_NEIGHBOURS
    one, other = (each[~(crowded[one] | crowded[other])].astype(np.int32) for each in (one, other))
    touching = sparse.csr_array((np.ones(len(one), dtype=bool), (one, other)), shape=(size, size))
    reach = {0: sparse.eye_array(size, dtype=bool, format="csr")}
    reach[1] = reach[0] + touching + touching.T
    for far in (2, 4):
        if far <= max(steps, default=0):
            reach[far] = reach[far // 2] @ reach[far // 2]
    columns = np.zeros((len(of_pipes), len(steps)))
    for column, far in enumerate(steps):
        if far in reach:
            around = reach[far] @ totals
        else:  # in slices, because the whole matrix would be large
            half = reach[far // 2]
            around = np.vstack(
                [half[at : at + 20_000] @ half @ totals for at in range(0, size, 20_000)]
            )
        seen, expected = (np.maximum(around[of_pipes] - own, 0) + _PRIOR_BREAKS).T
        columns[:, column] = np.log(seen / expected)
    return columns
