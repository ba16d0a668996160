"""What a schedule lacks where it breaks a limit: so much inertia, or so much response."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from spclib.case.model import Case
from spclib.dynamics._operating_rules import RULES, judged
from spclib.dynamics._simulator import simulate
from spclib.dynamics._system import System
from spclib.dynamics.incidents import EFFECTS, NONE, Incidents, OperatingPoints
from spclib.dynamics.limits import METRICS
from spclib.security._failures import OSCILLATION, cause
from spclib.uc._lenient import SHORT_OF
from spclib.uc.builder import Shape
from spclib.uc.fast_reserve import LEAST_VOLUME
from spclib.uc.problem import Problem

LIMITS = dict(zip(METRICS, ("rocof", "nadir", "steady_state"), strict=True))
RESERVE_ROWS = {
    "22a reserve for the incident",
    "22c reserve for a link outage",
    "19b steady-state limit",
}
NEGLIGIBLE_MW = 1e-4
MOST_TIMES = 1000  # of the inertia that would meet the RoCoF limit; more is as good as none
BISECTIONS = 16  # by ratio, which leaves an amount at most 0.1 % too large


def missing(points: OperatingPoints, failed: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """A row of `Run.shortfall` for each hour, area and limit of `failed`, a table of `failures`."""
    equipment, base_mva = points.equipment, points.equipment.case.base_mva
    failed = failed.assign(metric=failed["metric"].replace(OSCILLATION, "nadir_hz"))
    for (hour, area, metric), rows in failed.groupby(["hour", "judged", "metric"]):
        worst, limits = rows.loc[rows["value"].idxmax()], equipment.areas.iloc[area]
        systems = [
            points.system(Incidents(*own.to_numpy(int).T), EFFECTS if real else ())
            for real, own in rows[list(Incidents._fields)].groupby(rows["area"] == NONE)
        ]
        lack = _Lack(systems, area, METRICS.index(metric), limits)
        yield {
            "hour": int(hour),
            "area": str(equipment.areas.index[area]),
            "limit": LIMITS[metric],
            "incident": cause(points, worst),
            "value": float(worst["value"]),
            "allowed": float(limits[f"max_{metric}"]),
            "missing_inertia_gws": lack.inertia_pu() * base_mva / 2e3,
            "missing_response_mw": lack.response_pu() * base_mva,
        }


def lacking_reserve(
    case: Case, shape: Shape, problem: Problem, x: np.ndarray
) -> Iterator[dict[str, Any]]:
    """The same rows for a rule that asks for so much reserve, whatever the frequency does."""
    columns, unexcused = problem.columns, x.copy()
    unexcused[columns["short"][:, :, SHORT_OF.index("reserve")]] = 0
    for name in columns.keys() & {"short of reserve", "lacking"}:
        unexcused[columns[name]] = 0
    activity, before = problem.matrix @ unexcused, problem.matrix @ x
    short_mw = np.maximum(problem.row_lower - activity, activity - problem.row_upper)
    short_mw[np.isclose(activity, before)] = 0
    most_mw = np.zeros(columns["short"].shape[:2])
    for name in problem.rows.keys() & RESERVE_ROWS:
        rows = problem.rows[name].transpose(..., "area")
        own_mw = np.where(rows >= 0, short_mw[rows], 0)
        most_mw = np.maximum(most_mw, own_mw if "hour" in rows.dims else own_mw[list(shape.period)])
    if LEAST_VOLUME in problem.rows:
        rows = problem.rows[LEAST_VOLUME].transpose(..., "reserve")
        member = case.fast_offers["area"].to_numpy()[:, None] == case.areas.index.to_numpy()
        own_mw = np.where(rows >= 0, short_mw[rows], 0).clip(0) @ member
        most_mw = np.maximum(most_mw, own_mw[list(shape.period)])
    for hour, area in np.argwhere(most_mw > NEGLIGIBLE_MW):
        yield {
            "hour": int(hour),
            "area": str(case.areas.index[area]),
            "limit": "reserve",
            "incident": f"the dimensioning incident of area {case.areas.index[area]}",
            "value": float(most_mw[hour, area]),
            "allowed": 0.0,
            "missing_inertia_gws": np.nan,
            "missing_response_mw": float(most_mw[hour, area]),
        }


def broken_rules(points: OperatingPoints) -> Iterator[dict[str, Any]]:
    """The same rows for the operating rules."""
    areas = points.equipment.areas
    for rule, (values, broken) in judged(points).items():
        for hour, area in np.argwhere(broken):
            value, allowed = float(values[hour, area]), float(areas[RULES[rule][0]].iloc[area])
            yield {
                "hour": int(hour),
                "area": str(areas.index[area]),
                "limit": rule,
                "incident": "",
                "value": value,
                "allowed": allowed,
                "missing_inertia_gws": allowed - value if rule == "inertia" else np.nan,
                "missing_response_mw": np.nan,
            }


class _Lack:
    """The least addition to one area with which all these systems keep one of its limits."""

    def __init__(self, systems: list[System], area: int, metric: int, limits: pd.Series) -> None:
        self.systems, self.area, self.metric = systems, area, metric
        self.limits_pu = [limits[f"max_{name}"] / limits["base_hz"] for name in METRICS]
        self.loss_pu = max(np.abs(system.loss).max() for system in systems)
        self.own = np.arange(systems[0].loss.shape[1]) == area

    def inertia_pu(self) -> float:
        """Of machines that only spin. Less than the RoCoF limit asks for is no remedy."""
        needed_pu = max(
            (np.abs(s.loss) / self.limits_pu[0] - s.inertia)[:, self.area].max()
            for s in self.systems
        )
        most_pu = MOST_TIMES * self.loss_pu / self.limits_pu[0]
        return self._least(
            lambda s, pu: s._replace(inertia=s.inertia + pu * self.own), most_pu, needed_pu
        )

    def response_pu(self) -> float:
        """Of a converter that follows the frequency at once, and gives it all at the limit."""
        per_pu = self.own / self.limits_pu[self.metric]
        if METRICS[self.metric] == "rocof_hz_per_s":
            return np.nan
        return self._least(
            lambda s, pu: s._replace(damping=s.damping + pu * per_pu), 2 * self.loss_pu
        )

    def _least(
        self, added: Callable[[System, float], System], most: float, least: float = 0
    ) -> float:
        def enough(amount: float) -> bool:
            peaks = (
                np.asarray(simulate(added(system, amount))[self.metric]) for system in self.systems
            )
            limit_pu = self.limits_pu[self.metric]
            return all((np.abs(peak[:, self.area]) <= limit_pu).all() for peak in peaks)

        if not enough(most):
            return np.nan
        low, high = max(least, most * 1e-9), most
        for _ in range(BISECTIONS):
            middle = np.sqrt(low * high)
            low, high = (low, middle) if enough(middle) else (middle, high)
        return float(high)
