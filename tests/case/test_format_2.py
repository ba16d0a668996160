"""The example case with every addition of format 2."""

import warnings
from dataclasses import replace
from pathlib import Path

import grids
import numpy as np
import openpyxl
import pandas as pd
import pytest
import yaml

from spclib.case.build import from_frames, with_profiles
from spclib.case.excel import save_workbook
from spclib.case.folder import read_case, save_case
from spclib.case.schema import ADDED, FORMATS, FREQUENCY, GOVERNOR, HOURLY, NEW_TABLES
from spclib.case.stored import stored
from spclib.case.validate import check_case, check_limits
from spclib.errors import InputError
from spclib.sources.load import load_case
from spclib.tables.faults import InputWarning

pytestmark = pytest.mark.filterwarnings("error::spclib.tables.faults.InputWarning")

# Midnight is hour 0 of the case.
TABLES = {
    "cost_curves": """unit,output_mw,cost_per_h
Vest 1,145,7000
Vest 1,35,1500
Vest 1,90,4000
""",
    "start_costs": "unit,off_h,start_cost\nNord 1,48,9000\nNord 1,12,7000\n",
    "storage": """storage,bus,power_mw,energy_mwh,charge_efficiency,discharge_efficiency,\
initial_mwh,offers_reserve,droop
Battery,Holm,20,40,0.95,0.9,10,yes,0.01
Lake,Fjord,50,9000,1,1,,,
""",
    "availability": """time,kind,name,min_mw,max_mw
2024-04-16 01:00,unit,Fjord 1,,0
2024-04-16 02:00,Unit,Fjord 1,60,178
2024-04-16 03:00,unit,Fjord 1,,39
2024-04-16 01:00,unit,Holm 5,,0
2024-04-16 01:00,link,Syd-Holm,0,0
2024-04-16 02:00,link,Syd-Holm,,0
2024-04-17 01:00,line,Nord-Syd,10,
2024-05-01 00:00,unit,Fjord 2,,0
""",
    "requirements": "time,area,reserve_mw\n2024-04-16 01:00,01,12\n2024-04-17 01:00,NO,30\n",
    "energy_costs": "time,unit,energy_cost\n2024-04-16 02:00,Syd 2,-5\n",
    "inflows": "time,storage,inflow_mw\n2024-04-16 00:00,Lake,33\n",
}
CELLS = [
    ("areas", 3, {"may_shed": "no"}),
    ("units", 7, {"ramp_down_mw_per_h": 120, "no_load_cost": 200, "stop_reach_mw": 130}),
    ("units", 8, {"must_run": "yes", "max_spinning_mw": 0}),
    ("units", 9, {"energy_cost": ""}),
    ("units", 13, {"commitment": "Linear"}),
    ("units", 17, {"p_min_mw": 0, "p_max_mw": 0, "rated_mva": 50}),
    ("lines", 4, {"reactance_pu": "", "reverse_rating_mw": 80}),
    ("links", 3, {"loss": 0.02, "reverse_rating_mw": 30}),
    ("links", 4, {"link": "Inner", "from_bus": "Nord", "to_bus": "Syd", "rating_mw": 50}),
    ("links", 4, {"converter": "vsc", "poles": 1}),
    ("profiles", 2, {"fixed_mw": -7}),
]
# table, row, column, value, what the message says
SLIPS = [
    ("start_costs", 3, "start_cost", 5000, "5000 is less than the 6000 of a warmer start"),
    ("start_costs", 2, "off_h", 1.5, "whole number"),
    ("start_costs", 3, "off_h", 48, "given twice"),
    ("start_costs", 2, "start_cost", 6500, "6500 is less than the 7000"),
    ("cost_curves", 2, "output_mw", 140, "its last point is at 140 MW, and p_max_mw is 145"),
    ("cost_curves", 3, "output_mw", 0, "its first point is at 0 MW, and p_min_mw is 35"),
    ("cost_curves", 2, "cost_per_h", 6000, "not convex: a MWh costs 36.3636"),
    ("cost_curves", 4, "unit", "Vest1", "unknown unit 'Vest1'; did you mean 'Vest 1'?"),
    ("storage", 2, "charge_efficiency", 1.05, "must not be above 1"),
    ("storage", 2, "discharge_efficiency", 90, "as the fraction 0.9"),
    ("storage", 2, "initial_mwh", 41, "above energy_mwh"),
    ("storage", 2, "droop", "", "offers reserve"),
    ("storage", 3, "bus", "Nowhere", "unknown bus"),
    ("availability", 2, "name", "Syd-Holm", "unknown unit 'Syd-Holm'"),
    ("availability", 2, "kind", "bus", "must be unit, line or link"),
    ("availability", 3, "min_mw", 179, "the minimum 179 is above max_mw 178"),
    ("availability", 3, "max_mw", 181, "outside the unit's range, 0 to 180"),
    ("availability", 7, "min_mw", -31, "outside the link's range, -30 to 45"),
    ("availability", 3, "time", "2024-04-16 01:00", "duplicate of row 2"),
    ("availability", 3, "time", "2024-04-16 01:30", "not the start of one of the profiles' hours"),
    ("availability", 3, "time", "2024-10-27 02:00", "comes twice in Europe/Copenhagen"),
    ("requirements", 2, "area", "1", "unknown area '1'"),
    ("energy_costs", 2, "unit", "Vest 1", "has a cost curve"),
    ("inflows", 2, "storage", "Lace", "did you mean 'Lake'?"),
    ("units", 2, "commitment", "integer", "must be binary or linear"),
    ("units", 3, "p_max_mw", 0, "unless rated_mva"),
    ("units", 3, "energy_cost", "", "the cell is empty"),
    ("units", 3, "inertia_s", "", "the cell is empty"),
    ("units", 7, "stop_reach_mw", 100, "below stop_ramp_mw"),
    ("units", 8, "initial_on_h", -3, "keeps a must-run unit off"),
    ("areas", 2, "max_nadir_hz", "", "the cell is empty"),
    ("links", 2, "loss", 2, "looks like a percentage"),
    ("links", 2, "droop", "", "the cell is empty"),
    ("links", 4, "to_bus", "Nord", "is also the from_bus"),
]


