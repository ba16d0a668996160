"""A run: the windows of a case, each solved from the state that the last one left."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from spclib.case.model import Case
from spclib.case.schedule import DECIDED, ScheduleWithBuses
from spclib.dynamics.dimensioning import area_metrics
from spclib.errors import InputError, SolveError
from spclib.options import Call, Options, documented
from spclib.run._arguments import checked_setup, notes
from spclib.run._memory import check_memory, too_large
from spclib.run._shortfall import shortfall_note
from spclib.run.checkpoints import Checkpoints
from spclib.run.console import gap_on, say
from spclib.run.model import Run
from spclib.run.relaxed import relaxed_prices
from spclib.run.shedding import shedding_note
from spclib.run.step import Solved, Stepper
from spclib.run.tables import COLUMNS, long_table
from spclib.run.windows import windows_of
from spclib.run.writable import spare_folder
from spclib.solver.progress import watching
from spclib.uc.builder import Builder, Margins
from spclib.uc.setup import Setup
from spclib.uc.window import State

SLOW_S = 120


@documented(Call, Options)
def solve(
    case: Case,
    scenario: str = "bilateral",
    days: int | None = None,
    *,
    checkpoints: str | Path | None = None,
    progress: bool = True,
    constraints: Callable[[Builder], object] | None = None,
    **options: Any,
) -> Run:
    """Find the cheapest schedule of a case that keeps its frequency limits.

    The scenario says how the HVDC links support the areas; "no_lim" leaves the limits out.
    Without `checkpoints`, an interrupt saves the finished windows in a temporary folder, and says
    where.

    Parameters
    ----------
    case : Case
        The grid and its hours, as `load_case` gives them.
    {settings}
    constraints : callable, optional
        It is called with the `Builder` of each window, to add :doc:`rows of your own
        </constraints>`.

    Returns
    -------
    Run
        The schedule with its cost, prices and frequency metrics.

    Examples
    --------
    >>> unlimited = spclib.solve(case, "no_lim", solver="highs", progress=False)
    >>> round(unlimited.total_cost, -3)
    51000.0
    """
    setup = checked_setup(case, scenario, days, options, constraints)
    for note in notes(setup, progress):
        say(f"{case.name}: {note}")
    check_memory(setup)
    store, solved = Checkpoints(checkpoints, setup), list[Solved]()
    try:
        _chain(setup, store, progress, solved)
        run = _run(setup, solved, days)
        if setup.options.pricing == "relaxed":
            run = _repriced(run, setup)
    except KeyboardInterrupt:
        if solved:
            say(f"\nInterrupted. {_kept(setup, solved, store)}")
        raise
    except MemoryError as error:
        kept = f" {_kept(setup, solved, store)}" if solved else ""
        raise SolveError(too_large(setup, "ran out of memory") + kept) from error
    for note in filter(
        None, [shedding_note(run), shortfall_note(run.shortfall, scenario, case.timezone)]
    ):
        say(f"{case.name}: {note}")
    return run


def _chain(setup: Setup, store: Checkpoints, progress: bool, solved: list[Solved]) -> None:
    """Add each window to `solved` as it is finished."""
    case, options = setup.case, setup.options
    stepper, state = Stepper(setup), State.initial(case)
    margins, late = Margins.of(None, len(case.areas)), 0
    title = f"{case.name}, {setup.scenario}"
    windows = windows_of(setup.horizon, len(case.times), options, bool(setup.constraints))
    with tqdm(windows, title, unit="window", disable=not progress) as bar:
        for window in bar:
            part, hours = window.case, window.hours
            found = store.next(part, hours, window.shape)
            if found is None:
                name, ahead_h = f"{title}: {window.name}", len(part.times) - hours
                if ahead_h:
                    name += f", with {ahead_h} h of look-ahead,"
                hinted = progress and not options.time_limit_s
                with (
                    _hint_if_slow(name, hinted),
                    watching(gap_on(bar)) if progress else nullcontext(),
                ):
                    found = stepper.solve(part, window.shape, state, margins, name, hours)
                store.keep(found)
            solved.append(found)
            stepper.memory = dict(found.memory)
            state, margins = window.state_after(state, found.arrays), found.margins
            late += found.report["status"] != "optimal"
            mark = f", {late} above the gap" if late else ""
            bar.set_postfix_str(found.report["solver"] + mark, refresh=False)


def _run(setup: Setup, solved: list[Solved], days: int | None) -> Run:
    """The run of these first windows, with the prices of (27)."""
    arrays = {key: np.vstack([part.arrays[key] for part in solved]) for key in solved[0].arrays}
    case = setup.case.during(setup.case.times[: len(arrays["units.on"])])
    tables = {table: long_table(case, table, arrays, setup.method) for table in COLUMNS}
    decided = {table: tables[table] for table in (*DECIDED, "buses")}
    settings = setup.options.model_dump(mode="json") | {"pricing": "fixed", "method": setup.method}
    if setup.constraints:
        settings["constraints"] = getattr(setup.constraints, "__name__", "a function")
    return Run(
        case=replace(case),  # which its user may edit, so it is no longer `fixed`
        link_schemes=setup.link_schemes,
        **tables,
        areas=area_metrics(
            ScheduleWithBuses(case, setup.link_schemes, **decided, method=setup.method)
        ),
        scenario=setup.scenario,
        total_cost=sum(part.report["cost"] for part in solved),
        settings=settings | {"days": days and int(days)},
        windows=[part.report for part in solved],
    )


def _repriced(run: Run, setup: Setup) -> Run:
    try:
        return relaxed_prices(run, setup.whole, setup.constraints)
    except SolveError as error:
        folder = spare_folder() / "run"
        run.save(folder)
        raise SolveError(f"{error}. The run is saved with fixed prices in {folder}.") from error


def _kept(setup: Setup, solved: list[Solved], store: Checkpoints) -> str:
    """Make sure that the finished windows are on disk, and say where."""
    finished = f"What is finished ({sum(part.report['hours'] for part in solved)} h)"
    if not store.unsaved:
        return f"{finished} is kept in {store.folder}; the same call takes it up."
    try:
        folder = spare_folder()
        store.write(folder / "checkpoints")
        _run(setup, solved, None).save(folder / "run")
    except (OSError, InputError) as error:
        return f"{finished} could not be saved: {error}"
    return (
        f"{finished} opens with spclib.load_run({str(folder / 'run')!r}). To go on from there, "
        f"repeat the call with checkpoints={str(folder / 'checkpoints')!r}."
    )


@contextmanager
def _hint_if_slow(name: str, wanted: bool) -> Iterator[None]:
    """A hard window looks like a hang, so say what it is and how to bound it."""
    hint = (
        f"\n{name} is still being solved after {SLOW_S} s. To settle for a larger gap, "
        "set time_limit_s or raise gap."
    )
    timer = threading.Timer(SLOW_S, print, [hint], {"file": sys.stderr, "flush": True})
    if wanted:
        timer.start()
    try:
        yield
    finally:
        timer.cancel()
