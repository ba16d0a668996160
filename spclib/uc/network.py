"""The network's rows: (13), (14), (22e) and (22f)."""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import splu

from spclib.case.model import Case
from spclib.dynamics.headroom import link_limits_mw
from spclib.uc import hubs
from spclib.uc.builder import Builder


def link_flows(b: Builder) -> None:
    r"""Trade over each link stays within the hour's ratings (13b).

    .. math::

        \underline{P}_\ell \le p_\ell \le \overline{P}_\ell
    """
    least_mw, most_mw = (b.hours_by("link", mw) for mw in b.case.bounds_mw("link"))
    flow = b.variable("flow", "hour", "link", lower=least_mw, upper=most_mw)
    b.injections += [(flow, b.links.to_bus), (-flow, b.links.from_bus)]


def balance(b: Builder) -> None:
    r"""Supply meets demand in each area: the buses' balance (14), summed over the area.

    .. math::

        N_n = \sum_{i \in n} g_i + \sum_{s \in n} p_s + \sum_\ell I_{n,\ell} p_\ell - p_n^{loss}
        + d_n - w_n^c - P_n^{net}

        \sum_{n \in a} N_n = 0

    :math:`I_{n,\ell}` is 1 at a link's `to_bus` and -1 at its `from_bus`, and :math:`P^{net}` is
    the load less wind, solar and fixed infeed. Shed load :math:`d_n` and curtailment :math:`w_n^c`
    are at most the load and the wind and solar power, and each has its cost.
    """
    buses = b.table(b.case.buses, "bus")
    shed, curtailed, demand = (
        b.variable(name, "hour", "bus") for name in ("shed", "curtailed", "demand")
    )
    if len(b.case.links):
        link_flows(b)
    surplus = b.total(b["output"], b.units.bus, "bus") + shed - curtailed - demand
    for power, bus in b.injections:
        surplus += b.total(power, bus, "bus")
    b.terms["surplus"] = surplus
    needed = None
    if b.setup.large_network and not b.setup.lazy_lines:
        # The buses' own rows imply it, and HiGHS takes longer to find that out than to solve.
        wired = b.case.buses["area"][b.case.lines["to_bus"]]
        needed = b.along("area", ~b.case.areas.index.isin(wired))
    b.require("14 balance", b.total(surplus, buses.area, "area") == 0, needed)
    areas = b.at(b.areas, area=buses.area)
    b.costs += [shed * areas.lost_load_cost, curtailed * areas.curtailment_cost]


def injections(b: Builder) -> None:
    r"""What each bus gives to the lines that have a reactance. Their limits are rows of these.

    .. math::

        P_n = N_n + \sum_m p_{mn} - \sum_m p_{nm}

    The sums run over the lines without a reactance, whose flows are free within their limits.
    """
    case, surplus = b.case, b["surplus"]
    if (free := case.lines["reactance_pu"].isna()).any():
        ties = b.table(case.lines[free], "tie")
        least_mw, most_mw = (b.hours_by("tie", mw.loc[:, free]) for mw in case.bounds_mw("line"))
        flow = b.variable("transfer", "hour", "tie", lower=least_mw, upper=most_mw)
        surplus += b.total(flow, ties.to_bus, "bus") - b.total(flow, ties.from_bus, "bus")
    injection = b.variable("injection", "hour", "bus", lower=-np.inf)
    b.require("14 injection", surplus - injection == 0, mark="definition")


def for_lazy_lines(b: Builder) -> None:
    r"""The total of shed load, which keeps short the line limits that `_overloads` adds later.

    .. math::

        d^{all} = \sum_n d_n
    """
    b.require("14 load shed", b.variable("all_shed", "hour") - b["shed"].sum("bus") == 0)
    b.column_marks["demand"] = "constant"


