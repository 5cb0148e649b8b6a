import numpy as np
import pytest

import hedgerow as hr
from hedgerow.studies.gp_drilling import models, physics
from hedgerow.studies.gp_drilling.strategies import Well, boundary, enumeration, no_degradation


@pytest.fixture(scope="module")
def well():
    pressures = np.linspace(150, 1420, 10)
    rates = 0.1 * (pressures / 1000) ** 2 * np.random.default_rng(0).lognormal(0, 0.1, 10)
    wear = hr.WarpedGaussianProcess(restarts=1).fit(pressures[:, None], rates)
    return Well(physics.layers([800], 3200), wear, 0.5, "authors", 0.01, hr.Solver(starts=3, agree=2))


def test_each_strategy_is_at_least_as_good_as_the_simpler_one(well):
    times = [strategy(well).time for strategy in (no_degradation, boundary, enumeration)]
    assert times[0] * (1 + 1e-4) >= times[1] >= times[2] - 1e-6


def test_stops_on_a_grid_cost_no_less_than_stops_anywhere(well):
    on_grid = hr.solve(models.discrete(well.layers, 8, well.wear), hr.Nominal(), well.solver).objective
    anywhere = min(
        hr.solve(models.continuous(well.layers, s, well.wear), hr.Nominal()).objective for s in ([1], [1, 1])
    )
    assert anywhere - 1e-3 <= on_grid <= 1.05 * anywhere
