"""A grid and its hourly profiles, checked and with every default filled in."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, replace
from functools import wraps
from html import escape
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from spclib._words import count, without_mathematics
from spclib.case._products import described
from spclib.case._terminals import pair_up, terminals_of
from spclib.case.defaults import empty, filled, in_use, trip_shares
from spclib.case.schema import (
    CURRENCY,
    FREQUENCY,
    GOVERNOR,
    HOURLY_TABLES,
    IDLE_MW,
    KINDS,
    LATER_COLUMNS,
    LATER_TABLES,
    OPERATING_RULES,
    SCHEMA,
    SERIES,
    name_column,
    oldest_format,
)

_EMPTY = {name: empty(name) for name in LATER_TABLES}
Method = TypeVar("Method", bound=Callable[..., Any])
# What is the same in any hours.
_OF_THE_GRID = (
    *("full", "fleet", "stores", "converters", "fast_offers"),
    *("hubs", "terminals", "ac_areas", "area_limits"),
)


def _remembered(method: Method) -> Method:
    """A `fixed` case works this out once. Any other may have been edited since the last call."""

    @wraps(method)
    def recall(case: "Case", *arguments: str, **keywords: str) -> Any:
        memory, key = vars(case).get("_memory"), (method.__name__, *arguments)
        if memory is None or keywords:
            return method(case, *arguments, **keywords)
        if key[0] in _OF_THE_GRID and "profiles" not in key:
            memory = memory.setdefault("grid", {})  # which all its windows share
        if key not in memory:
            memory[key] = method(case, *arguments)
        return copy(memory[key])

    return cast(Method, recall)


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """A grid with its hourly load, wind and solar power: the input of a solve.

    Get one from `load_case`, `from_pypsa` or `from_frames`. Its tables are those of a case folder.
    They hold a column of a later format only if the case uses it; `full` gives them all. The
    tables from `cost_curves` on are empty unless they are used.

    Attributes
    ----------
    name : str
        What the case is called in messages and figures.
    base_mva : float
        The base of all per-unit values, in MVA.
    areas : DataFrame
        The synchronous areas with their limits, and any DC hubs. This and
        the next four are indexed by name.
    buses : DataFrame
        The buses, each with its `area`.
    units : DataFrame
        The generating units.
    lines : DataFrame
        The AC lines.
    links : DataFrame
        The HVDC links.
    profiles : DataFrame
        A row for every `time` (UTC) and `bus`, sorted by time, with `load_mw`, `wind_mw` and
        `solar_mw`.
    timezone : str
        The case's clock, such as "Europe/Copenhagen".
    origin : str
        Where the data come from: "authors", "reconstruction", "synthetic" or "user".
    currency : str
        The label of all costs and prices.
    cost_curves : DataFrame
        A long table of the units' costs by output.
    start_costs : DataFrame
        A long table of their start costs by the hours that they have been off.
    storage : DataFrame
        The stores, indexed by name.
    fast_reserve : DataFrame
        The offers of fast reserve and other response products, indexed by name.
    availability : DataFrame
        Outages and hourly limits. This and the next four are long tables with a `time`.
    requirements : DataFrame
        The spinning reserve that an area must hold.
    energy_costs : DataFrame
        The units' energy costs, where they change by the hour.
    inflows : DataFrame
        What flows into the stores.
    storage_targets : DataFrame
        The levels that the stores must reach.
    notes : DataFrame
        What a conversion chose, dropped or assumed.

    Examples
    --------
    >>> case
    Case('example': 3 areas, 16 units, 2 links, 3 hours)
    >>> case.areas["incident_mw"].to_dict()
    {'NO': 180.0, 'Sjælland': 150.0, '01': 60.0}
    """

    name: str
    base_mva: float
    areas: pd.DataFrame
    buses: pd.DataFrame
    units: pd.DataFrame
    lines: pd.DataFrame
    links: pd.DataFrame
    profiles: pd.DataFrame
    timezone: str = "UTC"
    origin: str = "user"
    currency: str = CURRENCY
    cost_curves: pd.DataFrame = field(default_factory=_EMPTY["cost_curves"].copy)
    start_costs: pd.DataFrame = field(default_factory=_EMPTY["start_costs"].copy)
    storage: pd.DataFrame = field(default_factory=_EMPTY["storage"].copy)
    availability: pd.DataFrame = field(default_factory=_EMPTY["availability"].copy)
    requirements: pd.DataFrame = field(default_factory=_EMPTY["requirements"].copy)
    energy_costs: pd.DataFrame = field(default_factory=_EMPTY["energy_costs"].copy)
    inflows: pd.DataFrame = field(default_factory=_EMPTY["inflows"].copy)
    fast_reserve: pd.DataFrame = field(default_factory=_EMPTY["fast_reserve"].copy)
    storage_targets: pd.DataFrame = field(default_factory=_EMPTY["storage_targets"].copy)
    notes: pd.DataFrame = field(default_factory=_EMPTY["notes"].copy)

    def __repr__(self) -> str:
        parts = {"area": self.areas, "unit": self.units, "link": self.links, "hour": self.times}
        counts = (count(len(rows), what).replace(",", "") for what, rows in parts.items())
        return f"Case({self.name!r}: {', '.join(counts)})"

    def _repr_html_(self) -> str:
        """For Jupyter: the period and size, then a row for each area."""
        times, area = self.times.tz_convert(self.timezone), self.buses["area"]
        units = self.units["p_max_mw"].groupby(self.units["bus"].map(area))
        rows = self.profiles
        peaks_mw = rows.groupby([rows["bus"].map(area), "time"])[SERIES].sum().groupby("bus").max()
        columns = {
            "buses": area.value_counts(),
            "units": units.size(),
            "capacity, MW": units.sum(),
            **{f"peak {name.removesuffix('_mw')}, MW": peaks_mw[name] for name in SERIES},
            "incident, MW": self.areas["incident_mw"].fillna(
                peaks_mw["wind_mw"] + peaks_mw["solar_mw"]
            ),
        }
        table = pd.DataFrame(columns).reindex(self.areas.index).fillna(0).astype(float)
        counts = {"hour": len(times), "line": len(self.lines), "link": len(self.links)}
        about = [count(number, what) for what, number in counts.items()]
        about[0] += f" from {times[0]:%Y-%m-%d %H:%M} ({self.timezone})" if len(times) else ""
        if len(self.storage):
            about.append(f"{self.storage['energy_mwh'].sum():,.0f} MWh of storage")
        if self.origin != "user":
            about.append(f"origin: {self.origin}")
        return without_mathematics(
            f"<p><b>Case {escape(self.name)}</b>: {escape(', '.join(about))}</p>"
            f"{table.to_html(float_format='{:,.0f}'.format, max_rows=12, border=0)}"
        )

    @property
    @_remembered
    def times(self) -> pd.DatetimeIndex:
        """The hours of the case, in UTC."""
        return pd.DatetimeIndex(self.profiles["time"].unique(), name="time")

    @property
    @_remembered
    def features(self) -> set[str]:
        """What it uses beyond format 1: the names of tables, "table.column", and a few words.

        :meta private:
        """
        area = self.buses["area"]
        ends = [area.reindex(self.links[end]).to_numpy() for end in ("from_bus", "to_bus")]
        found = {
            "currency": self.currency != CURRENCY,
            "no frequency data": not self.has_frequency_data,
            "condensers": (self.units["p_max_mw"] == 0).any(),
            "transfer limits": self.lines["reactance_pu"].isna().any(),
            "links within an area": (ends[0] == ends[1]).any(),
            "lasting products": self.full("fast_reserve")["hold_s"].isna().any(),
            "products without a dead band": (self.fast_reserve["trigger_hz"] == 0).any(),
            **{name: len(getattr(self, name)) for name in LATER_TABLES},
            **{f"{n}.{c}": True for n in LATER_COLUMNS for c in in_use(n, getattr(self, n))},
        }
        return {feature for feature, used in found.items() if used}

    @property
    def format_version(self) -> int:
        """The oldest format that can hold the case.

        :meta private:
        """
        if self.features & {"lasting products", "products without a dead band"}:
            return 3
        parts = [feature.split(".") for feature in self.features]
        return max((oldest_format(*p) if p[0] in SCHEMA else 2 for p in parts), default=1)

    @property
    @_remembered
    def has_frequency_data(self) -> bool:
        """Without them, only no_lim can be solved.

        :meta private:
        """
        return any(self.areas[column].count() for column in FREQUENCY["areas"])

    @property
    @_remembered
    def beyond_formulas(self) -> list[str]:
        """The files and columns whose physics the paper's formulas do not cover.

        :meta private:
        """
        stores = self.storage.reindex(columns=list(GOVERNOR)).fillna(0)
        covered = ["may_shed", *OPERATING_RULES, *(["kind"] if self._hubs_are_links() else [])]
        columns = {
            "areas.csv": [c for c in in_use("areas", self.areas) if c not in covered],
            "units.csv": [c for c in in_use("units", self.units) if c in GOVERNOR],
            "storage.csv": [c for c in GOVERNOR if stores[c].any()],
        }
        found = [f"{file} ({', '.join(used)})" for file, used in columns.items() if used]
        return [*found, "fast_reserve.csv"] if len(self.fast_reserve) else found

    @property
    def is_simulated(self) -> bool:
        """Whether only simulation can judge it.

        :meta private:
        """
        return bool(self.beyond_formulas)

    @property
    @_remembered
    def has_operating_rules(self) -> bool:
        """Whether an area has a least inertia or number of units, or a non-synchronous limit.

        :meta private:
        """
        return bool(set(in_use("areas", self.areas)) & set(OPERATING_RULES))

    @property
    def has_fleets(self) -> bool:
        """Whether a station or store has a `machine_mw`. With planes, all would respond.

        :meta private:
        """
        units, stores = self.full("units"), self.full("storage")
        of_stations_mw = units["machine_mw"][units["commitment"] == "linear"]
        return bool(of_stations_mw.count() or stores["machine_mw"].count())

    def method_for(self, wanted: str) -> str:
        """The method that is `wanted`; for "auto", "planes" where they suit the case.

        :meta private:
        """
        if wanted != "auto":
            return wanted
        return "simulation" if self.is_simulated or self.has_fleets else "planes"

    @property
    @_remembered
    def fast_offers(self) -> pd.DataFrame:
        """The full `fast_reserve`, with the columns that `_products.described` adds.

        :meta private:
        """
        return described(
            self.full("fast_reserve"), self.buses["area"], self.area_limits, self.converters
        )

    @property
    @_remembered
    def hubs(self) -> pd.Index:
        """The names of the areas that are DC hubs."""
        return self.areas.index[self.areas["kind"] == "dc" if "kind" in self.areas else slice(0)]

    @property
    @_remembered
    def ac_areas(self) -> pd.DataFrame:
        """The `areas` that have a frequency, which are all but the hubs."""
        return self.areas.drop(self.hubs)

    @property
    @_remembered
    def area_limits(self) -> pd.DataFrame:
        """The full `areas`, in which a hub has no incident, and 1 stands in for what it lacks.

        :meta private:
        """
        areas = self.full("areas")
        if len(self.hubs):
            areas = areas.astype(dict.fromkeys([*FREQUENCY["areas"], "incident_mw"], float))
            areas.loc[self.hubs, FREQUENCY["areas"]] = 1.0
            areas.loc[self.hubs, ["damping_pu", "incident_mw"]] = 0.0
        return areas

    @property
    @_remembered
    def terminals(self) -> pd.DataFrame:
        """The `converters` that lead to a hub, with that `hub` and the AC `area` ashore."""
        return terminals_of(self.converters, self.hubs)

    @_remembered
    def full(self, table: str) -> pd.DataFrame:
        """Give a table with every column that it can have, and the defaults in its blank cells.

        Parameters
        ----------
        table : str
            The name of a table, such as "units" or "links".

        Returns
        -------
        DataFrame
            The table with its own index, and the columns of the newest format.

        Examples
        --------
        >>> "loss" in case.links
        False
        >>> case.full("links")["loss"].to_dict()
        {'Fjord-Nord': 0.0, 'Syd-Holm': 0.0}
        """
        return filled(table, getattr(self, table))

    @property
    @_remembered
    def fleet(self) -> pd.DataFrame:
        """The full `units`, with each unit's `area` and what it adds to the frequency response.

        `inertia_pu`, `droop_pu` and `fraction_pu` are its terms of the paper's (18), in per-unit.
        `trip_share` is the part that one trip takes: a machine, or else a binary unit as a whole.
        """
        units = self.full("units")
        fleet = self._with_response(units, units["p_max_mw"], units["rated_mva"])
        return fleet.assign(trip_share=trip_shares(units))

    @property
    @_remembered
    def stores(self) -> pd.DataFrame:
        """The full `storage`, with the same additions as `fleet`, on `power_mw`."""
        storage = self.full("storage")
        stores = self._with_response(storage, storage["power_mw"], storage["power_mw"])
        share = (storage["machine_mw"] / storage["power_mw"]).clip(upper=1).fillna(1)
        return stores.assign(trip_share=share)

    def _with_response(self, rows: pd.DataFrame, mw: pd.Series, mva: pd.Series) -> pd.DataFrame:
        droop_pu = (rows["gain"] * mw / rows["droop"] / self.base_mva).fillna(0)
        area = rows["bus"].map(self.buses["area"])
        return rows.assign(
            area=area,
            turbine_time_s=rows["turbine_time_s"].fillna(
                area.map(self.area_limits["turbine_time_s"])
            ),
            droop_pu=droop_pu,
            fraction_pu=(droop_pu * rows["turbine_fraction"]).fillna(0),
            inertia_pu=(2 * rows["inertia_s"] * mva / self.base_mva).fillna(0),
        )

    @property
    @_remembered
    def converters(self) -> pd.DataFrame:
        """The full `links`, with the area at each end, the droop and the overload limits.

        The added columns are `from_area`, `to_area`, `droop_pu` of the paper's (18b), `limit_mw`
        and `reverse_limit_mw`. A link within one area cannot support it, so its `droop_pu` is 0.
        """
        links = self.full("links")
        start, end = (links[bus].map(self.buses["area"]) for bus in ("from_bus", "to_bus"))
        droop_pu = links["gain"] * links["rating_mw"] / links["droop"] / self.base_mva
        return links.assign(
            from_area=start,
            to_area=end,
            droop_pu=droop_pu.fillna(0).where(start != end, 0.0),
            limit_mw=links["rating_mw"] * (1 + links["overload"]),
            reverse_limit_mw=links["reverse_rating_mw"] * (1 + links["overload"]),
        )

    @_remembered
    def profile(self, column: str) -> pd.DataFrame:
        """Give one column of the profiles as a table of hours by buses.

        Parameters
        ----------
        column : {"load_mw", "wind_mw", "solar_mw", "fixed_mw"}
            The column of the full `profiles`.

        Returns
        -------
        DataFrame
            The power in MW, indexed by `time` (UTC), with a column for each bus.

        Examples
        --------
        >>> case.profile("load_mw")["Holm"].tolist()
        [87.0, 87.0, 88.0]
        """
        times, buses = self.times, self.buses.index
        rows = self.profiles if column in SERIES else self.full("profiles")
        in_order = np.array_equal(rows["bus"].to_numpy(), np.tile(buses.to_numpy(), len(times)))
        if in_order and rows["time"].is_monotonic_increasing:  # far quicker than a pivot
            values = rows[column].to_numpy(copy=True).reshape(len(times), len(buses))
            return pd.DataFrame(values, times, buses.rename("bus"))
        return rows.pivot(index="time", columns="bus", values=column)[self.buses.index]

    def by_area(self, column: str) -> pd.DataFrame:
        """A `profile` as hours by areas.

        :meta private:
        """
        member = self.buses["area"].to_numpy()[:, None] == self.areas.index.to_numpy()
        return pd.DataFrame(self.profile(column).to_numpy() @ member, self.times, self.areas.index)

    def hourly(self, table: str) -> pd.DataFrame:
        """`requirements` as hours by areas, `energy_costs` by units, or `inflows` by storage.

        :meta private:
        """
        column, usual = {
            "requirements": ("reserve_mw", pd.Series(0.0, self.areas.index)),
            "energy_costs": ("energy_cost", self.units["energy_cost"]),
            "inflows": ("inflow_mw", pd.Series(0.0, self.storage.index)),
        }[table]
        return self._wide(getattr(self, table), name_column(table), column, usual)

    @_remembered
    def bounds_mw(self, kind: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The least and most output or flow of each "unit", "line" or "link", as hours by names.

        A flow counts from `from_bus` to `to_bus`. A unit's least is 0 unless it is made to produce.

        :meta private:
        """
        table, rows = self.full(KINDS[kind]), self._limited(kind)
        least = 0 * table["p_max_mw"] if kind == "unit" else -table["reverse_rating_mw"]
        most = table["p_max_mw" if kind == "unit" else "rating_mw"]
        return self._wide(rows, "name", "min_mw", least), self._wide(rows, "name", "max_mw", most)

    @property
    @_remembered
    def minimum_mw(self) -> pd.DataFrame:
        """Hours by units: the least output while a unit is on.

        :meta private:
        """
        return self._wide(self._limited("unit"), "name", "min_on_mw", self.units["p_min_mw"])

    @_remembered
    def in_service(self, kind: str) -> pd.DataFrame:
        """Whether each "unit" may be on, or "line" or "link" is connected, as hours by names.

        :meta private:
        """
        low_mw, high_mw = self.bounds_mw(kind)
        if kind != "unit":
            return (low_mw != 0) | (high_mw != 0)
        units = self.full("units")
        # Only a stated 0 is an outage: a condenser's maximum is always 0.
        stated_mw = self._wide(self._limited(kind), "name", "max_mw", units["p_max_mw"] + np.inf)
        return (stated_mw > 0) & (high_mw >= self.minimum_mw * (units["commitment"] == "binary"))

    @property
    @_remembered
    def running_limit(self) -> pd.DataFrame:
        """Hours by units: the share of a station's machines that its availability lets run.

        It is 1 for a binary unit, which is one machine however far it is derated, unless it can
        give nothing at all.

        :meta private:
        """
        units, most_mw = self.full("units"), self.bounds_mw("unit")[1]
        size_mw, values_mw = units["p_max_mw"].to_numpy(float), most_mw.to_numpy()
        is_station = (units["commitment"] == "linear").to_numpy() & (size_mw > 0)
        share = np.divide(values_mw, size_mw, out=np.ones(values_mw.shape), where=is_station)
        idle = (values_mw > 0) & (values_mw <= IDLE_MW)
        return pd.DataFrame(np.where(idle, 0.0, share.clip(max=1)), most_mw.index, most_mw.columns)

    @property
    @_remembered
    def incidents_mw(self) -> pd.DataFrame:
        """The dimensioning incident as hours by areas.

        One that is the size of its area's largest machine follows the largest that is available.

        :meta private:
        """
        incident_mw = self.area_limits["incident_mw"]
        hours = self._wide(self.availability[:0], "name", "max_mw", incident_mw)
        if len(self._limited("unit")):
            available_mw = self.bounds_mw("unit")[1] * self.in_service("unit")
            for area, units in self.fleet.query("trip_share > 0").groupby("area"):
                machine_mw = np.fmin(units["p_max_mw"], units["machine_mw"])
                if machine_mw.max() == incident_mw[area]:
                    hours[area] = available_mw[units.index].clip(0, machine_mw, axis=1).max(axis=1)
        return hours

    def _hubs_are_links(self) -> bool:
        """They are if their terminals pair up, and nothing stands on them."""
        if self.hubs.empty:
            return True
        buses = self.buses.index[self.buses["area"].isin(self.hubs)]
        series = self.profiles[self.profiles["bus"].isin(buses)].drop(columns=["time", "bus"])
        used = series.any(axis=None) or buses.isin([*self.units["bus"], *self.storage["bus"]]).any()
        return not used and pair_up(self.terminals, self.converters)

    def _limited(self, kind: str) -> pd.DataFrame:
        rows = self.availability
        return rows[rows["kind"] == kind] if len(rows) else rows

    def _wide(self, rows: pd.DataFrame, key: str, column: str, usual: pd.Series) -> pd.DataFrame:
        """Hours by the names of `usual`, whose values stand where `rows` give none."""
        times = self.times
        values = np.tile(usual.to_numpy(float), (len(times), 1))
        if len(rows) and column in rows:
            hour, name = times.get_indexer(rows["time"]), usual.index.get_indexer(rows[key])
            given = rows[column].to_numpy(float)
            kept = (hour >= 0) & (name >= 0) & ~np.isnan(given)
            values[hour[kept], name[kept]] = given[kept]
        return pd.DataFrame(values, times, usual.index)

    def blocks(self, length_h: int) -> np.ndarray:
        """Number each hour by its block of `length_h` hours, counted from the first hour.

        Whole days follow the local clock, so a day may have 23 or 25 hours.

        :meta private:
        """
        times = self.times
        if length_h % 24:
            return np.arange(len(times)) // length_h
        clock = times.tz_convert(self.timezone).tz_localize(None)
        return np.maximum.accumulate((clock - clock[0]).days.to_numpy()) // (length_h // 24)

    def during(self, times: pd.DatetimeIndex) -> "Case":
        """Cut the case down to some of its hours.

        Parameters
        ----------
        times : DatetimeIndex
            The hours to keep, usually a slice of `case.times`.

        Returns
        -------
        Case
            The same grid with the profiles and other hourly rows of those hours only.

        Examples
        --------
        >>> case.during(case.times[:2])
        Case('example': 3 areas, 16 units, 2 links, 2 hours)
        """
        tables = {name: getattr(self, name) for name in ("profiles", *HOURLY_TABLES)}
        kept: dict[str, Any] = {
            name: rows[rows["time"].isin(times)].reset_index(drop=True)
            for name, rows in tables.items()
            if len(rows)
        }
        case = replace(self, **kept)
        if (memory := vars(self).get("_memory")) is not None:
            vars(case)["_memory"] = {"grid": memory.setdefault("grid", {})}
        return case

    def fixed(self) -> "Case":
        """The same case, for code that reads it often while nothing edits it.

        :meta private:
        """
        case = replace(self)
        vars(case)["_memory"] = vars(self).get("_memory", {})
        return case
