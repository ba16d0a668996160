"""Appendix A: planes that keep (18) on the safe side of the nadir limit."""

from dataclasses import dataclass

import clarabel
import numpy as np
import pandas as pd
from scipy.sparse import csc_array

from spclib.case.model import Case
from spclib.errors import InputError
from spclib.planes.region import Region

FIT_DRAWS = 6_000
CHECK_DRAWS = 60_000
FIT_SEED = 28
POINTS_PER_ROUND, OUTSIDE_PU = 60, 1e-7
TIGHT_PLANES = 6
TIGHT_ROUNDS = 6
# Clears the corners that fall between the sampled points, as a share of the largest fraction.
CLEARANCE = 1e-3

# From the authors' slides: droop, inertia, const and, for (21), the neighbour's converter,
# droop, fraction and inertia.
PUBLISHED = {
    ("1", 20): (-0.19, -0.20, 56.22),
    ("2", 20): (-0.17, -0.16, 47.86),
    ("1", 21): (-0.18, -0.28, -0.65, -0.03, 0.0, -0.03, 67.21),
    ("2", 21): (-0.13, -0.20, -0.54, -0.02, 0.0, 0.0, 48.39),
}


@dataclass(frozen=True, eq=False)
class Planes:
    """One row per plane: fraction ≥ Σ coefficient · feature + const. All rows must hold."""

    table: pd.DataFrame

    def least_fraction(self, points: pd.DataFrame) -> np.ndarray:
        """The smallest fraction that the planes admit at each point."""
        terms = [np.ones(len(points)) if name == "const" else points[name] for name in self.table]
        return (self.table.to_numpy() @ np.array(terms)).max(axis=0)

    def admits(self, points: pd.DataFrame) -> np.ndarray:
        """Whether each point satisfies every plane."""
        return points["fraction"].to_numpy() >= self.least_fraction(points)


def fit_planes(case: Case, area: str, link_schemes: dict[str, str], kind: str = "safe") -> Planes:
    """The planes (20) or (21) of an area.

    `kind` is "safe" (one plane), "tight" (several), "published" (the authors' own) or "printed"
    ((28b) as printed, which is on the unsafe side).
    """
    region = Region(case, area, link_schemes)
    columns = [*region.features, "const"]
    if kind == "published":
        if (case.name, case.origin) != ("two_area", "authors"):
            raise InputError(
                f'planes="published" exist only for the authors\' two_area case, not {case.name!r} '
                f'({case.origin} data); use "safe" or "tight"'
            )
        return Planes(
            pd.DataFrame([PUBLISHED[area, 21 if region.bilateral else 20]], columns=columns)
        )
    if kind not in ("safe", "tight", "printed"):
        raise InputError(f"unknown kind of planes {kind!r}: use safe, tight, published or printed")

    points = region.frontier(FIT_DRAWS, FIT_SEED).assign(const=1.0)
    if not points["on_limit"].any():  # the limit does not cut the region; the check below lifts
        rows = np.zeros((1, len(columns)))
    else:
        terms, target = points[columns].to_numpy(), points["fraction"].to_numpy()
        on_limit = points["on_limit"].to_numpy()
        if kind == "printed":
            row = _least_squares(terms[on_limit], target[on_limit], on_limit[on_limit], side=-1)
            return Planes(pd.DataFrame([row], columns=columns))
        rows = _several(terms, target, on_limit, TIGHT_PLANES if kind == "tight" else 1)

    table = pd.DataFrame(rows, columns=columns).round(5)
    # A point that is safe below the planes and the highest point so far can change nothing.
    highest = points["fraction"].max() if len(points) else -np.inf
    more = region.frontier(
        CHECK_DRAWS,
        FIT_SEED + 1,
        lambda drawn: Planes(table).least_fraction(drawn).clip(max=highest),
    )
    check = pd.concat([points, more.assign(const=1.0)])
    if len(check):
        fraction = check["fraction"].to_numpy()
        heights, lift = check[columns].to_numpy() @ table.to_numpy().T, np.zeros(len(table))
        np.maximum.at(lift, heights.argmax(axis=1), fraction - heights.max(axis=1))
        table["const"] += lift + CLEARANCE * fraction.max()
    return Planes(table)


def _several(terms: np.ndarray, target: np.ndarray, on_limit: np.ndarray, count: int) -> np.ndarray:
    """Fit each plane to its own points, give each point to its highest plane, and repeat."""
    single = _least_squares(terms, target, on_limit)
    if count == 1:
        return single[None]
    # The limit bends most along the ratio of droop to inertia, so the first split follows it.
    ratio = terms[:, 0] / np.maximum(terms[:, 1], 1e-9)
    owner = np.digitize(ratio, np.quantile(ratio[on_limit], np.linspace(0, 1, count + 1)[1:-1]))
    best, best_error = np.empty(0), np.inf
    for _ in range(TIGHT_ROUNDS):
        groups = [owner == plane for plane in np.unique(owner[on_limit])]
        rows = np.array([_least_squares(terms[g], target[g], on_limit[g], single) for g in groups])
        heights = terms @ rows.T
        owner = heights.argmax(axis=1)
        lift = max((target - heights.max(axis=1)).max(), 0)
        error = np.mean((heights.max(axis=1) + lift - target)[on_limit] ** 2)
        if error < best_error:
            best, best_error = rows, error
    return best


def _least_squares(
    terms: np.ndarray,
    target: np.ndarray,
    on_limit: np.ndarray,
    prior: np.ndarray | None = None,
    side: int = 1,
) -> np.ndarray:
    """(28a) over the points on the limit, with (28b) over all; `side` 1 is the safe one."""
    count, ridge = terms.shape[1], np.r_[np.ones(terms.shape[1] - 1), 0]
    # A small ridge settles the slopes that the points leave open, as of a link that none uses.
    weight, near = (1e-6, np.zeros(count)) if prior is None else (1e-3, prior)
    near_terms, near_target = terms[on_limit] / on_limit.sum(), target[on_limit]
    square = csc_array(np.triu(near_terms.T @ terms[on_limit] + weight * np.diag(ridge)))
    linear = -near_terms.T @ near_target - weight * ridge * near
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    # Few points touch the plane, so each round takes in those that the last one left outside.
    held = np.arange(0, len(terms), max(len(terms) // POINTS_PER_ROUND, 1))
    while True:
        # More droop, inertia or support never makes the nadir worse.
        rows = csc_array(np.vstack([-side * terms[held], np.eye(count)[:-1]]))
        most = np.r_[-side * target[held], np.zeros(count - 1)]
        cones = [clarabel.NonnegativeConeT(len(most))]
        found = clarabel.DefaultSolver(square, linear, rows, most, cones, settings).solve()
        if "Solved" not in str(found.status):
            raise RuntimeError(f"the plane fit (28) failed: {found.status}")
        outside = side * (target - terms @ found.x)
        outside[held] = 0
        worst = np.argsort(-outside)[: min(POINTS_PER_ROUND, (outside > OUTSIDE_PU).sum())]
        if not len(worst):
            return np.array(found.x)
        held = np.r_[held, worst]
