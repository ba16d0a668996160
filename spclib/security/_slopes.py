"""How a simulated metric changes with all that a schedule decides, where it meets its limit."""

from typing import NamedTuple

import numpy as np

from spclib.dynamics._simulator import follow, growth_per_s, only, steady_state
from spclib.dynamics._system import DRIFTS, TOLERANCE, System
from spclib.dynamics.incidents import LINK_FIELDS
from spclib.security._failures import OSCILLATION

BISECTIONS = 13  # leaves the limit within about a tenth of the margin
STEP = 0.003  # of the loss; a smaller one would drown in the integrator's error
AROUND_S = 1.0  # only the peak at fault is followed, and not another that is nearly as deep


class Probes(NamedTuple):
    """Small responders to add to a system, one at a time. Each is a governor or a converter."""

    kind: np.ndarray  # of governor, or -1
    from_area: np.ndarray  # of a link, or -1
    to_area: np.ndarray
    # Per unit of droop: whether each end of the link is supported, and how far it may go.
    droop_from: np.ndarray
    droop_to: np.ndarray
    up: np.ndarray  # for a link, forwards
    down: np.ndarray


class Slopes(NamedTuple):
    """The change of a metric for each per-unit more."""

    loss: np.ndarray  # by area
    inertia: np.ndarray
    damping: np.ndarray
    fast: np.ndarray  # by offer
    droop: np.ndarray  # by probe


def eased(system: System, share: float, metric: str, struck: bool) -> System:
    """A system that is the safer the smaller `share` is, and `system` itself at 1.

    An area that is `struck` gets less of the loss, and one that only supports is asked for less.
    The products that are `shrinking` shrink with either. Inertia damps an oscillation.
    """
    if metric == OSCILLATION:
        return system._replace(inertia=system.inertia / share)
    names = ("loss",) if struck else LINK_FIELDS
    fast = system.fast * np.where(shrinking(system), share, 1)
    return system._replace(fast=fast, **{name: getattr(system, name) * share for name in names})


def shrinking(system: System) -> np.ndarray:
    """By offer, whether it can do harm: by its withdrawal, by overshooting, or to its sender."""
    return np.isfinite(system.hold_s) | (system.band == 0) | (system.sender >= 0)


def share_at(target: float, system: System, metric: str, area: int, struck: bool) -> float:
    """The share for `eased` at which one incident's `metric` in `area` just keeps to `target`."""
    low, high = 0.0, 1.0
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        if measure(eased(system, middle, metric, struck), metric, area)[0] <= target:
            low = middle
        else:
            high = middle
    return low or high / 2


def measure(
    system: System, metric: str, area: int, since_s: float = 0, until_s: float = np.inf
) -> np.ndarray:
    """For each incident, a metric in per-unit, or how fast an oscillation grows."""
    if metric == OSCILLATION:
        return growth_per_s(system)[:, area]
    if metric == "steady_state_hz":
        latches = (np.isinf(system.hold_s) & (system.band == 0)).any()
        triggered = follow(system).triggered if latches else np.zeros(system.fast.shape)
        return steady_state(system, triggered)[:, area]
    course = follow(system, since_s, until_s)
    peak = np.maximum(course.fall, course.rise) if metric == "nadir_hz" else course.rocof
    return np.where(course.unsettled == DRIFTS, np.inf, peak)[:, area]


def slopes(system: System, metric: str, area: int, probes: Probes) -> Slopes:
    """Finite differences of a metric in one incident, by which each thing is added in turn."""
    course = follow(system)
    peak_s = (course.nadir_s if metric == "nadir_hz" else course.rocof_s)[0, area]
    span_s = max(peak_s - AROUND_S, 0), peak_s + AROUND_S
    areas, offers = system.loss.shape[1], len(system.trigger)
    # A governor that its area's frequency never calls on has no effect, and needs no simulation.
    home = system.kind_area[probes.kind]
    called = probes.up * course.fall[0, home] + probes.down * course.rise[0, home] > 0
    tried = np.flatnonzero(called | (probes.kind < 0) | (metric == OSCILLATION))
    kind, from_area, to_area, droop_from, droop_to, up, down = (values[tried] for values in probes)

    power = STEP * max(np.abs(system.loss).max(), system.fast.max(initial=0), 1e-6)
    deviation = max(course.fall.max(), course.rise.max(), 1e-6)
    droop = power / np.maximum(up, down).clip(1e-9, deviation / 2)
    if metric == OSCILLATION:
        droop[:] = STEP * max(system.droop.sum(), 1e-3)
    inertia = STEP * system.inertia[0].clip(1e-3)
    damping = np.full(areas, power / deviation)
    steps = np.r_[np.full(areas, power), inertia, damping, np.full(offers, power), droop]
    parts = np.cumsum([areas, areas, areas, offers])
    # The first trial adds nothing. Each other adds one step, to a copy of the system that has a
    # spare machine of each kind and a spare link between each two areas that a probe joins.
    loss, inertia, damping, fast, droop = np.split(np.vstack([0 * steps, np.diag(steps)]), parts, 1)
    kinds, ends = np.arange(len(system.kind_area)), np.c_[from_area, to_area]
    links = np.unique(ends[from_area >= 0], axis=0)
    machine, converter = kind[:, None] == kinds, (ends[:, None] == links).all(axis=2)
    base = only(system, [0] * len(loss))
    trials = base._replace(
        loss=base.loss + loss,
        inertia=base.inertia + inertia * (base.inertia > 0),
        damping=base.damping + damping,
        fast=base.fast + fast,
        kind=np.r_[base.kind, kinds],
        droop=np.c_[base.droop, droop @ machine],
        headroom=np.c_[base.headroom, droop * up @ machine],
        footroom=np.c_[base.footroom, droop * down @ machine],
        from_area=np.r_[base.from_area, links[:, 0]],
        to_area=np.r_[base.to_area, links[:, 1]],
        bias=np.c_[base.bias, 0 * droop @ converter],
        droop_from=np.c_[base.droop_from, droop * droop_from @ converter],
        droop_to=np.c_[base.droop_to, droop * droop_to @ converter],
        headroom_forward=np.c_[base.headroom_forward, droop * up @ converter],
        headroom_back=np.c_[base.headroom_back, droop * down @ converter],
    )
    values = measure(trials, metric, area, *span_s)
    change = np.where(np.isfinite(values[1:]), values[1:] - values[0], 0)
    noise = 2 * TOLERANCE * abs(values[0])
    *others, by_droop = np.split(np.where(np.abs(change) > noise, change / steps, 0), parts)
    by_probe = np.zeros(len(probes.kind))
    by_probe[tried] = by_droop
    return Slopes._make([*others, by_probe])
