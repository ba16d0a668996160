"""Several runs side by side, each against the first."""

from collections.abc import Collection, Iterable, Mapping
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spclib import market
from spclib._words import listed, shown, without_mathematics
from spclib.analysis.costs import change_pct, gap_eur, money_unit
from spclib.analysis.hourly import hours_beyond
from spclib.analysis.labels import LABELS, MIXED_METHODS, caveats, label
from spclib.errors import InputError, warn
from spclib.run.model import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MONEY = {
    "total_cost": "total",
    "change": "change",
    "uncertainty": "± gaps",
    "energy_cost": "energy and starts",
    "reserve_cost": "reserve",
    "penalty_cost": "lost load and curtailment",
}
QUANTITIES = {  # with the decimals that are shown
    "curtailed_mwh": ("curtailed (MWh)", 0),
    "reserve_mw": ("reserve (MW)", 0),
    "least_inertia_gws": ("least inertia (GWs)", 2),
    "worst_nadir_hz": ("worst nadir (Hz)", 3),
    "hours_beyond_limits": ("hours beyond a limit", 0),
}
MAY_DIFFER = ("hours", "method", "security")


class Comparison(pd.DataFrame):
    """The table that `compare` returns. It is a data frame with a row for each run.

    Its columns are these, with all money in the case's currency:

    - `total_cost`, and its parts `energy_cost`, `reserve_cost` and `penalty_cost`.
    - `change` and `change_pct`: that cost less the first run's.
    - `gap`: the most by which the cost may exceed the best possible.
    - `uncertainty`: the larger gap of the two runs. A smaller change may be noise.
    - `curtailed_mwh`, `shed_mwh`, and the mean `reserve_mw`.
    - `least_inertia_gws`, `worst_nadir_hz`, `hours_beyond_limits` and `hours_with_shortfall`.
    - `hours`, `method` and `security`: what was solved, and how.

    Attributes
    ----------
    notes : list of str
        What a reader must be told, such as that the runs differ in their hours.
    money : tuple of (str, float)
        The unit in which `rounded` shows money, and its size in the case's currency.

    Examples
    --------
    >>> table = spclib.compare({"today": run})
    >>> table.loc["today", ["change", "hours", "method"]].to_dict()
    {'change': 0.0, 'hours': 3, 'method': 'planes'}
    """

    _metadata = ["notes", "money"]  # noqa: RUF012 (pandas declares it so)
    notes: list[str]
    money: tuple[str, float]

    def rounded(self) -> pd.DataFrame:
        """Give the table as it is shown: rounded, with units in its headers.

        Returns
        -------
        DataFrame
            A row for each run, named in the column `run`, with the costs and the main quantities.

        Examples
        --------
        >>> list(spclib.compare({"today": run}).rounded().columns[:4])
        ['run', 'total (k€)', 'change (k€)', '± gaps (k€)']
        """
        (unit, size), table = self.money, pd.DataFrame(self)
        digits, shown = 3 if size > 1e3 else 1, {"run": [LABELS.get(n, str(n)) for n in self.index]}
        for column, name in MONEY.items():
            values = table[column] / size
            if column == "uncertainty":  # never smaller than it is
                values = np.ceil(values.round(digits + 3) * 10**digits) / 10**digits
            if column != "penalty_cost" or values.round(digits).any():
                shown[f"{name} ({unit})"] = values.round(digits).to_numpy() + 0.0
            if column == "uncertainty":
                shown["change (%)"] = table["change_pct"].round(2).to_numpy() + 0.0
        for column, (name, decimals) in QUANTITIES.items():
            if table[column].count():
                shown[name] = table[column].round(decimals).to_numpy()
        return pd.DataFrame(shown)

    def plot(self, ax: "Axes | None" = None) -> "Figure":  # type: ignore[override]
        """Draw each change of cost with its uncertainty, and beside it what else differs.

        Parameters
        ----------
        ax : Axes, optional
            Axes of your own, on which only the changes of cost are drawn.

        Returns
        -------
        Figure
            A new figure, or that of `ax`.

        Examples
        --------
        >>> figure = spclib.compare({"today": run, "again": run}).plot()
        >>> figure.axes[0].get_xlabel()
        'k€'
        """
        from spclib.plots._comparison import draw  # here, so that comparing needs no matplotlib

        return draw(self, ax)

    def _repr_html_(self) -> str:
        table = self.rounded().to_html(
            index=False, na_rep="–", border=0, float_format="{:,.10g}".format
        )
        notes = "".join(f"<p><i>{escape(note)}</i></p>" for note in self.notes)
        return without_mathematics(table + notes)


