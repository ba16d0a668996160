"""Turning comparisons of hours × names into rows of findings."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

Findings = Iterator[pd.DataFrame]
TOLERANCE_MW = 1e-3
COLUMNS = {
    "kind": "str",
    "check": "str",
    "where": "str",
    "time": "datetime64[us, UTC]",
    "value": "float64",
    "limit": "float64",
    "excess": "float64",
}


def rows(
    check: str,
    where: object,
    time: object,
    value: object = np.nan,
    limit: object = np.nan,
    kind: str = "schedule",
) -> pd.DataFrame:
    """Findings of one check. `where` is a sequence; the others are like it, or single values."""
    table = pd.DataFrame({"where": np.asarray(where, dtype=object)})
    table = table.assign(kind=kind, check=check, time=time, value=value, limit=limit)
    table["time"] = pd.to_datetime(table["time"], utc=True, errors="coerce")
    table["excess"] = (table["value"] - table["limit"]).abs()
    return table[list(COLUMNS)].astype(COLUMNS)


def between(
    check: str,
    value: pd.DataFrame,
    least: ArrayLike = -np.inf,
    most: ArrayLike = np.inf,
    when: ArrayLike = True,
    tolerance: ArrayLike = TOLERANCE_MW,
) -> Findings:
    """The entries of `value`, hours × names, that lie outside their bounds where `when` holds."""
    values = value.to_numpy(float)
    low, high = np.asarray(least, dtype=float), np.asarray(most, dtype=float)
    slack = np.asarray(tolerance, dtype=float)
    inside = (values >= low - slack) & (values <= high + slack)
    hour, name = np.nonzero(~inside & np.asarray(when, dtype=bool))
    if len(hour):
        limit = np.where(values < low, low, high)[hour, name]
        yield rows(check, value.columns[name], value.index[hour], values[hour, name], limit)


def equal(
    check: str,
    value: pd.DataFrame,
    expected: ArrayLike,
    when: ArrayLike = True,
    tolerance: ArrayLike = TOLERANCE_MW,
) -> Findings:
    """The entries of `value` that differ from `expected`."""
    return between(check, value, expected, expected, when, tolerance)


def held(check: str, value: pd.DataFrame, *blocks: np.ndarray) -> Findings:
    """The entries that differ from the first hour of the period that `blocks` share."""
    return equal(check, value, value.groupby(list(blocks)).transform("first"))


def summed(wide: pd.DataFrame, group: pd.Series, groups: pd.Index) -> pd.DataFrame:
    """Sum hours × names into hours × `groups`, by the group of each name."""
    totals = np.zeros((len(groups) + 1, len(wide)))  # the last takes those of no group
    np.add.at(totals, groups.get_indexer(group), wide.to_numpy(float).T)
    return pd.DataFrame(totals[:-1].T, wide.index, groups)
