"""What is loaded can be solved."""

import numpy as np
import pandas as pd
import pytest

import spclib
from spclib.sources.danish import OPSD
from spclib.sources.rescale import DANISH_PEAKS_MW


@pytest.mark.parametrize(
    ("start", "end", "hours"), [("2019-03-31", "2019-04-01", 23), ("2019-10-27", "2019-10-28", 25)]
)
def test_days_on_which_the_clock_changes(copy, tmp_path, start, end, hours):
    """One unit at 12 €/MWh serves a flat 100 MW, so the cost counts the hours."""
    for name in ("lines", "links"):
        (copy.path / f"{name}.csv").unlink()
    for name in ("areas", "buses", "units", "profiles"):
        copy.write(name, copy.table(name).head(1))
    copy.set("areas", 2, incident_mw=0)
    copy.set("profiles", 2, load_mw=100, wind_mw=0)
    times = pd.date_range(
        pd.Timestamp(start, tz="UTC") - pd.Timedelta(days=1), periods=72, freq="h"
    )
    values = dict(zip(OPSD["DK1"].columns, DANISH_PEAKS_MW.loc["DK1"], strict=True))
    pd.DataFrame({"utc_timestamp": times, **values}).to_csv(tmp_path / "dk.csv", index=False)
    case = copy.load(profiles=tmp_path / "dk.csv", start=start, end=end)
    run = spclib.solve(case, "no_spc", progress=False)
    assert [window["hours"] for window in run.windows] == [hours]
    assert run.total_cost == pytest.approx(12 * 100 * hours)
    assert spclib.audit(run).empty


def test_the_example_is_secure_without_shedding_and_gains_from_its_links(example):
    case = example.during(example.times[15:19])  # up to the evening peak
    alone, shared = (
        spclib.solve(case, scenario, security="strict", progress=False)
        for scenario in ("no_spc", "bilateral")
    )
    for run in (alone, shared):
        assert spclib.audit(run).empty
        assert spclib.replay(run)["secure"].all()
        np.testing.assert_allclose(run.buses["shed_mw"], 0, atol=1e-6)
    assert shared.total_cost < 0.99 * alone.total_cost
