"""Each check is shown a clean run with one thing wrong."""

import ast
from pathlib import Path

import grids
import numpy as np
import pandas as pd
import pytest

import spclib.checks
from spclib.checks.audit import audit
from spclib.market import hourly_costs


def clean(scenario="unilateral", edits=None, total_cost=None, **settings):
    """Four hours in which B (a copper plate of two buses) supports A (a triangle of lines).

    Each area's units give 90 p.u. of droop and the link 10, so A's 500 MW incident is shared
    225 : 225 : 50, and B's 360 MW are shared 180 : 180. 300 MW go from a1 to a2, two thirds
    directly. The peaker runs in hours 1 and 2.
    """
    big = {"p_max_mw": 2250.0, "p_min_mw": 50.0, "inertia_s": 8.0, "ramp_mw_per_h": 100.0}
    grid = {
        "areas": {"A": {}, "B": {"incident_mw": 360.0}},
        "units": {
            "A1": big | {"bus": "a1", "output_mw": 100, "reserve_mw": 225},
            "A2": big | {"bus": "a1", "output_mw": 100, "reserve_mw": 225},
            "B1": big | {"bus": "b1", "output_mw": [200, 180, 170, 200], "reserve_mw": 180},
            "B2": big | {"bus": "b1", "output_mw": 100, "reserve_mw": 180},
            "peaker": {
                "bus": "b2",
                "p_max_mw": 50.0,
                "energy_cost": 50.0,
                "start_cost": 700.0,
                "stop_cost": 30.0,
                "start_ramp_mw": 20.0,
                "stop_ramp_mw": 30.0,
                "min_up_h": 2,
                "min_down_h": 3,
                "initial_on_h": -2.0,
                "offers_reserve": False,
                "on": [0, 1, 1, 0],
                "responds": 0,
                "output_mw": [0, 20, 30, 0],
            },
        },
        "links": {
            "dc": {
                "from_bus": "b1",
                "to_bus": "a1",
                "converter": "lcc",
                "direction": 1,
                "flow_mw": 100,
                "supports_to": 1,
                "reserve_to_mw": 50,
            }
        },
        "buses": {
            "a1": {"area": "A"},
            "a2": {"area": "A", "load_mw": 300},
            "a3": {"area": "A"},
            "b1": {"area": "B"},
            "b2": {"area": "B", "load_mw": 200},
        },
        "lines": {
            "12": {"from_bus": "a1", "to_bus": "a2", "flow_mw": 200},
            "13": {"from_bus": "a1", "to_bus": "a3", "flow_mw": 100},
            "23": {"from_bus": "a2", "to_bus": "a3", "flow_mw": -100},
        },
    }
    for name, changes in (edits or {}).items():
        table = next((table for table in grid.values() if name in table), grid["links"])
        table[name] = table.get(name, {}) | changes
    run = grids.run(**grid, hours=4, scenario=scenario, settings=settings)
    run.total_cost = total_cost or hourly_costs(run)["total_cost"].sum()
    return run


def checks(run):
    return set(audit(run)["check"])


def reserves(a1, a2, link, **more):
    edits = {"A1": {"reserve_mw": a1}, "A2": {"reserve_mw": a2}, "dc": {"reserve_to_mw": link}}
    return edits | more


UNSUPPORTED = reserves(250, 250, 0, dc={"supports_to": 0, "reserve_to_mw": 0})
BOTH_WAYS = {
    "dc": {"supports_from": 1, "reserve_from_mw": 36},
    "B1": {"reserve_mw": 162},
    "B2": {"reserve_mw": 162},
}


def test_a_clean_run_has_no_findings_but_all_the_columns():
    # 1950 MWh at 10 €, 50 MWh at 50 €, a start, a stop, and 4 h of 810 MW reserve at 2 €
    findings = audit(clean(total_cost=19_500 + 2_500 + 730 + 6_480))
    assert findings.empty
    assert list(findings) == ["kind", "check", "where", "time", "value", "limit", "excess"]


