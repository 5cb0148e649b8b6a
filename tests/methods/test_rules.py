"""Decision rules against independent formulations and closed forms, and what they refuse."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy import stats
from staged_models import STAGES, by_period, random_model, random_problem, reservoir

import hedgerow as hr
from hedgerow.studies.binary_rules.models import example as two_stages
from hedgerow.studies.piecewise_rules.models import inventory


def by_enumeration(model, outcomes, rule, worst=False):
    """A copy of the model at each outcome, with `rule(master, variable, outcome)` tying the copies together."""
    master = pyo.ConcreteModel()
    master.free, master.ties, costs = pyo.Var(pyo.Any, dense=False), pyo.ConstraintList(), []
    for number, outcome in enumerate(outcomes):
        master.add_component(f"copy{number}", copy := model.clone())
        copy.u.store_values(dict(enumerate(outcome, 1)))
        copy.cost.deactivate()
        costs.append(copy.cost.expr)
        for variable in copy.component_data_objects(pyo.Var):
            master.ties.add(variable == rule(master.free, variable, outcome[: variable.index()]))
    for cost in costs if worst else [sum(costs) / len(costs)]:
        master.ties.add(cost <= master.free["cost"])
    master.cost = pyo.Objective(expr=master.free["cost"])
    pyo.SolverFactory("highs").solve(master, options={"mip_rel_gap": 1e-8})
    return pyo.value(master.cost)


@pytest.mark.parametrize("seed", range(4))
def test_a_tree_equals_the_scenario_formulation(seed):
    outcomes = list(product([0, 0.5, 1], repeat=2))
    oracle = by_enumeration(random_model(seed), outcomes, lambda free, v, seen: free[f"{v.local_name}{seen}"])
    assert hr.solve(random_problem(seed), hr.ScenarioTree(3)).objective == pytest.approx(oracle, abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("uncertain", "corners"),
    [
        (hr.Interval(0, 1), list(product([0, 1], repeat=2))),
        (hr.Polyhedron([[-1, 0], [0, -1], [1, 2]], [0, 0, 2]), [(0, 0), (2, 0), (0, 1)]),
        (hr.Polyhedron([[-1, 0], [0, -1], [1, 1], [-1, -1]], [0, 0, 1, -1]), [(1, 0), (0, 1)]),
        (hr.Polyhedral(1.0, scale=0.5), [(0, 0.5), (1, 0.5), (0.5, 0), (0.5, 1)]),
    ],
)
def test_an_affine_rule_equals_its_constraints_at_the_corners(uncertain, corners, seed):
    def affine(free, v, seen):
        slopes = [] if v.is_integer() else [free[f"{v.local_name}/{k}"] * u for k, u in enumerate(seen)]
        return free[v.local_name] + sum(slopes)

    oracle = by_enumeration(random_model(seed, priced=False), corners, affine, worst=True)
    solution = hr.solve(random_problem(seed, uncertain, objective="worst"), hr.Affine())
    assert solution.objective == pytest.approx(oracle, abs=1e-5)


def test_the_production_inventory_benchmark(root):
    data = json.loads((root / "benchmarks/instances/inventory_24.json").read_text())
    m = pyo.ConcreteModel()
    m.plants, m.t = pyo.RangeSet(0, 2), pyo.RangeSet(0, data["periods"] - 1)
    m.demand = pyo.Param(m.t, mutable=True, initialize=dict(enumerate(data["demand"])))
    m.made = pyo.Var(m.plants, m.t, bounds=(0, data["period_cap"]))
    m.total = pyo.Constraint(m.plants, rule=lambda m, i: sum(m.made[i, :]) <= data["total_cap"])
    stock = {t: data["v0"] + sum(sum(m.made[:, s]) - m.demand[s] for s in range(t + 1)) for t in m.t}
    m.stock = pyo.Constraint(m.t, rule=lambda m, t: (data["v_min"], stock[t], data["v_max"]))
    m.cost = pyo.Objective(expr=sum(data["cost"][i][t] * m.made[i, t] for i, t in m.made))
    box = hr.Box(data["theta"], scale=data["demand"])
    stages = {"observed": {"demand": lambda t: t + 1}, "decided": {"made": lambda i, t: t}}
    solution = hr.solve(hr.Problem(m, {"demand": box}, objective="worst", **stages), hr.Affine())
    assert solution.objective == pytest.approx(44272.83, abs=0.005)
    assert solution.details["continuous"] + solution.details["integer"] <= 3000


@pytest.mark.parametrize("rule", [hr.Affine(), hr.Lifted(2), hr.Lifted(2, hull="separate"), hr.Partition(1)])
@pytest.mark.parametrize("inflow", [hr.Interval(1, 9), hr.Budget(2, scale=4)])
def test_an_equality_holds_for_every_outcome(rule, inflow):
    solution = hr.solve(reservoir(uncertain={"inflow": inflow}), rule)
    outcomes = pd.DataFrame(np.random.default_rng(0).uniform(2.4, 7.6, (200, 3)), columns=solution.policy.params)
    table = solution.policy.table(outcomes)
    change = outcomes["inflow[3]"] - table["release[3]"] - table["spill[3]"]
    assert np.allclose(table["level[3]"], table["level[2]"] + change, atol=1e-7)
    assert hr.foresight(solution, 20).bound >= solution.objective - 1e-6


def newsstand(uncertain, domain=pyo.NonNegativeReals):
    """Buy whatever demand exceeds 4, after seeing it."""
    m = pyo.ConcreteModel()
    m.demand, m.extra = pyo.Param(mutable=True), pyo.Var(within=domain)
    m.served, m.cost = pyo.Constraint(expr=4 + m.extra >= m.demand), pyo.Objective(expr=m.extra)
    return hr.Problem(m, {"demand": uncertain}, observed={"demand": 1}, decided={"extra": 1})


def test_optimised_breakpoints_find_the_kink():
    solution = hr.solve(newsstand(hr.Interval(0, 10)), hr.Lifted(1, spacing="optimised", jumps=False))
    assert solution.status is hr.Status.LOCAL
    assert solution.objective == pytest.approx(1.8, abs=1e-3)
    assert solution.policy.breakpoints["demand"] == pytest.approx([4], abs=0.01)
    assert hr.foresight(solution).gap == pytest.approx(0, abs=2e-3)


def test_optimised_breakpoints_reach_thresholds_that_an_even_grid_misses():
    even, free = (hr.solve(two_stages(), hr.Lifted(1, spacing=s)).objective for s in ("even", "optimised"))
    assert (even, free) == pytest.approx((-1, -4 / 3), abs=1e-4)


def test_a_general_integer_steps_up_with_the_demand():
    problem = newsstand(hr.Interval(0, 10), pyo.NonNegativeIntegers)
    for rule in (hr.Lifted(9), hr.Partition(9)):
        solution = hr.solve(problem, rule, hr.Solver(time_limit=30))
        assert [solution.policy({"demand": d})["extra"] for d in (2.5, 4.5, 9.5)] == [0, 1, 6]


def test_quantile_breakpoints_and_the_moments_of_a_table():
    law = stats.beta(2, 5, scale=10)
    solution = hr.solve(newsstand(law), hr.Lifted(3, spacing="quantile"))
    assert solution.policy.breakpoints["demand"] == pytest.approx(law.ppf([0.25, 0.5, 0.75]))
    rows = law.rvs(300, random_state=0)
    solution = hr.solve(newsstand(rows), hr.Partition([4]))
    assert solution.objective == pytest.approx(np.maximum(rows - 4, 0).mean())
    assert not hr.validate(solution).independent


def test_a_thin_budget_set_is_sampled_uniformly():
    solution = hr.solve(reservoir(8, uncertain={"inflow": hr.Budget(1, scale=4)}), hr.Affine())
    check = hr.validate(solution, samples=4000)
    assert check.estimate == 1
    assert check.objective.mean == pytest.approx(solution.objective, abs=5 * check.objective.error + 1e-6)


def with_yield(rate):
    m = pyo.ConcreteModel()
    m.demand, m.rate = pyo.Param(mutable=True), pyo.Param([1, 2], mutable=True, initialize=1)
    m.feed = pyo.Var([1, 2], within=pyo.NonNegativeReals)
    m.served = pyo.Constraint(expr=m.rate[1] * m.feed[1] + m.rate[2] * m.feed[2] >= m.demand)
    m.cost = pyo.Objective(expr=m.feed[1] + m.feed[2])
    return hr.Problem(m, {"demand": hr.Interval(6, 12), "rate": rate}, observed={"demand": 1}, decided={"feed": 1})


@pytest.mark.parametrize("rule", [hr.Hybrid(), hr.Hybrid(hr.Partition(2)), hr.ScenarioTree(3)])
@pytest.mark.parametrize(("rate", "least"), [(hr.Interval(0.8, 1.2), 0.8), (hr.Budget(1, scale=0.2), 0.9)])
def test_both_hybrids_cover_the_worst_yield(rule, rate, least):
    assert hr.solve(with_yield(rate), rule).objective == pytest.approx(9 / least)


def test_a_hybrid_takes_samples():
    samples = pd.DataFrame({"rate[1]": [0.9, 1.1], "rate[2]": [1.1, 0.9]})
    assert hr.solve(with_yield(hr.Interval(0.8, 1.2)), hr.Hybrid(samples=samples)).objective == pytest.approx(9)


def test_a_time_limit_still_gives_a_feasible_policy_that_beats_the_static_one():
    problem = inventory(10)
    solution = hr.solve(problem, hr.Lifted(7), hr.Solver(time_limit=8))
    assert solution.status is hr.Status.STOPPED
    assert solution.objective < hr.solve(problem, hr.Static()).objective
    assert hr.validate(solution, samples=2000).estimate == 1


@pytest.mark.parametrize("finer", [hr.Lifted, hr.Partition])
def test_a_start_is_never_lost(finer):
    coarse = hr.solve(inventory(4), hr.Lifted(1))
    assert hr.solve(inventory(4), finer(3, start=coarse), hr.Solver(gap=10)).objective <= coarse.objective + 1e-6


def test_another_solver_and_the_exported_model_agree(tmp_path):
    solution = hr.solve(reservoir(), hr.Lifted(1))
    assert hr.solve(reservoir(), hr.Lifted(1), "scip").objective == pytest.approx(solution.objective)
    assert pyo.value(solution.model.objective) == pytest.approx(solution.objective)
    solution.export(tmp_path / "policy.lp")
    assert "max" in (tmp_path / "policy.lp").read_text()


def test_an_equality_that_nothing_follows_is_named():
    solution = hr.solve(reservoir(decided={"release": lambda t: t - 1}), hr.Affine())
    assert solution.status is hr.Status.INFEASIBLE
    assert "'balance[1]'" in solution.message


def curved():
    m = random_model(0)
    m.curved = pyo.Constraint(expr=m.x[1] ** 2 <= 1)
    return hr.Problem(m, {"u": hr.Interval(0, 1)}, **STAGES)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: hr.solve(reservoir(40), hr.Partition(3)), r"1,208,925,819,614,629,174,706,176 nodes.*Use Lifted"),
        (lambda: hr.solve(with_yield(hr.Interval(1, 2)), hr.Affine()), r"'served'.*'rate\[1\]'.*'feed\[1\]'.*Hybrid"),
        (
            lambda: hr.solve(
                hr.Problem(random_model(0), {"u": hr.Interval(0, 1)}, objective="worst", **STAGES), hr.Affine()
            ),
            "ScenarioTree",
        ),
        (lambda: hr.solve(newsstand(stats.norm()), hr.Affine()), "'demand' has no bounds"),
        (lambda: hr.solve(reservoir(uncertain={"inflow": hr.Box(scale=1)}), hr.Affine()), "needs its size"),
        (lambda: hr.solve(random_problem(0, hr.Polyhedron([[1, 1]], [1])), hr.Affine()), "unbounded"),
        (lambda: hr.solve(random_problem(0, hr.Interval(0, 1) & hr.Polyhedron([[1, 1]], [-1])), hr.Affine()), "empty"),
        (lambda: hr.solve(curved(), hr.Affine()), "'curved' to be linear"),
        (lambda: hr.solve(reservoir(), hr.Lifted([0.5])), r"'inflow\[1\]' must lie strictly between 1 and 9"),
        (lambda: hr.solve(reservoir(), hr.Lifted({"inflw": 2})), "Did you mean"),
        (lambda: hr.solve(reservoir(), hr.Lifted(2.5)), "whole number"),
        (lambda: hr.solve(inventory(2), hr.Lifted(start=hr.solve(reservoir(), hr.Affine()))), "another model"),
        (lambda: hr.Lifted(spacing="optimized"), "Did you mean 'optimised'"),
        (lambda: reservoir(decided={"relese": by_period}), "Did you mean 'release'"),
        (lambda: reservoir(observed={"inflow": lambda i, t: t}), r"fails on the index of 'inflow\[1\]'"),
        (lambda: reservoir(observed={"inflow": "early"}), "finite number"),
        (lambda: hr.foresight(hr.solve(reservoir(), hr.Nominal())), "decision rule"),
    ],
)
def test_refusals_name_the_cause(attempt, message):
    with pytest.raises(hr.InputError, match=message):
        attempt()
