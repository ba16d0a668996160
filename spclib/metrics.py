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
    """An area across bilateral links, as `bilateral_nadir_hz` takes it.

    Its own terms are given without those links.

    Attributes
    ----------
    converter : float or array
        The droop of the links to it, in per-unit.
    droop : float or array
        Its total droop R̂, in per-unit.
    fraction : float or array
        The part F̂ of that droop that acts at once, in per-unit.
    inertia : float or array
        Its inertia M̂, in per-unit.
    damping : float or array
        Its load's damping, in per-unit; by default 2.
    turbine_time_s : float or array
        Its turbines' time constant, in seconds; by default 9.

    Examples
    --------
    >>> spclib.metrics.Neighbour(converter=20, droop=150, fraction=50, inertia=200).damping
    2
    """

    converter: ArrayLike
    droop: ArrayLike
    fraction: ArrayLike
    inertia: ArrayLike
    damping: ArrayLike = 2
    turbine_time_s: ArrayLike = 9


def rocof_hz_per_s(loss: ArrayLike, inertia: ArrayLike, base_hz: ArrayLike = 50) -> np.ndarray:
    """Give the rate of change of frequency just after a loss, by the paper's (6a).

    Parameters
    ----------
    loss : float or array
        The power that is lost, in per-unit.
    inertia : float or array
        The inertia M̂ in per-unit: twice the kinetic energy in MWs, over the base in MVA.
    base_hz : float or array, default 50
        The nominal frequency, in Hz.

    Returns
    -------
    float or array
        Its magnitude in Hz/s. No loss gives 0, and no inertia gives infinity.

    Examples
    --------
    >>> spclib.metrics.rocof_hz_per_s(loss=1, inertia=[200, 80]).tolist()
    [0.25, 0.625]
    """
    return _ratio(np.multiply(loss, base_hz), inertia)


def steady_state_hz(
    loss: ArrayLike, droop: ArrayLike, damping: ArrayLike = 2, base_hz: ArrayLike = 50
) -> np.ndarray:
    """Give the deviation at which the frequency settles after a loss, by the paper's (6c).

    Parameters
    ----------
    loss : float or array
        The power that is lost, in per-unit.
    droop : float or array
        The total droop in per-unit, of the generators alone: HVDC support has ended.
    damping : float or array, default 2
        The load's damping, in per-unit.
    base_hz : float or array, default 50
        The nominal frequency, in Hz.

    Returns
    -------
    float or array
        Its magnitude in Hz.

    Examples
    --------
    >>> print(spclib.metrics.steady_state_hz(loss=1, droop=150).round(3))
    0.329
    """
    return _ratio(np.multiply(loss, base_hz), np.add(droop, damping))


def damping_ratio(
    droop: ArrayLike,
    fraction: ArrayLike,
    inertia: ArrayLike,
    damping: ArrayLike = 2,
    turbine_time_s: ArrayLike = 9,
) -> np.ndarray:
    """Give the damping ratio ζ of the paper's (5). Below 1 the frequency oscillates.

    Parameters
    ----------
    droop : float or array
        The total droop R̂ in per-unit: the lasting response to a deviation of 1 per-unit.
    fraction : float or array
        The part F̂ of that droop that acts at once, in per-unit.
    inertia : float or array
        The inertia M̂ in per-unit: twice the kinetic energy in MWs, over the base in MVA.
    damping : float or array, default 2
        The load's damping, in per-unit.
    turbine_time_s : float or array, default 9
        The turbines' time constant, in seconds.

    Returns
    -------
    float or array
        The ratio, which has no unit.

    Examples
    --------
    >>> spclib.metrics.damping_ratio(droop=150, fraction=50, inertia=[200, 80]).round(2).tolist()
    [0.64, 0.83]
    """
    r, f, m, d, t = _floats(droop, fraction, inertia, damping, turbine_time_s)
    return _ratio(m + t * (d + f), 2 * np.sqrt(m * t * (d + r)))


