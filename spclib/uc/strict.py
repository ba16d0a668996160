"""Rows for strict security: the linear part of surviving each real trip and pole loss."""

import numpy as np
import pandas as pd

from spclib.uc.builder import Builder, Expression
from spclib.uc.frequency import needed_strength, plane_weights, whole_strength
from spclib.uc.labelled import Columns, Values
from spclib.uc.stations import trips

# First guesses at how far the turbines have come by the nadir: as a share of their final output,
# and of the nadir itself. The replay decides; a failure raises the margins.
TURBINE_SHARE = 0.5
TURBINE_SAG = 0.25
# An area without an incident has no limits, but its frequency must not collapse. This stands in.
FINITE_PU = 0.5


def at_nadir(b: Builder) -> tuple[Values, Values]:
    """By holder, what it gives at once, in MW, and the part of its share that it has added."""
    holders, areas = b.holders, b.areas
    prompt = holders.fraction_pu / holders.droop_pu.clip(1e-9)
    asked_mw = holders.droop_pu * b.at(mw_per_pu(b, areas.max_nadir_hz), area=holders.area)
    asked_mw = np.minimum(asked_mw, b.at(b.shared_mw, area=holders.area))
    reached = np.minimum(TURBINE_SHARE + 5 * b.along("area", b.margins.nadir), 1)
    return prompt * asked_mw, (1 - prompt) * b.at(reached, area=holders.area)


def peak_headroom(b: Builder) -> None:
    r"""Governors and converters reserve their output at the nadir, not just their share.

    .. math::

        r_j \ge \frac{F_j}{k_j} \min(k_j \Delta f_a^{max}, \Delta P_a) v_j
        + \gamma_a \left( 1 - \frac{F_j}{k_j} \right) \pi_j

    :math:`\gamma_a` is how far the turbines have come by then: 0.5 at first, and up to 1 after
    failed checks.
    """
    prompt_mw, slow = at_nadir(b)
    slow_mw, spare_mw = b["share"] * slow, b["reserve"] - b["responds"] * prompt_mw
    spare_mw = b.hourly(spare_mw) if "hour" in slow_mw.dims else spare_mw
    b.require("strict headroom at the nadir", spare_mw - slow_mw >= 0)


def lasting_reserve(b: Builder) -> None:
    r"""Once support is withdrawn, local units hold the steady-state limit within their reserve.

    .. math::

        0 \le r_j^{ss} \le \min(r_j, k_j \Delta f_a^{ss} v_j)

        Z_a = \sum_{j \in J_a^g} r_j^{ss} + D_a \Delta f_a^{ss} \ge \Delta P_a
    """
    holders, areas = b.holders, b.areas
    allowed = mw_per_pu(b, areas.max_steady_state_hz)
    lasting = b.variable("lasting", "period", "holder")
    droop_pu = holders.droop_pu * holders.local
    b.require("strict lasting reserve", lasting - b["reserve"] <= 0)
    b.require(
        "strict lasting response",
        lasting - b["responds"] * (droop_pu * b.at(allowed, area=holders.area)) <= 0,
    )
    b.terms["held"] = b.total(lasting, holders.area, "area") + _damping_mw(b)
    b.terms["held"] += b.short_mw("steady_state", by_period=True)
    b.require("strict steady-state limit", b["held"] >= b.shared_mw, areas.incident_mw > 0)


