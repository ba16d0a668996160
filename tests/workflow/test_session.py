"""What happens around the jobs of one call of Snakemake."""

import subprocess
import sys

SNAKEFILE = """
import threading
from spclib.workflow import session

onstart: session.lift_rate_limit(workflow)
onsuccess: print("timers:", sum(isinstance(t, threading.Timer) for t in threading.enumerate()))

rule all:
    input: "a", "b"

rule touch:
    output: touch("{name}")
"""


def test_finished_jobs_leave_no_timers_that_wake_the_scheduler(tmp_path):
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    command = [sys.executable, "-m", "snakemake", "--cores", "1", "--scheduler", "greedy"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "timers: 0" in done.stdout
