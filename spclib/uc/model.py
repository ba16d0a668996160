"""Problem (26), as a list of constraint families."""

from collections.abc import Callable

import numpy as np

from spclib.uc import (
    availability,
    costs,
    frequency,
    implied,
    lines,
    losses,
    mccormick,
    network,
    reserves,
    simulated,
    spinning,
    stations,
    storage,
    strict,
    units,
)
from spclib.uc.algebra import Model
from spclib.uc.builder import Builder, Margins, Shape
from spclib.uc.problem import Mark, Problem
from spclib.uc.setup import Setup

Family = Callable[[Builder], None]
OWN_FLOWS = {"transfer limits", "lines.reverse_rating_mw"}  # no shift factors then
MOST_FACTORS = 20_000


def families(setup: Setup) -> list[Family]:
    """The functions that add the rows of a scenario, in order."""
    features, case, chosen = setup.features, setup.case, list[Family]()

    def add(wanted: object, *rows: Family) -> None:
        chosen.extend(rows if wanted else ())

    add(True, units.commitment)
    add("units.commitment" in features, stations.shares, stations.minimum_times)
    limited_units = (setup.horizon.availability["kind"] == "unit").any()
    add(limited_units or "units.must_run" in features, availability.status)
    add("requirements" in features, spinning.requirement)
    add(True, units.output, units.ramps)
    add("units.no_load_cost" in features, costs.no_load)
    add("cost_curves" in features, costs.curves)
    add("start_costs" in features, costs.starts)
    add("storage" in features, storage.levels, storage.window_end, storage.one_way)
    add("links.loss" in features, losses.lost_power)
    add(True, network.balance)
    add("links.loss" in features, losses.one_way)
    add(len(case.lines), lines.flows if _needs_angles(setup) else network.line_ratings)
    if len(setup.holders):
        chosen += [reserves.responders, units.headroom]
        if not setup.limited:
            chosen += [reserves.fixed_requirement, implied.room_for_reserve]
        elif setup.simulated:
            chosen += [reserves.support, simulated.held_reserve]
            add(setup.strict, simulated.footroom)
        elif setup.options.formulation == "paper":
            chosen += [reserves.support, mccormick.piecewise_shares]
        else:
            chosen += [reserves.support, reserves.exact_shares]
    add(limited_units, availability.output)
    add(setup.simulated and "fast_reserve" in features, simulated.fast_reserve)
    add("storage" in features, storage.response)
    chosen.append(network.link_room)
    if setup.simulated:
        chosen += [frequency.inertia, simulated.incident, simulated.limits]
    elif setup.regions:
        chosen += [reserves.link_outage, frequency.rocof, frequency.steady_state]
        chosen += [frequency.nadir, frequency.supporting]
        if setup.options.formulation == "exact":
            chosen += [implied.fitting_shares, implied.nadir_by_range]
            chosen.append(implied.lasting_responders if setup.strict else implied.link_outage)
        if setup.strict:
            chosen += [strict.peak_headroom, strict.lasting_reserve]
            chosen += [strict.incidents, strict.footroom]
    return chosen


def _needs_angles(setup: Setup) -> bool:
    """Shift factors are quicker to search, but dense, and availability builds each window anew."""
    case, limited = setup.horizon, setup.horizon.availability["kind"]
    large = len(case.lines) * len(case.buses) > MOST_FACTORS
    return bool(setup.features & OWN_FLOWS or (limited == "line").any() or (len(limited) and large))


def build(setup: Setup, shape: Shape, margins: Margins) -> Problem:
    """The problem of every window of this shape, still without its profiles and initial state."""
    model = Model()
    builder = Builder(setup, shape, margins, model)
    for add in families(setup):
        add(builder)
    cost = np.zeros(model.size)
    for terms in builder.costs:
        np.add.at(cost, terms.columns.ravel(), terms.weights.ravel())
    columns, rows = {name: found.columns for name, found in model.variables.items()}, model.rows
    marked: dict[Mark, list[np.ndarray]] = {}
    integer = np.hstack([np.full(v.columns.size, v.integer) for v in model.variables.values()])
    whole = dict(columns)
    for name, loose in builder.continuous.items():
        integer[columns[name][:, loose]], whole[name] = False, columns[name][:, ~loose]
    for name, mark in builder.column_marks.items():
        marked.setdefault(mark, []).append(whole[name] if mark == "switch" else whole[name].ravel())
    for name, marks in builder.row_marks.items():
        for mark in marks:
            marked.setdefault(mark, []).append(rows[name].values[rows[name].values >= 0])
    if setup.regions and not setup.simulated:
        marked["choice"] = [_choices(setup, shape, columns)]
    return Problem(
        *model.arrays(),
        cost=cost,
        lower=model.bounds("lower"),
        upper=model.bounds("upper"),
        integer=integer,
        columns=columns,
        rows=rows,
        marks={mark: np.hstack(parts) for mark, parts in marked.items()},
    )


def _choices(setup: Setup, shape: Shape, columns: dict[str, np.ndarray]) -> np.ndarray:
    """For each area and hour, its units' `on` and `responds`, and its other holders' `responds`.

    -1 fills the places of what is not there.
    """
    holders, units = setup.holders, setup.fleet
    on, responds = columns["on"], columns["responds"][list(shape.period)]
    own = (holders["kind"] == "unit").to_numpy()
    first = np.hstack([on, responds[:, ~own]])
    second = np.full(first.shape, -1)
    second[:, units.index.get_indexer(holders["name"][own])] = responds[:, own]
    area, things = np.r_[units["area"], holders["area"][~own]], np.stack([first, second], axis=-1)
    return np.vstack([np.where((area == name)[:, None], things, -1) for name in setup.regions])
