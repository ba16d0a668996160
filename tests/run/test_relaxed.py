"""Prices from the relaxation, against finite differences of it by SciPy."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse
from grids import case, solved
from scipy.optimize import Bounds, LinearConstraint, milp

import spclib
from spclib import market
from spclib.options import Options
from spclib.run.windows import windows_of
from spclib.uc import model
from spclib.uc.builder import Margins
from spclib.uc.setup import Setup
from spclib.uc.window import State, with_data

HOURS, STEP = 3, 1e-4


def fleet(seed, **limits):
    """Two areas whose load is so low that units run only for the frequency limits."""
    rng = np.random.default_rng(seed)
    units = {
        f"{area}{number}": {
            "bus": area,
            "p_min_mw": rng.uniform(60, 120),
            "p_max_mw": rng.uniform(300, 500),
            "energy_cost": 10 + 8 * number + rng.uniform(0, 5),
            "reserve_cost": rng.uniform(1, 6),
            "inertia_s": rng.uniform(3, 7),
            "turbine_fraction": rng.uniform(0.2, 0.35),
        }
        for area in "AB"
        for number in range(6)
    }
    load_mw = {area: rng.uniform(650, 900, HOURS) for area in "AB"}
    areas = {area: {"incident_mw": 150.0, "damping_pu": 0.5} | limits for area in "AB"}
    return case(load_mw, units, {"L": {"rating_mw": 120.0}}, areas=areas)


def relaxation(grid, scenario):
    setup = Setup(grid, scenario, Options())
    (window,) = windows_of(grid, HOURS, setup.options)
    blank = model.build(setup, window.shape, Margins.of(None, 2))
    return setup, with_data(blank.as_stated(), grid, State.initial(grid))


def cheapest(problem, gift=0.0):
    """The relaxed optimum, with `gift` added to the rows' left-hand sides for nothing."""
    rows = LinearConstraint(problem.matrix, problem.row_lower - gift, problem.row_upper - gift)
    found = milp(problem.cost, constraints=rows, bounds=Bounds(problem.lower, problem.upper))
    assert found.success
    return found.fun


def test_a_unit_that_is_partly_on_spreads_its_start_over_its_capacity():
    cheap, dear = {"p_max_mw": 100.0}, {"p_max_mw": 50.0, "energy_cost": 30.0, "start_cost": 500.0}
    grid = case({"A": [120]}, {"g": cheap, "h": dear | {"initial_on_h": -5.0}})
    run = solved(grid, pricing="relaxed")
    assert run.buses[["price", "fixed_price"]].iloc[0].tolist() == pytest.approx([40, 30])
    earned = market.unit_earnings(run)
    assert earned["earnings"].tolist() == pytest.approx([4000, 800])
    assert earned["make_whole"].tolist() == pytest.approx([0, 20 * 30 + 500 - 800])


@pytest.mark.parametrize(("seed", "scenario"), list(enumerate(spclib.SCENARIOS)))
def test_energy_prices(seed, scenario):
    grid = fleet(seed)
    run, (_, problem) = solved(grid, scenario, pricing="relaxed"), relaxation(grid, scenario)
    expected = []
    for row in grid.profiles.index:
        more = grid.profiles.copy()
        more.loc[row, "load_mw"] += 0.01
        other = with_data(problem, replace(grid, profiles=more), State.initial(grid))
        expected.append((cheapest(other) - cheapest(problem)) / 0.01)
    assert run.buses["price"].tolist() == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("scenario", ["no_spc", "bilateral"])
def test_inertia_prices(scenario):
    grid = fleet(5, max_rocof_hz_per_s=0.45)
    run, (_, problem) = solved(grid, scenario, pricing="relaxed"), relaxation(grid, scenario)
    expected = []
    for row in problem.rows["18f inertia"].transpose("hour", "area").values.ravel():
        lost = STEP * (np.arange(len(problem.row_lower)) == row)
        expected.append((cheapest(problem, lost) - cheapest(problem)) / STEP)
    assert max(expected) > 1
    assert run.areas["inertia_price"].tolist() == pytest.approx(expected, rel=1e-3, abs=0.01)


@pytest.mark.parametrize(("seed", "scenario"), list(enumerate(spclib.SCENARIOS[1:])))
def test_each_responder_earns_what_the_limits_would_lose_without_it(seed, scenario):
    """Its worth is read off its own column of the matrix, not from the prices' definitions."""
    grid = fleet(seed, max_nadir_hz=0.6)
    run, (setup, problem) = solved(grid, scenario, pricing="relaxed"), relaxation(grid, scenario)
    in_limits = np.isin(np.arange(len(problem.row_lower)), problem.rows_named(("19b", "20")))
    units, links, paid = market.unit_earnings(run), market.link_earnings(run), []
    for holder, column in zip(
        setup.holders.itertuples(), problem.columns["responds"][0], strict=True
    ):
        given = scipy.sparse.csc_array(problem.matrix)[:, [column]].toarray().ravel() * in_limits
        worth = (cheapest(problem, -STEP * given) - cheapest(problem)) / STEP
        if holder.kind == "unit":
            acts, earned = run.wide("units", "responds"), units["droop"]
        else:
            acts = run.wide("links", f"supports_{holder.kind}")
            earned = links[f"support_{holder.kind}"]
        paid.append(earned[holder.name])
        assert paid[-1] == pytest.approx(worth * acts[holder.name].iloc[0], rel=1e-3, abs=0.05)
    assert max(paid) > 1


def test_reserve_prices_without_limits():
    grid = fleet(1)
    run, base = solved(grid, "no_lim", pricing="relaxed"), cheapest(relaxation(grid, "no_lim")[1])
    for area, price in run.wide("areas", "reserve_price").items():
        areas = grid.areas.copy()
        areas.loc[area, "incident_mw"] += 0.01
        more = cheapest(relaxation(replace(grid, areas=areas), "no_lim")[1])
        assert price.sum() == pytest.approx((more - base) / 0.01, abs=0.01)


@pytest.mark.parametrize("scenario", ["no_spc", "bilateral"])
def test_the_reserve_price_is_the_cost_of_holding_every_share_a_little_larger(scenario):
    grid = fleet(2)
    run, (setup, problem) = solved(grid, scenario, pricing="relaxed"), relaxation(grid, scenario)
    rows = problem.rows["22a share"].transpose("period", "holder").values[0]
    for area, price in run.wide("areas", "reserve_price").items():
        matrix, own = problem.matrix.tolil(), rows[setup.holders["area"] == area]
        shares = np.ix_(own, problem.columns["product"].ravel())
        matrix[shares] = matrix[shares] * (1 + 0.01 / 150)
        more = cheapest(replace(problem, matrix=matrix.tocsr()))
        assert price.sum() > 1
        assert price.sum() == pytest.approx((more - cheapest(problem)) / 0.01, rel=1e-3)


def test_the_schedule_is_the_same_and_the_prices_are_saved(tmp_path):
    fixed, relaxed = (solved(fleet(0), "bilateral", pricing=p) for p in ("fixed", "relaxed"))
    assert relaxed.units.equals(fixed.units)
    assert relaxed.buses["fixed_price"].tolist() == fixed.buses["price"].tolist()
    relaxed.save(tmp_path / "run")
    again = spclib.load_run(tmp_path / "run")
    for earnings in (market.unit_earnings, market.link_earnings):
        assert earnings(again).to_numpy() == pytest.approx(earnings(relaxed).to_numpy())
