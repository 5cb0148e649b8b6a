import pytest

import hedgerow as hr
from hedgerow.studies.endogenous_rules.models import gas_field


def test_saying_that_an_unrevealed_field_may_be_empty_changes_no_optimum():
    cell = [(0, 10), (0, 5), (0, 5)]
    strict, plain = (hr.solve(gas_field(3, cell, strict, (1, 1, 0)), hr.Affine()).objective for strict in (True, False))
    assert strict == pytest.approx(plain, rel=1e-3)
    assert strict > 0
