"""A problem that is updated, a solution that is sent to another process, and a method or a set of one's own."""

import pickle
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy import stats

import hedgerow as hr

NEEDS = np.random.default_rng(0).uniform(5, 15, (40, 2))
SEEN = {"need[0]": 9.0, "need[1]": 11.0}


def fleet(known=NEEDS, **arguments):
    m = pyo.ConcreteModel()
    m.need, m.price = pyo.Param([0, 1], mutable=True), pyo.Param(mutable=True, initialize=3)
    m.owned, m.hired = pyo.Var(bounds=(0, 99)), pyo.Var(bounds=(0, 4))
    m.met = pyo.Constraint(rule=lambda m: m.owned + m.hired >= m.need[0] + m.need[1])
    m.cost = pyo.Objective(rule=lambda m: m.price * m.owned + 2 * m.hired)
    return hr.Problem(m, {"need": known}, 0.8, **arguments)


CASES = {
    "robust": ({}, hr.Robust(size=1)),
    "saa": ({}, hr.SampleAverage(size=0)),
    "scenario": ({"recourse": "hired"}, hr.Scenario()),
    "worst": ({"recourse": "hired", "objective": "worst"}, hr.Robust(hr.Box(), size=1)),
    "rule": ({"recourse": "hired"}, hr.Affine()),
    "tree": ({"known": hr.Scenarios(NEEDS), "observed": {"need[0]": 1}, "decided": {"hired": 1}}, hr.Scenario()),
}


@pytest.mark.parametrize("name", CASES)
def test_a_pickled_solution_gives_the_same_answers(name):
    arguments, method = CASES[name]
    solution, table = hr.solve(fleet(**arguments), method), pd.DataFrame(NEEDS, columns=list(SEEN))
    copy = pickle.loads(pickle.dumps(solution))
    assert hr.operate(copy, table).to_numpy() == pytest.approx(hr.operate(solution, table).to_numpy())
    assert hr.validate(copy, table * 1.1).estimate == hr.validate(solution, table * 1.1).estimate
    assert hr.solve(copy.problem, copy.method).objective == pytest.approx(solution.objective)
    assert copy.model.nconstraints() == solution.model.nconstraints()


def test_a_pickled_calibration_stores_its_model_once():
    best = hr.calibrate(fleet(stats.norm(10, 1)), hr.Robust(), samples=2000)
    assert pickle.loads(stored := pickle.dumps(best)).certificate == best.certificate
    assert len(stored) < len(best.trials) * len(pickle.dumps(best.problem)) / 3


@pytest.mark.parametrize("name", CASES)
def test_an_update_is_the_problem_made_afresh(name):
    arguments, method = CASES[name]
    problem, fresh = fleet(**arguments), fleet(**arguments)
    before = hr.solve(problem, method)
    cost = hr.validate(before).objective.mean
    fresh.model.price = 1
    assert hr.solve(problem.update(price=1), method).objective == pytest.approx(
        hr.solve(fresh.changed(), method).objective
    )
    assert (problem.model.price.value, hr.validate(before).objective.mean) == (3, cost)


def test_a_model_that_changed_is_reported_until_the_problem_is_updated():
    problem = fleet()
    cost = hr.solve(problem, hr.Scenario()).objective
    problem.model.price = 1
    with pytest.warns(hr.HedgerowWarning, match=r"'price' changed.*problem\.update"):
        assert hr.solve(problem, hr.Scenario()).objective == cost
    assert hr.solve(problem.update(), hr.Scenario()).objective == pytest.approx(NEEDS.sum(axis=1).max())


@pytest.mark.parametrize(
    ("values", "cause"), [({"need": 3}, "is uncertain"), ({"price": "dear"}, "finite number"), ({"prize": 1}, "price")]
)
def test_a_bad_update_changes_nothing(values, cause):
    problem = fleet()
    cost = hr.solve(problem, hr.Scenario()).objective
    with pytest.raises(hr.InputError, match=cause):
        problem.update(values)
    assert hr.solve(problem, hr.Scenario()).objective == cost


@dataclass(frozen=True, eq=False)
class Padded(hr.Scenario):
    def requirement(self, problem, size, reliability, seed):
        return hr.OnSamples(self.fitted(problem, seed)[0] + 1)


class Square(hr.CustomSet):
    def worst(self, direction, size, samples):
        return samples.mean(axis=0) + size * np.sign(direction)


@pytest.mark.parametrize("later", [(), "hired"])
def test_a_subclass_is_heard_with_recourse_too(later):
    assert hr.solve(fleet(recourse=later), Padded()).values["owned"] == pytest.approx(NEEDS.sum(axis=1).max() + 2 - 4)


def test_a_block_for_a_fixed_plan_is_refused_with_recourse():
    class Owning(hr.Robust):
        def apply(self, draft):
            draft.builder.require(draft.instance.model.owned >= 50)
            return super().apply(draft)

    assert hr.solve(fleet(), Owning(size=1)).values["owned"] == pytest.approx(50)
    with pytest.raises(hr.NotApplicableError, match="its own block is written for a fixed plan"):
        hr.solve(fleet(recourse="hired"), Owning(size=1))


@pytest.mark.parametrize(
    ("later", "method"),
    [
        ((), hr.Robust(Square(), size=2)),
        ("hired", hr.Robust(Square(), size=2)),
        ("hired", hr.Affine(set=Square(), size=2)),
    ],
    ids=["plan", "recourse", "rule"],
)
def test_a_set_of_ones_own(later, method):
    solution = hr.solve(fleet(recourse=later, objective="worst"), method)
    assert solution.objective == pytest.approx(3 * (NEEDS.sum(axis=1).mean() + 4 - 4) + 2 * 4)


def saying(requirement):
    return type("Own", (hr.Method,), {"requirement": lambda *_: requirement})(size=2)


def test_a_requirement_is_matched_by_label_and_takes_the_size_of_its_method():
    problem = fleet()
    problem.model.met.set_value(problem.model.owned >= problem.model.need[0])
    turned = pd.DataFrame({"need[1]": [50.0], "need[0]": [7.0]})
    assert hr.solve(problem.update(), saying(hr.OnSamples(turned))).values["owned"] == pytest.approx(7)
    assert hr.solve(problem, saying(hr.ForAll(hr.Box(center=9, scale=1)))).values["owned"] == pytest.approx(11)
    with pytest.raises(hr.InputError, match="Give those to the Problem"):
        hr.ForAll(hr.Scenarios(NEEDS))


def test_an_update_reaches_the_numbers_inside_a_nonlinear_row():
    m = pyo.ConcreteModel()
    m.a, m.k, m.x = pyo.Param(mutable=True), pyo.Param(mutable=True, initialize=8), pyo.Var(bounds=(0, 10))
    m.row = pyo.Constraint(expr=m.k * m.x**3 + m.a <= 9)
    m.output = pyo.Objective(expr=m.x, sense=pyo.maximize)
    problem, method = hr.Problem(m, {"a": hr.Interval(0, 1)}), hr.Robust()
    assert hr.solve(problem, method).objective == pytest.approx(1)
    assert hr.solve(problem.update(k=1), method).objective == pytest.approx(2)
