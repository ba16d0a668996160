"""The few parts of xarray's interface that the rows use, on plain arrays.

xarray aligns the labels at each operation, which took most of the time of building a model. Here
axes of one name always have the same labels, so they are paired by position. A test holds the two
to the same matrix.
"""

import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

Axes = dict[str, pd.Index]


def axes_of(values: Any) -> Axes:
    """The named axes of these values, of terms, or of one of xarray's arrays. A number has none."""
    if hasattr(type(values), "get_index"):
        return {str(name): values.get_index(name) for name in values.dims}
    return getattr(values, "axes", {})


def laid(values: np.ndarray, own: Iterable[str], axes: Axes) -> np.ndarray:
    """`values`, whose first axes are named by `own`, spread over `axes`."""
    own = list(own)
    if own == list(axes):
        return values
    order = [own.index(name) for name in axes if name in own]
    values = values.transpose(*order, *range(len(own), values.ndim))
    values = values[(*(slice(None) if name in own else None for name in axes), ...)]
    return np.broadcast_to(values, (*map(len, axes.values()), *values.shape[len(axes) :]))


def _paired(function: Callable[..., Any], *operands: Any) -> "Values":
    axes: Axes = {}
    for operand in operands:
        axes |= axes_of(operand)
    arrays = (laid(x.values, x.dims, axes) if hasattr(x, "dims") else x for x in operands)
    with np.errstate(all="ignore"):  # the rows in which it matters are left out
        return Values(axes, np.asarray(function(*arrays)))


def _operator(function: Callable[[Any, Any], Any], reflected: bool = False) -> Any:
    def method(own: "Values", other: Any) -> Any:
        if getattr(type(other), "__array_ufunc__", True) is None:  # terms see to it themselves
            return NotImplemented
        return _paired(function, *((other, own) if reflected else (own, other)))

    return method


def _reduction(function: Callable[..., Any]) -> Any:
    def method(own: "Values", over: str | None = None) -> "Values":
        kept = {name: labels for name, labels in own.axes.items() if over not in (None, name)}
        return Values(kept, np.asarray(function(own.values, over and own.dims.index(over))))

    return method


