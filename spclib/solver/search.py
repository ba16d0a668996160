"""Finding a window's schedule and proving its gap.

HiGHS alone spends most of its time on heuristics, since it cannot know that the responders decide
nearly everything. This branch and cut takes them first, and hands HiGHS what it does not settle.
No decision reads the clock, so a time limit only cuts the search short.
"""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spclib.errors import SolveError
from spclib.options import Options
from spclib.solver import backends, interrupt, progress
from spclib.solver.branching import Branching
from spclib.solver.plunge import by_choices, plunge
from spclib.solver.relaxation import TOLERANCE, Relaxation, fractional
from spclib.uc.problem import Problem, Solution

MOST_NODES, FEW_NODES, FIRST_WORK = 3000, 300, 7000
V, SHARE, POLISH = 0, 0.25, 1
MOST_DIVE_STEPS = 60
PATIENCE, FAR = 60, 0.01  # simplex iterations for each of the root's, and a gap too large by then
SMALL_ROOT = 3000  # iterations; an easier root is no measure of the work to come
PLUNGE_AFTER = PATIENCE * SMALL_ROOT  # iterations without a schedule worth having
DEPTH_CREDIT = 5e-4  # the share of the cost that a split may add before the descent turns back
ROOT_ROUNDS, NODE_ROUNDS, LEAF_ROUNDS = 12, 1, 5  # of cuts
# As shares of the gap: the least that a round of cuts must gain, how far a node may lie above the
# best waiting one and still be followed, the gap for improving a schedule, and a small gap.
LEAST_GAIN, DETOUR, POLISH_GAP, CLOSE = 0.01, 1.5, 0.3, 4
LEAN = {"mip_heuristic_run_feasibility_jump": False, "mip_find_analytic_centre": False}
BRIEF = LEAN | {"mip_max_nodes": 50, "mip_allow_restart": False}
BRIEF |= {f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")}


def optimise(problem: Problem, solver: str, options: Options) -> Solution:
    """The best schedule found, with a bound on the whole problem."""
    seconds = options.time_limit_s or np.inf
    progress.begin()
    if solver == "gurobi" or options.formulation == "paper" or not _suits(problem):
        found = backends.run(solver, problem, options.gap, seconds, options.threads)
    else:
        deadline = time.perf_counter() + seconds
        found = interrupt.attended(lambda: Search(problem, options, deadline).run())
    progress.end(found.cost, found.bound)
    return found


def _suits(problem: Problem) -> bool:
    """The search splits on binaries only, and it is the marks that give it an edge over HiGHS."""
    lower, upper = problem.lower[problem.integer], problem.upper[problem.integer]
    return bool(problem.marks and len(lower) and np.isin([lower, upper], (0, 1)).all())


class _OutOfTimeError(Exception):
    """Ends the search where it stands: to go on with half a result would be another course."""


def _in_time(found: Solution) -> Solution:
    if found.status == "stopped":
        raise _OutOfTimeError
    return found


@dataclass(frozen=True, eq=False)
class Node:
    """A part of the problem, with a bound on its cost and the split that made it."""

    lower: np.ndarray
    upper: np.ndarray
    bound: float = -np.inf
    depth: int = 0
    split: tuple[int, int, float] | None = None  # column, side, and the distance to that side
    basis: Any = None

    @property
    def credited(self) -> float:
        """The bound, less a credit for being nearer to a schedule."""
        return self.bound - self.depth * DEPTH_CREDIT * abs(self.bound) if self.depth else 0.0


class Search:
    """Every schedule lies in a waiting node, or costs at least `discarded`."""

    def __init__(self, problem: Problem, options: Options, deadline: float) -> None:
        self.problem, self.options, self.deadline = problem, options, deadline
        self.began = time.perf_counter()
        self.handover = np.inf  # in simplex iterations; known once the root is solved
        self.relaxation = Relaxation(problem, options.threads, deadline)
        self.branching = Branching(problem)
        self.binary = problem.integer.copy()
        self.binary[problem.marked("implied")] = True
        self.binary[problem.marked("optional")] = True
        self.waiting = [Node(problem.lower, problem.upper)]
        self.best, self.discarded, self.completed = Solution("stopped"), np.inf, set[bytes]()
        self.proven = -np.inf  # the best bound of the whole problem

    @property
    def cutoff(self) -> float:
        """The cost from which a schedule is not enough of an improvement to look for."""
        cost = self.best.cost
        return cost if np.isinf(cost) else cost - 0.999 * self._slack(cost) - TOLERANCE

    def run(self) -> Solution:
        """Search until the gap is proven or the time is up."""
        try:
            self._branch()
            lost = bool(self.waiting) and self._is_lost()
            settled = not lost and (not self.waiting or self._settle_waiting())
        except _OutOfTimeError:
            lost = settled = False
        except SolveError:  # numerical trouble; the best schedule and bound so far still hold
            lost, settled = True, False
        if lost:
            settled = self._afresh()
        if self.best.x is None:
            return Solution("infeasible" if settled else "stopped", bound=self.proven)
        bound = min(self.proven, self.best.cost)
        return replace(self.best, status="optimal" if settled else "stopped", bound=bound)

    def _branch(self) -> None:
        relaxation, root = self.relaxation, self.waiting[0]
        descending, plunging, turn, began = False, 0, 0, 0
        if self._bound(root, ROOT_ROUNDS, FIRST_WORK).x is not None:
            basis, before = relaxation.basis(), relaxation.iterations
            if V: self._say("root")
            self._plunge((root.lower, root.upper))
            plunging, began = relaxation.iterations - before, before
            self.waiting = [replace(root, bound=self.proven, basis=basis)]
        for count in range(MOST_NODES if relaxation.choices.families else FEW_NODES):
            self.waiting = [node for node in self.waiting if not self._discard(node.bound)]
            self._prove(min([self.discarded, *(node.bound for node in self.waiting)]))
            if not self.waiting:
                break
            node = self._next(descending)
            if node.basis and (not descending or node is not self.waiting[-1]):
                relaxation.return_to(node.basis)
            children = self._explore(node)
            self.waiting.remove(node)
            self.waiting += children
            descending = bool(children)
            if V and count % V == 0: self._say(f"node {count} depth {node.depth} open {len(self.waiting)}")
            far = self.best.cost > self.proven + FAR * abs(self.proven)
            if children and plunging <= (0.5 if far else SHARE) * (relaxation.iterations - began):
                before, turn = relaxation.iterations, turn + 1
                families = relaxation.choices.families
                if turn % 2 and self.best.x is not None and len(families) > 1:
                    self._plunge(self._around(families[turn // 2 % len(families)]))
                else:
                    self._plunge((node.lower, node.upper))
                descending, plunging = False, plunging + relaxation.iterations - before

    def _around(self, family):
        lower, upper = self.problem.lower.copy(), self.problem.upper.copy()
        kept = self.problem.integer.copy()
        kept[family.columns] = False
        kept[self.branching.weight > 1] = True
        lower[kept] = self.best.x[kept].round()
        upper[kept & self.branching.leading] = lower[kept & self.branching.leading]
        return lower, upper

    def _say(self, what):
        print(f"{time.perf_counter() - self.began:5.1f}s its {self.relaxation.iterations} rows {len(self.relaxation.held)}/{len(self.relaxation.problem.row_lower)} best {self.best.cost:,.0f} bound {self.proven:,.0f} {what}", flush=True)

    def _is_lost(self) -> bool:
        return False

    def _plunge(self, box) -> None:
        """Round all the way to a schedule."""

        def solve(lower, upper, cutoff, *more):
            return _in_time(self.relaxation.solve(lower, upper, min(cutoff, self.best.cost), *more))

        box, found = plunge(self.problem, self.branching.weight > 1, box, solve, 0.01, 0.05)
        if V: self._say(f" links {found.cost:,.0f}")
        box, found = by_choices(self.relaxation, box, found, self.best.cost, self.options.gap, solve)
        if V: self._say(f" choices {found.cost:,.0f}")
        if found.x is not None:
            box, found = plunge(self.problem, self.branching.leading, box, solve, 3 * self.options.gap, 3 * self.options.gap)
        if found.x is not None and (found.x[self.branching.leading] > 0.5).tobytes() not in self.completed and found.cost < self.best.cost - 0.2 * self._slack(self.best.cost):
            self._complete(Node(*box), found)

    def _next(self, descending: bool) -> Node:
        """Go deep to find a first schedule, then mostly where the bound is lowest."""
        if self.best.x is None:
            return min(reversed(self.waiting), key=lambda node: node.credited)
        last, lowest = self.waiting[-1], min(self.waiting, key=lambda node: node.bound)
        near = last.bound <= lowest.bound + DETOUR * self._slack(lowest.bound)
        return last if descending and near else lowest

    def _explore(self, node: Node) -> list[Node]:
        """The parts of a node that may still hold a better schedule."""
        found = self._bound(node, NODE_ROUNDS if node.split else ROOT_ROUNDS)
        if node.split and np.isfinite(min(found.cost, self.cutoff)):
            self.branching.learn(*node.split, min(found.cost, self.cutoff) - node.bound)
        if self._is_new_choice(found):
            found = self._bound(node, LEAF_ROUNDS)
        if found.x is None or found.reduced_cost is None:
            self._discard(self.cutoff)
            return []
        basis = self.relaxation.basis()
        if self._is_new_choice(found):
            self._complete(node, found)
            self.relaxation.return_to(basis)
        # Splitting on units only closes a small gap; a large one needs other responders.
        close = self.best.cost <= found.cost + CLOSE * self._slack(found.cost)
        column = self.branching.choose(found.x, units_too=close)
        if column is None:
            self._offer(found)
        if self._discard(found.cost) or column is None:
            return []

        # Moving a binary off its bound costs at least its reduced cost.
        price = found.reduced_cost * (self.binary & (node.lower < node.upper))
        stays = found.cost + np.abs(price) >= self.cutoff
        self._discard(found.cost + np.abs(price[stays]).min(initial=np.inf))
        children, value = [], found.x[column]
        for side in (0, 1) if value > 0.5 else (1, 0):  # the last is followed first
            lower = np.where(stays & (price < 0), node.upper, node.lower)
            upper = np.where(stays & (price > 0), node.lower, node.upper)
            lower[column] = upper[column] = side
            split = column, side, abs(side - value)
            children.append(Node(lower, upper, found.cost, node.depth + 1, split, basis))
        return children

    def _complete(self, node: Node, relaxed: Solution) -> None:
        """Look for a schedule with the responders of `relaxed`: by rounding, then by HiGHS."""
        x, on, leading = relaxed.x, self.branching.on, self.branching.leading
        assert x is not None
        self.completed.add((x[leading] > 0.5).tobytes())
        lower, upper = (np.where(leading, x.round(), bound) for bound in (node.lower, node.upper))
        (low, up), now = by_choices(self.relaxation, (lower, upper), relaxed, self.best.cost, self.options.gap, lambda lower, upper, cutoff, *more: _in_time(self.relaxation.solve(lower, upper, min(cutoff, self.best.cost), *more))) if node.bound > -np.inf else ((lower, upper), relaxed)
        dived = self._dive(low, up, now)
        promising = self._offer(dived) or self.best.x is None
        if V: self._say(f" dived {dived.cost:,.0f} from {relaxed.cost:,.0f}")
        if not POLISH or not promising or relaxed.cost >= self.cutoff:
            return
        if self.proven >= self.cutoff:
            return
        doubtful = fractional(x) if self.best.x is None else np.abs(self.best.x - x) > TOLERANCE
        agreed = on[:, ~doubtful[on].any(axis=0)]
        lower[agreed] = upper[agreed] = x[agreed].round()
        self._by_highs(lower, upper, POLISH_GAP * self.options.gap, BRIEF | {"objective_target": self.proven + 0.999 * self._slack(self.proven)})

    def _dive(self, lower: np.ndarray, upper: np.ndarray, now: Solution) -> Solution:
        """Round one unit after another up, or down where that is dear and down is cheaper."""
        for _ in range(MOST_DIVE_STEPS):
            if now.x is None:
                break
            on = now.x[self.branching.on]
            partial = on * fractional(on)
            if not partial.any():
                return now
            hour, unit = np.unravel_index(partial.argmax(), on.shape)
            columns, above = self.branching.on[:, unit], on[:, unit] - on[hour, unit]
            raised, lowered = lower.copy(), upper.copy()
            raised[columns[above >= -TOLERANCE / 2]] = 1
            lowered[columns[above <= TOLERANCE / 2]] = 0
            up = down = _in_time(self.relaxation.solve(raised, upper, self.best.cost))
            if up.cost > now.cost + self._slack(now.cost):
                down = _in_time(self.relaxation.solve(lower, lowered, min(up.cost, self.best.cost)))
            if down.cost < up.cost:
                now, upper = down, lowered
            else:
                now, lower = up, raised
        return Solution("stopped")

    def _settle_waiting(self) -> bool:
        """Have HiGHS search the box around the waiting nodes. True if it finishes."""
        start = [] if self.best.x is None else [self.best.x]
        lower = np.min([*start, *(node.lower for node in self.waiting)], axis=0)
        upper = np.max([*start, *(node.upper for node in self.waiting)], axis=0)
        found = self._by_highs(lower, upper, self.options.gap, LEAN, self.discarded)
        if start and found.status == "infeasible":
            raise SolveError("HiGHS calls a problem infeasible that has a schedule")
        self._prove(min(found.bound, self.discarded))
        return found.status != "stopped"

    def _afresh(self) -> bool:
        """A plain call on the whole problem, which the cuts would slow. True if it finishes."""
        options, seconds = self.options, self.deadline - time.perf_counter()
        try:
            found = backends.plain_highs(self.problem, options.gap, seconds, options.threads)
        except SolveError:
            if self.best.x is None:
                raise
            return False
        if self.best.x is not None and found.status == "infeasible":
            return False
        self._offer(found)
        self._prove(found.bound)
        return found.status != "stopped"

    def _by_highs(
        self, lower: np.ndarray, upper: np.ndarray, gap: float, how: dict, outside: float = -np.inf
    ) -> Solution:
        """Have HiGHS search a box. `outside` is a bound on the schedules that it leaves out."""
        columns, start = np.setdiff1d(np.flatnonzero(self.binary), self.branching.optional), self.best.x
        lower, upper = lower[columns].round(), upper[columns].round()
        problem = self.relaxation.with_held_cuts().bounded(columns, lower, upper)
        highs = backends.load_highs(problem, self.options.threads, mip_rel_gap=gap, **how)
        backends.follow(highs, lambda cost, bound: progress.note(cost, min(bound, outside)))
        if (
            start is not None
            and np.abs(start - start.clip(problem.lower, problem.upper)).max() < 0.5
        ):
            highs.setSolution(len(start), np.arange(len(start), dtype="i4"), start)
        found = backends.run_highs(highs, self.deadline - time.perf_counter())
        self._offer(found)
        return found

    def _bound(self, node: Node, rounds: int, work: float = np.inf) -> Solution:
        gain = LEAST_GAIN * self.options.gap
        found = self.relaxation.solve(node.lower, node.upper, self.cutoff, rounds, gain, work)
        others = (other.bound for other in self.waiting if other is not node)
        self._prove(min(found.bound, self.cutoff, self.discarded, *others))
        return _in_time(found)

    def _prove(self, bound: float) -> None:
        self.proven = max(self.proven, bound)
        progress.note(self.best.cost, self.proven)

    def _is_new_choice(self, found: Solution) -> bool:
        """Whether the responders are whole, promising, and not yet tried."""
        if found.x is None or found.cost >= self.cutoff:
            return False
        chosen = found.x[self.branching.leading]
        return not fractional(chosen).any() and (chosen > 0.5).tobytes() not in self.completed

    def _offer(self, found: Solution) -> bool:
        better = found.cost < self.best.cost
        self.best = found if better else self.best
        progress.note(self.best.cost, self.proven)
        return better

    def _discard(self, bound: float) -> bool:
        if bound >= self.cutoff:
            self.discarded = min(self.discarded, bound)
        return bound >= self.cutoff

    def _slack(self, cost: float) -> float:
        return self.options.gap * abs(cost) if np.isfinite(cost) else 0.0
