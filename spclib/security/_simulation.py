"""The method for any governors: simulate each hour, and add a tangent of each limit that it breaks.

This is outer approximation (Duran and Grossmann, 1986). Tangents are first learnt on the linear
relaxation. The search then chooses a commitment, whose dispatch is refined until it is secure.
"""

import time
from dataclasses import replace

import numpy as np
import pandas as pd
import scipy.sparse

from spclib.dynamics._simulator import simulate
from spclib.dynamics.incidents import EFFECTS
from spclib.security._failures import OSCILLATION, failures
from spclib.security._tangents import Tangent, Tangents
from spclib.security.method import Method
from spclib.uc.labelled import extended
from spclib.uc.problem import Problem, Solution
from spclib.uc.simulated import inertial_mw, whole_responders

NAMES = {
    "rocof_hz_per_s": "RoCoF",
    "nadir_hz": "nadir",
    "steady_state_hz": "steady-state",
    OSCILLATION: "oscillation",
}
MARGIN = 0.001  # of a limit; without one, the rows would only creep up to it
ROUGH = 0.005  # the excess that will do in the relaxation, which is no schedule
PATIENCE, MOST_ROUNDS = 12, 60  # after the first so many rounds, the margin grows with each
FORESEEN, FAR = 0.7, 0.2  # a tangent that finds this share of an excess, or of a far one, will do
ROWS_PER_HOUR, NEAR = 6, 0.05  # in one round; the search also gets rows this near to binding
PER_MILLE = 1000  # the rows' unit, which makes their weights about those of megawatts
TRIMMINGS = 9  # halvings, which leave less than 0.4 % of a free product to spare
CALLED_ON = 1.001  # a peak lies between the integrator's steps, so trimming leaves a little more


