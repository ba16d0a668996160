"""The rows of the method of simulation, as far as they are linear. `security` adds the rest.

A responder gives what its droop asks for, up to the reserve that it holds. To keep that linear, its
droop is split into parts that each stop at one of a few *levels* of deviation. The parts never give
more than the responder really does, and between two levels hardly less.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from spclib.dynamics.headroom import external_pu, inertial_power_mw, load_pu
from spclib.uc import hubs
from spclib.uc.builder import Builder, Expression
from spclib.uc.fast_reserve import lasting_mw, lost_lasting_mw
from spclib.uc.labelled import Columns, Values
from spclib.uc.problem import Problem
from spclib.uc.setup import Setup
from spclib.uc.stations import trips
from spclib.uc.strict import real_limit_pu

# As shares of the nadir limit. They are closest where a slow turbine stands at the nadir.
LEVELS = np.array([0.05, 0.11, 0.18, 0.26, 0.35, 0.45, 0.58, 0.76, 1])
WIDEST_STEP = (
    20  # a supporting area's inertia must bear the draw at this many times its RoCoF limit
)


def levels_mw(setup: Setup) -> np.ndarray:
    """Holders × levels: the reserve at which each would stop there, in rising order.

    A governor has one more at the steady-state limit, and a link at twice the nadir limit.
    """
    holders = setup.holders
    areas = setup.case.areas.loc[holders["area"]]
    at_nadir_mw = holders["droop_pu"].to_numpy(float) * setup.case.base_mva
    at_nadir_mw *= (areas["max_nadir_hz"] / areas["base_hz"]).to_numpy(float)
    last_mw = np.where(holders["local"], holders["lasting_mw"], 2 * at_nadir_mw)
    levels = np.sort(np.c_[at_nadir_mw[:, None] * LEVELS, last_mw], axis=1)
    return np.minimum(levels, holders[["range_mw"]].to_numpy(float))


def on_levels(levels_mw: np.ndarray, share: np.ndarray, held_mw: np.ndarray) -> np.ndarray:
    """Hours × holders × levels: each responding share, split between the two nearest levels."""
    whole_mw = np.divide(held_mw, share, out=np.zeros_like(held_mw), where=share > 0)[..., None]
    widths_mw = np.diff(levels_mw, prepend=0)
    reached = ((whole_mw - levels_mw + widths_mw) / widths_mw.clip(1e-9)).clip(0, 1)
    return -np.diff(reached, append=0) * share[..., None]


def inertial_mw(setup: Setup) -> np.ndarray:
    """By holder: the power that a store's inertia stands for at the RoCoF limit, or else 0."""
    holders = setup.holders
    power_mw = inertial_power_mw(setup.case, holders, holders["range_mw"])
    return np.where(holders["kind"] == "storage", power_mw, 0.0)


def held_reserve(b: Builder) -> None:
    r"""A responder's droop is split into parts, and each part reserves the level at which it stops.

    A unit or store that holds anything responds with all its droop, which gives at least what
    its parts do. So it needs no binary, unless it is a store whose inertia counts.

    .. math::

        \sum_h w_{j,h} \le v_j, \quad w_{j,h} \ge 0

        r_j = \sum_h \lambda_{j,h} w_{j,h}

        r_j^{ss} = \sum_h \min(\lambda_{j,h}, \lambda_j^{ss}) w_{j,h}

    A store with inertia may hold more than its parts :math:`w` do, and holds at least
    :math:`\min(m_j \dot{f}_a^{max}, \overline{r}_j) v_j`.
    """
    holders, inertial = b.holders, b.along("holder", inertial_mw(b.setup))
    b.continuous["responds"] = inertial == 0
    level_mw, distinct = _levels(b)
    held = b.variable("held", "period", "holder", "level", upper=distinct, mark="secured")
    b.require("22a parts of the droop", held.sum("level") - b["responds"] <= 0)
    beyond_mw = b["reserve"] - (held * level_mw).sum("level")
    b.require("22a held reserve", beyond_mw == 0, inertial == 0)
    b.require("22a held reserve of a store with inertia", beyond_mw >= 0, inertial > 0)
    b.require(
        "22b power behind inertia", b["reserve"] - b["responds"] * inertial >= 0, inertial > 0
    )
    b.terms["lasting"] = (held * np.minimum(level_mw, holders.lasting_mw)).sum("level")
    b.column_marks |= {"responds": "secured", "reserve": "secured"}


