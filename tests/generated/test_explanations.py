"""Costs and duals agree with solving again, on generated problems of each timing."""

from collections import Counter

import pytest

from generated.drawing import short_run
from generated.explaining import verdicts

QUICK = ("Robust", "Scenario", "CVaR", "Affine")


def _is_quick(spec):
    """Each solve of a second stage with integers, or on a set, would be a search."""
    return spec.method != "Robust" and not spec.ordered_sets and not any(own.integer for own in spec.variables)


@pytest.mark.parametrize("timing", ["static", "recourse", "stages"])
def test_costs_and_duals_agree_with_solving_again(timing):
    """`python -m tests.generated.explaining` checks more, with every method."""
    specs = [own for own in short_run() if own.timing == timing and own.method in QUICK]
    specs = [own for own in specs if timing == "static" or _is_quick(own)][:5]
    found = [(spec.seed, *verdict) for spec in specs for verdict in verdicts(spec)]
    assert [own for own in found if own[3] == "differs"] == []
    agreed = Counter(own[1] for own in found if own[3] == "agrees")
    assert agreed["cost"] >= 3 and agreed["dual"] >= 3
