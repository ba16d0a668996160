"""Sentences that state results, computed so that they hold for whichever runs they are given."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from IPython.display import Markdown

from spclib import market
from spclib._words import count
from spclib.analysis import costs
from spclib.analysis.hourly import hours_beyond, support_mw, worst_share
from spclib.analysis.labels import LABELS, METRICS, caveats, label, origin_labels
from spclib.analysis.studies import SHARING, Study, case_of, day_count, only
from spclib.analysis.text import markdown_text
from spclib.case._hubs import stated_incidents_mw
from spclib.case.model import Case
from spclib.options import Options
from spclib.run._shortfall import shortfall_mark, shortfall_sentences
from spclib.run.model import Run
from spclib.run.shedding import inherited_note

# The settings that change the problem, which a reader must know of.
MODEL_SETTINGS = (
    "security",
    "planes",
    "formulation",
    "procurement",
    "window_h",
    "schemes",
    "lookahead_h",
)
MOST_SAID = 8  # of a list that has a line for each area


def say(lines: Iterable[str], *sources: Study | Case) -> Markdown:
    """`lines` as a list of plain text, followed by the caveats of what is behind them."""
    notes = origin_labels(case.origin for case in sources if isinstance(case, Case))
    notes += caveats(run for s in sources if not isinstance(s, Case) for run in s.values())
    items = "\n".join(f"- {markdown_text(line)}" for line in lines)
    return Markdown("\n\n".join([items, *(f"*{markdown_text(note)}*" for note in notes)]))


def title(scenario: str) -> str:
    """A scenario's name at the start of a sentence."""
    return LABELS[scenario][0].upper() + LABELS[scenario][1:]


def _moved(saving: float, gap: float, doubt: float, what: str, form: str) -> str:
    """`doubt` is the part of the gap that could undo the difference."""
    size, noise = form.format(abs(saving)), form.format(gap)
    if size == form.format(0):
        return f"leaves the {what} unchanged (gap {noise})"
    if abs(saving) <= doubt:
        return (
            f"changes the {what} by {'-' if saving > 0 else '+'}{size}, which is within the "
            f"solver's gap ({noise}) and so no proven effect"
        )
    side = ", which can only add to that" if abs(saving) <= gap else ""
    return f"{'lowers' if saving > 0 else 'raises'} the {what} by {size} (gap {noise}{side})"


def difference(before: Run, after: Run, cost: str = "total") -> str:
    """What going from one run to another does to the "total" or the "reserve" cost.

    Only these two runs' gaps count. It is in euros where a percentage would mislead, and says so
    if either run falls short of a limit.
    """
    short = [
        f"{label(r)}: {shortfall_mark(r.shortfall)}" for r in (before, after) if len(r.shortfall)
    ]
    return _difference(before, after, cost) + (f" [{'; '.join(short)}]" if short else "")


def _difference(before: Run, after: Run, cost: str) -> str:
    old, new = (r.total_cost if cost == "total" else costs.reserve_cost(r) for r in (before, after))
    gap = costs.gap_eur(before, after)
    # A better schedule for the cheaper run would only widen a difference in total cost.
    doubt = costs.gap_eur(before if old > new else after) if cost == "total" else gap
    amounts = old - new, gap, doubt
    saving_pct, gap_pct, doubt_pct = (costs.change_pct(amount, old) for amount in amounts)
    if abs(saving_pct) >= 0.005 and pd.notna(gap_pct):
        return _moved(saving_pct, gap_pct, doubt_pct, f"{cost} cost", "{:.2f} %")
    currency = before.case.currency.replace("{", "{{").replace("}", "}}")
    return _moved(*amounts, f"{cost} cost", "{:,.0f} " + currency)


def _extent(case: Case) -> str:
    start, hours = case.times[0].tz_convert(case.timezone), len(case.times)
    whole_days = abs(hours - 24 * day_count(case)) <= 1  # the clocks may change
    length = count(day_count(case), "day") if whole_days else count(hours, "hour")
    links = count(len(case.links), "HVDC link") if len(case.links) else "no HVDC link"
    areas = count(len(case.ac_areas), "area")
    if len(case.hubs):
        areas += f", {count(len(case.hubs), 'DC hub')}"
    plant = count(len(case.units), "unit")
    if len(case.storage):
        plant += f", {count(len(case.storage), 'store')}"
    return f"Case {case.name}: {areas}, {plant} and {links}, for {length} from {start:%Y-%m-%d}"


