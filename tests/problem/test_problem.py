import io

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from models import packing, stocking
from scipy import stats

import hedgerow as hr


def printed(model):
    model.pprint(ostream=(text := io.StringIO()))
    return text.getvalue()


def test_the_model_changes_only_on_load():
    m = stocking(2)
    m.stock[0].setub(m.demand[1] + 100)
    m.demand.store_values(1.0)
    before = printed(m)
    best = hr.calibrate(hr.Problem(m, {"demand": stats.norm(10, 1)}), hr.JointChance(), samples=500)
    assert printed(m) == before
    best.load()
    assert m.stock[1].value == best.values["stock[1]"] > 11


def test_later_edits_of_the_model_do_not_reach_the_problem():
    m = stocking()
    problem = hr.Problem(m, {"demand": stats.norm(10, 1)})
    m.stock[0].fix(99)
    with pytest.warns(hr.HedgerowWarning, match="changed after the problem was made"):
        assert hr.solve(problem, hr.Nominal()).objective == pytest.approx(10)


SAMPLES = np.array([[1.0, 10.0], [3.0, 14.0], [5.0, 12.0]])


@pytest.mark.parametrize(
    "uncertain",
    [
        pd.DataFrame({"Demand[ 1]": SAMPLES[:, 1], "when": ["a", "b", "c"], "demand[0]": SAMPLES[:, 0]}),
        {"demand": SAMPLES},
        {"demand": pd.DataFrame({"demand[1]": SAMPLES[:, 1], "demand[0]": SAMPLES[:, 0]})},
        {"demand[1]": SAMPLES[:, 1], "demand[0]": list(SAMPLES[:, 0])},
        {("demand[1]", "demand[0]"): stats.multivariate_normal([12, 3], [[4, 2], [2, 4]])},
        {"demand": stats.norm([3, 12], 2)},
        {"demand": stats.Normal(mu=[3, 12], sigma=2)},
        {"demand[0]": stats.Normal(mu=3, sigma=2), "demand[1]": SAMPLES[:, 1]},
        {"demand": hr.Ellipsoid(center=[3, 12], scale=2)},
        {"demand[0]": hr.Interval(1, 5), "demand[1]": stats.norm(12, 2)},
    ],
)
def test_every_description_gives_the_same_mean_and_spread(uncertain):
    solution = hr.solve(hr.Problem(stocking(2), uncertain), hr.Robust(size=1))
    assert solution.values == pytest.approx({"stock[0]": 5, "stock[1]": 14})


def test_uncertain_bounds_ranges_blocks_and_fixed_variables():
    m = pyo.ConcreteModel()
    m.plant = pyo.Block(["north pole"])
    plant = m.plant["north pole"]
    plant.cap = pyo.Param([("a", 1)], mutable=True, initialize=10, within=pyo.PositiveIntegers)
    plant.x = pyo.Var(bounds=(0, plant.cap["a", 1]))
    m.y, m.fixed, m.idle = pyo.Var(), pyo.Var(), pyo.Var(bounds=(3, 4))
    m.fixed.fix(2)
    m.band = pyo.Constraint(expr=(0, m.y + m.fixed - plant.cap["a", 1], 8))
    m.gain = pyo.Objective(expr=plant.x - m.y, sense=pyo.maximize)
    problem = hr.Problem(m, {"plant[north pole].cap": stats.norm(10.5, 1)})
    solution = hr.solve(problem, hr.Robust(size=2))
    assert solution.values == pytest.approx({plant.x.name: 8.5, "y": 10.5, "fixed": 2, "idle": 3})
    assert set(hr.validate(solution).failure_rates) == {"band (lower)", "band (upper)", f"{plant.x.name} (upper bound)"}


def priced(sense):
    m = pyo.ConcreteModel()
    m.price = pyo.Param(mutable=True)
    m.x = pyo.Var(bounds=(2, 2))
    m.value = pyo.Objective(expr=m.price * m.x, sense=sense)
    return m


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_an_uncertain_objective_in_expectation_at_worst_and_as_a_quantile(sense):
    m, law = priced(sense), {"price": stats.norm(5, 1)}
    assert hr.solve(hr.Problem(m, law), hr.Robust()).objective == pytest.approx(10)
    worst = hr.solve(hr.Problem(m, law, objective="worst"), hr.Robust(size=1.5))
    assert (worst.objective, list(worst.values)) == (pytest.approx(10 + 3 * sense), ["x"])
    quantile = hr.calibrate(hr.Problem(m, law, objective="quantile", quantile=0.9), hr.Robust(), confidence=None)
    assert quantile.objective == pytest.approx(10 + 2 * sense * stats.norm.ppf(0.9), abs=0.04)


