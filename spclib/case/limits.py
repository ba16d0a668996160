"""Frequency limits that an area would break even with its whole fleet online."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spclib.case.model import Case

TOLERANCE = 1 + 1e-6


def unmet_limits(case: Case) -> list[tuple[str, str, str]]:
    """(area, column, reason) for each limit that no scenario can meet."""
    if case.is_simulated:  # more response can make matters worse there, so only a solve can tell
        return []
    return [
        (
            area,
            column,
            f"the fleet cannot meet the limit of {limit:g}: losing {loss_mw:g} MW gives "
            f"{value:.4g} {how}",
        )
        for area, loss_mw, column, limit, value, how in _best(case)
        if value > limit * TOLERANCE
    ]


def bearable_shares(case: Case) -> pd.Series:
    """By area with an incident, how many times that loss its whole fleet can bear by itself."""
    rows = [(area, _ratio(limit, value)) for area, _, _, limit, value, _ in _best(case, False)]
    return pd.DataFrame(rows, columns=["area", "share"]).groupby("area")["share"].min()


def without_reserve(case: Case) -> list[str]:
    """The areas that have an incident, but nothing that could hold reserve for it."""
    areas, offers = case.area_limits, case.fast_offers
    holding = set(offers["area"][offers["lasts"]])
    for rows in (case.fleet, case.stores):
        holding.update(rows["area"][rows["offers_reserve"].eq(True) & (rows["droop_pu"] > 0)])
    needs = (areas["incident_mw"] > 0) & (areas["external_response_mw_per_hz"] == 0)
    return [area for area in areas.index[needs] if area not in holding]


def _best(case: Case, linked: bool = True) -> Iterator[tuple[str, float, str, float, float, str]]:
    """Each area's incident and limits, with the best value for each and how it is reached."""
    fleet, links = case.fleet, case.converters if linked else case.converters[:0]
    areas = case.area_limits
    if len(case.storage):
        fleet = pd.concat([fleet, case.stores])
    if len(case.availability):
        areas = areas.assign(incident_mw=case.incidents_mw.max())
    for name, area in areas[areas["incident_mw"] > 0].iterrows():
        units = fleet[fleet["area"] == name]
        offering = units[units["offers_reserve"].astype(bool)]
        inertia = units["inertia_pu"].sum()
        droop, fraction = offering["droop_pu"].sum(), offering["fraction_pu"].sum()
        support = links["droop_pu"][(links["from_area"] == name) | (links["to_area"] == name)].sum()
        loss_hz = area["incident_mw"] / case.base_mva * area["base_hz"]
        best = {
            "max_rocof_hz_per_s": (_ratio(loss_hz, inertia), "Hz/s with every unit online"),
            "max_nadir_hz": (
                loss_hz * peak_pu(droop + support, fraction + support, inertia, area),
                "Hz with every unit online and every offer of reserve and every link responding",
            ),
            "max_steady_state_hz": (
                _ratio(loss_hz, droop + area["damping_pu"]),
                "Hz with every offer of reserve responding",
            ),
        }
        for column, (value, how) in best.items():
            yield str(name), area["incident_mw"], column, area[column], value, how


def _ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom > 0 else np.inf


def peak_pu(droop: float, fraction: float, inertia: float, area: pd.Series) -> float:
    """The largest sample of (4)'s unit step response, so never more than the true nadir."""
    damping, lag_s = area["damping_pu"], area["turbine_time_s"]
    if inertia <= 0 or droop + damping <= 0:
        return 0.0  # the other two limits tell of these
    poles = np.roots([inertia * lag_s, inertia + lag_s * (damping + fraction), damping + droop])
    poles = poles + np.array([1e-7j, -1e-7j])  # keeps a double pole apart
    residues = (1 + lag_s * poles) / (inertia * lag_s * poles * (poles - poles[::-1]))
    time_s = np.geomspace(1e-2, 1e3, 2000)
    return float((np.expm1(np.outer(time_s, poles)) @ residues).real.max())
