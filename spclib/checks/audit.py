"""Every check of a run, none of which uses the code that built the optimisation model."""

from dataclasses import replace

import pandas as pd

from spclib.checks.availability import check_availability
from spclib.checks.fast_reserve import check_fast_reserve
from spclib.checks.findings import TOLERANCE_MW, Findings, rows
from spclib.checks.frequency import check_frequency
from spclib.checks.hubs import check_hubs
from spclib.checks.loops import check_loops
from spclib.checks.network import check_balance, check_lines, check_links
from spclib.checks.operating_rules import check_operating_rules
from spclib.checks.reserves import check_procurement, check_reserves, check_schemes
from spclib.checks.spinning import check_spinning
from spclib.checks.stations import check_stations
from spclib.checks.storage import check_storage
from spclib.checks.tables import check_tables
from spclib.checks.units import check_units
from spclib.market import hourly_costs
from spclib.options import Options
from spclib.run.model import Run

COST_TOLERANCE = 1e-6  # relative


def audit(run: Run) -> pd.DataFrame:
    """Check a run against every rule of the model, with code that the optimisation does not use.

    Parameters
    ----------
    run : Run
        The run to check.

    Returns
    -------
    DataFrame
        A row for each fault, so none for a clean run. It names the `check`, `where` and at what
        `time` it fails, and gives the `value`, the `limit` and the `excess`. `kind` is "frequency"
        for a broken frequency limit, which is expected of a "no_lim" run, and "schedule" for
        anything else. If a table is incomplete, only that is reported.

    Examples
    --------
    >>> len(spclib.audit(run))
    0
    >>> from dataclasses import replace
    >>> spclib.audit(replace(run, total_cost=0.0))[["kind", "check", "where"]]
           kind       check    where
    0  schedule  total_cost  example
    """
    run = replace(run, case=run.case.fixed())
    options = Options(**{k: v for k, v in run.settings.items() if k in Options.model_fields})
    found = list(check_tables(run)) or [
        *check_balance(run),
        *check_units(run),
        *check_stations(run),
        *check_availability(run),
        *check_spinning(run),
        *check_storage(run, options),
        *check_lines(run),
        *check_loops(run),
        *check_links(run, options),
        *check_schemes(run, options),
        *check_hubs(run),
        *check_procurement(run, options),
        *check_reserves(run, options),
        *check_fast_reserve(run),
        *check_operating_rules(run),
        *_check_cost(run),
        *check_frequency(run, options),
    ]
    return pd.concat(found or [rows("", [], pd.NaT)], ignore_index=True)


def _check_cost(run: Run) -> Findings:
    cost = hourly_costs(run)["total_cost"].sum()
    # A run that costs next to nothing still carries the solver's rounding.
    if not abs(run.total_cost - cost) <= max(COST_TOLERANCE * abs(cost), TOLERANCE_MW):
        yield rows("total_cost", [run.case.name], pd.NaT, run.total_cost, cost)
