"""The peaks of a system that is linear, as in the paper's check, from its eigenvalues.

They are exact, and a solve by planes is spared the second that it takes to load the integrator.
"""

import numpy as np

from spclib.dynamics._system import System

TIMES_S = np.r_[0, np.geomspace(0.01, 1000, 300)]  # at which a peak is looked for first
NEWTON_STEPS = 4
SLOWEST_PER_S = 1e-4  # a mode that dies out more slowly is left to the integrator
WORST_CONDITION = 1e6  # of the eigenvectors, which critical damping makes parallel


def linear_peaks(system: System) -> np.ndarray | None:
    """The RoCoF, sag and steady state of `Peaks`; None unless the system is linear and settles."""
    if not _is_linear(system):
        return None
    count, areas = system.loss.shape
    one_hot = np.eye(areas)
    member, inertia = one_hot[system.kind_area[system.kind]], system.inertia
    droop, prompt = system.droop @ member, system.droop * system.fraction[system.kind] @ member
    at_from, at_to = one_hot[system.from_area], one_hot[system.to_area]
    orders = system.droop_to[..., None] * at_to - system.droop_from[..., None] * at_from
    given = (at_to - at_from).T @ orders + (system.damping + prompt)[..., None] * one_hot
    idle = inertia == 0
    if (system.loss[idle] != 0).any() or (given * (1 - one_hot))[idle].any():
        return None
    per_turbine_s = np.zeros(areas)
    per_turbine_s[system.kind_area] = 1 / system.turbine_s
    per_inertia = np.divide(1, inertia, out=np.zeros_like(inertia), where=~idle)[..., None]

    # The state is each area's sag, and then that sag as its turbines have followed it.
    sags = np.c_[
        -given * per_inertia - idle[..., None] * one_hot,
        (prompt - droop)[..., None] * one_hot * per_inertia,
    ]
    turbines = np.broadcast_to(np.c_[one_hot, -one_hot] * per_turbine_s[:, None], sags.shape)
    rates, modes = np.linalg.eig(np.hstack([sags, turbines]))
    if rates.real.max() > -SLOWEST_PER_S or np.linalg.cond(modes).max() > WORST_CONDITION:
        return None
    push = np.hstack([system.loss[..., None] * per_inertia, np.zeros((count, areas, 1))])
    slopes = modes[:, :areas] * np.linalg.solve(modes, push).transpose(0, 2, 1)
    rates = rates[:, None].astype(complex)
    sag = _peak(slopes / rates, rates, -(slopes / rates).sum(axis=2).real)
    stiffness = system.damping + droop
    with np.errstate(divide="ignore", invalid="ignore"):
        lasting = np.where(system.loss == 0, 0, np.abs(system.loss) / stiffness)
    return np.array(
        [np.abs(_peak(slopes, rates, 0 * sag)), sag, np.where(lasting < 1, lasting, np.inf)]
    )


def _is_linear(system: System) -> bool:
    active = system.droop_from + system.droop_to > 0
    limits = [system.headroom, system.footroom]
    limits += [system.headroom_forward[active], system.headroom_back[active]]
    others = system.servo_s, system.water_s, system.dead_band, system.backlash, system.fast
    turbines = np.unique(np.c_[system.kind_area, system.turbine_s], axis=0)
    return (
        all(np.isinf(values).all() for values in limits)
        and not any(values.any() for values in others)
        and not (len(system.first_terminal) or system.converter_lag_s or not len(system.loss))
        and len(turbines) == system.loss.shape[1]
    )


def _peak(sizes: np.ndarray, rates: np.ndarray, final: np.ndarray) -> np.ndarray:
    """By incident and area, the value of final + Σ size · exp(rate · t) that is furthest from 0."""
    course = (sizes @ np.exp(rates[:, 0, :, None] * TIMES_S)).real + final[..., None]
    best = np.abs(course).argmax(axis=2)
    time_s = TIMES_S[best]
    earliest_s, latest_s = (TIMES_S[(best + step).clip(0, len(TIMES_S) - 1)] for step in (-1, 1))
    for _ in range(NEWTON_STEPS):
        slopes = sizes * rates * np.exp(rates * time_s[..., None])
        slope, bend = slopes.sum(axis=2).real, (slopes * rates).sum(axis=2).real
        step_s = np.divide(slope, bend, out=np.zeros_like(slope), where=np.abs(bend) > 1e-100)
        time_s = (time_s - step_s).clip(earliest_s, latest_s)
    refined = (sizes * np.exp(rates * time_s[..., None])).sum(axis=2).real + final
    found = np.array([refined, np.take_along_axis(course, best[..., None], 2)[..., 0], final])
    return np.take_along_axis(found, np.abs(found).argmax(axis=0)[None], 0)[0]
