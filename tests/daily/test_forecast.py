"""The distribution that is learnt for a day, against the one that made the data."""

import warnings

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from daily_models import days, shop, spread, weeks
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.tree import DecisionTreeRegressor, ExtraTreeRegressor

import hedgerow as hr
from hedgerow.forecasts.regression import regress
from hedgerow.forecasts.trees import Trees


def policy_of(table, given, model=None, **options):
    return hr.solve(hr.Problem(model or shop(), table, given=given, **options), hr.Robust(size=1)).policy


def test_the_mean_and_the_spread_follow_a_number():
    policy = policy_of(days(3000), "bookings")
    for bookings in (55, 120, 190):
        learnt = policy.outcomes({"bookings": bookings})["demand"]
        assert learnt.mean() == pytest.approx(bookings, abs=0.2 * spread(bookings))
        assert learnt.std() == pytest.approx(spread(bookings), rel=0.15)


def test_the_ties_between_columns_follow_a_category():
    model, rng = shop(), np.random.default_rng(0)
    model.extra = pyo.Param(mutable=True)
    model.enough.set_value(model.order >= model.demand + model.extra)
    sign, common = rng.choice([-1, 1], 1500), rng.standard_normal(1500)
    table = pd.DataFrame({"demand": common, "extra": 0.8 * sign * common + 0.6 * rng.standard_normal(1500)})
    policy = policy_of(table.assign(wind=np.where(sign > 0, "west", "east")), "wind", model)
    ties = [policy.outcomes({"wind": wind}).corr().iloc[0, 1] for wind in ("west", "east")]
    assert ties == pytest.approx([0.8, -0.8], abs=0.05)


def test_columns_that_do_not_help_are_left_out():
    rng = np.random.default_rng(0)
    kept = [regress(rng.normal(size=(300, 6)), rng.normal(size=(300, 1)))[0].splines is not None for _ in range(8)]
    assert sum(kept) <= 1


def test_an_interaction_is_learnt():
    rng = np.random.default_rng(0)
    inputs = rng.uniform(-1, 1, (5000, 4))
    truth = 3 * inputs[:, :1] + 4 * inputs[:, 1:2] * inputs[:, 2:3]
    model, _ = regress(inputs[:4000], truth[:4000] + rng.normal(size=(4000, 1)))
    assert (model(inputs[4000:]) - truth[4000:]).std() < 0.35  # With no interaction, 1.33.


def test_a_new_year_is_not_extrapolated_from_one_odd_month():
    table = weeks(385).assign(year=lambda own: own.date.dt.year)
    table["demand"] -= 60 * (table.year == 2023)
    with pytest.warns(hr.HedgerowWarning, match="'year' is 2024"):
        learnt = policy_of(table, ["weekday", "year"]).outcomes({"weekday": "Mon", "year": 2024})
    assert learnt["demand"].mean() == pytest.approx(100, abs=10)


def test_a_table_that_is_sorted_by_a_category_is_learnt():
    rng, shops = np.random.default_rng(0), np.arange(20).repeat(15)
    table = pd.DataFrame({"shop": pd.Categorical(shops), "demand": 50 + 30 * (shops % 3) + rng.normal(0, 3, 300)})
    assert policy_of(table, "shop").outcomes({"shop": 8})["demand"].mean() == pytest.approx(110, abs=4)


def test_stored_trees_predict_as_scikit_learn_does():
    rng = np.random.default_rng(0)
    inputs, outputs = rng.normal(size=(300, 3)), rng.normal(size=(300, 2))
    grown = [ExtraTreeRegressor(min_samples_leaf=3, random_state=k).fit(inputs[:200], outputs[:200]) for k in range(4)]
    assert Trees.of(grown)(inputs) == pytest.approx(np.mean([tree.predict(inputs) for tree in grown], axis=0))


def test_a_forecaster_that_memorises_its_rows_does_not_hide_its_errors():
    policy = policy_of(days(600), "bookings", forecaster=DecisionTreeRegressor())
    assert policy.outcomes({"bookings": 120})["demand"].std() > spread(120)


@pytest.mark.parametrize(
    ("given", "saturday", "forecaster"),
    [
        ("weekday", " sat", None),
        ("date", "2031-03-01", None),
        ("weekday", "Sat", LinearRegression()),
        ("weekday", "Sat", make_pipeline(make_column_transformer((OneHotEncoder(), ["weekday"])), LinearRegression())),
        ("weekday", "Sat", hr.GaussianProcess(restarts=0)),
    ],
    ids=["category", "date", "regressor", "pipeline", "process"],
)
def test_saturday_is_seen(given, saturday, forecaster):
    policy = policy_of(weeks(140), given, forecaster=forecaster)
    assert policy.outcomes({given: saturday})["demand"].mean() == pytest.approx(200, abs=7)


