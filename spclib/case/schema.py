"""The settings, tables and columns of a case, and how large it may be."""

from typing import Literal, NamedTuple

import pandas as pd

Tables = dict[str, pd.DataFrame]

FORMAT_VERSION = 3  # the newest; a case is saved in the oldest that can hold it
CURRENCY = "€"
ORIGINS = ("user", "authors", "reconstruction", "synthetic")
RESERVE_COST_SHARE = 0.25  # of the energy cost; the paper does not give it

MAX_ROWS = {
    "areas": 100,
    "buses": 10_000,
    "units": 20_000,
    "lines": 50_000,
    "links": 1_000,
    "profiles": 2_000_000,
    "cost_curves": 200_000,
    "start_costs": 200_000,
    "storage": 5_000,
    "fast_reserve": 1_000,
    **dict.fromkeys(["availability", "requirements", "energy_costs", "inflows"], 2_000_000),
    "storage_targets": 2_000_000,
    "notes": 10_000,
}
MAX_NAME_LENGTH, MAX_NOTE_LENGTH = 200, 5000
NOTE_KINDS = ("choice", "dropped", "assumed")  # from the most important to the least
IDLE_MW = 1e-6  # a limit that lets nothing through, and yet is no outage
NARROWEST_BAND_HZ = 0.005  # from `trigger_hz` to `full_hz`; the simulation's step follows it
MAX_NUMBER = 1e12  # solvers take much larger numbers for infinity


class Column(NamedTuple):
    kind: Literal["name", "text", "number", "whole", "flag", "time"]
    sign: Literal["any", "positive", "not negative"] = "any"
    optional: bool = False
    blank: bool = False  # whether a cell may stay empty in a Case


NAME = Column("name")
POSITIVE = Column("number", "positive")
AMOUNT = Column("number", "not negative")
OPTIONAL_AMOUNT = AMOUNT._replace(optional=True)
HOURS = Column("whole", "not negative")
TIME = Column("time")
DTYPES = {"name": "str", "text": "str", "time": "datetime64[us, UTC]"}
DTYPES |= dict.fromkeys(["number", "whole", "flag"], "float")

# Format 1. The first column of each table but the last names its rows.
COLUMNS: dict[str, dict[str, Column]] = {
    "areas": {
        "area": NAME,
        "base_hz": POSITIVE,
        "damping_pu": AMOUNT,
        "turbine_time_s": POSITIVE,
        "max_rocof_hz_per_s": POSITIVE,
        "max_nadir_hz": POSITIVE,
        "max_steady_state_hz": POSITIVE,
        "lost_load_cost": AMOUNT,
        "curtailment_cost": AMOUNT,
        "incident_mw": OPTIONAL_AMOUNT,
    },
    "buses": {"bus": NAME, "area": NAME},
    "units": {
        "unit": NAME,
        "bus": NAME,
        "p_min_mw": AMOUNT,
        "p_max_mw": POSITIVE,
        "energy_cost": Column("number"),
        "start_cost": AMOUNT,
        "stop_cost": AMOUNT,
        "ramp_mw_per_h": AMOUNT,
        "min_up_h": HOURS,
        "min_down_h": HOURS,
        "inertia_s": AMOUNT,
        "droop": POSITIVE,
        "gain": AMOUNT,
        "turbine_fraction": AMOUNT,
        "offers_reserve": Column("flag"),
        "reserve_cost": OPTIONAL_AMOUNT,
        "technology": Column("text", optional=True),
        "start_ramp_mw": OPTIONAL_AMOUNT,
        "stop_ramp_mw": OPTIONAL_AMOUNT,
        "initial_on_h": Column("whole", optional=True),
        "initial_mw": OPTIONAL_AMOUNT,
    },
    "lines": {
        "line": NAME,
        "from_bus": NAME,
        "to_bus": NAME,
        "reactance_pu": POSITIVE,
        "rating_mw": POSITIVE,
    },
    "links": {
        "link": NAME,
        "from_bus": NAME,
        "to_bus": NAME,
        "rating_mw": POSITIVE,
        "converter": NAME,
        "poles": Column("whole"),
        "droop": POSITIVE,
        "gain": AMOUNT,
        "overload": OPTIONAL_AMOUNT,
    },
    "profiles": {
        "time": TIME,
        "bus": NAME,
        "load_mw": AMOUNT,
        "wind_mw": AMOUNT,
        "solar_mw": AMOUNT,
    },
}
SERIES = ["load_mw", "wind_mw", "solar_mw"]
OPTIONAL_TABLES = ("lines", "links")
FREE_COLUMNS = ("initial_on_h", "initial_mw")  # blank means free, so they have no default

