"""The audit's own simulator, which shares no code with `spclib.dynamics`.

It works in megawatts and hertz, gives each machine states of its own, and leaves the steps to
scipy. That is slow, so it only judges a sample of the incidents.
"""

from typing import Any

import numpy as np
import pandas as pd

from spclib.case.schema import IDLE_MW, NARROWEST_BAND_HZ
from spclib.checks._dc_networks import dc_networks
from spclib.checks.responses import emergency_mw
from spclib.run.model import Run

WATCHED_S = 150  # after the incident, and after each change of a fast reserve
STIFF_PER_S = 200  # backlash is a gate that is pushed this hard, and a product follows its order so
DC_LAG_S = 1e-4  # a hub's capacitance, as the time in which its voltage follows


def nadirs_hz(run: Run, time: pd.Timestamp, kind: str, name: str) -> tuple[pd.Series, pd.Series]:
    """By area, the largest deviation after one incident, and whether it was still growing.

    `kind` is "area" for the dimensioning incident; else one of those of the replay.
    """
    from scipy.integrate import solve_ivp

    case, areas = run.case, run.case.area_limits
    machines, links, offers, loss_mw = _after(run, time, kind, name)
    terminals, taken_mw = dc_networks(run, time, kind, name)
    loss_mw = loss_mw + taken_mw.to_numpy()
    base_hz, place, count = areas["base_hz"].to_numpy(float), areas.index.get_indexer, len(areas)
    stored_mws = np.bincount(place(machines["area"]), machines["stored_mws"], count)
    load_mw = np.bincount(place(case.buses["area"]), case.profile("load_mw").loc[time], count)
    stored_mws = stored_mws + load_mw * areas["load_inertia_s"].to_numpy(float)
    mass = 2 * (stored_mws + 1000 * areas["external_inertia_gws"].to_numpy(float)) / base_hz
    mass[mass == 0] = np.inf
    damping = areas["damping_pu"].to_numpy(float) * case.base_mva / base_hz
    damping = damping + load_mw * areas["load_damping"].to_numpy(float) / base_hz
    outer, outer_s = areas[["external_response_mw_per_hz", "turbine_time_s"]].to_numpy(float).T
    governors = machines[machines["size_mw"] * machines["gain"] > 0]
    columns = ["turbine_fraction", "turbine_time_s", "servo_time_s", "water_time_s", "dead_band_hz"]
    prompt, turbine_s, servo_s, water_s, dead_hz = governors[columns].to_numpy(float).T
    size_mw, up_mw, down_mw = governors[["size_mw", "up_mw", "down_mw"]].to_numpy(float).T
    at, play_mw = place(governors["area"]), size_mw * governors["backlash_pu"].to_numpy(float)
    gain = size_mw * (governors["gain"] / governors["droop"]).to_numpy(float) / base_hz[at]
    per_servo, per_water = (1 / np.where(s > 0, s, np.inf) for s in (servo_s, water_s / 2))
    start, end = place(links["from_area"]), place(links["to_area"])
    gain_from, gain_to, forward_mw, back_mw = links.iloc[:, -4:].to_numpy(float).T
    receiver, sender = place(offers["area"]), place(offers["sender"])
    held_mw, trigger_hz, full_hz, ramp_s, hold_s = (
        offers[["held_mw", "trigger_hz", "full_hz", "ramp_time_s", "hold_s"]].to_numpy(float).T
    )
    ramp_s, hold_s = ramp_s.clip(1e-3), np.where(np.isnan(hold_s), np.inf, hold_s)
    latches = ~(full_hz > trigger_hz) & ((trigger_hz > 0) | np.isfinite(hold_s))
    band_hz, trigger_hz = np.fmax(full_hz - trigger_hz, NARROWEST_BAND_HZ), trigger_hz.clip(1e-5)
    fired_s, recovery_s = np.full(len(offers), np.inf), offers["recovery_s"].to_numpy(float)
    corners_s = np.cumsum([ramp_s, hold_s, ramp_s, np.nan_to_num(recovery_s)], axis=0)
    spent = slice(2 * count + len(offers), 2 * count + 2 * len(offers))
    shore, network = place(terminals["area"]), pd.factorize(terminals["network"])[0]
    on_frequency, on_voltage, bias_mw, landwards_mw, seawards_mw = (
        terminals.iloc[:, 2:].to_numpy(float).T
    )
    charge = DC_LAG_S * np.bincount(network, on_frequency + on_voltage)
    voltage = slice(spent.stop, spent.stop + len(charge))

    def slope(now_s: float, state: np.ndarray) -> np.ndarray:
        fall, external = state[:count], state[count : 2 * count]
        following = state[2 * count : spent.start]
        steam, servo, gate, water = state[voltage.stop :].reshape(4, -1)
        valve = gain * (fall[at] - fall[at].clip(-dead_hz, dead_hz))
        asked = prompt * valve + (1 - prompt) * steam
        moved = np.where(servo_s > 0, servo, asked)
        opening = np.where(play_mw > 0, gate, moved).clip(-down_mw, up_mw)
        given = np.where(water_s > 0, water - 2 * (opening - water), opening)
        error = gain_to * fall[end] / base_hz[end] - gain_from * fall[start] / base_hz[start]
        sent = error.clip(-back_mw, forward_mw)
        age_s = now_s - fired_s
        fast = held_mw * (np.minimum(age_s, 2 * ramp_s + hold_s - age_s) / ramp_s).clip(0, 1)
        order = held_mw * ((fall[receiver] - trigger_hz) / band_hz).clip(0, 1)
        fast = np.where(latches, fast, np.minimum(fast, np.minimum(order, following)))
        recovers = (age_s >= corners_s[2]) & (age_s < corners_s[3])
        giving, fast = fast, np.where(recovers, -state[spent] / recovery_s, fast)
        # A terminal gives way once its hub's voltage has collapsed.
        landed = on_frequency * (fall / base_hz)[shore] + bias_mw
        landed -= on_voltage * state[voltage][network]
        landed -= on_frequency * (state[voltage] - state[voltage].clip(-1, 1))[network]
        landed = landed.clip(-seawards_mw, landwards_mw)
        net = np.bincount(np.r_[at, end, receiver, shore], np.r_[given, sent, fast, landed], count)
        net = net + external
        net -= np.bincount(np.r_[start, sender % (count + 1)], np.r_[sent, fast], count + 1)[:count]
        return np.r_[
            (loss_mw - net - damping * fall) / mass,
            (outer * fall - external) / outer_s,
            np.minimum(STIFF_PER_S * (order - following), held_mw / ramp_s),
            giving,
            np.bincount(network, landed) / charge,
            (valve - steam) / turbine_s,
            (asked - servo) * per_servo,
            STIFF_PER_S * (play_mw > 0) * (moved - gate - (moved - gate).clip(-play_mw, play_mw)),
            (opening - water) * per_water,
        ]

    def trigger(_: float, state: np.ndarray) -> float:
        return (state[receiver] - trigger_hz)[np.isinf(fired_s)].max(initial=-1)

    trigger.terminal = True  # type: ignore[attr-defined]
    now_s, largest = 0.0, np.zeros(count)
    state = np.zeros(voltage.stop + 4 * len(at))
    while True:
        changes_s = fired_s + corners_s
        change_s = changes_s[changes_s > now_s].min(initial=np.inf)
        until_s = min(change_s, now_s + WATCHED_S)
        how: dict[str, Any] = {"events": trigger, "dense_output": True, "rtol": 1e-5, "atol": 1e-6}
        found = solve_ivp(slope, (now_s, until_s), state, "LSODA", **how)
        between_s = np.linspace(found.t[:-1], found.t[1:], 20).ravel()
        largest = np.maximum(largest, np.abs(found.sol(between_s)[:count]).max(axis=1))
        now_s, state = found.t[-1], found.y[:, -1]
        if found.status == 1:
            fired_s[np.isinf(fired_s) & (state[receiver] >= trigger_hz - 1e-6)] = now_s
        elif np.isinf(change_s):
            growing = np.abs(state[:count]) + WATCHED_S * np.abs(slope(now_s, state)[:count])
            return pd.Series(largest, areas.index), pd.Series(
                growing > 1.001 * largest, areas.index
            )
        else:
            state[spent] += slope(now_s, state)[spent] * (change_s - now_s)
            now_s = change_s