@dataclass(frozen=True, eq=False)
class Values:
    """Numbers, flags or names over named axes. The methods are those of `xarray.DataArray`."""

    axes: Axes
    values: np.ndarray

    __add__, __radd__ = _operator(operator.add), _operator(operator.add, True)
    __sub__, __rsub__ = _operator(operator.sub), _operator(operator.sub, True)
    __mul__, __rmul__ = _operator(operator.mul), _operator(operator.mul, True)
    __truediv__, __rtruediv__ = _operator(operator.truediv), _operator(operator.truediv, True)
    __pow__ = _operator(operator.pow)
    __and__ = __rand__ = _operator(operator.and_)
    __or__ = __ror__ = _operator(operator.or_)
    __eq__, __ne__ = _operator(operator.eq), _operator(operator.ne)
    __lt__, __le__ = _operator(operator.lt), _operator(operator.le)
    __gt__, __ge__ = _operator(operator.gt), _operator(operator.ge)
    sum, any, all = _reduction(np.nansum), _reduction(np.any), _reduction(np.all)
    max, min = _reduction(np.fmax.reduce), _reduction(np.fmin.reduce)

    def __neg__(self) -> "Values":
        return Values(self.axes, -self.values)

    def __invert__(self) -> "Values":
        return Values(self.axes, ~self.values)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any) -> Any:
        return _paired(ufunc, *operands) if method == "__call__" else NotImplemented

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype, copy=copy)

    def __bool__(self) -> bool:
        return bool(self.values)

    def __int__(self) -> int:
        return int(self.values)

    def __float__(self) -> float:
        return float(self.values)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, axis: str) -> "Values":
        return Values({axis: self.axes[axis]}, np.asarray(self.axes[axis]))

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self.axes)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    @property
    def size(self) -> int:
        return self.values.size

    def where(self, condition: Any, other: Any = np.nan) -> "Values":
        return _paired(lambda own, kept, rest: np.where(kept, own, rest), self, condition, other)

    def clip(self, min: Any = None, max: Any = None) -> "Values":
        return _paired(np.clip, self, min, max)

    def notnull(self) -> "Values":
        return Values(self.axes, pd.notna(self.values))

    def fillna(self, other: Any) -> "Values":
        return self.where(self.notnull(), other)

    def copy(self, data: np.ndarray) -> "Values":
        return Values(self.axes, data)

    def rename(self, **names: str) -> "Values":
        return Values({names.get(n, n): labels for n, labels in self.axes.items()}, self.values)

    def transpose(self, *names: Any) -> "Values":
        """Put the axes in this order, in which `...` stands for all the others."""
        others = [name for name in self.axes if name not in names]
        order = [one for name in names for one in (others if name is ... else [name])]
        axes = {name: self.axes[name] for name in order}
        return Values(axes, laid(self.values, self.axes, axes))

    def isel(self, picks: dict[str, Any] | None = None, **named: Any) -> "Values":
        """Pick positions along one axis, whose place the axes of those positions take."""
        ((name, positions),) = (picks or named).items()
        at, axes = self.dims.index(name), list(self.axes.items())
        axes[at : at + 1] = axes_of(positions).items()
        return Values(dict(axes), np.asarray(np.take(self.values, np.asarray(positions), at)))

    def sel(self, drop: bool = True, **labels: Any) -> "Values":
        """Pick one label of each of these axes."""
        picked = self
        for name, label in labels.items():
            picked = picked.isel({name: picked.axes[name].get_loc(label)})
        return picked

    def labels_at(self, place: Iterable[int]) -> dict[str, Any]:
        """The labels of the point at these positions, by their axis or their level of it."""
        labels: dict[str, Any] = {}
        for (name, index), position in zip(self.axes.items(), place, strict=True):
            (label,) = index[[position]].tolist()
            labels |= zip(index.names, label, strict=True) if index.nlevels > 1 else {name: label}
        return labels

    def drop_vars(self, _: str) -> "Values":
        return self

    def to_xarray(self) -> Any:
        """The same as a `DataArray`."""
        import xarray as xr

        labels = {name: np.asarray(index) for name, index in self.axes.items()}
        return xr.DataArray(self.values, labels, self.dims)


@dataclass(frozen=True, eq=False)
class Columns:
    """A table's columns as `Values`, by attribute or by name, as in an `xarray.Dataset`.

    `positions` says which row of `frame` stands at each point of the axes.
    """

    frame: pd.DataFrame
    positions: Values
    _taken: dict[str, Values] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Values:
        if name in self.positions.axes:
            return self.positions[name]
        if name not in self._taken:
            values = self.frame[name].to_numpy()[self.positions.values]
            self._taken[name] = self.positions.copy(values)
        return self._taken[name]

    def __getattr__(self, name: str) -> Values:
        if name.startswith("_") or not (name in self.positions.axes or name in self.frame):
            raise AttributeError(name)
        return self[name]

    def isel(self, picks: dict[str, Any]) -> "Columns":
        return Columns(self.frame, self.positions.isel(picks))

    def drop_vars(self, _: str) -> "Columns":
        return self

    def to_xarray(self) -> Any:
        """The same as a `Dataset`."""
        import xarray as xr

        return xr.Dataset({name: self[name].to_xarray() for name in self.frame})


def extended(earlier: Values | None, hours: pd.Index, rows: np.ndarray) -> Values:
    """The positions of a family's `rows`, one for each of these hours, after any `earlier` ones.

    `hours` may have further levels, which say what each row is about.
    """
    if earlier is not None:
        hours, rows = earlier.axes["hour"].append(hours), np.r_[earlier.values, rows]
    return Values({"hour": hours}, rows)