class BySimulation(Method):
    """The rows of `uc.simulated`, and tangents for what is not linear."""

    @property
    def expects_failures(self) -> bool:
        """The search's commitment may have no secure dispatch."""
        return True

    @property
    def learns_rows(self) -> bool:
        """The tangents."""
        return True

    def first_rows(self, problem: Problem) -> Problem:
        """A window learns its own tangents."""
        self.tangents = Tangents(self.setup, self.equipment, self.shape, problem)
        self.learnt: list[Tangent] = []
        self.checked: tuple[np.ndarray, pd.DataFrame] | None = None
        return super().first_rows(problem)

    def failures(self, problem: Problem, x: np.ndarray) -> pd.DataFrame:
        """By simulation alone. A dispatch that was just refined has been simulated already."""
        if not (self.checked and np.array_equal(self.checked[0], x)):
            found = failures(
                self.points(problem, x), self.setup.strict, self.excused_mw(problem, x)
            )
            self.checked = x.copy(), found
        return self.checked[1]

    def tighten(
        self,
        problem: Problem,
        x: np.ndarray,
        failed: pd.DataFrame,
        whole: bool = True,
        margin: float = MARGIN,
    ) -> Problem:
        """Take a tangent for each hour's worst failure in each area, unless one foresees it."""
        points = self.points(problem, x, whole)
        real = self.tangents.as_simulated(x, points)
        rows = []
        # An oscillation, which comes first, makes the other metrics meaningless.
        for failure in failed.drop_duplicates(["hour", "judged"]).itertuples():
            if time.perf_counter() > self.deadline:
                break
            excess = min(failure.excess, FAR) + margin
            hour, lost = failure.hour, (failure.area, failure.machine, failure.link)
            for tangent in reversed(self.learnt):
                same = (tangent.metric, tangent.judged) == (failure.metric, failure.judged)
                if same and lost in tangent.incidents:
                    number = tangent.incidents.index(lost)
                    found = real[tangent.columns[hour]] @ tangent.weights[number] - tangent.most
                    if found >= FORESEEN * excess and not tangent.added[hour, number]:
                        break
            else:
                tangent, number = self.tangents.take(points, real, failure, margin), 0
                self.learnt.append(tangent)
            most, tangent.added[hour, number] = tangent.most, True
            if whole:  # where the limit is not convex, a tangent may miss the point that it is for
                most = min(most, x[tangent.columns[hour]] @ tangent.weights[number] - margin / 2)
            rows.append((tangent, hour, number, most))
        if (failed["metric"] == OSCILLATION).any():
            problem = whole_responders(problem, self.setup)
        return self._with_rows(problem, rows + self._broken_rows(real, 0))

    def trim(self, problem: Problem, x: np.ndarray) -> np.ndarray:
        """Each responder keeps the most that a dimensioning incident of its period asks of it."""
        points, equipment, holders = self.points(problem, x), self.equipment, self.tangents
        incidents, period = points.dimensioning(), np.array(self.shape.period)
        system = points.system(incidents)
        peaks, x = simulate(system), x.copy()

        def most_in_period(values: np.ndarray, hour: np.ndarray) -> np.ndarray:
            most = np.zeros((period[-1] + 1, values.shape[1]))
            np.maximum.at(most, period[hour], values)
            return most

        if "reserve" in problem.columns:
            lasting = peaks.steady_state[:, system.kind_area] - system.dead_band - system.backlash
            signal = np.maximum(peaks.course.signal, lasting)[:, system.kind]
            asked = np.zeros((len(signal), len(equipment.machines)))
            asked[:, equipment.governed] = (system.droop * signal)[:, : len(equipment.governed)]
            links = len(equipment.links)
            back, forward = peaks.course.order_back, peaks.course.order_forward
            asked = holders.by_holder(asked, back[:, :links], forward[:, :links])
            if "terminal reserve" in problem.columns:
                asked[:, holders.paired] = np.inf  # a run has only what their terminals hold
                for side, orders in enumerate((forward, back)):
                    ordered = (
                        np.add(*np.hsplit(orders[:, links:], 2)) * self.case.base_mva * CALLED_ON
                    )
                    held = problem.columns["terminal reserve"][..., side]
                    x[held] = np.minimum(x[held], most_in_period(ordered, incidents.hour))
            needed_mw = np.maximum(
                most_in_period(asked, incidents.hour) * self.case.base_mva * CALLED_ON,
                x[problem.columns["responds"]] * inertial_mw(self.setup),
            )
            x[problem.columns["reserve"]] = np.minimum(x[problem.columns["reserve"]], needed_mw)
        if "fast" in problem.columns:
            triggered = most_in_period(peaks.course.triggered, incidents.hour)
            if self.setup.strict:
                real = points.contingencies()
                course = simulate(points.system(real, EFFECTS)).course
                triggered += most_in_period(course.triggered, real.hour)
            x = self._with_products(problem, x, np.where(triggered == 0, 0, 1))
            x = self._least_free_products(problem, x)
        return x

    def _least_free_products(self, problem: Problem, x: np.ndarray) -> np.ndarray:
        """The products that cost nothing, scaled down alike until a limit of their period binds."""
        offers, period = self.equipment.offers, np.array(self.shape.period)
        is_free = (offers["reserve_cost"] == 0).to_numpy()
        if not (x[problem.columns["fast"]] > offers["least_mw"].to_numpy())[:, is_free].any():
            return x
        low, high = np.zeros(period[-1] + 1), np.ones(period[-1] + 1)
        for number in range(TRIMMINGS):
            share = (low + high) / 2 if number else low
            trial = self._with_products(problem, x, np.where(is_free, share[:, None], 1))
            failing = period[self.failures(problem, trial)["hour"].to_numpy(int)]
            fails = np.isin(np.arange(len(share)), failing)
            low, high = np.where(fails, share, low), np.where(fails, high, share)
            if not high.any():
                break
        return self._with_products(problem, x, np.where(is_free, high[:, None], 1))

    def _with_products(self, problem: Problem, x: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """`x` with these shares, as periods × offers, of what it holds beyond the least volumes."""
        x, columns, equipment = x.copy(), problem.columns, self.equipment
        # A window that falls short may hold less than a least volume.
        least_mw = np.minimum(equipment.offers["least_mw"].to_numpy(float), x[columns["fast"]])
        x[columns["fast"]] = least_mw + (x[columns["fast"]] - least_mw) * shares
        if "pooled" in columns:
            asked_mw = x[columns["fast"]][list(self.shape.period)] @ equipment.offer_pool
            kept = asked_mw / (x[columns["pooled"]] @ equipment.unit_pool).clip(1e-9)
            x[columns["pooled"]] *= kept.clip(max=1) @ equipment.unit_pool.T
        return x

    def report(self, x: np.ndarray) -> dict[str, object]:
        """How many tangents were taken, by limit and area."""
        names = [(NAMES[t.metric], str(self.case.areas.index[t.judged])) for t in self.learnt]
        counts = [
            {"limit": n[0], "area": n[1], "count": names.count(n)} for n in sorted(set(names))
        ]
        return {"tangents": counts} if counts else {}

    def converge(self, problem: Problem, bounds: Problem, whole: bool) -> tuple[Problem, Solution]:
        """Solve the linear program within `bounds`, and tighten it until no incident fails."""
        for number in range(MOST_ROUNDS):
            problem, found = super().converge(problem, bounds, whole)
            if found.x is None:
                return problem, found
            points = self.points(problem, found.x, whole)
            failed = failures(points, self.setup.strict, self.excused_mw(problem, found.x))
            if whole:
                self.checked = found.x.copy(), failed
            if failed.empty or (not whole and (failed["excess"] < ROUGH).all()):
                real = self.tangents.as_simulated(found.x, points)
                # What binds nearly here is likely to bind for the next commitment.
                return self._with_rows(problem, self._broken_rows(real, -NEAR, found.x)), found
            margin = MARGIN * 1.2 ** max(number - PATIENCE, 0)
            problem, before = self.tighten(problem, found.x, failed, whole, margin), problem
            if whole and problem.integer.sum() > before.integer.sum():
                break  # the search has to choose the responders now
            if (
                not whole
                and (problem.matrix @ found.x >= problem.row_lower - PER_MILLE * MARGIN).all()
            ):
                return problem, found
        return problem, Solution("stopped")

    def _broken_rows(
        self, real: np.ndarray, least: float, kept: np.ndarray | None = None
    ) -> list[tuple[Tangent, int, int, float]]:
        """By hour, new rows with the most excess above `least` that `kept` meets."""
        if not self.learnt:
            return []
        parts = []
        for tangent in self.learnt:
            fits = True if kept is None else tangent.excess(kept) <= 0
            parts.append(np.where(~tangent.added & fits, tangent.excess(real), -np.inf))
        owners = [(t, number) for t in self.learnt for number in range(len(t.incidents))]
        rows = []
        for hour, excess in enumerate(np.hstack(parts)):
            for place in np.argsort(-excess)[: min(ROWS_PER_HOUR, (excess > least).sum())]:
                tangent, number = owners[place]
                tangent.added[hour, number] = True
                rows.append((tangent, hour, number, tangent.most))
        return rows

    def _with_rows(self, problem: Problem, rows: list[tuple[Tangent, int, int, float]]) -> Problem:
        """Each is a tangent, an hour, one of its incidents, and the right-hand side."""
        if not rows:
            return problem
        columns = [tangent.columns[hour] for tangent, hour, _, _ in rows]
        weights = np.hstack([tangent.weights[number] for tangent, _, number, _ in rows])
        starts = np.cumsum([0, *map(len, columns)])
        size = len(rows), len(problem.cost)
        matrix = scipy.sparse.csr_array((-PER_MILLE * weights, np.hstack(columns), starts), size)
        matrix.eliminate_zeros()
        matrix.sort_indices()
        positions, named = len(problem.row_lower) + np.arange(len(rows)), dict(problem.rows)
        families = [
            f"20 {NAMES[t.metric]} limit:{self.case.areas.index[t.judged]}" for t, *_ in rows
        ]
        for name in dict.fromkeys(families):
            own = np.flatnonzero(np.array(families) == name)
            named[name] = extended(
                named.get(name), pd.Index([rows[n][1] for n in own]), positions[own]
            )
        marks = problem.marks.copy()
        marks["lazy"] = np.r_[problem.marked("lazy"), positions]
        least = -PER_MILLE * np.array([most for *_, most in rows])
        return replace(problem.with_rows(matrix, least), rows=named, marks=marks)
