"""What the typed tables of a case must satisfy, wherever they came from."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd

from spclib.case._hub_rules import check_hubs, is_hub
from spclib.case.costs import check_curves, check_start_costs
from spclib.case.defaults import filled
from spclib.case.response import check_response
from spclib.case.schema import (
    FORMAT_VERSION,
    FORMATS,
    FREE_COLUMNS,
    FREQUENCY,
    INDEXED,
    MAX_NAME_LENGTH,
    MAX_NOTE_LENGTH,
    MAX_NUMBER,
    MAX_ROWS,
    OPTIONAL_TABLES,
    Column,
    name_column,
)
from spclib.case.storage import check_storage, check_targets
from spclib.tables.faults import Table, shown, suggest, warn
from spclib.tables.text import tidy

SHARES = {
    "areas": ["max_nonsynchronous_share"],
    "fast_reserve": ["wind_share"],
    "units": ["turbine_fraction"],
    "links": ["overload", "loss", "reverse_loss"],
    "storage": ["turbine_fraction", "charge_efficiency", "discharge_efficiency", "standing_loss"],
}
NEEDS_2 = "unless the case has format_version 2"


def check_tables(tables: dict[str, Table], version: int = FORMAT_VERSION) -> None:
    """Report every fault but those of the hourly rows. Defaults of format 1 are filled in already.

    The tables and columns that format 2 adds may be absent.
    """
    _fractions(tables)  # first, because their messages say more than the general ones
    if version == 1:
        units, lines = tables["units"], tables["lines"]
        units.blame(units.frame["p_max_mw"] == 0, "p_max_mw", f"must be above 0, {NEEDS_2}")
        blank = lines.frame["reactance_pu"].isna()
        lines.blame(blank, "reactance_pu", lambda _: f"the cell is empty, and may not be {NEEDS_2}")
    else:
        _needed(tables)
        check_response(tables, version)
        check_hubs(tables)
    for name, table in tables.items():
        _cells(name, table, FORMATS[version][name])
    _references(tables)
    _areas(tables["areas"], tables["buses"])
    _units(tables["units"])
    if version > 1:
        _commitment(tables["units"])
    hubs = set(tables["areas"].frame["area"][is_hub(tables["areas"].frame)])
    _connections(tables["buses"], tables["lines"], tables["links"], version, hubs)
    _islands(tables["buses"], tables["lines"], hubs)
    if "cost_curves" in tables:
        check_curves(tables["cost_curves"], tables["units"])
    if "start_costs" in tables:
        check_start_costs(tables["start_costs"], tables["units"])
    if "storage" in tables:
        check_storage(tables["storage"])
    if "storage" in tables and "storage_targets" in tables:
        check_targets(tables["storage_targets"], tables["storage"])


def _needed(tables: dict[str, Table]) -> None:
    """The cells that format 2 lets only some cases or rows leave blank."""

    def need(table: Table, column: str, where: Any = True) -> None:
        blank = table.frame[column].isna() & where
        if len(blank) > 1 and blank.all() and table.sound(column):
            table.fault("the column is missing or empty", column)
            table.lost.add(column)
        table.blame(blank, column, lambda _: "the cell is empty")

    units, curved = tables["units"], False
    if "cost_curves" in tables:
        curved = units.frame["unit"].isin(tables["cost_curves"].frame["unit"])
    need(units, "energy_cost", np.logical_not(curved))
    areas = tables["areas"].frame
    need(tables["areas"], "incident_mw", ~is_hub(areas))
    if areas[FREQUENCY["areas"]].notna().any(axis=None):
        where = {"areas": ~is_hub(areas), "links": ~_inside(tables["buses"], tables["links"])}
        for name, columns in FREQUENCY.items():
            for column in columns:
                need(tables[name], column, where.get(name, True))


def _cells(name: str, table: Table, columns: dict[str, Column]) -> None:
    frame, key = table.frame, name_column(name)
    if frame.empty and name not in OPTIONAL_TABLES and not table.lost:
        table.fault("there are no rows")
    if len(frame) > MAX_ROWS[name]:
        table.fault(f"{len(frame):,} rows are more than the limit of {MAX_ROWS[name]:,}")
    for column, spec in columns.items():
        if column not in frame:
            continue
        values = frame[column]
        # An optional cell is still empty if its default rests on a cell that is at fault.
        if not (spec.blank or column in FREE_COLUMNS or (spec.optional and table.faults)):
            table.blame(values.isna(), column, lambda _: "the cell is empty")
        if spec.kind in ("name", "text"):
            most = MAX_NOTE_LENGTH if name == "notes" else MAX_NAME_LENGTH
            odd = [text for text in values.dropna().unique() if not _is_plain(text, most)]
            reason = f"must be one line of at most {most} characters, without padding"
            table.blame(values.isin(odd), column, reason)
            if spec.kind == "name":
                table.blame(values == "", column, lambda _: "the cell is empty")
        elif spec.kind in ("number", "whole"):
            table.blame(values.abs() > MAX_NUMBER, column, f"is beyond the limit of {MAX_NUMBER:g}")
            if spec.sign == "positive":
                table.blame(values <= 0, column, "must be above 0")
            elif spec.sign == "not negative":
                table.blame(values < 0, column, "must not be negative")
            if spec.kind == "whole":
                table.blame(values % 1 > 0, column, "must be a whole number")
    if name in INDEXED:
        table.blame(
            frame[key].duplicated(),
            key,
            lambda row: f"duplicate name, also in row {(frame[key] == row[key]).idxmax()}",
        )


def _is_plain(text: str, most: int) -> bool:
    """Whether the text comes back unchanged from a saved file."""
    return len(text) <= most and text == tidy(text) and not any(c < " " for c in text)


def _fractions(tables: dict[str, Table]) -> None:
    def percentage(column: str) -> Callable[[pd.Series], str]:
        return lambda row: (
            f"{row[column]:g} looks like a percentage; "
            f"write {row[column]:g} % as the fraction {row[column] / 100:g}"
        )

    for name, shares in SHARES.items():
        table = tables.get(name)
        if table is None:
            continue
        if "droop" in table.frame:
            droop = table.frame["droop"]
            table.blame(droop == 0, "droop", "must be above 0; for no response, set gain to 0")
            table.blame(droop >= 1, "droop", percentage("droop"))
        for column in table.frame.columns.intersection(shares):
            values = table.frame[column]
            if column.endswith("efficiency"):
                table.blame(values.between(1, 2, "right"), column, "must not be above 1")
            table.blame(values > 1, column, percentage(column))
            if column.endswith("loss"):
                table.blame(values == 1, column, percentage(column))


def _references(tables: dict[str, Table]) -> None:
    def refer(table: Table, column: str, target: Table, key: str) -> None:
        known = target.frame[key].dropna()
        if len(known):
            table.blame(
                ~table.frame[column].isin(known),
                column,
                lambda row: f"unknown {key} {shown(row[column])}{suggest(row[column], known)}",
            )

    homes = {name_column(name): name for name in ("areas", "buses", "units", "storage")}
    for name, table in tables.items():
        for column in FORMATS[FORMAT_VERSION][name]:
            key = column.removeprefix("from_").removeprefix("to_")
            if homes.get(key, name) == name or (name == "fast_reserve" and key != "bus"):
                continue
            if homes[key] in tables:
                refer(table, column, tables[homes[key]], key)
            else:
                table.blame(table.frame[column].notna(), column, f"is unknown: there is no {key}")


def _areas(areas: Table, buses: Table) -> None:
    frame = areas.frame
    if len(buses.frame) and buses.sound("area"):
        areas.blame(~frame["area"].isin(buses.frame["area"]), "area", "has no bus")
    for column in ("max_nadir_hz", "max_steady_state_hz"):
        for area in frame.loc[(frame[column] / frame["base_hz"]).between(0.9, 0.9999), "area"]:
            warn(
                f"{areas.place}: {column} of area {shown(area)} looks like a frequency, "
                "but is read as a deviation from base_hz (such as 0.7)"
            )


def _units(units: Table) -> None:
    frame = units.frame
    low, high, hours, output = (frame[c] for c in ("p_min_mw", "p_max_mw", *FREE_COLUMNS))
    units.blame(
        (low > high) & (high > 0),
        "p_min_mw",
        lambda row: f"the minimum {row.p_min_mw:g} is above p_max_mw {row.p_max_mw:g}",
    )
    for verb in ("start", "stop"):
        reason = f"is below p_min_mw, so the unit could never {verb}"
        ramp_mw = frame[f"{verb}_ramp_mw"]
        # One ramp for all hours is how (12b) and (12c) are printed, so that is taken as meant.
        units.blame(
            (ramp_mw < low) & (ramp_mw != frame["ramp_mw_per_h"]), f"{verb}_ramp_mw", reason
        )
    reason = "is neither on nor off: give hours on, negative hours for off, or a blank for free"
    units.blame(hours == 0, "initial_on_h", reason)
    if units.sound("initial_on_h"):
        reason = "needs initial_on_h, which says for how long the unit has been on"
        units.blame(hours.isna() & (output > 0), "initial_mw", reason)
    units.blame((hours < 0) & (output > 0), "initial_mw", "must be 0 or blank: the unit is off")
    outside = (hours > 0) & ((output < low) | (output > high))
    units.blame(outside, "initial_mw", "must lie between p_min_mw and p_max_mw: the unit is on")


def _commitment(units: Table) -> None:
    """The columns of format 2."""
    given, frame = units.frame, filled("units", units.frame)
    units.blame(
        ~frame["commitment"].isin(["binary", "linear"]), "commitment", "must be binary or linear"
    )
    idle = (frame["p_max_mw"] == 0) & units.sound("rated_mva")
    reason = "must be above 0, unless rated_mva gives the size of a condenser"
    units.blame(idle & (frame["rated_mva"] == 0), "p_max_mw", reason)
    units.blame(idle & (frame["p_min_mw"] > 0), "p_min_mw", "is above p_max_mw 0")
    if "stop_reach_mw" in given:
        units.blame(
            given["stop_reach_mw"] < frame["stop_ramp_mw"], "stop_reach_mw", "is below stop_ramp_mw"
        )
    resting = frame["must_run"] & (frame["initial_on_h"] < 0)
    reason = "keeps a must-run unit off in the first hour, as it is short of min_down_h"
    units.blame(resting & (-frame["initial_on_h"] < frame["min_down_h"]), "initial_on_h", reason)


def _area_of(buses: Table) -> pd.Series:
    return buses.frame.dropna().drop_duplicates("bus").set_index("bus")["area"]


def _inside(buses: Table, links: Table) -> pd.Series:
    area_of = _area_of(buses)
    return links.frame["from_bus"].map(area_of) == links.frame["to_bus"].map(area_of)


def _connections(
    buses: Table, lines: Table, links: Table, version: int, hubs: Collection[str]
) -> None:
    area_of = _area_of(buses)
    start, end = (lines.frame[column].map(area_of) for column in ("from_bus", "to_bus"))
    lines.blame(lines.frame["from_bus"] == lines.frame["to_bus"], "to_bus", "is also the from_bus")
    if buses.sound("area"):
        lines.blame(
            (start != end) & start.notna() & end.notna() & (start.isin(hubs) | end.isin(hubs)),
            "to_bus",
            lambda row: (
                f"a line cannot join areas {shown(area_of[row.from_bus])} and "
                f"{shown(area_of[row.to_bus])}, as a DC hub takes no AC line; list its terminal "
                "under links"
            ),
        )
        lines.blame(
            (start != end) & start.notna() & end.notna() & ~(start.isin(hubs) | end.isin(hubs)),
            "to_bus",
            lambda row: (
                f"an AC line cannot join areas {shown(area_of[row.from_bus])} and "
                f"{shown(area_of[row.to_bus])}, which are asynchronous; list it under links"
            ),
        )
    frame = links.frame
    if version == 1:
        reason = f"is in the same area as from_bus; a link must join two areas, {NEEDS_2}"
        links.blame(_inside(buses, links), "to_bus", reason)
    links.blame(frame["from_bus"] == frame["to_bus"], "to_bus", "is also the from_bus")
    links.blame(~frame["converter"].isin(["vsc", "lcc"]), "converter", "must be vsc or lcc")
    links.blame(~frame["poles"].isin([1, 2]), "poles", "must be 1 or 2")


def _islands(buses: Table, lines: Table, hubs: Collection[str]) -> None:
    area_of = _area_of(buses).to_dict()
    groups = {bus: [bus] for bus in area_of}
    wired = set()
    for start, end in zip(lines.frame["from_bus"], lines.frame["to_bus"], strict=True):
        if start in area_of and area_of[start] == area_of.get(end):
            wired.add(area_of[start])
            small, large = sorted((groups[start], groups[end]), key=len)
            if small is not large:
                large.extend(small)
                groups.update(dict.fromkeys(small, large))
    main: dict[str, list[str]] = {}
    for bus, group in groups.items():
        main[area_of[bus]] = max(main.get(area_of[bus], []), group, key=len)
    cut = [b for b, area in area_of.items() if area in wired and groups[b] is not main[area]]
    buses.blame(
        buses.frame["bus"].isin(cut),
        "bus",
        lambda row: (
            f"the bus is cut off from the {'DC' if row.area in hubs else 'AC'} network of area "
            f"{shown(row.area)}"
        ),
    )