def whole_responders(problem: Problem, setup: Setup) -> Problem:
    """The problem with a binary for each machine's response, as more droop can set off a swing."""
    integer = problem.integer.copy()
    if "responds" in problem.columns:
        integer[problem.columns["responds"][:, setup.holders["whole"].to_numpy(bool)]] = True
    return replace(problem, integer=integer)


def support(b: Builder) -> None:
    r"""Links support one way (16) or both ways (17), each with any share of its gain.

    .. math::

        v_\ell^{from} = v_\ell^{to} \quad \text{(bilateral)}

        v_j \le \delta_{a,b} \quad \text{for } j \in J_{a,b}^c \quad \text{(unilateral)}

    The binary :math:`\delta_{a,b} = 1 - \delta_{b,a}` says which area is supported. A link has
    :math:`v = 0` in a period in which it is out, or if one of its areas can have no inertia.
    """
    ends = b.setup.link_holders.reset_index()
    if ends.empty:
        return
    b.restrict("responds", upper=~b.holders_out())
    # The frequency of an area that can have no inertia is beyond help, and of no use.
    plant = pd.concat([b.case.fleet, b.case.stores])
    spins = b.case.areas.index.isin(plant["area"][plant["inertia_pu"] > 0])
    spins = b.along("area", spins | (external_pu(b.case)[0] > 0) | load_pu(b.case)[0].all(axis=0))
    both = b.at(spins, area=b.holders.area) & b.at(spins, area=b.holders.other)
    b.restrict("responds", upper=both | b.holders.local)
    ends = ends[ends["hub"] == ""].reset_index(drop=True)  # `hubs.taking_part` has the others
    if ends.empty:
        return
    ends["opposite"] = ends.groupby("name")["holder"].transform(lambda both: both.to_numpy()[::-1])
    ends["first"] = ends["area"] < ends["other"]
    ends["pair"] = pd.factorize(pd.Series(map(frozenset, ends[["area", "other"]].to_numpy())))[0]
    table = b.table(ends, "end")
    own, opposite = (b.at(b["responds"], holder=table[name]) for name in ("holder", "opposite"))
    b.require(
        "17 bilateral support", own - opposite == 0, table["first"] & (table.scheme == "bilateral")
    )
    if (one_way := table.scheme == "unilateral").any():
        b.axis("pair", ends["pair"].unique())
        first = b.variable(
            "supports_first", "period", "pair", upper=1, integer=True, mark="decisive"
        )
        chosen = b.at(first, pair=table.pair) * (2 * table["first"] - 1) + ~table["first"] * 1.0
        b.require("16 unilateral support", own - chosen <= 0, one_way)


def incident(b: Builder) -> None:
    r"""An area's loss is at least its stated incident or each unit's trip, and each pole's import.

    .. math::

        \Lambda_a \ge \Delta P_a \quad \text{(unless dispatched)}

        \Lambda_a \ge L_c

    The second row is for each pole, and for each unit and store where the area's `incident` is
    "dispatched".
    """
    areas, units, links = b.areas, b.units, b.links
    judged, follows = areas.incident_mw > 0, areas.incident == "dispatched"
    loss = b.variable("loss", "hour", "area", lower=b.incident_mw * ~follows, mark="secured")
    trippable = b.at(follows & judged, area=units.area) & (units.trip_share > 0)
    if trippable.any():
        b.require("incident of a unit", b.at(loss, area=units.area) - trips(b)[0] >= 0, trippable)
    if len(b.stores.storage):
        given_mw = (b["discharge"] - b["charge"]) * b.stores.trip_share
        rows = b.at(loss, area=b.stores.area) - given_mw >= 0
        b.require("incident of a store", rows, b.at(follows & judged, area=b.stores.area))
    if len(links.link):
        for end, sign in (("from", -1), ("to", 1)):
            area = links[f"{end}_area"]
            rows = b.at(loss, area=area) - b["flow"] * (sign / links.poles) >= 0
            where = b.at(judged, area=area) & (links.from_area != links.to_area)
            b.require(f"incident of a pole, {end} end", rows, where)


