"""An invented system of the size and character of the authors', drawn from a fixed seed."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import RandomState  # unlike default_rng, its stream is frozen across releases

from spclib.sources.system import SEASON_STARTS, SERIES, TIMEZONE, Tables, bus_name, season_hours

SEED = 1


class Kind(NamedTuple):
    """The units of one technology. Pairs are ranges to draw from; shares are of p_max_mw."""

    counts: tuple[int, int]  # in areas 1 and 2
    p_max_mw: tuple[float, float]
    energy_cost: tuple[float, float]
    inertia_s: tuple[float, float]
    min_share: float
    ramp_share: float
    start_cost_per_mw: float
    min_hours: int
    droop: float
    turbine_fraction: float
    offering: float  # the part of the units that offer reserve


TECHNOLOGIES = {
    "nuclear": Kind((4, 2), (480, 540), (10, 15), (4.5, 5), 0.5, 0.4, 400, 24, 0.04, 0.25, 0.5),
    "lignite": Kind((5, 5), (260, 440), (23, 30), (5, 6.5), 0.35, 0.4, 30, 8, 0.03, 0.35, 0.6),
    "coal": Kind((6, 4), (240, 440), (32, 46), (5, 6.5), 0.3, 0.45, 25, 10, 0.03, 0.35, 0.8),
    "biomass": Kind((3, 2), (300, 460), (38, 50), (5, 6), 0.35, 0.4, 20, 5, 0.03, 0.3, 0),
    "gas": Kind((8, 9), (250, 450), (43, 72), (5.5, 7), 0.3, 0.6, 18, 3, 0.01, 0.15, 0.75),
    "oil": Kind((4, 2), (280, 420), (105, 140), (5, 6), 0.3, 0.5, 8, 2, 0.01, 0.15, 0.5),
}
LARGEST_MW = {"1": 600.0, "2": 550.0}
# Over both seasons, as load, wind and solar.
PEAKS_MW = {"1": (9000.0, 2300.0, 500.0), "2": (6000.0, 1700.0, 300.0)}
LINE_RATINGS_MW = {"1": 1200.0, "2": 900.0}
# A ring of six buses and five of its chords.
LINE_ENDS = [(1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (1, 6), (1, 3), (2, 4), (3, 5), (4, 6), (2, 5)]


def make_system() -> Tables:
    """The tables of `authors.read_system`."""
    random = RandomState(SEED)
    units = pd.concat([_fleet(area, random) for area in "12"], ignore_index=True)
    lines = pd.DataFrame(
        {
            "from_bus": bus_name(area, start),
            "to_bus": bus_name(area, end),
            "reactance_pu": round(random.uniform(0.1, 0.3), 2),
            "rating_mw": round(LINE_RATINGS_MW[area] * random.uniform(0.7, 1.3), -1),
        }
        for area in "12"
        for start, end in LINE_ENDS
    )
    poles = pd.DataFrame(
        {"from_bus": bus_name(1, n), "to_bus": bus_name(2, n), "rating_mw": 250.0, "droop": 0.05}
        for n in (2, 5)
    )
    buses = pd.DataFrame(
        [(bus_name(a, n), a, *random.uniform(0.5, 1.5, 3)) for a in "12" for n in range(1, 7)],
        columns=["bus", "area", *SERIES],
    )
    series = pd.concat([_season(season, random) for season in SEASON_STARTS], ignore_index=True)
    peaks_mw = np.array([PEAKS_MW[area] for area in series["area"]])
    shapes = series[SERIES] / series.groupby("area")[SERIES].transform("max")
    series[SERIES] = (shapes * peaks_mw).round(1)
    return {"units": units, "lines": lines, "poles": poles, "buses": buses, "series": series}


def _fleet(area: str, random: RandomState) -> pd.DataFrame:
    rows: list[dict[str, object]] = []
    for name, kind in TECHNOLOGIES.items():
        count = kind.counts[int(area) - 1]
        for n in range(count):
            p_max_mw = round(random.uniform(*kind.p_max_mw)) if rows else LARGEST_MW[area]
            start_cost = round(kind.start_cost_per_mw * p_max_mw * random.uniform(0.6, 1.4), -2)
            rows.append(
                {
                    "unit": f"{area}_{len(rows) + 1}",
                    "bus": bus_name(area, len(rows) % 6 + 1),
                    "technology": name,
                    "p_max_mw": float(p_max_mw),
                    "p_min_mw": float(round(kind.min_share * p_max_mw)),
                    "energy_cost": round(random.uniform(*kind.energy_cost), 2),
                    "start_cost": start_cost,
                    "stop_cost": start_cost / 4,
                    "ramp_mw_per_h": round(kind.ramp_share * p_max_mw * random.uniform(0.6, 1.4)),
                    "min_up_h": kind.min_hours,
                    "min_down_h": kind.min_hours,
                    "offers_reserve": n >= count - round(kind.offering * count),
                    "droop": kind.droop,
                    "turbine_fraction": kind.turbine_fraction,
                    "gain": round(random.uniform(0.95, 1.1), 2),
                    "inertia_s": round(random.uniform(*kind.inertia_s), 1),
                }
            )
    return pd.DataFrame(rows)


def _season(season: str, random: RandomState) -> pd.DataFrame:
    """Shapes without a scale. The two areas share most of their weather."""
    times = season_hours(season)
    local = times.tz_convert(TIMEZONE)
    hour, winter = local.hour.to_numpy(), season == "winter"

    def bump(centre_h: float, width_h: float) -> np.ndarray:
        return np.exp(-0.5 * ((hour - centre_h) / width_h) ** 2)

    def weather(memory_h: float) -> np.ndarray:
        """Smooth noise with mean 0 and deviation 1."""
        window = np.hanning(int(2 * memory_h))
        noise = np.convolve(random.normal(size=len(times) + len(window) - 1), window, "valid")
        return (noise - noise.mean()) / noise.std()

    activity = 0.36 * bump(10.5, 3.2) + (0.34 if winter else 0.24) * bump(18, 2.8)
    activity *= np.where(local.day_of_week >= 5, 0.55, 1.0)
    sun = np.clip(np.cos(np.pi * (hour - 12.5) / (7 if winter else 16)), 0, None)
    sun *= np.abs(hour - 12.5) < (3.5 if winter else 8)
    front, clouds = weather(24), weather(18)
    parts = []
    for area in "12":
        breeze = 0.9 * front + 0.4 * weather(8) + (0.2 if winter else -0.5)
        shapes = {
            "load_mw": (0.6 + activity) * (1 if winter else 0.84) * (1 + 0.02 * weather(6)),
            "wind_mw": 0.05 + 1 / (1 + np.exp(-1.5 * breeze)),
            "solar_mw": sun * (0.25 if winter else 1) / (1 + np.exp(-1 - clouds)),
        }
        parts.append(pd.DataFrame({"time": times, "area": area, **shapes}))
    return pd.concat(parts, ignore_index=True)
