import builtins

import numpy as np
import polars as pl
import pytest
from support.simulation import CENTURY, END, RECORDS, START, TRUTH, Network

import mainsight as ms
from mainsight.evaluation.lift import Lift, Ranking
from mainsight.models.corrected.features import Observer

LATER = END + 1827


def town(kind, size, seed):
    """An inventory with places, each pipe's true expected breaks in the next five years, and its actual."""
    network = Network.draw(size, seed)
    x, y = network.random.uniform(1000, 9000, (2, size))
    truth = TRUTH | ({} if kind == "leyp" else {"alpha": 0, "intercept": -1.3})
    scale, alpha, delta = network.scale(truth), truth["alpha"], truth["delta"]
    if kind == "cluster":
        scale = scale * np.where(np.hypot(x - 3500, y - 6000) < 1300, 4, 0.7)
    drift = -0.03 if kind == "drift" else 0

    def plain(pipes, age, seen):
        return (1 + alpha * seen) * delta * age ** (delta - 1) * scale[pipes]

    def intensity(pipes, age, seen):
        years = np.maximum(0, network.installed[pipes] + age * CENTURY - START) / 365.25
        return plain(pipes, age, seen) * np.exp(drift * years)

    pipes, days = network.thin(intensity, plain, until=LATER)
    a, b, d = (
        scale * (np.maximum(0, day - network.installed) / CENTURY) ** delta
        for day in (START, END, LATER)
    )
    seen = np.bincount(pipes[(days >= START) & (days <= END)], minlength=size)
    expected = (d - b) * np.exp(drift * 22.5)
    if alpha:
        mu_a, mu_b, mu_d = np.exp(alpha * np.array([a, b, d]))
        expected = (1 / alpha + seen) * (mu_d - mu_b) / (mu_b - mu_a + 1)
    table, breaks = network.frames(pipes[days <= END], days[days <= END])
    table = table.with_columns(x=x, y=y, district=(x // 1000 * 10 + y // 1000))
    return (
        ms.read(table, breaks, records=RECORDS),
        expected,
        np.bincount(pipes[days > END], minlength=size),
    )


def in_file_order(forecast):
    return forecast.pipes.sort("source_row")["expected_breaks"].to_numpy()


def area(inventory, scores, breaks):
    return Lift.along(Ranking.by(scores / inventory.lengths), inventory.lengths, breaks).area


SHARP_EDGE = pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="a smooth surface blurs a hot spot's sharp edge, and falls 0.009 short of the truth",
)


@pytest.mark.parametrize("kind", ["leyp", "nhpp", pytest.param("cluster", marks=SHARP_EDGE)])
def test_it_comes_close_to_the_true_model(kind):
    inventory, expected, actual = town(kind, 20_000, 0)
    forecast = ms.Auto().fit(inventory).forecast(years=5)
    ours, best = area(inventory, in_file_order(forecast), actual), area(inventory, expected, actual)
    assert ours >= best - 0.005
    assert forecast.total.expected == pytest.approx(actual.sum(), rel=0.1)


def test_it_finds_nearly_all_that_a_hot_spot_adds():
    inventory, expected, actual = town("cluster", 20_000, 0)
    ours, blind = (in_file_order(m.fit(inventory).forecast()) for m in (ms.Auto(), ms.Nhpp()))
    assert ours.sum() == pytest.approx(actual.sum(), rel=0.1)
    ours, blind, best = (area(inventory, each, actual) for each in (ours, blind, expected))
    assert ours - blind > 0.85 * (best - blind)


def test_a_drift_is_not_taken_for_ageing():
    inventory, expected, _ = town("drift", 20_000, 1)
    assert ms.Leyp().fit(inventory).forecast().total.expected > 1.3 * expected.sum()
    assert ms.Auto().fit(inventory).forecast().total.expected == pytest.approx(
        expected.sum(), rel=0.1
    )


def test_zones_stand_in_for_geometry_and_reasons_are_given():
    inventory, _, actual = town("cluster", 8000, 2)
    bare = ms.read(
        inventory.pipes.drop("x", "y", "source_row").rename({"district": "square"}),
        inventory.breaks.select("pipe", "date"),
        records=RECORDS,
    )
    blind, zoned = (ms.Auto(zone=zone).fit(bare).forecast() for zone in (None, "square"))
    assert (
        area(bare, in_file_order(zoned), actual) > area(bare, in_file_order(blind), actual) + 0.02
    )
    worst = zoned.pipes.head(50)
    assert (
        worst["reasons"]
        .str.contains(r"neighbours break [2-9]\.\d times as often as expected")
        .mean()
        > 0.8
    )
    own = blind.pipes.with_columns(
        said=pl.col("reasons").str.extract(r"(\d+) breaks since").cast(int)
    ).drop_nulls("said")
    assert own.height > 50
    assert own["said"].to_list() == own["observed_breaks"].to_list()
    assert "ductile iron" in blind.pipes["reasons"][-1]


def test_derived_covariates_know_nothing_of_later_breaks():
    inventory, *_ = town("cluster", 3000, 3)
    base, cutoff = ms.Frailty().fit(inventory), inventory.until(2010).records.end
    earlier = ms.Frailty.restore(base.to_dict(), inventory.until(2010))
    known = inventory.observed_by(cutoff)
    whole, cut = (
        Observer(base, "district").features(inventory.history(cutoff)),
        Observer(earlier, "district").features(earlier.history),
    )
    assert len(cut) == 19
    for name, values in cut.items():
        np.testing.assert_allclose(whole[name][known], values, atol=2e-4, err_msg=name)


@pytest.mark.parametrize(
    ("kind", "place"), [(ms.Auto, "space, near"), (ms.Boosted, "neighbours: block")]
)
def test_places_survive_saving_and_the_order_of_rows(kind, place, tmp_path):
    inventory, *_ = town("cluster", 4000, 4)
    fit = kind().fit(inventory)
    fit.save(tmp_path / "model.json")
    assert place in (tmp_path / "model.json").read_text()
    np.testing.assert_allclose(
        in_file_order(ms.load_fit(tmp_path / "model.json", inventory).forecast()),
        in_file_order(fit.forecast()),
    )
    backwards = ms.read(
        inventory.pipes.drop("source_row").reverse(),
        inventory.breaks.select("pipe", "date"),
        records=RECORDS,
    )
    np.testing.assert_allclose(
        in_file_order(kind().fit(backwards).forecast())[::-1],
        in_file_order(fit.forecast()),
        rtol=1e-5,
    )


@pytest.mark.parametrize("breaks", [1, 5, 12, 60, 150])
def test_few_breaks(breaks):
    small = ms.simulate(pipes=3000, seed=1)
    fit = ms.Auto().fit(
        ms.read(small.pipes, small.breaks.sample(breaks, seed=0), records=small.records)
    )
    assert ("ranking-from-experience" in [each.code for each in fit.notes]) == (breaks < 10)
    assert 0.5 < fit.forecast(years=25).total.expected / breaks < 3


@pytest.mark.parametrize("first_year", [2024, 2023, 2021])
def test_short_records(first_year):
    large = ms.simulate(pipes=30_000, seed=1)
    inventory = ms.read(large.pipes, large.breaks, records=(first_year, 2024))
    last_year = large.breaks.filter(pl.col("date").dt.year() == 2024).height
    assert ms.Auto().fit(inventory).forecast(years=1).total.expected == pytest.approx(
        last_year, rel=0.2
    )


def test_intervals_cover_totals_when_years_differ():
    covered = []
    for seed in range(40):
        network = Network.draw(4000, seed)
        pipes, days = network.leyp(TRUTH | {"alpha": 0, "intercept": -1.0}, until=LATER)
        kept = network.random.random(len(days)) < network.random.uniform(0.4, 1, 200)[days // 365]
        pipes, days = pipes[kept], days[kept]
        inventory = network.inventory(pipes[days <= END], days[days <= END])
        total = ms.Auto(covariates=["ln(length)"]).fit(inventory).forecast(years=5).total
        covered.append(total.low <= np.sum(days > END) <= total.high)
    assert sum(covered) >= 35


def test_it_needs_no_openmp(monkeypatch):
    real_import = builtins.__import__

    def no_openmp(name, *arguments, **keywords):
        if name == "lightgbm":
            raise OSError("libomp.dylib not found")
        return real_import(name, *arguments, **keywords)

    inventory, *_ = town("cluster", 4000, 4)
    monkeypatch.setattr(builtins, "__import__", no_openmp)
    assert ms.Auto().fit(inventory).choice == "hierarchical"
    with pytest.raises(ms.FitError, match="Install libomp"):
        ms.Boosted().fit(inventory)
