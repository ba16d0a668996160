"""A whole solve of ours beside plain HiGHS on its first matrix, with the course of each."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from spclib.benchmark import hard
from spclib.dynamics._simulator import warm_up
from spclib.errors import SolveError
from spclib.options import Options
from spclib.run.chain import solve
from spclib.solver import backends, progress, search
from spclib.uc.problem import Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SOLVERS = ("ours", "highs")
GAP, EARLY_S, GRACE_S = 1e-3, 10, 1


class _LateError(Exception):
    """HiGHS can overrun its limit by a minute, in steps that do not read the clock."""


def course(problem: Problem, solver: str, limit_s: float) -> pd.DataFrame:
    """The best `cost` and `bound` whenever one changes, and at the end, on one thread."""
    if solver == "ours":
        options = Options(gap=GAP, time_limit_s=limit_s)
        return _followed(lambda: search.optimise(problem, "highs", options), limit_s)
    return _followed(lambda: backends.run("highs", problem, GAP, limit_s, 1), limit_s)


def course_of(day: hard.Day | hard.Instance, solver: str, limit_s: float) -> pd.DataFrame:
    """The `course` of a hard day. Ours builds, checks and prices too, so it ends secure."""
    if solver == "highs":
        return course(hard.problem_for_highs(day), solver, limit_s)
    case, scenario, options = hard.job_of(day)
    warm_up()

    def whole() -> None:
        try:
            run = solve(
                case,
                scenario,
                solver="highs",
                progress=False,
                gap=GAP,
                time_limit_s=limit_s,
                **options,
            )
            progress.end(run.windows[0]["cost"], run.windows[0]["bound"])
        except SolveError:
            progress.end(np.inf, -np.inf)

    return _followed(whole, np.inf)


def _followed(work: Callable[[], object], limit_s: float) -> pd.DataFrame:
    began, rows = time.perf_counter(), [(0.0, np.inf, -np.inf)]

    def note(cost: float, bound: float) -> None:
        seconds = time.perf_counter() - began
        if seconds > limit_s + GRACE_S:
            raise _LateError
        if (cost, bound) != rows[-1][1:]:
            rows.append((seconds, cost, bound))

    with suppress(_LateError), progress.watching(note):
        work()
    rows.append((min(time.perf_counter() - began, limit_s + GRACE_S), *rows[-1][1:]))
    table = pd.DataFrame(rows, columns=["seconds", "cost", "bound"])
    gap = (table["cost"] - table["bound"]).clip(lower=0) / table["cost"].abs().clip(lower=1)
    return table.assign(gap=gap.fillna(np.inf))


def outcomes(courses: pd.DataFrame) -> pd.DataFrame:
    """A row for each `day` of `courses`, whose other keys are `set` and `solver`.

    `early_excess` is how far our schedule lies above the best known after `EARLY_S`. The two
    `_s_to_same` are the times to the gap at which HiGHS ends, or to the target if it gets there.
    """
    rows = []
    for (group, day), both in courses.groupby(["set", "day"], sort=False):
        ours, highs = (both[both["solver"] == name] for name in SOLVERS)
        early = np.min(ours.loc[ours["seconds"] <= EARLY_S, "cost"].to_numpy(), initial=np.inf)
        row = {"set": group, "day": day, "best_cost": both["cost"].min()}
        row["early_excess"] = early / both["cost"].min() - 1
        same = max(highs["gap"].iloc[-1], GAP)
        for name, own in zip(SOLVERS, (ours, highs), strict=True):
            row[f"{name}_gap"], row[f"{name}_s"] = own[["gap", "seconds"]].iloc[-1]
            reached = np.isfinite(own["gap"]) & (own["gap"] <= same)
            row[f"{name}_s_to_same"] = own.loc[reached, "seconds"].min()
        rows.append(row)
    return pd.DataFrame(rows)


def summary(days: pd.DataFrame) -> pd.DataFrame:
    """By set. A day counts as worse if it ends above the target, and above HiGHS's gap."""
    worse = days["ours_gap"] > days["highs_gap"].clip(lower=GAP)
    reached_s = days["ours_s"].where(days["ours_gap"] <= GAP, np.inf)
    by_set = days.assign(worse=worse, reached_s=reached_s).groupby("set", sort=False)
    return by_set.agg(
        days=("day", "size"),
        median_gap=("ours_gap", "median"),
        worst_gap=("ours_gap", "max"),
        median_s_to_gap=("reached_s", "median"),
        highs_median_gap=("highs_gap", "median"),
        worse_than_highs=("worse", "sum"),
        worst_early_excess=("early_excess", "max"),
    )


def picture(courses: pd.DataFrame) -> "Figure":
    """The gap against time, with a panel for each day."""
    from spclib.plots import style

    days = courses.groupby(["set", "day"], sort=False)
    with style.styled():
        panels = style.panels(len(days), 1.75, 4, sharey=True)
        for ax, ((group, day), both) in zip(panels, days, strict=True):
            looks = ("spclib", style.SKY), ("plain HiGHS", style.AMBER)
            for solver, (label, colour) in zip(SOLVERS, looks, strict=True):
                own = both[(both["solver"] == solver) & np.isfinite(both["gap"])]
                seconds, gap = own["seconds"], (100 * own["gap"]).clip(0.03, 100)
                ax.step(seconds, gap, where="post", color=colour, label=label)
                ax.plot(seconds[-1:], gap[-1:], "o", color=colour, markersize=3)
            ax.axhline(100 * GAP, color=style.INK, linestyle="--", linewidth=0.8, label="target")
            case, _, rest = str(day).partition(", ")
            ax.set_title(f"{case} ({group})\n{rest}", fontsize=7)
            ax.set(yscale="log", ylim=(0.02, 150), xlim=(0, 1.04 * max(both["seconds"].max(), 10)))
            ax.yaxis.set_major_formatter("{x:g}")
        figure = style.finish(panels[0], note="A line begins with the first schedule and bound.")
        figure.supxlabel("time (s)", fontsize=10)
        figure.supylabel("gap (%)", fontsize=10)
    return figure
