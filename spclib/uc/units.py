"""The units' rows (12), (15) and (22b), in forms whose relaxation is tight."""

from functools import reduce
from operator import and_

import numpy as np

from spclib.uc.builder import Builder, Expression
from spclib.uc.labelled import Columns, Values


def commitment(b: Builder) -> None:
    r"""Starts and stops follow the status (12f), (12g), and keep minimum times (12d), (12e).

    .. math::

        u_{i,t} - u_{i,t-1} = y_{i,t} - z_{i,t}

        \sum_{\tau=t-T_i^{on}+1}^{t} y_{i,\tau} \le u_{i,t}

        \sum_{\tau=t-T_i^{off}+1}^{t} z_{i,\tau} \le 1 - u_{i,t}

    :math:`T^{on}` and :math:`T^{off}` are the minimum up and down times, and the sums stay within
    the window. The cost is :math:`C_i^{su} y_i + C_i^{sd} z_i`. A station whose hours are
    independent has none of these rows.
    """
    units = b.units
    on = b.variable("on", "hour", "unit", upper=1, integer=True, mark="switch")
    able = {
        name: units.timed & (units[f"{name}_ramp_mw"] >= units.p_min_mw)
        for name in ("start", "stop")
    }
    start, stop = (b.variable(n, "hour", "unit", upper=able[n] * 1.0, mark="implied") for n in able)
    b.terms["on_before"] = b.before(on, b.variable("was_on", "unit", upper=1))
    b.require("12f start and stop", on - b["on_before"] - start + stop == 0, units.timed)
    started, stopped = (
        b.lagged(change, b.within(span_h))
        for change, span_h in ((start, units.min_up_h), (stop, units.min_down_h))
    )
    b.require("12d minimum up time", started - on <= 0, units.timed, lazy=True)
    b.require("12e minimum down time", stopped + on <= 1, units.timed, lazy=True)
    b.costs += [start * units.start_cost, stop * units.stop_cost]


def output(b: Builder) -> None:
    r"""A unit that is on stays between its minimum and maximum output (12a).

    .. math::

        \underline{P}_i u_i \le g_i

        g_i + \sigma_i \le \overline{P}_i u_i

    The code tightens the second row by what a recent start or a coming stop takes off the maximum,
    which also keeps :math:`g_i + \sigma_i` within `stop_reach_mw` before a stop. The cost is
    :math:`C_i g_i`, unless the unit has a cost curve.
    """
    units, on = b.units, b["on"]
    range_mw = units.p_max_mw - units.p_min_mw
    above = b.variable("above", "hour", "unit", upper=range_mw)
    b.terms["output"] = above + on * units.p_min_mw
    forms = [("", above, _ramping_mw(b, units))]
    if "spinning" in b.terms:
        forms.insert(0, (" and reserve", above + b["spinning"], _ramping_mw(b, units, True)))
    written: list[Values] = []
    for what, held, cuts_mw in forms:
        for when, cut_mw in zip(("", " before a stop"), cuts_mw, strict=True):
            differs = [(cut_mw != other).any("lag") for other in written]
            where = reduce(and_, differs) if written else None
            reach = held - on * range_mw + _cut(b, b["start"], b["stop"], cut_mw)
            b.require(
                f"12a maximum output{what}{when}",
                reach <= 0,
                where,
                lazy=len(forms) == 1 or bool(written),
            )
            written.append(cut_mw)
    cost = units.energy_cost
    if len(b.case.energy_costs):
        cost = b.hours_by("unit", b.case.hourly("energy_costs"))
    b.costs.append(b["output"] * (cost * ~units.curved))


