"""Yuan's estimator: its evidence against quadrature, and its verdicts on a plant that is not from the thesis."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reconciliation.test_rectify import FLOWS, MATRIX, PLANT, STREAMS, as_model, readings
from scipy import special, stats

import hedgerow as hr
from hedgerow.reconciliation.three_levels import SHAPES, precisions


@settings(max_examples=10)
@given(count=st.integers(5, 200), variance=st.floats(0.5, 2), miss=st.floats(0, 5))
def test_the_odds_agree_with_quadrature_over_both_precisions(count, variance, miss):
    noise, prior = np.meshgrid(*[np.exp(np.linspace(-4, 3, 500))] * 2)
    squares = (count - 1) * variance
    shared = (count - 1) / 2 * np.log(noise) - noise * squares / 2 + np.log(noise * prior)
    shared += sum(stats.gamma.logpdf(own, k, scale=1 / k) for own, k in zip((noise, prior), SHAPES[:, 0], strict=True))
    clean = shared + stats.norm.logpdf(miss, scale=np.sqrt(1 / prior + 1 / (count * noise)))
    evidence = precisions(*(np.array([own]) for own in (float(count), squares, miss, False)))[1][:, 0]
    assert evidence[1] - evidence[0] == pytest.approx(special.logsumexp(shared) - special.logsumexp(clean), abs=0.05)


@pytest.mark.parametrize("biases", [{}, {"bottom": 2.0}, {"mixed": -3.0}])
def test_the_serial_strategy_finds_the_biases_and_closes_the_balances(biases):
    result = hr.rectify(PLANT, readings(3, 100, **biases), estimator="three-level")
    assert result.biases == pytest.approx(biases, abs=0.2)
    assert MATRIX @ [result.reconciled[name] for name in STREAMS] == pytest.approx(0, abs=1e-8)
    assert list(result.noise.values()) == pytest.approx(0.02 * FLOWS, rel=0.25)


@settings(max_examples=5)
@given(powers=st.lists(st.integers(-6, 6), min_size=7, max_size=7))
def test_no_verdict_depends_on_a_unit(powers):
    factors, table = 10.0 ** np.array(powers), readings(3, 100, bottom=2.0)
    plain, scaled = (hr.rectify(as_model(f), table * f, estimator="three-level") for f in (np.ones(7), factors))
    assert scaled.log_odds == pytest.approx(plain.log_odds, abs=0.01)


def test_known_noise_gaps_and_an_exact_flow():
    table = readings(3, 100, bottom=2.0).assign(feed=10.0)
    table.loc[:9, "top"] = np.nan
    with pytest.warns(hr.HedgerowWarning, match="missing"):
        result = hr.rectify(PLANT, table, noise={"feed": 0, "mixed": "2%"}, estimator="three-level")
    assert (list(result.biases), result.reconciled["feed"], result.noise["mixed"]) == (
        ["bottom"],
        pytest.approx(10),
        pytest.approx(0.32, rel=0.02),
    )


def test_more_flags_than_checks_are_called_guesses():
    table = readings(3, 100) + pd.Series([3, -9, 4, 2, -3, 5, 1], STREAMS)
    with pytest.warns(hr.HedgerowWarning, match="guesses"):
        hr.rectify(PLANT, table, estimator="three-level", strategy="simultaneous")


def test_a_narrower_prior_raises_the_odds_in_proportion():
    table = readings(3, 100)
    wide, narrow = (hr.rectify(PLANT, table, estimator="three-level", bias_range=width) for width in (1e3, 10))
    assert narrow.log_odds["top"] - wide.log_odds["top"] == pytest.approx(np.log(100), abs=0.01)
    with pytest.raises(hr.InputError, match="three-level estimator alone"):
        hr.rectify(PLANT, table, bias_range=2)
