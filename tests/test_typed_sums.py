import pytest

import mainsight as ms
from mainsight.settings.plan import PlanSettings


def settings(**given):
    return PlanSettings.of({"length_km": 1, "cost_per_m": 1, **given})


@pytest.mark.parametrize(
    ("meant", "spellings"),
    [
        (5e6, ["5,000,000", "5 000 000", "5\u202f000\u202f000", "5.000.000", "5'000'000", "5M"]),
        (5e6, ["$5m", "5 million", "5 000 000 €", "5,000,000.00", "5.000.000,00", "5,000k"]),
        (2.5e6, ["2,5M", "2.5M", "2.500M"]),
        (250_000, ["250k", "250 K", "250,000"]),
        (5e6, [5_000_000, "5000000", "5e6", "5000000.0", "5_000_000"]),  # as release 1 read them
        (1.5, ["1.500", 1.5]),
    ],
)
def test_sums_are_read_as_people_type_them(meant, spellings):
    for typed in spellings:
        assert settings(budget=typed).budget == (meant,), typed
        assert settings(job_cost=typed).job_cost == meant, typed
        assert float(settings(cost_per_m=typed).cost_per_m) == meant, typed


@pytest.mark.parametrize(
    "typed", ["five", "5MM", "5,00,0", "1,250M", "-5M", "5 00", "M", "1,000 000", "5M5", "nan"]
)
def test_what_is_not_surely_a_sum_is_refused(typed):
    with pytest.raises(ms.InputError, match="budget"):
        settings(budget=typed)


def test_a_price_may_still_be_an_expression():
    for typed in ("150 + 1.5 * diameter", "max(1,500)", "2 * k"):
        assert settings(cost_per_m=typed).cost_per_m == typed
