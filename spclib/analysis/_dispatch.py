"""Someone else's dispatch as a whole schedule: what it leaves out, and what looks wrong in it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from spclib._words import count, listed, shown
from spclib.analysis._dispatch_tables import THINGS, Readings
from spclib.case._hubs import OTHER_END, infeeds
from spclib.case._products import BACKED_BY_UNITS
from spclib.case.model import Case
from spclib.case.schedule import DECIDED, Schedule, ScheduleWithBuses
from spclib.case.schema import HOURLY_TABLES, name_column
from spclib.dynamics._backing import backing
from spclib.dynamics._equipment import Equipment
from spclib.dynamics.headroom import inertial_power_mw, link_limits_mw
from spclib.errors import InputError, warn
from spclib.run.tables import COLUMNS
from spclib.run.windows import BY_PROFILE
from spclib.tables.hours import HOUR

IDLE_MW = 1e-3  # less than this is a solver's way to say no output
SLACK_MW, SLACK_SHARE = 0.05, 1e-3  # by so much an output may be out of range, as from rounding
AMPLE_MWH = 1e9
MOST_NAMES = 5


@dataclass(eq=False)
class Dispatch:
    """The columns of a schedule as times × names, keyed by table and column.

    `hours` is the position in `case` of the hour that each time falls in, or -1. A column that is
    absent is 0 throughout. `notes` say what was assumed. `left_out` are the areas that have units
    with output, of which the dispatch names none.
    """

    case: Case
    times: pd.DatetimeIndex
    hours: np.ndarray
    columns: dict[tuple[str, str], np.ndarray] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)

    def read(self, table: str, column: str) -> np.ndarray:
        """One column as times × names."""
        if (table, column) in self.columns:
            return self.columns[table, column]
        return np.zeros((len(self.times), len(getattr(self.case, table))))

    def part(self, which: slice) -> "Dispatch":
        """Some of its times, with a case whose "hours" are those times."""
        times, case = self.times[which], self.case
        pairs = pd.DataFrame({"new": times, "time": case.times[self.hours[which]]})

        def moved(rows: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
            return (
                pairs.merge(rows).drop(columns="time").rename(columns={"new": "time"})[list(rows)]
            )

        tables: dict[str, Any] = {
            name: moved(getattr(case, name), pairs[self.hours[which] >= 0])
            for name in HOURLY_TABLES
        }
        case = replace(case, profiles=moved(case.profiles, pairs), **tables)
        columns = {key: values[which] for key, values in self.columns.items()}
        return Dispatch(case, times, np.arange(len(times)), columns)

    def schedule(self, method: str = "auto") -> Schedule:
        """The same as long tables. Its times must be those of its case, as in a `part`."""
        tables = {}
        for table in (*DECIDED, "buses"):
            names = getattr(self.case, table).index
            index = pd.MultiIndex.from_product(
                [self.times, names], names=["time", name_column(table)]
            )
            given = [column for own, column in self.columns if own == table]
            values = {c: self.read(table, c).ravel() for c in (*COLUMNS[table], *given)}
            tables[table] = pd.DataFrame(values, index).reset_index()
        return ScheduleWithBuses(self.case, {}, **tables, method=method)


def hours_of(case: Case, times: pd.DatetimeIndex) -> np.ndarray:
    """The position of the case's hour that each time falls in, or -1."""
    hours = case.times.searchsorted(times, "right") - 1
    return np.where((hours >= 0) & (times < case.times[hours] + HOUR), hours, -1)


