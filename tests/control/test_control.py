"""A leaking tank that must stay half full, whose best plan has a closed form."""

import numpy as np
import pytest
from scipy import stats

import hedgerow as hr

DEMAND = stats.norm(0.2, 0.04)


def tank(**changes):
    settings = {
        "step": lambda level, inflow, demand: 0.9 * level[0] + inflow[0] - demand[0],
        "constraints": lambda level, inflow, demand: 0.5 - level[0],
        "cost": lambda level, inflow, following: inflow[0],
        "initial": [0.6],
        "bounds": [(0, 0.6)],
        "uncertain": [DEMAND],
        "horizon": 5,
        "reliability": 0.9,
    }
    return hr.ControlProblem(**(settings | changes))


BEST = np.array([DEMAND.ppf(0.9) - 0.04, *[DEMAND.ppf(0.9) + 0.05] * 4])
"""Each inflow brings the level back to one half at the 0.9 quantile of the demand."""


@pytest.fixture(scope="module")
def lstm():
    return hr.LstmControl((16,), 800, 100, 3, 300, receding=True).fit(tank())


def test_the_sampled_baseline_finds_the_closed_form():
    plan = hr.plan_control(tank(), hr.SampledControl(), 0)
    assert plan.inputs[:, 0] == pytest.approx(BEST, abs=1e-3)
    assert plan.estimates == pytest.approx(0.9, abs=0.006)


def test_a_calibrated_lstm_plan_is_certified_and_nearly_best(lstm):
    plan = hr.plan_control(tank(), lstm)
    assert plan.certified
    assert BEST.sum() <= plan.cost <= 1.01 * BEST.sum()
    assert not hr.check_control(tank(), 0.98 * BEST).certified


def test_a_cost_that_depends_on_the_state_is_learnt_too():
    problem = tank(cost=lambda level, inflow, following: following[0])
    learnt = hr.plan_control(problem, hr.LstmControl((16,), 800, 100, 2, 300).fit(problem))
    assert learnt.cost == pytest.approx(hr.check_control(problem, BEST).cost, rel=0.02)


def test_receding_control_restores_the_level_at_each_step(lstm):
    loops = hr.simulate_control(tank(), lstm, runs=400)
    wanted = 0.5 - 0.9 * loops.states[:, :-1, 0] + DEMAND.ppf(0.9)
    assert np.abs(loops.inputs[:, 1:, 0] - wanted).mean() < 0.01
    assert loops.estimates.mean() == pytest.approx(0.9, abs=0.04)


def test_a_saved_controller_plans_the_same(lstm, tmp_path):
    lstm.save(path := tmp_path / "tank.safetensors")
    plans = [hr.plan_control(tank(), model, 0, samples=10) for model in (lstm, hr.LstmControl.load(path))]
    assert np.array_equal(plans[0].inputs, plans[1].inputs)


def test_what_cannot_work_is_said():
    assert hr.plan_control(tank(bounds=[(0, 0.1)]), hr.SampledControl(50), samples=500).status == "failed"
    with pytest.raises(hr.InputError, match="call fit"):
        hr.plan_control(tank(), hr.LstmControl())
    with pytest.raises(hr.InputError, match="must take batches"):
        tank(step=lambda level, inflow, demand: max(level[0] - demand[0], 0))


def test_inputs_past_their_bounds_are_not_certified():
    plan = hr.check_control(tank(), 9 * BEST, samples=1000)
    assert (plan.estimates.min(), plan.certified) == (1, False)
