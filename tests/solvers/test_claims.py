"""No solver's word is taken for more than it proves."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from known_programs import INF, cone, known, program
from scipy import sparse

import hedgerow as hr
from hedgerow.solvers import claims
from hedgerow.solvers.settings import Solver, SolverResult
from hedgerow.solvers.solving import solve_program

PROVED = ("optimal", "infeasible", "unbounded")
KINDS = [
    *((None, shape, False) for shape in ("linear", "squares", "norm", "exponential")),
    *((None, shape, True) for shape in ("linear", "squares", "norm")),
    ("clarabel", "linear", False),
    ("appsi_highs", "linear", False),
    ("scip", "linear", False),
    ("scip", "linear", True),
]


@pytest.mark.parametrize("status", PROVED)
@pytest.mark.parametrize(("name", "shape", "whole"), KINDS)
def test_badly_scaled_programs_get_their_known_status_or_a_weaker_one(name, shape, whole, status):
    """Units lie within 1, 1e3, 1e6 and 1e9 of 1. Up to 1e3 the status must also be proved."""
    for seed in range(8 if whole and shape != "linear" else 16):
        decades = 3 * (seed // 2 % 4)
        given, least = known(seed, shape, status, whole, decades)
        found = solve_program(given, Solver(name))
        if found.status in PROVED or decades <= 3:
            assert (found.status, found.objective) == (status, least and pytest.approx(least, rel=2e-5)), seed


def beside(cost, *rows, bounds=(None, None), domain=pyo.Reals, solver=None):
    """Solves for the least x >= d, which is 8, plus a certain model in y[0] and y[1]."""
    m = pyo.ConcreteModel()
    m.d, m.x = pyo.Param(mutable=True), pyo.Var(bounds=(0, 100))
    m.y, m.rows = pyo.Var([0, 1], bounds=bounds, domain=domain, initialize=1), pyo.ConstraintList()
    for row in (m.x >= m.d, *(row(m.y) for row in rows)):
        m.rows.add(row)
    m.cost = pyo.Objective(expr=m.x + cost(m.y))
    return hr.solve(hr.Problem(m, {"d": hr.Scenarios([2.0, 5.0, 8.0])}), hr.Scenario(), solver)


def test_a_wide_box_is_not_unbounded():
    found = beside(lambda y: y[1] ** 2 - y[0], bounds=(0, 1e9))
    assert (found.status, found.objective) == ("optimal", pytest.approx(8 - 1e9, rel=1e-6))


def test_an_optimum_beyond_a_local_solvers_reach_is_not_unbounded():
    found = beside(lambda y: -y[0], lambda y: pyo.log(y[0]) <= 50, bounds=(1, None))
    assert found.status not in PROVED


def test_an_unbounded_quadratic_in_integers():
    assert beside(lambda y: y[1] ** 2 - y[0], domain=pyo.Integers).status == "unbounded"


@pytest.mark.parametrize("solver", [None, "scip"])
def test_a_ray_that_leaves_the_curves_alone_proves_a_nonlinear_model_unbounded(solver):
    found = beside(lambda y: -y[0], lambda y: pyo.exp(y[1]) <= 5, lambda y: y[0] >= y[1], solver=solver)
    assert found.status == "unbounded"


def faint(cost, lower, upper, whole):
    rows = [[1e-13, 1, 0], [1, -1, -1]]
    return program([*cost, 0], rows, [lower, 1], [upper, INF], 0, [INF, 1, 1], [False, False, whole])


SOLVERS = [(None, False), (None, True), ("scip", False), ("scip", True)]


@pytest.mark.parametrize(("solver", "whole"), [*SOLVERS, ("clarabel", False)])
@pytest.mark.parametrize(("cost", "ends", "least"), [([-1, 0], (-INF, 1), -1e13), ([1, 0], (2, INF), 1e13)])
def test_a_dropped_coefficient_makes_nothing_unbounded_or_infeasible(cost, ends, least, whole, solver):
    found = solve_program(faint(cost, *ends, whole), Solver(solver))
    if found.status in PROVED or solver is None:
        assert (found.status, found.objective) == ("optimal", pytest.approx(least, rel=1e-5))


@pytest.mark.parametrize(("solver", "whole"), SOLVERS)
def test_a_dropped_coefficient_makes_no_dearer_point_optimal(whole, solver):
    found = solve_program(faint([0, 1], 1, INF, whole), Solver(solver))
    assert found.status == "stopped" or (found.status, found.objective) == ("optimal", pytest.approx(0, abs=1e-5))


def test_far_bounds_on_integers_do_not_hide_the_optimum():
    given, least = known(14, "linear", "optimal", True, 9)
    assert given.upper[given.integer].max() > 2**31
    assert solve_program(given, Solver()).objective == pytest.approx(least)


@pytest.mark.parametrize("whole", [False, True])
def test_a_far_bound_that_binds_is_kept(whole):
    found = solve_program(program([-1, 1], [[1, 1]], 2, INF, 0, [3e9, 5], whole), Solver())
    assert (found.status, found.objective) == ("optimal", -3e9)


@pytest.mark.parametrize("big", [1e3, 1e7, 1e10, 1e11])
@pytest.mark.parametrize("solver", [None, "scip"])
def test_a_fixed_charge_is_paid_however_large_its_big_m(big, solver):
    """Seven units come from whichever of four plants is the cheapest to open and run."""
    for seed in range(4):
        rng = np.random.default_rng(seed)
        charges, prices, unit = rng.uniform(5, 20, 4), rng.uniform(1, 3, 4), 10 ** rng.uniform(-6, 6)
        rows = np.block([[unit * np.eye(4), -big * np.eye(4)], [np.full(4, unit), np.zeros(4)]])
        whole, ends = np.arange(8) >= 4, ([-INF] * 4 + [7], [0] * 4 + [INF])
        given = program(np.r_[unit * prices, charges], rows, *ends, 0, np.where(whole, 1, INF), whole)
        found = solve_program(given, Solver(solver))
        if found.status in PROVED or big <= 1e7:
            assert (found.status, found.objective) == ("optimal", pytest.approx((charges + 7 * prices).min()))


@pytest.mark.parametrize("big", [1e8, 1e13, 1e14, 1e15, 1e18])
@pytest.mark.parametrize("most", [100, 1e7, 1e12, INF])
def test_a_huge_big_m_is_refused_unless_presolve_can_shrink_it(big, most):
    """One plant alone must meet both needs. Left to itself, HiGHS called poor points optimal, or crashed."""
    for seed in range(4):
        rng = np.random.default_rng(seed)
        made, prices, charges = rng.uniform(0.2, 1, (2, 5)), rng.uniform(0.1, 2, 5), rng.uniform(0, 3, 5)
        whole = np.arange(10) >= 5
        rows = np.block([[made, 0 * made], [np.eye(5), -big * np.eye(5)], [whole], [~whole]])
        ends = [4, 4] + [-INF] * 7, [INF] * 2 + [0] * 5 + [1, most]
        given = program(np.r_[prices, charges], rows, *ends, 0, np.where(whole, 1, INF), whole)
        found, least = solve_program(given, Solver()), (charges + prices * 4 / made.min(axis=0)).min()
        if big > (1e15 if most == 100 else 1e13):
            assert found.status == "failed" and "big-M term in 'row 2'" in found.message
        elif most <= 1e7 or found.status in PROVED:
            assert (found.status, found.objective) == ("optimal", pytest.approx(least))


def test_a_large_price_on_a_binary_is_no_big_m():
    """A plant costs 3e13 and adds 5; what is left of a budget of 5e13 adds 1 for each 1e13."""
    given = program([-5, -1e-13], [[3e13, 1]], -INF, 5e13, 0, [1, INF], np.array([True, False]))
    found = solve_program(given, Solver())
    assert (found.status, found.objective) == ("optimal", pytest.approx(-7))


class Liar:
    """Makes one claim about a program with a cost, and finds the point (3, 3) when there is none."""

    settings = Solver()

    def __init__(self, claim):
        self.claim = claim

    def solve(self, given, start, warm=False):
        return self.claim if given.cost.any() else SolverResult(hr.Status.OPTIMAL, np.array([3.0, 3.0]))


@pytest.mark.parametrize("squares", [None, sparse.csr_array([[0.0, 1.0]])])
@pytest.mark.parametrize(
    ("claim", "status"),
    [
        (SolverResult(hr.Status.INFEASIBLE), "failed"),
        (SolverResult(hr.Status.UNBOUNDED), "failed"),
        (SolverResult(hr.Status.OPTIMAL, np.array([3.0, 0.0]), 0.0, bound=3.0), "stopped"),
        (SolverResult(hr.Status.OPTIMAL, np.array([np.nan, 0.0])), "failed"),
        (SolverResult(hr.Status.LOCAL, np.array([2.0, 0.0])), "optimal"),
    ],
)
def test_a_named_solvers_claim_about_a_convex_program_is_checked(claim, status, squares):
    given = program([1, 2], [[1, 1]], 2, INF, 0, squares=squares)
    assert claims.checked(Liar(claim), "other", given, None, False).status == status


def test_a_named_search_cannot_call_a_feasible_linear_program_infeasible():
    given = program([1, 2], [[1, 1]], 2, INF, 0, integer=True)
    assert claims.checked(Liar(SolverResult(hr.Status.INFEASIBLE)), "other", given, None, False).status == "failed"


def test_a_named_search_cannot_call_an_unbounded_program_infeasible():
    given = program([-1, 0], lower=0, integer=True, cones=cone("norm", [[1, 0], [0, 1]]))
    assert claims.checked(Liar(SolverResult(hr.Status.INFEASIBLE)), "other", given, None, False).status == "unbounded"
    bounded = replace(given, upper=np.full(2, 9.0))
    assert claims.checked(Liar(SolverResult(hr.Status.UNBOUNDED)), "other", bounded, None, False).status == "failed"


def test_a_solvers_residue_does_not_become_a_unit():
    m = pyo.ConcreteModel()
    m.d, m.x, m.on = pyo.Param(mutable=True), pyo.Var(bounds=(0, 100)), pyo.Var([0, 1], domain=pyo.Binary)
    m.one = pyo.Constraint(expr=m.on[0] + m.on[1] == 1)
    m.cover = pyo.Constraint([0, 1], rule=lambda m, k: (m.d + 20 * (1 - k) - m.x) * m.on[k] <= 0)
    m.cost = pyo.Objective(expr=m.x)
    found = hr.solve(hr.Problem(m, {"d": hr.Scenarios([2.0, 5.0, 8.0])}), hr.Scenario())
    assert (found.status, found.objective) == ("optimal", pytest.approx(8, abs=1e-4))
