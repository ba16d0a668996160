"""Each area's design incident as the paper treats it: no inertia lost, and no response limited."""

import numpy as np
import pandas as pd

from spclib import metrics
from spclib.case.schedule import Schedule
from spclib.dynamics.incidents import NONE, Hours
from spclib.dynamics.limits import METRICS
from spclib.dynamics.peaks import simulate


def closed_form(schedule: Schedule, hours: Hours | None = None) -> pd.DataFrame:
    """By hour and area, the terms (18) and the metrics (6a), (6b) or (10), and (6c).

    All are blank for a case without frequency data. `hours` spares reading the schedule again.
    """
    areas = schedule.case.areas
    index = pd.MultiIndex.from_product([schedule.case.times, areas.index], names=["time", "area"])
    if not schedule.case.has_frequency_data:
        columns = ["inertia_pu", "droop_pu", "fraction_pu", *METRICS]
        return pd.DataFrame(np.nan, index, columns).reset_index()
    hours = hours or Hours(schedule)
    inertia = hours.total("inertia_pu", hours.share) + hours.external_inertia
    droop = hours.total("droop_pu", hours.responding) + hours.external_droop
    fraction = hours.total("fraction_pu", hours.responding)
    converter = hours.droop_from @ hours.at_from + hours.droop_to @ hours.at_to
    loss = hours.incident
    damping, turbine_s, limit_hz = (
        areas[["damping_pu", "turbine_time_s", "max_nadir_hz"]].to_numpy(float).T
    )

    # A link that supports both its ends reacts to the difference of their frequencies.
    both = np.minimum(hours.droop_from, hours.droop_to)
    pairs = np.einsum("hl,la,lb->bha", both, hours.at_from, hours.at_to)
    pairs = pairs + pairs.transpose(2, 1, 0)
    neighbours = [
        metrics.Neighbour(
            pairs[b], droop[:, [b]], fraction[:, [b]], inertia[:, [b]], damping[b], turbine_s[b]
        )
        for b in range(len(areas))
        if pairs[b].any()
    ]
    terms = {"inertia_pu": inertia, "droop_pu": droop + converter}
    terms["fraction_pu"] = fraction + converter
    terms["rocof_hz_per_s"] = metrics.rocof_hz_per_s(loss, inertia, hours.base_hz)
    terms["nadir_hz"] = metrics.bilateral_nadir_hz(
        loss,
        terms["droop_pu"],
        terms["fraction_pu"],
        inertia,
        neighbours,
        limit_hz,
        damping,
        turbine_s,
        hours.base_hz,
    )
    terms["steady_state_hz"] = metrics.steady_state_hz(loss, droop, damping, hours.base_hz)
    return pd.DataFrame({name: term.ravel() for name, term in terms.items()}, index).reset_index()


def design_metrics(schedule: Schedule) -> pd.DataFrame:
    """The table of a run's areas: `closed_form`, or for a simulated case the simulated metrics."""
    table = closed_form(schedule)
    if not (schedule.case.has_frequency_data and schedule.case.is_simulated):
        return table
    hours = Hours(schedule)
    hour, area = np.nonzero(hours.incident)
    none, at = np.full_like(hour, NONE), np.arange(len(hour))
    for metric, values in zip(METRICS, simulate(hours, hour, area, none, none), strict=True):
        own = np.zeros(hours.incident.shape)
        own[hour, area] = np.abs(values[area, at])
        table[metric] = (own * hours.base_hz).ravel()
    return table.assign(incident_mw=hours.incident.ravel() * schedule.case.base_mva)


def coupled(schedule: Schedule, hours: Hours | None = None) -> pd.DataFrame:
    """The simulated peak RoCoF and nadir in every `area`, by hour and by the area `hit`."""
    hours, areas = hours or Hours(schedule), schedule.case.areas
    hit = np.flatnonzero(areas["incident_mw"] > 0)
    # Without limits the dispatch plays no part, so many hours are the same system.
    supports = hours.droop_from > 0, hours.droop_to > 0
    commitment = np.hstack([hours.share, hours.responds, *supports, hours.incident])
    if hours.simulated:
        held = hours.responding, hours.reserve, hours.reserve_from, hours.reserve_to, hours.fast
        commitment = np.hstack([commitment, *held])
    _, distinct, same_as = np.unique(commitment, axis=0, return_index=True, return_inverse=True)
    hour = np.repeat(distinct, len(hit))
    none = np.full_like(hour, NONE)
    peaks = simulate(hours, hour, np.tile(hit, len(distinct)), none, none)

    def in_hz(values: np.ndarray) -> np.ndarray:
        by_hour = np.abs(values).T.reshape(len(distinct), len(hit), len(areas))[same_as]
        return (by_hour * hours.base_hz).ravel()

    index = pd.MultiIndex.from_product(
        [hours.times, areas.index[hit], areas.index], names=["time", "hit", "area"]
    )
    table = {"rocof_hz_per_s": in_hz(peaks.rocof), "nadir_hz": in_hz(peaks.sag)}
    return pd.DataFrame(table, index).reset_index()
