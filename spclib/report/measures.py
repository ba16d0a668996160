"""Our value for each claim of the paper, by its id. Nothing here knows the paper's values."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spclib import market
from spclib.case.model import Case
from spclib.plots.frequency import hours_beyond
from spclib.plots.reserve import wind_correlation
from spclib.report import costs, nadirs, planes
from spclib.report.cases import area_facts
from spclib.report.studies import SHARING, Study, case_of, only

# The claim's id, our value, and for a change in cost the solver's gap in the same unit.
Measure = tuple[str, float] | tuple[str, float, float]
HOUR, HIT = 43, "2"  # the incident of Table II


def two_area(runs: Study, plane_kind: str) -> Iterator[Measure]:
    """The measures of the abstract, Sections IV-E and V-A and Tables I and II."""
    case = case_of(runs)
    yield from _sizes("two", case)
    yield "two.rocof_limit", case.areas["max_rocof_hz_per_s"].max()
    yield "two.nadir_limit", case.areas["max_nadir_hz"].max()
    yield "two.year", case.times[0].tz_convert(case.timezone).year
    yield "planes.error", planes.quality(case, [plane_kind])["mean relative error"].mean()
    yield from _costs("two", runs)
    beyond = {scenario: hours_beyond(case, run.areas) for scenario, run in runs.items()}
    yield from ((f"two.beyond.{scenario}", hours) for scenario, hours in beyond.items())
    yield "two.beyond.sharing", sum(beyond[scheme] for scheme in SHARING)
    yield from _market(runs)
    yield from _incidents(runs)


def three_area(runs: Study, smaller: Study) -> Iterator[Measure]:
    """The measures of Section V-B; `smaller` is the 2-area study."""
    case = case_of(runs)
    yield from _sizes("three", case)
    yield "three.overload", 100 * case.links["overload"].max()
    yield from _costs("three", runs)
    best = [costs.savings(study)["reserve_saving_pct"].max() for study in (runs, smaller)]
    yield "three.extra_saving", best[0] - best[1]
    yield "three.wind_correlation", wind_correlation(runs["unilateral"]).mean()
    flows = runs["unilateral"].wide("links", "flow_mw").loc[:, case.links["converter"] == "lcc"]
    days = flows.groupby(case.blocks(24))
    yield "three.lcc_reversals", ((days.min() < -1e-3) & (days.max() > 1e-3)).any(axis=1).sum()
    minutes = {
        scenario: sum(w["seconds"] for w in run.windows) / 60 / len(days)
        for scenario, run in runs.items()
    }
    yield "three.minutes.unilateral", minutes["unilateral"]
    yield "three.slowdown", sum(minutes[s] for s in SHARING) / len(SHARING) / minutes["no_spc"]


def _sizes(prefix: str, case: Case) -> Iterator[Measure]:
    facts = area_facts(case)
    supply = ["capacity (MW)", "peak wind (MW)", "peak solar (MW)"]
    columns = {
        "buses": facts["buses"],
        "units": facts["units"],
        "capacity": facts["capacity (MW)"] / 1e3,
        "installed": facts[supply].sum(axis=1) / 1e3,
        "peak_load": facts["peak load (MW)"] / 1e3,
        "peak_wind": facts["peak wind (MW)"] / 1e3,
        "renewable_share": facts["largest wind and solar share (%)"],
        "incident": facts["incident (MW)"],
    }
    for name, values in columns.items():
        yield from ((f"{prefix}.{name}.{area}", value) for area, value in values.items())
    links = case.converters
    pairs = ["-".join(sorted(ends)) for ends in links[["from_area", "to_area"]].to_numpy()]
    for pair, rating_mw in links["rating_mw"].groupby(np.array(pairs)).sum().items():
        yield f"{prefix}.link_mw.{pair}", rating_mw


def _costs(prefix: str, runs: Study) -> Iterator[Measure]:
    for scenario, run in runs.items():
        yield f"{prefix}.total.{scenario}", run.total_cost / 1e6
        yield f"{prefix}.reserve.{scenario}", costs.reserve_cost(run) / 1e6
    saved = costs.savings(runs)
    saved.loc["best"] = saved.loc[saved["reserve_saving_pct"].idxmax()]
    for scheme, row in saved.iterrows():
        for cost in ("total", "reserve"):
            change, gap = -row[f"{cost}_saving_pct"], row[f"{cost}_gap_pct"]
            yield f"{prefix}.{cost}_change.{scheme}", change, gap


def _market(runs: Study) -> Iterator[Measure]:
    euros = {}
    for scenario, run in runs.items():
        areas, link = market.by_area(run), market.by_link(run).iloc[0]
        for name in ("congested_hours", "mean_price_difference"):
            yield f"two.{name}.{scenario}", link[name]
        # Table I's "Gen. Rev." is close to its load payments less its costs, so to all surplus.
        areas["surplus"] = areas["generator_surplus"] + areas["renewable_revenue"]
        cells = {f"{name}.{area}": value for (area, name), value in areas.stack().items()}
        euros[scenario] = pd.Series(cells | {"congestion_rent": link["congestion_rent"]})
    reference = euros.pop("no_spc")
    for name, base in reference.items():
        yield f"table1.{name}.no_spc", base / 1e6
        for scenario, values in euros.items():
            gap = costs.percent(costs.gap_eur(runs["no_spc"], runs[scenario]), base)
            yield f"table1.{name}.{scenario}", costs.percent(values[name] - base, base), gap


def _incidents(runs: Study) -> Iterator[Measure]:
    case = case_of(runs)
    table = nadirs.both_ways(runs, min(HOUR, len(case.times)), HIT)
    for (method, area, scenario), value in table.stack().items():
        yield f"table2.{method.replace(' ', '_')}.{area}.{scenario}", value
    for scenario, margin in (
        table.loc[("closed form", HIT), :] - table.loc[("simulation", HIT), :]
    ).items():
        yield f"table2.margin.{scenario}", margin
        yield f"table2.mismatch.{scenario}", abs(margin)
    sharing, link = only(runs, SHARING), case.links.index[0]
    lost = nadirs.pole_loss(sharing, nadirs.fullest_hour(sharing, link), link)
    yield "pole.lost", lost["lost_mw"].max()
    yield from ((f"pole.worst.{scheme}", value) for scheme, value in lost["worst_hz"].items())
