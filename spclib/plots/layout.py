"""Where a case's areas and buses go on a map. Positions are complex numbers, in inches."""

from dataclasses import dataclass
from itertools import combinations

import networkx as nx
import numpy as np

from spclib.case.model import Case

MOST_SPRINGS = 250  # Kamada and Kawai's method takes quadratic time and memory
MOST_SWAPPED = 10


@dataclass(frozen=True)
class Layout:
    """The areas' discs, which lie on a ring around zero, and the buses within them."""

    centres: dict[str, complex]
    radii: dict[str, float]
    places: dict[str, complex]


def lay_out(case: Case, gap_in: float) -> Layout:
    """Linked areas become neighbours, `gap_in` apart, and converters face their other ends."""
    links = case.converters
    between = nx.Graph()
    between.add_nodes_from(case.areas.index)
    between.add_edges_from(zip(links["from_area"], links["to_area"], strict=True))
    ring = list(nx.dfs_preorder_nodes(between))
    members = case.buses.groupby("area").groups
    radii = {area: min(0.15 + 0.3 * len(members[area]) ** 0.5, 1.7) for area in ring}
    # A hub that joins three areas or more lies in their middle.
    middle = [hub for hub in case.hubs if between.degree(hub) > 2][:1]
    around = [area for area in ring if area not in middle]
    count, spacing = len(around), 2 * max(radii.values()) + gap_in
    radius = spacing / 2 / np.sin(np.pi / count) if count > 1 else 0.0
    radius = max(radius, spacing) if middle else radius
    turns = np.exp(1j * (np.pi / 2 + np.pi / count - 2 * np.pi * np.arange(count) / count))
    centres = dict(zip(around, radius * turns, strict=True)) | dict.fromkeys(middle, 0j)

    grid = nx.Graph()
    grid.add_nodes_from(case.buses.index)
    grid.add_edges_from(zip(case.lines["from_bus"], case.lines["to_bus"], strict=True))
    shapes = {area: _shape(grid, list(members[area])) * 0.82 * radii[area] for area in ring}
    places = {bus: centres[area] for bus, area in case.buses["area"].items()}
    ends = [*zip(links["from_bus"], links["to_bus"], strict=True)]
    ends += [(far, near) for near, far in ends]
    for area in 2 * ring:  # the second round sees where the first put the other ends
        buses = members[area]
        pulls = [(buses.get_loc(a), places[b] - centres[area]) for a, b in ends if a in buses]
        spots = _turned(shapes[area], pulls)
        if len(buses) <= MOST_SWAPPED:
            spots = _swapped(spots, nx.to_numpy_array(grid, list(buses)), pulls)
        places |= zip(buses, centres[area] + spots, strict=True)
    return Layout(centres, radii, places)


def _shape(grid: nx.Graph, buses: list[str]) -> np.ndarray:
    """The buses of one area within the unit circle."""
    if len(buses) == 1:
        return np.zeros(1, complex)
    graph = nx.Graph()
    graph.add_nodes_from(buses)  # a subgraph's order, and so the layout, would vary between calls
    graph.add_edges_from(grid.edges(buses))
    if not nx.is_connected(graph):
        found = nx.circular_layout(graph)
    elif len(buses) <= MOST_SPRINGS:
        found = nx.kamada_kawai_layout(graph)
    else:
        found = nx.spectral_layout(graph)
    spots = np.array([complex(*found[bus]) for bus in buses])
    return spots / np.abs(spots).max()


def _turned(spots: np.ndarray, pulls: list[tuple[int, complex]]) -> np.ndarray:
    """`spots`, rotated and perhaps mirrored so that the links pulling at them are shortest."""
    turns = np.exp(2j * np.pi * np.arange(36) / 36)
    options = [turn * side for side in (spots, spots.conj()) for turn in turns]
    return min(options, key=lambda one: round(sum(abs(one[i] - far) for i, far in pulls), 9))


def _swapped(spots: np.ndarray, joined: np.ndarray, pulls: list[tuple[int, complex]]) -> np.ndarray:
    """Swap buses while that shortens the drawing: in a dense mesh, any order is as good."""

    def length(one: np.ndarray) -> float:
        lines = (joined * np.abs(one - one[:, None])).sum() / 2
        return lines + 2 * sum(abs(one[i] - far) for i, far in pulls)

    for pair in 3 * list(combinations(range(len(spots)), 2)):
        other = spots.copy()
        other[list(pair)] = spots[list(pair[::-1])]
        spots = other if length(other) < length(spots) - 1e-9 else spots
    return spots
