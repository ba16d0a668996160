"""Response products: what is held of each, and the headroom that it takes."""

import numpy as np

from spclib.case._products import pools
from spclib.uc.builder import Builder, Expression
from spclib.uc.labelled import Columns

LEAST_VOLUME = "19b least volume of a product"


def offers(b: Builder) -> None:
    r"""What is contracted of each offer. Links and storage leave headroom for it.

    .. math::

        \underline{x}_f \le x_f \le \overline{x}_f, \quad \text{cost} = C_f^r x_f

        x_s = \sum_{f \in s} x_f, \quad E_s^x = \sum_{f \in s} T_f x_f

    The offer :math:`f` has the hourly cost :math:`C_f^r`. :math:`T_f` is its ramp time plus its
    hold, or the store's `response_h` if it lasts. Offers on a link add up by end in the same way.
    Without frequency limits, only one that lasts may be held beyond its least volume.
    """
    table = b.offers
    most_mw = table.max_mw if b.setup.limited else table.max_mw.where(table.lasts, table.least_mw)
    fast = b.variable("fast", "period", "reserve", upper=most_mw, mark="secured")
    if table.least_mw.any():
        counted_mw = fast
        if b.setup.lenient:  # an area's products share what it is excused
            lacking = b.variable("lacking", "period", "reserve", upper=table.least_mw)
            rows = b.total(lacking, table.area, "area") - b.short_mw("reserve", by_period=True)
            b.require("least volumes that are excused", rows <= 0)
            counted_mw = fast + lacking
        b.require(LEAST_VOLUME, counted_mw >= table.least_mw, table.least_mw > 0)
    b.costs.append(fast * (table.reserve_cost * b.hours_in_period))
    if len(b.case.links):
        for end in ("from", "to"):
            on_link = table.link.where(table.end == end, "")
            b.terms[f"fast {end}"] = b.total(b.hourly(fast), on_link, "link")
    if (table.storage != "").any():
        b.terms["fast power"] = b.total(b.hourly(fast), table.storage, "storage")
        lasting_h = b.at(b.stores.response_h, storage=table.storage)
        span_h = ((table.ramp_time_s + table.hold_s) / 3600).fillna(lasting_h)
        b.terms["fast energy"] = b.total(b.hourly(fast) * span_h, table.storage, "storage")


def backing(b: Builder) -> None:
    r"""A unit keeps headroom for the products that name it, and for a part of its technology's.

    .. math::

        x_i = \sum_{f \in i} x_f + w_i \le \overline{\sigma}_i u_i, \quad w_i \ge 0

        \sum_{i \in P} w_i = \sum_{f \in P} x_f

        g_i + \sigma_i + r_i + x_i \le \min(\overline{P}_i u_i, \overline{P}_{i,t})

    A pool :math:`P` is the units of one technology in an area, or at the bus of a `local` offer.
    :math:`\overline{\sigma}_i` is the unit's `max_spinning_mw`.
    """
    units, held_mw = b.units, b.hourly(b["fast"])
    of_offer, of_unit = pools(b.case.fast_offers, b.case.fleet)
    backs = b.along("unit", (of_unit >= 0) | b.case.units.index.isin(b.offers.unit.values))
    b.terms["backing"] = b.total(held_mw, b.offers.unit, "unit")
    if (of_offer >= 0).any():
        b.axis("pool", range(of_offer.max() + 1))
        pool, offered = b.along("unit", of_unit), b.along("reserve", of_offer)
        most_mw = (units.p_max_mw - units.p_min_mw) * (pool >= 0)
        pooled = b.variable("pooled", "hour", "unit", upper=most_mw, mark="secured")
        rows = b.total(pooled, pool, "pool") - b.total(held_mw, offered, "pool") == 0
        b.require("22b headroom of a technology", rows)
        b.terms["backing"] += pooled
    taken_mw = b.with_spinning(b["output"]) + b["backing"]
    if len(b.holders.holder):
        own = b.holders["name"].where(b.holders.kind == "unit", "")
        taken_mw += b.total(b.hourly(b["reserve"]), own, "unit")
    b.require("22b headroom for products", taken_mw - b["on"] * units.p_max_mw <= 0, backs)
    capped = backs & (units.max_spinning_mw < units.p_max_mw - units.p_min_mw)
    b.require("22b cap on products", b["backing"] - b["on"] * units.max_spinning_mw <= 0, capped)
    available_mw = b.hours_by("unit", b.case.bounds_mw("unit")[1])
    derated = backs & (available_mw < units.p_max_mw)
    b.require("22b available headroom for products", taken_mw <= available_mw, derated)


def from_wind(b: Builder) -> None:
    r"""Wind gives no more than a share :math:`\omega_f` of what it produces in the hour.

    .. math::

        \sum_{f \in a} \frac{x_f}{\omega_f} \le \min(W_a, W_a + P_a^{solar} - w_a^c)

    :math:`W_a` is the area's wind profile, or for an offer over a terminal the hub's.
    Solar power is taken to be curtailed first.
    """
    case, per_mw = b.case, (1 / b.offers.wind_share).fillna(0)
    needed_mw = b.total(b.hourly(b["fast"]) * per_mw, b.offers.wind_area, "area")
    wind_mw, solar_mw = (b.hours_by("area", case.by_area(f"{k}_mw")) for k in ("wind", "solar"))
    curtailed_mw = b.total(b["curtailed"], b.along("bus", case.buses["area"]), "area")
    offered = b.along("area", case.areas.index.isin(b.offers.wind_area.values[per_mw.values > 0]))
    b.require("22b wind behind a product", needed_mw <= wind_mw, offered)
    rows = needed_mw + curtailed_mw <= wind_mw + solar_mw
    b.require("22b wind behind a product, as curtailed", rows, offered)


def lasting_mw(b: Builder, column: str, axis: str) -> Expression:
    """By hour, what products give at the steady-state limit, summed by one of their columns."""
    if "fast" not in b.terms or not b.offers.lasts.any():
        return 0
    return b.total(b.hourly(b["fast"]) * b.offers.lasting_share, b.offers[column], axis)


def lost_lasting_mw(b: Builder, incidents: Columns) -> Expression:
    """By hour and incident, the part of that which goes with a unit, a store or a pole."""
    kind, name, offers = incidents.kind, incidents["name"], b.offers
    share = (offers.unit == name) * (kind == "unit") + (offers.storage == name) * (
        kind == "storage"
    )
    share = share * incidents.share
    if len(b.case.links):
        on_link = (offers.link == name) & (kind == "link") & (offers.area == incidents["at"])
        share = share + on_link / b.at(b.links.poles, link=name)
    lost_mw = (b.hourly(b["fast"]) * (share * offers.lasting_share)).sum("reserve")
    if "pooled" in b.terms:
        # A pool's products may differ in what they give. Simulation judges a mix of them.
        of_offer, of_unit = pools(b.case.fast_offers, b.case.fleet)
        shares = np.where(of_unit[:, None] == of_offer, offers.lasting_share.values, 1).min(axis=1)
        pooled_mw = b.at(b["pooled"] * b.along("unit", shares), unit=name)
        lost_mw += pooled_mw * (incidents.share * (kind == "unit"))
    return lost_mw
