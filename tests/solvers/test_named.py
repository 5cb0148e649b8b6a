import os
import sys
from pathlib import Path

import numpy as np
import pytest
from known_programs import INF, known, program

import hedgerow as hr
from hedgerow.solvers.named import Named
from hedgerow.solvers.settings import Solver
from hedgerow.solvers.solving import solve_program


def knapsack():
    """With its least cost, by trying every choice."""
    rng = np.random.default_rng(0)
    usage = rng.integers(10, 100, (3, 14))
    given = program(-usage.mean(axis=0).round() - rng.integers(9, size=14), usage, -INF, 300, 0, 1, True)
    every = np.indices([2] * 14).reshape(14, -1)
    return given, (given.cost @ every)[(usage @ every <= 300).all(axis=0)].min()


@pytest.mark.parametrize(
    "options",
    [{}, {"limits/gap": 9.0}, {"limits/absgap": 1e3}, {"limits/solutions": 1}, {"limits/nodes": 0},
     {"limits/primal": -10.0}, {"limits/dual": -1e3}, {"limits/memory": 0.0}],
    ids=str,
)  # fmt: skip
def test_scips_limits_prove_nothing_false(options):
    given, least = knapsack()
    found = Named(Solver("scip", options=options)).solve(given, None)
    if not options or found.status not in ("stopped", "failed"):
        assert (found.status, given.value(found.point)) == ("optimal", least)
    assert found.bound is None or found.bound <= least + 1e-6


@pytest.mark.parametrize("options", [{"speed": 1}, {"limits/time": "long"}, {"numerics/epsilon": 1e-3}], ids=str)
def test_a_bad_option_is_refused(options):
    with pytest.raises(hr.InputError):
        Named(Solver("scip", options=options)).solve(knapsack()[0], None)


@pytest.mark.parametrize(
    ("bound", "finished", "status"),
    [(None, True, "locally_optimal"), (-INF, True, "locally_optimal"), (5.0, True, "locally_optimal"),
     (1.0, True, "optimal"), (0.5, True, "stopped"), (1.0, False, "stopped")],
)  # fmt: skip
def test_a_search_is_optimal_only_with_a_bound_that_meets_its_cost(bound, finished, status):
    bridge = Named(Solver("scip"))
    bridge.solve(program([1], lower=1, integer=True), None)
    assert bridge._found(bound, finished).status == status


@pytest.mark.parametrize("status", ["optimal", "infeasible"])
def test_a_solver_behind_pyomos_older_interface(status, monkeypatch):
    """Pounce's own program speaks AMPL's protocol, which gives no bound."""
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    given, least = known(1, "squares", status)
    found = solve_program(given, Solver("asl:pounce"))
    expected = "optimal" if least else "failed"
    assert (found.status, found.objective) == (expected, least and pytest.approx(least, rel=1e-5))


@pytest.mark.parametrize(
    "given",
    [{"name": 3}, {"time_limit": "10"}, {"time_limit": np.nan}, {"gap": None}, {"starts": 2.5}, {"seed": -1},
     {"name": "highs", "options": ["threads"]}, {"name": "highs", "options": {1: 2}}],
    ids=str,
)  # fmt: skip
def test_bad_settings_are_refused_at_once(given):
    with pytest.raises(hr.InputError):
        Solver(**given)
