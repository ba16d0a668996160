"""The frequency limits: (18) to (21)."""

from typing import NamedTuple

import numpy as np

from spclib.uc.builder import Builder
from spclib.uc.labelled import Values
from spclib.uc.reserves import needed_droop_pu
from spclib.uc.stations import running


class Weights(NamedTuple):
    """An area's planes as: Σ holder · responds + Σ inertia · M̂ ≥ const, over a "plane" axis."""

    holder: Values
    inertia: Values
    const: Values


def inertia(b: Builder) -> None:
    r"""An area's inertia (18f). A store counts while it responds, a station as far as it can run.

    .. math::

        \hat{M}_a = \sum_{i \in a} m_i \tilde{u}_i + \sum_{s \in a} m_s v_s
    """
    total = b.variable("inertia", "hour", "area")
    online_pu = b.total(running(b) * b.units.inertia_pu, b.units.area, "area")
    if (virtual := b.holders.inertia_pu * (b.holders.kind == "storage")).any():
        online_pu += b.hourly(b.total(b["responds"] * virtual, b.holders.area, "area"))
    b.require("18f inertia", total - online_pu == 0, mark="sum")


def rocof(b: Builder) -> None:
    r"""An area's inertia (18f) is enough for its RoCoF limit (19a).

    .. math::

        \hat{M}_a \ge \frac{\Delta P_a}{\dot{f}_a^{max}}
    """
    inertia(b)
    excused_pu = b.short_mw("rocof") * per_mw(b, "max_rocof_hz_per_s")
    rows = b["inertia"] + excused_pu >= b.by_region("min_inertia_pu") * b.of_largest(b.incident_mw)
    b.require("19a RoCoF limit", rows, b.areas.incident_mw > 0, mark="knapsack")


def steady_state(b: Builder) -> None:
    r"""An area's own droop (18a) is enough for its steady-state limit (19b).

    .. math::

        \tilde{R}_a^g = \sum_{j \in J_a^g} k_j v_j \ge \frac{\Delta P_a}{\Delta f_a^{ss}} - D_a

    Converters do not count, since their support is withdrawn.
    """
    holders = b.holders
    droop_pu = b["responds"] * (holders.droop_pu * holders.local)
    total_pu, needed_pu = b.total(droop_pu, holders.area, "area"), needed_droop_pu(b)
    if b.setup.lenient:
        total_pu += b.short_mw("steady_state", by_period=True) * per_mw(b, "max_steady_state_hz")
    b.require("19b steady-state limit", total_pu >= needed_pu, b.areas.incident_mw > 0, "knapsack")


def per_mw(b: Builder, limit: str) -> Values:
    """By area, the inertia or droop that each megawatt lost asks for under one of the limits."""
    return b.areas.base_hz / b.areas[limit] / b.case.base_mva


def nadir(b: Builder) -> None:
    r"""Each area lies on the safe side of each plane that stands for its nadir limit (20), (21).

    .. math::

        \Phi_a = \hat{F}_a - A^R \hat{R}_a - A^M \hat{M}_a - \sum_b \Psi_b \ge B_a

        \Psi_b = A_b^R \tilde{R}_b^g + A_b^F \tilde{F}_b^g + A_b^M \hat{M}_b
        + A_b^c \sum_{j \in J_{a,b}^c} k_j v_j

        B_a = A^0 - W_a (\Delta P_a^{fit} - \Delta P_a)

        W_a = \frac{A^0 + D_a (1 - A^R)}{\Delta P_a^{fit}}

    The sum runs over the bilateral neighbours, whose links are left out of :math:`\hat{F}_a` and
    :math:`\hat{R}_a` here. The coefficients :math:`A` were fitted for the incident
    :math:`\Delta P_a^{fit}`, and a failed check raises :math:`A^0`.
    """
    for area in b.setup.regions:
        weights = plane_weights(b, area)
        # One variable for the day's sum keeps the hourly rows short.
        b.axis("plane", weights.const["plane"])
        response = b.variable(f"response {area}", "period", "plane", lower=-np.inf)
        responding = (b["responds"] * weights.holder).sum("holder")
        b.require(f"20 response:{area}", response - responding == 0, mark="sum")
        strength = b.hourly(response) + (b["inertia"] * weights.inertia).sum("area")
        if b.setup.lenient:
            each_mw = whole_strength(b, area, weights) / b.setup.regions[area].incident_mw
            strength += b.short_mw("nadir").sel(area=area, drop=True) * each_mw
        b.terms[f"strength {area}"] = strength
        b.require(
            f"20 nadir limit:{area}", strength >= needed_strength(b, area, weights), mark="knapsack"
        )


