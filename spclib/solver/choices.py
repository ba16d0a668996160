"""The choice of whole things in one place and hour, solved exactly at the relaxation's prices.

Rounding cuts see one row at a time. On a windy day most of the gap lies in their combination:
which units give enough inertia and droop with the least output. The cheapest such choice is a
bound on every hour with the same rows, and a good guess at the schedule.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from spclib.solver.covers import Covers
from spclib.uc.problem import Problem

Box = tuple[np.ndarray, np.ndarray]  # lower and upper bounds
TOLERANCE, ROUNDING = 1e-6, 1e-10  # HiGHS's tolerance for a whole number; floating-point noise
# The rest are empirical.
OWN = 0.9  # a group takes the rows that have this share of their weight in it
ALIKE = 0.5  # groups whose values differ by less are priced together
MOST_SPELLS = 2  # of one family, in a round of cuts
LEAST_COST = 1e-4  # of the largest; smaller ones would only make the cut dense
TILT = 1e-4  # well above the solver's tolerance
# A cut along the whole of the costs would leave no dual to steer the simplex method.
KEEP = 0.9
DEAR = 0.5  # of the cost of a spell's choice: what it takes to undo something that a box fixes


class Family:
    """The groups that have the same rows. `columns` is groups × columns.

    `weight` is things × 2 × rows. A `lazy` row is left out until a best choice breaks it.
    """

    def __init__(
        self,
        groups: np.ndarray,
        weight: np.ndarray,
        need: np.ndarray,
        lazy: np.ndarray,
        threads: int,
    ) -> None:
        self.there = groups[0] >= 0
        self.columns = groups[:, self.there]
        self.shared = (self.columns == self.columns[0]).all(axis=0) & (len(groups) > 1)
        self.weight, self.need, self.held, self.threads = weight, need, ~lazy, threads
        self.covers = Covers(_by_option(weight[:, :, self.held]), need[self.held], threads)

    def cheapest(self, cost: np.ndarray, below: float, count: int) -> tuple[np.ndarray, float]:
        """The best whole choices, as rows of values, and a cost below which there is none."""
        table = np.zeros(self.there.shape)
        table[self.there] = cost
        # Where there is no second column, "both" would only repeat "the first".
        table[~self.there[:, 1], 1] = 4 * np.abs(cost).sum() + 1
        while True:
            covers, least = self.covers.cheapest(_by_option(table), below, count)
            values = (covers[:, :, None] > np.arange(2))[:, self.there] * 1.0
            short = values @ self.weight[self.there] < self.need - TOLERANCE
            if not short[:1].any():
                return values[~short.any(axis=1)], least
            self.held |= short[0]
            weight, need = self.weight[:, :, self.held], self.need[self.held]
            self.covers = Covers(_by_option(weight), need, self.threads)


@dataclass(frozen=True, eq=False)
class Spell:
    """Some groups of a family that the relaxation treats alike."""

    family: Family
    groups: np.ndarray
    worths: np.ndarray  # by group, what the knapsack rows pay for its switches
    first: bool  # of its family, by worth

    @property
    def columns(self) -> np.ndarray:
        """As groups × columns."""
        return self.family.columns[self.groups]

    @property
    def worth(self) -> float:
        """That of all its groups."""
        return self.worths.sum()

    def mostly(self, flags: np.ndarray) -> np.ndarray:
        """Which of its columns have their flag in the groups that hold most of its worth."""
        return np.average(flags[self.columns], axis=0, weights=self.worths + TOLERANCE) > 0.5

    def nearby(self, x: np.ndarray) -> list[np.ndarray]:
        """The whole choices that `x` makes in the groups just before and after."""
        every = np.arange(len(self.family.columns))
        beside = every[np.isin(every, np.r_[self.groups - 1, self.groups + 1])]
        values = x[self.family.columns[np.setdiff1d(beside, self.groups)]]
        whole = (np.abs(values - values.round()) <= TOLERANCE).all(axis=1)
        return list(np.unique(values[whole].round() + 0.0, axis=0))


@dataclass(frozen=True, eq=False)
class Prices:
    """A relaxation's solution, with those rows about choices that have a dual."""

    x: np.ndarray
    reduced_cost: np.ndarray
    rows: scipy.sparse.csr_array
    dual: np.ndarray
    limit: np.ndarray  # which of them ask for enough; the others are implications


