"""Fig. 2 written out unit by unit in MW and Hz, sharing no code with `spclib.dynamics`."""

import numpy as np
from scipy.integrate import solve_ivp


def simulate(schedule, time_s, *, area=None, unit=None, link=None, lag_s=0.0, real=True):
    """The deviation and its slope, areas × times, after an incident in the first hour."""
    case = schedule.case
    first = case.times[0]
    units = case.units.join(schedule.units[schedule.units.time == first].set_index("unit"))
    links = case.links.join(schedule.links[schedule.links.time == first].set_index("link"))
    place = {bus: list(case.areas.index).index(name) for bus, name in case.buses.area.items()}
    base_hz, turbine_s = case.areas.base_hz.to_numpy(), case.areas.turbine_time_s.to_numpy()
    damping = case.areas.damping_pu.to_numpy() * case.base_mva / base_hz

    surplus = -case.areas.incident_mw.to_numpy() * (case.areas.index == area)
    if unit:
        surplus[place[units.bus[unit]]] -= units.output_mw[unit]
        units = units.drop(unit) if real else units
    if link:
        pole_mw = links.flow_mw[link] / links.poles[link]
        surplus[place[links.from_bus[link]]] += pole_mw
        surplus[place[links.to_bus[link]]] -= pole_mw
        links.loc[link, ["flow_mw", "rating_mw"]] *= 1 - 1 / links.poles[link]
    units = units[units.on == 1]
    at = units.bus.map(place).to_numpy()
    mass = np.bincount(at, 2 * units.inertia_s * units.p_max_mw, len(base_hz)) / base_hz
    gain = (units.responds * units.gain * units.p_max_mw / units.droop).to_numpy() / base_hz[at]
    share = units.turbine_fraction.to_numpy()
    room = [(units[bound] - units.output_mw).to_numpy() for bound in ("p_min_mw", "p_max_mw")]
    links, areas, count = list(links.itertuples()), len(base_hz), len(units)

    def slope(_, state):
        hz, steam, actual = state[:areas], state[areas : areas + count], state[areas + count :]
        valve = -gain * hz[at]
        power = share * valve + (1 - share) * steam
        net = surplus - damping * hz + np.bincount(at, power.clip(*room) if real else power, areas)
        catching_up = []
        for row, lagging in zip(links, actual, strict=True):
            one, other = place[row.from_bus], place[row.to_bus]
            error = row.supports_from * hz[one] / base_hz[one]
            error -= row.supports_to * hz[other] / base_hz[other]
            flow = row.flow_mw + row.gain * row.rating_mw / row.droop * error
            if real:
                limit = row.rating_mw * (1 + row.overload)
                flow = min(max(flow, -limit * (row.direction <= 0)), limit * (row.direction >= 0))
            extra = flow - row.flow_mw
            catching_up.append((extra - lagging) / lag_s if lag_s else 0)
            net[one] -= lagging if lag_s else extra
            net[other] += lagging if lag_s else extra
        return np.concatenate([net / mass, (valve - steam) / turbine_s[at], catching_up])

    start = np.zeros(areas + count + len(links))
    states = solve_ivp(slope, (0, time_s[-1]), start, "LSODA", time_s, rtol=1e-8, atol=1e-9).y
    return states[:areas], np.gradient(states[:areas], time_s, axis=1, edge_order=2)
