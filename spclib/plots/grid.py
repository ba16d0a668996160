"""A case drawn from its own data: areas and links (Fig. 1), and its profiles."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from spclib.case.model import Case
from spclib.plots import style
from spclib.plots.text import figure_text

AREA_SPACING = 4.6  # between the centres of neighbouring discs of radius 1
MOST_LABELS = 8  # with more buses in an area their dots shrink; more linked pairs get no labels
LINK_STYLES = {"vsc": (style.INK, "-"), "lcc": (style.AMBER, (0, (3, 1.2)))}


def area_profile(case: Case, column: str) -> pd.DataFrame:
    """One column of the profiles as hours by areas."""
    sums = case.profile(column).T.groupby(case.buses["area"]).sum().T
    return sums.reindex(columns=case.areas.index, fill_value=0.0)


@style.styled()
def areas(*cases: Case) -> Figure:
    """Each case's areas as discs, with their buses, AC lines and HVDC links."""
    sizes = [2.7 if len(case.areas) <= 2 else 4.2 + 0.5 * len(case.areas) for case in cases]
    figure = style.sheet(sum(sizes), max(style.WIDTH_IN, 1.2 * max(sizes)))
    figure.set_label("The areas and the HVDC links between them")
    grid = figure.subplots(len(cases), squeeze=False, height_ratios=sizes)[:, 0]
    for axes, case in zip(grid, cases, strict=True):
        _draw_case(axes, case)
    style.add_caption(figure, style.origin_labels(case.origin for case in cases))
    return style.finish(grid[0])


def _draw_case(axes: Axes, case: Case) -> None:
    """Positions are complex numbers."""
    count = len(case.areas)
    radius = AREA_SPACING / 2 / np.sin(np.pi / count) if count > 1 else 0.0
    outward = np.exp(1j * (np.pi / 2 + np.pi / count - 2 * np.pi * np.arange(count) / count))
    centres = dict(zip(case.areas.index, radius * outward, strict=True))
    places: dict[str, complex] = {}
    for area, away in zip(centres, outward, strict=True):
        places |= _draw_area(axes, case, area, centres, away)
    for line in case.lines.itertuples():
        ends = np.array([places[line.from_bus], places[line.to_bus]])
        axes.plot(ends.real, ends.imag, color=style.GREY, linewidth=0.8, label="AC line")

    links = case.converters
    axes.set_title(figure_text(case.name))
    by_pair: dict[frozenset[str], list[str]] = {}
    for link in links.itertuples():
        colour, dashes = LINK_STYLES[link.converter]
        ends = np.array([places[link.from_bus], places[link.to_bus]])
        label = f"{link.converter.upper()} HVDC link"
        axes.plot(ends.real, ends.imag, color=colour, linestyle=dashes, linewidth=2, label=label)
        poles = "bipole" if link.poles == 2 else "monopole"
        by_pair.setdefault(frozenset((link.from_area, link.to_area)), []).append(
            f"{link.rating_mw:,.0f} MW {link.converter.upper()} {poles}"
        )
    for (a, b), texts in by_pair.items() if len(by_pair) <= MOST_LABELS else ():
        # Off centre, where the diagonals of an even ring would put their labels on each other.
        across = abs(centres[a] + centres[b]) < 1e-6 and count > 2
        a, b = sorted((a, b))
        middle = centres[a] + (0.37 if across else 0.5) * (centres[b] - centres[a])
        text = "\n".join(texts) if len(texts) <= 3 else f"{len(texts)} links"
        box = {"boxstyle": "round", "facecolor": "white", "edgecolor": style.GREY, "linewidth": 0.5}
        axes.text(middle.real, middle.imag, text, ha="center", va="center", fontsize=8, bbox=box)
    spread = np.array(list(centres.values()))
    axes.set_xlim(spread.real.min() - 3.4, spread.real.max() + 3.4)
    axes.set_ylim(spread.imag.min() - 1.2, spread.imag.max() + 1.2)
    axes.set_aspect("equal")
    axes.set_axis_off()


def _bus_places(case: Case, area: str, centres: dict[str, complex]) -> dict[str, complex]:
    """An area's buses on a ring, the converter stations facing the areas that they lead to."""
    buses, centre = case.buses.index[case.buses["area"] == area], centres[area]
    facing = dict.fromkeys(buses, 0j)
    for link in case.converters.itertuples():
        for bus, other in ((link.from_bus, link.to_area), (link.to_bus, link.from_area)):
            if bus in facing:
                facing[bus] += centres[other] - centre
    turns = (np.arange(len(buses)) + 0.25) / len(buses)
    free = list(np.exp(2j * np.pi * turns) * (0.7 if len(buses) > 1 else 0))
    places = {}
    for bus in sorted(buses, key=lambda bus: facing[bus] == 0):
        places[bus] = centre + free.pop(int(np.abs(np.array(free) - facing[bus]).argmin()))
    return places


def _draw_area(
    axes: Axes, case: Case, area: str, centres: dict[str, complex], away: complex
) -> dict[str, complex]:
    """Draw the disc, its buses and its facts, and return where the buses are."""
    centre, places = centres[area], _bus_places(case, area, centres)
    axes.add_patch(Circle((centre.real, centre.imag), 1, color=style.SKY, alpha=0.2, linewidth=0))
    spots = np.array(list(places.values()))
    size = 22 if len(spots) <= MOST_LABELS else 5
    axes.scatter(spots.real, spots.imag, s=size, color=style.INK, zorder=3, label="bus")

    units = case.fleet[case.fleet["area"] == area]
    peak_mw = area_profile(case, "load_mw")[area].max()
    facts = (
        f"Area {figure_text(area)}\n{len(units)} units, {units['p_max_mw'].sum():,.0f} MW\n"
        f"peak load {peak_mw:,.0f} MW\nincident {case.areas.loc[area, 'incident_mw']:,.0f} MW"
    )
    left = away.real < -1e-6
    x = centre.real + (-1.12 if left else 1.12)
    axes.text(x, centre.imag, facts, ha="right" if left else "left", va="center", linespacing=1.4)
    return places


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
