"""What is decided for each hour of a case, whoever decided it."""

from dataclasses import dataclass

import pandas as pd

from spclib.case.model import Case

NAME_COLUMN = {"units": "unit", "links": "link", "lines": "line", "buses": "bus", "areas": "area"}


@dataclass(eq=False, repr=False)
class Schedule:
    """Long tables with the columns of a run folder, for exactly the hours of `case`.

    `link_schemes` maps each link to "none", "unilateral" or "bilateral".
    """

    case: Case
    link_schemes: dict[str, str]
    units: pd.DataFrame
    links: pd.DataFrame

    def wide(self, table: str, column: str) -> pd.DataFrame:
        """One column of a table as hours by names, in the case's order."""
        frame = getattr(self, table).pivot(index="time", columns=NAME_COLUMN[table], values=column)
        names = getattr(self.case, table).index
        return frame.reindex(index=self.case.times, columns=names).astype(float)
