import json
import math
from datetime import date

import numpy as np
import polars as pl
import pytest
from scipy import optimize, stats
from support.derivatives import assert_derivatives_agree, objective_of
from support.kitchener import KITCHENER_COVARIATES
from support.simulation import (
    COVARIATES,
    END,
    START,
    TRUTH,
    Network,
    errors_in_standard_errors,
    leyp_inventory,
)

import mainsight as ms

MODEL = ms.Leyp(covariates=COVARIATES, select=False)


def test_casses_own_predictions(shared):
    folder = shared / "reference" / "casses"
    inventory = ms.read(
        folder / "pipes.csv", folder / "breaks.csv", records=("1987-02-05", "1995-12-31")
    )
    forecast = ms.load_fit(folder / "model.csv", inventory).forecast(years=1).pipes
    expected = pl.read_csv(folder / "expected.csv", separator=";")
    both = expected.join(forecast, left_on="IDT", right_on="pipe_id", maintain_order="left")
    for theirs, ours in (("PBN", "expected_breaks"), ("PBR", "rate_per_km_year")):
        np.testing.assert_allclose(both[ours][:8], both[theirs][:8], rtol=1e-10)
        assert round(both[ours][8], 3) == both[theirs][8]


def test_an_independent_fit_of_kitchener(shared, kitchener):
    reference = json.loads((shared / "reference" / "kitchener_leyp.json").read_text())
    fit = ms.Leyp(covariates=KITCHENER_COVARIATES, select=False).fit(kitchener)
    assert (fit.inventory.pipes.height, fit.inventory.breaks.height) == (
        reference["pipes"],
        reference["breaks"],
    )
    assert fit.log_likelihood == pytest.approx(reference["log_likelihood"], abs=0.01)
    assert fit.parameters == pytest.approx(reference["parameters"], rel=0.005)
    forecast = fit.forecast(years=5)
    dated = forecast.pipes.drop_nulls("installed")  # the reference has no others
    assert dated["expected_breaks"].sum() == pytest.approx(
        reference["expected_breaks_2022_2026"], abs=0.1
    )
    highest = dated.top_k(5, by="expected_breaks").select("pipe_id", "expected_breaks")
    assert dict(highest.rows()) == pytest.approx(reference["highest_expected_breaks"], abs=0.001)


def textbook_log_likelihood(inventory, alpha, delta, intercept, length_effect, ductile_effect):
    """Casses manual, XIII.4, pipe by pipe."""
    dates = {key[0]: part["date"] for key, part in inventory.breaks.group_by("pipe")}
    total = 0.0
    for pipe in inventory.pipes.iter_rows(named=True):
        effects = length_effect * math.log(pipe["length"]) + ductile_effect * (
            pipe["material"] == "DI"
        )
        scale = math.exp(intercept + effects)
        days = [date(2000, 1, 1), date(2019, 12, 31), *dates.get(pipe["id"], [])]
        a, b, *ages = (max(0, (day - pipe["installed"]).days) / 36525 for day in days)
        m, k = len(ages), 1 / alpha
        mu_a, mu_b = (math.exp(alpha * t**delta * scale) for t in (a, b))
        total += m * math.log(alpha) + math.lgamma(k + m) - math.lgamma(k)
        total -= (k + m) * math.log(mu_b - mu_a + 1)
        total += sum(
            math.log(delta * t ** (delta - 1) * scale) + alpha * t**delta * scale for t in ages
        )
    return total


def test_the_fit_is_the_maximum_of_the_textbook_likelihood():
    inventory = leyp_inventory(300, seed=3)
    fit = MODEL.fit(inventory)
    ours = list(fit.parameters.values())
    assert fit.log_likelihood == pytest.approx(textbook_log_likelihood(inventory, *ours), abs=1e-8)
    slope = optimize.approx_fprime(
        ours, lambda point: textbook_log_likelihood(inventory, *point), 1e-7
    )
    assert np.abs(slope).max() < 1e-3


@pytest.mark.parametrize("missing", [[], [2004, 2011]])
@pytest.mark.parametrize(
    "point", [(1.5, 1.4, 0.1, 0.3, -0.2), (0.02, 1.0, -1, 0, 0.5), (40, 2.5, 2.5, 0.2, 0.1)]
)
def test_derivatives_agree_with_finite_differences(point, missing):
    network = Network.draw(500, seed=0)
    inventory = network.inventory(*network.leyp(TRUTH), missing=missing)
    assert_derivatives_agree(
        objective_of(MODEL, inventory), np.array(point, dtype=float), tolerance=1e-5
    )


