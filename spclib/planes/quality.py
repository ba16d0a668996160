"""How well planes stand in for the nadir limit, on points that the fit has not seen."""

import numpy as np

from spclib.planes.fit import Planes
from spclib.planes.region import Region


def assess(planes: Planes, region: Region, n: int = 50_000, seed: int = 1) -> dict[str, float]:
    """Count errors on `n` random commitments, and measure the distance to the limit itself.

    `mean_relative_error` is |plane - true| / true for the fraction at the limit, the residual of
    (28a). `near_lost_share` is the share lost among the safe points within 15 % of the limit,
    where cheap schedules lie.
    """
    points = region.reachable(n, seed)
    nadir_hz, admitted = region.nadir_hz(points), planes.admits(points)
    safe = nadir_hz <= region.limits["max_nadir_hz"]
    near = safe & (nadir_hz >= 0.85 * region.limits["max_nadir_hz"])
    limit = region.frontier(n // 5, seed).query("on_limit and fraction > 0")
    errors = np.abs(planes.least_fraction(limit) / limit["fraction"].to_numpy() - 1)
    return {
        "points": n,
        "unsafe_admitted": int((admitted & ~safe).sum()),
        "worst_admitted_hz": float(nadir_hz[admitted].max(initial=0)),
        "safe_lost_share": float((safe & ~admitted).sum() / max(safe.sum(), 1)),
        "near_lost_share": float((near & ~admitted).sum() / max(near.sum(), 1)),
        "mean_relative_error": float(errors.mean()) if len(errors) else 0.0,
    }
