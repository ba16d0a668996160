"""Our plain unit commitment against PyPSA's, and the benchmark's derived cases."""

import pandas as pd
import pytest

import spclib
from spclib.benchmark import cases, runner


@pytest.fixture(scope="module")
def case():
    return spclib.load_case("two_area", data="synthetic")


def test_without_reserves_and_limits_pypsa_finds_the_same_cost(case):
    """The second day starts from the first one's state, with its ramps and times still running."""
    pytest.importorskip("pypsa", reason="PyPSA is optional: see requirements-benchmark.txt")
    from spclib.benchmark.reference import solve_plain

    run = spclib.solve(cases.plain(case), "no_lim", 2, progress=False, solver="highs")
    assert not run.units["reserve_mw"].any()
    for day, ours in zip(cases.single_days(run), run.windows, strict=True):
        cost, gap = solve_plain(day, 1e-3, 1)
        assert ours["bound"] <= cost * (1 + 1e-9)
        assert cost * (1 - gap) <= ours["cost"] * (1 + 1e-9)
        assert cost == pytest.approx(ours["cost"], rel=1e-3)


def test_derived_cases_are_valid_and_ten_times_the_size(case):
    long, large = spclib.vary(cases.repeated(case, 10)), spclib.vary(cases.enlarged(case, 10))
    assert long.blocks(24).max() + 1 == 150
    assert len(large.units) == 10 * len(case.units)
    for other in (long, large):
        assert other.profiles["load_mw"].sum() == pytest.approx(10 * case.profiles["load_mw"].sum())


def test_the_summary_takes_the_median_over_days_and_scenarios():
    rows = pd.DataFrame({"seconds": [1.0, 9.0, 2.0], "peak_mb": [200, 300, 250]})
    found = runner.summary(rows.assign(trial="default", season="summer", origin="authors")).iloc[0]
    assert found[["median_s", "longest_s", "total_s", "peak_mb"]].tolist() == [2, 9, 12, 300]
