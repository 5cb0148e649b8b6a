import numpy as np
import pytest

import hedgerow as hr


def runs(count, noise=0.0, seed=0):
    rng = np.random.default_rng(seed)
    inputs = rng.uniform(-1, 1, (count, 2))
    return inputs, np.c_[np.sin(2 * inputs[:, 0]), 100 * inputs.prod(axis=1)] + rng.normal(0, noise, (count, 2))


@pytest.fixture(scope="module")
def ensemble():
    return hr.Ensemble(8, (24, 12), 1200).fit(*runs(600))


def test_held_out_errors_are_small_and_honest(ensemble):
    inputs, truth = runs(2000, seed=1)
    fresh = np.sqrt(((ensemble.predict(inputs) - truth) ** 2).mean(axis=0))
    assert (fresh < 0.05 * truth.std(axis=0)).all()
    assert ensemble.errors_["rms"] == pytest.approx(fresh, rel=0.5)


def test_members_disagree_most_away_from_the_runs(ensemble):
    assert (ensemble.predict_spread([[3, -3]]) > 5 * ensemble.predict_spread(runs(100)[0]).mean(axis=0)).all()


def test_distillation_keeps_the_mean_and_never_gives_a_spread_below_its_own_error(ensemble):
    density, (inputs, truth) = ensemble.distil(), runs(500, seed=2)
    assert (np.abs(density.predict(inputs) - ensemble.predict(inputs)).mean(axis=0) < 0.05 * truth.std(axis=0)).all()
    assert (density.predict_spread(20 * inputs) >= density.floor_).all()
    assert (density.floor_ > 0).all()


def test_training_is_seeded_and_stops_early_on_noise():
    first, again, other = (hr.Network((32,), 600, seed).fit(*runs(40, noise=30)) for seed in (1, 1, 2))
    assert np.array_equal(first.predict([[0, 0]]), again.predict([[0, 0]]))
    assert not np.array_equal(first.predict([[0, 0]]), other.predict([[0, 0]]))
    assert min(first.steps_, other.steps_) < 600


def test_a_saved_network_keeps_its_scaling_and_errors(ensemble, tmp_path):
    ensemble.save(path := tmp_path / "ensemble.safetensors")
    loaded = hr.Network.load(path)
    assert np.array_equal(loaded.predict_members([[0.3, 0.1]]), ensemble.predict_members([[0.3, 0.1]]))
    assert np.array_equal(loaded.errors_["rms"], ensemble.errors_["rms"])
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(hr.InputError, match=r"ensemble\.safetensors is not a saved network"):
        hr.Network.load(path)


def test_bad_runs_are_named():
    inputs, outputs = runs(30)
    outputs[7, 1] = np.inf
    with pytest.raises(hr.InputError, match="Row 7 of y"):
        hr.Network().fit(inputs, outputs)
    with pytest.raises(hr.InputError, match="at least 20"):
        hr.Network().fit(inputs[:5], outputs[:5])


@pytest.mark.parametrize("vectorised", [False, True])
def test_a_simulator_loses_only_the_runs_that_fail(vectorised):
    def simulate(design):
        if (design == 3).any():
            raise RuntimeError("no convergence")
        return np.sqrt(7 - design)

    with pytest.warns(hr.HedgerowWarning, match=r"3 of 10 designs.*at \[3.0\], raised RuntimeError: no convergence"):
        kept, outputs = hr.Simulator(simulate, vectorised=vectorised).run(np.arange(10)[:, None])
    assert kept[:, 0].tolist() == [0, 1, 2, 4, 5, 6, 7]
    assert outputs == pytest.approx(np.sqrt(7 - kept))
    with pytest.raises(hr.InputError, match="failed on all 1 designs"):
        hr.Simulator(simulate, vectorised=vectorised).run([[3]])
