"""DC hubs: their infeed, and the paths by which one area can support another."""

from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from spclib.case.model import Case

OTHER_END = {"from": "to", "to": "from"}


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


def link_ends(case: Case, schemes: dict[str, str]) -> Iterator[LinkEnd]:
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


def largest_infeeds_mw(case: Case) -> pd.Series:
    """By area, the most that a hub can lose at once: its `incident_mw`, or else any amount.

    It is 0 for an AC area, and for a hub that leads to no area with an incident.
    """
    terminals, incident_mw = case.terminals, case.areas["incident_mw"]
    judged = terminals["hub"][terminals["area"].map(incident_mw) > 0]
    return incident_mw.astype(float).fillna(np.inf).where(case.areas.index.isin(judged), 0.0)


def infeeds(case: Case) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Hours by buses: the infeed before any is curtailed, and the share of it that can be lost."""
    infeed_mw = case.profile("wind_mw") + case.profile("solar_mw")
    infeed_mw += case.profile("fixed_mw").clip(lower=0)
    most_mw = case.buses["area"].map(largest_infeeds_mw(case))
    return infeed_mw, (most_mw / infeed_mw).clip(upper=1).fillna(0)


def machine_shares(case: Case) -> tuple[pd.Series, pd.Series]:
    """The same shares of what each unit and each store gives."""
    most_mw = largest_infeeds_mw(case)
    units, stores = (
        (np.fmin(rows["area"].map(most_mw), rows["machine_mw"]) / rows[size])
        .clip(upper=1)
        .fillna(0)
        for rows, size in ((case.fleet, "p_max_mw"), (case.stores, "power_mw"))
    )
    return units.astype(float), stores.astype(float)


def stated_incidents_mw(case: Case) -> pd.Series:
    """By area, its `incident_mw`. For a hub, it is the most that it can lose in any hour."""
    if case.hubs.empty:
        return case.areas["incident_mw"]
    (infeed_mw, share), (units, stores) = infeeds(case), machine_shares(case)
    parts = [
        (infeed_mw * share).max().set_axis(case.buses["area"]),
        (units * case.fleet["p_max_mw"]).set_axis(case.fleet["area"]),
        (stores * case.stores["power_mw"]).set_axis(case.stores["area"]),
    ]
    most_mw = pd.concat(parts).groupby(level=0).max()
    return case.area_limits["incident_mw"] + most_mw[case.areas.index]
