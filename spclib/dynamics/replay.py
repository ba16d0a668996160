"""The trip of every online unit or store and the loss of every HVDC pole, in every hour.

`effects` chooses what the replay adds to the paper's model:

- "lost_unit": the tripped unit's inertia and governor are gone;
- "governor_limits": a governor stops at its unit's maximum or minimum output, and a store at
  the power that it has the energy for;
- "converter_limits": a link stops at its rating with overload, and an LCC at zero flow;
- "withdrawal": the steady state is the one after the links have returned to their schedule.
"""

from collections.abc import Collection

import pandas as pd

from spclib.case.schedule import Schedule
from spclib.dynamics._operating_rules import with_rules
from spclib.dynamics._outcomes import (
    VALUES_PER_BATCH,
    outcome_table,
    simulated,
    without_hubs,
    worst_outcomes,
)
from spclib.dynamics.incidents import EFFECTS, OperatingPoints

__all__ = ["EFFECTS", "VALUES_PER_BATCH", "outcomes", "replay"]


def outcomes(
    schedule: Schedule, *, effects: Collection[str] = EFFECTS, converter_lag_s: float = 0
) -> pd.DataFrame:
    """Give the outcome of every incident of the replay, and not only the worst.

    Parameters
    ----------
    schedule : Run or Schedule
        A run, or any other schedule, such as that of `Assessment.at`.
    effects : list of str, optional
        What is added to the paper's model, as in `replay`. By default it is everything.
    converter_lag_s : float, default 0
        The converters' time constant, in seconds.

    Returns
    -------
    DataFrame
        A row for each `time`, `incident` and `area`, with `rocof_hz_per_s`, `nadir_hz` and
        `steady_state_hz` as magnitudes, and whether it is an `over_frequency`. `kind` is "unit",
        "storage", "pole", or "infeed" for a hub's largest. `hit` is the area in which a
        unit, store or infeed is lost.

    Examples
    --------
    >>> from spclib.dynamics.replay import outcomes
    >>> rows = outcomes(run).query("incident == 'Syd-Holm' and area != 'NO'")
    >>> rows.groupby("area")["over_frequency"].all().to_dict()
    {'01': False, 'Sjælland': True}
    """
    return _outcomes(OperatingPoints.of(schedule), effects, converter_lag_s)


def replay(
    schedule: Schedule, *, effects: Collection[str] = EFFECTS, converter_lag_s: float = 0
) -> pd.DataFrame:
    """Trip every online unit, store and HVDC pole in each hour, and report the worst outcome.

    Parameters
    ----------
    schedule : Run or Schedule
        A run, or any other schedule, such as that of `Assessment.at`.
    effects : list of str, optional
        What is added to the paper's model. By default it is all of these:

        - "lost_unit": the tripped unit's inertia and governor are gone.
        - "governor_limits": a governor stops at its unit's maximum or minimum output, and a store
          at the power that it has the energy for.
        - "converter_limits": a link stops at its rating with overload, and an LCC at zero flow.
        - "withdrawal": the steady state is that after the links have returned to their schedule.
    converter_lag_s : float, default 0
        The converters' time constant, in seconds.

    Returns
    -------
    DataFrame
        A row for each `time` and `area`, with the worst `rocof_hz_per_s`, `nadir_hz` and
        `steady_state_hz`, and whether the area is `secure`. `nadir_incident` names what is lost for
        that nadir, and `nadir_kind` is "unit", "storage", "pole" or a hub's "infeed". The other two
        metrics have such columns too.
        Where the case has operating rules, `secure` needs those too, and the table
        adds `kinetic_energy_gws`, `nonsynchronous_share`, `units_online` and `broken_rules`.

    Examples
    --------
    A run that keeps the limits as the paper checks them can still fail here.

    >>> spclib.replay(run).groupby("area", sort=False)["secure"].all().to_dict()
    {'NO': True, 'Sjælland': False, '01': True}
    """
    points = OperatingPoints.of(schedule)
    worst = worst_outcomes(schedule.case, _outcomes(points, effects, converter_lag_s))
    return without_hubs(schedule.case, with_rules(points, worst))


def _outcomes(
    points: OperatingPoints, effects: Collection[str], converter_lag_s: float
) -> pd.DataFrame:
    incidents = points.contingencies()
    return outcome_table(points, incidents, simulated(points, incidents, effects, converter_lag_s))
