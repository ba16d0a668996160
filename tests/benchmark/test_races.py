"""The hard set, and the figures that are drawn from a race."""

import numpy as np
import pandas as pd
import pytest
from hubs import hub_case
from puzzles import covering, endless_mip

from spclib.benchmark import hard, races


def test_the_hard_set_has_two_like_halves_beside_the_known_days():
    days = hard.days()
    assert list(days)[:8] == list(hard.KNOWN) and "held out" not in map(days.get, hard.KNOWN)
    table = pd.DataFrame([vars(day) | {"half": half} for day, half in days.items()])
    table = table[table["half"] != "known"]
    assert table.groupby(["case", "security", "half"]).size().tolist() == [1] * 16
    assert {"gb", "nordic", "hub"} <= set(table["case"])


def test_a_simulated_day_is_raced_whole_and_as_a_matrix(monkeypatch):
    case = hub_case(1, wind_mw=100.0)
    monkeypatch.setattr(hard, "_case", lambda _: case)
    ours, highs = (
        races.course_of(hard.Day("hub", 1, "no_spc"), s, 60).iloc[-1] for s in races.SOLVERS
    )
    assert ours["gap"] <= races.GAP and highs["gap"] <= races.GAP
    assert highs["bound"] <= ours["cost"] <= 1.02 * highs["cost"]  # it lacks the later tangents


def test_a_day_whose_folder_is_absent_says_what_stands_in(monkeypatch, tmp_path):
    monkeypatch.setenv("SPCLIB_DATA_DIR", str(tmp_path))
    day = hard.Day("three_areas_july", 1, "unilateral")
    assert str(day) == "rts_gmlc_three_area for three_areas_july, day 1, unilateral"
    (tmp_path / "rts_gmlc" / day.case).mkdir(parents=True)
    assert str(day) == "three_areas_july, day 1, unilateral"


@pytest.mark.parametrize("solver", races.SOLVERS)
def test_a_course_ends_with_the_result_or_at_the_limit(solver):
    problem, least = covering(0)
    last = races.course(problem, solver, 60).iloc[-1]
    assert last["cost"] == pytest.approx(least, rel=1e-3) and last["gap"] <= races.GAP
    stopped = races.course(endless_mip(), solver, 0.3)
    assert stopped["gap"].iloc[-1] > races.GAP and stopped["seconds"].is_monotonic_increasing


def test_outcomes_of_a_race_worked_out_by_hand():
    columns = ["day", "solver", "seconds", "cost", "gap"]
    rows = [("a", "ours", 4, 103, 0.05), ("a", "ours", 12, 101, 0.02), ("a", "ours", 60, 100, 0.01)]
    rows += [("a", "highs", 30, 102, 0.03), ("a", "highs", 60, 102, 0.03)]
    rows += [("b", "ours", 60, np.inf, np.inf), ("b", "highs", 20, 50, 0.001)]
    courses = pd.DataFrame(rows, columns=columns).assign(set="tuning")
    days = races.outcomes(courses)
    a = days.iloc[0]
    assert a[["early_excess", "ours_s_to_same", "highs_s_to_same"]].tolist() == pytest.approx(
        [0.03, 12, 30]
    )
    found = races.summary(days).iloc[0]
    assert found[["worst_gap", "worse_than_highs", "worst_early_excess"]].tolist() == [
        np.inf,
        1,
        np.inf,
    ]
    assert len(races.picture(courses).axes) == 2
