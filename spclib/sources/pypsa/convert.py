"""From a PyPSA network to a case, with a list of all that is chosen, dropped or assumed."""

import os
from collections.abc import Collection, Mapping
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from spclib.case.model import Case
from spclib.case.schema import MAX_ROWS, Tables
from spclib.errors import InputError
from spclib.sources import typical
from spclib.sources.converted import as_case, long
from spclib.sources.pypsa import (
    _costs,
    _hubs,
    _limits,
    _machines,
    _synchronous,
    grid,
    storage,
    units,
)
from spclib.sources.pypsa._limits import INCIDENT_SHARE, MAX_INCIDENT_MW
from spclib.sources.pypsa.carriers import read_carriers
from spclib.sources.pypsa.network import open_network, take_apart
from spclib.sources.pypsa.parts import Notes, Part
from spclib.tables.faults import shown, suggest, warn

__all__ = ["INCIDENT_SHARE", "MAX_INCIDENT_MW", "from_pypsa"]

BRANCHES = ("lines", "transformers")


def from_pypsa(
    network: Any,
    *,
    frequency: pd.DataFrame | str | os.PathLike[str] | None = None,
    incident_mw: float | Mapping[str, float] | None = None,
    machine_mw: float | Mapping[str, float] | None = None,
    limits: str | Mapping[str, str] | None = None,
    ac_links: Collection[str] | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
) -> Case:
    """Convert a PyPSA network to a case.

    A network says nothing of frequency, so one warning lists what is chosen, dropped or assumed.

    Parameters
    ----------
    network : pypsa.Network, str or Path
        The network, its .nc file, or a folder of its CSV files.
    frequency : DataFrame, str or Path, optional
        Rows by carrier, or their CSV file, which replace the typical inertia and governor data
        of `spclib.sources.typical.TECHNOLOGIES`.
    incident_mw : float or dict, optional
        The dimensioning incident in MW, for all areas or by area, which any of its buses may name.
        With 0, the scenario no_lim is PyPSA's own problem.
    machine_mw : float or dict, optional
        The size in MW of one machine in a fleet, for all or by carrier. By default it is
        `p_nom_mod`, or else typical of the carrier.
    limits : str or dict, optional
        A set of limits, for all areas or by area: "continental_europe", "great_britain", "ireland",
        "nordic", "island" or "paper". By default it follows from the buses' countries.
    ac_links : list of str, optional
        The names or carriers of the links that stand for AC ties, as in a zonal model. By default
        they follow from the buses' countries. With an empty list, no buses are joined.
    start, end : str or date, optional
        Only the snapshots from the one up to the other are kept, in UTC.

    Returns
    -------
    Case
        Its `notes` keep the list of the warning.

    Examples
    --------
    >>> import pandas as pd
    >>> import pypsa
    >>> network = pypsa.Network(name="isle")
    >>> network.set_snapshots(pd.date_range("2030-03-01", periods=2, freq="h"))
    >>> _ = network.add("Bus", "town")
    >>> _ = network.add("Load", "homes", bus="town", p_set=300)
    >>> _ = network.add("Generator", "gas", bus="town", carrier="CCGT", p_nom=800)
    >>> isle = spclib.from_pypsa(network, limits="island", incident_mw=40, machine_mw=100)
    >>> isle.areas[["incident_mw", "max_nadir_hz"]]
          incident_mw  max_nadir_hz
    area
    town         40.0           1.5
    """
    carriers, (network, place, name) = read_carriers(frequency), opened(network)
    parts = take_apart(network, _time("start", start), _time("end", end), place, Notes())
    return of_parts(parts, name, carriers, incident_mw, machine_mw, limits, ac_links)


def opened(network: Any) -> tuple[Any, str, str]:
    """A network or the one in a file, with its place for messages and its name."""
    if isinstance(network, str | os.PathLike):
        path = Path(network).expanduser()
        path = path.resolve() if path.is_dir() else path  # so that "." has a name
        return open_network(path), path.name, path.stem
    is_named = getattr(network, "name", "") not in ("", "Unnamed Network")
    return network, "The PyPSA network", str(network.name) if is_named else "pypsa"


def of_parts(
    parts: dict[str, Part],
    name: str,
    carriers: pd.DataFrame,
    incident_mw: object = None,
    machine_mw: object = None,
    limits: object = None,
    ac_links: Collection[str] | None = None,
) -> Case:
    """The case of a network that has been taken apart. The keywords are those of `from_pypsa`."""
    place, notes = parts["buses"].place, parts["buses"].notes
    try:
        chosen = [ac_links] if isinstance(ac_links, str) else ac_links
        frames = _with_limits(
            _frames(parts, carriers, chosen), limits, incident_mw, machine_mw, notes
        )
    finally:  # what was dropped often explains a fault
        if notes:
            warn("\n- ".join([f"{place}, as a case:", *notes.lines()]))
    return as_case(frames | {"notes": notes.table()}, place, name, base_mva=typical.BASE_MVA)