class Choices:
    """A problem's groups of choices. `limits` are its knapsack rows, with each sum written out."""

    def __init__(self, problem: Problem, limits: scipy.sparse.csr_array, threads: int) -> None:
        self.problem = problem
        self.switch = np.isin(np.arange(len(problem.cost)), problem.marked("switch"))
        self.merge = _merging(problem)
        alike: dict[bytes, tuple[list[np.ndarray], np.ndarray, np.ndarray, np.ndarray]] = {}
        for group, weight, need, lazy in self._groups(limits):
            key = np.r_[weight.ravel(), need, (group >= 0).ravel()].round(9).tobytes()
            alike.setdefault(key, ([], weight, need, lazy))[0].append(group)
        self.families = [
            Family(np.array(g), w, n, lazy, threads) for g, w, n, lazy in alike.values()
        ]

    @property
    def has_responders(self) -> bool:
        """Whether any choice is of more than the units that run."""
        return any(not self.switch[family.columns].all() for family in self.families)

    def tilted(self) -> tuple[np.ndarray, np.ndarray]:
        """Bounds just inside the choices' own, at which every choice shows its true cost.

        On its bounds, a unit that is off may have any dual from nothing up to that cost.
        """
        problem, things = self.problem, self.problem.marked("choice").reshape(-1, 2)
        lower, upper = problem.lower.copy(), problem.upper.copy()
        free = problem.integer & (lower < upper)
        lower[free & self.switch], upper[free & self.switch] = 2 * TILT, 1 - TILT
        first, second = things[things[:, 1] >= 0].T
        second = np.setdiff1d(second[free[second]], second[problem.upper[first] == 0])
        lower[second], upper[second] = TILT, 1 - 2 * TILT
        return lower, upper

    def spells(self, prices: Prices) -> list[Spell]:
        """Those that are not whole, the most valuable first."""
        paid, found = prices.rows.T @ (prices.dual * prices.limit) * self.switch, []
        for family in self.families:
            values, worth = prices.x[family.columns], np.abs(paid[family.columns]).sum(axis=1)
            left = (np.abs(values - values.round()) > TOLERANCE).any(axis=1)
            taken = np.zeros_like(left)
            for number in range(MOST_SPELLS):
                if not left.any():
                    break
                lead = np.argmax(np.where(left, worth, -1))
                alike = ~taken & (np.abs(values - values[lead]).max(axis=1) < ALIKE)
                if not number or worth[alike].any():
                    found.append(Spell(family, np.flatnonzero(alike), worth[alike], not number))
                left, taken = left & ~alike, taken | alike
        return sorted(found, key=lambda spell: -spell.worth)

    def costs(self, spell: Spell, prices: Prices, keep: float = 1) -> np.ndarray:
        """What each column of a spell would cost in all its groups, were it not for their rows.

        `keep` scales the part that the knapsack rows and cuts do not pay for.
        """
        inside = np.zeros(len(self.switch))
        inside[spell.columns] = 1
        size = abs(prices.rows)
        own = size @ (inside * self.switch) > 0
        own |= prices.limit & (spell.first | (size @ self.switch == 0))
        dual = prices.dual * own * np.where(prices.limit, 1, keep)
        costs = ((keep * prices.reduced_cost + prices.rows.T @ dual) @ self.merge)[spell.columns]
        return np.where(spell.family.shared, costs[0], costs.sum(axis=0))

    def cheapest(
        self, spell: Spell, costs: np.ndarray, x: np.ndarray, box: Box, most: float, count: int = 1
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """The costs as used, the best choices that add less than `most`, and their least cost.

        What `box` fixes is only made dear to change, so the least cost holds outside the box too.
        """
        scale = max(np.abs(costs).max(), TOLERANCE)
        costs = np.where(np.abs(costs) < LEAST_COST * scale, 0, costs)
        dear = most + costs.clip(0) @ x[spell.columns].mean(axis=0) * DEAR
        off, on = spell.mostly(box[1] == 0), spell.mostly(box[0] == 1)
        costs = np.where(off, costs.clip(0) + dear, np.where(on, costs.clip(max=0) - dear, costs))
        now = x[spell.columns].mean(axis=0) @ costs
        found, least = spell.family.cheapest(costs / scale, (now + most) / scale, count)
        return costs, found, least * scale

    def cuts(
        self, prices: Prices, box: Box, least_gain: float, most_gain: float
    ) -> Iterator[tuple[scipy.sparse.csr_array, np.ndarray]]:
        """Rows · x ≥ least, for every group of the family of each spell that falls short."""
        for spell in self.spells(prices):
            costs, _, least = self.cheapest(
                spell, self.costs(spell, prices, KEEP), prices.x, box, most_gain
            )
            if costs.any() and least - prices.x[spell.columns].mean(axis=0) @ costs > least_gain:
                scale, columns = np.abs(costs).max(), spell.family.columns[:, costs != 0]
                starts = np.arange(len(columns) + 1) * columns.shape[1]
                entries = np.tile(costs[costs != 0] / scale, len(columns)), columns.ravel(), starts
                rows = scipy.sparse.csr_array(entries, (len(columns), len(self.switch)))
                yield rows, np.full(len(columns), least / scale - ROUNDING)

    def _groups(self, rows: scipy.sparse.csr_array) -> Iterator[tuple[np.ndarray, ...]]:
        """Each group's things, their weights as things × 2 × rows, the needs, and the lazy rows.

        The little that a row has outside the group is taken at its most helpful.
        """
        problem, need = self.problem, self.problem.row_lower[self.problem.marked("knapsack")]
        whole = abs(rows) @ ~problem.integer == 0
        rows, need = rows[whole] @ self.merge, need[whole]
        lazy = np.isin(problem.marked("knapsack"), problem.marked("lazy"))[whole]
        need = need - rows.maximum(0).sum(axis=1)
        mass, hourly, by_column = abs(rows).sum(axis=1), abs(rows) @ self.switch, rows.tocsc()
        stands, seen = self.merge.diagonal() > 0, dict[bytes, tuple[np.ndarray, np.ndarray]]()
        for group in problem.marked("choice"):
            group = group[(group[:, 0] >= 0) & stands[group[:, 0]]]
            columns = group.ravel()
            part = by_column[:, columns]
            near, row = np.unique(part.indices, return_inverse=True)
            weight = np.zeros((len(near), len(columns)))
            weight[row, np.arange(len(columns)).repeat(np.diff(part.indptr))] = part.data
            weight *= columns >= 0
            own = np.abs(weight).sum(axis=1) > OWN * mass[near]
            own &= np.abs(weight) @ self.switch[columns] >= hourly[near] / 2
            if own.any():
                weight, own = weight[own], near[own]
                table = np.c_[weight, need[own] + weight.clip(0).sum(axis=1)]
                if (key := table.tobytes()) not in seen:  # most hours have the same rows
                    table /= np.abs(weight).max(axis=1, keepdims=True)
                    kept = np.unique(table.round(9), axis=0, return_index=True)[1]
                    seen[key] = table[kept], kept
                table, kept = seen[key]
                yield (
                    group,
                    table[:, :-1].T.reshape(len(group), 2, -1),
                    table[:, -1],
                    lazy[own][kept],
                )


def _merging(problem: Problem) -> scipy.sparse.csr_array:
    """Columns × columns: where a row makes two of a group equal, one stands for both."""
    rows, size = np.r_[problem.marked("coupling"), problem.marked("twin")], len(problem.cost)
    matrix = problem.matrix[rows[(problem.row_lower[rows] == 0) & (problem.row_upper[rows] == 0)]]
    matrix = matrix[(np.diff(matrix.indptr) == 2) & (matrix.sum(axis=1) == 0)]
    group, into = np.full(size + 1, -1), np.arange(size)
    for number, columns in enumerate(problem.marked("choice")):
        group[columns] = number
    for one, other in np.sort(matrix.indices.reshape(-1, 2)):
        if group[one] == group[other]:
            into[into == into[other]] = into[one]
    return scipy.sparse.csr_array((np.ones(size), (np.arange(size), into)), (size, size))


def _by_option(values: np.ndarray) -> np.ndarray:
    """From things × 2 to things × 3: neither column, the first, or both."""
    return np.concatenate([0 * values[:, :1], values.cumsum(axis=1)], axis=1)
