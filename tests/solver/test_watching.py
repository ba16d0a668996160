"""A running solve shows its figures and hears Ctrl-C."""

import os
import signal
import subprocess
import sys
import threading
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from puzzles import covering, endless_mip

import spclib
from spclib.options import Options
from spclib.solver import backends, interrupt, progress, search

NEEDS_GUROBI = pytest.mark.skipif(not find_spec("gurobipy"), reason="gurobipy is not installed")
PROGRAM = """
import sys, threading, time, puzzles
from spclib.options import Options
from spclib.solver import progress, search
solver = sys.argv[1]
for name in sys.argv[2:]:
    problem, began = getattr(puzzles, name)(), time.process_time()
    def announce(cost, bound):
        global began
        if time.process_time() > began + 0.3:
            began = float("inf")
            print("solving", flush=True)
    try:
        with progress.watching(announce):
            search.optimise(problem, solver, Options(gap=0))
    except KeyboardInterrupt:
        print("interrupted", flush=True)
    while threading.active_count() > 1:
        time.sleep(0.05)
    problem, least = puzzles.covering(0, 10)
    print(abs(search.optimise(problem, solver, Options(gap=0)).cost - least) < 1e-6, flush=True)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="SIGINT cannot be sent to one process")
@pytest.mark.parametrize(
    ("solver", "names"),
    [
        ("highs", ["endless_mip", "long_lp"]),
        pytest.param("gurobi", ["endless_mip"], marks=NEEDS_GUROBI),
    ],
)
def test_ctrl_c_stops_a_solve_and_the_next_one_works(solver, names):
    tests = Path(__file__).parents[1]
    child = subprocess.Popen(
        [sys.executable, "-c", PROGRAM, solver, *names],
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [tests, tests.parent]))},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell's & ignores it
    )
    watchdog = threading.Timer(120, child.kill)
    watchdog.start()
    with child:
        try:
            for _ in names:
                assert child.stdout.readline() == "solving\n"
                child.send_signal(signal.SIGINT)
                sent = time.monotonic()
                assert child.stdout.readline() == "interrupted\n"
                assert time.monotonic() - sent < 2
                assert child.stdout.readline() == "True\n"
            assert child.wait() == 0
        finally:
            watchdog.cancel()
            child.kill()


def test_a_solver_that_does_not_listen_is_left_behind_and_starts_nothing_new():
    released, ended, steps = threading.Event(), threading.Event(), []

    def deaf():
        try:
            for step in range(2):
                with interrupt.stopped_by(lambda: steps.append("told")):
                    steps.append(step)
                    released.wait(60)
        finally:
            ended.set()

    def press(cost, bound):
        if steps:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), progress.watching(press):
        interrupt.attended(deaf)
    assert not ended.is_set()
    released.set()
    assert ended.wait(60) and steps == [0, "told"]


@pytest.mark.parametrize("solver", ["highs", pytest.param("gurobi", marks=NEEDS_GUROBI)])
def test_a_plain_solve_shows_its_figures_in_the_callers_thread(solver):
    seen = []

    def enough(cost, bound):
        seen.append((threading.current_thread(), cost, bound))
        if np.isfinite([cost, bound]).all():
            raise StopIteration

    began = time.monotonic()
    with pytest.raises(StopIteration), progress.watching(enough):
        backends.run(solver, endless_mip(), 0, 60, 1)
    thread, cost, bound = seen[-1]
    assert time.monotonic() - began < 60  # so these are not the final figures
    assert thread is threading.current_thread() and -1e-6 <= bound < cost < 1e5


@pytest.mark.parametrize("nodes", [4, 300])
def test_no_part_passes_its_bound_off_as_the_problems(monkeypatch, nodes):
    monkeypatch.setattr(search, "MOST_NODES", nodes)
    monkeypatch.setattr(search, "FAR", np.inf)
    real, noted, shown = progress.note, [], []
    monkeypatch.setattr(progress, "note", lambda *pair: (noted.append(pair), real(*pair)))
    with progress.watching(lambda *pair: shown.append(pair)):
        for seed in range(3):
            problem, least = covering(seed, 10)
            noted.clear()
            found = search.optimise(problem, "highs", Options(gap=0))
            costs, bounds = np.transpose(noted)
            assert (costs.min(), bounds.max()) == pytest.approx((least, least))
            backends.run("highs", problem.relaxed(), 0, np.inf, 1)
            assert shown[-1] == (found.cost, found.bound)
    shown.clear()
    search.optimise(problem, "highs", Options())
    assert not shown


def test_the_retry_without_support_does_not_show_as_the_windows_gap(example):
    shown, hours = [], example.during(example.times[:3])
    with progress.watching(lambda *pair: shown.append(pair)):
        run = spclib.solve(hours, "unilateral", solver="highs", gap=0, progress=False)
    assert shown[-1] == pytest.approx((run.total_cost, run.total_cost))


def test_a_program_that_catches_the_interrupt_outlasts_its_solver():
    program = """
import time
from spclib.solver import interrupt, progress
def deaf():
    time.sleep(1.5)
    print("ended", flush=True)
def press(cost, bound):
    raise KeyboardInterrupt
try:
    with progress.watching(press):
        interrupt.attended(deaf)
except KeyboardInterrupt:
    raise SystemExit(3)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (3, "ended\n")
