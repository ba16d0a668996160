"""What stays the same from one window of a run to the next."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from spclib.case.model import Case
from spclib.errors import InputError
from spclib.options import Options
from spclib.planes.fit import Planes, fit_planes
from spclib.planes.region import Region, uniform_schemes


@dataclass(frozen=True, eq=False)
class Setup:
    """A case, a scenario and the options, with the tables that the rows are made from."""

    case: Case
    scenario: str
    options: Options

    @property
    def limited(self) -> bool:
        """Whether the frequency limits apply."""
        return self.scenario != "no_lim"

    @property
    def strict(self) -> bool:
        """Whether schedules must pass the replay."""
        return self.options.security == "strict"

    @cached_property
    def link_schemes(self) -> dict[str, str]:
        """The scenario's scheme for each link, unless `options.schemes` names its pair of areas."""
        schemes, links = uniform_schemes(self.case, self.scenario), self.case.converters
        seen = set()
        for one, other, scheme in self.options.schemes:
            pair = frozenset((one, other))
            named = [k for k, link in links.iterrows() if {link.from_area, link.to_area} == pair]
            if not named:
                raise InputError(f"schemes: no link joins the areas {one!r} and {other!r}")
            if pair in seen:
                raise InputError(f"schemes: the areas {one!r} and {other!r} are named twice")
            seen.add(pair)
            schemes.update(dict.fromkeys(map(str, named), scheme if self.limited else "none"))
        return schemes

    @cached_property
    def regions(self) -> dict[str, Region]:
        """The areas whose frequency is limited: those with an incident."""
        areas = self.case.areas
        names = areas.index[areas["incident_mw"] > 0] if self.limited else []
        return {area: Region(self.case, area, self.link_schemes) for area in names}

    @cached_property
    def planes(self) -> dict[str, Planes]:
        """The planes (20) or (21) of each of those areas."""
        kind = self.options.planes
        return {area: fit_planes(self.case, area, self.link_schemes, kind) for area in self.regions}

    @cached_property
    def holders(self) -> pd.DataFrame:
        """Whatever may hold reserve for an area: its offering units, then the ends of its links.

        `kind` is "unit", "from" or "to"; `other` is the area at a link's far end.
        """
        fleet, links = self.case.fleet, self.case.converters
        offers = fleet[fleet["offers_reserve"] & (fleet["droop_pu"] > 0)]
        links = links.assign(scheme=pd.Series(self.link_schemes, dtype=str), reserve_cost=0.0)
        links = links[links["scheme"] != "none"]
        links = links.assign(fraction_pu=links["droop_pu"], room_mw=2 * links["limit_mw"])
        room_mw = offers["p_max_mw"] - offers["p_min_mw"]
        parts = [
            offers.assign(kind="unit", other="", scheme="", room_mw=room_mw),
            links.assign(kind="from", area=links["from_area"], other=links["to_area"]),
            links.assign(kind="to", area=links["to_area"], other=links["from_area"]),
        ]
        columns = ["kind", "area", "other", "scheme", "droop_pu", "fraction_pu", "room_mw"]
        table = pd.concat([part[[*columns, "reserve_cost"]] for part in parts])
        return table.rename_axis("name").reset_index().rename_axis("holder")
