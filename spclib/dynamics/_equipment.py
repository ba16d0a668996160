"""What a case's machines, links and fast reserve are to the simulator, whatever the schedule."""

from typing import Any

import numpy as np
import pandas as pd

from spclib.case._products import pools
from spclib.case.model import Case
from spclib.case.validate import check_frequency_data
from spclib.dynamics._hubs import Hubs
from spclib.dynamics._system import NEGLIGIBLE_PU
from spclib.dynamics.headroom import external_pu, link_limits_mw, load_pu


class Equipment:
    """A case as per-unit arrays.

    The `machines` are the units and then the stores. A `System` has a machine for each of them
    that has a governor, and then one for each area's external part. Its links are those of
    the case, of which the terminals do nothing, and then each terminal twice, as in `Hubs.by_pole`.
    """

    def __init__(self, case: Case) -> None:
        case = case.fixed()
        check_frequency_data(case)
        self.case, self.times, self.areas = case, case.times, case.area_limits
        self.units, self.links, self.offers = case.fleet, case.converters, case.fast_offers
        self.machines = pd.concat([self.units, case.stores]) if len(case.storage) else self.units
        self.base_hz = self.areas["base_hz"].to_numpy(float)
        self.inertia, self.droop = self.machines[["inertia_pu", "droop_pu"]].to_numpy(float).T
        self.governed = np.flatnonzero(self.droop > 0)
        self.external_inertia, self.external_droop = external_pu(case)
        self.load_inertia, load_damping = load_pu(case)  # hours × areas
        self.damping = self.areas["damping_pu"].to_numpy(float) + load_damping
        self.link_droop, self.poles = self.links[["droop_pu", "poles"]].to_numpy(float).T
        self.binary = (self.units["commitment"] == "binary").to_numpy()
        self.trip_share = self.machines["trip_share"].to_numpy(float)
        self.lcc = (self.links["converter"] == "lcc").to_numpy(bool)

        position, one_hot = case.areas.index.get_indexer, np.eye(len(case.areas))
        self.area = position(self.machines["area"])
        self.from_area, self.to_area = (position(self.links[f"{e}_area"]) for e in ("from", "to"))
        self.member = one_hot[self.area]
        self.at_from, self.at_to = one_hot[self.from_area], one_hot[self.to_area]
        # Offers × links and offers × machines: what each offer takes its power from.
        links, stores = case.links.index, [None] * len(case.units) + list(case.storage.index)
        self.offer_link = self.offers["link"].to_numpy()[:, None] == links.to_numpy()
        self.offer_machine = self.offers["storage"].to_numpy()[:, None] == np.array(stores)
        of_unit = self.offers["unit"].to_numpy()[:, None] == case.units.index.to_numpy()
        self.offer_machine[:, : len(case.units)] = of_unit
        # Offers × pools and units × pools, for the products that a technology backs.
        offer_pool, unit_pool = pools(self.offers, self.units)
        numbers = np.arange(offer_pool.max(initial=-1) + 1)
        self.offer_pool, self.unit_pool = (p[:, None] == numbers for p in (offer_pool, unit_pool))
        self.most_backing = self.units["max_spinning_mw"].to_numpy(float) / case.base_mva
        self.has_backing_units = bool(of_unit.any() or len(numbers))
        self.offer_forward = (self.offers["end"] == "to").to_numpy()

        self.unit_range = self.units[["p_min_mw", "p_max_mw"]].to_numpy(float).T / case.base_mva
        self.unit_bounds = np.array(case.bounds_mw("unit")) / case.base_mva
        self.minimum = case.minimum_mw.to_numpy() / case.base_mva
        self.most_running = case.running_limit.to_numpy()
        self.flow_limits = np.array(link_limits_mw(case)) / case.base_mva
        self.stated_incident = case.incidents_mw.to_numpy() / case.base_mva
        self.has_incident = (self.areas["incident_mw"] > 0).to_numpy()
        self.dispatched = (self.areas["incident"] == "dispatched").to_numpy()
        between_areas = self.from_area != self.to_area
        self.link_may_trip = case.in_service("link").to_numpy(bool) & between_areas
        self.is_ac = (self.areas["kind"] == "ac").to_numpy()
        self.hubs = Hubs(case) if len(case.hubs) else None
        # Offers × areas: the hub whose wind each is.
        wind_area = self.offers["wind_area"].to_numpy()[:, None]
        self.offer_hub = (wind_area == case.areas.index.to_numpy()) & ~self.is_ac
        self.constants = self._constants()

    def _constants(self) -> dict[str, Any]:
        """The fields of a `System` that are the same for all incidents."""
        area, areas = self.area[self.governed], len(self.areas)

        def of_governors(column: str) -> np.ndarray:
            return self.machines[column].to_numpy(float)[self.governed]

        inside = {
            "kind_area": area,
            "fraction": of_governors("turbine_fraction"),
            "turbine_s": of_governors("turbine_time_s"),
            "servo_s": of_governors("servo_time_s"),
            "water_s": of_governors("water_time_s"),
            "dead_band": of_governors("dead_band_hz") / self.base_hz[area],
            "backlash": of_governors("backlash_pu") * of_governors("droop") / of_governors("gain"),
        }
        outside = {"kind_area": np.arange(areas), "turbine_s": self.areas["turbine_time_s"]}
        columns = [np.r_[own, outside.get(name, np.zeros(areas))] for name, own in inside.items()]
        table = np.nan_to_num(np.column_stack(columns).astype(float))
        distinct, kind = np.unique(table, axis=0, return_inverse=True)
        position = self.areas.index.get_indexer
        offer_area = position(self.offers["area"])
        trigger, band = (
            self.offers[["trigger_hz", "band_hz"]].to_numpy(float).T / self.base_hz[offer_area]
        )
        from_area, to_area, first_terminal = self.from_area, self.to_area, np.zeros(0, int)
        if hubs := self.hubs:
            from_area = np.r_[from_area, hubs.hub, hubs.hub]
            to_area = np.r_[to_area, hubs.area, hubs.area]
            first, count = np.flatnonzero(np.diff(hubs.hub, prepend=-1)), len(hubs.hub)
            first_terminal = len(self.links) + np.r_[first, count + first, 2 * count]
        return dict(zip(inside, distinct.T, strict=True)) | {
            "kind": kind.ravel(),
            "kind_area": distinct[:, 0].astype(int),
            "from_area": from_area,
            "to_area": to_area,
            "first_terminal": first_terminal,
            "offer_area": offer_area,
            "sender": position(self.offers["sender"]),
            "trigger": trigger.clip(10 * NEGLIGIBLE_PU),  # or an area at rest would reach it
            "band": band,
            "ramp_s": self.offers["ramp_time_s"].to_numpy(float),
            "hold_s": self.offers["hold_s"].to_numpy(float, na_value=np.inf),
            "recovery_s": self.offers["recovery_s"].to_numpy(float, na_value=0),
            "start_s": np.full(len(self.offers), np.inf),
        }
