"""Figures that are small beside the rest of the model, and causes that no constraint shows."""

import math

import pyomo.environ as pyo
import pytest
from scipy import stats

import hedgerow as hr


def covering(fixed=0.0, level=10.0):
    m = pyo.ConcreteModel()
    m.d, m.x, m.z = pyo.Param([1, 2], mutable=True), pyo.Var([1, 2], bounds=(0, None)), pyo.Var()
    m.cover = pyo.Constraint([1, 2], rule=lambda m, i: m.x[i] >= m.d[i])
    m.room, m.rent = pyo.Constraint(expr=m.x[1] <= level + 2.5), pyo.Constraint(expr=m.z >= fixed)
    m.cost = pyo.Objective(expr=3 * m.x[1] + m.x[2] + m.z)
    return hr.Problem(m, {"d": stats.norm([level, 20], [1, 3])}, 0.9)


@pytest.mark.parametrize(("fixed", "level"), [(0, 10), (1e9, 10), (0, 1e7)])
def test_a_large_term_hides_no_figure(fixed, level):
    found = hr.explain(hr.solve(covering(fixed, level), hr.Robust(hr.Box(), size=2)))
    assert found.params["cost"].tolist() == pytest.approx([6, 6], rel=1e-4)
    assert found.constraints.loc[["cover[1]", "cover[2]"], "dual"].tolist() == pytest.approx([3, 1], rel=1e-3)
    assert found.constraints.loc["room", "slack"] == pytest.approx(0.5, rel=1e-4)


def test_the_price_of_uncertainty_includes_a_margin_that_no_param_causes():
    problem = covering()
    problem.model.room.deactivate()
    plan = hr.calibrate(problem.changed(), hr.JointChance(), samples=2000)
    found = hr.explain(plan, constraints=[], time_limit=None)
    assert found.price_of_uncertainty == pytest.approx(plan.objective - 50, rel=1e-4)


def test_an_ordered_set_is_named_beside_a_conflict():
    m = pyo.ConcreteModel()
    m.d, m.y = pyo.Param(mutable=True), pyo.Var([1, 2], bounds=(0, 7))
    m.cover, m.one = pyo.Constraint(expr=m.y[1] + m.y[2] >= m.d), pyo.SOSConstraint(var=m.y, sos=1)
    m.cost = pyo.Objective(expr=m.y[1] + m.y[2])
    plan = hr.solve(hr.Problem(m, {"d": hr.Interval(8, 12)}), hr.Robust())
    assert "special ordered sets" in plan.message
    assert any("'one'" in note for note in hr.explain(plan).notes)


@pytest.mark.parametrize("fixed", [1e5, 1e7, 1e9])
@pytest.mark.parametrize("is_curved", [False, True])
def test_a_figure_that_the_solver_blurs_is_right_or_missing(fixed, is_curved):
    m = covering(0 if is_curved else fixed).model
    m.room.deactivate()
    m.cost.expr += (m.x[1] ** 2 + fixed) if is_curved else 0
    m.both = pyo.Constraint(expr=m.x[1] + m.x[2] >= m.d[1] + m.d[2] - 99)
    problem = hr.Problem(m, {"d": stats.norm([10, 20], [1, 3])})
    found = hr.explain(hr.solve(problem, hr.Robust(hr.Ellipsoid(), size=2)))
    figures = [*found.constraints.loc[["cover[1]", "cover[2]"], "dual"], found.params["cost"].iloc[1]]
    for figure, truth in zip(figures, [3 + 24 * is_curved, 1, 6], strict=True):
        assert figure == pytest.approx(truth, rel=0.02) or (
            math.isnan(figure) and "There is no" in " ".join(found.notes)
        )
