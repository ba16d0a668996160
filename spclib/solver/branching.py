"""Choosing the binary on which to split a part of the problem."""

import numpy as np

from spclib.solver.relaxation import fractional
from spclib.uc.problem import Problem

# How much a fractional value counts, against a responder's. A link's choices shape whole areas.
LINK_WEIGHT, UNIT_WEIGHT = 10, 3
OPTIONAL_WEIGHT = 0


class Branching:
    """Pseudo-costs: what a split has added to the cost so far predicts what it will add again."""

    def __init__(self, problem: Problem) -> None:
        self.on = problem.marked("switch")
        self.leading = problem.integer.copy()  # responders, support and LCC directions
        self.leading[self.on] = False
        self.weight = self.leading.astype(float)
        self.weight[problem.matrix[problem.marked("coupling")].indices] = LINK_WEIGHT
        self.weight[problem.marked("decisive")] = LINK_WEIGHT
        self.optional = problem.marked("optional")
        self.kind = np.arange(len(self.weight))
        self.kind[self.on] = self.on[0]  # a unit's hours share their record
        self.added, self.splits = np.zeros((2, 2, len(self.weight)))

    def learn(self, column: int, side: int, distance: float, added: float) -> None:
        """Record what moving `column` by `distance`, to `side`, added to the cost."""
        self.added[side, self.kind[column]] += added / distance
        self.splits[side, self.kind[column]] += 1

    def choose(self, x: np.ndarray, units_too: bool) -> int | None:
        """The column to split on, if any is fractional. Units come last unless `units_too`."""
        spread = x * (1 - x) * fractional(x)
        weight, hourly = spread * self.weight, spread[self.on]
        if weight.any():
            weight[self.optional] = OPTIONAL_WEIGHT * spread[self.optional]
        if units_too or not weight.any():
            # Of a unit's most fractional hours, the middle one drags most others along.
            rank = np.cumsum(hourly >= hourly.max(axis=0) * 0.999, axis=0)
            hour = np.argmax(2 * rank > rank[-1], axis=0)
            weight[self.on[hour, np.arange(len(hour))]] = UNIT_WEIGHT * hourly.mean(axis=0)
        if not weight.any():
            return None
        usual = self.added.sum() / max(self.splits.sum(), 1)
        expected = np.where(self.splits, self.added / self.splits.clip(1), usual).clip(0) + 1
        return int(np.argmax(expected.prod(axis=0)[self.kind] * weight))