def steady_state(b: Builder) -> None:
    r"""Damping, the external part and what lasts cover the loss at the steady-state limit (19b).

    Without frequency limits all reserve counts, so that "no_lim" is a relaxation of the others.

    .. math::

        \Lambda_a \le \sum_{j \in J_a^g} r_j^{ss} + \sum_{f \in a} \phi_f x_f
        + (D_a + R_a^{ext}) \Delta f_a^{ss}

    :math:`\phi_f` is the share of a product that is asked for at that limit, or 0 if it does not
    last. Without frequency limits, :math:`r_j` replaces :math:`r_j^{ss}`.
    """
    areas, holders = b.areas, b.holders
    short = b["loss"] - b.short_mw("steady_state" if b.setup.limited else "reserve")
    if len(holders.holder):
        lasting = b["lasting"] if b.setup.limited else b["reserve"]
        short = short - b.hourly(b.total(lasting, holders.area, "area"))
    short = short - lasting_mw(b, "area", "area")
    free_mw = stiffness_mw(b) * areas.max_steady_state_hz / areas.base_hz
    b.require("19b steady-state limit", short <= free_mw, areas.incident_mw > 0)


def rocof(b: Builder) -> None:
    r"""An area's inertia keeps the RoCoF limit (19a) at the first instant of the loss.

    .. math::

        (\hat{M}_a + M_a^{ext}) \dot{f}_a^{max} \ge \Lambda_a
    """
    areas = b.areas
    per_mw = areas.base_hz / areas.max_rocof_hz_per_s / b.case.base_mva
    for name, limit, times in _inertia_rows(b):
        rows = whole_inertia(b) * times - (b["loss"] - b.short_mw(limit)) * per_mw >= 0
        b.require(f"19a {name} limit", rows, areas.incident_mw > 0, lazy=True)
    b.column_marks["inertia"] = "secured"


def supporting(b: Builder) -> None:
    r"""An area gives nothing without inertia, and without damping no more than it holds.

    The simulation would find both, but a frequency that never settles has no tangent.

    .. math::

        Y_a = \sum_b \sum_{j \in J_{b,a}^c} r_j

        20 (\hat{M}_a + M_a^{ext}) \dot{f}_a^{max} \ge Y_a

        \sum_{j \in J_a^g} r_j \ge Y_a \quad \text{if } D_a + R_a^{ext} = 0

    The second line also holds with the fast reserve that the area sends in place of :math:`Y_a`.
    In the last, products that last count as reserve where they are held, and in :math:`Y_a` where
    they are sent from.
    """
    holders, areas, offers = b.holders, b.areas, b.case.fast_offers
    drawn, spare_mw = [], 0
    if len(holders.holder):
        spare_mw = b.total(b["reserve"] * holders.local, holders.area, "area")
    if not holders.local.all():
        drawn.append(b.total(b["reserve"], holders.other, "area"))
        spare_mw = spare_mw - drawn[0]
    if "fast" in b.terms:
        sender, lasting = b.offers.sender, b["fast"] * b.offers.lasts
        drawn.append(b.total(b["fast"], sender, "area"))
        if offers["lasts"].any():
            own_mw = b.total(lasting * (sender == ""), b.offers.area, "area")
            spare_mw = own_mw - b.total(lasting, sender, "area") + spare_mw
    if not holders.local.all() or (offers["lasts"] & (offers["sender"] != "")).any():
        b.require("reserve for support", spare_mw >= 0, _least(stiffness_mw(b)) == 0)
    bearable_mw = WIDEST_STEP * areas.max_rocof_hz_per_s / areas.base_hz * b.case.base_mva
    for number, drawn_mw in enumerate(drawn):
        rows = whole_inertia(b) * bearable_mw - b.hourly(drawn_mw) >= 0
        b.require(f"8a inertia while supporting, {number}", rows, lazy=True)


