import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import hedgerow as hr
from hedgerow.problem.dependence import split
from hedgerow.problem.expressions import substitute, translate


def symbols():
    m = pyo.ConcreteModel()
    m.u = pyo.Param([0, 1], mutable=True, initialize={0: 0.7, 1: 1.9})
    m.x = pyo.Var([0, 1], initialize={0: 1.3, 1: 0.4})
    return m


def test_each_constraint_is_classified():
    m = symbols()
    m.named = pyo.Expression(expr=m.u[0] * m.x[0])
    m.part = pyo.Block()
    m.part.nonlinear_coefficient = pyo.Constraint(expr=(m.u[0] + 2) * pyo.exp(m.x[0]) / m.x[1] <= 9)
    m.certain = pyo.Constraint(expr=m.x[0] ** 3 <= 4)
    m.through_name = pyo.Constraint(expr=m.named <= 4)
    m.in_bound = pyo.Constraint(expr=(m.u[0], m.x[1], 5))
    m.product = pyo.Constraint(expr=m.u[0] * m.u[1] * m.x[0] <= 4)
    m.quotient = pyo.Constraint(expr=m.x[0] / m.u[0] <= 4)
    m.off = pyo.Constraint(expr=m.x[0] <= m.u[0])
    m.off.deactivate()
    m.cost = pyo.Objective(expr=m.x[0])
    assert hr.Problem(m, {"u": stats.norm(1)}).dependence() == {
        "part.nonlinear_coefficient": "affine",
        "certain": "constant",
        "through_name": "affine",
        "in_bound": "affine",
        "product": "general",
        "quotient": "general",
    }


OPERATIONS = [
    lambda a, b: a + b,
    lambda a, b: a - 2 * b,
    lambda a, b: a * b,
    lambda a, b: a / (3 + b**2),
    lambda a, b: -a + pyo.tanh(b),
    lambda a, b: abs(a) + pyo.Expr_if(b <= 1, a, 2 * b),
]
TREES = st.recursive(
    st.integers(0, 4), lambda inner: st.tuples(st.sampled_from(OPERATIONS), inner, inner), max_leaves=8
)


def build(tree, m):
    if isinstance(tree, int):
        return [m.u[0], m.u[1], m.x[0], m.x[1], 2.5][tree]
    return tree[0](build(tree[1], m), build(tree[2], m))


@given(TREES)
def test_split_translate_and_substitute_agree_with_pyomo(tree):
    m = symbols()
    expression, point = build(tree, m), [-0.3, 2.2]
    replacements = {id(m.u[k]): point[k] for k in (0, 1)}
    form = split(expression, {id(m.u[k]): k for k in (0, 1)})
    ours = [translate(expression, dict(replacements)), pyo.value(substitute(expression, replacements))]
    ours += [pyo.value(form.at(point))] if form else []
    m.u.store_values(dict(enumerate(point)))
    np.testing.assert_allclose(ours, pyo.value(expression), atol=1e-12)


def test_a_deep_expression_does_not_overflow_the_stack():
    m = symbols()
    level = m.x[0]
    for _ in range(3000):
        level = pyo.tanh(level) * m.u[1]
    fixed_point = translate(level, {})
    assert fixed_point == pytest.approx(1.9 * np.tanh(fixed_point))