@pytest.fixture
def second(copy):
    copy.rewrite(lambda text: text.replace("version: 1", "version: 2\ncurrency: $"), "case.yaml")
    for name, text in TABLES.items():
        (copy.path / f"{name}.csv").write_text(text)
    for name, row, cells in CELLS:
        copy.set(name, row, **cells)
    return copy


def test_what_the_additions_mean(second):
    case = second.load()
    check_case(case)
    simulated = {"fast_reserve", "areas.incident", *(f"units.{column}" for column in GOVERNOR)}
    simulated |= {f"areas.{column}" for column in ADDED["areas"] if "external" in column}
    assert not case.is_simulated
    assert case.features | simulated == {
        *NEW_TABLES,
        *(f"{table}.{column}" for table, columns in ADDED.items() for column in columns),
        *("currency", "condensers", "transfer limits", "links within an area"),
    }
    fleet, links, stores = case.fleet, case.converters, case.stores
    assert list(fleet.loc["Holm 5", ["inertia_pu", "droop_pu"]]) == [2 * 6 * 50 / 100, 0]
    assert list(fleet.loc["Nord 1", ["start_ramp_mw", "stop_ramp_mw"]]) == [90, 120]
    assert list(fleet.loc["Vest 1", ["energy_cost", "reserve_cost"]]) == [50, 12.5]
    assert list(fleet.index[fleet["must_run"]]) == ["Nord 2"]
    assert list(fleet.loc["Syd 1", [c for c in ADDED["units"] if c not in GOVERNOR]]) == [
        0,
        False,
        135,
        "binary",
        135,
        105,
        135,
    ]
    assert list(case.full("areas")["may_shed"]) == [True, False, True]
    assert list(links["reverse_limit_mw"]) == [192, 36, 50]
    assert list(links["droop_pu"]) == [40, 11.25, 0]
    assert list(stores["droop_pu"]) == [20, 0] and list(stores["area"]) == ["01", "NO"]
    np.testing.assert_equal(stores["final_mwh"].to_numpy(), [10, np.nan])
    assert list(case.cost_curves["output_mw"]) == [35, 90, 145]


def test_hours_by_names(second):
    case = second.load()

    def first(wide, name):
        assert wide.index.equals(case.times)
        return list(wide[name][:4])

    low, high = case.bounds_mw("unit")
    assert (first(low, "Fjord 1"), first(high, "Fjord 1")) == ([0, 0, 60, 0], [180, 0, 178, 39])
    assert first(case.in_service("unit"), "Fjord 1") == [True, False, True, False]
    assert first(case.in_service("unit"), "Holm 5") == [True, False, True, True]
    low, high = case.bounds_mw("link")
    assert (first(low, "Syd-Holm"), first(high, "Syd-Holm")) == ([-30, 0, -30, -30], [45, 0, 0, 45])
    assert first(case.in_service("link"), "Syd-Holm") == [True, False, True, True]
    assert list(case.bounds_mw("line")[0]["Nord-Syd"][24:26]) == [-80, 10]
    assert first(case.hourly("requirements"), "01") == [0, 12, 0, 0]
    assert first(case.hourly("energy_costs"), "Syd 2") == [115, 115, -5, 115]
    assert first(case.hourly("inflows"), "Lake") == [33, 0, 0, 0]
    assert first(case.profile("fixed_mw"), "Fjord") == [-7, 0, 0, 0]
    assert first(case.incidents_mw, "NO") == [180, 175, 178, 175]
    assert first(case.incidents_mw, "01") == [58] * 4  # the 60 MW station is linear
    case = replace(case, areas=case.areas.assign(incident_mw=100.0))
    assert first(case.incidents_mw, "NO") == [100] * 4


