"""A window's linear relaxation, kept in HiGHS so that each solve starts from an earlier one.

HiGHS holds only the rows that matter. The lazy ones and the cuts wait until a solution breaks them.
"""

import time
from dataclasses import replace
from typing import NamedTuple

import highspy
import numpy as np
import scipy.sparse

from spclib.errors import SolveError
from spclib.solver import backends
from spclib.solver.choices import Box, Choices, Prices
from spclib.solver.cuts import Knapsacks
from spclib.uc.problem import Problem, Solution

DEVEX, STEEPEST = 1, 2  # the second takes half the steps, but is slow to start from another basis
BASIC = int(highspy.HighsBasisStatus.kBasic)
TOLERANCE, BROKEN = 1e-6, 1e-7  # HiGHS's own, for a whole number and for a row
# The rest are empirical.
CUT_BROKEN, SLACK = 1e-5, 1e-4
RUN_COST, PROBE_STEPS = 20, 100  # in simplex iterations; the first is what a call is counted as
STALL_S, STALL_TIMES = 5, 10  # a solve has stalled after so long, and so many times the longest yet
# So many new rows repay the steepest edge's start, whose cost grows as the square of all rows.
MANY_ROWS, MOST_HELD = 300, 22_000
MOST_GAIN = 0.03  # the share of the cost that one cut is asked to add
USEFUL, USUAL_GAP = 0.03, 0.003  # a cut must close this share of the gap, or of a usual one


def fractional(values: np.ndarray) -> np.ndarray:
    """Which values are not whole numbers."""
    return np.abs(values - values.round()) > TOLERANCE


def fixed(box: Box, columns: np.ndarray, values: np.ndarray | int) -> Box:
    """A copy of `box` in which `columns` can only take `values`."""
    lower, upper = box[0].copy(), box[1].copy()
    lower[columns] = upper[columns] = values
    return lower, upper


class Basis(NamedTuple):
    """HiGHS's basis, and the rows that it held."""

    status: highspy.HighsBasis
    held: np.ndarray


