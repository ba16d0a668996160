"""Any sequence of losses, with stages of load shedding, from one hour of a schedule."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import datetime
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spclib._words import shown
from spclib.analysis._assess import Assessment
from spclib.case._clock import position_of
from spclib.case.model import Case
from spclib.case.schedule import Schedule
from spclib.dynamics._system import System
from spclib.dynamics.incidents import EFFECTS, NONE, Incidents, OperatingPoints
from spclib.dynamics.limits import limits
from spclib.dynamics.trace import Trace, _at_times, _traced
from spclib.errors import InputError, warn
from spclib.tables.faults import suggest

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Event = tuple[float, str, float]
AFTER_LAST_S = 60
STEP_S, MOST_STEPS = 0.01, 30_000
LONGEST_S = 3600  # a schedule says nothing beyond its hour
STILL_HZ_PER_S = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Trace):
    """The course of a sequence of events, as `simulate` returns it.

    It has all that a `Trace` has, with the seconds since the start down each table.

    Attributes
    ----------
    losses : DataFrame
        The `time_s`, `area` and `mw` of each loss.
    shedding : DataFrame
        The `deviation_hz`, `area` and `mw` of each stage, and the `time_s` at which it acted, which
        is blank if it did not.
    limits_hz : Series
        Each area's nadir limit; infinite if it has none.

    Examples
    --------
    >>> found = spclib.simulate(run, 0, losses=[(0, "01", 90)], shedding=[(0.5, "01", 20)])
    >>> found.shedding["time_s"].notna().tolist()
    [True]
    """

    losses: pd.DataFrame = field(default_factory=pd.DataFrame)
    shedding: pd.DataFrame = field(default_factory=pd.DataFrame)
    limits_hz: pd.Series = field(default_factory=pd.Series)

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the frequency with each event, and below it what is lost and who makes up for it.

        Parameters
        ----------
        ax : Axes, optional
            Axes of your own, on which only the frequency is drawn.

        Returns
        -------
        Figure
            A new figure, or that of `ax`.

        Examples
        --------
        >>> figure = spclib.simulate(run, 0, losses=[(0, "01", 40), (10, "01", 20)]).plot()
        >>> figure.axes[0].get_ylabel()
        'frequency deviation (Hz)'
        """
        from spclib.plots._sequence import draw  # here, so that simulating needs no matplotlib

        return draw(self, ax)


def simulate(
    run: Schedule | Assessment,
    time: int | str | datetime,
    losses: Iterable[Event],
    shedding: Iterable[Event] = (),
    duration_s: float | None = None,
    *,
    effects: Collection[str] = EFFECTS,
) -> Simulation:
    """Simulate any sequence of losses from one hour of a run or an assessment.

    A loss takes no inertia with it, and shed load keeps its own. The links support throughout.

    Parameters
    ----------
    run : Run, Schedule or Assessment
        What is running, and who responds.
    time : int, str or datetime
        One of its times, on the case's clock unless it carries an offset, or its position from 0.
    losses : list of (float, str, float)
        Each is the second at which it happens, the area, and the MW lost. A negative amount is a
        loss of load. A hub's terminals take up its loss by their gains.
    shedding : list of (float, str, float), optional
        Each stage is the fall of frequency in Hz that sets it off, the area, and the MW of load
        that are shed at once and for good.
    duration_s : float, optional
        The time that is simulated, in seconds. By default it ends 60 s after the last loss.
    effects : list of str, optional
        Those of `replay`. By default each responder stops at its real headroom. With none, the
        run's own model of its dimensioning incident applies.

    Returns
    -------
    Simulation
        Its `frequency_hz` has the seconds down and the areas across, and is negative below nominal.

    Examples
    --------
    >>> found = spclib.simulate(run, 0, losses=[(0, "NO", 60), (5, "NO", 60)], duration_s=20)
    >>> found.frequency_hz.shape, bool(found.peaks.at["NO", "time_to_nadir_s"] > 5)
    ((2001, 3), True)
    """
    if isinstance(run, Assessment):
        run, time = run.at(time), 0
    if not isinstance(run, Schedule):
        raise InputError(f"simulate needs a run or an assessment, not {shown(run)}")
    case, hour = run.case, position_of(run.case, run.case.times, time)
    lost, stages = (
        _events(case, "losses", "time_s", losses),
        _events(case, "shedding", "deviation_hz", shedding),
    )
    if lost.empty:
        raise InputError("losses must list at least one (second, area, mw)")
    if duration_s is None:
        duration_s = lost["time_s"].max() + AFTER_LAST_S
    if not (isinstance(duration_s, Real) and 0 < float(duration_s) <= LONGEST_S):
        raise InputError(f"duration_s must be above 0 and at most {LONGEST_S}, not {duration_s!r}")
    duration_s = float(duration_s)
    if (late := lost["time_s"] >= duration_s).any():
        warn(
            f"The loss at {lost['time_s'][late].min():g} s comes after the {duration_s:g} s "
            "simulated"
        )

    points = OperatingPoints.of(run)
    at_rest = points.system(Incidents(*np.array([[hour], [NONE], [NONE], [NONE]])), effects)
    at_rest, ashore, taken_mw = _passed_on(points, hour, at_rest, lost, effects)
    for area in ashore["area"][
        at_rest.inertia[0, case.areas.index.get_indexer(ashore["area"])] == 0
    ]:
        raise InputError(f"area {area!r} has no inertia at {case.times[hour]}, so it has no trace")
    system = _with_events(at_rest, case, ashore, stages)
    steps = min(int(np.ceil(duration_s / STEP_S - 1e-6)), MOST_STEPS)
    time_s, samples = _at_times(system, np.linspace(0, duration_s, steps + 1).round(9))
    found = _traced(points, hour, system, time_s, samples)
    for at_s, links_mw in taken_mw:
        found.links_mw.loc[time_s >= at_s] += links_mw

    acted = samples[-1][:, len(system.trigger) - len(stages) :] > 0
    stages["time_s"] = np.where(acted.any(axis=0), time_s[acted.argmax(axis=0)], np.nan)
    size_hz = found.frequency_hz.abs()
    moving = (size_hz.iloc[-1] == size_hz.max()) & (
        found.rocof_hz_per_s.iloc[-1].abs() > STILL_HZ_PER_S
    )
    tables = vars(found) | {"unfinished": tuple(size_hz.columns[moving])}
    return Simulation(
        **tables, losses=lost, shedding=stages, limits_hz=limits(case)["nadir_hz"].drop(case.hubs)
    )


