"""`assessment.plot`: every picture of a dispatch that has been judged."""

from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spclib.analysis.labels import METRICS
from spclib.analysis.security import worst_incident
from spclib.dynamics.incidents import EFFECTS
from spclib.dynamics.trace import trace
from spclib.errors import InputError
from spclib.plots import style
from spclib.plots.canvas import PALETTE, Names, Timeline, When, choose
from spclib.plots.hourly import chosen_areas, draw_metrics
from spclib.plots.incident import AS_REPLAYED, check_named, draw_incident
from spclib.plots.text import figure_text

if TYPE_CHECKING:
    from spclib.analysis._assess import Assessment

MARGINS = {"kinetic_energy_gws": "kinetic energy (GWs)", "largest_loss_mw": "bearable loss (MW)"}
MISSING = {"mix_inertia_gws": "inertia (GWs)", "mix_fast_reserve_mw": "fast reserve (MW)"}
LABELS = METRICS | MARGINS | {column: f"{label} of the mix" for column, label in MISSING.items()}
LABELS |= {column.replace("mix", "missing"): f"missing {text}" for column, text in MISSING.items()}
HIGHEST = 3  # times its limit; a deeper nadir would flatten the rest of a duration curve


class AssessmentPictures:
    """The pictures of an assessment, which you reach as `assessment.plot`.

    Each method returns a matplotlib figure: a new one, or that of `ax`, on which it draws one
    panel. Times are on the case's clock unless they carry an offset.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> figure, axes = plt.subplots()
    >>> assessment.plot.duration("nadir_hz", ax=axes) is figure
    True
    >>> plt.close(figure)
    """

    def __init__(self, assessment: "Assessment") -> None:
        self._assessment, self._table = assessment, assessment.table

    def __repr__(self) -> str:
        names = (f"plot.{name}()" for name in vars(AssessmentPictures) if not name.startswith("_"))
        return f"Call one of {', '.join(names)}"

    @style.styled()
    def frequency(
        self,
        area: Names = None,
        *,
        metric: Names = None,
        start: When = None,
        end: When = None,
        ax: Axes | None = None,
    ) -> Figure:
        """Draw the worst RoCoF, nadir and steady state at each time, with their limits.

        Parameters
        ----------
        area : str or list of str, optional
            The areas to show; by default all, or the 8 largest.
        metric : str or list of str, optional
            Any of "rocof_hz_per_s", "nadir_hz" and "steady_state_hz". By default all are drawn, or
            on `ax`, which holds one, the nadir.
        start, end : str or datetime, optional
            The first and the last hour or day shown.
        ax : Axes, optional
            Axes of your own to draw on.

        Returns
        -------
        Figure
            A new figure, or that of `ax`.

        Examples
        --------
        >>> assessment.plot.frequency(metric="nadir_hz").axes[0].get_ylabel()
        'nadir (Hz)'
        """
        line = self._timeline(ax, start, end)
        axes = draw_metrics(line, self._table, self._areas(area), metric)
        axes.set_title("After the worst trip or pole loss")
        return _finish(line, axes, "The worst frequency metrics at each time, against their limits")

    @style.styled()
    def margins(
        self, area: Names = None, *, start: When = None, end: When = None, ax: Axes | None = None
    ) -> Figure:
        """Draw the kinetic energy, and the largest loss that each area could bear.

        Parameters
        ----------
        area : str or list of str, optional
            The areas to show; by default all, or the 8 largest.
        start, end : str or datetime, optional
            The first and the last hour or day shown.
        ax : Axes, optional
            Axes of your own, on which only the kinetic energy is drawn.

        Returns
        -------
        Figure
            A new figure, or that of `ax`.

        Examples
        --------
        >>> [axes.get_ylabel() for axes in assessment.plot.margins().axes]
        ['kinetic energy (GWs)', 'bearable loss (MW)']
        """
        line = self._timeline(ax, start, end)
        grid = self._draw(line, area, MARGINS)
        grid[0].set_title("What is spinning, and how large a loss it could bear")
        return _finish(line, grid[0], "Kinetic energy and the largest bearable loss at each time")

    @style.styled()
    def missing(
        self, area: Names = None, *, start: When = None, end: When = None, ax: Axes | None = None
    ) -> Figure:
        """Draw the inertia that the RoCoF limit lacks, and the fast reserve needed beside it.

        Parameters
        ----------
        area : str or list of str, optional
            The areas to show; by default all, or the 8 largest.
        start, end : str or datetime, optional
            The first and the last hour or day shown.
        ax : Axes, optional
            Axes of your own, on which only the inertia is drawn.

        Returns
        -------
        Figure
            A new figure, or that of `ax`.

        Examples
        --------
        >>> [axes.get_ylabel() for axes in assessment.plot.missing().axes]
        ['inertia (GWs)', 'fast reserve (MW)']
        """
        line = self._timeline(ax, start, end)
        grid = self._draw(line, area, MISSING)
        grid[0].set_title("What is missing: the two together would make the area secure")
        return _finish(line, grid[0], "The inertia and fast reserve that are missing at each time")

    @style.styled()
    def duration(
        self, column: Names = None, *, area: Names = None, ax: Axes | None = None
    ) -> Figure:
        """Draw duration curves: the values of the table's columns, sorted with the worst first.

        Parameters
        ----------
        column : str or list of str, optional
            Numeric columns of `assessment.table`, a panel for each. By default they are the nadir,
            the RoCoF and the kinetic energy, or on `ax` the nadir alone.
        area : str or list of str, optional
            The areas to show; by default all, or the 8 largest.
        ax : Axes, optional
            Axes of your own to draw on.

        Returns
        -------
        Figure
            A new figure, or that of `ax`.

        Examples
        --------
        >>> assessment.plot.duration("largest_loss_mw").axes[0].get_ylabel()
        'bearable loss (MW)'
        """
        line, usual = self._timeline(ax), ["nadir_hz", "rocof_hz_per_s", "kinetic_energy_gws"]
        columns = choose(
            pd.Index(LABELS), "column", column or usual[: 1 if ax else 3], 0, pd.Series()
        )
        if ax and len(columns) > 1:
            raise InputError(f"ax holds one panel, but {len(columns)} were asked for")
        # A value lasts until the next, but not across a gap in the record.
        steps = np.diff(line.edges)
        steps = steps.clip(max=max(np.median(steps), 1 / 24))
        grid, colours = (
            [ax] if ax else style.panels(len(columns)),
            chosen_areas(line, self._areas(area)),
        )
        for axes, name in zip(grid, columns, strict=True):
            values = self._wide(name)[list(colours)]
            limits = self._limits(name)[list(colours)].dropna()
            top = HIGHEST * limits.max() if name in METRICS and len(limits) else np.inf
            if (values > top).any(axis=None):
                metric = LABELS[name].partition(" (")[0]
                line.notes.append(f"The {metric} is cut off at {HIGHEST} times its limit.")
            for one, colour in colours.items():
                own = values[one].to_numpy()
                order = np.argsort(own if name in MARGINS else -np.nan_to_num(own, nan=np.inf))
                shares = 100 * np.r_[0, steps[order].cumsum()] / steps.sum()
                curve = own[np.r_[order, order[-1]]].clip(max=top)
                axes.step(
                    shares, curve, where="post", color=colour, label=f"area {figure_text(one)}"
                )
            for one, limit in limits.items() if name in METRICS else ():
                colour = style.INK if limits.nunique() == 1 else colours[str(one)]
                axes.axhline(limit, color=colour, linestyle="--", linewidth=1, label="limit")
            axes.set(xlabel="% of the time, worst first", ylabel=LABELS[name], xlim=(0, 100))
            axes.set_ylim(bottom=0)
        return _finish(line, grid[0], "Duration curves: for how much of the time each value holds")

    @style.styled()
    def incident(
        self,
        time: int | str | datetime | None = None,
        *,
        area: str | None = None,
        unit: str | None = None,
        link: str | None = None,
        storage: str | None = None,
        ax: Axes | None = None,
    ) -> Figure:
        """Draw the frequency after one incident, and who responds.

        By default it is the incident whose nadir is largest against its limit.

        Parameters
        ----------
        time : int, str or datetime, optional
            A time on the case's clock, or its position from 0. A unit, link or store needs one.
        area, unit, link, storage : str, optional
            At most one of them: an area's dimensioning incident, the trip of a unit, the loss of a
            link's pole, or the trip of a store.
        ax : Axes, optional
            Axes of your own, on which only the frequency is drawn.

        Returns
        -------
        Figure
            A new figure, or that of `ax`.

        Examples
        --------
        >>> assessment.plot.incident(0, link="Syd-Holm").axes[0].get_ylabel()
        'frequency deviation (Hz)'
        """
        given = {"area": area, "unit": unit, "link": link, "storage": storage}
        named, table = {kind: name for kind, name in given.items() if name is not None}, self._table
        check_named(self._assessment.case, named)
        if time is not None:
            time = self._assessment.at(time).case.times[0]
            table = table[table["time"] == time]
        elif named.keys() - {"area"}:
            raise InputError("give the time at which that is lost")
        worst = worst_incident(self._assessment, table[table["area"] == area] if area else table)
        time = worst.pop("time", time)
        if time is None or not (named or worst):
            raise InputError("no trip there has a frequency to draw: name a time and what is lost")
        schedule, line, named = self._assessment.at(time), self._timeline(ax), named or worst
        found = trace(schedule, 0, effects=EFFECTS, **named)  # type: ignore[arg-type]
        axes = draw_incident(ax, schedule, schedule.case.times[0], named, found)
        line.notes.append(AS_REPLAYED)
        return _finish(line, axes, "The frequency after one incident, and the response to it")

    def _timeline(self, ax: Axes | None, start: When = None, end: When = None) -> Timeline:
        times = pd.DatetimeIndex(self._table["time"].unique())
        return Timeline(self._assessment.case, times, ax, start, end)

    def _areas(self, area: Names) -> Names:
        """An area that was not judged has nothing to draw."""
        judged = pd.Index(self._table["area"].unique())
        if len(judged) == len(self._assessment.case.ac_areas):
            return area
        return choose(judged, "judged area", area or list(judged[: len(PALETTE)]), 0, pd.Series())

    def _wide(self, column: str) -> pd.DataFrame:
        return self._table.pivot(index="time", columns="area", values=column)

    def _limits(self, column: str) -> pd.Series:
        areas = self._assessment.case.ac_areas
        limits = areas.get(f"max_{column}", areas["incident_mw"] * np.nan)
        return limits.where(areas["incident_mw"] > 0)

    def _draw(self, line: Timeline, area: Names, columns: dict[str, str]) -> list[Axes]:
        """A panel for each column, or only the first on the caller's axes."""
        grid, colours = (
            line.panels(1 if line.ax else len(columns)),
            chosen_areas(line, self._areas(area)),
        )
        incident_mw = line.case.areas["incident_mw"]
        for axes, (column, label) in zip(grid, columns.items(), strict=False):
            values = self._wide(column)
            for one, colour in colours.items():
                line.line(axes, values[one], color=colour, label=f"area {figure_text(one)}")
                if column == "largest_loss_mw" and incident_mw[one]:
                    axes.axhline(incident_mw[one], color=colour, linestyle="--", linewidth=1)
            blank = values[list(colours)][line.shown].isna().any(axis=1).to_numpy()
            if column in MISSING and blank.any():
                middles = (line.edges[:-1] + np.diff(line.edges) / 2)[blank]
                look = {
                    "transform": axes.get_xaxis_transform(),
                    "clip_on": False,
                    "color": style.INK,
                }
                axes.plot(middles, np.ones(len(middles)), "^", label="no amount would do", **look)  # type: ignore[arg-type]
            if column == "largest_loss_mw":
                axes.plot([], [], "--", color=style.GREY, label="dimensioning incident")
            axes.set_ylabel(label)
            axes.set_ylim(0, 1.05 * max(axes.get_ylim()[1], 0.1))
        return grid


def _finish(line: Timeline, axes: Axes, description: str) -> Figure:
    line.notes += style.origin_labels(line.case.origin)
    return line.finish_with(axes, description, "as dispatched", [])
