"""Rounding cuts for the frequency limits.

Each limit asks for whole units whose inertia or droop add up to enough. The relaxation meets it
with a fraction of a unit, and that is most of its gap.
"""

import numpy as np
import scipy.sparse

from spclib.uc.problem import Problem

CANDIDATES = 6  # empirical: of the columns in use, whose coefficients are tried as divisors
LEAST_VIOLATION = 2e-3  # empirical
TOLERANCE = 1e-5  # ten times HiGHS's tolerance for a whole number


class Knapsacks:
    """The rows of the limits as Σ weight · x ≥ need, padded to one length."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        marked, sums = problem.marked("knapsack"), problem.matrix[problem.marked("sum")]
        defined = sums.multiply(~problem.integer).tocsr()
        rows, need = problem.matrix[marked], problem.row_lower[marked]
        self.limits = rows = rows - rows @ defined.T @ sums  # with each sum written out
        fixed = problem.lower == problem.upper
        self.need = need - rows @ np.where(fixed, problem.lower, 0)
        rows = rows.multiply(~fixed).tocsr()
        rows.eliminate_zeros()
        lengths = np.diff(rows.indptr)
        used = np.arange(max(lengths.max(initial=0), 1)) < lengths[:, None]
        self.column, self.weight = np.zeros(used.shape, int), np.zeros(used.shape)
        self.column[used], self.weight[used] = rows.indices, rows.data

    def cuts(self, x: np.ndarray) -> tuple[scipy.sparse.csr_array, np.ndarray]:
        """Rows · x ≥ least that every schedule meets and `x` does not, at most one for each limit.

        They are mixed-integer rounding cuts (Marchand and Wolsey, 2001).
        """
        problem, value = self.problem, x[self.column]
        whole = problem.integer[self.column] & (self.weight != 0)
        partial = whole & (np.abs(value - value.round()) > TOLERANCE)
        slack = (self.weight * value).sum(axis=1) - self.need
        tried = slack < np.abs(self.weight * partial).sum(axis=1) - TOLERANCE
        tried &= partial.any(axis=1)
        column, weight, need = self.column[tried], self.weight[tried], self.need[tried]
        value, whole, partial = value[tried], whole[tried], partial[tried]
        lower, upper = (np.where(weight, b[column], 0) for b in (problem.lower, problem.upper))

        # Most hours have the same row as some other, and but for noise the same values.
        first, like = _distinct(np.c_[weight, need, whole, lower, upper, value.round(9)] + 0.0)
        terms = weight, need, whole, partial, value, lower, upper
        found, least, kept = (a[like] for a in _best_rounding(*(a[first] for a in terms)))
        row, slot = np.nonzero(found[kept])
        entries = found[kept][row, slot], (row, column[kept][row, slot])
        return scipy.sparse.csr_array(entries, (kept.sum(), len(x))), least[kept]


def _distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each distinct row first stands, and which of them each row is."""
    keys = np.ascontiguousarray(rows).view(f"V{rows.itemsize * rows.shape[1]}").ravel()
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


def _best_rounding(
    weight: np.ndarray,
    need: np.ndarray,
    whole: np.ndarray,
    partial: np.ndarray,
    value: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's most violated cut: its weights, its least sum, and whether it is worth having."""
    size = np.abs(weight) * whole
    largest = size.max(axis=1, keepdims=True, initial=0)
    rank = size * (value > TOLERANCE) + largest * partial
    sizes = np.take_along_axis(size, np.argsort(-rank, axis=1)[:, :CANDIDATES], axis=1)
    divisors = np.maximum(np.hstack([sizes, sizes / 2, sizes / 3, largest]), largest / 100)

    best = np.full(len(need), LEAST_VIOLATION)
    found, least = np.zeros(weight.shape), np.zeros(len(need))
    share = (value - lower) / np.maximum(upper - lower, TOLERANCE)
    for threshold in (-1, TOLERANCE, 0.5, 1 - TOLERANCE, 2):
        # Each column is measured from one of its bounds, so that it is never negative.
        flipped = share > np.where(whole, threshold, 0.5)
        sign, origin = np.where(flipped, -1, 1), np.where(flipped, upper, lower)
        rest = need - (weight * origin).sum(axis=1)
        rounded, goal = _rounded(weight * sign, rest, whole, divisors)
        violation = goal - np.einsum("rdc,rc->rd", rounded, sign * (value - origin))
        emphasis = 0.1 + (share > TOLERANCE)
        violation /= np.sqrt(np.einsum("rdc,rc->rd", rounded**2, emphasis) + 1e-9)
        row = np.flatnonzero(violation.max(axis=1) > best)
        chosen = violation.argmax(axis=1)[row]
        best[row], found[row] = violation[row, chosen], rounded[row, chosen] * sign[row]
        least[row] = goal[row, chosen] + (found[row] * origin[row]).sum(axis=1)
    return found, least, best > LEAST_VIOLATION


def _rounded(
    weight: np.ndarray, need: np.ndarray, whole: np.ndarray, divisors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Σ weight · y ≥ need for y ≥ 0, divided and rounded, as rows × divisors × columns."""
    goal, scaled = need[:, None] / divisors, weight[:, None, :] / divisors[:, :, None]
    excess = goal % 1
    safe = (excess > 0.01) & (excess < 0.99)  # else rounding errors could decide the cut
    floor = np.where(whole[:, None, :], np.floor(scaled), 0)
    above = (scaled - floor) / np.maximum(excess, 0.01)[:, :, None]
    rounded = floor + above.clip(0, np.where(whole, 1, np.inf)[:, None, :])
    return rounded, np.where(safe, np.ceil(goal), -np.inf)
