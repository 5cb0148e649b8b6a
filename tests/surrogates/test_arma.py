import numpy as np
import pytest
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.arima_process import arma_generate_sample

import hedgerow as hr

HISTORY = 50 + arma_generate_sample([1, -0.7], [1, 0.3], 1500, 4, distrvs=np.random.default_rng(0).standard_normal)


def test_a_fit_recovers_the_process():
    model = hr.Arma.fit(HISTORY)
    assert (*model.ar, *model.ma) == pytest.approx((0.7, 0.3), abs=0.07)
    assert (model.mean, model.deviation) == pytest.approx((50, 4), rel=0.05)


def test_a_forecast_equals_the_kalman_filters():
    expected, matrix = hr.Arma(50, [0.5, 0.2], [0.3], 4).forecast(HISTORY, 6)
    oracle = ARIMA(HISTORY, order=(2, 0, 1)).filter([50, 0.5, 0.2, 0.3, 16]).get_forecast(6)
    assert expected == pytest.approx(oracle.predicted_mean)
    assert (matrix**2).sum(axis=1) == pytest.approx(oracle.var_pred_mean)
    assert not np.triu(matrix, 1).any()


@pytest.mark.parametrize(
    ("history", "message"),
    [([1, 2, 3], "12 or more"), ([5] * 40, "that vary"), ([1, np.nan] * 20, "Value 2"), (["a"], "column of numbers")],
)
def test_a_history_that_cannot_be_fitted_is_refused(history, message):
    with pytest.raises(hr.InputError, match=message):
        hr.Arma.fit(history)
