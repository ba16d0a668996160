"""Small cases with a DC hub, which is the area H."""

import numpy as np
from fleets import fleet
from small_cases import HOURS, HUB, LIMITS, thermal


def shores(seed, names, units=5, hours=HOURS):
    """The loads, units and areas of thermal systems in which the nadir binds."""
    rng = np.random.default_rng(seed)
    load_mw = {name: rng.uniform(250, 420, hours) for name in names}
    plant = {f"{area}{n}": thermal(rng, area) for area in names for n in range(units)}
    area = LIMITS | {"damping_pu": 0.6, "curtailment_cost": 0}
    return (
        load_mw,
        plant,
        {name: area | {"incident_mw": round(rng.uniform(75, 100))} for name in names},
    )


def hub_case(seed, names="ABC", wind_mw=0.0, terminal=None, hub=None, units=5, hours=HOURS, **more):
    """Each area has a terminal of its own name. Every other one points to the hub."""
    load_mw, plant, areas = shores(seed, names, units, hours)
    rng, links = np.random.default_rng(seed + 100), {}
    for number, name in enumerate(names):
        ends = (name, "H") if number % 2 else ("H", name)
        links[name] = dict(zip(("from_bus", "to_bus"), ends, strict=True))
        links[name] |= {"rating_mw": round(rng.uniform(90, 150)), "droop": rng.uniform(0.02, 0.04)}
        links[name] |= terminal or {}
    return fleet(
        load_mw | {"H": np.zeros(hours)},
        plant,
        areas=areas | {"H": HUB | {"curtailment_cost": 0} | (hub or {})},
        links=links,
        series={"H": {"wind_mw": wind_mw}},
        **more,
    )
