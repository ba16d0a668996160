"""A run as Jupyter shows it: what it cost, whether to trust it, and a row for each area."""

from html import escape
from typing import Any

import pandas as pd

from spclib._words import without_mathematics
from spclib.case.schedule import Schedule
from spclib.dynamics.limits import exceeds
from spclib.run._shortfall import shortfall_mark, shortfall_sentences, shortfall_table

MOST_ROWS = 12


def largest_gap(windows: list[dict[str, Any]], currency: str = "€") -> str:
    """In per cent; in money if a window's cost is too near zero for that."""
    share = max(window["gap"] for window in windows)
    if share <= 1:
        return f"{100 * share:.2f} %"
    return f"{max(window['cost'] - window['bound'] for window in windows):,.0f} {currency}"


def summary_html(
    run: Schedule, scenario: str, cost: float, windows: list[dict[str, Any]], metrics: pd.DataFrame
) -> str:
    """`metrics` is the run's table of areas."""
    case = run.case
    first, last = case.times[[0, -1]].tz_convert(case.timezone).strftime("%Y-%m-%d %H:%M")
    lines = [f"{len(case.times):,} h, from {first} to {last} ({case.timezone})."]
    if kind := {"synthetic": "synthetic", "reconstruction": "a reconstruction"}.get(case.origin):
        lines.append(f"The data are {kind}.")
    if windows:
        late = sum(window["status"] != "optimal" for window in windows)
        stopped = f"; windows stopped above the target: {late} of {len(windows)}" if late else ""
        lines.append(f"The largest gap is {largest_gap(windows, case.currency)}{stopped}.")

    short = shortfall_table(case, windows)
    lines += shortfall_sentences(short, case.timezone)
    mark = f" ({shortfall_mark(short)})" if len(short) else ""

    def by_area(table: pd.DataFrame) -> pd.Series:
        return table.sum().groupby(case.buses["area"]).sum()

    areas = metrics["area"]
    columns = {
        "load (MWh)": by_area(case.profile("load_mw")),
        "shed (MWh)": by_area(run.wide("buses", "shed_mw")),
        "curtailed (MWh)": by_area(run.wide("buses", "curtailed_mw")),
        "worst nadir (Hz)": metrics["nadir_hz"].groupby(areas).max(),
        "nadir limit (Hz)": case.ac_areas.query("incident_mw > 0")["max_nadir_hz"],
        "hours beyond a limit": exceeds(case, metrics).any(axis=1).groupby(areas).sum(),
    }
    table = pd.DataFrame(columns).reindex(case.areas.index).rename_axis(index=None, columns="area")
    digits = zip(table, (0, 1, 1, 3, 3, 0), strict=True)
    forms = {name: f"{{:z,.{count}f}}".format for name, count in digits}
    return without_mathematics(
        f"<p><b>{escape(case.name)}, {escape(scenario)}: {cost:z,.0f} "
        f"{escape(case.currency)}{mark}</b><br>"
        f"{escape(' '.join(lines))}</p>"
        f"{table.to_html(formatters=forms, na_rep='–', max_rows=MOST_ROWS, border=0)}"
        "<p>See <code>.statistics()</code> and <code>.plot</code>.</p>"
    )
