"""Gurobi and its licence. An environment holds a licence token, so none outlives its call."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from spclib.errors import SolveError
from spclib.solver import interrupt, progress
from spclib.uc.problem import Problem, Solution

REST_S = 300  # for which a refusal stands, unless it may be a passing one


class Licence:
    """Asks whether Gurobi will solve a problem, sparing a server that keeps failing."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        """Ask anew the next time."""
        self.reason, self.from_size, self.until = "", 0, -np.inf

    def refusal(self, size: int) -> str:
        """Why Gurobi will not take this many rows or columns, found by trying an empty model."""
        if size >= self.from_size and time.monotonic() < self.until:
            return self.reason
        try:
            import gurobipy
        except ImportError:
            return "gurobipy is not installed"

        def ask() -> None:
            with _model() as model:
                model.addMVar(size)
                model.optimize()

        try:
            interrupt.attended(ask)
        except gurobipy.GurobiError as error:
            too_large = error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED
            stands = too_large or (self.reason and not self.from_size)  # or failed twice running
            self.reason, self.from_size = _words(error), size if too_large else 0
            self.until = time.monotonic() + REST_S if stands else -np.inf
            return self.reason
        self.forget()
        return ""


class Hints(NamedTuple):
    """A schedule to start from, and by column, how early to split on it."""

    start: np.ndarray | None
    priority: np.ndarray


def run(
    problem: Problem, gap: float, seconds: float, threads: int, hints: Hints | None = None
) -> Solution:
    """Solve in one call. This must be attended work."""
    import gurobipy

    try:
        with _model() as model:
            model.Params.MIPGap, model.Params.Threads = gap, threads
            model.Params.TimeLimit = max(seconds, 0)
            x = _load(model, problem)
            if hints:
                x.BranchPriority = hints.priority
            if hints and hints.start is not None:
                x.Start = hints.start
            with interrupt.stopped_by(model.terminate):
                model.optimize(_note if problem.integer.any() else None)
            return _read(model, x)
    except gurobipy.GurobiError as error:
        advice = 'Try again, or use solver="highs".'
        raise SolveError(f"Gurobi failed: {_words(error)}. {advice}") from error


def _words(error: Any) -> str:
    """Outside the main thread, the errors of a solve come with their number alone."""
    from gurobipy import GRB

    if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
        return "Model too large for its size-limited licence"
    return str(error).split(";")[0].rstrip(".") or f"error {error.errno}"


@contextmanager
def _model() -> Iterator[Any]:
    import gurobipy

    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
        yield model


def _load(model: Any, problem: Problem) -> Any:
    kinds = np.where(problem.integer, "I", "C")
    x = model.addMVar(len(kinds), problem.lower, problem.upper, problem.cost, kinds)
    low, high = problem.row_lower, problem.row_upper
    sense = np.where(low == high, "=", np.where(np.isfinite(low), ">", "<"))
    model.addMConstr(problem.matrix, x, sense, np.where(np.isfinite(low), low, high).clip(max=1e30))
    ranged = np.flatnonzero((sense == ">") & np.isfinite(high))
    if len(ranged):
        model.addMConstr(problem.matrix[ranged], x, "<", high[ranged])
    return x


def _note(model: Any, where: int) -> None:
    from gurobipy import GRB

    if where == GRB.Callback.MIP:
        figures = GRB.Callback.MIP_OBJBST, GRB.Callback.MIP_OBJBND
        progress.note(*(_number(model.cbGet(figure)) for figure in figures))


def _number(value: float) -> float:
    """Gurobi writes infinity as 1e100."""
    return value if abs(value) < 1e100 else value * np.inf


def _read(model: Any, x: Any) -> Solution:
    from gurobipy import GRB

    if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
        return Solution("infeasible", bound=np.inf)
    if model.Status == GRB.INTERRUPTED:
        raise KeyboardInterrupt
    if model.Status not in (GRB.OPTIMAL, GRB.TIME_LIMIT):
        raise SolveError(f"Gurobi ended with status {model.Status}")
    finished = model.Status == GRB.OPTIMAL
    if not model.IsMIP:
        if not finished:
            return Solution("stopped")
        return Solution("optimal", x.X, model.ObjVal, model.ObjVal, x.RC)
    bound = _number(getattr(model, "ObjBound", -np.inf))
    if not model.SolCount:
        return Solution("stopped", bound=bound)
    return Solution("optimal" if finished else "stopped", x.X, model.ObjVal, bound)