def test_intervals_cover_the_truth_and_the_future():
    errors, covered = [], []
    for seed in range(200):
        network = Network.draw(2500, seed)
        pipes, days = network.leyp(TRUTH, until=END + 1827)
        fit = MODEL.fit(network.inventory(pipes[days <= END], days[days <= END]))
        errors.append(errors_in_standard_errors(fit, TRUTH))
        total = fit.forecast(years=5).total
        covered.append(total.low <= np.sum(days > END) <= total.high)
    coverage = np.mean(np.abs(errors) < 1.96, axis=0)
    assert np.all((coverage > 0.91) & (coverage < 0.99)), coverage
    assert np.abs(np.mean(errors, axis=0)).max() < 0.25
    assert 0.92 <= np.mean(covered) <= 0.995


def test_years_without_records_do_not_bias_the_fit():
    network = Network.draw(30_000, seed=5)
    fit = MODEL.fit(network.inventory(*network.leyp(TRUTH), missing=["2005..2011"]))
    assert np.abs(errors_in_standard_errors(fit, TRUTH)).max() < 3


def test_alpha_zero_and_delta_one_is_poisson_regression():
    import statsmodels.api as sm

    inventory = leyp_inventory(2000, seed=1)
    fit = ms.Leyp(covariates=COVARIATES, select=False, fixed={"alpha": 0, "delta": 1}).fit(
        inventory
    )
    pipes = inventory.pipes
    exposure = (END - np.maximum(START, pipes["installed"].cast(int).to_numpy())) / 36525
    columns = np.column_stack([np.ones(2000), pipes["length"].log(), pipes["material"] == "DI"])
    theirs = sm.GLM(
        inventory.history().counts, columns, sm.families.Poisson(), exposure=exposure
    ).fit()
    np.testing.assert_allclose(fit.coefficients["estimate"][2:], theirs.params, rtol=1e-6)
    np.testing.assert_allclose(fit.coefficients["std_error"][2:], theirs.bse, rtol=1e-4)
    np.testing.assert_allclose(fit.coefficients["p_value"][2:], theirs.pvalues, rtol=0.02)


def test_likelihood_ratio_tests_compare_with_the_fixed_fit():
    inventory = leyp_inventory(1500, seed=2)
    fit = MODEL.fit(inventory)
    for estimate, null in zip(fit.estimates, (0, 1), strict=False):
        fixed = ms.Leyp(covariates=COVARIATES, select=False, fixed={estimate.name: null}).fit(
            inventory
        )
        statistic = 2 * (fit.log_likelihood - fixed.log_likelihood)
        assert estimate.chi_square == pytest.approx(statistic, abs=1e-6)
        assert estimate.p_value == pytest.approx(stats.chi2.sf(statistic, 1) / 2, rel=1e-4)


def test_without_contagion_the_test_of_alpha_has_its_size():
    fits = [MODEL.fit(leyp_inventory(1500, seed, alpha=0, intercept=-1)) for seed in range(100)]
    alphas = [fit.estimates[0] for fit in fits]
    assert 30 <= sum(each.status == "at its bound" for each in alphas) <= 70
    assert sum(each.p_value < 0.05 for each in alphas) <= 10


def test_selection_gives_up_what_is_not_there_and_says_why():
    not_there = {
        "rand()": "removed",
        "material[DI]": "merged into the reference level",
        "delta": "fixed at 1 (no ageing beyond past breaks)",
    }
    steps = []
    for seed in range(100):
        inventory = leyp_inventory(2000, seed, delta=1.0, **{"material[DI]": 0})
        fit = ms.Leyp(covariates=[*COVARIATES, "rand()"]).fit(inventory)
        steps += fit.selection
        if len(fit.selection) == len(not_there):
            direct = ms.Leyp(covariates=["ln(length)"], select=False, fixed={"delta": 1})
            assert fit.parameters == pytest.approx(direct.fit(inventory).parameters, rel=1e-5)
    assert {step.parameter: step.action for step in steps} == not_there
    assert all(step.p_value >= 0.05 and "p = " in step.reason for step in steps)
    # Each test has a size of 5%, so about 285 of the 300 should go.
    assert 274 <= len(steps) <= 296
    assert "rand()" in ms.Leyp(covariates=COVARIATES, forced=["rand()"]).fit(inventory).parameters


def test_the_simulated_town_has_the_parameters_that_it_states():
    town = ms.simulate(pipes=60_000, seed=4)
    fit = ms.Leyp(select=False).fit(ms.read(town.pipes, town.breaks))
    assert np.abs(errors_in_standard_errors(fit, town.parameters)).max() < 3.3
