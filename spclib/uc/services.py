"""What one more unit of each frequency service asks of the rows, so that it can be priced."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse

from spclib.uc import hubs
from spclib.uc.builder import Shape
from spclib.uc.problem import Problem
from spclib.uc.setup import HELD_IN, Setup
from spclib.uc.simulated import levels_mw, on_levels

# Rows, and what is added to their left-hand sides; both as (hours or periods) × anything.
Part = tuple[np.ndarray, np.ndarray | float]


class Services:
    """The needs of one window; `x` is the optimum of its relaxation.

    `tables` are the schedule's, which say how much reserve goes with each responder's droop.
    """

    def __init__(
        self,
        setup: Setup,
        problem: Problem,
        shape: Shape,
        x: np.ndarray,
        tables: dict[str, np.ndarray] | None = None,
    ) -> None:
        self.setup, self.problem, self.x, self.tables = setup, problem, x, tables
        self.period = np.array(shape.period)

    def needs(self) -> Iterator[tuple[str, int, scipy.sparse.csc_array, np.ndarray]]:
        """Each price's "table.column", its area's or link's position, and a matrix of needs.

        Last comes the column of that matrix for each hour: most needs last a procurement period.
        """
        case = self.setup.case
        if self.setup.method == "simulation":
            yield from self._simulated()
            return
        for position, area in enumerate(case.areas.index):
            for name, parts in (
                ("inertia", self._row("18f inertia", area, 1)),
                ("droop", self._row("19b steady-state limit", area) + self._units(area, "droop")),
                ("fraction", self._units(area, "fraction")),
                ("reserve", self._reserve(area)),
                ("pole_reserve", self._row("22c reserve for a link outage", area)),
            ):
                when = np.arange(len(self.period)) if name == "inertia" else self.period
                yield f"areas.{name}_price", position, self._matrix(parts, when), when
        for holder in self.setup.link_holders.itertuples():
            # A terminal is paid for its own droop, of which the path through its hub has a part.
            part = (
                holder.droop_pu / case.converters.at[holder.name, "droop_pu"] if holder.hub else 1
            )
            parts = self._converter(holder.name, holder.area, holder.other)
            position, matrix = (
                case.links.index.get_loc(holder.name),
                self._matrix(parts, self.period),
            )
            yield f"links.support_{holder.kind}_price", position, matrix * part, self.period

    def _simulated(self) -> Iterator[tuple[str, int, scipy.sparse.csc_array, np.ndarray]]:
        """Governors differ, so each responder has a price of its own: that of its columns."""
        case, problem, hours = self.setup.case, self.problem, np.arange(len(self.period))
        for position, area in enumerate(case.areas.index):
            needs = self._matrix(self._row("18f inertia", area, 1), hours)
            yield "areas.inertia_price", position, needs, hours
            if not self.setup.limited:
                needs = self._matrix(self._row("19b steady-state limit", area, 1), hours)
                yield "areas.reserve_price", position, needs, hours
        families = ("19b", "20", "strict steady", "strict spare")
        limits = np.isin(np.arange(len(problem.row_lower)), problem.rows_named(families))
        given = scipy.sparse.csc_array(problem.matrix.multiply(-1.0 * limits[:, None]))
        for position, columns in enumerate(problem.columns.get("fast", np.zeros((1, 0))).T):
            yield "fast_reserve.price", position, given[:, columns], self.period
        if not self.setup.limited:
            return
        holders = self.setup.holders.assign(part=hubs.usual_shares(self.setup))
        for (kind, name), own in holders.query("droop_pu > 0").groupby(["kind", "name"]):
            (table, flag, reserve), first = HELD_IN[kind], own.iloc[0]
            position = getattr(case, table).index.get_loc(name)
            share, held_mw = (self._by_period(f"{table}.{c}", position) for c in (flag, reserve))
            # One that does not respond is priced as if it held its reserve for the steady state.
            usual_mw = first["lasting_mw"] if first["local"] else np.inf
            held_mw = np.where(share > 0, held_mw / share.clip(1e-9), usual_mw)
            # A terminal has a holder for each other one, and they share its reserve by their droop.
            per_droop_mw = held_mw / (own["part"] @ own["droop_pu"])
            amounts = sum(
                self._whole_droop(row.Index, per_droop_mw * row.droop_pu) * row.part
                for row in own.itertuples()
            )
            droop_pu = case.converters.at[name, "droop_pu"] if first["hub"] else first["droop_pu"]
            column = "droop_price" if first["local"] else f"support_{kind}_price"
            yield f"{table}.{column}", position, given @ amounts / droop_pu, self.period

    def _by_period(self, column: str, position: int) -> np.ndarray:
        values = np.zeros(self.period[-1] + 1)
        if self.tables:
            values[self.period[: len(self.tables[column])]] = self.tables[column][:, position]
        return values

    def _whole_droop(self, holder: int, held_mw: np.ndarray) -> scipy.sparse.csc_array:
        """Columns × periods: all of a holder's droop, with this reserve behind it."""
        columns, periods = self.problem.columns, np.arange(len(held_mw))
        levels, responds = levels_mw(self.setup)[[holder]], columns["responds"][:, holder]
        amounts = np.zeros((len(self.x), len(periods)))
        amounts[responds, periods] = 1
        parts = on_levels(levels, np.ones((len(periods), 1)), held_mw[:, None])[:, 0]
        amounts[columns["held"][:, holder], periods[:, None]] = parts
        if "spare" in columns:  # as much headroom for each unit of droop as in the relaxation
            spare = columns["spare"][:, holder].reshape(len(self.period), -1)
            share = self.x[responds][self.period, None]
            amounts[spare, self.period[:, None]] = self.x[spare] / share.clip(1e-6)
        return scipy.sparse.csc_array(amounts)

    def _row(self, family: str, area: str, amount: float = -1) -> list[Part]:
        rows = self.problem.rows.get(family)
        return [] if rows is None else [(rows.sel(area=area).values[:, None], amount)]

    def _planes(self, area: str, weights: np.ndarray | float) -> Part:
        rows = self.problem.rows[f"20 response:{area}"]
        return rows.transpose("period", "plane").values, weights

    def _units(self, area: str, feature: str) -> list[Part]:
        """The units' droop or fast fraction, in their area's planes and in its neighbours'."""
        parts = []
        for other, region in self.setup.regions.items():
            table = self.setup.planes[other].table
            if other == area:
                weights = 1.0 if feature == "fraction" else -table["droop"].to_numpy()
                parts.append(self._planes(other, weights))
            elif area in region.bilateral:
                parts.append(self._planes(other, -table[f"{feature}:{area}"].to_numpy()))
        return parts

    def _converter(self, link: str, area: str, other: str) -> list[Part]:
        scheme = self.setup.link_schemes[link]
        if scheme == "none" or area not in self.setup.regions:
            return []
        table = self.setup.planes[area].table
        if scheme == "unilateral":
            return [self._planes(area, 1 - table["droop"].to_numpy())]
        if other in self.setup.regions[area].bilateral:
            return [self._planes(area, -table[f"converter:{other}"].to_numpy())]
        return []

    def _reserve(self, area: str) -> list[Part]:
        """One more MW, held in the proportions in which the relaxation shares the incident."""
        problem, setup = self.problem, self.setup
        if not setup.case.area_limits.at[area, "incident_mw"] > 0:
            return []
        if not setup.limited:
            return self._row("22a reserve for the incident", area)
        family, own = problem.rows["22a share"], (setup.holders["area"] == area).to_numpy()
        rows, reserve = family.transpose(..., "holder").values, problem.columns["reserve"]
        if "hour" in family.dims:
            reserve = reserve[self.period]
        share_mw = (self.x[reserve] - (problem.matrix @ self.x)[rows])[:, own].clip(0)
        return [(rows[:, own], -share_mw / share_mw.sum(axis=1, keepdims=True).clip(1e-9))]

    def _matrix(self, parts: list[Part], when: np.ndarray) -> scipy.sparse.csc_array:
        matrix = scipy.sparse.csc_array((len(self.problem.row_lower), when[-1] + 1))
        for rows, amounts in parts:
            column = when if len(rows) == len(when) else np.arange(len(rows))
            values, columns, _ = np.broadcast_arrays(amounts, column[:, None], rows)
            entries = values[rows >= 0], (rows[rows >= 0], columns[rows >= 0])
            matrix = matrix + scipy.sparse.csc_array(entries, matrix.shape, float)
        return matrix
