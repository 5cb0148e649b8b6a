"""What every policy promises, on random small models."""

from itertools import product
from unittest import mock

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from staged_models import evaluate, random_problem

import hedgerow as hr
from hedgerow.algorithms.rules.affine_row import AffineRows

RULES = {
    "static": hr.Static(),
    "affine": hr.Affine(),
    "lifted": hr.Lifted(2),
    "bent": hr.Lifted(2, jumps=False),
    "separate": hr.Lifted(2, hull="separate"),
    "partition": hr.Partition(2),
}
SETS = {
    "box": (hr.Interval(0, 1), lambda u: True),
    "cut": (
        hr.Interval(0, 1) & hr.Polyhedron([[1, 1], [1, -2]], [1.5, 0.5]),
        lambda u: max(u[0] + u[1] - 1, u[0] - 2 * u[1]) <= 0.5,
    ),
    "budget": (hr.Budget(1.5, scale=0.5), lambda u: np.abs(2 * u - 1).sum() <= 1.5),
}
seeds = st.integers(0, 10**6)
few = settings(max_examples=6)


@pytest.mark.parametrize("shape", SETS)
@pytest.mark.parametrize("rule", RULES)
@few
@given(seeds)
def test_a_policy_holds_at_every_vertex_on_both_sides_of_each_breakpoint_and_on_samples(rule, shape, seed):
    uncertain, inside = SETS[shape]
    problem = random_problem(seed, uncertain)
    solution = hr.solve(problem, RULES[rule])
    marks = {0, 0.25, 0.5, 0.75, 5 / 6, 1} | {
        point + side for own in solution.policy.breakpoints.values() for point in own for side in (-1e-9, 0)
    }
    outcomes = [*map(np.array, product(marks, repeat=2)), *np.random.default_rng(seed).random((20, 2))]
    assert max(evaluate(problem.model, solution.policy, u)[0] for u in outcomes if inside(u)) < 1e-6
    assert hr.validate(solution, samples=2000).estimate == 1


@pytest.mark.parametrize("rule", [*RULES.values(), hr.ScenarioTree(3), hr.ScenarioTree(3, continuous="affine")])
@few
@given(seeds)
def test_a_policy_never_reads_the_future(rule, seed):
    policy = hr.solve(random_problem(seed, periods=3), rule).policy
    first, second = np.random.default_rng(seed).random((2, 50, 3))
    for stage in (1, 2):
        second[:, :stage] = first[:, :stage]
        early = [name.endswith(f"[{stage}]") for name in policy.variables]
        assert np.array_equal(policy.decide(first)[:, early], policy.decide(second)[:, early])


@pytest.mark.parametrize("law", [hr.Interval(0, 1), stats.beta(2, 5), stats.triang([0.2, 0.9]), SETS["cut"][0]])
@pytest.mark.parametrize("rule", ["affine", "lifted", "separate", "partition"])
@settings(max_examples=3)
@given(seeds)
def test_the_simulated_mean_is_the_objective(rule, law, seed):
    solution = hr.solve(random_problem(seed, law), RULES[rule])
    realised = hr.validate(solution, samples=50_000).objective
    assert realised.mean == pytest.approx(solution.objective, abs=5 * realised.error + 1e-7)


@few
@given(seeds)
def test_moments_are_exact_against_quadrature(seed):
    law = stats.beta(2, 3)
    problem = random_problem(seed, law)
    solution = hr.solve(problem, hr.Lifted([0.3]))
    nodes, weights = np.polynomial.legendre.leggauss(4)
    points = np.r_[0.15 + 0.15 * nodes, 0.65 + 0.35 * nodes]
    chances = np.r_[0.15 * weights, 0.35 * weights] * law.pdf(points)
    costs = [[evaluate(problem.model, solution.policy, (a, b))[1] for a in points] for b in points]
    assert chances @ costs @ chances == pytest.approx(solution.objective, abs=1e-9)


@pytest.mark.parametrize("objective", ["expectation", "worst"])
@given(seeds)
@settings(max_examples=12)
def test_a_finer_rule_is_never_worse(objective, seed):
    problem = random_problem(seed, objective=objective)
    chains = [
        [hr.Static(), hr.Affine(), hr.Lifted(1), hr.Lifted(3), hr.Partition(3)],
        [hr.Partition(1), hr.Partition(3)],
        [hr.Lifted(3, jumps=False), hr.Lifted(3)],
        [hr.Lifted(3, hull="separate"), hr.Lifted(3)],
    ]
    for chain in chains:
        costs = [hr.solve(problem, rule).objective for rule in chain]
        assert (np.diff(costs) <= 1e-5).all(), costs


@pytest.mark.parametrize("rule", ["affine", "lifted", "partition"])
@few
@given(seeds)
def test_the_worst_case_is_reached_and_foresight_is_no_worse(rule, seed):
    problem = random_problem(seed, objective="worst")
    solution = hr.solve(problem, RULES[rule])
    marks = [0, 1 / 3 - 1e-9, 1 / 3, 2 / 3 - 1e-9, 2 / 3, 1]
    worst = max(evaluate(problem.model, solution.policy, u)[1] for u in product(marks, repeat=2))
    assert worst == pytest.approx(solution.objective, abs=1e-5)
    assert hr.validate(solution, samples=500).objective.worst <= solution.objective + 1e-6
    assert hr.foresight(solution, 8).bound <= solution.objective + 1e-6


@given(st.integers(0, 10**6), st.sampled_from(["worst", "expectation"]))
def test_the_quick_affine_rows_give_the_general_counterpart(seed, objective):
    rng, m, periods = np.random.default_rng(seed), pyo.ConcreteModel(), range(3)
    m.u, m.x = pyo.Param(range(4), mutable=True), pyo.Var(periods, bounds=(-30, 30))
    m.y, m.rows = pyo.Var(), pyo.ConstraintList()
    for t in periods:
        mixed = sum(rng.normal() * m.u[k] for k in range(4)) + sum(rng.normal() * m.x[s] for s in range(t + 1))
        m.rows.add((-rng.uniform(8, 20), mixed, rng.uniform(8, 20) if t else None))
    m.rows.add(m.y == m.x[1] + 2 * m.u[0] - 1)
    m.cost = pyo.Objective(expr=sum(rng.normal() * m.x[t] for t in periods) + m.y + m.u[3])
    stages = {"observed": {"u": lambda k: k if k < 3 else None}, "decided": {"x": lambda t: t, "y": 2}}
    problem = hr.Problem(
        m, {"u": hr.Interval(rng.uniform(-2, 0, 4), rng.uniform(1, 2, 4))}, objective=objective, **stages
    )
    quick = hr.solve(problem, hr.Affine())
    with mock.patch.object(AffineRows, "accepts", return_value=False):
        general = hr.solve(problem, hr.Affine())
    assert quick.status is general.status
    assert quick.objective == pytest.approx(general.objective, abs=1e-6)
