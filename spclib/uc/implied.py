"""Rows that every schedule meets anyway. They tighten the relaxation, or take cuts."""

import numpy as np

from spclib.uc.builder import Builder
from spclib.uc.frequency import needed_strength, per_mw, plane_weights
from spclib.uc.reserves import droop_range_pu, largest_pole_mw, may_fall_short, required_mw
from spclib.uc.simulated import outside_inertia, stiffness_mw
from spclib.uc.strict import at_nadir, mw_per_pu


def headroom_for_reserve(b: Builder) -> None:
    r"""The units that are on have headroom for the least reserve. That takes cuts.

    .. math::

        \sum_{i \in J_a} \overline{r}_i u_i + \sum_{j \in J_a \text{, no unit}} \overline{r}_j
        \ge \Delta P_a - R_a^{ext} \Delta f_a^{ss}

    Under simulation the right side is less by :math:`D_a \Delta f_a^{ss}` and by the offers of
    products that last, and only areas with a fixed incident have the row. With limits, a unit
    counts only with what it gives at the steady-state limit.
    """
    holders, needed_mw = b.holders, required_mw(b)
    if b.setup.method == "simulation":
        areas, fixed = b.areas, b.along("area", b.case.full("areas")["incident"] == "fixed")
        needed_mw = b.hourly(b.shared_mw) if "period" in b.shared_mw.dims else b.shared_mw
        needed_mw = needed_mw * fixed - stiffness_mw(b) * areas.max_steady_state_hz / areas.base_hz
    stores_mw = b.setup.holders.query("kind != 'unit'").groupby("area")["range_mw"].sum()
    products_mw = b.case.fast_offers.query("lasts").groupby("area")["max_mw"].sum()
    others_mw = stores_mw.add(products_mw, fill_value=0).reindex(b.case.areas.index, fill_value=0)
    needed_mw = b.hourly(needed_mw) if "period" in needed_mw.dims else needed_mw
    needed_mw = needed_mw - b.along("area", others_mw.astype(float))
    most_mw = holders.lasting_mw if b.setup.simulated else holders.range_mw
    range_mw = b.at(b["on"], unit=holders["name"]) * (most_mw * (holders.kind == "unit"))
    rows = b.total(range_mw, holders.area, "area") >= needed_mw
    b.require("implied headroom for the reserve", rows, needed_mw > 0, "knapsack", lazy=True)


def inertia_of_units(b: Builder) -> None:
    r"""Under simulation, whole units give the inertia for the stated incident. That takes cuts.

    .. math::

        \sum_{i \in a} m_i u_i \ge \frac{\Delta P_a}{\dot{f}_a^{max}} - M_a^{ext} - M_a^{rest}

    The sum runs over the binary units, and :math:`M_a^{rest}` is the most that stations and stores
    can add. Only areas with a fixed incident have the row.
    """
    areas, units, holders = b.areas, b.units, b.holders
    whole = units.commitment == "binary"
    can_run = b.hours_by("unit", b.case.running_limit) * b.hours_by(
        "unit", b.case.in_service("unit")
    )
    rest_pu = b.total(units.inertia_pu * ~whole * can_run, units.area, "area") + outside_inertia(b)
    rest_pu += b.total(holders.inertia_pu * (holders.kind == "storage"), holders.area, "area")
    needed_pu = (
        b.incident_mw * (areas.incident == "fixed") * per_mw(b, "max_rocof_hz_per_s") - rest_pu
    )
    rows = b.total(b["on"] * (units.inertia_pu * whole), units.area, "area") >= needed_pu
    b.require("implied inertia of units", rows, needed_pu > 0, "knapsack")


def fitting_shares(b: Builder) -> None:
    r"""A share only fits its holder's range from some R̂ on. In whole responders, that takes cuts.

    .. math::

        \hat{R}_a \ge \underline{R}_a
        + \left( \frac{k_j \Delta P_a}{\overline{r}_j} - \underline{R}_a \right) v_j

    :math:`\underline{R}_a` is the least that :math:`\hat{R}_a` can be. Under strict security, the
    largest share that `strict.peak_headroom` leaves room for replaces :math:`\overline{r}_j`.
    """
    holders, by_area = b.holders, (*droop_range_pu(b), b.shared_mw)
    least_pu, most_pu, incident_mw = (b.at(values, area=holders.area) for values in by_area)
    fits_mw = holders.range_mw
    if b.setup.strict:
        prompt_mw, slow = at_nadir(b)
        fits_mw = np.fmin(fits_mw, (fits_mw - prompt_mw) / slow.where(slow > 0))
    needed_pu = np.minimum(incident_mw * holders.droop_pu / fits_mw.clip(1e-3), most_pu + 1)
    total_pu = b.total(b["responds"] * holders.droop_pu, holders.area, "area")
    rows = b.at(total_pu, area=holders.area) - b["responds"] * (needed_pu - least_pu) >= least_pu
    b.require("implied droop for a share", rows, needed_pu > least_pu, "knapsack", lazy=True)


