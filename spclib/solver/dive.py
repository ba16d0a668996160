"""Rounding a relaxation to a schedule: links first, then each place's choice, then single units."""

from collections.abc import Iterator

import numpy as np

from spclib.solver.branching import Branching
from spclib.solver.choices import Spell
from spclib.solver.relaxation import TOLERANCE, Basis, Box, Relaxation, fixed, fractional
from spclib.solver.shortlist import Shortlist
from spclib.solver.tree import Tree, in_time
from spclib.uc.problem import Problem, Solution

# All are empirical.
MOST_DIVE_STEPS = 60  # of single units, once there is a schedule
LIKELY = 0.6  # binaries from this value on are raised together
LEANINGS = 0.1, 0.5, 1  # from which value a coupled binary is raised, in the order tried
# As shares of the cost: what a choice may be expected to add, and may add.
REACH, RUINOUS = 0.05, 0.2
# As multiples of the gap: what a step may add before others are tried, and what the rows of a
# spell must be worth for its switches to be chosen together.
HARMLESS, WORTH = 3, 5
# Without choices, or from so many units on, this share of the fractional is raised at once.
LARGE_FLEET, AT_ONCE = 200, 0.5
# As shares of the gap: what all those steps may add, and without choices what a single one may.
TOGETHER, SINGLY = 0.25, 0.15
TRIALS = 4  # of a spell's choices
LEAST_SLACK = 1e-4  # stands in for a smaller gap, at which every step would look harmful


