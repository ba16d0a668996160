"""Where a study keeps its files, found from wherever a notebook is opened."""

from pathlib import Path

from spclib.errors import InputError

PACKAGE = Path(__file__).resolve().parents[1]
# The results that a notebook reads by default: the first of these that has been solved.
PAPER_FOLDERS = ("paper", "quick", "synthetic", "synthetic_quick")
OWN_FOLDERS = ("own", "own_quick")


def template() -> Path:
    """The folder with the Snakefile, settings and notebooks: in the wheel, or the checkout."""
    packaged = PACKAGE / "workflow" / "template"
    return packaged if packaged.is_dir() else PACKAGE.parent


def study_root() -> Path:
    """The nearest folder with a Snakefile, from the working folder up; else the working folder."""
    here = Path.cwd()
    return next((f for f in (here, *here.parents) if (f / "Snakefile").is_file()), here)


def locate(path: str | Path) -> Path:
    """`path` as it is, or under the study root if it exists only there."""
    path = Path(path).expanduser()
    return study_root() / path if not path.exists() and (study_root() / path).exists() else path


def example_case() -> Path:
    """The study's copy of the example case, or else the one that comes with spclib."""
    own = study_root() / "data" / "example"
    return own if own.is_dir() else template() / "data" / "example"


def resolve(
    results_dir: str | Path | None = None,
    figures_dir: str | Path | None = None,
    study: str | None = None,
) -> tuple[Path, Path]:
    """The results that a notebook reads, and the folder for its figures.

    By default, the first results folder of the study root that holds runs (of `study`, if given).
    """
    if results_dir is None:
        results_dir = _solved(study)
    results = locate(str(results_dir))
    if figures_dir is not None:
        return results, locate(str(figures_dir))
    if not results.is_dir():
        raise InputError(f"results_dir: there is no folder {results}. Run `snakemake all` first.")
    return results, results / "figures"


def _solved(study: str | None) -> Path:
    base = study_root() / "results"
    usual = [base / name for name in PAPER_FOLDERS + OWN_FOLDERS]
    pattern = "sweep/sweep.csv" if study == "sweep" else f"runs/{study or '*'}/*/run.json"
    for folder in (*usual, *sorted(base.glob("*"))):
        if any(folder.glob(pattern)):
            return folder
    wanted = f"runs of the study {study!r}" if study else "runs"
    targets = {
        "own": "all --config case=data/example",
        "sweep": "sweep",
        "two_area_july2019": "july2019",
    }
    target = targets.get(study or "", "all")
    raise InputError(
        f"There are no {wanted} under {base}. Run `snakemake {target}`, or set results_dir."
    )