def lasting_responders(b: Builder) -> None:
    r"""The strict steady-state limit in whole responders, each within its range.

    .. math::

        \sum_{j \in J_a^g} \min(k_j \Delta f_a^{ss}, \overline{r}_j) v_j
        \ge \Delta P_a - D_a \Delta f_a^{ss}
    """
    holders, allowed = b.holders, mw_per_pu(b, b.areas.max_steady_state_hz)
    asked_mw = holders.droop_pu * holders.local * b.at(allowed, area=holders.area)
    given_mw = b.total(b["responds"] * np.minimum(asked_mw, holders.range_mw), holders.area, "area")
    rows = given_mw >= b.shared_mw - b.areas.damping_pu * allowed
    b.require("implied responders that last", rows, b.areas.incident_mw > 0, "knapsack", lazy=True)


def link_outage(b: Builder) -> None:
    r"""Local reserve covers the largest pole (22c), said in whole responders.

    .. math::

        \Delta P_a \tilde{R}_a^g \ge \Delta P_a^{DC} \hat{R}_a

    It holds where each reserves its share and no more.
    """
    holders, largest_mw = b.holders, largest_pole_mw(b)
    if holders.local.all():
        return
    incident_mw, pole_mw = (b.at(mw, area=holders.area) for mw in (b.shared_mw, largest_mw))
    weight = holders.droop_pu * (incident_mw * holders.local - pole_mw) / b.case.base_mva
    rows = b.total(b["responds"] * weight, holders.area, "area") >= 0
    needed = (largest_mw > 0) & (b.shared_mw > 0)
    if "extra" in b.terms:
        needed = needed & ~may_fall_short(b)
    b.require("implied droop for a link outage", rows, needed, "knapsack")


def nadir_by_range(b: Builder) -> None:
    r"""The nadir limit (20) for each range of R̂, so that no range makes up for another's lack.

    Each range has the least inertia that (19a) allows, and they share whatever else the area has.

    .. math::

        \Phi_{a,h} = \sum_{j \in J_a} \omega_j v_{j,h} + w_h \ge \delta_h (B_a - G_a)

        \Phi_a - \sum_h \Phi_{a,h} \ge G_a = -A^M \frac{\Delta P_a}{\dot{f}_a^{max}}

    :math:`\delta_h` chooses the range :math:`h`, :math:`v_{j,h}` is the part of :math:`v_j` in it,
    and :math:`w_h \ge 0` is what it takes of the rest. :math:`\omega_j` is the weight of
    :math:`v_j` in :math:`\Phi_a`, and :math:`A^M` the plane's coefficient of inertia. The first row
    takes the period's least :math:`B_a - G_a`.
    """
    for area, region in b.setup.regions.items():
        weights, own = plane_weights(b, area), b.holders.area == area
        if (weights.inertia < 0).any() or (weights.holder.where(~own, 0) < 0).any():
            continue  # "whatever else" could then be less than nothing
        b.axis("plane", weights.const["plane"])
        least_pu = region.min_inertia_pu * b.of_largest(b.incident_mw).sel(area=area, drop=True)
        given = weights.inertia.sel(area=area, drop=True) * least_pu
        lacking = needed_strength(b, area, weights) - given
        if "hour" in lacking.dims:
            lacking = -b.most_in_period(-lacking)
        aid = b.variable(f"aid {area}", "period", "plane", "range")
        parts = (b["part"] * (weights.holder * own)).sum("holder") + aid
        chosen = b["chosen"].sel(area=area, drop=True)
        b.require(f"implied nadir by range:{area}", parts - chosen * lacking >= 0)
        used = b.variable(f"used {area}", "period", "plane", lower=-np.inf)
        b.require(f"implied response by range:{area}", parts.sum("range") - used == 0)
        rows = b[f"strength {area}"] - b.hourly(used) >= given
        b.require(f"implied aid for the nadir:{area}", rows)
