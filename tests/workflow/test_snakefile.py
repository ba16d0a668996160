"""Snakemake itself, in a study folder written by the wheel."""

import json
import os
import re
import signal
import time
from contextlib import contextmanager

import nbformat
import numpy as np
import pandas as pd
import psutil
import pytest
import yaml
from filelock import FileLock

from spclib import audit, load_run

pytestmark = pytest.mark.slow
SHORT = ("--config", "days=1", "gap=0.01")


@pytest.fixture(scope="module")
def solved(new_study):
    study = new_study()
    study.snakemake("all", *SHORT)
    return study


@contextmanager
def edited(file, old, new):
    content, stat = file.read_bytes(), file.stat()
    assert old in content
    file.write_bytes(content.replace(old, new, 1))
    try:
        yield
    finally:
        file.write_bytes(content)
        os.utime(file, ns=(stat.st_atime_ns, stat.st_mtime_ns))


def test_bare_snakemake_all_takes_a_users_case_to_a_report(solved):
    results = solved.folder / "results" / "own"
    assert "Sjælland" in (results / "html" / "own_study.html").read_text(encoding="utf-8")
    assert audit(load_run(results / "runs" / "own" / "bilateral")).empty
    assert not list((results / "checkpoints").glob("*/*"))


def test_a_second_call_does_nothing(solved):
    assert "Nothing to be done" in solved.snakemake("all", *SHORT)


def test_editing_a_plot_does_not_solve_again(solved, installed):
    with edited(installed / "spclib/plots/style.py", b"\n", b"\n# edited\n"):
        assert solved.pending("all", *SHORT) == {"notebook_own_study": 1, "pages_all": 1, "all": 1}


def test_editing_the_model_solves_again_but_loads_no_case(solved, installed):
    with edited(installed / "spclib/run/chain.py", b"\n", b"\n# edited\n"):
        pending = solved.pending("all", *SHORT)
    assert pending == {"solve": 7, "notebook_own_study": 1, "pages_all": 1, "all": 1}


def test_a_setting_reruns_only_the_runs_that_it_changes(solved):
    # The strict runs are strict already, and no_lim cannot be.
    with edited(solved.folder / "config/config.yaml", b"security: paper", b"security: strict"):
        pending = solved.pending("all", *SHORT, "sweep={days: 1}")
    assert pending == {"solve": 3, "notebook_own_study": 1, "pages_all": 1, "all": 1}


def test_a_changed_case_file_is_noticed_even_if_it_is_older(solved):
    links = solved.folder / "data/example/links.csv"
    with edited(links, b",vsc,", b",lcc,"):
        os.utime(links, (0, 0))
        pending = solved.pending("all", *SHORT)
    assert (pending["case"], pending["solve"]) == (2, 7)


def test_the_manuals_new_study_reaches_a_page_and_reruns_nothing_else(solved):
    manual = (solved.folder / "docs/workflow.md").read_text(encoding="utf-8")
    section = manual.partition("## Adding a study")[2].partition("\n## ")[0]
    added = yaml.safe_load(re.search(r"(?s)```yaml\n(.*?)```", section)[1])
    what_if = (solved.folder / "docs/what-if.md").read_text(encoding="utf-8")
    changes = yaml.safe_load(re.search(r"(?s)```yaml\n(.*?)```", what_if)[1])["studies"]
    added["studies"]["windy"] |= changes["condenser"]
    cells = [*map(nbformat.v4.new_code_cell, re.findall(r"(?s)```python\n(.*?)```", section))]
    title = nbformat.v4.new_markdown_cell("# More wind")
    notebook = nbformat.v4.new_notebook(cells=[title, *cells])
    nbformat.write(notebook, solved.folder / "notebooks/windy.ipynb")
    file = solved.folder / "config/studies.yaml"
    declared = yaml.safe_load(file.read_text())
    merged = yaml.safe_dump({key: added[key] | declared[key] for key in declared}, sort_keys=False)
    with edited(file, file.read_bytes(), merged.encode()):
        pending = solved.pending("all", "windy", *SHORT)
        assert pending == {"case": 1, "solve": 2, "notebook_windy": 1, "pages_windy": 1, "windy": 1}
        solved.snakemake("windy", *SHORT)
        assert solved.pending("all", "windy", *SHORT) == {}
        listed = solved.snakemake("--list-target-rules")
    assert "windy (The pages of windy.)" in listed and "all (Every figure" in listed
    results = solved.folder / "results/own"
    windy, usual = (load_run(results / f"runs/{name}/bilateral") for name in ("windy", "own"))
    assert np.allclose(windy.case.profile("wind_mw"), 1.5 * usual.case.profile("wind_mw"))
    assert set(windy.case.units.index) ^ set(usual.case.units.index) == {"condenser", "Holm 5"}
    page = (results / "html_windy/windy.html").read_text(encoding="utf-8")
    assert len(cells) == 2 and f"{windy.total_cost:,.0f}" in page


