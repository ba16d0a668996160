"""Small random cases, on which the laws of the problem are tried."""

import numpy as np
from fleets import FAST, fleet, limits

from spclib.case.schema import FREQUENCY

HOURS = 2
HUB = dict.fromkeys([*FREQUENCY["areas"], "incident_mw"], np.nan) | {"kind": "dc"}
LIMITS = {"max_rocof_hz_per_s": 1.2, "max_nadir_hz": 0.8, "max_steady_state_hz": 0.5}
RULES = {"min_inertia_gws": 3.5, "max_nonsynchronous_share": 0.4, "min_units": 3}
SYNTHETIC = {"trigger_hz": 0.1, "hold_s": 6, "recovery_s": 40, "wind_share": 0.1}


def thermal(rng, area):
    size_mw = round(rng.uniform(130, 200))
    return {
        "bus": area,
        "p_max_mw": size_mw,
        "p_min_mw": round(size_mw * rng.uniform(0.15, 0.3)),
        "energy_cost": rng.uniform(15, 70),
        "no_load_cost": rng.uniform(100, 500),
        "start_cost": rng.uniform(0, 300),
        "reserve_cost": rng.uniform(2, 10),
        "inertia_s": rng.uniform(5, 8),
        "droop": rng.uniform(0.025, 0.04),
        "turbine_fraction": rng.choice([0.25, 0.4]),
    }


def small_case(seed, hydro=False, hub=False):
    """Two areas and a link, with a store and stations. `hydro` goes beyond the formulas.

    With `hub`, a third area is joined to both by a hub with wind.
    """
    rng = np.random.default_rng(seed)
    units = {f"{area}{n}": thermal(rng, area) for area in "AB" for n in range(6)}
    units["wind farm"] = {"commitment": "linear", "p_max_mw": 300, "energy_cost": 1, "inertia_s": 2}
    units["wind farm"] |= {"offers_reserve": False}
    units["river"] = thermal(rng, "B") | {"commitment": "linear"}
    more = {}
    if hydro:
        units["river"] |= {"machine_mw": 60}
        for name in ("A0", "A1", "river"):
            units[name] |= {"servo_time_s": 0.3, "water_time_s": rng.uniform(0.4, 0.9)}
        units["B0"] |= {"dead_band_hz": 0.03}
        offer = {
            "max_mw": 20,
            "reserve_cost": rng.uniform(2, 8),
            "trigger_hz": rng.uniform(0.1, 0.5),
        }
        more["fast_reserve"] = [FAST | offer | {"hold_s": rng.choice([5, 30])}]
        units["A2"] |= {"technology": "gas"}
        units["A3"] |= {"technology": "gas"}
        product = FAST | {"trigger_hz": 0.015, "full_hz": 0.5, "hold_s": np.nan, "max_mw": 40}
        more["fast_reserve"] += [
            product | {"reserve": "primary", "technology": "gas", "ramp_time_s": 8},
            product | {"reserve": "free", "bus": "B", "unit": "B1", "reserve_cost": 0},
            FAST | SYNTHETIC | {"reserve": "wind", "bus": "B", "reserve_cost": 0.5},
        ]
        more["series"] = {"B": {"wind_mw": np.linspace(60, 90, HOURS)}}
    battery = {"power_mw": 20, "energy_mwh": 30, "initial_mwh": 15, "charge_efficiency": 0.9}
    if hydro:
        battery |= {"machine_mw": 10, "end_value": 40}
        more["storage_targets"] = [{"hour": HOURS - 1, "storage": "battery", "level_mwh": 12}]
    battery |= {
        "offers_reserve": True,
        "droop": 0.02,
        "inertia_s": 4,
        "reserve_cost": rng.choice([0, 3]),
    }
    area = LIMITS | RULES | {"damping_pu": 0.6, "curtailment_cost": 0}
    if hydro:
        area |= {"damping_pu": 0.2, "load_damping": 1, "load_inertia_s": 0.5}
    load_mw = {name: rng.uniform(300, 480, HOURS) for name in "AB"}
    areas = {name: area | {"incident_mw": round(rng.uniform(75, 110))} for name in "AB"}
    link = {"rating_mw": round(rng.uniform(60, 140)), "converter": rng.choice(["vsc", "lcc"])}
    links = {"L": link}
    if hub:
        units |= {f"C{n}": thermal(rng, "C") for n in range(4)}
        load_mw |= {"C": rng.uniform(200, 300, HOURS), "H": np.zeros(HOURS)}
        areas |= {"C": LIMITS | {"damping_pu": 0.6, "incident_mw": 60}, "H": HUB}
        links |= {f"H{a}": {"from_bus": "H", "to_bus": a, "rating_mw": 70} for a in "ABC"}
        more["series"] = more.get("series", {}) | {"H": {"wind_mw": rng.uniform(50, 120, HOURS)}}
    return fleet(
        load_mw,
        units,
        areas=areas,
        links=links,
        storage={"battery": battery},
        availability=[
            row
            for hour in range(HOURS)
            for row in limits("unit", "wind farm", [hour], most=rng.uniform(30, 150))
        ],
        **more,
    )