def _after(
    run: Run, time: pd.Timestamp, kind: str, name: str
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, np.ndarray]:
    """The machines, links and fast reserve that an incident leaves, and each area's loss."""
    case, real = run.case, kind != "area"

    def now(table: str, column: str) -> pd.Series:
        return run.wide(table, column).loc[time]

    units, on, output_mw = case.fleet, now("units", "on"), now("units", "output_mw")
    least_mw, most_mw = (mw.loc[time] for mw in case.bounds_mw("unit"))
    can_run = (most_mw / units["p_max_mw"]).where(units["commitment"] == "linear", 1).fillna(1)
    can_run[most_mw.between(0, IDLE_MW, "right")] = 0
    machines = units.assign(
        kind="unit",
        stored_mws=np.minimum(on, can_run) * units["inertia_s"] * units["rated_mva"],
        size_mw=np.minimum(on, now("units", "responds")) * units["p_max_mw"],
        output_mw=output_mw,
        reserve_mw=now("units", "reserve_mw"),
        up_mw=np.minimum(on * units["p_max_mw"], most_mw) - output_mw,
        down_mw=output_mw - np.maximum(on * case.minimum_mw.loc[time], least_mw),
        running_mw=np.minimum(on, can_run) * units["p_max_mw"],
    )
    offers = case.fast_offers.assign(held_mw=now("fast_reserve", "held_mw"))
    if "product_mw" in run.units:
        machines["up_mw"] -= now("units", "product_mw")
    if len(case.storage):
        machines = pd.concat([machines, _stores(run, time, offers)])
    machines[["up_mw", "down_mw"]] = machines[["up_mw", "down_mw"]].clip(lower=0)
    links, flow_mw = case.converters, now("links", "flow_mw")
    least_mw, most_mw = (mw.loc[time] for mw in case.bounds_mw("link"))
    direction = now("links", "direction")
    most_mw = (most_mw + most_mw.clip(lower=0) * links["overload"]).mask(direction < 0, 0)
    least_mw = (least_mw + least_mw.clip(upper=0) * links["overload"]).mask(direction > 0, 0)
    gain_mw = links["droop_pu"] * case.base_mva
    links = links.assign(
        gain_from=gain_mw * now("links", "supports_from"),
        gain_to=gain_mw * now("links", "supports_to"),
        forward_mw=(most_mw - flow_mw - emergency_mw(run, "to").loc[time]).clip(lower=0),
        back_mw=(flow_mw - least_mw - emergency_mw(run, "from").loc[time]).clip(lower=0),
    )

    loss_mw = pd.Series(0.0, case.areas.index)
    if kind == "pole":
        poles = links.at[name, "poles"]
        loss_mw[links.at[name, "to_area"]] += flow_mw[name] / poles
        loss_mw[links.at[name, "from_area"]] -= flow_mw[name] / poles
        links.loc[name, links.columns[-4:]] *= 1 - 1 / poles
        offers.loc[offers["link"] == name, "held_mw"] *= 1 - 1 / poles
    elif kind in ("area", "infeed") and name in case.hubs:
        offers.loc[offers["wind_area"] == name, "held_mw"] = 0.0
    elif real:
        lost = (machines["kind"] == kind) & (machines.index == name)
        (row,) = machines[lost].itertuples()
        share = row.machine_mw / row.running_mw if row.machine_mw < row.running_mw else 1
        loss_mw[row.area] = share * row.output_mw
        machines.loc[lost, ["stored_mws", "size_mw", "up_mw", "down_mw"]] *= 1 - share
        if kind == "unit" and "product_mw" in run.units:
            named_mw = offers.loc[offers["unit"] == name, "held_mw"].sum()
            there = np.where(offers["local"], offers["bus"] == row.bus, offers["area"] == row.area)
            pool = there & (offers["technology"] == row.technology) & (row.technology != "")
            lost_mw = share * (now("units", "product_mw")[name] - named_mw)
            offers.loc[pool, "held_mw"] *= 1 - lost_mw / max(offers["held_mw"][pool].sum(), 1e-9)
        offers.loc[offers[kind] == name, "held_mw"] *= 1 - share
    else:
        sizes_mw = run.wide("areas", "incident_mw") if run.is_simulated else case.incidents_mw
        loss_mw[name] = sizes_mw.at[time, name]
    if not real and run.is_simulated:
        machines["up_mw"] = machines["down_mw"] = machines["reserve_mw"]
        links["forward_mw"], links["back_mw"] = (
            now("links", f"reserve_{e}_mw") for e in ("to", "from")
        )
    elif not real:
        machines["up_mw"] = machines["down_mw"] = links["forward_mw"] = links["back_mw"] = np.inf
    return (
        machines,
        links.drop(case.terminals.index),
        offers[offers["held_mw"] > 0],
        loss_mw.to_numpy(),
    )


