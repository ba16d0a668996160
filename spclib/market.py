"""Who pays and who earns in a run: the quantities of Table I, and each one's earnings."""

from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from spclib.costs import fast_costs, storage_costs, unit_costs
from spclib.dynamics.headroom import link_limits_mw
from spclib.errors import InputError

if TYPE_CHECKING:
    from spclib.run.model import Run

AT_LIMIT_MW = 1e-3
SAME_PRICE = 1e-4  # per MWh
Hours = Literal["all", "ordinary", "lost_load"]


def hourly_costs(run: "Run") -> pd.DataFrame:
    """Split a run's cost by hour and area, into the terms of the paper's objective (11).

    Parameters
    ----------
    run : Run
        The solved case.

    Returns
    -------
    DataFrame
        A row for each `time` and `area`, in the case's currency. `total_cost` is the sum of
        `reserve_cost`, `energy_cost`, which includes starts and stops, and `penalty_cost`, which is
        lost load and curtailment.

    Examples
    --------
    >>> costs = spclib.market.hourly_costs(run)
    >>> print(f"{costs['total_cost'].sum() / run.total_cost:.0%} in {len(costs)} rows")
    100% in 9 rows
    """
    case, fleet = run.case, run.case.fleet
    energy, reserve = (
        _by_area(run, of_units, fleet["area"]) + _by_area(run, of_stores, case.stores["area"])
        for of_units, of_stores in zip(unit_costs(run), storage_costs(run), strict=True)
    )
    if len(case.fast_reserve):
        reserve += _by_area(run, fast_costs(run), case.fast_offers["area"])
    shed_mw, curtailed_mw = (
        _by_area(run, run.wide("buses", column), case.buses["area"])
        for column in ("shed_mw", "curtailed_mw")
    )
    terms = {
        "reserve_cost": reserve,
        "energy_cost": energy,
        "penalty_cost": shed_mw * case.areas["lost_load_cost"]
        + curtailed_mw * case.areas["curtailment_cost"],
    }
    index = pd.MultiIndex.from_product([case.times, case.areas.index], names=["time", "area"])
    table = pd.DataFrame({name: term.to_numpy().ravel() for name, term in terms.items()}, index)
    return table.assign(total_cost=table.sum(axis=1, skipna=False)).reset_index()


def lost_load_hours(run: "Run") -> pd.Series:
    """Find the hours in which some bus is priced at the cost of lost load.

    Parameters
    ----------
    run : Run
        The solved case.

    Returns
    -------
    Series of bool
        Indexed by `time`, and true in those hours.

    Examples
    --------
    >>> spclib.market.lost_load_hours(run).tolist()
    [False, False, False]
    """
    areas = run.case.full("areas")
    lost_load = run.case.buses["area"].map(areas["lost_load_cost"].where(areas["may_shed"]))
    return (run.wide("buses", "price") >= lost_load - SAME_PRICE).any(axis=1)


def by_area(run: "Run", hours: Hours = "all") -> pd.DataFrame:
    """Sum each area's costs, and what changes hands there at the energy prices.

    Reserve is paid at cost, so it is in neither `generator_revenue` nor `generator_surplus`.
    Shed load pays nothing and curtailed output earns nothing. Storage counts with the units, net of
    what it buys. A fixed injection counts with wind and solar, or with the load if it is negative.

    Parameters
    ----------
    run : Run
        The solved case.
    hours : {"all", "ordinary", "lost_load"}, default "all"
        The hours that count: "lost_load" takes `lost_load_hours` only, and "ordinary" the others.

    Returns
    -------
    DataFrame
        Indexed by `area`, in the case's currency: the costs of `hourly_costs`, `generator_revenue`,
        `generator_surplus`, `renewable_revenue` and `load_payment`.

    Examples
    --------
    >>> spclib.market.by_area(run)["total_cost"].round(-3).to_dict()
    {'NO': 25000.0, 'Sjælland': 23000.0, '01': 10000.0}
    """
    case, fleet, chosen = run.case, run.case.fleet, _chosen(run, hours)
    price = run.wide("buses", "price") * chosen[:, None]
    fixed_mw = case.profile("fixed_mw")
    served_mw = case.profile("load_mw") - run.wide("buses", "shed_mw") - fixed_mw.clip(upper=0)
    renewable_mw = case.profile("wind_mw") + case.profile("solar_mw") + fixed_mw.clip(lower=0)
    renewable_mw -= run.wide("buses", "curtailed_mw")
    sold = run.wide("units", "output_mw") * price[fleet["bus"]].to_numpy()
    costs = hourly_costs(run).drop(columns="time").set_index("area")
    table = costs.mul(chosen.repeat(len(case.areas)), axis=0).groupby("area", sort=False).sum()
    traded = _by_area(run, _traded(run, price), case.stores["area"])
    revenue = (_by_area(run, sold, fleet["area"]) + traded).sum()
    return table.assign(
        generator_revenue=revenue,
        generator_surplus=revenue - table["energy_cost"],
        renewable_revenue=_by_area(run, renewable_mw * price, case.buses["area"]).sum(),
        load_payment=_by_area(run, served_mw * price, case.buses["area"]).sum(),
    )


