"""What stays the same from one window of a run to the next."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spclib.case._hubs import LinkEnd, link_ends
from spclib.case._targets import course_mwh, stated_mwh
from spclib.case.limits import bearable_shares
from spclib.case.model import Case
from spclib.errors import InputError
from spclib.options import Options
from spclib.planes.fit import Planes, fit_planes
from spclib.planes.region import Region, uniform_schemes
from spclib.uc.fleet import memoryless, with_station_ramps
from spclib.uc.outlook import Outlook, forced_directions, look_back

MOST_FACTORS = 20_000  # lines × buses; empirical
WITHIN_REACH = 0.7  # of the largest loss that a whole fleet bears, so that planes have room to fit

# For each kind of holder: its table in a run, and there the columns of its share and its reserve.
HELD_IN = {
    "unit": ("units", "responds", "reserve_mw"),
    "storage": ("storage", "responds", "reserve_mw"),
    "from": ("links", "supports_from", "reserve_from_mw"),
    "to": ("links", "supports_to", "reserve_to_mw"),
}


@dataclass(frozen=True, eq=False)
class Setup:
    """A case, a scenario and the options, with the tables that the rows are made from.

    `whole` is the case with its later hours too, where only the first ones are solved.
    `constraints` is a user's function of the `Builder`, which adds rows.
    If it is `lenient`, the limits may fall short.
    """

    case: Case
    scenario: str
    options: Options
    whole: Case | None = None
    constraints: Callable[[Any], object] | None = None
    lenient: bool = False

    @property
    def horizon(self) -> Case:
        """The case with every hour that a window may see."""
        return self.whole or self.case

    @cached_property
    def features(self) -> set[str]:
        """What the case uses beyond format 1."""
        return self.horizon.features

    @cached_property
    def method(self) -> str:
        """The method of the options, with "auto" settled."""
        wanted, form = self.options.method, (self.options.formulation, self.options.planes)
        if wanted == "auto" and form != ("exact", "safe") and not self.horizon.is_simulated:
            return "planes"  # those two options exist for no other
        return self.horizon.method_for(wanted)

    @property
    def simulated(self) -> bool:
        """Whether simulation, and not the paper's formulas, judges the limits that apply."""
        return self.limited and self.method == "simulation"

    @cached_property
    def fleet(self) -> pd.DataFrame:
        """The units as the rows take them.

        `curved` marks those with a cost curve, and `timed` those whose starts and stops matter.
        """
        fleet = with_station_ramps(self.case.fleet)
        curved = fleet.index.isin(self.case.cost_curves["unit"])
        return fleet.assign(curved=curved, timed=~memoryless(self.case, fleet))

    @cached_property
    def outlook(self) -> Outlook:
        """What availability asks of each unit in each hour."""
        return look_back(self.horizon, self.fleet)

    @cached_property
    def target_levels(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Hours by stores: the stated targets, and the least level at which a window may end."""
        return stated_mwh(self.horizon), course_mwh(self.horizon)

    @cached_property
    def forced_directions(self) -> pd.DataFrame:
        """Hours by links: the way that an LCC must point for a flow that its hold will force."""
        return forced_directions(self.horizon, self.options.lcc_hold_h)

    @cached_property
    def large_network(self) -> bool:
        """Whether the lines are too many for a row of shift factors each."""
        return bool(self.case.lines["reactance_pu"].count() * len(self.case.buses) > MOST_FACTORS)

    @cached_property
    def lazy_lines(self) -> bool:
        """Whether line limits wait until they break, as a search solves many linear programs.

        A single one is solved soonest with all its lines, as sparse rows.
        """
        searched = (self.fleet["commitment"] == "binary").any()
        return self.large_network and bool(searched or (self.regions and not self.simulated))

    @property
    def limited(self) -> bool:
        """Whether the frequency limits apply."""
        return self.scenario != "no_lim"

    @property
    def counts_inertia(self) -> bool:
        """Whether any row asks for inertia."""
        return self.limited or "areas.min_inertia_gws" in self.features

    @property
    def strict(self) -> bool:
        """Whether schedules must pass the replay."""
        return self.options.security == "strict"

    @cached_property
    def link_schemes(self) -> dict[str, str]:
        """The scenario's scheme for each link, unless `options.schemes` names its pair of areas."""
        schemes, links = uniform_schemes(self.case, self.scenario), self.case.converters
        seen = set()
        for one, other, scheme in self.options.schemes:
            pair = frozenset((one, other))
            named = [k for k, link in links.iterrows() if {link.from_area, link.to_area} == pair]
            if not named or one == other:
                raise InputError(f"schemes: no link joins the areas {one!r} and {other!r}")
            if pair in seen:
                raise InputError(f"schemes: the areas {one!r} and {other!r} are named twice")
            seen.add(pair)
            schemes.update(dict.fromkeys(map(str, named), scheme if self.limited else "none"))
        for hub, terminals in self.case.terminals.groupby("hub"):
            if {"unilateral", "bilateral"} <= set(terminals.index.map(schemes)):
                raise InputError(
                    f'schemes: the terminals of hub {hub!r} need one scheme, or "none"'
                )
        ends = links[["from_area", "to_area"]]
        return schemes | dict.fromkeys(links.index[np.isin(ends, self.inert).any(axis=1)], "none")

    @cached_property
    def inert(self) -> list[str]:
        """The areas with no incident and nothing that can give inertia, nor therefore support."""
        case, areas = self.case, self.case.area_limits
        areas = areas[(areas["kind"] == "ac") & (areas["incident_mw"] == 0)]
        if areas.empty:
            return []
        machines = pd.concat([case.fleet, case.stores.query("offers_reserve")])
        spinning = areas.index.isin(machines.loc[machines["inertia_pu"] > 0, "area"])
        spinning |= (areas[["external_inertia_gws", "load_inertia_s"]] > 0).any(axis=1).to_numpy()
        return list(areas.index[~spinning])

    @cached_property
    def regions(self) -> dict[str, Region]:
        """The areas whose frequency is limited: those with an incident."""
        areas = self.case.ac_areas
        names = areas.index[areas["incident_mw"] > 0] if self.limited else []
        return {area: Region(self._fitted_for, area, self.link_schemes) for area in names}

    @cached_property
    def _fitted_for(self) -> Case:
        """The case that regions and planes are made for. They scale to any other incident."""
        if not self.lenient or self.simulated or self.options.planes == "published":
            return self.horizon
        areas, shares = self.horizon.areas, bearable_shares(self.horizon)
        share = (WITHIN_REACH * shares).clip(1e-3, 1).reindex(areas.index, fill_value=1)
        return replace(self.horizon, areas=areas.assign(incident_mw=areas["incident_mw"] * share))

    @cached_property
    def planes(self) -> dict[str, Planes]:
        """The planes (20) or (21) of each of those areas."""
        kind, case = self.options.planes, self._fitted_for
        return {area: fit_planes(case, area, self.link_schemes, kind) for area in self.regions}

    @cached_property
    def link_holders(self) -> pd.DataFrame:
        """The `holders` that are ends of links."""
        return self.holders[~self.holders["local"]]

    @cached_property
    def hub_supports(self) -> bool:
        """Whether one area can support another through a hub."""
        return bool((self.holders["hub"] != "").any())

    @cached_property
    def holders(self) -> pd.DataFrame:
        """Whatever may hold reserve for an area: its offering units and stores, and link ends.

        `kind` is "unit", "storage", "from" or "to", and the first two are `local`. `other` is the
        area at a link's far end, or beyond the `far` terminal of a `hub`.
        `lasting_mw` is what a governor gives at the steady-state limit.
        One that is `whole` responds with all its droop or none, also under simulation.
        """
        units, stores = self.case.fleet, self.case.stores
        # A grid-forming store may give inertia without any droop, which only simulation can judge.
        forming = (stores["inertia_pu"] > 0) & (self.method == "simulation")
        units, stores = (
            rows[rows["offers_reserve"].eq(True) & gives].assign(
                other="", scheme="", hub="", far=""
            )
            for rows, gives in (
                (units, units["droop_pu"] > 0),
                (stores, forming | (stores["droop_pu"] > 0)),
            )
        )
        ends = sorted(
            link_ends(self.case, self.link_schemes), key=lambda end: (end.hub != "", end.kind)
        )
        ends = pd.DataFrame(ends, columns=LinkEnd._fields).set_index("name")
        ends = ends.astype({"droop_pu": float, "range_mw": float})
        parts = [
            units.assign(kind="unit", range_mw=units["p_max_mw"] - units["p_min_mw"]),
            stores.assign(kind="storage", range_mw=stores["power_mw"] + stores["charge_mw"]),
            ends.assign(fraction_pu=ends["droop_pu"], reserve_cost=0.0, inertia_pu=0.0),
        ]
        columns = ["kind", "area", "other", "scheme", "droop_pu", "fraction_pu", "range_mw"]
        whole = pd.concat(parts)
        table = whole[[*columns, "reserve_cost", "inertia_pu", "hub", "far"]].copy()
        table["local"] = table["kind"].isin(["unit", "storage"])
        areas = self.case.areas.loc[table["area"]].set_axis(table.index)
        lasting = (areas["max_steady_state_hz"] - whole["dead_band_hz"]) / areas["base_hz"]
        lasting -= whole["backlash_pu"] * whole["droop"] / whole["gain"]
        asked_mw = table["droop_pu"] * lasting.clip(lower=0) * self.case.base_mva
        table["lasting_mw"] = (
            asked_mw.fillna(0).clip(upper=table["range_mw"]).where(table["local"], 0.0)
        )
        table["whole"] = table["local"] & (whole["commitment"] != "linear")
        return table.rename_axis("name").reset_index().rename_axis("holder")
