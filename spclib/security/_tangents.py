"""Rows that stand for a simulated limit: its tangents, each taken where an hour broke it.

A responder's worth is not linear in the reserve that it holds, so a tangent weighs each of the
levels of `uc.simulated` by itself. What stays nonlinear is the shape of the frequency's fall, which
changes little, so a few tangents are enough.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from spclib.dynamics._equipment import Equipment
from spclib.dynamics._hubs import shared_out
from spclib.dynamics.headroom import per_mw_of_load
from spclib.dynamics.incidents import EFFECTS, NONE, Incidents, OperatingPoints
from spclib.dynamics.limits import METRICS
from spclib.security._failures import OSCILLATION
from spclib.security._slopes import Probes, Slopes, eased, measure, share_at, shrinking, slopes
from spclib.uc.builder import Shape
from spclib.uc.problem import Problem
from spclib.uc.setup import Setup
from spclib.uc.simulated import LEVELS, levels_mw, on_levels
from spclib.uc.strict import FINITE_PU

LEAST_DECAY_PER_S, DECAY_STEP_PER_S = (
    0.002,
    0.01,
)  # an oscillation's target, and the unit of its row
SAME_PART = 0.01  # of a hub's loss: within this, a tangent serves another hour too
PROBED = np.r_[LEVELS, 2]  # as shares of the nadir limit; a pole's loss moves both ends of a link
HOURLY = (
    *("on", "above", "discharge", "charge", "flow", "loss", "inertia", "spare"),
    *("idle", "runs", "short", "pooled", "load"),
)
BY_PERIOD = ("responds", "held", "fast")
Weights = dict[str, np.ndarray]  # by variable, over its axes after the hour or period
Lost = tuple[int, int, int]  # the `area`, `machine` and `link` of `Incidents`


@dataclass(eq=False)
class Tangent:
    """weights[i] · x[columns[t]] ≤ most, for each of its `incidents` i and each hour t.

    The two sides differ by the metric's excess over its target, as a share of the limit.
    """

    metric: str
    judged: int
    incidents: list[Lost]
    columns: np.ndarray
    weights: np.ndarray
    most: float
    added: np.ndarray  # hours × incidents: whether the problem has that row

    def excess(self, x: np.ndarray) -> np.ndarray:
        """Hours × incidents: by how much `x` breaks each row."""
        return x[self.columns] @ self.weights.T - self.most


class Tangents:
    """Takes tangents for one window, in the columns of its problem."""

    def __init__(self, setup: Setup, equipment: Equipment, shape: Shape, problem: Problem) -> None:
        self.equipment, self.base_mva = equipment, setup.case.base_mva
        self.period, case, holders = list(shape.period), setup.case, setup.holders
        self.columns = {name: problem.columns[name] for name in HOURLY if name in problem.columns}
        for name in BY_PERIOD:
            if name in problem.columns:
                self.columns[name] = problem.columns[name][self.period]

        self.reserve = problem.columns.get("reserve", np.zeros((len(self.period), 0), int))[
            self.period
        ]
        kind, names = holders["kind"].to_numpy(), holders["name"]
        store = len(case.units) + case.storage.index.get_indexer(names)
        unit, link = case.units.index.get_indexer(names), case.links.index.get_indexer(names)
        self.machine = np.select([kind == "unit", kind == "storage"], [unit, store], NONE)
        self.link, self.at_from = np.where(holders["local"], NONE, link), kind == "from"
        self.far = np.where(holders["local"], NONE, case.links.index.get_indexer(holders["far"]))
        # The holders between two terminals of a hub, and those terminals.
        self.paired = np.flatnonzero(holders["hub"] != "")
        terminal = case.terminals.index.get_indexer
        self.ends = tuple(terminal(holders[link].iloc[self.paired]) for link in ("name", "far"))
        self.area = case.areas.index.get_indexer(holders["area"])
        self.other = case.areas.index.get_indexer(holders["other"])
        self.bilateral = (holders["scheme"] == "bilateral").to_numpy()
        self.droop, self.levels_mw = holders["droop_pu"].to_numpy(float), levels_mw(setup)
        nadir_pu = equipment.areas["max_nadir_hz"].to_numpy(float) / equipment.base_hz
        self.probed_pu = nadir_pu[self.area, None] * PROBED
        self.probes = {real: self._probes(real) for real in (False, True)}

    def as_simulated(self, x: np.ndarray, points: OperatingPoints) -> np.ndarray:
        """`x` with all that its responders really give. The solver claims only what it needs."""
        x, columns = x.copy(), self.columns
        x[columns["loss"]] = points.incident * self.base_mva
        x[columns["inertia"]] = points.running * self.equipment.inertia @ self.equipment.member
        if "runs" in columns:  # as far as makes the rows' loss that of one of the machines
            units, p_max = slice(columns["runs"].shape[1]), self.equipment.unit_range[1].clip(1e-9)
            output, share = points.output[:, units], self.equipment.trip_share[units].clip(1e-9)
            loading = output * points.trip_share[:, units] / share / p_max
            x[columns["runs"]] = loading + points.running[:, units] - output / p_max
        if not len(self.droop):
            return x
        link_droop = self.equipment.link_droop.clip(1e-12)
        share = self.by_holder(
            points.responding, points.droop_from / link_droop, points.droop_to / link_droop
        )
        held = self.by_holder(points.reserve, points.reserve_from, points.reserve_to)
        if len(self.paired):
            share[:, self.paired] = self._between(points)[:, *self.ends] / self.droop[self.paired]
            held[:, self.paired] = x[self.reserve[:, self.paired]] / self.base_mva
        x[columns["responds"]] = share
        x[columns["held"]] = on_levels(self.levels_mw, share, held * self.base_mva)
        if "spare" in columns:
            up = self.by_holder(points.headroom, points.headroom_back, points.headroom_forward)
            down = self.by_holder(points.footroom, points.headroom_forward, points.headroom_back)
            if len(self.paired):
                up[:, self.paired], down[:, self.paired] = self._headroom_between(points)
            for way, spare in zip(range(columns["spare"].shape[2]), (up, down), strict=False):
                x[columns["spare"][:, :, way]] = on_levels(
                    self.levels_mw, share, spare * self.base_mva
                )
        return x

    def _between(self, points: OperatingPoints) -> np.ndarray:
        hubs = self.equipment.hubs
        assert hubs
        return hubs.between(*hubs.ashore(points.droop_from, points.droop_to))

    def _headroom_between(self, points: OperatingPoints) -> Iterator[np.ndarray]:
        """Up and down: each terminal's headroom, shared among the others as far as they have it."""
        hubs, gains = self.equipment.hubs, self._between(points)
        assert hubs
        room = hubs.ashore(points.headroom_back, points.headroom_forward)
        for own, far in (room, room[::-1]):
            most = far.repeat(len(hubs.link), axis=0)
            parts, _ = shared_out(own.ravel(), gains.reshape(most.shape), most)
            yield parts.reshape(gains.shape)[:, *self.ends]

    def take(self, points: OperatingPoints, x: np.ndarray, failure: Any, margin: float) -> Tangent:
        """The tangent for a row of `failures`, `margin` inside the limit. `x` is `as_simulated`."""
        equipment, metric, judged = self.equipment, failure.metric, failure.judged
        lost, real = (failure.area, failure.machine, failure.link), failure.area == NONE
        incident = Incidents(*np.array([failure.hour, *lost])[:, None])
        system = points.system(incident, EFFECTS if real else ())
        if metric == OSCILLATION:
            # Backlash can keep up a swing that would die out without it; that needs more damping.
            limit, growth = DECAY_STEP_PER_S, measure(system, metric, judged)[0]
            target = growth - DECAY_STEP_PER_S if growth < 0 else -LEAST_DECAY_PER_S
        else:
            limit = equipment.areas[f"max_{metric}"].iloc[judged] / equipment.base_hz[judged]
            limit = FINITE_PU if real and not equipment.has_incident[judged] else limit
            target = limit * (1 - margin)
        share = share_at(target, system, metric, judged, failure.struck)
        found = slopes(
            eased(system, share, metric, failure.struck), metric, judged, self.probes[real][0]
        )
        found = Slopes(*(values / limit for values in found))
        if not failure.struck and metric != OSCILLATION:
            found = found._replace(loss=0 * found.loss)
        weights, unlike = self._weights(found, x, failure), np.zeros(len(self.period), bool)
        if equipment.hubs:
            found, unlike = _through_hub(points, incident, real, found)

        # The tangent passes through the eased system, whose terms are those of `x`, scaled.
        held_mw = x[self.columns["fast"][failure.hour]] if "fast" in weights else np.zeros(0)
        own = self._after(weights, found, lost, held_mw)
        terms = {
            name: own[name] * x[columns[failure.hour]] for name, columns in self.columns.items()
        }
        value = sum(term.sum() for term in terms.values())
        if metric == OSCILLATION:
            most = value + (1 / share - 1) * found.inertia @ system.inertia[0]
        else:
            scaled = found.fast @ (system.fast[0] * shrinking(system)) * np.ones(1)
            if failure.struck:
                scaled += found.loss @ system.loss[0]
            else:
                responders = terms.keys() & {"responds", "held", "spare"}
                scaled += sum(terms[name][self.link != NONE].sum() for name in responders)
            most = value - (1 - share) * scaled.item()

        incidents = [lost]
        if failure.machine != NONE and (failure.struck or metric == OSCILLATION):
            trips = equipment.trip_share > 0
            alike = np.flatnonzero(trips & (equipment.area == equipment.area[failure.machine]))
            incidents += [(NONE, int(m), NONE) for m in alike if m != failure.machine]
        each = [own, *(self._after(weights, found, other, held_mw) for other in incidents[1:])]
        if "short" in own and failure.struck and metric != OSCILLATION:
            # At the edge of a drift the slope is not found; a metric grows at least as the loss.
            slope = max(abs(found.loss[judged]), 1 / abs(system.loss[0, judged]))
            for one in each:
                one["short"][judged, METRICS.index(metric)] = -slope / self.base_mva
        rows = np.array([np.hstack([one[name].ravel() for name in self.columns]) for one in each])
        columns = np.hstack([c.reshape(len(c), -1) for c in self.columns.values()])
        used, added = rows.any(axis=0), np.zeros((len(columns), len(rows)), bool)
        added[unlike] = True  # so that no such row is ever added
        return Tangent(metric, judged, incidents, columns[:, used], rows[:, used], most, added)

    def by_holder(self, machines: np.ndarray, at_from: np.ndarray, at_to: np.ndarray) -> np.ndarray:
        ends = machines.shape[1] + self.link + np.where(self.at_from, 0, at_from.shape[1])
        return np.hstack([machines, at_from, at_to])[:, np.where(self.link < 0, self.machine, ends)]

    def _probes(self, real: bool) -> tuple[Probes, np.ndarray]:
        """The distinct probes, and which stands for each holder, way and level.

        In the dimensioning incident a governor's reserve serves both ways. A bilateral link goes
        down for one end by going up for the other.
        """
        equipment, is_link = self.equipment, self.link != NONE
        kind = np.full(len(equipment.machines) + 1, NONE)
        kind[equipment.governed] = equipment.constants["kind"][: len(equipment.governed)]
        ends = (is_link & (at | self.bilateral) for at in (self.at_from, ~self.at_from))
        areas = np.where(self.at_from, [self.area, self.other], [self.other, self.area])
        areas = np.where(is_link, areas, NONE)
        fixed = [values[:, None] for values in (kind[self.machine], *areas, *ends)]
        rows = []
        for upwards in (True, False) if real else (True,):
            forwards = (self.at_from != upwards)[:, None]
            level = self.probed_pu * (upwards | ~self.bilateral[:, None])
            backwards = ~forwards if real else ~forwards | ~is_link[:, None]
            up, down = np.where(forwards, level, 0), np.where(backwards, level, 0)
            rows.append(np.stack(np.broadcast_arrays(*fixed, up, down), axis=-1))
        every = np.stack(rows, axis=1)
        distinct, which = np.unique(every.reshape(-1, 7), axis=0, return_inverse=True)
        probes = Probes(*distinct.T[:3].astype(int), *distinct.T[3:])  # type: ignore[call-arg]
        return probes, which.reshape(every.shape[:3])

    def _weights(self, found: Slopes, x: np.ndarray, failure: Any) -> Weights:
        """The weights of all that an incident leaves, were it to leave everything."""
        weights = {name: np.zeros(columns.shape[1:]) for name, columns in self.columns.items()}
        weights["inertia"] += found.inertia
        if "load" in weights:
            inertia, damping = per_mw_of_load(self.equipment.case)
            weights["load"] += found.inertia * inertia + found.damping * damping
        if "fast" in weights:
            weights["fast"] += found.fast / self.base_mva
        real = failure.area == NONE
        curves = found.droop[self.probes[real][1]] * self.droop[:, None, None]
        if failure.metric == OSCILLATION and len(curves):  # small swings know no limits
            weights["responds"] += curves[:, 0, -1] / np.where(self.bilateral, 2, 1)
            return weights
        if not failure.struck:
            # The area that is struck will be at its own limit, whatever else is chosen there.
            # Leaving it out keeps a schedule without support from ever being cut off.
            curves[(self.area != failure.judged) & (self.other != failure.judged)] = 0
            weights["inertia"][np.arange(len(found.inertia)) != failure.judged] = 0
        name = "spare" if real else "held"
        for holder, at_mw in enumerate(self.levels_mw):
            probed_mw = np.r_[0, self.probed_pu[holder] * self.droop[holder] * self.base_mva]
            by_way = weights[name][holder].reshape(-1, len(at_mw))
            claimed = x[self.columns[name][failure.hour, holder]].reshape(by_way.shape)
            for way, by_level in enumerate(by_way):
                by_level[:] = np.interp(at_mw, probed_mw, np.r_[0, curves[holder, way]])
                if self.link[holder] != NONE and by_level[-1] > 0:
                    share = x[self.columns["responds"][failure.hour, holder]]
                    weights["responds"][holder] += _as_harm(
                        by_level, at_mw, claimed[way], share, real
                    )
        return weights

    def _after(self, whole: Weights, found: Slopes, lost: Lost, held_mw: np.ndarray) -> Weights:
        """The weights for one incident: with its loss, and without what is lost.

        A unit takes its part of its pool's products with it, in the mix that is `held_mw`.
        """
        weights, equipment = {name: values.copy() for name, values in whole.items()}, self.equipment
        (area, machine, link), per_mw = lost, found.loss / self.base_mva
        if link >= len(equipment.links):
            area = link - len(equipment.links)
        if area != NONE:
            weights["loss"][area] = per_mw[area]
            if "fast" in weights:
                weights["fast"][equipment.offer_hub[:, area]] = 0
            return weights
        if link != NONE:
            share = 1 / equipment.poles[link]
            ends = equipment.at_to[link] - equipment.at_from[link]
            weights["flow"][link] = share * per_mw @ ends
            holders, offers = (
                (self.link == link) | (self.far == link),
                equipment.offer_link[:, link],
            )
        else:
            share, holders = equipment.trip_share[machine], self.machine == machine
            offers = equipment.offer_machine[:, machine]
        for name, gone in (("responds", holders), ("spare", holders), ("fast", offers)):
            if name in weights:
                weights[name][gone] *= 1 - share
        if machine != NONE:
            home, store = equipment.area[machine], machine - len(equipment.units)
            inertia = -whole["inertia"][home] * equipment.inertia[machine] * share
            slope = per_mw[home] * share
            if store < 0:
                p_min_mw, p_max_mw = equipment.unit_range[:, machine] * self.base_mva
                weights["above"][machine] = slope
                if (mix := equipment.offer_pool @ equipment.unit_pool[machine]).any():
                    worth = np.average(whole["fast"][mix], weights=held_mw[mix] + 1e-6)
                    weights["pooled"][machine] = -worth * share
                if equipment.binary[machine]:
                    weights["on"][machine] = slope * p_min_mw + inertia
                else:  # as in `uc.stations.trips`
                    weights["on"][machine] = slope * (p_min_mw - p_max_mw)
                    weights["runs"][machine] = slope * p_max_mw + inertia
                    if "idle" in weights:
                        weights["idle"][machine] = slope * p_max_mw
            else:
                weights["discharge"][store], weights["charge"][store] = slope, -slope
                if holders.any():
                    weights["responds"][holders] = inertia
        return weights


