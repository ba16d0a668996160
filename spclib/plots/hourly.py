"""One run hour by hour: commitment, prices, link flows, storage and frequency metrics."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spclib.analysis.hourly import area_profile
from spclib.analysis.labels import METRICS
from spclib.errors import InputError
from spclib.plots import style
from spclib.plots.canvas import MOST_PANELS, PALETTE, Canvas, Names, Timeline, choose
from spclib.plots.reserve import draw_link
from spclib.plots.text import figure_text
from spclib.run.statistics import technologies

MOST_ROWS = 50  # with more units, rows are named by their group
SPIKE = 3  # a price this many times the dearest unit's cost would flatten all the others


def chosen_areas(canvas: Timeline, area: Names, hubs: bool = False) -> dict[str, str]:
    """The areas that get a line, with their colours. Only a price has one for `hubs`."""
    case = canvas.case
    peak_mw = area_profile(case, "load_mw").max()
    names = case.areas.index if hubs else case.ac_areas.index
    chosen = canvas.pick(names, "area", area, len(PALETTE), peak_mw[names])
    return dict(zip(chosen, cycle(PALETTE)))


def commitment(canvas: Canvas, area: Names) -> Figure:
    """See `Pictures.commitment`."""
    run, areas = canvas.run, canvas.run.case.areas.index
    chosen = list(areas) if area is None else choose(areas, "area", area, 0, pd.Series())
    fleet = run.case.fleet.assign(technology=technologies(run.case.units))
    fleet = fleet[fleet["area"].isin(chosen)]
    if fleet.empty:
        raise InputError(f"there is no unit in area {', '.join(chosen)}")
    fleet = fleet.assign(
        place=areas.get_indexer(fleet["area"]),
        merit=fleet.groupby("technology")["energy_cost"].transform("mean"),
    ).sort_values(["place", "merit", "technology", "energy_cost"])
    loading = (100 * run.wide("units", "output_mw") / fleet["p_max_mw"]).fillna(0)
    loading = loading.where(run.wide("units", "on") > 0).loc[canvas.shown, fleet.index]

    (axes,) = canvas.panels(1, 0.9 + 0.14 * min(len(fleet), MOST_ROWS))
    rows = np.arange(len(fleet) + 1)
    # The scale starts below zero, so that a unit that is on is never as pale as one that is off.
    look = {"cmap": colormaps["Blues"], "vmin": -40, "vmax": 100, "rasterized": True}
    mesh = axes.pcolormesh(canvas.edges, rows, loading.T, **look)  # type: ignore[arg-type]
    bar = axes.figure.colorbar(
        mesh, label="output (% of maximum); white is off", aspect=35, pad=0.02
    )
    bar.ax.set_ylim(0, 100)
    fleet["row"] = rows[:-1] + 0.5
    if len(fleet) <= MOST_ROWS:
        ticks = dict(zip(fleet["row"], map(figure_text, fleet.index), strict=True))
    else:
        ticks, last = {}, -np.inf
        for (_, name), group in fleet.groupby(["place", "technology"], sort=False)["row"]:
            axes.axhline(group.min() - 0.5, color=style.GREY, linewidth=0.3)
            if group.mean() - last >= len(fleet) / MOST_ROWS:
                last = group.mean()
                ticks[last] = f"{figure_text(name)} ({len(group)})"
    axes.set_yticks(list(ticks), list(ticks.values()), fontsize=8)
    for name, group in fleet.groupby("area", sort=False)["row"]:
        axes.axhline(group.min() - 0.5, color=style.INK, linewidth=0.9)
        if len(group) >= min(len(fleet), MOST_ROWS) * max(len(fleet) / MOST_ROWS, 1) / MOST_ROWS:
            box = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1.5}
            place = {"transform": axes.get_yaxis_transform(), "ha": "right", "va": "top"}
            axes.text(0.995, group.min() - 0.4, f"area {figure_text(name)}", bbox=box, **place)  # type: ignore[arg-type]
    axes.set(title="Commitment, cheapest technology first", ylim=(len(fleet), 0))
    axes.grid(visible=False)
    return canvas.finish(axes, "Which units are on in each hour, and how far they are loaded")


def prices(canvas: Canvas, area: Names) -> Figure:
    """See `Pictures.prices`."""
    case, price = canvas.run.case, canvas.run.wide("buses", "price")
    areas, load_mw = chosen_areas(canvas, area, hubs=True), case.profile("load_mw")
    price = price.loc[:, case.buses["area"].isin(areas)]
    seen = price[canvas.shown].to_numpy()
    usual = seen[np.abs(seen) <= SPIKE * max(case.units["energy_cost"].abs().max(), 1)]
    low, high = (usual.min(), usual.max()) if usual.size else (seen.min(), seen.max())
    (axes,) = canvas.panels(1)
    for number, (name, colour) in enumerate(areas.items()):
        local = price[case.buses.index[case.buses["area"] == name]]
        weight = load_mw[local.columns] + 1e-9  # the plain mean where there is no load
        mean = (local * weight).sum(axis=1) / weight.sum(axis=1)
        # Thinner lines on top, so that equal prices all show.
        width = canvas.width * (0.8 + 2.4 * (len(areas) - 1 - number) / len(areas))
        canvas.line(axes, mean, color=colour, linewidth=width, label=f"area {figure_text(name)}")
        canvas.band(axes, local.min(axis=1), local.max(axis=1), color=colour, alpha=0.2)
    if len(price.columns) > len(areas):
        canvas.notes.append("Lines: the mean over buses, weighted by load. Bands: their range.")
    margin, per_mwh = 0.08 * max(high - low, 1), f"{figure_text(case.currency)}/MWh"
    for beyond, edge, mark, extreme in (
        (seen.max(axis=1) > high, high + margin, "^", f"above the axis, up to {seen.max():,.0f}"),
        (seen.min(axis=1) < low, low - margin, "v", f"below the axis, down to {seen.min():,.0f}"),
    ):
        if beyond.any():
            hours = canvas.edges[:-1][beyond] + 1 / 48
            look = {"color": style.INK, "clip_on": False, "label": f"{extreme} {per_mwh}"}
            axes.plot(hours, np.full(len(hours), edge), mark, markersize=4, **look)  # type: ignore[arg-type]
    axes.set(title="Energy prices", ylabel=per_mwh, ylim=(low - margin, high + margin))
    return canvas.finish(axes, "The hourly price of energy in each area")


def links(canvas: Canvas, link: Names) -> Figure:
    """See `Pictures.links`."""
    run = canvas.run
    if run.case.links.empty:
        raise InputError(f"the case {run.case.name!r} has no HVDC link to draw")
    held_mw = (run.wide("links", "reserve_from_mw") + run.wide("links", "reserve_to_mw")).sum()
    most = 1 if canvas.ax else MOST_PANELS
    chosen = canvas.pick(run.case.links.index, "link", link, most, held_mw)
    grid = canvas.panels(len(chosen), 1.7)
    for axes, name in zip(grid, chosen, strict=True):
        draw_link(axes, run, name, canvas.shown, canvas.edges, PALETTE[0], canvas.width)
    return canvas.finish(
        grid[0], "The flow on each HVDC link, and the headroom withheld for support"
    )


def storage(canvas: Canvas, store: Names) -> Figure:
    """See `Pictures.storage`."""
    run, size_mwh = canvas.run, canvas.run.case.storage["energy_mwh"]
    if size_mwh.empty:
        raise InputError(f"the case {run.case.name!r} has no storage to draw")
    chosen = canvas.pick(size_mwh.index, "storage", store, len(PALETTE), size_mwh)
    (axes,), full = canvas.panels(1), 100 * run.wide("storage", "level_mwh") / size_mwh
    for name, colour in zip(chosen, cycle(PALETTE)):
        label = f"{figure_text(name)} ({size_mwh[name]:,.0f} MWh)"
        canvas.line(axes, full[name], color=colour, label=label)
    axes.set(title="Storage at the end of each hour", ylabel="% full", ylim=(-3, 103))
    return canvas.finish(axes, "How full each store is")


def frequency(canvas: Canvas, area: Names, metric: Names) -> Figure:
    """See `Pictures.frequency`."""
    axes = draw_metrics(canvas, canvas.run.areas, area, metric)
    how = "by simulation" if canvas.run.is_simulated else "in the paper's model"
    axes.set_title(f"After each area's dimensioning incident, {how}")
    return canvas.finish(axes, "Frequency metrics in each hour, against their limits")


def draw_metrics(canvas: Timeline, table: pd.DataFrame, area: Names, metric: Names) -> Axes:
    """A panel for each metric of a table by time and area, with its limits. Returns the first."""
    areas = chosen_areas(canvas, area)
    default = "nadir_hz" if canvas.ax else list(METRICS)
    chosen = choose(pd.Index(METRICS), "metric", metric or default, 0, pd.Series())
    judged = canvas.case.areas.loc[list(areas)].query("incident_mw > 0")
    if idle := [figure_text(name) for name in areas if name not in judged.index]:
        canvas.notes.append(f"No incident, and so no limits, in area {', '.join(idle)}.")
    grid = canvas.panels(len(chosen), 1.8)
    for axes, name in zip(grid, chosen, strict=True):
        values = table.pivot(index="time", columns="area", values=name)[judged.index]
        limits = judged[f"max_{name}"]
        for one, limit in limits.items():
            colour, label = areas[str(one)], f"area {figure_text(one)}"
            canvas.line(axes, values[one].replace(np.inf, np.nan), color=colour, label=label)
            if limits.nunique() > 1:
                axes.axhline(limit, color=colour, linestyle="--", linewidth=1)
        if limits.nunique() == 1:
            style.draw_limit(axes, limits.iloc[0])
        elif len(limits):
            axes.plot([], [], "--", color=style.GREY, label="each area's limit")
        unbounded = np.isinf(values[canvas.shown]).any(axis=1).to_numpy()
        if unbounded.any():
            hours = (canvas.edges[:-1] + np.diff(canvas.edges) / 2)[unbounded]
            look = {"transform": axes.get_xaxis_transform(), "clip_on": False, "label": "unbounded"}
            axes.plot(hours, np.ones(len(hours)), "^", color=style.INK, **look)  # type: ignore[arg-type]
        axes.set_ylabel(METRICS[name])
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    return grid[0]
