"""Stored water, hourly minimums and outages, on cases small enough to solve by hand."""

import pytest
from fleets import fleet, limits
from grids import solved

import spclib
from spclib.case.folder import save_case
from spclib.errors import SolveError
from spclib.run import infeasible

DAM = {"power_mw": 100, "energy_mwh": 1000, "charge_mw": 0, "initial_mwh": 500, "final_mwh": 0}


def river(hours, inflow_mw=0.0, dam=None, **more):
    inflows = [{"hour": h, "storage": "dam", "inflow_mw": inflow_mw} for h in range(hours)]
    units = {"g": {"energy_cost": 30}}
    storage = {"dam": DAM | (dam or {})}
    return fleet({"A": [50] * hours}, units, storage=storage, inflows=inflows, **more)


def test_a_reservoir_spills_only_when_it_is_full():
    run = solved(river(4, inflow_mw=250), window_h=2)
    assert run.storage["level_mwh"].tolist() == pytest.approx([700, 900, 1000, 1000])
    assert run.storage["spill_mw"].tolist() == pytest.approx([0, 0, 100, 200])


@pytest.mark.parametrize(("end_value", "last_mwh"), [(29, 400), (31, 500)])
def test_water_is_kept_where_it_is_worth_more_than_the_fuel(end_value, last_mwh):
    run = solved(river(2, dam={"end_value": end_value}), window_h=1)
    assert run.storage["level_mwh"].iloc[-1] == pytest.approx(last_mwh)


def test_windows_share_the_water_on_the_way_to_a_target(tmp_path, assert_same):
    case = river(4, storage_targets=[{"hour": 3, "storage": "dam", "level_mwh": 420}])
    run = solved(case, window_h=1)
    assert run.storage["level_mwh"].tolist() == pytest.approx([480, 460, 440, 420])
    save_case(case, tmp_path / "case")
    assert_same(spclib.load_case(tmp_path / "case"), case)
    run.case.storage_targets["level_mwh"] = 430.0
    assert spclib.audit(run)["excess"].tolist() == pytest.approx([10])


def test_a_minimum_of_one_hour_holds_only_while_the_unit_is_on():
    hours = [{"hour": 1, "kind": "unit", "name": "g", "min_on_mw": 60}]
    units = {"g": {"p_min_mw": 10}, "h": {"energy_cost": 50}}
    run = solved(fleet({"A": [40, 40]}, units, availability=hours))
    assert run.total_cost == pytest.approx(40 * 10 + 40 * 50)


@pytest.mark.filterwarnings("error::RuntimeWarning")  # the unit's bounds have no width
def test_an_outage_within_the_first_minimum_up_time_names_the_unit(monkeypatch):
    units = {"g": {"p_min_mw": 40, "min_up_h": 5, "initial_on_h": 1}, "h": {"energy_cost": 50}}
    case = fleet({"A": [60] * 4}, units, availability=limits("unit", "g", [2], most=0))
    message = "infeasible. Unit g would have to be on, but is out of service at 2020-01-01 02:00"
    with pytest.raises(SolveError, match=message):
        solved(case, "no_lim")

    def fail(*_):
        raise SolveError("HiGHS ended with 'Unknown'")

    monkeypatch.setattr(infeasible, "unmet", fail)
    monkeypatch.setattr(infeasible.inherited, "blocking", fail)
    with pytest.raises(SolveError, match=message):
        solved(case, "no_lim")


def test_an_lcc_points_the_way_of_a_flow_that_a_later_window_forces():
    units = {"g": {}, "h": {"bus": "B", "energy_cost": 50}}
    links = {"L": {"from_bus": "B", "to_bus": "A", "rating_mw": 30, "converter": "lcc"}}
    forced = limits("link", "L", [2], least=10)
    case = fleet({"A": [40] * 3, "B": 40}, units, links=links, availability=forced)
    assert solved(case, window_h=1).links["flow_mw"].tolist() == pytest.approx([0, 0, 10])


@pytest.mark.parametrize("method", ["planes", "simulation"])
def test_strict_security_needs_no_unit_that_responds(method):
    wind = {"commitment": "linear", "inertia_s": 0, "offers_reserve": False, "energy_cost": 1}
    store = {"power_mw": 400, "initial_mwh": 90, "offers_reserve": True, "droop": 0.02}
    stores = dict.fromkeys("st", store | {"inertia_s": 6})
    case = fleet({"A": [60]}, {"wind": wind}, areas={"A": {"incident_mw": 20.0}}, storage=stores)
    assert solved(case, method=method, security="strict").total_cost == pytest.approx(60)
