"""A network's DC buses as hubs."""

import pandas as pd

from spclib.case.schema import FREQUENCY, IDLE_MW, Tables
from spclib.sources.pypsa import grid
from spclib.sources.pypsa.parts import Notes, Part


def is_direct(buses: Part) -> pd.Series:
    """Whether each bus carries direct current."""
    return buses.text("carrier").str.upper().isin(["DC", "HVDC"])


def joining_lines(buses: Part, lines: pd.DataFrame, links: pd.DataFrame) -> pd.DataFrame:
    """Lines that carry no power, beside the links that join two DC networks to one hub."""
    direct, piece = buses.names[is_direct(buses)], grid.synchronous_areas(buses.names, lines)
    rows = links[links["from_bus"].isin(direct) & links["to_bus"].isin(direct)]
    rows = rows.loc[
        rows["from_bus"].map(piece) != rows["to_bus"].map(piece), ["from_bus", "to_bus"]
    ]
    names = [f"beside {name}"[:190] for name in rows.index]
    return rows.set_axis(names).assign(rating_mw=IDLE_MW, reverse_rating_mw=IDLE_MW)


def hubs_of(buses: Part, area_of: pd.Series, links: pd.DataFrame) -> pd.Index:
    """The areas that have only DC buses, and a link to one that has not."""
    direct = is_direct(buses)[area_of.index].groupby(area_of, sort=False).all()
    ends = links[["from_bus", "to_bus"]].map(area_of.get)
    leads = ends[ends["from_bus"].map(direct) != ends["to_bus"].map(direct)]
    joined = direct.index.isin(leads.to_numpy().ravel())
    buses.notes.add(
        "choice: DC buses that no link joins to an AC bus are taken for an AC area",
        direct.index[direct & ~joined],
    )
    return direct.index[direct & joined]


def with_hubs(frames: Tables, hubs: pd.Index, notes: Notes) -> Tables:
    """The tables in which these areas are hubs, so that nothing on them spins or responds."""
    if hubs.empty:
        return frames
    notes.add(
        "choice: DC buses are a hub, whose converters share reserve between the AC areas. It can "
        "lose all that feeds in at one bus; to make that less, give --incident-mw for the hub",
        hubs,
    )
    buses = frames["buses"].loc[frames["buses"]["area"].isin(hubs), "bus"]
    changed = {name: frames[name].copy() for name in ("units", "storage", "areas")}
    for table, key in (("units", "unit"), ("storage", "storage")):
        rows, columns = changed[table], ["inertia_s", "offers_reserve"]
        there = rows["bus"].isin(buses) & rows[columns].astype(float).gt(0).any(axis=1)
        notes.add("assumed: plant on a DC bus gives no inertia and no reserve", rows[key][there])
        rows[columns] = rows[columns].astype(float).mask(there, 0.0, axis=0)
    areas = changed["areas"]
    areas["kind"] = areas["area"].isin(hubs).map({True: "dc", False: "ac"})
    outside = ["external_inertia_gws", "external_response_mw_per_hz"]
    areas.loc[areas["kind"] == "dc", [*FREQUENCY["areas"], *outside]] = float("nan")
    return frames | changed
