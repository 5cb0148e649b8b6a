"""Decision-dependent sets against enumeration."""

from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import hedgerow as hr
from hedgerow.algorithms.dependent import algorithm as engine

COUNT = 4
CORNERS = np.array(list(product((0, 1), repeat=COUNT)))


def instance(seed, binaries):
    """Choose projects w, whose overruns u cost money and time. Only the chosen ones' overruns count in the set."""
    rng = np.random.default_rng(seed)
    gain, loss, delay = rng.uniform(0, 3, (3, COUNT)).round(2)
    usage, growth = rng.uniform(0.2, 1.5, (2, COUNT)).round(2), rng.uniform(0, 0.8, (2, COUNT)).round(2)
    room, deadline = rng.uniform(0, 0.6, 2).round(2), round(rng.uniform(1, 6), 3)
    m = pyo.ConcreteModel()
    m.i = pyo.RangeSet(0, COUNT - 1)
    m.u, m.w = pyo.Param(m.i, mutable=True), pyo.Var(m.i, within=pyo.Binary)
    m.late = pyo.Var(bounds=(0, 20))
    m.time = pyo.Constraint(expr=sum(delay[i] * m.u[i] * m.w[i] for i in m.i) <= deadline + m.late)
    m.value = pyo.Objective(expr=sum((gain[i] - loss[i] * m.u[i]) * m.w[i] for i in m.i) - m.late, sense=pyo.maximize)
    rows = [sum(usage[r, i] * m.w[i] * m.u[i] - growth[r, i] * m.w[i] for i in m.i) <= room[r] for r in range(2)]
    outcomes = hr.DependentSet(0, 1, rows, binary=[f"u[{i}]" for i in range(binaries)])

    def worst(direction, w):
        found = [
            linprog(
                -direction, usage * w, room + growth @ w, bounds=[(p, p) for p in fixed] + [(0, 1)] * (COUNT - binaries)
            )
            for fixed in product((0, 1), repeat=binaries)
        ]
        return max(-result.fun for result in found if result.success)

    def best():
        return max(gain @ w - worst(loss * w, w) - max(worst(delay * w, w) - deadline, 0) for w in CORNERS)

    return hr.Problem(m, {"u": outcomes}, objective="worst"), best


@pytest.mark.parametrize("binaries", [0, 2, 4])
@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_the_counterpart_equals_enumeration(binaries, seed):
    problem, best = instance(seed, binaries)
    solution = hr.solve(problem, hr.Robust())
    assert solution.status is hr.Status.OPTIMAL
    assert solution.objective == pytest.approx(best(), abs=1e-5)


def test_bounds_on_the_duals_that_are_too_small_are_found_and_widened(monkeypatch):
    derived = engine.derived_prices
    monkeypatch.setattr(engine, "derived_prices", lambda *arguments: derived(*arguments) / 1000)
    solution = hr.solve(supplier(lambda m: [m.demand <= 0.4 + 0.5 * m.advertise]), hr.Robust())
    assert solution.details["widenings"] > 0
    assert solution.objective == pytest.approx(0.4)


def supplier(rows, binary=(), forbid=False, domain=pyo.Binary):
    """Cover a demand. Advertising is dear, so it is never the best choice."""
    m = pyo.ConcreteModel()
    m.demand, m.stock, m.advertise = pyo.Param(mutable=True), pyo.Var(bounds=(0, 9)), pyo.Var(within=domain)
    m.covered, m.cost = pyo.Constraint(expr=m.stock >= m.demand), pyo.Objective(expr=m.stock + 99 * m.advertise)
    m.allowed = pyo.Constraint(expr=m.advertise <= (0 if forbid else 1))
    return hr.Problem(m, {"demand": hr.DependentSet(0, 1, rows(m), binary=binary)})


@pytest.mark.parametrize(
    ("rows", "binary"),
    [
        (lambda m: [m.demand >= 2 * m.advertise], ()),
        (lambda m: [m.demand >= 0.3 * m.advertise, m.demand <= 1 - 0.3 * m.advertise], ["demand"]),
    ],
)
def test_a_set_that_any_feasible_decision_empties_is_reported(rows, binary):
    with pytest.raises(hr.InputError, match="'demand' is empty with 'advertise' at 1"):
        hr.solve(supplier(rows, binary), hr.Robust())
    assert hr.solve(supplier(rows, binary, forbid=True), hr.Robust()).objective == pytest.approx(1)


def test_the_worst_outcome_is_reported():
    solution = hr.solve(supplier(lambda m: [m.demand <= 0.4 + 0.5 * m.advertise]), hr.Robust())
    assert solution.details["worst"] == {"covered": {"demand": pytest.approx(0.4)}}
    assert solution.values == pytest.approx({"stock": 0.4, "advertise": 0})


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: supplier(lambda m: [m.demand <= m.advertise], domain=pyo.Reals), "'advertise', which is not a binary"),
        (lambda: supplier(lambda m: [m.demand**2 <= 1]), "row 1 .* affine"),
        (lambda: supplier(lambda m: [True]), "Row 1 .* Pyomo inequality"),
        (lambda: supplier(lambda m: [m.advertise <= 1]), "none of its Params"),
        (lambda: supplier(lambda m: [], binary=["demnd"]), "Did you mean 'demand'"),
        (lambda: hr.solve(supplier(lambda m: []), hr.Affine()), r"solve\(problem, Robust\(\)\)"),
        (lambda: hr.solve(supplier(lambda m: []), hr.JointChance(size=1)), r"solve\(problem, Robust\(\)\)"),
    ],
)
def test_refusals_name_the_cause(attempt, message):
    with pytest.raises(hr.InputError, match=message):
        attempt()