def test_the_expectation_of_a_general_objective_is_not_its_value_at_the_mean():
    m = pyo.ConcreteModel()
    m.u, m.x = pyo.Param(mutable=True), pyo.Var()
    m.loss = pyo.Objective(expr=(m.x - m.u**2) ** 2)
    problem = hr.Problem(m, {"u": [-1, 0, 2]})
    assert hr.solve(problem, hr.Robust()).values["x"] == pytest.approx(5 / 3)
    assert hr.solve(problem, hr.Nominal()).values["x"] == pytest.approx(1 / 9)


def test_a_worst_case_objective_is_protected_but_not_counted():
    m = stocking()
    m.cost.set_value(m.stock[0] + 10 * m.demand[0])
    problem = hr.Problem(m, {"demand": stats.norm()}, objective="worst")
    for method in (hr.Robust(size=1), hr.JointChance(size=1)):
        solution = hr.solve(problem, method)
        assert solution.objective == pytest.approx(11)
        assert list(hr.validate(solution).groups) == ["joint"]


def faulty():
    m = packing([[1, 2]], [1, 1], [5])
    m.rigid = pyo.Param([1], initialize=1.0)
    m.spare = pyo.Param(mutable=True, initialize=1.0)
    return m


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"uncertain": {"rigid": [1, 2]}}, "'rigid' is a Param, but not a mutable one"),
        ({"uncertain": pd.DataFrame({"rigid[1]": [1, 2]})}, r"'rigid\[1\]' is a Param, but not a mutable one"),
        ({"uncertain": {"x": [1, 2]}}, "'x' is a Var"),
        ({"uncertain": {"usgae": [1, 2]}}, "Did you mean 'usage'"),
        ({"uncertain": pd.DataFrame({"usage": [1, 2]})}, "names an indexed Param"),
        ({"uncertain": {"spare": [1, 2]}}, "No active constraint or objective uses 'spare'"),
        ({"uncertain": {"usage": [1, 2, 3]}}, r"need the shape \(rows, 2\)"),
        ({"uncertain": {"usage": [[1, np.nan]]}}, r"Sample 0 of 'usage\[0,1\]' is nan"),
        ({"uncertain": {"usage": "wide"}}, "needs samples, a SciPy distribution or a set"),
        ({"uncertain": {"usage": stats.multivariate_normal([0, 0, 0])}}, "cannot give 2 value"),
        ({"uncertain": {"usage": stats.cauchy()}}, "no finite mean"),
        ({"uncertain": {"usage": stats.norm(), "usage[0,0]": stats.norm()}}, "more than once"),
        ({"uncertain": {"usage[0,0]": [1, 2], "usage[0,1]": [1]}}, "same number of rows"),
        ({"reliability": 95}, "strictly between 0 and 1"),
        ({"objective": "mean"}, "objective must be"),
        ({"groups": {"a": hr.Group("limt", 0.9)}}, "'limt' is not a constraint.*Did you mean"),
        ({"groups": {"a": hr.Group("limit", 0.9), "b": hr.Group(["limit[0]"], 0.9)}}, "more than one group"),
    ],
)
def test_bad_descriptions_are_named(arguments, message):
    with pytest.raises(hr.InputError, match=message):
        hr.Problem(faulty(), **{"uncertain": {"usage": stats.norm(1)}, **arguments})


def test_bad_models_are_named():
    with pytest.raises(hr.InputError, match="abstract"):
        hr.Problem(pyo.AbstractModel(), {})
    with pytest.raises(hr.InputError, match=r"'demand\[1\]', used in 'cover\[1\]', has no value"):
        hr.Problem(stocking(2), {"demand[0]": stats.norm()})
    m = stocking()
    m.other = pyo.Objective(expr=0)
    with pytest.raises(hr.InputError, match="exactly one active objective"):
        hr.Problem(m, {"demand": stats.norm()})
