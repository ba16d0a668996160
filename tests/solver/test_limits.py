"""What the search returns when the time ends or HiGHS fails, against enumeration."""

import itertools
from dataclasses import replace
from types import SimpleNamespace

import highspy
import numpy as np
import pytest
from puzzles import bare, covering

from spclib.errors import SolveError
from spclib.options import Options
from spclib.solver import backends, relaxation, search, worker
from spclib.solver.relaxation import Relaxation
from spclib.uc.problem import Solution

TICK_S = 1000


@pytest.fixture
def calls(monkeypatch):
    """The results of HiGHS's runs, under a clock on which each takes one tick."""
    made, real = [], backends.run_highs

    def run_highs(highs, seconds):
        found = real(highs, seconds)
        if seconds > 0:
            made.append((found.status, found.cost))
        return found

    clock = SimpleNamespace(perf_counter=lambda: TICK_S * len(made))
    for module in (search, worker, relaxation, backends):
        monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(backends, "run_highs", run_highs)
    return made


@pytest.mark.parametrize(
    "settings",
    [{}, {"MOST_NODES": 3, "FAR": np.inf}, {"PATIENCE": 2, "SMALL_ROOT": 0, "FAR": 0}],
    ids=["alone", "box", "afresh"],
)
def test_a_limit_only_cuts_the_search_short(calls, monkeypatch, settings):
    for name, value in settings.items():
        monkeypatch.setattr(search, name, value)
    problem, least = covering(1, 10)
    whole = search.optimise(problem, "highs", Options(gap=0))
    course, results = calls.copy(), []
    assert len(course) > 5 and whole.cost == pytest.approx(least)
    for ticks in range(1, len(course) + 1):
        calls.clear()
        options = Options(gap=0, time_limit_s=(ticks - 0.5) * TICK_S)
        results.append(search.optimise(problem, "highs", options))
        assert calls == course[:ticks]
    for earlier, later in itertools.pairwise(results):
        assert earlier.bound <= later.bound <= least + 1e-6
        assert earlier.cost >= later.cost >= least - 1e-6
    assert (results[0].status, results[0].bound) == ("stopped", course[0][1])
    assert (results[-1].status, results[-1].cost) == ("optimal", whole.cost)


@pytest.mark.parametrize("plain_fails", [False, True])
def test_a_failure_at_any_step_leaves_a_valid_result(calls, monkeypatch, plain_fails):
    monkeypatch.setattr(search, "MOST_NODES", 12)
    problem, least = covering(1, 10)
    search.optimise(problem, "highs", Options(gap=0))
    steps, real, kept = len(calls), backends.run_highs, 0

    def run_highs(highs, seconds):
        plain = highs.getOptionValue("mip_heuristic_run_feasibility_jump")[1]
        plain &= highs.getOptionValue("simplex_dual_edge_weight_strategy")[1] < 0
        if len(calls) >= step and (plain_fails or not plain):
            raise SolveError("HiGHS ended with 'Not Set'")
        return real(highs, seconds)

    for step in {*range(0, steps, 5), steps - 1}:
        calls.clear()
        monkeypatch.setattr(backends, "run_highs", real)
        so_far = search.optimise(problem, "highs", Options(gap=0, time_limit_s=step * TICK_S or 1))
        calls.clear()
        monkeypatch.setattr(backends, "run_highs", run_highs)
        if plain_fails and so_far.x is None:
            with pytest.raises(SolveError, match="Not Set"):
                search.optimise(problem, "highs", Options(gap=0))
            continue
        found, kept = search.optimise(problem, "highs", Options(gap=0)), kept + 1
        if plain_fails:
            assert (found.status, found.cost) == ("stopped", so_far.cost)
            assert -np.inf < found.bound <= least + 1e-6
        else:
            assert found.status == "optimal"
            assert (found.cost, found.bound) == pytest.approx((least, least))
    assert kept


@pytest.mark.parametrize("step", [1, 2, 4])
def test_a_stalled_linear_program_is_started_afresh(calls, monkeypatch, step):
    real, stalls = backends.run_highs, []

    def run_highs(highs, seconds):
        if len(calls) == step + sum(stalls) and highs.getBasis().valid:
            assert np.isfinite(seconds) and not stalls, "this would never end"
            stalls.append(int(np.ceil(seconds / TICK_S)))
            calls.extend([("stopped", np.inf)] * stalls[0])
            return Solution("stopped")
        return real(highs, seconds)

    monkeypatch.setattr(backends, "run_highs", run_highs)
    problem, least = covering(1, 10)
    found = search.optimise(problem, "highs", Options(gap=0))
    assert stalls and found.status == "optimal"
    assert (found.cost, found.bound) == pytest.approx((least, least))


@pytest.mark.parametrize("failures", [1, 2, 3])
def test_a_plain_solve_tries_other_methods_before_it_gives_up(monkeypatch, failures):
    real, tried = highspy.Highs.run, []

    def run(highs):  # a run that is skipped leaves the status "Not Set"
        tried.append(tuple(highs.getOptionValue(name)[1] for name in ("presolve", "solver")))
        return real(highs) if len(tried) > failures else None

    monkeypatch.setattr(highspy.Highs, "run", run)
    problem = bare(np.ones((1, 2)), 1.5, np.inf, [1, 3], 0, 1, False)
    if failures == 3:
        with pytest.raises(SolveError, match="Not Set"):
            backends.run("highs", problem, 0, np.inf, 1)
    else:
        found = backends.run("highs", problem, 0, np.inf, 1)
        assert [found.cost, *found.reduced_cost] == pytest.approx([2.5, -2, 0])
    assert len(set(tried)) == len(tried) == min(failures + 1, 3)


def test_the_relaxation_sees_bounds_that_were_changed_in_place():
    problem = bare(np.ones((1, 2)), 1, np.inf, [1, 3], 0, 1, True)
    relaxed = Relaxation(problem, 1, np.inf)
    for upper in (0.5, 0, 1):
        problem.upper[0] = upper
        assert relaxed.solve(problem.lower, problem.upper, np.inf).cost == 3 - 2 * upper


@pytest.mark.parametrize("seed", range(3))
def test_no_mark_is_needed(seed):
    problem, least = covering(seed, 10)
    for marks in ({}, *({name: places} for name, places in problem.marks.items())):
        part, options = replace(problem, marks=marks), Options(gap=0)
        for found in (
            search.optimise(part, "highs", options),
            search.Search(part, options, np.inf).run(),
        ):
            assert (found.cost, found.bound) == pytest.approx((least, least))


@pytest.mark.parametrize(("integer", "least"), [(False, 2.5), (True, 3)])
def test_columns_need_not_be_binary(integer, least):
    problem = bare(np.ones((1, 2)), 2.5, np.inf, [1, 3], 0, 9, integer, knapsack=np.array([0]))
    found = search.optimise(problem, "highs", Options(gap=0))
    assert (found.status, found.cost, found.bound) == ("optimal", least, least)
    assert search.Search(problem.relaxed(), Options(), np.inf).run().cost == 2.5
