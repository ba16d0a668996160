"""A model under construction, with the index arithmetic that its rows share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spclib.errors import InputError
from spclib.tables.faults import suggest
from spclib.uc.algebra import Model
from spclib.uc.labelled import Columns, Values
from spclib.uc.problem import Mark
from spclib.uc.setup import Setup

Expression = Any  # `algebra.Terms`, or a linear expression of linopy
USERS = "user's "  # begins the names of a user's own rows


@dataclass(frozen=True)
class Shape:
    """For each hour of a window, its procurement period and its block of one LCC direction.

    Windows of the same shape share one model. Where tables of some hours go into its rows, `first`
    is the window's position in the case.
    """

    period: tuple[int, ...]
    hold: tuple[int, ...]
    first: int = 0


@dataclass(frozen=True)
class Margins:
    """By area, how far each family of rows has been tightened after a failed check."""

    nadir: tuple[float, ...]
    footroom: tuple[float, ...]
    support: tuple[float, ...]

    @classmethod
    def of(cls, stored: dict[str, list[float]] | None, areas: int) -> "Margins":
        """The margins from their form in JSON, or none for each of the `areas`."""
        if not stored:
            return cls(*[(0.0,) * areas] * 3)
        return cls(**{name: tuple(values) for name, values in stored.items()})


class Builder:
    """The optimisation model of one window, to which you can add constraints of your own.

    `solve` passes one to the function that it is given as `constraints`. `model[name]` is a
    variable over named axes, such as `model["on"]` or `model["output"]` (MW) by hour and unit.
    :doc:`/constraints` lists them all.

    Attributes
    ----------
    case : Case
        The case during this window. The axis "hour" counts its `times` from 0.
    units : xarray.Dataset
        The columns of `case.fleet`, over the same axis "unit" as the variables.
    stores : xarray.Dataset
        Those of `case.stores`, over "storage".
    links : xarray.Dataset
        Those of `case.converters`, over "link".
    areas : xarray.Dataset
        Those of `case.areas`, over "area".
    model : object
        What holds the rows: an `algebra.Model`, or one of linopy's, which can be inspected and
        exported.

    Examples
    --------
    >>> def keep_on(model):
    ...     model.require("keep on", model["on"].sel(unit="Syd 2") >= 1)
    >>> kept = spclib.solve(case, "no_lim", constraints=keep_on, progress=False)
    >>> kept.wide("units", "on")["Syd 2"].tolist()
    [1.0, 1.0, 1.0]
    """

    def __init__(self, setup: Setup, shape: Shape, margins: Margins, model: Any) -> None:
        self.setup, self.margins, self.hours = setup, margins, len(shape.period)
        self.case = case = setup.horizon.during(setup.horizon.times[shape.first :][: self.hours])
        self.model, self.prefix = model, ""
        self.uses_xarray = not isinstance(model, Model)  # as linopy does, and a user's own rows
        self.terms: dict[str, Expression] = {}
        self.costs: list[Expression] = []
        self.column_marks: dict[str, Mark] = {}
        self.row_marks: dict[str, tuple[Mark, ...]] = {}
        self.injections: list[tuple[Expression, Values]] = []  # power, and its buses
        self.continuous: dict[str, Values] = {}  # of a variable, the units that are not whole
        self.axes: dict[str, pd.Index] = {
            "hour": pd.RangeIndex(self.hours, name="hour"),
            "period": pd.RangeIndex(shape.period[-1] + 1, name="period"),
        }
        self.units = self.table(setup.fleet, "unit")
        self.stores = self.table(case.stores, "storage")
        self.areas = self.table(case.area_limits, "area")
        self.links = self.table(case.converters, "link")
        self.holders = self.table(setup.holders, "holder")
        self.offers = self.table(case.fast_offers, "reserve")
        self.hour = self.along("hour", range(self.hours))
        self.period, self.hold = self.along("hour", shape.period), self.along("hour", shape.hold)
        self.hours_in_period = self.along("period", np.bincount(shape.period))
        # The dimensioning incident: by area, and by hour and period too where it changes.
        self.incident_mw = self.shared_mw = self.areas.incident_mw
        if "availability" in setup.features:
            self.incident_mw = self.hours_by("area", case.incidents_mw)
            self.shared_mw = self.most_in_period(self.incident_mw)

    def __getitem__(self, name: str) -> Expression:
        if name not in self.terms:
            raise InputError(f"the model has no variable {name!r}{suggest(name, self.terms)}")
        return self.terms[name]

    def for_users(self) -> None:
        """From here on, rows are the user's, and the case's data are xarray's.

        :meta private:
        """
        self.prefix, self.uses_xarray = USERS, True
        for name, values in vars(self).items():
            if isinstance(values, Values | Columns):
                vars(self)[name] = values.to_xarray()

    def axis(self, name: str, labels: Any) -> None:
        """Add an axis that variables and rows can run over.

        :meta private:
        """
        self.axes[name] = pd.Index(np.asarray(labels), name=name)

    def table(self, frame: pd.DataFrame, axis: str) -> Columns:
        """Add the rows of `frame` as an axis, and return its columns.

        :meta private:
        """
        self.axis(axis, frame.index)
        columns = Columns(frame, Values({axis: self.axes[axis]}, np.arange(len(frame))))
        return columns.to_xarray() if self.uses_xarray else columns

    def over(self, values: Any, *axes: str, **others: Any) -> Values:
        """An array over these `axes` of the model, and then over `others` with the labels given.

        :meta private:
        """
        named = {axis: self.axes[axis] for axis in axes}
        found = Values(named | {n: pd.Index(v) for n, v in others.items()}, np.asarray(values))
        return found.to_xarray() if self.uses_xarray else found

    def along(self, axis: str, values: Any) -> Values:
        """Put values of your own on one of the model's axes.

        Parameters
        ----------
        axis : str
            The name of the axis, such as "hour" or "unit".
        values : array_like
            One value for each of its labels, in their order.

        Returns
        -------
        xarray.DataArray
            The values, ready to be multiplied or compared with variables.

        Examples
        --------
        >>> def follow(model):
        ...     plan_mw = model.along("hour", [60, 50, 40])
        ...     model.require("plan", model["output"].sel(unit="Nord 2") == plan_mw)
        >>> planned = spclib.solve(case, "no_lim", constraints=follow, progress=False)
        >>> planned.wide("units", "output_mw")["Nord 2"].round().tolist()
        [60.0, 50.0, 40.0]
        """
        return self.over(values, axis)

    def hours_by(self, axis: str, frame: pd.DataFrame) -> Values:
        """The window's rows of `frame`, which is hours × the names of `axis`.

        :meta private:
        """
        times = self.case.times
        return self.over((frame if frame.index.equals(times) else frame.loc[times]), "hour", axis)

    def holders_out(self) -> Values:
        """By period and holder, whether a link that it needs is out in any hour.

        :meta private:
        """
        out = self.most_in_period(self.hours_by("link", ~self.case.in_service("link")))
        own, far = (self.at(out, link=self.holders[link]) for link in ("name", "far"))
        return (own | far) & ~self.holders.local

    def most_in_period(self, values: Values, axis: str = "period") -> Values:
        """The largest of the hourly values in each procurement period, or in each LCC's "hold".

        :meta private:
        """
        values = values.transpose("hour", ...)
        first = np.flatnonzero(np.diff(getattr(self, axis).values, prepend=-1))
        others = {name: values[name].values for name in values.dims[1:]}
        return self.over(np.fmax.reduceat(values.values, first), axis, **others)

    def by_region(self, attribute: str) -> Values:
        """An attribute of each area's region, or 0 where the frequency is not limited.

        :meta private:
        """
        regions = self.setup.regions
        values = [getattr(regions.get(area), attribute, 0.0) for area in self.axes["area"]]
        return self.along("area", values)

    def of_largest(self, incident_mw: Values) -> Values:
        """Incidents as shares of those for which the areas' regions and planes were made.

        :meta private:
        """
        largest_mw = self.by_region("incident_mw")
        return (incident_mw / largest_mw.where(largest_mw > 0)).fillna(1)

    def variable(
        self,
        name: str,
        *axes: str,
        lower: Any = 0,
        upper: Any = np.inf,
        integer: bool = False,
        mark: Mark | None = None,
    ) -> Expression:
        """Add a variable. Bounds that depend on the day are set later, on the finished problem.

        :meta private:
        """
        coords = [self.axes[axis] for axis in axes]
        added = self.model.add_variables(lower, upper, coords, name, integer=integer)
        if mark:
            self.column_marks[name] = mark
        self.terms[name] = added.to_linexpr()
        return self.terms[name]

    def restrict(self, name: str, lower: Any = -np.inf, upper: Any = np.inf) -> None:
        """Narrow the bounds of a variable.

        :meta private:
        """
        data = self.model.variables[name].data
        data["lower"], data["upper"] = (
            np.maximum(data["lower"], lower),
            np.minimum(data["upper"], upper),
        )

    def short_mw(self, limit: str, by_period: bool = False) -> Expression:
        """By hour and area, the part of a loss for which a limit is excused; as a rule, none.

        What is decided `by_period` is excused alike in all its hours.

        :meta private:
        """
        if not self.setup.lenient:
            return 0
        short_mw = self["short"].sel(limit=limit, drop=True)
        if not by_period:
            return short_mw
        name = f"short of {limit}"
        if name not in self.terms:
            self.require(name, self.hourly(self.variable(name, "period", "area")) - short_mw <= 0)
        return self[name]

    def with_spinning(self, output: Expression) -> Expression:
        """The units' `output` plus their spinning reserve, if the window asks for any.

        :meta private:
        """
        return output + self["spinning"] if "spinning" in self.terms else output

    def require(
        self,
        name: str,
        rows: Any,
        where: Values | None = None,
        mark: Mark | None = None,
        lazy: bool = False,
    ) -> None:
        """Add a family of linear constraints, called rows.

        Parameters
        ----------
        name : str
            What the rows are called, as in the error if they make a window infeasible.
        rows : comparison
            Variables compared by `<=`, `>=` or `==`. Each point of their axes gives one row.
        where : xarray.DataArray of bool, optional
            Only the rows where this is true are added.
        mark : str, optional
            A hint to the solver on the rows' structure. Leave it out in rows of your own.
        lazy : bool, default False
            A hint to the solver that the rows seldom bind.

        Examples
        --------
        >>> def no_oil(model):
        ...     model.require("no oil", model["on"] <= 0, model.units.technology == "oil")
        >>> clean = spclib.solve(case, "no_lim", constraints=no_oil, progress=False)
        >>> clean.wide("units", "on")[["Syd 2", "Holm 4", "Holm 5"]].sum().tolist()
        [0.0, 0.0, 0.0]
        """
        name = self.prefix + name
        if where is None or where.any():
            self.model.add_constraints(rows, name=name, mask=where)
            # Cuts for whole things would not hold where a part of the row may be excused.
            marks: tuple[Mark, ...] = (mark,) if mark else ()
            marks = () if self.setup.lenient and mark == "knapsack" else marks
            self.row_marks[name] = (*marks, "lazy") if lazy else marks

    def at(self, values: Expression, **labels: Values) -> Expression:
        """Look up `values` by label, so that they run over the axes of the labels instead.

        :meta private:
        """
        for axis, wanted in labels.items():
            found = self.axes[axis].get_indexer(wanted.values.ravel()).reshape(wanted.shape)
            values = values.isel({axis: wanted.copy(data=found.clip(0))}).drop_vars(axis)
        return values

    def hourly(self, values: Expression) -> Expression:
        """Repeat what is decided per procurement period for each of its hours.

        :meta private:
        """
        return self.at(values, period=self.period)

    def total(self, values: Expression, group: Values, into: str) -> Expression:
        """Sum by group, such as the output of the units in each area.

        Parameters
        ----------
        values : expression or xarray.DataArray
            What is summed. It runs over the axis of `group`.
        group : xarray.DataArray
            For each label of that axis, its label on `into`. Any with another label drop out.
        into : str
            The axis of the groups, such as "area".

        Returns
        -------
        expression or xarray.DataArray
            The sums, with `into` in place of the axis of `group`.

        Examples
        --------
        >>> def local(model):
        ...     output_mw = model.total(model["output"], model.units.area, "area")
        ...     model.require("local supply", output_mw.sel(area="01") == 70)
        >>> supplied = spclib.solve(case, "no_lim", constraints=local, progress=False)
        >>> supplied.wide("units", "output_mw").filter(like="Holm").sum(axis=1).round().tolist()
        [70.0, 70.0, 70.0]
        """
        (axis,) = map(str, group.dims)
        if not group.size:
            return values.sum(axis) * self.along(into, np.zeros(len(self.axes[into])))
        position = self.axes[into].get_indexer(group.values)
        member = np.flatnonzero(position >= 0)
        member = member[np.argsort(position[member], kind="stable")]
        slot = np.arange(len(member)) - np.searchsorted(position[member], position[member])
        listed = np.full((len(self.axes[into]), slot.max(initial=0) + 1), -1)
        listed[position[member], slot] = member
        slots = self.over(listed, into, slot=range(listed.shape[1]))
        return (values.isel({axis: slots.clip(0)}).drop_vars(axis) * (slots >= 0)).sum("slot")

    def lagged(self, values: Expression, weights: Values) -> Expression:
        """Σ over lags of weight · values[hour - lag], within the window.

        :meta private:
        """
        source = self.hour - weights["lag"]
        inside = (source >= 0) & (source < self.hours)
        hours = source.clip(0, self.hours - 1).rename(hour="now")
        shifted = values.isel(hour=hours).drop_vars("hour").rename(now="hour")
        return (shifted * (weights * inside)).sum("lag")

    def before(self, values: Expression, initial: Expression) -> Expression:
        """The values of the hour before, which for the first hour are `initial`.

        :meta private:
        """
        previous = self.lagged(values, self.over([1], lag=[1]))
        return previous + initial * (self.hour == 0)

    def within(self, span_h: Values) -> Values:
        """Weights for `lagged` that sum over this hour and those before it, `span_h` in all.

        :meta private:
        """
        return self.lags(0, max(int(span_h.max()), 1) - 1) < span_h.clip(1)

    def lags(self, first: int, last: int) -> Values:
        """The lags from `first` to `last`, as far as the window reaches.

        :meta private:
        """
        values = np.arange(max(first, 1 - self.hours), min(last, self.hours - 1) + 1)
        return self.over(values, lag=values)
