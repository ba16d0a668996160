"""How far each hour is from its limits: the loss that it could bear, and what it lacks."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize.elementwise import find_root

from spclib.dynamics._outcomes import VALUES_PER_BATCH
from spclib.dynamics._simulator import only, simulate
from spclib.dynamics._system import System
from spclib.dynamics.incidents import EFFECTS, NONE, Incidents, OperatingPoints
from spclib.dynamics.limits import TOLERANCE, limits

ROCOF, NADIR, STEADY_STATE = range(3)
PRECISION = 4e-4  # as a share of an amount or of the limit; it errs on the secure side
# The multiples of a first guess that are tried in turn. What needs more than the last is no remedy.
REACHES = (1, 5, 30)
SMALLEST_LOSS = (1, 10, 1000)  # likewise, by how much less than its bound a bearable loss may be

# For some amounts and the positions that they are for: the worst ratio of a metric to its limit.
Strain = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Remedies(NamedTuple):
    """Hours × areas, in per-unit. Each is 0 where nothing is missing, and NaN if none would do."""

    inertia: np.ndarray  # by itself
    fast: np.ndarray  # by itself
    rocof_inertia: np.ndarray  # the least that the RoCoF limit needs,
    fast_with_inertia: np.ndarray  # and the fast reserve that is needed beside it


def bearable_loss(points: OperatingPoints) -> np.ndarray:
    """Hours × areas: the largest sudden loss of infeed after which all areas keep their limits.

    No machine goes with that loss. It is NaN for an area without limits.
    """
    limits_pu, found = _limits_pu(points), np.full(points.incident.shape, np.nan)
    for area in np.flatnonzero(points.equipment.has_incident).tolist():
        hour, none = np.arange(len(found)), np.full(len(found), NONE)
        system = points.system(Incidents(hour, np.full(len(hour), area), none, none), EFFECTS)
        found[:, area] = _bearable_in(system, area, limits_pu)
    return found


def remedies(points: OperatingPoints, incidents: Incidents, found: np.ndarray) -> Remedies:
    """What would make each hour and area pass `incidents`, whose outcomes have been `found`."""
    limits_pu, has_limits = _limits_pu(points), points.equipment.has_incident
    ratios = _ratios(found, limits_pu)
    which, area = np.nonzero(ratios.max(axis=0) > 1 + TOLERANCE)
    hour, amounts = incidents.hour[which], np.zeros((4, *points.incident.shape))
    amounts[:, hour[~has_limits[area]], area[~has_limits[area]]] = np.nan
    # An hour's failures stay in one batch.
    batch = np.searchsorted(hour, hour) * len(points.equipment.machines) // VALUES_PER_BATCH
    for number in np.unique(batch[has_limits[area]]):
        own = (batch == number) & has_limits[area]
        system = points.system(Incidents(*np.array(incidents)[:, which[own]]), EFFECTS)
        failures = _Failures(system, hour[own], area[own], limits_pu)
        amounts[:, hour[own], area[own]] = failures.remedies(ratios[:, which[own], area[own]])
    return Remedies(*amounts)


def _limits_pu(points: OperatingPoints) -> np.ndarray:
    """Metrics × 1 × areas."""
    return (limits(points.equipment.case).to_numpy().T / points.equipment.base_hz)[:, None]


def _ratios(values: np.ndarray, limits_pu: np.ndarray) -> np.ndarray:
    """A frequency that does not settle fails even where there is no limit."""
    return np.abs(values) / limits_pu.clip(max=1e9)


def _bearable_in(system: System, area: int, limits_pu: np.ndarray) -> np.ndarray:
    """The first instant and the steady state give a bound, which the nadir may lower."""
    rocof_pu, _, lasting_pu = limits_pu[:, 0, area]
    signal = (lasting_pu - system.dead_band - system.backlash).clip(0) * (system.kind_area == area)
    held = np.minimum(system.droop * signal[system.kind], system.headroom).sum(axis=1)
    held += system.fast @ ((system.offer_area == area) & np.isinf(system.hold_s))
    bound = np.minimum(
        system.inertia[:, area] * rocof_pu, held + system.damping[:, area] * lasting_pu
    )
    struck = np.arange(system.loss.shape[1]) == area

    def strain(cut: np.ndarray, rows: np.ndarray) -> np.ndarray:
        trial = only(system, rows)._replace(loss=(bound[rows] / (1 + cut))[:, None] * struck)
        return _ratios(np.array(simulate(trial)[:3]), limits_pu).max(axis=(0, 2))

    rows, cut = np.arange(len(bound)), np.zeros(len(bound))
    at_bound = strain(cut, rows)
    over = at_bound > 1 + TOLERANCE
    guess = (at_bound[over] * (1 + PRECISION / 2) - 1).clip(max=1)  # right if nothing saturates
    cut[over] = _least(strain, rows[over], cut[over], at_bound[over], guess, SMALLEST_LOSS)
    return np.nan_to_num(bound / (1 + cut))


class _Failures:
    """Incidents that each break a limit of one `area`. Those of an hour and area share a remedy."""

    def __init__(
        self, system: System, hour: np.ndarray, area: np.ndarray, limits_pu: np.ndarray
    ) -> None:
        self.system, self.area, self.limits_pu = _with_converters(system), area, limits_pu
        self.group = pd.factorize(hour * system.loss.shape[1] + area)[0]
        self.loss = np.abs(system.loss).max(axis=1)

    def remedies(self, ratios: np.ndarray) -> Remedies:
        """Those of each failure's hour and area. `ratios` are metrics × failures, as they stand."""
        none, inertia = np.zeros(len(self.area)), self.system.inertia
        guess = np.maximum(
            self.loss / self.limits_pu[ROCOF, 0, self.area],
            inertia[np.arange(len(none)), self.area],
        )
        for_rocof = self._needed(
            lambda pu, rows: self._strain(rows, pu, none[rows])[ROCOF], none, guess, ratios[ROCOF]
        )
        # Inertia does nothing for the steady state, nor fast reserve for the first instant.
        hopeless = self._most(ratios[STEADY_STATE]) > 1 + TOLERANCE
        alone = self._needed(
            lambda pu, rows: self._strain(rows, pu, none[rows])[:STEADY_STATE].max(axis=0),
            np.where(hopeless, np.nan, for_rocof),
            guess,
            ratios[:STEADY_STATE].max(axis=0),
        )
        fast = self._needed(
            lambda pu, rows: self._strain(rows, for_rocof[rows], pu)[NADIR:].max(axis=0),
            0 * for_rocof,
            self.loss,
            np.where(for_rocof > 0, np.nan, ratios[NADIR:].max(axis=0)),
        )
        return Remedies(alone, np.where(for_rocof == 0, fast, np.nan), for_rocof, fast)

    def _strain(self, rows: np.ndarray, inertia: np.ndarray, fast: np.ndarray) -> np.ndarray:
        """Metrics × rows: their ratios to their limits, with this much more in their areas."""
        trial, area, each = only(self.system, rows), self.area[rows], np.arange(len(rows))
        converter = area - trial.loss.shape[1]
        trial.inertia[each, area] += inertia
        trial.droop[each, converter] = fast / self.limits_pu[NADIR:, 0, area].min(axis=0)
        trial.headroom[each, converter] = trial.footroom[each, converter] = fast
        return _ratios(np.array(simulate(trial)[:3]), self.limits_pu)[:, each, area]

    def _needed(
        self, strain: Strain, start: np.ndarray, guess: np.ndarray, unaided: np.ndarray
    ) -> np.ndarray:
        """The least from `start` on that serves a whole group. Its worst failure mostly sets that.

        `unaided` is the strain without any of it, where that is known.
        """
        amount, rows = start.copy(), np.flatnonzero(~np.isnan(start))
        now = np.where(start == 0, unaided, np.nan)
        while len(rows):
            if len(unknown := rows[np.isnan(now[rows])]):
                now[unknown] = strain(amount[unknown], unknown)
            rows = rows[now[rows] > 1 + TOLERANCE]
            rows = rows[np.argsort(-now[rows], kind="stable")]
            worst = rows[np.unique(self.group[rows], return_index=True)[1]]
            amount[worst] = _least(strain, worst, amount[worst], now[worst], guess[worst], REACHES)
            amount, now[:] = self._most(amount), np.nan
            rows = np.setdiff1d(rows[~np.isnan(amount[rows])], worst)
        return amount

    def _most(self, values: np.ndarray) -> np.ndarray:
        return (
            pd.Series(values).groupby(self.group).transform("max", skipna=False).to_numpy(copy=True)
        )


