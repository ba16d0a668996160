"""The exact choice of an hour's units, and the cuts from it, against enumeration."""

import itertools

import numpy as np
import pytest
from puzzles import bare

import spclib
from spclib.benchmark.hard import first_problem
from spclib.options import Options
from spclib.solver import covers, search
from spclib.solver.choices import Spell
from spclib.solver.covers import Covers
from spclib.solver.relaxation import Relaxation
from spclib.uc.window import State

UNITS, HOURS = 6, 2


@pytest.mark.parametrize("states", [3000, 2])
@pytest.mark.parametrize("seed", range(12))
def test_the_cheapest_covers_are_those_of_an_enumeration(seed, states, monkeypatch):
    """With too few states, the covers must still hold and the bound must still be one."""
    monkeypatch.setattr(covers, "MOST_STATES", states)
    rng = np.random.default_rng(seed)
    weight = rng.uniform(-0.3, 1, (8, 3, 3)).round(seed % 3 + 1)
    cost = weight.sum(axis=2) + rng.uniform(-0.5, 0.5, (8, 3))
    need, things = weight.max(axis=1).sum(axis=0) * rng.uniform(0.4, 0.7), np.arange(8)
    every = np.array(list(itertools.product(range(3), repeat=8)))
    allowed = every[(weight[things, every].sum(axis=1) >= need - 1e-9).all(axis=1)]
    best = np.sort(cost[things, allowed].sum(axis=1))[:5]

    found = Covers(weight, need, 1).cheapest(cost, 100, 5)
    assert (weight[things, found.covers].sum(axis=1) >= need - 1e-6).all()
    assert found.least <= best[0] + 1e-6
    if states > 2:
        assert cost[things, found.covers].sum(axis=1) == pytest.approx(best)
        assert found.least == pytest.approx(best[0], abs=1e-5)
        assert not len(Covers(weight, need, 1).cheapest(cost, best[0] - 1e-4).covers)


def commitment(seed):
    """Units over two hours, their responders, and two link ends that act together.

    Also every whole point that meets the rows.
    """
    rng = np.random.default_rng(seed)
    on = np.arange(HOURS * UNITS).reshape(HOURS, UNITS)
    responds, ends = on.size + np.arange(UNITS - 2), on.size + UNITS - 2 + np.arange(2)
    inertia, droop, unit = rng.uniform(2, 6, UNITS), rng.uniform(3, 12, UNITS), np.eye(ends[-1] + 1)
    holders = unit[np.r_[responds, ends]]
    rows = [inertia @ unit[hour] for hour in on]
    rows += [0.2 * inertia @ unit[hour] + droop @ holders for hour in on]
    rows += [(droop * [1, 1, 1, 1, -1, -1]) @ holders]
    need = [0.5 * inertia.sum()] * HOURS + [0.1 * inertia.sum() + 0.4 * droop.sum()] * HOURS + [0]
    rows += [
        *(unit[on[:, :-2]] - unit[responds]).reshape(-1, len(unit)),
        unit[ends[0]] - unit[ends[1]],
    ]
    need += [0] * (len(rows) - len(need))
    cost = np.r_[(inertia * rng.uniform(8, 12, on.shape)).ravel(), rng.uniform(0, 9, UNITS)]
    things = np.full((HOURS, UNITS + 2, 2), -1)
    things[:, :UNITS, 0], things[:, UNITS:, 0], things[:, : UNITS - 2, 1] = on, ends, responds
    marks = {"knapsack": np.arange(5), "implication": np.arange(5, len(rows) - 1), "lazy": [4]}
    marks |= {"twin" if seed % 2 else "coupling": [len(rows) - 1], "switch": on, "choice": things}
    most = np.r_[np.full(len(rows) - 1, np.inf), 0]
    marks = {name: np.array(places) for name, places in marks.items()}
    problem = bare(np.array(rows), need, most, cost, 0, 1, True, **marks)
    points = (np.arange(2 ** len(unit))[:, None] >> np.arange(len(unit)) & 1).astype("f4")
    activity = points @ np.array(rows).T
    return problem, points[((activity >= need) & (activity <= most)).all(axis=1)]


@pytest.mark.parametrize("seed", range(8))
def test_cuts_from_any_box_keep_every_whole_point(seed):
    problem, points = commitment(seed)
    relaxation, rng = Relaxation(problem, 1, np.inf), np.random.default_rng(seed)
    relaxation.knapsacks.need[:] = -np.inf  # no rounding cuts, so the gain is that of the choices
    plain = relaxation.solve(problem.lower, problem.upper, np.inf).cost
    for fixed in range(6):
        columns = rng.choice(len(problem.cost), fixed, replace=False)
        box = problem.bounded(columns, *[rng.choice(points)[columns]] * 2)
        relaxation.solve(box.lower, box.upper, np.inf, 4, 1e-6)
    cut = relaxation.problem
    assert (cut.matrix @ points.T >= cut.row_lower[:, None] - 1e-5).all()
    assert relaxation.solve(problem.lower, problem.upper, np.inf).cost > plain * 1.001


def test_parallel_links_are_chosen_together():
    case = spclib.load_case("three_area", data="synthetic")
    case = case.during(case.times[:2])
    problem = first_problem(case, "unilateral", State.free(case))
    twins = problem.matrix[problem.marked("twin")].indices.reshape(-1, 2)
    families = Relaxation(problem, 1, np.inf).choices.families
    listed = np.isin(twins, np.hstack([family.columns.ravel() for family in families]))
    assert len(twins) == 2 and (listed.sum(axis=1) == 1).all()


@pytest.mark.parametrize(("worths", "kept"), [([9, 1], 1), ([1, 9], 0)])
def test_a_choice_keeps_a_unit_that_must_run_in_the_hours_that_matter(worths, kept):
    """The first unit is dear, and cannot stop before the second hour."""
    problem = commitment(0)[0]
    choices = Relaxation(problem, 1, np.inf).choices
    (family,) = choices.families
    spell, x = Spell(family, np.arange(HOURS), np.array(worths), True), np.ones(len(problem.cost))
    box = problem.bounded(np.array([0]), 1, 1)
    costs = np.where(family.columns[0] == 0, 50.0, 1)
    (best,) = choices.cheapest(spell, costs, x, (box.lower, box.upper), 100)[1]
    assert best[family.columns[0] == 0] == kept


@pytest.mark.parametrize(("threads", "gap"), [(1, 0), (1, 0.02), (2, 0)])
@pytest.mark.parametrize("seed", range(8))
def test_the_search_finds_the_least_of_an_enumeration(seed, threads, gap):
    problem, points = commitment(seed)
    least = (points @ problem.cost).min()
    found = search.optimise(problem, "highs", Options(gap=gap, threads=threads))
    assert found.status == "optimal" and found.gap <= gap + 1e-7
    assert found.bound <= least * (1 + 1e-8) and least <= found.cost * (1 + 1e-6)
    assert (np.abs(points - found.x).max(axis=1) < 1e-5).any()