def by_link(run: "Run", hours: Hours = "all") -> pd.DataFrame:
    """Give each HVDC link's rent, and how often it is congested.

    A link is congested when its rating or its reserve stops a flow that the prices at its ends
    call for. An LCC that idles because it points the other way is not.

    Parameters
    ----------
    run : Run
        The solved case.
    hours : {"all", "ordinary", "lost_load"}, default "all"
        The hours that count: "lost_load" takes `lost_load_hours` only, and "ordinary" the others.

    Returns
    -------
    DataFrame
        Indexed by `link`: its `congestion_rent` in the case's currency, its `congested_hours`, the
        `price_split_hours` in which the prices at its ends differ, and the `mean_price_difference`
        across it per MWh.

    Examples
    --------
    >>> spclib.market.by_link(run)["congested_hours"].to_dict()
    {'Fjord-Nord': 0, 'Syd-Holm': 0}
    """
    links, chosen = run.case.converters, _chosen(run, hours)
    flow, direction = run.wide("links", "flow_mw"), run.wide("links", "direction").to_numpy()
    # Only the schedule's own prices say whether its limits bind.
    spread = _gain(run, "fixed_price" if "fixed_price" in run.buses else "price")
    (low, high), (least, most) = np.array(run.case.bounds_mw("link")), link_limits_mw(run.case)
    most = np.where(direction < 0, 0, most) - withheld_mw(run, "to").to_numpy()
    least = np.where(direction > 0, 0, least) + withheld_mw(run, "from").to_numpy()
    full = (np.minimum(most, high) - flow <= AT_LIMIT_MW) & (spread > SAME_PRICE)
    full |= (flow - np.maximum(least, low) <= AT_LIMIT_MW) & (spread < -SAME_PRICE)
    full &= run.case.in_service("link")
    idle = (flow.abs() <= AT_LIMIT_MW) & (direction * spread < 0)
    sending, receiving = _ends(run, "price")
    paid = (receiving - sending)[chosen]
    return pd.DataFrame(
        {
            "congestion_rent": (flow * _gain(run, "price"))[chosen].sum(),
            "congested_hours": (full & ~idle)[chosen].sum(),
            "price_split_hours": (np.abs(paid) > SAME_PRICE).sum(0),
            "mean_price_difference": np.abs(paid).sum(0) / (len(paid) or np.nan),
        },
        links.index,
    )


def unit_earnings(run: "Run") -> pd.DataFrame:
    """Set what each unit earns for energy, inertia, droop and reserve against its cost.

    With fixed prices, inertia and droop earn nothing, and reserve is paid at cost. To price them,
    solve with `pricing="relaxed"`.

    Parameters
    ----------
    run : Run
        The solved case.

    Returns
    -------
    DataFrame
        Indexed by `unit`, in the case's currency. `earnings` is the sum of `energy`, `inertia`,
        `droop` and `reserve`, and `at_lost_load` is its part from `lost_load_hours`. Against its
        `cost`, `make_whole` is what it would still lose, summed over the days on which it does.

    Examples
    --------
    >>> earnings = spclib.market.unit_earnings(run)
    >>> earnings.loc["Nord 2", ["inertia", "cost", "make_whole"]].round().to_dict()
    {'inertia': 0.0, 'cost': 3150.0, 'make_whole': 0.0}
    """
    fleet = run.case.fleet
    on, responds, output_mw, reserve_mw = (
        run.wide("units", column) for column in ("on", "responds", "output_mw", "reserve_mw")
    )
    inertia, droop, fraction, reserve, pole = _service_prices(run, "units", fleet["area"])
    energy_cost, reserve_cost = unit_costs(run)
    earned = {
        "energy": output_mw * run.wide("buses", "price")[fleet["bus"]].to_numpy(),
        "inertia": np.minimum(on, run.case.running_limit) * fleet["inertia_pu"] * inertia,
        "droop": responds * fleet["droop_pu"] * droop + responds * fleet["fraction_pu"] * fraction,
        "reserve": reserve_mw * (reserve + pole) if _is_relaxed(run) else reserve_cost,
    }
    return _settled(run, earned, energy_cost + reserve_cost)