@pytest.mark.parametrize(
    ("scenario", "edits", "settings"),
    [
        ("no_spc", UNSUPPORTED, {}),
        ("no_lim", UNSUPPORTED | {"A1": {"reserve_mw": 499}, "A2": {"reserve_mw": 1}}, {}),
        ("bilateral", BOTH_WAYS, {}),
        ("bilateral", {}, {"schemes": [["A", "B", "unilateral"]]}),
        ("unilateral", reserves(300, 225, 90), {"security": "strict"}),
        ("unilateral", reserves(227.25, 227.25, 50.5), {"formulation": "paper", "segments": 1}),
    ],
)
def test_other_clean_runs(scenario, edits, settings):
    assert checks(clean(scenario, edits, **settings)) == set()


def test_a_schedule_1_mw_short_of_the_load_is_rejected():
    run = clean(edits={"B2": {"output_mw": [100, 100, 99, 100]}})
    assert audit(run).to_numpy().tolist() == [
        ["schedule", "area_balance", "B", run.case.times[2], 199, 200, 1]
    ]


SMALL_LINK = {"rating_mw": 125.0, "droop": 0.0125}  # the same droop in p.u.
FAULTS = [
    ("bus_balance", {"a2": {"load_mw": 299}, "a3": {"load_mw": 1}}),
    ("shed_load", {"b1": {"shed_mw": 5}, "b2": {"load_mw": 205}}),
    ("curtailment", {"b1": {"curtailed_mw": 5}, "b2": {"wind_mw": 2, "solar_mw": 3}}),
    ("minimum_output", {"A1": {"p_min_mw": 101.0}}),
    ("maximum_output", {"peaker": {"p_max_mw": 29.0}}),
    ("maximum_output", {"peaker": {"on": 0}}),
    ("unit_headroom", {"A1": {"p_max_mw": 324.0, "droop": 0.0072}}),
    ("ramp", {"B1": {"ramp_mw_per_h": 29.0}}),
    ("ramp", {"B1": {"initial_on_h": 5.0, "initial_mw": 301.0}}),
    ("start_ramp", {"peaker": {"start_ramp_mw": 19.0}}),
    ("start_ramp", {"A1": {"initial_on_h": -5.0, "start_ramp_mw": 99.0}}),
    ("stop_ramp", {"peaker": {"stop_ramp_mw": 29.0}}),
    ("stop_ramp", {"peaker": {"initial_on_h": 2.0, "initial_mw": 31.0, "min_down_h": 1}}),
    ("minimum_up_time", {"peaker": {"min_up_h": 3}}),
    ("minimum_up_time", {"peaker": {"initial_on_h": 1.0, "min_down_h": 1}}),
    ("minimum_down_time", {"peaker": {"initial_on_h": -1.0}}),
    ("minimum_down_time", {"peaker": {"initial_on_h": 2.0}}),
    ("responds_without_offer", {"A1": {"offers_reserve": False}}),
    ("line_rating", {"23": {"rating_mw": 99.0}}),
    ("loop_flow", {"12": {"flow_mw": 201}, "13": {"flow_mw": 99}, "23": {"flow_mw": -99}}),
    ("loop_flow", {"12": {"reactance_pu": 0.11}}),
    ("link_rating", {"dc": {"rating_mw": 80.0, "droop": 0.008, "overload": 1.0}}),
    ("link_headroom", {"dc": SMALL_LINK | {"overload": 0.19}}),
    ("lcc_polarity", {"dc": {"direction": 0}}),
    ("lcc_polarity", {"dc": {"converter": "vsc"}}),
    ("lcc_direction", {"dc": {"direction": -1}}),
    ("reserve_share", reserves(226, 224, 50)),
    ("reserve_share", reserves(225, 224, 51)),
    ("link_outage_reserve", {"dc": {"poles": 1}}),
    ("unilateral_support", BOTH_WAYS),
    ("parallel_support", {"second": {"from_bus": "a1", "to_bus": "b1"}}),
]


