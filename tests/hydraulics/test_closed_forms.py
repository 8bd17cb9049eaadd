import math

import numpy as np
import polars as pl
import pytest
from scipy import integrate, optimize, stats
from support.toy_networks import PARALLEL, SERIES, head_loss, inp, unavailability

Q1, Q2 = unavailability(100), unavailability(200)
STEADY = {"total_demand_spread": 0, "nodal_demand_spread": 0, "roughness_spread": 0}


def test_failnet_in_series(study):
    table = pl.DataFrame({"node_id": ["A", "B"], "weight": [9, None], "customers": [10, 30]})
    links, nodes, found = study(SERIES, rate_per_km_year=100, nodes=table)
    assert (links["P1"]["satisfaction"], links["P2"]["satisfaction"]) == pytest.approx((0, 9 / 12))
    chances = np.array([(1 - Q1) * (1 - Q2), Q1 * (1 - Q2), Q2 * (1 - Q1)])
    assert found.summary["global_satisfaction"] == pytest.approx(
        np.average([1, 0, 0.75], weights=chances)
    )
    assert nodes["A"]["satisfaction"] == pytest.approx(np.average([1, 0, 1], weights=chances))
    assert nodes["B"]["satisfaction"] == pytest.approx(np.average([1, 0, 0], weights=chances))
    assert (nodes["A"]["reachability"], nodes["B"]["reachability"]) == pytest.approx(
        (1 - Q1, chances[0])
    )
    assert found.summary["connectivity"] == pytest.approx(chances[0])
    assert found.summary["probability_of_two_or_more_outages"] == pytest.approx(Q1 * Q2)
    assert (links["P1"]["customers_affected"], links["P2"]["customers_affected"]) == (40, 30)
    assert links["P2"]["unsupplied_m3_per_year"] == pytest.approx(200 * 8 * 3.6 * 3)
    assert found.tables["shortfalls"].rows() == [("P1", "A", 0), ("P1", "B", 0), ("P2", "B", 0)]


def test_failnet_in_parallel_where_the_thin_pipe_cannot_cope(study):
    text = inp(
        junctions="A 5 10", reservoirs="R 40", pipes="Wide R A 500 250 100|Thin R A 2000 100 100"
    )
    links, nodes, _ = study(text, minimum_pressure=4, required_pressure=25)
    flow = optimize.brentq(lambda q: 35 - head_loss(q, 2000, 100) - 4 - 21 * (q / 10) ** 2, 0, 10)
    assert (links["Wide"]["satisfaction"], links["Thin"]["satisfaction"]) == pytest.approx(
        (flow / 10, 1), abs=2e-4
    )
    assert (nodes["A"]["reachability"], links["Wide"]["customers_affected"]) == (1, None)


def test_aquarel_in_series(study):
    links, nodes, found = study(SERIES, "aquarel", rate_per_km_year=100)
    assert (nodes["A"]["availability"], nodes["B"]["availability"]) == pytest.approx(
        (1 - Q1, (1 - Q1) * (1 - Q2))
    )
    assert nodes["B"]["time_in_class_4"] == pytest.approx(1 - (1 - Q1) * (1 - Q2))
    assert (nodes["B"]["degraded_per_year"], nodes["B"]["into_class_4_per_year"]) == pytest.approx(
        (300, 300)
    )
    assert found.tables["cut_sets"].select("node_id", "link_1", "order").rows() == [
        ("A", "P1", 1),
        ("B", "P2", 1),
        ("B", "P1", 1),
    ]
    a, b = nodes["A"]["pressure_m"], nodes["B"]["pressure_m"]
    # Equation 5, counting falls of pressure only.
    assert links["P1"]["importance_birnbaum"] == pytest.approx((1 - Q2) * (a + b) + Q2 * a)
    assert links["P2"]["importance_birnbaum"] == pytest.approx((1 - Q1) * b)
    assert links["P2"]["importance_frequency"] == pytest.approx(
        200 * links["P2"]["importance_birnbaum"]
    )
    assert links["P2"]["importance_unavailability"] == pytest.approx(
        Q2 * links["P2"]["importance_birnbaum"]
    )


