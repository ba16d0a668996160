"""Trips and pole losses in batches, and their outcomes as tables."""

from collections.abc import Collection, Iterable
from itertools import chain

import numpy as np
import pandas as pd

from spclib.case.model import Case
from spclib.dynamics._simulator import simulate
from spclib.dynamics.incidents import EFFECTS, NONE, Incidents, OperatingPoints
from spclib.dynamics.limits import METRICS, exceeds

VALUES_PER_BATCH = 500_000  # incidents × machines; it bounds the memory


def simulated(
    points: OperatingPoints,
    incidents: Incidents,
    effects: Collection[str] = EFFECTS,
    converter_lag_s: float = 0,
) -> np.ndarray:
    """Metrics × incidents × areas, in per-unit. The nadir is negative for over-frequency."""
    batches = 1 + len(incidents.hour) * len(points.equipment.machines) // VALUES_PER_BATCH
    parts = []
    for batch in np.array_split(np.array(incidents), batches, axis=1):
        peaks = simulate(points.system(Incidents(*batch), effects, converter_lag_s))
        supported = np.where(np.isinf(peaks.sag), np.inf, peaks.course.final)
        lasting = peaks.steady_state if "withdrawal" in effects else supported
        parts.append([peaks.rocof, peaks.sag, lasting])
    return np.concatenate(parts, axis=1)


def outcome_table(points: OperatingPoints, incidents: Incidents, found: np.ndarray) -> pd.DataFrame:
    """What `simulated` has `found`, with a row for each incident and area."""
    case, machines, areas = points.equipment.case, points.equipment.machines, found.shape[2]
    kinds = ["unit"] * len(case.units) + ["storage"] * len(case.storage)
    lost = np.where(incidents.link == NONE, incidents.machine, len(machines) + incidents.link)

    def label(*names: Iterable[str]) -> pd.Index:
        """From those of the machines, of the links and of the areas' infeeds."""
        return pd.Index(chain(*names), dtype=str)[lost.repeat(areas)]

    table = pd.DataFrame(
        {
            "time": case.times[incidents.hour.repeat(areas)],
            "kind": label(kinds, ["pole"] * len(case.links), ["infeed"] * areas),
            "incident": label(machines.index, case.links.index, case.areas.index),
            "hit": label(machines["area"], [""] * len(case.links), case.areas.index),
            "area": case.areas.index[np.tile(np.arange(areas), len(lost))],
            "over_frequency": (found[1] < 0).ravel(),
        }
        | {
            metric: (np.abs(values) * points.equipment.base_hz).ravel()
            for metric, values in zip(METRICS, found, strict=True)
        }
    )
    return without_hubs(case, table)


def without_hubs(case: Case, table: pd.DataFrame) -> pd.DataFrame:
    """The rows whose `area` has a frequency."""
    return table[~table["area"].isin(case.hubs)].reset_index(drop=True) if len(case.hubs) else table


def worst_outcomes(case: Case, every: pd.DataFrame) -> pd.DataFrame:
    """The table of the replay, from that of `outcome_table`. A hub still has its rows."""
    index = pd.MultiIndex.from_product([case.times, case.areas.index], names=["time", "area"])
    groups = every.groupby(["time", "area"], sort=False)
    values, incidents, kinds = {}, {}, {}
    for metric in METRICS:
        worst = every.loc[groups[metric].idxmax()].set_index(["time", "area"]).reindex(index)
        values[metric] = worst[metric].fillna(0)
        name, disturbed = metric.partition("_hz")[0], values[metric] > 0
        incidents[f"{name}_incident"] = worst["incident"].where(disturbed, "")
        kinds[f"{name}_kind"] = worst["kind"].where(disturbed, "")
    table = pd.DataFrame(values | incidents | kinds).reset_index()
    return table.assign(secure=~exceeds(case, table).any(axis=1))
