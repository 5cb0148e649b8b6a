"""The worst probabilities of a stage, against a general optimiser."""

import numpy as np
import pytest
from scipy import optimize, special

from hedgerow.algorithms.sddp.risk import AmbiguitySet, StageRisk
from hedgerow.problem.measure import Measure


@pytest.mark.parametrize("kind", ["kl", "chi2"])
@pytest.mark.parametrize("size", [0.02, 0.4, 30])
@pytest.mark.parametrize("share", [0, 0.5])
def test_a_divergence_gives_the_worst_measure_in_its_set(kind, size, share):
    rng = np.random.default_rng(3)
    costs, chances = rng.normal(size=5), rng.dirichlet(np.full(5, 4))

    def room(x):
        p = x[:5].clip(0)
        return size - (special.kl_div(p, chances) if kind == "kl" else (p - chances) ** 2 / chances).sum()

    # The first five are the probabilities, and the others those of the tail, which may be 1 / 0.4 times as large.
    best = optimize.minimize(
        lambda x: -((1 - share) * x[:5] + share * x[5:]) @ costs,
        np.tile(chances, 2),
        bounds=[(1e-12, 1)] * 10,
        constraints=[
            {"type": "eq", "fun": lambda x: x.reshape(2, 5).sum(axis=1) - 1},
            {"type": "ineq", "fun": lambda x: np.append(x[:5] / 0.4 - x[5:], room(x))},
        ],
        options={"ftol": 1e-12, "maxiter": 500},
    )
    weights = StageRisk(Measure(0.6, 1 - share, share), AmbiguitySet(kind, size)).weights(costs, chances)
    assert weights.min() >= 0 and weights.sum() == pytest.approx(1)
    assert weights @ costs == pytest.approx(-best.fun, abs=1e-6)
