"""What each scenario costs and who pays (Table I), with the solver's gap beside every saving."""

import numpy as np
import pandas as pd

from spclib import market
from spclib.analysis.labels import LABELS
from spclib.analysis.studies import SHARING, Study, case_of, only
from spclib.analysis.text import fixed
from spclib.costs import fast_costs, storage_costs
from spclib.run.model import Run

REFERENCE = "no_spc"
LARGEST_PCT = 1000  # beyond this, a percentage says only that its reference is near zero
BY_AREA = {
    "reserve_cost": "reserve cost",
    "energy_cost": "energy cost",
    "penalty_cost": "lost load and curtailment",
    "total_cost": "total cost",
    "generator_revenue": "units' revenue",
    "generator_surplus": "units' surplus",
    "renewable_revenue": "wind and solar revenue",
    "load_payment": "load payment",
}
PRICED = ("generator_revenue", "generator_surplus", "renewable_revenue", "load_payment")


def percent(part: float, whole: float) -> float:
    """`part` as a percentage of the size of `whole`; NaN where there is no whole."""
    return 100 * part / abs(whole) if whole else np.nan


def change_pct(change: float, reference: float) -> float:
    """`percent`, but NaN where the reference is too small for a percentage to mean anything."""
    share = percent(change, reference)
    return share if abs(share) <= LARGEST_PCT and abs(reference) >= 0.5 else np.nan


def gap_eur(*runs: Run) -> float:
    """The most by which any of the runs may exceed its windows' optima: the noise in a saving."""
    return max(sum(max(w["cost"] - w["bound"], 0.0) for w in run.windows) for run in runs)


def reserve_cost(run: Run) -> float:
    """The cost of reserve in all areas, in euros."""
    of_units = run.units["reserve_mw"] * run.units["unit"].map(run.case.units["reserve_cost"])
    return float(
        of_units.sum() + sum(c.to_numpy().sum() for c in (storage_costs(run)[1], fast_costs(run)))
    )


def money_unit(runs: Study) -> tuple[str, float]:
    """The unit in which a study's costs read best, and its size in euros."""
    largest = max(abs(run.total_cost) for run in runs.values())
    prefix, size = ("M", 1e6) if largest >= 5e6 else ("k", 1e3) if largest >= 5e3 else ("", 1.0)
    return prefix + case_of(runs).currency, size


def savings(runs: Study) -> pd.DataFrame:
    """For each sharing scheme, the total and reserve cost saved against no SPC, and the gap.

    All four columns are percentages of that cost in the no-SPC run, or NaN if it is near zero.
    """
    reference = runs[REFERENCE]
    reserve = reserve_cost(reference)
    rows = {
        scenario: {
            "total_saving_pct": change_pct(
                reference.total_cost - run.total_cost, reference.total_cost
            ),
            "total_gap_pct": change_pct(gap_eur(reference, run), reference.total_cost),
            "reserve_saving_pct": change_pct(reserve - reserve_cost(run), reserve),
            "reserve_gap_pct": change_pct(gap_eur(reference, run), reserve),
        }
        for scenario, run in only(runs, SHARING).items()
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def market_table(runs: Study) -> pd.DataFrame:
    """Table I: each quantity in every scenario, then its change against no SPC."""
    unit, size = money_unit(runs)
    areas = {scenario: market.by_area(run) / size for scenario, run in runs.items()}
    links = {scenario: market.by_link(run) for scenario, run in runs.items()}
    case = case_of(runs)
    per_mwh = f"{case.currency}/MWh"
    names = BY_AREA
    if len(case.storage):
        names = {key: name.replace("units'", "units' and stores'") for key, name in names.items()}
    rows: list[tuple[str, str, str, list[float]]] = [
        (names[column], f"area {area}", unit, [table.loc[area, column] for table in areas.values()])
        for column in names
        if column != "penalty_cost" or any(table[column].any() for table in areas.values())
        for area in case.areas.index
        if area not in case.hubs or any(table.loc[area, column] for table in areas.values())
    ]
    by_link = (
        ("congestion_rent", "congestion rent", unit, size),
        ("congested_hours", "congested", "h", 1),
        ("mean_price_difference", "mean price difference", per_mwh, 1),
    )
    rows += [
        (name, f"link {link}", units, [table.loc[link, column] / scale for table in links.values()])
        for column, name, units, scale in by_link
        for link in case.links.index
    ]
    rows += _at_lost_load(runs)
    rows.append(("total cost", "all", unit, [run.total_cost / size for run in runs.values()]))
    levels = pd.DataFrame([row[-1] for row in rows], columns=list(runs))
    table = pd.DataFrame([row[:-1] for row in rows], columns=["quantity", "where", "unit"])
    digits = [{"h": 0, per_mwh: 2}.get(units, 3 if size > 1e3 else 1) for units in table["unit"]]
    for scenario in runs:
        table[LABELS[scenario]] = list(map(fixed, levels[scenario], digits))
    # Against a reference that is shown as zero, a percentage is only noise.
    shown = table[LABELS[REFERENCE]] != 0
    for scenario in levels.columns.drop(REFERENCE):
        pairs = zip(levels[scenario], levels[REFERENCE], strict=True)
        change = pd.Series([percent(level - base, base) for level, base in pairs])
        sensible = shown & (change.abs() <= LARGEST_PCT)
        table[f"{LABELS[scenario]} (%)"] = change.where(sensible).round(1)
    gaps = {
        LABELS[scenario]: fixed(gap_eur(run) / size, digits[-1]) for scenario, run in runs.items()
    }
    table.loc[len(table)] = {"quantity": "solver's gap", "where": "all", "unit": unit, **gaps}
    return table


def _at_lost_load(runs: Study) -> list[tuple[str, str, str, list[float]]]:
    """The part of each sum of prices that comes from the hours priced at lost load, if any."""
    hours = [float(market.lost_load_hours(run).sum()) for run in runs.values()]
    if not any(hours):
        return []
    (unit, size), rows = money_unit(runs), [("priced at lost load", "all", "h", hours)]
    for kind, table_of, names in (
        ("area", market.by_area, {key: BY_AREA[key] for key in PRICED}),
        ("link", market.by_link, {"congestion_rent": "congestion rent"}),
    ):
        tables = [table_of(run, "lost_load") / size for run in runs.values()]
        rows += [
            (f"{name} in those hours", f"{kind} {where}", unit, [t[key][where] for t in tables])
            for key, name in names.items()
            for where in tables[0].index
        ]
    return rows
