"""Sentences that state results, computed so that they hold for whichever runs they are given."""

from collections.abc import Iterable

import pandas as pd
from IPython.display import Markdown

from spclib import market
from spclib.case.model import Case
from spclib.options import Options
from spclib.plots.frequency import hours_beyond, worst_share
from spclib.plots.reserve import support_mw, wind_correlation
from spclib.plots.style import LABELS, caveats, origin_labels
from spclib.plots.text import markdown_text
from spclib.report import costs
from spclib.report.studies import Study, case_of, day_count

# The settings that change the problem, which a reader must know of.
MODEL_SETTINGS = ("security", "planes", "formulation", "procurement", "window_h", "schemes")


def say(lines: Iterable[str], *sources: Study | Case) -> Markdown:
    """`lines` as a list of plain text, followed by the caveats of what is behind them."""
    notes = origin_labels(case.origin for case in sources if isinstance(case, Case))
    notes += caveats(run for s in sources if not isinstance(s, Case) for run in s.values())
    items = "\n".join(f"- {markdown_text(line)}" for line in lines)
    return Markdown("\n\n".join([items, *(f"*{markdown_text(note)}*" for note in notes)]))


def count(number: float, noun: str) -> str:
    """A number with its noun, plural unless it is one."""
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def title(scenario: str) -> str:
    """A scenario's name at the start of a sentence."""
    return LABELS[scenario][0].upper() + LABELS[scenario][1:]


def change(saving_pct: float, gap_pct: float, what: str) -> str:
    """A saving in words, never without its gap, and not called an effect if it is inside it."""
    if pd.isna(saving_pct):
        return f"has no {what} to save on"
    if abs(saving_pct) <= gap_pct:
        return (
            f"changes the {what} by {-saving_pct + 0.0:+.2f} %, which is within the solver's gap "
            f"({gap_pct:.2f} %) and so no proven effect"
        )
    verb = "lowers" if saving_pct > 0 else "raises"
    return f"{verb} the {what} by {abs(saving_pct):.2f} % (gap {gap_pct:.2f} %)"


def _extent(case: Case) -> str:
    start = case.times[0].tz_convert(case.timezone)
    return (
        f"Case {case.name}: {count(len(case.areas), 'area')}, {count(len(case.units), 'unit')} "
        f"and {count(len(case.links), 'HVDC link')}, for {count(day_count(case), 'day')} from "
        f"{start:%Y-%m-%d}"
    )


def cases(*shown: Case) -> Markdown:
    """The size of each case, and its hours."""
    return say((f"{_extent(case)}." for case in shown), *shown)


def scope(*studies: Study) -> Markdown:
    """Which case and hours each study covers, and how it was solved."""
    lines = []
    for runs in studies:
        settings = next(iter(runs.values())).settings
        changed = "".join(
            f", with {name} = {settings[name]}"
            for name in MODEL_SETTINGS
            if settings.get(name) and settings[name] != Options.model_fields[name].default
        )
        gap = f"{100 * settings['gap']:g} %"
        lines.append(f"{_extent(case_of(runs))}, solved to a target gap of {gap}{changed}.")
    return say(lines, *studies)


def limits(runs: Study) -> Markdown:
    """How many hours of each scenario break a limit in the paper's check."""
    lines = []
    for scenario, run in runs.items():
        beyond, hours = hours_beyond(run.case, run.areas), len(run.case.times)
        rocof, nadir, steady = (
            100 * worst_share(run.case, run.areas, metric).max()
            for metric in ("rocof_hz_per_s", "nadir_hz", "steady_state_hz")
        )
        outcome = f"a limit is broken in {beyond} of" if beyond else "every limit is kept in all"
        lines.append(
            f"{title(scenario)}: {outcome} {hours} hours. At worst, RoCoF is at {rocof:.1f} % of "
            f"its limit, the nadir at {nadir:.1f} % and the steady state at {steady:.1f} %."
        )
    return say(lines, runs)


def savings(runs: Study) -> Markdown:
    """What the limits cost, and what each sharing scheme saves."""
    reference, (unit, size) = runs["no_spc"], costs.money_unit(runs)
    lines = [
        f"No SPC costs {reference.total_cost / size:,.2f} {unit}, of which reserve is "
        f"{costs.reserve_cost(reference) / size:,.2f} {unit}."
    ]
    for scheme, row in costs.savings(runs).iterrows():
        total, reserve = (
            change(row[f"{cost}_saving_pct"], row[f"{cost}_gap_pct"], f"{cost} cost")
            for cost in ("total", "reserve")
        )
        lines.append(f"{title(str(scheme))} sharing {total}. It {reserve}.")
    if "no_lim" in runs:
        saved = costs.percent(
            reference.total_cost - runs["no_lim"].total_cost, reference.total_cost
        )
        gap = costs.percent(costs.gap_eur(reference, runs["no_lim"]), reference.total_cost)
        lines.append(f"Ignoring the frequency limits {change(saved, gap, 'total cost')}.")
    return say(lines, runs)


def support(runs: Study) -> Markdown:
    """How often each area is supported, and the reserve that its units still hold."""
    lines = []
    for scenario, run in runs.items():
        hours, held_mw = (support_mw(run) > 1e-6).sum(), market.daily_reserve_mw(run).mean()
        parts = [
            f"area {area} for {count(hours[area], 'hour')} ({held_mw[area]:,.0f} MW)"
            for area in run.case.areas.index
        ]
        lines.append(f"{title(scenario)} control supports {', '.join(parts)}.")
    return say([*lines, "In brackets: the mean reserve left on the area's own units."], runs)


