"""Which frequency metrics break their area's limit."""

import numpy as np
import pandas as pd

from spclib.case.model import Case

METRICS = ("rocof_hz_per_s", "nadir_hz", "steady_state_hz")
TOLERANCE = 1e-6  # relative


def limits(case: Case) -> pd.DataFrame:
    """The limit on each metric by area; infinite for an area without an incident."""
    areas = case.area_limits
    table = pd.DataFrame({metric: areas[f"max_{metric}"] for metric in METRICS}, dtype=float)
    table.loc[areas["incident_mw"] == 0] = np.inf
    return table


def exceeds(case: Case, table: pd.DataFrame) -> pd.DataFrame:
    """For each metric in a table with an `area` column, whether it is over its limit or missing.

    An area without an incident has no limits, but its frequency must still settle.
    """
    columns = [metric for metric in METRICS if metric in table]
    if not case.has_frequency_data:
        return pd.DataFrame(False, table.index, columns)
    allowed = limits(case).loc[table["area"], columns].to_numpy()
    return ~(table[columns] <= allowed * (1 + TOLERANCE)) | np.isinf(table[columns])
