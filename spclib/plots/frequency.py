"""Frequency metrics hour by hour, for several scenarios."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spclib.analysis.labels import METRICS
from spclib.plots import style
from spclib.plots.text import figure_text
from spclib.run.model import Run


def _draw_hours(axes: Axes, hourly: Mapping[str, pd.Series]) -> None:
    hours = len(next(iter(hourly.values())))
    edges = np.arange(hours + 1) + 0.5
    # Wide lines would run together over many hours.
    for scenario, look in style.layered(hourly, 3.6 if hours <= 72 else 1.5).items():
        finite = hourly[scenario].replace(np.inf, np.nan)  # an area with no unit online
        axes.plot(edges, [*finite, finite.iloc[-1]], drawstyle="steps-post", **look)
    axes.margins(x=0)


@style.styled()
def metrics(runs: Mapping[str, Run], mark_hour: int | None = None) -> Figure:
    """RoCoF, nadir and steady state of each area for its own incident; hours count from 1."""
    case = next(iter(runs.values())).case
    figure = style.sheet(1.9 * len(case.ac_areas) + 0.7)
    figure.set_label("Frequency metrics of each area and scenario, with their limits")
    grid = figure.subplots(len(case.ac_areas), len(METRICS), squeeze=False, sharex=True)
    for column, (metric, label) in zip(grid.T, METRICS.items(), strict=True):
        values = {scenario: run.wide("areas", metric) for scenario, run in runs.items()}
        for axes, area in zip(column, case.ac_areas.index, strict=True):
            _draw_hours(axes, {scenario: hourly[area] for scenario, hourly in values.items()})
            style.draw_limit(axes, case.ac_areas.loc[area, f"max_{metric}"])
            if mark_hour is not None:
                axes.axvline(mark_hour, color=style.GREY, zorder=1, label=f"hour {mark_hour}")
            idle = "" if case.ac_areas.loc[area, "incident_mw"] else " (no incident)"
            axes.set(title=f"Area {figure_text(area)}{idle}", ylabel=label)
        column[-1].set_xlabel("hour")
    return style.finish(grid[0, 0], runs.values())