def _with_converters(system: System) -> System:
    """The system with an idle last machine in each area, which follows the frequency at once."""
    areas, none = np.arange(system.loss.shape[1]), np.zeros(system.loss.shape)
    kinds = {"kind_area": areas, "fraction": 1.0, "turbine_s": system.turbine_s.max()}
    kinds |= dict.fromkeys(("servo_s", "water_s", "dead_band", "backlash"), 0.0)
    return system._replace(
        kind=np.r_[system.kind, len(system.kind_area) + areas],
        **{name: np.c_[getattr(system, name), none] for name in ("droop", "headroom", "footroom")},
        **{n: np.r_[getattr(system, n), np.full(len(areas), value)] for n, value in kinds.items()},
    )


def _least(
    strain: Strain,
    rows: np.ndarray,
    low: np.ndarray,
    at_low: np.ndarray,
    guess: np.ndarray,
    reaches: tuple[int, ...],
) -> np.ndarray:
    """For each of `rows`, the least amount above `low` with a strain of at most 1, or else NaN."""
    ends, strains = np.array([low, np.nan * low]), np.array([at_low, np.nan * low])
    for times in reaches:
        if len(left := np.flatnonzero(np.isnan(ends[1]))):
            amount = low[left] + times * guess[left]
            found = strain(amount, rows[left])
            enough = (found <= 1).astype(int)
            ends[enough, left], strains[enough, left] = amount, found

    def slack(amount: np.ndarray, places: np.ndarray) -> np.ndarray:
        """It is nearly linear in the amount. The ends are not simulated a second time."""
        places = places.astype(int)
        found = np.where(amount == ends[0, places], *strains[:, places])
        if (inside := (amount != ends[:, places]).all(axis=0)).any():
            found[inside] = strain(amount[inside], rows[places[inside]])
        return 1 / found.clip(1e-3) - 1 - PRECISION / 2

    if len(places := np.flatnonzero(strains[1] < 1 - PRECISION)):
        close = {"xrtol": PRECISION, "xatol": PRECISION**2 * guess.min(), "fatol": PRECISION / 2}
        root = find_root(slack, tuple(ends[:, places]), args=(places,), tolerances=close)
        secure = np.where(root.f_bracket[0] >= 0, *root.bracket)
        ends[1, places] = np.where(root.f_x >= -PRECISION / 2, root.x, secure)
    return ends[1]
