"""Storage: its level, the rule for a window's end, and what it needs in order to respond."""

import numpy as np

from spclib.uc.builder import Builder
from spclib.uc.labelled import Values
from spclib.uc.simulated import inertial_mw


def levels(b: Builder) -> None:
    r"""A store's level at the end of each hour follows from the one before.

    .. math::

        e_t = (1 - \epsilon) e_{t-1} + \eta^{ch} p_t^{ch} - \frac{p_t^{dis}}{\eta^{dis}}
        + p_t^{in} - p_t^{spill}

        0 \le e_t \le \overline{E}, \quad 0 \le p_t^{spill} \le p_t^{in}

    :math:`\epsilon` is the standing loss. Charging and discharging keep their ratings, and each MWh
    discharged costs `discharge_cost`.
    """
    stores, axes = b.stores, ("hour", "storage")
    charge = b.variable("charge", *axes, upper=stores.charge_mw)
    discharge = b.variable("discharge", *axes, upper=stores.power_mw)
    level = b.variable("level", *axes, upper=stores.energy_mwh)
    inflow_mw = b.hours_by("storage", b.case.hourly("inflows"))
    spill = b.variable("spill", *axes, upper=inflow_mw)
    first = b.variable("was_level", "storage", upper=stores.energy_mwh)
    b.terms["level_before"] = before = b.before(level, first)
    gain = charge * stores.charge_efficiency - discharge * (1 / stores.discharge_efficiency)
    rows = level - before * (1 - stores.standing_loss) - gain + spill == inflow_mw
    b.require("storage level", rows)
    b.injections.append((discharge - charge, stores.bus))
    b.costs.append(discharge * stores.discharge_cost)


def window_end(b: Builder) -> None:
    r"""A store's last level is at least a floor, which the state sets or leaves at the first level.

    .. math::

        e_{s,T} \ge e_s^{floor}

        e_s^{floor} + w_s \ge e_{s,0}

    :math:`T` is the window's last hour. The slack :math:`w_s \ge 0` is held at 0 where the state
    sets no floor, so that a free first level has to be restored.
    """
    energy_mwh = b.stores.energy_mwh
    floor = b.variable("floor", "storage", upper=energy_mwh)
    b.require("storage final level", b["level"].isel(hour=-1, drop=True) - floor >= 0)
    drawdown = b.variable("drawdown", "storage", upper=energy_mwh)
    b.require("storage free start", floor + drawdown - b["was_level"] >= 0)


def end_value(b: Builder) -> None:
    r"""Each MWh by which a level falls costs what it would have been worth at the window's end.

    .. math::

        \text{cost} = V_s (e_{s,t-1} - e_{s,t})

    :math:`V_s` is the store's `end_value`.
    """
    drawn = b.variable("drawn", "hour", "storage", lower=-np.inf)
    b.require("storage energy drawn", drawn - b["level_before"] + b["level"] == 0)
    b.costs.append(drawn * b.stores.end_value)


def targets(b: Builder) -> None:
    r"""A store meets each target in its hour, and ends the window within reach of the next.

    .. math::

        e_{s,t} \ge E_{s,t}^{target}

    In the last hour, :math:`E^{target}` is the least level from which later targets can still be
    met.
    """
    stated_mwh, course_mwh = (b.hours_by("storage", mwh) for mwh in b.setup.target_levels)
    least_mwh = course_mwh.where(b.hour == b.hours - 1, stated_mwh)
    b.require("storage target level", b["level"] >= least_mwh, least_mwh > 0)


def spill_when_full(b: Builder) -> None:
    r"""A store spills inflow only when it is full.

    .. math::

        p_s^{spill} \le \delta_s p_s^{in}

        e_s \ge \delta_s \overline{E}_s

    :math:`\delta` is `spilling`, between 0 and 1. `simultaneous` says where it has to be whole.
    """
    inflow_mw = b.hours_by("storage", b.case.hourly("inflows"))
    spilling = b.variable("spilling", "hour", "storage", upper=(inflow_mw > 0) * 1.0)
    b.require("storage spills", b["spill"] - spilling * inflow_mw <= 0, inflow_mw > 0, lazy=True)
    rows = b["level"] - spilling * b.stores.energy_mwh >= 0
    b.require("storage is full", rows, inflow_mw > 0, lazy=True)


def one_way(b: Builder) -> None:
    r"""No charging while discharging. `simultaneous` says where `charging` has to be whole.

    .. math::

        p_s^{ch} \le \delta_s \overline{P}_s^{ch}

        p_s^{dis} \le (1 - \delta_s) \overline{P}_s^{dis}

    :math:`\delta` is `charging`, between 0 and 1.
    """
    stores = b.stores
    charging = b.variable("charging", "hour", "storage", upper=1)
    b.require("storage charges", b["charge"] - charging * stores.charge_mw <= 0)
    b.require("storage discharges", b["discharge"] + charging * stores.power_mw <= stores.power_mw)


def response(b: Builder) -> None:
    r"""A store has the power for its reserve (22b), and all hour the energy to keep it up.

    .. math::

        r_s \le \overline{r}_s v_s

        p_s + r_s + x_s \le \overline{P}_s^{dis}

        \eta_s^{dis} \min(e_{s,t-1}, e_{s,t}) \ge T_s^r r_s + E_s^x
    """
    stores, holders = b.stores, b.holders
    power, energy, where = b["discharge"] - b["charge"], 0, offering(b)
    if where.any():
        own = holders["name"].where(holders.kind == "storage", "")
        reserve = b.total(b.hourly(b["reserve"]), own, "storage")
        power, energy = power + reserve, reserve * stores.response_h
        rows = b["reserve"] - b["responds"] * holders.range_mw <= 0
        b.require("15 reserve from stores that respond", rows, holders.kind == "storage")
    if "fast power" in b.terms:
        power, energy, where = power + b["fast power"], b["fast energy"] + energy, where | True
    if not where.any():
        return
    b.require("22b headroom of storage", power <= stores.power_mw, where)
    for name, level in (("", b["level"]), (", at the start", b["level_before"])):
        rows = level * stores.discharge_efficiency - energy >= 0
        b.require(f"22b energy behind the reserve{name}", rows, where)


def offering(b: Builder) -> Values:
    """Which stores may respond."""
    holding = b.setup.holders.query("kind == 'storage'")["name"]
    return b.along("storage", b.case.storage.index.isin(holding))


def grid_forming(b: Builder) -> None:
    r"""A store whose inertia counts has the headroom and energy for it, at the RoCoF limit.

    .. math::

        p_s + x_s + I_s v_s \le \overline{P}_s^{dis}, \quad
        \eta_s^{dis} \min(e_{s,t-1}, e_{s,t}) \ge T_s^r I_s v_s

        I_s = \min(m_s \dot{f}_a^{max}, \overline{r}_s)

    Under simulation with frequency limits it holds :math:`I_s` as reserve, and needs no such rows.
    """
    holders, stores = b.holders, b.stores
    inertial = b.along("holder", inertial_mw(b.setup))
    own = holders["name"].where(holders.kind == "storage", "")
    needed_mw = b.total(b.hourly(b["responds"]) * inertial, own, "storage")
    where = offering(b) & (stores.inertia_pu > 0)
    power_mw = b["discharge"] - b["charge"] + needed_mw + b.terms.get("fast power", 0)
    b.require("22b power behind inertia", power_mw <= stores.power_mw, where)
    for name, level in (("", b["level"]), (", at the start", b["level_before"])):
        rows = level * stores.discharge_efficiency - needed_mw * stores.response_h >= 0
        b.require(f"22b energy behind inertia{name}", rows, where)
