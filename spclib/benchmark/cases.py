"""The cases that the benchmark derives from the 2-area study."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from spclib.case.model import Case
from spclib.run.model import Run
from spclib.uc.window import State

LONG_H = 1000  # longer than any minimum up or down time
COST_SPREAD = 0.02


def plain(case: Case) -> Case:
    """With no incident there are no reserves and no frequency limits."""
    return replace(case, areas=case.areas.assign(incident_mw=0.0))


def single_days(run: Run) -> Iterator[Case]:
    """Each day of a run as a case of its own, in the state in which the run entered it."""
    case, day = run.case, run.case.blocks(24)
    on, output_mw = (
        run.units.pivot(index="time", columns="unit", values=column)[case.units.index].to_numpy()
        for column in ("on", "output_mw")
    )
    # A free start stands for whatever the run chose for its first hour.
    state = State(np.where(on[0], LONG_H, -LONG_H), output_mw[0], np.zeros(0))
    for number in np.unique(day):
        units = case.units.assign(
            initial_on_h=state.on_h.astype(float), initial_mw=state.output_mw.astype(float)
        )
        yield replace(case.during(case.times[day == number]), units=units)
        state = state.after(on[day == number], output_mw[day == number], state.direction)


def repeated(case: Case, times: int) -> Case:
    """The profiles `times` over, one after the other."""
    span, profiles = pd.Timedelta(hours=len(case.times)), case.profiles
    copies = [profiles.assign(time=profiles["time"] + n * span) for n in range(times)]
    return replace(case, profiles=pd.concat(copies, ignore_index=True), timezone="UTC")


def enlarged(case: Case, times: int) -> Case:
    """`times` as many units. Load, links and incidents grow too, so the limits still bind.

    The copies' costs differ a little, as real units' do.
    """
    units = pd.concat(case.units.rename(index=f"{{}} #{n}".format) for n in range(times))
    units["energy_cost"] *= 1 + np.random.default_rng(0).uniform(-1, 1, len(units)) * COST_SPREAD

    def scaled(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
        return table.assign(**{column: table[column] * times for column in columns})

    return replace(
        case,
        units=units,
        areas=scaled(case.areas, "incident_mw", "damping_pu"),
        links=scaled(case.links, "rating_mw"),
        profiles=scaled(case.profiles, "load_mw", "wind_mw", "solar_mw"),
    )
