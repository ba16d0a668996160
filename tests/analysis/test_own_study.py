"""The notebook on a user's case, on grids unlike the paper's."""

import re
from pathlib import Path

import grids
import nbformat
import pytest
from IPython.core.interactiveshell import InteractiveShell
from IPython.display import Markdown

import spclib

pytestmark = pytest.mark.slow
NOTEBOOK = Path(__file__).parents[2] / "notebooks/own_study.ipynb"
LOOSE = {"incident_mw": 100, "max_rocof_hz_per_s": 2, "max_nadir_hz": 1.5, "max_steady_state_hz": 1}


def fleet(bus, cost, reserve_cost):
    unit = {"bus": bus, "p_max_mw": 100.0, "inertia_s": 8.0, "reserve_cost": reserve_cost}
    return {f"{bus} {i}": unit | {"energy_cost": cost * (i + 1), "droop": 0.03} for i in range(5)}


def page(folder, case, late=False):
    """Solve `case` as the pipeline does, and return the text of the notebook's outputs."""
    for study, how in (("own", {}), ("own_strict", {"security": "strict", "method": "simulation"})):
        for scenario in spclib.SCENARIOS[bool(how) :]:
            run = spclib.solve(case, scenario, gap=0, progress=False, **how)
            if late and (study, scenario) == ("own", "no_spc"):
                window = run.windows[0]
                window |= {"status": "above_gap", "gap": 0.5}
                window["bound"] = window["cost"] - 0.5 * abs(window["cost"])
            run.save(folder / "runs" / study / scenario)
    shown, shell = [], InteractiveShell()
    shell.display_formatter.format = lambda *_, **__: ({}, {})  # rendering is the slow part
    shell.user_ns |= {"results_dir": folder, "figures_dir": folder / "figures"}
    shell.user_ns["display"] = lambda *things: shown.extend(things)
    for cell in nbformat.read(NOTEBOOK, 4).cells:
        if cell.cell_type == "code" and "parameters" not in cell.metadata.get("tags", ()):
            done = shell.run_cell(cell.source)
            done.raise_error()
            shown.append(done.result)
    texts = [one.data for one in shown if isinstance(one, Markdown)]
    nonsense = r"\b(nan|inf|None)\b|(?<![\d.,])1 (area|hour|day|unit)s|\d,\d{3}\.\d+ %|-area case"
    assert not re.search(nonsense, "\n".join(texts))
    assert len(list((folder / "figures").iterdir())) == 8
    return texts


def test_one_area_that_sheds_load(tmp_path):
    case = grids.case({"A": [200, 450, 200]}, fleet("A", 10, 2), areas={"A": LOOSE})
    answer, *others = page(tmp_path, case)
    assert "1 area, 5 units and no HVDC link, for 3 hours" in answer
    assert "no reserve can be shared" in answer and "sharing lowers" not in " ".join(others)
    assert re.search(r"\b50(\.0)? MWh", answer) and "01:00" in answer  # 500 MW, less 100 of reserve


def test_free_energy_odd_names_and_an_area_without_an_incident(tmp_path):
    a, b = "$x$ <b>", "01"
    links = {"=1+1": {"from_bus": a, "to_bus": b, "rating_mw": 100.0}}
    units = fleet(a, 0, 0) | fleet(b, 0, 0)
    text = "\n".join(page(tmp_path, grids.case({a: 100, b: 100}, units, links, areas={b: LOOSE})))
    assert "leaves the total cost unchanged (gap 0 €)" in text
    assert "<b>" not in text and "$" not in text


def test_four_areas_with_negative_costs_and_a_window_above_its_gap(tmp_path):
    names = "ABCD"
    units = {k: v for i, a in enumerate(names) for k, v in fleet(a, -5 - i, 1 + 3 * i).items()}
    links = {a + b: {"from_bus": a, "to_bus": b, "rating_mw": 100.0} for a, b in ("AB", "BC", "CD")}
    areas = dict.fromkeys(names, LOOSE)
    case = grids.case(dict.fromkeys(names, 200), units, links, areas=areas)
    texts = page(tmp_path, case, late=True)
    assert "no proven effect" in texts[0] and "no SPC, 1 of 1, with a gap of up to 50" in texts[0]
    strict = re.findall(r"With strict security, \w+ sharing ([^)]*)\)", "\n".join(texts))
    assert len(strict) == 2 and not any(
        "no proven effect" in one or "50.0" in one for one in strict
    )


@pytest.mark.filterwarnings("ignore::spclib.errors.InputWarning")
def test_a_doubt_about_the_input_is_the_first_line_and_is_said_once(tmp_path):
    case = grids.case({"A": 200}, fleet("A", 10, 2), areas={"A": LOOSE | {"max_nadir_hz": 49.2}})
    answer = page(tmp_path, case)[0]
    assert answer.startswith("- Check the input") and answer.count("looks like a frequency") == 1


def test_no_incident_at_all(tmp_path):
    case = grids.case({"A": 100, "B": 50}, fleet("A", 10, 2) | fleet("B", 20, 2))
    assert "no frequency limit applies" in page(tmp_path, case)[0]
