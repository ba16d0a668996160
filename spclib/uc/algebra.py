"""The few parts of linopy's interface that the rows use, on plain arrays.

linopy takes seconds to build a window of any size, as each operation aligns labelled datasets.
Here axes of one name always have the same labels, so they can be paired by position. A test holds
the two to the same matrix.
"""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse

from spclib.errors import InputError
from spclib.tables.faults import suggest
from spclib.uc.labelled import Axes, Values, axes_of, laid


def _over(values: Any, axes: Axes) -> np.ndarray:
    return laid(np.asarray(values, float), getattr(values, "dims", ()), axes)


@dataclass(frozen=True, eq=False)
class Terms:
    """For each point of `axes`, Σ weight · x[column] + const. The sum runs over a last axis."""

    axes: Axes
    columns: np.ndarray
    weights: np.ndarray
    const: np.ndarray

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self.axes)

    def spread(self, axes: Axes) -> "Terms":
        arrays = self.columns, self.weights, self.const
        return Terms(axes, *(laid(values, self.axes, axes) for values in arrays))

    def __add__(self, other: Any) -> "Terms":
        own = self.spread(self.axes | axes_of(other))
        if not isinstance(other, Terms):
            return replace(own, const=own.const + _over(other, own.axes))
        other = other.spread(own.axes)
        columns = np.concatenate([own.columns, other.columns], axis=-1)
        weights = np.concatenate([own.weights, other.weights], axis=-1)
        return Terms(own.axes, columns, weights, own.const + other.const)

    def __mul__(self, other: Any) -> "Terms":
        own = self.spread(self.axes | axes_of(other))
        factor = _over(other, own.axes)
        return replace(own, weights=own.weights * factor[..., None], const=own.const * factor)

    def __rsub__(self, other: Any) -> "Terms":
        return -self + other

    def __truediv__(self, other: Any) -> "Terms":
        return self * (1 / other)

    __radd__, __rmul__ = __add__, __mul__
    __array_ufunc__ = None  # or numpy would take these terms for an element of an array

    def __neg__(self) -> "Terms":
        return self * -1

    def __sub__(self, other: Any) -> "Terms":
        return self + other * -1

    def __le__(self, other: Any) -> tuple["Terms", str]:
        return self - other, "<"

    def __ge__(self, other: Any) -> tuple["Terms", str]:
        return self - other, ">"

    def __eq__(self, other: Any) -> tuple["Terms", str]:  # type: ignore[override]
        return self - other, "="

    def sum(self, over: str | list[str] | None = None) -> "Terms":
        names = [over] if isinstance(over, str) else list(self.axes) if over is None else over
        kept = {name: labels for name, labels in self.axes.items() if name not in names}
        own = self.spread(kept | {name: self.axes[name] for name in names})
        shape = *map(len, kept.values()), int(np.prod(own.columns.shape[len(kept) :]))
        const = own.const.sum(axis=tuple(range(len(kept), len(own.axes))))
        return Terms(kept, own.columns.reshape(shape), own.weights.reshape(shape), const)

    def isel(self, picks: dict[str, Any] | None = None, drop: bool = True, **named: Any) -> "Terms":
        """Pick positions along one axis. The axes of those positions come first, as in linopy."""
        ((name, positions),) = (picks or named).items()
        at, axes = self.dims.index(name), list(self.axes.items())
        axes[at : at + 1] = axes_of(positions).items()
        arrays = self.columns, self.weights, self.const
        picked = Terms(dict(axes), *(np.take(a, np.asarray(positions), at) for a in arrays))
        return picked.spread(axes_of(positions) | picked.axes)

    def sel(self, drop: bool = True, **named: Any) -> "Terms":
        """Pick by label. A single label takes its axis away, and a list keeps it."""
        picked = self
        for name, labels in named.items():
            if name not in picked.axes:
                raise InputError(f"there is no axis {name!r}, only {', '.join(picked.axes)}")
            wanted = np.atleast_1d(labels)
            positions = picked.axes[name].get_indexer(wanted)
            for label in wanted[positions < 0]:
                raise InputError(
                    f"there is no {name} {label.item()!r}{suggest(label, picked.axes[name])}"
                )
            kept = Values({name: pd.Index(wanted)}, positions) if np.ndim(labels) else positions[0]
            picked = picked.isel({name: kept})
        return picked

    def drop_vars(self, _: str) -> "Terms":
        return self

    def rename(self, **names: str) -> "Terms":
        return replace(self, axes={names.get(n, n): labels for n, labels in self.axes.items()})


@dataclass(eq=False)
class Variable:
    """Columns with their bounds, which `data` holds as "lower" and "upper"."""

    axes: Axes
    columns: np.ndarray
    integer: bool
    data: dict[str, Any]

    def to_linexpr(self) -> Terms:
        columns = self.columns[..., None]
        return Terms(self.axes, columns, np.ones(columns.shape), np.zeros(self.columns.shape))


class Arrays(NamedTuple):
    """A model's matrix, with the bounds of its rows."""

    matrix: scipy.sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray


@dataclass(eq=False)
class Model:
    """Variables, and families of rows with their positions; -1 marks a row left out."""

    variables: dict[str, Variable] = field(default_factory=dict)
    rows: dict[str, Values] = field(default_factory=dict)
    blocks: list[tuple[np.ndarray, np.ndarray, np.ndarray, str]] = field(default_factory=list)

    @property
    def size(self) -> int:
        """The number of columns."""
        return sum(variable.columns.size for variable in self.variables.values())

    def add_variables(
        self, lower: Any, upper: Any, coords: list[pd.Index], name: str, integer: bool
    ) -> Variable:
        axes, shape = {str(labels.name): labels for labels in coords}, tuple(map(len, coords))
        columns = self.size + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        self.variables[name] = Variable(axes, columns, integer, {"lower": lower, "upper": upper})
        return self.variables[name]

    def add_constraints(self, rows: tuple[Terms, str], name: str, mask: Any) -> None:
        terms, sense = rows
        kept = _over(True if mask is None else mask, terms.axes) > 0
        first = sum(len(block[2]) for block in self.blocks)
        positions = np.where(kept, first + kept.cumsum().reshape(kept.shape) - 1, -1)
        self.rows[name] = Values(terms.axes, positions)
        self.blocks.append((terms.columns[kept], terms.weights[kept], -terms.const[kept], sense))

    def bounds(self, side: str) -> np.ndarray:
        """The "lower" or "upper" bound of every column."""
        return np.hstack([_over(v.data[side], v.axes).ravel() for v in self.variables.values()])

    def arrays(self) -> Arrays:
        """All rows, in the order in which they were added."""
        entries, lower, upper, first = [], [], [], 0
        for columns, weights, side, sense in self.blocks:
            row, term = np.nonzero(weights)
            entries.append((weights[row, term], first + row, columns[row, term]))
            lower.append(side - np.where(sense == "<", np.inf, 0))
            upper.append(side + np.where(sense == ">", np.inf, 0))
            first += len(side)
        values, *places = map(np.concatenate, zip(*entries, strict=True))
        matrix = scipy.sparse.csr_array((values, places), (first, self.size))
        matrix.eliminate_zeros()
        return Arrays(matrix, np.hstack(lower), np.hstack(upper))