@pytest.mark.parametrize("pairs", ["exact", "screened"])
def test_aquarel_in_parallel(study, pairs):
    _, nodes, found = study(PARALLEL, "aquarel", rate_per_km_year=100, pairs=pairs)
    assert nodes["A"]["availability"] == pytest.approx(1 - Q1 * Q2)
    assert nodes["A"]["degraded_per_year"] == pytest.approx(Q1 * 200 + Q2 * 100)
    assert found.tables["cut_sets"].select("link_1", "link_2", "class_tanks_full").rows() == [
        ("P1", "P2", 4)
    ]
    assert found.summary["pairs"] == pairs


def test_aquarel_shares_time_between_the_classes(study):
    text = inp(
        junctions="A 0 10", reservoirs="R 40", pipes="P1 R A 1000 250 100|P2 R A 2000 118 100"
    )
    _, nodes, _ = study(text, "aquarel", rate_per_km_year=100)
    assert 10 < 40 - head_loss(10, 2000, 118) < 20
    assert [nodes["A"][f"time_in_class_{n}"] for n in (1, 2, 3, 4)] == pytest.approx(
        [1 - Q1, Q1 * (1 - Q2), 0, Q1 * Q2]
    )
    _, nodes, _ = study(text, "aquarel", rate_per_km_year=100, pressure_classes=(1, 25, 30))
    assert nodes["A"]["time_in_class_3"] == pytest.approx(Q1 * (1 - Q2))


@pytest.mark.parametrize("night", [False, True])
def test_aquarel_with_a_tank_that_a_repair_may_outlast(study, night):
    """It holds 216 m³: 6 hours at 10 l/s.

    If demand halves after 2 hours it lasts 10, which only simulation shows.
    """
    text = inp(
        junctions="A 0 10 day",
        reservoirs="R 60",
        tanks=f"T 40 1 0 2 {math.sqrt(108 * 4 / math.pi)} 0",
        pipes="Main R A 1000 150 100|Riser A T 10 250 100",
        patterns=f"day 1 1 {'0.5 ' * 22 * night}",
    )
    rates = pl.DataFrame({"link_id": ["Main", "Riser"], "failures_per_year": [2.0, 0.0]})
    links, nodes, found = study(text, "aquarel", link_rates=rates, customers=100, hour=0)
    hours = 10 if night else 6
    assert links["Main"]["hours_to_empty"] == pytest.approx(hours, abs=0.01)
    shape = optimize.brentq(
        lambda s: stats.lognorm(s, scale=8 / math.exp(s * s / 2)).ppf(0.99) - 24, 0.01, 2
    )
    repair = stats.lognorm(shape, scale=8 / math.exp(shape**2 / 2))
    dry = integrate.quad(repair.sf, hours, np.inf)[0] / 8
    assert nodes["A"]["time_in_class_4"] == pytest.approx(unavailability(2) * dry, rel=2e-3)
    assert nodes["A"]["degraded_per_year"] == pytest.approx(2 * repair.sf(hours), rel=2e-3)
    assert links["Main"]["satisfaction"] == 1
    assert links["Main"]["unsupplied_m3_per_break"] == pytest.approx(36 * 8 * dry, rel=2e-3)
    assert links["Main"]["customers_affected"] == pytest.approx(100 * dry, rel=2e-3)
    assert found.summary["unsupplied_m3_per_year"] == pytest.approx(2 * 36 * 8 * dry, rel=2e-3)
    assert nodes["A"]["unsupplied_m3_per_year"] == pytest.approx(2 * 36 * 8 * dry, rel=2e-3)
    over_the_day = study(text, "aquarel", link_rates=rates)[0]["Main"]["unsupplied_m3_per_break"]
    assert over_the_day == pytest.approx(36 * 8 * dry * (13 / 24 if night else 1), rel=2e-3)
    assert "Tanks never run dry" in " ".join(study(text, link_rates=rates)[2].summary["notes"])