def spare_power(b: Builder) -> None:
    r"""In a real incident a responder gives all that it has headroom for, held or not.

    That too is split over the levels. It is needed downwards only where a pole or a store's
    charging can be lost, as nothing else raises the frequency.

    .. math::

        \sum_h w_{j,h}^\pm \le v_j, \quad \sum_h \lambda_{j,h} w_{j,h}^\pm \le H_j^\pm

        r_j^\pm = \sum_h \min(\lambda_{j,h}, \lambda_j^{ss}) w_{j,h}^\pm

        H_i^+ = \overline{P}_i u_i - g_i - x_i, \quad H_i^- = q_i

        H_s^+ = \min \left( \overline{P}_s^{dis} - p_s - x_s,
        \frac{\eta_s^{dis} e_s - E_s^x}{T_s^r} \right)

        H_s^- = \min \left( \overline{P}_s^{ch} + p_s,
        \frac{\overline{E}_s - e_s}{\eta_s^{ch} T_s^r} + p_s^{dis} \right)

    The parts :math:`w \ge 0` fit the headroom :math:`H` up (+) and down (-). A unit also keeps the
    hour's limits, a store's rows hold at both ends of the hour, and a link has what its flow and
    fast reserve leave of the limits in `network.link_headroom`.
    """
    holders, stores, case = b.holders, b.stores, b.case
    b.axis("way", ["up", "down"] if len(case.links) or len(case.storage) else ["up"])
    if not len(holders.holder):
        return
    level_mw, distinct = _levels(b)
    spare = b.variable("spare", "hour", "holder", "way", "level", upper=distinct, mark="secured")
    b.require("strict parts of the droop", spare.sum("level") - b.hourly(b["responds"]) <= 0)
    given_mw = (spare * level_mw).sum("level")
    b.terms["lasting spare"] = (spare * np.minimum(level_mw, holders.lasting_mw)).sum("level")

    least_mw, most_mw = (b.hours_by("unit", mw) for mw in case.bounds_mw("unit"))
    taken_mw = b["output"] + b.terms.get("backing", 0)
    limits = [
        ("unit", "up", b["on"] * b.units.p_max_mw - taken_mw),
        ("unit", "down", b["above"]),
    ]
    if (case.availability["kind"] == "unit").any():
        limits += [("unit", "up", -taken_mw + most_mw), ("unit", "down", b["output"] - least_mw)]
    if "availability.min_on_mw" in b.setup.features:
        limits.append(("unit", "down", b["output"] - b["on"] * b.hours_by("unit", case.minimum_mw)))
    if len(case.storage):
        net_mw, fast_mw = b["discharge"] - b["charge"], b.terms.get("fast power", 0)
        limits.append(("storage", "up", -net_mw - fast_mw + stores.power_mw))
        limits.append(("storage", "down", net_mw + stores.charge_mw))
        for level in (b["level"], b["level_before"]):
            stored_mw = level * (stores.discharge_efficiency / stores.response_h)
            space_mw = (-level + stores.energy_mwh) * (
                1 / stores.charge_efficiency / stores.response_h
            )
            limits.append(
                (
                    "storage",
                    "up",
                    stored_mw - b.terms.get("fast energy", 0) * (1 / stores.response_h),
                )
            )
            limits.append(("storage", "down", space_mw + b["discharge"]))
    if len(case.links):
        forward_mw, back_mw = b["headroom forward"], b["headroom back"]
        limits += [("to", "up", forward_mw), ("to", "down", back_mw)]
        limits += [("from", "up", back_mw), ("from", "down", forward_mw)]
    for number, (kind, way, headroom_mw) in enumerate(limits):
        if way in b.axes["way"]:
            axis = kind if kind in ("unit", "storage") else "link"
            rows = given_mw.sel(way=way) - b.at(headroom_mw, **{axis: holders["name"]}) <= 0
            b.require(f"strict headroom, {number}", rows, holders.kind == kind)
    if b.setup.hub_supports:
        hubs.spare_power(b, given_mw)


