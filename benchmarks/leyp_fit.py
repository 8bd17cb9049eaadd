"""The LEYP fit beside Nelder-Mead (Casses's method) and statsmodels' negative binomial."""

import numpy as np
import statsmodels.api as sm
from common import TEN_COVARIATES, side_by_side, timed, town_inventory
from scipy.optimize import minimize

import mainsight as ms

inventory = town_inventory()
model = ms.Leyp(covariates=TEN_COVARIATES, select=False)
fit = model.fit(inventory)

# Both peers are handed their columns ready made and standardised.
history = inventory.history()
columns = np.column_stack(list(fit.design.columns.values()))
columns = np.asfortranarray(sm.add_constant((columns - columns.mean(0)) / columns.std(0)))
(window,), counts = history.spans, history.counts
log_a, log_b = np.log(window.start_age + 1e-40), np.log(window.end_age)
log_t = np.log(history.break_ages)
ranks = np.arange(len(log_t)) - (np.cumsum(counts) - counts)[history.break_pipes]


def negative_log_likelihood(point):
    alpha, delta, predictor = np.exp(point[0]), point[1], columns @ point[2:]
    mu_a, mu_b = (np.exp(alpha * np.exp(predictor + delta * age)) for age in (log_a, log_b))
    of_breaks = predictor[history.break_pipes] + delta * log_t
    events = np.log1p(ranks * alpha) + np.log(delta) - log_t + of_breaks + alpha * np.exp(of_breaks)
    return (1 / alpha + counts) @ np.log(mu_b - mu_a + 1) - events.sum()


def nelder_mead():
    start = np.array([0, 1.2, -1, *np.zeros(10)])
    simplex = np.vstack([start, start + 0.2 * np.eye(len(start))])
    options = {
        "initial_simplex": simplex,
        "adaptive": True,
        "maxfev": 20_000,
        "xatol": 1e-3,
        "fatol": 1e-3,
    }
    return minimize(negative_log_likelihood, start, method="Nelder-Mead", options=options)


def negative_binomial():
    peer = sm.NegativeBinomial(counts, columns, exposure=history.years)
    return peer.fit(disp=False, maxiter=200)


simplex_time, simplex = timed(nelder_mead, repeats=1)
peer = negative_binomial()
ours, peer_time = side_by_side(lambda: model.fit(inventory), negative_binomial)
print(f"mainsight, with its tests  {ours:7.3f} s  log-likelihood {fit.log_likelihood:.3f}")
print(f"Nelder-Mead                {simplex_time:7.3f} s  log-likelihood {-simplex.fun:.3f}")
print(f"statsmodels                {peer_time:7.3f} s  converged: {peer.mle_retvals['converged']}")
print(
    f"{simplex_time / ours:.1f} times as fast as Nelder-Mead, {peer_time / ours:.1f} times statsmodels"
)