def _events(case: Case, argument: str, when: str, given: Iterable[Any]) -> pd.DataFrame:
    rows, form = [], "(second, area, mw)" if argument == "losses" else "(deviation_hz, area, mw)"
    for number, event in enumerate(given if isinstance(given, Iterable) else [given], 1):
        place = f"{argument}, number {number}"
        try:
            at, area, mw = event
            at, area, mw = float(at), str(area), float(mw)
        except (TypeError, ValueError):
            raise InputError(f"{place}: expected {form}, not {shown(event)}") from None
        if area not in case.areas.index:
            raise InputError(f"{place}: no area {shown(area)}{suggest(area, case.areas.index)}")
        if argument == "shedding" and area in case.hubs:
            raise InputError(f"{place}: {shown(area)} is a DC hub, which has no frequency")
        if not (np.isfinite([at, mw]).all() and at >= 0):
            raise InputError(
                f"{place}: {form} needs finite numbers, the first of them not negative"
            )
        if argument == "shedding" and not (0 < at <= 10 and mw >= 0):
            raise InputError(
                f"{place}: give the fall of frequency, as 1.2 for 48.8 Hz, and the MW that are shed"
            )
        rows.append((at, area, mw))
    return pd.DataFrame(rows, columns=[when, "area", "mw"]).astype({when: float, "mw": float})


def _passed_on(
    points: OperatingPoints, hour: int, system: System, lost: pd.DataFrame, effects: Collection[str]
) -> tuple[System, pd.DataFrame, list[tuple[float, np.ndarray]]]:
    """With each hub's losses taken up: the system, the losses ashore, and the links' steps in MW.

    The room that a terminal needs for that is kept from its support from the start.
    """
    case, hubs = points.equipment.case, points.equipment.hubs
    at_hub = lost["area"].isin(case.hubs)
    if not (hubs and at_hub.any()):
        return system, lost, []
    ways = [
        values[:, -len(hubs.link) :].copy()
        for values in (system.headroom_forward, system.headroom_back)
    ]
    parts, steps, total = [lost[~at_hub]], [], np.zeros((1, len(hubs.link)))
    limited = "converter_limits" in effects
    for event in lost[at_hub].sort_values("time_s").itertuples():
        room = ways[1] - total if event.mw > 0 else ways[0] + total
        takers, size = case.terminals["hub"].eq(event.area).to_numpy(), event.mw / case.base_mva
        room = room if limited else room + np.inf
        taken, _ = hubs.taken_up(np.array([hour]), np.array([size]), takers, room.clip(0))
        total, taken_mw = total + taken, taken[0] * case.base_mva
        parts.append(
            case.terminals[["area"]].assign(time_s=event.time_s, mw=taken_mw).query("mw != 0")
        )
        steps.append((event.time_s, -taken_mw * hubs.sign @ np.eye(len(case.links))[hubs.link]))
        if limited:
            own = np.s_[:, -len(hubs.link) :]
            for values, left in (
                (system.headroom_forward, ways[0] + total),
                (system.headroom_back, ways[1] - total),
            ):
                values[own] = np.minimum(values[own], left) if event.time_s else left
    return system, pd.concat(parts, ignore_index=True), steps


def _with_events(system: System, case: Case, lost: pd.DataFrame, stages: pd.DataFrame) -> System:
    """Each event is a block that comes at once and lasts: by the clock, or by the frequency."""
    events = pd.concat([lost.assign(mw=-lost["mw"]), stages])
    area, none = case.areas.index.get_indexer(events["area"]), np.zeros(len(events))
    trigger = (
        events["deviation_hz"].to_numpy(na_value=np.inf)
        / case.area_limits["base_hz"].to_numpy(float)[area]
    )
    added = {
        "offer_area": area,
        "sender": np.full(len(events), NONE),
        "trigger": trigger,
        "start_s": events["time_s"].to_numpy(na_value=np.inf),
        "hold_s": none + np.inf,
        **dict.fromkeys(["band", "ramp_s", "recovery_s"], none),
    }
    return system._replace(
        fast=np.c_[system.fast, events["mw"].to_numpy()[None] / case.base_mva],
        **{name: np.r_[getattr(system, name), values] for name, values in added.items()},
    )
