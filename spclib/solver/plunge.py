"""Rounding the leading binaries many at a time, for a first schedule where branching is slow."""

from collections.abc import Callable, Iterator

import numpy as np

from spclib.solver.relaxation import fractional
from spclib.uc.problem import Problem, Solution

Box = tuple[np.ndarray, np.ndarray]  # lower and upper bounds
LIKELY = 0.6  # binaries from this value on are raised together
LEANINGS = 0.1, 0.5, 1  # from which value a coupled binary is raised, in the order tried
HARMLESS = 0.01  # the share of the cost that a step may add before others are tried


def plunge(
    problem: Problem, leading: np.ndarray, box: Box, solve: Callable[..., Solution], harmless: float, dear: float
) -> tuple[Box, Solution]:
    """Narrow `box` until the `leading` columns of its relaxation are whole, or it is infeasible."""
    now = solve(*box, np.inf)
    while now.x is not None and fractional(now.x[leading]).any():
        best, best_box = Solution("infeasible"), box
        for bold, step in _steps(problem, leading, box, now.x):
            if not bold and best_box is not box and best.cost <= now.cost + dear * abs(now.cost):
                break
            found = solve(*step, best.cost)
            if found.cost < best.cost:
                best, best_box = found, step
            if best.cost <= now.cost + harmless * abs(now.cost):
                break
        now, box = best, best_box
    return box, now


def _steps(problem: Problem, leading: np.ndarray, box: Box, x: np.ndarray) -> Iterator[Box]:
    """Ways to round further, the boldest first. Each fixes at least one fractional column."""
    coupled, decisive = problem.matrix[problem.marked("coupling")], problem.marked("decisive")
    heavy = np.union1d(coupled.indices, decisive).astype(int)
    open_ = leading & fractional(x)
    if open_[heavy].any():
        seen = set()
        for least in LEANINGS:
            lower = _coupled(problem, box, x, least)
            lower[decisive] = x[decisive].round()
            if lower[heavy].tobytes() not in seen:
                seen.add(lower[heavy].tobytes())
                yield True, _fixed(box, heavy, lower[heavy])
    else:
        likely = np.flatnonzero(leading & (x >= LIKELY))
        if open_[likely].sum() > 1:
            yield True, _fixed(box, likely, 1)
    for side in (1, 0):
        yield False, _fixed(box, np.argmax(x * open_, keepdims=True), side)


def _coupled(problem: Problem, box: Box, x: np.ndarray, least: float) -> np.ndarray:
    """Lower bounds that raise the coupled binaries above `least`, as far as their rows allow."""
    rows, lower = problem.marked("coupling"), box[0].copy()
    matrix = problem.matrix[rows]
    room = problem.row_upper[rows] - matrix.minimum(0) @ box[1].clip(max=1)
    columns = np.unique(matrix.indices)
    for column in columns[np.argsort(-x[columns], kind="stable")]:
        if x[column] > least and not lower[column]:
            lower[column] = 1
            lower[column] = (matrix.maximum(0) @ lower <= room + 1e-6).all()
    return lower


def _fixed(box: Box, columns: np.ndarray, values: np.ndarray | int) -> Box:
    lower, upper = box[0].copy(), box[1].copy()
    lower[columns] = upper[columns] = values
    return lower, upper


def by_choices(relaxation, box: Box, now: Solution, cutoff: float, gap: float, solve) -> tuple[Box, Solution]:
    """Take the best whole choice for one spell after another."""
    choices, passed = relaxation.choices, set()
    while now.x is not None:
        prices, size = relaxation.prices(now), abs(now.cost)
        spells = [s for s in choices.spells(prices) if s.columns.tobytes() not in passed]
        spells = [s for s in spells if s.worth > WORTH * gap * size or fractional(now.x[s.columns][0, ~choices.switch[s.columns[0]]]).any()]
        if not spells:
            break
        spell = spells[0]
        passed.add(spell.columns.tobytes())
        switch = choices.switch[spell.columns[0]]

        def slopes(found):
            costs = choices.costs(spell, relaxation.prices(found), NEAR)
            least = gap * size * 0.01 * (1.01 - found.x[spell.columns].mean(axis=0))
            return np.where(switch, np.maximum(costs, least), costs)

        most, costs = min(REACH * size, cutoff - now.cost), slopes(now)
        _, found, _ = choices.cheapest(spell, costs, now.x, box, most, CANDIDATES)
        found = found[((found >= box[0][spell.columns].min(axis=0)) | switch).all(axis=1) & (found <= box[1][spell.columns].min(axis=0)).all(axis=1)]
        held = box[0][spell.columns].min(axis=0)
        guess = now.cost + (np.maximum(found, held) - now.x[spell.columns].mean(axis=0)) @ costs
        best, best_box, before = Solution("infeasible"), box, relaxation.basis()
        basis, tried = before, now
        for _ in range(TRIALS):
            if not len(found) or max(guess.min(), now.cost) >= min(cutoff, best.cost - gap * size / 3):
                break
            choice, lower, upper = guess.argmin(), box[0].copy(), box[1].copy()
            lower[spell.columns] = np.maximum(lower[spell.columns], found[choice])
            upper[spell.columns] = np.minimum(upper[spell.columns], np.where(switch, 1, found[choice]))
            tried = solve(lower, upper, now.cost + 4 * REACH * size)
            guess[choice] = np.inf
            if tried.x is None:
                continue
            guess = np.maximum(guess, tried.cost + (np.maximum(found, held) - tried.x[spell.columns].mean(axis=0)) @ slopes(tried))
            if V: print('   try',len(spell.columns),len(found),round(now.cost),round(tried.cost),round(guess.min()) if np.isfinite(guess.min()) else 0, relaxation.iterations)
            if tried.cost < best.cost:
                best, best_box, basis = tried, (lower, upper), relaxation.basis()
        box = best_box
        if best is not tried:
            relaxation.return_to(basis)
        now = solve(*box, cutoff, ROUNDS, gap / 10)
    return box, now


NEAR = 1.5
ROUNDS, WORTH, REACH, CANDIDATES, TRIALS, V = 0, 5, 0.05, 200, 4, 0