class Relaxation:
    """Solves the relaxation for any bounds. `problem` grows by the cuts that are found."""

    def __init__(self, problem: Problem, threads: int, deadline: float) -> None:
        problem = replace(problem, lower=problem.lower.copy(), upper=problem.upper.copy())
        self.problem, self.deadline, self.own = problem, deadline, len(problem.row_lower)
        self.knapsacks = Knapsacks(problem)
        self.choices = Choices(problem, self.knapsacks.limits, threads)
        self.lower, self.upper = problem.lower, problem.upper
        self.iterations = 0  # of the simplex method, in all solves
        self.longest_s = 0.0  # of any solve
        self.resumed = False  # from the basis of another problem
        self.defining = problem.marked("definition")
        self.definitions = problem.matrix[self.defining]
        self.defined = scipy.sparse.csr_array(self.definitions.multiply(np.isinf(problem.lower)))
        self.defined.eliminate_zeros()
        self.constant = np.isin(np.arange(len(problem.cost)), problem.marked("constant"))
        self.decided = problem.matrix[:, problem.marked("decisive")].tocoo()
        self.held = np.delete(np.arange(self.own), np.r_[problem.marked("lazy"), self.defining])
        self.activity, self.dual = np.zeros(self.own), np.zeros(len(self.held))  # of the last solve
        held = problem.only_rows(self.held).relaxed()
        self.highs = backends.load_highs(held, threads, simplex_dual_edge_weight_strategy=STEEPEST)

    def solve(
        self,
        lower: np.ndarray,
        upper: np.ndarray,
        cutoff: float,
        rounds: int = 0,
        gain: float = 0,
        work: float = np.inf,
    ) -> Solution:
        """Solve, with up to `rounds` of cuts for as long as each adds the share `gain` to the cost.

        No round begins after `work` iterations in all. Where the cost would pass `cutoff`, the
        result may be "infeasible". If the time ends, it is "stopped", with the last round's bound.
        """
        if (lower > upper + TOLERANCE).any():
            return Solution("infeasible", bound=np.inf)
        tilted = not self.iterations and self.choices.families
        # The bound alone often rules the problem out, and then its prices do not matter.
        is_doubtful = tilted and self.resumed and np.isfinite(cutoff)
        if is_doubtful and (found := self._within((lower, upper), cutoff)).x is None:
            return found
        if tilted:
            self._within(self.choices.tilted(), np.inf)
        found, worthwhile = self._within((lower, upper), cutoff), -np.inf
        if tilted and found.x is not None:
            self._release_idle()
        for _ in range(rounds):
            if found.x is None or not worthwhile <= found.cost < cutoff or self.iterations > work:
                break
            bound, size, prices = found.cost, abs(found.cost), self.prices(found)
            least = max(gain * size, USEFUL * min(cutoff - bound, USUAL_GAP * size))
            most = min(MOST_GAIN * size, 2 * (cutoff - bound) + TOLERANCE * size)
            cuts = (
                *self.choices.cuts(prices, (lower, upper), least, most),
                self.knapsacks.cuts(found.x),
            )
            rows, needs = zip(*cuts, strict=True)
            if not sum(map(len, needs)):
                break
            self.problem = self.problem.with_rows(scipy.sparse.vstack(rows), np.hstack(needs))
            self._hold_broken(found.x)
            found, worthwhile = self._within((lower, upper), cutoff), bound + least
            if found.status == "stopped":
                return replace(found, bound=bound)
        return found

    def extend(self, problem: Problem) -> None:
        """Go on with `problem`, which is this one with more rows. No cut may have been found."""
        self.problem = replace(problem, lower=self.problem.lower, upper=self.problem.upper)
        self.own = len(problem.row_lower)

    def priced(self, found: Solution) -> Solution:
        """The last solve, with the reduced costs of the constants that HiGHS was spared."""
        if found.x is None or not self.constant.any():
            return found
        reduced_cost = self.problem.cost - self.dual @ self.problem.matrix[self.held]
        return replace(found, reduced_cost=reduced_cost)

    def probe(self, basis: Basis, column: int, value: int) -> float:
        """A guess at the cost with `column` at `value`, by a few steps from `basis`, the last."""
        highs = self.highs
        highs.changeColBounds(column, value, value)
        highs.setOptionValue("simplex_iteration_limit", PROBE_STEPS)
        backends.attempt(highs, self.deadline - time.perf_counter())
        self._count()
        hopeless = highs.getModelStatus() in backends.NO_BETTER
        cost = np.inf if hopeless else highs.getInfo().objective_function_value
        highs.setOptionValue("simplex_iteration_limit", highspy.kHighsIInf)
        highs.changeColBounds(column, self.lower[column], self.upper[column])
        highs.setBasis(basis.status)
        return cost

    def prices(self, found: Solution) -> Prices:
        """The prices of the last solve, which gave `found`."""
        assert found.x is not None and found.reduced_cost is not None
        problem, dual = self.problem, np.zeros(len(self.problem.row_lower))
        dual[self.held] = self.dual
        limits, others = problem.marked("knapsack"), problem.marked("implication")
        others = np.r_[others, self.held[self.held >= self.own]]
        priced, others = dual[limits] != 0, others[dual[others] != 0]
        parts = self.knapsacks.limits[priced], problem.matrix[others]
        rows = scipy.sparse.vstack(parts, format="csr")
        limit = np.r_[np.ones(priced.sum(), bool), others >= self.own]
        return Prices(found.x, found.reduced_cost, rows, dual[np.r_[limits[priced], others]], limit)

    def basis(self) -> Basis:
        """Where the last solve ended. The cuts that were slack there are let go."""
        slack = self.activity[self.held] > self.problem.row_lower[self.held] + SLACK
        slack &= self.held >= self.own
        self.dual = self.dual[~slack]
        self._release(slack)
        return Basis(self.highs.getBasis(), self.held.astype("i4"))

    def return_to(self, basis: Basis | highspy.HighsBasis) -> None:
        """Start the next solve from an earlier basis. In HiGHS's own, later rows are slack."""
        if not isinstance(basis, Basis):
            added = len(self.held) - len(basis.row_status)
            basis.row_status = basis.row_status + [highspy.HighsBasisStatus.kBasic] * added
            basis = Basis(basis, self.held)
        size = min(len(self.held), len(basis.held))
        same = np.argmax(np.r_[self.held[:size] != basis.held[:size], True])
        self._release(np.arange(len(self.held)) >= same)
        self._hold(basis.held[same:])
        self.highs.setBasis(basis.status)

    def lesson(self) -> dict[str, np.ndarray]:
        """The basis as plain arrays, for another problem of this shape. No cut may be held yet."""
        basis, rows = self.highs.getBasis(), np.full(self.own, BASIC, "i1")
        rows[self.held] = list(map(int, basis.row_status))
        return {"columns": np.array(list(map(int, basis.col_status)), "i1"), "rows": rows}

    def resume(self, lesson: dict[str, np.ndarray]) -> None:
        """Start from another problem's `lesson`, if this one has its shape, or only more rows."""
        if len(lesson.get("columns", ())) != len(self.lower) or len(lesson["rows"]) > self.own:
            return
        rows = np.r_[lesson["rows"], np.full(self.own - len(lesson["rows"]), BASIC)]
        binding = np.flatnonzero(rows != BASIC)
        self._hold_with_definitions(binding[~np.isin(binding, self.held)])
        basis, kinds = highspy.HighsBasis(), [highspy.HighsBasisStatus(n) for n in range(5)]
        basis.col_status = [kinds[n] for n in lesson["columns"]]
        basis.row_status = [kinds[n] for n in rows[self.held]]
        self.highs.setBasis(basis)
        self.resumed = True

    def with_cuts(self) -> Problem:
        """The problem with the cuts that HiGHS now holds."""
        return self.problem.only_rows(np.union1d(np.arange(self.own), self.held))

    def _within(self, box: Box, cutoff: float) -> Solution:
        lower, upper = box
        moved = np.flatnonzero((lower != self.lower) | (upper != self.upper)).astype("i4")
        self.highs.changeColsBounds(len(moved), moved, lower[moved], upper[moved])
        self.lower, self.upper = lower.copy(), upper.copy()
        self.highs.setOptionValue("objective_bound", cutoff)
        bound = -np.inf
        while (found := self._run()).x is not None:
            bound = found.bound
            found.x[self.defined.indices] -= self.definitions @ found.x / self.defined.data
            if not self._hold_broken(found.x):
                self.dual = backends.floats(self.highs.getSolution().row_dual)
                self._lean(found.x)
                break
        return replace(found, bound=max(bound, found.bound))

    def _lean(self, x: np.ndarray) -> None:
        """Round each decisive column that no row keeps from it, and lean the rest the easier way.

        Such a column has no cost, so its value says little about where it belongs.
        """
        (rows, columns), problem, strain = self.decided.coords, self.problem, []
        decisive = problem.marked("decisive")
        for side in (0, 1):
            moved = self.activity[rows] + self.decided.data * (side - x[decisive])[columns]
            excess = np.maximum(problem.row_lower[rows] - moved, moved - problem.row_upper[rows])
            strain.append(np.bincount(columns, excess.clip(0), len(decisive)))
        alone = np.bincount(rows, minlength=self.own)[rows] == 1
        open_ = fractional(x[decisive]) & (problem.cost[decisive] == 0)
        open_[columns[~alone]] = False
        leaning = (strain[0] / (strain[0] + strain[1]).clip(BROKEN)).clip(0.01, 0.99)
        leaning = np.where(np.minimum(*strain) <= BROKEN, strain[1] < strain[0], leaning)
        x[decisive[open_]] = leaning[open_]

    def _hold_broken(self, x: np.ndarray) -> bool:
        problem = self.problem
        self.activity = problem.matrix @ x
        excess = np.maximum(problem.row_lower - self.activity, self.activity - problem.row_upper)
        excess[self.held] = 0
        excess[self.own :] -= CUT_BROKEN
        broken = np.flatnonzero(excess > BROKEN)
        self._hold_with_definitions(broken)
        return bool(len(broken))

    def _hold_with_definitions(self, rows: np.ndarray) -> None:
        if len(rows) and len(self.defining):
            used = np.bincount(self.problem.matrix[rows].indices, minlength=len(self.lower))
            read = self.defining[abs(self.defined) @ used > 0]
            rows = np.union1d(read[~np.isin(read, self.held)], rows)
        self._hold(rows)

    def _hold(self, rows: np.ndarray) -> None:
        if len(rows):
            part = self.problem.only_rows(rows)
            matrix, bounds = part.matrix, (part.row_lower, part.row_upper)
            if self.constant.any():
                given = matrix @ np.where(self.constant, self.problem.lower, 0)
                bounds = part.row_lower - given, part.row_upper - given
                matrix.data[self.constant[matrix.indices]] = 0
                matrix.eliminate_zeros()
            starts, indices = matrix.indptr[:-1].astype("i4"), matrix.indices.astype("i4")
            self.highs.addRows(len(rows), *bounds, matrix.nnz, starts, indices, matrix.data)
            self.held = np.r_[self.held, rows]
            if len(rows) >= MANY_ROWS and len(self.held) <= MOST_HELD:
                self.highs.setOptionValue("simplex_dual_edge_weight_strategy", STEEPEST)

    def _release(self, which: np.ndarray) -> None:
        if which.any():
            self.highs.deleteRows(which.sum(), np.flatnonzero(which).astype("i4"))
            self.held = self.held[~which]

    def _release_idle(self) -> None:
        """Let go of the lazy rows that do not bind. Many were only broken by the tilt."""
        idle = np.array(list(map(int, self.highs.getBasis().row_status))) == BASIC
        idle &= np.isin(self.held, self.problem.marked("lazy"))
        self.dual = self.dual[~idle]
        self._release(idle)

    def _run(self) -> Solution:
        """Solve from the last basis, or afresh if that turns singular or HiGHS stalls on it."""
        began, patience_s = time.perf_counter(), max(STALL_S, STALL_TIMES * self.longest_s)
        if not self.iterations:  # there is nothing yet to measure the first solve by
            patience_s = np.inf
        try:
            found = backends.run_highs(self.highs, min(self.deadline - began, patience_s))
            # In a stall the iterations all but stop, so only the clock can tell.
            failed = found.status == "stopped" and time.perf_counter() - began >= patience_s
        except SolveError:
            failed = True
        if failed:
            self.highs.clearSolver()
            self.highs.setOptionValue("simplex_dual_edge_weight_strategy", STEEPEST)
            began = time.perf_counter()
            found = backends.run_highs(self.highs, self.deadline - began)
        self.longest_s = max(self.longest_s, time.perf_counter() - began)
        self._count()
        self.highs.setOptionValue("simplex_dual_edge_weight_strategy", DEVEX)
        # An infeasible first solve leaves no basis, and a second presolve can then stall for good.
        self.highs.setOptionValue("presolve", "off")
        return found

    def _count(self) -> None:
        self.iterations += max(self.highs.getInfo().simplex_iteration_count, 0) + RUN_COST


def lesson_for(
    problem: Problem, lesson: dict[str, np.ndarray], source: Problem
) -> dict[str, np.ndarray]:
    """The basis of `source` for a problem with the same families, each of which may be shorter.

    HiGHS mends what does not fit.
    """
    if len(lesson.get("columns", ())) != len(source.cost) or len(lesson["rows"]) != len(
        source.row_lower
    ):
        return {}
    found = {
        "columns": np.zeros(len(problem.cost), "i1"),
        "rows": np.full(len(problem.row_lower), BASIC, "i1"),
    }
    for kind, status in found.items():
        own, others = getattr(problem, kind), getattr(source, kind)
        for name in own.keys() & others.keys():
            into, out_of = np.asarray(own[name]), np.asarray(others[name])
            if into.ndim == out_of.ndim:
                shared = tuple(map(slice, np.minimum(into.shape, out_of.shape)))
                both = (into[shared] >= 0) & (out_of[shared] >= 0)
                status[into[shared][both]] = lesson[kind][out_of[shared][both]]
    return found
