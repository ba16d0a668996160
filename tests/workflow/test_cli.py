from pathlib import Path

from spclib.cli import main
from spclib.workflow.settings import read_settings

ROOT = Path(__file__).parents[2]


def files(folder):
    return {str(file.relative_to(folder)) for file in folder.rglob("*") if file.is_file()}


def test_the_wheel_writes_the_same_study_as_the_checkout(tmp_path, new_study, installed):
    assert main(["init", str(tmp_path)]) == 0
    notebooks = {f"notebooks/{file.name}" for file in (ROOT / "notebooks").glob("*.ipynb")}
    assert {name for name in files(tmp_path) if name.startswith("notebooks")} == notebooks
    assert files(new_study().folder) == files(tmp_path)
    assert read_settings(tmp_path / "config/config.yaml", {}).case == "data/example"
    assert {"sources/registry.txt", "report/paper_values.csv"} <= files(installed / "spclib")


def test_init_overwrites_nothing(tmp_path, capsys):
    (tmp_path / "Snakefile").write_text("mine")
    for folder in (tmp_path, tmp_path / "Snakefile"):
        assert main(["init", str(folder)]) == 1
        assert "nothing was written" in capsys.readouterr().err
    assert files(tmp_path) == {"Snakefile"}
    assert (tmp_path / "Snakefile").read_text() == "mine"
