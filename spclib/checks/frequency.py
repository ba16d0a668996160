"""The true frequency metrics against their limits, with no plane or tangent in between."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spclib.checks._simulator import nadirs_hz
from spclib.checks.findings import Findings, equal, rows
from spclib.checks.tables import NUMBERS
from spclib.dynamics.dimensioning import area_metrics, coupled
from spclib.dynamics.limits import METRICS, TOLERANCE
from spclib.dynamics.replay import replay
from spclib.options import Options
from spclib.run.model import Run

STEP_ERROR = 1e-4  # a simulated metric may differ by this share from one machine to another
COARSE_STEP_ERROR = 3e-3  # the same for a run that names no method: its steps were 0.1 s long
AGREEMENT, AGREEMENT_HZ = 5e-3, 1e-3  # between the two simulators


def check_frequency(run: Run, options: Options) -> Findings:
    """The run's own metrics, the coupled simulation and, for a strict run, the replay."""
    case = run.case
    if not case.has_frequency_data:
        return
    if "method" not in run.settings:  # such a run took a derated station's inertia as a whole
        stations = case.units.index[(case.running_limit < 1).any()]
        derates = (case.availability["kind"] == "unit") & case.availability["name"].isin(stations)
        run = replace(run, case=replace(case, availability=case.availability[~derates]).fixed())
    tolerance = TOLERANCE
    if run.is_simulated:
        tolerance = STEP_ERROR if "method" in run.settings else COARSE_STEP_ERROR
    table = area_metrics(run)
    for column in table.columns.intersection(
        [*NUMBERS["areas"], *run.areas.filter(["incident_mw"])]
    ):
        expected = table[column].to_numpy().reshape(-1, len(case.ac_areas))
        slack = tolerance * np.nan_to_num(np.maximum(expected, 1), posinf=0)
        yield from equal(f"stored_{column}", run.wide("areas", column), expected, tolerance=slack)

    # An area without an incident keeps its limits for the support that it gives, and in the replay
    # its frequency must settle. A run that names no method was made without either rule.
    stated = case.ac_areas[[f"max_{metric}" for metric in METRICS]].set_axis(METRICS, axis=1)
    own = stated * (1 + (TOLERANCE if run.scenario == "no_lim" else tolerance))
    real = own.copy()
    real.loc[case.ac_areas["incident_mw"] == 0] = np.finfo(float).max
    if "method" not in run.settings:
        own.loc[case.ac_areas["incident_mw"] == 0] = real.loc[case.ac_areas["incident_mw"] == 0] = (
            np.inf
        )
    yield from _over_limit("", table, own, stated)
    together = coupled(run)
    cause = ", incident in " + together["hit"]
    yield from _over_limit("coupled_", together.assign(rocof=cause, nadir=cause), own, stated)
    yield from _resimulated(run, together.assign(kind="area", lost=together["hit"]), stated)
    judged = [table, together]
    if options.security == "strict":
        judged.append(worst := replay(run))
        causes = {
            n: ", loss of " + worst[f"{n}_incident"] for n in ("rocof", "nadir", "steady_state")
        }
        yield from _over_limit("replay_", worst.assign(**causes), real, stated)
        worst = worst.assign(kind=worst["nadir_kind"], lost=worst["nadir_incident"])
        yield from _resimulated(run, worst, stated)
    yield from _overstated(run, pd.concat(judged))


def _overstated(run: Run, judged: pd.DataFrame) -> Findings:
    """Each row of the run's shortfall states the worst value of its hour and area."""
    worst = judged.groupby(["time", "area"])[list(METRICS)].max()
    worst.columns = [metric.partition("_hz")[0] for metric in METRICS]
    for row in run.shortfall[run.shortfall["limit"].isin(worst.columns)].itertuples():
        found = worst.at[(row.time, row.area), row.limit]
        if not np.isclose(row.value, found, rtol=AGREEMENT):
            yield rows("shortfall", [f"{row.area}, {row.limit}"], row.time, row.value, found)


def _over_limit(
    prefix: str, table: pd.DataFrame, allowed: pd.DataFrame, stated: pd.DataFrame
) -> Findings:
    """A column named for a metric, such as "nadir", says what causes it."""
    for metric in table.columns.intersection(METRICS):
        bad = table[~(table[metric] <= allowed.loc[table["area"], metric].to_numpy())]
        if len(bad):
            name, limit = metric.partition("_hz")[0], bad["area"].map(stated[metric]).to_numpy()
            where, value = bad["area"] + bad.get(name, ""), bad[metric].to_numpy()
            yield rows(prefix + name, where, bad["time"].array, value, limit, "frequency")


def _resimulated(run: Run, table: pd.DataFrame, stated: pd.DataFrame) -> Findings:
    """The nadir nearest its limit and a middling one, by the audit's own simulator."""
    share = table["nadir_hz"] / stated.loc[table["area"], "nadir_hz"].to_numpy()
    ranked = table.loc[share[np.isfinite(share) & (share > 0)].sort_values().index]
    sample = ranked.iloc[[-1, len(ranked) // 2]] if len(ranked) else ranked
    for row in sample.drop_duplicates(["time", "kind", "lost"]).itertuples():
        nadir_hz, growing = nadirs_hz(run, row.time, row.kind, row.lost)
        deeper_hz = nadir_hz[row.area] - row.nadir_hz
        tolerance_hz = max(AGREEMENT * row.nadir_hz, AGREEMENT_HZ)
        if deeper_hz > tolerance_hz or (deeper_hz < -tolerance_hz and not growing[row.area]):
            where = f"{row.area}, {row.kind} {row.lost}"
            yield rows("simulator", [where], row.time, row.nadir_hz, nadir_hz[row.area])
