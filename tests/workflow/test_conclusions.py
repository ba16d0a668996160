import numpy as np
import pandas as pd
import pytest

from spclib.plots import sweep


@pytest.fixture
def table():
    """No SPC costs 1000 with a gap of 10; bilateral has a gap of 4."""
    bilateral = {"base": 950, "close": 995, "edge": 1003, "dear": 1005, "lost": np.nan}
    rows = [(point, "no_spc", 1000, 10) for point in bilateral]
    rows += [(point, "bilateral", cost, 4 + 0 * cost) for point, cost in bilateral.items()]
    frame = pd.DataFrame(rows, columns=["point", "scenario", "total_cost", "gap_cost"])
    failed = frame["total_cost"].isna()
    return frame.assign(
        reserve_cost=frame["total_cost"] - 800,
        penalty_cost=0,
        hours=24,
        origin="authors",
        status=np.where(failed, "failed", "optimal"),
        error=np.where(failed, "no schedule", None),
    )


def test_a_difference_counts_only_beyond_the_gap_of_the_dearer_scenario(table):
    saved = sweep.saving(table, "no_spc", "bilateral", "total_cost")
    verdicts = ["holds", "within the gap", "within the gap", "reversed", "not solved"]
    assert list(saved["verdict"]) == verdicts
    np.testing.assert_allclose(saved["saving"], [5, 0.5, -0.3, -0.5, np.nan])
    np.testing.assert_allclose(saved["gap"], [1, 1, 0.4, 0.4, np.nan])


def test_the_sentences_follow_the_table(table):
    assert sweep.conclusions(table).splitlines()[0] == (
        "- **Bilateral support lowers the total cost** holds at 1 of 5 points. The saving runs "
        "from -0.50 % (gap 0.40 %) to 5.00 % (gap 1.00 %). Within the gap: close; edge. "
        "Reversed: dear. Not solved: lost."
    )
    assert "nilateral" not in sweep.conclusions(table)
    assert sweep.verdict_counts(table).iloc[0, 1:].tolist() == [1, 2, 1, 1]
    assert "1 failed" in sweep.overview(table) and "no schedule" in sweep.overview(table)


def test_each_saving_has_its_gap_beside_it(table):
    row = sweep.savings_table(table).iloc[5]
    assert row.filter(like="%").tolist() == [5, 1, 25, 5]  # of 1000 in total, of 200 in reserve


def test_the_figure_draws_the_range_that_the_gaps_leave(table):
    bars = sweep.plot_savings(table).axes[0].collections[0].get_segments()
    assert bars[0][:, 0] == pytest.approx([4, 5.4])


@pytest.mark.parametrize("rows", ["scenario == 'no_spc'", "status == 'failed'"])
def test_a_sweep_with_nothing_to_compare_says_so(table, rows):
    table = table.query(rows)
    assert "needs two" in sweep.conclusions(table)
    assert len(sweep.savings_table(table)) == len(table)
    assert len(sweep.plot_savings(table).axes) == 2
