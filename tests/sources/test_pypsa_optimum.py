"""What a conversion can get wrong, each against PyPSA's own optimum."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from grids import solved
from pypsa_networks import convert, hourly, pypsa
from random_networks import FEATURES, random_network

import spclib
from spclib.case.folder import save_case

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")  # PyPSA's, on its own dtypes
SEEDS = (0, 2, 3, 7, 8, 15)


def ours(network):
    return solved(convert(network, incident_mw=0)[0], "no_lim").total_cost


def theirs(network):
    _, condition = network.optimize(solver_options={"mip_rel_gap": 0}, log_to_console=False)
    assert condition == "optimal"
    return network.objective


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_network_has_pypsa_s_optimum(seed):
    network, _ = random_network(seed)
    assert ours(network) == pytest.approx(theirs(network), rel=1e-6)


def test_the_seeds_cover_every_feature():
    assert set().union(*(random_network(seed)[1] for seed in SEEDS)) == set(FEATURES)


def plant(n, name, bus, **attributes):
    n.add("Generator", name, bus=bus, **{"p_nom": 100, "marginal_cost": 10} | attributes)


def line_without_capacity(n, bus):
    n.add("Bus", far := f"{bus} far")
    n.add("Line", bus, bus0=bus, bus1=far, x=1, s_nom=0)
    plant(n, "out of reach", far)
    return 150 * 100


def words_like_shedding(n, bus):
    plant(n, "base load", bus, p_nom=20)
    plant(n, "refurbished", bus, p_nom=20, marginal_cost=20)
    return 3 * (200 + 400 + 10 * 100)


def limited_shedding(n, bus):
    n.generators.loc[f"{bus} backstop", "marginal_cost"] = 20_000
    plant(n, "load shedding", bus, carrier="load", p_nom=30, marginal_cost=3000)
    return 3 * (30 * 3000 + 20 * 20_000)


def minimum_gone_for_an_hour(n, bus):
    plant(n, "chp", bus, committable=True, p_min_pu=hourly(n, [0.6, 0, 0.6]))
    return 50 * (100 + 10 + 100)


def no_output_for_an_hour(n, bus):
    costs = {"start_up_cost": 900, "shut_down_cost": 700, "min_down_time": 2}
    plant(n, "idle", bus, committable=True, p_max_pu=hourly(n, [1, 0, 1]), **costs)
    return 50 * (10 + 100 + 10)


def modules(n, bus):
    plant(n, "engines", bus, committable=True, p_nom=120, p_nom_mod=40, p_min_pu=0.9)
    return 3 * (40 * 10 + 10 * 100)


def fuel_without_capacity(n, bus):
    n.add("Bus", "gas", carrier="gas")
    plant(n, "dry well", "gas", p_nom=0, marginal_cost=0)
    plant(n, "pipe", "gas", p_nom=60, marginal_cost=20)
    n.add("Link", "CCGT", bus0="gas", bus1=bus, p_nom=200, efficiency=0.5)
    return 3 * (60 * 20 + 20 * 100)


def piecewise_cost(n, bus):
    plant(n, "stepped", bus, marginal_cost={0.0: 0.0, 0.2: 10.0, 1.0: 40.0})
    return 3 * (20 * 10 + 30 * 40)


def one_way_links(n, bus):
    n.add("Bus", far := f"{bus} far")
    plant(n, "abroad", far)
    n.add("Link", "out", bus0=bus, bus1=far, p_nom=90, efficiency=0.9)
    n.add("Link", "in", bus0=far, bus1=bus, p_nom=40, efficiency=0.5)
    return 3 * (40 * 10 + 30 * 100)


def standing_loss(n, bus):
    n.add("Store", "full", bus=bus, e_nom=40, e_initial=40, standing_loss=0.5)
    return (150 - 40) * 100


FAULTS = [
    *(line_without_capacity, words_like_shedding, limited_shedding, minimum_gone_for_an_hour),
    *(no_output_for_an_hour, modules, fuel_without_capacity, piecewise_cost, one_way_links),
    standing_loss,
]


def town(*faults):
    """For each fault, a bus with three hours of 50 MW and a plant at 100; and the cost by hand."""
    n, cost = pypsa.Network(), 0
    n.set_snapshots(pd.date_range("2030", periods=3, freq="h"))
    for fault in faults:
        n.add("Bus", bus := fault.__name__)
        n.add("Load", bus, bus=bus, p_set=50)
        plant(n, f"{bus} backstop", bus, marginal_cost=100)
        cost += fault(n, bus)
    return n, cost


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_has_the_cost_worked_out_by_hand(fault):
    network, cost = town(fault)
    assert ours(network) == pytest.approx(cost)


def test_pypsa_agrees_with_the_costs_worked_out_by_hand():
    network, cost = town(*FAULTS)
    assert theirs(network) == pytest.approx(cost)


def test_two_one_way_links_are_one_bipole():
    (link,) = convert(town(one_way_links)[0])[0].converters.itertuples()
    assert (link.rating_mw, link.reverse_rating_mw) == (90, 40)
    assert np.allclose([link.loss, link.reverse_loss], [0.1, 0.5])


def test_a_line_that_was_not_built_carries_nothing():
    n, cost = town(line_without_capacity)
    n.lines[["s_nom", "s_nom_extendable", "s_nom_opt"]] = 500.0, True, 1e-9
    n.generators["p_nom_opt"] = n.generators["p_nom"]
    assert ours(n) == pytest.approx(cost)


def test_a_plan_without_plant_is_sized_by_pypsa_first():
    n, _ = town(standing_loss)
    n.generators[["p_nom", "p_nom_extendable", "capital_cost"]] = 0.0, True, 5.0
    case, said = convert(n)
    assert "PyPSA first optimised" in said and not n.generators["p_nom_opt"].any()
    assert case.units["p_max_mw"].item() == pytest.approx(50)  # the store is best used at once


def test_a_grid_of_wind_and_a_seasonal_store_follows_pypsa_s_plan_day_by_day(tmp_path):
    """The first day's wind is kept for the calm second day, which a daily cycle would not do."""
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030", periods=4, freq="12h"))
    n.snapshot_weightings[:] = 12.0
    n.add("Bus", "b")
    n.add("Load", "town", bus="b", p_set=10)
    built = {"p_nom_extendable": True, "capital_cost": 1}
    n.add("Generator", "wind", bus="b", p_max_pu=hourly(n, [1, 1, 0, 0]), **built)
    n.add("Generator", "load shedding", bus="b", p_nom=10, marginal_cost=2000)
    n.add("StorageUnit", "cavern", bus="b", p_nom=10, max_hours=100, marginal_cost=3)
    case, _ = convert(n, incident_mw=0)
    assert case.storage_targets["level_mwh"].tolist() == pytest.approx([240, 0])
    assert solved(case, "no_lim").total_cost == pytest.approx(240 * 3, rel=1e-4)
    save_case(case, tmp_path / "case")
    second = spclib.load_case(tmp_path / "case", start="2030-01-02")
    assert second.storage["initial_mwh"].item() == pytest.approx(240)


