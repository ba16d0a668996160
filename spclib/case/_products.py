"""What follows from the rows of fast_reserve.csv: how each product acts, and what backs it."""

import numpy as np
import pandas as pd

from spclib.case.schema import NARROWEST_BAND_HZ

BACKED_BY_UNITS = {"fast_reserve.unit", "fast_reserve.technology"}  # as `Case.features` has them


def described(
    offers: pd.DataFrame, area_of: pd.Series, areas: pd.DataFrame, links: pd.DataFrame
) -> pd.DataFrame:
    """The full `offers` with these columns added.

    - `area`, and on a link the `end` that lies there and the `sender` at the other.
    - `wind_area`: where its wind blows. A terminal brings that of its hub, which is no sender.
    - `band_hz`: the deviation beyond the trigger at which all is asked for; 0 if it latches.
    - `lasts`, and `lasting_share`: what it can give of each MW at the steady-state limit.
    - `least_mw`: its `min_mw`, unless its area has no incident and so holds no reserve.
    """
    area = offers["bus"].map(area_of)
    start, end = (
        offers["link"].map({"": ""} | links[f"{e}_area"].to_dict()) for e in ("from", "to")
    )
    trigger_hz, lasts = offers["trigger_hz"].to_numpy(float), offers["hold_s"].isna().to_numpy()
    band_hz = np.nan_to_num(offers["full_hz"].to_numpy(float) - trigger_hz)
    # Latched from the first instant and for ever, it would drive the frequency above nominal.
    follows = (band_hz > 0) | (lasts & (trigger_hz == 0))
    limit_hz = area.map(areas["max_steady_state_hz"]).to_numpy(float)
    asked = ((limit_hz - trigger_hz) / band_hz.clip(NARROWEST_BAND_HZ)).clip(0, 1)
    far = pd.Series(np.where(area == end, start, end), offers.index, dtype=object)
    from_hub = far.isin(areas.index[areas["kind"] == "dc"])
    return offers.assign(
        area=area,
        wind_area=area.mask(from_hub, far),
        end=np.where(offers["link"] == "", "", np.where(area == end, "to", "from")),
        sender=far.mask(from_hub, ""),
        band_hz=band_hz.clip(NARROWEST_BAND_HZ) * follows,
        lasts=lasts,
        lasting_share=np.nan_to_num(np.where(follows, asked, 1)) * lasts,
        least_mw=offers["min_mw"] * (area.map(areas["incident_mw"]) > 0),
    )


def pools(offers: pd.DataFrame, fleet: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """By offer and by unit, the number of its pool, or -1.

    A pool is the units of one technology in an area, or at a bus, whose headroom backs the same
    offers. The case's rules keep a unit from being in two.
    """
    of_offer, of_unit = np.full(len(offers), -1), np.full(len(fleet), -1)
    for position in np.flatnonzero(offers["technology"] != ""):
        offer = offers.iloc[position]
        place = "bus" if offer["local"] else "area"
        own = (fleet["technology"] == offer["technology"]) & (fleet[place] == offer[place])
        known = of_unit[own].max(initial=-1)
        of_offer[position] = of_unit[own] = known if known >= 0 else of_offer.max() + 1
    return of_offer, of_unit
