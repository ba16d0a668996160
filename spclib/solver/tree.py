"""What a search knows so far: its best schedule, and the parts of the problem that may beat it."""

import threading
from dataclasses import dataclass
from typing import Any

import numpy as np

from spclib.solver import progress
from spclib.solver.relaxation import TOLERANCE
from spclib.uc.problem import Solution

# Both are empirical.
DEPTH_CREDIT = 5e-4  # the share of the cost that a split may add before the descent turns back
DETOUR = 1.5  # in gaps: how far a node may lie above the best waiting one and still be followed


class OutOfTimeError(Exception):
    """Ends the search where it stands: to go on with half a result would be another course."""


def in_time(found: Solution) -> Solution:
    """`found`, unless the time limit cut it short."""
    if found.status == "stopped":
        raise OutOfTimeError
    return found


@dataclass(frozen=True, eq=False)
class Node:
    """A part of the problem, by the bounds of its binaries, and the split that made it."""

    lower: np.ndarray
    upper: np.ndarray
    bound: float = -np.inf
    depth: int = 0
    split: tuple[int, int, float] | None = None  # column, side, and the distance to that side
    basis: Any = None
    owner: object = None  # the worker to whom the basis means something

    @property
    def credited(self) -> float:
        """The bound, less a credit for being nearer to a schedule."""
        return self.bound - self.depth * DEPTH_CREDIT * abs(self.bound) if self.depth else 0.0


class Tree:
    """Every schedule lies in a waiting or taken node, or costs at least `discarded`.

    Several workers may share it, so whatever changes it holds `changed`.
    """

    def __init__(self, root: Node, gap: float) -> None:
        self.gap, self.waiting, self.taken = gap, [root], list[Node]()
        self.best, self.discarded = Solution("stopped"), np.inf
        self.mended = self.best  # the last schedule that was searched by blocks of hours
        self.proven = -np.inf  # the best bound of the whole problem
        self.completed = set[bytes]()  # the responders, alone and with the units, that had a dive
        self.explored, self.closed, self.changed = 0, False, threading.Condition()

    @property
    def cutoff(self) -> float:
        """The cost from which a schedule is not enough of an improvement to look for."""
        cost = self.best.cost
        return cost if np.isinf(cost) else cost - 0.999 * self.slack(cost) - TOLERANCE

    @property
    def settled(self) -> bool:
        """Whether the gap is proven, or else that there is no schedule."""
        return self.proven >= self.cutoff

    def slack(self, cost: float) -> float:
        """The gap, as a cost."""
        return self.gap * abs(cost) if np.isfinite(cost) else 0.0

    def is_beyond(self, share: float) -> bool:
        """Whether the best schedule is further than this from the bound."""
        return np.isinf(self.proven) or self.best.cost > self.proven + share * abs(self.proven)

    def take(self, owner: object, child: Node | None) -> Node | None:
        """The next node: deep to find a first schedule, then mostly where the bound is lowest.

        `child` is the cheapest for `owner` to go on with. None means that the search is over.
        """
        with self.changed:
            self.changed.wait_for(lambda: self.waiting or not self.taken or self.closed)
            if self.closed or self.settled or not self.waiting:
                return None
            node = min(self.waiting, key=lambda node: node.bound)
            furthest = node.bound + DETOUR * self.slack(node.bound)
            near = [n for n in self.waiting if n.bound <= furthest]
            if self.best.x is None:
                node = min(reversed(self.waiting), key=lambda node: node.credited)
            elif child in near:
                node = child
            else:
                node = min(near, key=lambda node: (node.owner is not owner, node.bound))
            self.waiting.remove(node)
            self.taken.append(node)
            return node

    def give(self, node: Node, children: list[Node]) -> None:
        """Put its parts in the place of a node that was taken."""
        with self.changed:
            self.taken.remove(node)
            self.waiting += children
            self.explored += 1
            self._prune()

    def close(self) -> None:
        """Hand out no more nodes."""
        with self.changed:
            self.closed = True
            self.changed.notify_all()

    def offer(self, found: Solution) -> bool:
        """Keep a schedule if it is the best so far, and say so."""
        with self.changed:
            if better := found.cost < self.best.cost:
                self.best = found
                self._prune()
            return better

    def discard(self, bound: float) -> bool:
        """Whether schedules that cost at least `bound` can be left out. If so, that is recorded."""
        with self.changed:
            if hopeless := bound >= self.cutoff:
                self.discarded = min(self.discarded, bound)
            return hopeless

    def prove(self, bound: float, node: Node | None = None) -> None:
        """Record a bound on the whole problem, or on `node` alone."""
        with self.changed:
            if node:
                others = (n.bound for n in self.waiting + self.taken if n is not node)
                bound = min([bound, self.discarded, *others])
            self.proven = max(self.proven, bound)
            progress.note(self.best.cost, self.proven)

    def _prune(self) -> None:
        cutoff = self.cutoff
        self.waiting = [n for n in self.waiting if n.bound < cutoff or not self.discard(n.bound)]
        self.prove(min([self.discarded, *(node.bound for node in self.waiting + self.taken)]))
        self.changed.notify_all()
