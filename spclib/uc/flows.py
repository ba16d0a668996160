"""What decides between link flows that cost the same."""

from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from spclib.case.model import Case
from spclib.uc.builder import Shape
from spclib.uc.problem import Problem

EVENNESS = 1e-3  # its weight against the total flow: too small to be traded for it
NEGLIGIBLE_MW = 1e-4


def terms(problem: Problem, case: Case) -> scipy.sparse.csr_array:
    """Rows whose absolute values should add up to as little as possible.

    They are the flows and, far behind, how unevenly links between the same areas are loaded.
    """
    links, columns = case.converters.reset_index(drop=True), problem.columns["flow"]
    forwards = links["from_area"] < links["to_area"]
    ends = [links[["from_area", "to_area"]].agg(pick, axis=1) for pick in ("min", "max")]
    own = np.eye(len(links))
    signed, hourly = own * np.where(forwards, 1, -1), [own]
    for _, pair in links[links["rating_mw"] > 0].groupby(ends):
        if len(pair) > 1:
            flow, share = signed[pair.index], (pair["rating_mw"] / pair["rating_mw"].sum())
            hourly.append(EVENNESS * (flow - np.outer(share, flow.sum(axis=0))))
    picked = scipy.sparse.eye_array(len(problem.cost), format="csr")[columns.ravel()]
    each_hour = scipy.sparse.kron(scipy.sparse.eye_array(len(columns)), np.vstack(hourly), "csr")
    return scipy.sparse.csr_array(each_hour @ picked)


class Cut(NamedTuple):
    """An hour's flow columns from one area to another, by the way that their links point."""

    hour: int
    along: tuple[int, ...]
    against: tuple[int, ...]


def cuts(problem: Problem, case: Case, x: np.ndarray) -> list[Cut]:
    """The places at which the loops of link flow in `x` could be cut, smallest flow first."""
    links, areas, found = case.converters, case.areas.index, []
    one, other = (areas.get_indexer(links[end]) for end in ("from_area", "to_area"))
    parts: dict[bytes, np.ndarray] = {}  # by graph, as most hours' flows point the same ways
    for hour, columns in enumerate(problem.columns["flow"]):
        flow = x[columns]
        source, sink = np.where(flow > 0, [one, other], [other, one])
        used, graph = np.abs(flow) > NEGLIGIBLE_MW, np.zeros((len(areas), len(areas)))
        graph[source[used], sink[used]] = 1
        if (key := graph.tobytes()) not in parts:
            parts[key] = connected_components(graph, connection="strong")[1]
        part = parts[key]
        for link in np.flatnonzero(used & (part[one] == part[other]) & (one != other)):
            along = columns[(one == source[link]) & (other == sink[link])]
            against = columns[(other == source[link]) & (one == sink[link])]
            found.append((abs(flow[link]), Cut(hour, tuple(along), tuple(against))))
    return [cut for _, cut in sorted(found)]


def forcing(problem: Problem, shape: Shape, x: np.ndarray) -> list[int]:
    """The columns of the LCC directions that are free to choose and keep a flow from shrinking."""
    if "forward" not in problem.columns:
        return []
    forward, flow = problem.columns["forward"][list(shape.hold)], x[problem.columns["flow"]]
    activity = problem.matrix @ x
    most, least = (
        problem.rows[f"22e link headroom{side}"].transpose("hour", "link").values
        for side in ("", ", backwards")
    )
    spare_mw = np.where(
        x[forward] > 0.5,
        activity[least] - problem.row_lower[least],
        problem.row_upper[most] - activity[most],
    )
    forced = (spare_mw < NEGLIGIBLE_MW) & (np.abs(flow) > NEGLIGIBLE_MW)
    return np.unique(forward[forced & (problem.lower < problem.upper)[forward]]).tolist()
