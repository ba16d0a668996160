"""The search on seeded cases with every feature, against plain HiGHS on the model's bare rows."""

from dataclasses import replace

import numpy as np
import pytest
from fleets import everything

import spclib
from spclib.benchmark.hard import first_problem
from spclib.options import Options
from spclib.solver import backends, gurobi, search, worker
from spclib.uc.window import State

SETTINGS = [
    ("no_spc", {}),
    ("unilateral", {"planes": "tight"}),
    ("bilateral", {"security": "strict"}),
    ("unilateral", {"procurement": "hourly", "lcc_hold_h": 1}),
    ("no_lim", {}),
]


def small(seed, hours):
    """A problem with every feature of format 2, and its optimum."""
    (scenario, options), case = SETTINGS[seed % len(SETTINGS)], everything(seed)
    case = case.during(case.times[:hours])
    problem = first_problem(case, scenario, State.initial(case), **options)
    return problem, optimum(problem)


def optimum(problem):
    return backends.run("highs", problem.as_stated(), 1e-8, np.inf, 1).cost


def check(problem, found, least, gap):
    assert found.status == "optimal" and found.gap <= gap + 1e-7
    assert found.bound <= least * (1 + 1e-7) and least * (1 - 1e-6) <= found.cost
    activity = problem.matrix @ found.x
    assert np.maximum(problem.row_lower - activity, activity - problem.row_upper).max() < 1e-4
    assert problem.cost @ found.x == pytest.approx(found.cost)


@pytest.mark.parametrize("seed", range(5))
def test_every_gap_is_proven_with_every_feature(seed):
    problem, least = small(seed, 3)
    memory = {}
    for gap, threads in ((0.003, 1), (1e-5, 1), (1e-5, 2)):
        found = search.optimise(problem, "highs", Options(gap=gap, threads=threads), memory)
        check(problem, found, least, gap)


def test_blocks_of_hours_mend_a_poor_schedule_and_prove_nothing(monkeypatch):
    monkeypatch.setattr(worker, "LONG_WORK", 0)
    problem, least = small(4, 6)
    check(problem, search.optimise(problem, "highs", Options(gap=0)), least, 0)

    all_on = np.zeros(len(problem.cost))
    all_on[problem.columns["on"]] = -1
    x = backends.run("highs", replace(problem, cost=all_on), 0, np.inf, 1).x
    poor = backends.run("highs", problem.fixed_at(x), 0, np.inf, 1)
    tree = search.Search(problem, Options(gap=0), np.inf).tree
    one = worker.Worker(problem, tree, np.inf)
    one.start({})
    tree.best, proven = poor, tree.proven
    monkeypatch.setattr(tree, "take", lambda *_: None)
    assert not one.step()
    assert least * (1 - 1e-6) <= tree.best.cost < 0.995 * poor.cost
    assert tree.proven == proven


@pytest.mark.parametrize("seed", range(3))
def test_the_implied_rows_keep_every_strict_choice_of_responders(seed):
    """Random prices lead to the edges of what is allowed, where small units have little room."""
    case, rng = everything(seed), np.random.default_rng(seed)
    case = case.during(case.times[:1])
    problem = first_problem(case, "bilateral", State.initial(case), security="strict")
    rows, responds = problem.rows_named(("implied",)), problem.columns["responds"]
    for _ in range(4):
        cost = np.zeros(len(problem.cost))
        cost[responds] = rng.uniform(-0.5, 1, responds.shape)
        priced = replace(problem, cost=cost)
        found = backends.run("highs", priced, 1e-8, np.inf, 1)
        assert len(rows) and found.cost == pytest.approx(optimum(priced), abs=1e-5)


@pytest.fixture(scope="module")
def windy():
    case = spclib.vary(spclib.load_case("two_area", data="synthetic"), wind_scale=3)
    case = case.during(case.times[2:4])
    return first_problem(case, "unilateral", State.free(case))


def test_a_windy_night_has_a_proven_gap_and_the_same_schedule_each_time(windy):
    one, other = (search.optimise(windy, "highs", Options(gap=0.002)) for _ in range(2))
    assert np.array_equal(one.x, other.x) and one.bound == other.bound
    check(windy, one, optimum(windy), 0.002)


def test_a_memory_of_another_shape_does_no_harm(windy):
    memory, (problem, least) = {}, small(0, 2)
    search.optimise(windy, "highs", Options(gap=0.05), memory)
    check(problem, search.optimise(problem, "highs", Options(gap=0), memory), least, 0)


def test_a_resumed_run_takes_the_course_of_an_unbroken_one(tmp_path, monkeypatch):
    case, real, given = everything(1, 6), search.optimise, []

    def optimise(problem, solver, options, memory=None):
        given.append({key: values.tolist() for key, values in (memory or {}).items()})
        return real(problem, solver, options, memory)

    monkeypatch.setattr(search, "optimise", optimise)
    settings = {"window_h": 3, "solver": "highs", "progress": False, "checkpoints": tmp_path}
    whole = spclib.solve(case, "no_spc", **settings)
    max(tmp_path.glob("*.npz"), key=lambda file: file.stat().st_mtime_ns).unlink()
    unbroken = given.copy()
    given.clear()
    assert spclib.solve(case, "no_spc", **settings).units.equals(whole.units)
    assert given[0] and given == unbroken[-len(given) :]


def test_gurobi_gets_the_cuts_the_order_and_a_schedule(monkeypatch):
    pytest.importorskip("gurobipy")
    (problem, least), real, seen = small(1, 2), gurobi._read, {}

    def read(model, x):
        seen.update(rows=model.NumConstrs, start=x.Start, priority=x.BranchPriority)
        return real(model, x)

    monkeypatch.setattr(gurobi, "_read", read)
    search.optimise(replace(problem, marks={}), "gurobi", Options(gap=0))
    plain = seen.copy()
    check(problem, search.optimise(problem, "gurobi", Options(gap=0)), least, 0)
    assert seen["rows"] > plain["rows"] and not plain["priority"].any()
    on, responds, forward = (problem.columns[name] for name in ("on", "responds", "forward"))
    assert seen["priority"][forward].min() > seen["priority"][responds].min()
    assert seen["priority"][responds].min() > seen["priority"][on].max()
    assert least * (1 - 1e-6) <= problem.cost @ seen["start"] < 1.2 * least
