"""pglib-uc's own model (Knueven, Ostrowski and Watson, 2020), written out row by row."""

from collections import defaultdict
from typing import Any

import numpy as np
import scipy.sparse

from spclib.uc.problem import Problem

Terms = dict[Any, Any]  # the weight of each variable, by its name, unit and hour


def own_model(data: dict[str, Any]) -> Problem:
    """The problem of an instance, as its JSON file holds it.

    A start's category needs a stop, or the initial state, that lies within its span of lags.
    """
    hours, rows, whole = range(data["time_periods"]), [], set[Any]()
    cost: Terms = {}
    supply, spinning = defaultdict[int, Terms](dict), defaultdict[int, Terms](dict)

    def row(terms: Terms, low: float = -np.inf, high: float = np.inf) -> None:
        rows.append((terms, low, high))

    for g, unit in data["thermal_generators"].items():
        low, high = unit["power_output_minimum"], unit["power_output_maximum"]
        was_on, points, starts = unit["unit_on_t0"], unit["piecewise_production"], unit["startup"]
        above = was_on * (unit["power_output_t0"] - low)
        short = {e: max(high - unit[f"ramp_{e}_limit"], 0) for e in ("startup", "shutdown")}
        up, down = unit["time_up_minimum"], unit["time_down_minimum"]
        held = up - unit["time_up_t0"] if was_on else down - unit["time_down_t0"]
        row({("w", g, 0): short["shutdown"]}, high=was_on * (high - low) - above)
        for t in hours:
            u, v, w, p, r = ((name, g, t) for name in "uvwpr")
            whole |= {u, v, w}
            supply[t] |= {p: 1, u: low}
            spinning[t][r] = 1
            row({u: 1}, unit["must_run"], 1)
            if t < held:
                row({u: 1}, was_on, was_on)
            first = t == 0
            before = {} if first else {("u", g, t - 1): -1}
            row({u: 1, v: -1, w: 1} | before, first * was_on, first * was_on)
            row({("v", g, i): 1 for i in hours if t - up < i <= t} | {u: -1}, high=0)
            row({("w", g, i): 1 for i in hours if t - down < i <= t} | {u: 1}, high=1)
            row({p: 1, r: 1, u: low - high, v: short["startup"]}, high=0)
            if t + 1 in hours:
                row({p: 1, r: 1, u: low - high, ("w", g, t + 1): short["shutdown"]}, high=0)
            rise = {p: 1} | ({} if first else {("p", g, t - 1): -1})
            row(rise | {r: 1}, high=unit["ramp_up_limit"] + first * above)
            row(rise, low=first * above - unit["ramp_down_limit"])
            weights = {("point", g, t, k): point for k, point in enumerate(points)}
            row(dict.fromkeys(weights, 1) | {u: -1}, 0, 0)
            row({key: point["mw"] - low for key, point in weights.items()} | {p: -1}, 0, 0)
            cost |= {key: point["cost"] for key, point in weights.items()}
            kinds = [("start", g, t, s) for s in range(len(starts))]
            whole |= set(kinds)
            row(dict.fromkeys(kinds, 1) | {v: -1}, 0, 0)
            cost |= {key: start["cost"] for key, start in zip(kinds, starts, strict=True)}
            for key, start, colder in zip(kinds, starts, starts[1:], strict=False):
                if t + 1 >= colder["lag"]:
                    lags = range(start["lag"], colder["lag"])
                    row({key: 1} | {("w", g, t - i): -1 for i in lags}, high=0)
                elif t + unit["time_down_t0"] >= colder["lag"]:
                    row({key: 1}, high=0)
    for t in hours:
        for name, plant in data["renewable_generators"].items():
            supply[t][name, t] = 1
            row({(name, t): 1}, plant["power_output_minimum"][t], plant["power_output_maximum"][t])
        row(supply[t], data["demand"][t], data["demand"][t])
        row(spinning[t], low=data["reserves"][t])

    terms, lows, highs = zip(*rows, strict=True)
    columns = list(dict.fromkeys(key for each in terms for key in each))
    place = {key: number for number, key in enumerate(columns)}
    row_of, column_of, weights = zip(
        *((n, place[key], weight) for n, each in enumerate(terms) for key, weight in each.items()),
        strict=True,
    )
    integer = np.array([key in whole for key in columns])
    return Problem(
        scipy.sparse.csr_array((np.array(weights, float), (row_of, column_of))),
        np.array(lows, float),
        np.array(highs, float),
        cost=np.array([cost.get(key, 0) for key in columns], float),
        lower=np.zeros(len(columns)),
        upper=np.where(integer, 1, np.inf),
        integer=integer,
        columns={},
        rows={},
    )
