"""Why an hour of a run is as it is: the limits that bind, and the units that they keep on.

The hour is set beside a baseline, in which its window is solved without limits or reserve. Each
unit that only the run has on is then taken off in turn, to see which limit needs it.
"""

from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from spclib import market
from spclib._words import lost
from spclib.analysis._dispatch import IDLE_MW, Dispatch
from spclib.analysis._explanation import HOLDS_RESERVE, NEAR, Explanation, sentences
from spclib.case._clock import position_of
from spclib.case.schedule import DECIDED, Schedule
from spclib.case.schema import FREE_COLUMNS
from spclib.case.validate import check_frequency_data
from spclib.costs import unit_costs
from spclib.dynamics._operating_rules import RULES, judged
from spclib.dynamics.dimensioning import area_metrics, coupled
from spclib.dynamics.incidents import OperatingPoints
from spclib.dynamics.limits import METRICS, TOLERANCE
from spclib.dynamics.replay import replay
from spclib.errors import InputError
from spclib.run._unlimited import without_limits
from spclib.run.model import Run
from spclib.run.tables import COLUMNS

# Reserve does nothing for the RoCoF, and a steady state that fails takes the nadir with it.
ORDER_OF_BLAME = (*RULES, "rocof", "steady_state", "nadir")


def explain(
    run: Run, time: int | str | datetime, constraints: Callable[[Any], object] | None
) -> Explanation:
    """See `Run.why`."""
    check_frequency_data(run.case)
    if (name := run.settings.get("constraints")) and not constraints:
        raise InputError(f"the run was solved with the constraints of {name}: pass them here too")
    hour = position_of(run.case, run.case.times, time)
    baseline = without_limits(run, hour, constraints)
    units = _units(run, baseline, hour)
    extra = units.index[units["only_for_security"]]
    own, able = (_trials(run, hour, units, all_respond) for all_respond in (False, True))
    limits = own[own["trial"] == 0].drop(columns="trial").reset_index(drop=True)
    units = units.assign(
        needed_for="", area_at_risk="", incident="", value_without=np.nan, also_needed_for=""
    )
    if run.scenario == "no_lim":  # only the operating rules apply
        own, able = (trials[trials["limit"].isin(list(RULES))] for trials in (own, able))
    for trial, unit in enumerate(extra, 1):
        # A limit that breaks even if all the others respond needs the unit, and not its reserve.
        broken = _newly_broken(able, trial, limits)
        if broken.empty and units.at[unit, "reserve_mw"] <= IDLE_MW:
            broken = _newly_broken(own, trial, limits)
        for row in broken[:1].itertuples():
            reason = row.limit, row.area, row.incident, row.value
            units.loc[unit, ["needed_for", "area_at_risk", "incident", "value_without"]] = reason
            # A remedy for the RoCoF alone would leave the unit on.
            further = broken.loc[broken["area"] == row.area, "limit"][1:2]
            if row.limit == "rocof" and len(further):
                units.loc[unit, "also_needed_for"] = further.item()
    holds = (
        units["only_for_security"] & (units["needed_for"] == "") & (units["reserve_mw"] > IDLE_MW)
    )
    units.loc[holds, "needed_for"] = HOLDS_RESERVE
    needs = pd.MultiIndex.from_frame(units[["area_at_risk", "needed_for"]])
    needed = pd.MultiIndex.from_frame(limits[["area", "limit"]]).isin(needs)
    applies = limits["limit"].isin(list(RULES)) | (run.scenario != "no_lim")
    limits["binds"] = (needed | (limits["share"] >= NEAR)) & applies
    costs = _costs(run, baseline, hour)
    clock = run.case.times[hour].tz_convert(run.case.timezone)
    return Explanation(sentences(run, clock, limits, units, costs), limits, units, costs)


