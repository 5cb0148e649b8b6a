import highspy
import numpy as np
import pytest
from known_programs import INF, known, program
from scipy import optimize

import hedgerow as hr
from hedgerow.solvers.batch import Batch, UnboundedStageError
from hedgerow.solvers.highs import Highs
from hedgerow.solvers.settings import Solver


def solved(given, **options):
    return Highs(Solver("highs", options=options)).solve(given, None)


def market_split():
    weights = np.random.default_rng(0).integers(0, 100, (5, 40))
    half, whole = weights.sum(axis=1) // 2, np.arange(45) < 40
    return program(1.0 * ~whole, np.c_[weights, np.eye(5)], half, half, 0, np.where(whole, 1, INF), whole)


def test_duals_are_the_gain_from_one_unit_more():
    found = solved(program([2, 3], [[1, 1], [1, 0]], [4, -INF], [INF, 1], 0))
    assert (found.status, found.point.tolist(), found.duals.tolist()) == ("optimal", [1, 3], [3, -1])


@pytest.mark.parametrize("settings", [{"time_limit": 0.05}, {"options": {"time_limit": 0.05}}])
def test_each_search_gets_the_same_time_and_each_linear_program_a_new_allowance(settings):
    """HiGHS times a search from its own start, and a linear program from the first run of all."""
    bridge = Highs(Solver("highs", **settings))
    for _ in range(3):
        assert bridge.solve(market_split(), None).status in ("stopped", "failed")
        assert bridge.highs.getOptionValue("time_limit")[1] <= 0.05
    spent = bridge.highs.getRunTime()
    bridge.solve(known(0, "linear", "optimal")[0], None)
    assert bridge.highs.getOptionValue("time_limit")[1] > spent > 0.1


def test_the_number_of_threads_may_change_between_solves():
    given, least = known(0, "linear", "optimal", True)
    for options in ({}, {"threads": 3}, {"threads": 1}, {}):
        assert given.value(solved(given, **options).point) == pytest.approx(least)


@pytest.mark.parametrize(
    "options",
    [{"speed": 1}, {"presolve": "maybe"}, {"mip_rel_gap": [1]}, {"mip_rel_gap": np.nan}, {"threads": -1},
     {"threads": 10**6}, {"time_limit": None}, {"small_matrix_value": 0.5}],
    ids=str,
)  # fmt: skip
def test_a_bad_option_is_named(options):
    with pytest.raises(hr.InputError, match=next(iter(options))):
        solved(known(0, "linear", "optimal")[0], **options)


@pytest.mark.parametrize(
    "options",
    [{"objective_bound": -1e5}, {"objective_bound": -900.0}, {"objective_target": -10.0}, {"mip_abs_gap": 1e3},
     {"mip_max_improving_sols": 1}, {"mip_max_nodes": 0}, {"solve_relaxation": True}],
    ids=str,
)  # fmt: skip
def test_an_option_that_cuts_a_search_short_proves_nothing_false(options):
    rng = np.random.default_rng(0)
    usage = rng.integers(10, 100, (3, 20))
    given = program(-usage.mean(axis=0).round() - rng.integers(9, size=20), usage, -INF, 400, 0, 1, True)
    least = optimize.milp(given.cost, integrality=1, bounds=(0, 1), constraints=(usage, -INF, 400)).fun
    found = solved(given, **options)
    assert found.status in ("stopped", "failed") or given.value(found.point) == pytest.approx(least)
    assert found.bound is None or found.bound <= least + 1e-6


def test_an_iteration_limit_is_no_proof():
    rng = np.random.default_rng(0)
    given = program(-rng.random(30), rng.random((30, 30)), -INF, 1, 0)
    found = solved(given, simplex_iteration_limit=1, presolve="off")
    assert found.status in ("stopped", "failed")
    assert "Iteration limit" in found.message


@pytest.mark.parametrize("whole", [False, True])
def test_a_model_that_highs_refuses_is_not_answered_from_the_last_one(whole):
    bridge = Highs(Solver())
    assert bridge.solve(program([1], [[1]], 1, integer=whole), None).status == "optimal"
    found = bridge.solve(program([1], [[1], [1e16]], [1, 5e16], integer=whole), None)
    assert (found.status, "refused" in found.message) == ("failed", True)
    assert bridge.solve(program([1], [[1]], 2, integer=whole), None).point.tolist() == [2]


def test_a_second_stage_is_unbounded_only_along_a_ray(monkeypatch):
    limits = np.array([[1.0]]), np.array([[INF]])
    with pytest.raises(UnboundedStageError):
        Batch(program([-1], [[1]], 1)).solve(*limits)
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kUnbounded)
    with pytest.raises(hr.InputError, match="could not solve"):
        Batch(program([1], [[1]], 1)).solve(*limits)