def test_a_density_network_serves():
    pytest.importorskip("torch")
    policy = policy_of(days(300), "bookings", forecaster=hr.DensityNetwork(hidden=(8,), steps=300, progress=False))
    assert policy.outcomes({"bookings": 150})["demand"].mean() == pytest.approx(150, abs=10)


def test_a_demand_never_turns_negative():
    rng = np.random.default_rng(0)
    rate = rng.uniform(0.1, 8, 400)
    policy = policy_of(pd.DataFrame({"rate": rate, "demand": rng.poisson(rate)}), "rate")
    assert policy.outcomes({"rate": 0.2})["demand"].min() == 0


def test_an_unusual_day_gets_a_warning():
    table = days(400).assign(weekday=weeks(400).weekday)
    table["tables"] = table.bookings / 4 + np.random.default_rng(1).normal(0, 1, 400)
    policy, usual = (
        policy_of(table, ["bookings", "tables", "weekday"]),
        {"bookings": 60, "tables": 15, "weekday": "Mon"},
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        policy(usual)
    for change, text in [({"bookings": 900}, "is 900"), ({"weekday": "Fair"}, "'weekday'"), ({"tables": 45}, "such")]:
        with pytest.warns(hr.HedgerowWarning, match=f"unlike any in the data.*{text}"):
            policy(usual | change)


def test_files_as_people_save_them_give_the_same_policy(tmp_path):
    table = weeks(120).assign(bookings=days(120).bookings).round({"demand": 2, "bookings": 1})
    table[::-1].to_csv(tmp_path / "days.csv", index=False, sep=";", decimal=",", date_format="%d/%m/%Y")
    (tmp_path / "today.csv").write_text("Bookings;Date;remark\n99,5;07/05/2022;fair\n", encoding="utf-8-sig")
    found = policy_of(tmp_path / "days.csv", ["date", "bookings"])(tmp_path / "today.csv")
    assert found == pytest.approx(policy_of(table, ["date", "bookings"])({"date": "2022-05-07", "bookings": 99.5}))
    assert found["order"] > 180


def test_a_long_table_may_hold_a_given_value_for_each_key():
    model = pyo.ConcreteModel()
    model.demand, model.order = pyo.Param(["a", "b"], mutable=True), pyo.Var(["a", "b"])
    model.enough = pyo.Constraint(["a", "b"], rule=lambda m, k: m.order[k] >= m.demand[k])
    model.cost = pyo.Objective(expr=sum(model.order.values()))
    long = pd.concat([days(200, k, True).assign(place=place) for k, place in enumerate("ab")])
    policy = policy_of(long.merge(weeks(200)[["date", "weekday"]]), ["bookings", "weekday"], model)
    found = policy({"bookings": {"a": 50, "b": 150}, "weekday": "Mon"})
    assert list(found.values()) == pytest.approx([50 + spread(50), 150 + spread(150)], abs=9)


def test_blanks_in_given_columns_keep_the_rows_together():
    table = weeks(140)
    table.loc[[3, 9], "weekday"], table.loc[20, "demand"] = None, np.nan
    with pytest.warns(hr.HedgerowWarning, match="left out"):
        dropped = policy_of(hr.read_table(table, blanks="drop"), "weekday")
    assert dropped({"weekday": "Sat"}) == policy_of(table.dropna(), "weekday")({"weekday": "Sat"})


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ({"given": "booking"}, "no column 'booking'. Did you mean 'bookings'"),
        ({"given": ["bookings", "demand"]}, "nothing is uncertain"),
        ({"given": "bookings", "uncertain": days(30).assign(rain=0.5)}, "'rain' names no Param.*add it to given"),
        ({"given": "bookings", "uncertain": hr.Scenarios(days(30))}, "Scenarios lists all"),
        ({"given": "bookings", "uncertain": {"demand": hr.Box(1)}}, "cannot serve a distribution or a set"),
        ({"given": "bookings", "forecaster": LinearRegression}, "with the brackets"),
        ({"given": "bookings", "forecaster": RandomForestClassifier()}, "is a classifier"),
        ({"forecaster": LinearRegression()}, "Name them with given="),
    ],
)
def test_bad_arguments_are_named(arguments, text):
    with pytest.raises(hr.InputError, match=text):
        hr.Problem(**{"model": shop(), "uncertain": days(30), **arguments})
