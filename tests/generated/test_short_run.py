"""No silently wrong answer and no crash, on problems that have every pair of features between them."""

import pytest

from generated.drawing import draw, short_run
from generated.judging import judge

PARTS = 8


@pytest.mark.parametrize("part", range(PARTS))
def test_every_pair_of_features_is_answered_honestly(part):
    """`python -m tests.generated --show SEED` prints a problem that fails here."""
    verdicts = [judge(spec) for spec in short_run()[part::PARTS]]
    bad = [own for own in verdicts if own.name not in ("right", "refused", "unclaimed")]
    assert {own.seed: [fault.kind for fault in own.faults] for own in bad} == {}
    # Some pairs are beyond their method, but refusing everything must not pass.
    assert sum(own.name == "right" for own in verdicts) > len(verdicts) / 3


@pytest.mark.parametrize("seed", [441, 713, 978, 2260, 2678, 4048, 4155, 4212, 4608])
def test_a_problem_that_the_long_run_found_hard(seed):
    assert judge(draw(seed)).name in ("right", "unclaimed")
