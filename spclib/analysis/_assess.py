"""Judging a dispatch that was made elsewhere, without a solve."""

import os
from collections.abc import Collection
from datetime import datetime
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from spclib._words import count, listed, lost, shown, without_mathematics
from spclib.analysis._dispatch import Dispatch, completed
from spclib.analysis._dispatch_network import is_network, read_network
from spclib.analysis._dispatch_tables import (
    FURTHER,
    MEANINGS,
    Readings,
    Source,
    merged,
    read_dispatch,
)
from spclib.case._clock import position_of
from spclib.case.model import Case
from spclib.case.schedule import DECIDED, Schedule
from spclib.case.validate import check_case, check_frequency_data
from spclib.dynamics._equipment import Equipment
from spclib.dynamics._margins import bearable_loss, remedies
from spclib.dynamics._operating_rules import RULES, judged, with_rules
from spclib.dynamics._outcomes import outcome_table, simulated, worst_outcomes
from spclib.dynamics._screening import screened
from spclib.dynamics.incidents import OperatingPoints
from spclib.dynamics.limits import METRICS, exceeds
from spclib.errors import InputError
from spclib.run._shortfall import WORDS, rounded_up
from spclib.run.console import say
from spclib.run.folder import load_run
from spclib.run.save import ABOUT_FILE

if TYPE_CHECKING:
    from spclib.plots.assessment import AssessmentPictures

VALUES_PER_PART = 150_000  # times × machines; it bounds the memory
EVERY_TRIP = 20_000  # up to so many trips in all, none is screened out
MOST_SAID = 6  # areas


class Assessment:
    """A dispatch that has been judged, as `assess` returns it. Printing it gives the verdict.

    Attributes
    ----------
    case : Case
        The grid that it was judged on.
    table : DataFrame
        A row for each time and area, but for areas of which the dispatch names no unit. It has
        the columns of `replay`, and then:

        - `kinetic_energy_gws`: of all that is running, with the load's and any external part's.
        - `largest_loss_mw`: the largest sudden loss of infeed that the area could bear, if no
          machine goes with it.
        - `missing_inertia_gws` and `missing_fast_reserve_mw`: either alone would make the area
          secure. Each is 0 where it is secure already, and blank where no amount would do.
        - `mix_inertia_gws` and `mix_fast_reserve_mw`: the least inertia that the RoCoF limit needs,
          and the fast reserve that is needed beside it.
    notes : list of str
        What was assumed, and what looks wrong in the dispatch.

    Examples
    --------
    >>> assessment
    Assessment('example': 3 of 3 times not secure)
    >>> assessment.table.query("not secure")["area"].unique().tolist()
    ['Sjælland']
    """

    def __init__(self, case: Case, dispatch: Dispatch, table: pd.DataFrame) -> None:
        self.case, self.table, self.notes, self._dispatch = case, table, dispatch.notes, dispatch

    def __repr__(self) -> str:
        failing = self.table.loc[~self.table["secure"], "time"].nunique()
        times = count(len(self._dispatch.times), "time")
        return f"Assessment({self.case.name!r}: {failing:,} of {times} not secure)"

    def __str__(self) -> str:
        return "\n".join(self.findings())

    def _repr_html_(self) -> str:
        first, *others = map(escape, self.findings())
        items = "".join(f"<li>{line}</li>" for line in others)
        notes = escape(" ".join(self.notes))
        return without_mathematics(f"<p><b>{first}</b></p><ul>{items}</ul><p><i>{notes}</i></p>")

    @property
    def plot(self) -> "AssessmentPictures":
        """Its pictures, such as `assessment.plot.duration()`."""
        # Imported here, so that judging needs no matplotlib.
        from spclib.plots.assessment import AssessmentPictures

        return AssessmentPictures(self)

    def findings(self) -> list[str]:
        """Give the verdict in sentences.

        Returns
        -------
        list of str
            First the verdict on the whole, and then that on each area that fails.

        Examples
        --------
        >>> assessment.findings()[0].partition(",")[0]
        'The dispatch of example is not secure at 3 of its 3 times'
        """
        table, times = self.table, self._dispatch.times
        failing = table[~table["secure"]]
        first, last = times[[0, -1]].tz_convert(self.case.timezone).strftime("%Y-%m-%d %H:%M")
        verdict = (
            f"is not secure at {failing['time'].nunique():,} of"
            if len(failing)
            else "is secure at all"
        )
        lines = [
            f"The dispatch of {self.case.name} {verdict} its {count(len(times), 'time')}, from "
            f"{first} to {last} ({self.case.timezone})."
        ]
        if left_out := self._dispatch.left_out:
            names = listed(left_out[:MOST_SAID]) + (" among them" * (len(left_out) > MOST_SAID))
            lines[0] += (
                f" That leaves out {count(len(left_out), 'area')} whose units it does not name: "
                f"{names}."
            )
        areas = failing["area"].value_counts().index
        lines += [
            self._failure(area, failing[failing["area"] == area]) for area in areas[:MOST_SAID]
        ]
        if len(areas) > MOST_SAID:
            lines.append(f"The table has {count(len(areas) - MOST_SAID, 'more area')} that fail.")
        return lines + self._beyond_the_replay()[:MOST_SAID]

    def at(self, time: int | str | datetime) -> Schedule:
        """Give one time of the dispatch as a schedule, with every default filled in.

        Parameters
        ----------
        time : int, str or datetime
            A time, on the case's clock unless it carries an offset, or its position from 0.

        Returns
        -------
        Schedule
            It has the tables `units`, `links`, `storage` and `fast_reserve` as a run does, and
            `replay` and `trace` take it in place of a run.

        Examples
        --------
        >>> schedule = assessment.at("2024-04-16 01:00")
        >>> schedule.wide("units", "output_mw").shape
        (1, 16)
        """
        position = position_of(self.case, self._dispatch.times, time, "dispatch has no time")
        return self._dispatch.part(slice(position, position + 1)).schedule()

    def _failure(self, area: str, rows: pd.DataFrame) -> str:
        broken, parts = exceeds(self.case, rows), []
        for metric in (metric for metric in METRICS if broken[metric].any()):
            worst, name = rows.loc[rows[metric].idxmax()], metric.partition("_hz")[0]
            what = lost(worst[f"{name}_kind"], worst[f"{name}_incident"])
            value = f"{worst[metric]:.3g} Hz{'/s' if name == 'rocof' else ''}"
            parts.append(
                f"the {WORDS[name]} at {broken[metric].sum():,} (at worst "
                f"{value if np.isfinite(worst[metric]) else 'without bound'}, on losing {what})"
            )
        for rule, (column, _, _) in RULES.items() if "broken_rules" in rows else ():
            if times := rows["broken_rules"].str.contains(column).sum():
                parts.append(f"the {WORDS[rule]} at {times:,}")
        most = rows.filter(regex="^(missing|mix)_").max(skipna=False)

        def means(prefix: str) -> list[str]:
            words = {"inertia_gws": "GWs of inertia", "fast_reserve_mw": "MW of fast reserve"}
            amounts = {text: most[f"{prefix}_{column}"] for column, text in words.items()}
            return [
                f"{rounded_up(amount)} {text}" for text, amount in amounts.items() if amount > 0
            ]

        remedy = " or ".join(means("missing")) or " together with ".join(means("mix"))
        remedy = f" {remedy} would make it secure throughout." if remedy else ""
        return f"Area {area} fails at {count(len(rows), 'time')}: {listed(parts)}.{remedy}"

    def _beyond_the_replay(self) -> list[str]:
        """The dimensioning incident may be larger than anything that can trip."""
        lines, incident_mw = [], self.case.areas["incident_mw"]
        for area, rows in self.table.groupby("area", sort=False):
            if not incident_mw[area]:
                lines.append(
                    f"Area {area} has no incident, so its limits and trips are not judged."
                )
            elif weak := (
                rows["secure"] & (rows["largest_loss_mw"] < incident_mw[area] * 0.999)
            ).sum():
                lines.append(
                    f"At {count(weak, 'time')}, area {area} survives every real trip, but could "
                    f"not bear its dimensioning incident of {incident_mw[area]:,.0f} MW."
                )
        return lines


