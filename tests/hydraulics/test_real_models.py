"""What utilities' own models have in them, against EPANET 2.2 or a closed form."""

import numpy as np
import polars as pl
import pytest
from scipy.optimize import brentq
from support import wntr_reference
from support.toy_networks import head_loss, inp

import mainsight as ms
from mainsight.hydraulics.solver import Solver

LOST = "unsupplied_m3_per_break"
LITRE = 3.6 * 8
"""The m³ that a litre a second comes to in the repair of a small pipe."""
LINE = {
    "junctions": "A 10 5|B 10 5",
    "reservoirs": "R 60",
    "pipes": "P1 R A 500 200 120|P2 A B 500 150 120",
}
STANDBY = LINE | {
    "reservoirs": "R 60|R2 60",
    "pipes": LINE["pipes"] + "|P3 R2 B 100 200 120 0 Closed",
}


def codes(found, kind="warnings"):
    return [each.code for each in found.summary[kind]]


def test_the_only_feed_of_a_ring_loses_everything(study):
    text = inp(
        "Units CMH\nAccuracy 0.00001",
        junctions="A 30 300|B 30 300|C 30 300|D 30 300|E 30 50",
        reservoirs="R 100",
        pipes="Feed R A 100 1000 130|P0 A B 1400 1000 130|P1 B C 300 1000 130|"
        "P2 C D 300 1000 130|P3 D A 500 1000 130|Other R E 100 200 130",
    )
    feed = study(text)[0]["Feed"]
    assert (feed["converged"], feed[LOST]) == (True, pytest.approx(1200 * 24))


PUMPED = {"junctions": "A 10 0|B 50 10", "reservoirs": "R 10", "pipes": "P A B 100 300 120"}
AS_IN_2_2 = {
    "kilowatts": inp("Units LPS", **PUMPED, pumps="U R A POWER 5"),
    "version 1 power": inp("Units LPS", **PUMPED, pumps="U R A 5"),
    "version 1 point": inp("Units LPS", **PUMPED, pumps="U R A 50 12"),
    "version 1 curve": inp("Units LPS", **PUMPED, pumps="U R A 70 55 8 20 16"),
    "stalling pump": inp(
        "Units GPM",
        junctions="S 100 0|A 100 0|B 100 0|C 150 20",
        reservoirs="R 110",
        tanks="T 400 5 0 10 30 0",
        pipes="P0 R S 100 6 130|P1 B C 2000 6 130|P2 C T 5000 1 130",
        pumps="U S A POWER 5",
        valves="V A B 6 PRV 60 0",
    ),
    "well": inp(
        junctions="W 10 -12|A 10 5|B 10 5",
        tanks="T 40 2 0 4 10 0",
        pipes="P0 W A 100 200 120 0 CV|P1 A B 500 200 120|P2 B T 3000 80 120",
    ),
}


@pytest.mark.parametrize("kind", AS_IN_2_2)
def test_pressures_are_those_of_epanet_2_2(study, tmp_path, kind):
    nodes = study(AS_IN_2_2[kind])[1]
    expected = wntr_reference.pressures(AS_IN_2_2[kind], nodes, tmp_path)
    assert [node["pressure_m"] for node in nodes.values()] == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize(
    ("written", "encoding"),
    [
        ("Node\xa0A", "cp1252"),
        ("Node\xa0A", "utf-8"),
        ('"Node A"', "ascii"),
        ("Колодец_Северный_12", "cp1251"),
        ("é_è_" * 7, "cp1252"),
    ],
)
def test_ids_come_back_as_written(tmp_path, written, encoding):
    text = inp(**LINE).replace(" A ", f" {written} ").replace("\nA ", f"\n{written} ")
    (tmp_path / "n.inp").write_bytes(text.replace("P1", written).encode(encoding))
    own = written.strip('"')
    # A pressure of its own makes the solver refer to the junction by name.
    needs = pl.DataFrame({"node_id": [own], "required_pressure_m": [15.0]})
    found = ms.reliability(tmp_path / "n.inp", nodes=needs, workers=1)
    assert set(found.nodes["node_id"]) == {own, "B"}
    assert found.links.select("link_id", LOST).row(0) == (own, pytest.approx(10 * LITRE))


def test_a_long_line_of_factors_is_read_to_its_end(study):
    factors = np.linspace(0.5, 2, 168)
    pattern = "1 " + " ".join(f"{each:.6f}" for each in factors)
    links = study(inp(**LINE, patterns=pattern), hour=100)[0]
    assert links["P2"][LOST] == pytest.approx(5 * factors[100] * LITRE)


def test_emitters_are_the_demand_where_there_is_no_other(study):
    text = inp(junctions="A 10 0", reservoirs="R 60", pipes="P R A 500 80 100", emitters="A 1")
    flow = brentq(lambda q: q**2 + head_loss(q, 500, 80) - 50, 0, 10)
    assert study(text)[0]["P"][LOST] == pytest.approx(flow * LITRE, rel=1e-3)


