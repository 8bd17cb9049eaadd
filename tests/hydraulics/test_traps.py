"""Ways in which EPANET gives a wrong answer that looks right."""

import locale
import math
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy import optimize
from support.toy_networks import SERIES, head_loss, inp

import mainsight as ms
from mainsight.hydraulics import operation, toolkit
from mainsight.hydraulics.demands import Needs
from mainsight.hydraulics.network import Network
from mainsight.hydraulics.operation import Moment
from mainsight.hydraulics.solver import Solver
from mainsight.hydraulics.toolkit import Toolkit, read_inp


def solver_of(text):
    with Toolkit(text, "toy") as kit:
        network = Network.of(kit, text, "toy")
    return Solver(
        network, Needs(np.zeros(network.junctions), np.full(network.junctions, 20.0)), Moment()
    )


def closing(solver, *names):
    return solver.solve([solver.network.link_ids.index(name) for name in names])


def test_a_pump_of_constant_power_in_us_units(study):
    text = inp(
        "Units GPM\nAccuracy 1e-7", junctions="A 0 500", reservoirs="R 0", pumps="U R A POWER 20"
    )
    watts, flow = 20 * 745.7, 500 * 3.785412e-3 / 60
    assert study(text)[1]["A"]["pressure_m"] == pytest.approx(watts / (9802 * flow), rel=1e-3)


@pytest.mark.parametrize(
    ("units", "per_litre"),
    [
        ("LPM", 60),
        ("MLD", 0.0864),
        ("CMH", 3.6),
        ("CMD", 86.4),
        ("CMS", 1e-3),
        ("CFS", 0.0353147),
        ("GPM", 15.8503),
        ("MGD", 0.0228245),
        ("IMGD", 0.0190053),
        ("AFD", 0.0700456),
    ],
)
def test_any_units_give_the_same_metres(study, units, per_litre):
    metre, millimetre = (1, 1) if units[:2] in ("LP", "ML", "CM") else (1 / 0.3048, 1 / 25.4)
    text = inp(
        f"Units {units}\nPressure KPA",
        junctions=f"A {5 * metre} {10 * per_litre}",
        reservoirs=f"R {60 * metre}",
        pipes=f"P R A {1000 * metre} {150 * millimetre} 100",
    )
    links, nodes, _ = study(text)
    assert nodes["A"]["pressure_m"] == pytest.approx(55 - head_loss(10, 1000, 150), abs=0.01)
    assert (links["P"]["length_m"], links["P"]["unsupplied_m3_per_break"]) == pytest.approx(
        (1000, 288), rel=1e-3
    )


def test_what_is_cut_off_has_no_water_and_no_pressure_and_gives_none():
    solver = solver_of(
        inp(
            junctions="A 0 1|B 0 2|Well 0 -1|Island 0 0",
            reservoirs="R 60",
            pipes="P1 R A 10 250 100|P2 A B 10 250 100|P3 B Well 10 250 100|P4 A Island 10 250 100",
        )
    )
    found = closing(solver, "P2", "P4")
    assert found.delivered == pytest.approx([0.001, 0, 0, 0], abs=1e-7)
    assert found.pressures == pytest.approx([60, 0, 0, 0], abs=0.01)
    assert found.store_inflows == pytest.approx([-0.001], abs=1e-6)


def test_a_check_valve_closes_comes_back_and_lets_nothing_back():
    solver = solver_of(
        inp(
            junctions="A 0 1|B 0 1",
            reservoirs="Low 30|High 60",
            pipes="Check Low A 10 250 100 0 CV|P A B 10 250 100|Feed High B 10 250 100",
        )
    )
    before = closing(solver, "Feed").pressures
    assert closing(solver, "Check", "Feed").cut_off.all()
    assert closing(solver, "Feed").pressures.tolist() == before.tolist()
    assert closing(solver, "P").pressures == pytest.approx([30, 60], abs=0.01)
    assert solver.intact.store_inflows[0] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    "condition", ["AT TIME 0", "AT CLOCKTIME 12 AM", "IF NODE A BELOW 50", "IF NODE T BELOW 9"]
)
def test_no_control_reopens_a_broken_link(condition):
    solver = solver_of(
        inp(
            junctions="A 0 1",
            reservoirs="R 60",
            tanks="T 20 5 0 10 5 0",
            pipes="Feed R A 10 250 100 0 Closed|Riser T A 1000 100 100",
            controls=f"LINK Feed OPEN {condition}",
        )
    )
    assert closing(solver, "Feed").pressures[0] < 25
    assert closing(solver, "Riser").pressures[0] > 59