def assess(
    case: Case | Any,
    dispatch: Source | Schedule | Any = None,
    *,
    flows: Source | None = None,
    on: Source | None = None,
    responds: Source | None = None,
    support: str = "none",
    ignore: Collection[str] = (),
    progress: bool = True,
) -> Assessment:
    """Judge a dispatch against the trip of every unit and the loss of every HVDC pole.

    It solves nothing, so the dispatch may come from any tool. :doc:`/assess` describes the forms
    that the tables may have, and what is assumed where they say nothing.

    Parameters
    ----------
    case : Case
        The machines and the limits. A solved PyPSA network or a run may stand here alone.
    dispatch : DataFrame, str, Path, Run or pypsa.Network, optional
        The outputs in MW at each time: a wide or long table, its CSV or Excel file, a run or its
        folder, or a solved network.
    flows : DataFrame, str or Path, optional
        The links' flows in MW, positive from `from_bus` to `to_bus`. A link that no table names
        carries nothing.
    on : DataFrame, str or Path, optional
        Which units are online. By default, those with output are.
    responds : DataFrame, str or Path, optional
        Which units and stores respond to frequency. By default, those online that offer reserve do.
    support : {"none", "bilateral"}, default "none"
        Whether the links support both their ends, where no table says.
    ignore : list of str, optional
        Names to leave out, such as wind or load. Any other that the case lacks is an error.
    progress : bool, default True
        Whether to show a progress bar and print what is assumed.

    Returns
    -------
    Assessment
        The verdict, with a table by time and area.

    Examples
    --------
    >>> import pandas as pd
    >>> outputs_mw = {"Holm 1": [38], "Holm 2": [12], "Holm 3": [12]}
    >>> dispatch = pd.DataFrame({"time": ["2024-04-16 01:00"], **outputs_mw})
    >>> table = spclib.assess(case, dispatch, progress=False).table
    >>> table[["rocof_hz_per_s", "rocof_incident", "secure"]].round(2)
       rocof_hz_per_s rocof_incident  secure
    0            1.28         Holm 1    True
    """
    if support not in ("none", "bilateral"):
        raise InputError(
            f"support must be none or bilateral, not {support!r}; for anything else, give the "
            "flows as a long table with the columns supports_from and supports_to"
        )
    if dispatch is None and not isinstance(case, Case):
        case, dispatch = None, case
    if (
        isinstance(dispatch, str | os.PathLike)
        and Path(dispatch, ABOUT_FILE).expanduser().is_file()
    ):
        dispatch = load_run(Path(dispatch).expanduser())
    ignored, hours = [ignore] if isinstance(ignore, str) else ignore, None
    if case is not None:
        check_case(case)
    if is_network(dispatch):
        case, given, hours = read_network(dispatch, case)
    elif isinstance(dispatch, Schedule):
        case = case or dispatch.case
        given = _of_schedule(dispatch, case)
    elif case is None or dispatch is None:
        raise InputError("assess needs a case and a dispatch, or else a solved PyPSA network")
    else:
        given = read_dispatch(dispatch, case, "dispatch", ignored)
    check_frequency_data(case)
    others = {"flows": flows, "on": on, "responds": responds}
    parts = [read_dispatch(s, case, name, ignored) for name, s in others.items() if s is not None]
    whole = completed(case, given | merged(parts), support, hours)
    for note in whole.notes if progress else ():
        if not note.startswith("At "):  # those were warnings
            say(f"{case.name}: {note}")
    return Assessment(case, whole, _judged(whole, progress))


