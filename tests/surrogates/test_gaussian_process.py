import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process import kernels as sk

import hedgerow as hr
from hedgerow.surrogates import kernels
from hedgerow.surrogates.likelihood import negative_log_likelihood
from hedgerow.surrogates.posterior import Posterior


def skewed(count, seed=0):
    rng = np.random.default_rng(seed)
    inputs = rng.uniform(0, 3, (count, 2))
    return inputs, np.exp(np.sin(inputs[:, 0]) + inputs[:, 1] / 2 + rng.normal(0, 0.2, count))


def test_the_likelihoods_gradient_matches_finite_differences():
    inputs, outputs = skewed(15)
    kernel = kernels.named_kernel("matern52", 2)
    start = np.random.default_rng(1).normal(0, 0.5, kernel.n_dims + 6)
    arguments = (kernel, inputs, (outputs - outputs.mean()) / outputs.std())
    numerical = optimize.approx_fprime(start, lambda p: negative_log_likelihood(p, *arguments)[0], 1e-7)
    assert negative_log_likelihood(start, *arguments)[1] == pytest.approx(numerical, abs=1e-3)


@pytest.mark.parametrize("name", kernels.NAMED)
def test_a_plain_process_predicts_as_scikit_learn_does(name):
    (inputs, outputs), (new, _) = skewed(25), skewed(6, 1)
    ours = hr.GaussianProcess(name, restarts=0).fit(inputs, outputs)
    centre, spread = inputs.mean(axis=0), inputs.std(axis=0)
    peer = GaussianProcessRegressor(ours.kernel_, optimizer=None, normalize_y=True)
    mean, covariance = peer.fit((inputs - centre) / spread, outputs).predict((new - centre) / spread, return_cov=True)
    assert ours.predict(new) == pytest.approx(mean, rel=1e-5)
    assert ours.predict_latent(new)[1] * outputs.var() == pytest.approx(covariance, abs=1e-5)
    assert ours.log_likelihood_ == pytest.approx(peer.log_marginal_likelihood_value_ - 25 * np.log(outputs.std()))


@pytest.mark.parametrize(
    "kernel",
    [sk.RBF([1, 2]) * 2 + sk.WhiteKernel(0.1), sk.Matern(nu=1.5) + sk.DotProduct() ** 2, sk.RationalQuadratic()],
)
def test_the_formulas_for_a_model_equal_scikit_learns_prediction(kernel):
    (inputs, outputs), (new, _) = skewed(12), skewed(2, 1)
    peer = GaussianProcessRegressor(kernel, alpha=0.01, optimizer=None).fit(inputs, outputs)
    means, covariance = Posterior.from_sklearn(peer).formulas(new.tolist(), True, np.exp)
    expected = peer.predict(new, return_cov=True)
    assert means == pytest.approx(expected[0], rel=1e-5)
    assert np.array([[covariance(i, j) for j in (0, 1)] for i in (0, 1)]) == pytest.approx(expected[1], abs=1e-5)


def test_a_warp_fits_skewed_noise_better_and_its_quantiles_cover_new_data():
    (inputs, outputs), (new, truth) = skewed(120), skewed(3000, 1)
    plain, warped = (kind(restarts=1).fit(inputs, outputs) for kind in (hr.GaussianProcess, hr.WarpedGaussianProcess))
    assert warped.log_likelihood_ > plain.log_likelihood_ + 10
    assert (truth <= warped.predict_quantiles(new, [0.1, 0.9])).mean(axis=1) == pytest.approx([0.1, 0.9], abs=0.05)


def test_a_saved_model_predicts_the_same(tmp_path):
    inputs, outputs = skewed(20)
    table = pd.DataFrame(inputs, columns=["speed", "load"])
    model = hr.WarpedGaussianProcess(restarts=0).fit(table, outputs)
    model.save(path := tmp_path / "curve.json")
    loaded = hr.GaussianProcess.load(path)
    assert isinstance(loaded, hr.WarpedGaussianProcess)
    assert loaded.predict_quantiles(table, [0.2, 0.9]) == pytest.approx(model.predict_quantiles(table, [0.2, 0.9]))
    path.write_text(json.dumps({**json.loads(path.read_text()), "format": 99}))
    with pytest.raises(hr.InputError, match=r"curve\.json.*later release"):
        hr.GaussianProcess.load(path)


@pytest.mark.parametrize("kind", [hr.GaussianProcess, hr.WarpedGaussianProcess])
def test_repeated_inputs_and_constant_outputs_fit(kind):
    inputs = np.repeat([[0.0], [1.0], [2.0]], 4, axis=0)
    outputs = inputs[:, 0] + np.tile([-0.1, 0.1], 6)
    assert kind().fit(inputs, outputs).predict([[1.0]]) == pytest.approx([1], abs=0.12)
    assert kind().fit(inputs, np.full(12, 7.0)).predict_quantiles([[1.5]], [0.01, 0.99]) == pytest.approx(7, abs=1e-3)


def test_bad_measurements_are_named():
    inputs, outputs = skewed(10)
    with pytest.raises(hr.InputError, match="Row 3 of y holds NaN"):
        hr.GaussianProcess().fit(inputs, np.where(np.arange(10) == 3, np.nan, outputs))
    with pytest.raises(hr.InputError, match=r"from 7 to 2,000 measurements; got 4"):
        hr.WarpedGaussianProcess().fit(inputs[:4], outputs[:4])
    with pytest.raises(hr.InputError, match="Did you mean 'matern52'"):
        hr.GaussianProcess("matern5").fit(inputs, outputs)
