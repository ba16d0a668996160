"""The closed forms against step responses of the transfer functions that they come from."""

import numpy as np
import pytest
from scipy import signal

from spclib import metrics
from spclib.metrics import Neighbour

pytestmark = pytest.mark.filterwarnings("error")


def step_hz(loss, droop, fraction, inertia, damping, turbine_s, until_s):
    """(3) with one turbine time, multiplied out."""
    poles = np.polyadd(
        np.polymul([inertia, damping], [turbine_s, 1]), [fraction * turbine_s, droop]
    )
    time_s, response = signal.step(([turbine_s, 1], poles), T=np.linspace(0, until_s, 2001))
    return time_s, 50 * loss * response


def test_reference_values():
    nadir = metrics.nadir_hz(0.6, [100, 73, 80], [20, 32.75, 12], [60, 48, 200])
    assert nadir == pytest.approx([0.74697, 0.68031, 0.65758], abs=5e-6)
    assert metrics.time_to_nadir_s(100, 20, 60) == pytest.approx(3.394, abs=5e-4)
    assert metrics.damping_ratio(73, 32.75, 48) == pytest.approx(1.002, abs=5e-4)
    assert metrics.rocof_hz_per_s(0.6, 48) == pytest.approx(0.625)
    assert metrics.steady_state_hz(0.6, 73) == pytest.approx(0.4)
    assert metrics.supporting_rocof_slope_hz_per_s2(0.6, 60, 10, 50) == pytest.approx(0.1)


def test_the_nadir_is_the_peak_of_the_step_response_in_every_regime():
    rng, regimes = np.random.default_rng(0), set()
    for _ in range(120):
        droop, inertia = np.exp(rng.uniform(np.log([5, 10]), np.log([300, 900])))
        area = droop, droop * rng.random() ** 2, inertia, rng.uniform(0, 4), rng.uniform(2, 12)
        peak_s = metrics.time_to_nadir_s(*area)
        until_s = 2.7 * peak_s if np.isfinite(peak_s) else 20 * inertia / droop + 200
        time_s, response = step_hz(0.6, *area, until_s)
        assert metrics.nadir_hz(0.6, *area) == pytest.approx(response.max(), abs=1e-4)
        if response.max() > response[-1] + 1e-3:
            assert peak_s == pytest.approx(time_s[response.argmax()], abs=time_s[1])
        regimes.add((bool(metrics.damping_ratio(*area) < 1), bool(np.isfinite(peak_s))))
    assert regimes == {(True, True), (False, True), (False, False)}


@pytest.mark.parametrize("nudge", [0, 1e-15, -1e-15, 1e-9, -1e-9])
def test_critical_damping_and_its_neighbourhood(nudge):
    # With M = T = 1, D = 0, R = 4, F = 3 the response is (1 - (1 - 2t)·exp(-2t)) / 4.
    area = 4 + nudge, 3, 1, 0, 1
    assert metrics.time_to_nadir_s(*area) == pytest.approx(1)
    assert metrics.nadir_hz(1, *area, base_hz=1) == pytest.approx((1 + np.exp(-2)) / 4)


def test_degenerate_areas():
    assert metrics.nadir_hz(0.6, 0, 0, 60) == 15
    assert metrics.nadir_hz(0.6, 98, 98, 60) == pytest.approx(0.3)
    assert metrics.nadir_hz(0, [100, 0, 0], 0, [60, 60, 0], damping=0).tolist() == [0, 0, 0]
    assert metrics.nadir_hz(0.6, 100, 20, 0) == metrics.rocof_hz_per_s(0.6, 0) == np.inf
    assert metrics.nadir_hz(0.6, 0, 0, 60, damping=0) == np.inf
    assert metrics.steady_state_hz(0.6, 0, damping=0) == np.inf
    assert metrics.rocof_hz_per_s(0, 0) == 0
    assert np.isnan(metrics.nadir_hz(0.6, [np.nan, 9, 9], [2, np.nan, 2], [6, 6, np.nan])).all()


def test_arguments_broadcast_and_results_are_magnitudes():
    grid = metrics.nadir_hz(-0.6, [[80], [100]], 20, [50, 60, 70])
    assert grid.shape == (2, 3)
    assert grid[1, 1] == metrics.nadir_hz(0.6, 100, 20, 60)
    assert isinstance(metrics.nadir_hz(0.6, 100, 20, 60), float)


def test_the_supporting_area_loses_the_converter_s_response_to_a_step():
    expected = step_hz(10 * 0.7 / 50, 71, 19, 53, 2, 9, 20)[1].max()
    assert metrics.supporting_nadir_hz(0.7, 10, 71, 19, 53) == pytest.approx(expected, abs=1e-5)
    at_60_hz = metrics.supporting_nadir_hz(0.7, 10, 71, 19, 53, base_hz=60, supported_base_hz=50)
    assert at_60_hz == pytest.approx(1.2 * expected, abs=1e-5)


def test_the_bilateral_nadir_in_two_steps_with_each_area_s_own_damping():
    sag_hz = step_hz(10 * 0.7 / 50, 81, 29, 53, 4, 6, 20)[1].max()
    expected = step_hz(0.6 + 10 * sag_hz / 50, 100, 30, 60, 1, 9, 20)[1].max()
    neighbours = [Neighbour(10, 71, 19, 53, 4, 6), Neighbour(0, 0, 0, 0)]
    nadir = metrics.bilateral_nadir_hz(0.6, 100, 30, 60, neighbours, 0.7, damping=1)
    assert nadir == pytest.approx(expected, abs=1e-5)
