"""AC lines, links and support schemes, solved by hand."""

import pytest
from grids import case, solved

import spclib

CHEAP, DEAR = {"energy_cost": 10.0}, {"energy_cost": 50.0}
# An incident of 100 MW, and a unit whose 20 p.u. of droop meet every limit with room to spare.
GUARDED = {"incident_mw": 100.0}
STRONG = {"inertia_s": 20.0, "turbine_fraction": 0.5, "reserve_cost": 4.0}


def test_a_congested_loop_gives_a_price_above_every_offer():
    """Three equal lines, with the load at bus 3.

    Line 2-3 carries (p1 + 2·p2) / 3 ≤ 40 with p1 + p2 = 100, so the cheap unit at bus 2 gives 20.
    One more MW at bus 3 takes 2 MW from bus 1 and 1 MW less from bus 2: 2·50 - 10 = 90 €.
    """
    lines = {
        "12": {"from_bus": "1", "to_bus": "2"},
        "13": {"from_bus": "1", "to_bus": "3"},
        "23": {"from_bus": "2", "to_bus": "3", "rating_mw": 40.0},
    }
    units = {"dear": DEAR | {"bus": "1"}, "cheap": CHEAP | {"bus": "2"}}
    run = solved(case({"3": 100}, units, buses={bus: {"area": "A"} for bus in "123"}, lines=lines))
    assert run.units["output_mw"].tolist() == pytest.approx([80, 20])
    assert run.lines["flow_mw"].tolist() == pytest.approx([20, 60, 40])
    assert run.buses["price"].tolist() == pytest.approx([50, 10, 90])


@pytest.mark.parametrize(
    ("options", "flow_mw"),
    [
        ({"lcc_hold_h": 1}, [60, -30]),
        ({}, [60, 0]),
        ({"window_h": 1}, [60, 0]),  # the hold outlasts the window
    ],
)
def test_an_lcc_keeps_its_direction(options, flow_mw):
    """Each area's cheap unit is free in one hour. The first hour's trade is worth more."""
    units = {
        f"{kind} {area}": cost | {"bus": area, "p_max_mw": size}
        for area in "AB"
        for kind, cost, size in (("cheap", CHEAP, 100.0), ("dear", DEAR, 500.0))
    }
    links = {"L": {"converter": "lcc", "rating_mw": 80.0}}
    run = solved(case({"A": [160, 70], "B": [40, 130]}, units, links), **options)
    assert run.links["flow_mw"].tolist() == pytest.approx(flow_mw)


def supported(link, energy_cost_b):
    """B may support A over a 100 MW bipole, whose 5 p.u. take a fifth of A's reserve: 20 MW."""
    units = {
        "a": STRONG | {"bus": "A", "energy_cost": 30.0},
        "b": STRONG | {"bus": "B", "energy_cost": energy_cost_b},
    }
    links = {"L": {"rating_mw": 100.0, "droop": 0.02} | link}
    grid = case({"A": 400, "B": 400}, units, links, areas={"A": GUARDED})
    return solved(grid, "unilateral").links.iloc[0]


@pytest.mark.parametrize(("overload", "flow_mw"), [(0, 80), (0.1, 90), (0.5, 100)])
def test_overload_serves_support_but_never_trade(overload, flow_mw):
    link = supported({"overload": overload}, energy_cost_b=29.0)
    assert (link["flow_mw"], link["reserve_to_mw"]) == pytest.approx((flow_mw, 20))


def test_support_gives_way_to_trade_that_is_worth_more():
    link = supported({}, energy_cost_b=25.0)  # 5 € for each MW traded, against 4 € for reserve
    assert (link["flow_mw"], link["supports_to"]) == pytest.approx((100, 0))


def test_an_lcc_that_exports_from_the_supported_area_keeps_a_minimum_flow():
    """A must export in the second hour, so the link points that way in the first too. There,
    support can only cut a flow that is running: 20 MW, although B's power is cheaper."""
    units = {
        "a": STRONG | {"bus": "A", "energy_cost": 30.0},
        "b": STRONG | {"bus": "B", "energy_cost": 29.0, "p_max_mw": 450.0},
    }
    links = {"L": {"rating_mw": 100.0, "droop": 0.02, "converter": "lcc", "poles": 2}}
    grid = case({"A": [400, 400], "B": [400, 500]}, units, links, areas={"A": GUARDED})
    run = solved(grid, "unilateral")
    assert run.links["flow_mw"].tolist() == pytest.approx([-20, -50])
    assert run.links["reserve_to_mw"].tolist() == pytest.approx([20, 20])


def three_areas():
    """Equal areas, in which only reserve differs in cost: 8, 4 and 2 € per MW."""
    units = {
        area.lower(): STRONG | {"bus": area, "reserve_cost": cost}
        for area, cost in zip("ABC", (8.0, 4.0, 2.0), strict=True)
    }
    links = {
        pair: {"from_bus": pair[0], "to_bus": pair[1], "rating_mw": 100.0, "droop": 0.02}
        for pair in ("AB", "AC", "BC")
    }
    return case(dict.fromkeys("ABC", 400), units, links, areas=dict.fromkeys("ABC", GUARDED))


def test_each_pair_of_areas_can_have_its_own_scheme():
    """A has two links of 5 p.u. beside its 20, B one, and C none: the dearer area gets support."""
    run = solved(three_areas(), "bilateral", schemes=[("C", "A", "unilateral"), ("B", "C", "none")])
    links = run.links.set_index("link")[["supports_from", "supports_to"]]
    assert links.T.to_dict("list") == {"AB": [1, 1], "AC": [1, 0], "BC": [0, 0]}
    assert run.units["reserve_mw"].tolist() == pytest.approx([200 / 3, 80, 100])
    assert run.total_cost == pytest.approx(1200 * 10 + 8 * 200 / 3 + 4 * 80 + 2 * 100)


@pytest.mark.parametrize(
    ("schemes", "message"),
    [
        ([("A", "D", "none")], "no link joins the areas 'A' and 'D'"),
        ([("A", "B", "none"), ("B", "A", "bilateral")], "named twice"),
        ([("A", "B", "mutual")], "schemes: .*'mutual'"),
    ],
)
def test_faulty_schemes_are_refused(schemes, message):
    with pytest.raises(spclib.InputError, match=message):
        spclib.solve(three_areas(), schemes=schemes)


def test_local_units_can_replace_a_pole():
    """With support, A's unit would hold 80 MW, less than the 100 MW monopole that may trip."""
    assert supported({"poles": 1}, energy_cost_b=30.0)["supports_to"] == 0
    assert supported({"poles": 2}, energy_cost_b=30.0)["supports_to"] == 1
