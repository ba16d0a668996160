"""The planes, judged by the true nadir on commitments that the fit has not seen."""

import cvxpy as cp
import numpy as np
import pytest
from grids import case

import spclib
from spclib import metrics
from spclib.planes.fit import _least_squares, fit_planes
from spclib.planes.quality import assess
from spclib.planes.region import Region, uniform_schemes


@pytest.fixture(scope="module")
def three_area():
    return spclib.load_case("three_area", data="synthetic")


def quality(grid, area, scenario, kind):
    schemes = uniform_schemes(grid, scenario)
    return assess(
        fit_planes(grid, area, schemes, kind), Region(grid, area, schemes), 20_000, seed=7
    )


@pytest.mark.parametrize("scenario", ["no_spc", "unilateral", "bilateral"])
def test_planes_admit_nothing_unsafe_and_tight_ones_lose_less(three_area, scenario):
    """Area 2 has two neighbours, and the samples have any of its links active."""
    safe, tight = (quality(three_area, "2", scenario, kind) for kind in ("safe", "tight"))
    assert safe["unsafe_admitted"] == tight["unsafe_admitted"] == 0
    assert tight["safe_lost_share"] < min(0.02, safe["safe_lost_share"])


def test_the_quick_test_of_safety_agrees_with_the_nadir(three_area):
    region = Region(three_area, "1", uniform_schemes(three_area, "no_spc"))
    rng = np.random.default_rng(0)
    loss, droop, share, inertia = 10 ** rng.uniform([-1, 0, -2, 0], [1, 3, 0, 3], (20_000, 4)).T
    constants = region.limits[["damping_pu", "turbine_time_s", "base_hz"]]
    nadir_hz = metrics.nadir_hz(loss, droop, share * droop, inertia, *constants)
    safe = nadir_hz <= region.limits["max_nadir_hz"]
    assert 0.2 < safe.mean() < 0.8
    assert (region._is_safe(loss, droop, inertia, share * droop) == safe).all()


def test_the_printed_sign_admits_unsafe_points(three_area):
    assert quality(three_area, "2", "no_spc", "printed")["unsafe_admitted"] > 0


@pytest.mark.parametrize("seed", range(4))
def test_no_commitment_of_a_small_fleet_is_admitted_and_unsafe(seed):
    """Every set of responders, alone online, by formulas that the region does not supply."""
    rng = np.random.default_rng(seed)
    units = {
        f"u{n}": {
            "p_max_mw": rng.uniform(200, 700),
            "inertia_s": rng.uniform(3, 9),
            "droop": rng.uniform(0.01, 0.06),
            "turbine_fraction": rng.uniform(0.08, 0.35),
        }
        for n in range(12)
    }
    grid = case({"A": 0}, units, areas={"A": {"incident_mw": 350.0}})
    chosen = np.arange(1, 2**12)[:, None] >> np.arange(12) & 1
    terms = grid.fleet[["droop_pu", "fraction_pu", "inertia_pu"]]
    points = (chosen @ terms).set_axis(["droop", "fraction", "inertia"], axis=1)
    points = points.query("17.5 / inertia <= 0.625 and 17.5 / (droop + 2) <= 0.4")
    nadir_hz = metrics.nadir_hz(0.35, *points.to_numpy().T)
    assert nadir_hz.max() > 0.7
    for kind in ("safe", "tight"):
        assert 0.66 < nadir_hz[fit_planes(grid, "A", {}, kind).admits(points)].max() <= 0.7


def test_the_published_planes_are_only_for_the_authors_case(three_area):
    with pytest.raises(spclib.InputError, match="only for the authors' two_area case"):
        spclib.solve(three_area, planes="published", days=1)


@pytest.mark.parametrize("side", [1, -1])
def test_the_fit_is_that_of_28_as_cvxpy_states_it(side):
    rng = np.random.default_rng(0)
    terms = np.c_[rng.uniform(20, 200, (2000, 2)), np.ones(2000)]
    target, on_limit = 4000 / np.sqrt(terms[:, 0] * terms[:, 1]), rng.random(2000) < 0.8
    plane = cp.Variable(3)
    misfit = cp.sum_squares((terms @ plane - target)[on_limit])
    cp.Problem(cp.Minimize(misfit), [side * (terms @ plane - target) >= 0, plane[:2] <= 0]).solve(
        cp.CLARABEL
    )
    assert _least_squares(terms, target, on_limit, side=side) == pytest.approx(
        plane.value, rel=1e-4
    )
