import os
from pathlib import Path

import pandas as pd
import pytest

import spclib
from spclib.benchmark.hard import first_problem
from spclib.options import Options
from spclib.solver import search
from spclib.sources import names
from spclib.sources.download import Unavailable
from spclib.sources.load import BUILT_IN
from spclib.uc.window import State

DAYS = {"start": "2020-07-06", "end": "2020-07-08"}


@pytest.fixture(scope="module")
def cases():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPCLIB_OFFLINE", "1")
        try:
            return [spclib.load_case(name, **DAYS) for name in names.RTS_GMLC]
        except Unavailable:
            pytest.skip("RTS-GMLC is neither in SPCLIB_DATA_DIR nor in the cache")


def test_it_agrees_with_the_conversion_that_pglib_uc_made_of_the_same_days(cases):
    file = Path(os.environ.get("SPCLIB_DATA_DIR", ""), "pglib_uc/2020-07-06.json")
    if not file.is_file():
        pytest.skip("SPCLIB_DATA_DIR has no pglib_uc/2020-07-06.json")
    ours, theirs = cases[0], spclib.load_case(file)
    thermal = theirs.fleet.query("technology == 'thermal'").index
    columns = ["p_min_mw", "p_max_mw", "start_cost", "min_up_h", "min_down_h", "must_run"]
    pd.testing.assert_frame_equal(
        *(c.fleet.loc[thermal, columns] for c in (ours, theirs)), atol=0.01
    )
    pd.testing.assert_frame_equal(ours.start_costs, theirs.start_costs, atol=0.01)
    # The pinned files give the nuclear unit's last 4 MW no heat rate, where pglib-uc has one.
    curves = (case.cost_curves.query("unit != '121_NUCLEAR_1'") for case in (ours, theirs))
    pd.testing.assert_frame_equal(*curves, rtol=1e-3)
    low_mw, high_mw = theirs.bounds_mw("unit")
    for found, expected in [
        (ours.profile("load_mw"), theirs.profile("load_mw")),
        (ours.hourly("requirements"), theirs.hourly("requirements")),
        (ours.profile("wind_mw"), high_mw.filter(like="WIND")),
        (ours.profile("solar_mw"), high_mw.filter(like="_PV")),
        (ours.profile("fixed_mw"), low_mw.filter(like="RTPV")),
        (ours.bounds_mw("unit")[0], low_mw.filter(like="HYDRO")),
    ]:
        pd.testing.assert_series_equal(found.sum(axis=1), expected.sum(axis=1), atol=0.01)


def test_the_split_turns_the_five_ties_into_links_and_keeps_the_rest(cases):
    whole, split, plain = cases
    assert (len(whole.areas), len(whole.lines), len(whole.links)) == (1, 120, 1)
    ties = whole.lines.drop(split.lines.index)["rating_mw"]
    assert split.links["rating_mw"].to_dict() == ties.to_dict() | {"DC1": 100}
    assert split.areas["incident_mw"].tolist() == [400, 355, 355]
    pd.testing.assert_frame_equal(whole.units, split.units)
    assert whole.storage[["power_mw", "energy_mwh"]].to_numpy().tolist() == [[50, 150]]
    assert whole.fleet.query("technology == 'Hydro'")["inertia_pu"].sum() == 2 * 3.5 * 1000 / 100
    assert (whole.units["p_max_mw"] == 0).sum() == 3
    assert not plain.has_frequency_data and plain.areas["incident_mw"].item() == 0


@pytest.mark.usefixtures("cases")
def test_a_day_without_a_secure_schedule_is_proven_so():
    """HiGHS stalls on this relaxation if it presolves it. The limit only ends such a stall."""
    case = spclib.load_case("rts_gmlc_three_area", start="2020-04-05", end="2020-04-06")
    case = spclib.vary(case, converter_gain=0.2)
    problem = first_problem(case, "no_spc", State.initial(case), planes="tight")
    assert search.optimise(problem, "highs", Options(time_limit_s=120)).status == "infeasible"


def test_another_year_is_refused_before_anything_is_downloaded():
    with pytest.raises(spclib.InputError, match="has the year 2020"):
        spclib.load_case("rts_gmlc", start="2019-07-01", end="2019-07-02")


def test_the_light_list_has_the_papers_cases():
    assert tuple(BUILT_IN) == names.PAPER
