"""Small seeded PyPSA networks that mix everything the conversion claims to read."""

import numpy as np
import pandas as pd
from pypsa_networks import pypsa

HOURS = 6
FEATURES = (
    *("lines", "transformer", "idle line", "one-way links", "two-way link", "hourly minimum"),
    *("idle hour", "modules", "piecewise", "fuel", "storage unit", "store", "shedding"),
    *("fixed output", "negative load", "countries", "ramps"),
    "dc grid",
)


def random_network(seed):
    """Each feature is in a network by chance, and one by turn. Returns it and those that it has."""
    rng = np.random.default_rng(seed)
    chosen = {name for name in FEATURES[:-1] if rng.random() < 0.45} | {
        FEATURES[seed % len(FEATURES)]
    }
    chosen |= {"dc grid"} if seed % 2 else set()
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030-03-01", periods=HOURS, freq="h"))

    def hourly(low, high, zero=False):
        values = rng.uniform(low, high, HOURS).round(2)
        values[rng.integers(1, HOURS - 1)] *= not zero
        return pd.Series(values, n.snapshots)

    def number(low, high):
        return round(rng.uniform(low, high), 2)

    buses = list("abcd")
    country = {"country": ["DE", "DE", "FR", "NO"]} if "countries" in chosen else {}
    n.add("Bus", buses, v_nom=220, **country)
    for bus in buses:
        n.add("Load", bus, bus=bus, p_set=hourly(30, 120))
        # Dear plant at every bus keeps prices above 0, where PyPSA would burn energy.
        n.add("Generator", f"refurbished {bus}", bus=bus, p_nom=150, marginal_cost=number(90, 130))
    n.add("Generator", "base load", bus="a", p_nom=120, marginal_cost=hourly(8, 20))
    n.add("Generator", "wind", bus="b", carrier="onwind", p_nom=25, p_max_pu=hourly(0, 1))

    def committable(name, bus, **attributes):
        usual = {
            "p_nom": 60,
            "p_min_pu": number(0.1, 0.4),
            "marginal_cost": number(30, 80),
            "start_up_cost": number(0, 600),
            "shut_down_cost": number(0, 200),
            "stand_by_cost": number(0, 300),
            "min_up_time": rng.integers(0, 4),
            "min_down_time": rng.integers(0, 3),
            "up_time_before": 0,
        }
        n.add("Generator", name, bus=bus, committable=True, **usual | attributes)

    committable("coal", "c", p_nom=70, up_time_before=rng.integers(0, 3))
    if chosen & {"lines", "idle line"}:
        for ends in ("ab", "bc"):
            limits = {"s_nom": number(20, 70), "s_max_pu": hourly(0.6, 1)}
            n.add("Line", ends, bus0=ends[0], bus1=ends[1], x=number(5, 30), **limits)
    if "transformer" in chosen:
        n.add("Transformer", "ac", bus0="a", bus1="c", x=number(0.01, 0.1), s_nom=number(20, 60))
    if "idle line" in chosen:
        n.add("Line", "planned", bus0="c", bus1=rng.choice(["a", "d"]), x=12, s_nom=0)
    if "one-way links" in chosen:
        for start, end in ("ad", "da"):
            limits = {"p_nom": number(10, 60), "p_max_pu": hourly(0.5, 1)}
            n.add("Link", start + end, bus0=start, bus1=end, efficiency=number(0.9, 1), **limits)
    if "two-way link" in chosen:
        n.add("Link", "tie", bus0="b", bus1="c", p_nom=30, p_min_pu=hourly(-1, -0.2))
    if "hourly minimum" in chosen:
        committable("heat", "a", p_min_pu=hourly(0.2, 0.45, zero=True), min_up_time=3)
        n.add(
            "Generator", "mill", bus="d", p_nom=20, marginal_cost=200, p_min_pu=hourly(0, 1, True)
        )
    if "idle hour" in chosen:
        committable("idle", "d", p_max_pu=hourly(0.7, 1, zero=True), p_min_pu=rng.choice([0, 0.3]))
    if "modules" in chosen:
        # With a minimum down time, PyPSA lets no more than one module run.
        committable("engines", "d", p_nom=90, p_nom_mod=30, p_min_pu=0.7, min_down_time=0)
    if "piecewise" in chosen:
        steps = {0.0: 0.0, number(0.1, 0.5): number(10, 50), 1.0: number(60, 140)}
        n.add("Generator", "stepped", bus="b", carrier="coal", p_nom=90, marginal_cost=steps)
    if "fuel" in chosen:
        n.add("Bus", "gas", carrier="gas")
        sizes, prices = [0, number(20, 200), number(0, 60)], [0, number(10, 25), 40]
        n.add("Generator", ["dry", "field", "ship"], bus="gas", p_nom=sizes, marginal_cost=prices)
        n.add("Link", "CCGT", bus0="gas", bus1="d", p_nom=160, efficiency=0.5, marginal_cost=2)
    if "storage unit" in chosen:
        n.add(
            "StorageUnit",
            "dam",
            bus="c",
            p_nom=25,
            max_hours=3,
            efficiency_store=0.9,
            efficiency_dispatch=number(0.8, 1),
            standing_loss=number(0, 0.1),
            inflow=hourly(0, 30),
            marginal_cost=number(0, 5),
            state_of_charge_initial=rng.choice([0, 40, 75]),
            cyclic_state_of_charge=rng.random() < 0.3,
        )
    if "store" in chosen:
        n.add("Bus", "cells", carrier="battery")
        level = {"e_initial": number(0, 50), "e_cyclic": rng.random() < 0.3}
        n.add("Store", "cells", bus="cells", e_nom=50, standing_loss=number(0, 0.1), **level)
        n.add("Link", "in", bus0="d", bus1="cells", p_nom=20, efficiency=0.95)
        n.add("Link", "out", bus0="cells", bus1="d", p_nom=25, efficiency=0.9, marginal_cost=3)
    if "shedding" in chosen:
        n.generators.loc["refurbished d", "p_nom"] = 10
        n.add("Generator", "load shedding", bus="d", p_nom=number(5, 60), marginal_cost=500)
        n.add("Generator", "d load", bus="d", sign=1e-3, p_nom=1e9, marginal_cost=number(1, 30))
    if "fixed output" in chosen:
        n.add("Generator", "contract", bus="b", p_nom=5, marginal_cost=150, p_set=hourly(0, 4))
    if "negative load" in chosen:
        n.add("Load", "roofs", bus="c", p_set=hourly(-2, 0))
    if "ramps" in chosen:
        ramps = {"ramp_limit_up": number(0.1, 0.4), "ramp_limit_down": number(0.1, 0.4)}
        n.add("Generator", "slow", bus="c", carrier="coal", p_nom=80, marginal_cost=25, **ramps)
    if "dc grid" in chosen:
        n.add("Bus", ["p", "q", "r", "far"], carrier="DC", v_nom=320)
        for start, end in ("pq", "qr", "rp"):
            n.add("Line", start + end, bus0=start, bus1=end, r=number(1, 9), s_nom=number(10, 30))
        for start, end in ("pa", "qc", "dr"):
            n.add("Link", f"at {end}", bus0=start, bus1=end, p_nom=number(20, 50), p_min_pu=-1)
        n.add("Link", "spur", bus0="far", bus1="p", p_nom=number(10, 25), efficiency=0.95)
        n.add("Generator", "sea", bus="far", carrier="offwind", p_nom=30, p_max_pu=hourly(0, 1))
        n.add("Generator", "rig", bus="q", carrier="gas", p_nom=10, marginal_cost=40)
    return n, chosen
