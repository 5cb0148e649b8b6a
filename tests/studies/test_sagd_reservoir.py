import numpy as np
import pytest

from hedgerow.studies.sagd_planning.reservoir import HALF_SPACING, HEIGHT, LENGTH, WellPair


@pytest.mark.parametrize("bitumen", [307, 400, 504])
def test_depletion_drains_exactly_the_movable_oil_and_a_well_gives_less(bitumen):
    well = WellPair(bitumen, 1.3, 10)
    times = np.linspace(0, well.depletion_time, 2001)
    in_place = 2 * HALF_SPACING * HEIGHT * LENGTH * well.movable
    assert np.trapezoid(well.stages(times)[2], times) == pytest.approx(in_place, rel=1e-5)
    oil, steam = well.yearly(0.05)
    assert 0.6 * in_place < oil.sum() < in_place
    assert 1.5 < steam.sum() / oil.sum() < 5
