"""A window's linear relaxation, kept in HiGHS so that each solve starts from an earlier one.

HiGHS holds only the rows that matter. The lazy ones and the cuts wait until a solution breaks them.
"""

import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from spclib.errors import SolveError
from spclib.solver import backends
from spclib.solver.choices import Choices, Prices
from spclib.solver.cuts import Knapsacks, on_binaries
from spclib.uc.problem import Problem, Solution

DEVEX, STEEPEST = 1, 2  # the second takes half the steps, but is slow to start from another basis
TOLERANCE = 1e-6
BROKEN, CUT_BROKEN = 1e-7, 1e-5
RUN_COST = 20  # simplex iterations that a call is worth, for the measure of work
MOST_GAIN = 0.03  # the share of the cost that one cut is asked to add
NODE_PRICING = DEVEX
MIR, USEFUL = 1, 0.03
TILTING = True


def fractional(values: np.ndarray) -> np.ndarray:
    """Which values are not whole numbers."""
    return np.abs(values - values.round()) > TOLERANCE


class Basis(NamedTuple):
    """HiGHS's basis, and the rows that it held."""

    status: Any
    held: np.ndarray


class Relaxation:
    """Solves the relaxation for any bounds. `problem` grows by the cuts that are found."""

    def __init__(self, problem: Problem, threads: int, deadline: float) -> None:
        problem = replace(problem, lower=problem.lower.copy(), upper=problem.upper.copy())
        self.problem, self.deadline, self.own = problem, deadline, len(problem.row_lower)
        self.knapsacks, self.choices = Knapsacks(problem), Choices(problem, threads)
        self.limits = on_binaries(problem)[0]
        self.lower, self.upper = problem.lower, problem.upper
        self.iterations = 0  # of the simplex method, in all solves
        self.defining = problem.marked("definition")
        self.held = np.setdiff1d(np.arange(self.own), np.r_[problem.marked("lazy"), self.defining])
        self.definitions = problem.matrix[self.defining]
        self.defined = self.definitions.multiply(np.isinf(problem.lower)).tocsr()
        self.defined.eliminate_zeros()
        self.decisive = problem.marked("decisive")
        self.decided = problem.matrix[:, self.decisive].tocoo()
        self.activity = np.zeros(self.own)
        self.highs = backends.load_highs(
            problem.only_rows(self.held).relaxed(),
            threads,
            simplex_dual_edge_weight_strategy=STEEPEST,
        )

    def solve(
        self, lower: np.ndarray, upper: np.ndarray, cutoff: float, rounds: int = 0, gain: float = 0, work: float = np.inf
    ) -> Solution:
        """Solve, with up to `rounds` of cuts for as long as each adds the share `gain` to the cost.

        Where the cost would pass `cutoff`, the result may be "infeasible". If the time ends, it is
        "stopped", with the bound of the last round.
        """
        if not self.iterations and self.choices.families and TILTING:
            self._within(*self.choices.tilted(), np.inf)
        found, worthwhile = self._within(lower, upper, cutoff), -np.inf
        for _ in range(rounds):
            if found.x is None or not worthwhile <= found.cost < cutoff or self.iterations > work:
                break
            bound, size = found.cost, abs(found.cost)
            most = min(MOST_GAIN * size, 2 * (cutoff - bound) + TOLERANCE * size)
            least_gain = max(gain * size, USEFUL * min(cutoff - bound, 0.003 * size))
            cuts = [*self.choices.cuts(self.prices(found), (lower, upper), least_gain, most)]
            if MIR == 1 or (MIR and not cuts): cuts.append(self.knapsacks.cuts(found.x))
            if not cuts: break
            rows, least = zip(*cuts, strict=True)
            if not sum(map(len, least)):
                break
            self.problem = self.problem.with_rows(scipy.sparse.vstack(rows), np.hstack(least))
            self._hold_broken(found.x)
            found, worthwhile = self._within(lower, upper, cutoff), bound + least_gain
            if found.status == "stopped":
                return replace(found, bound=bound)
        return found

    def prices(self, found: Solution) -> Prices:
        """The prices of the last solve, which gave `found`."""
        assert found.x is not None and found.reduced_cost is not None
        problem, dual = self.problem, np.zeros(len(self.problem.row_lower))
        dual[self.held] = self.highs.getSolution().row_dual
        limits, others = problem.marked("knapsack"), problem.marked("implication")
        others = np.r_[others, self.held[self.held >= self.own]]
        priced, others = dual[limits] != 0, others[dual[others] != 0]
        rows = scipy.sparse.vstack([self.limits[priced], problem.matrix[others]], format="csr")
        limit = np.r_[np.ones(priced.sum(), bool), others >= self.own]
        return Prices(found.x, found.reduced_cost, rows, dual[np.r_[limits[priced], others]], limit)

    def basis(self) -> Basis:
        """Where the last solve ended, without the cuts that were slack there."""
        held = self.held
        self._release((held >= self.own) & (self.activity[held] > self.problem.row_lower[held] + 1e-4))
        return Basis(self.highs.getBasis(), self.held)

    def return_to(self, basis: Basis) -> None:
        """Start the next solve from an earlier basis."""
        size = min(len(self.held), len(basis.held))
        same = np.argmax(np.r_[self.held[:size] != basis.held[:size], True])
        self._release(np.arange(len(self.held)) >= same)
        self._hold(basis.held[same:])
        self.highs.setBasis(basis.status)

    def with_held_cuts(self) -> Problem:
        """The problem with the cuts that HiGHS now holds."""
        return self.problem.only_rows(np.union1d(np.arange(self.own), self.held))

    def _within(self, lower: np.ndarray, upper: np.ndarray, cutoff: float) -> Solution:
        moved = np.flatnonzero((lower != self.lower) | (upper != self.upper)).astype("i4")
        self.highs.changeColsBounds(len(moved), moved, lower[moved], upper[moved])
        self.lower, self.upper = lower.copy(), upper.copy()
        self.highs.setOptionValue("objective_bound", cutoff)
        while True:
            found = self._run()
            self.iterations += max(self.highs.getInfo().simplex_iteration_count, 0) + RUN_COST
            self.highs.setOptionValue("simplex_dual_edge_weight_strategy", NODE_PRICING)
            if found.x is None:
                return found
            found.x[self.defined.indices] -= self.definitions @ found.x / self.defined.data
            if not self._hold_broken(found.x):
                self._round_free(found.x)
                return found

    def _round_free(self, x: np.ndarray) -> None:
        """Round the decisive columns that no row keeps from it, and lean the others the easier way."""
        (rows, columns), problem, strain = self.decided.coords, self.problem, []
        value = x[self.decisive]
        for side in (0, 1):
            moved = self.activity[rows] + self.decided.data * (side - value)[columns]
            excess = np.maximum(problem.row_lower[rows] - moved, moved - problem.row_upper[rows])
            strain.append(np.bincount(columns, excess.clip(0), len(value)))
        self.leaning = strain[1] < strain[0]
        free = fractional(value) & (np.minimum(*strain) <= BROKEN)
        x[self.decisive[free]] = self.leaning[free]
        open_ = fractional(value) & ~free
        x[self.decisive[open_]] = (strain[0] / (strain[0] + strain[1]).clip(BROKEN))[open_].clip(0.01, 0.99)

    def _hold_broken(self, x: np.ndarray) -> bool:
        problem = self.problem
        self.activity = problem.matrix @ x
        excess = np.maximum(problem.row_lower - self.activity, self.activity - problem.row_upper)
        excess[self.held] = 0
        excess[self.own :] -= CUT_BROKEN
        broken = np.flatnonzero(excess > BROKEN)
        if len(broken):
            read = abs(self.defined) @ abs(problem.matrix[broken]).sum(axis=0) > 0
            self._hold(np.r_[np.setdiff1d(self.defining[read], self.held), broken])
        return bool(len(broken))

    def _hold(self, rows: np.ndarray) -> None:
        if len(rows):
            part = self.problem.only_rows(rows)
            starts, indices = (a.astype("i4") for a in (part.matrix.indptr[:-1], part.matrix.indices))
            bounds = part.row_lower, part.row_upper
            self.highs.addRows(len(rows), *bounds, len(indices), starts, indices, part.matrix.data)
            self.held = np.r_[self.held, rows]

    def _release(self, which: np.ndarray) -> None:
        if which.any():
            self.highs.deleteRows(which.sum(), np.flatnonzero(which).astype("i4"))
            self.held = self.held[~which]

    def _run(self) -> Solution:
        try:
            return backends.run_highs(self.highs, self.deadline - time.perf_counter())
        except SolveError:  # a basis can turn singular; starting afresh cures that
            self.highs.clearSolver()
            return backends.run_highs(self.highs, self.deadline - time.perf_counter())