def coverage(runs: Study) -> str:
    """Which case and hours a study covers, and how it was solved."""
    settings = next(iter(runs.values())).settings
    changed = "".join(
        f", with {name} = {settings[name]}"
        for name in MODEL_SETTINGS
        if settings.get(name) and settings[name] != Options.model_fields[name].default
    )
    gap = f"{100 * settings['gap']:g} %"
    method = " and ".join(sorted({run.method for run in runs.values()}))
    return f"{_extent(case_of(runs))}, solved by {method} to a target gap of {gap}{changed}."


def scope(*studies: Study) -> Markdown:
    """The `coverage` of each study."""
    return say(map(coverage, studies), *studies)


def limits(runs: Study) -> Markdown:
    """How many hours of each scenario break a limit in the paper's check."""
    if not case_of(runs).ac_areas["incident_mw"].any():
        return say(["No area has an incident, so no frequency limit applies."], runs)
    lines = []
    for scenario, run in runs.items():
        beyond, hours = hours_beyond(run.case, run.areas), count(len(run.case.times), "hour")
        shares = (worst_share(run.case, run.areas, metric).max() for metric in METRICS)
        rocof, nadir, steady = (
            f"at {100 * share:,.1f} %" if np.isfinite(share) else "unbounded" for share in shares
        )
        outcome = f"a limit is broken in {beyond} of" if beyond else "every limit is kept for"
        lines.append(
            f"{title(scenario)}: {outcome} {hours}. At worst, against its limit, RoCoF is {rocof}, "
            f"the nadir {nadir} and the steady state {steady}."
        )
    return say(lines, runs)


def savings(runs: Study) -> Markdown:
    """What the limits cost, and what each sharing scheme saves."""
    reference, (unit, size) = runs["no_spc"], costs.money_unit(runs)
    lines = [
        f"No SPC costs {reference.total_cost / size:z,.2f} {unit}, of which reserve is "
        f"{costs.reserve_cost(reference) / size:,.2f} {unit}."
    ]
    if reference.case.links.empty:
        lines.append("The case has no HVDC link, so no reserve can be shared.")
    else:
        for scheme, run in only(runs, SHARING).items():
            total, reserve = (difference(reference, run, cost) for cost in ("total", "reserve"))
            lines.append(f"{title(scheme)} sharing {total}. It {reserve}.")
    if "no_lim" in runs:
        lines.append(f"Ignoring the frequency limits {difference(reference, runs['no_lim'])}.")
        lines[-1] += f" {baseline(runs['no_lim'])}"
    return say(lines, runs)


def baseline(run: Run) -> str:
    """What a "no_lim" run still has to do, and which runs it is therefore a relaxation of."""
    if run.is_simulated:
        return (
            "That baseline holds only the reserve that the steady-state limit needs at any "
            "inertia, so every secure schedule meets its rules too."
        )
    return (
        "That baseline still holds each area's incident as reserve on its own units, so a "
        "schedule that shares reserve may undercut it."
    )


def support(runs: Study) -> Markdown:
    """How often each area is supported, and the reserve that its units still hold."""
    lines, key = [], []
    for scenario, run in runs.items():
        hours = (support_mw(run) > 1e-6).sum()
        held_mw = run.wide("units", "reserve_mw").mean().groupby(run.case.fleet["area"]).sum()
        parts = [
            f"area {area} for {count(hours[area], 'hour')} "
            f"({held_mw.get(area, 0):,.0f} MW left on its units)"
            for area in hours.index[hours > 0]
        ]
        if parts:
            key = ["The brackets give the mean reserve over all hours."]
        lines.append(f"{title(scenario)} control supports {', '.join(parts) or 'no area'}.")
    return say(lines + key, runs)


