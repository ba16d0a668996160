import pytest
import sketches

from spclib.errors import InputError
from spclib.report import costs, findings, nadirs, security
from spclib.report.studies import CONSTRAINED, load_study, only, same_hours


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
    buses.loc[0, ["shed_mw", "price"]] = 1000.0, 2000.0
    # (3000 * 2000 + 4000 * 20) € in that hour, and 8000 * 20 € in each of the other two.
    text = findings.scarcity(runs).data
    assert "1,000.0 MWh of load are shed, in 1 hour" in text and "95 % of all" in text
