"""The cases that the benchmark derives from the 2-area study, and made-up ones of any size."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spclib.case.build import from_frames
from spclib.case.model import Case
from spclib.case.schema import FREQUENCY
from spclib.run.model import Run
from spclib.sources import typical
from spclib.uc._power_flow import PowerFlow
from spclib.uc.window import State

LONG_H = 1000  # longer than any minimum up or down time
COST_SPREAD = 0.02


def plain(case: Case) -> Case:
    """With no incident there are no reserves and no frequency limits."""
    return replace(case, areas=case.areas.assign(incident_mw=0.0))


def with_hub(case: Case, wind_mw: np.ndarray) -> Case:
    """Both converters of each link become terminals of one hub, which has this wind."""
    tables = {
        name: getattr(case, name).reset_index() for name in ("areas", "buses", "units", "lines")
    }
    ends = pd.concat([case.links["from_bus"], case.links["to_bus"]])
    tables["links"] = case.links.loc[ends.index].assign(
        link=ends.index + " at " + ends, from_bus="Sea", to_bus=ends
    )
    tables["profiles"] = case.profiles
    added: dict[str, Any] = {
        "areas": [{"area": "Sea", "kind": "dc", "curtailment_cost": 0}],
        "buses": [{"bus": "Sea", "area": "Sea"}],
        "profiles": {
            "time": case.times,
            "bus": "Sea",
            "wind_mw": wind_mw,
            "load_mw": 0,
            "solar_mw": 0,
        },
    }
    tables |= {name: pd.concat([tables[name], pd.DataFrame(rows)]) for name, rows in added.items()}
    return from_frames(
        tables, name="hub", base_mva=case.base_mva, timezone=case.timezone, origin=case.origin
    )


def single_days(run: Run) -> Iterator[Case]:
    """Each day of a run as a case of its own, in the state in which the run entered it."""
    case, day = run.case, run.case.blocks(24)
    on, output_mw = (
        run.units.pivot(index="time", columns="unit", values=column)[case.units.index].to_numpy()
        for column in ("on", "output_mw")
    )
    # A free start stands for whatever the run chose for its first hour.
    state = State(np.where(on[0], LONG_H, -LONG_H), output_mw[0], np.zeros(0))
    for number in np.unique(day):
        units = case.units.assign(
            initial_on_h=state.on_h.astype(float), initial_mw=state.output_mw.astype(float)
        )
        yield replace(case.during(case.times[day == number]), units=units)
        state = state.after(on[day == number], output_mw[day == number], state.direction)


def repeated(case: Case, times: int) -> Case:
    """The profiles `times` over, one after the other."""
    span, profiles = pd.Timedelta(hours=len(case.times)), case.profiles
    copies = [profiles.assign(time=profiles["time"] + n * span) for n in range(times)]
    return replace(case, profiles=pd.concat(copies, ignore_index=True), timezone="UTC")


def enlarged(case: Case, times: int) -> Case:
    """`times` as many units. Load, links and incidents grow too, so the limits still bind.

    The copies' costs differ a little, as real units' do.
    """
    units = pd.concat(case.units.rename(index=f"{{}} #{n}".format) for n in range(times))
    units["energy_cost"] *= 1 + np.random.default_rng(0).uniform(-1, 1, len(units)) * COST_SPREAD

    def scaled(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
        return table.assign(**{column: table[column] * times for column in columns})

    return replace(
        case,
        units=units,
        areas=scaled(case.areas, "incident_mw", "damping_pu"),
        links=scaled(case.links, "rating_mw"),
        profiles=scaled(case.profiles, "load_mw", "wind_mw", "solar_mw"),
    )


def mesh(buses: int, hours: int = 24, seed: int = 0) -> Case:
    """A made-up grid with about six lines, a unit and a wind farm for every four buses.

    The lines are rated for 200 MW and 1.3 times their flow when all units share the peak evenly.
    """
    rng, names = np.random.default_rng(seed), np.array([f"bus {n}" for n in range(buses)])
    width, bus = int(np.sqrt(buses)), np.arange(buses)
    across = bus[(bus % width > 0) & ((bus < width) | (rng.random(buses) < 0.5))]
    start, end = np.r_[bus[width:] - width, across - 1], np.r_[bus[width:], across]
    site, size_mw = rng.choice(buses, buses // 4), rng.uniform(150, 450, buses // 4).round()
    day = 0.8 - 0.2 * np.cos(2 * np.pi * (np.arange(hours) - 3) / 24)
    peak_mw = rng.dirichlet(np.full(buses, 5)) * 0.75 * size_mw.sum()
    wind_mw = np.outer(1 - day[::-1], 4 * peak_mw * (rng.random(buses) < 0.25))
    units = pd.DataFrame({"bus": names[site], "p_max_mw": size_mw, "p_min_mw": 0.4 * size_mw})
    units = units.assign(
        unit=[f"unit {n}" for n in range(len(site))],
        energy_cost=rng.uniform(20, 80, len(site)),
        start_cost=20 * size_mw,
        ramp_mw_per_h=0.5 * size_mw,
        **{"stop_cost": 0, "min_up_h": 3, "min_down_h": 2},
        **typical.TECHNOLOGIES.loc["gas", FREQUENCY["units"]],
    )
    lines = pd.DataFrame({"from_bus": names[start], "to_bus": names[end], "rating_mw": 1.0})
    lines = lines.assign(line=lines.index.astype(str), reactance_pu=rng.uniform(1, 3, len(end)))
    times = pd.date_range("2030-01-01", periods=hours, freq="h", tz="UTC")
    series = {"load_mw": np.outer(day, peak_mw).ravel(), "wind_mw": wind_mw.ravel(), "solar_mw": 0}
    keys = {"time": times.repeat(buses), "bus": np.tile(names, hours)}
    frames = {
        "areas": typical.area_table(pd.Series({"mesh": peak_mw.sum()})).reset_index(),
        "buses": pd.DataFrame({"bus": names, "area": "mesh"}),
        "units": units,
        "lines": lines,
        "profiles": pd.DataFrame(keys | series),
    }
    case = from_frames(frames, name=f"mesh of {buses}", base_mva=typical.BASE_MVA)
    even_mw = np.bincount(site, 0.75 * size_mw, buses) - peak_mw
    flow_mw = PowerFlow(case, np.ones(len(lines), bool)).flows_mw(even_mw[None])[0]
    return replace(case, lines=case.lines.assign(rating_mw=(1.3 * np.abs(flow_mw) + 200).round()))


def large_fleet(hydro: bool, count: int = 300, hours: int = 8760, seed: int = 0) -> Case:
    """A made-up area whose wind leaves few of its units on at times. A third may be hydro."""
    rng, size_mw = np.random.default_rng(seed), np.geomspace(60, 1400, count).round()
    carrier = rng.choice(["coal", "gas", "hydro" if hydro else "oil"], count)
    units = typical.TECHNOLOGIES.loc[carrier, FREQUENCY["units"]].reset_index(drop=True)
    units = units.assign(
        unit=[f"unit {n}" for n in range(count)],
        bus="all",
        p_max_mw=size_mw,
        p_min_mw=0.3 * size_mw,
        ramp_mw_per_h=size_mw,
        energy_cost=rng.uniform(20, 80, count),
        inertia_s=units["inertia_s"] * rng.uniform(0.7, 1.3, count),
        **dict.fromkeys(["start_cost", "stop_cost", "min_up_h", "min_down_h"], 0),
    )
    lags_s = {"turbine_time_s": 30, "servo_time_s": 0.2, "water_time_s": 1}
    units = units.assign(**{c: np.where(carrier == "hydro", s, np.nan) for c, s in lags_s.items()})
    hour = np.arange(hours)
    load_mw = size_mw.sum() * (0.65 - 0.12 * np.cos(2 * np.pi * hour / 24))
    wind_mw = size_mw.sum() * 0.45 * np.interp(hour, hour[::36], rng.random(len(hour[::36])))
    times = pd.date_range("2030-01-01", periods=hours, freq="h", tz="UTC")
    series = {"load_mw": load_mw, "wind_mw": wind_mw, "solar_mw": 0}
    frames = {
        "areas": typical.area_table(pd.Series({"all": load_mw.mean()})).reset_index(),
        "buses": pd.DataFrame({"bus": ["all"], "area": "all"}),
        "units": units,
        "profiles": pd.DataFrame({"time": times, "bus": "all"} | series),
    }
    return from_frames(frames, name=f"fleet of {count}", base_mva=typical.BASE_MVA)


def merit_order(case: Case, seed: int = 0) -> pd.DataFrame:
    """Hours × units: the cheapest serve what wind leaves, each at 90 to 100 % of its size."""
    size_mw = case.units.sort_values("energy_cost")["p_max_mw"]
    loading = np.random.default_rng(seed).uniform(0.9, 1, (len(case.times), len(size_mw)))
    offered_mw = pd.DataFrame(loading * size_mw.to_numpy(), case.times, size_mw.index)
    needed_mw = (case.profile("load_mw") - case.profile("wind_mw")).sum(axis=1)
    return offered_mw.where((offered_mw.cumsum(axis=1) - offered_mw).lt(needed_mw, axis=0), 0.0)