class Dive:
    """`now` is the relaxation within `box`, which only ever narrows. A dead end has no `now.x`."""

    def __init__(self, relaxation: Relaxation, branching: Branching, tree: Tree, box: Box) -> None:
        self.relaxation, self.branching, self.tree = relaxation, branching, tree
        self.box, self.now = box, in_time(relaxation.solve(*box, tree.best.cost))
        self.size = abs(self.now.cost)
        self.slack = max(tree.gap, LEAST_SLACK) * self.size
        self.best: tuple[Solution, Box, Basis] | None = None  # of the steps that are being tried
        self.there = False  # whether the relaxation still stands at that step

    def fix_leading(self) -> None:
        """Make the links and responders whole."""
        branching = self.branching
        self._round(branching.heavy, REACH * self.size)
        self._fix(branching.coupled)
        passed = set[bytes]()
        while spell := self._next_spell(passed):
            passed.add(spell.columns.tobytes())
            self._choose(spell)
        self._round(branching.leading, HARMLESS * self.slack)
        self._fix(branching.leading)

    def fix_switches(self) -> Solution:
        """Round one unit after another up, or down where that is dear and down is cheaper."""
        # Each step fixes a switch, so that many are enough for a first schedule.
        first, has_choices = self.tree.best.x is None, bool(self.relaxation.choices.families)
        harmless, within_gap = self.slack, self.now.cost + self.slack
        if not has_choices or self.branching.on.shape[1] >= LARGE_FLEET:
            self._raise_many()
        for _ in range(self.branching.on.size + 1 if first else MOST_DIVE_STEPS):
            if self.now.x is None:
                break
            on = self.now.x[self.branching.on]
            partial = on * fractional(on)
            if not partial.any():
                return self.now
            hour, unit = np.unravel_index(partial.argmax(), on.shape)
            columns, above = self.branching.on[:, unit], on[:, unit] - on[hour, unit]
            up = self._try(fixed(self.box, columns[above >= -TOLERANCE / 2], 1))
            # Care pays for as long as the dive may still settle the search by itself.
            is_careful = not has_choices and self.now.cost < within_gap
            if up.cost > self.now.cost + harmless * (SINGLY if is_careful else 1):
                self._try(fixed(self.box, columns[above <= TOLERANCE / 2], 0))
                # Where a limit needs one more unit, the fraction only moves on to a dearer one.
                if has_choices:
                    harmless += self.slack
            self._take()
        return Solution("stopped")

    def _raise_many(self) -> None:
        """Round up the units that are nearest to on, many at a time, while that costs little."""
        share, columns = AT_ONCE, self.branching.on
        allowed = self.now.cost + TOGETHER * self.slack
        while self.now.x is not None:
            on = self.now.x[columns]
            highest = (on * fractional(on)).max(axis=0)
            if (count := int(share * np.count_nonzero(highest))) < 2:
                return
            units, start = np.argsort(-highest)[:count], self.relaxation.basis()
            raised = columns[:, units][on[:, units] >= highest[units] - TOLERANCE / 2]
            if self._try(fixed(self.box, raised, 1), allowed).cost > allowed:
                self.best, self.there, share = (self.now, self.box, start), False, share / 2
            self._take()

    def _round(self, columns: np.ndarray, dear: float) -> None:
        """Round many at a time, or one alone where that would add more than `dear`."""
        while (x := self.now.x) is not None and fractional(x[columns]).any():
            open_, added = columns & fractional(x), np.inf
            for step in self._bold_steps(open_, x):
                added = min(added, self._try(step).cost - self.now.cost)
                if added <= HARMLESS * self.slack:
                    break
            for side in (1, 0) if added > dear else ():
                step = fixed(self.box, np.argmax(x * open_, keepdims=True), side)
                if self._try(step).cost <= self.now.cost + HARMLESS * self.slack:
                    break
            self._take()

    def _bold_steps(self, open_: np.ndarray, x: np.ndarray) -> Iterator[Box]:
        problem, heavy = self.relaxation.problem, np.flatnonzero(self.branching.heavy)
        if open_[heavy].any():
            seen, decisive = set[bytes](), problem.marked("decisive")
            for least in LEANINGS:
                lower = _coupled(problem, self.box, x, least)
                lower[decisive] = x[decisive].round()
                if lower[heavy].tobytes() not in seen:
                    seen.add(lower[heavy].tobytes())
                    yield fixed(self.box, heavy, lower[heavy])
        elif open_[likely := np.flatnonzero(self.branching.leading & (x >= LIKELY))].sum() > 1:
            yield fixed(self.box, likely, 1)

    def _next_spell(self, passed: set[bytes]) -> Spell | None:
        """The most valuable one with fractional responders, or with much at stake in its units."""
        if (x := self.now.x) is None or not self.relaxation.choices.families:
            return None
        for spell in self.relaxation.choices.spells(self.relaxation.prices(self.now)):
            leading = spell.columns[self.branching.leading[spell.columns]]
            wanted = spell.worth > WORTH * self.slack or fractional(x[leading]).any()
            if wanted and spell.columns.tobytes() not in passed:
                return spell
        return None

    def _choose(self, spell: Spell) -> None:
        """Try a spell's best whole choices, and go on from the best, or without one."""
        now, start = self.now, self.relaxation.basis()
        reach = min(REACH * self.size, self.tree.best.cost - now.cost)
        shortlist = Shortlist(self.relaxation, spell, now, self.box, self.slack, reach)
        self.there = True
        for _ in range(TRIALS):
            beaten = self.best[0].cost - self.slack / 3 if self.best else self.tree.best.cost
            if (box := shortlist.next(beaten)) is None:
                break
            shortlist.learn(self._try(box, now.cost + RUINOUS * self.size))
        self.best = self.best or (now, self.box, start)
        self._take()

    def _try(self, box: Box, cutoff: float | None = None) -> Solution:
        """Solve a step, and keep it if it is the best so far."""
        cost = self.best[0].cost if self.best else np.inf
        found = in_time(self.relaxation.solve(*box, min(cutoff or cost, self.tree.best.cost)))
        self.there = found.cost < cost
        if self.there:
            self.best = found, box, self.relaxation.basis()
        return found

    def _take(self) -> None:
        """Go on from the best step."""
        if not self.best:
            self.now = Solution("infeasible")
            return
        (self.now, self.box, basis), self.best = self.best, None
        if not self.there:
            self.relaxation.return_to(basis)
            self.now = in_time(self.relaxation.solve(*self.box, np.inf))

    def _fix(self, columns: np.ndarray) -> None:
        if self.now.x is not None:
            self.box = fixed(self.box, columns, self.now.x[columns].round())


def _coupled(problem: Problem, box: Box, x: np.ndarray, least: float) -> np.ndarray:
    """Lower bounds that raise the coupled binaries above `least`, as far as their rows allow."""
    rows, lower = problem.marked("coupling"), box[0].copy()
    matrix = problem.matrix[rows]
    room = problem.row_upper[rows] - matrix.minimum(0) @ box[1].clip(max=1)
    columns = np.unique(matrix.indices)
    for column in columns[np.argsort(-x[columns], kind="stable")]:
        if x[column] > least and not lower[column]:
            lower[column] = 1
            lower[column] = (matrix.maximum(0) @ lower <= room + 1e-6).all()
    return lower
