"""The values of (18) that an area's fleet can reach, and where the nadir limit cuts them."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd

from spclib import metrics
from spclib.case._hubs import link_ends
from spclib.case.model import Case

BISECTIONS, ROUGH_BISECTIONS = 22, 8  # the second where only a range to draw from is sought
NEIGHBOUR_TERMS = "converter", "droop", "fraction", "inertia"


def uniform_schemes(case: Case, scenario: str) -> dict[str, str]:
    """The scheme of each link when all of them follow the scenario; none within an area."""
    scheme = scenario if scenario in ("unilateral", "bilateral") else "none"
    links = case.converters
    inside = links["from_area"] == links["to_area"]
    return {str(link): "none" if within else scheme for link, within in inside.items()}


class Region:
    """Points are tables with the features of (20) and (21) as columns.

    "droop" and "fraction" include unilateral converters, as in (20). Each bilateral neighbour b
    adds "converter:b", "droop:b", "fraction:b" and "inertia:b", as in (21).
    Stores that offer reserve count as units. The incident is the largest of any hour.
    """

    def __init__(self, case: Case, area: str, link_schemes: dict[str, str]) -> None:
        self.case, self.area, self.link_schemes = case, area, link_schemes
        self.limits = limits = case.areas.loc[area]
        if len(case.availability) and (largest_mw := case.incidents_mw[area].max()):
            self.limits = limits = limits.mask(limits.index == "incident_mw", largest_mw)
        self.incident_mw = limits["incident_mw"]
        self.loss_pu = self.incident_mw / case.base_mva
        self.min_inertia_pu = self.loss_pu * limits["base_hz"] / limits["max_rocof_hz_per_s"]
        self.min_droop_pu = max(
            self.loss_pu * limits["base_hz"] / limits["max_steady_state_hz"] - limits["damping_pu"],
            0.0,
        )
        self.unilateral: dict[str, float] = {}
        self.bilateral: dict[str, float] = {}
        for end in link_ends(case, link_schemes):
            if end.area == area:
                droops = getattr(self, end.scheme)
                droops[end.other] = droops.get(end.other, 0.0) + end.droop_pu

    @cached_property
    def fleet(self) -> pd.DataFrame:
        """The area's units, and its stores that offer reserve."""
        fleet, stores = self.case.fleet, self.case.stores
        if stores["offers_reserve"].any():
            fleet = pd.concat([fleet, stores[stores["offers_reserve"]]], ignore_index=True)
        return fleet[fleet["area"] == self.area]

    @cached_property
    def offers(self) -> pd.DataFrame:
        """Those of them that can respond."""
        return self.fleet[self.fleet["offers_reserve"] & (self.fleet["droop_pu"] > 0)]

    @property
    def features(self) -> list[str]:
        """The columns on the right-hand side of a plane."""
        others = (f"{term}:{b}" for b in self.bilateral for term in NEIGHBOUR_TERMS)
        return ["droop", "inertia", *others]

    def nadir_hz(self, points: pd.DataFrame) -> np.ndarray:
        """The true nadir of each point: (6b), or (10) with bilateral neighbours."""
        loss_pu, converters_pu = self._bilateral_terms(points)
        return _nadir_hz(
            self.limits,
            loss_pu,
            points["droop"].to_numpy() + converters_pu,
            points["fraction"].to_numpy() + converters_pu,
            points["inertia"].to_numpy(),
        )

    def reachable(self, n: int, seed: int) -> pd.DataFrame:
        """Random real commitments that meet the RoCoF and steady-state limits."""
        rng = np.random.default_rng(seed)
        points = self._commitments(n, rng)
        unilateral_pu = self._active_pu(self.unilateral, n, rng).sum(axis=1)
        points[["droop", "fraction"]] += unilateral_pu[:, None]
        for b, droop_pu in self.bilateral.items():
            neighbour = self._neighbours[b]
            other = neighbour._commitments(n, rng)
            # A neighbour keeps its own nadir limit, so its unsafe points never occur.
            safe = neighbour._safe_with_all_links(other)
            if safe.any():
                other = other.iloc[rng.choice(np.flatnonzero(safe), n)].reset_index(drop=True)
            points = points.join(other.add_suffix(f":{b}"))
            points[f"converter:{b}"] = droop_pu * rng.integers(0, 2, n)
        return points

    def frontier(
        self, n: int, seed: int, above: Callable[[pd.DataFrame], np.ndarray] | None = None
    ) -> pd.DataFrame:
        """Points whose "fraction" is the largest unsafe one that the fleet could give there.

        "on_limit" is true where that is the nadir limit itself, and false where every reachable
        fraction is unsafe. Draws at which every fraction is safe are dropped, and so are
        those at which the fraction that `above` gives for them is.
        """
        rng = np.random.default_rng(seed)
        droop, inertia, low, high = self._envelope(n, rng)
        unilateral_pu = self._active_pu(self.unilateral, n, rng).sum(axis=1)
        droop, low, high = droop + unilateral_pu, low + unilateral_pu, high + unilateral_pu
        drawn = {"droop": droop, "inertia": inertia}
        for b, droop_pu in self.bilateral.items():
            other = self._neighbours[b]._as_neighbour(n, rng)
            drawn |= {f"{name}:{b}": values for name, values in other.items()}
            drawn[f"converter:{b}"] = droop_pu * rng.integers(0, 2, n)
        points = pd.DataFrame(drawn, copy=False)
        loss_pu, converters_pu = self._bilateral_terms(points)
        helped, least, most = droop + converters_pu, low + converters_pu, high + converters_pu
        rows = np.arange(n)
        if above:
            tried = np.minimum(np.maximum(above(points), low), high) + converters_pu
            rows = np.flatnonzero(~self._is_safe(loss_pu, helped, inertia, tried))
        needed = self._least_safe_fraction(
            loss_pu[rows], helped[rows], inertia[rows], least[rows], most[rows]
        )
        unsafe = needed > least[rows]
        rows, needed = rows[unsafe], needed[unsafe]
        return pd.DataFrame(
            {name: values[rows] for name, values in drawn.items()}
            | {
                "fraction": np.minimum(needed - converters_pu[rows], high[rows]),
                "on_limit": np.isfinite(needed),
            }
        )

    @cached_property
    def _neighbours(self) -> dict[str, "Region"]:
        return {b: Region(self.case, b, self.link_schemes) for b in self.bilateral}

    def _bilateral_terms(self, points: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """The loss in (10), and the droop of the active bilateral converters."""
        loss_pu, converters_pu = np.full(len(points), self.loss_pu), np.zeros(len(points))
        for b in self.bilateral:
            rows = np.flatnonzero(points[f"converter:{b}"].to_numpy())
            converter_pu, droop, fraction, inertia = (
                points[f"{term}:{b}"].to_numpy()[rows] for term in NEIGHBOUR_TERMS
            )
            limits = self._neighbours[b].limits
            nadir_hz = _nadir_hz(
                limits,
                converter_pu * self.limits["max_nadir_hz"] / self.limits["base_hz"],
                droop + converter_pu,
                fraction + converter_pu,
                np.maximum(inertia, 1e-6),
            )
            loss_pu[rows] += converter_pu * nadir_hz / limits["base_hz"]
            converters_pu[rows] += converter_pu
        return loss_pu, converters_pu

    def _is_safe(
        self, loss_pu: np.ndarray, droop: np.ndarray, inertia: np.ndarray, fraction: np.ndarray
    ) -> np.ndarray:
        """Whether each point keeps the nadir limit."""
        limits, most_hz = self.limits, self.limits["max_nadir_hz"]
        # What acts at once is often enough alone, and that is far quicker to tell than (6b).
        prompt_pu = limits["damping_pu"] + np.minimum(fraction, droop)
        safe = (loss_pu * limits["base_hz"] <= most_hz * prompt_pu) & (inertia > 0)
        rows = np.flatnonzero(~safe)
        terms = (values[rows] for values in (loss_pu, droop, fraction, inertia))
        safe[rows] = _nadir_hz(limits, *terms) <= most_hz
        return safe

    def _least_safe_fraction(
        self,
        loss_pu: np.ndarray,
        droop: np.ndarray,
        inertia: np.ndarray,
        low: np.ndarray,
        high: np.ndarray,
        rough: bool = False,
    ) -> np.ndarray:
        """Bisect between `low` and `high`; infinite where even `high` is unsafe.

        The result is just safe. If it is `rough`, it is a little less than that.
        """
        needed = np.where(self._is_safe(loss_pu, droop, inertia, low), low, np.inf)
        rows = np.flatnonzero(np.isinf(needed))
        rows = rows[self._is_safe(loss_pu[rows], droop[rows], inertia[rows], high[rows])]
        if not len(rows):
            return needed
        loss_pu, droop, inertia, low, high = (v[rows] for v in (loss_pu, droop, inertia, low, high))
        for _ in range(ROUGH_BISECTIONS if rough else BISECTIONS):
            middle = (low + high) / 2
            nadir_hz = _nadir_hz(self.limits, loss_pu, droop, middle, inertia)
            holds = nadir_hz <= self.limits["max_nadir_hz"]
            low, high = np.where(holds, low, middle), np.where(holds, middle, high)
        needed[rows] = low if rough else high
        return needed

    def _envelope(self, n: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
        """Droop and inertia within the fleet's bounds, and the range of fractions they allow."""
        total_pu = self.offers["droop_pu"].sum()
        # With more droop than this, even the slowest turbines hold the nadir on their own.
        enough_pu = 2 * self.loss_pu * self.limits["base_hz"] / self.limits["max_nadir_hz"]
        slowest = self.offers["turbine_fraction"].min() if len(self.offers) else 0.0
        top_pu = min(total_pu, enough_pu / slowest) if slowest and enough_pu else total_pu
        droop = _spread(min(self.min_droop_pu, total_pu), max(top_pu, self.min_droop_pu), n, rng)
        most_inertia = self.fleet["inertia_pu"].sum()
        least_inertia = np.maximum(self.min_inertia_pu, self._extreme("inertia_pu", droop, True))
        inertia = _spread(np.minimum(least_inertia, most_inertia), most_inertia, n, rng)
        low, high = (self._extreme("fraction_pu", droop, least) for least in (True, False))
        return droop, inertia, low, high

    def _extreme(self, column: str, droop: np.ndarray, least: bool) -> np.ndarray:
        """The least or most of `column` that comes with this much droop, units being divisible."""
        droop_pu, values = self.offers["droop_pu"].to_numpy(), self.offers[column].to_numpy()
        order = np.argsort(values / droop_pu * (1 if least else -1), kind="stable")
        return np.interp(
            droop, np.r_[0, droop_pu[order].cumsum()], np.r_[0, values[order].cumsum()]
        )

    def _as_neighbour(self, n: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """States in which this area may be while it supports another, the weakest included."""
        droop, inertia, low, high = self._envelope(n, rng)
        links_pu, loss_pu = self._all_links_pu(), np.full(n, self.loss_pu)
        least = self._least_safe_fraction(
            loss_pu, droop + links_pu, inertia, low + links_pu, high + links_pu, rough=True
        )
        fraction = _spread(np.minimum(least - links_pu, high), high, n, rng)
        possible = np.flatnonzero(np.isfinite(least))
        rows = rng.choice(possible, n) if len(possible) else np.arange(n)
        return {"droop": droop[rows], "inertia": inertia[rows], "fraction": fraction[rows]}

    def _safe_with_all_links(self, points: pd.DataFrame) -> np.ndarray:
        droop, fraction = (points[["droop", "fraction"]] + self._all_links_pu()).to_numpy().T
        nadir_hz = _nadir_hz(
            self.limits, self.loss_pu, droop, fraction, points["inertia"].to_numpy()
        )
        return nadir_hz <= self.limits["max_nadir_hz"]

    def _all_links_pu(self) -> float:
        return sum(self.unilateral.values()) + sum(self.bilateral.values())

    def _commitments(self, n: int, rng: np.random.Generator) -> pd.DataFrame:
        """Take responders, then further online units, in random order and in random number."""
        # A random leaning to fast or slow turbines reaches the fleet's one-sided mixes too.
        leaning = rng.normal(0, 3, (n, 1)) * self.offers["turbine_fraction"].to_numpy()
        droop_pu = self.offers["droop_pu"].to_numpy()
        keys = rng.random(leaning.shape) + leaning
        responds = _first_few(keys, droop_pu, self.min_droop_pu, 0, rng)
        keys = rng.random((n, len(self.fleet)))
        keys[:, self.fleet.index.get_indexer(self.offers.index)] -= responds
        inertia_pu = self.fleet["inertia_pu"].to_numpy()
        online = _first_few(keys, inertia_pu, self.min_inertia_pu, responds.sum(axis=1), rng)
        return pd.DataFrame(
            {
                "droop": responds @ droop_pu,
                "fraction": responds @ self.offers["fraction_pu"].to_numpy(),
                "inertia": online @ inertia_pu,
            }
        )

    @staticmethod
    def _active_pu(droops: dict[str, float], n: int, rng: np.random.Generator) -> np.ndarray:
        return rng.integers(0, 2, (n, len(droops))) * np.array(list(droops.values()))


def _nadir_hz(limits: pd.Series, *terms: np.ndarray | float) -> np.ndarray:
    loss, droop, fraction, inertia = terms
    constants = limits["damping_pu"], limits["turbine_time_s"], limits["base_hz"]
    return np.asarray(metrics.nadir_hz(loss, droop, fraction, inertia, *constants))


def _spread(
    low: np.ndarray | float, high: np.ndarray | float, n: int, rng: np.random.Generator
) -> np.ndarray:
    """Draws between the bounds, some exactly on them: a plane errs most at the corners."""
    share = np.clip(rng.uniform(-0.15, 1.1, n), 0, 1)
    return low + (high - low) * share * np.sqrt(share)


def _first_few(
    keys: np.ndarray,
    sizes: np.ndarray,
    needed: float,
    at_least: np.ndarray | int,
    rng: np.random.Generator,
) -> np.ndarray:
    """In each row, mark the lowest keys: enough for `sizes` to reach `needed`, or more."""
    order = np.argsort(keys, axis=1)
    before = np.cumsum(sizes[order], axis=1) - sizes[order]
    fewest = np.maximum((before < needed).sum(axis=1), at_least)
    count = rng.integers(fewest, len(sizes) + 1)
    return np.argsort(order, axis=1) < count[:, None]