def _through_hub(
    points: OperatingPoints, incident: Incidents, real: bool, found: Slopes
) -> tuple[Slopes, np.ndarray]:
    """The slopes with that of a hub's own loss, and the hours in which it spreads otherwise."""
    hubs, hours = points.equipment.hubs, np.arange(len(points.flow))
    assert hubs
    every = Incidents(hours, *(np.repeat(lost, len(hours)) for lost in incident[1:]))
    lacking = points.lost(every)[0][:, ~points.equipment.is_ac].sum(axis=1, keepdims=True)
    if not lacking[incident.hour]:
        return found, np.zeros(len(hours), bool)
    taken = points.taken_up(every, EFFECTS if real else ()).taken @ hubs.at_shore
    parts = np.divide(taken, lacking, out=0 * taken, where=lacking != 0)
    own = parts[incident.hour[0]]
    slopes = np.where(points.equipment.is_ac, found.loss, found.loss @ own)
    return found._replace(loss=slopes), np.abs(parts - own).max(axis=1) > SAME_PART


def _as_harm(
    by_level: np.ndarray, levels_mw: np.ndarray, claimed: np.ndarray, share: float, real: bool
) -> float:
    """Make a harmful link's weights linear where it stands, and return the weight of its share.

    The solver could otherwise hide the harm by how it spreads the link over the levels. In a real
    incident the link gives what it has headroom for, whatever is claimed, so only its share counts.
    """
    knots_mw, first = np.unique(np.r_[0, levels_mw], return_index=True)
    values, at_mw = (
        np.r_[0, by_level][first],
        claimed @ levels_mw / share if share else knots_mw[-1],
    )
    if not (share or real):
        return 0.0
    upper = np.searchsorted(knots_mw, at_mw).clip(1, len(knots_mw) - 1)
    slope = 0 if real else np.diff(values)[upper - 1] / np.diff(knots_mw)[upper - 1]
    by_level[:] = slope * levels_mw
    return float(np.interp(at_mw, knots_mw, values) - slope * at_mw)