@pytest.mark.parametrize(("check", "edits"), FAULTS)
def test_one_fault_trips_its_check_and_no_other(check, edits):
    assert checks(clean(edits=edits, window_h=2)) == {check}


@pytest.mark.parametrize(
    "edits",
    [
        {"dc": SMALL_LINK | {"overload": 0.2}},
        {"peaker": {"initial_on_h": np.nan, "min_down_h": 99}},
        {"B1": {"initial_on_h": 5.0, "initial_mw": 300.0}},
        {"B1": {"initial_on_h": 5.0, "start_ramp_mw": 50.0}},
        {"peaker": {"initial_on_h": 2.0, "min_down_h": 1}},
    ],
)
def test_what_is_just_allowed_passes(edits):
    assert checks(clean(edits=edits)) == set()


@pytest.mark.parametrize(
    ("expected", "scenario", "edits", "settings"),
    [
        ({"support_without_scheme"}, "no_spc", {}, {}),
        ({"support_without_scheme"}, "unilateral", {}, {"schemes": [["B", "A", "none"]]}),
        ({"bilateral_support"}, "bilateral", {}, {}),
        ({"reserve_total"}, "no_lim", UNSUPPORTED | {"A1": {"reserve_mw": 249}}, {}),
        ({"reserve_total", "reserve_share"}, "unilateral", reserves(227.25, 227.25, 50.5), {}),
        ({"reserve_total"}, "unilateral", reserves(247.5, 247.5, 55), {"formulation": "paper"}),
        ({"reserve_share"}, "unilateral", reserves(226, 224, 50), {"formulation": "paper"}),
        ({"reserve_share"}, "unilateral", reserves(300, 224, 50), {"security": "strict"}),
        (
            {"response_without_reserve"},
            "no_lim",
            UNSUPPORTED | {"A1": {"reserve_mw": 500}, "A2": {"reserve_mw": 0}},
            {},
        ),
        (
            {"reserve_without_response"},
            "no_lim",
            UNSUPPORTED | {"B1": {"responds": 0}, "B2": {"droop": 0.02}},
            {},
        ),
    ],
)
def test_scenario_and_settings_decide_what_is_a_fault(expected, scenario, edits, settings):
    assert checks(clean(scenario, edits, **settings)) == expected


def test_an_offline_unit_cannot_respond():
    assert "responds_while_off" in checks(clean(edits={"peaker": {"responds": 1}}))


def test_an_lcc_needs_enough_flow_to_give_some_back():
    low = {"dc": BOTH_WAYS["dc"] | {"flow_mw": 35}, "a1": {"wind_mw": 65}, "b1": {"load_mw": 65}}
    assert checks(clean("bilateral", BOTH_WAYS | low)) == {"lcc_direction"}


def test_lcc_direction_is_held_for_its_period():
    edits = UNSUPPORTED | {"a1": {"wind_mw": 100}, "b1": {"load_mw": 100}}
    edits["dc"] = edits["dc"] | {"flow_mw": 0, "direction": [1, 1, -1, -1]}
    assert checks(clean("no_spc", edits, window_h=2)) == {"lcc_hold"}
    assert checks(clean("no_spc", edits, lcc_hold_h=2)) == set()


def test_daily_procurement_holds_within_a_window():
    late = [225, 225, 250, 250]
    edits = reserves(
        late, late, 0, dc={"supports_to": [1, 1, 0, 0], "reserve_to_mw": [50, 50, 0, 0]}
    )
    assert checks(clean(edits=edits)) == {
        "daily_reserve_mw",
        "daily_supports_to",
        "daily_reserve_to_mw",
    }
    assert checks(clean(edits=edits, window_h=2)) == set()
    assert checks(clean(edits=edits, procurement="hourly")) == set()


@pytest.mark.parametrize("cost", [29_211, np.nan])
def test_a_wrong_total_cost(cost):
    assert checks(clean(total_cost=cost)) == {"total_cost"}