def _of_schedule(schedule: Schedule, case: Case) -> Readings:
    """A run may be judged on another case, if that has all its equipment."""
    given = {}
    for table in (table for table in DECIDED if len(getattr(schedule.case, table))):
        for name in getattr(schedule.case, table).index.difference(getattr(case, table).index):
            raise InputError(f"the run has {shown(name)} among its {table}, and the case does not")
        for column in (MEANINGS["dispatch"][table], *FURTHER.get(table, ())):
            if column in getattr(schedule, table):
                given[table, column] = schedule.wide(table, column)
    if len(case.hubs) and "curtailed_mw" in getattr(schedule, "buses", ()):
        given["buses", "curtailed_mw"] = schedule.wide("buses", "curtailed_mw")
    return given


def _judged(dispatch: Dispatch, progress: bool) -> pd.DataFrame:
    case, times, tables = dispatch.case, len(dispatch.times), []
    step = max(VALUES_PER_PART // (len(case.units) + len(case.storage) + len(case.buses)), 1)
    is_large = int(np.count_nonzero(dispatch.read("units", "on"))) > EVERY_TRIP
    with tqdm(None, case.name, times, unit="time", disable=not progress) as bar:
        for first in range(0, times, step):
            part = dispatch.part(slice(first, first + step))
            points = OperatingPoints(Equipment(part.case), part.read, simulated=False)
            tables.append(_table(points, is_large))
            bar.update(len(part.times))
    table = pd.concat(tables)
    return table[~table["area"].isin([*dispatch.left_out, *case.hubs])].reset_index(drop=True)


def _table(points: OperatingPoints, is_large: bool) -> pd.DataFrame:
    equipment, incidents = points.equipment, points.contingencies()
    incidents, found = screened(points) if is_large else (incidents, simulated(points, incidents))
    lacking, base_mva = remedies(points, incidents, found), equipment.case.base_mva
    gws = base_mva / 2e3  # of one per-unit of inertia
    columns = {
        "kinetic_energy_gws": points.inertia * gws,
        "largest_loss_mw": bearable_loss(points) * base_mva,
        "missing_inertia_gws": lacking.inertia * gws,
        "missing_fast_reserve_mw": lacking.fast * base_mva,
        "mix_inertia_gws": lacking.rocof_inertia * gws,
        "mix_fast_reserve_mw": lacking.fast_with_inertia * base_mva,
    }
    table = worst_outcomes(equipment.case, outcome_table(points, incidents, found))
    if equipment.case.has_operating_rules:
        columns |= _with_rules_met(points, columns)
    return with_rules(points, table.assign(**{name: v.ravel() for name, v in columns.items()}))


def _with_rules_met(
    points: OperatingPoints, columns: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Inertia mends only the least inertia among the rules, and fast reserve none."""
    broken = {rule: mask for rule, (_, mask) in judged(points).items()}
    floor_gws = points.equipment.areas["min_inertia_gws"].to_numpy(float)
    lacking_gws = (floor_gws - columns["kinetic_energy_gws"]) * broken["inertia"]
    beyond = np.where(broken["nonsynchronous"] | broken["units"], np.nan, 0)
    return {
        "missing_inertia_gws": np.maximum(columns["missing_inertia_gws"], lacking_gws) + beyond,
        "mix_inertia_gws": np.maximum(columns["mix_inertia_gws"], lacking_gws) + beyond,
        "mix_fast_reserve_mw": columns["mix_fast_reserve_mw"] + beyond,
        "missing_fast_reserve_mw": np.where(
            broken["inertia"], np.nan, columns["missing_fast_reserve_mw"] + beyond
        ),
    }