def completed(
    case: Case, given: Readings, support: str, hours: np.ndarray | None = None
) -> Dispatch:
    """The dispatch with a default for all that is not `given`, and a warning for what is odd."""
    outputs = [
        given[key] for key in (("units", "output_mw"), ("storage", "output_mw")) if key in given
    ]
    if not outputs:
        raise InputError("the dispatch gives the output of no unit")
    has_values = pd.concat([frame.notna().any(axis=1) for frame in outputs]).groupby(level=0).any()
    times = pd.DatetimeIndex(has_values.index[has_values], name="time")
    if times.empty:
        raise InputError("the dispatch has no numbers")
    dispatch = Dispatch(case.fixed(), times, hours_of(case, times) if hours is None else hours)
    if len(blank := has_values.index[~has_values]):
        warn(f"The dispatch is blank at {_when(dispatch, blank)}, which is left out")
    if len(case.availability) and (outside := dispatch.hours < 0).any():
        dispatch.notes.append(
            f"The case does not cover {_when(dispatch, times[outside])}, so no outage or hourly "
            "limit applies there."
        )
    if case.features & BY_PROFILE and (outside := dispatch.hours < 0).any():
        warn(
            f"The case does not cover {_when(dispatch, times[outside])}, so the load and wind of "
            "its last hour stand in there"
        )
    dispatch.left_out = _left_out(case, given)
    filler = _Filler(dispatch, given)
    filler.units()
    filler.stores()
    filler.links(support)
    filler.fast_reserve()
    filler.hubs()
    return dispatch


def _left_out(case: Case, given: Readings) -> list[str]:
    named = set[str]()
    for (table, _), frame in given.items():
        if table in ("units", "storage"):
            named.update(getattr(case, table).loc[frame.columns, "bus"].map(case.buses["area"]))
    producing = case.fleet.loc[case.fleet["p_max_mw"] > 0, "area"]
    producing = producing[~producing.isin(case.hubs)]
    return [area for area in producing.unique() if area not in named]


