"""What responders hold under simulation."""

import numpy as np
import pandas as pd

from spclib.case.schema import MAX_NUMBER
from spclib.checks.findings import Findings, between, summed
from spclib.run.model import Run


def check_held(run: Run) -> Findings:
    """A responder holds no more than its droop can ask for within the limits.

    A store whose inertia counts holds the power that this stands for at the RoCoF limit.
    """
    case, links, stores = run.case, run.case.converters, run.case.stores
    widest_pu = (
        case.areas[["max_nadir_hz", "max_steady_state_hz"]].max(axis=1) / case.areas["base_hz"]
    )
    rocof_pu = (
        stores["area"].map(case.areas["max_rocof_hz_per_s"] / case.areas["base_hz"]).astype(float)
    )
    inertial_mw = (2 * stores["inertia_s"] * stores["power_mw"] * rocof_pu).clip(
        upper=stores["power_mw"] + stores["charge_mw"]
    )
    for table, flag, reserve, rows, area, least_mw in (
        ("units", "responds", "reserve_mw", case.fleet, "area", 0),
        ("storage", "responds", "reserve_mw", stores, "area", inertial_mw),
        ("links", "supports_from", "reserve_from_mw", links, "from_area", 0),
        ("links", "supports_to", "reserve_to_mw", links, "to_area", 0),
    ):
        asked_mw = rows["droop_pu"] * case.base_mva * rows[area].map(widest_pu).astype(float)
        if table == "links":  # under bilateral control the far end may move the other way
            asked_mw *= 2
            # What is drawn from a terminal depends on the others' gains too.
            asked_mw = asked_mw.mask(rows[area].isin(case.hubs), MAX_NUMBER)
        share, most_mw = run.wide(table, flag), np.maximum(asked_mw, least_mw)
        least_mw = least_mw if "method" in run.settings else 0
        yield from between(f"share_{flag}", share, 0, 1)
        yield from between(
            "reserve_held", run.wide(table, reserve), share * least_mw, share * most_mw
        )


def check_lasting_reserve(run: Run) -> Findings:
    """Without frequency limits, reserve makes up what the steady-state limit leaves of the loss."""
    case, areas = run.case, run.case.full("areas").drop(run.case.hubs)
    held_mw = summed(run.wide("units", "reserve_mw"), case.fleet["area"], areas.index)
    held_mw += summed(run.wide("storage", "reserve_mw"), case.stores["area"], areas.index)
    offers = case.fast_offers[case.fast_offers["hold_s"].isna()]
    held_mw += summed(
        run.wide("fast_reserve", "held_mw")[offers.index], offers["area"], areas.index
    )
    per_hz = (
        areas["damping_pu"] * case.base_mva / areas["base_hz"]
        + areas["external_response_mw_per_hz"]
    )
    load_mw = summed(case.profile("load_mw"), case.buses["area"], areas.index)
    per_hz = load_mw * areas["load_damping"] / areas["base_hz"] + per_hz
    needed_mw = run.wide("areas", "incident_mw") - per_hz * areas["max_steady_state_hz"]
    yield from between("reserve_total", held_mw, least=needed_mw - reserve_short_mw(run))


def reserve_short_mw(run: Run) -> pd.DataFrame:
    """Hours × areas: the reserve that the run says it lacks."""
    lacking = run.shortfall.query("limit == 'reserve'")
    wide = lacking.pivot(index="time", columns="area", values="missing_response_mw")
    return (
        wide.reindex(index=run.case.times, columns=run.case.ac_areas.index).astype(float).fillna(0)
    )


def emergency_mw(run: Run, end: str) -> pd.DataFrame:
    """The fast reserve on each link for the area at one end, as hours × links."""
    offers = run.case.fast_offers.query("end == @end")
    held_mw = run.wide("fast_reserve", "held_mw")[offers.index]
    return summed(held_mw, offers["link"], run.case.links.index)
