"""AC lines with a flow of their own, where shift factors would not hold or would be too many."""

from contextlib import suppress
from itertools import pairwise

import numpy as np
import pandas as pd

from spclib.uc.builder import Builder


def flows(b: Builder) -> None:
    r"""Each bus balances (14), and each AC line keeps its limits (13a) and the voltage law.

    .. math::

        N_n + \sum_m p_{mn} - \sum_m p_{nm} = 0

        \underline{P}_{nm} \le p_{nm} \le \overline{P}_{nm}

        X_{nm} p_{nm} = \theta_n - \theta_m

    The last row is for lines in service that have a reactance. The angle :math:`\theta` is 0 at
    each area's first bus. A large network with no line out has a row for each loop instead.
    """
    case, lines = b.case, b.table(b.case.lines, "line")
    area = case.buses["area"]
    least_mw, most_mw = (b.hours_by("line", mw) for mw in case.bounds_mw("line"))
    connected = b.hours_by("line", case.in_service("line"))
    flow = b.variable("line_flow", "hour", "line", lower=least_mw, upper=most_mw)
    arriving = b.total(flow, lines.to_bus, "bus") - b.total(flow, lines.from_bus, "bus")
    wired = b.along("bus", area.isin(area[case.lines["from_bus"]]))
    b.require("14 balance of a bus", b["surplus"] + arriving == 0, wired)

    if b.setup.large_network and connected.all():
        _loops(b)
    elif lines.reactance_pu.notnull().any():
        turn = b.along("bus", np.where(area.duplicated(), np.inf, 0))
        angle = b.variable("angle", "hour", "bus", lower=-turn, upper=turn)
        # The angles' unit is free, and this one keeps the coefficients near 1.
        reactance = (lines.reactance_pu / case.lines["reactance_pu"].median()).fillna(1)
        drop = b.at(angle, bus=lines.from_bus) - b.at(angle, bus=lines.to_bus)
        rows = flow - drop * (1 / reactance) == 0
        b.require("13 power flow", rows, connected & lines.reactance_pu.notnull())


def _loops(b: Builder) -> None:
    r"""The voltage law around each loop of lines, which solves a third quicker than angles do.

    Each line that closes a loop does so by the shortest path among the lines before it.

    .. math::

        \sum_{nm \in \text{loop}} \pm X_{nm} p_{nm} = 0

    The sign is positive for a line that points along the loop.
    """
    import networkx as nx  # here, as it is slow to load and only a large network needs it

    lines, graph, terms = b.case.lines.dropna(subset="reactance_pu"), nx.Graph(), []
    graph.add_nodes_from(b.case.buses.index)
    for line in lines.sort_values("reactance_pu", kind="stable").itertuples():
        with suppress(nx.NetworkXNoPath):
            path = nx.shortest_path(graph, line.to_bus, line.from_bus)
            steps = [(line.from_bus, line), *((a, graph[a][z]["line"]) for a, z in pairwise(path))]
            largest_pu = max(step.reactance_pu for _, step in steps)
            for bus, step in steps:
                sign = 1 if bus == step.from_bus else -1
                terms.append((line.Index, step.Index, sign * step.reactance_pu / largest_pu))
        graph.add_edge(line.from_bus, line.to_bus, line=line)
    if terms:
        table = b.table(pd.DataFrame(terms, columns=["closed_by", "name", "weight"]), "term")
        b.axis("loop", pd.unique(table.closed_by.values))
        drops = b.at(b["line_flow"], line=table["name"]) * table.weight
        b.require("13 power flow", b.total(drops, table.closed_by, "loop") == 0)
