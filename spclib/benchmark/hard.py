"""The hard set: single days with a free start, as cases and as the matrix that HiGHS gets."""

import json
import os
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spclib.benchmark._pglib import own_model
from spclib.benchmark.cases import with_hub
from spclib.case.model import Case
from spclib.case.schema import FREE_COLUMNS
from spclib.case.vary import vary
from spclib.options import Options
from spclib.run.windows import windows_of
from spclib.security._choice import methods_for
from spclib.sources.download import fetch_pinned
from spclib.sources.load import BUILT_IN, load_case
from spclib.uc.builder import Margins
from spclib.uc.problem import Problem
from spclib.uc.setup import Setup
from spclib.uc.tangents import with_tangents
from spclib.uc.window import State

SEED = 1
WIND_SCALES, SCHEMES = (1.5, 2.0, 2.5, 3.0), ("no_spc", "unilateral", "bilateral")
RTS, RTS_GAIN = "rts_gmlc_three_area", 0.2  # the gain of the studies of that case
# Case folders with a rougher split of RTS-GMLC. Where one is absent, ours stands in from that day.
SPLITS = {"three_areas_july": "2020-07-05", "three_areas_april": "2020-04-26"}
PGLIB = "2020-07-06", "2020-04-03", "2020-01-27"
LEARNING_S = 10  # in which a simulated day's relaxation learns the rows that HiGHS gets
OFFSHORE = 1.0  # a hub's wind, as a multiple of that of area 2


@dataclass(frozen=True)
class Day:
    """`day` counts from 1 in the case's own profiles."""

    case: str
    day: int
    scenario: str
    wind_scale: float = 1.0
    security: str = "paper"

    def __str__(self) -> str:
        wind = "" if self.wind_scale == 1 else f", wind x {self.wind_scale:g}"
        strict = ", strict" if self.security == "strict" else ""
        case = f"{RTS} for {self.case}" if _stands_in(self.case) else self.case
        return f"{case}{wind}, day {self.day}, {self.scenario}{strict}"


@dataclass(frozen=True)
class Instance:
    """One of pglib-uc's, solved whole from its own initial state."""

    name: str

    def __str__(self) -> str:
        return f"rts_gmlc/{self.name}"


KNOWN = (
    Day("two_area", 2, "bilateral", 1.5),
    Day("two_area", 13, "no_spc", 2),
    Day("two_area", 3, "bilateral", 2),
    Day("two_area", 8, "unilateral", 3),
    Day("three_area", 2, "bilateral", security="strict"),
    Day("three_areas_july", 1, "unilateral"),
    Day("three_areas_april", 1, "bilateral"),
    Day("three_areas_april", 1, "no_lim"),
)
# What the others are drawn from: a case, its days, scenarios and wind scales, and the security.
POOLS = (
    ("two_area", range(1, 16), SCHEMES, WIND_SCALES, "paper"),
    ("three_area", range(1, 16), SCHEMES, WIND_SCALES, "paper"),
    ("two_area", range(1, 16), SCHEMES, WIND_SCALES, "strict"),
    ("three_area", range(1, 16), SCHEMES, (1.0,), "strict"),
    (RTS, range(1, 367), SCHEMES[1:], (1.0,), "paper"),  # without support, some have no schedule
    ("nordic", range(121, 274), SCHEMES, (1.5, 2.0), "paper"),  # May to September
    ("gb", range(1, 366), SCHEMES, (1.5, 2.0), "paper"),
    ("hub", range(1, 16), SCHEMES, (1.0, 1.5), "paper"),
)


def days() -> dict[Day, str]:
    """Each day with its set. Those that are "held out" may not be looked at while tuning."""
    rng = np.random.default_rng(SEED)
    drawn = [
        Day(case, int(rng.choice(span)), str(rng.choice(some)), float(rng.choice(winds)), security)
        for case, span, some, winds, security in POOLS
        for _ in range(2)
    ]
    halves = {day: ("tuning", "held out")[n % 2] for n, day in enumerate(drawn)}
    return dict.fromkeys(KNOWN, "known") | halves


def job_of(day: Day | Instance) -> tuple[Case, str, dict[str, Any]]:
    """The day's case, its scenario and its options."""
    if isinstance(day, Instance):
        case = load_case(fetch_pinned(f"pglib_uc/{day.name}.json"))
        return case, "no_lim", {"window_h": len(case.times)}
    whole = _case(day.case)
    case = whole.during(whole.times[whole.blocks(24) == day.day - 1])
    case = replace(case, units=case.units.assign(**dict.fromkeys(FREE_COLUMNS, np.nan)))
    options: dict[str, Any] = {"security": day.security}
    if day.case in ("nordic", "gb"):  # as their studies have it
        options |= {"procurement": "hourly", "lcc_hold_h": 1}
    return vary(case, wind_scale=day.wind_scale), day.scenario, options


def problem_of(day: Day | Instance) -> Problem:
    """The day's first problem, with the tangents of its relaxation where it is simulated."""
    case, scenario, options = job_of(day)
    return first_problem(case, scenario, State.initial(case), **options)


def problem_for_highs(day: Day | Instance) -> Problem:
    """The same, but an instance of pglib-uc comes in that library's own model."""
    if isinstance(day, Day):
        return problem_of(day)
    return own_model(json.loads(Path(fetch_pinned(f"pglib_uc/{day.name}.json")).read_bytes()))


def first_problem(
    case: Case, scenario: str, state: State, tangents: list | None = None, **options: object
) -> Problem:
    """What `solve` hands to the search for a case's first window."""
    setup = Setup(case, scenario, Options.model_validate(options))
    window = windows_of(case, len(case.times), setup.options)[0]
    margins, deadline = Margins.of(None, len(case.areas)), time.perf_counter() + LEARNING_S
    problem = methods_for(setup)[0].start(window.case, window.shape, state, margins, deadline)
    return with_tangents(problem, setup, window.shape, tangents or [])


def origin(day: Day | Instance) -> str:
    """Where the day's data come from, as a figure must say."""
    return (
        _case(day.case).origin
        if isinstance(day, Day) and day.case in (*BUILT_IN, "hub")
        else "user"
    )


def _stands_in(name: str) -> bool:
    return name in SPLITS and not _folder(name).is_dir()


def _folder(name: str) -> Path:
    return Path(os.environ.get("SPCLIB_DATA_DIR", "data")).expanduser() / "rts_gmlc" / name


def _case(name: str) -> Case:
    if name == "hub":
        case = load_case("three_area")
        return with_hub(case, OFFSHORE * case.by_area("wind_mw")["2"].to_numpy())
    if name not in (RTS, *SPLITS):
        return load_case(name)
    if name in SPLITS and not _stands_in(name):
        return load_case(_folder(name))
    start = pd.Timestamp(SPLITS.get(name, "2020-01-01")).date()
    return vary(load_case(RTS, start=start), converter_gain=RTS_GAIN)
