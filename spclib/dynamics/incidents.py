"""From the hours of a schedule to the systems that their incidents leave behind."""

from collections.abc import Callable, Collection
from functools import partial
from math import isfinite
from typing import NamedTuple

import numpy as np

from spclib.case.schedule import Schedule
from spclib.dynamics._backing import backing, lost_from_pools
from spclib.dynamics._equipment import Equipment
from spclib.dynamics._hubs import Terminals
from spclib.dynamics._system import System
from spclib.dynamics.headroom import storage_headroom_mw
from spclib.errors import InputError

EFFECTS = ("lost_unit", "governor_limits", "converter_limits", "withdrawal")
LINK_FIELDS = ("droop_from", "droop_to", "headroom_forward", "headroom_back", "bias")
NONE = -1
NEGLIGIBLE_MW, NEGLIGIBLE_SHARE = 1e-6, 1e-9
Reader = Callable[[str, str], np.ndarray]  # a table's column, as hours × names


class Incidents(NamedTuple):
    """By position: an area's dimensioning incident, a machine's trip or the loss of a link's pole.

    In each entry, two of `area`, `machine` and `link` hold `NONE`. A hub's dimensioning incident is
    the loss of its largest infeed. The replay has that too, and numbers it as a `link`: the number
    of links, plus the hub's position among the areas.
    """

    hour: np.ndarray
    area: np.ndarray
    machine: np.ndarray
    link: np.ndarray


