"""The authors' two workbooks as a system of raw tables.

The files are pinned by hash, so their cells are read by position.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spclib.sources.system import SEASON_HOURS, SERIES, Tables, bus_name, season_hours

GRID_FILE = "TestCase_SCUCP.xlsx"
SERIES_FILE = "TimeSeries_SCUCP.xlsx"

# Columns E-Q of the Generators sheet. Its second copy of the fleet disagrees with the slides.
UNIT_COLUMNS = [
    *("p_max_mw", "p_min_mw", "energy_cost", "start_cost", "stop_cost", "ramp_mw_per_h"),
    *("min_up_h", "min_down_h", "offers_reserve", "droop", "turbine_fraction", "gain", "inertia_s"),
]
FIRST_SERIES_COLUMN = {"winter": 25, "summer": 35}  # Z and AJ, counted from 0
# From the slides: how load, and wind and solar, are spread over an area's buses.
LOAD_WEIGHTS = (1.68, 1.30, 3.17, 0.61, 2.10, 0.47)
RENEWABLE_WEIGHTS = (0.79, 0.15, 0.52, 0.12, 0.42, 0.32)


def read_system(grid_file: Path, series_file: Path) -> Tables:
    """The two areas with their AC networks, and the series of both seasons."""
    sheets = _sheets(grid_file, last_column=18)
    generators, branches, hvdc = (
        [row for row in sheets[name][1:] if row[0] is not None]  # blank rows part the areas
        for name in ("Generators", "Branches", "HVDC")
    )
    units = pd.DataFrame(
        {"unit": row[1], "bus": bus_name(row[0], row[2]), "technology": row[3]}
        | dict(zip(UNIT_COLUMNS, map(float, row[4:17]), strict=True))
        for row in generators
    )
    lines = pd.DataFrame(
        [(bus_name(r[0], r[1]), bus_name(r[0], r[2]), r[4], r[6]) for r in branches],
        columns=["from_bus", "to_bus", "reactance_pu", "rating_mw"],
    )
    poles = pd.DataFrame(
        [(bus_name(r[0], r[1]), bus_name(r[2], r[3]), r[4], r[5]) for r in hvdc],
        columns=["from_bus", "to_bus", "rating_mw", "droop"],
    )
    weights = list(zip(LOAD_WEIGHTS, RENEWABLE_WEIGHTS, RENEWABLE_WEIGHTS, strict=True))
    buses = pd.DataFrame(
        [(bus_name(area, n), area, *w) for area in "12" for n, w in enumerate(weights, 1)],
        columns=["bus", "area", *SERIES],
    )
    series = _series(series_file)
    return {"units": units, "lines": lines, "poles": poles, "buses": buses, "series": series}


def _series(path: Path) -> pd.DataFrame:
    rows = _sheets(path, last_column=41)["TimeSeries"][2 : 2 + SEASON_HOURS]
    parts = []
    for season, first in FIRST_SERIES_COLUMN.items():
        mw = 1000 * np.array([row[first : first + 6] for row in rows], dtype=float)
        for offset, area in enumerate("12"):
            part = pd.DataFrame(mw[:, offset::2], columns=SERIES)
            parts.append(part.assign(time=season_hours(season), area=area))
    return pd.concat(parts, ignore_index=True)


def _sheets(path: Path, last_column: int) -> dict[str, list[tuple[Any, ...]]]:
    import openpyxl

    book = openpyxl.load_workbook(path, read_only=True, data_only=True)
    try:
        return {s.title: list(s.iter_rows(max_col=last_column, values_only=True)) for s in book}
    finally:
        book.close()
