"""A case drawn from its own data: areas and links (Fig. 1), and its profiles."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox

from spclib._words import count
from spclib.analysis.hourly import area_profile
from spclib.case._hubs import stated_incidents_mw
from spclib.case.model import Case
from spclib.errors import InputError
from spclib.plots import style
from spclib.plots.layout import Layout, lay_out
from spclib.plots.text import figure_text

AREA_SPACING = 1.5  # inches between the rims of neighbouring discs
LARGEST_IN = 16
MOST_LABELS = 8  # with more buses in an area their dots shrink
MOST_NAMED = 60  # with more, only the converter stations are named
FRAME = 0.4 + 0.7j  # what a box adds to its text's width and height, in font sizes
LINK_STYLES = {"vsc": (style.INK, "-"), "lcc": (style.AMBER, (0, (3, 1.2)))}


@style.styled()
def areas(*cases: Case, ax: Axes | None = None) -> Figure:
    """Each case's areas as discs, with their buses, AC lines and HVDC links; on `ax`, one case.

    The map shows what is connected, not geography. A name that finds no room is left out.
    """
    layouts = [lay_out(case, AREA_SPACING) for case in cases]
    sizes = np.array([np.ptp(_frame(layout), axis=1) for layout in layouts])
    if ax is None:
        scale = min(1, LARGEST_IN / sizes.max())
        width_in = max(style.WIDTH_IN, scale * sizes[:, 0].max())
        figure = style.sheet((scale * sizes[:, 1] + 0.3).sum() + 0.4, width_in)
        figure.set_label("The areas and the HVDC links between them")
        grid = figure.subplots(len(cases), squeeze=False, height_ratios=[*sizes[:, 1]])[:, 0]
    elif len(cases) == 1:
        grid, scale = np.array([ax]), (ax.bbox.size / sizes[0]).min() / ax.figure.dpi
    else:
        raise InputError(f"ax holds one case, not {len(cases)}")
    for axes, case, layout in zip(grid, cases, layouts, strict=True):
        _draw_case(axes, case, layout, _Names(axes, scale))
    figure = style.finish(grid[0]) if ax is None else style.legend_beside(ax)
    style.add_caption(figure, style.origin_labels(case.origin for case in cases))
    return figure


class _Names:
    """Writes each text at the first of its places where it covers no earlier one."""

    def __init__(self, axes: Axes, scale: float) -> None:
        self.axes, self.scale = axes, scale
        self.taken: list[Bbox] = []

    def size(self, text: str, points: float) -> complex:
        """Roughly the width and height of `text` on the map."""
        lines = text.splitlines()
        return complex(0.62 * max(map(len, lines)), 1.25 * len(lines)) * points / 72 / self.scale

    def block(self, place: complex, size: complex) -> bool:
        """Take the room around `place`, if it is free."""
        corner = place - size / 2
        box = Bbox.from_bounds(corner.real, corner.imag, size.real, size.imag)
        free = not box.count_overlaps(self.taken)
        if free:
            self.taken.append(box)
        return free

    def write(self, text: str, places: Iterable[complex], points: float, **look: Any) -> None:
        frame = FRAME * points / 72 / self.scale if "bbox" in look else 0
        for place in places:
            if self.block(place, self.size(text, points) + frame):
                look |= {"ha": "center", "va": "center", "fontsize": points, "zorder": 4}
                self.axes.text(place.real, place.imag, text, **look)
                return


def _frame(layout: Layout) -> np.ndarray:
    """The map's limits in x and y, with room for the facts beside the discs."""
    centres, radius = np.array(list(layout.centres.values())), max(layout.radii.values())
    side, above = (2.0, 0.3) if len(centres) > 4 else (0.6, 0.6)
    return np.array(
        [
            [centres.real.min() - radius - side, centres.real.max() + radius + side],
            [
                centres.imag.min() - radius - above * (len(centres) > 2),
                centres.imag.max() + radius + 0.6,
            ],
        ]
    )


