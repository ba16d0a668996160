"""What a case means where it leaves out a column of a later format, or a cell of one."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from spclib.case.schema import (
    DTYPES,
    FORMATS,
    GOVERNOR,
    INDEXED,
    LATER_COLUMNS,
    SCHEMA,
    name_column,
    oldest_format,
)

# A blank turbine time is the area's.
PAPER_GOVERNOR = dict.fromkeys(GOVERNOR, 0.0) | {"turbine_time_s": float("nan")}
# These are never stored, so a default that follows another column follows its edits too.
DEFAULTS: dict[str, Callable[[pd.DataFrame], dict[str, Any]]] = {
    "areas": lambda _: {
        "may_shed": True,
        "incident": "fixed",
        "external_inertia_gws": 0.0,
        "external_response_mw_per_hz": 0.0,
        **dict.fromkeys(["load_inertia_s", "load_damping", "min_inertia_gws", "min_units"], 0.0),
        "max_nonsynchronous_share": 1.0,
        "kind": "ac",
    },
    "units": lambda units: {
        "no_load_cost": 0.0,
        "must_run": False,
        "rated_mva": units["p_max_mw"],
        "commitment": "binary",
        "ramp_down_mw_per_h": units["ramp_mw_per_h"],
        "max_spinning_mw": units["p_max_mw"] - units["p_min_mw"],
        "stop_reach_mw": units["stop_ramp_mw"],
        "machine_mw": float("nan"),
        **PAPER_GOVERNOR,
    },
    "lines": lambda lines: {"reverse_rating_mw": lines["rating_mw"]},
    "links": lambda links: {
        "loss": 0.0,
        "reverse_rating_mw": links["rating_mw"],
        "reverse_loss": links["loss"].fillna(0.0) if "loss" in links else 0.0,
    },
    "availability": lambda _: {"min_on_mw": float("nan")},
    "profiles": lambda _: {"fixed_mw": 0.0},
    "storage": lambda storage: {
        "initial_mwh": float("nan"),
        "final_mwh": _final_mwh(storage),
        "charge_mw": storage["power_mw"],
        "standing_loss": 0.0,
        "discharge_cost": 0.0,
        "inertia_s": 0.0,
        "droop": float("nan"),
        "gain": 1.0,
        "turbine_fraction": 1.0,
        "offers_reserve": False,
        "reserve_cost": 0.0,
        "response_h": 0.25,
        "machine_mw": float("nan"),
        "end_value": 0.0,
        **PAPER_GOVERNOR,
    },
    "fast_reserve": lambda _: {
        **dict.fromkeys(["storage", "link", "unit", "technology"], ""),
        **dict.fromkeys(["full_hz", "hold_s", "recovery_s", "wind_share"], float("nan")),
        "min_mw": 0.0,
        "local": False,
    },
}


def _final_mwh(storage: pd.DataFrame) -> pd.Series:
    """The first level, unless an `end_value` keeps a window from emptying the store."""
    given = storage.reindex(columns=["initial_mwh", "end_value"]).astype(float)
    return given["initial_mwh"].mask(given["end_value"] > 0, 0.0)


def filled(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """The table `name` with every column of the newest format."""
    given, absent = {}, {}
    for column, default in DEFAULTS[name](frame).items() if name in DEFAULTS else ():
        if column not in frame:
            absent[column] = default
        elif frame[column].hasnans or frame[column].dtype != _dtype(name, column):
            values = frame[column].astype(object).where(frame[column].notna(), default)
            given[column] = values.astype(_dtype(name, column))
    # Adding columns one by one is several times as slow, and every window asks for these tables.
    added = [pd.DataFrame(absent, frame.index)] if absent else []
    return pd.concat([frame.assign(**given), *added], axis=1)


def _dtype(name: str, column: str) -> Any:
    kind = SCHEMA[name][column].kind
    return bool if kind == "flag" else DTYPES[kind]


def in_use(name: str, frame: pd.DataFrame) -> list[str]:
    """The later formats' columns of the table `name` in which a row departs from the default."""
    given = [column for column in LATER_COLUMNS.get(name, ()) if column in frame]
    if not given:
        return []
    defaults = DEFAULTS[name](frame)
    return [c for c in given if (frame[c].notna() & (frame[c] != defaults[c])).any()]


def trip_shares(units: pd.DataFrame) -> pd.Series:
    """The part of each of the full `units` that one trip takes. A station needs a `machine_mw`."""
    share = (units["machine_mw"] / units["p_max_mw"]).clip(upper=1)
    return share.fillna((units["commitment"] != "linear").astype(float))


def empty(name: str) -> pd.DataFrame:
    """The table `name` without rows."""
    columns = FORMATS[oldest_format(name)][name]
    dtypes = {column: DTYPES[spec.kind] for column, spec in columns.items()}
    frame = pd.DataFrame({column: pd.Series(dtype=dtype) for column, dtype in dtypes.items()})
    return frame.set_index(name_column(name)) if name in INDEXED else frame
