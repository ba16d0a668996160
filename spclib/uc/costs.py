"""What a unit costs beyond (11): its hours on, a convex curve, and starts by time off."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spclib.case.model import Case
from spclib.uc.builder import Builder
from spclib.uc.problem import Problem


def no_load(b: Builder) -> None:
    r"""The cost of an hour on, unless the unit's curve holds it.

    .. math::

        \text{cost} = C_i^{nl} u_i

    :math:`C_i^{nl}` is the unit's `no_load_cost`.
    """
    b.costs.append(b["on"] * (b.units.no_load_cost * ~b.units.curved))


def curves(b: Builder) -> None:
    r"""A cost curve: its first segment's line, and at each kink the rise in slope beyond it.

    .. math::

        \text{cost} = C_i^0 u_i + C_i^1 g_i + \sum_h \Delta C_{i,h} w_{i,h}

        w_{i,h} \ge g_i - G_{i,h} u_i, \quad w_{i,h} \ge 0

    The line has the intercept :math:`C^0` and the slope :math:`C^1`, which rises by
    :math:`\Delta C_h` at the output :math:`G_h`. The code tightens the row by how far a unit that
    starts or is about to stop must stay below the kink.
    """
    points = b.case.cost_curves.sort_values(["unit", "output_mw"], ignore_index=True)
    steps = points.groupby("unit")[["output_mw", "cost_per_h"]].diff(-1)
    points["slope"] = steps["cost_per_h"] / steps["output_mw"]
    points["rise"] = points.groupby("unit")["slope"].diff()
    first = points.drop_duplicates("unit").set_index("unit").reindex(b.case.units.index).fillna(0)
    at_zero = first["cost_per_h"] - first["slope"] * first["output_mw"]
    b.costs += [b["on"] * b.along("unit", at_zero), b["output"] * b.along("unit", first["slope"])]
    if not (points["rise"] > 0).any():
        return

    kinks = b.table(points[points["rise"] > 0].rename(columns={"unit": "name"}), "kink")
    units = b.at(b.units, unit=kinks["name"])
    on, start, stop, output = (
        b.at(b[name], unit=kinks["name"]) for name in ("on", "start", "stop", "output")
    )
    # A unit that starts or is about to stop may not reach the kink, which tightens the relaxation.
    after_mw, before_mw = (
        (kinks.output_mw - units[ramp]).clip(0) * (units.commitment == "binary")
        for ramp in ("start_ramp_mw", "stop_ramp_mw")
    )
    before_mw = before_mw.where(units.min_up_h > 1, (before_mw - after_mw).clip(0))
    short = start * after_mw + b.lagged(stop, b.over([1], lag=[-1]) * before_mw)
    beyond = b.variable("beyond", "hour", "kink")
    b.require("11 cost curve", beyond - output + on * kinks.output_mw - short >= 0)
    b.costs.append(beyond * kinks.rise)


def starts(b: Builder) -> None:
    r"""Every start pays for the coldest, less each step that a recent enough stop spares it.

    .. math::

        \text{cost} = (C_i^{cold} - C_i^{su}) y_{i,t} - \sum_h \Delta C_{i,h} w_{i,h,t}

        0 \le w_{i,h,t} \le y_{i,t}

        w_{i,h,t} \le \sum_{\tau=T_i^{off}}^{T_{i,h}-1} z_{i,t-\tau}

    A start costs :math:`\Delta C_h` more from :math:`T_h` hours off, and :math:`C^{cold}` at most.
    This comes on top of :math:`C^{su}`. A stop before the window counts too.
    """
    units, listed = b.case.units, b.case.start_costs.sort_values("off_h")
    coldest = listed.groupby("unit")["start_cost"].last().reindex(units.index)
    b.costs.append(b["start"] * b.along("unit", (coldest - units["start_cost"]).fillna(0)))
    table = _steps(b.case)
    if table.empty:
        return
    steps = b.table(table, "step")
    start, stop = (b.at(b[name], unit=steps["name"]) for name in ("start", "stop"))
    lag = b.lags(0, int(steps.off_h.max()) - 1)
    recent = b.lagged(stop, (lag >= steps.min_down_h) & (lag < steps.off_h))
    warm = b.variable("warm", "hour", "step", upper=1)
    b.require("11 warm start", warm - start <= 0)
    b.require("11 recent stop", warm - recent <= 0)
    b.costs.append(warm * -steps.rise)


def with_time_off(problem: Problem, case: Case, on_h: np.ndarray) -> Problem:
    """Count the stop of each unit that has been off for -`on_h` when the window begins."""
    steps, row_upper = _steps(case), problem.row_upper.copy()
    rows = problem.rows["11 recent stop"].transpose("hour", "step").values
    off_h = -on_h[case.units.index.get_indexer(steps["name"])]
    recent = (off_h > 0) & (off_h + np.arange(len(rows))[:, None] < steps["off_h"].to_numpy())
    row_upper[rows[recent]] = 1
    return replace(problem, row_upper=row_upper)


def _steps(case: Case) -> pd.DataFrame:
    """The times off at which a start gets dearer, and that a start can come before."""
    steps = case.start_costs.sort_values(["unit", "off_h"], ignore_index=True)
    own = case.units.loc[steps["unit"]].reset_index(drop=True)
    warmer = steps.groupby("unit")["start_cost"].shift().fillna(own["start_cost"])
    steps = steps.assign(
        rise=steps["start_cost"] - warmer, min_down_h=np.maximum(own["min_down_h"], 1)
    )
    kept = (steps["rise"] > 0) & (steps["off_h"] > steps["min_down_h"])
    return steps[kept].rename(columns={"unit": "name"})
