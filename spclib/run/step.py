"""Solving one window until its schedule is secure."""

import time
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from spclib.case.model import Case
from spclib.dynamics.dimensioning import by_formula
from spclib.errors import OUT_OF_TIME, SolveError
from spclib.run import infeasible, inherited
from spclib.run._candidates import Candidate, Candidates
from spclib.run._shortfall import as_stored
from spclib.run.dispatch import Dispatch
from spclib.run.shedding import NEGLIGIBLE_MWH
from spclib.security._choice import lenient_method, methods_for
from spclib.security._failures import describe
from spclib.security.method import Method
from spclib.solver import backends, progress, search
from spclib.solver.relaxation import lesson_for
from spclib.uc import window
from spclib.uc._lenient import EVERYTHING_MW, SHORT_OF
from spclib.uc.builder import Margins, Shape
from spclib.uc.problem import Problem, Solution
from spclib.uc.setup import Setup

MAX_TIGHTENINGS = 40
WRAP_UP = 0.1  # the share of the time limit that is kept for the dispatch and its prices
FIRST_TRY = 0.4  # the share in which a secure schedule must turn up, if one may fall short instead
LEEWAY = 1e-4  # of the incident: what the cheapest schedule may fall short by beyond the least
NEGLIGIBLE_MW = 1e-7
SAME_COST = 1e-7  # relative


@dataclass(frozen=True, eq=False)
class Solved:
    """A window's tables as arrays, its entry in `Run.windows`, and what the next starts from."""

    arrays: dict[str, np.ndarray]
    report: dict[str, Any]
    margins: Margins
    memory: search.Memory = field(default_factory=dict)


@dataclass(eq=False)
class _Attempt:
    """How far one method has come with a window."""

    method: Method
    problem: Problem
    solver: str
    best: Candidate | None = None  # the cheapest that is secure
    first: Candidate | None = None
    insecure: Candidate | None = None  # the last that was not
    bound: float = -np.inf
    proven: bool = False  # that no schedule is cheaper than the best, or than the cutoff
    tightenings: int = 0
    regardless: bool = False  # of the limits

    @property
    def cost(self) -> float:
        return self.best.cost if self.best else np.inf


