"""How far links and storage can move from their schedule, and what lies outside the schedule."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from spclib.case.model import Case


def link_limits_mw(case: Case) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The least and most flow with overload, as hours × links."""
    least, most = case.bounds_mw("link")
    factor = 1 + case.links["overload"].to_numpy(float)
    return least * np.where(least < 0, factor, 1), most * np.where(most > 0, factor, 1)


def levels_before_mwh(case: Case, read: Callable[[str], np.ndarray]) -> np.ndarray:
    """Each store's level at the start of the hours for which `read` gives its columns."""
    stores, level = case.stores, read("level_mwh")
    gain = case.hourly("inflows").to_numpy()[: len(level)] - read("spill_mw")
    gain += read("charge_mw") * stores["charge_efficiency"].to_numpy()
    gain -= read("discharge_mw") / stores["discharge_efficiency"].to_numpy()
    return (level - gain) / (1 - stores["standing_loss"].to_numpy())


def storage_headroom_mw(
    case: Case, read: Callable[[str], np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Down and up, as hours × stores: what each can keep up for `response_h`, all hour long.

    `read` gives a column of the schedule's storage table.
    """
    store = {name: values.to_numpy() for name, values in case.stores.items()}
    charge, discharge, level = map(read, ("charge_mw", "discharge_mw", "level_mwh"))
    before = levels_before_mwh(case, read)
    stored_mwh = np.minimum(before, level) * store["discharge_efficiency"]
    space_mwh = (store["energy_mwh"] - np.maximum(before, level)) / store["charge_efficiency"]
    down = discharge + np.minimum(store["charge_mw"] - charge, space_mwh / store["response_h"])
    up = np.minimum(store["power_mw"] - discharge + charge, stored_mwh / store["response_h"])
    return down.clip(0), up.clip(0)


def external_pu(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """By area, the inertia and the droop of its external part."""
    areas = case.area_limits
    inertia = 2e3 * areas["external_inertia_gws"]
    droop = areas["external_response_mw_per_hz"] * areas["base_hz"]
    return inertia.to_numpy(float) / case.base_mva, droop.to_numpy(float) / case.base_mva


def per_mw_of_load(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """By area, the inertia and the damping, in per-unit, that each MW of its load has."""
    inertia_s, damping = case.full("areas")[["load_inertia_s", "load_damping"]].to_numpy(float).T
    return 2 * inertia_s / case.base_mva, damping / case.base_mva


def load_pu(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """Hours × areas: the inertia and the damping that go with the load."""
    inertia, damping = per_mw_of_load(case)
    load_mw = np.zeros((len(case.times), len(case.areas)))
    if inertia.any() or damping.any():
        load_mw = case.by_area("load_mw").to_numpy()
    return load_mw * inertia, load_mw * damping


def inertial_power_mw(case: Case, rows: pd.DataFrame, range_mw: pd.Series) -> np.ndarray:
    """The power that each row's `inertia_pu` stands for at the RoCoF limit of its `area`."""
    areas = case.area_limits.loc[rows["area"]]
    rocof_pu = (areas["max_rocof_hz_per_s"] / areas["base_hz"]).to_numpy(float)
    return np.fmin(
        rows["inertia_pu"].to_numpy(float) * rocof_pu * case.base_mva, range_mw.to_numpy(float)
    )