def incidents(b: Builder) -> None:
    r"""The three limits without the unit or pole that is lost, at the power that it carried.

    Only incidents that the rows for the dimensioning incident do not already cover get rows.

    .. math::

        (\hat{M}_a - M_c) \dot{f}_a^{max} \ge L_c + (1 - o_c) \Delta P_a

        \Phi_a - \Phi_c \ge B_a + W_a (L_c - o_c \Delta P_a)

        Z_a - \beta_c r_c^{ss} \ge L_c

    :math:`\Phi_c` is the part of :math:`\Phi_a` that is lost with the unit, store or pole
    :math:`c`.
    """
    for area, region in b.setup.regions.items():
        design_mw, weights = b.incident_mw.sel(area=area, drop=True), plane_weights(b, area)
        table, loss_mw, possible = _incidents(b, area)
        if not len(table.incident):
            continue
        lost = table.share * (b.holders.holder == table.own)
        lost_inertia = possible * (table.inertia_pu * (table.kind == "unit"))
        if (virtual := (lost > 0) * table.inertia_pu * (table.kind == "storage")).any():
            lost_inertia += b.hourly((b["responds"] * virtual).sum("holder"))

        per_mw = region.min_inertia_pu / region.incident_mw
        needed_pu = region.min_inertia_pu * (design_mw / region.incident_mw)
        # For a unit that is off, each row falls back on the dimensioning incident's.
        left = (b["inertia"] + b.short_mw("rocof") * per_mw).sel(area=area, drop=True)
        left -= lost_inertia
        b.require(
            f"strict RoCoF limit:{area}",
            left - (loss_mw - possible * design_mw) * per_mw >= needed_pu,
            table.inertia_pu + table.most_mw * per_mw > needed_pu,
            mark="knapsack",
            lazy=True,
        )

        whole = whole_strength(b, area, weights)
        own_inertia = weights.inertia.sel(area=area, drop=True)
        gone = b.hourly((b["responds"] * (lost * weights.holder)).sum("holder"))
        left = b[f"strength {area}"] - gone - lost_inertia * own_inertia
        worst = (lost * weights.holder).sum("holder") + table.inertia_pu * own_inertia
        b.require(
            f"strict nadir limit:{area}",
            left - (loss_mw - possible * design_mw) * (whole / region.incident_mw)
            >= needed_strength(b, area, weights),
            worst + whole * (table.most_mw / region.incident_mw - design_mw / region.incident_mw)
            > 0,
            mark="knapsack",
            lazy=True,
        )

        # A unit's output and its own reserve together are at most its size.
        beyond = (table.most_mw > design_mw) | (table.kind == "storage")
        beyond = beyond | ((table.kind == "unit") & (table.share < 1))
        if beyond.any():
            held_mw = b["held"].sel(area=area, drop=True) - (b["lasting"] * lost).sum("holder")
            rows = b.hourly(held_mw) - loss_mw >= 0
            b.require(f"strict steady-state limit:{area}", rows, beyond)


def areas_without_limits(b: Builder) -> None:
    r"""An area without limits has inertia if a pole carries power, and can make up for its import.

    .. math::

        -0.5 \hat{M}_a \le L_c \le 0.5 \hat{M}_a

        L_c \le Z_a

    The rows are for each pole :math:`c` that ends there.
    """
    links = b.links
    for end, sign in (("from", -1), ("to", 1)):
        area = links[f"{end}_area"]
        where = (b.at(b.areas.incident_mw, area=area) == 0) & (links.from_area != links.to_area)
        where &= b.at(b.areas.kind, area=area) == "ac"
        if where.any():
            pole_mw = b["flow"] * (sign / links.poles)
            bearable_mw = b.at(b["inertia"], area=area) * (FINITE_PU * b.case.base_mva)
            b.require(
                f"strict RoCoF limit, import at the {end} end", bearable_mw - pole_mw >= 0, where
            )
            b.require(
                f"strict RoCoF limit, export at the {end} end", bearable_mw + pole_mw >= 0, where
            )
            rows = b.hourly(b.at(b["held"], area=area)) - pole_mw >= 0
            b.require(f"strict steady-state limit, {end} end", rows, where)


