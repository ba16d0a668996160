"""DC hubs: their terminals, their infeed, and the paths by which one area can support another."""

from collections.abc import Iterator
from itertools import permutations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from spclib.case.model import Case

OTHER_END = {"from": "to", "to": "from"}


def terminals_of(links: pd.DataFrame, hubs: pd.Index) -> pd.DataFrame:
    """The `converters` that join a `hub` to an AC `area`, hub by hub.

    `shore` names the end in that area, and `landwards` is 1 if a positive flow runs there, else -1.
    """
    leaves, enters = (links[f"{end}_area"].isin(hubs) for end in ("from", "to"))
    rows = links.assign(
        hub=links["from_area"].where(leaves, links["to_area"]),
        area=links["to_area"].where(leaves, links["from_area"]),
        shore=np.where(leaves, "to", "from"),
        landwards=np.where(leaves, 1.0, -1.0),
    )
    return rows[leaves != enters].sort_values("hub", kind="stable")


def are_links(case: "Case") -> bool:
    """Whether every hub is no more than a link, so that the paper's formulas cover it.

    It then has two like terminals and nothing else, and is the only path between their areas.
    """
    buses = case.buses.index[case.buses["area"].isin(case.hubs)]
    if buses.empty:
        return True
    series = case.profiles[case.profiles["bus"].isin(buses)].drop(columns=["time", "bus"])
    if series.any(axis=None) or buses.isin([*case.units["bus"], *case.storage["bus"]]).any():
        return False
    links, hubs = case.converters.drop(case.terminals.index), case.terminals.groupby("hub")
    joined = set(map(frozenset, links[["from_area", "to_area"]].to_numpy()))
    for _, own in hubs:
        pair = frozenset(own["area"])
        if len(own) != 2 or len(pair) != 2 or own["poles"].nunique() > 1 or pair in joined:
            return False
        joined.add(pair)
    return True


class LinkEnd(NamedTuple):
    """An end of a link, at which an `area` can be supported by an `other`.

    A terminal has one for each `far` terminal of its `hub`, and any other link is its own far one.
    `droop_pu` is the most that the two can have, which is when all others stay out.
    """

    name: str
    kind: str  # "from" or "to"
    area: str
    other: str
    scheme: str
    droop_pu: float
    range_mw: float
    hub: str
    far: str


def link_ends(case: "Case", schemes: dict[str, str]) -> Iterator[LinkEnd]:
    """Those of the links that have a scheme, link by link, with the terminals last."""
    links, terminals = case.converters, case.terminals
    range_mw = (links["limit_mw"] + links["reverse_limit_mw"]).to_dict()
    for name, start, end, droop_pu in zip(
        links.index, links["from_area"], links["to_area"], links["droop_pu"], strict=True
    ):
        if schemes[name] != "none" and name not in terminals.index:
            for ends in (("from", start, end), ("to", end, start)):
                yield LinkEnd(name, *ends, schemes[name], droop_pu, range_mw[name], "", name)
    able = (
        [row for row in terminals.itertuples() if schemes[row.Index] != "none" and row.droop_pu > 0]
        if len(terminals)
        else []
    )
    for own, far in permutations(able, 2):
        if own.hub == far.hub and own.area != far.area:
            scheme, droop_pu = schemes[own.Index], own.droop_pu
            if scheme == "bilateral":
                droop_pu = 1 / (1 / own.droop_pu + 1 / far.droop_pu)
            least_mw = min(range_mw[own.Index], range_mw[far.Index])
            yield LinkEnd(
                own.Index,
                own.shore,
                own.area,
                far.area,
                scheme,
                droop_pu,
                least_mw,
                own.hub,
                far.Index,
            )


def largest_infeeds_mw(case: "Case") -> pd.Series:
    """By area, the most that a hub can lose at once: its `incident_mw`, or else any amount.

    It is 0 for an AC area, and for a hub that leads to no area with an incident.
    """
    terminals, incident_mw = case.terminals, case.areas["incident_mw"]
    judged = terminals["hub"][terminals["area"].map(incident_mw) > 0]
    return incident_mw.astype(float).fillna(np.inf).where(case.areas.index.isin(judged), 0.0)


def infeeds(case: "Case") -> tuple[pd.DataFrame, pd.DataFrame]:
    """Hours by buses: the infeed before any is curtailed, and the share of it that can be lost."""
    infeed_mw = case.profile("wind_mw") + case.profile("solar_mw")
    infeed_mw += case.profile("fixed_mw").clip(lower=0)
    most_mw = case.buses["area"].map(largest_infeeds_mw(case))
    return infeed_mw, (most_mw / infeed_mw).clip(upper=1).fillna(0)


def machine_shares(case: "Case") -> tuple[pd.Series, pd.Series]:
    """The same shares of what each unit and each store gives."""
    most_mw = largest_infeeds_mw(case)
    units, stores = (
        (np.fmin(rows["area"].map(most_mw), rows["machine_mw"]) / rows[size])
        .clip(upper=1)
        .fillna(0)
        for rows, size in ((case.fleet, "p_max_mw"), (case.stores, "power_mw"))
    )
    return units.astype(float), stores.astype(float)
