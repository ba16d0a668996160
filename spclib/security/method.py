"""The interface of a method. By itself it keeps no limits, which is all that "no_lim" needs."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spclib.case.model import Case
from spclib.dynamics._equipment import Equipment
from spclib.dynamics.incidents import OperatingPoints
from spclib.security._shortfall import broken_rules, lacking_reserve, missing
from spclib.solver import backends
from spclib.solver.relaxation import Relaxation
from spclib.solver.search import Memory
from spclib.uc import _lenient, model
from spclib.uc._overloads import Overloads
from spclib.uc.builder import Margins, Shape
from spclib.uc.problem import Problem, Solution
from spclib.uc.setup import Setup
from spclib.uc.window import State, decisions, with_data


class Method:
    """Keeps one window after another within the frequency limits.

    A method answers three questions: which rows to `start` with, which incidents are `failures`,
    and how to `tighten` the rows for them. It may also `refine` a commitment's dispatch, and
    `trim` the reserve that no incident calls on. All of these apply to the window last started.
    """

    def __init__(self, setup: Setup) -> None:
        self.setup, self.memory = setup, Memory()
        # If the setup is lenient: the most that is excused, or None to find the least.
        self.allowance_mw: np.ndarray | None = None
        self.models: dict[tuple[Shape, Margins], Problem] = {}

    @property
    def expects_failures(self) -> bool:
        """Whether a first schedule often fails, so that time must be left for another."""
        return False

    @property
    def learns_rows(self) -> bool:
        """Whether rows are added to linear programs, which then go on from the last one's basis."""
        return self.setup.large_network

    def start(
        self, case: Case, shape: Shape, state: State, margins: Margins, deadline: float = np.inf
    ) -> Problem:
        """The problem of a window, with the rows to start with."""
        self.case, self.shape, self.state, self.margins = case, shape, state, margins
        self.deadline = deadline
        vars(self).pop("equipment", None)
        problem = self.problem_from(state)
        self.overloads = Overloads(case) if self.setup.lazy_lines else None
        self.relaxation = Relaxation(problem, 1, deadline) if self.learns_rows else None
        return self.first_rows(problem)

    def first_rows(self, problem: Problem) -> Problem:
        """With the rows that the relaxation needs, so that the search starts near them."""
        if self.relaxation:
            if "rows" in self.memory:  # the last window's, without the rows that it learnt
                own = self.memory["rows"][: len(problem.row_lower)]
                self.relaxation.resume(self.memory | {"rows": own})
            problem, found = self.converge(problem, problem, whole=False)
            if found.x is not None and problem.has_choices:
                self.memory |= self.relaxation.lesson()
        return problem

    def failures(self, problem: Problem, x: np.ndarray) -> pd.DataFrame:
        """The limits that the schedule `x` breaks, as the table of `security.failures`."""
        return pd.DataFrame({"hour": []})

    def tighten(self, problem: Problem, x: np.ndarray, failed: pd.DataFrame) -> Problem:
        """The problem with rows that rule out those failures."""
        return problem

    def refine(self, problem: Problem, x: np.ndarray, solver: str) -> tuple[Problem, Solution]:
        """The cheapest dispatch of the commitment in `x`, and the problem with any rows learnt."""
        if self.relaxation:
            return self.converge(problem, problem.fixed_at(x), whole=True)
        threads = self.setup.options.threads
        return problem, backends.run(solver, problem.fixed_at(x), 0, np.inf, threads)

    def converge(self, problem: Problem, bounds: Problem, whole: bool) -> tuple[Problem, Solution]:
        """Solve the linear program within `bounds`, with more rows until no line is overloaded."""
        assert self.relaxation
        while True:
            self.relaxation.extend(problem)
            found = self.relaxation.solve(bounds.lower, bounds.upper, np.inf)
            if found.x is None or not self.overloads:
                return problem, found
            problem, before = self.overloads.enforce(problem, found.x), problem
            if problem is before:
                return problem, self.relaxation.priced(found)

    def overloads_a_line(self, problem: Problem, x: np.ndarray) -> bool:
        """Whether `x` breaks a line limit that `problem` does not have yet."""
        return bool(self.overloads and self.overloads.find(problem, x))

    def trim(self, problem: Problem, x: np.ndarray) -> np.ndarray:
        """`x` without the reserve that nothing asks for, as where it costs nothing to hold."""
        return x

    def report(self, x: np.ndarray) -> dict[str, object]:
        """What the method adds to the window's entry in `Run.windows`."""
        return {}

    def problem_from(self, state: State) -> Problem:
        """The window's problem as built, from any state. An earlier model serves if it fits."""
        # Margins only grow and windows move on, so a model for others is not needed again.
        self.models = {
            (shape, margins): kept
            for (shape, margins), kept in self.models.items()
            if (shape.first, margins) == (self.shape.first, self.margins)
        }
        if (key := (self.shape, self.margins)) not in self.models:
            self.models[key] = model.build(self.setup, *key)
        problem = with_data(self.models[key], self.case, state)
        if not self.setup.lenient:
            return problem
        if self.allowance_mw is None:
            return _lenient.nearest(problem, self.case)
        return _lenient.allowing(problem, self.allowance_mw)

    def allow(self, problem: Problem, allowance_mw: np.ndarray) -> Problem:
        """A lenient problem with its rows, its true costs, and no more than this excused."""
        self.allowance_mw = allowance_mw
        cost = self.models[self.shape, self.margins].cost
        problem = _lenient.allowing(replace(problem, cost=cost), allowance_mw)
        self.relaxation = Relaxation(problem, 1, self.deadline) if self.learns_rows else None
        return problem

    def excused_mw(self, problem: Problem, x: np.ndarray) -> np.ndarray | None:
        """Hours × areas × limits: what the schedule `x` is excused of each loss, if anything."""
        return x[problem.columns["short"]] if self.setup.lenient else None

    def shortfall(self, problem: Problem, x: np.ndarray) -> list[dict[str, Any]]:
        """The rows of `Run.shortfall` for the schedule `x` of a lenient problem."""
        unexcused = x.copy()
        unexcused[problem.columns["short"]] = 0
        rows = list(lacking_reserve(self.case, self.shape, problem, x))
        if self.setup.regions:
            rows += missing(self.points(problem, x), self.failures(problem, unexcused))
        if self.case.has_operating_rules:
            rows += broken_rules(self.points(problem, x))
        return rows

    @cached_property
    def equipment(self) -> Equipment:
        """The window's case, as the simulator takes it."""
        return Equipment(self.case)

    def points(self, problem: Problem, x: np.ndarray, whole: bool = True) -> OperatingPoints:
        """The hours of the schedule `x`. Unless it is `whole`, it is taken as a relaxation's."""
        tables = decisions(problem, self.setup, self.shape, x, whole)
        return OperatingPoints(
            self.equipment, lambda table, column: tables[f"{table}.{column}"], self.setup.simulated
        )
