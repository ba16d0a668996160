"""The few settings of a case, as case.yaml or a workbook's sheet holds them."""

import zoneinfo
from collections.abc import Mapping
from numbers import Real
from typing import Any

from spclib.case.schema import MAX_NAME_LENGTH, MAX_NUMBER, ORIGINS
from spclib.sources.faults import Faults, shown, suggest


def check_settings(given: Mapping[str, Any], place: str, faults: Faults) -> dict[str, Any]:
    """The fields of a Case, with a stand-in for each that is at fault."""
    name, base_mva = given.get("name"), given.get("base_mva")
    timezone, origin = given.get("timezone") or "UTC", given.get("origin") or "user"
    if not isinstance(name, str) or not 0 < len(name) <= MAX_NAME_LENGTH:
        faults.append(f"{place}, name: give a text of 1 to {MAX_NAME_LENGTH} characters")
    if not (isinstance(base_mva, Real) and 0 < float(base_mva) < MAX_NUMBER):
        found = "it is missing" if base_mva is None else f"not {shown(base_mva)}"
        faults.append(f"{place}, base_mva: give a number above 0, {found}")
        base_mva = float("nan")
    try:
        zoneinfo.ZoneInfo(timezone)
    except (KeyError, ValueError, OSError, TypeError):
        hint = suggest(timezone, sorted(zoneinfo.available_timezones()))
        hint = hint or "; use a name such as 'Europe/Copenhagen'"
        faults.append(f"{place}, timezone: unknown time zone {shown(timezone)}{hint}")
        timezone = "UTC"
    if origin not in ORIGINS:
        faults.append(f"{place}, origin: {shown(origin)} is not one of {', '.join(ORIGINS)}")
    return {"name": name, "base_mva": float(base_mva), "timezone": timezone, "origin": origin}