def _draw_case(axes: Axes, case: Case, layout: Layout, names: _Names) -> None:
    places, load_mw = layout.places, area_profile(case, "load_mw")
    incidents_mw = stated_incidents_mw(case)
    for area, centre in layout.centres.items():
        radius, units = layout.radii[area], case.fleet[case.fleet["area"] == area]
        colour = style.AMBER if area in case.hubs else style.SKY
        axes.add_patch(Circle((centre.real, centre.imag), radius, color=colour, alpha=0.2, lw=0))
        incident_mw = incidents_mw[area]
        facts = (
            f"Area {figure_text(area)}\n{count(len(units), 'unit')}, "
            f"{units['p_max_mw'].sum():,.0f} MW\npeak load {load_mw[area].max():,.0f} MW\n"
            + (f"incident {incident_mw:,.0f} MW" if incident_mw else "no incident")
        )
        if area in case.hubs:
            facts = f"DC hub {figure_text(area)}"
            facts += f"\nlargest infeed {incident_mw:,.0f} MW" if incident_mw else ""
        away = (
            centre / abs(centre)
            if len(layout.centres) > 4 and centre
            else 1j
            if centre.imag > -1e-6
            else -1j
        )
        size = names.size(facts, 8)
        beside = complex(away.real * size.real, away.imag * size.imag) / max(
            abs(away.real), abs(away.imag)
        )
        names.write(facts, [centre + away * (radius + 0.03) + beside / 2], 8)
    is_direct = case.lines["from_bus"].map(case.buses["area"]).isin(case.hubs)
    for direct, own in case.lines.groupby(is_direct):
        ends = np.array([(places[line.from_bus], places[line.to_bus]) for line in own.itertuples()])
        colour, label = (style.INK, "DC line") if direct else (style.GREY, "AC line")
        lines = np.stack([ends.real, ends.imag], axis=-1)
        axes.add_collection(LineCollection(list(lines), colors=colour, lw=0.8, label=label))

    crowd = case.buses["area"].map(case.buses["area"].value_counts())
    has_units = case.buses.index.isin(case.units["bus"])
    for kept, fill, label in (
        (has_units, style.INK, "bus with units"),
        (~has_units, "white", "bus"),
    ):
        if kept.any():
            spots = np.array([places[bus] for bus in case.buses.index[kept]])
            dots = 26 * np.minimum(1, MOST_LABELS / crowd[kept]) ** 0.7
            look: dict[str, Any] = {"edgecolors": style.INK, "linewidths": 0.6, "zorder": 3}
            axes.scatter(spots.real, spots.imag, dots, fill, label=label, **look)
    stations = pd.concat([case.links["from_bus"], case.links["to_bus"]])
    named = dict.fromkeys([*stations, *case.buses.index[crowd <= MOST_NAMED]])
    for bus in named:
        names.block(places[bus], 0.05 + 0.05j)
    _draw_links(axes, case, places, names)
    halo = [withStroke(linewidth=2, foreground="#DDF0FB")]
    for bus in named:
        text = figure_text(bus)
        step = names.size(text, 7) / 2 + 0.05 + 0.05j
        around = (1j * step.imag, -1j * step.imag, step.real, -step.real)
        names.write(text, (places[bus] + side for side in around), 7, path_effects=halo)
    x, y = _frame(layout)
    axes.set(title=figure_text(case.name), xlim=x, ylim=y, aspect="equal")
    axes.set_axis_off()


def _draw_links(axes: Axes, case: Case, places: dict[str, complex], names: _Names) -> None:
    """Links between the same two buses bow apart."""
    links, along = case.links, np.linspace(0, 1, 41)
    pairs = pd.Series([*map(frozenset, zip(links["from_bus"], links["to_bus"], strict=True))])
    twins = pairs.groupby(pairs.factorize()[0])
    bows_in = 0.42 * (twins.cumcount() - (twins.transform("size") - 1) / 2)
    for link, bow_in in zip(links.itertuples(), bows_in, strict=True):
        a, b = (places[bus] for bus in sorted((link.from_bus, link.to_bus)))
        path = a + (b - a) * (along + 4j * along * (1 - along) * bow_in / abs(b - a))
        colour, dashes = LINK_STYLES[link.converter]
        label = f"{link.converter.upper()} HVDC link"
        axes.plot(path.real, path.imag, color=colour, linestyle=dashes, linewidth=1.8, label=label)
        poles = "bipole" if link.poles == 2 else "monopole"
        text = f"{figure_text(link.Index)}\n{link.rating_mw:,.0f} MW {poles}"
        box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": colour, "lw": 0.5}
        names.write(text, path[np.argsort(np.abs(along - 0.5), kind="stable")[:29]], 7, bbox=box)


@style.styled()
def profiles(*cases: Case) -> Figure:
    """Hourly load, wind and solar, in one panel for each area of each case."""
    shown = [(case, area) for case in cases for area in case.areas.index]
    grid = style.panels(len(shown), 1.5, columns=1)
    for axes, (case, area) in zip(grid, shown, strict=True):
        load, wind, solar = (
            area_profile(case, f"{kind}_mw")[area].to_numpy() for kind in ("load", "wind", "solar")
        )
        hours = np.arange(1, len(load) + 1)
        axes.plot(hours, load, color=style.INK, label="load")
        axes.stackplot(
            hours, wind, solar, colors=[style.SKY, style.AMBER], labels=["wind", "solar"]
        )
        axes.set(title=f"{figure_text(case.name)}, area {figure_text(area)}", ylabel="MW")
        axes.margins(x=0)
    grid[-1].set_xlabel("hour")
    figure = style.finish(grid[0])
    figure.align_ylabels()
    figure.set_label("Hourly load, wind and solar in each area")
    style.add_caption(figure, style.origin_labels(case.origin for case in cases))
    return figure
