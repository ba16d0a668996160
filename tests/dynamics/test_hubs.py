"""DC hubs in the simulator, against equations that have the DC voltage as a state."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hubs import hub_case
from scipy.integrate import solve_ivp

import spclib
from spclib.dynamics.replay import outcomes
from spclib.dynamics.trace import trace

CAPACITANCE_S = 2e-3  # the time in which the DC voltage follows, with all terminals free
WIND_MW = 120.0


def hour_of(case, flow_mw, on_frequency, on_voltage):
    """All units run at 45 %. The three arguments are by terminal, and count towards its shore."""
    rows = case.terminals
    leaves, time = (rows["shore"] == "to").to_numpy(), case.times[0]
    flows = pd.DataFrame({"time": time, "link": rows.index, "flow_mw": flow_mw * rows["landwards"]})
    flows["supports_to"] = np.where(leaves, on_frequency, on_voltage)
    flows["supports_from"] = np.where(leaves, on_voltage, on_frequency)
    output_mw = pd.DataFrame([0.45 * case.units["p_max_mw"]], pd.Index([time], name="time"))
    return spclib.assess(case, output_mw, flows=flows.reset_index(drop=True), progress=False)


def reference(case, flow_mw, on_frequency, on_voltage, loss_mw, hub_loss_mw=0.0, gone=None):
    """Each area's nadir in Hz. The terminals are monopoles, and the one that is `gone` stops."""
    areas, units, rows = case.ac_areas, case.fleet, case.terminals
    member = (units["area"].to_numpy()[:, None] == areas.index.to_numpy()) * 1.0
    size_mw = units["p_max_mw"].to_numpy()
    mass = 2 * (units["inertia_s"].to_numpy() * size_mw) @ member
    gain_mw = (rows["rating_mw"] / rows["droop"]).to_numpy() * (rows.index != gone)
    rating_mw, n = rows["rating_mw"].to_numpy(), len(areas)

    def slope(_, state):
        fall, voltage, steam = state[:n], state[n], state[n + 1 :]
        valve = size_mw / units["droop"].to_numpy() * (member @ fall)
        prompt = units["turbine_fraction"].to_numpy()
        given = (prompt * valve + (1 - prompt) * steam).clip(
            units["p_min_mw"].to_numpy() - 0.45 * size_mw, 0.55 * size_mw
        )
        landed = gain_mw * (on_frequency * fall - on_voltage * voltage)
        landed = landed.clip(-rating_mw - flow_mw, rating_mw - flow_mw)
        net = loss_mw - given @ member - landed - areas["damping_pu"].to_numpy() * 1000 * fall
        drained = (landed.sum() + hub_loss_mw) / (CAPACITANCE_S * gain_mw.sum())
        return np.r_[net / mass, drained, (valve - steam) / 9]

    start = np.zeros(n + 1 + len(units))
    found = solve_ivp(slope, (0, 60), start, "LSODA", np.arange(0, 60, 0.02), rtol=1e-7, atol=1e-9)
    return 50 * np.abs(found.y[:n]).max(axis=1)


@pytest.fixture(params=["ABC", "ABCD"])
def setting(request):
    """The first terminal is nearly full towards its shore, and the second towards the hub."""
    case = hub_case(len(request.param), request.param, WIND_MW, terminal={"poles": 1}, hours=1)
    rating_mw = case.terminals["rating_mw"].to_numpy()
    flow_mw = np.zeros(len(rating_mw))
    flow_mw[:2] = rating_mw[0] - 12, 6 - rating_mw[1]
    flow_mw[2:] = (WIND_MW - flow_mw.sum()) / len(flow_mw[2:]) * 0.8
    return case, flow_mw


@pytest.mark.parametrize("scheme", ["bilateral", "unilateral", "unequal"])
def test_a_loss_ashore_is_shared_as_the_dc_voltage_shares_it(setting, scheme):
    case, flow_mw = setting
    for struck, area in enumerate(case.ac_areas.index):
        own = (np.arange(len(flow_mw)) == struck) * 1.0
        shares = np.linspace(1, 0, len(own))
        gains = {"bilateral": (1 + 0 * own,) * 2, "unilateral": (own * 0.3, 1 - own)}
        gains = gains.get(scheme, (shares, shares))
        found = spclib.simulate(hour_of(case, flow_mw, *gains), 0, [(0, area, 80)])
        expected_hz = reference(case, flow_mw, *gains, 80 * own)
        assert found.peaks["nadir_hz"].to_numpy() == pytest.approx(expected_hz, rel=5e-3, abs=1e-5)
        assert np.abs(found.links_mw @ case.terminals["landwards"]).max() < 1e-6


def test_a_lost_terminal_or_infeed_strikes_all_areas_at_once(setting):
    case, flow_mw = setting
    whole = np.ones(len(flow_mw))
    assessment = hour_of(case, flow_mw, whole, whole)
    every = outcomes(assessment.at(0)).set_index(["kind", "incident"]).sort_index()
    for number, name in list(enumerate(case.terminals.index))[1:]:
        loss_mw = flow_mw * (np.arange(len(whole)) == number)
        expected_hz = reference(case, flow_mw, whole, whole, loss_mw, -flow_mw[number], name)
        assert every.loc[("pole", name), "nadir_hz"].to_numpy() == pytest.approx(
            expected_hz, rel=5e-3
        )

    fed_mw = flow_mw.sum()  # less than the wind, of which the rest is curtailed
    expected_hz = reference(case, flow_mw, whole, whole, 0 * whole, fed_mw)
    assert every.loc[("infeed", "H"), "nadir_hz"].to_numpy() == pytest.approx(expected_hz, rel=5e-3)
    later = spclib.simulate(assessment, 0, [(3, "H", fed_mw)])
    assert (later.links_mw.loc[3.5:] @ case.terminals["landwards"]).to_numpy() == pytest.approx(
        -fed_mw
    )
    assert (later.frequency_hz.loc[:3] == 0).all(axis=None)
    assert later.peaks["nadir_hz"].to_numpy() == pytest.approx(expected_hz, rel=0.05)


def test_without_support_the_others_still_take_up_a_lost_pole_by_their_gains():
    case = hub_case(0, hours=1)
    schedule = hour_of(case, np.array([-60.0, 40, 20]), 0, 0).at(0)
    found, gain = trace(schedule, 0, link="A"), case.terminals["droop_pu"]
    landed_mw = (found.links_mw * case.terminals["landwards"]).iloc[-1]
    assert landed_mw.tolist() == pytest.approx([0, *(-30 * gain[1:] / gain[1:].sum())])
    assert list(found.frequency_hz) == ["A", "B", "C"]
    assert np.sign(found.frequency_hz.iloc[100]).tolist() == [1, -1, -1]


def test_wind_that_no_terminal_can_take_is_shed():
    case = hub_case(0, "AB", 400.0, terminal={"rating_mw": 100, "poles": 1}, hours=1)
    found = trace(hour_of(case, np.array([100.0, 90]), 0, 0).at(0), 0, link="A")
    assert (found.links_mw * case.terminals["landwards"]).iloc[-1].tolist() == pytest.approx(
        [0, 10]
    )


def test_a_bilateral_terminal_takes_part_by_the_share_of_its_shore():
    case = hub_case(0, hours=1)
    half = hour_of(case, np.zeros(3), 0.5, 0.5).at(0)
    edited = hour_of(case, np.zeros(3), 0.5, 1).at(0)
    edited = replace(edited, link_schemes=dict.fromkeys(case.links.index, "bilateral"))
    pd.testing.assert_frame_equal(spclib.replay(edited), spclib.replay(half))
