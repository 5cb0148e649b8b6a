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


def fixed(table, given="bookings", **options):
    table = table if given else table.drop(columns="bookings")
    return hr.backtest(hr.Problem(shop(), table, given=given), hr.Robust(size=2), **{"start": 130, **options}).table


@pytest.mark.parametrize("form", ["%d %b %Y", "%d-%b-%y", "%B %d, %Y"])
def test_named_months_are_put_in_order(form):
    table = days(135, dated=True)  # The newest is in May.
    assert fixed(table.assign(date=table.date.dt.strftime(form))[::-1], every=9).equals(fixed(table, every=9))


@pytest.mark.parametrize("given", ["bookings", ()])
@pytest.mark.parametrize(
    ("spoil", "text"),
    [
        (lambda dates: dates.mask(dates.index == 3), "Row 4 of the data has none"),
        (lambda dates: dates.astype(str).mask(dates.index == 3, "soon"), "'soon'"),
        (lambda _: pd.date_range("2010-01-01", periods=135, freq="MS").strftime("%m/%d/%Y"), "one way only"),
    ],
)
def test_dates_that_cannot_be_sorted_are_refused(spoil, text, given):
    table = days(135, dated=True)
    with pytest.raises(hr.InputError, match=text):
        fixed(table.assign(date=spoil(table.date)), given)


@pytest.mark.parametrize("given", ["date", ()])
@pytest.mark.parametrize("kind", [None, str])
def test_a_date_with_a_zone_is_read_by_its_own_clock(kind, given):
    table = days(135, dated=True)
    table["demand"] = table.demand / 100 + 50 * (table.date.dt.day_of_week == 5)
    zoned = table.date.dt.tz_localize("Europe/Berlin")
    zoned = table.assign(date=zoned.astype(kind) if kind else zoned)
    if given:
        table, zoned = table.drop(columns="bookings"), zoned.drop(columns="bookings")
        policy = hr.solve(hr.Problem(shop(), zoned, given=given), hr.Robust(size=2)).policy
        assert policy({"date": "2022-05-21"})["order"] > 45 > policy({"date": "2022-05-20"})["order"]
    first, second = (fixed(own, given, start="2022-05-12", every=9) for own in (table, zoned))
    assert second.index.tolist() == first.index.tolist() and second.order.tolist() == first.order.tolist()


def test_scenario_grows_safer_with_its_caution_in_any_order_of_the_rows():
    demand = np.random.default_rng(0).normal(50, 5, 400)
    demand[:200] = np.r_[np.sort(demand[:12]) - 5, demand[12:200]]
    for first in (40, 57):
        problem = hr.Problem(shop(), {"demand": np.r_[first, demand]}, 0.9)
        assert 0.86 <= hr.backtest(problem, "scenario", start=200, every=100).reliability <= 0.94


def test_a_size_at_which_caution_works_backwards_is_not_corrected():
    problem = hr.Problem(shop(), {"demand": np.r_[47, np.random.default_rng(0).normal(50, 5, 60)]}, 0.9)
    run = hr.backtest(problem, hr.Scenario(size=0), start=50, every=20)
    assert (run.table["correction"] == 1).all() and any("bolder" in text for text in run.warnings)


@pytest.mark.parametrize("form", ["%m/%Y", "%b-%y", "%Y%m%d", "%Y%m"])
@pytest.mark.parametrize("name", ["month", "Monat"])
@pytest.mark.parametrize("is_index", [False, True])
def test_a_time_that_is_not_read_and_may_run_backwards_gets_a_warning(form, name, is_index):
    table = days(60).assign(**{name: pd.period_range("2000-01", periods=60, freq="M").strftime(form)[::-1]})
    table = table.set_index(name) if is_index else table
    with pytest.warns(hr.HedgerowWarning, match="taken to stand oldest first"):
        hr.Problem(shop(), table, given=["bookings", *[name] * (not is_index)])


def test_codes_that_are_one_number_stay_apart():
    table = days(200).assign(line=["1.1", "1.10"] * 100)
    table["demand"] += 500 * (table.line == "1.10")
    policy = hr.solve(hr.Problem(shop(), table, given=["bookings", "line"]), hr.Robust(size=2)).policy
    low, high = (policy({"bookings": table.bookings.mean(), "line": line})["order"] for line in ("1.1", "1.10"))
    assert high - low == pytest.approx(500, abs=60)
