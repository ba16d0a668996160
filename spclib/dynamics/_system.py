"""What the simulator takes and gives, which can be handled without loading its compiler."""

from typing import NamedTuple

import numpy as np

TOLERANCE = 1e-6  # the error of a step, as a share of the largest value that a state has had
NEGLIGIBLE_PU = 1e-9
DRIFTS, SWINGS = 1, 2


class System(NamedTuple):
    """The coupled areas just after each of several incidents."""

    # incidents × areas
    loss: np.ndarray
    inertia: np.ndarray
    damping: np.ndarray
    # incidents × machines
    droop: np.ndarray
    headroom: np.ndarray
    footroom: np.ndarray
    # incidents × links. Extra flow counts from → to, and an end has droop if it is supported.
    droop_from: np.ndarray
    droop_to: np.ndarray
    headroom_forward: np.ndarray
    headroom_back: np.ndarray
    bias: np.ndarray  # by how much a terminal is asked for more than it could take up
    # incidents × offers of fast reserve
    fast: np.ndarray
    # The rest is the same for all incidents: by machine,
    kind: np.ndarray
    # by kind, where a time of 0 leaves its lag out,
    kind_area: np.ndarray
    fraction: np.ndarray
    turbine_s: np.ndarray
    servo_s: np.ndarray
    water_s: np.ndarray
    dead_band: np.ndarray
    backlash: np.ndarray
    # by link,
    from_area: np.ndarray
    to_area: np.ndarray
    # by DC network, and one more: where its terminals begin among the links, which point ashore,
    first_terminal: np.ndarray
    # and by offer. The sender is the area that a link takes it from, or -1. With a band of 0 it
    # latches, and with an infinite hold it lasts.
    offer_area: np.ndarray
    sender: np.ndarray
    trigger: np.ndarray
    band: np.ndarray
    ramp_s: np.ndarray
    hold_s: np.ndarray
    recovery_s: np.ndarray  # 0 if it takes no energy back
    start_s: np.ndarray  # infinite, unless it starts by the clock and not by the frequency
    converter_lag_s: float


BY_INCIDENT = System._fields[: System._fields.index("kind")]


class Course(NamedTuple):
    """What `integrate` finds. It fills these arrays, which start as zeros."""

    # incidents × areas
    rocof: np.ndarray
    rocof_s: np.ndarray
    fall: np.ndarray  # the largest sag
    rise: np.ndarray  # the largest over-frequency
    nadir_s: np.ndarray  # when the larger of those two is reached
    final: np.ndarray
    unsettled: np.ndarray  # 0, or else whether the frequency DRIFTS away or SWINGS for ever
    # incidents × kinds, links and offers: the most that each was asked for
    signal: np.ndarray
    order_forward: np.ndarray
    order_back: np.ndarray
    triggered: np.ndarray
    # samples × (each area's sag and its slope, each kind's signal and power, links, offers)
    samples: np.ndarray
