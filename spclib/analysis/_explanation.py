"""What `run.why` has found, and its sentences."""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from spclib._words import count, listed, without_mathematics
from spclib.dynamics.limits import TOLERANCE
from spclib.run._shortfall import WORDS
from spclib.run.model import Run

HOLDS_RESERVE = "reserve"
NEAR = 0.98  # a metric binds from this share of its limit on, as planes and tangents keep a margin
MOST_NAMES, MOST_AREAS = 5, 4
UNITS = {"rocof": " Hz/s", "inertia": " GWs", "nonsynchronous": "", "units": ""}


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """Why one hour of a run is as it is, as `Run.why` returns it. Printing it gives the sentences.

    The baseline is the hour's window solved with no limits, operating rules or reserve.

    Attributes
    ----------
    sentences : list of str
        The answer in words.
    table : DataFrame
        For each `area` and `limit`, the worst `incident`, its `value` and what is `allowed` (Hz or
        Hz/s), the `share` of the limit that is used, and whether it `binds`.
    units : DataFrame
        Indexed by unit, its state in the run and in the baseline. Where it is on
        `only_for_security`, `needed_for` names the limit, or says "reserve". If it names the
        RoCoF, `also_needed_for` names any other limit that would break without the unit.
    costs : DataFrame
        What the run spends beyond the baseline, in the rows "hour" and "window". Quote the
        window's `total_cost`, which has an `uncertainty`.

    Examples
    --------
    >>> explanation = run.why(0)
    >>> explanation.units.loc["Holm 2", ["only_for_security", "needed_for"]].to_dict()
    {'only_for_security': True, 'needed_for': 'rocof'}
    """

    sentences: list[str]
    table: pd.DataFrame
    units: pd.DataFrame
    costs: pd.DataFrame

    def __repr__(self) -> str:
        return "\n".join(self.sentences)

    def _repr_html_(self) -> str:
        table = self.table.to_html(index=False, border=0, float_format="{:.3f}".format)
        text = "".join(f"<p>{escape(sentence)}</p>" for sentence in self.sentences)
        return without_mathematics(text + table)


def sentences(
    run: Run, clock: pd.Timestamp, limits: pd.DataFrame, units: pd.DataFrame, costs: pd.DataFrame
) -> list[str]:
    """The tables of an `Explanation` in words."""
    when = f"At {clock:%Y-%m-%d %H:%M %Z}"
    if limits.empty:
        return [f"{when} no area has an incident, so no limit applies and security costs nothing."]
    first, *others = _limits(limits, ignored=run.scenario == "no_lim")
    lines = [f"{when}, {first[0].lower()}{first[1:]}", *others, *_units(units, limits)]
    return [*lines, _cost(costs, run.case.currency)]


def _limits(limits: pd.DataFrame, ignored: bool) -> Iterator[str]:
    limits = limits.sort_values("share", ascending=False, kind="stable")
    if ignored:
        yield "The run ignores the frequency limits, and only holds reserve."
    broken = limits["share"] > 1 + TOLERANCE
    for verb, rows in (("is broken", limits[broken]), ("binds", limits[limits["binds"] & ~broken])):
        for row in rows[: 2 * MOST_AREAS].itertuples():
            stepwise = ", which one unit fewer would exceed" if row.share < NEAR else ""
            yield f"The {WORDS[row.limit]} {verb} in area {row.area}: {_outcome(row)}{stepwise}."
    if not (broken | limits["binds"]).any():
        row = next(limits.itertuples())
        name = WORDS[row.limit]
        yield f"No limit binds. The nearest is the {name} of area {row.area}: {_outcome(row)}."


def _outcome(row: Any) -> str:
    value, allowed = (_with_unit(number, row.limit) for number in (row.value, row.allowed))
    cause = f"{row.incident} gives" if row.incident else "it has"
    return f"{cause} {value} against a limit of {allowed}"


def _with_unit(value: float, limit: str) -> str:
    return f"{value:.3g}{UNITS.get(limit, ' Hz')}" if np.isfinite(value) else "a fall without end"


def _units(units: pd.DataFrame, limits: pd.DataFrame) -> Iterator[str]:
    extra = units[units["only_for_security"]]
    needed = extra[extra["needed_for"] != ""]
    if needed.empty:
        yield "No unit runs only for security in this hour."
    reasons = ["needed_for", "area_at_risk", "also_needed_for"]
    for (limit, area, also), rows in needed.groupby(reasons, sort=False):
        verb, one = ("runs", "it") if len(rows) == 1 else ("run", "any one of them")
        start = f"{_names(rows)} {verb} only for security"
        if limit == HOLDS_RESERVE:
            yield f"{start}, to hold {rows['reserve_mw'].sum():,.0f} MW of reserve."
        else:
            best, worse = ("max", "less") if limit in ("inertia", "units") else ("min", "more")
            least = _with_unit(float(rows["value_without"].agg(best)), limit)
            least += f" or {worse}" if len(rows) > 1 else ""
            outcome = f"area {area} would break its {WORDS[limit]}, with {least}"
            outcome += f", and its {WORDS[also]} too" if also else ""
            yield f"{start}: without {one}, {outcome}."
    if len(rest := extra[extra["needed_for"] == ""]):
        yield (
            f"{_names(rest)} would be off without the limits too, but none needs "
            f"{'it' if len(rest) == 1 else 'any one of them'} in this hour. Another hour, a "
            "minimum time or the solver's gap can keep a unit on."
        )
    lowered_mw = units["baseline_output_mw"] - units["output_mw"]
    lost = limits.loc[limits["binds"], "incident"].str.removeprefix("the loss of ")
    for unit in units.index[units.index.isin(lost) & (lowered_mw >= 1)]:
        yield f"{unit} gives {lowered_mw[unit]:,.0f} MW less than it would without the limits."


def _names(units: pd.DataFrame) -> str:
    names = [
        f"{'more of ' if row.baseline_on > 1e-6 else ''}{row.Index} ({row.output_mw:,.0f} MW)"
        for row in units[:MOST_NAMES].itertuples()
    ]
    more = [count(len(units) - MOST_NAMES, "other unit")] if len(units) > MOST_NAMES else []
    return listed(names + more).replace("more of", "More of", names[0].startswith("more of"))


def _cost(costs: pd.DataFrame, currency: str) -> str:
    hour, window = costs.loc["hour"], costs.loc["window"]
    words = {"energy_cost": "energy and starts", "reserve_cost": "reserve"}
    words["penalty_cost"] = "lost load and curtailment"
    parts = [f"{hour[c]:,.0f} {currency} for {name}" for c, name in words.items() if round(hour[c])]
    text = f"Security costs {hour['total_cost']:z,.0f} {currency} in this hour"
    text += f" ({listed(parts)})" if parts else ""
    if window["hours"] > 1:
        text += (
            f", and {window['total_cost']:z,.0f} {currency} in the {window['hours']:.0f} hours "
            "that were solved together with it"
        )
    return (
        f"{text}. That is against a schedule with neither limits nor reserve, and the solver's "
        f"gaps leave {window['uncertainty']:,.0f} {currency} open."
    )
