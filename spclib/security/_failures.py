"""Which incidents take which areas beyond a limit, whichever method made the schedule."""

import numpy as np
import pandas as pd

from spclib._words import lost
from spclib.dynamics._simulator import extremes, only
from spclib.dynamics.incidents import EFFECTS, NONE, Incidents, OperatingPoints
from spclib.dynamics.limits import METRICS, TOLERANCE

OSCILLATION = "oscillation"  # in place of a metric: the frequency swings for ever
MOST_EXCESS = 1e9  # stands for infinity
NEGLIGIBLE_PU = 1e-7


def failures(
    points: OperatingPoints, strict: bool, excused_mw: np.ndarray | None = None
) -> pd.DataFrame:
    """Simulate the dimensioning incidents and, under strict security, the replay's too.

    Parameters
    ----------
    points : OperatingPoints
        The hours of a schedule.
    strict : bool
        Whether every trip and pole loss counts.
    excused_mw : ndarray, optional
        Hours × areas × metrics: the part of its loss that each limit need not hold for.

    Returns
    -------
    DataFrame
        A row for each broken limit, worst first. The fields of `Incidents` say what is lost and
        when, `judged` is the position of the area that breaks the limit on `metric`, and `excess`
        is by how much, as a share of the limit. `struck` says that the loss is the area's own.
    """
    equipment = points.equipment
    stated = equipment.areas[[f"max_{metric}" for metric in METRICS]].to_numpy(float).T
    # An area that has no incident is judged only for the support that it gives.
    found = [_broken(points, points.dimensioning(), (), stated, excused_mw)]
    if strict:
        allowed = np.where(equipment.has_incident, stated, np.inf)
        found.append(_broken(points, points.contingencies(), EFFECTS, allowed, excused_mw))
    table = pd.DataFrame({name: np.hstack([part[name] for part in found]) for name in found[0]})
    return table.sort_values("excess", ascending=False, kind="stable", ignore_index=True)


def cause(points: OperatingPoints, failure: pd.Series) -> str:
    """The incident of one row of `failures` in words."""
    equipment = points.equipment
    area = max(failure["area"], failure["link"] - len(equipment.links))
    if area >= 0 and not equipment.is_ac[area]:
        return f"the loss of {lost('infeed', equipment.areas.index[area])}"
    if failure["area"] != NONE:
        return f"the dimensioning incident of area {equipment.areas.index[failure['area']]}"
    if failure["link"] != NONE:
        return f"the loss of {equipment.links.index[failure['link']]}"
    return f"the loss of {equipment.machines.index[failure['machine']]}"


def describe(points: OperatingPoints, failure: pd.Series) -> str:
    """One row of `failures` in words."""
    equipment = points.equipment
    outcome = f"{failure['metric']} = {failure['value']:.4g}"
    if failure["metric"] == OSCILLATION:
        outcome = "an oscillation that does not die out"
    area, time = equipment.areas.index[failure["judged"]], equipment.times[failure["hour"]]
    return f"{cause(points, failure)} gave {outcome} in area {area} at {time:%Y-%m-%d %H:%M} UTC"


def _broken(
    points: OperatingPoints,
    incidents: Incidents,
    effects: tuple[str, ...],
    limits_hz: np.ndarray,
    excused_mw: np.ndarray | None,
) -> dict[str, np.ndarray]:
    system = points.system(incidents, effects)
    peaks, swinging = extremes(system)
    values_hz = np.abs(peaks) * points.equipment.base_hz
    for number, by_hour_mw in enumerate(() if excused_mw is None else excused_mw.T[:3]):
        short = by_hour_mw.T[incidents.hour] / points.equipment.case.base_mva
        eased = (short > 0) & (system.loss != 0)
        if len(some := np.flatnonzero(eased.any(axis=1))):
            left = np.abs(system.loss) - short
            loss = np.sign(system.loss) * np.where(left > NEGLIGIBLE_PU, left, 0)
            again = extremes(only(system._replace(loss=loss), some))[0][number]
            again_hz = np.abs(again) * points.equipment.base_hz
            values_hz[number, some] = np.where(eased[some], again_hz, values_hz[number, some])
    excess = values_hz / limits_hz[:, None].clip(max=MOST_EXCESS) - 1
    metric, which, judged = np.nonzero(excess > TOLERANCE)
    swings = swinging[which, judged] & (metric == METRICS.index("nadir_hz"))
    return {name: positions[which] for name, positions in incidents._asdict().items()} | {
        "judged": judged,
        "metric": np.where(swings, OSCILLATION, np.array(METRICS)[metric]),
        "value": values_hz[metric, which, judged],
        "excess": excess[metric, which, judged].clip(max=MOST_EXCESS),
        "struck": system.loss[which, judged] != 0,
        "over_frequency": peaks[1, which, judged] < 0,
    }
