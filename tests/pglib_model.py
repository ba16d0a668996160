"""Small invented pglib-uc instances, and their optimum."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from spclib.benchmark._pglib import own_model

HOURS = 10


def instance(seed):
    rng = np.random.default_rng(seed)

    def draw(low, high, size=None):
        return np.asarray(rng.integers(low, high + 1, size)).tolist()

    thermal = {}
    for number in range(5):
        low, span, down, on = draw(15, 35), draw(40, 70), draw(1, 2), int(number < 3)
        mw = np.linspace(low, low + span, 4)
        cost = draw(300, 900) + np.cumsum([0, *np.diff(mw) * np.sort(draw(10, 60, 3))])
        starts = zip([down, down + 1, down + 3], np.cumsum(draw(30, 200, 3)).tolist(), strict=True)
        thermal[f"g{number}"] = {
            "name": f"g{number}",
            "must_run": int(number == 0),
            "power_output_minimum": low,
            "power_output_maximum": low + span,
            "ramp_up_limit": draw(20, 45),
            "ramp_down_limit": draw(20, 45),
            "ramp_startup_limit": low + draw(0, 50),
            "ramp_shutdown_limit": low + draw(0, 50),
            "time_up_minimum": draw(1, 3),
            "time_down_minimum": down,
            "power_output_t0": on * (low + draw(0, 20)),
            "unit_on_t0": on,
            "time_up_t0": on * draw(1, 2),
            "time_down_t0": (1 - on) * draw(1, 2),
            "startup": [{"lag": lag, "cost": cost} for lag, cost in starts],
            "piecewise_production": [{"mw": x, "cost": y} for x, y in zip(mw, cost, strict=True)],
        }
    wind = {"power_output_minimum": draw(0, 5, HOURS), "power_output_maximum": draw(5, 40, HOURS)}
    return {
        "time_periods": HOURS,
        "demand": [150, 190, 240, 180, 120, 100, 150, 220, 260, 190],
        "reserves": draw(10, 30, HOURS),
        "thermal_generators": thermal,
        "renewable_generators": {"wind": wind},
    }


def optimum(data):
    """By the library's own model and SciPy, which share nothing with the rows of `spclib.uc`."""
    own = own_model(data)
    result = milp(
        own.cost,
        constraints=LinearConstraint(own.matrix, own.row_lower, own.row_upper),
        integrality=own.integer,
        bounds=Bounds(own.lower, own.upper),
        options={"mip_rel_gap": 0},
    )
    assert result.success, result.message
    return result.fun
