"""Who responds and how much each holds: (16), (17), (22a), (22c) and (22d)."""

import numpy as np
import pandas as pd

from spclib.uc.builder import Builder, Expression
from spclib.uc.labelled import Values

RANGES = (1, 1.2, 1.4, 1.7)  # where the ranges of R̂ begin, as multiples of its least value


def responders(b: Builder) -> None:
    r"""The choice of responders, and their reserve with its cost.

    .. math::

        v_j \in \{0, 1\}, \quad 0 \le r_j \le \overline{r}_j

        \text{cost} = C_j^r r_j

    :math:`C^r` is the cost of an hour's reserve. Without frequency limits, and as a rule under
    simulation, :math:`v_j` may lie anywhere between 0 and 1. It is 0 at a unilateral link's end in
    an area without an incident.
    """
    holders = b.holders
    incident_mw = b.at(b.areas.incident_mw, area=holders.area)
    useful = (incident_mw > 0) | (holders.scheme != "unilateral")
    b.variable("responds", "period", "holder", upper=useful * 1.0, integer=b.setup.counts_inertia)
    if b.setup.counts_inertia and not b.setup.limited:  # a store's inertia counts whole, or not
        b.continuous["responds"] = (holders.kind != "storage") | (holders.inertia_pu == 0)
    reserve = b.variable("reserve", "period", "holder", upper=holders.range_mw)
    b.costs.append(reserve * (holders.reserve_cost * b.hours_in_period))


def required_mw(b: Builder) -> Values:
    """The incident, less what an external part gives at the steady-state limit."""
    outside_mw = b.along("area", b.case.full("areas")["external_response_mw_per_hz"])
    return (b.shared_mw - (outside_mw * b.areas.max_steady_state_hz).fillna(0)).clip(0)


def fixed_requirement(b: Builder) -> None:
    r"""In place of all frequency rows, "no lim" holds as much reserve as the incident.

    .. math::

        \sum_{j \in J_a} r_j = \max(\Delta P_a - R_a^{ext} \Delta f_a^{ss}, 0)

    It adds the rows of `only_responders` too.
    """
    total_mw = b.total(b["reserve"], b.holders.area, "area")
    total_mw += b.short_mw("reserve", by_period=True)
    b.require("22a reserve for the incident", total_mw == required_mw(b))
    only_responders(b)


def only_responders(b: Builder) -> None:
    r"""Only responders hold reserve, where the shares do not see to that.

    .. math::

        r_j \le \overline{r}_j v_j
    """
    b.require("15 reserve from responders", b["reserve"] - b["responds"] * b.holders.range_mw <= 0)


def support(b: Builder) -> None:
    r"""Links support one of two areas if unilateral (16), and both or neither if bilateral (17).

    .. math::

        v_j = v_{a,b}^c \quad \text{for } j \in J_{a,b}^c

        v_{a,b}^c + v_{b,a}^c \le 1 \quad \text{(unilateral)}

        v_{a,b}^c = v_{b,a}^c \quad \text{(bilateral)}

    Support is chosen per pair of areas, so parallel links act together: :math:`v_{a,b}^c` says
    whether :math:`b` supports :math:`a`. A link that is out in any hour of a period has
    :math:`v_j = 0` and is left out of these rows.
    """
    ends = b.setup.link_holders.reset_index()
    if ends.empty:
        return
    if not b.case.in_service("link").all(axis=None):
        _support_with_outages(b, ends, b.holders_out())
        return
    first = ends.groupby(["area", "other"])["holder"].first()
    ends["same"] = first[pd.MultiIndex.from_frame(ends[["area", "other"]])].to_numpy()
    ends["opposite"] = first[pd.MultiIndex.from_frame(ends[["other", "area"]])].to_numpy()
    table = b.table(ends, "end")
    own, same, opposite = (
        b.at(b["responds"], holder=table[column]) for column in ("holder", "same", "opposite")
    )
    leads = table.holder == table.same
    once = leads & (table.holder < table.opposite)
    b.require("18b parallel links", own - same == 0, ~leads, mark="twin")
    one_way, both_ways = (once & (table.scheme == name) for name in ("unilateral", "bilateral"))
    b.require("16 unilateral support", own + opposite <= 1, one_way, mark="coupling")
    b.require("17 bilateral support", own - opposite == 0, both_ways, mark="coupling")


def _support_with_outages(b: Builder, ends: pd.DataFrame, out: Values) -> None:
    r"""`support` pair by pair, since a link that is `out` in a period cannot stand for the others.

    .. math::

        v_j = v_{j'} \quad \text{(parallel, or opposite and bilateral)}

        v_j + v_{j'} \le 1 \quad \text{(opposite and unilateral)}

    :math:`j` and :math:`j'` are any two ends of links in service between the same two areas.
    """
    b.restrict("responds", upper=~out)
    same = ends.merge(ends, on=["area", "other"], suffixes=("", "_b"))
    opposite = ends.merge(
        ends, left_on=["area", "other"], right_on=["other", "area"], suffixes=("", "_b")
    )
    pairs = pd.concat([same.assign(scheme="parallel"), opposite], ignore_index=True)
    table = b.table(pairs[pairs["holder"] < pairs["holder_b"]], "pair")
    own, other = (b.at(b["responds"], holder=table[end]) for end in ("holder", "holder_b"))
    both = ~b.at(out, holder=table.holder) & ~b.at(out, holder=table.holder_b)
    for name, scheme, rows in (
        ("18b parallel links", "parallel", own - other == 0),
        ("16 unilateral support", "unilateral", own + other <= 1),
        ("17 bilateral support", "bilateral", own - other == 0),
    ):
        b.require(name, rows, both & (table.scheme == scheme), mark="coupling")


