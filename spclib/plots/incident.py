"""One incident of a run: the frequency of each area, and who makes up for the loss."""

from datetime import datetime
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spclib.case._clock import position_of
from spclib.case.model import Case
from spclib.case.schedule import Schedule
from spclib.case.schema import KINDS
from spclib.dynamics.incidents import OperatingPoints
from spclib.dynamics.limits import limits
from spclib.dynamics.trace import Trace, trace
from spclib.errors import InputError
from spclib.plots import style
from spclib.plots.canvas import PALETTE, Canvas, choose, on_clock
from spclib.plots.text import figure_text
from spclib.plots.traces import NEGLIGIBLE_HZ, describe
from spclib.run.model import Run

AS_REPLAYED = "As in the replay: what trips is gone, and governors and converters saturate."


def closest_call(run: Run, time: pd.Timestamp | None = None, area: str | None = None) -> pd.Series:
    """The row of `run.areas` whose nadir is largest against its limit, of those with a trace."""
    table, case = run.areas, run.case
    table = table[table["area"].map(case.areas["incident_mw"]).gt(0) & table["inertia_pu"].gt(0)]
    table = table if time is None else table[table["time"] == time]
    table = table if area is None else table[table["area"] == area]
    if table.empty:
        raise InputError("no area has both an incident and inertia there: name a unit or a link")
    return table.loc[(table["nadir_hz"] / table["area"].map(limits(case)["nadir_hz"])).idxmax()]


def _hour(run: Run, time: int | str | datetime | None, named: dict[str, str]) -> pd.Timestamp:
    """The hour asked for, or else the one in which the incident is hardest."""
    times = run.case.times
    if time is None and named.keys() <= {"area"}:
        if named.get("area") in run.case.hubs:
            hub = run.case.areas.index.get_loc(named["area"])
            return times[OperatingPoints.of(run).infeed[:, hub].argmax()]
        return closest_call(run, area=named.get("area"))["time"]
    if time is None and "storage" in named:
        given_mw = run.wide("storage", "discharge_mw") - run.wide("storage", "charge_mw")
        return given_mw[named["storage"]].abs().idxmax()
    if time is None:
        table, column = ("units", "output_mw") if "unit" in named else ("links", "flow_mw")
        return run.wide(table, column)[named[table[:-1]]].abs().idxmax()
    return times[position_of(run.case, times, time)]


def draw_frequency(axes: Axes, run: Schedule, found: Trace) -> dict[str, str]:
    """Draw the areas that move most, with their limits, and return their colours."""
    peaks_hz, limits_hz = found.peaks["nadir_hz"], limits(run.case)["nadir_hz"]
    moved = peaks_hz[peaks_hz >= min(NEGLIGIBLE_HZ, peaks_hz.max())].nlargest(len(PALETTE))
    colours = dict(zip(peaks_hz.index, cycle(PALETTE)))
    levels = set()
    for area, peak_hz in moved.items():
        curve = found.frequency_hz[area]
        label = f"area {figure_text(area)}: {peak_hz:.3f} Hz"
        if area in found.unfinished:
            label += " so far; it does not settle"
        axes.plot(curve, color=colours[area], linewidth=1.6, label=label)
        if np.isfinite(limits_hz[area]) and peak_hz >= moved.max() / 3:
            levels.add((limits_hz[area] * (1 if curve.max() > -curve.min() else -1), area))
    shared = len({abs(level) for level, _ in levels}) == 1
    for level, area in sorted(levels):
        colour, label = (style.INK, "") if shared else (colours[area], f" of {figure_text(area)}")
        axes.axhline(level, color=colour, linestyle="--", linewidth=1, label=f"limit{label}")
    axes.set(xlabel="time since the incident (s)", ylabel="frequency deviation (Hz)")
    axes.margins(x=0)
    return {area: colours[area] for area in peaks_hz.index if area in moved}


def incident(canvas: Canvas, time: int | str | datetime | None, named: dict[str, str]) -> Figure:
    """See `Pictures.incident`. `named` holds at most one thing that is lost."""
    run = canvas.run
    check_named(run.case, named)
    hour = _hour(run, time, named)
    named = named or {"area": closest_call(run, hour)["area"]}
    axes = draw_incident(canvas.ax, run, hour, named, trace(run, hour, **named))  # type: ignore[arg-type]
    model = "The paper's linear model: no inertia is lost, and nothing saturates."
    if run.is_simulated:
        model = "No inertia is lost, and each responder stops at the reserve that it holds."
    canvas.notes.append(model if "area" in named else AS_REPLAYED)
    return canvas.finish(axes, "The frequency after one incident, and the response to it")


def check_named(case: Case, named: dict[str, str]) -> None:
    """Raise InputError unless `named` holds at most one thing, and the case has it."""
    if len(named) > 1:
        raise InputError("name at most one of area, unit and link")
    for kind, name in named.items():
        choose(
            getattr(case, KINDS.get(kind, "areas" if kind == "area" else kind)).index,
            kind,
            [name],
            0,
            pd.Series(),
        )


def draw_incident(
    ax: Axes | None, run: Schedule, hour: pd.Timestamp, named: dict[str, str], found: Trace
) -> Axes:
    """The frequency on `ax`, or else on a new figure with the response beside it."""
    case = run.case
    axes, *others = [ax] if ax else style.panels(2, 3.0, columns=2)
    colours = draw_frequency(axes, run, found)
    title = describe(**named)
    if named.get("area") in case.hubs:
        title = f"The loss of the largest infeed of hub {figure_text(named['area'])}"
    axes.set_title(f"{title}\n{on_clock(case, hour):%Y-%m-%d %H:%M %Z}")
    for power in others:
        links = case.converters
        for area, colour in colours.items():
            local = (found.unit_areas == area).to_numpy()
            power.plot(found.units_mw.loc[:, local].sum(axis=1), color=colour)
            inward = (links["to_area"] == area).astype(float) - (links["from_area"] == area)
            power.plot(found.links_mw @ inward, color=colour, linestyle=":")
            if (fast := (case.fast_offers["area"] == area).to_numpy()).any():
                power.plot(found.fast_mw.loc[:, fast].sum(axis=1), color=colour, linestyle="-.")
        if len(case.fast_reserve):
            power.plot([], [], color=style.GREY, linestyle="-.", label="fast reserve")
        power.plot([], [], color=style.GREY, label="own governors")
        label = "change of HVDC import" if len(case.hubs) else "HVDC support received"
        power.plot([], [], color=style.GREY, linestyle=":", label=label)
        power.set(title="The response", xlabel=axes.get_xlabel(), ylabel="extra power (MW)")
        power.margins(x=0)
    return axes
