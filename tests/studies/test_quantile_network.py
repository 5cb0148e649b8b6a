import numpy as np
import pytest
from scipy.stats import norm

import hedgerow as hr
from hedgerow.studies.quantile_network.two_networks import raw_quantiles, side_by_side


def test_two_networks_side_by_side_predict_what_each_does():
    designs = np.random.default_rng(0).normal(5, 2, (40, 3))
    first, second = (hr.Network([5 + k, 3], 5, k).fit(designs, 100**k * designs[:, k]) for k in range(2))
    apart = np.hstack([first.predict(designs), second.predict(designs)])
    assert side_by_side(first, second).predict(designs) == pytest.approx(apart)


def test_the_raw_quantile_is_the_normal_one_where_only_one_row_can_fail():
    [[quantile]] = raw_quantiles(np.array([[400, 0.9, 0.52]]), [0.8], 100_000, np.random.default_rng(0))
    assert quantile == pytest.approx(norm.ppf(0.8, -0.02, 0.015), abs=2e-4)
