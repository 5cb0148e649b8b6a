"""A second stage against a set: a status claims only what was proved."""

import numpy as np
import pyomo.environ as pyo
import pytest

import hedgerow as hr


def model(params=("u",), **later):
    m = pyo.ConcreteModel()
    for name in params:
        m.add_component(name, pyo.Param(mutable=True))
    m.x = pyo.Var(bounds=(0, None))
    for name, bounds in later.items():
        m.add_component(name, pyo.Var(bounds=bounds))
    return m


def test_the_worst_outcome_may_lie_inside_the_set():
    m = model(y=(0, None))
    m.need, m.room = pyo.Constraint(expr=m.y >= m.u * (10 - m.u)), pyo.Constraint(expr=m.y <= m.x)
    m.cost = pyo.Objective(expr=m.x)
    assert hr.solve(hr.Problem(m, {"u": hr.Interval(0, 16)}, recourse="y"), hr.Robust()).objective == pytest.approx(
        25, 1e-2
    )


def test_an_unbounded_master_is_not_an_unbounded_problem():
    m = model(y=(None, None))
    m.wealth, m.gain = pyo.Constraint(expr=m.y <= 5 + m.u * m.x), pyo.Objective(expr=m.y, sense=pyo.maximize)
    solution = hr.solve(hr.Problem(m, {"u": hr.Interval(-1, 3)}, recourse="y", objective="worst"), hr.Robust())
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(5))


def test_listed_scenarios_are_not_replaced_by_their_hull():
    """One of the two suppliers always asks 1. Between the scenarios both would ask 5."""
    m = model(("first", "second", "u"), y=(0, 20), z=(0, 20))
    m.met, m.cost = (
        pyo.Constraint(expr=m.x + m.y + m.z >= m.u),
        pyo.Objective(expr=4 * m.x + m.first * m.y + m.second * m.z),
    )
    known = {("first", "second"): hr.Scenarios(np.array([[1.0, 9], [9, 1]])), "u": hr.Interval(5, 10)}
    solution = hr.solve(hr.Problem(m, known, recourse=["y", "z"], objective="worst"), hr.Robust())
    assert solution.objective == pytest.approx(10)


def test_a_large_level_does_not_hide_the_set():
    m = model(y=(0, 0.1))
    m.met, m.cost = pyo.Constraint(expr=1e7 + m.x + m.y >= m.u), pyo.Objective(expr=m.x)
    solution = hr.solve(hr.Problem(m, {"u": hr.Interval(1e7 - 1, 1e7 + 1)}, recourse="y"), hr.Robust())
    assert solution.objective == pytest.approx(0.9, abs=1e-4)


@pytest.mark.parametrize(("stored", "nominal"), [(1.5, 1.5), (77, 2), (0, 2)])
def test_a_value_in_the_model_is_nominal_only_if_it_lies_in_the_set(stored, nominal):
    m = model(y=(0, 30))
    m.u = stored
    m.met, m.room, m.cost = (
        pyo.Constraint(expr=m.y >= m.u),
        pyo.Constraint(expr=m.y <= m.x),
        pyo.Objective(expr=3 * m.x + m.y),
    )
    assert hr.solve(hr.Problem(m, {"u": hr.Interval(1, 3)}, recourse="y"), hr.Robust()).objective == pytest.approx(
        9 + nominal
    )


def test_a_worst_cost_holds_on_its_whole_set_though_a_group_has_a_smaller_one():
    m = model(("a", "b"), y=(0, 30), z=(0, 30))
    m.first, m.second = pyo.Constraint(expr=m.y >= m.a), pyo.Constraint(expr=m.z >= m.b)
    m.room, m.cost = pyo.Constraint(expr=m.y + m.z <= m.x), pyo.Objective(expr=3 * m.x + m.y + 2 * m.z)
    groups = {"A": hr.Group("first", 0.99), "B": hr.Group("second", 0.8)}
    known = {("a", "b"): hr.Box(center=5, scale=1)}
    problem = hr.Problem(m, known, groups=groups, recourse=["y", "z"], objective="worst")
    solution = hr.solve(problem, hr.Robust(size={"A": 3, "B": 1}))
    assert solution.status == "stopped"
    assert (
        hr.validate(solution, {("a", "b"): hr.Scenarios([[2, 8], [8, 8]])}).objective.worst <= solution.objective + 1e-6
    )
