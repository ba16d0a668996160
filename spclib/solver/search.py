"""Finding a window's schedule and proving its gap.

HiGHS alone spends most of its time on heuristics, since it cannot know that the responders decide
nearly everything. This branch and cut takes them first, and hands HiGHS what it does not settle.
Only a stall is told by the clock, so on one thread a time limit just cuts the search short.
"""

import time
from dataclasses import replace
from functools import partial

import numpy as np

from spclib.errors import SolveError
from spclib.options import Options
from spclib.solver import backends, gurobi, interrupt, progress
from spclib.solver.tree import Node, OutOfTimeError, Tree
from spclib.solver.worker import FAR, FIRST_WORK, LEAN, Worker, binaries
from spclib.uc.problem import Problem, Solution, Status

Memory = dict[str, np.ndarray]  # what one search leaves for the next, as a checkpoint can store it
# All are empirical.
MOST_NODES = 3000
FEW_NODES = 300  # without responders to choose, HiGHS's own cuts soon do better
PATIENCE = 12  # simplex iterations for each of the root's, by which the gap must be below FAR
SMALL_ROOT = 3000  # iterations; an easier root is no measure of the work to come


def optimise(
    problem: Problem,
    solver: str,
    options: Options,
    memory: Memory | None = None,
    beaten: Solution | None = None,
    patience_s: float = np.inf,
) -> Solution:
    """The best schedule found, with a bound on the whole problem.

    `memory` from a problem of the same shape makes the start quicker, and is updated. Only
    schedules that beat `beaten` are looked for. If that is a mere cost, "infeasible" means that
    none does. After `patience_s`, the search stops as soon as it has a schedule.
    """
    seconds = options.time_limit_s or np.inf
    progress.begin()
    if options.formulation == "paper" or problem.is_contradictory or not _suits(problem):
        found = backends.run(solver, problem, options.gap, seconds, options.threads)
    else:
        search = Search(problem, options, time.perf_counter() + seconds, memory)
        search.content_from = time.perf_counter() + patience_s
        if beaten:
            search.tree.offer(beaten)
        found = interrupt.attended(search.with_gurobi if solver == "gurobi" else search.run)
    progress.end(found.cost, found.bound)
    return found


def _suits(problem: Problem) -> bool:
    """The search splits on binaries only, and it is the marks that give it an edge over HiGHS."""
    lower, upper = problem.lower[problem.integer], problem.upper[problem.integer]
    return bool(problem.marks and len(lower) and np.isin([lower, upper], (0, 1)).all())