def test_a_dc_grid_is_one_hub_and_goes_back_as_it_came():
    case, said = convert(random_network(3)[0], incident_mw=0)
    assert list(case.hubs) == ["p"] and set(case.buses.query("area == 'p'").index) == {
        "p",
        "q",
        "r",
        "far",
    }
    assert list(case.terminals.index) == ["at a", "at c", "at r"]
    assert "plant on a DC bus gives no inertia and no reserve ('rig')" in said
    back = solved(case, "no_lim").to_pypsa()
    assert set(back.buses.query("carrier == 'DC'").index) == {"p", "q", "r", "far"}
    assert back.lines.at["pq", "r"] == pytest.approx(case.lines.at["pq", "reactance_pu"] / 100)


def test_pypsa_s_meshed_example_has_its_optimum_at_its_optimised_sizes():
    path = Path(os.environ.get("SPCLIB_DATA_DIR", ""), "pypsa", "ac-dc-meshed.nc")
    if not path.is_file():
        pytest.skip("SPCLIB_DATA_DIR does not hold pypsa/ac-dc-meshed.nc")
    n = pypsa.Network(path)
    n.optimize(log_to_console=False)
    case = convert(n, incident_mw=0)[0]
    assert len(case.ac_areas) == 3 and case.terminals["hub"].tolist() == ["Norwich DC"] * 3
    n.optimize.fix_optimal_capacities()
    n.remove("GlobalConstraint", "co2_limit")  # which the conversion says that it drops
    assert solved(case, "no_lim").total_cost == pytest.approx(theirs(n), rel=1e-6)
