"""The peaks of a linear system from its eigenvalues, against those that are integrated."""

import numpy as np
import pytest
from grids import random_schedule

from spclib.dynamics._linear import linear_peaks
from spclib.dynamics._simulator import extremes, one_area, simulate
from spclib.dynamics.incidents import EFFECTS, OperatingPoints


@pytest.mark.parametrize("seed", range(6))
def test_they_are_those_of_the_integrator(seed):
    points = OperatingPoints.of(random_schedule(seed, hours=4))
    system = points.system(points.contingencies(), ["lost_unit"])
    found, expected = linear_peaks(system), np.array(simulate(system)[:3])
    assert found == pytest.approx(expected, rel=1e-4, abs=1e-8)
    assert linear_peaks(points.system(points.contingencies(), EFFECTS)) is None


@pytest.mark.parametrize(
    ("droop", "fraction", "inertia", "damping"),
    [(0, 0, 80, 0), (150, 50, 0, 2), (9, 9, 81, 0)],
    ids=["nothing responds", "no inertia", "a double pole"],
)
def test_what_has_no_clean_modes_is_left_to_the_integrator(droop, fraction, inertia, damping):
    system = one_area(1, droop, fraction, inertia, damping, 9)
    assert extremes(system)[0] == pytest.approx(np.array(simulate(system)[:3]), rel=1e-4)