_NUMBER, _POSITIVE, _AMOUNT, _FLAG, _TEXT = (
    spec._replace(optional=True, blank=True)
    for spec in (Column("number"), POSITIVE, AMOUNT, Column("flag"), Column("text"))
)
GOVERNOR = {"turbine_time_s": _POSITIVE} | dict.fromkeys(
    ["servo_time_s", "water_time_s", "dead_band_hz", "backlash_pu"], _AMOUNT
)
# Format 2 adds these columns, which a Case holds only if it uses them, and these tables.
ADDED: dict[str, dict[str, Column]] = {
    "areas": {
        "may_shed": _FLAG,
        "incident": _TEXT,
        "external_inertia_gws": _AMOUNT,
        "external_response_mw_per_hz": _AMOUNT,
    },
    "units": {
        "no_load_cost": _NUMBER,
        "must_run": _FLAG,
        "rated_mva": _POSITIVE,
        "commitment": _TEXT,
        "ramp_down_mw_per_h": _AMOUNT,
        "max_spinning_mw": _AMOUNT,
        "stop_reach_mw": _AMOUNT,
        **GOVERNOR,
    },
    "lines": {"reverse_rating_mw": _AMOUNT},
    "links": {"loss": _AMOUNT, "reverse_rating_mw": _AMOUNT},
    "profiles": {"fixed_mw": _NUMBER},
}
NEW_TABLES: dict[str, dict[str, Column]] = {
    "cost_curves": {"unit": NAME, "output_mw": AMOUNT, "cost_per_h": Column("number")},
    "start_costs": {"unit": NAME, "off_h": HOURS, "start_cost": AMOUNT},
    "storage": {
        "storage": NAME,
        "bus": NAME,
        "power_mw": POSITIVE,
        "energy_mwh": POSITIVE,
        "charge_efficiency": POSITIVE,
        "discharge_efficiency": POSITIVE,
        "initial_mwh": _AMOUNT,
        "final_mwh": _AMOUNT,
        "charge_mw": _AMOUNT,
        "standing_loss": _AMOUNT,
        "discharge_cost": _AMOUNT,
        "inertia_s": _AMOUNT,
        "droop": _POSITIVE,
        "gain": _AMOUNT,
        "turbine_fraction": _AMOUNT,
        "offers_reserve": _FLAG,
        "reserve_cost": _AMOUNT,
        "response_h": _POSITIVE,
        **GOVERNOR,
    },
    "fast_reserve": {
        "reserve": NAME,
        "bus": NAME,
        "max_mw": POSITIVE,
        "reserve_cost": AMOUNT,
        "trigger_hz": POSITIVE,
        "ramp_time_s": AMOUNT,
        "hold_s": POSITIVE,
        "storage": _TEXT,
        "link": _TEXT,
    },
    "availability": {
        "time": TIME,
        "kind": NAME,
        "name": NAME,
        "min_mw": _NUMBER,
        "max_mw": _NUMBER,
    },
    "requirements": {"time": TIME, "area": NAME, "reserve_mw": AMOUNT},
    "energy_costs": {"time": TIME, "unit": NAME, "energy_cost": Column("number")},
    "inflows": {"time": TIME, "storage": NAME, "inflow_mw": AMOUNT},
}
# Format 3 adds these.
OF_THE_LOAD = ("load_inertia_s", "load_damping")
OPERATING_RULES = ("min_inertia_gws", "max_nonsynchronous_share", "min_units")
ADDED_IN_3: dict[str, dict[str, Column]] = {
    "areas": dict.fromkeys([*OF_THE_LOAD, *OPERATING_RULES], _AMOUNT) | {"kind": _TEXT},
    "units": {"machine_mw": _POSITIVE},
    "links": {"reverse_loss": _AMOUNT},
    "storage": {"machine_mw": _POSITIVE, "end_value": _AMOUNT},
    "availability": {"min_on_mw": _AMOUNT},
    "fast_reserve": {
        "full_hz": _AMOUNT,
        "min_mw": _AMOUNT,
        "unit": _TEXT,
        "technology": _TEXT,
        "local": _FLAG,
        "recovery_s": _POSITIVE,
        "wind_share": _POSITIVE,
    },
}
NEW_TABLES_IN_3: dict[str, dict[str, Column]] = {
    "storage_targets": {"time": TIME, "storage": NAME, "level_mwh": AMOUNT},
    "notes": {"note": Column("whole", "positive"), "kind": NAME, "text": NAME},
}
LATER_COLUMNS = {n: ADDED.get(n, {}) | ADDED_IN_3.get(n, {}) for n in ADDED | ADDED_IN_3}
LATER_TABLES = NEW_TABLES | NEW_TABLES_IN_3
# A case gives all of these, or none: it can then only be solved without frequency limits.
FREQUENCY = {
    "areas": [
        *("base_hz", "damping_pu", "turbine_time_s"),
        *("max_rocof_hz_per_s", "max_nadir_hz", "max_steady_state_hz"),
    ],
    "units": ["inertia_s", "droop", "gain", "turbine_fraction", "offers_reserve"],
    "links": ["droop", "gain"],
}

_SECOND = {name: columns | ADDED.get(name, {}) for name, columns in COLUMNS.items()} | NEW_TABLES
for _name, _columns in [
    *FREQUENCY.items(),
    ("lines", ["reactance_pu"]),
    ("units", ["energy_cost"]),
]:
    for _column in _columns:  # `rules` says when they are needed after all
        _SECOND[_name][_column] = _SECOND[_name][_column]._replace(optional=True, blank=True)
_SECOND["units"]["p_max_mw"] = AMOUNT  # a condenser has none
SCHEMA = {name: columns | ADDED_IN_3.get(name, {}) for name, columns in _SECOND.items()}
SCHEMA |= NEW_TABLES_IN_3
SCHEMA["fast_reserve"] |= {"trigger_hz": AMOUNT, "hold_s": _POSITIVE}
SCHEMA["areas"] |= {"incident_mw": _AMOUNT}  # blank for a hub that can lose any infeed
FORMATS = {1: COLUMNS, 2: _SECOND, 3: SCHEMA}

INDEXED = ("areas", "buses", "units", "lines", "links", "storage", "fast_reserve")  # by name
HOURLY = ("availability", "requirements", "energy_costs", "inflows")  # those of format 2
HOURLY_TABLES = (*HOURLY, "storage_targets")  # they name only some hours
KINDS = {"unit": "units", "line": "lines", "link": "links"}  # of availability


def name_column(table: str) -> str:
    return next(column for column in SCHEMA[table] if column not in ("time", "kind"))


def oldest_format(table: str, column: str | None = None) -> int:
    """The first format that has a table, or one of its columns."""
    return min(
        version
        for version, tables in FORMATS.items()
        if table in tables and (column is None or column in tables[table])
    )
