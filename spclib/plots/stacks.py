"""Dispatch and reserve as stacks. Their layers are the parts in `spclib.run.statistics`."""

from itertools import cycle

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spclib.plots import style
from spclib.plots.canvas import MOST_PANELS, PALETTE, Canvas, Names, choose
from spclib.plots.text import figure_text
from spclib.run.model import Run
from spclib.run.statistics import hourly, technologies

MOST_TECHNOLOGIES = 8
VISIBLE_MW = 1e-3
OTHER = "other units"
LAYERS = {
    "wind": style.SKY,
    "solar": "#F0E442",
    "HVDC links": "#B9A7D9",
    "storage": "#CC79A7",
    "fast reserve": "#D55E00",
    "fixed injection": "#DDCC77",
    "shed load": "#E3001B",
    OTHER: "#BBBBBB",
}
BELOW = {"HVDC links": "net export", "storage": "charging", "fixed injection": "fixed demand"}
# A technology with one of these words in its name takes the first shade that is still free.
FUELS = {
    "nuclear": ["#882255"],
    "hydro": ["#1F5FA8", "#44AA99"],
    "coal": ["#555555", "#7D7D7D"],
    "lignite": ["#6B4F2A"],
    "gas": ["#E69F00", "#F3C877", "#B87400"],
    "oil": ["#8C510A", "#C49A6C"],
    "bio": ["#117733", "#7FBF7B"],
    "waste": ["#999933"],
}


def _colours(run: Run) -> dict[str, str]:
    """The technologies that get a layer of their own, cheapest first."""
    units = run.case.units
    groups = units.groupby(technologies(units))
    largest = groups["p_max_mw"].sum().nlargest(MOST_TECHNOLOGIES).index
    colours: dict[str, str] = {}
    for name in groups["energy_cost"].mean()[largest].sort_values(kind="stable").index:
        shades = [shade for fuel in FUELS if fuel in name.lower() for shade in FUELS[fuel]]
        colours[name] = next(c for c in (*shades, *PALETTE) if c not in colours.values())
    return colours


def _layers(table: pd.DataFrame, areas: list[str], colours: dict[str, str]) -> pd.DataFrame:
    """Hours × layers for the sum of `areas`, from the bottom up."""
    table = table.loc[:, table.columns.get_level_values("area").isin(areas)]
    names = []
    for _, kind, name in table.columns:
        special = {"units": name if name in colours else OTHER, "links": "HVDC links"}
        names.append(special.get(kind, f"{name} load" if kind == "load" else name))
    layers = table.T.groupby(pd.Index(names), sort=False).sum().T
    order = [name for name in dict.fromkeys([*colours, OTHER, *layers]) if name in layers]
    return layers[order]


def _stack(canvas: Canvas, axes: Axes, layers: pd.DataFrame, colours: dict[str, str]) -> pd.Series:
    """Draw what is positive upwards and what is negative downwards, and return the top."""
    top = bottom = pd.Series(0.0, layers.index)
    spare = cycle(PALETTE[::-1])
    for name, mw in layers.items():
        colour = (LAYERS | colours).get(str(name)) or next(spare)
        up, down = mw.clip(lower=0), mw.clip(upper=0)
        for base, part in ((top, up), (bottom, down)):
            if part[canvas.shown].abs().max() > VISIBLE_MW:
                canvas.band(axes, base, base + part, color=colour, label=figure_text(name))
        top, bottom = top + up, bottom + down
    return top


def _groups(canvas: Canvas, areas: pd.Index, area: Names) -> dict[str, list[str]]:
    """The title and the areas of each panel: one for each area, or one for their sum."""
    if area is None and len(areas) > (1 if canvas.ax else MOST_PANELS):
        return {f"all {len(areas)} areas": list(areas)}
    chosen = choose(areas, "area", list(areas) if area is None else area, 0, pd.Series())
    return {f"area {figure_text(name)}": [name] for name in chosen}


def dispatch(canvas: Canvas, area: Names) -> Figure:
    """See `Pictures.dispatch`."""
    run, groups = canvas.run, _groups(canvas, canvas.case.areas.index, area)
    power, spilled, colours = hourly(run), hourly(run, "curtailed_mw"), _colours(run)
    grid, drawn = canvas.panels(len(groups), 2.2), set[str]()
    for axes, (title, areas) in zip(grid, groups.items(), strict=True):
        layers = _layers(power, areas, colours)
        load_mw = -layers.pop("demand load")
        top = _stack(canvas, axes, layers, colours)
        curtailed_mw = spilled[areas].sum(axis=1)
        if curtailed_mw[canvas.shown].max() > VISIBLE_MW:
            look = {"facecolor": "none", "edgecolor": style.SKY, "hatch": "//////"}
            canvas.band(axes, top, top + curtailed_mw, label="curtailed", **look)
        canvas.line(axes, load_mw, color=style.INK, label="load")
        # A few MW of shed load are too thin a layer to see.
        short = layers["shed load"].to_numpy()[canvas.shown] > VISIBLE_MW
        if short.any():
            marks = canvas.edges[:-1][short] + 1 / 48, top[canvas.shown][short]
            axes.plot(*marks, "v", color=LAYERS["shed load"], markersize=5, label="shed load")
        drawn |= {
            what
            for name, what in BELOW.items()
            if name in layers and layers[name].min() < -VISIBLE_MW
        }
        axes.set(title=f"Dispatch, {title}", ylabel="MW")
    if drawn:
        canvas.notes[:] = [f"Below zero: {', '.join(sorted(drawn))}."]
    return canvas.finish(grid[0], "Hourly dispatch by technology, with the load")


def reserve(canvas: Canvas, area: Names) -> Figure:
    """See `Pictures.reserve`."""
    run, groups = canvas.run, _groups(canvas, canvas.case.ac_areas.index, area)
    held, colours = hourly(run, "reserve_mw"), _colours(run)
    grid = canvas.panels(len(groups))
    for axes, (title, areas) in zip(grid, groups.items(), strict=True):
        top = _stack(canvas, axes, _layers(held, areas, colours), colours)
        sizes_mw = (
            run.wide("areas", "incident_mw")
            if "incident_mw" in run.areas
            else run.case.incidents_mw
        )
        hourly_mw = sizes_mw[areas].sum(axis=1)
        incident_mw = hourly_mw.max()
        if incident_mw:
            label = "incident" if len(areas) == 1 else "sum of the incidents"
            canvas.line(axes, hourly_mw, color=style.INK, linestyle="--", linewidth=1, label=label)
        title += "" if incident_mw else " (no incident)"
        axes.set(title=f"Reserve for {title}", ylabel="MW")
        axes.set_ylim(0, 1.08 * max(top[canvas.shown].max(), incident_mw, 1))
    return canvas.finish(grid[0], "Hourly primary reserve, by who holds it")