def whole_strength(b: Builder, area: str, weights: Weights) -> Values:
    """What the planes ask for with the damping counted in. That is in proportion to the loss.

    Scaling the loss, the damping and all of (18) alike leaves the nadir as it is.
    """
    slope = weights.const.copy(data=-b.setup.planes[area].table["droop"].to_numpy())
    return weights.const + b.setup.regions[area].limits["damping_pu"] * (1 + slope)


def needed_strength(b: Builder, area: str, weights: Weights) -> Values:
    """The planes' constants for each hour's incident."""
    spared = 1 - b.of_largest(b.incident_mw).sel(area=area, drop=True)
    return weights.const - whole_strength(b, area, weights) * spared


def supporting(b: Builder) -> None:
    r"""Rows for an area that supporting others has pushed over its own limits.

    It can meet the converters' largest draw with its damping and the turbines' prompt response,
    and with its inertia. The margin is the share of that draw asked for, at first none.

    .. math::

        Y_a = \mu_a \sum_b \Delta f_b^{max} \sum_{j \in J_{b,a}^c} k_j v_j

        (\tilde{F}_a^g + D_a) \Delta f_a^{max} \ge Y_a

        \hat{M}_a \dot{f}_a^{max} \ge Y_a

    :math:`\mu_a` is that margin, and :math:`Y_a` the draw asked for.
    """
    holders, areas = b.holders, b.areas
    margin = b.along("area", b.margins.support)
    if not margin.any():
        return
    allowed_pu = areas.max_nadir_hz / areas.base_hz
    draw_pu = b["responds"] * (holders.droop_pu * b.at(allowed_pu, area=holders.area))
    draw_pu = b.total(draw_pu, holders.other, "area") * margin
    prompt_pu = b.total(b["responds"] * (holders.fraction_pu * holders.local), holders.area, "area")
    rows = prompt_pu * allowed_pu - draw_pu >= -areas.damping_pu * allowed_pu
    b.require("8b nadir limit while supporting", rows, margin > 0)
    rows = b["inertia"] * (areas.max_rocof_hz_per_s / areas.base_hz) - b.hourly(draw_pu) >= 0
    b.require("8a RoCoF limit while supporting", rows, margin > 0)


def plane_weights(b: Builder, area: str) -> Weights:
    """The planes of an area, with each feature traced back to the holders that make it up."""
    table, holders = b.setup.planes[area].table, b.setup.holders
    region, areas = b.setup.regions[area], b.case.areas.index
    is_unit, home, far, scheme, droop_pu, fraction_pu = (
        holders[name].to_numpy()
        for name in ("local", "area", "other", "scheme", "droop_pu", "fraction_pu")
    )
    own = (home == area) & (scheme != "bilateral")
    holder = np.outer(own * fraction_pu, np.ones(len(table)))
    holder -= np.outer(own * droop_pu, table["droop"])
    inertia = -np.outer(areas == area, table["inertia"])
    for other in region.bilateral:
        theirs, link = is_unit & (home == other), (home == area) & (far == other)
        holder -= np.outer(link * droop_pu, table[f"converter:{other}"])
        holder -= np.outer(theirs * droop_pu, table[f"droop:{other}"])
        holder -= np.outer(theirs * fraction_pu, table[f"fraction:{other}"])
        inertia -= np.outer(areas == other, table[f"inertia:{other}"])
    plane = range(len(table))
    const = b.over(table["const"], plane=plane)
    # A margin stands for a loss that much larger.
    margin = b.margins.nadir[areas.get_loc(area)]
    per_loss = region.loss_pu * region.limits["base_hz"] / region.limits["max_nadir_hz"]
    return Weights(
        b.over(holder, "holder", plane=plane),
        b.over(inertia, "area", plane=plane),
        const + margin * const.clip(per_loss),
    )