def test_a_case_of_format_1_has_the_defaults():
    case = grids.case({"A": [1, 2]}, {"g": {}})
    assert case.features == set() and case.stores.empty
    assert case.bounds_mw("unit")[1].to_numpy().tolist() == [[1000], [1000]]
    assert case.in_service("unit").all(axis=None) and case.in_service("link").shape == (2, 0)
    for wide in (case.hourly("requirements"), case.profile("fixed_mw"), case.incidents_mw):
        assert wide.to_numpy().tolist() == [[0], [0]]


@pytest.mark.parametrize(("save", "name"), [(save_case, "saved"), (save_workbook, "saved.xlsx")])
def test_saving_keeps_exactly_the_cases_hours(second, assert_same, tmp_path, save, name):
    whole = read_case(second.path)
    save(whole, tmp_path / name)
    assert (len(whole.availability), len(stored(whole)[1]["availability"])) == (8, 7)
    assert_same(load_case(tmp_path / name), second.load())
    day = whole.during(whole.times[24:])
    save(day, tmp_path / name)
    again = load_case(tmp_path / name)
    assert [len(getattr(again, table)) for table in HOURLY] == [1, 1, 0, 0]
    assert again.hourly("requirements")["NO"].iloc[1] == 30


def test_a_workbook_keeps_names_as_text_and_spares_other_sheets(example, tmp_path):
    names = ["=1+1", "'=x", "01", "#N/A", "-1"]
    case = replace(
        example,
        name="=name",
        units=example.units.rename(index=dict(zip(example.units.index, names, strict=False))),
    )
    save_workbook(case, path := tmp_path / "case.xlsx")
    again = load_case(path)
    assert (again.name, list(again.units.index[:5])) == ("=name", names)
    book = openpyxl.load_workbook(path)
    assert {cell.data_type for cell in book["units"]["A"]} == {"s"}
    book.create_sheet("my notes")
    book.save(path)
    with pytest.raises(InputError, match="something other than a case"):
        save_workbook(case, path)


def test_spelling_out_defaults_changes_nothing(copy, example, assert_same):
    copy.rewrite(lambda text: text.replace("version: 1", "version: 2"), "case.yaml")
    copy.set("units", 2, must_run="no", rated_mva=180, commitment="binary")
    (copy.path / "requirements.csv").write_text("time,area,reserve_mw\n")
    with pytest.warns(InputWarning, match="requirements.csv has only a header"):
        assert_same(copy.load(), example)
    settings, tables = stored(replace(example, units=example.full("units")))
    assert (settings["format_version"], len(tables), "must_run" in tables["units"]) == (1, 6, False)


def test_the_example_is_in_the_newest_format_so_that_a_copy_takes_any_table():
    settings = Path(__file__).parents[2] / "data/example/case.yaml"
    assert yaml.safe_load(settings.read_bytes())["format_version"] == max(FORMATS)


def test_format_1_ignores_the_additions_aloud_and_keeps_their_files(copy, example, assert_same):
    copy.set("units", 2, must_run="yes")
    (copy.path / "storage.csv").write_text("our own notes")
    with pytest.warns(InputWarning, match="needs format_version 2") as said:
        assert_same(copy.load(), example)
    assert len(said) == 2
    with pytest.raises(InputError, match="something other than a case"):
        save_case(example, copy.path)
    copy.set("lines", 2, reactance_pu="")
    with pytest.warns(InputWarning), pytest.raises(InputError, match="has format_version 2"):
        copy.load()


@pytest.mark.parametrize(("table", "row", "column", "value", "words"), SLIPS)
def test_a_slip_is_one_fault_with_its_place(second, table, row, column, value, words):
    second.set(table, row, **{column: value})
    with pytest.raises(InputError) as error:
        second.load()
    found = str(error.value).split("\n- ")
    place = f"{table}.csv, row {row} "
    assert any(x.startswith(place) and f"column {column}: " in x and words in x for x in found)
    assert len(found) == 1 or column == "p_max_mw"  # its minimum is then above it too