def wind(runs: Study) -> Markdown:
    """Whether windy days are the supported ones."""
    lines = []
    for scenario, run in runs.items():
        parts = [
            f"undefined in area {area}" if pd.isna(r) else f"{r:+.2f} in area {area}"
            for area, r in wind_correlation(run).items()
        ]
        lines.append(
            f"{title(scenario)}: over {count(day_count(run.case), 'day')}, the correlation of "
            f"daily wind and support is {', '.join(parts)}."
        )
    return say(lines, runs)


def tightenings(runs: Study) -> Markdown:
    """How often the planes let an unsafe hour through, so that a window was solved again."""
    lines = []
    for scenario, run in runs.items():
        again = sum(window["tightenings"] > 0 for window in run.windows)
        worst_hz = max(window["first_nadir_hz"] for window in run.windows)
        lines.append(
            f"{title(scenario)}, {run.settings['planes']} planes: {again} of "
            f"{count(len(run.windows), 'window')} had to be tightened; the worst nadir of a first "
            f"attempt was {worst_hz:.3f} Hz."
        )
    return say(lines, runs)


def nadirs(table: pd.DataFrame, hit: str, runs: Study) -> Markdown:
    """How far the closed forms of `report.nadirs.both_ways` are from the simulation."""
    lines = []
    for scenario in table.columns:
        closed, simulated = (table[scenario][method] for method in ("closed form", "simulation"))
        margin = (closed - simulated).round(4)
        parts = [
            f"in area {area} the closed form "
            + (
                f"is {abs(margin[area]):.4f} Hz {'above' if margin[area] > 0 else 'below'}"
                if margin[area]
                else "equals"
            )
            + " the simulation"
            for area in closed.index[(closed > 1e-9) | (closed.index == hit)]
        ]
        alone = "" if len(parts) > 1 else f"no link supports area {hit} in this hour, and "
        lines.append(f"{title(scenario)}: {alone}{'; '.join(parts)}.")
    return say(lines, runs)


def pole_loss(table: pd.DataFrame, runs: Study) -> Markdown:
    """The outcome in `report.nadirs.pole_loss` against the tightest nadir limit."""
    limit_hz = case_of(runs).areas["max_nadir_hz"].min()
    lines = [
        f"{title(str(scenario))}: {row['lost_mw']:.0f} MW are lost and the largest deviation is "
        f"{row['worst_hz']:.3f} Hz, {'within' if row['worst_hz'] <= limit_hz else 'beyond'} the "
        f"limit of {limit_hz:g} Hz."
        for scenario, row in table.iterrows()
    ]
    return say(lines, runs)


def planes(table: pd.DataFrame, *cases: Case) -> Markdown:
    """For each kind of plane in `report.planes.quality`, what it lets in and what it gives away."""
    lines = []
    for (name, kind), rows in table.groupby(["case", "kind"], sort=False):
        least, most = (f"{value:.1f}" for value in rows["safe lost (%)"].agg(["min", "max"]))
        lost = least if least == most else f"{least} to {most}"
        lines.append(
            f"The {kind} planes of {name} admit {rows['unsafe admitted'].sum():,} unsafe points "
            f"among {rows['points'].sum():,}, with a worst nadir of "
            f"{rows['worst admitted (Hz)'].max():.3f} Hz, and lose {lost} % of the safe ones."
        )
    return say(lines, *cases)


def replay(table: pd.DataFrame, *studies: Study) -> Markdown:
    """How many hours of each study in `report.security.failures` fail, and on which limit."""
    lines = []
    for name, rows in table.groupby("study", sort=False):
        sums = rows.sum(numeric_only=True)
        lines.append(
            f"{name}: of {count(sums['hours'], 'hour')} in {count(len(rows), 'scenario')}, "
            f"""{sums["fail the paper's check"]:,.0f} fail the paper's check and """
            f"{sums['fail the replay']:,.0f} fail the replay ({sums['on RoCoF']:,.0f} on RoCoF, "
            f"{sums['on nadir']:,.0f} on the nadir, {sums['on steady state']:,.0f} on the steady "
            "state)."
        )
    return say(lines, *studies)


def price(table: pd.DataFrame, name: str, *studies: Study) -> Markdown:
    """The rows of `report.security.price` in words."""
    lines = []
    for _, row in table.iterrows():
        where = f"{row['study']}, " if "study" in row else ""
        line = (
            f"{where}{row['scenario']}, {count(row['days'], 'day')}: going from paper-style to "
            f"{name} {change(-row['change (%)'], row['gap (%)'], 'total cost')}."
        )
        saved = row[f"SPC saves, {name} (%)"]
        if pd.notna(saved):
            line += (
                f" Sharing then {change(saved, row['gap (%)'], 'total cost')}; before, it saved "
                f"{row['SPC saves, paper-style (%)']:.2f} %."
            )
        lines.append(line[0].upper() + line[1:])
    return say(lines, *studies)


def causes(table: pd.DataFrame, *studies: Study) -> Markdown:
    """What each step of `report.security.causes` adds."""
    lines = []
    for scenario, broken in table.iterrows():
        added = broken.diff().fillna(broken)
        steps = ", ".join(f'{number:+,.0f} at "{step}"' for step, number in added.items() if number)
        total = f"{title(str(scenario))}: {count(broken.iloc[-1], 'broken limit')}"
        lines.append(f"{total} ({steps})." if steps else f"{total}.")
    return say(lines, *studies)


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
    return say(lines or ["No load is shed, so no price is set by the cost of lost load."], runs)
