"""Each simulator's balances close, by equations written afresh here."""

import numpy as np
import pytest
from scipy import integrate

from hedgerow.cases import column, desulphuriser, glycol


def designs(bounds, count=200):
    return np.random.default_rng(0).uniform(*np.transpose(list(bounds.values())), (count, len(bounds)))


def test_the_glycol_plant_closes_its_reactor_flash_and_recycle():
    tried = designs(glycol.BOUNDS)
    (water, volume, temperature), flows = tried.T, glycol.streams(tried)
    inlet = 0.97 * flows.vapour + np.array([625 + 0 * water, water, *np.zeros((3, len(water)))])
    concentrations = flows.outlet / (glycol.MOLAR_VOLUMES @ flows.outlet)
    first, second, third = glycol.RATE * volume * concentrations[0] * concentrations[1:4] * [[1], [2.1], [2.2]]
    made = np.array([-first - second - third, -first, first - second, second - third, third])
    assert flows.outlet == pytest.approx(inlet + made, rel=1e-6, abs=1e-6)
    assert flows.outlet == pytest.approx(flows.vapour + flows.liquid)
    boils = flows.vapour.sum(axis=0) > 0
    liquid, vapour = (part[:, boils] / part[:, boils].sum(axis=0) for part in (flows.liquid, flows.vapour))
    assert boils.sum() > 100
    assert vapour == pytest.approx(glycol.volatilities(temperature[boils]) * liquid, abs=1e-6)


def test_the_column_closes_every_stage_when_stepped_from_the_top():
    reflux, stages, feed = 2.5, 12, 8
    made = column.products(np.array([[reflux, 2.3, stages, feed]]))
    distillate, top, bottom = made.distillate[0], made.top[0], made.bottom[0]
    grid = np.linspace(0, 1, 200_001)
    curve, vapour, liquid_flow, vapour_flow = (
        column.equilibrium(grid),
        top,
        reflux * distillate,
        (reflux + 1) * distillate,
    )
    for stage in range(2, stages + 1):
        liquid, fed = np.interp(vapour, curve, grid), 100 * (stage >= feed)
        vapour = ((liquid_flow + 1.14 * fed) * liquid + distillate * top - 0.1 * fed) / (vapour_flow + 0.14 * fed)
    assert liquid == pytest.approx(bottom, rel=1e-3)
    assert distillate * top + (100 - distillate) * bottom == pytest.approx(10)


def test_the_column_respects_the_azeotrope_and_marks_impossible_designs():
    tried = designs(column.BOUNDS)
    tried[:, 2:] = tried[:, 2:].round()
    _, purity, recovery = column.simulate(tried).T
    possible = (tried[:, 3] < tried[:, 2]) & (tried[:, 1] < 0.59 + 3.94 * (tried[:, 0] + 1))
    assert (np.isfinite(purity) == possible).all()
    assert (purity[possible] >= 0.1).all()
    assert (purity[possible] < 0.92).all()
    assert (recovery[possible] <= 1 + 1e-9).all()


@pytest.mark.parametrize("purge", [0, 443.3, 1200])
def test_the_desulphuriser_steps_as_its_differential_equations_do(purge):
    def slopes(_, state):
        third = purge + state[0] - 500 - 100
        fed = 0.991 * 500 + 0.931 * 100 + 0.86 * third
        return (102 * 12 - state[0]) / 0.3, (fed - purge * state[1] - state[0]) / desulphuriser.HOLDUP

    exact = integrate.solve_ivp(slopes, (0, 0.1), (700, 0.85), rtol=1e-10, atol=1e-12).y[:, -1]
    assert desulphuriser.step((700, 0.85), (500, 100, purge), (12, 0.86)) == pytest.approx(exact, rel=1e-7)