@pytest.mark.parametrize(
    ("text", "node", "expected"), [(SERIES, "B", (1 - Q1) * (1 - Q2)), (PARALLEL, "A", 1 - Q1 * Q2)]
)
def test_relnet_in_series_and_in_parallel(study, text, node, expected):
    links, nodes, found = study(text, "relnet", rate_per_km_year=100, precision=0.002, **STEADY)
    assert nodes[node]["reliability_std_error"] <= 0.002
    assert nodes[node]["reliability"] == pytest.approx(
        expected, abs=3 * nodes[node]["reliability_std_error"]
    )
    assert (links["P1"]["impact"], links["P2"]["impact"]) == pytest.approx(
        (1, 0.75) if text is SERIES else (0, 0)
    )
    assert found.tables["pressure_distribution"].filter(node_id=node)[
        "probability"
    ].sum() == pytest.approx(1)


def lognormal(spread):
    return stats.lognorm(math.sqrt(math.log1p(spread**2)), scale=1 / math.sqrt(1 + spread**2))


@pytest.mark.parametrize(
    "varied", ["total_demand_spread", "nodal_demand_spread", "roughness_spread"]
)
def test_relnet_over_demand_and_roughness(study, varied):
    """Either factor multiplies the head loss by its own power of 1.852."""
    text = inp(junctions="A 0 10", reservoirs="R 40", pipes="P R A 1500 118 100")
    _, nodes, found = study(text, "relnet", rate_per_km_year=0, **STEADY | {varied: 0.2})
    loss = head_loss(10, 1500, 118)
    expected = lognormal(0.2).cdf((20 / loss) ** (1 / 1.852))
    assert nodes["A"]["reliability"] == pytest.approx(expected, abs=0.03)
    assert nodes["A"]["reliability_std_error"] == pytest.approx(
        math.sqrt(expected * (1 - expected) / found.summary["samples"]), rel=0.1
    )
    assert 0.009 < nodes["A"]["reliability_std_error"] <= 0.01
    assert nodes["A"]["pressure_p95_m"] == pytest.approx(
        40 - loss * lognormal(0.2).ppf(0.05) ** 1.852, abs=0.5
    )


def test_relnet_over_tank_levels_by_zone_and_by_seed(study):
    text = inp(
        junctions="A 0 0.1|B 5 0.3",
        tanks="T 18 5 0 10 5 0",
        pipes="P1 T A 1 300 100|P2 A B 1 300 100",
    )
    zones = pl.DataFrame({"node_id": ["B", "A"], "zone": ["high", "low"]})
    first, again, other = (
        study(text, "relnet", nodes=zones, precision=0.02, seed=seed)[2] for seed in (1, 1, 2)
    )
    assert dict(first.tables["zones"].select("zone", "reliability").iter_rows()) == pytest.approx(
        {"low": 0.8, "high": 0.3}, abs=0.06
    )
    assert first.summary["reliability"] == pytest.approx(0.25 * 0.8 + 0.75 * 0.3, abs=0.05)
    assert (
        first.summary["reliability"] == again.summary["reliability"] != other.summary["reliability"]
    )
    assert not study(text, "relnet", most_samples=20)[2].summary["precision_reached"]


def test_a_break_closes_its_whole_valve_segment(study):
    """A ring. The valves leave B with P2 and P3, and nothing between P1 and the reservoir but one valve."""
    text = inp(
        junctions="A 0 1|B 0 2|C 0 4",
        reservoirs="R 60",
        pipes="P1 R A 1000 250 100|P2 A B 1000 250 100|P3 B C 1000 250 100|P4 C R 1000 250 100",
    )
    valves = pl.DataFrame(
        {"link": ["P1", "P2", "P3", "P4", "P4"], "node": ["R", "A", "C", "C", "R"]}
    )
    assert {link["satisfaction"] for link in study(text)[0].values()} == {1}
    links, nodes, _ = study(text, "aquarel", valves=valves, customers=700)
    assert [links[f"P{n}"]["satisfaction"] for n in (1, 2, 3, 4)] == pytest.approx(
        [6 / 7, 5 / 7, 5 / 7, 1]
    )
    assert (links["P3"]["segment"], links["P3"]["customers_affected"]) == ("P2", pytest.approx(200))
    assert nodes["B"]["interruptions_per_year"] == pytest.approx(2)
    one, two = unavailability(1), unavailability(2)
    assert 1 - nodes["C"]["availability"] == pytest.approx(one * one + one * two, rel=1e-4)