def compare(runs: Mapping[Any, Run] | Iterable[Run], *, across: Collection[str] = ()) -> Comparison:
    """Set runs side by side, each against the first.

    Parameters
    ----------
    runs : dict of Run, or list of Run
        The runs by name. Those of a list are named after their scenarios, which must differ.
    across : list of str, optional
        Which of "hours", "method" and "security" are meant to differ. A difference in any other of
        these gives a warning, since it changes the cost too.

    Returns
    -------
    Comparison
        A data frame indexed by `run`, with each `total_cost`, its `change` and the `uncertainty`
        of that change. `Comparison` lists the other columns.

    Examples
    --------
    >>> unlimited = spclib.solve(case, "no_lim", solver="highs", progress=False)
    >>> table = spclib.compare({"secure": run, "unlimited": unlimited})
    >>> table["hours_beyond_limits"].to_dict()
    {'secure': 0, 'unlimited': 3}
    """
    named = _named(runs)
    across = [across] if isinstance(across, str) else across
    for word in sorted(set(across) - set(MAY_DIFFER)):
        raise InputError(f"across may name {listed(MAY_DIFFER)}, but not {shown(word)}")
    first = next(iter(named.values()))
    if len(currencies := sorted({run.case.currency for run in named.values()})) > 1:
        raise InputError(f"the runs' costs are in {listed(currencies)}, and cannot be compared")
    table = Comparison([_row(run, first) for run in named.values()])
    table.index = pd.Index(list(named), name="run", tupleize_cols=False)
    differences = [_difference(named, what) for what in MAY_DIFFER if what not in across]
    for text in filter(None, differences):
        warn(text)
    notes = [note for note in caveats(named.values()) if note != MIXED_METHODS]
    table.notes, table.money = [*filter(None, differences), *notes], money_unit(named)
    return table


def _named(runs: Mapping[Any, Run] | Iterable[Run]) -> dict[Any, Run]:
    given = (
        list(runs.values() if isinstance(runs, Mapping) else runs)
        if isinstance(runs, Iterable)
        else []
    )
    if not given or not all(isinstance(run, Run) for run in given):
        raise InputError("compare needs runs by name, as in {'base': run, 'battery': other}")
    if isinstance(runs, Mapping):
        return dict(runs)
    if len(named := {label(run): run for run in given}) < len(given):
        raise InputError("some of the runs share a scenario, so give each a name in a dict")
    return named


def _row(run: Run, first: Run) -> dict[str, Any]:
    case, change = run.case, run.total_cost - first.total_cost
    costs = market.hourly_costs(run)[["energy_cost", "reserve_cost", "penalty_cost"]].sum()
    held_mw = run.units["reserve_mw"].sum() + run.storage["reserve_mw"].sum()
    areas = run.areas
    if (judged := areas["area"].map(case.areas["incident_mw"]) > 0).any():
        areas = areas[judged]
    return {
        "total_cost": run.total_cost,
        "change": change,
        "uncertainty": 0.0 if run is first else gap_eur(first, run),
        "change_pct": change_pct(change, first.total_cost),
        "gap": gap_eur(run),
        **costs,
        "curtailed_mwh": run.buses["curtailed_mw"].sum(),
        "shed_mwh": run.buses["shed_mw"].sum(),
        "reserve_mw": float(held_mw + run.fast_reserve["held_mw"].sum()) / len(case.times),
        "least_inertia_gws": areas["inertia_pu"].min() * case.base_mva / 2e3,
        "worst_nadir_hz": areas["nadir_hz"].max() if judged.any() else np.nan,
        "hours_beyond_limits": hours_beyond(case, run.areas),
        "hours_with_shortfall": run.shortfall["time"].nunique(),
        "hours": len(case.times),
        "method": run.method,
        "security": run.settings.get("security", "paper"),
    }


def _difference(runs: dict[Any, Run], what: str) -> str:
    """A sentence on how the runs differ in one respect; empty if they do not."""
    groups: dict[str, list[str]] = {}
    for name, run in runs.items():
        times = run.case.times
        values = {
            "hours": f"{len(times):,} h from {times[0]:%Y-%m-%d %H:%M} UTC",
            "method": run.method,
            "security": run.settings.get("security", "paper"),
        }
        groups.setdefault(values[what], []).append(str(name))
    if len(groups) == 1:
        return ""
    advice = {
        "hours": "Their costs are not of the same period.",
        "method": 'The methods size reserve differently, so solve all with method="simulation".',
        "security": "Part of a change is then the price of the stricter check.",
    }
    parts = "; ".join(f"{value} for {listed(names)}" for value, names in groups.items())
    return f"The runs differ in their {what}: {parts}. {advice[what]}"
