"""The bounds of the study in studies/rule_gaps, against a whole tree and against the published problems."""

import sys
from importlib import import_module
from types import ModuleType

import pytest

import hedgerow as hr
from hedgerow.studies.piecewise_rules.models import inventory as published_inventory


@pytest.fixture(scope="module")
def study(root):
    """Under a name of its own, as this folder of tests is called `studies` too."""
    sys.modules["rule_gaps"] = package = ModuleType("rule_gaps")
    package.__path__ = [str(root / "studies/rule_gaps")]
    return import_module("rule_gaps.models"), import_module("rule_gaps.dynamic_program").least_cost


def test_backward_induction_gives_the_optimum_of_the_whole_tree(study):
    models, least_cost = study
    tree = hr.solve(models.inventory(3, True, 4), hr.ScenarioTree(4))
    assert (tree.status, tree.objective) == ("optimal", pytest.approx(least_cost(3, 4)))
    assert least_cost(20, 4, most_stock=400) == pytest.approx(least_cost(20, 4), abs=1e-9)


def test_the_inventory_is_the_published_one(study):
    ours, theirs = (hr.solve(p, hr.Affine()) for p in (study[0].inventory(5, True), published_inventory(5)))
    assert ours.objective == pytest.approx(theirs.objective)


@pytest.mark.parametrize(("name", "sense"), [("inventory", 1), ("planning", -1)])
def test_finer_cells_tighten_the_bound_and_it_never_passes_a_rule(study, name, sense):
    problem = getattr(study[0], name)
    coarse, fine = (sense * hr.solve(problem(3, False, cells), hr.SDDP()).bound for cells in (1, 4))
    rule = hr.Lifted(3) if name == "inventory" else hr.Hybrid(hr.Affine())
    assert coarse < fine <= sense * hr.solve(problem(3, False), rule).objective


def test_sddp_does_not_keep_an_early_policy_because_only_that_one_could_be_evaluated_exactly(study, monkeypatch):
    monkeypatch.setattr("hedgerow.algorithms.sddp.search.EXACT_SOLVES", 500)
    found = hr.solve(study[0].inventory(12, False, 8), hr.SDDP(rounds=50))
    assert found.objective == pytest.approx(found.bound, rel=0.05)