def needed_droop_pu(b: Builder) -> Values:
    """By area, and by period where the incident changes: the droop that (19b) asks for."""
    droop_pu = b.by_region("min_droop_pu")
    return droop_pu - (droop_pu + b.areas.damping_pu) * (1 - b.of_largest(b.shared_mw))


def droop_range_pu(b: Builder) -> tuple[Values, Values]:
    """By area, the least and the most that the total droop R̂ can be."""
    area, droop_pu, local = (b.holders[name].values for name in ("area", "droop_pu", "local"))
    # Nothing is shared out in an area without limits, so any range will do there.
    least, most = np.ones((2, len(b.axes["area"])))
    for number, name in enumerate(b.axes["area"]):
        if name in b.setup.regions:
            least[number] = min(droop_pu[(area == name) & (droop_pu > 0) & local], default=1.0)
            most[number] = droop_pu[area == name].sum()
    least_pu = b.along("area", least).clip(needed_droop_pu(b))
    return least_pu, b.along("area", most).clip(least_pu)


def exact_shares(b: Builder) -> None:
    r"""Responders share the incident in proportion to their droop (22a), (22d), without error.

    The product of a binary and S is exact in four rows. They are written once for each range of
    R̂, which makes their relaxation much tighter than over the whole range.

    .. math::

        \pi_j = k_j w_j, \quad \sum_{j \in J_a} \pi_j = \Delta P_a

        \underline{S}_a v_j \le w_j \le \overline{S}_a v_j

        \underline{S}_a (1 - v_j) \le S_a - w_j \le \overline{S}_a (1 - v_j)

    So :math:`w_j = v_j S_a`, and :math:`S_a = \Delta P_a / \hat{R}_a` between its bounds. Each
    range also has three tangents and a secant of that curve, and keeps each share within
    :math:`\overline{r}_j`.
    """
    holders, incident_mw = b.holders, b.shared_mw
    least_pu, most_pu = droop_range_pu(b)
    b.axis("range", range(len(RANGES)))
    low_pu = np.minimum(least_pu * b.along("range", RANGES), most_pu)
    high_pu = np.minimum(least_pu * b.along("range", [*RANGES[1:], np.inf]), most_pu)
    chosen = b.variable("chosen", "period", "area", "range", upper=1, mark="optional")
    per_droop = b.variable("per_droop", "period", "area", "range")
    part = b.variable("part", "period", "holder", "range", upper=1)
    product = b.variable("product", "period", "holder", "range")
    b.require("23 one range", chosen.sum("range") == 1)
    b.require("23 responders by range", part.sum("range") - b["responds"] == 0)

    droop_pu = b.total(part * holders.droop_pu, holders.area, "area")
    b.require("23 least total droop", droop_pu - chosen * low_pu >= 0, incident_mw > 0)
    b.require("23 most droop", droop_pu - chosen * high_pu <= 0, incident_mw > 0)
    shared_mw = b.total(product * holders.droop_pu, holders.area, "area")
    b.require("22a reserve for the incident", shared_mw - chosen * incident_mw == 0)
    # S = ΔP / R̂ is convex in R̂, so it lies above its tangents and below its secant.
    for n, at_pu in enumerate((low_pu, np.sqrt(low_pu * high_pu), high_pu)):
        tangent = (chosen * 2 - droop_pu * (1 / at_pu)) * (incident_mw / at_pu)
        b.require(f"23 tangent {n}", per_droop - tangent >= 0, incident_mw > 0)
    secant = (chosen * (low_pu + high_pu) - droop_pu) * (incident_mw / low_pu / high_pu)
    b.require("23 secant", per_droop - secant <= 0, incident_mw > 0)

    low, high, idle, rest = (
        b.at(values, area=holders.area)
        for values in (incident_mw / high_pu, incident_mw / low_pu, chosen, per_droop)
    )
    idle, rest = idle - part, rest - product
    fits = np.minimum(high, holders.range_mw / holders.droop_pu.clip(1e-9))
    b.require("22a least share", product - part * low >= 0)
    b.require("22a most share", product - part * fits <= 0)
    b.require("22a least share if idle", rest - idle * low >= 0)
    b.require("22a most share if idle", rest - idle * high <= 0)
    b.require("22a part", idle >= 0)
    hold_shares(b, product.sum("range") * holders.droop_pu)


