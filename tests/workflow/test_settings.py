import inspect
import re
from pathlib import Path

import nbformat
import pytest
import yaml

from spclib import InputError, load_case, solve, vary
from spclib.workflow.parameters import Job, Loading, Variation, read_job
from spclib.workflow.settings import Settings, Sweep, read_settings

ROOT = Path(__file__).parents[2]
CONFIG = ROOT / "config" / "config.yaml"


def parameters(notebook):
    cells = nbformat.read(notebook, as_version=4).cells
    values = {}
    for cell in cells:
        if "parameters" in cell.metadata.get("tags", ()):
            exec(cell.source, {}, values)
    return values


def keywords(function):
    return {p.name for p in inspect.signature(function).parameters.values() if p.default != p.empty}


def read(tmp_path, text, encoding="utf-8", **overrides):
    (tmp_path / "config.yaml").write_bytes(text.encode(encoding))
    return read_settings(tmp_path / "config.yaml", overrides)


def test_the_config_file_lists_every_setting_at_its_default():
    assert yaml.safe_load(CONFIG.read_text()).keys() == Settings.model_fields.keys()
    assert read_settings(CONFIG, {}) == Settings()


def test_the_solve_notebook_offers_every_keyword_at_its_default():
    offered = parameters(ROOT / "notebooks" / "solve.ipynb")
    assert offered.keys() == Job.model_fields.keys()
    assert read_job(offered) == Job()
    assert keywords(load_case) == Loading.model_fields.keys()
    assert keywords(vary) == Variation.model_fields.keys()
    assert keywords(solve) <= offered.keys()


def test_the_manual_has_a_row_for_every_setting_and_parameter():
    rows = re.findall(r"(?m)^\| (`.*?) \|", (ROOT / "docs" / "settings.md").read_text())
    names = {*Settings.model_fields, *(f"sweep.{key}" for key in Sweep.model_fields)} - {"sweep"}
    for notebook in (ROOT / "notebooks").glob("*.ipynb"):
        names |= parameters(notebook).keys()
    assert names - set(re.findall(r"`([\w.]+)`", " ".join(rows))) == set()


@pytest.mark.parametrize(
    ("given", "flag"),
    [("false", False), ("False", False), ("no", False), (0, False), ("true", True), (1, True)],
)
def test_a_flag_given_as_text(given, flag):
    assert read_job({"progress": given}).progress is flag


@pytest.mark.parametrize("text", ["[[NO, 01, none]]", '[["NO", "01", "none"]]', "- [NO, 01, none]"])
def test_a_list_given_as_text_is_parsed_and_its_names_kept(text):
    assert read_job({"schemes": text}).schemes == (("NO", "01", "none"),)


@pytest.mark.parametrize(
    "given",
    [
        {"schemes": "[[1, 2"},
        {"schemes": "1,2,none"},
        {"schemes": "[1, 2, none]"},
        {"progress": "maybe"},
        {"days": True},
        {"days": 1.5},
        {"gap": "nan"},
        {"start": "01/02/2019"},
    ],
)
def test_an_unreadable_parameter_is_refused_by_name(given):
    with pytest.raises(InputError, match=f"parameters: {next(iter(given))}"):
        read_job(given)


def test_a_misspelt_papermill_parameter_is_an_error():
    with pytest.raises(InputError, match=r"'senario' \(did you mean 'scenario'"):
        read_job({"In": ["", '# Parameters\nsenario = "no_spc"\n'], "senario": "no_spc"})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_config_file_as_editors_save_it(tmp_path, encoding):
    settings = read(tmp_path, "case: Sjælland\r\ngap: 1e-2\r\nstart: 2019-07-01\r\n", encoding)
    assert (settings.case, settings.gap, str(settings.start)) == ("Sjælland", 0.01, "2019-07-01")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wind_scal: 2", "unknown key 'wind_scal' .did you mean 'wind_scale'"),
        ("days: 2\ngap: 0.1\ndays: 3", "line 3: days is set twice"),
        ("days: 0\nsolver: cplex", "solver: .*'cplex'\n.*days: .*'0'"),
        ("days: [2\ngap: 1", "line 2"),
        ("- days", "key: value"),
        ("converter_droop: 5", "converter_droop: .*less than 1"),
        ("sweep: {grids: [{wind: [1]}]}", "unknown key 'wind'"),
        ("sweep: {grids: [{wind_scale: [1, -1]}]}", "wind_scale: .*'-1'"),
        ("sweep: {grids: [{wind_scale: []}]}", "wind_scale has no values"),
        (f"sweep: {{grids: [{{wind_scale: {[1] * 30}, threads: {[1] * 30}}}]}}", "900 points"),
    ],
)
def test_a_fault_in_the_config_file_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=f"config.yaml.*{message}"):
        read(tmp_path, text)


def test_the_command_line_overrides_single_keys(tmp_path):
    text = "days: 5\ngap: 0.01\nsweep: {days: 3, scenarios: [no_spc]}"
    settings = read(tmp_path, text, days="null", sweep={"days": "1"})
    assert (settings.days, settings.gap) == (None, 0.01)
    assert (settings.sweep.days, settings.sweep.scenarios) == (1, ("no_spc",))
