"""The hubs' terminals for the audit's simulator, in which each network's voltage is a state."""

import numpy as np
import pandas as pd

from spclib.checks.hubs import by_side, headroom_mw, largest_infeed_mw, take_up_weights
from spclib.run.model import Run

COLUMNS = ["area", "network", "on_frequency", "on_voltage", "bias_mw", "up_mw", "down_mw"]


def dc_networks(
    run: Run, time: pd.Timestamp, kind: str, name: str
) -> tuple[pd.DataFrame, pd.Series]:
    """A row for each terminal on each pole's network, and by area what is taken up of the loss.

    A terminal gives its shore on_frequency × fall - on_voltage × voltage + bias_mw, in per-unit
    deviations, between -down_mw and up_mw.
    """
    case, rows = run.case, run.case.terminals
    if rows.empty:
        return pd.DataFrame(columns=COLUMNS), pd.Series(0.0, case.areas.index)
    gain_mw = rows["droop_pu"] * case.base_mva
    ashore, at_hub = (share.loc[time] for share in by_side(run, "supports_{}"))
    up_mw, down_mw = (mw.loc[time] for mw in headroom_mw(run))
    if kind == "area":
        up_mw, down_mw = (mw.loc[time] for mw in by_side(run, "reserve_{}_mw"))
        if not run.is_simulated:
            up_mw = down_mw = gain_mw * 1e9
    sound = rows.assign(network=rows["hub"], bias_mw=0.0, up_mw=up_mw, down_mw=down_mw)
    sound = sound.assign(on_frequency=gain_mw * ashore, on_voltage=gain_mw * at_hub)

    hub, lacking_mw, part = "", 0.0, 1.0
    if kind == "pole" and name in rows.index:
        hub, part = rows.at[name, "hub"], 1 / rows.at[name, "poles"]
        lacking_mw = (
            -rows.at[name, "landwards"] * run.wide("links", "flow_mw").at[time, name] * part
        )
    elif kind in ("area", "infeed") and name in case.hubs:
        hub, lacking_mw = name, largest_infeed_mw(run).at[time, name]
    struck = sound[(rows["hub"] == hub) & ((rows.index != name) | (kind != "pole"))].copy()
    scaled = ["on_frequency", "on_voltage", "up_mw", "down_mw"]
    struck[scaled] *= part
    sound.loc[rows["hub"] == hub, scaled] *= 1 - part

    room_mw = struck["down_mw" if lacking_mw > 0 else "up_mw"] + (np.inf if kind == "area" else 0)
    gains, ratings = (weight.loc[time, struck.index] for weight in take_up_weights(run))
    taken_mw, asked_mw = _shared(abs(lacking_mw), gains, room_mw)
    taken_mw += _shared(abs(lacking_mw) - taken_mw.sum(), ratings, room_mw - taken_mw)[0]
    struck["bias_mw"] = -np.sign(lacking_mw) * (asked_mw - taken_mw).clip(lower=0) * at_hub
    taken_mw *= np.sign(lacking_mw)
    if kind != "area":
        struck = struck.assign(
            up_mw=struck["up_mw"] + taken_mw, down_mw=struck["down_mw"] - taken_mw
        )
    both = pd.concat([sound, struck.assign(network="")])[COLUMNS]
    lost_mw = taken_mw.groupby(struck["area"]).sum().reindex(case.areas.index, fill_value=0.0)
    return both[both["on_frequency"] + both["on_voltage"] > 0], lost_mw


def _shared(total_mw: float, weight: pd.Series, room_mw: pd.Series) -> tuple[pd.Series, pd.Series]:
    """What each takes, and what it is asked for. They are taken in the order in which they stop."""
    left_mw, left, level = max(total_mw, 0.0), weight.sum(), 0.0
    for name in (room_mw / weight)[weight > 0].sort_values().index:
        level = left_mw / left
        left_mw, left = left_mw - min(level * weight[name], room_mw[name]), left - weight[name]
    return (level * weight).clip(upper=room_mw), level * weight
