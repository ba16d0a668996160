from types import SimpleNamespace

import numpy as np
import pytest
import sketches

from spclib.analysis import cases, costs, findings, security
from spclib.analysis.studies import CONSTRAINED, load_study, only, same_hours
from spclib.errors import InputError
from spclib.paper import nadirs


def test_savings_and_their_gap_by_hand():
    # An hour costs 16 * (5000 + 100) €, of which 1600 € is reserve; each of two days is 10 € open.
    row = costs.savings(sketches.study()).loc["bilateral"]
    assert row["total_saving_pct"] == pytest.approx(100 * 20 / 5100)
    assert row["reserve_saving_pct"] == pytest.approx(20)
    assert row["total_gap_pct"] == pytest.approx(100 * 20 / (48 * 16 * 5100))
    assert row["reserve_gap_pct"] == pytest.approx(100 * 20 / (48 * 1600))


def test_a_saving_inside_the_gap_is_not_called_an_effect():
    assert "lowers the total cost by 0.39 % (gap" in findings.savings(sketches.study()).data
    noisy = findings.savings(sketches.study(gap_eur=5e4)).data
    assert "lowers" not in noisy and "no proven effect" in noisy
    assert findings.change(-2, 0.1, "cost").startswith("raises")


def test_table_one_by_hand():
    table = costs.market_table(sketches.study()).set_index(["quantity", "where"])
    reserve = table.loc[("reserve cost", "area 2"), ["no SPC", "unilateral (%)"]]
    assert list(reserve.astype(float)) == [38.4, -10]
    # 300 MW across 1 €/MWh for 48 hours, in k€.
    assert float(table.loc[("congestion rent", "link 1>2"), "bilateral"]) == 14.4


def test_a_short_strict_run_is_compared_with_the_same_days():
    paper, strict = sketches.study(hours=72), only(sketches.study(hours=24), CONSTRAINED)
    paper["no_spc"].units.loc[16 * 24 :, "output_mw"] = 900.0  # later days must not count
    strict["no_spc"].total_cost *= 1.02
    table = security.price(paper, strict, "strict")
    assert list(table["change (%)"]) == [2, 0, 0] and set(table["days"]) == {1}
    assert len(same_hours(paper, strict)["no_spc"].windows) == 1
    with pytest.raises(InputError, match="first hours"):
        same_hours(paper, sketches.study(hours=24, start="2019-07-01"))


def test_failures_are_put_down_to_the_step_that_causes_them():
    runs = only(sketches.study(hours=3), ["no_spc"])
    units = runs["no_spc"].units
    # 900 MW on 80 p.u. of inertia is 0.56 Hz/s, but 0.64 Hz/s on the 70 p.u. that are left.
    units.loc[units.index[-1], "output_mw"] = 900.0
    runs["no_spc"].case.areas[["max_nadir_hz", "max_steady_state_hz"]] = 5.0
    assert list(security.causes(runs).loc["no_spc"]) == [0, 1, 1, 1, 1]
    row = security.failures({"s": security.replay_all(runs)}).iloc[0]
    assert list(row[["fail the paper's check", "fail the replay", "on RoCoF", "on nadir"]]) == [
        0,
        1,
        1,
        0,
    ]


def test_closed_forms_match_the_simulation_or_lie_above_it():
    table = nadirs.both_ways(sketches.study(hours=1), 1, "2")
    closed, simulated = table.loc["closed form"], table.loc["simulation"]
    exact = ["no_lim", "no_spc", "unilateral"]
    assert list(closed.loc["2", exact]) == pytest.approx(list(simulated.loc["2", exact]), abs=1e-4)
    assert list(closed.loc["1"] > 0) == [False, False, True, True]
    assert (closed["bilateral"] > simulated["bilateral"]).all()


def test_sentences_carry_labels_and_keep_names_as_text():
    runs = sketches.study(sketches.HOSTILE, hours=2, origin="synthetic")
    runs["unilateral"].windows[0]["status"] = "above_gap"
    text = findings.support(runs).data
    assert "Synthetic data" in text and "stopped above the gap" in text
    assert "Sjælland" in text and "$" not in text and "<b>" not in text


def test_a_missing_run_is_named(tmp_path):
    with pytest.raises(InputError, match="no_lim"):
        load_study(tmp_path, "two_area")


