"""Response products: their volumes, and the headroom and energy behind them."""

import numpy as np
import pandas as pd

from spclib.checks.findings import Findings, between, equal, summed
from spclib.checks.responses import reserve_short_mw
from spclib.run.model import Run


def check_fast_reserve(run: Run) -> Findings:
    """What links keep for it is checked with their flows."""
    offers = run.case.fast_offers
    if offers.empty:
        return
    held_mw = run.wide("fast_reserve", "held_mw")
    least_mw = offers["min_mw"].where(offers["area"].map(run.case.areas["incident_mw"]) > 0, 0)
    most_mw, lacking_mw = offers["max_mw"], reserve_short_mw(run)[offers["area"]].to_numpy()
    if run.scenario == "no_lim":
        most_mw = most_mw.where(offers["hold_s"].isna(), least_mw)
    yield from between("fast_reserve", held_mw, (least_mw.to_numpy() - lacking_mw).clip(0), most_mw)
    if offers["wind_share"].count():
        yield from _from_wind(run, offers.dropna(subset="wind_share"), held_mw)
    if (offers["storage"] != "").any():
        yield from _on_stores(run, offers[offers["storage"] != ""], held_mw)
    if (offers[["unit", "technology"]] != "").any(axis=None):
        yield from _on_units(run, offers, held_mw)


def _from_wind(run: Run, offers: pd.DataFrame, held_mw: pd.DataFrame) -> Findings:
    """An area's turbines produce enough for all that they offer. Solar is curtailed first."""
    case, areas = run.case, run.case.areas.index
    wind_mw, solar_mw, curtailed_mw = (
        summed(mw, case.buses["area"], areas)
        for mw in (
            case.profile("wind_mw"),
            case.profile("solar_mw"),
            run.wide("buses", "curtailed_mw"),
        )
    )
    needed_mw = summed(held_mw[offers.index] / offers["wind_share"], offers["wind_area"], areas)
    blowing_mw = wind_mw - (curtailed_mw - solar_mw).clip(lower=0)
    yield from between("product_wind", needed_mw, most=blowing_mw)


def _on_stores(run: Run, offers: pd.DataFrame, held_mw: pd.DataFrame) -> Findings:
    """It comes on top of a store's output and reserve, for which it needs the energy too."""
    stores = run.case.stores
    fast_mw = summed(held_mw[offers.index], offers["storage"], stores.index)
    span_h = (offers["ramp_time_s"] + offers["hold_s"]) / 3600
    span_h = span_h.fillna(offers["storage"].map(stores["response_h"]))
    fast_mwh = summed(held_mw[offers.index] * span_h, offers["storage"], stores.index)
    charge, discharge, level, reserve = (
        run.wide("storage", c) for c in ("charge_mw", "discharge_mw", "level_mwh", "reserve_mw")
    )
    headroom_mw = stores["power_mw"] - discharge + charge - reserve
    yield from between("fast_headroom", fast_mw, most=headroom_mw, when=fast_mw > 0)
    before = level.shift()
    before.iloc[0] = stores["initial_mwh"]
    stored_mwh = np.fmin(level, before) * stores["discharge_efficiency"]
    left_mwh = stored_mwh - reserve * stores["response_h"]
    yield from between("fast_energy", fast_mwh, most=left_mwh, when=fast_mw > 0)


def _on_units(run: Run, offers: pd.DataFrame, held_mw: pd.DataFrame) -> Findings:
    """Units keep as much headroom as their products hold, on top of all their other reserve."""
    units, kept_mw = run.case.fleet, run.wide("units", "product_mw")
    on, output_mw, reserve_mw = (run.wide("units", c) for c in ("on", "output_mw", "reserve_mw"))
    headroom_mw = (on * units["p_max_mw"]).clip(upper=run.case.bounds_mw("unit")[1])
    headroom_mw -= output_mw + reserve_mw
    if "spinning_mw" in run.units:
        headroom_mw -= run.wide("units", "spinning_mw")
    named = offers[offers["unit"] != ""]
    named_mw = summed(held_mw[named.index], named["unit"], units.index)
    headroom_mw = headroom_mw.clip(0, on * units["max_spinning_mw"])
    yield from between("product_headroom", kept_mw, named_mw, headroom_mw)

    pooled = offers[offers["technology"] != ""]
    pooled = pooled.assign(place=pooled["bus"].where(pooled["local"], pooled["area"]))
    for (technology, local, place), rows in pooled.groupby(["technology", "local", "place"]):
        members = (units["technology"] == technology) & (units["bus" if local else "area"] == place)
        backed_mw = (kept_mw - named_mw).loc[:, members].sum(axis=1)
        needed_mw = held_mw[rows.index].sum(axis=1).to_frame()
        yield from equal("product_backing", backed_mw.to_frame(f"{technology}, {place}"), needed_mw)
