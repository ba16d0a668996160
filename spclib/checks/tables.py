"""Every table has one row for each hour and name, with a number in each column."""

import numpy as np
import pandas as pd

from spclib.case.schedule import STORAGE_COLUMNS, TABLE_OF
from spclib.case.schema import name_column
from spclib.checks.findings import Findings, rows
from spclib.dynamics.limits import METRICS
from spclib.run.model import Run
from spclib.run.tables import relaxed_columns

NUMBERS = {
    "units": ("on", "responds", "output_mw", "reserve_mw"),
    "links": (
        "flow_mw",
        "supports_from",
        "supports_to",
        "reserve_from_mw",
        "reserve_to_mw",
        "direction",
    ),
    "lines": ("flow_mw",),
    "buses": ("price", "shed_mw", "curtailed_mw"),
    "areas": ("inertia_pu", "droop_pu", "fraction_pu", *METRICS),
}
FLAGS = ("on", "responds", "supports_from", "supports_to")


def check_tables(run: Run) -> Findings:
    """What would make the other checks meaningless."""
    case, expected = run.case, dict(NUMBERS)
    if len(case.storage):
        expected["storage"] = STORAGE_COLUMNS
    if len(case.fast_reserve):
        expected["fast_reserve"] = ("held_mw",)
        if (case.fast_offers[["unit", "technology"]] != "").any(axis=None):
            expected["units"] += ("product_mw",)
    if len(case.requirements):
        expected["units"] += ("spinning_mw",)
    if not case.has_frequency_data:
        expected["areas"] = ()
    stations = case.units.index[case.full("units")["commitment"] == "linear"]
    shares = ("on", "responds") if run.is_simulated else ("on",)
    flags = ("on", "responds") if run.is_simulated else FLAGS
    for name, numbers in expected.items():
        table, key = getattr(run, name), name_column(name)
        if run.settings.get("pricing") == "relaxed":
            numbers = (*numbers, *relaxed_columns(case, run.method).get(name, ()))
        absent = [column for column in ("time", key, *numbers) if column not in table]
        if absent:
            yield rows("missing_column", [f"{name}: {column}" for column in absent], pd.NaT)
            continue

        wanted = pd.MultiIndex.from_product(
            [run.case.times, getattr(case, TABLE_OF.get(name, name)).index]
        )
        given = pd.MultiIndex.from_frame(table[["time", key]])
        for check, keys in (
            ("missing_row", wanted[~wanted.isin(given)]),
            ("unknown_row", given[~given.isin(wanted)]),
            ("duplicate_row", given[given.duplicated()]),
        ):
            if len(keys):
                where = [f"{name}: {item}" for item in keys.get_level_values(1)]
                yield rows(check, where, keys.get_level_values(0))

        for column in numbers:
            values = pd.to_numeric(table[column], errors="coerce").to_numpy(float)
            # A run without frequency limits may leave an area with nothing to hold its frequency.
            known = ~np.isnan(values) if column in METRICS else np.isfinite(values)
            odd = known & ~np.isin(values, (0, 1)) & (column in flags)
            odd &= ~(table[key].isin(stations).to_numpy() & (column in shares))
            for check, bad in (("missing_value", ~known), ("not_a_flag", odd)):
                if bad.any():
                    where = [f"{name}: {item}, {column}" for item in table.loc[bad, key]]
                    yield rows(check, where, table.loc[bad, "time"].array, values[bad])
