"""DC hubs: who takes part, what their terminals hold, and what they can lose."""

import numpy as np
import pandas as pd

from spclib.checks.findings import TOLERANCE_MW, Findings, between, summed
from spclib.checks.responses import emergency_mw
from spclib.run.model import Run

PEAKS_APART = 2e-3  # each terminal is trimmed to its own peak, so the sums differ by this share


def check_hubs(run: Run) -> Findings:
    """What a terminal holds for its shore, the others hold for the hub."""
    case, terminals = run.case, run.case.terminals
    if terminals.empty:
        return
    shore_mw, hub_mw = by_side(run, "reserve_{}_mw")
    ashore, at_hub = by_side(run, "supports_{}")
    for name, own in terminals.iterrows():
        others = terminals.index[(terminals["hub"] == own["hub"]) & (terminals.index != name)]
        backed_mw = hub_mw[others].sum(axis=1).to_frame() * (1 + PEAKS_APART)
        yield from between("hub_reserve", shore_mw[[name]], most=backed_mw)
        if run.link_schemes[str(name)] == "unilateral":
            elsewhere = others[terminals.loc[others, "area"] != own["area"]]
            rival = ashore[elsewhere].any(axis=1).to_frame()
            yield from between("unilateral_support", ashore[[name]], most=0, when=rival)
    yield from between("reserve_without_response", hub_mw, most=0, when=at_hub == 0)
    if not (run.is_simulated and case.has_frequency_data):
        return

    infeed_mw = largest_infeed_mw(run)[terminals["hub"]].to_numpy()
    taken_mw = pd.DataFrame(0.0, case.times, terminals.index)
    for _, own in terminals.groupby("hub"):
        gain, rating_mw = (weight[own.index] for weight in take_up_weights(run))
        weight = gain.where(gain.any(axis=1), rating_mw, axis=0)
        taken_mw[own.index] = weight.div(weight.sum(axis=1), axis=0).fillna(0)
    taken_mw *= infeed_mw
    areas = case.ac_areas
    part_mw = summed(taken_mw, terminals["area"], areas.index)
    yield from between(
        "hub_incident", run.wide("areas", "incident_mw"), part_mw, when=areas["incident_mw"] > 0
    )
    if run.scenario != "no_lim":
        yield from between(
            "hub_headroom", taken_mw + hub_mw, most=headroom_mw(run)[1] + TOLERANCE_MW
        )


def by_side(run: Run, column: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Hours × terminals: a column of the links, with "{}" for the end, at the shore and the hub."""
    terminals = run.case.terminals
    at_from, at_to = (run.wide("links", column.format(e))[terminals.index] for e in ("from", "to"))
    leaves = np.broadcast_to(terminals["shore"] == "to", at_to.shape)
    return at_to.where(leaves, at_from), at_from.where(leaves, at_to)


def headroom_mw(run: Run) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Hours × terminals: how much more each can carry to its shore, and to its hub."""
    terminals, flow_mw = run.case.terminals, run.wide("links", "flow_mw")
    (least_mw, most_mw), direction = run.case.bounds_mw("link"), run.wide("links", "direction")
    overload = run.case.links["overload"]
    most_mw = (most_mw + most_mw.clip(lower=0) * overload).mask(direction < 0, 0)
    least_mw = (least_mw + least_mw.clip(upper=0) * overload).mask(direction > 0, 0)
    forward_mw = (most_mw - flow_mw - emergency_mw(run, "to"))[terminals.index].clip(lower=0)
    back_mw = (flow_mw - least_mw - emergency_mw(run, "from"))[terminals.index].clip(lower=0)
    leaves = np.broadcast_to(terminals["shore"] == "to", back_mw.shape)
    return forward_mw.where(leaves, back_mw), back_mw.where(leaves, forward_mw)


def take_up_weights(run: Run) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Hours × terminals: the gain of each that has inertia ashore, and the rating of each."""
    case, terminals, areas = run.case, run.case.terminals, run.case.full("areas")
    machines = pd.concat([case.fleet, case.stores])
    spins = terminals["area"].isin(machines["area"][machines["inertia_pu"] > 0])
    spins |= terminals["area"].map(areas["external_inertia_gws"] + areas["load_inertia_s"]) > 0
    there = case.in_service("link")[terminals.index]
    return there * terminals["droop_pu"] * spins, there * terminals["rating_mw"]


def largest_infeed_mw(run: Run) -> pd.DataFrame:
    """Hours × hubs: the most that each can lose at once."""
    case, lost_mw = run.case, pd.DataFrame(0.0, run.case.times, run.case.hubs)
    offered_mw = case.profile("wind_mw") + case.profile("solar_mw")
    offered_mw += case.profile("fixed_mw").clip(lower=0)
    fed_mw = offered_mw - run.wide("buses", "curtailed_mw")
    stored_mw = run.wide("storage", "discharge_mw") - run.wide("storage", "charge_mw")
    for hub, shores in case.terminals.groupby("hub")["area"]:
        if not (case.areas.loc[shores, "incident_mw"] > 0).any():
            continue
        most_mw = np.nan_to_num(case.areas.at[hub, "incident_mw"], nan=np.inf)
        own = case.buses.index[case.buses["area"] == hub]
        parts = [fed_mw[own] * (most_mw / offered_mw[own]).clip(upper=1)]
        for rows, size, given_mw in (
            (case.fleet, "p_max_mw", run.wide("units", "output_mw")),
            (case.stores, "power_mw", stored_mw),
        ):
            rows = rows[rows["area"] == hub]
            block_mw = rows["machine_mw"].fillna(rows[size]).clip(upper=most_mw)
            parts.append(given_mw[rows.index] * (block_mw / rows[size]).clip(upper=1))
        lost_mw[hub] = pd.concat(parts, axis=1).max(axis=1).fillna(0).clip(lower=0)
    return lost_mw
