"""The changes to a case that a sweep makes."""

import math
from dataclasses import replace
from numbers import Real

from spclib.case.model import Case
from spclib.case.validate import check_case
from spclib.errors import InputError
from spclib.sources.faults import Faults, shown


def vary(
    case: Case,
    *,
    reserve_cost_share: float | None = None,
    converter_droop: float | None = None,
    converter_gain: float | None = None,
    link_rating_scale: float | None = None,
    wind_scale: float | None = None,
    max_nadir_hz: float | None = None,
) -> Case:
    """A checked copy of `case`, changed for every unit, link or area; None changes nothing.

    `reserve_cost_share` is of each unit's energy cost. A `link_rating_scale` of 0 removes links.
    """
    may_be_zero = {
        "reserve_cost_share": reserve_cost_share,
        "converter_gain": converter_gain,
        "link_rating_scale": link_rating_scale,
        "wind_scale": wind_scale,
    }
    positive = {"converter_droop": converter_droop, "max_nadir_hz": max_nadir_hz}
    faults = Faults()
    for name, value in (may_be_zero | positive).items():
        if value is None:
            continue
        number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
        if not number or value < 0 or (value == 0 and name in positive):
            least = "above 0" if name in positive else "of at least 0"
            faults.append(f"{name} must be a number {least}, not {shown(value)}")
    faults.stop("The variation")
    if converter_droop is not None and converter_droop >= 1:
        raise InputError(
            f"converter_droop {converter_droop:g} looks like a percentage; write 0.05 for 5 %"
        )

    check_case(case)
    areas, units, links, profiles = (
        table.copy() for table in (case.areas, case.units, case.links, case.profiles)
    )
    if reserve_cost_share is not None:
        units["reserve_cost"] = float(reserve_cost_share) * units["energy_cost"].clip(lower=0)
    if converter_droop is not None:
        links["droop"] = float(converter_droop)
    if converter_gain is not None:
        links["gain"] = float(converter_gain)
    if link_rating_scale is not None:
        links["rating_mw"] *= link_rating_scale
        links = links[links["rating_mw"] > 0]
    if wind_scale is not None:
        profiles["wind_mw"] *= wind_scale
    if max_nadir_hz is not None:
        areas["max_nadir_hz"] = float(max_nadir_hz)
    varied = replace(case, areas=areas, units=units, links=links, profiles=profiles)
    check_case(varied)
    return varied