def contingencies(b: Builder) -> None:
    r"""The RoCoF at the first instant and the steady state, after each trip and each pole's loss.

    .. math::

        (\hat{M}_a + M_a^{ext} - M_c) \dot{f}_a^{max} \ge \pm L_c

        \sum_{j \in J_a^g} r_j^\pm - \beta_c r_c^\pm + (D_a + R_a^{ext}) \Delta f_a^{ss} \ge \pm L_c

    A unit has the rows with + only. An area without an incident has them only for its poles. With
    +, the products that last count too, less what goes with the incident.
    """
    table, loss_mw, lost_inertia = _contingencies(b)
    if not len(table.incident):
        return
    holders, area = b.holders, table["at"]
    per_mw = b.at(1 / real_limit_pu(b, "max_rocof_hz_per_s") / b.case.base_mva, area=area)
    for name, limit, times in _inertia_rows(b):
        left = (b.at(whole_inertia(b), area=area) - lost_inertia) * times
        excused_mw = b.at(b.short_mw(limit), area=area) if b.setup.lenient else 0
        b.require(f"strict {name} limit", left - (loss_mw - excused_mw) * per_mw >= 0, lazy=True)
    if len(holders.holder):
        spare_mw, total_mw = b["lasting spare"], b.variable("total_spare", "hour", "area", "way")
        b.require("strict spare power", b.total(spare_mw, holders.area, "area") - total_mw == 0)
        for way in b.axes["way"]:
            left_mw = b.at(total_mw.sel(way=way), area=area)
            left_mw -= b.at(spare_mw.sel(way=way), holder=table.own) * (
                table.share * (table.own >= 0)
            )
            loss_mw -= left_mw * (table.towards == way)
    if b.case.fast_offers["lasts"].any():
        left_mw = b.at(lasting_mw(b, "area", "area"), area=area) - lost_lasting_mw(b, table)
        loss_mw -= left_mw * (table.towards == "up")
    free_mw = stiffness_mw(b) * real_limit_pu(b, "max_steady_state_hz")
    if b.setup.lenient:
        loss_mw -= b.at(b.short_mw("steady_state"), area=area)
    b.require("strict steady-state limit", loss_mw <= b.at(free_mw, area=area), lazy=True)


def load(b: Builder) -> None:
    r"""The hour's load is a fixed variable, so that one tangent serves hours of different load.

    .. math::

        M_a^{load} = 2 H_a^{load} L_a, \quad D_a = D_a^0 + d_a L_a

    :math:`H^{load}` is `load_inertia_s` and :math:`d` is `load_damping`. Every row that has an
    area's inertia or damping takes these in.
    """
    load_mw = b.hours_by("area", b.case.by_area("load_mw"))
    b.variable("load", "hour", "area", lower=load_mw, upper=load_mw)


def whole_inertia(b: Builder) -> Expression:
    """M̂ with that of the external part and of the load."""
    return b["inertia"] + outside_inertia(b)


def outside_inertia(b: Builder) -> Values:
    """That of the external part and of the load."""
    return _with_load(b, external_pu(b.case)[0], load_pu(b.case)[0])


def stiffness_mw(b: Builder) -> Values:
    """What damping and the external part give for one per-unit of deviation."""
    outside_pu = _with_load(b, external_pu(b.case)[1], load_pu(b.case)[1])
    return (b.areas.damping_pu + outside_pu) * b.case.base_mva