def _time(name: str, given: str | date | None) -> pd.Timestamp | None:
    if given is None:
        return None
    time = pd.to_datetime(str(given), format="ISO8601", utc=True, errors="coerce")
    if pd.isna(time):
        raise InputError(f"{name} must be a date such as 2019-07-01, not {shown(given)}")
    return time


def _frames(
    parts: dict[str, Part], carriers: pd.DataFrame, ac_links: Collection[str] | None
) -> Tables:
    """The tables of a case. `areas` has only what `_with_limits` starts from."""
    buses, links = parts["buses"], parts["links"]
    times, place = buses.hours.times, buses.place
    electric = grid.electric_buses(buses, parts["lines"], parts["transformers"])
    if len(times) * len(electric) > MAX_ROWS["profiles"]:
        raise InputError(
            f"{place}: {len(times):,} hours at {len(electric):,} buses are more than the limit of "
            f"{MAX_ROWS['profiles']:,} bus-hours; choose fewer with start and end"
        )
    known = [*links.names, *links.text("carrier")]
    for word in sorted(set(ac_links or ()) - set(known)):
        raise InputError(
            f"ac_links: no link has the name or carrier {shown(word)}{suggest(word, known)}"
        )

    def connected(kind: str) -> Part:
        why = "at buses of other carriers"
        return parts[kind].without(~parts[kind].text("bus").isin(electric), why)

    loads = connected("loads")
    demand_mw = (loads.series("p_set") * -loads.number("sign")).T
    loads.assume((demand_mw < 0).any(axis=1), "a negative load is an injection that must be taken")
    load_mw, fixed_mw = (
        mw.clip(lower=0).groupby(loads.text("bus")).sum().T for mw in (demand_mw, -demand_mw)
    )
    loads.report_unread()
    ample_mw = 2 * max(load_mw.sum(axis=1).max(), 1.0)
    stores, stocks, links = storage.from_stores(parts["stores"], links, electric, carriers)
    sends, receives = (links.text(end).isin(electric) for end in ("bus0", "bus1"))
    buses = buses.only(buses.names.isin(electric))
    network, where = _network(parts | {"buses": buses}, links.only(sends & receives), ac_links)
    area_of = grid.synchronous_areas(electric, _joined(network)["lines"])
    shed_cost, generators = units.shedding(connected("generators"), load_mw, area_of)
    weather_mw, others = units.weather(generators)
    links.without(sends & ~receives, "to other carriers, and the demand that they bring")
    burners, fuel = _burners(links.only(~sends), parts["generators"], stocks, electric)
    pieces = [
        units.from_generators(others, carriers, ample_mw),
        units.from_links(burners, fuel, carriers, ample_mw),
        storage.from_storage_units(connected("storage_units"), carriers),
        stores,
        *network,
    ]
    if pieces[0]["units"].empty and pieces[1]["units"].empty:  # a case needs some unit
        pieces[0], weather_mw = units.from_generators(generators, carriers, ample_mw), {}
    frames = _joined(pieces)
    if frames["units"].empty:
        raise InputError(
            f"{place} has no generator with capacity. "
            "If the capacities are to be optimised, do that first"
        )
    series = {
        "load_mw": load_mw,
        "fixed_mw": fixed_mw,
        "wind_mw": load_mw[[]],
        "solar_mw": load_mw[[]],
    }
    series |= weather_mw
    used = {bus for mw in series.values() for bus in mw}.union(
        *(frame[c] for frame in frames.values() for c in frame if c.endswith("bus"))
    )
    electric = buses.without(~electric.isin(used), "with nothing at them").names
    series = {column: mw.reindex(columns=electric, fill_value=0.0) for column, mw in series.items()}
    area_of = area_of[electric]
    areas = _synchronous.systems(where, area_of).assign(
        load_mw=series["load_mw"].mean().groupby(area_of).sum(),
        lost_load_cost=_lost_load_costs(frames, shed_cost, area_of, buses.notes),
    )
    areas["is_hub"] = areas.index.isin(_hubs.hubs_of(buses, area_of, frames["links"]))
    return frames | {
        "areas": areas,
        "buses": area_of.rename("area").rename_axis("bus").reset_index(),
        "profiles": long("bus", **series),
    }


def _burners(
    links: Part, generators: Part, stores: Part, electric: pd.Index
) -> tuple[Part, _costs.Fuel]:
    """The links that make electricity from a fuel that a generator or else a store supplies."""
    stores.notes.add("dropped: stores at buses of other carriers", stores.names)
    supplies = generators.only(~generators.text("bus").isin(electric))
    supplies, supply_mw = _costs.usable_supplies(supplies)
    stocks = stores.only(stores.number("e_initial") > 0)
    fed = links.text("bus0").isin([*supplies.text("bus"), *stocks.text("bus")])
    burners = links.without(~(fed & links.text("bus1").isin(electric)), "from other carriers")
    return burners, _costs.fuel_of(burners, supplies, supply_mw, stocks)