def hold_shares(b: Builder, share_mw: Expression) -> None:
    r"""Each holder reserves its share. Under strict security that is only the least it holds.

    Otherwise units may add to it only where the shares can fall short of a pole, or of what the
    area gives to others. A smaller incident would else make a case dearer, or even infeasible.

    .. math::

        r_j = \pi_j + w_j, \quad 0 \le w_j \le \overline{r}_j v_j

        r_j \ge \pi_j \quad \text{(strict security)}

    The addition :math:`w_j` is 0 elsewhere, and for links. A strict case with links has the rows of
    `only_responders` too.
    """
    holders, b.terms["share"] = b.holders, share_mw
    held_mw = b["reserve"]
    if not b.setup.strict and (short := may_fall_short(b)).any():
        adds = b.at(short, area=holders.area) & holders.local
        extra = b.variable("extra", "period", "holder", upper=holders.range_mw * adds)
        b.require("15 extra reserve", extra - b["responds"] * holders.range_mw <= 0, adds)
        held_mw = held_mw - extra
    extra_mw = (b.hourly(held_mw) if "hour" in share_mw.dims else held_mw) - share_mw
    b.require("22a share", extra_mw >= 0 if b.setup.strict else extra_mw == 0)
    if b.setup.strict and len(b.case.links):
        only_responders(b)


def may_fall_short(b: Builder) -> Values:
    """By area, whether its own units' shares can be less than (22c) or its support asks for."""
    pole_mw = largest_pole_mw(b) * (b.areas.incident_mw > 0)
    return _least_local_mw(b) < np.maximum(pole_mw, _most_drawn_mw(b).max("receiver"))


def _link_droop_pu(b: Builder) -> Values:
    """The droop with which each area can support each `receiver`."""
    holders = b.holders
    b.axis("receiver", b.axes["area"])
    receives = holders.area == b.along("receiver", b.axes["area"])
    return ((b.areas.area == holders.other) * holders.droop_pu * receives).sum("holder")


def _least_local_mw(b: Builder) -> Values:
    """By area, the least that its own units' shares can add up to."""
    least_pu, links_pu = droop_range_pu(b)[0], _link_droop_pu(b).sum("area").rename(receiver="area")
    local_mw = b.shared_mw * least_pu / (least_pu + links_pu)
    if b.setup.lenient:
        local_mw = 0 * local_mw
    return local_mw.min("period") if "period" in local_mw.dims else local_mw


def _most_drawn_mw(b: Builder) -> Values:
    """The most that each area's machines can be asked to give to each `receiver`."""
    droop_pu, least_pu = _link_droop_pu(b), droop_range_pu(b)[0].rename(area="receiver")
    drawn_mw = b.shared_mw.rename(area="receiver") * droop_pu / (least_pu + droop_pu)
    if b.setup.lenient:  # the receiver's own droop may then be anything
        drawn_mw = b.shared_mw.rename(area="receiver") * (droop_pu > 0)
    drawn_mw = drawn_mw.max("period") if "period" in drawn_mw.dims else drawn_mw
    return drawn_mw - _damping_mw(b)


def _damping_mw(b: Builder) -> Values:
    return b.areas.damping_pu * b.areas.max_nadir_hz / b.areas.base_hz * b.case.base_mva


def reserve_for_support(b: Builder) -> None:
    r"""An area's own reserve, with its damping at the nadir limit, covers what it gives another.

    The paper needs no such row, as its areas hold far more for their own incidents.

    .. math::

        \sum_{j \in J_a^g} r_j + D_a \Delta f_a^{max} \ge \sum_{j \in J_{b,a}^c} r_j
        \quad \text{for each } b
    """
    holders = b.holders
    needed = _most_drawn_mw(b) > (0 if b.setup.strict else _least_local_mw(b))
    if needed.any():
        receives = holders.area == b.along("receiver", b.case.areas.index)
        drawn_mw = b.total(b["reserve"] * receives, holders.other, "area")
        local_mw = b.total(b["reserve"] * holders.local, holders.area, "area")
        b.require("reserve for support", local_mw - drawn_mw >= -_damping_mw(b), needed, lazy=True)


def largest_pole_mw(b: Builder) -> Values:
    """By area, the largest pole that ends there."""
    links, area = b.links, b.areas.area
    pole_mw = np.maximum(links.rating_mw, links.reverse_rating_mw) / links.poles
    ends_there = (links.from_area == area) != (links.to_area == area)
    return b.along("area", (pole_mw * ends_there).values.max(axis=0, initial=0))


def link_outage(b: Builder) -> None:
    r"""An area's own units and stores can replace the largest pole that ends there (22c).

    .. math::

        \sum_{j \in J_a^g} r_j \ge \Delta P_a^{DC}
    """
    holders, largest_mw = b.holders, largest_pole_mw(b)
    local_mw = b.total(b["reserve"] * holders.local, holders.area, "area")
    local_mw += b.short_mw("reserve", by_period=True)
    needed = (largest_mw > 0) & (b.shared_mw > 0)
    b.require("22c reserve for a link outage", local_mw >= largest_mw, needed)
