"""The limits (13a) of a large network, each added once a solution breaks it.

Few lines are ever full, and a row of shift factors is dense. This is the usual way with large
networks, as in Xavier, Qiu, Wang and Thimmapuram (2019).
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse

from spclib.case.model import Case
from spclib.uc._power_flow import PowerFlow, power_flows
from spclib.uc.labelled import extended
from spclib.uc.problem import Problem

BROKEN_MW = 1e-5
PER_HOUR, PER_LINE = 10, 0.02  # the rows for an hour in one round: so many, and so many a line
FAMILIES = {"line": "13a line rating", "bus": "14 balance of an island"}


class Limit(NamedTuple):
    """Σ factor · injection ≥ least, in one hour. It is named after a line, or an island's bus."""

    hour: int
    kind: str
    name: str
    factors: np.ndarray
    least_mw: float
    sheds: bool = True  # if not, the row takes any shedding to be wherever it helps most


class Overloads:
    """Finds the limits that a window's solutions break, and remembers those that it enforced."""

    def __init__(self, case: Case) -> None:
        self.case, self.power_flows = case, list(power_flows(case))
        self.least_mw, self.most_mw = (mw.to_numpy() for mw in case.bounds_mw("line"))
        self.enforced: list[Limit] = []

    def find(self, problem: Problem, x: np.ndarray) -> list[Limit]:
        """Each hour's worst overloads, and every island that is out of balance."""
        injection_mw, found = x[problem.columns["injection"]], []
        for hours, power_flow in self.power_flows:
            for hour, flow_mw in zip(hours, power_flow.flows_mw(injection_mw[hours]), strict=True):
                sheds = bool(x[problem.columns["all_shed"][hour]] > BROKEN_MW / 10)
                limits = self._of_lines(hour, power_flow, flow_mw)
                found += [limit._replace(sheds=sheds) for limit in limits]
                surplus_mw = np.bincount(power_flow.island, injection_mw[hour])
                for island in np.flatnonzero(np.abs(surplus_mw) > BROKEN_MW):
                    own = power_flow.island == island
                    name = self.case.buses.index[own][0]
                    found += [Limit(hour, "bus", name, sign * own, 0) for sign in (1.0, -1.0)]
        known = {_key(limit) for limit in self.enforced}  # the solver keeps those to its tolerance
        return [limit for limit in found if _key(limit) not in known]

    def _of_lines(self, hour: int, power_flow: PowerFlow, flow_mw: np.ndarray) -> Iterator[Limit]:
        lines, least_mw, most_mw = self.case.lines, self.least_mw[hour], self.most_mw[hour]
        excess_mw = np.maximum(flow_mw - most_mw, least_mw - flow_mw) * power_flow.connected
        count = min(PER_HOUR + int(PER_LINE * len(lines)), (excess_mw > BROKEN_MW).sum())
        for line in np.argsort(-excess_mw)[:count]:
            sign, limit_mw = (-1, most_mw) if flow_mw[line] > most_mw[line] else (1, least_mw)
            factors = sign * power_flow.shift_factors(line)
            yield Limit(hour, "line", lines.index[line], factors, sign * limit_mw[line])

    def enforce(self, problem: Problem, x: np.ndarray) -> Problem:
        """`problem` itself if `x` breaks no limit, and else with rows for those that it does."""
        found = self.find(problem, x)
        self.enforced += found
        return with_limits(problem, found)


def with_limits(problem: Problem, limits: list[Limit]) -> Problem:
    """The problem with a lazy row for each limit."""
    if not limits:
        return problem
    buses = [np.flatnonzero(limit.factors) for limit in limits]
    pairs = list(zip(limits, buses, strict=True))
    weights = np.hstack([limit.factors[used] for limit, used in pairs])
    defining = problem.rows["14 injection"].transpose("hour", "bus").values
    starts, size = np.cumsum([0, *map(len, buses)]), (len(limits), len(problem.row_lower))
    picked = np.hstack([defining[limit.hour, used] for limit, used in pairs])
    # In terms of what makes up the injections, the simplex method needs no row for each bus.
    rows = scipy.sparse.csr_array((weights, picked, starts), size) @ problem.matrix
    # Load is seldom shed, and one term in place of one for each bus then does as well.
    brief, hour = np.array([(not limit.sheds, limit.hour) for limit in limits]).T
    needless = np.isin(rows.indices, problem.columns["shed"]) & (brief > 0).repeat(
        np.diff(rows.indptr)
    )
    rows.data[needless | np.isin(rows.indices, problem.columns["injection"])] = 0
    most = brief * np.array([limit.factors.max() for limit in limits])
    rows += scipy.sparse.csr_array(
        (most, problem.columns["all_shed"][hour], np.arange(len(hour) + 1)), rows.shape
    )
    rows.eliminate_zeros()
    positions, named = len(problem.row_lower) + np.arange(len(limits)), dict(problem.rows)
    for kind, name in FAMILIES.items():
        if own := [number for number, limit in enumerate(limits) if limit.kind == kind]:
            labels = [(limits[number].hour, limits[number].name) for number in own]
            hours = pd.MultiIndex.from_tuples(labels, names=["hour", kind])
            named[name] = extended(named.get(name), hours, positions[own])
    marks = problem.marks.copy()
    marks["lazy"] = np.r_[problem.marked("lazy"), positions]
    least_mw = np.array([limit.least_mw for limit in limits])
    return replace(problem.with_rows(rows, least_mw), rows=named, marks=marks)


def line_flows_mw(problem: Problem, case: Case, x: np.ndarray) -> np.ndarray:
    """Hours × lines, in the solution `x` of a window whose hours are those of `case`."""
    flow_mw = np.zeros((len(case.times), len(case.lines)))
    for hours, power_flow in power_flows(case):
        flow_mw[hours] = power_flow.flows_mw(x[problem.columns["injection"][hours]])
    if "transfer" in problem.columns:
        flow_mw[:, case.lines["reactance_pu"].isna()] = x[problem.columns["transfer"]]
    return flow_mw


def _key(limit: Limit) -> tuple[object, ...]:
    return limit.hour, limit.kind, limit.name, limit.sheds, limit.factors.sum() > 0