def _stores(run: Run, time: pd.Timestamp, offers: pd.DataFrame) -> pd.DataFrame:
    """Each can move by what it has the power for and, all hour, the energy to keep up."""
    stores, now = run.case.stores, run.storage[run.storage["time"] == time].set_index("storage")
    output_mw, hours = now["discharge_mw"] - now["charge_mw"], stores["response_h"]
    gained_mwh = now["charge_mw"] * stores["charge_efficiency"] - now["spill_mw"]
    gained_mwh += (
        run.case.hourly("inflows").loc[time] - now["discharge_mw"] / stores["discharge_efficiency"]
    )
    levels = [now["level_mwh"], (now["level_mwh"] - gained_mwh) / (1 - stores["standing_loss"])]
    up_mw = np.minimum(
        stores["power_mw"] - output_mw, np.minimum(*levels) * stores["discharge_efficiency"] / hours
    )
    space_mw = (stores["energy_mwh"] - np.maximum(*levels)) / stores["charge_efficiency"] / hours
    size_mw = stores["power_mw"] * now["responds"] * (up_mw > 1e-6)
    fast_mw = offers.groupby("storage")["held_mw"].sum().reindex(stores.index, fill_value=0)
    return stores.assign(
        kind="storage",
        stored_mws=size_mw * stores["inertia_s"],
        size_mw=size_mw,
        running_mw=stores["power_mw"],
        output_mw=output_mw,
        reserve_mw=now["reserve_mw"],
        up_mw=up_mw - fast_mw,
        down_mw=now["discharge_mw"] + np.minimum(stores["charge_mw"] - now["charge_mw"], space_mw),
    )
