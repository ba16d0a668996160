"""One window's data going into the problem, and its schedule coming out."""

from dataclasses import dataclass

import numpy as np

from spclib.case._products import BACKED_BY_UNITS
from spclib.case.model import Case
from spclib.uc import hubs
from spclib.uc._overloads import line_flows_mw
from spclib.uc.builder import Shape
from spclib.uc.costs import with_time_off
from spclib.uc.fleet import with_station_ramps
from spclib.uc.initial import InitialConditions, with_levels, with_stations
from spclib.uc.network import shift_factors
from spclib.uc.problem import Problem, Solution
from spclib.uc.setup import HELD_IN, Setup

NEGLIGIBLE_MW = 1e-6


@dataclass(frozen=True, eq=False)
class State:
    """What a window inherits. NaN leaves a value free, as in a case's `initial_` columns."""

    on_h: np.ndarray  # by unit; negative for hours off
    output_mw: np.ndarray
    direction: np.ndarray  # by link: that of an LCC whose hold runs on into the window, else 0
    conditions: InitialConditions | None = None  # what format 2 adds

    @classmethod
    def initial(cls, case: Case) -> "State":
        """The state before a case's first hour."""
        on_h, output_mw = case.units[["initial_on_h", "initial_mw"]].to_numpy(float).T
        conditions = InitialConditions.before(
            case, on_h, case.stores["initial_mwh"].to_numpy(float)
        )
        return cls(on_h, output_mw, np.zeros(len(case.links)), conditions)

    @classmethod
    def free(cls, case: Case) -> "State":
        """No state at all: each unit and link may start as it suits the window."""
        unknown = np.full(len(case.units), np.nan)
        conditions = InitialConditions.before(case, unknown, np.full(len(case.storage), np.nan))
        return cls(unknown, unknown, np.zeros(len(case.links)), conditions)

    def after(self, on: np.ndarray, output_mw: np.ndarray, direction: np.ndarray) -> "State":
        """The state after a window with this commitment and output, as hours × units."""
        sign = np.where(on[-1] > 0, 1, -1)
        unchanged_h = np.cumprod((on == on[-1])[::-1], axis=0).sum(axis=0)
        # A unit that started free and has not changed since is as good as on or off for ever.
        earlier_h = np.where(np.isnan(self.on_h), np.inf, (sign * self.on_h).clip(0))
        held_h = unchanged_h + np.where(unchanged_h == len(on), earlier_h, 0)
        return State(sign * held_h, output_mw[-1], direction)


def with_data(problem: Problem, case: Case, state: State) -> Problem:
    """Set the bounds that carry the profiles of `case`, one window long, and the state."""
    lower, upper, columns = problem.lower.copy(), problem.upper.copy(), problem.columns
    load_mw = case.profile("load_mw").to_numpy()
    renewable_mw = (case.profile("wind_mw") + case.profile("solar_mw")).to_numpy()
    demand_mw = load_mw - renewable_mw - case.profile("fixed_mw").to_numpy()
    lower[columns["demand"]] = upper[columns["demand"]] = demand_mw
    upper[columns["shed"]], upper[columns["curtailed"]] = load_mw * _may_shed(case), renewable_mw

    fleet = with_station_ramps(case.full("units"))
    units = {name: fleet[name].to_numpy(float) for name in fleet.select_dtypes("number")}
    binary = (fleet["commitment"] == "binary").to_numpy()
    free, was_on, was_off = (
        np.isnan(state.on_h),
        binary & (state.on_h > 0),
        binary & (state.on_h <= 0),
    )
    known = was_on & ~np.isnan(state.output_mw)
    lower[columns["was_on"][was_on]], upper[columns["was_on"][was_off]] = 1, 0
    upper[columns["start"][0, free]] = upper[columns["stop"][0, free]] = 0
    above = columns["was_above"]
    upper[above[was_off]] = 0
    above_mw = (state.output_mw - units["p_min_mw"]).clip(0, upper[above])
    lower[above[known]] = upper[above[known]] = above_mw[known]

    hour = np.arange(len(load_mw))[:, None]
    # A unit that is still on its way down to its stop ramp cannot stop either.
    lowest_mw = state.output_mw - hour * units["ramp_down_mw_per_h"]
    high = known & (lowest_mw > units["stop_ramp_mw"] + NEGLIGIBLE_MW)
    if state.conditions:
        reach_mw = state.output_mw + state.conditions.spinning_mw
        high[0] |= known & (reach_mw > units["stop_reach_mw"] + NEGLIGIBLE_MW)
    lower[columns["on"][was_on & (hour < units["min_up_h"] - state.on_h) | high]] = 1
    upper[columns["on"][was_off & (hour < units["min_down_h"] + state.on_h)]] = 0
    if state.direction.any():
        lower[columns["forward"][0, state.direction > 0]] = 1
        upper[columns["forward"][0, state.direction < 0]] = 0
    problem = problem.bounded(np.arange(len(lower)), lower, upper)
    if "warm" in columns:
        problem = with_time_off(problem, case, state.on_h)
    if state.conditions and not binary.all():
        problem = with_stations(problem, fleet, state.conditions, state.output_mw)
    return (
        with_levels(problem, state.conditions)
        if state.conditions and len(case.storage)
        else problem
    )


