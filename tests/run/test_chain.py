"""What a run does when it is interrupted, late, infeasible or wrongly called."""

import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from grids import case, solved

import spclib
from spclib.run import chain, step
from spclib.run.blocks import joined
from spclib.solver import backends, search

UNITS = {
    "C": {"p_min_mw": 20.0, "p_max_mw": 100.0, "ramp_mw_per_h": 30.0, "min_down_h": 3},
    "F": {"p_max_mw": 200.0, "energy_cost": 50.0},
}


@pytest.fixture
def grid():
    return case({"A": [90, 40, 0, 60, 120, 150]}, UNITS)


@pytest.fixture
def attempts(monkeypatch):
    """The windows that reach the solver; the one numbered `attempts.fail` is interrupted."""

    class Attempts(list):
        fail = None

    seen, real = Attempts(), step.Stepper.solve

    def solve(self, part, *rest):
        seen.append(part.times[0].hour)
        if len(seen) == seen.fail:
            raise KeyboardInterrupt
        return real(self, part, *rest)

    monkeypatch.setattr(step.Stepper, "solve", solve)
    return seen


def test_a_killed_run_resumes_where_it_stopped(grid, attempts, tmp_path):
    attempts.fail = 3
    with pytest.raises(KeyboardInterrupt):
        solved(grid, window_h=2, checkpoints=tmp_path)
    resumed = solved(grid, window_h=2, checkpoints=tmp_path)
    assert attempts == [0, 2, 4, 4]
    pd.testing.assert_frame_equal(resumed.units, solved(grid, window_h=2).units)


def test_checkpoints_of_other_input_or_cut_short_are_not_used(grid, attempts, tmp_path):
    solved(grid, window_h=3, checkpoints=tmp_path)
    later = grid.profiles.assign(load_mw=[90.0, 40, 0, 60, 120, 10])
    solved(replace(grid, profiles=later), window_h=3, checkpoints=tmp_path)
    assert attempts == [0, 3, 3]
    for file in tmp_path.iterdir():
        file.write_bytes(file.read_bytes()[:100])
    solved(grid, window_h=3, checkpoints=tmp_path)
    solved(grid, window_h=3, checkpoints=tmp_path, gap=0.5)
    assert attempts[3:] == [0, 3, 0, 3]


@pytest.mark.parametrize("options", [{}, {"formulation": "paper"}])
def test_no_solution_in_time_is_an_error_and_leaves_nothing(options, tmp_path):
    grid = spclib.load_case("two_area", data="synthetic")
    with pytest.raises(spclib.SolveError, match=r"day 1 .* no solution within time_limit_s"):
        spclib.solve(grid, days=1, time_limit_s=1e-6, checkpoints=tmp_path, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("limit_s", "hinted"), [(None, True), (60, False)])
def test_a_slow_window_says_how_to_bound_it(grid, monkeypatch, capsys, limit_s, hinted):
    real = search.optimise

    def slow(*arguments):
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.join()
        return real(*arguments)

    monkeypatch.setattr(chain, "SLOW_S", 0)
    monkeypatch.setattr(search, "optimise", slow)
    spclib.solve(grid, "no_lim", time_limit_s=limit_s)
    assert ("set time_limit_s or raise gap" in capsys.readouterr().err) == hinted


def test_a_window_stopped_above_the_gap_is_marked(grid, monkeypatch, tmp_path):
    def stopped(problem, solver, options, memory):
        found = backends.run(solver, problem, 0, 60, 1)
        return replace(found, status="stopped", bound=0.9 * found.cost)

    monkeypatch.setattr(search, "optimise", stopped)
    solved(grid, time_limit_s=5).save(tmp_path / "run")
    run = spclib.load_run(tmp_path / "run")
    assert [(w["status"], w["gap"]) for w in run.windows] == [("above_gap", pytest.approx(0.1))]
    assert "1 of 1 windows stopped above the gap" in repr(run)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_an_infeasible_day_is_named_with_its_limit(solver):
    """The flywheel's inertia is needed at all times, but it may not start before hour 3."""
    flywheel = {"p_max_mw": 100.0, "inertia_s": 40.0, "offers_reserve": False}
    units = {"G": {"inertia_s": 2.0}, "W": flywheel | {"min_down_h": 3, "initial_on_h": -1}}
    grid = case({"A": [300] * 4}, units, areas={"A": {"incident_mw": 100.0}})
    with pytest.raises(spclib.SolveError, match=r"day 1 .*RoCoF limit \(19a\) in area A, first at"):
        spclib.solve(grid, "no_spc", solver=solver)


def test_a_later_infeasible_day_is_named():
    units = {"G": {"p_min_mw": 200.0}}
    grid = case({"A": [300] * 30 + [100] * 2}, units, areas={"A": {"incident_mw": 50.0}})
    with pytest.raises(spclib.SolveError, match=r"day 2 \(from 2020-01-02 00:00\) is infeasible"):
        spclib.solve(grid, "no_spc")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scenario": "both"}, "scenario must be one of"),
        ({"days": 2}, "days must be a whole number from 1 to 1"),
        ({"days": True}, "days must be a whole number"),
        ({"gap": -1}, "gap: "),
        ({"time_limit": 5}, "did you mean 'time_limit_s'"),
        ({"scenario": "no_lim", "security": "strict"}, "needs frequency limits"),
    ],
)
def test_faulty_arguments_are_refused(grid, arguments, message):
    with pytest.raises(spclib.InputError, match=message):
        spclib.solve(grid, **arguments)


def test_a_licence_that_is_too_small_means_highs_or_a_message(grid, monkeypatch):
    monkeypatch.setattr(backends, "gurobi_refusal", lambda problem: "Model too large")
    assert solved(grid, solver="auto").windows[0]["solver"] == "highs"
    with pytest.raises(spclib.InputError, match=r'Model too large. Use solver="highs"'):
        solved(grid, solver="gurobi")


def test_blocks_are_joined_without_their_lead_ins():
    grid = case({"A": [10, 20, 30, 40, 50]}, {"g": {}})
    one, two, apart = (solved(grid.during(grid.times[s]), window_h=1) for s in np.s_[:3, 2:, 4:])
    run = joined([one, two])
    assert run.total_cost == pytest.approx(1500) and spclib.audit(run).empty
    assert run.units["output_mw"].tolist() == pytest.approx([10, 20, 30, 40, 50])
    with pytest.raises(spclib.InputError, match="begins in the hour after"):
        joined([one, apart])