def storage_earnings(run: "Run") -> pd.DataFrame:
    """Set what each store earns for energy, inertia, droop and reserve against its cost.

    Parameters
    ----------
    run : Run
        The solved case.

    Returns
    -------
    DataFrame
        Indexed by `storage`, with the columns of `unit_earnings`. A store's `energy` is what it
        sells less what it buys.

    Examples
    --------
    >>> battery = dict(storage="battery", bus="Holm", power_mw=10, energy_mwh=20)
    >>> battery |= dict(charge_efficiency=0.95, discharge_efficiency=0.95)
    >>> with_battery = spclib.vary(case, add={"storage": [battery]})
    >>> stored = spclib.solve(with_battery, "no_lim", progress=False)
    >>> earnings = spclib.market.storage_earnings(stored)
    >>> list(earnings.index), list(earnings.columns[:5])
    (['battery'], ['energy', 'inertia', 'droop', 'reserve', 'earnings'])
    """
    stores, responds = run.case.stores, run.wide("storage", "responds")
    inertia, droop, fraction, reserve, pole = _service_prices(run, "storage", stores["area"])
    energy_cost, reserve_cost = storage_costs(run)
    paid = run.wide("storage", "reserve_mw") * (reserve + pole)
    earned = {
        "energy": _traded(run, run.wide("buses", "price")),
        "inertia": responds * stores["inertia_pu"] * inertia,
        "droop": responds * stores["droop_pu"] * droop
        + responds * stores["fraction_pu"] * fraction,
        "reserve": paid if _is_relaxed(run) else reserve_cost,
    }
    return _settled(run, earned, energy_cost + reserve_cost)


def link_earnings(run: "Run") -> pd.DataFrame:
    """Give what each link earns: its rent, and from the area at each end for support and reserve.

    A link has no cost, but its rent can be negative. With fixed prices it earns its rent alone.

    Parameters
    ----------
    run : Run
        The solved case.

    Returns
    -------
    DataFrame
        Indexed by `link`, in the case's currency: `congestion_rent`, `support_from`,
        `reserve_from`, `support_to` and `reserve_to`. The other columns are those of
        `unit_earnings`, from `earnings` on.

    Examples
    --------
    >>> earnings = spclib.market.link_earnings(run)
    >>> (earnings["earnings"] == earnings["congestion_rent"]).to_dict()
    {'Fjord-Nord': True, 'Syd-Holm': True}
    """
    links, reserve_price = run.case.converters, _service_price(run, "areas", "reserve")
    earned = {"congestion_rent": run.wide("links", "flow_mw") * _gain(run, "price")}
    for end in ("from", "to"):
        droop_pu = run.wide("links", f"supports_{end}") * links["droop_pu"]
        earned[f"support_{end}"] = droop_pu * _service_price(run, "links", f"support_{end}")
        reserve_mw = run.wide("links", f"reserve_{end}_mw")
        earned[f"reserve_{end}"] = reserve_mw * reserve_price[links[f"{end}_area"]].to_numpy()
    return _settled(run, earned, 0 * earned["congestion_rent"])


def fast_earnings(run: "Run") -> pd.DataFrame:
    """Set what each offer of fast reserve earns against its cost.

    With fixed prices it is paid at cost.

    Parameters
    ----------
    run : Run
        The solved case.

    Returns
    -------
    DataFrame
        Indexed by the offer's name, with the columns of `unit_earnings` from `reserve` on. It has
        no rows if the case has no fast reserve.

    Examples
    --------
    >>> list(spclib.market.fast_earnings(run).columns)
    ['reserve', 'earnings', 'at_lost_load', 'cost', 'make_whole']
    """
    earned = cost = fast_costs(run)
    if "price" in run.fast_reserve:
        earned = run.wide("fast_reserve", "held_mw") * run.wide("fast_reserve", "price")
    return _settled(run, {"reserve": earned}, cost)


def withheld_mw(run: "Run", end: str) -> pd.DataFrame:
    """Give the headroom that each link keeps for the area at one end, with emergency power.

    Parameters
    ----------
    run : Run
        The solved case.
    end : {"from", "to"}
        The end whose area the headroom is kept for.

    Returns
    -------
    DataFrame
        The headroom in MW, indexed by `time`, with a column for each link.

    Examples
    --------
    >>> (spclib.market.withheld_mw(run, "to") > 0).all().to_dict()
    {'Fjord-Nord': True, 'Syd-Holm': True}
    """
    held_mw = run.wide("links", f"reserve_{end}_mw")
    if len(run.case.fast_reserve):
        offers, fast_mw = run.case.fast_offers, run.wide("fast_reserve", "held_mw")
        for name, link in offers["link"][offers["end"] == end].items():
            held_mw[link] += fast_mw[name]
    return held_mw