def ramps(b: Builder) -> None:
    r"""Output keeps to its ramps (12b), (12c), with ramps of their own for starting and stopping.

    .. math::

        q_t + \sigma_t - q_{t-1} \le P^{uw} (u_t - y_t) + (P^{su} - \underline{P}) y_t

        q_{t-1} - q_t \le P^{dw} (u_{t-1} - z_t) + (P^{sd} - \underline{P}) z_t

    For each unit, :math:`P^{uw}` and :math:`P^{dw}` are its ramps up and down, and :math:`P^{su}`
    and :math:`P^{sd}` those for a start and a stop. No coefficient is taken larger than the unit's
    range.
    """
    units, above = b.units, b["above"]
    range_mw = units.p_max_mw - units.p_min_mw
    up_mw, down_mw = (np.minimum(units[f"ramp{way}_mw_per_h"], range_mw) for way in ("", "_down"))
    start_mw, stop_mw = (
        np.minimum(units[column] - units.p_min_mw, range_mw)
        for column in ("start_ramp_mw", "stop_ramp_mw")
    )
    rise = above - b.before(above, b.variable("was_above", "unit", upper=range_mw))
    up = b["on"] * up_mw + b["start"] * (start_mw - up_mw)
    down = b["on_before"] * down_mw + b["stop"] * (stop_mw - down_mw)
    b.require("12b ramp up", b.with_spinning(rise) - up <= 0, up_mw < range_mw, lazy=True)
    binds = (down_mw < range_mw) | ((b.hour == 0) & units.timed)
    b.require("12c ramp down", rise + down >= 0, binds, lazy=True)


def headroom(b: Builder) -> None:
    r"""A unit responds only while it is on (15), and has headroom for its reserve (22b).

    .. math::

        v_i \le u_i

        g_i + \sigma_i + r_i \le \overline{P}_i u_i

    A responder neither starts nor stops within its period, so the code tightens the first row by
    the recent starts in that period, and the second by what starts and stops in it take off the
    maximum.
    """
    holders = b.setup.holders
    offers = b.table(holders[holders["kind"] == "unit"].reset_index(), "offer")
    if not len(offers.offer):
        return
    units = b.at(b.units, unit=offers["name"])
    on, start, stop, above = (
        b.at(values, unit=offers["name"])
        for values in (b["on"], b["start"], b["stop"], b.with_spinning(b["above"]))
    )
    responds, reserve = (
        b.hourly(b.at(b[name], holder=offers.holder)) for name in ("responds", "reserve")
    )
    starts = b.lagged(start, _inside_period(b, b.within(units.min_up_h)))
    b.require(
        "15 responders are online", responds + starts - on <= 0, mark="implication", lazy=True
    )
    cut_mw = _ramping_mw(b, units, "spinning" in b.terms)[0]
    cut = _cut(b, start, stop, _inside_period(b, cut_mw))
    range_mw = units.p_max_mw - units.p_min_mw
    b.require("22b headroom", above + reserve + cut - on * range_mw <= 0, lazy=True)


def _inside_period(b: Builder, weights: Values) -> Values:
    """Keep the lags at which a start or stop would fall within the hour's procurement period."""
    period, change = b.period.values, b.hour - weights["lag"]
    first, after = (np.searchsorted(period, period, side) for side in ("left", "right"))
    return weights * ((change > b.along("hour", first)) & (change < b.along("hour", after)))


def _ramping_mw(b: Builder, units: Columns, spinning: bool = False) -> tuple[Values, Values]:
    """The capacity out of reach `lag` hours after a start, or -`lag` hours before a stop.

    One row may only combine starts and stops that the minimum up time keeps from both happening.
    The first result gives most of that time to starts, the second to stops.
    Output with `spinning` reserve is bound by a stop only in the last hour.
    """
    up_h = units.min_up_h.clip(1)
    lag = b.lags(-int(up_h.max()), int(up_h.max()) - 1)
    elapsed_h = lag.where(lag >= 0, -lag - 1)
    last_mw, down_mw = units.stop_ramp_mw, units.ramp_down_mw_per_h
    if spinning:
        last_mw, down_mw = units.stop_reach_mw, units.p_max_mw
    first_mw = units.start_ramp_mw.where(lag >= 0, last_mw)
    ramp_mw = units.ramp_mw_per_h.where(lag >= 0, down_mw)
    cut_mw = (units.p_max_mw - first_mw - elapsed_h * ramp_mw).clip(0)
    results = []
    for favoured in (lag >= 0, lag < 0):
        taken_h = np.minimum(((cut_mw > 0) & favoured).sum("lag"), (up_h - 1).clip(1))
        results.append(cut_mw * (elapsed_h < taken_h.where(favoured, up_h - taken_h)))
    return results[0], results[1]


def _cut(b: Builder, start: Expression, stop: Expression, cut_mw: Values) -> Expression:
    after_start = cut_mw["lag"] >= 0
    return b.lagged(start, cut_mw * after_start) + b.lagged(stop, cut_mw * ~after_start)