def test_an_hour_of_shed_load_is_named_with_its_share_of_the_payments():
    runs = only(sketches.study(hours=3), ["no_spc"])
    assert "No load is shed" in findings.scarcity(runs).data
    buses = runs["no_spc"].buses
    buses["price"] = 20.0
    buses.loc[0, "price"] = runs["no_spc"].case.areas["lost_load_cost"].max()
    assert "no load is shed, but in 1 hour" in findings.scarcity(runs).data
    buses.loc[0, ["shed_mw", "price"]] = 1000.0, 2000.0
    # (3000 * 2000 + 4000 * 20) € in that hour, and 8000 * 20 € in each of the other two.
    text = findings.scarcity(runs).data
    assert "1,000.0 MWh of load are shed, in 1 hour" in text and "95 % of all" in text


def test_the_strict_result_is_judged_by_the_gaps_of_the_runs_compared():
    paper, strict = (only(sketches.study(hours=1), CONSTRAINED) for _ in range(2))
    paper["no_spc"].windows[0]["bound"] *= 0.9
    strict["bilateral"].total_cost *= 1.002
    table = security.price(paper, strict, "strict")
    assert list(table["gap (%)"]) == [10.01, 0.01, 0.01]  # 10 € of 81,600 € is 0.01 %
    text = findings.price(table, "strict").data.splitlines()[2]
    assert "raises the total cost by 0.20 % (gap 0.01 %)" in text
    assert "Sharing then lowers the total cost by 0.19 % (gap 0.01 %)" in text


@pytest.mark.parametrize(
    ("old", "new", "gaps", "words"),
    [
        (100, 97, (0, 5), "lowers the total cost by 3.00 % (gap 5.00 %, which can only add"),
        (100, 97, (5, 0), "changes the total cost by -3.00 %, which is within"),
        (100, 103, (0, 5), "changes the total cost by +3.00 %, which is within"),
        (-100, -110, (0, 0), "lowers the total cost by 10.00 %"),
        (0, -40, (0, 0), "lowers the total cost by 40 € (gap 0 €)"),
        (2, 1100, (0, 0), "raises the total cost by 1,098 €"),
        (1e7, 1e7 - 30, (1, 1), "lowers the total cost by 30 € (gap 1 €)"),
        (0, 0, (0, 0), "leaves the total cost unchanged"),
    ],
)
def test_a_difference_in_words(old, new, gaps, words):
    before, after = (
        SimpleNamespace(
            case=SimpleNamespace(currency="€"),
            total_cost=cost,
            shortfall=(),
            windows=[{"cost": cost, "bound": cost - gap}],
        )
        for cost, gap in zip((old, new), gaps, strict=True)
    )
    assert findings.difference(before, after).startswith(words)


def test_no_percentage_is_taken_of_a_reference_near_zero():
    runs = sketches.study(hours=1)
    runs["no_spc"].buses["price"] = [20, 20.5]  # a rent of 150 €, against 90,000 €
    runs["bilateral"].buses["price"] = [20.0, 320]
    runs["no_spc"].units["reserve_mw"] = 0.1
    rent = costs.market_table(runs).set_index("quantity").loc["congestion rent"]
    assert rent["unilateral (%)"] == 100 and np.isnan(rent["bilateral (%)"])
    assert costs.summary(runs)["reserve saved (%)"].isna().all()
    assert "raises the reserve cost by 1,277 €" in findings.savings(runs).data


def test_a_links_droop_is_shown_as_it_was_given():
    assert cases.link_table(sketches.study(hours=1)["no_spc"].case).loc[0, "droop (%)"] == 5


def test_sentences_on_one_area_and_one_hour():
    runs = sketches.study(["A"], hours=1)
    assert "1 area, 8 units and no HVDC link, for 1 hour" in findings.scope(runs).data
    assert "1 hour," in repr(runs["no_spc"]) and "kept for 1 hour." in findings.limits(runs).data
    assert "no reserve can be shared" in findings.savings(runs).data
    assert findings.support(only(runs, ["bilateral"])).data.endswith("supports no area.")
    runs["no_lim"].areas["rocof_hz_per_s"] = np.inf
    assert "RoCoF is unbounded" in findings.limits(runs).data
    runs["no_spc"].case.areas["incident_mw"] = 0.0
    assert "no frequency limit applies" in findings.limits(only(runs, ["no_spc"])).data
    runs["no_spc"].windows[0]["first_nadir_hz"] = None
    assert findings.tightenings(only(runs, ["no_spc"])).data.endswith("had to be tightened.")