def test_a_speed_pattern_restarts_no_pump_and_a_valve_keeps_its_setting():
    solver = solver_of(
        inp(
            junctions="A 0 1|B 0 1|C 0 1",
            reservoirs="R 0|Spare 25",
            pumps="U R A HEAD h PATTERN speed",
            curves="h 10 60",
            patterns="speed 1",
            valves="V A B 200 PRV 30 0",
            pipes="P B C 10 250 100|Back Spare A 1000 50 100 0 CV",
        )
    )
    assert closing(solver, "U").pressures[0] < 25
    assert closing(solver, "V").cut_off.tolist() == [False, True, True]
    after = closing(solver, "P").pressures
    assert (after[0] > 60, after[1]) == (True, pytest.approx(30))


def test_the_order_of_the_states_changes_no_digit(networks):
    solver = solver_of(read_inp(networks / "Richmond.inp"))
    links = range(0, solver.network.links, 3)
    forward = [solver.solve([link]) for link in links]
    backward = [solver.solve([link]) for link in reversed(links)][::-1]
    assert any(each.summits for each in forward)
    assert all(
        np.array_equal(a.pressures, b.pressures) for a, b in zip(forward, backward, strict=True)
    )


# Nothing broken takes 3 trials, and a starved junction more. The pump's warning would hide that.
FEW_TRIALS = inp(
    "Units LPS\nTrials 4\nUnbalanced Continue",
    junctions="A 0 10|Far 0 30",
    reservoirs="R 40|Sump 100",
    pipes="Wide R A 100 300 100|Thin R A 9000 40 100",
    pumps="U Sump Far HEAD h",
    curves="h 10 10",
)


@pytest.mark.parametrize(
    ("method", "column", "options"),
    [
        ("aquarel", "availability", {"pairs": "none"}),
        ("relnet", "reliability", {"most_samples": 200}),
    ],
)
def test_the_other_methods_too_bound_what_does_not_converge(
    study, monkeypatch, method, column, options
):
    """Only the closure of Wide starves A, so without that state A would never be short."""
    solved = study(FEW_TRIALS, method, rate_per_km_year=20, **options)[1]["A"][column]
    assert solved < 0.9995
    monkeypatch.setattr(operation, "PATIENT", {})
    _, nodes, found = study(FEW_TRIALS, method, rate_per_km_year=20, **options)
    assert "Wide" in found.tables["unconverged"]["links"]
    assert solved - 1e-4 < nodes["A"][column] <= solved + 1e-12


def test_a_state_is_tried_again_and_if_it_still_fails_is_listed_and_bounded(study, monkeypatch):
    solved, _, found = study(FEW_TRIALS)
    assert found.summary["unconverged"] == 0
    monkeypatch.setattr(operation, "PATIENT", {})
    links, nodes, found = study(FEW_TRIALS)
    assert found.tables["unconverged"]["links"].to_list()[0] == "Wide"
    assert not links["Wide"]["converged"]
    lost = links["Wide"]["unsupplied_m3_per_break"]
    assert solved["Wide"]["unsupplied_m3_per_break"] < lost == pytest.approx(10 * 3.6 * 16)
    assert nodes["A"]["satisfaction"] < nodes["Far"]["satisfaction"] == 1
    assert "did not converge" in found.summary["warnings"][-1]


