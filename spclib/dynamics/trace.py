"""One incident followed through time."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np
import pandas as pd

from spclib.case.schedule import Schedule
from spclib.dynamics._simulator import follow, one_area, simulate
from spclib.dynamics._system import System
from spclib.dynamics.incidents import EFFECTS, NONE, Incidents, OperatingPoints
from spclib.errors import InputError

SAMPLES, SHORTEST_S = 3001, 30
REACHED = 1e-4  # a trace has reached its nadir once it is this near, as a share of the nadir


@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """The course of one incident, as `trace` returns it.

    Its tables hold changes from the scheduled state, indexed by the seconds since the incident.

    Attributes
    ----------
    frequency_hz : DataFrame
        The deviation of each area's frequency. Negative is under-frequency.
    rocof_hz_per_s : DataFrame
        Its rate of change.
    units_mw : DataFrame
        The response of each unit or store that responds.
    links_mw : DataFrame
        The change of each link's flow, from `from_bus` to `to_bus`. A terminal's includes what it
        takes up of its hub's loss.
    unit_areas : Series
        The area of each column of `units_mw`.
    fast_mw : DataFrame
        The power of each offer of fast reserve.
    unfinished : tuple of str
        The areas whose nadir lies beyond the trace, or is infinite.

    Examples
    --------
    >>> from spclib.dynamics.trace import trace
    >>> course = trace(run, 0, area="01")
    >>> course.frequency_hz.shape
    (3001, 3)
    >>> list(course.peaks.columns)
    ['nadir_hz', 'time_to_nadir_s', 'rocof_hz_per_s', 'reaches_nadir']
    """

    frequency_hz: pd.DataFrame  # by area; negative is under-frequency
    rocof_hz_per_s: pd.DataFrame
    units_mw: pd.DataFrame  # by responding unit or store
    links_mw: pd.DataFrame  # by link, from → to
    unit_areas: pd.Series = field(default_factory=pd.Series)  # of the columns of `units_mw`
    fast_mw: pd.DataFrame = field(default_factory=pd.DataFrame)  # by fast reserve
    unfinished: tuple[str, ...] = ()  # the areas whose nadir lies beyond the trace, or is infinite

    @property
    def peaks(self) -> pd.DataFrame:
        """By area, the largest magnitudes within the trace, and whether it reaches the nadir."""
        size_hz = self.frequency_hz.abs()
        return pd.DataFrame(
            {
                "nadir_hz": size_hz.max(),
                "time_to_nadir_s": size_hz.idxmax(),
                "rocof_hz_per_s": self.rocof_hz_per_s.abs().max(),
                "reaches_nadir": ~size_hz.columns.isin(self.unfinished),
            }
        )


def trace(
    schedule: Schedule,
    time: int | str | datetime,
    *,
    area: str | None = None,
    unit: str | None = None,
    link: str | None = None,
    effects: Collection[str] | None = None,
    converter_lag_s: float = 0,
    duration_s: float | None = None,
    storage: str | None = None,
) -> Trace:
    """Simulate one incident, and follow the frequency and the responses through time.

    The links support throughout: their withdrawal is not simulated.

    Parameters
    ----------
    schedule : Run or Schedule
        A run, or any other schedule, such as that of `Assessment.at`.
    time : int, str or datetime
        An hour of the schedule (UTC unless it says otherwise), or its position from 0.
    area, unit, storage, link : str, optional
        Exactly one of them: an area's dimensioning incident, a trip, or the loss of one pole.
        That of a hub is the loss of its largest infeed.
    effects : list of str, optional
        Those of `replay`. By default a dimensioning incident has none, and the others have all.
    converter_lag_s : float, default 0
        The converters' time constant, in seconds.
    duration_s : float, optional
        Its length in seconds. By default the trace lasts 30 s, or until every area has reached its
        nadir and any fast reserve has been withdrawn.

    Returns
    -------
    Trace
        The frequency, its slope and each response against time.

    Examples
    --------
    >>> from spclib.dynamics.trace import trace
    >>> trace(run, 0, unit="Fjord 1").peaks["nadir_hz"].idxmax()
    'NO'
    """
    case = schedule.case
    if [area, unit, link, storage].count(None) != 3:
        raise InputError("name exactly one of area, unit and link, or a storage")
    if effects is None:
        effects = EFFECTS if area is None else ()
    points = OperatingPoints.of(schedule)
    equipment, hour = points.equipment, _hour(case.times, time)
    machine = _position(case.units, "unit", unit)
    if unit is not None and not points.running[hour, machine]:
        raise InputError(f"unit {unit!r} is off at {case.times[hour]}, so it cannot trip")
    if storage is not None:
        machine = len(case.units) + _position(case.storage, "storage", storage)
    lost = _position(case.areas, "area", area), machine, _position(case.links, "link", link)
    incident = Incidents(*np.array([hour, *lost])[:, None])
    system = points.system(incident, effects, converter_lag_s)
    peaks = simulate(system)
    for name in case.areas.index[np.isinf(peaks.rocof[0])]:
        raise InputError(
            f"area {name!r} is left without inertia at {case.times[hour]}, "
            "so its frequency has no trace"
        )

    nadir, nadir_s = np.abs(peaks.sag[0]), peaks.course.nadir_s[0]
    if duration_s is None:
        held_s = (system.hold_s + system.recovery_s)[
            (peaks.course.triggered[0] > 0) & (system.fast[0] > 0)
        ]
        withdrawn_s = SHORTEST_S + held_s[np.isfinite(held_s)].max(initial=0)
        duration_s = max(withdrawn_s, _time_to_reach(system, nadir, nadir_s))
    found = _traced(points, hour, system, *_sampled(system, duration_s, nadir_s))
    if hubs := equipment.hubs:
        taken = points.taken_up(incident, effects).taken
        found.links_mw.iloc[:, hubs.link] -= taken * hubs.sign * case.base_mva
    short = found.frequency_hz.abs().max() < (nadir * equipment.base_hz)[equipment.is_ac] * (
        1 - REACHED
    )
    return replace(found, unfinished=tuple(short.index[short]))


def _traced(
    points: OperatingPoints, hour: int, system: System, time_s: pd.Index, samples: list[np.ndarray]
) -> Trace:
    """The samples of one incident in hertz and megawatts. Only the case's own offers are kept."""
    equipment, case = points.equipment, points.equipment.case
    sag, slope, signal, power, flow, fast = samples
    # A kind's power is shared among its machines by their gates, or by droop while they are shut.
    gates = (system.droop * signal[:, system.kind]).clip(-system.footroom, system.headroom)
    weight = np.abs(gates) + 1e-12 * system.droop
    total = (weight @ np.eye(power.shape[1])[system.kind])[:, system.kind]
    given = power[:, system.kind] * weight / np.where(total > 0, total, 1)
    shown = np.flatnonzero(points.responding[hour, equipment.governed])
    machines = equipment.machines.iloc[equipment.governed[shown]]
    if equipment.hubs:
        flow = equipment.hubs.as_links(flow)
    return Trace(
        pd.DataFrame(-sag * equipment.base_hz, time_s, case.areas.index).drop(columns=case.hubs),
        pd.DataFrame(-slope * equipment.base_hz, time_s, case.areas.index).drop(columns=case.hubs),
        pd.DataFrame(given[:, shown] * case.base_mva, time_s, machines.index),
        pd.DataFrame(flow * case.base_mva, time_s, case.links.index),
        machines["area"],
        pd.DataFrame(
            fast[:, : len(equipment.offers)] * case.base_mva, time_s, equipment.offers.index
        ),
    )


