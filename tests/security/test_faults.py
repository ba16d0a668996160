"""Inputs on which a model can break the laws, each with its right answer."""

import time
from dataclasses import replace

import grids
import numpy as np
import pytest
from fleets import FAST, HYDRO, NORDIC, fleet, limits
from grids import solved

import spclib
from spclib.analysis import findings, labels
from spclib.dynamics import _simulator as simulator
from spclib.dynamics.trace import trace
from spclib.security import _simulation as simulation


def with_offer(case, **offer):
    offers = fleet({"A": [0]}, {"g": {}}, fast_reserve=[FAST]).fast_reserve
    return replace(case, fast_reserve=offers.assign(**offer))


def test_a_negligible_dead_band_changes_the_method_aloud_and_the_cost_not_at_all(example, capsys):
    day = example.during(example.times[:24])
    nudged = replace(day, units=day.units.assign(dead_band_hz=1e-9))
    plain, other = solved(day, method="simulation", gap=1e-3), solved(nudged, gap=1e-3)
    assert 'method="simulation", as' in capsys.readouterr().err
    assert other.settings["method"] == "simulation"
    assert other.total_cost == pytest.approx(plain.total_cost, rel=1e-3)
    with pytest.raises(spclib.InputError, match=r"do not cover units.csv \(dead_band_hz\)"):
        spclib.solve(nudged, method="planes")


def test_a_looser_nadir_limit_makes_no_simulated_strict_schedule_dearer(example):
    case = example.during(example.times[:6])
    limits_hz = case.areas["max_nadir_hz"].mask(case.areas.index == "Sjælland", 2.0)
    loose = replace(case, areas=case.areas.assign(max_nadir_hz=limits_hz))
    before, after = (
        solved(one, "bilateral", security="strict", method="simulation") for one in (case, loose)
    )
    assert after.total_cost <= before.total_cost * (1 + 1e-4)


def test_a_megawatt_of_fast_reserve_on_offer_makes_no_strict_schedule_dearer(example):
    hours = example.during(example.times[:2])
    without = solved(hours, security="strict", gap=1e-4)
    offered = solved(with_offer(hours, bus="Syd", max_mw=1.0), security="strict", gap=1e-4)
    assert without.total_cost == pytest.approx(43_071, rel=2e-4)
    assert offered.total_cost <= without.total_cost
    assert labels.caveats([without, offered]) == [labels.MIXED_METHODS]


def row_of_units(count, **unit):
    unit |= {"p_min_mw": 120, "p_max_mw": 350, "inertia_s": 6}
    costs = 35 + 6 * np.arange(count)
    return {f"A{n}": unit | {"energy_cost": c, "reserve_cost": c / 4} for n, c in enumerate(costs)}


AREA = NORDIC | {"incident_mw": 350, "max_nadir_hz": 0.8, "curtailment_cost": 0}


def early_trigger(hold_s):
    offer = FAST | {"max_mw": 200, "trigger_hz": 0.02, "hold_s": hold_s}
    series = {"A": {"wind_mw": 2500}}
    units = row_of_units(30, **HYDRO)
    return fleet({"A": [3600]}, units, areas={"A": AREA}, series=series, fast_reserve=[offer])


def test_an_early_trigger_is_no_dearer_than_no_offer_and_a_long_hold_no_more_work(monkeypatch):
    case = early_trigger(30)
    without = solved(replace(case, fast_reserve=case.fast_reserve[:0]), gap=1e-3)
    assert solved(case, gap=1e-3).total_cost <= without.total_cost <= 206_337
    # A hold of a day would take millions of steps, were the time at rest not skipped.
    run = solved(early_trigger(86_400), gap=1e-3)
    assert run.fast_reserve["held_mw"].item() > 0 and run.total_cost <= without.total_cost
    assert trace(run, 0, area="A", duration_s=40).fast_mw["f"].iloc[-1] > 0


def test_the_time_limit_bounds_the_tightening_too(monkeypatch):
    """The clock jumps by a second with each tangent, and no tangent ever helps."""
    now, take = [time.perf_counter()], simulation.Tangents.take

    def slow(*arguments):
        now[0] += 1
        found = take(*arguments)
        found.weights[:] = 0
        found.weights[:, -1], found.most = -1e-9, 1.0
        return found

    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(simulation.Tangents, "take", slow)
    monkeypatch.setattr(simulation, "MARGIN", 1e-9)
    began = now[0]
    with pytest.raises(spclib.SolveError, match="within time_limit_s = 10"):
        solved(early_trigger(30), time_limit_s=10, gap=0.01)
    assert now[0] - began <= 11


@pytest.mark.parametrize("method", ["planes", "simulation"])
def test_nothing_is_held_downwards_where_no_incident_raises_the_frequency(method):
    """Three dear units at their minimum respond for a cheap one, which is too small to matter."""
    dear = {"p_min_mw": 50, "p_max_mw": 1000, "energy_cost": 100, "must_run": True}
    units = dict.fromkeys("abc", dear) | {"cheap": {"p_max_mw": 60, "offers_reserve": False}}
    case = fleet({"A": [200]}, units, areas={"A": {"incident_mw": 60}})
    run = solved(case, method=method, security="strict")
    assert run.units["output_mw"].tolist() == pytest.approx([50, 50, 50, 50])


def neighbours(other=None, **area):
    areas = {"A": AREA, "B": {"damping_pu": 0, "curtailment_cost": 0} | area}
    units = row_of_units(14, droop=0.04) | ({"B0": {"bus": "B"} | other} if other else {})
    series = {"A": {"wind_mw": 900}}
    return fleet(
        {"A": [2000], "B": 0}, units, areas=areas, series=series, links={"k": {"droop": 0.04}}
    )


