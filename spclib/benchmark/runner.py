"""Running the trials and races, and writing their tables with a summary on the screen."""

import argparse
import logging
import multiprocessing
import os
import sys
from concurrent.futures import Executor, ProcessPoolExecutor
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import psutil

from spclib.errors import InputError
from spclib.files import atomic

SEASONS, SECURE = ("summer", "winter"), ("no_spc", "unilateral", "bilateral")
ONCE = ("long", "paper", "large", "replay_all", "build", "build_large")
SCIGRID = (("scigrid_pypsa", "no_lim"), ("scigrid", "no_lim"), ("scigrid_secure", "no_spc"))
# Trials whose times are compared stand together, so that they meet the same load.
PLAN = [
    *((trial, "summer", s) for s in SECURE for trial in ("three_area_strict", "three_area")),
    *((trial, "summer", s) for s in SECURE for trial in ("strict", "default")),
    ("pypsa", "summer", "no_lim"),
    *(("nordic", season, "bilateral") for season in SEASONS),
    *((trial, "summer", "bilateral") for trial in ONCE),
    *((trial, "winter", scenario) for trial, scenario in SCIGRID),
    *(("mesh", f"{buses} buses", "no_spc") for buses in (100, 300, 1000)),
    *(("assess", fleet, "no_spc") for fleet in ("thermal", "hydro")),
]
RACES = {"hard": 60, "pglib": 60}  # with the time limit of each, in seconds
LOG = logging.getLogger(__name__)


def scigrid_file() -> Path:
    """Where the trials look for PyPSA's network of Germany."""
    return Path(os.environ.get("SPCLIB_DATA_DIR", "data")).expanduser() / "pypsa" / "scigrid-de.nc"


def measure(trial: str, season: str, scenario: str) -> pd.DataFrame:
    """A trial's rows, with the peak memory of this process."""
    from spclib.benchmark import trials

    case = _open_scigrid() if trial in dict(SCIGRID) else trials.case_for(trial, season)
    rows = pd.DataFrame(getattr(trials, trial)(case, scenario))
    about = {
        "trial": trial,
        "season": season,
        "scenario": scenario,
        "origin": getattr(case, "origin", "user"),
    }
    return pd.DataFrame(about, rows.index).join(rows).assign(peak_mb=_peak_mb())


def _open_scigrid() -> object:
    from spclib.sources.pypsa.network import open_network

    return open_network(scigrid_file())


def _peak_mb() -> float:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 2**20
    import resource

    per_mb = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / per_mb


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """By trial and season, over its days and scenarios."""
    table = table.reindex(columns=table.columns.union(["gap"]))
    return table.groupby(["trial", "season", "origin"], sort=False).agg(
        rows=("seconds", "size"),
        median_s=("seconds", "median"),
        longest_s=("seconds", "max"),
        total_s=("seconds", "sum"),
        worst_gap=("gap", "max"),
        peak_mb=("peak_mb", "max"),
    )


def main() -> None:
    """Run the trials and then the races, each in a fresh process."""
    names = ["release", *RACES, *dict.fromkeys(trial for trial, _, _ in PLAN)]
    parser = argparse.ArgumentParser("python -m spclib.benchmark")
    parser.add_argument("folder", type=Path)
    parser.add_argument("trials", nargs="*", help=f"some of {', '.join(names)}; default: all")
    parser.add_argument("--jobs", type=int, default=1, help="how many run side by side; default: 1")
    parser.add_argument("--log", type=Path, help="a file that gets a copy of the summary")
    given = parser.parse_intermixed_args()
    chosen = given.trials or names
    if unknown := set(chosen) - set(names):
        parser.error(f"there is no trial {min(unknown)!r}; choose from {', '.join(names)}")
    if given.jobs < 1:
        parser.error(f"--jobs must be at least 1, not {given.jobs}")
    LOG.setLevel(logging.INFO)
    LOG.addHandler(logging.StreamHandler(sys.stdout))
    if given.log:
        LOG.addHandler(logging.FileHandler(given.log, "w", encoding="utf-8"))
    if {"pypsa", *dict(SCIGRID)}.intersection(chosen) and not find_spec("pypsa"):
        parser.error("PyPSA is missing. Install it with: python -m pip install pypsa")
    if dict(SCIGRID).keys() & set(chosen) and not scigrid_file().is_file():
        missing = f"There is no {scigrid_file()}, which is one of PyPSA's example networks"
        if given.trials:
            parser.error(missing)
        LOG.info("%s, so its trials are left out.", missing)
        chosen = [name for name in chosen if name not in dict(SCIGRID)]
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(given.jobs, spawn, max_tasks_per_child=1) as pool:
        try:
            # Trials come first: a process starts with the peak memory of its parent.
            if jobs := [job for job in PLAN if job[0] in chosen]:
                _time(pool, jobs, given.folder)
            for name in (name for name in RACES if name in chosen):
                _race(pool, name, given.folder)
        finally:
            pool.shutdown(cancel_futures=True)
    if "release" in chosen:
        _beside_release(given.folder, given.jobs)


def _beside_release(folder: Path, jobs: int) -> None:
    from spclib.benchmark._release import WORK, ratios

    try:
        table = ratios(WORK, jobs)
    except InputError as error:
        LOG.info("%s, so the trial release is left out.", error)
        return
    _write(table, folder / "release.csv", table.set_index("work"))


def _time(pool: Executor, jobs: list[tuple[str, str, str]], folder: Path) -> None:
    parts = []
    for job, rows in zip(jobs, pool.map(measure, *zip(*jobs, strict=True)), strict=True):
        parts.append(rows)
        LOG.info("%s %.1f s", " ".join(job), rows["seconds"].sum())
    _write(pd.concat(parts), folder / "benchmark.csv", summary(pd.concat(parts)))


def _race(pool: Executor, name: str, folder: Path) -> None:
    from spclib.benchmark import hard, races
    from spclib.plots.style import save_figure

    days: dict[hard.Day | hard.Instance, str] = {hard.Instance(n): "pglib-uc" for n in hard.PGLIB}
    if name == "hard":
        days = {day: half for day, half in hard.days().items()}
    running = {
        (day, solver): pool.submit(races.course_of, day, solver, RACES[name])
        for day in days
        for solver in races.SOLVERS
    }
    parts = []
    for (day, solver), job in running.items():
        parts.append(job.result().assign(set=days[day], day=str(day), solver=solver))
        seconds, gap = parts[-1][["seconds", "gap"]].iloc[-1]
        LOG.info("%s, %s: %.2f %% after %.1f s", day, solver, 100 * gap, seconds)
    courses = pd.concat(parts, ignore_index=True)
    outcomes = races.outcomes(courses)
    _write(courses, folder / f"{name}_courses.csv")
    _write(outcomes, folder / f"{name}.csv", races.summary(outcomes))
    origins = {hard.origin(day) for day in days}
    save_figure(races.picture(courses), folder, f"fig_{name}", origins)


def _write(table: pd.DataFrame, file: Path, shown: pd.DataFrame | None = None) -> None:
    with atomic(file) as draft:
        table.to_csv(draft, index=False)
    if shown is not None:
        LOG.info("%s", shown.to_string(float_format="{:.4g}".format))