def time_to_nadir_s(
    droop: ArrayLike,
    fraction: ArrayLike,
    inertia: ArrayLike,
    damping: ArrayLike = 2,
    turbine_time_s: ArrayLike = 9,
) -> np.ndarray:
    """Give the time from a loss until the frequency is at its lowest.

    Parameters
    ----------
    droop : float or array
        The total droop R̂ in per-unit: the lasting response to a deviation of 1 per-unit.
    fraction : float or array
        The part F̂ of that droop that acts at once, in per-unit.
    inertia : float or array
        The inertia M̂ in per-unit: twice the kinetic energy in MWs, over the base in MVA.
    damping : float or array, default 2
        The load's damping, in per-unit.
    turbine_time_s : float or array, default 9
        The turbines' time constant, in seconds.

    Returns
    -------
    float or array
        The time in seconds. It is infinite where the deviation only creeps up to its final value.

    Examples
    --------
    >>> print(spclib.metrics.time_to_nadir_s(droop=150, fraction=50, inertia=80).round(1))
    3.0
    """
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
    """Give the largest deviation of the frequency after a loss, by the paper's (6b).

    Unilateral converters count in `droop` and in `fraction`.

    Parameters
    ----------
    loss : float or array
        The power that is lost, in per-unit.
    droop : float or array
        The total droop R̂ in per-unit: the lasting response to a deviation of 1 per-unit.
    fraction : float or array
        The part F̂ of that droop that acts at once, in per-unit.
    inertia : float or array
        The inertia M̂ in per-unit: twice the kinetic energy in MWs, over the base in MVA.
    damping : float or array, default 2
        The load's damping, in per-unit.
    turbine_time_s : float or array, default 9
        The turbines' time constant, in seconds.
    base_hz : float or array, default 50
        The nominal frequency, in Hz.

    Returns
    -------
    float or array
        Its magnitude in Hz. No loss gives 0, and a loss that nothing opposes gives infinity.

    Examples
    --------
    >>> spclib.metrics.nadir_hz(1, droop=150, fraction=50, inertia=[200, 80]).round(2).tolist()
    [0.58, 0.69]
    """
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
    """Give how fast a supporting area's RoCoF grows from zero, by the paper's (8a).

    This is not a RoCoF. The true peak RoCoF has no closed form; `coupled` simulates it.

    Parameters
    ----------
    loss : float or array
        The power that the supported area loses, in per-unit.
    inertia : float or array
        The supported area's inertia M̂, in per-unit.
    converter : float or array
        The droop of the links between the two areas, in per-unit.
    supporter_inertia : float or array
        The supporting area's inertia M̂, in per-unit.
    base_hz : float or array, default 50
        The nominal frequency, in Hz.

    Returns
    -------
    float or array
        The slope's magnitude in Hz/s².

    Examples
    --------
    >>> from spclib.metrics import supporting_rocof_slope_hz_per_s2
    >>> print(supporting_rocof_slope_hz_per_s2(1, inertia=80, converter=20, supporter_inertia=200))
    0.0625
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
    """Give the nadir of an area that supports another, by the paper's (8b).

    It takes the supported area's nadir as a step. `droop` to `base_hz` describe the supporting
    area. Under the bilateral scheme, add `converter` to its `droop` and `fraction`.

    Parameters
    ----------
    supported_nadir_hz : float or array
        The nadir of the area that has the loss, in Hz.
    converter : float or array
        The droop of the links between the two areas, in per-unit.
    droop : float or array
        The total droop R̂ in per-unit: the lasting response to a deviation of 1 per-unit.
    fraction : float or array
        The part F̂ of that droop that acts at once, in per-unit.
    inertia : float or array
        The inertia M̂ in per-unit: twice the kinetic energy in MWs, over the base in MVA.
    damping : float or array, default 2
        The load's damping, in per-unit.
    turbine_time_s : float or array, default 9
        The turbines' time constant, in seconds.
    base_hz : float or array, default 50
        The nominal frequency, in Hz.
    supported_base_hz : float or array, optional
        The supported area's nominal frequency in Hz, if it is not `base_hz`.

    Returns
    -------
    float or array
        The magnitude of the supporting area's largest deviation, in Hz.

    Examples
    --------
    >>> from spclib.metrics import supporting_nadir_hz
    >>> print(supporting_nadir_hz(0.7, converter=20, droop=150, fraction=50, inertia=200).round(2))
    0.16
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
    """Give the nadir of an area with bilateral support, by the paper's (10).

    Each neighbour sags as if this area stepped to its limit, and the support that this takes back
    is added to the loss. `droop` and `fraction` include every supporting converter.

    Parameters
    ----------
    loss : float or array
        The power that is lost, in per-unit.
    droop : float or array
        The total droop R̂ in per-unit: the lasting response to a deviation of 1 per-unit.
    fraction : float or array
        The part F̂ of that droop that acts at once, in per-unit.
    inertia : float or array
        The inertia M̂ in per-unit: twice the kinetic energy in MWs, over the base in MVA.
    neighbours : list of Neighbour
        The areas across its bilateral links.
    limit_hz : float or array
        The area's nadir limit, in Hz.
    damping : float or array, default 2
        The load's damping, in per-unit.
    turbine_time_s : float or array, default 9
        The turbines' time constant, in seconds.
    base_hz : float or array, default 50
        The nominal frequency, in Hz.

    Returns
    -------
    float or array
        Its magnitude in Hz, which is an overestimate as long as it is within `limit_hz`.

    Examples
    --------
    A link with a droop of 20 helps an area whose nadir would be 0.69 Hz alone.

    >>> from spclib.metrics import Neighbour, bilateral_nadir_hz
    >>> other = Neighbour(converter=20, droop=150, fraction=50, inertia=200)
    >>> print(bilateral_nadir_hz(1, 150 + 20, 50 + 20, 80, [other], limit_hz=0.7).round(2))
    0.58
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
        root, angle = np.sqrt(slow), np.zeros(np.shape(square))
        np.arctan2(omega, lead, out=angle, where=square > 0)
        np.arcsinh(omega / root, out=angle, where=~(square >= 0))
        time = np.where(square == 0, 1 / lead, angle / omega)
        time = np.where((slow <= 0) | ((square <= 0) & (lead <= 0)), np.inf, time)
        time = np.where(m == 0, 0.0, time)
        overshoot = t * root * np.exp(-decay * time)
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
