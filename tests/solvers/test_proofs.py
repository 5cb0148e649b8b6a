import numpy as np
import pytest
from known_programs import INF, cone, program
from scipy import sparse

from hedgerow.solvers.proofs import overlooks, proved_gap, proves_infeasible, proves_unbounded
from hedgerow.solvers.rays import has_ray


@pytest.mark.parametrize("small", [0.0, 1e-8, 1e-13, 1e-30])
def test_a_ray_is_refused_however_small_the_coefficient_that_blocks_it(small):
    rising = program([-1, 0], [[small, 1]], -INF, 1, 0)
    assert proves_unbounded(rising, np.array([1.0, 0])) == (small == 0)
    reaching = program([0, 0], [[small, 1]], 2, INF, 0, [INF, 1])
    assert proves_infeasible(reaching, np.ones(1)) == (small == 0)


def test_residue_in_a_ray_does_not_spoil_it():
    assert proves_unbounded(program([-1, 0], [[0, 1]], -INF, 1), np.array([1, 1e-14]))
    assert proves_infeasible(program([0, 0], [[1, 0], [0, 1]], 2, INF, upper=[1, INF]), np.array([1, 1e-14]))


def test_rows_that_are_nearly_parallel_still_meet():
    assert not proves_unbounded(program([-1, 0], [[1, -1], [-1, 1 + 1e-8]], -INF, 1), np.ones(2))


def test_a_small_cost_on_a_variable_with_no_bound_is_not_overlooked():
    given = program([1, -1e-11], [[1, 0], [0, 1]], [1, -INF], [INF, 1e15], 0)
    assert proved_gap(given, np.array([1.0, 0]), np.array([1.0, 0])) == INF


@pytest.mark.parametrize(
    ("entry", "most", "is_overlooked"), [(1e-10, INF, True), (1e-10, 1, False), (1e-17, INF, False), (1e-6, INF, False)]
)
def test_a_faint_coefficient_matters_only_if_its_variable_can_be_large(entry, most, is_overlooked):
    assert overlooks(program([1, 1], [[entry, 1]], 1, INF, 0, most)) == is_overlooked


@pytest.mark.parametrize(
    ("cost", "rest", "is_unbounded"),
    [
        ([0, -1, -1], {"cones": cone("norm", np.eye(3))}, True),
        ([1.41, -1, -1], {"cones": cone("norm", np.eye(3))}, True),
        ([1.42, -1, -1], {"cones": cone("norm", np.eye(3))}, False),
        # ||(x, y)|| <= x holds y at 0, though (1, 1e-5) misses it by only 5e-11.
        ([0, -1], {"cones": cone("norm", [[1, 0], [1, 0], [0, 1]])}, False),
        ([-1, 0], {"cones": cone("quadratic", np.eye(2))}, True),
        ([1e-3, -1], {"cones": cone("quadratic", np.eye(2))}, False),
        ([-1, 0.3, 0.2], {"cones": cone("exponential", np.eye(3))}, True),
        ([-1, 0.7, 0.2], {"cones": cone("exponential", np.eye(3))}, False),
        ([-1, 0], {"squares": sparse.csr_array([[1.0, -1.0]])}, True),
        ([-1, 1], {"squares": sparse.csr_array([[1.0, -1.0]])}, False),
    ],
)
def test_rays_of_each_cone(cost, rest, is_unbounded):
    """By the dual cones: 2^0.5 is the least first cost for the norm, and log(5) - 1 the least second for e^x."""
    assert has_ray(program(cost, **rest)) == is_unbounded


def test_a_ray_keeps_to_a_special_ordered_set():
    given = program([-1, -1], [[1, -1]], -1, 1, 0, sos=[(1, np.arange(2))])
    assert not has_ray(given, np.array([1.0, 0]))
    assert has_ray(program([-1, 0], lower=0, sos=given.sos), np.array([1.0, 0]))
