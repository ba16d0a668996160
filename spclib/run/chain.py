"""A run: the windows of a case, each solved from the state that the last one left."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from spclib.case.model import Case
from spclib.case.schedule import DECIDED, Schedule
from spclib.case.validate import check_case, check_limits
from spclib.dynamics.design import design_metrics
from spclib.errors import InputError, SolveError
from spclib.options import Call, Options, checked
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
from spclib.uc.builder import Margins
from spclib.uc.setup import Setup
from spclib.uc.window import State

SLOW_S = 120


def solve(
    case: Case,
    scenario: str = "bilateral",
    days: int | None = None,
    *,
    checkpoints: str | Path | None = None,
    progress: bool = True,
    **options: Any,
) -> Run:
    """Solve the first `days` of a case, or all of it.

    `options` are the fields of `spclib.options.Options`. With a `checkpoints` folder, each finished
    window is saved there, and a later call with the same input takes it up. Without one, an
    interrupt saves the finished windows in a temporary folder, and says where.
    """
    setup = _checked(case, scenario, days, options)
    store, solved = Checkpoints(checkpoints, setup), list[Solved]()
    try:
        _chain(setup, store, progress, solved)
        run = _run(setup, solved, days)
        if setup.options.pricing == "relaxed":
            run = _repriced(run, case)
    except KeyboardInterrupt:
        if solved:
            say(f"\nInterrupted. {_kept(setup, solved, store)}")
        raise
    if note := shedding_note(run):
        say(f"{case.name}: {note}")
    return run


def _chain(setup: Setup, store: Checkpoints, progress: bool, solved: list[Solved]) -> None:
    """Add each window to `solved` as it is finished."""
    case, options = setup.case, setup.options
    stepper, state = Stepper(setup), State.initial(case)
    margins, late = Margins.of(None, len(case.areas)), 0
    title = f"{case.name}, {setup.scenario}"
    windows = windows_of(setup.horizon, len(case.times), options)
    with tqdm(windows, title, unit="window", disable=not progress) as bar:
        for window in bar:
            part, hours = window.case, window.hours
            found = store.next(part, hours)
            if found is None:
                name, ahead_h = f"{title}: {window.name}", len(part.times) - hours
                name += f", with {ahead_h} h of look-ahead," * bool(ahead_h)
                hinted = progress and not options.time_limit_s
                with (
                    _hint_if_slow(name, hinted),
                    watching(gap_on(bar)) if progress else nullcontext(),
                ):
                    found = stepper.solve(part, window.shape, state, margins, name, hours)
                store.keep(found)
            solved.append(found)
            stepper.tangents += found.report.get("tangents", [])
            stepper.memory = dict(found.memory)
            state, margins = window.state_after(state, found.arrays), found.margins
            late += found.report["status"] != "optimal"
            mark = f", {late} above the gap" if late else ""
            bar.set_postfix_str(found.report["solver"] + mark, refresh=False)


def _run(setup: Setup, solved: list[Solved], days: int | None) -> Run:
    """The run of these first windows, with the prices of (27)."""
    arrays = {key: np.vstack([part.arrays[key] for part in solved]) for key in solved[0].arrays}
    case = setup.case.during(setup.case.times[: len(arrays["units.on"])])
    tables = {table: long_table(case, table, arrays) for table in COLUMNS}
    decided = {table: tables[table] for table in DECIDED}
    settings = setup.options.model_dump(mode="json") | {"pricing": "fixed"}
    return Run(
        case=case,
        link_schemes=setup.link_schemes,
        **tables,
        areas=design_metrics(Schedule(case, setup.link_schemes, **decided)),
        scenario=setup.scenario,
        total_cost=sum(part.report["cost"] for part in solved),
        settings=settings | {"days": days and int(days)},
        windows=[part.report for part in solved],
    )


def _repriced(run: Run, whole: Case) -> Run:
    try:
        return relaxed_prices(run, whole)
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


def _checked(case: Case, scenario: str, days: int | None, given: dict[str, Any]) -> Setup:
    check_case(case)
    checked(Call, "solve", {"scenario": scenario})
    options = checked(Options, "solve", given)
    if scenario == "no_lim" and options.security == "strict":
        raise InputError('security="strict" needs frequency limits, which "no_lim" leaves out')
    whole = case
    if case.is_simulated and (options.formulation, options.planes) != ("exact", "safe"):
        raise InputError(
            f"formulation and planes choose among forms of the paper's model, but {case.name} has "
            "governors, fast reserve or areas that only a simulation can judge: leave them out"
        )
    if days is not None:
        day = case.blocks(24)
        if isinstance(days, bool) or not isinstance(days, Integral) or not 0 < days <= day[-1] + 1:
            raise InputError(f"days must be a whole number from 1 to {day[-1] + 1}, not {days!r}")
        case = case.during(case.times[day < days])
    setup = Setup(case, scenario, options, whole)
    if setup.limited:
        check_limits(case)
    offering = set(setup.holders.query("local")["area"])
    offering |= set(case.full("areas").query("external_response_mw_per_hz > 0").index)
    for area, incident_mw in case.areas["incident_mw"].items():
        if incident_mw > 0 and area not in offering:
            raise InputError(
                f"area {area!r} has an incident of {incident_mw:g} MW, but no unit there offers "
                "reserve; set offers_reserve in units.csv, or incident_mw to 0 in areas.csv"
            )
    return setup
