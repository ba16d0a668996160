"""The 3-area case of Section V-B, derived from a 2-area system by the rules in docs/data.md."""

import pandas as pd

from spclib.sources.system import (
    CONVERTER_GAIN,
    SERIES,
    Tables,
    area_table,
    bus_name,
    spread,
)

# The aggregates that Section V-B gives.
LARGEST_MW = {"1": 900.0, "3": 300.0}
PEAKS_MW = {"1": {"load_mw": 18300, "wind_mw": 4300}, "3": {"load_mw": 2200, "wind_mw": 700}}
THIRD_UNITS = 18
THIRD_CAPACITY_MW = 3000.0
BIPOLE_MW, LCC_MW, VSC_MW = 500.0, 200.0, 150.0
OVERLOAD = 0.2

# What grows with the size of a unit; its costs per MWh and its dynamics do not.
SIZED = ["p_min_mw", "p_max_mw", "ramp_mw_per_h", "start_cost", "stop_cost"]
# Area 3's buses are area 2's, merged in pairs.
MERGED = {bus_name(2, n): bus_name(3, (n + 1) // 2) for n in range(1, 7)}


def three_area(system: Tables) -> Tables:
    units, lines, buses = system["units"], system["lines"], system["buses"]
    first = buses.loc[buses["area"] == "1", "bus"]
    units_1, units_2 = units[units["bus"].isin(first)], units[~units["bus"].isin(first)]
    lines_1, lines_2 = lines[lines["from_bus"].isin(first)], lines[~lines["from_bus"].isin(first)]

    # A second circuit beside each line of area 1.
    doubled = lines_1.assign(
        reactance_pu=lines_1["reactance_pu"] / 2, rating_mw=lines_1["rating_mw"] * 2
    )
    size = THIRD_CAPACITY_MW / units_2["p_max_mw"].sum()
    lines = pd.concat([doubled, lines_2, _merged_lines(lines_2, size)], ignore_index=True)
    names = lines["from_bus"] + "-" + lines["to_bus"]

    buses_3 = buses.groupby(buses["bus"].map(MERGED))[SERIES].sum().reset_index().assign(area="3")
    buses = pd.concat([buses, buses_3], ignore_index=True)
    return {
        "areas": area_table(["1", "2", "3"]),
        "buses": buses[["bus", "area"]],
        "units": pd.concat([_doubled(units_1), units_2, _third(units_2)], ignore_index=True),
        "lines": lines.assign(line=names),
        "links": _links(system["poles"]),
        "profiles": spread(_series(system["series"]), buses),
    }


def _doubled(units: pd.DataFrame) -> pd.DataFrame:
    """The fleet twice, with the first of the largest units grown to the new incident."""
    fleet = pd.concat([units, units], ignore_index=True)
    factor = pd.Series(1.0, fleet.index)
    factor[fleet["p_max_mw"].idxmax()] = LARGEST_MW["1"] / fleet["p_max_mw"].max()
    return _resized(fleet, factor, "1")


def _third(units: pd.DataFrame) -> pd.DataFrame:
    """The largest unit, and those with the highest inertia constants: a small area needs them."""
    largest = units["p_max_mw"].idxmax()
    others = units.drop(index=largest)["inertia_s"].nlargest(THIRD_UNITS - 1, keep="first").index
    fleet = units[units.index.isin([largest, *others])]
    rest_mw = THIRD_CAPACITY_MW - LARGEST_MW["3"]
    factor = pd.Series(rest_mw / fleet.loc[others, "p_max_mw"].sum(), fleet.index)
    factor[largest] = LARGEST_MW["3"] / fleet["p_max_mw"].max()
    return _resized(fleet.assign(bus=fleet["bus"].map(MERGED)), factor, "3")


def _resized(fleet: pd.DataFrame, factor: pd.Series, area: str) -> pd.DataFrame:
    sized = {column: (fleet[column] * factor).round(1) for column in SIZED}
    return fleet.assign(unit=[f"{area}_{n + 1}" for n in range(len(fleet))], **sized)


def _merged_lines(lines: pd.DataFrame, size: float) -> pd.DataFrame:
    """Lines between the same two merged buses, in parallel and shrunk with the area."""
    merged = lines.assign(
        from_bus=lines["from_bus"].map(MERGED),
        to_bus=lines["to_bus"].map(MERGED),
        susceptance_pu=1 / lines["reactance_pu"],
    )
    merged = merged[merged["from_bus"] != merged["to_bus"]]
    total = merged.groupby(["from_bus", "to_bus"])[["susceptance_pu", "rating_mw"]].sum() * size
    shrunk = {
        "reactance_pu": (1 / total["susceptance_pu"]).round(3),
        "rating_mw": total["rating_mw"].round(),
    }
    return pd.DataFrame(shrunk).reset_index()


def _links(poles: pd.DataFrame) -> pd.DataFrame:
    """Each pole of the 2-area link becomes a bipole between the same buses."""
    bipoles = [
        (f"vsc_1_2{letter}", pole.from_bus, pole.to_bus, BIPOLE_MW, "vsc", 2)
        for letter, pole in zip("ab", poles.itertuples(), strict=True)
    ]
    monopoles = [
        ("lcc_1_3", bus_name(1, 1), bus_name(3, 1), LCC_MW, "lcc", 1),
        ("vsc_2_3", bus_name(2, 3), bus_name(3, 3), VSC_MW, "vsc", 1),
    ]
    columns = ["link", "from_bus", "to_bus", "rating_mw", "converter", "poles"]
    return pd.DataFrame([*bipoles, *monopoles], columns=columns).assign(
        droop=poles["droop"].iloc[0], gain=CONVERTER_GAIN, overload=OVERLOAD
    )


def _series(series: pd.DataFrame) -> pd.DataFrame:
    """Area 3 follows area 2. The paper's peaks are taken over both seasons, as in Section V-A."""
    first, second = (series[series["area"] == area] for area in "12")

    def peaking(part: pd.DataFrame, area: str) -> pd.DataFrame:
        scaled = {c: part[c] * (peak / part[c].max()) for c, peak in PEAKS_MW[area].items()}
        return part.assign(area=area, **scaled)

    parts = [
        peaking(first, "1").assign(solar_mw=2 * first["solar_mw"]),
        second,
        peaking(second, "3").assign(solar_mw=0.0),
    ]
    return pd.concat(parts, ignore_index=True)
