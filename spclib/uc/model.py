"""Problem (26), as a list of constraint families."""

from collections.abc import Callable

import numpy as np

from spclib.case._products import BACKED_BY_UNITS
from spclib.uc import (
    _lenient,
    availability,
    costs,
    fast_reserve,
    frequency,
    hubs,
    implied,
    lines,
    losses,
    mccormick,
    network,
    operating_rules,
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
from spclib.uc.simulated import inertial_mw

Family = Callable[[Builder], None]
OPERATING_RULES = {
    "areas.min_inertia_gws": operating_rules.least_inertia,
    "areas.max_nonsynchronous_share": operating_rules.nonsynchronous_share,
    "areas.min_units": operating_rules.least_units,
}
OWN_FLOWS = {"transfer limits", "lines.reverse_rating_mw"}  # no shift factors then


def families(setup: Setup) -> list[Family]:
    """The functions that add the rows of a scenario, in order."""
    features = setup.features
    limited_units = (setup.horizon.availability["kind"] == "unit").any()
    chosen: list[Family] = [units.commitment]
    if setup.lenient:
        chosen.append(_lenient.excuses)
    if "units.commitment" in features:
        chosen += [stations.shares, stations.minimum_times]
    if limited_units or "units.must_run" in features:
        chosen.append(availability.status)
    if "requirements" in features:
        chosen.append(spinning.requirement)
    chosen += [units.output, units.ramps]
    if "units.no_load_cost" in features:
        chosen.append(costs.no_load)
    if "cost_curves" in features:
        chosen.append(costs.curves)
    if "start_costs" in features:
        chosen.append(costs.starts)
    if "storage" in features:
        chosen += [storage.levels, storage.window_end, storage.one_way]
    if "inflows" in features:
        chosen.append(storage.spill_when_full)
    if "storage.end_value" in features:
        chosen.append(storage.end_value)
    if "storage_targets" in features:
        chosen.append(storage.targets)
    if features & {"links.loss", "links.reverse_loss"}:
        chosen += [losses.lost_power, network.balance, losses.one_way]
    else:
        chosen.append(network.balance)
    if setup.lazy_lines:
        chosen += [network.injections, network.for_lazy_lines]
    elif setup.large_network or _needs_angles(setup):
        chosen.append(lines.flows)
    elif len(setup.case.lines):
        chosen += [network.injections, network.line_ratings]
    if len(setup.holders):
        chosen += [reserves.responders, units.headroom, *_reserve(setup)]
    if setup.hub_supports:
        chosen += [hubs.taking_part, hubs.reserve]
    if limited_units:
        chosen.append(availability.output)
    offers = setup.case.fast_offers
    if len(offers) and (setup.simulated or (offers["lasts"] | (offers["least_mw"] > 0)).any()):
        chosen.append(fast_reserve.offers)
        if features & BACKED_BY_UNITS:
            chosen.append(fast_reserve.backing)
    if "storage" in features:
        chosen.append(storage.response)
        if setup.counts_inertia and not setup.simulated and inertial_mw(setup).any():
            chosen.append(storage.grid_forming)
    if "fast_reserve.wind_share" in features and fast_reserve.offers in chosen:
        chosen.append(fast_reserve.from_wind)
    rules = [family for feature, family in OPERATING_RULES.items() if feature in features]
    return [*chosen, network.link_headroom, *_limits(setup), *rules]


def _reserve(setup: Setup) -> list[Family]:
    """How much each responder holds."""
    tightening = [] if setup.lenient else [implied.headroom_for_reserve]
    if setup.simulated:
        return [simulated.support, simulated.held_reserve, *tightening]
    if setup.method == "simulation":
        return [reserves.only_responders, *tightening]
    if not setup.limited:
        return [reserves.fixed_requirement, *tightening]
    if setup.lenient:
        return [reserves.support, _lenient.shares]
    if setup.options.formulation == "paper":
        return [reserves.support, mccormick.piecewise_shares]
    return [reserves.support, reserves.exact_shares]


def _limits(setup: Setup) -> list[Family]:
    """The frequency limits, as far as they are known before any schedule is."""
    if not (setup.case.ac_areas["incident_mw"] > 0).any():
        return []
    if setup.method == "simulation":
        chosen: list[Family] = [simulated.incident, simulated.steady_state]
        if len(setup.case.hubs):
            chosen.append(hubs.incidents)
        if setup.limited:
            chosen += [frequency.inertia, simulated.rocof, simulated.supporting]
        if setup.limited and not setup.lenient:
            chosen.append(implied.inertia_of_units)
        if setup.limited and setup.features & {"areas.load_inertia_s", "areas.load_damping"}:
            chosen.append(simulated.load)
        if setup.strict:
            chosen += [simulated.spare_power, simulated.contingencies]
        return chosen
    if not setup.limited:
        return []
    chosen = [reserves.link_outage, frequency.rocof, frequency.steady_state, frequency.nadir]
    chosen += [frequency.supporting, reserves.reserve_for_support]
    if setup.options.formulation == "exact" and not setup.lenient:
        chosen += [implied.fitting_shares, implied.nadir_by_range]
        chosen.append(implied.lasting_responders if setup.strict else implied.link_outage)
    if setup.strict:
        chosen += [strict.peak_headroom, strict.lasting_reserve, strict.incidents]
        chosen += [strict.footroom, strict.areas_without_limits]
    return chosen


def _needs_angles(setup: Setup) -> bool:
    """Shift factors are quicker to search, but hold for one topology and one rating each way."""
    limited = setup.horizon.availability["kind"]
    return bool(setup.features & OWN_FLOWS or (limited == "line").any())


def build(setup: Setup, shape: Shape, margins: Margins) -> Problem:
    """The problem of every window of this shape, still without its profiles and initial state."""
    model = Model()
    builder = Builder(setup, shape, margins, model)
    for add in families(setup):
        add(builder)
    if setup.constraints:
        builder.for_users()
        setup.constraints(builder)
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
        own = columns[name] if mark == "secured" else whole[name]
        marked.setdefault(mark, []).append(own if mark == "switch" else own.ravel())
    for name, marks in builder.row_marks.items():
        for mark in marks:
            marked.setdefault(mark, []).append(rows[name].values[rows[name].values >= 0])
    if setup.regions and not setup.lenient:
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
    if setup.simulated:  # any share of a unit may respond, so only `on` is whole
        things = np.stack([columns["on"], np.full(columns["on"].shape, -1)], axis=-1)
        own = (
            (units["area"] == name) & (units["commitment"] == "binary") for name in setup.regions
        )
        return np.vstack([np.where(mask.to_numpy()[:, None], things, -1) for mask in own])
    on, responds = columns["on"], columns["responds"][list(shape.period)]
    own = (holders["kind"] == "unit").to_numpy()
    first = np.hstack([on, responds[:, ~own]])
    second = np.full(first.shape, -1)
    second[:, units.index.get_indexer(holders["name"][own])] = responds[:, own]
    area, things = np.r_[units["area"], holders["area"][~own]], np.stack([first, second], axis=-1)
    return np.vstack([np.where((area == name)[:, None], things, -1) for name in setup.regions])
