"""A run as a solved PyPSA network."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from spclib import market
from spclib.analysis.costs import gap_eur
from spclib.case.schema import IDLE_MW
from spclib.costs import unit_costs
from spclib.run.model import Run
from spclib.run.statistics import injections_mw, technologies
from spclib.sources.pypsa._modules import LONG_AGO_H
from spclib.sources.pypsa.grid import UNLIMITED_MW
from spclib.sources.pypsa.network import calling_pypsa, imported_pypsa

OTHER_COSTS = "other costs"  # the bus and carrier of what PyPSA has no attribute for
NEGLIGIBLE_COST = 1e-6


def to_pypsa(run: Run) -> Any:
    """See `Run.to_pypsa`."""
    pypsa = imported_pypsa()
    with calling_pypsa(f"PyPSA cannot hold the run of {run.case.name}"):
        export = _Export(run, pypsa.Network(name=run.case.name))
        export.buses()
        export.units()
        export.weather_and_load()
        export.storage()
        export.lines()
        export.links()
        export.other_costs()
        network = export.network
        used = pd.concat([part.static["carrier"] for part in network.c if "carrier" in part.static])
        network.add("Carrier", used[used != ""].unique())
    network.meta["spclib"] = {
        "scenario": run.scenario,
        "total_cost": run.total_cost,
        "gap": gap_eur(run),
        "currency": run.case.currency,
        "hours_not_secure": int(run.shortfall["time"].nunique()),
    }
    return network


class _Export:
    """Adds one kind of component after another. Hourly values are frames of hours × names."""

    def __init__(self, run: Run, network: Any) -> None:
        self.run, self.case, self.network = run, run.case.fixed(), network
        network.set_snapshots(run.case.times.tz_localize(None))
        self.paid = pd.Series(
            0.0, run.case.times
        )  # by hour, the costs that components carry so far

    def buses(self) -> None:
        buses, price = self.case.buses, self.run.wide("buses", "price")
        carrier = buses["area"].isin(self.case.hubs).map({True: "DC", False: "AC"})
        self._add("Bus", buses.index, carrier=carrier, area=buses["area"], marginal_price=price)

    def units(self) -> None:
        """A unit with a cost curve pays its mean cost of each hour."""
        case, fleet = self.case, self.case.fleet
        on, output_mw = (self.run.wide("units", column) for column in ("on", "output_mw"))
        (least_mw, most_mw), size_mw = case.bounds_mw("unit"), fleet["p_max_mw"].clip(lower=IDLE_MW)
        before = on.shift()
        before.iloc[0] = np.where(
            fleet["initial_on_h"].isna(), on.iloc[0], fleet["initial_on_h"] > 0
        )
        starts, stops = (on - before).clip(lower=0), (before - on).clip(lower=0)
        is_curved, binary = (
            fleet.index.isin(case.cost_curves["unit"]),
            fleet["commitment"] == "binary",
        )
        no_load_cost = fleet["no_load_cost"].mask(is_curved, 0.0)
        fixed_cost = starts * fleet["start_cost"] + stops * fleet["stop_cost"] + on * no_load_cost
        cost = case.hourly("energy_costs")
        mean_cost = (unit_costs(self.run)[0] - fixed_cost) / output_mw.where(output_mw > IDLE_MW)
        cost.loc[:, is_curved] = mean_cost.loc[:, is_curved].fillna(cost)
        committable = binary | (fixed_cost != 0).any()
        on_h = fleet["initial_on_h"].fillna(LONG_AGO_H * (2 * (on.iloc[0] > 0) - 1))
        ramps = {
            f"ramp_limit_{way}": (fleet[column] / size_mw).where(fleet[column] < size_mw)
            for way, column in (
                ("up", "ramp_mw_per_h"),
                ("down", "ramp_down_mw_per_h"),
                ("start_up", "start_ramp_mw"),
                ("shut_down", "stop_ramp_mw"),
            )
        }
        self._add(
            "Generator",
            fleet.index,
            bus=fleet["bus"],
            carrier=technologies(fleet),
            p_nom=fleet["p_max_mw"],
            p_min_pu=np.maximum(least_mw, case.minimum_mw * binary) / size_mw,
            p_max_pu=most_mw / size_mw,
            marginal_cost=cost,
            committable=committable,
            start_up_cost=fleet["start_cost"],
            shut_down_cost=fleet["stop_cost"],
            stand_by_cost=no_load_cost,
            min_up_time=fleet["min_up_h"],
            min_down_time=fleet["min_down_h"],
            up_time_before=on_h.clip(lower=0).astype(int),
            down_time_before=(-on_h).clip(lower=0).astype(int),
            p_init=fleet["initial_mw"],
            **ramps,
            **{"p": output_mw, "status": on, "start_up": starts, "shut_down": stops},
        )
        self.paid += (fixed_cost + cost * output_mw).sum(axis=1)

    def weather_and_load(self) -> None:
        case, areas = self.case, self.case.full("areas")
        offered = {name: case.profile(f"{name}_mw") for name in ("wind", "solar")}
        both_mw = offered["wind"] + offered["solar"]
        used = 1 - (self.run.wide("buses", "curtailed_mw") / both_mw.where(both_mw > 0)).fillna(0)
        for carrier, mw in offered.items():
            self._at_buses(carrier, mw, mw * used, 0.0)
        load_mw, shed_mw = case.profile("load_mw"), self.run.wide("buses", "shed_mw")
        may_shed, cost = (case.buses["area"].map(areas[c]) for c in ("may_shed", "lost_load_cost"))
        self._at_buses("load shedding", load_mw * may_shed, shed_mw, cost)
        self.paid += (shed_mw * cost).sum(axis=1)
        net_mw = load_mw - case.profile("fixed_mw")
        net_mw = net_mw.loc[:, net_mw.any()]
        self._add(
            "Load",
            net_mw.columns,
            bus=net_mw.columns.to_series(),
            carrier="load",
            p_set=net_mw,
            p=net_mw,
        )

    def storage(self) -> None:
        stores = self.case.stores
        if stores.empty:
            return
        charge_mw, discharge_mw, level_mwh, spill_mw = (
            self.run.wide("storage", column)
            for column in ("charge_mw", "discharge_mw", "level_mwh", "spill_mw")
        )
        self._add(
            "StorageUnit",
            stores.index,
            bus=stores["bus"],
            carrier="storage",
            p_nom=stores["power_mw"],
            p_min_pu=-stores["charge_mw"] / stores["power_mw"],
            max_hours=stores["energy_mwh"] / stores["power_mw"],
            efficiency_store=stores["charge_efficiency"],
            efficiency_dispatch=stores["discharge_efficiency"],
            standing_loss=stores["standing_loss"],
            marginal_cost=stores["discharge_cost"],
            inflow=self.case.hourly("inflows"),
            # PyPSA's first level loses nothing in the first hour.
            state_of_charge_initial=stores["initial_mwh"].fillna(0) * (1 - stores["standing_loss"]),
            cyclic_state_of_charge=stores["initial_mwh"].isna(),
            **{"p": discharge_mw - charge_mw, "p_dispatch": discharge_mw, "p_store": charge_mw},
            **{"state_of_charge": level_mwh, "spill": spill_mw},
        )
        self.paid += (discharge_mw * stores["discharge_cost"]).sum(axis=1)

    def lines(self) -> None:
        """A transfer limit is a link, and so is each tie of an area that has no lines."""
        case, flow_mw = self.case, self.run.wide("lines", "flow_mw")
        lines, (least_mw, most_mw) = case.lines, case.bounds_mw("line")
        wired = lines[lines["reactance_pu"].notna()]
        is_direct = wired["from_bus"].map(case.buses["area"]).isin(case.hubs)
        self._add(
            "Line",
            wired.index,
            **{"bus0": wired["from_bus"], "bus1": wired["to_bus"], "carrier": "AC"},
            x=wired["reactance_pu"] / case.base_mva,  # PyPSA's base is 1 MVA, and these buses' 1 kV
            r=wired["reactance_pu"] / case.base_mva * is_direct,  # it takes x's place in a DC grid
            s_nom=wired["rating_mw"],
            s_max_pu=np.maximum(most_mw, -least_mw) / lines["rating_mw"],
            **{"p0": flow_mw, "p1": -flow_mw},
        )
        self._branches(lines.drop(wired.index), "AC", least_mw, most_mw, flow_mw)
        area = case.buses["area"]
        hub = area.index.to_series().groupby(area).transform("first")
        hub = hub[(hub != hub.index) & ~area.isin(area[lines["from_bus"]])]
        given_mw = injections_mw(self.run)[hub.index]
        ties = pd.DataFrame({"from_bus": hub.index, "to_bus": hub, "rating_mw": UNLIMITED_MW})
        limit_mw = 0 * given_mw + UNLIMITED_MW
        self._branches(ties, "AC", -limit_mw, limit_mw, given_mw, suffix=" tie")

    def links(self) -> None:
        """PyPSA's losses become gains on the way back, so a lossy link is two one-way links."""
        links, flow_mw = self.case.converters, self.run.wide("links", "flow_mw")
        least_mw, most_mw = self.case.bounds_mw("link")
        lossy = links[(links["loss"] > 0) | (links["reverse_loss"] > 0)]
        self._branches(links.drop(lossy.index), "DC", least_mw, most_mw, flow_mw)
        forwards = (mw.clip(lower=0) for mw in (least_mw, most_mw, flow_mw))
        self._branches(lossy, "DC", *forwards, kept=1 - lossy["loss"])
        back = lossy.assign(from_bus=lossy["to_bus"], to_bus=lossy["from_bus"])
        backwards = ((-mw).clip(lower=0) for mw in (most_mw, least_mw, flow_mw))
        self._branches(back, "DC", *backwards, kept=1 - lossy["reverse_loss"], suffix=" back")

    def other_costs(self) -> None:
        """Each is a generator of 1 MW at a bus of its own, whose price is that hour's cost."""
        hourly = market.hourly_costs(self.run).drop(columns="area").groupby("time").sum()
        case, reserve = self.case, hourly["reserve_cost"]
        price = case.buses["area"].map(case.areas["curtailment_cost"])
        curtailment = (self.run.wide("buses", "curtailed_mw") * price).sum(axis=1)
        rest = hourly["total_cost"] - reserve - curtailment - self.paid
        costs = pd.DataFrame(
            {"reserve": reserve, "curtailment": curtailment, "cold starts and stored energy": rest}
        )
        costs = costs.loc[:, costs.abs().max() > NEGLIGIBLE_COST]
        if costs.size:
            (bus,) = self._add("Bus", pd.Index([OTHER_COSTS]), carrier=OTHER_COSTS)
            one_mw, total_mw = (
                0 * costs + 1.0,
                pd.DataFrame(float(costs.shape[1]), costs.index, [bus]),
            )
            fixed = {"p_nom": 1.0, "p_min_pu": 1.0, "carrier": costs.columns.to_series()}
            self._add("Generator", costs.columns, bus=bus, marginal_cost=costs, p=one_mw, **fixed)
            self._add(
                "Load", total_mw.columns, bus=bus, carrier=OTHER_COSTS, p_set=total_mw, p=total_mw
            )

    def _at_buses(self, carrier: str, most_mw: pd.DataFrame, mw: pd.DataFrame, cost: Any) -> None:
        size_mw = most_mw.max()
        buses = size_mw.index[size_mw > 0]
        sizes = {"p_nom": size_mw, "p_max_pu": most_mw / size_mw, "p": mw}
        self._add(
            "Generator",
            buses,
            f" {carrier}",
            bus=buses.to_series(),
            carrier=carrier,
            marginal_cost=cost,
            **sizes,
        )

    def _branches(
        self,
        rows: pd.DataFrame,
        carrier: str,
        *hourly_mw: pd.DataFrame,
        kept: pd.Series | float = 1.0,
        suffix: str = "",
    ) -> None:
        """Links from their least, most and actual flows."""
        least_mw, most_mw, flow_mw = (mw[rows.index] for mw in hourly_mw)
        size_mw = np.maximum(most_mw.max(), -least_mw.min()).clip(lower=IDLE_MW)
        self._add(
            "Link",
            rows.index,
            suffix,
            **{"bus0": rows["from_bus"], "bus1": rows["to_bus"], "carrier": carrier},
            **{"p_nom": size_mw, "p_min_pu": least_mw / size_mw, "p_max_pu": most_mw / size_mw},
            **{"efficiency": kept, "p0": flow_mw, "p1": -flow_mw * kept},
        )

    def _add(self, kind: str, names: pd.Index, suffix: str = "", **given: Any) -> Iterable[str]:
        """Add components under names that are still free. A constant series becomes static."""
        if names.empty:
            return []
        part, own = self.network.c[kind], pd.Index(names.astype(str) + suffix)
        while (taken := own.isin(part.static.index)).any():
            own = own.where(~taken, own + " (2)")
        given |= {f"{size}_opt": given[size] for size in ("p_nom", "s_nom") if size in given}
        static, hourly = {}, {}
        for attribute, values in given.items():
            if isinstance(values, pd.DataFrame):
                values = values[names].set_axis(self.network.snapshots).set_axis(own, axis=1)
                if part.defaults.at[attribute, "status"] == "Output":
                    hourly[attribute] = values
                    continue
                hourly[attribute] = values.loc[:, values.max() > values.min()]
                values = values.iloc[0].set_axis(names)
            static[attribute] = (
                values[names].set_axis(own) if isinstance(values, pd.Series) else values
            )
        self.network.add(kind, own, **static)
        for attribute, values in hourly.items():
            joined = pd.concat([part.dynamic[attribute], values], axis=1)
            part.dynamic[attribute] = joined.rename_axis(columns=part.static.index.name)
        return own
