import numpy as np
import pytest
from known_programs import INF, cone, known, program

import hedgerow as hr
from hedgerow.solvers.clarabel import Clarabel
from hedgerow.solvers.conic_form import ConicForm
from hedgerow.solvers.settings import Solver


def solved(given, **options):
    return Clarabel(Solver("clarabel", options=options)).solve(given)


@pytest.mark.parametrize(
    ("given", "least"),
    [
        (program([1, 1], cones=cone("norm", [[0, 0], [1, 0], [0, 1]], [2, 0, 0])), -(8**0.5)),
        (program([1, -4], cones=cone("quadratic", np.eye(2))), -4),
        (program([-2, 1], cones=cone("exponential", [[1, 0], [0, 0], [0, 1]], [0, 1, 0])), 2 - 2 * np.log(2)),
    ],
)
def test_each_cone_has_its_closed_form(given, least):
    found = solved(given)
    assert (found.status, given.value(found.point)) == ("optimal", pytest.approx(least))


@pytest.mark.parametrize("shape", ["linear", "squares", "norm", "exponential"])
@pytest.mark.parametrize(
    "options",
    [dict.fromkeys(("tol_gap_rel", "tol_gap_abs", "tol_feas"), 0.1), {"max_iter": 3}, {"time_limit": 0.0},
     dict.fromkeys(("tol_infeas_abs", "tol_infeas_rel", "tol_ktratio"), 1e3), {"equilibrate_max_scaling": -1}],
    ids=["loose", "iterations", "time", "hasty", "turned"],
)  # fmt: skip
def test_no_option_makes_a_false_proof(shape, options):
    for seed in range(5):
        given, least = known(seed, shape, "optimal")
        found = solved(given, **options)
        assert found.status != "infeasible"
        assert found.status != "optimal" or given.value(found.point) == pytest.approx(least, rel=1e-5)


def test_a_loose_gap_is_reported():
    given = program([1, 1], cones=cone("norm", [[0, 0], [1, 0], [0, 1]], [2, 0, 0]))
    found = solved(given, tol_gap_rel=0.1, tol_gap_abs=0.1, tol_feas=0.1)
    assert found.status == "stopped"
    assert 1e-6 < given.value(found.point) + 8**0.5 <= found.gap * 8**0.5


def test_a_feasible_point_far_away_is_not_ruled_out():
    assert solved(program([0, 0], [[1e-10, 1]], 2, INF, 0, [INF, 1])).status != "infeasible"


@pytest.mark.parametrize("shape", ["linear", "norm", "exponential"])
def test_no_duals_at_all_rule_out_a_feasible_point(shape):
    rng = np.random.default_rng(0)
    for seed in range(5):
        given, _ = known(seed, shape, "optimal")
        form = ConicForm(given, np.r_[given.row_lower, given.lower], np.r_[given.row_upper, given.upper])
        slack = form.limits - form.matrix @ solved(given).point
        for duals in map(form.admissible, rng.normal(size=(50, len(slack)))):
            assert duals @ slack >= -1e-6 * np.abs(duals).sum()


@pytest.mark.parametrize(
    "options", [{"direct_solve_method": "none"}, {"max_iter": -1}, {"tol_feas": "low"}, {"speed": 1}], ids=str
)
def test_a_bad_option_is_named(options):
    with pytest.raises(hr.InputError, match=next(iter(options))):
        solved(known(0, "norm", "optimal")[0], **options)
