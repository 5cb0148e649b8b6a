"""SDDP against the whole tree, on generated problems. `check` holds the bound, the cost and every row to account."""

import pytest
from long_horizons import check

pytestmark = pytest.mark.filterwarnings("ignore:No active constraint")


@pytest.mark.parametrize("risky", [False, True])
def test_linear_stages_are_solved_to_the_optimum(risky):
    assert {check(seed, risky=risky) for seed in range(16)} == {"optimal"}


def test_feasibility_cuts_find_the_optimum_or_prove_that_there_is_none():
    assert {check(seed, risky=True, complete=False) for seed in range(20)} == {"optimal", "infeasible"}


def test_lagrangian_cuts_close_the_gap_on_binary_states():
    assert {check(seed, integers="binary") for seed in range(5)} == {"optimal"}
    found = {check(seed, integers="binary", risky=True, complete=False) for seed in range(8)}
    assert found == {"optimal", "infeasible"}


def test_other_integers_leave_an_honest_gap():
    assert {check(seed, integers="mixed") for seed in range(6)} == {"optimal", "stopped"}