def step_response(
    loss: float,
    droop: float,
    fraction: float,
    inertia: float,
    damping: float = 2,
    turbine_time_s: float = 9,
    base_hz: float = 50,
    duration_s: float = 30,
) -> pd.Series:
    """Simulate the frequency of one area after a sudden loss, without a case.

    The arguments are those of `metrics.nadir_hz`, as single numbers.

    Parameters
    ----------
    loss : float
        The power that is lost, in per-unit.
    droop : float
        The total droop R̂, in per-unit.
    fraction : float
        The part F̂ of that droop that acts at once, in per-unit.
    inertia : float
        The inertia M̂, in per-unit. It must be positive.
    damping : float, default 2
        The load's damping, in per-unit.
    turbine_time_s : float, default 9
        The turbines' time constant, in seconds. It must be positive.
    base_hz : float, default 50
        The nominal frequency, in Hz.
    duration_s : float, default 30
        The time that is simulated, in seconds.

    Returns
    -------
    Series
        The deviation in Hz, negative for a fall, indexed by the seconds since the loss.

    Examples
    --------
    >>> from spclib.dynamics.trace import step_response
    >>> deviation_hz = step_response(loss=1, droop=150, fraction=50, inertia=80)
    >>> print(f"{deviation_hz.min():.2f} Hz after {deviation_hz.idxmin():.1f} s")
    -0.69 Hz after 3.0 s
    """
    if not (inertia > 0 and turbine_time_s > 0):
        raise InputError("a step response needs a positive inertia and turbine_time_s")
    system = one_area(loss, droop, fraction, inertia, damping, turbine_time_s)
    time_s, (sag, *_) = _sampled(system, duration_s, np.zeros(0))
    return pd.Series(-sag[:, 0] * base_hz, time_s, name="frequency_hz")