class OperatingPoints:
    """The hours of a schedule, as per-unit arrays of hours × machines, links, offers or areas.

    `running` is the share of each machine that gives inertia, and `responding` the share that
    responds. If they are `simulated`, each responder holds a reserve at which it stops.
    `trip_share` is the part of each unit or store that its trip takes.
    """

    def __init__(self, equipment: Equipment, read: Reader, simulated: bool) -> None:
        self.equipment, self.read, self.simulated = equipment, read, simulated
        base_mva = equipment.case.base_mva

        def power(table: str, column: str) -> np.ndarray:
            return read(table, column) / base_mva

        self.flow, self.fast = power("links", "flow_mw"), power("fast_reserve", "held_mw")
        self.droop_from = equipment.link_droop * read("links", "supports_from")
        self.droop_to = equipment.link_droop * read("links", "supports_to")
        self._read_machines(read)
        self._read_link_headroom(read("links", "direction"))
        self.infeed = np.zeros(equipment.stated_incident.shape)  # the largest of each hub
        if equipment.hubs:
            self.infeed = equipment.hubs.largest_infeed(power("buses", "curtailed_mw"), self.output)
            self.infeed[self.infeed * base_mva < NEGLIGIBLE_MW] = 0
        self.incident = equipment.stated_incident + self.infeed
        if simulated:
            self.reserve = np.hstack([power(table, "reserve_mw") for table in ("units", "storage")])
            self.reserve_from = power("links", "reserve_from_mw")
            self.reserve_to = power("links", "reserve_to_mw")
            self.incident = self._largest_loss() + self.infeed

    @classmethod
    def of(cls, schedule: Schedule) -> "OperatingPoints":
        """The hours of a schedule, as its own method sees them."""
        return cls(Equipment(schedule.case), partial(_complete, schedule), schedule.is_simulated)

    def _read_machines(self, read: Reader) -> None:
        equipment, case = self.equipment, self.equipment.case
        on, output = read("units", "on"), read("units", "output_mw") / case.base_mva
        p_min, p_max, (least, most) = (
            equipment.minimum,
            equipment.unit_range[1],
            equipment.unit_bounds,
        )
        running, share = np.minimum(on, equipment.most_running), equipment.trip_share[: on.shape[1]]
        # The machines of a station that run share its output equally, and one of them trips.
        of_station = share / np.maximum(running, share).clip(NEGLIGIBLE_SHARE)
        machines = {
            "running": running,
            "responding": np.minimum(on, read("units", "responds")),
            "output": output,
            "footroom": (output - np.maximum(on * p_min, least)).clip(0),
            "headroom": (np.minimum(on * p_max, most) - output).clip(0),
            "may_trip": np.where(equipment.binary, on > 0, share * running > NEGLIGIBLE_SHARE),
            "trip_share": np.where(equipment.binary, share, of_station),
        }
        self.pooled = np.zeros(on.shape)  # what each unit keeps for its technology's products
        if equipment.has_backing_units:
            stated = read("units", "product_mw") / case.base_mva
            usable = np.minimum(machines["headroom"], on * equipment.most_backing)
            named, self.pooled, covered = backing(equipment, self.fast, stated, usable)
            machines["headroom"] = (machines["headroom"] - named - self.pooled).clip(0)
            self.fast = self.fast * covered
        if len(case.storage):
            fast_mw = self.fast @ equipment.offer_machine[:, len(case.units) :] * case.base_mva
            down_mw, up_mw = storage_headroom_mw(case, partial(read, "storage"))
            responding = read("storage", "responds") * (up_mw > NEGLIGIBLE_MW)
            output_mw = read("storage", "discharge_mw") - read("storage", "charge_mw")
            stores = {
                "running": responding,
                "responding": responding,
                "output": output_mw / case.base_mva,
                "footroom": down_mw / case.base_mva,
                "headroom": (up_mw - fast_mw).clip(0) / case.base_mva,
                "may_trip": (responding > 0) | (np.abs(output_mw) > NEGLIGIBLE_MW),
                "trip_share": np.tile(equipment.trip_share[on.shape[1] :], (len(on), 1)),
            }
            machines = {name: np.hstack([machines[name], stores[name]]) for name in machines}
        self.running, self.responding, self.output = list(machines.values())[:3]
        self.footroom, self.headroom, self.may_trip, self.trip_share = list(machines.values())[3:]

    def _read_link_headroom(self, held_direction: np.ndarray) -> None:
        """An LCC cannot reverse, and emergency power has the first call on a link."""
        equipment, (least, most) = self.equipment, self.equipment.flow_limits
        direction = np.where(held_direction == 0, np.sign(self.flow), held_direction)
        # A relaxation's direction lies between -1 and 1, and leaves a part of each side.
        forwards, backwards = (
            np.where(direction == 0, 0, (1 + d) / 2) for d in (direction, -direction)
        )
        most = np.where(equipment.lcc, most.clip(max=0) + most.clip(0) * forwards, most)
        least = np.where(equipment.lcc, least.clip(0) + least.clip(max=0) * backwards, least)
        forward = np.where(equipment.offer_forward, self.fast, 0) @ equipment.offer_link
        back = self.fast @ equipment.offer_link - forward
        self.headroom_forward = (most - self.flow - forward).clip(0)
        self.headroom_back = (self.flow - back - least).clip(0)

    def _largest_loss(self) -> np.ndarray:
        """The stated incident or the largest output, and at least the import over any one pole.

        It is no less than the area's part in what a hub can lose, either.
        """
        equipment = self.equipment
        lost = self.output * self.may_trip * self.trip_share
        trips = (lost[:, :, None] * equipment.member).max(axis=1)
        imports = (self.flow / equipment.poles)[:, :, None] * (equipment.at_to - equipment.at_from)
        own = np.where(equipment.dispatched, trips, equipment.stated_incident)
        if equipment.hubs:
            own = np.maximum(own, equipment.hubs.largest_part(self.infeed, self.flow))
        return np.maximum(own, imports.max(axis=1, initial=0)) * equipment.has_incident

    @property
    def inertia(self) -> np.ndarray:
        """Hours × areas: that of all that is running, of the load and of an external part."""
        equipment = self.equipment
        running = (self.running * equipment.inertia) @ equipment.member
        return running + equipment.external_inertia + equipment.load_inertia

    def dimensioning(self) -> Incidents:
        """Each area's dimensioning incident in each hour."""
        hour, area = np.nonzero(self.incident)
        return Incidents(hour, area, np.full_like(hour, NONE), np.full_like(hour, NONE))

    def contingencies(self) -> Incidents:
        """In each hour, the loss of each machine in use, each link's pole and each hub's infeed."""
        equipment, machines = self.equipment, len(self.equipment.machines)
        trips = self.may_trip & equipment.has_incident[equipment.area]
        hour, lost = np.nonzero(np.hstack([trips, equipment.link_may_trip, self.infeed > 0]))
        is_machine, none = lost < machines, np.full_like(hour, NONE)
        machine, link = (
            np.where(is_machine, lost, NONE),
            np.where(is_machine, NONE, lost - machines),
        )
        return Incidents(hour, none, machine, link)

    def system(
        self, incidents: Incidents, effects: Collection[str] = (), converter_lag_s: float = 0
    ) -> System:
        """What each incident leaves behind, with those of the replay's `effects` that are named."""
        if isinstance(effects, str) or not set(effects) <= set(EFFECTS):
            raise InputError(f"effects must be a list drawn from {EFFECTS}, not {effects!r}")
        if not (isfinite(converter_lag_s) and converter_lag_s >= 0):
            raise InputError(f"converter_lag_s must be 0 or more, not {converter_lag_s!r}")
        equipment, hour, governed = self.equipment, incidents.hour, self.equipment.governed
        loss, tripped, lost_share = self.lost(incidents)
        left = 1 - tripped if "lost_unit" in effects else np.ones_like(tripped)
        units = len(equipment.units)
        gone = np.c_[1 - left[:, :units], tripped[:, units:]]
        fast_left = 1 - lost_share @ equipment.offer_link.T - gone @ equipment.offer_machine.T
        if equipment.has_backing_units:
            fast_left -= lost_from_pools(equipment, self.pooled[hour], gone[:, :units])
        if equipment.hubs:  # the products of a hub's wind go with its infeed
            calm = ((loss > 0) & ~lost_share.any(axis=1, keepdims=True)) @ equipment.offer_hub.T
            fast_left *= ~calm

        headroom = footroom = np.full(tripped.shape, np.inf)
        if "governor_limits" in effects:
            headroom, footroom = self.headroom[hour] * left, self.footroom[hour] * left
        elif self.simulated:
            headroom = footroom = self.reserve[hour]
        forward, back = self._link_room(hour, effects)
        links = [self.droop_from[hour], self.droop_to[hour], forward, back, 0 * lost_share]
        links = [np.where(lost_share < 1, values, 0) * (1 - lost_share) for values in links]
        if equipment.hubs:
            loss, links = self._with_hubs(incidents, effects, links)

        inertia = (self.running[hour] * left * equipment.inertia) @ equipment.member
        droop = self.responding[hour] * left * equipment.droop
        unlimited = np.full(loss.shape, np.inf)
        return System(
            loss=loss,
            inertia=inertia + equipment.external_inertia + equipment.load_inertia[hour],
            damping=equipment.damping[hour],
            droop=np.c_[droop[:, governed], np.broadcast_to(equipment.external_droop, loss.shape)],
            headroom=np.c_[headroom[:, governed], unlimited],
            footroom=np.c_[footroom[:, governed], unlimited],
            **dict(zip(LINK_FIELDS, links, strict=True)),
            fast=self.fast[hour] * fast_left,
            converter_lag_s=converter_lag_s,
            **equipment.constants,
        )

    def lost(self, incidents: Incidents) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each area's loss, before a hub passes its own on; and the machines' and links' shares."""
        equipment, hour, links = self.equipment, incidents.hour, len(self.equipment.links)
        area = np.where(incidents.link < links, incidents.area, incidents.link - links)
        hit = np.arange(len(equipment.areas)) == area[:, None]
        tripped = np.arange(len(equipment.machines)) == incidents.machine[:, None]
        tripped = tripped * self.trip_share[hour]
        lost_share = (np.arange(links) == incidents.link[:, None]) / equipment.poles
        loss = hit * self.incident[hour] + (tripped * self.output[hour]) @ equipment.member
        loss += (lost_share * self.flow[hour]) @ (equipment.at_to - equipment.at_from)
        return loss, tripped, lost_share

    def _link_room(self, hour: np.ndarray, effects: Collection[str]) -> list[np.ndarray]:
        """How far each link may go forwards and back."""
        if "converter_limits" in effects:
            return [self.headroom_forward[hour], self.headroom_back[hour]]
        if self.simulated:
            return [self.reserve_to[hour], self.reserve_from[hour]]
        return [np.full(self.flow[hour].shape, np.inf)] * 2

    def taken_up(self, incidents: Incidents, effects: Collection[str]) -> "TakeUp":
        """What the terminals of a hub do at once, to make up for what it has lost."""
        hubs, hour = self.equipment.hubs, incidents.hour
        assert hubs
        loss, _, lost_share = self.lost(incidents)
        lacking, lost = loss @ hubs.at_hub.T, lost_share[:, hubs.link] > 0
        pole = lost_share[:, hubs.link] @ hubs.same_hub
        struck = np.where(pole > 0, pole, lacking != 0)
        room = np.full(lacking.shape, np.inf)
        if "converter_limits" in effects:
            landwards, seawards = hubs.ashore(self.headroom_back[hour], self.headroom_forward[hour])
            room = np.where(lacking > 0, seawards, landwards) * struck
        total = loss[:, ~self.equipment.is_ac].sum(axis=1)
        return TakeUp(struck, lost, *hubs.taken_up(hour, total, (struck > 0) & ~lost, room))

    def _with_hubs(
        self, incidents: Incidents, effects: Collection[str], links: list[np.ndarray]
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """The losses once they are taken up, and the `LINK_FIELDS` with the terminals added."""
        hubs, hour = self.equipment.hubs, incidents.hour
        assert hubs
        struck, lost, taken, asked = self.taken_up(incidents, effects)
        forward, back = self._link_room(hour, effects)
        gains = hubs.ashore(self.droop_from[hour], self.droop_to[hour])
        poles = hubs.by_pole(Terminals(*gains, *hubs.ashore(back, forward)), struck, lost)
        used = np.c_[taken, 0 * taken] * ("converter_limits" in effects)
        bias = np.c_[(taken - asked) * gains[1] / hubs.droop.clip(1e-12), 0 * taken]
        room = (poles.landwards + used).clip(0), (poles.seawards - used).clip(0)
        added = poles.on_voltage, poles.on_frequency, *room, bias
        for values in links:
            values[:, hubs.link] = 0
        loss = self.lost(incidents)[0] * self.equipment.is_ac + taken @ hubs.at_shore
        return loss, [np.c_[own, more] for own, more in zip(links, added, strict=True)]


class TakeUp(NamedTuple):
    """Incidents × terminals."""

    struck: np.ndarray  # its share on the DC network that has lost something
    lost: np.ndarray  # whether it is the one that has lost a pole
    taken: np.ndarray  # from its shore
    asked: np.ndarray  # by the voltage, were there no limit


def _complete(schedule: Schedule, table: str, column: str) -> np.ndarray:
    names = getattr(schedule.case, table).index
    optional = column in ("direction", "product_mw", "shed_mw", "curtailed_mw")
    if names.empty or (optional and column not in getattr(schedule, table, ())):
        return np.zeros((len(schedule.case.times), len(names)))
    frame = schedule.wide(table, column)
    if column.startswith("supports_"):  # a bilateral terminal has one share, that of its shore
        for name, shore in schedule.case.terminals["shore"].items():
            if schedule.link_schemes.get(str(name)) == "bilateral":
                frame[name] = schedule.wide(table, f"supports_{shore}")[name]
    values = frame.to_numpy()
    for hour, name in np.argwhere(~np.isfinite(values))[:1]:
        raise InputError(
            f"the schedule's {table} table has no {column} for {frame.columns[name]!r} "
            f"at {frame.index[hour]}"
        )
    if table == "units" and column in ("on", "responds"):  # another solver's may be 0.9999
        return np.where(schedule.case.full("units")["commitment"] == "binary", values > 0.5, values)
    return values
