"""Solving one window until its schedule is secure."""

import itertools
import time
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spclib.case.model import Case
from spclib.case.schedule import DECIDED, Schedule
from spclib.dynamics.design import closed_form
from spclib.dynamics.incidents import Hours
from spclib.errors import OUT_OF_TIME, SolveError
from spclib.run import infeasible, inherited, refine, tighten
from spclib.run.dispatch import Dispatch
from spclib.run.shedding import NEGLIGIBLE_MWH
from spclib.run.tables import long_table
from spclib.solver import backends, search
from spclib.uc import model, waste, window
from spclib.uc.builder import Margins, Shape
from spclib.uc.problem import Problem, Solution
from spclib.uc.setup import Setup
from spclib.uc.tangents import Row, with_tangents

MAX_TIGHTENINGS = 10
MAX_REFINEMENTS = 40  # the same for a simulated case, whose rows start from nothing
FEW_ROUNDS = 3  # after these, every direction of a store or a lossy link is made a binary


@dataclass(frozen=True, eq=False)
class Solved:
    """A window's tables as arrays, its entry in `Run.windows`, and what the next starts from."""

    arrays: dict[str, np.ndarray]
    report: dict[str, Any]
    margins: Margins
    memory: search.Memory = field(default_factory=dict)


class _Checked(NamedTuple):
    dispatch: Dispatch
    x: np.ndarray
    arrays: dict[str, np.ndarray]
    schedule: Schedule
    physics: Hours | None  # if there are limits to check
    failed: pd.DataFrame