class Search:
    """A tree, a worker for each thread, and the solver that finishes what they leave."""

    def __init__(
        self, problem: Problem, options: Options, deadline: float, memory: Memory | None = None
    ) -> None:
        self.problem, self.options, self.deadline = problem, options, deadline
        self.memory, self.content_from = {} if memory is None else memory, np.inf
        lower, upper = np.array([problem.lower, problem.upper])[:, binaries(problem)].astype("i1")
        self.tree = Tree(Node(lower, upper), options.gap)
        self.workers: dict[int, Worker] = {}

    @property
    def cutoff(self) -> float:
        """The cost from which a schedule is not enough of an improvement to look for."""
        return self.tree.cutoff

    @property
    def seconds_left(self) -> float:
        """Until the deadline, or with a schedule in hand until it is content with that."""
        until = self.deadline if self.tree.best.x is None else min(self.deadline, self.content_from)
        return until - time.perf_counter()

    def run(self) -> Solution:
        """Search until the gap is proven or the time is up."""
        tree, earlier = self.tree, dict(self.memory)
        memories = [self.memory, *(dict(earlier) for _ in range(1, self.options.threads))]
        try:
            interrupt.together(
                [partial(self._work, *job) for job in enumerate(memories)], tree.close
            )
            lost = not tree.settled and self._is_lost(self.workers[0])
            settled = tree.settled or (not lost and self._settle_waiting())
        except OutOfTimeError:
            lost, settled = False, tree.settled
        except SolveError:  # numerical trouble; the best schedule and bound so far still hold
            lost, settled = not tree.settled, tree.settled
        return self._result(self._afresh() if lost else settled)

    def with_gurobi(self) -> Solution:
        """Give Gurobi the root's cuts, the first dive's schedule, and the order of the splits."""
        worker, options = Worker(self.problem, self.tree, self.deadline), self.options
        problem = self.problem
        try:
            worker.start(self.memory)
            if worker.root:
                worker.relaxation.return_to(worker.root)
            problem = worker.relaxation.with_cuts()
        except OutOfTimeError:
            return self._result(self.tree.settled)
        except SolveError:  # Gurobi can do without our help
            pass
        if backends.gurobi_refusal(problem):
            problem = self.problem  # the cuts take it past the size of its licence
        hints = gurobi.Hints(self.tree.best.x, worker.branching.priority)
        seconds = self.seconds_left
        return self._result(
            self._adopt(gurobi.run(problem, options.gap, seconds, options.threads, hints))
        )

    def _work(self, number: int, memory: Memory) -> None:
        worker = self.workers[number] = Worker(self.problem, self.tree, self.deadline)
        has_responders = worker.relaxation.choices.has_responders
        most = MOST_NODES if has_responders else min(FEW_NODES, MOST_NODES)
        # Further workers dive after fewer cuts, or they would only repeat the first.
        worker.start(memory, FIRST_WORK if number == 0 else 1000 * (number - 1))
        try:
            while self.tree.explored < most and not self._is_lost(worker) and worker.step():
                if self.seconds_left <= 0:
                    raise OutOfTimeError
        finally:
            memory |= worker.branching.lesson()

    def _is_lost(self, worker: Worker) -> bool:
        """Where rounding keeps failing, HiGHS's heuristics find good schedules sooner."""
        patience = PATIENCE * max(worker.root_work, SMALL_ROOT)
        return self.tree.is_beyond(FAR) and worker.relaxation.iterations > patience

    def _settle_waiting(self) -> bool:
        """Have HiGHS search the box around the waiting nodes. True if it finishes."""
        tree, worker = self.tree, self.workers[0]
        start = [] if tree.best.x is None else [tree.best.x[worker.binary].round()]
        lower = np.min([*start, *(node.lower for node in tree.waiting)], axis=0)
        upper = np.max([*start, *(node.upper for node in tree.waiting)], axis=0)
        if worker.root:
            worker.relaxation.return_to(worker.root)
        box, how = worker.box(Node(lower, upper)), LEAN | {"mip_rel_gap": self.options.gap}
        worker.deadline = time.perf_counter() + self.seconds_left
        found = worker.by_highs(box, self.options.threads, tree.discarded, None, **how)
        if start and found.status == "infeasible":
            raise SolveError("HiGHS calls a problem infeasible that has a schedule")
        tree.prove(min(found.bound, tree.discarded))
        return found.status != "stopped"

    def _afresh(self) -> bool:
        """A plain call on the whole problem, which the cuts would slow. True if it finishes."""
        options, seconds = self.options, self.seconds_left
        try:
            found = backends.plain_highs(self.problem, options.gap, seconds, options.threads)
        except SolveError:
            if self.tree.best.x is None:
                raise
            return False
        return self._adopt(found)

    def _adopt(self, found: Solution) -> bool:
        """Take in a solver's result for the whole problem. True if that settles it."""
        if self.tree.best.x is None or found.status != "infeasible":
            self.tree.offer(found)
            self.tree.prove(found.bound)
            return found.status != "stopped" or self.tree.settled
        return self.tree.settled

    def _result(self, settled: bool) -> Solution:
        best, proven = self.tree.best, self.tree.proven
        if best.x is None:
            return Solution("infeasible" if settled else "stopped", bound=proven)
        status: Status = "optimal" if settled else "stopped"
        return replace(best, status=status, bound=min(proven, best.cost))
