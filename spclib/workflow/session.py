"""What happens around the jobs of one call of Snakemake."""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout

from spclib.errors import InputError
from spclib.workflow import code
from spclib.workflow.folders import SYNTHETIC_NOTICE
from spclib.workflow.jobs import Jobs
from spclib.workflow.results import BUILT_IN, Results, needs_workbooks
from spclib.workflow.settings import Settings, as_typed, read_settings
from spclib.workflow.studyfile import read_studies

# Cluster jobs read the Snakefile again, and must not reach a decision of their own.
_DECISION = "SPCLIB_WORKFLOW_SYNTHETIC"
_ERROR = re.compile(r"^error: .*?(?=\nTraceback|\Z)", re.MULTILINE | re.DOTALL)  # in a job's log


@contextmanager
def plainly() -> Iterator[None]:
    """End the call on faulty input, with its message alone."""
    try:
        yield
    except InputError as error:
        sys.exit(f"error: {error}")


def start(workflow: Any) -> tuple[Jobs, Jobs]:
    """The jobs of a full and of a quick run, from the two files in config/ and the command line."""
    call = workflow.config_settings
    with plainly():
        overrides = as_typed(workflow.config, call.configfiles, call.config_args)
        settings = read_settings("config/config.yaml", overrides)
        declared, document = read_studies()
        # Snakemake reads this file before it tells the workflow which targets were asked for.
        targets = {"site", "quick", "benchmark", *declared.targets}
        asked = {word for word in sys.argv[1:] if word in targets or word.startswith("results/")}
        needs_data = asked != {"site"} or "site" in declared.targets
        synthetic = needs_data and settle_data(settings, workflow.is_main_process)
    full, quick = (
        Jobs(settings, synthetic, short, declared=declared, document=document)
        for short in (False, True)
    )
    return full, quick


def settle_data(settings: Settings, main_process: bool) -> bool:
    """Whether the call runs on synthetic data. It says so if the results go somewhere unusual."""
    if settings.case not in ("paper", *BUILT_IN) and not _exists(settings.case):
        raise InputError(
            f"case: {settings.case!r} is not paper, {' or '.join(BUILT_IN)}, and there is no "
            f"such folder or workbook in {Path.cwd()}"
        )
    if not main_process and _DECISION in os.environ:
        synthetic = os.environ[_DECISION] == "True"
    elif synthetic := needs_workbooks(settings):
        from spclib.sources.load import authors_available

        synthetic = not authors_available(settings.data)
        os.environ[_DECISION] = str(synthetic)
    full, quick = Results(settings, synthetic), Results(settings, synthetic, quick=True)
    where = f"Results go to {full.folder} or {quick.folder}."
    if main_process and synthetic:
        print(f"{SYNTHETIC_NOTICE} {where}", file=sys.stderr)
    elif main_process and not full.own and not full.as_published:
        print(f"The settings are not the paper's, so there is no report. {where}", file=sys.stderr)
    return synthetic


def site_job(folder: str) -> dict[str, Any]:
    """The arguments of `write_site`. As inputs, committed results would be made again first."""
    if Path(folder, "runs").exists():
        raise InputError(f"{folder} holds the runs of a study of that name; move it first")
    places = ("docs", "notebooks", "notebooks/executed", "figures", "config", "data/example")
    return {"folder": folder, "digests": [code.digest(p) for p in places if Path(p).is_dir()]}


def lift_rate_limit(workflow: Any) -> None:
    """Call this on start. With a limit, each finished job leaves a timer that never stops.

    Each of those wakes the scheduler every second, which a large study pays for with half a core.
    """
    if workflow.local_exec:
        workflow.scheduler.job_rate_limiter = None


def repeat_errors(folders: Iterable[str], since: float) -> None:
    """Say again why jobs failed, since Snakemake's account of them pushes that off the screen."""
    logs = [log for folder in folders for log in sorted(Path(folder, "logs").rglob("*.log"))]
    texts = [log.read_text("utf-8", "replace") for log in logs if log.stat().st_mtime >= since]
    errors = [found[0] for text in texts if (found := _ERROR.search(text))]
    for error in dict.fromkeys(errors):
        print(f"\n{error}", file=sys.stderr)


def hold_lock() -> BaseFileLock:
    """Keep other calls out of this folder. Unlike Snakemake's lock, this one ends with a kill."""
    Path(".snakemake").mkdir(exist_ok=True)
    lock = FileLock(Path(".snakemake", "spclib.lock"))
    try:
        lock.acquire(timeout=0)
    except Timeout:
        sys.exit("error: another snakemake is running in this folder. Wait for it, or stop it.")
    return lock


def _exists(path: str) -> bool:
    return os.path.exists(os.path.expanduser(path))
