"""Walking forward through a table."""

import numpy as np
import pandas as pd
import pytest
from daily_models import days, seller, shop
from scipy import stats

import hedgerow as hr

pytestmark = pytest.mark.filterwarnings("ignore::hedgerow.HedgerowWarning")


def orders(table, **options):
    run = hr.backtest(hr.Problem(shop(), table, given="bookings"), hr.Robust(), **{"every": 45, **options})
    return run.table["order"]


def test_the_record_is_that_of_its_own_table():
    table = days(700)
    run = hr.backtest(hr.Problem(shop(), table, 0.9, given="bookings"), hr.Robust(), start=200, every=250)
    held = run.table["order"] >= table.demand[200:]
    assert run.table["held"].equals(held.rename("held")) and run.reliability == held.mean()
    assert run.objective == pytest.approx(run.table["order"].mean()) and 0.885 <= run.reliability <= 0.915
    assert [own.samples for own in run.by_given["bookings"].values()] == [167, 166, 167]
    steps = np.diff(np.log(run.table["correction"]))
    assert steps == pytest.approx(0.1 * (0.9 - held[:-1]))


def test_without_correction_it_is_the_policy_of_the_rows_before():
    table, method = days(160), hr.Robust(size=2)
    run = hr.backtest(hr.Problem(shop(), table, given="bookings"), method, start=100, every=30, step=0)
    policy = hr.solve(hr.Problem(shop(), table[:130], given="bookings"), method).policy
    assert run.table["order"][30:].to_numpy() == pytest.approx(policy.table(table[130:])["order"].to_numpy())


def test_it_never_reads_ahead():
    table = days(220, dated=True)
    changed = table.assign(demand=table.demand + 300 * (table.index >= 160))
    first, second = orders(table, start=100), orders(changed.sample(frac=1, random_state=0), start="2022-04-13")
    assert first[:61].equals(second[:61]) and second.iloc[61] > first.iloc[61]


def test_rows_of_one_date_do_not_see_each_other():
    table = days(200).assign(date=pd.date_range("2024-01-01", periods=50).repeat(4))
    changed = table.assign(demand=table.demand + 300 * (table.index >= 144))
    assert orders(table, start=100)[:48].equals(orders(changed, start=100)[:48])


@pytest.mark.parametrize("method", [hr.Robust(), hr.CVaR()], ids=["set", "samples"])
def test_the_rate_holds_through_a_shift(method):
    rng = np.random.default_rng(1)
    problem = hr.Problem(shop(), {"demand": np.r_[rng.normal(50, 5, 200), rng.normal(58, 9, 800)]}, 0.9)
    corrected, plain = (hr.backtest(problem, method, start=200, every=800, step=step) for step in (0.1, 0))
    assert 0.88 <= corrected.reliability <= 0.92 and plain.reliability < 0.6


def test_a_second_stage_is_solved_on_the_real_outcome():
    table = days(60)
    run = hr.backtest(hr.Problem(seller(), table, given="bookings", recourse="sold"), hr.Scenario(size=1), start=50)
    sold = np.minimum(run.table["order"], table.demand[50:])
    assert run.table["sold"].to_numpy() == pytest.approx(sold.to_numpy())
    assert run.objective == pytest.approx((4 * sold - run.table["order"]).mean())


def test_several_methods_share_one_page(tmp_path):
    problem = hr.Problem(shop(), days(150, dated=True).rename(columns={"bookings": "<b>"}), 0.8, given="<b>")
    run = hr.backtest(problem, {"$<i>$": hr.Robust(), "_mean": hr.Nominal()}, start=60, every=45)
    assert run.runs["$<i>$"].table.equals(hr.backtest(problem, hr.Robust(), start=60, every=45).table)
    assert run.summary["misses"].tolist() == [(~own.table["held"]).sum() for own in run.runs.values()]
    hr.report_backtest(run, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert page.count('src="data:image/png') == 4 and "&lt;b&gt;" in page
    assert not any(text in page for text in ("<b>", "<i>", "http"))


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"start": 3}, "at least 10 rows before"),
        ({"start": 40}, "has 40 rows, and start is 40"),
        ({"start": "2022-01-20"}, "no column of dates"),
        ({"every": 0}, "every must be a whole number"),
        ({"step": -1}, "step must be"),
        ({"methods": ["robustt"]}, "Did you mean 'robust'"),
        ({"problem": hr.Problem(shop(), {"demand": stats.norm()})}, "what really happened"),
    ],
)
def test_bad_arguments_are_named(options, text):
    with pytest.raises(hr.InputError, match=text):
        hr.backtest(**{"problem": hr.Problem(shop(), days(40), given="bookings"), "methods": "robust", **options})
