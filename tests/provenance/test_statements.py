"""Each error against the spread that fresh seeds give."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from hedgerow.provenance.statements import bootstrap_claim, mean_claim, median_claim, share_claim, single_claim


@pytest.mark.parametrize(
    "make", [mean_claim, median_claim, lambda name, values: share_claim(name, values > 0.5, whole=100)]
)
def test_an_error_is_the_spread_over_seeds(make):
    claims = [make("c", values) for values in np.random.default_rng(0).normal(size=(200, 60))]
    assert np.mean([c.error for c in claims]) == pytest.approx(np.std([c.value for c in claims]), rel=0.15)


def test_a_few_successes_are_not_certainty_and_one_value_has_no_error():
    assert share_claim("c", [True] * 10).error > 0.05
    assert median_claim("c", [3, np.nan]).error is None
    assert np.isnan(mean_claim("c", [3, np.nan]).error)


def test_the_bootstrap_keeps_a_datasets_rows_together():
    rng = np.random.default_rng(1)
    common, gain = rng.normal(0, 10, 50), rng.normal(size=50)
    error = gain.std() / 50**0.5
    gain += error - gain.mean()
    table = pd.DataFrame({"sign": np.repeat([1, -1], 50), "set": [*range(50)] * 2, "y": [*(common + gain), *common]})

    def difference(rows):
        return rows["sign"] @ rows["y"] / 50

    assert bootstrap_claim("c", difference, table, unit="set").error == pytest.approx(error, rel=0.15)
    apart = np.sqrt(table.groupby("sign")["y"].var().sum() / 50)
    assert bootstrap_claim("c", difference, table, within=["sign"]).error == pytest.approx(apart, rel=0.15)
    finding = bootstrap_claim("c", lambda rows: difference(rows) > 0, table, unit="set")
    assert (finding.value, finding.error) == (True, pytest.approx(np.sqrt(norm.cdf(1) * norm.cdf(-1)), rel=0.15))


def test_a_single_run_keeps_its_value_and_takes_the_deviation_of_all():
    claim = single_claim("c", [4, 0, 2])
    assert (claim.value, claim.error) == (4, 2)
