"""The one simulator: a system just after its incidents in, their peaks or a trace out."""

from importlib import import_module
from types import ModuleType
from typing import NamedTuple

import numpy as np

from spclib.dynamics._linear import linear_peaks
from spclib.dynamics._system import BY_INCIDENT, NEGLIGIBLE_PU, SWINGS, Course, System

INVOLVED = 0.01  # an area takes part in an oscillation from this share of the largest swing
NO_SAMPLES = np.zeros(0)


class Peaks(NamedTuple):
    """The outcome of incidents, as incidents × areas in per-unit."""

    rocof: np.ndarray
    sag: np.ndarray  # the largest deviation; negative for over-frequency, infinite if unsettled
    steady_state: np.ndarray  # once links and all products that do not last have withdrawn
    swinging: np.ndarray  # whether the frequency swings for ever
    course: Course


def simulate(system: System) -> Peaks:
    """Follow each incident until the frequency is at rest.

    Parameters
    ----------
    system : System
        The coupled areas just after each incident.

    Returns
    -------
    Peaks
        A disturbed area has an infinite `sag` if it has no inertia, if its frequency drifts away,
        or if it takes part in an oscillation that does not die out.
    """
    course = follow(system)
    swinging = course.unsettled == SWINGS
    if system.servo_s.any() or system.water_s.any() or system.converter_lag_s:
        # Saturated governors can hide a swing that would grow at any other time.
        disturbed = np.maximum(course.fall, course.rise) > NEGLIGIBLE_PU
        swinging |= disturbed & (growth_per_s(system) >= 0)
    size = np.where(swinging | (course.unsettled > 0), np.inf, np.maximum(course.fall, course.rise))
    rises = np.where(course.rise == course.fall, system.loss < 0, course.rise > course.fall)
    lasting = steady_state(system, course.triggered)
    return Peaks(course.rocof, np.where(rises, -size, size), lasting, swinging, course)


def extremes(system: System) -> tuple[np.ndarray, np.ndarray]:
    """The first three fields of `Peaks` as one array, and `swinging`; exact if it is linear."""
    if (found := linear_peaks(system)) is not None:
        return found, np.zeros(system.loss.shape, bool)
    peaks = simulate(system)
    return np.array(peaks[:3]), peaks.swinging


def steady_state(system: System, triggered: np.ndarray) -> np.ndarray:
    """Incidents × areas: the lasting deviation, with the products that a `Course` has triggered."""
    return _integrator().steady_state(_contiguous(system), triggered)


def follow(
    system: System, since_s: float = 0, until_s: float = np.inf, sample_s: np.ndarray = NO_SAMPLES
) -> Course:
    """Integrate each incident.

    Parameters
    ----------
    system : System
        The coupled areas just after each incident.
    since_s, until_s : float
        The time within which peaks count. By default that lasts until the frequency is at rest.
    sample_s : ndarray
        The times at which to record the state, for a system of one incident.

    Returns
    -------
    Course
    """
    count, areas = system.loss.shape
    kinds, links, offers = len(system.kind_area), len(system.from_area), len(system.trigger)
    widths = [areas] * 7 + [kinds, links, links, offers]
    samples = np.zeros((len(sample_s), 2 * areas + 2 * kinds + links + offers))
    course = Course(*(np.zeros((count, width)) for width in widths), samples)  # type: ignore[call-arg]
    _integrator().integrate(_contiguous(system), float(since_s), float(until_s), sample_s, course)
    return course


def growth_per_s(system: System) -> np.ndarray:
    """Incidents × areas: how fast the least damped small oscillation grows; -1 if there is none."""
    no_limits = ("headroom", "footroom", "headroom_forward", "headroom_back")
    linear = system._replace(
        **{name: np.full_like(getattr(system, name), np.inf) for name in no_limits},
        **{name: 0 * getattr(system, name) for name in ("loss", "bias", "dead_band", "backlash")},
    )
    values, vectors = np.linalg.eig(_integrator().linearised(_contiguous(linear)).mT)
    parts = np.abs(vectors[:, : system.loss.shape[1]])
    involved = parts > INVOLVED * parts.max(axis=1, keepdims=True)
    involved &= np.abs(values.imag[:, None]) > NEGLIGIBLE_PU
    return np.where(involved, values.real[:, None], -1).max(axis=2)


def one_area(
    loss: float,
    droop: float,
    fraction: float,
    inertia: float,
    damping: float,
    turbine_time_s: float,
) -> System:
    """One incident in the paper's model of an area, with the terms of (18)."""
    given = {
        "loss": loss,
        "inertia": inertia,
        "damping": damping,
        "droop": droop,
        "headroom": np.inf,
    }
    by_incident = {name: np.full((1, 1), float(value)) for name, value in given.items()}
    by_incident["footroom"] = by_incident["headroom"]
    unused = ("droop_from", "droop_to", "headroom_forward", "headroom_back", "bias", "fast")
    return System(
        **by_incident,
        **dict.fromkeys(unused, np.zeros((1, 0))),
        **dict.fromkeys(("kind", "kind_area"), np.zeros(1, int)),
        **dict.fromkeys(("servo_s", "water_s", "dead_band", "backlash"), np.zeros(1)),
        **dict.fromkeys(("from_area", "to_area", "first_terminal"), np.zeros(0, int)),
        **dict.fromkeys(("offer_area", "sender"), np.zeros(0, int)),
        **dict.fromkeys(
            ("trigger", "band", "ramp_s", "hold_s", "recovery_s", "start_s"), np.zeros(0)
        ),
        fraction=np.array([fraction / droop if droop else 0.0]),
        turbine_s=np.array([turbine_time_s], float),
        converter_lag_s=0,
    )


def warm_up() -> None:
    """Compile the integrator, or load it. The first call after installing takes some seconds."""
    system = one_area(1, 100, 30, 100, 2, 9)
    simulate(system)
    growth_per_s(system)


def only(system: System, incidents: np.ndarray | list[int]) -> System:
    """A copy of the system with the incidents at these positions."""
    return system._replace(**{name: getattr(system, name)[incidents] for name in BY_INCIDENT})


def _integrator() -> ModuleType:
    """It is loaded on first use, since numba takes a second."""
    return import_module("spclib.dynamics._integrator")


def _contiguous(system: System) -> System:
    """numba would compile anew for each other layout of an array, or a read-only one."""
    arrays = (np.require(values, requirements=["C", "W"]) for values in system[:-1])
    return System(*arrays, float(system.converter_lag_s))  # type: ignore[call-arg,arg-type]