def _units(run: Run, baseline: Run, hour: int) -> pd.DataFrame:
    """Each unit in the run and in the baseline."""
    fleet, table = run.case.fleet, dict[str, pd.Series]()
    for prefix, one in (("", run), ("baseline_", baseline)):
        table |= {f"{prefix}{c}": one.wide("units", c).iloc[hour] for c in ("on", "output_mw")}
        table[f"{prefix}cost"] = sum(cost.iloc[hour] for cost in unit_costs(one))
    units = pd.DataFrame({"area": fleet["area"]} | table)
    units.insert(3, "reserve_mw", run.wide("units", "reserve_mw").iloc[hour] + _backing(run, hour))
    # Which of two like units is on is chance, so the baseline's are put in the run's order.
    theirs = [column for column in units if column.startswith("baseline_")]
    alike = pd.util.hash_pandas_object(fleet.drop(columns=list(FREE_COLUMNS)), index=False)
    for _, twins in units.groupby(alike):
        if len(twins) > 1:
            order = twins.sort_values(["on", "output_mw"], kind="stable").index
            units.loc[order, theirs] = twins.sort_values(theirs[:2], kind="stable")[
                theirs
            ].to_numpy()
    # A station's share may be anything that gives its output, unless its minimum then binds.
    at_minimum = units["output_mw"] <= units["on"] * fleet["p_min_mw"] + IDLE_MW
    raised = at_minimum & (units["output_mw"] > units["baseline_output_mw"] + IDLE_MW)
    more = units["on"] > units["baseline_on"] + 1e-6
    costs_nothing = (units["output_mw"] <= IDLE_MW) & (units["cost"] <= 0)
    return units.assign(
        only_for_security=more & ~costs_nothing & ((units["baseline_on"] <= 1e-6) | raised)
    )


def _backing(run: Run, hour: int) -> np.ndarray:
    """The headroom that each unit keeps for products, in MW."""
    if "product_mw" not in run.units:
        return np.zeros(len(run.case.units))
    return run.wide("units", "product_mw").to_numpy()[hour]


def _trials(run: Run, hour: int, units: pd.DataFrame, all_respond: bool) -> pd.DataFrame:
    """The worst of each limit in the hour as it is (trial 0), and without each extra unit."""
    case, extra = run.case, np.flatnonzero(units["only_for_security"])
    trials = np.arange(1, len(extra) + 1)
    columns = {
        (table, column): np.tile(run.wide(table, column).to_numpy()[hour], (len(extra) + 1, 1))
        for table in (*DECIDED, "buses")
        for column in COLUMNS[table]
    }
    on, responds, output_mw, reserve_mw = (columns["units", column] for column in COLUMNS["units"])
    rise_mw = (units["baseline_output_mw"] - units["output_mw"]).to_numpy()
    # What the unit gave goes back to those that give more in the baseline.
    share = rise_mw[extra].clip(max=0) / min(rise_mw.clip(max=0).sum(), -IDLE_MW)
    output_mw[1:] += np.outer(share, rise_mw.clip(0) * (on[0] > 0))
    on[trials, extra] = units["baseline_on"].to_numpy()[extra]
    output_mw[trials, extra] = units["baseline_output_mw"].to_numpy()[extra]
    responds[:] = (
        on * case.units["offers_reserve"].to_numpy() if all_respond else responds.clip(max=on)
    )
    columns["units", "product_mw"] = product_mw = np.tile(_backing(run, hour), (len(on), 1))
    if all_respond:
        reserve_mw[:] = (on * case.units["p_max_mw"].to_numpy() - output_mw - product_mw).clip(0)
    times = pd.date_range(case.times[hour], periods=len(extra) + 1, freq="h", name="time")
    dispatch = Dispatch(case, times, np.full(len(times), hour), columns).part(slice(None))
    schedule = dispatch.schedule(run.method)
    checks = [area_metrics(schedule)]
    if "incident_mw" not in checks[0]:
        checks[0]["incident_mw"] = (
            schedule.case.incidents_mw[case.ac_areas.index].to_numpy().ravel()
        )
    if len(case.hubs):
        checks.append(coupled(schedule).query("hit in @case.hubs"))
    if run.settings.get("security") == "strict":
        checks.append(replay(schedule))
    rows = pd.concat(
        [_by_limit(check, metric) for check in checks for metric in METRICS if metric in check],
        ignore_index=True,
    )
    allowed = case.ac_areas.query("incident_mw > 0").filter(like="max_").stack()
    rows["allowed"] = allowed.reindex(pd.MultiIndex.from_frame(rows[["area", "column"]])).to_numpy()
    rows = rows.dropna(subset="allowed").drop(columns="column")
    worst = rows.loc[rows.groupby(["time", "area", "limit"], sort=False)["value"].idxmax()]
    worst = worst.assign(
        trial=times.get_indexer(worst.pop("time")), share=worst["value"] / worst["allowed"]
    )
    return pd.concat([worst, *_by_rule(schedule)], ignore_index=True)