def _with_load(b: Builder, by_area: np.ndarray, of_load: np.ndarray) -> Values:
    """By area, and by hour too if the load adds anything."""
    if not of_load.any():
        return b.along("area", by_area)
    return b.over(by_area + of_load, "hour", "area")


def _least(values: Values) -> Values:
    return values.min("hour") if "hour" in values.dims else values


def _inertia_rows(b: Builder) -> list[tuple[str, str, int]]:
    """Each limit that asks for inertia, and at how many times the RoCoF limit it is surely broken.

    Without any inertia the nadir has no tangent, which matters once the RoCoF may be excused.
    """
    rows = [("RoCoF", "rocof", 1)]
    return [*rows, ("nadir", "nadir", WIDEST_STEP)] if b.setup.lenient else rows


def _levels(b: Builder) -> tuple[Values, Values]:
    """The levels by holder, and 1 for each that is above the one before."""
    levels = levels_mw(b.setup)
    b.axis("level", range(levels.shape[1]))
    distinct = (np.diff(levels, prepend=0) > 1e-9) * 1.0
    return b.over(levels, "holder", "level"), b.over(distinct, "holder", "level")


def _contingencies(b: Builder) -> tuple[Columns, Expression, Expression]:
    """Each loss, the area that it is `at` and the way that calls for; its MW, and its inertia."""
    case, holders = b.case, b.setup.holders.query("local")
    judged = case.ac_areas.query("incident_mw > 0").index
    units, links = case.fleet.query("trip_share > 0"), case.converters
    links, parts = links[links["from_area"] != links["to_area"]].assign(inertia_pu=0.0), []
    links["trip_share"] = 1.0
    for towards, sign in (("up", 1), ("down", -1)):
        stores = case.stores[case.stores["area"].isin(judged)]
        parts.append(stores.assign(kind="storage", at=stores["area"], towards=towards, sign=sign))
        for end, inwards in (("from", -1), ("to", 1)):
            per_pole = sign * inwards / links["poles"]
            parts.append(
                links.assign(kind="link", at=links[f"{end}_area"], towards=towards, sign=per_pole)
            )
    units = units[units["area"].isin(judged)]
    parts.append(units.assign(kind="unit", at=units["area"], towards="up", sign=1.0))
    numbers = ["sign", "inertia_pu", "trip_share"]
    frame = pd.concat(part[["kind", "at", "towards", *numbers]] for part in parts)
    frame = frame.rename_axis("name").reset_index().astype(dict.fromkeys(numbers, float))
    frame = frame[~frame["at"].isin(case.hubs)].reset_index(drop=True)
    frame["share"] = frame.pop("trip_share")
    frame["inertia_pu"] *= frame["share"]
    keys, lost = (pd.MultiIndex.from_frame(rows[["kind", "name"]]) for rows in (holders, frame))
    frame["own"] = keys.get_indexer(lost)
    labels = (
        frame["kind"].replace("link", "pole of") + " " + frame["name"] + ", area " + frame["at"]
    )
    table = b.table(frame.set_axis(labels + ", " + frame["towards"]), "incident")

    is_unit, is_store = table.kind == "unit", table.kind == "storage"
    output_mw, on = (b.at(values, unit=table["name"]) for values in trips(b))
    loss_mw, lost_inertia = output_mw * is_unit, on * (table.inertia_pu * is_unit)
    if len(case.storage):
        net_mw = b.at(b["discharge"] - b["charge"], storage=table["name"])
        loss_mw += net_mw * (table.sign * table.share * is_store)
    if (responding := is_store & (table.own >= 0)).any():
        responds = b.hourly(b.at(b["responds"], holder=table.own))
        lost_inertia += responds * (table.inertia_pu * responding)
    if len(links):
        loss_mw += b.at(b["flow"], link=table["name"]) * (table.sign * (table.kind == "link"))
    return table, loss_mw, lost_inertia
