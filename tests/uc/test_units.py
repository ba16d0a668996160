"""Commitment and prices of one area, solved by hand or by enumeration."""

import itertools

import numpy as np
import pytest
from grids import case, solved
from scipy.optimize import linprog

import spclib

FLEXIBLE = {"p_max_mw": 200.0, "energy_cost": 50.0}
C = {"p_min_mw": 20.0, "p_max_mw": 100.0, "energy_cost": 10.0}
SOLVERS = ["highs", "gurobi"]


def output(run, unit):
    return run.wide("units", "output_mw")[unit].tolist()


@pytest.mark.parametrize("window_h", [24, 1])
def test_a_start_ramp_limits_the_first_hour_only(window_h):
    units = {"C": C | {"start_ramp_mw": 30.0, "initial_on_h": -5}, "F": FLEXIBLE}
    run = solved(case({"A": [80, 80]}, units), window_h=window_h)
    assert output(run, "C") == pytest.approx([30, 80])
    assert run.total_cost == pytest.approx(3600)


def test_a_start_ramp_below_the_minimum_is_an_input_error():
    units = {"C": C | {"start_ramp_mw": 10.0}, "F": FLEXIBLE}
    with pytest.raises(spclib.InputError, match=r"(?s)\bC\b.*start_ramp_mw"):
        spclib.solve(case({"A": [80, 80]}, units))


@pytest.mark.parametrize("window_h", [24, 3, 1])
def test_a_minimum_down_time_holds_past_the_end_of_a_window(window_h):
    units = {"C": C | {"min_down_h": 6, "initial_on_h": 5, "initial_mw": 50.0}, "F": FLEXIBLE}
    run = solved(case({"A": [50, 50, 0, 50]}, units), window_h=window_h)
    assert output(run, "C") == pytest.approx([50, 50, 0, 0])
    assert run.total_cost == pytest.approx(3500)


def test_a_minimum_up_time_holds_across_several_windows():
    peaker = C | {"energy_cost": 90.0, "min_up_h": 4, "initial_on_h": -9}
    grid = case({"A": [250, 50, 50, 50, 50]}, {"P": peaker, "F": FLEXIBLE})
    assert output(solved(grid, window_h=1), "P") == pytest.approx([50, 20, 20, 20, 0])


def test_a_ramp_holds_across_windows():
    slow = C | {"ramp_mw_per_h": 25.0, "initial_on_h": 3, "initial_mw": 20.0}
    grid = case({"A": [100] * 4}, {"C": slow, "F": FLEXIBLE})
    assert output(solved(grid, window_h=2), "C") == pytest.approx([45, 70, 95, 100])


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_price_is_that_of_the_unit_that_can_move(solver):
    units = {
        "A": {"p_max_mw": 100.0, "energy_cost": 10.0},
        "B": {"p_min_mw": 50.0, "p_max_mw": 100.0, "energy_cost": 50.0},
    }
    run = solved(case({"A": 120}, units), solver=solver)
    assert run.buses["price"].tolist() == pytest.approx([10])
    assert run.total_cost == pytest.approx(70 * 10 + 50 * 50)
    assert run.windows[0]["solver"] == solver


def test_shedding_and_curtailment_set_the_price():
    buses = {"A": {"area": "A", "wind_mw": [0, 80]}}
    run = solved(case({"A": [230, 50]}, {"F": FLEXIBLE}, buses=buses))
    assert run.buses["shed_mw"].tolist() == pytest.approx([30, 0])
    assert run.buses["curtailed_mw"].tolist() == pytest.approx([0, 30])
    assert run.buses["price"].tolist() == pytest.approx([2000, -1600])


def test_the_audit_rejects_a_solved_schedule_that_is_1_mw_short():
    run = solved(case({"A": [80, 80]}, {"C": C}))
    run.units.loc[1, "output_mw"] -= 1
    short = spclib.audit(run).query("check == 'area_balance'")
    assert short["excess"].tolist() == pytest.approx([1])


def random_unit(rng):
    p_min = rng.uniform(10, 40)
    on = rng.random() < 0.5
    return {
        "p_min_mw": p_min,
        "p_max_mw": p_min + rng.uniform(40, 80),
        "energy_cost": rng.uniform(10, 70),
        "start_cost": rng.uniform(0, 500),
        "stop_cost": rng.uniform(0, 200),
        "ramp_mw_per_h": rng.uniform(8, 50),
        "start_ramp_mw": p_min + rng.uniform(0, 30),
        "stop_ramp_mw": p_min + rng.uniform(0, 30),
        "min_up_h": int(rng.integers(1, 5)),
        "min_down_h": int(rng.integers(1, 4)),
        "initial_on_h": int(rng.integers(1, 4)) * (1 if on else -1),
        "initial_mw": (p_min + rng.uniform(0, 20)) * on,
    }


def cost_alone(unit, on, value):
    """A unit's least cost with this commitment, when each MWh that it gives is worth `value`."""
    status = [unit["initial_on_h"] > 0] * abs(unit["initial_on_h"]) + list(on)
    spells = [(state, len(list(hours))) for state, hours in itertools.groupby(status)]
    if any(length < unit["min_up_h" if state else "min_down_h"] for state, length in spells[:-1]):
        return np.inf
    before, fixed, up, down = status[-len(on) - 1 : -1], 0.0, [], []
    for was, now in zip(before, on, strict=True):
        fixed += unit["start_cost"] * (now > was) + unit["stop_cost"] * (now < was)
        up.append(unit["start_ramp_mw"] if now > was else unit["ramp_mw_per_h"])
        down.append(unit["stop_ramp_mw"] if now < was else unit["ramp_mw_per_h"])
    rise = np.diff(np.eye(len(on) + 1), axis=0)
    limits = [(unit["p_min_mw"] * now, unit["p_max_mw"] * now) for now in on]
    best = linprog(
        np.r_[0, unit["energy_cost"] - value],
        np.vstack([rise, -rise]),
        up + down,
        bounds=[(unit["initial_mw"],) * 2, *limits],
    )
    return fixed + best.fun if best.success else np.inf


@pytest.mark.parametrize("seed", range(3))
def test_ramps_and_minimum_times_match_enumeration(seed):
    """A cheap unit sets the price in some hours and a dear one in the
    others. Neither reaches a limit, so each of the many small units can be enumerated alone."""
    rng = np.random.default_rng(seed)
    units = {f"u{n}": random_unit(rng) for n in range(12)}
    high = rng.permutation([0, 0, 0, 1, 1, 1])
    base, peak = {"p_max_mw": 4000.0, "energy_cost": 5.0}, {"p_max_mw": 4000.0, "energy_cost": 99.0}
    load_mw, price = np.where(high, 7000, 3000), np.where(high, 99.0, 5.0)
    expected = (price * load_mw - high * 4000 * (99 - 5)).sum() + sum(
        min(cost_alone(unit, on, price) for on in itertools.product([0, 1], repeat=len(high)))
        for unit in units.values()
    )
    run = solved(case({"A": load_mw}, units | {"base": base, "peak": peak}))
    assert run.total_cost == pytest.approx(expected, rel=1e-7)