class Stepper:
    """Solves the windows of one run."""

    def __init__(self, setup: Setup) -> None:
        self.setup, self.methods = setup, methods_for(setup)
        self.memory: search.Memory = {}
        self.content_from = np.inf  # when the present window's patience ends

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
        options, began = self.setup.options, time.perf_counter()
        hours, deadline = hours or len(case.times), began + (options.time_limit_s or np.inf)
        searching_until = began + (1 - WRAP_UP) * (deadline - began)
        self.content_from = began + (options.patience_s or np.inf)
        lenient = options.shortfall == "report"
        # Time must be left for the nearest schedule, in case there is no secure one.
        trying_until = began + FIRST_TRY * (deadline - began) if lenient else searching_until
        attempts, cutoff = list[_Attempt](), np.inf
        for number, method in enumerate(self.methods):
            until = searching_until if np.isfinite(cutoff) else trying_until
            if number and time.perf_counter() >= until:
                break
            method.memory = _own(self.memory, number)
            with progress.aside() if np.isfinite(cutoff) else nullcontext():
                attempt = self._start(method, case, shape, state, margins, deadline)
                if number:  # it differs little from the first, whose relaxation is solved already
                    first = attempts[0]
                    method.memory |= lesson_for(attempt.problem, first.method.memory, first.problem)
                self._secure(attempt, hours, cutoff, until)
                if attempt.best and not attempt.proven and until < searching_until:
                    self._secure(attempt, hours, cutoff, searching_until)
            attempts.append(attempt)
            self.memory |= {f"{number}/{key}": kept for key, kept in method.memory.items()}
            cutoff = min(cutoff, attempt.cost)
        if np.isinf(cutoff) and lenient:
            chosen = self._nearest((case, shape, state, margins, deadline), hours, searching_until)
        else:
            chosen = min(attempts, key=lambda attempt: attempt.cost)
            chosen.bound = min(chosen.bound, attempts[0].bound)
            chosen.proven &= attempts[0].proven or not chosen.best
            margins = chosen.method.margins
        if not chosen.best:
            raise SolveError(f"{name} {self._why(chosen)}")
        arrays, report = self._results(chosen, hours, deadline)
        report["seconds"] = time.perf_counter() - began
        return Solved(arrays, report, margins, dict(self.memory))

    def _start(self, method: Method, *window: Any) -> _Attempt:
        problem = method.start(*window)
        return _Attempt(method, problem, backends.choose(self.setup.options.solver, problem))

    @cached_property
    def _lenient(self) -> Method:
        return lenient_method(self.setup)

    def _nearest(self, window: tuple[Any, ...], hours: int, deadline: float) -> _Attempt:
        """First the least by which the limits must fall short, then the cheapest way to that."""
        method = self._lenient
        method.allowance_mw, method.memory = None, {}
        least = self._start(method, *window)
        self._secure(least, hours, np.inf, (time.perf_counter() + deadline) / 2)
        if not least.best:
            return self._regardless(window, hours, deadline)
        x, incident_mw = least.best.x, method.case.area_limits[["incident_mw"]].to_numpy()
        short_mw = x[least.problem.columns["short"]]
        allowance_mw = (short_mw + LEEWAY * incident_mw) * (short_mw > NEGLIGIBLE_MW)
        cheapest = _Attempt(method, method.allow(least.problem, allowance_mw), least.solver)
        dispatch = Dispatch(method.setup, cheapest.problem, x, least.solver)
        if dispatch.found.x is not None:  # this passed its check, should nothing cheaper do so
            cheapest.best = cheapest.first = replace(least.best, dispatch=dispatch)
        self._secure(cheapest, hours, np.inf, deadline)
        cheapest.proven &= least.proven
        return cheapest

    def _regardless(self, window: tuple[Any, ...], hours: int, deadline: float) -> _Attempt:
        """The last resort: a schedule that is excused from every limit, and then judged by them."""
        method, case = self._lenient, window[0]
        size = len(case.times), len(case.areas), len(SHORT_OF)
        method.allowance_mw, method.memory = np.full(size, EVERYTHING_MW), {}
        attempt = self._start(method, *window)
        attempt.regardless = True
        self._secure(attempt, hours, np.inf, deadline)
        return attempt

    def _secure(self, attempt: _Attempt, hours: int, cutoff: float, deadline: float) -> None:
        """Search, check and tighten, until a secure schedule is within the gap or time is up."""
        method, options = attempt.method, self.setup.options
        candidates = Candidates(method, attempt.solver, hours)
        while (left_s := deadline - time.perf_counter()) > 0:
            searched, how = attempt.problem, dict[str, Any]()
            if attempt.best or np.isfinite(cutoff):
                how["beaten"] = (
                    attempt.best.solution if attempt.best else Solution("stopped", cost=cutoff)
                )
            patience_s = self.content_from - time.perf_counter()
            if "beaten" in how and patience_s <= 0:
                return
            if method.expects_failures and not attempt.best:
                patience_s = min(patience_s, left_s / 2)
            if patience_s < left_s:
                how["patience_s"] = patience_s
            limited = options.model_copy(update={"time_limit_s": left_s})
            if method.relaxation and not searched.has_choices:  # it stands at the optimum already
                attempt.problem, found = Method.converge(method, searched, searched, whole=True)
                searched = attempt.problem
            else:
                found = search.optimise(searched, attempt.solver, limited, method.memory, **how)
            attempt.bound = max(attempt.bound, found.bound)
            if found.x is None or found.cost >= min(attempt.cost, cutoff):
                attempt.proven = found.status != "stopped"
                return
            attempt.problem, candidate = candidates.from_commitment(searched, found.x)
            attempt.first = attempt.first or candidate
            if candidate and not candidate.failed.empty:
                attempt.insecure = candidate
                attempt.problem = method.tighten(attempt.problem, candidate.x, candidate.failed)
            elif candidate and candidate.cost < attempt.cost:
                attempt.best = candidate
            if attempt.best:
                as_found = (
                    attempt.problem is searched
                    or attempt.cost - found.cost <= SAME_COST * abs(found.cost)
                )
                within_gap = replace(attempt.best.solution, bound=attempt.bound).gap <= options.gap
                attempt.proven = within_gap or (as_found and found.status == "optimal")
            out_of_time = found.status == "stopped" and "patience_s" not in how
            if attempt.proven or out_of_time or attempt.tightenings == MAX_TIGHTENINGS:
                return
            if attempt.problem is not searched:
                attempt.tightenings += 1

    def _results(
        self, attempt: _Attempt, hours: int, deadline: float
    ) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
        """The tables of the kept hours with their prices, and the window's report."""
        assert attempt.best and attempt.first
        method, options = attempt.method, self.setup.options
        case, shape = method.case, method.shape
        best = Candidates(method, attempt.solver, hours).finished(attempt.best)
        problem = best.dispatch.problem
        tables = window.read(problem, method.setup, shape, replace(best.dispatch.found, x=best.x))
        arrays = {key: table[:hours] for key, table in tables.items()}
        arrays["buses.price"] = window.bus_prices(case, best.dispatch.demand_costs(hours))
        final = replace(best.solution, bound=min(attempt.bound, best.cost))
        later = window.cost_after(problem, shape, best.x, hours)
        report: dict[str, Any] = {
            "start": case.times[0].isoformat(),
            "hours": hours,
            "status": "optimal" if attempt.proven or final.gap <= options.gap else "above_gap",
            "gap": final.gap,
            "cost": final.cost - later,
            "bound": final.bound - later,
            "seconds": None,
            "solver": attempt.solver,
            "tightenings": attempt.tightenings,
            "first_nadir_hz": None,
        }
        if self.setup.regions:
            first = method.points(attempt.first.dispatch.problem, attempt.first.x)
            report["first_nadir_hz"] = float(by_formula(first)["nadir_hz"][:hours].max())
        if options.lookahead_h:
            report |= {"lookahead_h": len(case.times) - hours, "lookahead_cost": later}
        if not self._is_first(case) and arrays["buses.shed_mw"].sum() > NEGLIGIBLE_MWH:
            left_s = max(deadline - time.perf_counter(), 1e-9)
            limited = options.model_copy(update={"time_limit_s": left_s / 2})
            report["inherited_shed_mwh"] = inherited.extra_shed_mwh(
                problem, _from_free_start(method, problem), final, hours, attempt.solver, limited
            )
        if method.setup.lenient:
            rows = [row for row in method.shortfall(problem, best.x) if row["hour"] < hours]
            report["shortfall"] = as_stored(rows, case.times)
            report["excused_mw"] = np.asarray(method.allowance_mw).tolist()
        if attempt.regardless:
            report["limits_ignored"] = True
        return arrays, report | method.report(best.x)

    def _why(self, attempt: _Attempt) -> str:
        """Why a window has no secure schedule."""
        method, last = attempt.method, ""
        if candidate := attempt.insecure:
            points = method.points(candidate.dispatch.problem, candidate.x)
            failure = describe(points, candidate.failed.iloc[0])
            last = f" The last schedule found was not secure: {failure}."
        if attempt.proven:
            free = _from_free_start(method, attempt.problem)
            first = self._is_first(method.case)
            cause = infeasible.explain(method, attempt.problem, free, attempt.solver, first)
            return cause + last
        if attempt.tightenings == MAX_TIGHTENINGS:
            return f"has no secure schedule after {MAX_TIGHTENINGS} tightenings.{last}"
        return f"{OUT_OF_TIME} = {self.setup.options.time_limit_s:g}.{last}"

    def _is_first(self, case: Case) -> bool:
        return case.times[0] == self.setup.case.times[0]


def _own(memory: search.Memory, number: int) -> search.Memory:
    """One method's part of what the searches have left."""
    prefix = f"{number}/"
    return {
        key.removeprefix(prefix): kept for key, kept in memory.items() if key.startswith(prefix)
    }


def _from_free_start(method: Method, problem: Problem) -> Problem:
    """`problem`, with all its rows, from no state at all."""
    free = method.problem_from(window.State.free(method.case))
    row_upper = np.r_[free.row_upper, problem.row_upper[len(free.row_upper) :]]
    return replace(problem, lower=free.lower, upper=free.upper, row_upper=row_upper)