class _Filler:
    """Sets the columns of one table after another."""

    def __init__(self, dispatch: Dispatch, given: Readings) -> None:
        self.dispatch, self.given, self.case = dispatch, given, dispatch.case
        self.columns, self.notes = dispatch.columns, dispatch.notes

    def units(self) -> None:
        units, output_mw = self.case.fleet, self._power_mw("units", "output_mw")
        p_min, p_max, share = units[["p_min_mw", "p_max_mw", "trip_share"]].to_numpy(float).T
        binary, produces = (units["commitment"] == "binary").to_numpy(), output_mw > IDLE_MW
        with np.errstate(divide="ignore", invalid="ignore"):
            machines = np.ceil(output_mw / (p_max * share) - 1e-6) * share
            of_station = np.where(share > 0, machines, output_mw / p_min).clip(max=1)
        is_condenser = (units["must_run"] & (units["p_max_mw"] == 0)).to_numpy()
        spins = is_condenser & self._by_time(self.case.in_service("unit"), True)
        usual = np.where(produces, np.where(binary, 1, of_station), spins)
        stated = self._stated("units", "on")
        stated = np.where(binary, stated.round(), stated.clip(0, 1))
        self._warn(
            "units", produces & (stated == 0), "has output while it is off, so it is taken as on"
        )
        on = np.where(np.isnan(stated) | (produces & (stated == 0)), usual, stated)
        unstated = np.isnan(stated).any(axis=0)
        for which, text in (
            (
                ~binary & (share > 0) & produces.any(axis=0),
                "The fewest machines that can give the output run in",
            ),
            (
                ~binary & (share == 0) & produces.any(axis=0),
                "As much as its minimum output allows runs of",
            ),
            (
                (p_max == 0) & ~is_condenser,
                "Condensers are off unless the commitment says otherwise:",
            ),
        ):
            self._note(text, units.index[which & unstated])
        least_mw = on * binary * self._by_time(self.case.minimum_mw, p_min)
        most_mw = np.minimum(
            on.clip(usual) * p_max, self._by_time(self.case.bounds_mw("unit")[1], p_max)
        )
        self._check_range("units", output_mw, least_mw, np.where(on > 0, most_mw, p_max))
        self.columns["units", "on"], self.columns["units", "output_mw"] = on, output_mw * (on > 0)
        self._responds("units", on * units["offers_reserve"].to_numpy(bool))

    def stores(self) -> None:
        stores, columns = self.case.stores, self.columns
        if stores.empty:
            return
        charge_mw, discharge_mw = (
            self._stated("storage", c) for c in ("charge_mw", "discharge_mw")
        )
        if not np.isnan(discharge_mw).all():
            net_mw = np.nan_to_num(discharge_mw) - np.nan_to_num(charge_mw)
        else:
            net_mw = self._power_mw("storage", "output_mw")
        self._check_range(
            "storage", net_mw, -stores["charge_mw"].to_numpy(), stores["power_mw"].to_numpy()
        )
        columns["storage", "charge_mw"], columns["storage", "discharge_mw"] = (
            (-net_mw).clip(0),
            net_mw.clip(0),
        )
        # A converter responds while it is idle too, but a turbine only while it turns.
        ready = (stores["turbine_fraction"] == 1).to_numpy() | (np.abs(net_mw) > IDLE_MW)
        self._responds("storage", ready * stores["offers_reserve"].to_numpy(float))
        inertial_mw = inertial_power_mw(self.case, stores, stores["power_mw"] + stores["charge_mw"])
        needed_mw = columns["storage", "responds"] * inertial_mw
        headroom_mw = (stores["power_mw"].to_numpy() - net_mw).clip(0)
        cramped = needed_mw > headroom_mw + SLACK_MW
        self._warn(
            "storage", cramped, "lacks the headroom for its inertia, and responds only in part"
        )
        columns["storage", "responds"] *= np.where(
            cramped, headroom_mw / needed_mw.clip(IDLE_MW), 1
        )

        level_mwh, spill_mw = (self._stated("storage", c) for c in ("level_mwh", "spill_mw"))
        unknown = np.isnan(level_mwh).any(axis=0)
        self._note(
            "No level is given, so there is taken to be energy for any response, in",
            stores.index[unknown & columns["storage", "responds"].any(axis=0)],
        )
        energy_mwh = self.case.storage["energy_mwh"].mask(unknown, 2 * AMPLE_MWH)
        self.dispatch.case = replace(
            self.case, storage=self.case.storage.assign(energy_mwh=energy_mwh)
        ).fixed()
        columns["storage", "level_mwh"] = level_mwh = np.where(unknown, AMPLE_MWH, level_mwh)
        # The simulator works each step's first level out from an hour's balance. With this spill,
        # that gives the level of the step before, whatever the length of the steps.
        gain_mw = self._by_time(self.case.hourly("inflows"), 0.0)
        gain_mw += (-net_mw).clip(0) * stores["charge_efficiency"].to_numpy()
        gain_mw -= net_mw.clip(0) / stores["discharge_efficiency"].to_numpy()
        before_mwh = np.vstack([level_mwh[:1], level_mwh[:-1]]) * (
            1 - stores["standing_loss"].to_numpy()
        )
        columns["storage", "spill_mw"] = np.where(
            np.isnan(spill_mw), gain_mw - level_mwh + before_mwh, spill_mw
        )

    def links(self, support: str) -> None:
        links = self.case.converters
        if links.empty:
            return
        self.columns["links", "flow_mw"] = flow_mw = self._power_mw("links", "flow_mw")
        least_mw, most_mw = link_limits_mw(self.case)
        self._check_range(
            "links",
            flow_mw,
            self._by_time(least_mw, -links["reverse_limit_mw"].to_numpy()),
            self._by_time(most_mw, links["limit_mw"].to_numpy()),
        )
        self.columns["links", "direction"] = np.nan_to_num(self._stated("links", "direction"))
        usual = (support == "bilateral") * self._by_time(self.case.in_service("link"), True)
        for end, other in OTHER_END.items():
            column, terminals = f"supports_{end}", self.case.terminals
            stated = self._stated("links", column)
            # A terminal whose share is given for its shore alone is under bilateral control.
            blank = np.isnan(stated) & links.index.isin(
                terminals.index[terminals["shore"] == other]
            )
            stated = np.where(blank, self._stated("links", f"supports_{other}"), stated)
            self.columns["links", column] = np.where(np.isnan(stated), usual, stated)
        if np.isnan(stated).all() and links["droop_pu"].any():
            how = "support both their ends" if support == "bilateral" else "give no support"
            self.notes.append(f"The links {how}.")

    def fast_reserve(self) -> None:
        offers, columns = self.case.fast_offers, self.columns
        if offers.empty:
            return
        held_mw = self._power_mw("fast_reserve", "held_mw")
        absent = ~offers.index.isin(self.given.get(("fast_reserve", "held_mw"), ()))
        held_mw += absent * offers["least_mw"].to_numpy()
        self._check_range("fast_reserve", held_mw, 0 * held_mw, offers["max_mw"].to_numpy())
        if offers["wind_share"].count():
            same_area = offers["wind_area"].to_numpy()[:, None] == offers["wind_area"].to_numpy()
            needed_mw = np.nan_to_num(held_mw / offers["wind_share"].to_numpy()) @ same_area
            wind_mw = self.case.by_area("wind_mw")[offers["wind_area"]].to_numpy()[
                self.dispatch.hours
            ]
            calm = (needed_mw > wind_mw + SLACK_MW) & offers["wind_share"].notna().to_numpy()
            self._warn(
                "fast_reserve", calm, "needs more wind than there is, and counts only in part"
            )
            held_mw *= np.where(calm, wind_mw / needed_mw.clip(IDLE_MW), 1)
        columns["fast_reserve", "held_mw"] = held_mw
        if self.case.features & BACKED_BY_UNITS:
            columns["units", "product_mw"] = np.nan_to_num(self._stated("units", "product_mw"))
            p_max = self.case.units["p_max_mw"].to_numpy()
            available_mw = self._by_time(self.case.bounds_mw("unit")[1], p_max)
            most_mw = np.minimum(columns["units", "on"] * p_max, available_mw)
            cap_mw = columns["units", "on"] * self.case.fleet["max_spinning_mw"].to_numpy()
            headroom_mw = (most_mw - columns["units", "output_mw"]).clip(0, cap_mw)
            found = backing(Equipment(self.case), held_mw, 0 * headroom_mw, headroom_mw)
            lacking = held_mw * (1 - found.covered) > SLACK_MW
            fault = "lacks headroom on its units, and counts only as far as they have it"
            self._warn("fast_reserve", lacking, fault)

    def hubs(self) -> None:
        """A hub's infeed is what balances it, spread over its buses as the case's profiles are."""
        case, read, hours = self.case, self.dispatch.read, self.dispatch.hours
        if case.hubs.empty:
            return
        curtailed_mw, links = self._stated("buses", "curtailed_mw"), case.converters
        offered_mw, flow_mw = infeeds(case)[0].to_numpy()[hours], read("links", "flow_mw")
        lost_mw = (
            flow_mw.clip(0) * links["loss"].to_numpy(),
            flow_mw.clip(max=0) * links["reverse_loss"].to_numpy(),
        )
        taken_mw = case.profile("load_mw") - case.profile("fixed_mw").clip(upper=0)
        drawn = [
            (taken_mw.to_numpy()[hours], case.buses["area"]),
            (flow_mw - lost_mw[1], links["from_area"]),
            (lost_mw[0] - flow_mw, links["to_area"]),
            (-read("units", "output_mw"), case.fleet["area"]),
            (read("storage", "charge_mw") - read("storage", "discharge_mw"), case.stores["area"]),
        ]
        usual_mw = 0 * offered_mw
        for hub in case.hubs:
            fed_mw = np.sum([mw @ (area == hub).to_numpy() for mw, area in drawn], axis=0).clip(0)
            own = (case.buses["area"] == hub).to_numpy()
            share = offered_mw[:, own] / offered_mw[:, own].sum(axis=1, keepdims=True).clip(IDLE_MW)
            usual_mw[:, own] = offered_mw[:, own] - share * fed_mw[:, None]
        if np.isnan(curtailed_mw).any() and offered_mw[:, case.buses["area"].isin(case.hubs)].any():
            self.notes.append("A hub's infeed is taken to be what its terminals carry away.")
        self.columns["buses", "curtailed_mw"] = np.where(
            np.isnan(curtailed_mw), usual_mw, curtailed_mw
        )

    def _responds(self, table: str, usual: np.ndarray) -> None:
        stated = self._stated(table, "responds").clip(0, 1)
        if table == "units":
            stated = np.where(self.case.fleet["commitment"] == "binary", stated.round(), stated)
        self.columns[table, "responds"] = np.where(np.isnan(stated), usual, stated)

    def _stated(self, table: str, column: str) -> np.ndarray:
        frame = self.given.get((table, column), pd.DataFrame())
        names = getattr(self.case, table).index
        return frame.reindex(index=self.dispatch.times, columns=names).to_numpy(float)

    def _power_mw(self, table: str, column: str) -> np.ndarray:
        """What is not given is 0, and that is said."""
        power_mw, names = self._stated(table, column), getattr(self.case, table).index
        absent = ~names.isin(self.given.get((table, column), ()))
        self._warn(table, np.isnan(power_mw) & ~absent, "has no value, so it is taken as 0 MW")
        meaning = {
            "units": "These units have no output in the dispatch, and are taken as off:",
            "storage": "These stores have no output in the dispatch, and are taken as idle:",
            "links": "No flow is given, so the loss of a pole is not judged, for",
            "fast_reserve": "No amount is given, so none is taken to be held beyond any min_mw, of",
        }
        if table == "units":
            is_judged = ~self.case.fleet["area"].isin(self.dispatch.left_out)
            absent &= (is_judged & (self.case.fleet["p_max_mw"] > 0)).to_numpy()
        self._note(meaning[table], names[absent])
        return np.nan_to_num(power_mw)

    def _by_time(self, hourly: pd.DataFrame, usual: Any) -> np.ndarray:
        hours = self.dispatch.hours
        return np.where((hours >= 0)[:, None], hourly.to_numpy()[hours], usual)

    def _note(self, text: str, names: pd.Index) -> None:
        if len(names):
            self.notes.append(f"{text} {_some(names)}.")

    def _check_range(self, table: str, mw: np.ndarray, least_mw: Any, most_mw: Any) -> None:
        least_mw, most_mw, _ = np.broadcast_arrays(least_mw, most_mw, mw)
        slack_mw = SLACK_MW + SLACK_SHARE * np.abs(mw)
        outside = (mw < least_mw - slack_mw) | (mw > most_mw + slack_mw)
        if outside.any():
            at = tuple(np.argwhere(outside)[0])
            self._warn(
                table,
                outside,
                f"is at {mw[at]:.6g} MW, beyond its range of {least_mw[at] + 0:.6g} to "
                f"{most_mw[at]:.6g} MW, and is judged as it is",
            )

    def _warn(self, table: str, where: np.ndarray, fault: str) -> None:
        """Name the first place in full, and count the others."""
        if not where.any():
            return
        names, (time, name) = getattr(self.case, table).index, np.argwhere(where)[0]
        when, thing = _when(self.dispatch, self.dispatch.times[[time]]), THINGS[table]
        text = f"At {when}, the {thing} {shown(names[name])} {fault}."
        if (others := where.sum() - 1) > 0:
            whom = _some(names[where.any(axis=0)])
            text += f" That happens {count(others, 'more time')}, to {whom}."
        warn(text)
        self.notes.append(text)


def _some(names: pd.Index) -> str:
    more = [f"{len(names) - MOST_NAMES:,} more"] if len(names) > MOST_NAMES else []
    return listed([*map(shown, names[:MOST_NAMES]), *more])


def _when(dispatch: Dispatch, times: pd.DatetimeIndex) -> str:
    first = f"{times[0].tz_convert(dispatch.case.timezone):%Y-%m-%d %H:%M}"
    return first if len(times) == 1 else f"{len(times):,} times from {first}"
