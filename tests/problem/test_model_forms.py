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


@pytest.mark.parametrize(
    "variable",
    [
        lambda m: pyo.Var(bounds=(11, m.demand)),
        lambda m: pyo.Var(bounds=(3, 1)),
        lambda m: pyo.Var(bounds=(0.2, 0.8), domain=pyo.Integers),
        lambda m: pyo.Var(domain=pyo.RangeSet(0, 10, 2)),
    ],
)
def test_a_variable_that_only_a_deactivated_block_uses_binds_nothing(variable):
    m = stock()
    m.spare = pyo.Block()
    m.spare.inner = pyo.Block()
    m.spare.inner.flow, m.spare.plain = variable(m), pyo.Var(bounds=(1, 2))
    m.spare.row = pyo.Constraint(expr=m.spare.inner.flow <= m.x)
    m.spare.deactivate()
    assert best(m).values == pytest.approx({"x": 12, "spare.plain": 1})


def test_a_variable_of_a_deactivated_block_keeps_its_bounds_while_it_is_used():
    m = stock()
    m.spare = pyo.Block()
    m.spare.flow = pyo.Var(bounds=(0, m.demand))
    m.spare.deactivate()
    m.cost.set_value(m.x - m.spare.flow)
    assert best(m).objective == pytest.approx(12 - 8)


def units(mutable):
    m = pyo.ConcreteModel()
    m.x, m.unit = pyo.Var(), pyo.Block([1, 2])
    for k, unit in m.unit.items():
        unit.need = pyo.Param(mutable=mutable, initialize=1)
        unit.cover = pyo.Constraint(expr=m.x >= k * unit.need)
    m.needs, m.cost = pyo.Reference(m.unit[:].need), pyo.Objective(expr=m.x)
    m.covers, m.aim = pyo.Reference(m.unit[:].cover), pyo.Reference(m.cost)
    return m


@pytest.mark.parametrize(
    "uncertain",
    [
        {"needs": np.array([[1.0, 2.0], [3.0, 1.0]])},
        pd.DataFrame({"needs[2] (kg)": [2.0, 1.0], "Needs[1]": [1.0, 3.0]}),
        pd.DataFrame({"unit[2].need": [2.0, 1.0], "unit[1].need": [1.0, 3.0]}),
    ],
)
def test_a_reference_names_the_params_that_it_shows(uncertain):
    assert hr.solve(hr.Problem(units(mutable=True), uncertain), hr.Scenario(size=0)).objective == pytest.approx(4)


def test_a_reference_to_params_that_are_not_mutable_is_named():
    with pytest.raises(hr.InputError, match="'needs' is a Param, but not a mutable one"):
        hr.Problem(units(mutable=False), {"needs": np.ones((3, 2))})


def test_a_range_may_end_in_a_variable_only_while_that_is_fixed():
    m = stock()
    m.top = pyo.Var(initialize=20)
    m.cover.set_value(pyo.inequality(m.demand, m.x, m.top + 1))
    with pytest.raises(hr.InputError, match=r"'cover' is a range with the variable 'top'.*two constraints"):
        best(m)
    m.top.fix()
    assert best(m).objective == pytest.approx(12)


USES = {
    "coefficient": ("row", lambda m: m.row.set_value(m.known * m.x <= 50)),
    "lower end": ("row", lambda m: m.row.set_value(m.x >= m.known)),
    "equality": ("row", lambda m: m.row.set_value(m.x == m.known)),
    "range": ("row", lambda m: m.row.set_value((m.known, m.x, 10 * m.demand))),
    "nonlinear": ("row", lambda m: m.row.set_value(pyo.exp(m.known - m.x) <= 50)),
    "cost": ("objective", lambda m: m.cost.set_value(m.known * m.x)),
    "constant cost": ("objective", lambda m: m.cost.set_value(m.known + m.x)),
    "nonlinear cost": ("objective", lambda m: m.cost.set_value(m.known * m.x**2)),
    "bound": ("x", lambda m: m.x.setlb(m.known)),
}


@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize("use", USES)
def test_a_known_param_that_is_not_finite_is_named_with_its_user(use, value):
    m = stock()
    m.known, m.row = pyo.Param(mutable=True, initialize=1, within=pyo.Any), pyo.Constraint(expr=m.x <= 50)
    USES[use][1](m)
    m.known = value
    with pytest.raises(hr.InputError, match=f"'{USES[use][0]}'.* not a finite number.*'known' is {value}"):
        best(m)


def test_an_infinite_limit_is_no_limit_and_a_starting_value_does_not_matter():
    m = stock()
    m.limit, m.unused = pyo.Param(mutable=True, initialize=np.inf, within=pyo.Any), pyo.Var(initialize=np.inf)
    m.row = pyo.Constraint(expr=m.x <= m.limit)
    m.x.setub(m.limit)
    assert best(m).values == pytest.approx({"x": 12, "unused": 0})


def test_a_reference_names_the_variables_that_wait():
    m = pyo.ConcreteModel()
    m.d, m.x, m.site = pyo.Param(mutable=True), pyo.Var(bounds=(0, 9)), pyo.Block([1, 2])
    for site in m.site.values():
        site.y = pyo.Var(bounds=(0, 9))
    m.late = pyo.Reference(m.site[:].y)
    m.cover = pyo.Constraint(expr=m.x + sum(m.late.values()) >= m.d)
    m.cost = pyo.Objective(expr=m.x + 2 * sum(m.late.values()))
    known = {"d": hr.Scenarios([2.0, 5, 7])}
    for name, waits in (("late", [0, 1, 1]), (m.late, [0, 1, 1]), ("late[2]", [0, 0, 1])):
        assert hr.Problem(m, known, recourse=[name]).timing.adapts.tolist() == waits
    with pytest.raises(hr.InputError, match="is a Reference"):
        hr.Problem(m, known, observed={"d": 1}, decided={"late": lambda k: k})
