"""The five laws of the problem, on small random cases with storage, stations, links and hubs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from grids import solved
from small_cases import small_case

import spclib
from spclib.dynamics.replay import EFFECTS, outcomes
from spclib.dynamics.trace import trace

GAP = 2e-4
MARGIN = 1e-3  # simulation keeps this share inside its limits, which moves a cost by less
REFIT = 1e-2  # planes are fitted anew to another fleet, limit or incident
SETTINGS = [
    (0, "unilateral", "planes", "paper"),
    (2, "bilateral", "planes", "strict"),
    (4, "bilateral", "simulation", "paper"),
    (5, "unilateral", "simulation", "strict"),
    (6, "bilateral", "simulation", "strict", "hub"),
    (7, "unilateral", "simulation", "paper", "hub"),
]


@pytest.fixture(scope="module", params=SETTINGS, ids=lambda setting: "-".join(map(str, setting)))
def run(request):
    """It has passed the audit, which holds every reserve to the machine that is to give it."""
    seed, scenario, method, security, *hub = request.param
    case = small_case(seed, hydro=method == "simulation" and not hub, hub=bool(hub))
    return solved(case, scenario, method=method, security=security, gap=GAP)


def cost_of(run, case, scenario=None, **more):
    settings = {key: run.settings[key] for key in ("method", "security", "gap", "solver")}
    return spclib.solve(
        case, scenario or run.scenario, progress=False, **settings, **more
    ).total_cost


def incidents(run):
    """Each hour's dimensioning incidents, as traces."""
    for time in run.case.times:
        for area in run.case.areas.index:
            yield time, area, trace(run, time, area=area)


def test_an_option_never_hurts(run):
    case, simulated = run.case, run.method == "simulation"
    exact = GAP + MARGIN if simulated else GAP
    assert run.total_cost <= cost_of(run, case, "no_spc") * (1 + exact)
    worse = [
        spclib.vary(case, retire=["A5", *case.fast_reserve.index]),
        spclib.vary(case, max_nadir_hz=0.78, incident_mw=case.areas["incident_mw"].max() + 1),
    ]
    if len(case.hubs):  # a terminal's support is an option
        held_back = cost_of(run, case, schemes=[("C", "H", "none")])
        assert run.total_cost <= held_back * (1 + exact)
    for other in worse:
        assert run.total_cost <= cost_of(run, other) * (1 + (exact if simulated else REFIT))


def test_continuity(run):
    units = run.case.units.assign(inertia_s=run.case.units["inertia_s"] * (1 + 1e-7))
    if run.method == "simulation":
        units["dead_band_hz"] = run.case.fleet["dead_band_hz"] + 1e-9
    nudged = spclib.vary(replace(run.case, units=units), converter_gain=1 + 1e-7)
    assert cost_of(run, nudged) == pytest.approx(run.total_cost, rel=GAP + MARGIN)


def test_nothing_from_nothing(run):
    case, on, output_mw = run.case, run.wide("units", "on"), run.wide("units", "output_mw")
    available_mw, fleet = case.bounds_mw("unit")[1], case.fleet
    running = np.minimum(on, (available_mw / fleet["p_max_mw"]))
    stored_mws = (running * fleet["inertia_s"] * fleet["p_max_mw"]).T.groupby(fleet["area"]).sum().T
    stored_mws["A"] += run.wide("storage", "responds")["battery"] * 4 * 20
    stored_mws += case.profile("load_mw") * case.full("areas")["load_inertia_s"]
    stored_mws = stored_mws[case.ac_areas.index]
    assert run.wide("areas", "inertia_pu").to_numpy() == pytest.approx(stored_mws.to_numpy() / 500)

    # In a real incident no machine gives more than it has, and no link more than it can carry.
    time = case.times[0]
    found = trace(run, time, unit=output_mw.loc[time, fleet["commitment"] == "binary"].idxmax())
    plain = found.units_mw.columns.intersection(fleet.index[fleet["water_time_s"] == 0])
    headroom_mw = (np.minimum(on * fleet["p_max_mw"], available_mw) - output_mw).loc[time]
    if "product_mw" in run.units:
        kept_mw, held_mw = run.wide("units", "product_mw").loc[time], found.fast_mw.max()
        assert held_mw["primary"] <= kept_mw[["A2", "A3"]].sum() + 1e-6
        assert (kept_mw <= headroom_mw + 1e-6).all()
        headroom_mw -= kept_mw
        wind_mw = case.profile("wind_mw")["B"] - run.wide("buses", "curtailed_mw")["B"]
        assert (run.wide("fast_reserve", "held_mw")["wind"] <= 0.1 * wind_mw + 1e-6).all()
    assert len(plain) and (found.units_mw[plain].max() <= headroom_mw[plain] + 1e-6).all()
    flow_mw = found.links_mw + run.wide("links", "flow_mw").loc[time]
    assert (flow_mw.abs().max() <= case.links["rating_mw"] + 1e-6).all()
    assert found.links_mw[case.terminals.index].sum(axis=1).abs().max() < 1e-6