def _time_to_reach(system: System, nadir: np.ndarray, nadir_s: np.ndarray) -> float:
    """A frequency that creeps towards its nadir is as good as there long before it is at rest."""
    finite, duration_s = np.isfinite(nadir), float(SHORTEST_S)
    while duration_s < nadir_s[finite].max(initial=0):
        course = follow(system, until_s=duration_s)
        if (np.maximum(course.fall, course.rise)[0] >= nadir * (1 - REACHED / 2))[finite].all():
            break
        duration_s *= 1.25
    return np.ceil(duration_s)


def _sampled(
    system: System, duration_s: float, nadir_s: np.ndarray
) -> tuple[pd.Index, list[np.ndarray]]:
    """The times, and at each the sags, their slopes, the kinds' signals and powers, and so on."""
    if not 0 < duration_s < np.inf:
        raise InputError(f"duration_s must be positive, not {duration_s!r}")
    time_s = np.linspace(0, duration_s, SAMPLES)
    if duration_s > SHORTEST_S:  # a long trace must not blur its start, or step over a nadir
        start_s = np.linspace(0, SHORTEST_S, SAMPLES)
        late_s = np.r_[time_s, nadir_s[nadir_s < duration_s]]
        time_s = np.r_[start_s, np.unique(late_s[late_s > SHORTEST_S])]
    return _at_times(system, time_s)


def _at_times(system: System, time_s: np.ndarray) -> tuple[pd.Index, list[np.ndarray]]:
    samples = follow(system, until_s=time_s[-1], sample_s=time_s).samples
    widths = [system.loss.shape[1]] * 2 + [len(system.kind_area)] * 2 + [len(system.from_area)]
    return pd.Index(time_s, name="time_s"), np.split(samples, np.cumsum(widths), axis=1)


def _position(table: pd.DataFrame, kind: str, name: str | None) -> int:
    if name is None:
        return NONE
    if name not in table.index:
        raise InputError(f"the case has no {kind} {name!r}")
    return list(table.index).index(name)


def _hour(times: pd.DatetimeIndex, time: int | str | datetime) -> int:
    if isinstance(time, int | np.integer):
        hour = int(time)
    else:
        hour = int(times.get_indexer([pd.to_datetime(time, utc=True, errors="coerce")])[0])
    if not 0 <= hour < len(times):
        raise InputError(
            f"the schedule has no hour {time!r}: it runs from {times[0]} (0) "
            f"to {times[-1]} ({len(times) - 1})"
        )
    return hour
