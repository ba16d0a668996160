"""What a DC hub, and all that stands on it or leads to it, must satisfy."""

import pandas as pd

from spclib.case.defaults import filled, in_use
from spclib.case.schema import FREQUENCY
from spclib.tables.faults import Table, shown, warn

ALSO_OF_A_HUB = ("kind", "may_shed")  # among the columns of the later formats


def is_hub(areas: pd.DataFrame) -> pd.Series:
    """For each row of the areas' table, whether it is a DC hub."""
    return areas["kind"] == "dc" if "kind" in areas else pd.Series(False, areas.index)


def fill_hubs(areas: Table) -> None:
    """A hub has no frequency columns, and its blank costs are the highest of the AC areas'."""
    frame, hub = areas.frame.copy(), is_hub(areas.frame)
    for name in frame["area"][hub & frame[FREQUENCY["areas"]].notna().any(axis=1)]:
        warn(f"{areas.place}: hub {shown(name)} has no frequency, so those columns are ignored")
    frame.loc[hub, FREQUENCY["areas"]] = float("nan")
    for cost in ("lost_load_cost", "curtailment_cost"):
        frame.loc[hub & frame[cost].isna(), cost] = frame[cost][~hub].max()
    areas.frame = frame


def check_hubs(tables: dict[str, Table]) -> None:
    """Report every fault that comes from an area's `kind`."""
    areas, links = tables["areas"], tables["links"]
    if "kind" not in areas.frame:
        return
    areas.blame(
        ~filled("areas", areas.frame)["kind"].isin(["ac", "dc"]), "kind", "must be ac or dc"
    )
    hub = is_hub(areas.frame)
    for column in set(in_use("areas", areas.frame[hub])) - set(ALSO_OF_A_HUB):
        given = hub & areas.frame[column].notna()
        areas.blame(given, column, "does not apply to a hub, which has no frequency")

    area_of = tables["buses"].frame.dropna().drop_duplicates("bus").set_index("bus")["area"]
    hub_of = area_of[area_of.isin(areas.frame["area"][hub])]
    start, end = (links.frame[bus].map(hub_of) for bus in ("from_bus", "to_bus"))
    links.blame(
        start.notna() & end.notna() & (start != end),
        "to_bus",
        lambda row: (
            f"a link cannot join the hubs {shown(hub_of[row.from_bus])} and "
            f"{shown(hub_of[row.to_bus])}; put their buses in one hub"
        ),
    )
    is_terminal = start.notna() != end.notna()
    if links.sound("from_bus", "to_bus") and tables["buses"].sound("area"):
        areas.blame(
            hub & ~areas.frame["area"].isin([*start[is_terminal], *end[is_terminal]]),
            "area",
            lambda _: "the hub has no terminal; join it to an AC area by a row of links",
        )
    for name in ("units", "storage"):
        if name in tables:
            _machines(tables[name], hub_of)
    if "fast_reserve" in tables:
        _products(tables["fast_reserve"], hub_of, links.frame["link"][is_terminal])


def _machines(table: Table, hub_of: pd.Series) -> None:
    rows = table.frame.reindex(columns=["bus", "inertia_s", "offers_reserve"])
    for column, cause in (("inertia_s", "is synchronous"), ("offers_reserve", "offers reserve")):
        table.blame(
            rows["bus"].isin(hub_of.index) & (rows[column].astype(float) > 0),
            column,
            lambda row, cause=cause: (  # type: ignore[misc]
                f"it {cause}, but stands on the DC hub {shown(hub_of[row.bus])}, which has no "
                "frequency; move it to an AC area, or set this cell to 0"
            ),
        )


def _products(table: Table, hub_of: pd.Series, terminals: pd.Series) -> None:
    rows = filled("fast_reserve", table.frame)
    table.blame(
        rows["bus"].isin(hub_of.index),
        "bus",
        "is on a DC hub, which has no frequency to follow; to offer the hub's wind, give a bus of "
        "the area that it serves, that area's terminal as the link, and a wind_share",
    )
    table.blame(
        rows["link"].isin(terminals) & rows["wind_share"].isna(),
        "link",
        "is a terminal, over which only the hub's wind can be offered; give its wind_share",
    )