def footroom(b: Builder) -> None:
    r"""An area can turn its units down by what any one pole exports, or any one store takes.

    .. math::

        w_i \le \min \left( k_i \Delta f_a^{ss}, \frac{k_i + 3 F_i}{4} \Delta f_a^{max} \right) v_i

        w_i \le q_i

        \sum_{i \in J_a} w_i + D_a \Delta f_a^{ss} - \mu_a \ge -L_c

    :math:`w_i` is how far a unit turns down, never below the hour's least output, and :math:`c` is
    each pole and store. The margin :math:`\mu_a` is 0 until a check fails; the last row then holds
    for :math:`L_c = 0` too.
    """
    holders, areas, links, stores = b.holders, b.areas, b.links, b.stores
    between = links.from_area != links.to_area
    sizes_mw = [*(links.rating_mw / links.poles).values[between], *stores.charge_mw.values]
    if not sizes_mw:
        return
    offers = b.at(holders, holder=b.along("offer", b.setup.holders.query("kind == 'unit'").index))
    lasting, passing = (mw_per_pu(b, areas[f"max_{m}_hz"]) for m in ("steady_state", "nadir"))
    at_nadir_pu = offers.fraction_pu + (offers.droop_pu - offers.fraction_pu) * TURBINE_SAG
    asked_mw = np.minimum(
        offers.droop_pu * b.at(lasting, area=offers.area),
        at_nadir_pu * b.at(passing, area=offers.area),
    )
    # Counting what a responder lacks, not what it gives, leaves the others' rows unbroken.
    down = b.hourly(b.at(b["responds"], holder=offers.offer)) * asked_mw
    down -= b.variable("lacking", "hour", "offer")
    b.require("strict footroom", down - b.at(b["above"], unit=offers["name"]) <= 0, lazy=True)
    if len(b.case.availability):
        least_mw = b.at(b.hours_by("unit", b.case.bounds_mw("unit")[0]), unit=offers["name"])
        rows = b.at(b["output"], unit=offers["name"]) - down >= least_mw
        b.require("strict footroom above the least output", rows, least_mw > 0)

    extra_mw = b.along("area", b.margins.footroom) * max(sizes_mw)
    footroom_mw = b.total(down, offers.area, "area") + (_damping_mw(b) - extra_mw)
    footroom_mw += b.short_mw("steady_state")
    judged = areas.incident_mw > 0
    b.require("strict over-frequency limit", footroom_mw >= 0, judged & (extra_mw > 0))
    if len(stores.storage):
        rows = (
            b.at(footroom_mw, area=stores.area) - (b["charge"] - b["discharge"]) * stores.trip_share
            >= 0
        )
        b.require("strict over-frequency limit, storage", rows, b.at(judged, area=stores.area))
    if between.any():
        for end, sign in (("from", 1), ("to", -1)):
            rows = (
                b.at(footroom_mw, area=links[f"{end}_area"]) - b["flow"] * (sign / links.poles) >= 0
            )
            where = between & (b.at(b.areas.kind, area=links[f"{end}_area"]) == "ac")
            b.require(f"strict over-frequency limit, {end} end", rows, where, lazy=True)


def _incidents(b: Builder, area: str) -> tuple[Columns, Expression, Expression]:
    """An area's units, stores and poles, with the power lost with each and whether it is online."""
    fleet, stores, holders = b.case.fleet, b.case.stores, b.setup.holders
    fleet = fleet[(fleet["area"] == area) & (fleet["trip_share"] > 0)]
    stores, links = stores[stores["area"] == area], b.case.converters.query("from_area != to_area")
    parts = [
        rows.assign(
            kind=kind,
            share=rows["trip_share"],
            most_mw=rows["trip_share"] * rows[size],
            inertia_pu=rows["trip_share"] * rows["inertia_pu"],
            sign=0.0,
        )
        for kind, rows, size in (("unit", fleet, "p_max_mw"), ("storage", stores, "power_mw"))
    ]
    for end, sign, rating in (("from", -1, "reverse_rating_mw"), ("to", 1, "rating_mw")):
        ends = links[links[f"{end}_area"] == area]
        share = 1 / ends["poles"]
        most_mw = ends[rating] * share
        parts.append(
            ends.assign(kind=end, share=share, most_mw=most_mw, sign=sign * share, inertia_pu=0.0)
        )
    frame = pd.concat(part[["kind", "share", "most_mw", "sign", "inertia_pu"]] for part in parts)
    frame = frame.rename_axis("name").reset_index()
    keys = (pd.MultiIndex.from_frame(rows[["kind", "name"]]) for rows in (holders, frame))
    frame["own"] = next(keys).get_indexer(next(keys))
    labels = (
        frame["kind"].map({"unit": "", "storage": "storage "}).fillna("pole of ") + frame["name"]
    )
    table = b.table(frame.set_axis(labels), "incident")
    output_mw, on = (b.at(values, unit=table["name"]) for values in trips(b))
    loss_mw = output_mw * (table.kind == "unit")
    if len(links):
        loss_mw += b.at(b["flow"], link=table["name"]) * table.sign
    if len(stores):
        given = b.at(b["discharge"] - b["charge"], storage=table["name"])
        loss_mw += given * (table.share * (table.kind == "storage"))
    is_unit = table.kind == "unit"
    return table, loss_mw, on * is_unit + ~is_unit * 1.0


def mw_per_pu(b: Builder, deviation_hz: Values) -> Values:
    """What one per-unit of droop or damping gives at each area's deviation."""
    return deviation_hz / b.areas.base_hz * b.case.base_mva


def real_limit_pu(b: Builder, column: str) -> Values:
    """By area, a limit as it applies to the replay's incidents."""
    return (b.areas[column] / b.areas.base_hz).where(b.areas.incident_mw > 0, FINITE_PU)


def _damping_mw(b: Builder) -> Values:
    return b.areas.damping_pu * real_limit_pu(b, "max_steady_state_hz") * b.case.base_mva