def _network(
    parts: dict[str, Part], links: Part, ac_links: Collection[str] | None
) -> tuple[list[Tables], pd.DataFrame]:
    """The pieces of the lines and links, and where each bus lies."""
    buses = parts["buses"]
    direct = buses.names[buses.text("carrier") == "DC"]
    rows, limits = zip(*(grid.branches(parts[kind], direct) for kind in BRANCHES), strict=True)
    found = list(zip(grid.without_idle_bridges(list(rows), buses), limits, strict=True))
    lines = pd.concat([own for own, _ in found])
    where = _synchronous.places(buses, lines)
    is_direct = _synchronous.is_direct(links, has_lines=len(lines) > 0)
    if ac_links is None:
        alternating = _synchronous.stands_for_ac(links, where, is_direct)
    else:
        alternating = grid.is_alternating(links, ac_links)
    on_dc = [links.text(bus).map(_hubs.is_direct(buses)).astype(bool) for bus in ("bus0", "bus1")]
    alternating &= on_dc[0] == on_dc[1]  # a converter is no tie
    found.append(grid.links(links.only(alternating), alternating=True))
    if ac_links is None:
        others = links.only(~alternating & ~is_direct)
        ends = list(zip(others.text("bus0"), others.text("bus1"), strict=True))
        ties = _synchronous.unmodelled_ties(where, pd.concat([lines, found[-1][0]]), ends, buses)
        found.append((ties, found[-1][1][:0]))
    converters = grid.links(links.only(~alternating), alternating=False)
    beside = _hubs.joining_lines(buses, pd.concat([own for own, _ in found]), converters[0])
    named = [("line", *pair) for pair in (*found, (beside, found[-1][1][:0]))]
    named.append(("link", *converters))
    pieces = [
        {f"{kind}s": own, "availability": hours[hours["name"].isin(own.index)].assign(kind=kind)}
        for kind, own, hours in named
    ]
    return pieces, where


def _joined(pieces: list[Tables]) -> Tables:
    """In PyPSA a line and a transformer may share a name; here the later one gets a mark."""
    keys = {"units": "unit", "storage": "storage", "lines": "line", "links": "link"}
    tables: dict[str, list[pd.DataFrame]] = {}
    for piece in pieces:
        main = next(table for table in piece if table in keys)
        key, earlier = keys[main], tables.get(main, [])
        taken = {name for frame in earlier for name in frame[key]}
        marked = {
            name: f"{name} ({len(earlier) + 1})" for name in piece[main].index if name in taken
        }
        for table, frame in (piece | {main: piece[main].reset_index(names=key)}).items():
            column = "name" if table == "availability" else key
            tables.setdefault(table, []).append(
                frame.replace({column: marked}) if marked else frame
            )
    return {
        table: pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)
        for table, frames in tables.items()
    }


def _lost_load_costs(
    frames: Tables, shed_cost: pd.Series, area_of: pd.Series, notes: Notes
) -> pd.Series:
    """Where PyPSA may not shed load, it is dearer to shed than to run any plant."""
    cost = shed_cost.groupby(area_of).max().reindex(area_of.unique())
    curves = frames["cost_curves"].groupby("unit")[["output_mw", "cost_per_h"]].diff()
    slopes = curves["cost_per_h"] / curves["output_mw"]
    prices = [frames[table]["energy_cost"] for table in ("units", "energy_costs")]
    dearest = max([0.0, *(each.max() for each in (*prices, slopes, shed_cost) if each.count())])
    usual = max(typical.LOST_LOAD_COST, 2 * dearest)
    notes.add(f"assumed: load may be shed at {usual:,.0f} a MWh", cost.index[cost.isna()])
    return cost.fillna(usual)


def _with_limits(
    frames: Tables, limits: object, incident_mw: object, machine_mw: object, notes: Notes
) -> Tables:
    """The frames with the areas' limits and incidents, and the machines that can trip."""
    area_of = frames["buses"].set_index("bus")["area"]
    areas = _limits.with_sets(frames["areas"], _limits.by_area(limits, area_of, "limits"))
    plant = _machines.plant(frames, area_of, machine_mw)
    usual_mw = _limits.usual_incidents_mw(areas, plant)
    frames = frames | _machines.split(frames, plant, usual_mw, notes)
    table = _limits.area_table(areas).assign(lost_load_cost=areas["lost_load_cost"])
    stations = frames["units"][frames["units"]["commitment"] == "linear"]
    # With planes the reserve equals the incident, and (22c) asks that it cover any one pole.
    pole_mw = _limits.largest_poles_mw(frames, area_of)
    has_fleets = stations["machine_mw"].count() or frames["storage"]["machine_mw"].count()
    if table["external_inertia_gws"].any() or has_fleets:
        pole_mw[:] = 0.0
    given = _limits.by_area(incident_mw, area_of, "incident_mw")
    table["incident_mw"] = _limits.chosen_incidents_mw(given, usual_mw, pole_mw)
    hubs = areas.index[areas["is_hub"]]
    table.loc[hubs, "incident_mw"] = (
        given[hubs].astype(float) if isinstance(incident_mw, Mapping) else None
    )
    about = areas[["set", "why", "load_mw"]].assign(usual_mw=usual_mw, is_given=given.notna())
    _limits.say_choices(table.join(about).drop(hubs), notes)
    return _hubs.with_hubs(frames | {"areas": table.reset_index()}, hubs, notes)