def _by_rule(schedule: Schedule) -> Iterator[pd.DataFrame]:
    """The same rows for the operating rules that an area has. A share above 1 breaks one."""
    if not schedule.case.has_operating_rules:
        return
    areas = schedule.case.full("areas")
    for rule, (values, _) in judged(OperatingPoints.of(schedule)).items():
        column, _, is_least = RULES[rule]
        for number in np.flatnonzero(areas[column] != (0 if is_least else 1)):
            value, allowed = values[:, number], areas[column].iloc[number]
            share = allowed / value.clip(1e-9) if is_least else value / max(allowed, 1e-9)
            row = {"area": areas.index[number], "limit": rule, "incident": "", "value": value}
            yield pd.DataFrame(
                row | {"allowed": allowed, "trial": range(len(value)), "share": share}
            )


def _by_limit(check: pd.DataFrame, metric: str) -> pd.DataFrame:
    limit = metric.partition("_hz")[0]
    if "incident_mw" in check:
        incident = check["incident_mw"].map("the dimensioning incident of {:,.0f} MW".format)
    elif "hit" in check:
        incident = ["the loss of " + lost("infeed", hub) for hub in check["hit"]]
    else:
        pairs = zip(check[f"{limit}_kind"], check[f"{limit}_incident"], strict=True)
        incident = ["the loss of " + lost(kind, name) for kind, name in pairs]
    return check[["time", "area"]].assign(
        limit=limit, incident=incident, value=check[metric].fillna(np.inf), column=f"max_{metric}"
    )


def _newly_broken(trials: pd.DataFrame, trial: int, limits: pd.DataFrame) -> pd.DataFrame:
    """The limits that one trial breaks, or breaks further than the run does, in order of blame."""
    rows = trials[trials["trial"] == trial].merge(
        limits, on=["area", "limit"], suffixes=("", "_run")
    )
    rows = rows[rows["share"] > np.maximum(rows["share_run"], 1) * (1 + TOLERANCE)]
    return rows.sort_values(
        "limit", key=lambda limit: limit.map(ORDER_OF_BLAME.index), kind="stable"
    )


def _costs(run: Run, baseline: Run, hour: int) -> pd.DataFrame:
    """What the run spends beyond the baseline, in the hour and in its whole window."""
    own, other = run.windows[len(baseline.windows) - 1], baseline.windows[-1]
    spent, spared = (
        market.hourly_costs(one).drop(columns="area").groupby("time").sum()
        for one in (run, baseline)
    )
    extra = spent.loc[spared.index] - spared
    table = pd.DataFrame({"hour": extra.iloc[hour], "window": extra[-other["hours"] :].sum()}).T
    gap = max(max(window["cost"] - window["bound"] for window in (own, other)), 0)
    return table.assign(uncertainty=[np.nan, gap], hours=[1, other["hours"]])
