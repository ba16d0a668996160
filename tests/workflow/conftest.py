import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """The wheel, built and unpacked: a copy of the library that a test may edit."""
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


class Study:
    """A folder written by the wheel's `spclib init`, with no data and no network."""

    def __init__(self, site, folder):
        self.folder = folder
        unset = ("SPCLIB_DATA_DIR", "PYTHONDONTWRITEBYTECODE")
        self.env = {key: value for key, value in os.environ.items() if key not in unset}
        self.env |= {"PYTHONPATH": str(site), "SPCLIB_OFFLINE": "1"}
        self.env["SPCLIB_CACHE_DIR"] = str(site.with_name("cache"))
        init = "import sys, spclib.cli; sys.exit(spclib.cli.main())"
        command = [sys.executable, "-P", "-c", init, "init", folder]
        subprocess.run(command, env=self.env, check=True, capture_output=True)

    def start(self, *arguments):
        return subprocess.Popen(
            [sys.executable, "-m", "snakemake", *arguments],
            cwd=self.folder,
            env=self.env,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def snakemake(self, *arguments, succeeds=True):
        process = self.start(*arguments)
        output = process.communicate()[0]
        assert (process.returncode == 0) == succeeds, output
        return output

    def pending(self, *arguments):
        """The number of jobs of each rule that a call would run."""
        output = self.snakemake("--dry-run", *arguments)
        if "Nothing to be done" in output:
            return {}
        table = output.split("Job stats:\n")[1].split("\ntotal")[0].splitlines()[2:]
        return {rule: int(count) for rule, count in map(str.split, table)}


@pytest.fixture(scope="session")
def new_study(installed, tmp_path_factory):
    return lambda: Study(installed, tmp_path_factory.mktemp("study") / "Jo's {studie} på prøve")


@pytest.fixture
def other_kernel(tmp_path, monkeypatch):
    """The user has installed a kernel named python3, which cannot run spclib."""
    spec = tmp_path / "jupyter" / "kernels" / "python3" / "kernel.json"
    spec.parent.mkdir(parents=True)
    argv = [sys.executable, "-c", "raise SystemExit(1)", "{connection_file}"]
    spec.write_text(json.dumps({"argv": argv, "display_name": "other", "language": "python"}))
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))
    return tmp_path / "jupyter"