def test_a_mistake_in_the_studies_ends_the_call_with_its_message(solved):
    with edited(solved.folder / "config/studies.yaml", b"[own, own_strict]", b"[own, own_strct]"):
        output = solved.snakemake("all", *SHORT, succeeds=False)
    assert "did you mean 'own_strict'" in output and "Traceback" not in output


def test_a_mistake_in_the_case_is_said_once_more_after_snakemakes_account_of_the_jobs(solved):
    with edited(solved.folder / "data/example/units.csv", b"Fjord 1,Fjord,", b"Fjord 1,Fjrd,"):
        output = solved.snakemake("all", *SHORT, "name=mistaken", succeeds=False)
    last = output.rpartition("Error in rule")[2]
    assert last.count("unknown bus 'Fjrd'") == 1 and "Traceback" not in last


def test_a_name_is_kept_as_typed(solved):
    assert "results/01/html" in solved.snakemake("all", "--summary", "--config", "name=01")


def test_two_calls_cannot_share_a_folder(solved):
    with FileLock(solved.folder / ".snakemake" / "spclib.lock"):
        assert "another snakemake" in solved.snakemake("sweep", succeeds=False)


def test_without_the_workbooks_every_target_goes_to_the_synthetic_folders(solved):
    targets = ("all", "quick", "strict", "july2019", "sweep", "benchmark")
    output = solved.snakemake(*targets, "--summary", "--config", "case=paper")
    assert "Synthetic data" in output and "cannot be had" in output
    files = [line.split("\t")[0] for line in output.splitlines() if "update pending" in line]
    folders = {"/".join(file.split("/")[:2]) for file in files}
    assert folders == {"results/synthetic", "results/synthetic_quick"}
    made = {file.removeprefix("results/synthetic/figures/")[:6] for file in files}
    assert {*(f"fig{n:02}_" for n in range(1, 12)), "table1", "table2"} <= made


def test_data_authors_turns_the_fallback_into_an_error(solved):
    output = solved.snakemake("all", "--config", "case=paper", "data=authors", succeeds=False)
    assert "error: The authors' workbooks cannot be had" in output
    assert "Traceback" not in output


def test_a_sweep_survives_a_kill_and_a_failed_point_and_grows_by_single_points(new_study):
    study = new_study()
    results = study.folder / "results" / "own"

    def sweep(*nadirs_hz):
        grids = [{"max_nadir_hz": nadirs_hz}]
        settings = json.dumps({"days": 2, "scenarios": ["no_spc"], "grids": grids})
        return "sweep", "--config", "window_h=4", f"sweep={settings}"

    process = study.start(*sweep(0.001))
    while not list(results.glob("checkpoints/sweep/base/no_spc/*.npz")):
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.01)
    for member in [psutil.Process(process.pid), *psutil.Process(process.pid).children(True)]:
        member.send_signal(signal.SIGKILL)
    process.communicate()
    assert not (results / "sweep/base/no_spc/outcome.json").exists()
    kept = [str(np.load(file)["about"]) for file in results.glob("checkpoints/*/base/*/*.npz")]

    output = study.snakemake(*sweep(0.001))
    assert "FAILED" in output and "max_nadir_hz_0.001" in output
    table = pd.read_csv(results / "sweep" / "sweep.csv")
    assert list(table["status"]) == ["optimal", "failed"]
    run = load_run(results / "sweep/base/no_spc/run")
    assert audit(run).empty and len(run.case.times) == 48
    assert str(run.windows[0]["seconds"]) in "".join(kept)  # taken up, not solved again
    assert table.loc[0, "total_cost"] == pytest.approx(run.total_cost)
    assert "1 failed" in (results / "html_sweep" / "sweep.html").read_text(encoding="utf-8")

    assert study.pending(*sweep(0.9, 0.001))["sweep_point"] == 1
