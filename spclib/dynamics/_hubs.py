"""What DC hubs are to the simulator: who takes up a hub's loss, and who supports whom.

Power counts landwards, from a hub to the AC area at a terminal's shore.
"""

from typing import NamedTuple

import numpy as np

from spclib.case._hubs import infeeds, machine_shares
from spclib.case.model import Case


class Terminals(NamedTuple):
    """Rows × terminals: the gains on the shore's frequency and on the DC voltage, and the room."""

    on_frequency: np.ndarray
    on_voltage: np.ndarray
    landwards: np.ndarray
    seawards: np.ndarray


class Hubs:
    """A case's terminals as per-unit arrays, hub by hub."""

    def __init__(self, case: Case) -> None:
        self.case, rows, areas = case, case.terminals, case.area_limits
        self.link = case.links.index.get_indexer(rows.index)
        self.area, self.hub = (areas.index.get_indexer(rows[c]) for c in ("area", "hub"))
        self.at_shore, self.at_hub = (np.eye(len(areas))[at] for at in (self.area, self.hub))
        self.same_hub = self.hub[:, None] == self.hub
        self.sign, self.poles, droop = rows[["landwards", "poles", "droop_pu"]].to_numpy(float).T
        self.droop, in_service = droop, case.in_service("link").to_numpy()[:, self.link]
        spins = [*case.fleet.query("inertia_pu > 0")["area"]]
        spins += [*case.stores.query("inertia_pu > 0")["area"]]
        spins += [*areas.query("external_inertia_gws > 0 or load_inertia_s > 0").index]
        # Hours × terminals. Those without a gain, or without inertia ashore, take what is left.
        self.gains = in_service * droop * rows["area"].isin(spins).to_numpy()
        self.ratings = in_service * rows["rating_mw"].to_numpy(float)

    def ashore(self, at_from: np.ndarray, at_to: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What is given by link for its two ends, as that of each terminal's shore and hub."""
        at_from, at_to, leaves = at_from[:, self.link], at_to[:, self.link], self.sign > 0
        return np.where(leaves, at_to, at_from), np.where(leaves, at_from, at_to)

    def shares(self, takers: np.ndarray) -> np.ndarray:
        """Hours × rows × terminals: how each row of `takers` shares a loss while all have room."""
        weights = self.gains[:, None] * takers
        weights = np.where(weights.any(2, keepdims=True), weights, self.ratings[:, None] * takers)
        return weights / weights.sum(axis=2, keepdims=True).clip(1e-12)

    @property
    def infeed_shares(self) -> np.ndarray:
        """Hours × areas × terminals: the `shares` of each hub's lost infeed."""
        return self.shares(self.at_hub.T)

    @property
    def pole_shares(self) -> np.ndarray:
        """Hours × terminals × terminals: the `shares` of the others in each one's lost pole."""
        return self.shares(self.same_hub & ~np.eye(len(self.link), dtype=bool))

    def largest_infeed(self, curtailed: np.ndarray, output: np.ndarray) -> np.ndarray:
        """Hours × areas, from what is `curtailed` at each bus and the machines' `output`."""
        case, (infeed_mw, share) = self.case, infeeds(self.case)
        at_buses = (infeed_mw.to_numpy() / case.base_mva - curtailed) * share.to_numpy()
        lost = np.hstack([at_buses, output * np.hstack(machine_shares(case))])
        area = np.r_[case.buses["area"], case.fleet["area"], case.stores["area"]]
        return np.transpose([lost[:, area == name].max(1, initial=0) for name in case.areas.index])

    def largest_part(self, infeed: np.ndarray, flow: np.ndarray) -> np.ndarray:
        """Hours × areas: the most that each takes up of one lost `infeed` or of one lost pole."""
        fed = -self.sign * flow[:, self.link] / self.poles
        taken = [infeed[..., None] * self.infeed_shares, fed[..., None] * self.pole_shares]
        return (np.hstack(taken) @ self.at_shore).max(axis=1)

    def between(self, on_frequency: np.ndarray, on_voltage: np.ndarray) -> np.ndarray:
        """Rows × terminals × terminals: the gain with which the second supports the first."""
        part = on_voltage / (on_voltage @ self.same_hub).clip(1e-12)
        apart = self.same_hub & (self.area[:, None] != self.area)
        return on_frequency[:, :, None] * part[:, None] * apart

    def taken_up(
        self, hour: np.ndarray, lacking: np.ndarray, takers: np.ndarray, room: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Rows × terminals: what each takes up of what a hub is `lacking`, and is asked to.

        One that runs out of `room` leaves the rest to the others. The hub sheds what none can take.
        """
        size, gains = np.abs(lacking), self.gains[hour] * takers
        taken, per_gain = shared_out(size, gains, room)
        rest, _ = shared_out(size - taken.sum(axis=1), self.ratings[hour] * takers, room - taken)
        sign = np.sign(lacking)[:, None]
        return sign * (taken + rest), sign * np.maximum(gains * per_gain, taken + rest)

    def by_pole(self, before: Terminals, struck: np.ndarray, lost: np.ndarray) -> Terminals:
        """Each terminal as two: its share on the DC network that is `struck`, and then the rest.

        Each pole of a hub is a network of its own, so the `lost` terminal goes on with its other.
        """
        parts = np.hstack([struck * ~lost, 1 - struck])
        doubled = (np.tile(values, 2) for values in before)
        return Terminals(*(np.where(parts > 0, values, 0) * parts for values in doubled))

    def as_links(self, flow: np.ndarray) -> np.ndarray:
        """From the links of a `System`, on the last axis, to those of the case."""
        links = len(self.case.links)
        own, struck, sound = np.split(flow, [links, links + len(self.link)], axis=-1)
        return own + (struck + sound) * self.sign @ np.eye(links)[self.link]


def shared_out(
    total: np.ndarray, weights: np.ndarray, most: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's `total` in proportion to `weights` but within `most`, and the part per weight."""
    full, per_weight = np.zeros(weights.shape, bool), np.zeros((len(total), 1))
    for _ in range(weights.shape[1]):
        left = total - np.where(full, most, 0).sum(axis=1)
        free = (weights * ~full).sum(axis=1)
        rising = np.divide(left, free, out=np.zeros_like(left), where=free > 0)
        per_weight = np.maximum(per_weight, rising[:, None])
        full = weights * per_weight > most
    return np.minimum(weights * per_weight, most), per_weight