class Stepper:
    """Solves the windows of one run, and builds a model only when no earlier one fits."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.problems: dict[tuple[Shape, Margins], Problem] = {}
        self.tangents: list[Row] = []  # those of the earlier windows
        self.memory: search.Memory = {}

    def solve(
        self,
        case: Case,
        shape: Shape,
        state: window.State,
        margins: Margins,
        name: str,
        hours: int | None = None,
    ) -> Solved:
        """Solve `case`, one window long, and keep its first `hours`, or all of them.

        `name` says which window it is in an error.
        """
        kept = case.during(case.times[:hours])
        hours = len(kept.times)
        setup, options, began = self.setup, self.setup.options, time.perf_counter()
        first_nadir_hz, unsafe = None, ""
        most, learnt = MAX_REFINEMENTS if setup.simulated else MAX_TIGHTENINGS, list[Row]()
        for tightenings in range(most + 1):
            blank = with_tangents(
                self._problem(shape, margins), setup, shape, self.tangents + learnt
            )
            problem = window.with_data(blank, case, state)
            solver = backends.choose(options.solver, problem)
            found, checked = self._without_waste(problem, solver, case, kept, shape)
            if checked is None and found.x is not None:
                raise SolveError(f"{name}: the solver's schedule is infeasible once it is rounded")
            if checked is None:
                why = self._why(problem, found, solver, case)
                if found.status == "infeasible":
                    why += self._blame(blank, case, state, solver)
                raise SolveError(f"{name} {why}{unsafe}")
            dispatch, x, arrays, schedule, physics, failed = checked
            problem = dispatch.problem
            if not setup.regions:
                break
            if first_nadir_hz is None:
                first_nadir_hz = float(closed_form(schedule, physics)["nadir_hz"].max())
            if failed.empty:
                break
            worst = failed.iloc[0]
            unsafe = (
                f" The last schedule found was not secure: {worst['cause']} gave {worst['metric']} "
                f"= {worst['value']:.4g} in area {worst['area']} "
                f"at {worst['time']:%Y-%m-%d %H:%M} UTC."
            )
            if tightenings == most:
                raise SolveError(
                    f"{name} has no secure schedule after {tightenings} tightenings.{unsafe}"
                )
            if setup.simulated:
                learnt += refine.rows_for(setup, schedule, failed)
            else:
                margins = tighten.raised(margins, failed, case.areas.index)

        arrays["buses.price"] = window.bus_prices(case, dispatch.demand_costs(hours))
        final = replace(dispatch.found, bound=min(found.bound, dispatch.found.cost))
        reached = found.status == "optimal" or final.gap <= options.gap
        later = window.cost_after(problem, shape, x, hours)
        report: dict[str, Any] = {
            "start": case.times[0].isoformat(),
            "hours": hours,
            "status": "optimal" if reached else "above_gap",
            "gap": final.gap,
            "cost": final.cost - later,
            "bound": final.bound - later,
            "seconds": time.perf_counter() - began,
            "solver": solver,
            "tightenings": tightenings,
            "first_nadir_hz": first_nadir_hz,
        }
        if options.lookahead_h:
            report |= {"lookahead_h": len(case.times) - hours, "lookahead_cost": later}
        if margins != Margins.of(None, len(case.areas)):
            report["margins"] = {key: list(values) for key, values in asdict(margins).items()}
        if learnt:
            report["tangents"] = learnt
        if not self._is_first(case) and arrays["buses.shed_mw"].sum() > NEGLIGIBLE_MWH:
            free = window.with_data(blank, case, window.State.free(case))
            report["inherited_shed_mwh"] = inherited.extra_shed_mwh(
                problem, free, replace(final, x=x), hours, solver, options
            )
        return Solved(arrays, report, margins, dict(self.memory))

    def _without_waste(
        self, problem: Problem, solver: str, case: Case, kept: Case, shape: Shape
    ) -> tuple[Solution, _Checked | None]:
        """Solve until no store or link runs both ways. Each round only narrows the problem."""
        setup, rounds = self.setup, itertools.count(1)
        found = search.optimise(problem, solver, setup.options, self.memory)
        while found.x is not None:
            dispatch = Dispatch(setup, problem, found.x, solver)
            if dispatch.found.x is None:
                break
            checked = self._settled(dispatch, kept, shape)
            loose = waste.loose_directions(problem, case, checked.x)
            if not len(loose):
                return found, checked
            problem = waste.made_whole(problem, loose if next(rounds) <= FEW_ROUNDS else None)
            # Netting the two ways often costs next to nothing, and spares another search.
            netted = Dispatch(setup, problem, waste.netted(problem, checked.x), solver).found
            near = replace(found, x=netted.x, cost=netted.cost)
            if near.x is not None and near.gap <= max(setup.options.gap, found.gap) + 1e-9:
                found = near
            else:
                found = search.optimise(problem, solver, setup.options, self.memory)
        return found, None

    def _settled(self, plain: Dispatch, case: Case, shape: Shape) -> _Checked:
        """The dispatch with the least link flow, its tables for `case`, and the limits broken."""

        def checked(dispatch: Dispatch, x: np.ndarray) -> _Checked:
            setup = self.setup
            whole = window.read(dispatch.problem, setup, shape, replace(dispatch.found, x=x))
            arrays = {key: table[: len(case.times)] for key, table in whole.items()}
            schedule = self._schedule(case, arrays)
            failures = refine.failures if setup.simulated else tighten.failures
            physics = Hours(schedule) if setup.regions else None
            failed = failures(schedule, setup.strict, physics) if physics else pd.DataFrame()
            return _Checked(dispatch, x, arrays, schedule, physics, failed)

        turned = plain.turned(shape)
        least = checked(turned, turned.least)
        if least.failed.empty or not self.setup.strict or turned.least is plain.x:
            return least
        # The replay depends on the dispatch. Less flow is not worth a dearer, tightened schedule.
        own = checked(plain, plain.x)
        if not own.failed.empty:
            return least
        hours = case.times.get_indexer(least.failed["time"].unique())
        partly = checked(plain, plain.least_but(hours))
        return partly if partly.failed.empty else own

    def _schedule(self, case: Case, arrays: dict[str, np.ndarray]) -> Schedule:
        tables = {table: long_table(case, table, arrays) for table in DECIDED}
        return Schedule(case, self.setup.link_schemes, **tables)

    def _problem(self, shape: Shape, margins: Margins) -> Problem:
        # Margins only grow and windows move on, so a model for others is not needed again.
        self.problems = {
            key: kept
            for key, kept in self.problems.items()
            if (key[0].first, key[1]) == (shape.first, margins)
        }
        if (shape, margins) not in self.problems:
            self.problems[shape, margins] = model.build(self.setup, shape, margins)
        return self.problems[shape, margins]

    def _why(self, problem: Problem, found: backends.Solution, solver: str, case: Case) -> str:
        options = self.setup.options
        if found.status != "infeasible":
            return f"{OUT_OF_TIME} = {options.time_limit_s:g}."
        clock = case.times.tz_convert(case.timezone).strftime("%Y-%m-%d %H:%M")
        unmet = infeasible.unmet(problem, solver, clock, options.threads)
        if not unmet:
            return "is infeasible."
        advice = (
            any("nadir" in limit for limit in unmet)
            and options.planes != "tight"
            and not self.setup.simulated
        )
        hint = ' planes="tight" admits more schedules.' if advice else ""
        return f"is infeasible. It cannot meet {'; '.join(unmet)}.{hint}"

    def _blame(self, blank: Problem, case: Case, state: window.State, solver: str) -> str:
        """Name the units whose state makes a window infeasible, if that is what does."""
        problem, free = (window.with_data(blank, case, s) for s in (state, window.State.free(case)))
        names = inherited.blocking(problem, free, case, state, solver, self.setup.options.threads)
        if not names:
            return ""
        if self._is_first(case):
            return (
                f" The cause is the initial state of {', '.join(names)}: "
                "check initial_on_h and initial_mw in units.csv."
            )
        return (
            f" The cause is the state in which the window before left {', '.join(names)}: "
            "a larger lookahead_h lets that window see what follows it."
        )

    def _is_first(self, case: Case) -> bool:
        return case.times[0] == self.setup.case.times[0]
