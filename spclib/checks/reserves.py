"""Who supports whom, and who holds how much: (16), (17), (22a), (22c) and (22d)."""

import numpy as np
import pandas as pd

from spclib.case.model import Case
from spclib.checks.findings import TOLERANCE_MW, Findings, between, equal, held, summed
from spclib.checks.responses import check_held, check_lasting_reserve, reserve_short_mw
from spclib.options import Options
from spclib.run.model import Run

PROCURED = {
    "units": ("responds", "reserve_mw"),
    "links": ("supports_from", "supports_to", "reserve_from_mw", "reserve_to_mw"),
    "storage": ("responds", "reserve_mw"),
    "fast_reserve": ("held_mw",),
}


def check_schemes(run: Run, options: Options) -> Findings:
    """Each link follows the scheme that the scenario and the settings give its pair of areas."""
    links = run.case.converters
    usual = run.scenario if run.scenario in ("unilateral", "bilateral") else "none"
    chosen = {frozenset((one, other)): scheme for one, other, scheme in options.schemes}
    ends = list(zip(links["from_area"], links["to_area"], strict=True))
    scheme = np.array([chosen.get(frozenset(pair), usual) for pair in ends], dtype=object)
    scheme[(links["from_area"] == links["to_area"]) | (run.scenario == "no_lim")] = "none"
    to_from, to_to = run.wide("links", "supports_from"), run.wide("links", "supports_to")
    yield from between("support_without_scheme", to_from + to_to, most=0, when=scheme == "none")
    yield from between("unilateral_support", to_from + to_to, most=1, when=scheme == "unilateral")
    yield from equal("bilateral_support", to_from, to_to, when=scheme == "bilateral")

    if run.is_simulated:  # each link has a share of its own, but a pair of areas has one direction
        same = np.array([[a == b for b in ends] for a in ends], bool).reshape(len(ends), len(ends))
        turned = np.array([[a == b[::-1] for b in ends] for a in ends], bool).reshape(same.shape)
        opposed = to_to.to_numpy() @ same + to_from.to_numpy() @ turned > 0
        opposed &= to_from.to_numpy() @ same + to_to.to_numpy() @ turned > 0
        yield from equal(
            "unilateral_support", to_from + to_to, 0, opposed & (scheme == "unilateral")
        )
        return

    # A link that is out for any hour of a period takes no part in it.
    there = run.case.in_service("link").groupby(_periods(run, options)).transform("all")
    first: dict[tuple[str, str], pd.Series] = {}
    for link, (one, other) in zip(links.index, ends, strict=True):
        for pair, flags in (((one, other), to_from[link]), ((other, one), to_to[link])):
            supports = flags.where(there[link])
            first[pair] = expected = first.get(pair, supports).fillna(supports)
            when = there[[link]]
            yield from equal("parallel_support", supports.to_frame(), expected.to_frame(), when)


def check_procurement(run: Run, options: Options) -> Findings:
    """What is bought by the day stays the same all day, or until its window ends."""
    if options.procurement == "daily":
        for table, columns in PROCURED.items():
            for column in columns if len(getattr(run.case, table)) else ():
                yield from held(f"daily_{column}", run.wide(table, column), _periods(run, options))


def _periods(run: Run, options: Options) -> np.ndarray:
    """Number the hours by their procurement period."""
    case = run.case
    if options.procurement == "hourly":
        return np.arange(len(case.times))
    return case.blocks(24) + case.blocks(options.window_h)