@pytest.mark.parametrize("column", ["inertia_pu", "droop_pu", "nadir_hz", "steady_state_hz"])
def test_a_wrong_stored_metric(column):
    run = clean()
    run.areas.loc[3, column] *= 1.0001
    assert checks(run) == {f"stored_{column}"}


@pytest.mark.parametrize(
    ("limit", "expected"),
    [
        ({"max_rocof_hz_per_s": 0.34}, {"rocof", "coupled_rocof"}),
        ({"max_nadir_hz": 0.4}, {"nadir", "coupled_nadir"}),
        ({"max_steady_state_hz": 0.27}, {"steady_state"}),
    ],
)
def test_frequency_limits(limit, expected):
    findings = audit(clean(edits={"A": limit}))
    assert set(findings["check"]) == expected
    assert set(findings["kind"]) == {"frequency"}


def test_a_supporting_area_is_held_to_its_own_limit():
    edits = {"B": {"incident_mw": 1.0, "max_nadir_hz": 0.05}, "dc": {"poles": 1000}}
    findings = audit(clean(edits=edits | {"B1": {"reserve_mw": 0.5}, "B2": {"reserve_mw": 0.5}}))
    assert set(findings["check"] + ": " + findings["where"]) == {"coupled_nadir: B, incident in A"}


def test_only_a_strict_run_must_pass_the_replay():
    edits = {"A1": {"output_mw": 500}, "a1": {"load_mw": 400}}
    assert checks(clean(edits=edits)) == set()
    findings = audit(clean(edits=edits, security="strict"))
    assert set(findings["check"]) == {"replay_rocof", "replay_nadir", "replay_steady_state"}
    assert set(findings["where"]) == {"A, loss of A1"}


@pytest.mark.parametrize(
    ("check", "damage"),
    [
        ("missing_row", lambda table: table.iloc[1:]),
        ("duplicate_row", lambda table: pd.concat([table, table.iloc[:1]])),
        ("unknown_row", lambda t: pd.concat([t, t.iloc[:1].assign(**{t.columns[1]: "stranger"})])),
        ("missing_column", lambda table: table.iloc[:, :-1]),
        ("missing_value", lambda table: table.assign(**{table.columns[-1]: np.nan})),
        ("missing_value", lambda table: table.assign(**{table.columns[-1]: "text"})),
    ],
)
@pytest.mark.parametrize("table", ["units", "links", "lines", "buses", "areas"])
def test_a_damaged_table(table, check, damage):
    run = clean()
    setattr(run, table, damage(getattr(run, table)))
    assert checks(run) == {check}


def test_a_fractional_status():
    assert checks(clean(edits={"A1": {"on": 0.9}})) == {"not_a_flag"}


def test_one_area_without_links_lines_inertia_or_incident():
    unit = {"inertia_s": 0.0, "responds": 0, "output_mw": 40}
    buses = {"A": {"area": "A", "load_mw": 40}}
    run = grids.run({"A": {"incident_mw": 0.0}}, {"G": unit}, buses=buses, total_cost=400)
    run.scenario, run.settings = "no_spc", {"security": "strict", "days": 1}
    assert audit(run).empty


def test_an_area_without_inertia_is_a_frequency_finding():
    edits = UNSUPPORTED | {name: {"inertia_s": 0.0, "reserve_mw": 250} for name in ("A1", "A2")}
    findings = audit(clean("no_lim", edits))
    assert set(findings["kind"]) == {"frequency"}
    assert np.isinf(findings["excess"]).all()


def test_the_audit_imports_nothing_of_the_optimisation_model():
    package = Path(spclib.checks.__file__).parents[1]
    files = [*package.glob("checks/*.py"), *package.glob("dynamics/*.py"), package / "market.py"]
    imported = {
        f"{getattr(node, 'module', '')}.{alias.name}".lstrip(".")
        for file in files
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    }
    assert "spclib.run.model.Run" in imported
    assert not [name for name in imported if name.startswith(("spclib.uc", "spclib.planes"))]
