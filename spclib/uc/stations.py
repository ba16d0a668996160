"""Stations of many small machines, of which any share may be on."""

import numpy as np

from spclib.uc.builder import Builder, Expression
from spclib.uc.fleet import bound_by_time

MINOR = 0.5  # of the dimensioning incident; so small a machine is taken to run in every hour


def shares(b: Builder) -> None:
    r"""A station's commitment is continuous. One that gains nothing by being off is wholly on.

    .. math::

        0 \le u_i, y_i, z_i \le 1

    While it is in service, :math:`u_i = 1` for a station with no minimum output, no cost curve, no
    cost of being on, starting or stopping, and no minimum time above an hour.
    """
    units, case = b.units, b.case
    linear = units.commitment == "linear"
    b.continuous |= dict.fromkeys(("on", "start", "stop"), linear)
    drawbacks = ["p_min_mw", "no_load_cost", "start_cost", "stop_cost"]
    free = (
        linear
        & b.along("unit", (b.setup.fleet[drawbacks] == 0).all(axis=1))
        & (np.maximum(units.min_up_h, units.min_down_h) <= 1)
        & ~units.curved
    )
    b.restrict("on", lower=b.hours_by("unit", case.in_service("unit")) & free)


def minimum_times(b: Builder) -> None:
    r"""A station's minimum times (12d), (12e) count the shares that changed before the window.

    .. math::

        y_{i,t}^0 + \sum_{\tau=t-T_i^{on}+1}^{t} y_{i,\tau} \le u_{i,t}

        z_{i,t}^0 + \sum_{\tau=t-T_i^{off}+1}^{t} z_{i,\tau} \le 1 - u_{i,t}

    The state sets :math:`y^0` and :math:`z^0`, the shares that an earlier start or stop still
    binds.
    """
    table = bound_by_time(b.setup.fleet)
    if table.empty:
        return
    stations = b.table(table, "station")
    on, start, stop = (b.at(b[name], unit=stations.station) for name in ("on", "start", "stop"))
    kept_on, kept_off = (b.variable(n, "hour", "station", upper=1) for n in ("kept_on", "kept_off"))
    started = b.lagged(start, b.within(stations.min_up_h)) + kept_on
    stopped = b.lagged(stop, b.within(stations.min_down_h)) + kept_off
    b.require("12d minimum up time of a station", started - on <= 0)
    b.require("12e minimum down time of a station", stopped + on <= 1)


def running(b: Builder) -> Expression:
    r"""The share of each unit that is on, as far as its availability lets it run.

    .. math::

        \tilde{u}_i \le u_i

        \tilde{u}_i \le U_i

    :math:`U_i` is the share of its machines that can run in the hour. Where that is 1, or the unit
    has neither inertia nor a machine size, :math:`\tilde{u}_i = u_i`.
    """
    if "running" not in b.terms:
        b.terms["running"], units = b["on"], b.units
        limit = b.hours_by("unit", b.case.running_limit)
        if (derated := (limit < 1) & ((units.inertia_pu > 0) | units.machine_mw.notnull())).any():
            b.terms["running"] -= b.variable("idle", "hour", "unit", upper=derated * 1.0)
            b.require("18f machines that can run", b["running"] <= limit, derated)
    return b["running"]


def trips(b: Builder) -> tuple[Expression, Expression]:
    r"""By hour and unit, the most output that one trip takes, and whether there is one to trip.

    In a station, that is a machine's size less its part of the headroom, were all machines to run.
    It is exact then and at full load, and too large in between.

    .. math::

        L_i = \beta_i g_i, \quad o_i = u_i \quad \text{(binary unit)}

        L_i = \beta_i \overline{P}_i o_i - \beta_i (\overline{P}_i \tilde{u}_i - g_i)
        \quad \text{(station)}

        \tilde{u}_i \le o_i, \quad o_i \in \{0, 1\} \quad \text{(station)}

    A station has :math:`o_i = 1` if its machines are at most half of a fixed incident, or its area
    has no incident.
    """
    units = b.units
    binary, share = units.commitment == "binary", units.trip_share
    output, on = b["output"] * (share * binary), b["on"] * binary
    if not (split := ~binary & (share > 0)).any():
        return output, on
    machine_mw = share * units.p_max_mw
    if "runs" not in b.terms:
        areas = b.case.area_limits
        sure_mw = b.along("area", areas["incident_mw"] * (areas["incident"] == "fixed"))
        minor = machine_mw <= MINOR * b.at(sure_mw, area=units.area)
        minor = minor | (b.at(b.areas.incident_mw, area=units.area) == 0)
        how = {"lower": (split & minor) * 1.0, "upper": split * 1.0}
        runs = b.variable("runs", "hour", "unit", integer=True, mark="decisive", **how)
        b.require("a station that runs", running(b) - runs <= 0, split & ~minor)
    headroom_mw = running(b) * units.p_max_mw - b["output"]
    return output + (b["runs"] * machine_mw - headroom_mw * share) * split, on + b["runs"]
