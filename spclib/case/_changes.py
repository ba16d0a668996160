"""A case with some of its equipment retired, and other equipment added."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spclib._words import listed, shown
from spclib.case._products import pools
from spclib.case.build import build_case
from spclib.case.model import Case
from spclib.case.parse import parse_cells
from spclib.case.schema import GOVERNOR, KINDS, SCHEMA, name_column
from spclib.case.stored import stored
from spclib.errors import InputError, warn
from spclib.tables.faults import Faults, Table, suggest
from spclib.tables.sheets import plain

EQUIPMENT = ("units", "storage", "links", "fast_reserve")
Added = Mapping[Any, Sequence[Mapping[str, Any]]]  # by table, rows with the file's columns
# What an added unit may leave out. Each value takes a cost or a limit away.
FREE_UNIT = dict.fromkeys(["p_min_mw", "start_cost", "stop_cost", "min_up_h", "min_down_h"], 0.0)
FREE_UNIT |= {"offers_reserve": 0.0}
NO_GOVERNOR = {"droop": 0.05, "gain": 0.0, "turbine_fraction": 0.0}


def without(case: Case, names: Sequence[str]) -> Case:
    """The case less the equipment with these names, and less every row that refers to it."""
    gone: dict[str, list[str]] = {table: [] for table in EQUIPMENT}
    for given in names:
        table, name = _find(case, given)
        gone[table].append(name)
    offers = case.fast_offers.drop(gone["fast_reserve"])
    stranded = offers["storage"].isin(gone["storage"]) | offers["link"].isin(gone["links"])
    stranded |= offers["unit"].isin(gone["units"])
    of_offer, of_unit = pools(offers, case.fleet)
    stranded |= (of_offer >= 0) & ~np.isin(of_offer, of_unit[~case.units.index.isin(gone["units"])])
    if stranded.any():
        warn(
            f"retire: the fast reserve {listed(list(offers.index[stranded]))} goes too, "
            "as it takes its power from what is retired"
        )
        gone["fast_reserve"] += list(offers.index[stranded])
    tables = {table: getattr(case, table).drop(gone[table]) for table in EQUIPMENT}
    for table in SCHEMA.keys() - tables.keys():
        rows = kept = getattr(case, table)
        for key, home in (("unit", "units"), ("storage", "storage")):
            if key in rows:
                kept = rows[~rows[key].isin(gone[home])]
        if table == "availability":
            retired = [(kind, name) for kind, home in KINDS.items() for name in gone.get(home, ())]
            kept = rows[~pd.MultiIndex.from_frame(rows[["kind", "name"]]).isin(retired)]
        if len(kept) < len(rows):
            tables[table] = kept.reset_index(drop=True)
    return replace(case, **tables)  # type: ignore[arg-type]


def with_added(case: Case, added: Added) -> Case:
    """The case with more rows, which are read and checked as its files' would be."""
    settings, frames = stored(case)
    del settings["format_version"]
    faults, tables = Faults(), {}
    for name in SCHEMA:
        rows, place = frames.get(name, pd.DataFrame()), name
        if added.get(name):
            # The added rows count from 1, so that a fault names the row as the user sees it.
            rows = rows.set_axis(pd.RangeIndex(-len(rows), 0))
            rows = pd.concat([rows, _typed(name, added[name], case, faults)])
            place = f"add, {name}"
        else:
            rows = rows.reset_index(drop=True)
        tables[name] = Table(place, rows, faults, name_column(name))
    faults.stop("add")
    built = build_case(tables, faults, "with what is added", settings, quiet=True)
    changed = {name: getattr(built, name) for name in EQUIPMENT if added.get(name)}
    return replace(case, **changed)


def needs_simulation(added: Added) -> bool:
    """Whether any of these rows has a column that makes `method="auto"` simulate."""
    beyond = {plain(column) for column in (*GOVERNOR, "machine_mw")}
    rows = [row for table in added.values() for row in table]
    return bool(added.get("fast_reserve")) or any(plain(c) in beyond for row in rows for c in row)


def warn_of_incidents(before: Case, after: Case) -> None:
    """An incident that was the size of its area's largest machine does not follow a change."""
    old_mw, new_mw = (_largest_machine_mw(case) for case in (before, after))
    incident_mw = before.area_limits["incident_mw"]
    for area in incident_mw.index[(incident_mw > 0) & (new_mw != old_mw)]:
        if incident_mw[area] == old_mw[area] or new_mw[area] > max(incident_mw[area], old_mw[area]):
            warn(
                f"The largest machine of area {shown(area)} now has {new_mw[area]:g} MW, but its "
                f"incident stays {incident_mw[area]:g} MW; give incident_mw to change that"
            )


def _largest_machine_mw(case: Case) -> pd.Series:
    fleet = case.fleet
    size_mw = (fleet["p_max_mw"] * fleet["trip_share"]).groupby(fleet["area"]).max()
    return size_mw.reindex(case.areas.index, fill_value=0.0)


def _find(case: Case, given: str) -> tuple[str, str]:
    """The table and name of one thing. "links:NAME" tells it from a unit of that name."""
    tables = [table for table in EQUIPMENT if given in getattr(case, table).index]
    if len(tables) > 1:
        raise InputError(
            f"retire: {shown(given)} is in {listed(tables)}; write {tables[0]}:{given}, say"
        )
    table, _, name = (tables[0], "", given) if tables else given.partition(":")
    if table in EQUIPMENT and name in getattr(case, table).index:
        return table, name
    known = [name for table in EQUIPMENT for name in getattr(case, table).index]
    raise InputError(
        f"retire: the case has no unit, store, link or fast reserve {shown(given)}"
        f"{suggest(given, known)}"
    )


def _typed(
    name: str, rows: Sequence[Mapping[str, Any]], case: Case, faults: Faults
) -> pd.DataFrame:
    columns, key = SCHEMA[name], name_column(name)
    spelt = {plain(column): column for column in columns} | {"name": key}
    cells = []
    for number, row in enumerate(rows, 1):
        faults += [
            f"add, {name}, row {number}: unknown column {shown(column)}{suggest(column, columns)}"
            for column in row
            if plain(column) not in spelt
        ]
        own = {spelt[plain(c)]: v for c, v in row.items() if plain(c) in spelt and pd.notna(v)}
        cells.append(dict.fromkeys(columns, "") | own)
    frame = pd.DataFrame(cells, pd.RangeIndex(1, len(cells) + 1), dtype=object)
    table = Table(f"add, {name}", frame, faults, key)
    parse_cells(name, columns, table, case.timezone)
    taken = table.frame[key].isin(getattr(case, name).index)
    table.blame(taken, key, "is in the case already; retire it in the same call to replace it")
    return _with_free_limits(table.frame, case) if name == "units" else table.frame


def _with_free_limits(units: pd.DataFrame, case: Case) -> pd.DataFrame:
    units = units.fillna(FREE_UNIT | {"ramp_mw_per_h": units["p_max_mw"]})
    is_condenser, responds = units["p_max_mw"] == 0, units["offers_reserve"] == 1
    units.loc[is_condenser] = units[is_condenser].fillna({"energy_cost": 0.0})
    if case.has_frequency_data:
        units.loc[~responds] = units[~responds].fillna(NO_GOVERNOR)
    return units
