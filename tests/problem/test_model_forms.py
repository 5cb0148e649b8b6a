"""Models as people write them either work, or get a message that names the component and the fix."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from hedgerow.problem import components

DEMANDS = np.array([8.0, 10, 12])
MEAN, DEVIATION = 10, 2
METHODS = [hr.Robust(hr.Box(), size=1), hr.Scenario(size=0)]


def stock(**param):
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(**{"mutable": True, **param})
    m.x = pyo.Var(bounds=(0, 100))
    m.cover = pyo.Constraint(expr=m.x >= m.demand)
    m.cost = pyo.Objective(expr=m.x)
    return m


def best(model, columns=("demand",), method=METHODS[0]):
    return hr.solve(hr.Problem(model, pd.DataFrame(dict.fromkeys(columns, DEMANDS))), method)


@pytest.mark.parametrize(
    "param", [{}, {"default": 3}, {"within": pyo.PositiveIntegers, "initialize": 9}, {"validate": lambda m, v: v < 5}]
)
def test_an_uncertain_param_needs_no_value_and_keeps_no_domain(param):
    assert best(stock(**param)).objective == pytest.approx(MEAN + DEVIATION)


def test_a_param_that_is_not_mutable_is_named():
    with pytest.raises(hr.InputError, match=r"'demand' is a Param, but not a mutable one.*mutable=True"):
        best(stock(mutable=False, initialize=10))


def test_a_param_that_was_turned_into_a_number_is_named():
    m = stock(initialize=10)
    m.cover.set_value(m.x >= pyo.value(m.demand))
    with pytest.raises(hr.InputError, match=r"uses 'demand'.*not its value\(\)"):
        best(m)


def test_one_of_several_params_that_nothing_uses_gets_a_warning():
    m = stock()
    m.price = pyo.Param(mutable=True, initialize=1)
    m.cost.set_value(pyo.value(m.price) * m.x)
    with pytest.warns(hr.HedgerowWarning, match=r"uses 'price'.*not its value\(\)"):
        best(m, ["demand", "price"])


@pytest.mark.parametrize("place", ["objective", "bound", "expression"])
def test_another_param_without_a_value_is_named_with_its_user(place):
    m = stock()
    m.price = pyo.Param(mutable=True)
    if place == "bound":
        m.x.setub(m.price)
    else:
        m.spent = pyo.Expression(expr=m.price * m.x)
        m.cost.set_value(m.spent if place == "expression" else m.price * m.x)
    with pytest.raises(hr.InputError, match=r"'price', used in '(cost|x)', has no value"):
        best(m)


def test_params_in_bounds_and_named_expressions():
    m = stock()
    m.need = pyo.Expression(expr=2 * m.demand)
    m.nested = pyo.Expression([1], initialize={1: m.need + 1})
    m.y = pyo.Var(bounds=(m.demand / 2, None))
    m.cover.set_value(m.x >= m.nested[1])
    m.cost.set_value(m.x + m.y)
    assert best(m).values == pytest.approx({"x": 25, "y": 6})


@pytest.mark.parametrize(
    ("index", "header"),
    [
        ("New York", "demand[New York]"),
        ("New York", "Demand['new york']"),
        (("a", 1), "demand[a,1]"),
        (("a", 1), "demand[a, 1]"),
        (("a", 1), "demand[('a', 1)]"),
        (("a", 1), "demand(a,1)"),
        ("1", "demand[1]"),
        ("a,b", "demand['a,b']"),
        ("Zürich", "demand[ZÜRICH]"),
        (2.5, "demand[2.5]"),
    ],
)
def test_tuple_and_string_indices(index, header):
    m = pyo.ConcreteModel()
    m.demand, m.x = pyo.Param([index], mutable=True), pyo.Var([index])
    m.cover = pyo.Constraint(expr=m.x[index] >= m.demand[index])
    m.cost = pyo.Objective(expr=m.x[index])
    assert best(m, [header]).objective == pytest.approx(12)


def test_a_param_indexed_by_a_dict_alone():
    m = pyo.ConcreteModel()
    m.demand, m.x = pyo.Param(pyo.Any, mutable=True, initialize={"a": 1}), pyo.Var()
    m.cover, m.cost = pyo.Constraint(expr=m.x >= m.demand["a"]), pyo.Objective(expr=m.x)
    assert best(m, ["demand[a]"]).objective == pytest.approx(12)


@pytest.mark.parametrize("method", [*METHODS, hr.Wasserstein(size=0), hr.JointChance(size=1), hr.Nominal()])
def test_fixed_variables_and_deactivated_parts_are_respected(method):
    plain = best(stock(), method=method).objective
    m = stock()
    m.held, m.unused = pyo.Var(initialize=3), pyo.Var()
    m.held.fix()
    m.cover.set_value(m.x + m.held >= m.demand)
    m.harsh, m.other = pyo.Constraint(expr=m.x >= 5 * m.demand), pyo.Objective(expr=-m.x)
    m.part = pyo.Block()
    m.part.harsh = pyo.Constraint(expr=m.x >= 4 * m.demand)
    for component in (m.harsh, m.other, m.part):
        component.deactivate()
    solution = best(m, method=method)
    assert (solution.objective, solution.values["held"]) == pytest.approx((plain - 3, 3), abs=1e-5)


def test_a_variable_fixed_without_a_value_is_named():
    m = stock()
    m.held = pyo.Var()
    m.held.fixed = True
    m.cover.set_value(m.x + m.held >= m.demand)
    with pytest.raises(hr.InputError, match="'held', used in 'cover', has no value"):
        best(m)


def test_an_abstract_model_is_told_what_to_do_and_its_instance_works():
    m = pyo.AbstractModel(name="depot")
    m.demand, m.x = pyo.Param(mutable=True), pyo.Var()
    m.cover, m.cost = pyo.Constraint(rule=lambda m: m.x >= m.demand), pyo.Objective(rule=lambda m: m.x)
    with pytest.raises(hr.InputError, match=r"'depot' is abstract.*create_instance"):
        best(m)
    assert best(m.create_instance()).objective == pytest.approx(12)


def test_a_variable_of_another_model_is_named():
    m, other = stock(), pyo.ConcreteModel()
    other.stray = pyo.Var(bounds=(0, 1))
    m.cover.set_value(m.x + other.stray >= m.demand)
    with pytest.raises(hr.InputError, match="'stray', used in 'cover', is not part of the model"):
        best(m)


def test_a_model_with_suffixes_text_params_and_data_attached_works():
    m = stock()
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.label = pyo.Param(mutable=True, initialize="north", within=pyo.Any)
    m.sheet = pd.DataFrame({"a": [1]})
    assert best(m).objective == pytest.approx(12)


def test_a_model_past_the_limit_is_refused_before_it_is_copied(monkeypatch):
    m = stock()
    m.many = pyo.Param(pyo.RangeSet(components.MOST_MEMBERS), mutable=True)
    monkeypatch.setattr(type(m), "clone", None)
    with pytest.raises(hr.InputError, match="1,000,001 Params, and the limit is 1,000,000"):
        best(m)


def test_a_sum_over_members_without_values_gets_a_warning():
    m = pyo.ConcreteModel()
    m.demand, m.x = pyo.Param([1, 2], mutable=True), pyo.Var()
    m.cover = pyo.Constraint(expr=m.x >= sum(m.demand.values()) + m.demand[1])
    m.cost = pyo.Objective(expr=m.x)
    with pytest.warns(hr.HedgerowWarning, match=r"uses 'demand\[2\]'.*loop over the indices"):
        best(m, ["demand[1]", "demand[2]"])


def test_a_member_without_a_column_gets_a_warning():
    m = pyo.ConcreteModel()
    m.demand, m.x = pyo.Param([1, 2], mutable=True, initialize=5), pyo.Var()
    m.cover, m.cost = pyo.Constraint(expr=m.x >= m.demand[1] + m.demand[2]), pyo.Objective(expr=m.x)
    with pytest.warns(hr.HedgerowWarning, match=r"no column for 'demand\[2\]'"):
        assert best(m, ["demand[1]"]).objective == pytest.approx(17)
