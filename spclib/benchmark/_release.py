"""Today's processor time beside that of an earlier release, for the same work."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd

from spclib.errors import InputError
from spclib.workflow.shipped import PACKAGE

RELEASE = "5b29905"
STUDY = ("spclib", "Snakefile", "config", "profiles", "notebooks", "data")
WORK = ("first solve", "2-area days", "3-area days", "Nordic day", "snakemake all")
REPEATS = dict(zip(WORK, (5, 3, 3, 3, 1), strict=True))  # short times are noisy, so take medians
SAVE_NORDIC = """
import spclib
from spclib.case.folder import save_case
save_case(spclib.load_case("nordic", start="2017-07-17", end="2017-07-24"), "nordic")
"""


def ratios(work: Collection[str], jobs: int) -> pd.DataFrame:
    """A row for each piece of `work`. With two `jobs`, both sides meet the same load."""
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(jobs) as pool:
        old, new = Path(scratch, "release"), Path(scratch, "today")
        _check_out(old)
        new.mkdir()
        for name in STUDY[1:]:
            copy = shutil.copytree if (PACKAGE.parent / name).is_dir() else shutil.copy
            copy(PACKAGE.parent / name, new / name)  # type: ignore[operator]
        if "Nordic day" in work:
            _python(old, old, "-c", SAVE_NORDIC)
        # Compiling is done once for each installation, and is no part of any work.
        _python(old, old, "-m", "compileall", "-q", "spclib")
        _python(new, PACKAGE.parent, "-c", "import spclib.dynamics._simulator as s; s.warm_up()")
        rows = []
        for name in work:
            for _ in range(REPEATS[name]):
                sides = [
                    pool.submit(_timed, name, old, *at)
                    for at in ((old, old), (new, PACKAGE.parent))
                ]
                rows.append([name, *sides[0].result(), *sides[1].result()])
    columns = ["work", "release_s", "release_cost", "today_s", "today_cost"]
    table = pd.DataFrame(rows, columns=columns).groupby("work", sort=False).median()
    return table.assign(ratio=table["today_s"] / table["release_s"]).reset_index()


def _check_out(folder: Path) -> None:
    archive = folder.with_suffix(".zip")
    command = ["git", "archive", "--output", str(archive), RELEASE, *STUDY]
    if (
        not shutil.which("git")
        or subprocess.run(command, cwd=PACKAGE.parent, capture_output=True).returncode
    ):
        raise InputError(
            f"Only a git checkout whose history reaches {RELEASE} can be timed beside it"
        )
    shutil.unpack_archive(archive, folder)


def _timed(name: str, cases: Path, study: Path, library: Path) -> tuple[float, float]:
    """The processor time and the cost. A pipeline's time is that of all its processes."""
    if name != "snakemake all":
        program = str(Path(__file__).with_name("_work.py"))
        seconds, cost = _python(study, library, "-P", program, name, str(cases)).split()
        return float(seconds), float(cost)
    program = (
        "import os, subprocess, sys\n"
        "command = [sys.executable, '-m', 'snakemake', 'all', '--cores', '1']\n"
        "subprocess.run(command, check=True, stdout=sys.stderr)\n"
        "print(os.times().children_user + os.times().children_system)"
    )
    return float(_python(study, library, "-c", program)), float("nan")


def _python(folder: Path, library: Path, *arguments: str) -> str:
    environment = os.environ | {"PYTHONPATH": str(library), "OPENBLAS_NUM_THREADS": "1"}
    if data := os.environ.get("SPCLIB_DATA_DIR"):
        environment["SPCLIB_DATA_DIR"] = str(Path(data).expanduser().resolve())
    command = [sys.executable, *arguments]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"The work in {folder.name} failed:\n{done.stderr[-2000:]}")
    return done.stdout