def test_too_many_trials_are_seen_behind_a_warning_about_a_pump(monkeypatch):
    """The two controls undo each other, so the flows settle and the status never does."""
    text = inp(
        junctions="A 0 10|Far 0 30",
        reservoirs="R 60|Sump 100",
        pipes="Wide R A 100 300 100|Thin R A 1000 110 100",
        pumps="U Sump Far HEAD h",
        curves="h 10 10",
        controls="LINK Wide CLOSED IF NODE A ABOVE 55|LINK Wide OPEN IF NODE A BELOW 50",
    )
    codes, solve, verdicts = [], toolkit.epanet.EN_runH, []
    monkeypatch.setattr(
        toolkit.epanet, "EN_runH", lambda handle: codes.append(solve(handle)[0]) or codes[-1:]
    )
    with Toolkit(text, "toy") as kit:
        for trials in range(10, 30):
            kit("setoption", toolkit.EN.EN_TRIALS, trials)
            kit("initH", 10)
            verdicts.append(kit.balance())
    assert 4 in codes
    assert not any(verdicts)


def test_each_junction_has_its_own_pressures_even_behind_a_valve(study):
    text = inp(
        junctions="Up 0 0|Low 0 1|A 0 5|B 2 5|C 0 5",
        reservoirs="R 90",
        valves="V Up Low 200 PRV 30 0",
        pipes="P Up R 10 300 100|PA Low A 900 100 100|PB Low B 900 100 100|PC Low C 900 100 100",
    )
    needs = {"Low": (0, 10), "A": (0, 40), "B": (12, 25), "C": (5, 15)}
    table = pl.DataFrame(
        [(n, *p) for n, p in needs.items()],
        schema=["node_id", "minimum_pressure_m", "required_pressure_m"],
        orient="row",
    )
    nodes = study(text, nodes=table)[1]
    assert nodes["Low"]["pressure_m"] == pytest.approx(30, abs=1e-3)

    def spare_head(flow, height, low, high):
        return 30 - height - head_loss(flow, 900, 100) - low - (high - low) * (flow / 5) ** 2

    for node, height in (("A", 0), ("B", 2), ("C", 0)):
        flow = optimize.brentq(spare_head, 0, 20, (height, *needs[node]))
        assert nodes[node]["intact_satisfaction"] == pytest.approx(min(1, flow / 5), abs=2e-4)
    assert [nodes[node]["intact_satisfaction"] < 0.99 for node in "ABC"] == [True, True, False]


@pytest.mark.parametrize("summit", [45, 49, 55])
def test_water_does_not_siphon_over_a_summit(study, summit):
    """Without the high source, the flow is what leaves the summit at zero pressure; above 50 m, none."""
    text = inp(
        junctions=f"Foot 0 0|Top {summit} 0|Slope 35 0|Town 0 10",
        reservoirs="High 80|Low 50",
        pipes="Boost High Foot 10 300 100|Feed Low Foot 1 300 100 0 CV|Up Foot Top 1000 120 100|"
        "Down Top Slope 10 300 100|On Slope Town 10 300 100",
    )
    links, _, found = study(text)
    flow = 10 * (max(0, 50 - summit) / head_loss(10, 1000, 120)) ** (1 / 1.852)
    assert links["Boost"]["satisfaction"] == pytest.approx(flow / 10, abs=1e-3)
    assert (links["Boost"]["elevated_nodes"], found.summary["of_which_bounded_by_closing"]) == (
        1,
        0,
    )
    assert study(text, siphons=True)[0]["Boost"]["satisfaction"] == 1


def test_a_pumps_inlet_and_what_is_always_below_zero_are_no_summits(study):
    text = inp(
        junctions="Odd 40 0|Inlet 9 0|A 0 10",
        reservoirs="R 10",
        pumps="U Inlet A HEAD h",
        curves="h 10 40",
        pipes="P0 R Odd 1 300 100|Wide Odd Inlet 10 300 100|Thin Odd Inlet 300 100 100",
    )
    assert study(text)[0]["Wide"]["satisfaction"] == 1