def check_reserves(run: Run, options: Options) -> Findings:
    """Reserves cover the incident, in proportion to droop where planes keep the limits."""
    if run.is_simulated and run.scenario != "no_lim":
        yield from check_held(run)
        return
    case, fleet, links = run.case, run.case.fleet, _as_links(run)
    areas = case.ac_areas.index
    incident_mw = case.incidents_mw[areas].groupby(_periods(run, options)).transform("max")
    # Each kind of holder: its reserve, its droop where it responds, and the area that it serves.
    holders = [
        (run.wide(table, reserve), run.wide(table, flag) * static["droop_pu"], static[area])
        for table, static, reserve, flag, area in (
            ("units", fleet, "reserve_mw", "responds", "area"),
            ("storage", case.stores, "reserve_mw", "responds", "area"),
            ("links", links, "reserve_from_mw", "supports_from", "from_area"),
            ("links", links, "reserve_to_mw", "supports_to", "to_area"),
        )
    ]
    held_mw = [summed(reserve, area, areas) for reserve, _, area in holders]
    local_mw = held_mw[0] + held_mw[1]
    total_mw = local_mw + held_mw[2] + held_mw[3]
    total_droop = sum(summed(droop, area, areas).to_numpy() for _, droop, area in holders)

    short_mw = reserve_short_mw(run)
    incident_mw -= short_mw
    if run.scenario == "no_lim":
        if run.settings.get("method") == "simulation" and case.has_frequency_data:
            yield from check_lasting_reserve(run)
        else:
            outside_mw = (
                case.full("areas")
                .loc[areas]
                .eval("external_response_mw_per_hz * max_steady_state_hz")
            )
            yield from equal(
                "reserve_total", total_mw, (incident_mw - outside_mw.fillna(0)).clip(0)
            )
        for reserve, droop, _ in holders:
            yield from equal("reserve_without_response", reserve, 0, when=droop == 0)
        responds, unit_mw = run.wide("units", "responds"), holders[0][0]
        yield from between("response_without_reserve", responds, most=unit_mw > 0)
        return

    between_areas = links[links["from_area"] != links["to_area"]]
    pole_mw = between_areas[["rating_mw", "reverse_rating_mw"]].max(axis=1) / between_areas["poles"]
    at_end = between_areas[["from_area", "to_area"]]
    largest_mw = [max(pole_mw[(at_end == area).any(axis=1)], default=0) for area in areas]
    largest_mw = (incident_mw + short_mw > 0) * largest_mw - short_mw
    yield from between("link_outage_reserve", local_mw, largest_mw)
    given_mw = _given_mw(run)
    if "method" in run.settings:  # a run that names none was made without this rule
        yield from between("reserve_for_support", local_mw, given_mw)

    # Units may hold more than their shares for those two, or for strict security.
    strict = options.security == "strict"
    topped_up = strict | (local_mw <= np.maximum(largest_mw, given_mw) + TOLERANCE_MW).to_numpy()
    topped_up |= short_mw.to_numpy() > 0
    error = _mccormick_error(case, options.segments) if options.formulation == "paper" else 1
    least_mw, most_mw = incident_mw / error, np.where(topped_up, np.inf, incident_mw * error)
    yield from between("reserve_total", total_mw, least_mw, most_mw)
    shared_mw = (
        np.where(topped_up, least_mw, total_mw) if options.formulation == "paper" else least_mw
    )
    per_droop = np.asarray(shared_mw) / np.where(total_droop > 0, total_droop, np.inf)
    for reserve, droop, area in holders:
        position = areas.get_indexer(area)
        share = droop * per_droop[:, position]
        most = np.where(topped_up[:, position] & (droop > 0), np.inf, share)
        # A terminal's end at its hub holds the share of the other terminal.
        yield from between(
            "reserve_share", reserve, share, np.inf if strict else most, position >= 0
        )


def _as_links(run: Run) -> pd.DataFrame:
    """The converters, with each terminal's droop that of its hub, which with planes has two."""
    links, terminals = run.case.converters, run.case.terminals
    terminals = terminals[terminals.index.map(run.link_schemes.get) == "bilateral"]
    in_series = 1 / (1 / terminals["droop_pu"]).groupby(terminals["hub"]).transform("sum")
    return links.assign(droop_pu=in_series.reindex(links.index).fillna(links["droop_pu"]))


def _given_mw(run: Run) -> pd.DataFrame:
    """Hours × areas: the most that links hold for any one other area, less the giver's damping."""
    areas, links = run.case.ac_areas, run.case.converters
    most_mw = pd.DataFrame(0.0, run.case.times, areas.index)
    for_from, for_to = (run.wide("links", f"reserve_{end}_mw") for end in ("from", "to"))
    for receiver in run.case.areas.index:
        drawn_mw = summed(
            for_from * (links["from_area"] == receiver), links["to_area"], areas.index
        )
        drawn_mw += summed(for_to * (links["to_area"] == receiver), links["from_area"], areas.index)
        most_mw = np.maximum(most_mw, drawn_mw)
    return (
        most_mw - areas["damping_pu"] * run.case.base_mva * areas["max_nadir_hz"] / areas["base_hz"]
    )


def _mccormick_error(case: Case, segments: int) -> np.ndarray:
    """By area, the factor by which (24) lets R̂·Ŝ stray from 1 within one geometric segment."""
    fleet, links = pd.concat([case.fleet, case.stores]), case.converters
    fleet, least_mw = fleet[fleet["offers_reserve"].eq(True)], case.incidents_mw.min()
    factors = []
    for name, area in case.ac_areas.iterrows():
        droops = fleet.loc[fleet["area"] == name, "droop_pu"]
        needed = least_mw[name] / case.base_mva * area["base_hz"] / area["max_steady_state_hz"]
        least = max(needed - area["damping_pu"], min(droops, default=0))
        attached = (links["from_area"] == name) | (links["to_area"] == name)
        most = droops.sum() + links.loc[attached, "droop_pu"].sum()
        ratio = (most / least) ** (1 / segments) if most > least > 0 else 1
        factors.append((1 + ratio) ** 2 / (4 * ratio))
    return np.array(factors)
