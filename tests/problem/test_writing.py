"""An exported model has the same optimum when another solver reads it."""

import highspy
import pyomo.environ as pyo
import pytest

import hedgerow as hr


def exported(model, path):
    hr.solve(hr.Problem(model, {"d": hr.Scenarios([2.0, 7.0])}), hr.Scenario()).export(path)
    return str(path)


def by_scip(path):
    scip = pytest.importorskip("pyscipopt").Model()
    scip.hideOutput()
    scip.readProblem(path)
    scip.optimize()
    return scip.getObjVal()


@pytest.fixture
def m():
    model = pyo.ConcreteModel()
    model.d, model.y = pyo.Param(mutable=True), pyo.Var(bounds=(0, 20))
    return model


@pytest.mark.parametrize("kind", ["lp", "mps", "nl"])
def test_a_member_of_an_sos_that_is_in_no_row_keeps_its_neighbours_apart(m, tmp_path, kind):
    m.v = pyo.Var([1, 2, 3], bounds=(0, 4))
    m.ordered = pyo.SOSConstraint(var=m.v, sos=2)
    m.cover, m.cost = pyo.Constraint(expr=m.y + m.v[1] + m.v[3] >= m.d), pyo.Objective(expr=2 * m.y)
    assert by_scip(exported(m, tmp_path / f"plan.{kind}")) == pytest.approx(6)


@pytest.mark.parametrize("kind", ["lp", "mps"])
def test_variables_may_be_named_like_keywords(m, tmp_path, kind):
    names = ["end", "End", "max", "st", "bounds", "free", "bin", "general", "inf", "inflow", "nan", "RHS", "e1", "sos"]
    for name in names:
        m.add_component(name, pyo.Var(bounds=(1, 2)))
    m.cover, m.cost = pyo.Constraint(expr=m.y >= m.d), pyo.Objective(expr=m.y + sum(map(m.component, names)))
    highs, path = highspy.Highs(), exported(m, tmp_path / f"plan.{kind}")
    highs.silent()
    highs.readModel(path)
    highs.run()
    assert [highs.getObjectiveValue(), by_scip(path)] == pytest.approx([7 + len(names)] * 2)


def test_squares_are_read_from_an_lp_file(m, tmp_path):
    m.cover, m.cost = pyo.Constraint(expr=m.y >= m.d), pyo.Objective(expr=m.y**2)
    highs, path = highspy.Highs(), exported(m, tmp_path / "plan.lp")
    highs.silent()
    highs.readModel(path)
    highs.run()
    assert [highs.getObjectiveValue(), by_scip(path)] == pytest.approx([49, 49], rel=1e-5)
