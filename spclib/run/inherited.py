"""Finding out whether the state that a window inherits is what troubles it."""

from dataclasses import replace

import numpy as np
import scipy.sparse

from spclib.case.model import Case
from spclib.errors import SolveError
from spclib.options import Options
from spclib.run.shedding import NEGLIGIBLE_MWH
from spclib.solver import backends, search
from spclib.uc.problem import Problem, Solution
from spclib.uc.window import State

SECONDS = 60  # for each solve that only explains
MOST_NAMES = 6


def extra_shed_mwh(
    problem: Problem, free: Problem, found: Solution, hours: int, solver: str, options: Options
) -> float:
    """How much less the first `hours` would shed in `free`, the same window from a free start.

    Zero, unless it is proven that `problem` cannot shed as little at the cost of `found`: two
    schedules within the gap can differ in their shedding by chance.
    """
    assert found.x is not None
    shed = np.zeros(len(problem.cost))
    shed[problem.columns["shed"][:hours]] = 1
    limit_s = min(options.time_limit_s or SECONDS, SECONDS)
    options = options.model_copy(update={"time_limit_s": limit_s})
    try:
        other = search.optimise(free, solver, options).x
        if other is None or shed @ (found.x - other) < NEGLIGIBLE_MWH:
            return 0.0
        most_mwh = np.array([shed @ other + NEGLIGIBLE_MWH / 2])
        as_little = problem.with_rows(scipy.sparse.csr_array(-shed[None]), -most_mwh)
        proven = search.optimise(as_little, solver, options).bound > found.cost
    except SolveError:
        return 0.0
    return float(shed @ (found.x - other)) if proven else 0.0


def blocking(
    problem: Problem,
    free: Problem,
    case: Case,
    state: State,
    solver: str,
    threads: int,
    seconds: float = SECONDS,
) -> list[str]:
    """The units and links whose state must give way for the infeasible `problem` to be solved.

    There are none if it is infeasible from any state.
    """
    lower, upper = np.minimum(problem.lower, free.lower), np.maximum(problem.upper, free.upper)
    raised, cut = np.flatnonzero(problem.lower > lower), np.flatnonzero(problem.upper < upper)
    columns, sign = np.r_[raised, cut], np.repeat([1.0, -1.0], [len(raised), len(cut)])
    if not len(columns):
        return []
    none = np.zeros(len(columns))
    yielding = replace(
        problem,
        matrix=scipy.sparse.hstack(
            [problem.matrix, scipy.sparse.csr_array((len(problem.row_lower), len(none)))], "csr"
        ),
        cost=np.r_[0 * problem.cost, 1 / np.where(upper > lower, upper - lower, 1)[columns]],
        lower=np.r_[lower, none],
        upper=np.r_[upper, none + np.inf],
        integer=np.r_[problem.integer, none.astype(bool)],
    )
    picked = scipy.sparse.eye_array(len(lower), format="csr")[columns].multiply(sign[:, None])
    yielding = yielding.with_rows(
        scipy.sparse.hstack([picked, scipy.sparse.eye_array(len(none))], "csr"),
        np.r_[problem.lower[raised], -problem.upper[cut]],
    )
    x = backends.run(solver, yielding, 0.05, min(seconds, SECONDS), threads).x
    if x is None:
        return []
    gave = np.zeros(len(lower), bool)
    gave[columns[x[len(lower) :] > 1e-5]] = True
    own = np.vstack([problem.columns[name] for name in ("on", "was_on", "was_above")])
    names = [_unit(case, state, int(unit)) for unit in np.flatnonzero(gave[own].any(axis=0))]
    if "forward" in problem.columns:
        held = case.links.index[gave[problem.columns["forward"][0]]]
        names += [f"link {link} (its direction is held)" for link in held]
    if len(names) > MOST_NAMES:
        names[MOST_NAMES:] = [f"{len(names) - MOST_NAMES} more"]
    return names


def _unit(case: Case, state: State, position: int) -> str:
    unit, on_h = case.units.iloc[position], state.on_h[position]
    status, column = ("on", "min_up_h") if on_h > 0 else ("off", "min_down_h")
    if abs(on_h) < unit[column]:
        status += f" for {abs(on_h):g} h, with {column} = {unit[column]:g}"
    elif on_h > 0 and np.isfinite(state.output_mw[position]):
        status += f" at {state.output_mw[position]:.0f} MW"
    return f"unit {unit.name} ({status})"
