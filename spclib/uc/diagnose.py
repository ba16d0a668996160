"""Naming the limits that make a window infeasible."""

from dataclasses import replace

import numpy as np
import pandas as pd
import scipy.sparse

from spclib.uc.builder import USERS
from spclib.uc.labelled import Values, axes_of
from spclib.uc.problem import Problem

# The families that may give way, by the start of their name, and the price of doing so: the
# frequency limits go first, so the network is blamed only if it fails without them too.
PRICES = {
    ("20 RoCoF", "20 steady", "20 oscillation"): 1.0,
    ("19", "20 nadir", "8", "strict RoCoF", "strict nadir", "strict steady", "strict over"): 1.0,
    ("22c", "spinning reserve", "storage final level", "storage target level"): 2.0,
    (USERS,): 0.5,
    ("operator's",): 1.0,
    ("22a reserve", "23 least"): 10.0,
    ("13a", "14 balance"): 1e4,
}


def elastic(problem: Problem) -> tuple[Problem, np.ndarray]:
    """The problem of letting the limits give way as little as possible, and the rows that may."""
    problem, price = problem.as_stated(), np.zeros(len(problem.row_lower))
    for starts, value in PRICES.items():
        price[problem.rows_named(starts)] = value
    soft = np.flatnonzero(price)
    slack = scipy.sparse.eye_array(len(price), format="csc")[:, soft]
    none = np.zeros(2 * len(soft))
    yielding = replace(
        problem,
        matrix=scipy.sparse.hstack([problem.matrix, slack, -slack], format="csr"),
        cost=np.r_[0 * problem.cost, price[soft], price[soft]],
        lower=np.r_[problem.lower, none],
        upper=np.r_[problem.upper, none + np.inf],
        integer=np.r_[problem.integer, none.astype(bool)],
    )
    return yielding, soft


def given_way(problem: Problem, soft: np.ndarray, x: np.ndarray, hours: pd.Index) -> list[str]:
    """Describe the limits that give way in `x`, a solution of the elastic problem."""
    short = soft[x[len(problem.cost) :].reshape(2, -1).sum(axis=0) > 1e-5]
    described = []
    for name, rows in problem.rows.items():
        for place in np.argwhere(np.isin(rows.values, short))[:1]:
            at = Values(axes_of(rows), rows.values).labels_at(place)
            described.append(_describe(name, at, hours))
    return described


def _describe(name: str, at: dict, hours: pd.Index) -> str:
    if name.startswith(USERS):
        when = f", first at {hours[at['hour']]}" if "hour" in at else ""
        return f"your constraint {name.removeprefix(USERS)!r}{when}"
    family, _, area = name.partition(":")
    number, _, text = family.partition(", ")[0].partition(" ")
    text = f"the {text} ({number})" if number[0].isdigit() else f"the {number} {text}"
    places = [f"area {area}"] if area else []
    axes = ("area", "bus", "line", "link", "storage", "reserve", "incident")
    places += [f"{axis} {at[axis]}" for axis in axes if axis in at]
    when = f", first at {hours[at['hour']]}" if "hour" in at else ""
    return f"{text} in {', '.join(places)}{when}"
