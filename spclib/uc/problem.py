"""A model as the arrays that a solver takes."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse
import xarray as xr


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise cost · x with row_lower ≤ matrix · x ≤ row_upper and lower ≤ x ≤ upper.

    `columns` and `rows` give the positions of each named family; -1 marks a row left out.
    """

    matrix: scipy.sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    columns: dict[str, np.ndarray]
    rows: dict[str, xr.DataArray]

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
