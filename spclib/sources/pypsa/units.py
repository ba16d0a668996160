"""A network's generators, and its links that burn a fuel, as units, wind, solar and lost load."""

import numpy as np
import pandas as pd

from spclib.case.schema import IDLE_MW, Tables
from spclib.sources.converted import long
from spclib.sources.pypsa._costs import (
    CURVE_POINTS,
    Fuel,
    Points,
    cost_curve,
    first_kink_mw,
    piecewise_costs,
)
from spclib.sources.pypsa._modules import LONG_AGO_H, in_modules
from spclib.sources.pypsa._shedding import SHEDDING, is_shedding, shedding
from spclib.sources.pypsa.carriers import frequency_data, technologies
from spclib.sources.pypsa.grid import further_ports, output_range
from spclib.sources.pypsa.parts import Part

__all__ = ["SHEDDING", "from_generators", "from_links", "shedding", "weather"]

TOKEN_COST = 0.1  # per MWh; modellers give wind and solar this little to order their curtailment
TOKEN_SHARE = 0.002  # of the other plant's median cost; where all is cheap, a token is smaller


def weather(generators: Part) -> tuple[dict[str, pd.DataFrame], Part]:
    """Wind and solar that cost and promise nothing, as hours by buses, and the other generators."""
    kinds, cost = technologies(generators), generators.series("marginal_cost").abs().max()
    token_cost = np.fmin(TOKEN_COST, TOKEN_SHARE * cost[cost > TOKEN_COST].median())
    free = (
        kinds.isin(["wind", "solar"])
        & (cost <= token_cost)
        & (generators.number("marginal_cost_quadratic") == 0)
        & ~generators.names.isin(list(generators.piecewise("marginal_cost")))
        & (generators.number("committable") == 0)
        & (generators.number("sign") == 1)
        & (generators.series("p_min_pu") == 0).all()
        & generators.series("p_set", blank=True).isna().all()
        & ~(generators.static.get("inertia_s", 0 * cost) > 0)
    )
    part = generators.only(free)
    part.notes.add("dropped: the token costs of wind and solar", cost.index[free & (cost > 0)])
    size_mw = part.size("p_nom")
    part.refuse(np.isinf(size_mw), "p_nom", "the capacity is infinite")
    part.notes.add("dropped: generators without capacity", part.names[size_mw == 0])
    output_mw = (part.series("p_max_pu") * size_mw).T
    part.report_unread()
    found = {
        f"{kind}_mw": output_mw[kinds[free] == kind].groupby(part.text("bus")).sum().T
        for kind in ("wind", "solar")
    }
    return found, generators.only(~free)


def from_generators(part: Part, carriers: pd.DataFrame, ample_mw: float) -> Tables:
    part = part.without(part.number("sign") <= 0, "that consume")
    free = pd.DataFrame(0.0, part.hours.times, part.names)
    fuel = Fuel(free, {}, free + np.inf)
    return _units(part, part.text("bus"), part.number("sign"), fuel, carriers, ample_mw)


def from_links(
    part: Part, fuel_cost: Fuel | pd.DataFrame, carriers: pd.DataFrame, ample_mw: float
) -> Tables:
    """`fuel_cost` may be hours by buses. A link's size and costs refer to its fuel."""
    part = part.without(part.number("efficiency") <= 0, "that consume")
    part.assume(slice(None), "links from a fuel are units, which pay for its supply")
    part.notes.add(
        "dropped: the further ports of links", part.names[further_ports(part).any(axis=1)]
    )
    if isinstance(fuel_cost, pd.DataFrame):
        cost = fuel_cost[part.text("bus0")].set_axis(part.names, axis=1)
        fuel_cost = Fuel(cost, {}, cost + np.inf)
    return _units(part, part.text("bus1"), part.number("efficiency"), fuel_cost, carriers, ample_mw)


