"""What is decided for each hour of a case, whoever decided it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from spclib.case.model import Case
from spclib.case.schema import name_column

NAME_COLUMN = {"units": "unit", "links": "link", "lines": "line", "buses": "bus", "areas": "area"}
DECIDED = ("units", "links", "storage", "fast_reserve")  # the tables of a Schedule
TABLE_OF = {"areas": "ac_areas"}  # a hub has no frequency, and so no row in the areas of a run
STORAGE_COLUMNS = ("charge_mw", "discharge_mw", "level_mwh", "spill_mw", "responds", "reserve_mw")


@dataclass(eq=False, repr=False)
class Schedule:
    """Long tables with the columns of a run folder, for exactly the hours of `case`.

    `link_schemes` maps each link to "none", "unilateral" or "bilateral".
    `storage` and `fast_reserve` have no rows unless the case has them.
    `method` says how the dimensioning incident is judged, as in `solve`.
    """

    case: Case
    link_schemes: dict[str, str]
    units: pd.DataFrame
    links: pd.DataFrame
    storage: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=["time", "storage", *STORAGE_COLUMNS]),
        kw_only=True,
    )
    fast_reserve: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=["time", "reserve", "held_mw"]), kw_only=True
    )
    method: str = field(default="auto", kw_only=True)

    @property
    def is_simulated(self) -> bool:
        """Whether simulation judges it, with each responder stopping at the reserve it holds."""
        return self.method == "simulation" or self.case.is_simulated

    def wide(self, table: str, column: str) -> pd.DataFrame:
        """Give one column of an hourly table as hours by names.

        Parameters
        ----------
        table : str
            The name of a table, such as "units", "links" or "buses".
        column : str
            One of its numeric columns, such as "output_mw".

        Returns
        -------
        DataFrame
            Floats indexed by `time` (UTC), with a column for each name in the case's order.

        Examples
        --------
        >>> flow_mw = run.wide("links", "flow_mw")
        >>> len(flow_mw), list(flow_mw.columns)
        (3, ['Fjord-Nord', 'Syd-Holm'])
        """
        rows, key = getattr(self, table), name_column(table)
        times, names = self.case.times, getattr(self.case, TABLE_OF.get(table, table)).index
        in_order = np.array_equal(rows[key].to_numpy(), np.tile(names.to_numpy(), len(times)))
        if len(rows) and in_order and pd.Index(rows["time"]).equals(times.repeat(len(names))):
            values = rows[column].astype(float).to_numpy(copy=True)  # far quicker than a pivot
            return pd.DataFrame(values.reshape(len(times), -1), times, names)
        frame = rows.pivot(index="time", columns=key, values=column)
        return frame.reindex(index=times, columns=names).astype(float)


@dataclass(eq=False, repr=False)
class ScheduleWithBuses(Schedule):
    """One that also says what is shed and curtailed, as a run does."""

    buses: pd.DataFrame
