"""Finding a window's schedule and proving its gap."""

import numpy as np

from spclib.options import Options
from spclib.uc import solvers
from spclib.uc.problem import Problem
from spclib.uc.solvers import Solution


def optimise(problem: Problem, solver: str, options: Options) -> Solution:
    """The best schedule found, with a bound on the whole problem."""
    return solvers.run(
        solver, problem, options.gap, options.time_limit_s or np.inf, options.threads
    )