def test_faults_between_tables(second):
    second.set("availability", 2, name="Nord 2")
    second.set("availability", 4, min_mw=20)
    second.write(
        "requirements",
        second.table("requirements").assign(time=["04/05/2024 1:00", "04/06/2024 1:00"]),
    )
    (second.path / "storage.csv").unlink()
    (second.path / "start_costs.csv").rename(second.path / "start_cost.csv")
    with pytest.raises(InputError, match="has 5 faults") as error:
        second.load()
    for words in (
        "must-run unit unavailable",
        "cannot give min_mw",
        "ambiguous",
        "there is no storage",
        "a misspelling",
    ):
        assert words in str(error.value)


def test_edits_in_memory(example, second):
    units = example.units.copy()
    units.loc["Nord 2", "must_run"] = True
    check_case(edited := replace(example, units=units))
    assert edited.fleet["must_run"].sum() == 1 and edited.features == {"units.must_run"}
    case = second.load()
    check_case(replace(case, storage=case.storage.iloc[:, :5]))
    with pytest.raises(InputError, match=r"case\.cost_curves, row 4 .* does not span"):
        check_case(replace(case, units=case.units.replace(145, 150)))


def test_other_profiles_say_what_they_leave_behind(second):
    case = second.load()
    same_hours = case.profiles.drop(columns="fixed_mw")
    assert with_profiles(case, same_hours).profile("fixed_mw").sum(axis=None) == -7
    with pytest.warns(InputWarning) as said:
        assert second.load(profiles="winter", data="synthetic").availability.empty
    said = " ".join(str(warning.message) for warning in said)
    assert all(name in said for name in ("fixed_mw", *HOURLY))


def test_storage_counts_towards_what_the_fleet_can_meet(second):
    """Area 01 has 93 pu of droop and 2 of damping, and the battery adds 20."""
    second.set("areas", 4, max_steady_state_hz=0.27)
    check_limits(case := second.load())
    with pytest.raises(InputError, match="max_steady_state_hz"):
        check_limits(replace(case, storage=case.storage.assign(offers_reserve=False)))


def test_a_case_without_frequency_data(example, assert_same, tmp_path):
    frames = stored(example)[1]
    frames["areas"] = frames["areas"].drop(columns="incident_mw")
    bare = {name: frame.drop(columns=FREQUENCY.get(name, [])) for name, frame in frames.items()}
    case = from_frames(bare, name="bare", base_mva=100.0)
    assert not case.incidents_mw.any(axis=None) and not case.fleet["inertia_pu"].any()
    with pytest.raises(InputError, match=r"only no_lim.*areas need base_hz.*units need inertia_s"):
        check_limits(case)
    save_case(case, tmp_path / "saved")
    assert_same(load_case(tmp_path / "saved"), case)
    with pytest.raises(InputError, match="units, column droop: the column is missing or empty"):
        from_frames(frames | {"units": bare["units"]}, name="half", base_mva=100.0)


@pytest.mark.parametrize("seed", range(12))
def test_damaged_files_give_a_sound_case_or_an_input_error(second, seed):
    random = np.random.default_rng(seed)
    values = ["", "0", "-1", "1e99", "x", "Fjord 1", "2024-04-16 01:00", "0.5", "link"]
    for name in random.choice([*TABLES, *ADDED, "buses"], random.integers(1, 4)):
        frame = second.table(name)
        column, row = random.choice(frame.columns), random.integers(max(len(frame), 1))
        match random.integers(5):
            case 0:
                frame = frame.drop(columns=column)
            case 1:
                frame = pd.concat([frame, frame[row:]]) if seed % 2 else frame[:row]
            case 2:
                frame[column] = random.choice(values)
            case _:
                frame.loc[row, column] = random.choice(values)
        second.write(name, frame)
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            case = second.load()
    except InputError as error:
        assert ".csv" in str(error)
    else:
        check_case(case)


def test_from_frames_says_what_it_ignores(example):
    settings, tables = stored(example)
    tables["units"]["no_load_cots"] = 5.0
    tables["storage"] = example.storage.reset_index()
    with pytest.warns(InputWarning) as said:
        from_frames(tables, name="test", base_mva=settings["base_mva"])
    assert [str(warning.message) for warning in said] == [
        "units: the unknown column 'no_load_cots' is ignored; did you mean 'no_load_cost'?",
        "storage has no rows, so the case has no storage",
    ]
