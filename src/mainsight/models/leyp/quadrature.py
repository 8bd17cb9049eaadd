"""∫ w dμ from age 0, where w is the chance that an unseen break would have removed the pipe.

Gauss-Legendre in √age, which makes the integrand smooth at 0. The derivatives are sums of the same
few products against powers of the nodes, so that each is one matrix product.
"""

from collections.abc import Callable

import numpy as np

from mainsight.data.arrays import Floats
from mainsight.models.leyp.likelihood import log_age
from mainsight.models.likelihood.jet_terms import LEVEL
from mainsight.models.likelihood.jets import Jet, pair

NODES = 20
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(NODES)
SHARES = (((_ROOTS + 1) / 2) ** 2)[:, None]
"""The nodes, as shares of the age at which the integral ends."""
_LOG_SHARES = np.log(SHARES)
# dμ = δ x exp(x) dt / t, and with t = age s², dt / t = 2 ds / s.
_MEASURE = _WEIGHTS / np.sqrt(SHARES[:, 0])
_BY_LOG = _MEASURE * _LOG_SHARES.T ** np.arange(3)[:, None]
_BY_SHARE = _MEASURE * SHARES.T ** np.arange(3)[:, None]
_BY_BOTH = np.vstack([_BY_SHARE[:2], _BY_SHARE[:2] * _LOG_SHARES.T])

Chance = Callable[[Floats], tuple[Floats, Floats, Floats]]
"""w(z) and its two derivatives."""


def weighted_gain(
    level: Jet,
    delta: Jet,
    age: Floats,
    chance: Chance,
    offset: Jet,
    slope: Jet,
    time: tuple[Floats | float, Floats],
) -> Jet:
    """The integral up to ``age``, with z = offset + slope τ and τ = time[0] + time[1] t / age.

    Each jet is a constant or a plain variable.
    """
    log_end = log_age(age)
    x = np.exp(level.value + delta.value * log_end) * np.exp(delta.value * _LOG_SHARES)
    mass = x * np.exp(x)
    t0, t1 = time
    w, w1, w2 = chance(offset.value + slope.value * t0 + slope.value * t1 * SHARES)
    plain = mass * w
    if not level.first:
        return delta * Jet(_MEASURE @ plain)

    rise = 1 + x
    once, twice = _BY_LOG[:2] @ (plain * rise), _BY_LOG @ (plain * (rise * rise + x))
    sloped = mass * w1
    by_z, mixed, by_zz = _BY_SHARE[:2] @ sloped, _BY_BOTH @ (sloped * rise), _BY_SHARE @ (mass * w2)
    level_slope = t0 * mixed[0] + t1 * mixed[1]
    first = {
        "u": once[0],
        "d": log_end * once[0] + once[1],
        "o": by_z[0],
        "s": t0 * by_z[0] + t1 * by_z[1],
    }
    second = {
        "uu": twice[0],
        "ud": log_end * twice[0] + twice[1],
        "dd": log_end * (log_end * twice[0] + 2 * twice[1]) + twice[2],
        "uo": mixed[0],
        "us": level_slope,
        "do": log_end * mixed[0] + mixed[2],
        "ds": log_end * level_slope + t0 * mixed[2] + t1 * mixed[3],
        "oo": by_zz[0],
        "os": t0 * by_zz[0] + t1 * by_zz[1],
        "ss": t0 * (t0 * by_zz[0] + 2 * t1 * by_zz[1]) + t1 * t1 * by_zz[2],
    }
    names = {"u": LEVEL} | {
        key: name
        for key, jet in zip("dos", (delta, offset, slope), strict=True)
        for name in jet.first
    }
    return delta * Jet(
        _MEASURE @ plain,
        {names[key]: part for key, part in first.items() if key in names},
        {
            pair(names[k[0]], names[k[1]]): part
            for k, part in second.items()
            if set(k) <= names.keys()
        },
    )
