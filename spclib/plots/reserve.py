"""Reserve on units and on links."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from spclib import market
from spclib.dynamics.headroom import link_limits_mw
from spclib.plots import style
from spclib.plots.text import figure_text
from spclib.run.model import Run

MOST_BAR_DAYS = 20


@style.styled()
def daily(runs: Mapping[str, Run]) -> Figure:
    """The capacity reserved on units in each area and day."""
    case = next(iter(runs.values())).case
    grid = style.panels(len(case.ac_areas), 1.8, columns=1, sharex=True)
    reserves = {scenario: market.daily_reserve_mw(run) for scenario, run in runs.items()}
    width = 0.8 / len(runs)
    for axes, (area, incident_mw) in zip(grid, case.ac_areas["incident_mw"].items(), strict=True):
        for i, (scenario, reserve) in enumerate(reserves.items()):
            days = np.arange(1, len(reserve) + 1)
            colour, label = style.COLOURS[scenario], style.LABELS[scenario]
            if len(days) <= MOST_BAR_DAYS:
                axes.bar(
                    days - 0.4 + (i + 0.5) * width, reserve[area], width, color=colour, label=label
                )
            else:
                axes.step(days, reserve[area], where="mid", color=colour, label=label)
        axes.axhline(incident_mw, color=style.INK, linestyle="--", linewidth=1, label="incident")
        axes.set(title=f"Area {figure_text(area)}", ylabel="reserve (MW)")
        axes.xaxis.set_major_locator(MaxNLocator(MOST_BAR_DAYS, integer=True, min_n_ticks=1))
        axes.margins(x=0.01)
    grid[-1].set_xlabel("day")
    figure = style.finish(grid[0], runs.values())
    figure.set_label("Generation capacity reserved in each area and day")
    return figure


def draw_link(
    axes: Axes, run: Run, name: str, shown: np.ndarray, edges: np.ndarray, colour: str, width: float
) -> None:
    """A link's flow in the hours `shown`, with the headroom withheld on either side of it."""
    link = run.case.converters.loc[name]
    flow = run.wide("links", "flow_mw").loc[shown, name]
    back, forth = (market.withheld_mw(run, end).loc[shown, name] for end in ("from", "to"))
    axes.stairs(flow, edges, baseline=None, color=colour, linewidth=width, label="flow")
    look = {"fill": True, "color": colour, "alpha": 0.25, "label": "reserved for support"}
    axes.stairs(flow + forth, edges, baseline=flow - back, **look)  # type: ignore[arg-type]
    limits = [(run.case.bounds_mw("link"), "--", "rating")]
    if link["overload"]:
        limits.append((link_limits_mw(run.case), ":", "overload"))
    for both_mw, dashes, label in limits:
        for limit_mw in both_mw:
            look = {"color": style.INK, "linestyle": dashes, "linewidth": 1, "label": label}
            axes.stairs(limit_mw.loc[shown, name], edges, baseline=None, **look)  # type: ignore[arg-type]
    axes.axhline(0, color=style.GREY, linewidth=0.8)
    axes.use_sticky_edges = False
    axes.margins(x=0, y=0.06)
    ends = f"area {figure_text(link['from_area'])} to area {figure_text(link['to_area'])}"
    axes.set(title=f"{link['converter'].upper()} link {figure_text(name)}, {ends}", ylabel="MW")