def test_an_island_is_named_first_and_charged_to_no_break(study):
    island = {
        "junctions": "A 10 5|B 10 5|C 10 1|D 10 1",
        "pipes": LINE["pipes"] + "|P3 C D 9 99 99",
    }
    links, _, found = study(inp(**LINE | island, times="Duration 24"))
    assert [links[each][LOST] / LITRE for each in ("P1", "P2", "P3")] == pytest.approx([10, 5, 0])
    assert codes(found)[0] == "junctions-cut-off"
    assert "'C'" in found.summary["warnings"][0]


@pytest.mark.parametrize("required", [20, 40])
def test_the_files_own_exponent_and_minimum(study, required):
    own = (
        "Units LPS\nDemand Model PDA\nMinimum Pressure 4\nRequired Pressure 20\nPressure Exponent 1"
    )
    text = inp(own, junctions="A 10 10", reservoirs="R 20", pipes="P R A 1 900 120")
    found = study(text, required_pressure=None if required == 20 else required)[2]
    assert found.summary["intact_satisfaction"] == pytest.approx(6 / (required - 4), rel=1e-3)
    assert "too high" in found.summary["warnings"][0]


def test_no_pump_draws_below_a_vacuum(study):
    text = inp(
        junctions="A 10 0|B 10 20",
        reservoirs="R 15",
        pipes="Big R A 1000 250 100|Small R A 1000 100 100",
        pumps="U A B HEAD K",
        curves="K 30 80",
    )
    most = brentq(lambda q: head_loss(q, 1000, 100) - 15, 0, 20)
    assert study(text)[0]["Big"]["satisfaction"] == pytest.approx(most / 20, rel=2e-3)


@pytest.mark.parametrize("condition", ["JUNCTION B PRESSURE BELOW 20", "LINK P1 FLOW BELOW 1"])
def test_a_rule_opens_the_standby_feed(study, condition):
    thin = STANDBY | {"pipes": STANDBY["pipes"].replace("100 200 120", "1000 80 100")}
    links = study(inp(**thin, rules=f"RULE 1|IF {condition}|THEN PIPE P3 STATUS IS OPEN"))[0]
    opened = inp(**thin).replace("0 Closed", "")
    expected = study(opened)[0]["P1"][LOST]
    assert 0 < expected < 5 * LITRE
    assert links["P1"][LOST] == pytest.approx(expected, rel=1e-3)


def test_a_rule_that_does_not_fire_leaves_the_feed_shut(study):
    rule = "RULE 1|IF SYSTEM TIME >= 6|AND JUNCTION B PRESSURE BELOW 20|THEN PIPE P3 STATUS IS OPEN"
    text = inp(**STANDBY, rules=rule)
    assert study(text, hour=2)[0]["P1"][LOST] == pytest.approx(10 * LITRE)
    assert study(text, hour=7)[0]["P1"][LOST] == 0


def test_rules_that_never_settle_are_named(study):
    rule = "RULE 1|IF NODE B PRESSURE BELOW 20|THEN PIPE P3 STATUS IS OPEN|ELSE PIPE P3 STATUS IS CLOSED"
    links, _, found = study(inp(**STANDBY, rules=rule))
    assert links["P1"][LOST] == pytest.approx(10 * LITRE)
    assert "rules-never-settle" in codes(found)


def test_customers_without_night_demand_count_and_the_worst_hour_is_given(study):
    factors = [0] * 6 + [1] * 11 + [3] + [1] * 6
    school = {"junctions": "A 10 5|B 10 5 day", "patterns": "day " + " ".join(map(str, factors))}
    nodes = pl.DataFrame({"node_id": ["A", "B"], "customers": [100, 400]})
    links, _, found = study(inp(**LINE | school), nodes=nodes)
    assert links["P2"][LOST] == pytest.approx(5 * np.mean(factors) * LITRE)
    assert links["P2"]["customers_affected"] == 400
    assert links["P2"]["worst_hour"] == found.summary["worst_hour"] == 17
    assert links["P2"]["worst_hour_unsupplied_m3_per_hour"] == pytest.approx(15 * 3.6)
    assert study(inp(**LINE | school), nodes=nodes, hour=0)[0]["P2"]["customers_affected"] == 400


def test_a_plan_names_the_closures_that_are_only_bounded(study, monkeypatch):
    solved = Solver._solved

    def failing(self, closed, *rest, **named):
        found = solved(self, closed, *rest, **named)
        return found.__class__(**vars(found) | {"converged": 1 not in closed})

    monkeypatch.setattr(Solver, "_solved", failing)
    ring = LINE | {"pipes": LINE["pipes"] + "|P3 R B 5000 100 120"}
    forecast = pl.DataFrame(
        {
            "pipe_id": ["P1", "P2", "P3"],
            "length_m": 500.0,
            "expected_breaks": 1.0,
            "horizon_years": 5.0,
        }
    )
    links, _, found = study(inp(**ring), forecast=forecast)
    assert links["P2"][LOST] == pytest.approx(5 * LITRE)
    options = {"unsupplied_cost": 10, "budget": 50_000, "cost_per_m": 100, "group_by": "pipe"}
    consequences = found.tables["pipe_consequences"]
    assert "consequences-bounded" in codes(ms.plan(forecast, consequences=consequences, **options))
    blank = consequences.with_columns(pl.when("converged").then(LOST)).drop("converged")
    plan = ms.plan(forecast, consequences=blank, **options)
    assert "got the largest" in " ".join(plan.summary["warnings"])
