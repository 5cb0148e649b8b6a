"""Faults that are planted in the algorithms, each of which the referee must catch."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy import stats

import hedgerow as hr
from hedgerow.algorithms.counterpart import compiled, copies
from hedgerow.algorithms.recourse import extensive
from hedgerow.algorithms.rules import counterpart as rules
from hedgerow.methods.refereeing import refereed
from hedgerow.problem import decision
from hedgerow.solvers.settings import SolverResult

NEEDS = np.array([[18.0], [20], [12]])


def depot(ordered=False, **arguments):
    """Lease space now, at most 30, and later hire up to 5 from each of two neighbours."""
    m = pyo.ConcreteModel()
    m.need, m.leased, m.hired = pyo.Param(mutable=True), pyo.Var(bounds=(0, 99)), pyo.Var([0, 1], bounds=(0, 5))
    m.enough = pyo.Constraint(expr=m.leased + sum(m.hired.values()) >= m.need)
    m.site = pyo.Constraint(expr=m.leased <= 30)
    m.cost = pyo.Objective(expr=m.leased + 0.1 * sum(m.hired.values()))
    if ordered:
        m.one_neighbour = pyo.SOSConstraint(var=m.hired, sos=1)
    return hr.Problem(m, arguments.pop("uncertain", {"need": NEEDS}), **arguments)


def caught(problem, method, name):
    with pytest.warns(hr.HedgerowWarning, match=name):
        solution = hr.solve(problem, method)
    assert solution.status == "stopped"
    # These outcomes are so mild that it would pass, were it not for the fault.
    check = hr.validate(solution, {"need": stats.uniform(0, 1)}, samples=200)
    assert not check.certified
    assert check.message == solution.warnings[0]


def test_with_no_fault_nothing_is_caught():
    for problem, method, best in (
        (depot(recourse="hired"), hr.Scenario(), 10 + 0.1 * (8 + 10 + 2) / 3),
        (depot(True, recourse="hired"), hr.Scenario(), 15 + 0.1 * (3 + 5) / 3),
        (depot(recourse="hired"), hr.Static(), 11),
    ):
        solution = hr.solve(problem, method)
        assert (solution.status, solution.objective, solution.warnings) == ("optimal", pytest.approx(best), [])


def test_a_row_that_the_extensive_form_drops(monkeypatch):
    monkeypatch.setattr(extensive, "add_lines", lambda *arguments: None)
    caught(depot(recourse="hired"), hr.Scenario(), "'enough' is broken by 10")


def test_a_special_ordered_set_that_the_copies_drop(monkeypatch):
    monkeypatch.setattr(copies, "add_ordered_sets", lambda *arguments: None)
    caught(depot(True, recourse="hired"), hr.Scenario(), "'enough' is broken by 5")


def test_a_bound_that_a_rule_drops(monkeypatch):
    read = rules.Counterpart.__init__

    def unbounded(self, setting, layout):
        read(self, replace(setting, model=replace(setting.model, upper=setting.model.upper + 99)), layout)

    monkeypatch.setattr(rules.Counterpart, "__init__", unbounded)
    caught(depot(recourse="hired"), hr.Affine(), r"'hired\[.\] \(upper bound\)' is broken")


@pytest.mark.parametrize(
    "method", [hr.Robust(size=2), hr.Robust(size=2, rowwise=True), hr.JointChance(size=2)], ids=repr
)
def test_a_set_that_the_counterpart_shrinks(monkeypatch, method):
    monkeypatch.setattr(compiled.Compiled, "set", lambda self, formulation: self.draft.size("joint").set_value(0))
    caught(depot(uncertain={"need": stats.norm(20, 2)}), method, "'enough' is broken")


def test_a_cost_that_the_evaluation_gets_wrong(monkeypatch):
    costs = decision.FixedPlan.costs
    monkeypatch.setattr(decision.FixedPlan, "costs", lambda self, outcomes: 1.01 * costs(self, outcomes))
    caught(depot(), hr.Scenario(), "Pyomo finds 'cost' at 11")


def test_a_decision_that_breaks_a_certain_row_is_withdrawn(monkeypatch):
    problem = depot(uncertain={"need": NEEDS + 25}, recourse="hired")
    problem.reading.ceilings[1] = np.inf
    solution = hr.solve(problem, hr.Scenario())
    assert (solution.status, solution.values) == ("failed", {})
    assert "'site' is broken by 5" in solution.message


def test_a_calibration_with_a_fault_is_not_certified(monkeypatch):
    costs = decision.FixedPlan.costs
    monkeypatch.setattr(decision.FixedPlan, "costs", lambda self, outcomes: costs(self, outcomes) + 1)
    with pytest.warns(hr.HedgerowWarning, match="Pyomo finds 'cost'"):
        best = hr.calibrate(depot(uncertain={"need": stats.norm(20, 2)}), hr.Robust(), samples=2000)
    assert (best.status, best.certificate.certified) == ("stopped", False)


def test_a_saved_decision_that_the_model_no_longer_allows_is_refused(tmp_path):
    problem = depot()
    hr.save_decision(hr.solve(problem, hr.Scenario()), tmp_path / "lease.json")
    problem.model.site.set_value(problem.model.leased <= 8)
    with pytest.raises(hr.InputError, match="'site' is broken by 2"):
        hr.load_decision(problem.changed(), tmp_path / "lease.json")


def test_a_saved_policy_takes_its_params_in_any_order(tmp_path):
    m = depot().model
    m.spare = pyo.Param(mutable=True)
    m.enough.set_value(m.leased + sum(m.hired.values()) + m.spare >= m.need)
    table = pd.DataFrame({"need": NEEDS[:, 0], "spare": [1.0, 0, 3]})
    solution = hr.solve(hr.Problem(m, table, recourse="hired"), hr.Affine())
    hr.save_decision(solution, tmp_path / "rule.json")
    loaded = hr.load_decision(hr.Problem(m, table[["spare", "need"]], recourse="hired"), tmp_path / "rule.json")
    assert hr.operate(loaded, table).to_numpy() == pytest.approx(hr.operate(solution, table).to_numpy())


def test_a_fault_outlasts_saving(monkeypatch, tmp_path):
    problem = depot(recourse="hired")
    with monkeypatch.context() as patch, pytest.warns(hr.HedgerowWarning):
        patch.setattr(extensive, "add_lines", lambda *arguments: None)
        hr.save_decision(hr.solve(problem, hr.Scenario()), tmp_path / "lease.json")
    with pytest.warns(hr.HedgerowWarning, match="'enough' is broken"):
        loaded = hr.load_decision(problem, tmp_path / "lease.json")
    assert not hr.validate(loaded, {"need": stats.uniform(0, 1)}, samples=200).certified


@pytest.mark.parametrize("closed", [0, 1])
def test_a_big_m_excuses_no_leak(closed):
    m = pyo.ConcreteModel()
    m.need, m.flow, m.state = pyo.Param(mutable=True), pyo.Var(bounds=(0, None)), pyo.Var(within=pyo.Binary)
    m.valve = pyo.Constraint(expr=m.flow <= 1e8 * (1 - m.state if closed else m.state))
    m.met, m.cost = pyo.Constraint(expr=m.flow >= m.need), pyo.Objective(expr=m.flow)
    plan = hr.solve(hr.Problem(m, {"need": hr.Interval(2, 6)}), hr.Robust())
    assert refereed(plan).status == "optimal"
    assert "'valve' is broken by 6" in refereed(replace(plan, _point=np.array([6.0, closed]))).message


def test_bounded_variables_are_never_called_unbounded(monkeypatch):
    m = pyo.ConcreteModel()
    m.d, m.x = pyo.Param(mutable=True), pyo.Var(bounds=(0, 9))
    m.cover, m.cost = pyo.Constraint(expr=m.x >= m.d), pyo.Objective(expr=m.x)
    monkeypatch.setattr(
        "hedgerow.algorithms.rules.algorithm.solve_program", lambda *_: SolverResult(hr.Status.UNBOUNDED)
    )
    solution = hr.solve(hr.Problem(m, {"d": hr.Interval(1, 2)}, recourse="x"), hr.Affine())
    assert solution.status == "failed" and "has bounds" in solution.message