def test_no_more_than_needed(run):
    tables = {"units": "reserve_mw", "storage": "reserve_mw"}
    held_mw = {table: run.wide(table, column).iloc[0] for table, column in tables.items()}
    if run.method == "planes":
        areas, on_links_mw = run.case.areas, run.links[["reserve_to_mw", "reserve_from_mw"]].iloc[0]
        total_mw = held_mw["units"].groupby(run.case.fleet["area"]).sum() + on_links_mw.to_numpy()
        total_mw["A"] += held_mw["storage"].sum()
        # The shares add up to the incident. Strict rows ask for what is given at the nadir limit.
        droop_pu = run.wide("areas", "droop_pu").iloc[0]
        most_mw = droop_pu * 1000 * areas["max_nadir_hz"] / 50
        if run.settings["security"] == "paper":
            most_mw = areas["incident_mw"] + run.case.links.at["L", "rating_mw"] / 2
            assert total_mw.min() >= areas["incident_mw"].min() - 1e-6
            local_mw = total_mw - on_links_mw.to_numpy()
            topped_up = np.isclose(local_mw, run.case.links.at["L", "rating_mw"] / 2)
            assert (np.isclose(total_mw, areas["incident_mw"]) | topped_up).all()
        assert (total_mw <= most_mw + 1e-6).all()
        return
    traces = [found for *_, found in incidents(run)]
    lasting_pu = run.wide("areas", "steady_state_hz").max()[run.case.fleet["area"]].to_numpy() / 50
    for name, mw in held_mw["units"][held_mw["units"] > 0].items():
        given_mw = max(found.units_mw[name].max() for found in traces)
        lasting_mw = (run.case.fleet["droop_pu"] * 1000 * lasting_pu)[name]
        assert mw <= 1.01 * max(given_mw, lasting_mw), name
    # A product that costs nothing is held only as far as some limit needs it.
    less = run.fast_reserve["held_mw"] * np.where(run.fast_reserve["reserve"] == "free", 0.9, 1)
    if not less.equals(run.fast_reserve["held_mw"]):
        spoilt = replace(run, fast_reserve=run.fast_reserve.assign(held_mw=less))
        assert "frequency" in set(spclib.audit(spoilt)["kind"])
    for end, sign in (("to", 1), ("from", -1)):
        # What a terminal takes up of its hub's loss at the first instant is no support.
        supports = (sign * (found.links_mw - found.links_mw.iloc[0]) for found in traces)
        given_mw = pd.concat(supports).max()
        assert (run.wide("links", f"reserve_{end}_mw").max() <= 1.01 * given_mw + 1e-2).all()


def test_one_truth(run):
    bilateral = run.method == "planes" and run.scenario == "bilateral"  # (10) is only a bound
    for time, area, found in (row for row in incidents(run) if row[1] not in run.case.hubs):
        stated_hz, traced_hz = run.wide("areas", "nadir_hz").at[time, area], found.peaks["nadir_hz"]
        assert traced_hz[area] <= stated_hz * (1 + 1e-4)
        assert bilateral or traced_hz[area] == pytest.approx(stated_hz, rel=1e-4)
    loss = [(0, area, run.case.areas.at[area, "incident_mw"])]
    if run.method == "simulation":  # a pole's import may be larger
        loss = [(0, area, run.wide("areas", "incident_mw").at[time, area])]
    sequence = spclib.simulate(run, time, loss, effects=())
    assert sequence.peaks.at[area, "nadir_hz"] == pytest.approx(traced_hz[area], rel=1e-3)
    every, assessed = outcomes(run), spclib.assess(run, progress=False).table
    worst_hz = every.groupby(["time", "area"])["nadir_hz"].max()
    assert assessed["nadir_hz"].to_numpy() == pytest.approx(worst_hz.to_numpy(), abs=1e-6)
    for row in every.query("kind == 'infeed'").itertuples():
        peaks = trace(run, row.time, area=row.incident, effects=EFFECTS).peaks
        assert peaks.at[row.area, "nadir_hz"] == pytest.approx(row.nadir_hz, rel=1e-4)
    for row in (
        every[np.isfinite(every["nadir_hz"]) & (every["kind"] != "infeed")]
        .nlargest(2, "nadir_hz")
        .itertuples()
    ):
        lost = {"link" if row.kind == "pole" else row.kind: row.incident}
        peaks = trace(run, row.time, **lost).peaks
        assert peaks.at[row.area, "nadir_hz"] == pytest.approx(row.nadir_hz, rel=1e-4)
    labels = [text.get_text() for text in run.plot.incident(row.time, **lost).legends[0].texts]
    drawn = next(label for label in labels if label.startswith(f"area {row.area}:"))
    assert float(drawn.split()[2]) == pytest.approx(row.nadir_hz, abs=1e-3, rel=1e-4)