def test_a_tank_at_its_lowest_gives_nothing_and_a_centimetre_higher_everything():
    solver = solver_of(
        inp(
            "Units GPM",
            junctions="A 0 10|Idle 0 0",
            reservoirs="R 200",
            tanks="T 131.7 9.3 3.1 13.1 20 0",
            pipes="Main R A 10 12 100|Riser T A 10 12 100|Stub A Idle 10 12 100",
        )
    )
    for share, supplied in ((0.0, False), (0.01 / 3.048, True), (0.0, False)):
        solver.load(tanks=share)
        found = closing(solver, "Main")
        assert (found.delivered[0] > 0, found.pressures[1] > 20) == (supplied, supplied)


@pytest.mark.parametrize(("demand", "met"), [(1, 1), (500, 0)])
def test_an_empty_tank_passes_on_what_fills_it_and_no_more(study, demand, met):
    text = inp(
        junctions=f"Inlet 0 0|A 0 {demand}",
        reservoirs="R 60",
        tanks="T 40 1 1 5 10 0",
        pipes="Main R Inlet 1000 150 100|In Inlet T 10 150 100|Out T A 10 500 100",
    )
    links, nodes, _ = study(text)
    assert (nodes["A"]["intact_satisfaction"], links["Main"]["satisfaction"]) == pytest.approx(
        (met, 0), abs=1e-4
    )


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("latin-1"),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode() + b"\x00" * 5000,
        lambda text: text.replace("\n", " ;" + "é" * 2000 + "\r").encode(),
    ],
    ids=["latin-1", "mark", "utf-16", "padding", "long comments"],
)
def test_however_the_text_was_saved(study, saved, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert study(saved(SERIES.replace("P2", "Église")))[0]["Église"][
        "satisfaction"
    ] == pytest.approx(0.25)
    assert [file.name for file in Path().iterdir()] == ["toy.inp"]


def test_a_file_cannot_make_epanet_write_elsewhere(study, tmp_path):
    study(SERIES.replace("[END]", f"Hydraulics SAVE {tmp_path}/a\n[REPORT]\nFile {tmp_path}/b\n"))
    assert [file.name for file in tmp_path.iterdir()] == ["toy.inp"]


def test_opening_a_network_leaves_the_programs_locale_alone(study, monkeypatch):
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    before = locale.setlocale(locale.LC_NUMERIC)
    study(SERIES)
    assert locale.setlocale(locale.LC_NUMERIC) == before


def test_pumps_side_by_side_with_nowhere_to_send_water(networks):
    solver = solver_of(read_inp(networks / "Net6.inp"))
    assert all(closing(solver, link).converged for link in ("LINK-2736", "LINK-1830"))


def test_a_rule_does_not_reopen_the_link_while_the_tank_empties(study):
    text = inp(
        junctions="A 0 10",
        reservoirs="R 60",
        tanks=f"T 40 1 0 2 {math.sqrt(108 * 4 / math.pi)} 0",
        pipes="Main R A 1000 150 100|Riser A T 10 250 100",
        rules="RULE 1|IF TANK T LEVEL BELOW 1|THEN PIPE Main STATUS IS OPEN",
    )
    assert study(text, "aquarel")[0]["Main"]["hours_to_empty"] == pytest.approx(6, abs=0.01)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (
            "P2 A B",
            "P2 A Z",
            r"toy\.inp, line 8: EPANET says 'Error 203: undefined node Z .* reads 'P2 A Z",
        ),
        ("B 0 3", "B 0 three", r"line 3: .*Error 202"),
        ("B 0 3", "B 0 3\nB 1 1", r"line \d: .*Error 215"),
        ("B 0 3", "B 0 3\nLoose 0 1", r"line 4: .*Error 234"),
        ("B 0 3", "B" * 40 + " 0 3", r"line 3: .*Error 252"),
        ("B 0 3", "B" * 400 + " 0 3", r"line 3 is longer"),
        ("[JUNCTIONS]", "id,length", r"not an EPANET input file"),
        ("[RESERVOIRS]\n", "", r"Error 224"),
        ("0 1\nB 0 3", "0 0\nB 0 0", r"No junction .* has both a demand"),
    ],
)
def test_bad_input_gets_epanets_complaint_with_the_line(study, old, new, said):
    with pytest.raises(ms.InputError, match=said):
        study(SERIES.replace(old, new))
