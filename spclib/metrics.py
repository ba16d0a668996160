"""The closed-form frequency metrics (3)-(10).

Powers, droops (R̂), turbine fractions (F̂), inertias (M̂) and damping are in per-unit. Results are
magnitudes. Arguments broadcast against each other, and scalars give a scalar. No loss gives 0; a
loss that nothing opposes gives infinity.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Neighbour(NamedTuple):
    """An area across bilateral links: their droop, then the area's own terms without them."""

    converter: ArrayLike
    droop: ArrayLike
    fraction: ArrayLike
    inertia: ArrayLike
    damping: ArrayLike = 2
    turbine_time_s: ArrayLike = 9


def rocof_hz_per_s(loss: ArrayLike, inertia: ArrayLike, base_hz: ArrayLike = 50) -> np.ndarray:
    """The rate of change of frequency just after the loss, (6a)."""
    return _ratio(np.multiply(loss, base_hz), inertia)


def steady_state_hz(
    loss: ArrayLike, droop: ArrayLike, damping: ArrayLike = 2, base_hz: ArrayLike = 50
) -> np.ndarray:
    """The lasting deviation, (6c). `droop` is the generators' alone: HVDC support has ended."""
    return _ratio(np.multiply(loss, base_hz), np.add(droop, damping))


def damping_ratio(
    droop: ArrayLike,
    fraction: ArrayLike,
    inertia: ArrayLike,
    damping: ArrayLike = 2,
    turbine_time_s: ArrayLike = 9,
) -> np.ndarray:
    """ζ of (5): below 1 the frequency oscillates."""
    r, f, m, d, t = _floats(droop, fraction, inertia, damping, turbine_time_s)
    return _ratio(m + t * (d + f), 2 * np.sqrt(m * t * (d + r)))


def time_to_nadir_s(
    droop: ArrayLike,
    fraction: ArrayLike,
    inertia: ArrayLike,
    damping: ArrayLike = 2,
    turbine_time_s: ArrayLike = 9,
) -> np.ndarray:
    """When the deviation peaks; infinite where it only creeps up to its final value."""
    return _peak(*_floats(droop, fraction, inertia, damping, turbine_time_s))[0][()]


def nadir_hz(
    loss: ArrayLike,
    droop: ArrayLike,
    fraction: ArrayLike,
    inertia: ArrayLike,
    damping: ArrayLike = 2,
    turbine_time_s: ArrayLike = 9,
    base_hz: ArrayLike = 50,
) -> np.ndarray:
    """The largest deviation, (6b). Unilateral converters count in `droop` and in `fraction`."""
    r, f, m, d, t = _floats(droop, fraction, inertia, damping, turbine_time_s)
    overshoot = _peak(r, f, m, d, t)[1]
    return _ratio(np.multiply(loss, base_hz), np.where(m == 0, 0, (d + r) / (1 + overshoot)))


def supporting_rocof_slope_hz_per_s2(
    loss: ArrayLike,
    inertia: ArrayLike,
    converter: ArrayLike,
    supporter_inertia: ArrayLike,
    base_hz: ArrayLike = 50,
) -> np.ndarray:
    """(8a), which is how fast the supporting area's RoCoF grows from zero, not a RoCoF.

    The true peak RoCoF has no closed form; `spclib.dynamics` simulates it.
    """
    drawn = np.multiply(np.multiply(loss, converter), base_hz)
    return _ratio(drawn, np.multiply(inertia, supporter_inertia))


def supporting_nadir_hz(
    supported_nadir_hz: ArrayLike,
    converter: ArrayLike,
    droop: ArrayLike,
    fraction: ArrayLike,
    inertia: ArrayLike,
    damping: ArrayLike = 2,
    turbine_time_s: ArrayLike = 9,
    base_hz: ArrayLike = 50,
    supported_base_hz: ArrayLike | None = None,
) -> np.ndarray:
    """The supporting area's nadir, (8b), taking the supported area's nadir as a step.

    `droop` to `base_hz` describe the supporting area. Under the bilateral scheme, add `converter`
    to its `droop` and `fraction`.
    """
    other_hz = base_hz if supported_base_hz is None else supported_base_hz
    drawn = _drawn(converter, np.divide(supported_nadir_hz, other_hz))
    return nadir_hz(drawn, droop, fraction, inertia, damping, turbine_time_s, base_hz)


def bilateral_nadir_hz(
    loss: ArrayLike,
    droop: ArrayLike,
    fraction: ArrayLike,
    inertia: ArrayLike,
    neighbours: Iterable[Neighbour],
    limit_hz: ArrayLike,
    damping: ArrayLike = 2,
    turbine_time_s: ArrayLike = 9,
    base_hz: ArrayLike = 50,
) -> np.ndarray:
    """The nadir with bilateral support, (10): an overestimate as long as it is within `limit_hz`.

    `droop` and `fraction` include every supporting converter. Each neighbour sags as if this area
    stepped to its limit, and the support that this takes back is added to the loss.
    """
    total, limit_pu = np.abs(loss), np.divide(limit_hz, base_hz)
    for b in neighbours:
        sag_pu = nadir_hz(
            np.multiply(b.converter, limit_pu),
            np.add(b.droop, b.converter),
            np.add(b.fraction, b.converter),
            b.inertia,
            b.damping,
            b.turbine_time_s,
            base_hz=1,
        )
        total = total + _drawn(b.converter, sag_pu)
    total = np.where(np.equal(loss, 0), 0, total)
    return nadir_hz(total, droop, fraction, inertia, damping, turbine_time_s, base_hz)


def _peak(
    r: np.ndarray, f: np.ndarray, m: np.ndarray, d: np.ndarray, t: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The time of the first peak of (4)'s step response, and its relative overshoot."""
    with np.errstate(all="ignore"):  # each branch is evaluated where it does not apply too
        decay = (m + t * (d + f)) / (2 * m * t)
        lead = decay - 1 / t
        slow = (r - f) / (m * t)
        # The slope is zero where tan(ωt) = ω / lead, with ω² = slow - lead² of either sign.
        square = slow - lead**2
        omega = np.sqrt(np.abs(square))
        time = np.select(
            [m == 0, (slow <= 0) | ((square <= 0) & (lead <= 0)), square > 0, square == 0],
            [0.0, np.inf, np.arctan2(omega, lead) / omega, 1 / lead],
            np.arcsinh(omega / np.sqrt(slow)) / omega,
        )
        overshoot = t * np.sqrt(slow) * np.exp(-decay * time)
    return time, np.where((m == 0) | np.isinf(time), 0, overshoot)


def _drawn(converter: ArrayLike, deviation_pu: ArrayLike) -> np.ndarray:
    """A converter's response, which is nothing without droop even if the deviation is infinite."""
    return np.multiply(converter, np.where(np.equal(converter, 0), 0, deviation_pu))


def _ratio(top: ArrayLike, bottom: ArrayLike) -> np.ndarray:
    above, below = _floats(top, bottom)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(above == 0, 0, np.abs(above) / below)[()]


def _floats(*values: ArrayLike) -> list[np.ndarray]:
    return [np.asarray(value, dtype=float) for value in values]
