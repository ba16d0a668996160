"""What-if changes to a case: other equipment, other profiles and other limits."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from spclib.case._changes import warn_of_incidents, with_added, without
from spclib.case.model import Case
from spclib.case.validate import check_case
from spclib.options import Variation, checked, documented

AREA_COLUMNS = ("incident_mw", "max_rocof_hz_per_s", "max_nadir_hz", "max_steady_state_hz")


@documented(Variation)
def vary(
    case: Case,
    *,
    reserve_cost_share: float | None = None,
    converter_droop: float | None = None,
    converter_gain: float | None = None,
    link_rating_scale: float | None = None,
    wind_scale: float | None = None,
    max_nadir_hz: float | None = None,
    ramps: str | None = None,
    incident_mw: float | None = None,
    load_scale: float | None = None,
    solar_scale: float | None = None,
    inertia_scale: float | None = None,
    max_rocof_hz_per_s: float | None = None,
    max_steady_state_hz: float | None = None,
    add: Mapping[str, Sequence[Mapping[str, Any]]] | None = None,
    retire: Sequence[str] | None = None,
    min_inertia_gws: float | None = None,
) -> Case:
    """Make a changed copy of a case.

    Equipment is retired first, and then added. Every other keyword applies to all units, links or
    areas, the added ones included. None changes nothing.

    Parameters
    ----------
    case : Case
        The case to start from. It is left as it is.
    {settings}

    Returns
    -------
    Case
        The copy, checked as `load_case` would check it.

    Examples
    --------
    >>> changed = spclib.vary(case, retire=["Holm 5"], max_nadir_hz=0.8)
    >>> changed
    Case('example': 3 areas, 15 units, 2 links, 3 hours)
    >>> changed.areas["max_nadir_hz"].tolist()
    [0.8, 0.8, 0.8]
    """
    given = {name: value for name, value in locals().items() if name != "case"}
    change = checked(Variation, "vary", given)
    check_case(case)
    varied = without(case, change.retire) if change.retire else case
    if change.add:
        varied = with_added(varied, change.add)
    if varied is not case and change.incident_mw is None:
        warn_of_incidents(case, varied)
    varied = _with_links(_with_machines(varied, change), change)
    areas, profiles = varied.areas.copy(), varied.profiles.copy()
    for column in AREA_COLUMNS:
        if (value := getattr(change, column)) is not None:
            areas[column] = areas[column].where(areas.index.isin(varied.hubs), value)
    if change.min_inertia_gws is not None:  # an area that is mostly outside the case gets none
        inside = varied.full("areas").eval("external_inertia_gws == 0 and kind == 'ac'")
        areas["min_inertia_gws"] = change.min_inertia_gws * inside
    for series in ("load", "wind", "solar"):
        if (scale := getattr(change, f"{series}_scale")) is not None:
            profiles[f"{series}_mw"] *= scale
    varied = replace(varied, areas=areas, profiles=profiles)
    check_case(varied)
    return varied


def _with_machines(case: Case, change: Variation) -> Case:
    units, storage = case.units.copy(), case.storage.copy()
    if change.reserve_cost_share is not None:
        units["reserve_cost"] = change.reserve_cost_share * units["energy_cost"].clip(lower=0)
    if change.ramps == "printed":
        units["start_ramp_mw"] = units["stop_ramp_mw"] = units["ramp_mw_per_h"]
    for machines in (units, storage):
        if change.inertia_scale is not None and "inertia_s" in machines:
            machines["inertia_s"] *= change.inertia_scale
    return replace(case, units=units, storage=storage)


def _with_links(case: Case, change: Variation) -> Case:
    links, availability, fast = case.links.copy(), case.availability.copy(), case.fast_reserve
    if change.converter_droop is not None:
        links["droop"] = change.converter_droop
    if change.converter_gain is not None:
        links["gain"] = change.converter_gain
    if change.link_rating_scale is not None:
        links["rating_mw"] *= change.link_rating_scale
        if "reverse_rating_mw" in links:
            links["reverse_rating_mw"] *= change.link_rating_scale
        links, of_links = links[links["rating_mw"] > 0], availability["kind"] == "link"
        availability.loc[of_links, ["min_mw", "max_mw"]] *= change.link_rating_scale
        availability = availability[~of_links | availability["name"].isin(links.index)]
        fast = fast[case.fast_offers["link"].isin(["", *links.index])]
    return replace(case, links=links, availability=availability, fast_reserve=fast)
