"""A run's hours, summed up by area or held against the limits."""

import pandas as pd

from spclib.case.model import Case
from spclib.dynamics.limits import METRICS, exceeds, limits
from spclib.run.model import Run


def area_profile(case: Case, column: str) -> pd.DataFrame:
    """One column of the profiles as hours by areas."""
    sums = case.profile(column).T.groupby(case.buses["area"]).sum().T
    return sums.reindex(columns=case.areas.index, fill_value=0.0)


def support_mw(run: Run) -> pd.DataFrame:
    """The link capacity reserved for each area, as hours by areas."""
    links = run.case.converters
    total = pd.DataFrame(0.0, index=run.case.times, columns=run.case.areas.index)
    for end in ("from", "to"):
        for link, reserved in run.wide("links", f"reserve_{end}_mw").items():
            total[links.loc[link, f"{end}_area"]] += reserved
    return total.drop(columns=run.case.hubs)


def hours_beyond(case: Case, table: pd.DataFrame, *metrics: str) -> int:
    """The hours of `run.areas` or of a replay in which an area breaks a limit; by default any."""
    beyond = exceeds(case, table)[list(metrics or METRICS)].any(axis=1)
    return table.loc[beyond, "time"].nunique()


def worst_share(case: Case, table: pd.DataFrame, metric: str) -> pd.Series:
    """For each hour of `run.areas` or of a replay, the largest ratio of a metric to its limit."""
    return (table[metric] / table["area"].map(limits(case)[metric])).groupby(table["time"]).max()
