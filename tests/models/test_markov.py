import numpy as np
import pytest
from scipy.integrate import quad
from support.simulation import END, Network

import mainsight as ms
from mainsight.models.markov.grades import Grades, Rehabilitation, yearly_rates

NO_RENEWAL = Rehabilitation()


def weibull_exponential(t, scale, power, later):
    whole = np.exp(-((scale * t) ** power))
    return whole * power * scale**power * t ** (power - 1) + (1 - whole) * later


def weibull_two_exponentials(t, scale, power, second, third):
    def density(u):
        return power * scale * (scale * u) ** (power - 1) * np.exp(-((scale * u) ** power))

    in_third = quad(lambda u: density(u) * (1 - np.exp(-second * (t - u))), 0, t)[0]
    return weibull_exponential(t, scale, power, second) + in_third * (third - second)


def four_exponentials(t, a, b, c, d):
    first = np.exp(-a * t)
    second = a / (b - a) * (first - np.exp(-b * t))
    third = (
        a
        * b
        * sum(np.exp(-x * t) / ((y - x) * (z - x)) for x, y, z in ((a, b, c), (b, a, c), (c, a, b)))
    )
    return second * b + third * c + (1 - first - second - third) * d


@pytest.mark.parametrize(
    ("name", "published", "values"),
    [
        ("MCG_WE", weibull_exponential, [0.02, 2.5, 0.3]),
        ("MCG_W2E", weibull_two_exponentials, [0.03, 2.0, 0.08, 0.5]),
        ("MCG_4E", four_exponentials, [0.03, 0.05, 0.12, 0.6]),
    ],
)
def test_the_published_formulas(name, published, values):
    ours = yearly_rates(Grades.named(name), np.array(values), 90, NO_RENEWAL)
    theirs = [quad(published, age, age + 1, tuple(values))[0] for age in (5, 30, 80)]
    np.testing.assert_allclose(ours[[5, 30, 80]], theirs, rtol=1e-3)


def test_equal_rates_are_safe():
    equal = yearly_rates(Grades.named("4E"), np.array([0.05, 0.05, 0.05, 0.6]), 60, NO_RENEWAL)
    assert equal[40] == pytest.approx(
        four_exponentials(40.5, 0.05, 0.05001, 0.04999, 0.6), rel=1e-4
    )


def graded_town(size, seed, renewed=0.0):
    """Each pipe leaves a Weibull grade, with a break, for one of 0.6 breaks per km and year.

    Ductile has half.
    """
    network = Network.draw(size, seed)
    random, ages = network.random, (END - network.installed) / 365.25
    ratio = np.where(network.ductile, 0.5, 1) * network.length / 1000
    turned = random.weibull(3, size) / 0.025

    def intensity(pipes, age, _):
        years, share = 100 * age, 1 - (1 - renewed) ** np.maximum(0, 100 * age - 30)
        if renewed:  # the cohort's rate once a share has been taken from its last grade
            return (
                100
                * ratio[pipes]
                * (weibull_exponential(years, 0.025, 3, 0.6) - 0.6 * share)
                / (1 - share)
            )
        return 100 * ratio[pipes] * np.where(years < turned[pipes], 3 * 0.025**3 * years**2, 0.6)

    assert ages.max() < 90
    return network.inventory(*network.thin(intensity, lambda pipes, *_: 100 * ratio[pipes] * 0.7))


@pytest.mark.parametrize("renewed", [0.0, 0.01])
def test_the_joint_fit_recovers_the_grades_and_the_ratio(renewed):
    model = ms.Markov(grades="WE", rehabilitation_rate=renewed, rehabilitation_age=30)
    fit = model.fit(graded_town(40_000, 0, renewed))
    truth = {"lambda1": 0.025, "p": 3, "lambda2": 0.6, "material[DI]": np.log(0.5)}
    assert fit.parameters == pytest.approx(truth, rel=0.06)


def test_cross_validation_and_renewal():
    fit = ms.Markov(grades="WE").fit(graded_town(20_000, 1))
    checks = fit.cross_validation()
    assert checks.height == 6
    assert checks["predicted_over_actual"].to_numpy() == pytest.approx(1, abs=0.08)
    futures = {
        rule: fit.renewal(rule)["expected_breaks"] for rule in ("none", "random", "oldest", "worst")
    }
    assert futures["none"][:5].sum() == pytest.approx(
        fit.forecast(years=5).total.expected, rel=0.002
    )
    assert (
        futures["none"][-1] > futures["random"][-1] > futures["oldest"][-1] > futures["worst"][-1]
    )
    # New pipes hardly break in their first years.
    assert futures["random"][5] / futures["none"][5] == pytest.approx(0.99**5, rel=0.001)