def shedding(*studies: Study) -> list[str]:
    """How much load is shed and when; runs that shed alike share a sentence."""
    alike: dict[str, list[str]] = {}
    for run in (run for runs in studies for run in runs.values()):
        shed_mw = run.wide("buses", "shed_mw").sum(axis=1)
        short = shed_mw.index[shed_mw > market.AT_LIMIT_MW].tz_convert(run.case.timezone)
        if len(short):
            sentence = (
                f"{shed_mw.sum():,.1f} MWh of load are shed in {count(len(short), 'hour')}, "
                f"from {short[0]:%Y-%m-%d %H:%M %Z}. {inherited_note(run)}"
            ).strip()
            alike.setdefault(sentence, []).append(label(run))
    lines = [f"With {', '.join(names)}: {sentence}" for sentence, names in alike.items()]
    return lines or ["No load is shed."]


def marked(run: Run) -> str:
    """A run's label for a table of costs, with the hours in which it falls short of a limit."""
    return f"{label(run)} ({shortfall_mark(run.shortfall)})" if len(run.shortfall) else label(run)


def shortfalls(*studies: Study) -> list[str]:
    """What the runs lack to be secure; runs that lack the same share a sentence."""
    alike: dict[str, list[str]] = {}
    for run in (run for runs in studies for run in runs.values()):
        for sentence in shortfall_sentences(run.shortfall, run.case.timezone):
            alike.setdefault(sentence, []).append(label(run))
    lines = [f"With {', '.join(names)}: {sentence}" for sentence, names in alike.items()]
    return _first(lines, "run.shortfall has them all")


def assumptions(case: Case) -> Markdown:
    """What the answer rests on: the choices of a conversion, or else each area's limits."""
    notes = case.notes.groupby("kind")["text"].agg(list)
    lines = [f"{text[0].upper()}{text[1:]}." for text in notes.get("choice", [])]
    heading = "The answer rests on these choices, made when the case was converted:"
    if not lines:
        heading = "The answer rests on these limits:"
        lines = [
            f"Area {area.Index} must survive the loss of {area.incident_mw:,.0f} MW within "
            f"{area.max_rocof_hz_per_s:g} Hz/s, {area.max_nadir_hz:g} Hz at the nadir and "
            f"{area.max_steady_state_hz:g} Hz in steady state."
            for area in case.ac_areas.query("incident_mw > 0").itertuples()
        ]
        lines += [
            f"Hub {hub} can lose up to {mw:,.0f} MW of infeed, which its terminals take up."
            for hub, mw in stated_incidents_mw(case)[case.hubs].items()
            if mw
        ]
    lines = _first(lines, "the last section has them all")
    if dropped := [text.partition(" ('")[0] for text in notes.get("dropped", [])]:
        lines.append(f"The conversion left out: {'; '.join(dropped)}.")
    return Markdown(f"**{heading}**\n\n{say(lines).data}" if lines else "")


def _first(lines: list[str], where: str) -> list[str]:
    if len(lines) <= MOST_SAID:
        return lines
    return [*lines[:MOST_SAID], f"There are {len(lines) - MOST_SAID} more; {where}."]


def scarcity(runs: Study) -> Markdown:
    """The hours in which load is shed, and what their prices add to the load's payments."""
    lines = []
    for scenario, run in runs.items():
        shed_mw = run.wide("buses", "shed_mw")
        short = shed_mw.sum(axis=1) > market.AT_LIMIT_MW
        if short.any():
            paid = (run.wide("buses", "price") * (run.case.profile("load_mw") - shed_mw)).sum(
                axis=1
            )
            lines.append(
                f"{title(scenario)}: {shed_mw.sum().sum():,.1f} MWh of load are shed, in "
                f"{count(short.sum(), 'hour')}. The price there is the cost of lost load, which "
                f"makes {costs.percent(paid[short].sum(), paid.sum()):.0f} % of all load payments."
            )
        elif hours := int(market.lost_load_hours(run).sum()):
            lines.append(
                f"{title(scenario)}: no load is shed, but in {count(hours, 'hour')} the running "
                "units have nothing to spare at some bus, whose price is the cost of lost load."
            )
    return say(lines or ["No load is shed, so no price is set by the cost of lost load."], runs)
