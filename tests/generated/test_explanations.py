"""Costs and duals agree with solving again, on generated problems of each timing."""

from collections import Counter
from itertools import count, islice

import pytest

from generated.drawing import draw
from generated.explaining import verdicts

QUICK = ("Robust", "Scenario", "CVaR", "Affine")


def _is_quick(spec):
    """Integers, or a second stage on a set, would make each solve a search."""
    is_discrete = spec.ordered_sets or any(own.integer for own in spec.variables)
    return not is_discrete and (spec.method != "Robust" or spec.timing == "static")


@pytest.mark.parametrize("timing", ["static", "recourse", "stages"])
def test_costs_and_duals_agree_with_solving_again(timing):
    """`python -m tests.generated.explaining` checks more, with every method."""
    drawn = (own for own in map(draw, count()) if own.timing == timing and own.method in QUICK)
    specs = islice(filter(_is_quick, drawn), 5)
    found = [(spec.seed, *verdict) for spec in specs for verdict in verdicts(spec)]
    assert [own for own in found if own[3] == "differs"] == []
    agreed = Counter(own[1] for own in found if own[3] == "agrees")
    assert agreed["cost"] >= 3 and agreed["dual"] >= 3
