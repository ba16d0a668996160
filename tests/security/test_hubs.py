"""Schedules with DC hubs, against the equivalent link and against enumeration."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from fleets import FAST, fleet, limits
from grids import solved
from hubs import hub_case, shores
from small_cases import HUB

import spclib
from spclib.dynamics.dimensioning import coupled
from spclib.dynamics.trace import trace
from spclib.errors import InputError

GAP = 1e-4


@pytest.mark.parametrize(
    ("scenario", "method", "security"),
    [
        ("bilateral", "auto", "paper"),
        ("unilateral", "planes", "strict"),
        ("bilateral", "simulation", "strict"),
        ("unilateral", "simulation", "paper"),
    ],
)
def test_two_terminals_are_a_link(scenario, method, security):
    """Under bilateral control they need twice the gain, as they are in series."""
    terminal = {"rating_mw": 110, "droop": 0.04}
    hub = hub_case(3, "AB", terminal=terminal | {"gain": 2 if scenario == "bilateral" else 1})
    load_mw, units, areas = shores(3, "AB")
    link = fleet(load_mw, units, areas=areas, links={"L": terminal})
    options = {"method": method, "security": security, "gap": GAP, "pricing": "relaxed"}
    ours, theirs = (solved(case, scenario, **options) for case in (hub, link))
    assert ours.method == theirs.method
    # Tangents are taken at other points, and each keeps a margin of its own.
    assert ours.total_cost == pytest.approx(
        theirs.total_cost, rel=5e-4 if method == "simulation" else 2 * GAP
    )
    assert ours.links["supports_to"].any() or ours.links["supports_from"].any()

    # The link's schedule on the hub: A's terminal points ashore, and B's to the hub.
    rows = theirs.links.loc[theirs.links.index.repeat(2)].assign(link=ours.links["link"].to_numpy())
    same = replace(ours, units=theirs.units, links=rows.reset_index(drop=True))
    for table in (coupled, spclib.replay):
        found, expected = (table(run).filter(like="_hz").to_numpy() for run in (same, theirs))
        assert found == pytest.approx(expected, rel=1e-4, abs=1e-6)
    if method != "simulation":
        earned = [spclib.market.link_earnings(run).filter(like="support") for run in (ours, theirs)]
        assert earned[0].sum().sum() == pytest.approx(earned[1].sum().sum(), rel=0.02, abs=1)


def three_small_areas(seed):
    """Each area has one cheap unit, and two that can only add inertia and response.

    Energy costs the same everywhere and reserve nothing, so only the commitment matters.
    """
    rng = np.random.default_rng(seed)
    units = {
        f"{area}{n}": {"bus": area, "p_max_mw": rng.uniform(350, 500), "reserve_cost": 0}
        | {"no_load_cost": rng.uniform(100, 900) * (n > 0), "must_run": n == 0}
        | {"inertia_s": rng.uniform(5, 8), "turbine_fraction": 0.2, "droop": 0.04}
        for area in "ABC"
        for n in range(3)
    }
    area = {"max_rocof_hz_per_s": 1.5, "max_nadir_hz": 0.6, "max_steady_state_hz": 0.5}
    areas = {
        name: area | {"damping_pu": 0.3, "incident_mw": rng.uniform(55, 105)} for name in "ABC"
    }
    links = {
        name: {"from_bus": "H", "to_bus": name, "rating_mw": 100, "droop": 0.01} for name in "ABC"
    }
    load_mw = {name: [100.0] for name in "ABC"} | {"H": [0.0]}
    return fleet(load_mw, units, areas=areas | {"H": HUB}, links=links)


def cheapest_commitment(case, scenario):
    """With each share of the gains on a grid, by linear equations written out here."""
    units, areas = case.fleet, case.ac_areas
    member = (units["area"].to_numpy()[:, None] == areas.index.to_numpy()) * 1.0
    gain, loss = case.terminals["droop_pu"].to_numpy(), areas["incident_mw"].to_numpy() / 1000
    shares = [np.array(s) for s in itertools.product((0, 0.25, 0.5, 1), repeat=3)]
    ways = [(s, s) for s in shares if scenario == "bilateral" and np.count_nonzero(s) > 1]
    if scenario == "unilateral":
        ways = [
            (s * own, s * (1 - own)) for s in shares for own in np.eye(3) if (s * (1 - own)).any()
        ]
    draws = [np.zeros((3, 3))]
    draws += [np.diag(f * gain) - np.outer(v * gain, f * gain) / (v @ gain) for f, v in ways]
    choices = np.array([on for on in itertools.product((0, 1), repeat=9) if all(on[::3])])
    time_s = np.arange(0.1, 12, 0.1)
    for on in sorted(choices, key=lambda on: on @ units["no_load_cost"]):
        inertia, droop, prompt = (
            on * units[f"{c}_pu"].to_numpy() @ member for c in ("inertia", "droop", "fraction")
        )
        if (50 * loss / inertia > 1.5).any() or (50 * loss / (droop + 0.3) > 0.5).any():
            continue
        for draw in draws:
            falls = (
                np.c_[-np.diag(0.3 + prompt) - draw, -np.diag(droop - prompt)] / inertia[:, None]
            )
            matrix = np.r_[falls, np.c_[np.eye(3), -np.eye(3)] / 9]
            values, vectors = np.linalg.eig(matrix)
            steps = np.linalg.solve(vectors, np.r_[np.diag(loss / inertia), np.zeros((3, 3))])
            course = np.einsum(
                "am,tm,mi->tai", vectors[:3], np.expm1(np.outer(time_s, values)) / values, steps
            )
            if 50 * np.abs(course).max() <= 0.6:
                return on @ units["no_load_cost"] + 300 * 10
    return np.inf


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_the_cost_is_that_of_enumeration(seed):
    case = three_small_areas(seed)
    costs = {
        scenario: solved(case, scenario).total_cost
        for scenario in ("no_spc", "unilateral", "bilateral")
    }
    expected = {scenario: cheapest_commitment(case, scenario) for scenario in costs}
    assert costs == pytest.approx(expected, rel=5e-3)
    assert costs["bilateral"] < costs["no_spc"] and costs["unilateral"] <= costs["no_spc"]


def test_a_terminal_stays_out_if_it_is_told_to_or_out_of_service():
    case = hub_case(1, availability=limits("link", "B", [0, 1], 0, 0))
    out = solved(case, "bilateral", gap=GAP)
    told = solved(hub_case(1), "bilateral", gap=GAP, schemes=[("B", "H", "none")])
    for run in (out, told):
        shares = run.wide("links", "supports_to").iloc[0]
        assert shares["B"] == 0 and shares["A"] == shares["C"] > 0
    with pytest.raises(InputError, match="terminals of hub 'H' need one scheme"):
        spclib.solve(case, "bilateral", schemes=[("B", "H", "unilateral")])


def test_a_hubs_wind_gives_no_support_unless_it_is_offered():
    alone = hub_case(2, "A", 60.0, units=6)
    plain = solved(alone, "no_spc", gap=GAP)
    assert solved(alone, "bilateral", gap=GAP).total_cost == pytest.approx(
        plain.total_cost, rel=GAP
    )
    offer = FAST | {"link": "A", "wind_share": 0.2, "trigger_hz": 0.1, "reserve_cost": 0.01}
    offered = solved(spclib.vary(alone, add={"fast_reserve": [offer]}), "no_spc", gap=GAP)
    assert 0 < offered.fast_reserve["held_mw"].max() <= 12 + 1e-6
    assert offered.total_cost < plain.total_cost * (1 - 2 * GAP)
    assert trace(offered, 0, area="A").fast_mw.max().item() > 0
    assert trace(offered, 0, area="H").fast_mw.max().item() == 0


@pytest.fixture(scope="module")
def windy():
    """The whole wind is more than the three areas together can lose."""
    case = hub_case(1, wind_mw=700.0, terminal={"rating_mw": 300, "loss": 0.01}, hours=1)
    return solved(case, "bilateral", gap=GAP, pricing="relaxed")


def test_an_infeed_too_large_to_lose_is_curtailed_unless_it_comes_in_blocks(windy):
    areas = windy.case.areas.assign(incident_mw=windy.case.areas["incident_mw"].fillna(150))
    blocks = solved(replace(windy.case, areas=areas), "bilateral", gap=GAP)
    assert blocks.buses["curtailed_mw"].sum() < windy.buses["curtailed_mw"].sum() - 50
    for run, share in ((windy, 1), (blocks, 150 / 700)):
        lost_mw = share * (700 - run.wide("buses", "curtailed_mw")["H"].item())
        landed_mw = trace(run, 0, area="H").links_mw @ run.case.terminals["landwards"]
        assert landed_mw.to_numpy() == pytest.approx(-lost_mw)


def test_a_run_with_a_hub_is_stored_explained_priced_and_drawn(windy, tmp_path):
    windy.save(tmp_path / "run")
    again = spclib.load_run(tmp_path / "run")
    assert spclib.audit(again).empty and list(again.areas["area"]) == ["A", "B", "C"]
    assert "the loss of the largest infeed of H" in str(windy.why(0))
    assessed, replayed = spclib.assess(windy, progress=False), spclib.replay(windy)
    pd.testing.assert_frame_equal(assessed.table[replayed.columns], replayed)
    from_flows = spclib.assess(windy.case, windy.units, flows=windy.links, progress=False)
    assert "infeed" in set(replayed["nadir_kind"])
    pd.testing.assert_frame_equal(from_flows.table[replayed.columns], replayed)
    assert np.isfinite(spclib.market.link_earnings(windy)).all(axis=None)
    assert spclib.market.by_area(windy)["total_cost"].sum() == pytest.approx(windy.total_cost)
    assert spclib.compare({"a": windy, "b": again})["change"].tolist() == [0, 0]
    for name in ("dispatch", "reserve", "prices", "links", "frequency", "commitment", "grid"):
        assert getattr(windy.plot, name)().axes
    for pictures in (windy.plot, assessed.plot):
        assert "infeed of hub H" in pictures.incident(0, area="H").axes[0].get_title("left")
    assert "H" in windy._repr_html_() and "700" in windy.case._repr_html_()


def spoilt(run, table, name, **cells):
    rows = getattr(run, table).copy()
    rows.loc[rows.iloc[:, 1] == name, list(cells)] = list(cells.values())
    return replace(run, **{table: rows})


@pytest.mark.parametrize(
    ("table", "name", "cells", "check"),
    [
        ("links", "A", {"reserve_to_mw": 290}, "hub_reserve"),
        ("links", "A", {"flow_mw": -280}, "hub_headroom"),
        ("buses", "H", {"curtailed_mw": 0}, "hub_incident"),
    ],
)
def test_the_audit_finds_a_spoilt_hub(windy, table, name, cells, check):
    assert check in set(spclib.audit(spoilt(windy, table, name, **cells))["check"])
