"""From typed tables to a Case: defaults, every check, then the final layout."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spclib.case._hub_rules import fill_hubs, is_hub
from spclib.case.costs import mean_slopes
from spclib.case.defaults import filled, in_use, trip_shares
from spclib.case.hourly import check_hourly
from spclib.case.limits import unmet_limits
from spclib.case.model import Case
from spclib.case.rules import check_tables
from spclib.case.schema import (
    COLUMNS,
    FORMAT_VERSION,
    FREQUENCY,
    INDEXED,
    LATER_COLUMNS,
    LATER_TABLES,
    MAX_NUMBER,
    MAX_ROWS,
    RESERVE_COST_SHARE,
    SCHEMA,
    SERIES,
    Tables,
    name_column,
)
from spclib.case.schema import DTYPES as DTYPES
from spclib.case.settings import check_settings
from spclib.tables.faults import Faults, Table, shown, suggest, warn
from spclib.tables.hours import hourly

# What `unmet_limits` reads, and so what must be free of faults before it is asked.
DYNAMICS = {
    "areas": [column for column in COLUMNS["areas"] if not column.endswith("_cost")],
    "buses": ["bus", "area"],
    "units": ["bus", "p_max_mw", "inertia_s", "droop", "gain", "turbine_fraction", "rated_mva"],
    "links": ["from_bus", "to_bus", "rating_mw", "droop", "gain"],
}


def from_frames(frames: Tables, **settings: Any) -> Case:
    """Make a case from data frames, checked as if they were the files of a case folder.

    Parameters
    ----------
    frames : dict of DataFrame
        The tables by name, such as "units", each with the columns of its file, names included.
        The cells are typed already, with times in UTC. Any table or column of any format may be
        given.
    **settings
        The settings of case.yaml: `name` and `base_mva` (MVA), and optionally `timezone`,
        `origin` and `currency`.

    Returns
    -------
    Case
        The checked case, with its defaults filled in.

    Examples
    --------
    >>> from spclib.case.build import from_frames
    >>> names = ["areas", "buses", "units", "lines", "links"]
    >>> frames = {name: getattr(case, name).reset_index() for name in names}
    >>> from_frames(frames | {"profiles": case.profiles}, name="mine", base_mva=100)
    Case('mine': 3 areas, 16 units, 2 links, 3 hours)
    """
    faults = Faults()
    settings |= check_settings(settings, "case", faults)
    for name in sorted(frames.keys() - SCHEMA.keys()):
        warn(f"The unknown table {shown(name)} is ignored{suggest(name, SCHEMA)}")
    tables = {}
    for name, columns in SCHEMA.items():
        frame = frames.get(name, pd.DataFrame())
        rows = frame.set_axis(pd.RangeIndex(2, len(frame) + 2))
        tables[name] = Table(name, rows, faults, name_column(name))
        if name in LATER_TABLES and name in frames and not len(frame):
            warn(f"{name} has no rows, so the case has no {name.replace('_', ' ')}")
        for other in (column for column in frame if column not in columns):
            hint = suggest(other, columns)
            warn(f"{name}: the unknown column {shown(other)} is ignored{hint}")
    return build_case(tables, faults, settings["name"], settings)


def with_profiles(case: Case, profiles: pd.DataFrame) -> Case:
    """`case` with other profiles, which are checked and laid out like its own."""
    faults = Faults()
    typed = profiles.reset_index(drop=True).astype({"time": DTYPES["time"], "bus": "str"})
    table = Table("profiles", typed, faults, "bus")
    table.blame(~(typed[SERIES].max(axis=1) <= MAX_NUMBER), "time", "has a value beyond all limits")
    rows = _profiles(table, case.buses.index.to_series(), case.timezone)
    faults.stop(f"The case {case.name}")
    if "fixed_mw" not in rows and in_use("profiles", case.profiles):
        own = case.full("profiles")[["time", "bus", "fixed_mw"]]
        if rows["time"].isin(own["time"]).all():
            rows = rows.merge(own, how="left")
        else:
            warn(f"The fixed_mw of {case.name} are for other hours, and are left out")
    return replace(case, profiles=rows)


def build_case(
    tables: dict[str, Table],
    faults: Faults,
    subject: object,
    settings: dict[str, Any],
    *,
    quiet: bool = False,
    version: int = FORMAT_VERSION,
) -> Case:
    """Raise all faults, those already in `faults` included, or return the Case."""
    # A table of format 2 that could not be read stays, so that what refers to it is not blamed.
    tables = {n: t for n, t in tables.items() if n in COLUMNS or len(t.frame) or t.lost}
    for name, table in tables.items():
        table.frame = _typed(name, table.frame)
    _fill_defaults(tables, version)
    check_tables(tables, version)
    profiles = _profiles(tables["profiles"], tables["buses"].frame["bus"], settings["timezone"])
    check_hourly(tables, profiles["time"].min())
    frames = {n: _laid_out(n, t.frame) for n, t in tables.items() if n != "profiles"}
    case = Case(**settings, **frames, profiles=_laid_out("profiles", profiles))
    if not quiet and np.isfinite(case.base_mva):  # NaN stands in for a faulty base
        _report_limits(case, tables, faults)
    faults.stop(f"The case {subject}")
    whole = {"min_up_h": int, "min_down_h": int, "offers_reserve": bool}
    return replace(
        case,
        units=case.units.fillna({"offers_reserve": 0}).astype(whole),
        links=case.links.astype({"poles": int}),
    )


def _typed(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    unused = [column for column in LATER_COLUMNS.get(name, ()) if column not in frame]
    dtypes = {c: DTYPES[spec.kind] for c, spec in SCHEMA[name].items() if c not in unused}
    frame = frame.reindex(columns=list(dtypes)).astype(dtypes)
    words = [
        column for column in ("converter", "commitment", "kind", "incident") if column in frame
    ]
    return frame.assign(**{column: frame[column].str.lower() for column in words})


def _laid_out(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """The same table whatever the order of its rows, and whether or not it spells out defaults."""
    unused = set(LATER_COLUMNS.get(name, ())) - set(in_use(name, frame))
    frame = frame.drop(columns=list(unused), errors="ignore")
    new = LATER_TABLES.get(name, {}) | LATER_COLUMNS.get(name, {})
    if words := [c for c in frame if c in new and new[c].blank and new[c].kind != "number"]:
        frame = frame.assign(**filled(name, frame)[words])
    if name in INDEXED:
        return frame.set_index(name_column(name))
    if name in LATER_TABLES:
        return frame.sort_values(list(frame)[: 3 if "kind" in frame else 2], ignore_index=True)
    return frame


def _fill_defaults(tables: dict[str, Table], version: int) -> None:
    fill_hubs(tables["areas"])
    areas, buses, units, links = (tables[n].frame for n in ("areas", "buses", "units", "links"))
    area_of = dict(zip(buses["bus"], buses["area"], strict=True))
    full, area = filled("units", units), units["bus"].map(area_of)
    # A station of many machines is not lost at once.
    size_mw = np.fmin(units["p_max_mw"], full["machine_mw"]).where(trip_shares(full) > 0, 0)
    if version > 1 and areas[FREQUENCY["areas"]].isna().all(axis=None):
        size_mw = 0 * size_mw
    else:
        linear = (trip_shares(full) == 0).groupby(area).all()
        for name in areas["area"][areas["incident_mw"].isna() & ~is_hub(areas)]:
            if linear.get(name):
                warn(
                    f"All units of area {shown(name)} are linear, so it has no incident; "
                    "give incident_mw, or the units' machine_mw"
                )
    largest_mw = size_mw.groupby(area).max().clip(lower=0)
    default_mw = areas["area"].map(largest_mw.to_dict()).astype(float).fillna(0)
    tables["areas"].frame = areas.fillna({"incident_mw": default_mw.mask(is_hub(areas))})
    if "cost_curves" in tables:
        slopes = mean_slopes(tables["cost_curves"].frame).to_dict()
        units = units.fillna({"energy_cost": units["unit"].map(slopes).astype(float)})
    # A unit whose ramp is below its minimum output could otherwise never start or stop.
    up_mw, down_mw = (
        np.maximum(full[ramp], units["p_min_mw"]).clip(lower=0)
        for ramp in ("ramp_mw_per_h", "ramp_down_mw_per_h")
    )
    tables["units"].frame = units.fillna(
        {
            "reserve_cost": RESERVE_COST_SHARE * units["energy_cost"].clip(lower=0),
            "technology": "",
            "start_ramp_mw": up_mw,
            "stop_ramp_mw": down_mw,
        }
    )
    tables["links"].frame = links.fillna({"overload": 0.0})


def _profiles(table: Table, buses: pd.Series, timezone: str) -> pd.DataFrame:
    """One row for every hour and bus; a bus that the table never names has zeros."""
    if table.frame.empty or not table.sound("time", "bus"):
        return table.frame
    if "fixed_mw" in table.frame:
        table.frame = table.frame.fillna({"fixed_mw": 0.0})
    rows = hourly(table, "bus", timezone)
    if len(rows) < len(table.frame) and not table.faults:
        warn(f"{table.place} has steps of less than an hour, so each hour is their mean")
    times = rows["time"].drop_duplicates().sort_values()
    if len(times) * len(buses) > MAX_ROWS["profiles"]:
        table.fault(
            f"{len(times):,} hours at {len(buses):,} buses are more than the limit of "
            f"{MAX_ROWS['profiles']:,} bus-hours"
        )
    if table.faults:
        return rows
    grid = pd.MultiIndex.from_product([times, buses], names=["time", "bus"])
    series = [*SERIES, "fixed_mw"] if "fixed_mw" in rows else SERIES
    return rows.set_index(["time", "bus"])[series].reindex(grid, fill_value=0.0).reset_index()


def _report_limits(case: Case, tables: dict[str, Table], faults: Faults) -> None:
    """Alone, such limits are only a warning, because the scenario no_lim ignores them."""
    if not tables["units"].sound("offers_reserve") or case.units.empty:
        return
    if not case.has_frequency_data or (faults and {"storage", "availability"} & set(tables)):
        return
    read = {name: columns for name, columns in DYNAMICS.items() if len(tables[name].frame)}
    if case.buses.empty or not all(tables[name].sound(*read[name]) for name in read):
        return
    areas, refused = tables["areas"], bool(faults)
    for area, column, reason in unmet_limits(case):
        if refused:
            areas.blame(areas.frame["area"] == area, column, lambda _, r=reason: r)  # type: ignore[misc]
        else:
            warn(
                f"{areas.place}, area {shown(area)}, {column}: {reason}; only no_lim can be solved "
                'without shortfall="report"'
            )
