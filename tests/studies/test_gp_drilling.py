import os
from dataclasses import replace

import numpy as np
import pytest

import hedgerow as hr
from hedgerow.studies.gp_drilling import models, physics
from hedgerow.studies.gp_drilling.data import COLUMNS, authors_fit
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


def test_without_wear_the_best_is_full_weight_and_speed(well):
    hours = 0
    for layer in well.layers:
        weight = layer.rock.weights[1]
        hours += (layer.bottom - layer.top) / layer.rock.penetration(weight, layer.rock.pressure(weight), 200)
    assert no_degradation(well).drilling == pytest.approx(hours)


@pytest.mark.skipif("HEDGEROW_WEAR" not in os.environ, reason="HEDGEROW_WEAR must name the authors' ten measurements")
def test_on_the_authors_points_their_fit_gives_the_papers_first_stop(well):
    points = hr.read_table(os.environ["HEDGEROW_WEAR"]).numbers(COLUMNS)
    own = replace(well, layers=physics.layers([800], 2200), wear=authors_fit(points[:, :1], points[:, 1], 2))
    assert [len(enumeration(replace(own, confidence=level)).stops) for level in (0.92, 0.95)] == [0, 1]


def test_stops_on_a_grid_cost_no_less_than_stops_anywhere(well):
    on_grid = hr.solve(models.discrete(well.layers, 8, well.wear), hr.Nominal(), well.solver).objective
    anywhere = min(
        hr.solve(models.continuous(well.layers, s, well.wear), hr.Nominal()).objective for s in ([1], [1, 1])
    )
    assert anywhere - 1e-3 <= on_grid <= 1.05 * anywhere
