"""What a solver takes, and what it gives back."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import scipy.sparse

from spclib.uc.labelled import Values

# All that a solver is told of a problem's structure.
Mark = Literal[
    "knapsack",  # rows that ask for whole things which add up to enough
    "sum",  # rows that define a continuous column as a sum over binaries
    "coupling",  # rows whose binaries shape much of the rest
    "decisive",  # binary columns that do so
    "twin",  # rows that make a binary equal to a coupled one
    "switch",  # binary columns, as time × things, that tend to stay as they were
    "implied",  # continuous columns that are 0 or 1 once the switches are
    "optional",  # continuous columns that may be taken as binary at no loss
    "choice",  # the columns of knapsack rows, as groups × things × a first and a second
    "implication",  # rows which say that the second needs the first
    "definition",  # rows that give a free column its value, which only lazy rows read
    "secured",  # continuous columns that a check has passed, and that a choice among ties must keep
    "constant",  # fixed columns, which would only lengthen the dense rows that are added later
    "lazy",  # rows that seldom bind
]
Status = Literal["optimal", "stopped", "infeasible"]


@dataclass(frozen=True, eq=False)
class Solution:
    """`x` is None unless a feasible point was found; `bound` holds either way."""

    status: Status
    x: np.ndarray | None = None
    cost: float = np.inf
    bound: float = -np.inf
    reduced_cost: np.ndarray | None = None  # of a linear program

    @property
    def gap(self) -> float:
        """The share of the cost that the bound leaves open."""
        return max(self.cost - self.bound, 0) / max(abs(self.cost), 1)


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise cost · x with row_lower ≤ matrix · x ≤ row_upper and lower ≤ x ≤ upper.

    `columns` and `rows` give the positions of each named family; -1 marks a row left out.
    The names are for `uc`; a solver goes by `marks`.
    """

    matrix: scipy.sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    columns: dict[str, np.ndarray]
    rows: dict[str, Values]
    marks: dict[Mark, np.ndarray] = field(default_factory=dict)

    @property
    def has_choices(self) -> bool:
        """Whether any whole number is left open, so that a linear program will not do."""
        return bool((self.integer & (self.lower < self.upper)).any())

    @property
    def is_contradictory(self) -> bool:
        """Whether a column's bounds cross. HiGHS gives no clear answer then."""
        return bool((self.lower > self.upper + 1e-6).any())

    def marked(self, mark: Mark) -> np.ndarray:
        """The positions of the rows or columns that carry a mark."""
        return self.marks.get(mark, np.zeros((1, 0) if mark == "switch" else 0, int))

    def rows_named(self, starts: tuple[str, ...]) -> np.ndarray:
        """The positions of the rows in every family whose name starts like one of these."""
        found = [rows.values.ravel() for name, rows in self.rows.items() if name.startswith(starts)]
        positions = np.concatenate([np.zeros(0, int), *found])
        return positions[positions >= 0]

    def with_rows(self, rows: scipy.sparse.csr_array, least: np.ndarray) -> "Problem":
        """The same problem with rows · x ≥ least added."""
        return replace(
            self,
            matrix=scipy.sparse.vstack([self.matrix, rows], format="csr"),
            row_lower=np.r_[self.row_lower, least],
            row_upper=np.r_[self.row_upper, least + np.inf],
        )

    def only_rows(self, rows: np.ndarray) -> "Problem":
        """The problem with these rows alone, which so lose their names and marks."""
        lower, upper = self.row_lower[rows], self.row_upper[rows]
        return replace(
            self, matrix=self.matrix[rows], row_lower=lower, row_upper=upper, rows={}, marks={}
        )

    def as_stated(self) -> "Problem":
        """The same problem with no bounds on the "implied" rows, which only serve the search."""
        implied = np.isin(np.arange(len(self.row_lower)), self.rows_named(("implied",)))
        return replace(
            self,
            row_lower=np.where(implied, -np.inf, self.row_lower),
            row_upper=np.where(implied, np.inf, self.row_upper),
        )

    def bounded(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> "Problem":
        """The same problem with other bounds on some columns."""
        lowers, uppers = self.lower.copy(), self.upper.copy()
        lowers[columns], uppers[columns] = lower, upper
        return replace(self, lower=lowers, upper=uppers)

    def relaxed(self) -> "Problem":
        """The same problem without integrality."""
        return replace(self, integer=np.zeros_like(self.integer))

    def fixed_at(self, x: np.ndarray) -> "Problem":
        """The linear program that is left once the integer columns take their values in `x`."""
        columns = np.flatnonzero(self.integer)
        return self.bounded(columns, x[columns].round(), x[columns].round()).relaxed()
