"""What a solver leaves to chance at the optimum of a linear program: its duals, and its ties.

Everything here is solved by HiGHS, so the answers do not depend on who found the optimum.
"""

from dataclasses import replace
from typing import Any

import highspy
import numpy as np
import scipy.sparse

from spclib.errors import SolveError
from spclib.solver import backends
from spclib.uc.problem import Problem, Solution

AT_BOUND = 1e-6  # ten times HiGHS's primal feasibility tolerance
NO_PRICE = 1e-7  # its dual feasibility tolerance


class Optimum:
    """The small steps away from `x`, an optimal point of a linear program.

    Only the bounds that `x` touches restrict them, so they form a much smaller linear program.
    """

    def __init__(self, problem: Problem, x: np.ndarray, threads: int) -> None:
        self.moves = moves = _moves(problem, x)
        self.rows = np.flatnonzero((moves.row_lower == 0) | (moves.row_upper == 0))
        self.columns = np.flatnonzero(moves.lower < moves.upper)
        self.steps = Problem(
            moves.matrix[self.rows][:, self.columns],
            *_touched(moves.row_lower[self.rows], moves.row_upper[self.rows]),
            moves.cost[self.columns],
            *_touched(moves.lower[self.columns], moves.upper[self.columns]),
            integer=moves.integer[self.columns],
            columns={},
            rows={},
        )
        self.highs = backends.load_highs(
            self.steps, threads, dual_feasibility_tolerance=1e-6, presolve="off"
        )
        if np.isinf(_solve(self.highs).cost):
            raise SolveError("HiGHS does not confirm that the dispatch is optimal")
        found = self.highs.getSolution()
        self.row_dual, self.column_dual = np.array(found.row_dual), np.array(found.col_dual)
        self.probe = self._probe()

    def marginal_costs(self, demands: scipy.sparse.sparray) -> np.ndarray:
        """For each column of `demands`, the rate at which the cost rises as it joins the rows.

        This is the derivative from the right, and infinite where no more can be had.
        """
        demands = scipy.sparse.csc_array(scipy.sparse.csr_array(demands)[self.rows])
        costs = -(demands.T @ self.row_dual)
        # The duals are right unless a demand pushes a basic variable that sits on its bound.
        # Demands that push those alike need the same correction, so one solve serves them all.
        pushes = (demands.T @ self.probe).round(7) + 0.0
        kinds, first, kind = np.unique(pushes, axis=0, return_index=True, return_inverse=True)
        correction = np.zeros(len(kinds))
        for number in sorted(np.flatnonzero(kinds.any(axis=1)), key=first.__getitem__):
            span = slice(*demands.indptr[first[number] : first[number] + 2])
            rows, amounts = demands.indices[span], demands.data[span]
            self._shift(rows, amounts)
            correction[number] = _solve(self.highs).cost - costs[first[number]]
            self._shift(rows, 0 * amounts)
        return costs + correction[kind.ravel()]

    def ties(self, kept: np.ndarray) -> Problem:
        """The moves from `x` that cost nothing, and leave the `kept` columns as they are."""
        moves, rows = self.moves, self.rows[np.abs(self.row_dual) > NO_PRICE]
        # A point is optimal exactly if it stays on every bound that has a price.
        still = np.union1d(self.columns[np.abs(self.column_dual) > NO_PRICE], kept)
        row_lower, row_upper = moves.row_lower.copy(), moves.row_upper.copy()
        row_lower[rows] = row_upper[rows] = 0
        moves = moves.bounded(still, np.zeros(len(still)), np.zeros(len(still)))
        return replace(moves, row_lower=row_lower, row_upper=row_upper)

    def _probe(self) -> np.ndarray:
        """Two random sums of the rows of the basis inverse that belong to bounded variables."""
        steps = self.steps
        weights = np.random.default_rng(0).normal(size=(2, len(self.rows)))
        if not steps.matrix.nnz:  # HiGHS keeps no basis then
            return weights.T
        highs: Any = self.highs  # its stubs lack these calls
        _, basic = highs.getBasicVariables()
        free = np.isinf(steps.lower) & np.isinf(steps.upper)
        weights *= (basic < 0) | ~free[basic.clip(0)]
        return np.column_stack([highs.getBasisTransposeSolve(row)[1] for row in weights])

    def _shift(self, rows: np.ndarray, amounts: np.ndarray) -> None:
        lower, upper = self.steps.row_lower[rows] - amounts, self.steps.row_upper[rows] - amounts
        for row, least, most in zip(rows, lower, upper, strict=True):
            self.highs.changeRowBounds(row, least, most)


class Smallest:
    """Finds the point with the least Σ |terms · x| among some `moves` from `x`."""

    def __init__(
        self, moves: Problem, x: np.ndarray, terms: scipy.sparse.sparray, threads: int
    ) -> None:
        self.x, self.free = x, np.flatnonzero(moves.lower < moves.upper)
        matrix, now = moves.matrix[:, self.free], terms @ x
        rows, own = np.flatnonzero(np.diff(matrix.indptr)), scipy.sparse.eye_array(len(now))
        # Each term is its positive part less its negative part.
        blocks = [[matrix[rows], None, None], [terms[:, self.free], -own, own]]
        parts = np.zeros(2 * len(now))
        self.split = Problem(
            scipy.sparse.block_array(blocks, format="csr"),
            np.r_[moves.row_lower[rows], -now],
            np.r_[moves.row_upper[rows], -now],
            np.r_[np.zeros(len(self.free)), parts + 1],
            np.r_[moves.lower[self.free], parts],
            np.r_[moves.upper[self.free], parts + np.inf],
            integer=np.zeros(len(self.free) + len(parts), bool),
            columns={},
            rows={},
        )
        self.highs = backends.load_highs(self.split, threads)

    def within(self, lower: np.ndarray, upper: np.ndarray) -> np.ndarray | None:
        """The best such point that also keeps these bounds, if there is one."""
        x, free, count = self.x.copy(), self.free, len(self.free)
        least = np.maximum(self.split.lower[:count], (lower - x)[free])
        most = np.minimum(self.split.upper[:count], (upper - x)[free])
        outside = np.delete(np.maximum(lower - x, x - upper), free)
        if (outside > AT_BOUND).any() or (least > most + AT_BOUND).any():
            return None
        self.highs.changeColsBounds(count, np.arange(count, dtype="i4"), least, most.clip(least))
        found = _solve(self.highs)
        if found.x is None:
            return None
        x[free] += found.x[:count]
        return x


def _solve(highs: highspy.Highs) -> Solution:
    try:
        return backends.run_highs(highs, np.inf)
    except SolveError:  # a basis can turn singular; starting afresh cures that
        highs.clearSolver()
        return backends.run_highs(highs, np.inf)


def _moves(problem: Problem, x: np.ndarray) -> Problem:
    """The problem in terms of the move from `x`, with rounding errors taken out of its bounds."""
    activity = problem.matrix @ x
    lower, row_lower = (
        np.where(room < -AT_BOUND, room, 0)
        for room in (problem.lower - x, problem.row_lower - activity)
    )
    upper, row_upper = (
        np.where(room > AT_BOUND, room, 0)
        for room in (problem.upper - x, problem.row_upper - activity)
    )
    return replace(problem, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)


def _touched(lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.where(lower < 0, -np.inf, 0), np.where(upper > 0, np.inf, 0)