def line_ratings(b: Builder) -> None:
    r"""AC lines keep their ratings (13a), through the flows that the injections cause.

    .. math::

        -\overline{P}_{nm} \le \sum_{n'} \Gamma_{nm,n'} P_{n'} \le \overline{P}_{nm}

    The shift factor :math:`\Gamma_{nm,n'}` is the line's flow for each unit of power put in at bus
    :math:`n'`.
    """
    lines, injection = b.table(b.case.lines, "line"), b["injection"]
    factors = b.over(shift_factors(b.case), "line", "bus")
    line_flow = (injection * factors).sum("bus")
    b.require("13a line rating", line_flow <= lines.rating_mw, lazy=True)
    b.require("13a line rating, backwards", line_flow >= -lines.rating_mw, lazy=True)


def link_headroom(b: Builder) -> None:
    r"""Links have headroom for support each way (22e), (22f), with no LCC reversing (13c).

    .. math::

        p_\ell + r_\ell^{to} + x_\ell^{to} \le \overline{P}_\ell^{ol}

        p_\ell - r_\ell^{from} - x_\ell^{from} \ge \underline{P}_\ell^{ol}

    :math:`r` and :math:`x` are held for the area at the end named, and :math:`P^{ol}` are the
    hour's limits with overload. For an LCC, a positive upper limit is multiplied by
    :math:`u_\ell^{lcc}` and a negative lower one by :math:`1 - u_\ell^{lcc}`. That binary is its
    direction, which it keeps for `lcc_hold_h`. At a hub's end, :math:`r` is what `hubs` asks for.
    """
    links, holders = b.links, b.holders
    if not len(links.link):
        return
    b.axis("hold", np.unique(b.hold))
    lcc = links.converter == "lcc"
    forward = b.variable("forward", "hold", "link", upper=lcc * 1.0, integer=True, mark="decisive")
    if (b.setup.horizon.availability["kind"] == "link").any():
        forced = b.most_in_period(b.hours_by("link", b.setup.forced_directions), "hold")
        b.restrict("forward", forced > 0, forced >= 0)
    forward = b.at(forward, hold=b.hold)
    least_mw, most_mw = (b.hours_by("link", mw) for mw in link_limits_mw(b.case))
    # An LCC loses the whole of its range on the side that it does not point to.
    most, least = b["flow"] - forward * most_mw.clip(0), b["flow"] - forward * (-least_mw).clip(0)
    if "fast to" in b.terms:
        most, least = most + b["fast to"], least - b["fast from"]
    most_mw = most_mw - most_mw.clip(0) * lcc
    b.terms["headroom forward"], b.terms["headroom back"] = -most + most_mw, least - least_mw
    if len(holders.holder):
        reserve = b.hourly(b["reserve"])
        most = most + b.total(reserve, holders["name"].where(holders.kind == "to", ""), "link")
        least = least - b.total(reserve, holders["name"].where(holders.kind == "from", ""), "link")
    if b.setup.hub_supports:
        most, least = most + hubs.seawards_mw(b, "to"), least - hubs.seawards_mw(b, "from")
    b.require("22e link headroom", most <= most_mw)
    b.require("22e link headroom, backwards", least >= least_mw)


def shift_factors(case: Case) -> pd.DataFrame:
    """Lines × buses: the flow that 1 MW causes on its way from a bus to its area's first bus."""
    lines, buses = case.lines, case.buses
    ends = np.r_[tuple(buses.index.get_indexer(lines[end]) for end in ("from_bus", "to_bus"))]
    rows, signs = np.tile(np.arange(len(lines)), 2), np.repeat([1.0, -1.0], len(lines))
    incidence = coo_array((signs, (rows, ends)), (len(lines), len(buses))).tocsc()
    free = np.flatnonzero(buses["area"].duplicated() & np.isin(np.arange(len(buses)), ends))
    factors = np.zeros(incidence.shape)
    if len(free):
        per_angle = diags_array(1 / lines["reactance_pu"].to_numpy(float)) @ incidence[:, free]
        susceptance = (incidence[:, free].T @ per_angle).tocsc()
        factors[:, free] = splu(susceptance).solve(per_angle.T.toarray()).T
    return pd.DataFrame(np.where(np.abs(factors) < 1e-9, 0, factors), lines.index, buses.index)
