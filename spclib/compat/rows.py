"""Families of rows that `spclib.uc.simulated` had in release 5b29905."""

import numpy as np

from spclib.uc import simulated
from spclib.uc.builder import Builder


def limits(b: Builder) -> None:
    """(19a) at the first instant, and (19b)."""
    simulated.rocof(b)
    simulated.steady_state(b)


def footroom(b: Builder) -> None:
    """Under strict security, a responding unit can be turned down by its reserve too."""
    own = b.holders["name"].where(b.holders.kind == "unit", "")
    held = b.total(b.hourly(b["reserve"]), own, "unit")
    offers = b.along("unit", np.isin(b.units.unit, own))
    b.require("strict footroom", b["above"] - held >= 0, offers)
    least_mw = b.hours_by("unit", b.case.bounds_mw("unit")[0])
    rows = b["output"] - held >= least_mw
    b.require("strict footroom above the least output", rows, offers & (least_mw > 0))
