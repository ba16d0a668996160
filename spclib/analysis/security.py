"""The replay of several schedules, and the incidents that fail it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spclib._words import lost as lost
from spclib.analysis.hourly import hours_beyond
from spclib.analysis.labels import LABELS, METRICS
from spclib.analysis.studies import Study
from spclib.dynamics.limits import limits
from spclib.dynamics.replay import replay
from spclib.run.model import Run

if TYPE_CHECKING:
    from spclib.analysis._assess import Assessment

Replayed = Mapping[str, tuple[Run, pd.DataFrame]]  # by scenario, a run and its replay


def replay_all(runs: Study) -> dict[str, tuple[Run, pd.DataFrame]]:
    """Each run with its replay."""
    return {scenario: (run, replay(run)) for scenario, run in runs.items()}


def failures(studies: Mapping[str, Replayed]) -> pd.DataFrame:
    """For each named study and scenario, the hours that fail the replay and the worst values."""
    rows = []
    for name, study in studies.items():
        for scenario, (run, table) in study.items():
            judged = table[table["area"].map(run.case.areas["incident_mw"]) > 0]
            row = {
                "study": name,
                "scenario": LABELS[scenario],
                "hours": len(run.case.times),
                "fail the paper's check": hours_beyond(run.case, run.areas),
                "fail the replay": hours_beyond(run.case, table),
            }
            for metric, label in METRICS.items():
                row[f"on {label.split(' (')[0]}"] = hours_beyond(run.case, table, metric)
            rows.append(
                row | {f"worst {name}": round(judged[m].max(), 3) for m, name in METRICS.items()}
            )
    return pd.DataFrame(rows)


def worst_incident(run: "Run | Assessment", table: pd.DataFrame) -> dict[str, Any]:
    """The incident of a replay whose nadir is largest against its limit, as keywords of a trace.

    Hours in which an area can lose all its inertia have no trace; empty if no other is left.
    """
    stalled = table.loc[np.isinf(table["rocof_hz_per_s"]), "time"]
    table = table[~table["time"].isin(stalled) & (table["nadir_incident"] != "")]
    limit_hz = limits(run.case)["nadir_hz"].reindex(table["area"]).to_numpy()
    share = (table["nadir_hz"] / limit_hz).dropna()
    if share.empty:
        return {}
    row = table.loc[share.idxmax()]
    kind = {"pole": "link", "infeed": "area"}.get(row["nadir_kind"], row["nadir_kind"])
    return {"time": row["time"], kind: row["nadir_incident"]}
