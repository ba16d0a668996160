"""What a case may and may not say about a DC hub."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from fleets import FAST, STORE
from hubs import hub_case

import spclib
from spclib.case._hubs import stated_incidents_mw
from spclib.case.build import from_frames
from spclib.case.folder import save_case
from spclib.errors import InputError

CASE = hub_case(0, wind_mw=50.0)
UNIT = CASE.units.iloc[0].to_dict() | {"unit": "offshore", "bus": "H"}
SECOND = {"areas": [{"area": "G", "kind": "dc"}], "buses": [{"bus": "G", "area": "G"}]}


def built(**added):
    frames = {n: getattr(CASE, n).reset_index() for n in ("areas", "buses", "units", "links")}
    for name, rows in added.items():
        frames[name] = pd.concat([frames.get(name), pd.DataFrame(rows)])
    return from_frames(frames | {"profiles": CASE.profiles}, name="test", base_mva=1000)


def link(**cells):
    return [CASE.links.iloc[0].to_dict() | {"link": "new"} | cells]


@pytest.mark.parametrize(
    ("added", "message"),
    [
        (SECOND, r"areas, row 6 \(area 'G'\), column area: the hub has no terminal"),
        (
            {"lines": [{"line": "x", "from_bus": "A", "to_bus": "H", "rating_mw": 9}]},
            r"line 'x'.*a DC hub takes no AC line; list its terminal under links",
        ),
        ({"units": [UNIT]}, r"unit 'offshore'\), column inertia_s: .*synchronous.* DC hub 'H'"),
        ({"units": [UNIT | {"inertia_s": 0}]}, "offers reserve, but stands on the DC hub"),
        ({"storage": [STORE | {"storage": "s", "bus": "H", "inertia_s": 4}]}, "on the DC hub"),
        (SECOND | {"links": link(from_bus="G", to_bus="H")}, "cannot join the hubs 'G' and 'H'"),
        (SECOND | {"areas": [{"area": "G", "kind": "hub"}]}, "must be ac or dc"),
        (
            SECOND | {"areas": [{"area": "G", "kind": "DC", "external_inertia_gws": 5}]},
            "column external_inertia_gws: .*does not apply to a hub",
        ),
        (
            {"fast_reserve": [FAST | {"bus": "H"}]},
            "no frequency to follow; to offer the hub's wind",
        ),
        ({"fast_reserve": [FAST | {"link": "A"}]}, "only the hub's wind can be offered"),
    ],
)
def test_a_fault_is_named_with_its_place(added, message):
    with pytest.raises(InputError, match=message):
        built(**added)


def test_frequency_columns_of_a_hub_are_ignored_with_a_warning():
    row = CASE.areas.iloc[0].to_dict() | {"area": "G", "kind": "dc", "lost_load_cost": np.nan}
    with pytest.warns(UserWarning, match="hub 'G' has no frequency"):
        case = built(areas=[row], buses=SECOND["buses"], links=link(from_bus="G"))
    assert np.isnan(case.areas.at["G", "base_hz"]) and case.areas.at["G", "lost_load_cost"] == 2000


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
def test_a_hub_is_saved_in_format_3(tmp_path, name):
    save_case(CASE, tmp_path / name)
    pd.testing.assert_frame_equal(spclib.load_case(tmp_path / name).areas, CASE.areas)
    assert CASE.format_version == 3 and list(CASE.hubs) == ["H"]


def test_limits_are_varied_ashore_only():
    varied = spclib.vary(CASE, incident_mw=70, max_nadir_hz=0.9, min_inertia_gws=1, wind_scale=2)
    assert varied.areas.loc["H", ["incident_mw", "max_nadir_hz"]].isna().all()
    assert stated_incidents_mw(varied).tolist() == [70, 70, 70, 100]


def test_planes_serve_only_a_hub_that_is_a_link():
    assert not hub_case(0, "AB").is_simulated
    two = hub_case(0, "AB")
    unlike = replace(two, links=two.links.assign(poles=[1, 2]))
    for case in (hub_case(0), hub_case(0, "AB", 10.0), unlike):
        with pytest.raises(InputError, match=r"do not cover areas.csv \(kind\)"):
            spclib.solve(case, method="planes")
