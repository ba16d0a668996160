"""Each area's dimensioning incident, in which no inertia is lost: by formula and by simulation."""

import numpy as np
import pandas as pd

from spclib import metrics
from spclib.case.schedule import Schedule
from spclib.dynamics._outcomes import without_hubs
from spclib.dynamics._simulator import simulate
from spclib.dynamics.incidents import OperatingPoints
from spclib.dynamics.limits import METRICS


def closed_form(schedule: Schedule) -> pd.DataFrame:
    """Work out the frequency after each area's dimensioning incident by the paper's formulas.

    Parameters
    ----------
    schedule : Run or Schedule
        A run, or any other schedule, such as that of `Assessment.at`.

    Returns
    -------
    DataFrame
        A row for each `time` and `area`. `inertia_pu`, `droop_pu` and `fraction_pu` are the terms
        (18), `rocof_hz_per_s` is (6a), `nadir_hz` is (6b) or (10), and `steady_state_hz` is (6c).
        All are blank for a case without frequency data.

    Examples
    --------
    >>> from spclib.dynamics.dimensioning import closed_form
    >>> closed_form(run)[["rocof_hz_per_s", "nadir_hz"]].max().le([1.5, 1.0]).to_dict()
    {'rocof_hz_per_s': True, 'nadir_hz': True}
    """
    if not schedule.case.has_frequency_data:
        blank = np.full(len(schedule.case.times) * len(schedule.case.areas), np.nan)
        return _long(
            schedule, dict.fromkeys(["inertia_pu", "droop_pu", "fraction_pu", *METRICS], blank)
        )
    return _long(schedule, by_formula(OperatingPoints.of(schedule)))


def by_formula(points: OperatingPoints) -> dict[str, np.ndarray]:
    """The columns of `closed_form`, as hours × areas."""
    equipment, loss, base_hz = points.equipment, points.incident, points.equipment.base_hz
    inertia = points.inertia
    droop = (points.responding * equipment.droop) @ equipment.member + equipment.external_droop
    fraction = (points.responding * equipment.machines["fraction_pu"].to_numpy()) @ equipment.member
    droop_from, droop_to, at_from, at_to = _as_links(points)
    converter = droop_from @ at_from + droop_to @ at_to
    turbine_s, limit_hz = equipment.areas[["turbine_time_s", "max_nadir_hz"]].to_numpy(float).T
    damping = equipment.damping

    # A link that supports both its ends reacts to the difference of their frequencies.
    both = np.minimum(droop_from, droop_to)
    pairs = np.einsum("hl,la,lb->bha", both, at_from, at_to)
    pairs = pairs + pairs.transpose(2, 1, 0)
    neighbours = [
        metrics.Neighbour(
            pairs[b],
            droop[:, [b]],
            fraction[:, [b]],
            inertia[:, [b]],
            damping[:, [b]],
            turbine_s[b],
        )
        for b in range(len(base_hz))
        if pairs[b].any()
    ]
    helped = droop + converter, fraction + converter, inertia
    return {
        "inertia_pu": inertia,
        "droop_pu": droop + converter,
        "fraction_pu": fraction + converter,
        "rocof_hz_per_s": metrics.rocof_hz_per_s(loss, inertia, base_hz),
        "nadir_hz": metrics.bilateral_nadir_hz(
            loss, *helped, neighbours, limit_hz, damping, turbine_s, base_hz
        ),
        "steady_state_hz": metrics.steady_state_hz(loss, droop, damping, base_hz),
    }


def _as_links(points: OperatingPoints) -> tuple[np.ndarray, ...]:
    """The droop and the areas at the links' ends, with a link between each two terminals."""
    equipment, droops = points.equipment, (points.droop_from, points.droop_to)
    if not (hubs := equipment.hubs):
        return *droops, equipment.at_from, equipment.at_to
    plain = np.setdiff1d(np.arange(len(equipment.links)), hubs.link)
    between, (one, other) = hubs.between(*hubs.ashore(*droops)), np.nonzero(np.triu(hubs.same_hub))
    return (
        np.c_[points.droop_from[:, plain], between[:, one, other]],
        np.c_[points.droop_to[:, plain], between[:, other, one]],
        np.r_[equipment.at_from[plain], hubs.at_shore[one]],
        np.r_[equipment.at_to[plain], hubs.at_shore[other]],
    )


def area_metrics(schedule: Schedule) -> pd.DataFrame:
    """Judge a schedule by its own method.

    Parameters
    ----------
    schedule : Schedule
        A run, or any other schedule.

    Returns
    -------
    DataFrame
        The table of a run's areas. That is `closed_form`, but under simulation it has the
        simulated metrics and each hour's `incident_mw`.
    """
    if not (schedule.case.has_frequency_data and schedule.is_simulated):
        return closed_form(schedule)
    points = OperatingPoints.of(schedule)
    table, incidents = by_formula(points), points.dimensioning()
    # Loading the integrator takes a second, which a case without incidents is spared.
    peaks = simulate(points.system(incidents))[:3] if len(incidents.hour) else np.zeros((3, 0, 1))
    for metric, values in zip(METRICS, peaks, strict=True):
        own = np.zeros(points.incident.shape)
        own[incidents.hour, incidents.area] = values[np.arange(len(values)), incidents.area]
        table[metric] = np.abs(own) * points.equipment.base_hz
    return _long(schedule, table | {"incident_mw": points.incident * schedule.case.base_mva})


def coupled(schedule: Schedule) -> pd.DataFrame:
    """Simulate each area's dimensioning incident with all areas coupled by their links.

    Parameters
    ----------
    schedule : Run or Schedule
        A run, or any other schedule, such as that of `Assessment.at`.

    Returns
    -------
    DataFrame
        A row for each `time`, area that is `hit`, and `area` that feels it, with the peak
        `rocof_hz_per_s` and the `nadir_hz`. A hub is hit by the loss of its largest infeed.

    Examples
    --------
    >>> from spclib.dynamics.dimensioning import coupled
    >>> nadir_hz = coupled(run).query("hit == '01'").groupby("area")["nadir_hz"].max()
    >>> nadir_hz.sort_values(ascending=False).index.tolist()
    ['01', 'Sjælland', 'NO']
    """
    points = OperatingPoints.of(schedule)
    equipment, incidents, areas = points.equipment, points.dimensioning(), schedule.case.areas.index
    peaks = simulate(points.system(incidents))
    table, is_hit = {}, equipment.has_incident | points.infeed.any(axis=0)
    for metric, values in zip(METRICS[:2], peaks[:2], strict=True):
        by_hit = np.zeros((*points.incident.shape, len(areas)))
        by_hit[incidents.hour, incidents.area] = np.abs(values) * equipment.base_hz
        table[metric] = by_hit[:, is_hit].ravel()
    index = pd.MultiIndex.from_product(
        [equipment.times, areas[is_hit], areas], names=["time", "hit", "area"]
    )
    return without_hubs(schedule.case, pd.DataFrame(table, index).reset_index())


def _long(schedule: Schedule, columns: dict[str, np.ndarray]) -> pd.DataFrame:
    case = schedule.case
    index = pd.MultiIndex.from_product([case.times, case.areas.index], names=["time", "area"])
    table = pd.DataFrame({name: wide.ravel() for name, wide in columns.items()}, index)
    return without_hubs(case, table.reset_index())