def _units(
    part: Part,
    bus: pd.Series,
    scale: pd.Series,
    fuel: Fuel,
    carriers: pd.DataFrame,
    ample_mw: float,
) -> Tables:
    """`scale` is the power that reaches the grid for each MW that PyPSA counts."""
    size = part.size("p_nom")
    part.assume(np.isinf(size), f"an infinite p_nom is {ample_mw:,.0f} MW")
    size = size.mask(np.isinf(size), ample_mw / scale)
    low, high = output_range(part, size)
    low_mw, high_mw = low * scale, high.clip(upper=fuel.most_mw[part.names]) * scale
    # In such an hour a committable generator cannot be on.
    out = (low_mw > high_mw) & (part.number("committable") > 0)
    part = part.without(high_mw.mask(out, 0.0).max() <= 0, "without capacity")
    names, scale, size_mw = part.names, scale[part.names], (size * scale)[part.names]
    part.notes.add(f"dropped: the negative output of {part.kind}", names[low_mw[names].min() < 0])
    binary, out = part.number("committable") > 0, out[names]
    low_mw, high_mw = low_mw[names].mask(out).clip(lower=0), high_mw[names].clip(lower=0)
    most_mw = high_mw.mask(out).max()
    high_mw = high_mw.mask(binary & (high_mw == 0), IDLE_MW).mask(out, 0.0)
    # What follows the weather, or has no carrier's name and no commitment, may be a converter.
    steady = (binary | (high_mw.min() == most_mw)) & ~is_shedding(part)
    hints = part.text("bus0") if "bus0" in part.static else ""
    data = frequency_data(part, carriers, steady.map({True: "coal", False: "other"}), hints)
    cost = (part.series("marginal_cost") + fuel.cost[names]) / scale
    square = part.number("marginal_cost_quadratic") / scale**2
    curves: dict[str, list[Points]] = {name: [] for name in names[square != 0]}
    for name, (power, cost_per_h) in [*piecewise_costs(part, size).items(), *fuel.curves.items()]:
        if name in names:
            curves.setdefault(name, []).append((power * scale[name], cost_per_h))
    units = data.drop(columns="min_output_pu").assign(
        bus=bus[names],
        technology=part.text("carrier").mask(part.text("carrier") == "", technologies(part)),
        p_max_mw=most_mw,
        rated_mva=np.maximum(size_mw, most_mw),
        machine_mw=part.machine_mw() * scale,
        energy_cost=cost.mean().where(cost.max() > cost.min(), cost.max()),
        ramp_mw_per_h=_ramp(part, "up", size_mw, most_mw),
        ramp_down_mw_per_h=_ramp(part, "down", size_mw, most_mw),
    )
    kink_mw = pd.Series({n: first_kink_mw(own) for n, own in curves.items()}, names, dtype=float)
    share = data["min_output_pu"].where(square == 0, 0.0).clip(upper=kink_mw / most_mw)
    parts = part.only(binary), part.only(~binary)
    rows = [_committed(parts[0], units[binary], low_mw, scale), _linear(units[~binary], share)]
    parts[1].assume(
        share[~binary] > 0,
        f"{part.kind} that are not committable are stations of many machines, whose inertia "
        "needs a minimum output",
    )
    for each in parts:
        each.report_unread()
    units = pd.concat(rows).loc[names]
    fixed = part.series("p_set", blank=True).notna()
    varies, curved = cost.max() > cost.min(), names.isin(list(curves))
    part.assume(varies & curved, "the mean marginal_cost holds beside a curve of costs")
    part.assume(square != 0, f"quadratic costs are curves of {CURVE_POINTS - 1} segments")
    limits = long(
        "name",
        min_mw=low_mw.where((low_mw > 0) & (fixed | ~binary)),
        max_mw=high_mw.where(high_mw < most_mw),
        min_on_mw=low_mw.where((low_mw > units["p_min_mw"]) & binary),
    )
    tables = {
        "units": units,
        "availability": limits.assign(kind="unit"),
        "energy_costs": long("unit", energy_cost=cost.loc[:, varies & ~curved]),
        "cost_curves": _curves(part, units, square, curves),
    }
    return in_modules(tables, parts[0], scale)


def _ramp(part: Part, way: str, size_mw: pd.Series, most_mw: pd.Series) -> pd.Series:
    limit = part.number(f"ramp_limit_{way}", blank=True)
    part.assume(
        limit.notna() & (part.hours.step_h != 1),
        "a ramp limit for one snapshot is spread evenly over its length, and holds from hour to "
        "hour, so the optimum can differ from PyPSA's",
    )
    return (limit * size_mw / part.hours.step_h).clip(upper=most_mw).fillna(most_mw)


def _committed(
    part: Part, units: pd.DataFrame, low_mw: pd.DataFrame, scale: pd.Series
) -> pd.DataFrame:
    """PyPSA counts times in snapshots."""

    def hours(attribute: str) -> pd.Series:
        return np.ceil((part.number(attribute) * part.hours.step_h).round(6))

    least_mw = low_mw[part.names].min()
    up_h, down_h = hours("up_time_before"), hours("down_time_before")
    on_h = up_h.where(up_h > 0, -LONG_AGO_H).mask(down_h > 0, -down_h)
    ramps = {}
    for column, way in (("start_ramp_mw", "start_up"), ("stop_ramp_mw", "shut_down")):
        limit_mw = part.number(f"ramp_limit_{way}", blank=True) * units["rated_mva"]
        part.assume(limit_mw < least_mw, f"ramp_limit_{way} is raised to the minimum output")
        ramps[column] = limit_mw.fillna(units["p_max_mw"]).clip(lower=least_mw)
    return units.assign(
        commitment="binary",
        p_min_mw=least_mw,
        start_cost=part.number("start_up_cost"),
        stop_cost=part.number("shut_down_cost"),
        no_load_cost=part.number("stand_by_cost"),
        min_up_h=hours("min_up_time"),
        min_down_h=hours("min_down_time"),
        initial_on_h=on_h,
        initial_mw=(part.number("p_init", blank=True) * scale[part.names]).where(on_h > 0),
        **ramps,
    )


def _linear(units: pd.DataFrame, share: pd.Series) -> pd.DataFrame:
    """Any share may be on, so the minimum output rules out no dispatch: it only prices inertia."""
    ramp_mw = units[["ramp_mw_per_h", "ramp_down_mw_per_h"]].min(axis=1)
    return units.assign(
        commitment="linear",
        p_min_mw=np.minimum(share[units.index] * units["p_max_mw"], ramp_mw),
        **dict.fromkeys(["start_cost", "stop_cost", "no_load_cost", "min_up_h", "min_down_h"], 0.0),
    )


def _curves(
    part: Part, units: pd.DataFrame, square: pd.Series, curves: dict[str, list[Points]]
) -> pd.DataFrame:
    rows = []
    for name, own in curves.items():
        points, is_changed = cost_curve(units.loc[name], square[name], own)
        rows += [(name, *point) for point in zip(*points, strict=True)]
        part.notes.add(
            "dropped: the dents in costs that are not convex", [name] if is_changed else []
        )
    return pd.DataFrame(rows, columns=["unit", "output_mw", "cost_per_h"])