def daily_reserve_mw(run: "Run") -> pd.DataFrame:
    """Give the mean reserve that each area's units hold on each day.

    Parameters
    ----------
    run : Run
        The solved case.

    Returns
    -------
    DataFrame
        The reserve in MW, with a column for each area. The index `day` is the local date of each
        day's first hour.

    Examples
    --------
    >>> reserve_mw = spclib.market.daily_reserve_mw(run)
    >>> str(reserve_mw.index[0].date()), list(reserve_mw.columns)
    ('2024-04-16', ['NO', 'Sjælland', '01'])
    """
    case = run.case
    day = case.blocks(24)
    reserve = _by_area(run, run.wide("units", "reserve_mw"), case.fleet["area"])
    first_hours = case.times[np.unique(day, return_index=True)[1]]
    dates = first_hours.tz_convert(case.timezone).tz_localize(None).normalize()
    return reserve.groupby(day).mean().set_axis(dates.rename("day"))


def _by_area(run: "Run", wide: pd.DataFrame, area: pd.Series) -> pd.DataFrame:
    """Sum hours × units or buses into hours × areas."""
    areas = run.case.areas.index
    member = area.to_numpy()[:, None] == areas.to_numpy()
    return pd.DataFrame(wide.to_numpy(float) @ member, wide.index, areas)


def _chosen(run: "Run", hours: Hours) -> np.ndarray:
    lost = lost_load_hours(run).to_numpy()
    choices = {"all": np.ones_like(lost), "ordinary": ~lost, "lost_load": lost}
    if hours not in choices:
        raise InputError(f"hours must be one of {', '.join(choices)}, not {hours!r}")
    return choices[hours]


def _ends(run: "Run", column: str) -> list[np.ndarray]:
    """The prices at the links' `from_bus` and `to_bus`, as hours × links."""
    price = run.wide("buses", column)
    return [price[run.case.links[end]].to_numpy() for end in ("from_bus", "to_bus")]


def _gain(run: "Run", column: str) -> np.ndarray:
    """What 1 MW of flow from → to earns after losses; if idle, in the direction that pays."""
    (start, end), flow = _ends(run, column), run.wide("links", "flow_mw").to_numpy()
    kept, kept_back = 1 - run.case.converters[["loss", "reverse_loss"]].to_numpy(float).T
    forwards, back = kept * end - start, end - kept_back * start
    idle = np.where(forwards > 0, forwards, back.clip(max=0))
    return np.where(np.abs(flow) <= 1e-9, idle, np.where(flow > 0, forwards, back))


def _traded(run: "Run", price: pd.DataFrame) -> pd.DataFrame:
    given_mw = run.wide("storage", "discharge_mw") - run.wide("storage", "charge_mw")
    return given_mw * price[run.case.storage["bus"]].to_numpy()


def _is_relaxed(run: "Run") -> bool:
    return run.settings.get("pricing") == "relaxed"


def _service_price(run: "Run", table: str, name: str) -> pd.DataFrame:
    names = getattr(run.case, table).index  # with the hubs, where no service has a price
    if _is_relaxed(run):
        return run.wide(table, f"{name}_price").reindex(columns=names, fill_value=0.0)
    return pd.DataFrame(0.0, run.case.times, names)


def _service_prices(run: "Run", table: str, area: pd.Series) -> list[np.ndarray]:
    names = ("inertia", "droop", "fraction", "reserve", "pole_reserve")
    prices = [_service_price(run, "areas", name)[area].to_numpy() for name in names]
    if "droop_price" in getattr(run, table):
        prices[1] = run.wide(table, "droop_price").to_numpy()
    return prices


def _settled(run: "Run", earned: dict[str, pd.DataFrame], cost: pd.DataFrame) -> pd.DataFrame:
    """Sum hourly earnings and costs, and add what makes each day whole."""
    total = sum(earned.values(), 0 * cost)
    return pd.DataFrame({name: hourly.sum() for name, hourly in earned.items()}).assign(
        earnings=total.sum(),
        at_lost_load=total[lost_load_hours(run)].sum(),
        cost=cost.sum(),
        make_whole=(cost - total).groupby(run.case.blocks(24)).sum().clip(lower=0).sum(),
    )
