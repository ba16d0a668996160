"""Rows that stand for a simulated limit: its tangents, each taken where a schedule broke it."""

from dataclasses import replace
from typing import TypedDict

import numpy as np
import pandas as pd
import scipy.sparse

from spclib.uc.builder import Shape
from spclib.uc.labelled import Values
from spclib.uc.problem import Problem
from spclib.uc.setup import Setup


class Row(TypedDict):
    """size · loss + Σ weight · value ≤ most, for what the incident leaves, in every hour.

    It is plain data, since a run stores it.
    """

    limit: str  # "RoCoF", "nadir", "steady-state" or "oscillation"
    area: str
    kind: str  # of what is lost: "area", "unit", "storage" or "link"
    names: list[str]  # the row holds for each of these
    size: float  # per MW lost; for a link, per MW of its flow
    inertia: list[float]  # by area
    holders: list[float]
    fast: list[float]
    most: float


def with_tangents(problem: Problem, setup: Setup, shape: Shape, rows: list[Row]) -> Problem:
    """The problem with these rows added."""
    hours, blocks, most = len(shape.period), [], list[float]()
    families: dict[str, list[np.ndarray]] = {}
    for row in rows:
        for name in row["names"]:
            terms = _terms(problem, setup, np.array(shape.period), row, name)
            columns = np.hstack([part.reshape(hours, -1) for part, _ in terms])
            weights = np.tile(np.hstack([weight for _, weight in terms]), hours)
            entries = -weights, (np.arange(hours).repeat(columns.shape[1]), columns.ravel())
            blocks.append(scipy.sparse.csr_array(entries, (hours, len(problem.cost))))
            positions = len(problem.row_lower) + len(most) + np.arange(hours)
            families.setdefault(f"20 {row['limit']} limit:{row['area']}", []).append(positions)
            most += [row["most"]] * hours
    if not blocks:
        return problem
    matrix = scipy.sparse.vstack(blocks, format="csr")
    matrix.eliminate_zeros()
    named = {
        name: Values(
            {"hour": pd.RangeIndex(hours), "tangent": pd.RangeIndex(len(parts))},
            np.transpose(parts),
        )
        for name, parts in families.items()
    }
    return replace(problem.with_rows(matrix, -np.array(most)), rows=problem.rows | named)


def _terms(
    problem: Problem, setup: Setup, period: np.ndarray, row: Row, name: str
) -> list[tuple[np.ndarray, np.ndarray | float]]:
    """Columns as hours × anything, with their weights."""
    case, holders, columns, kind = setup.case, setup.holders, problem.columns, row["kind"]
    by_holder, by_offer, size = np.array(row["holders"]), np.array(row["fast"]), row["size"]
    own, terms = (holders["name"] == name).to_numpy(), list[tuple[np.ndarray, np.ndarray | float]]()
    if kind == "area":
        terms = [(columns["loss"][:, case.areas.index.get_loc(name)], size)]
    elif kind == "link":
        left = 1 - 1 / case.links["poles"][name]
        terms = [(columns["flow"][:, case.links.index.get_loc(name)], size)]
        by_holder[own & ~holders["local"].to_numpy()] *= left
        by_offer[(case.fast_offers["link"] == name).to_numpy()] *= left
    else:
        fleet = setup.fleet if kind == "unit" else case.stores
        at, lost = fleet.index.get_loc(name), fleet.loc[name]
        spinning = -row["inertia"][case.areas.index.get_loc(lost["area"])] * lost["inertia_pu"]
        own = own & (holders["kind"] == kind).to_numpy()
        by_holder[own] = spinning * (kind == "storage")
        if kind == "unit":
            on = size * lost["p_min_mw"] + spinning
            terms = [(columns["above"][:, at], size), (columns["on"][:, at], on)]
        else:
            terms = [(columns["discharge"][:, at], size), (columns["charge"][:, at], -size)]
            by_offer[(case.fast_offers["storage"] == name).to_numpy()] = 0
    terms.append((columns["inertia"], np.array(row["inertia"])))
    for variable, weights in (("responds", by_holder), ("fast", by_offer)):
        if variable in columns:
            terms.append((columns[variable][period], weights))
    return terms
