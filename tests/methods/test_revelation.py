"""Params that a decision reveals."""

from itertools import product

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from staged_models import evaluate

import hedgerow as hr
from hedgerow.studies.sagd_planning.models import OWN_RESERVOIR, Field


def surveys(seed, **changes):
    """Two rounds in which either of two sites may be surveyed, then output at each, which must not exceed its stock."""
    rng = np.random.default_rng(seed)
    m = pyo.ConcreteModel()
    m.stock, m.price = pyo.Param([1, 2], mutable=True), pyo.Param(mutable=True)
    m.survey = pyo.Var([1, 2], [1, 2], within=pyo.Binary)
    m.output, m.ship = pyo.Var([1, 2], bounds=(0, 4)), pyo.Var(within=pyo.Binary)
    m.limit = pyo.Constraint([1, 2], rule=lambda m, j: m.output[j] <= m.stock[j])
    m.shipping = pyo.Constraint(expr=m.output[1] + m.output[2] <= rng.uniform(2, 4) + 4 * m.ship)
    costs = sum(rng.uniform(0.2, 3) * m.survey[j, t] for j, t in m.survey) + rng.uniform(0, 2) * m.ship
    m.profit = pyo.Objective(expr=m.price * (m.output[1] + m.output[2]) - costs, sense=pyo.maximize)
    timing = {
        "observed": {"price": 3},
        "decided": {"survey": lambda j, t: t, "output": 3, "ship": 3},
        "revealed": {"stock": lambda j, t: sum(m.survey[j, s] for s in range(1, t))},
    }
    timing |= {name: change(m) for name, change in changes.items()}
    return hr.Problem(m, {"stock": hr.Interval(0, 4), "price": hr.Interval(0, 2)}, **timing)


@pytest.mark.parametrize("rule", [hr.Affine(), hr.Lifted(1), hr.Lifted({"stock": 2}), hr.Partition(1)])
@settings(max_examples=6)
@given(st.integers(0, 10**6))
def test_outcomes_that_differ_only_in_what_was_not_revealed_get_the_same_decisions(rule, seed):
    problem = surveys(seed)
    solution = hr.solve(problem, rule)
    policy, rng = solution.policy, np.random.default_rng(seed)
    first, other = (pd.DataFrame(rng.uniform(0, [4, 4, 2], (200, 3)), columns=policy.params) for _ in range(2))
    chosen = policy.table(first)
    for stage in (1, 2, 3):
        second = first if stage == 3 else first.assign(price=other["price"])
        for j in (1, 2):
            hidden = chosen[[f"survey[{j},{t}]" for t in range(1, stage)]].sum(axis=1) == 0
            second = second.assign(**{f"stock[{j}]": first[f"stock[{j}]"].mask(hidden, other[f"stock[{j}]"])})
        due = [name for name, own in zip(policy.variables, policy.decided, strict=True) if own <= stage]
        assert np.allclose(policy.table(second)[due], chosen[due], atol=1e-7)
    assert max(evaluate(problem.model, policy, outcome)[0] for outcome in first.to_numpy()[:20]) < 1e-6
    realised = hr.validate(solution, samples=20_000).objective
    assert realised.mean == pytest.approx(solution.objective, abs=5 * realised.error + 1e-7)


@pytest.mark.parametrize("seed", range(5))
def test_an_affine_rule_equals_enumeration_of_what_is_surveyed(seed):
    values = []
    for seen in product((0, 1), repeat=2):
        m = surveys(seed).model
        for j in (1, 2):
            m.add_component(f"surveyed{j}", pyo.Constraint(expr=m.survey[j, 1] + m.survey[j, 2] == seen[j - 1]))
        observed = {"price": 3, "stock": lambda j, seen=seen: 3 if seen[j - 1] else None}
        uncertain = {"stock": hr.Interval(0, 4), "price": hr.Interval(0, 2)}
        values.append(
            hr.solve(hr.Problem(m, uncertain, observed=observed, decided={"output": 3}), hr.Affine()).objective
        )
    assert hr.solve(surveys(seed), hr.Affine()).objective == pytest.approx(max(values), abs=1e-6)


@pytest.mark.parametrize(("cost", "value"), [(1, 1), (3, 0)])
def test_a_survey_is_bought_only_when_it_is_worth_its_cost(cost, value, tmp_path):
    m = pyo.ConcreteModel()
    m.stock, m.survey, m.output = pyo.Param(mutable=True), pyo.Var(within=pyo.Binary), pyo.Var(bounds=(0, None))
    m.limit = pyo.Constraint(expr=m.output <= m.stock)
    m.profit = pyo.Objective(expr=m.output - cost * m.survey, sense=pyo.maximize)
    problem = hr.Problem(m, {"stock": hr.Interval(0, 4)}, decided={"output": 1}, revealed={"stock": lambda t: m.survey})
    solution = hr.solve(problem, hr.Lifted(3), hr.Solver(time_limit=30))
    assert solution.objective == pytest.approx(value)
    solution.policy.save(tmp_path / "policy.json")
    # The output is due without the stock only if that stays hidden.
    assert hr.Policy.load(tmp_path / "policy.json")() == ({"survey": 1} if value else {"survey": 0, "output": 0})


def test_reading_only_its_own_reservoir_costs_an_area_nothing():
    ages = pd.DataFrame({"age": [1, 2, 3], "oil": [1.0, 2.0, 1.2], "steam": 2.0})
    profiles = pd.concat(ages.assign(area=i, oil=ages["oil"] * (0.7 + 0.1 * i)) for i in range(1, 5))
    field = Field(profiles, *hr.Arma(45, [0.7], [0.3], 7).forecast([45], 4))
    own = hr.solve(field.problem(4, 90), hr.Affine(reads=OWN_RESERVOIR))
    whole = hr.solve(field.problem(4, 90, cautious=False), hr.Affine())
    assert max(sum(own.values[f"oil[{i},{t}]"] for i in range(1, 5)) for t in range(1, 5)) > 5
    assert own.details["continuous"] < whole.details["continuous"] / 4
    # The whole rule's moments are sampled, so it may seem to gain a little from the sample's noise.
    assert own.objective == pytest.approx(whole.objective, rel=1e-3)


@pytest.mark.parametrize(
    ("revealed", "message"),
    [
        (lambda m: {"stock": lambda j, t: m.survey[j, min(t, 2)]}, r"holds 'survey\[1,1\]', which the model does not"),
        (lambda m: {"stock": lambda j, t: m.output[j]}, "needs a binary variable"),
        (lambda m: {"stock": lambda j, t: 1 - m.survey[j, 1] if t > 1 else None}, "needs a binary variable"),
        (lambda m: {"stock": lambda j, t: m.survey[j, t - 1]}, "fails on the index"),
        (lambda m: {"price": lambda t: m.ship}, "no entry in observed"),
    ],
)
def test_a_wrong_revelation_is_named(revealed, message):
    with pytest.raises(hr.InputError, match=message):
        surveys(0, revealed=revealed)
