"""Single traces against the closed form and the unit-by-unit equations."""

import grids
import numpy as np
import pytest
import reference_ode

from spclib import metrics
from spclib.dynamics.trace import step_response, trace
from spclib.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")


def test_the_closed_form_nadir_agrees_with_simulation():
    rng = np.random.default_rng(1)
    for _ in range(25):
        droop = rng.uniform(40, 200)
        area = droop, droop * rng.uniform(0.05, 0.9), rng.uniform(30, 200), rng.uniform(0, 4)
        assert -step_response(0.6, *area).min() == pytest.approx(
            metrics.nadir_hz(0.6, *area), abs=1e-4
        )


@pytest.mark.parametrize("lag_s", [0, 0.3])
@pytest.mark.parametrize("incident", [{"area": "B"}, {"unit": "A1"}, {"link": "AC"}])
def test_a_trace_matches_the_unit_by_unit_equations(incident, lag_s):
    schedule = grids.random_schedule(2, supports=((1, 1),))
    result = trace(schedule, 0, **incident, converter_lag_s=lag_s)
    hz, slope = reference_ode.simulate(
        schedule, result.frequency_hz.index, **incident, lag_s=lag_s, real="area" not in incident
    )
    np.testing.assert_allclose(result.frequency_hz.T, hz, atol=1e-5)
    np.testing.assert_allclose(result.rocof_hz_per_s.T, slope, atol=2e-3)
    np.testing.assert_allclose(result.peaks["nadir_hz"], abs(hz).max(1), atol=1e-5)


@pytest.fixture
def pair():
    units = {
        "B1": {"bus": "B", "droop": 0.01},
        "A1": {"droop": 0.02, "output_mw": 100},
        "A2": {"droop": 1 / 38},
        "off": {"on": 0, "responds": 0},
    }
    return grids.schedule({"A": {}, "B": {}}, units, {"dc": {"supports_to": 1}}, hours=2)


def test_units_and_links_end_at_their_droop_shares(pair):
    result = trace(pair, "2020-01-01 02:00+01:00", area="A", duration_s=300)
    assert result.links_mw.iloc[-1].to_dict() == pytest.approx({"dc": 50})
    assert result.units_mw.iloc[-1].to_dict() == pytest.approx(
        {"B1": 50 * 100 / 102, "A1": 250, "A2": 190}
    )
    assert result.frequency_hz["A"].iloc[-1] == pytest.approx(-0.25)


def test_the_supporting_area_starts_with_zero_slope_that_grows_by_8a(pair):
    rocof = trace(pair, 0, area="A", duration_s=0.1).rocof_hz_per_s["B"]
    assert rocof.iloc[0] == 0
    expected = metrics.supporting_rocof_slope_hz_per_s2(0.5, 20, 10, 10)
    assert -rocof.iloc[1] / rocof.index[1] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("time", "arguments", "message"),
    [
        (0, {}, "exactly one"),
        (0, {"area": "A", "unit": "A1"}, "exactly one"),
        (0, {"link": "ac"}, "no link 'ac'"),
        (0, {"unit": "off"}, "'off' is off"),
        (2, {"area": "A"}, "no hour 2"),
        (-1, {"area": "A"}, "no hour -1"),
        ("noon", {"area": "A"}, "no hour 'noon'"),
        (0, {"area": "A", "effects": ["inertia"]}, "effects must"),
        (0, {"area": "A", "converter_lag_s": -1}, "converter_lag_s"),
        (0, {"area": "A", "duration_s": 0}, "duration_s"),
    ],
)
def test_bad_arguments(pair, time, arguments, message):
    with pytest.raises(InputError, match=message):
        trace(pair, time, **arguments)


def test_an_area_left_without_inertia_has_no_trace():
    with pytest.raises(InputError, match="'A' is left without inertia"):
        trace(grids.schedule({"A": {}}, {"G": {"output_mw": 5}}), 0, unit="G")