def read(problem: Problem, setup: Setup, shape: Shape, priced: Solution) -> dict[str, np.ndarray]:
    """The columns of the run's tables as hours × names, keyed "table.column".

    The prices are the solver's duals, which are not unique at a corner.
    """
    assert priced.x is not None and priced.reduced_cost is not None
    case, columns, x = setup.case, problem.columns, priced.x.clip(problem.lower, problem.upper)
    line_flow_mw = x[columns.get("line_flow", np.zeros((len(shape.period), 0), int))]
    if setup.lazy_lines:
        hours = setup.horizon.times[shape.first :][: len(shape.period)]
        line_flow_mw = line_flows_mw(problem, setup.horizon.during(hours), x)
    elif "injection" in columns:
        line_flow_mw = x[columns["injection"]] @ shift_factors(case).to_numpy().T
    return decisions(problem, setup, shape, x) | {
        "lines.flow_mw": line_flow_mw,
        "buses.price": bus_prices(case, priced.reduced_cost[columns["demand"]]),
    }


def decisions(
    problem: Problem, setup: Setup, shape: Shape, x: np.ndarray, whole: bool = True
) -> dict[str, np.ndarray]:
    """The columns that make a `Schedule`. Unless `whole`, binaries keep their fractions."""
    case, holders, hours = setup.case, setup.holders, len(shape.period)
    x = x.clip(problem.lower, problem.upper)
    if whole:
        x = np.where(problem.integer, x.round(), x)
    value = {name: x[columns] for name, columns in problem.columns.items()}
    on = value["on"].round(9)
    tables = {
        "units.on": on,
        "units.output_mw": on * case.units["p_min_mw"].to_numpy() + value["above"] * (on > 0),
        "units.spinning_mw": value.get("spinning", 0) * (on > 0),
        "links.flow_mw": value.get("flow", np.zeros((hours, 0))),
        "buses.shed_mw": value["shed"],
        "buses.curtailed_mw": value["curtailed"],
    }
    for column in ("charge_mw", "discharge_mw", "level_mwh", "spill_mw"):
        tables[f"storage.{column}"] = value.get(column.partition("_")[0], np.zeros((hours, 0)))

    nobody = np.zeros((hours, 0))
    reserve_mw, responds = (
        value.get(n, nobody)[list(shape.period)] for n in ("reserve", "responds")
    )
    if not setup.limited:
        forming = ((holders["kind"] == "storage") & (holders["inertia_pu"] > 0)).to_numpy()
        responds = (reserve_mw > NEGLIGIBLE_MW) | (
            forming & setup.counts_inertia & (responds > 0.5)
        )
    elif setup.simulated and whole:
        useful = (reserve_mw > NEGLIGIBLE_MW) | (setup.strict & (responds > NEGLIGIBLE_MW))
        responds = np.where(holders["whole"], useful, responds)
    unused = np.zeros((shape.period[-1] + 1, len(case.fast_reserve)))
    tables["fast_reserve.held_mw"] = value.get("fast", unused)[list(shape.period)]
    if setup.features & BACKED_BY_UNITS:
        named = case.fast_offers["unit"].to_numpy()[:, None] == case.units.index.to_numpy()
        tables["units.product_mw"] = tables["fast_reserve.held_mw"] @ named + value.get("pooled", 0)
    for kind, (table, flag, amount) in HELD_IN.items():
        names, own = getattr(case, table).index, (holders["kind"] == kind).to_numpy()
        places = names.get_indexer(holders["name"][own])
        for column, values in ((flag, responds), (amount, reserve_mw * (responds > 0))):
            tables[f"{table}.{column}"] = wide = np.zeros((hours, len(names)))
            wide[:, places] = values[:, own]
    for column, link, by_period in hubs.columns(setup, value) if setup.hub_supports else ():
        tables[f"links.{column}"][:, link] = by_period[list(shape.period)]

    forward = value.get("forward", nobody)[list(shape.hold)]
    tables["links.direction"] = (2 * forward - 1) * (case.links["converter"] == "lcc").to_numpy()
    return tables


def bus_prices(case: Case, demand_costs: np.ndarray) -> np.ndarray:
    """One more MWh of load costs as much as one more of demand, unless shedding it is cheaper."""
    lost_load = case.buses["area"].map(case.areas["lost_load_cost"]).to_numpy()
    return np.minimum(demand_costs, np.where(_may_shed(case), lost_load, np.inf))


def finite_demand_costs(case: Case, costs: np.ndarray, duals: np.ndarray) -> np.ndarray:
    """Where one more MWh can neither be had nor shed, it has no cost, and the dual stands in."""
    return np.where(np.isinf(costs) & ~_may_shed(case), duals, costs)


def _may_shed(case: Case) -> np.ndarray:
    return case.buses["area"].map(case.full("areas")["may_shed"]).to_numpy(bool)


def cost_after(problem: Problem, shape: Shape, x: np.ndarray, hours: int) -> float:
    """The part of the cost of `x` that falls after the first `hours`, which end a period."""
    later = [
        columns[shape.period[hours - 1] + 1 if name in ("reserve", "fast") else hours :].ravel()
        for name, columns in problem.columns.items()
        if problem.cost[columns].any()
    ]
    columns = np.concatenate([np.zeros(0, int), *later])
    return float(problem.cost[columns] @ x[columns])
