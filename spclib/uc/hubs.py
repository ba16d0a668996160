"""DC hubs: who takes part in their support, the room on their terminals, and what they can lose.

Between each two terminals the model has a holder, as for a link. These rows tie them together.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from spclib.case._hubs import infeeds, machine_shares
from spclib.dynamics._hubs import Hubs
from spclib.uc.builder import Builder, Expression
from spclib.uc.labelled import Columns
from spclib.uc.setup import Setup

SIDES = ("shore", "hub")


def _groups(areas: list[str]) -> Iterator[tuple[str, ...]]:
    """The areas that may take part together: all, all but one, or two."""
    for size in sorted({len(areas), max(len(areas) - 1, 2), 2}, reverse=True):
        yield from combinations(areas, size)


def arrangements(setup: Setup) -> tuple[list[str], np.ndarray]:
    """The hub of each way to take part, and ways × terminals × `SIDES`: the gains that are on."""
    terminals, hubs, gains = setup.case.terminals, list[str](), []
    for hub, ends in setup.holders.query("hub != ''").groupby("hub"):
        able = terminals.index.isin(ends["name"])
        for group in _groups(list(ends["area"].unique())):
            takes_part = able & terminals["area"].isin(group).to_numpy()
            if ends["scheme"].iloc[0] == "bilateral":
                gains.append([takes_part, takes_part])
            else:
                helped = (terminals["area"].to_numpy() == area for area in group)
                gains += [[takes_part & own, takes_part & ~own] for own in helped]
        hubs += [str(hub)] * (len(gains) - len(hubs))
    return hubs, np.transpose(gains, (0, 2, 1)) * 1.0


def droop_shares(setup: Setup, on: np.ndarray) -> np.ndarray:
    """Rows × holders: their shares of their droop, if rows × terminals × `SIDES` are `on`."""
    hubs, holders = Hubs(setup.case), setup.holders
    own, far = (setup.case.terminals.index.get_indexer(holders[c]) for c in ("name", "far"))
    droop_pu = hubs.between(on[..., 0] * hubs.droop, on[..., 1] * hubs.droop)[:, own, far]
    return droop_pu * (holders["hub"] != "").to_numpy() / holders["droop_pu"].to_numpy().clip(1e-12)


def usual_shares(setup: Setup) -> np.ndarray:
    """By holder, the share of its droop that it has when all take part. Outside hubs, that is 1."""
    if not setup.hub_supports:
        return np.ones(len(setup.holders))
    shares = droop_shares(setup, arrangements(setup)[1])
    first = shares[(shares > 0).argmax(axis=0), np.arange(shares.shape[1])]
    return np.where(setup.holders["hub"] == "", 1, first)


def taking_part(b: Builder) -> None:
    r"""A hub chooses who takes part, and that gives the gain between each two of its terminals.

    .. math::

        0 \le y_c \le z_c, \quad \sum_c z_c \le 1

        k_{i,j} v_{i,j} = \sum_c y_c \frac{K_{i,c}^f K_{j,c}^v}{\sum_k K_{k,c}^v}

    The binary :math:`z_c` chooses a way :math:`c` to take part, and :math:`y_c` is the share of the
    gains that it uses. :math:`K^f` is a terminal's gain on its shore's frequency, and :math:`K^v`
    that on the DC voltage. Bilateral control has both, and unilateral control has the first in one
    area and the second in the others. One that stays out, or is out of service, has neither.
    """
    hubs, on = arrangements(b.setup)
    _terminals(b)  # for its axes
    b.axis("way to take part", range(len(hubs)))
    hub = b.along("way to take part", hubs)
    axes = "period", "way to take part"
    used = b.variable("gain used", *axes, upper=1, mark="secured")
    if len(hubs) > len(set(hubs)):
        chosen = b.variable("takes part", *axes, upper=1, integer=True, mark="decisive")
        b.require("17 gain of a hub", used - chosen <= 0)
        b.require(
            "17 one way to take part", b.total(chosen, hub, "area") <= 1, b.areas.kind == "dc"
        )
    out = b.most_in_period(b.hours_by("terminal", ~b.case.in_service("link")[b.axes["terminal"]]))
    on = on * ~out.transpose("period", "terminal").values[:, None, :, None]
    shares = b.over([droop_shares(b.setup, own) for own in on], *axes, "holder")
    rows = b["responds"] - (used * shares).sum("way to take part") == 0
    b.require("17 gain between terminals", rows, b.holders.hub != "")
    share = b.variable("terminal share", "period", "terminal", "side", upper=1, mark="secured")
    rows = share - (used * b.over(on, *axes, "terminal", "side")).sum("way to take part") == 0
    b.require("17 gain of a terminal", rows)


def reserve(b: Builder) -> None:
    r"""A terminal has room for all that it may bring ashore, and for what any other may draw.

    .. math::

        r_i^{shore} = \sum_j r_{i,j}, \quad r_j^{hub} \ge r_{i,j}

    :math:`r_{i,j}` is what the holder between terminals :math:`i` and :math:`j` holds for the shore
    of :math:`i`. Both go into the rows of `network.link_headroom`.
    """
    terminals, holders = _terminals(b), b.holders
    most_mw = terminals.limit_mw + terminals.reverse_limit_mw
    held = b.variable(
        "terminal reserve", "period", "terminal", "side", upper=most_mw, mark="secured"
    )
    brought = b.total(b["reserve"], holders["name"].where(holders.hub != "", ""), "terminal")
    b.require("22a reserve for a shore", held.sel(side="shore") - brought == 0)
    drawn = b.at(held.sel(side="hub"), terminal=holders.far)
    b.require("22a reserve for a hub", drawn - b["reserve"] >= 0, holders.hub != "")


def incidents(b: Builder) -> None:
    r"""A hub can lose its largest infeed, or a pole. The terminals take that up by their gains.

    .. math::

        \Lambda_h \ge \theta_n (P_n^{in} - w_n^c), \quad \Lambda_h \ge \theta_i g_i

        \Lambda_a \ge \omega_a \Lambda_h, \quad \Lambda_a \ge \omega_{a,c} L_c

    :math:`P_n^{in}` is the wind, solar and fixed infeed at a bus of hub :math:`h`, and :math:`g_i`
    what a unit or store there gives. :math:`\theta` is the share of each that can be lost at once.
    :math:`\omega` is the share of area :math:`a` in the gains, which for the pole :math:`c` that
    feeds the hub are those of the other terminals. Each terminal keeps room for its share of
    :math:`\Lambda_h`.
    """
    case, loss, terminals, hubs = b.case, b["loss"], _terminals(b), Hubs(b.case)
    infeed_mw, share = (b.hours_by("bus", values) for values in infeeds(case))
    rows = b.at(loss, area=b.along("bus", case.buses["area"])) + b["curtailed"] * share
    b.require("incident of a hub's wind", rows >= infeed_mw * share, infeed_mw * share > 0)
    of_units, of_stores = machine_shares(case)
    share = b.along("unit", of_units)
    rows = b.at(loss, area=b.units.area) - b["output"] * share
    b.require("incident of a hub's unit", rows >= 0, share > 0)
    if len(of_stores):
        share = b.along("storage", of_stores)
        rows = b.at(loss, area=b.stores.area) - (b["discharge"] - b["charge"]) * share
        b.require("incident of a hub's store", rows >= 0, share > 0)

    own = b.over(hubs.infeed_shares.sum(axis=1), "hour", "terminal")
    spare_mw = _headroom_mw(b)["down"] - b.at(loss, area=terminals.hub) * own
    if b.setup.hub_supports:
        spare_mw -= b.hourly(b["terminal reserve"].sel(side="hub"))
    if b.setup.limited:
        b.require("22e headroom for a hub's loss", spare_mw >= 0, own > 0)
    fed_mw = b.at(b["flow"], link=terminals.terminal) * (-terminals.landwards / terminals.poles)
    of_hub = (hubs.infeed_shares @ hubs.at_shore)[:, hubs.hub]
    is_first = ~b.along("terminal", case.terminals["hub"].duplicated())
    for name, lost_mw, shares, once in (
        ("infeed", b.at(loss, area=terminals.hub), of_hub, is_first),
        ("pole", fed_mw, hubs.pole_shares @ hubs.at_shore, True),
    ):
        part = b.over(shares, "hour", "terminal", "area")
        where = (part > 0) & (b.areas.incident_mw > 0) & once
        b.require(f"incident of a hub's {name}, ashore", loss - lost_mw * part >= 0, where)


def seawards_mw(b: Builder, end: str) -> Expression:
    """By hour and link: the room that a terminal keeps for its hub, if that lies at this `end`."""
    terminals = _terminals(b)
    held_mw = b.hourly(b["terminal reserve"].sel(side="hub"))
    return b.total(held_mw, terminals.terminal.where(terminals.shore != end, ""), "link")


def spare_power(b: Builder, given_mw: Expression) -> None:
    r"""In a real incident a terminal's holders share its headroom, and keep to that of the far one.

    .. math::

        \sum_j G_{i,j}^\pm \le H_i^\pm, \quad G_{i,j}^\pm \le H_j^\mp

    :math:`G` is what a holder gives in `simulated.spare_power`, and :math:`H` a terminal's headroom
    towards its shore (+) or its hub (-).
    """
    holders, room_mw, paired = b.holders, _headroom_mw(b), b.holders.hub != ""
    for way, opposite in (("up", "down"), ("down", "up")):
        own_mw = given_mw.sel(way=way)
        rows = b.total(own_mw, holders["name"].where(paired, ""), "terminal") - room_mw[way] <= 0
        b.require(f"strict headroom of a terminal, {way}", rows)
        rows = own_mw - b.at(room_mw[opposite], terminal=holders.far) <= 0
        b.require(f"strict headroom of a far terminal, {way}", rows, paired)


def columns(setup: Setup, value: dict[str, np.ndarray]) -> Iterator[tuple[str, int, np.ndarray]]:
    """Each terminal's columns in a run's links, by period, from the `value` of each variable."""
    terminals, holders = setup.case.terminals, setup.holders
    for number, (name, shore) in enumerate(terminals["shore"].items()):
        share, held_mw = (value[f"terminal {what}"][:, number] for what in ("share", "reserve"))
        drawn = ((holders["far"] == name) & (holders["hub"] != "")).to_numpy()
        held_mw = np.minimum(
            held_mw, np.c_[held_mw[:, 0], value["reserve"][:, drawn].max(1, initial=0)]
        )
        position = setup.case.links.index.get_indexer(pd.Index([name]))[0]
        for side, end in enumerate((shore, "from" if shore == "to" else "to")):
            yield f"supports_{end}", position, share[:, side].round(9)
            yield f"reserve_{end}_mw", position, held_mw[:, side] * (share[:, side].round(9) > 0)


def _headroom_mw(b: Builder) -> dict[str, Expression]:
    """By hour and terminal: how far what it brings ashore can go "up" and "down"."""
    terminals = _terminals(b)
    leaves = terminals.shore == "to"
    forward, back = (b.at(b[f"headroom {w}"], link=terminals.terminal) for w in ("forward", "back"))
    return {"up": forward * leaves + back * ~leaves, "down": back * leaves + forward * ~leaves}


def _terminals(b: Builder) -> Columns:
    b.axis("side", SIDES)
    return b.table(b.case.terminals, "terminal")