@pytest.mark.parametrize("method", ["planes", "simulation"])
def test_an_empty_neighbour_gives_nothing(method, capsys):
    alone = solved(neighbours(), method=method, gap=1e-4)
    for scenario in ("unilateral", "bilateral"):
        run = solved(neighbours(), scenario, method=method, gap=1e-4)
        assert run.total_cost == pytest.approx(alone.total_cost, rel=1e-4)
        assert not run.links[["supports_to", "reserve_to_mw"]].any(axis=None)
        assert "give it an external part" in capsys.readouterr().err
    # The audit would find support from nowhere, and an infinite nadir is not secure.
    helped = replace(
        run, links=run.links.assign(supports_to=1, supports_from=1, reserve_to_mw=50.0)
    )
    assert "B, incident in A" in set(spclib.audit(helped)["where"])
    assert not spclib.replay(helped).set_index("area").at["B", "secure"]


@pytest.mark.parametrize("method", ["planes", "simulation"])
def test_a_neighbour_without_an_incident_holds_what_it_gives(method):
    plant = {"p_max_mw": 3000, "energy_cost": 500, "reserve_cost": 0.1}
    run = solved(neighbours(plant), "unilateral", method=method, gap=1e-4)
    given_mw = run.links["reserve_to_mw"].item()
    assert 0 < 0.5 * given_mw < run.wide("units", "reserve_mw")["B0"].item() <= 1.5 * given_mw


def test_an_external_part_is_a_strong_neighbour():
    case = neighbours(external_inertia_gws=1000, external_response_mw_per_hz=10_000)
    assert solved(case, "bilateral", gap=1e-4).total_cost < 0.99 * solved(case, gap=1e-4).total_cost


def test_an_incident_smaller_than_a_pole_leaves_a_case_solvable():
    units = {name: {"bus": name, "p_max_mw": 1000} for name in "AB"}
    areas = {name: {"incident_mw": 50} for name in "AB"}
    run = solved(fleet({"A": [100], "B": 100}, units, areas=areas, links={"L": {}}))
    assert run.units["reserve_mw"].tolist() == pytest.approx([250, 250])  # by (22c)


@pytest.mark.parametrize("method", ["planes", "simulation"])
def test_a_station_has_the_inertia_of_the_machines_that_can_run(method):
    wind = {"commitment": "linear", "p_max_mw": 5000, "inertia_s": 4, "offers_reserve": False}
    units = {"wind": wind | {"energy_cost": 0}}
    units |= {name: {"p_max_mw": 500, "no_load_cost": 100} for name in "abc"}
    available = limits("unit", "wind", [0], most=100)
    area = {"incident_mw": 100, "max_nadir_hz": 2}
    run = solved(
        fleet({"A": [300]}, units, areas={"A": area}, availability=available), method=method
    )
    # The RoCoF limit needs 4,000 MWs. The station has 400, and each unit 2,500.
    assert run.areas["inertia_pu"].item() == pytest.approx(2 * (400 + 2 * 2500) / 1000)


def test_a_store_whose_inertia_does_not_count_is_named(capsys):
    store = {"battery": {"inertia_s": 5}}
    solved(
        fleet(
            {"A": [300]}, {"g": {"p_max_mw": 1000}}, areas={"A": {"incident_mw": 50}}, storage=store
        )
    )
    assert "the inertia_s of battery does not count" in capsys.readouterr().err


def test_no_lim_is_a_relaxation_under_simulation():
    """Fast reserve and damping let a secure schedule hold less than the incident on its units."""
    case = early_trigger(30)
    case.areas["max_nadir_hz"] = 3.0
    free, secure = (solved(case, scenario, gap=1e-5) for scenario in ("no_lim", "no_spc"))
    assert free.units["reserve_mw"].sum() == pytest.approx(350 - 2 * 1000 * 0.5 / 50)
    assert free.total_cost <= secure.total_cost
    assert "every secure schedule" in findings.baseline(free)


def creeping(damping_pu):
    units = {
        "lost": {"output_mw": 100, "responds": 0},
        "rest": {"output_mw": 940, "inertia_s": 50.0},
    }
    return grids.schedule({"A": {"damping_pu": damping_pu}}, units)


def test_a_trace_runs_to_its_nadir_or_says_that_it_has_not():
    # 40 MW stay uncovered, and the frequency creeps towards 4 Hz with M/D = 200 s.
    whole, short = (trace(creeping(0.5), 0, unit="lost", duration_s=s).peaks for s in (None, 30))
    assert (
        whole.at["A", "nadir_hz"] == pytest.approx(4, rel=1e-4) and whole.at["A", "reaches_nadir"]
    )
    assert short.at["A", "nadir_hz"] < 1 and not short.at["A", "reaches_nadir"]
    assert trace(creeping(0.0), 0, unit="lost").unfinished == ("A",)


@pytest.mark.parametrize("security", ["paper", "strict"])
def test_the_audit_catches_a_fault_in_the_simulator(security, monkeypatch):
    real = simulator._contiguous
    monkeypatch.setattr(simulator, "_contiguous", lambda s: real(s._replace(water_s=0 * s.water_s)))
    run = spclib.solve(early_trigger(30), "no_spc", security=security, gap=0.01, progress=False)
    assert set(spclib.audit(run)["check"]) == {"simulator"}
