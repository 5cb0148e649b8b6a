import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from staged_models import random_problem, reservoir

import hedgerow as hr

STORED = """{"format": 1, "params": [{"name": "d", "lower": 0, "upper": 10, "stage": 1}],
"forks": [{"params": [0], "lower": [[0], [4]], "upper": [[4], [10]]}],
"variables": [{"name": "x", "stage": 1, "depth": 1, "bases": [{"param": 0, "kind": "hats", "edges": [0, 10]}],
"coefficients": [[0, 0], [-4, 10]]}]}"""


@pytest.fixture(scope="module")
def policy():
    return hr.solve(reservoir(), hr.Lifted(1)).policy


def test_a_call_gives_the_decisions_that_are_due(policy):
    assert policy() == {}
    assert set(policy({"inflow[1]": 4})) == {"release[1]", "spill[1]", "level[1]"}
    assert policy({"inflow[1]": 4, "inflow[3]": 4}) == policy({"inflow[1]": 4})


def test_bad_observations_are_named(policy):
    with pytest.raises(hr.InputError, match=r"Did you mean 'inflow\[1\]'"):
        policy({"inflow1": 4})
    with pytest.raises(hr.InputError, match="finite number"):
        policy({"inflow[1]": float("nan")})
    with pytest.warns(hr.HedgerowWarning, match="outside 1 to 9"):
        policy({"inflow[1]": 12})


@pytest.mark.parametrize("rule", [hr.Lifted(2), hr.Lifted(2, hull="separate"), hr.Partition(2), hr.ScenarioTree(3)])
def test_a_saved_policy_decides_and_prints_the_same(rule, tmp_path):
    policy = hr.solve(random_problem(3), rule).policy
    policy.save(tmp_path / "policy.json")
    loaded, outcomes = hr.Policy.load(tmp_path / "policy.json"), np.random.default_rng(0).random((100, 2))
    assert np.array_equal(loaded.decide(outcomes), policy.decide(outcomes))
    assert str(loaded) == str(policy)


def test_format_1_opens():
    policy = hr.Policy.from_json(STORED)
    assert policy({"d": 7}) == pytest.approx({"x": 3})
    assert str(policy) == "x =\n    0  if d is 0 to 4\n    -4 + 1 d  if d is 4 to 10"


@pytest.mark.parametrize("text", ["", "[1]", STORED[:90], STORED.replace("[0, 0], ", ""), json.dumps({"format": 2})])
def test_a_damaged_file_is_refused(text, tmp_path):
    (tmp_path / "policy.json").write_text(text)
    with pytest.raises(hr.InputError, match=r"policy\.json is not a saved policy"):
        hr.Policy.load(tmp_path / "policy.json")


def test_a_plot_shows_the_policy(policy):
    inflow, release = policy.plot("release[1]", axes=Figure().add_subplot()).lines[0].get_data()
    assert release[7] == pytest.approx(policy({"inflow[1]": inflow[7]})["release[1]"])
    axes = policy.plot("level[3]", axes=Figure().add_subplot())
    assert (axes.get_xlabel(), axes.get_ylabel(), len(axes.images)) == ("inflow[2]", "inflow[3]", 1)
