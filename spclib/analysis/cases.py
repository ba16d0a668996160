"""The size of a case, in the terms that Section V uses."""

import pandas as pd

from spclib.analysis.hourly import area_profile
from spclib.case._hubs import stated_incidents_mw
from spclib.case.model import Case


def area_facts(case: Case) -> pd.DataFrame:
    """One row for each area; powers in MW."""
    fleet = case.fleet.groupby("area")
    load, wind, solar = (area_profile(case, f"{kind}_mw") for kind in ("load", "wind", "solar"))
    facts = {
        "buses": case.buses["area"].value_counts(),
        "units": fleet.size(),
        "offering reserve": fleet["offers_reserve"].sum(),
        "capacity (MW)": fleet["p_max_mw"].sum(),
        "peak load (MW)": load.max(),
        "peak wind (MW)": wind.max(),
        "peak solar (MW)": solar.max(),
        "largest wind and solar share (%)": 100 * ((wind + solar) / load.where(load > 0)).max(),
        "incident (MW)": stated_incidents_mw(case),
    }
    return pd.DataFrame(facts).reindex(case.areas.index).fillna(0).astype(float).rename_axis("area")


def area_table(case: Case) -> pd.DataFrame:
    """`area_facts`, rounded for reading."""
    return area_facts(case).round().reset_index()


def limit_table(case: Case) -> pd.DataFrame:
    """Each area's frequency limits and the constants of its dynamics; no incident, no limits."""
    names = {
        "max_rocof_hz_per_s": "RoCoF limit (Hz/s)",
        "max_nadir_hz": "nadir limit (Hz)",
        "max_steady_state_hz": "steady-state limit (Hz)",
        "damping_pu": "damping (p.u.)",
        "turbine_time_s": "turbine time (s)",
    }
    table = case.ac_areas[list(names)].astype(float)
    table.loc[case.ac_areas["incident_mw"] == 0, table.columns.str.startswith("max_")] = float(
        "nan"
    )
    return table.rename(columns=names).rename_axis("area").reset_index()


def storage_table(case: Case) -> pd.DataFrame:
    """One row for each store."""
    stores = case.stores
    columns = {
        "area": stores["area"],
        "power (MW)": stores["power_mw"],
        "energy (MWh)": stores["energy_mwh"],
        "round trip (%)": (
            100 * stores["charge_efficiency"] * stores["discharge_efficiency"]
        ).round(1),
        "offers reserve": stores["offers_reserve"].map({True: "yes", False: "no"}),
    }
    return pd.DataFrame(columns).rename_axis("storage").reset_index()


def link_table(case: Case) -> pd.DataFrame:
    """One row for each HVDC link."""
    links = case.converters
    columns = {
        "from area": links["from_area"],
        "to area": links["to_area"],
        "converter": links["converter"].map(str.upper),
        "poles": links["poles"],
        "rating (MW)": links["rating_mw"],
        "with overload (MW)": links["limit_mw"],
        "droop (%)": 100 * links["droop"],
        "gain": links["gain"],
    }
    if "reverse_rating_mw" in case.links:
        columns["reverse rating (MW)"] = links["reverse_rating_mw"]
    if "loss" in case.links:
        columns["loss (%)"] = 100 * links["loss"]
    if "reverse_loss" in case.links:
        columns["reverse loss (%)"] = 100 * links["reverse_loss"]
    return pd.DataFrame(columns).rename_axis("link").reset_index()
