"""Cutting a case into windows, each with its look-ahead."""

from dataclasses import dataclass, replace

import numpy as np

from spclib.case.model import Case
from spclib.case.schema import HOURLY_TABLES
from spclib.options import Options
from spclib.uc.builder import Shape
from spclib.uc.window import State

# With any of these, the profiles go into the rows and not only into the bounds.
BY_PROFILE = {
    *("areas.load_inertia_s", "areas.load_damping", "areas.max_nonsynchronous_share"),
    *("fast_reserve.wind_share", "areas.kind"),
}


@dataclass(frozen=True, eq=False)
class Window:
    """`case` and `shape` cover the hours that are solved; the first `hours` of them are kept."""

    case: Case
    shape: Shape
    hours: int
    name: str
    holds_on: bool  # whether the LCCs' last directions outlast the kept hours

    def state_after(self, state: State, arrays: dict[str, np.ndarray]) -> State:
        """What the next window inherits from `arrays`, the tables of the kept hours."""
        direction = np.where(self.holds_on, arrays["links.direction"][-1], 0)
        after = state.after(arrays["units.on"], arrays["units.output_mw"], direction)
        return replace(
            after, conditions=state.conditions and state.conditions.after(self.case, arrays)
        )


def windows_of(case: Case, hours: int, options: Options, dated: bool = False) -> list[Window]:
    """The windows that keep the first `hours` of `case`. They may look ahead into the rest.

    They are `dated` if their rows depend on their hours, so that no two can share a model.
    """
    times, day = case.times, case.blocks(24)
    window, hold = case.blocks(options.window_h), case.blocks(options.lcc_hold_h)
    # A later window procures anew, so it does in the look-ahead too.
    period = day + window if options.procurement == "daily" else np.arange(len(day))
    found, dated = [], dated or any(len(getattr(case, table)) for table in HOURLY_TABLES)
    dated |= bool(case.features & BY_PROFILE)
    for number in np.unique(window[:hours]):
        first, last = np.flatnonzero(window[:hours] == number)[[0, -1]]
        seen = slice(first, last + 1 + options.lookahead_h)
        periods, holds = (
            np.unique(b[seen], return_inverse=True)[1].tolist() for b in (period, hold)
        )
        clock = times[first].tz_convert(case.timezone)
        found.append(
            Window(
                case.during(times[seen]),
                Shape(tuple(periods), tuple(holds), int(first) if dated else 0),
                int(last + 1 - first),
                f"day {day[first] + 1} (from {clock:%Y-%m-%d %H:%M})",
                bool(last + 1 < len(hold) and hold[last + 1] == hold[last]),
            )
        )
    return found
