"""Embedded networks against torch, a dense grid and OMLT; the learnt methods against closed forms."""

from itertools import pairwise

import numpy as np
import pyomo.environ as pyo
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from omlt import OmltBlock
from omlt.neuralnet import FullSpaceNNFormulation, NetworkDefinition
from omlt.neuralnet.layer import DenseLayer, InputLayer
from scipy import stats

import hedgerow as hr
from hedgerow.methods.learnt.embedding import Embedding
from hedgerow.solvers.builder import Builder
from hedgerow.solvers.session import Session
from hedgerow.surrogates.relu import Relu
from hedgerow.surrogates.training import forward

SEEDS = st.integers(0, 10**6)
GRID = np.dstack(np.meshgrid(*[np.linspace(-1, 1, 401)] * 2)).reshape(-1, 2)


def random_network(seed, kind=hr.Network, outputs=2):
    rng, network = np.random.default_rng(seed), kind((12, 8))
    shapes = [shape for a, b in pairwise([2, 12, 8, outputs]) for shape in ((1, a, b), (1, 1, b))]
    units = [np.array([np.zeros(width), np.ones(width)]) for width in (2, outputs)]
    network.relu_ = Relu(tuple(rng.normal(0, 0.6, shape) for shape in shapes), *units)
    network.range_, network.errors_ = np.array([[-1, -1], [1, 1]]), {"rms": np.full(outputs, 0.1)}
    return network


def on_square(truth, limit, **options):
    """min the first output, with the second at most `limit`."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var([0, 1], bounds=(-1, 1)), pyo.Param([0, 1], mutable=True)
    m.row, m.cost = pyo.Constraint(expr=m.y[1] <= limit), pyo.Objective(expr=m.y[0])
    return hr.Problem(m, {"y": hr.BlackBox(truth, at=m.x)}, **options)


@settings(max_examples=8)
@given(seed=SEEDS)
def test_the_embedding_equals_torch_at_random_inputs(seed):
    relu, point = random_network(seed).relu_, np.random.default_rng(seed).uniform(-1, 1, 2)
    expected = forward([torch.tensor(layer) for layer in relu.layers], torch.tensor(point)[None, None])[0, 0]
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(-1, 1))
    output = Embedding(Builder(m), relu, list(m.x.values())).outputs[1]
    m.at = pyo.Constraint([0, 1], rule=lambda m, k: m.x[k] == point[k])
    m.cost = pyo.Objective(expr=output)
    for m.cost.sense in (pyo.minimize, pyo.maximize):
        assert Session(m).solve().objective == pytest.approx(float(expected[1]), abs=1e-5)


@settings(max_examples=8)
@given(seed=SEEDS, confidence=st.sampled_from([0.2, 0.9]), weight=st.sampled_from([0, 2]))
def test_the_optimum_matches_a_dense_grid(seed, confidence, weight):
    network = random_network(seed, hr.DensityNetwork, 4)
    mean, spread = network.predict(GRID), network.predict_spread(GRID)
    cost, row = (mean + [weight, stats.norm.ppf(confidence)] * spread).T
    best = cost[row <= (limit := float(np.quantile(row, 0.4)))].min()
    solution = hr.solve(on_square(network, limit), hr.NetworkChance(confidence=confidence, weight=weight))
    assert solution.status == "optimal"
    assert best - 0.02 * np.ptp(cost) <= solution.objective <= best + 1e-5


@settings(max_examples=4)
@given(seed=SEEDS)
def test_the_optimum_matches_omlt(seed):
    network, m = random_network(seed), pyo.ConcreteModel()
    definition, previous = NetworkDefinition(scaled_input_bounds={0: (-1, 1), 1: (-1, 1)}), InputLayer([2])
    definition.add_layer(previous)
    for k, (weights, biases) in enumerate(network.relu_.single()):
        layer = DenseLayer([len(weights)], [len(biases)], weights, biases, activation="relu" if k < 2 else "linear")
        definition.add_layer(layer)
        definition.add_edge(previous, previous := layer)
    m.net = OmltBlock()
    m.net.build_formulation(FullSpaceNNFormulation(definition))
    limit = float(np.median(network.predict(GRID)[:, 1]))
    m.row, m.cost = pyo.Constraint(expr=m.net.outputs[1] <= limit), pyo.Objective(expr=m.net.outputs[0])
    ours = hr.solve(on_square(network, limit), hr.NetworkChance(size=0))
    assert ours.objective == pytest.approx(Session(m).solve().objective, abs=1e-5)


def test_the_direct_search_finds_the_embedded_optimum_and_a_far_limit_is_infeasible():
    network = random_network(3, hr.DensityNetwork, 4)
    problem = on_square(network, float(np.median(network.predict(GRID)[:, 1])) + 0.5)
    exact, searched = (hr.solve(problem, kind(size=0.5, weight=1)) for kind in (hr.NetworkChance, hr.EnsembleSearch))
    assert (searched.status, searched.objective) == ("locally_optimal", pytest.approx(exact.objective, abs=1e-2))
    impossible = hr.solve(on_square(network, -1e3), hr.NetworkChance(size=1))
    assert (impossible.status, "infeasible" in impossible.message) == ("infeasible", True)


def disc(design):
    """The least x + y on the disc of radius 0.8 is -0.8 sqrt(2). The simulator fails in a far corner."""
    if design.min() > 0.8:
        raise RuntimeError("diverged")
    return design.sum(), np.hypot(*design)


def test_the_adaptive_loop_reaches_the_true_optimum_from_inside():
    method = hr.NetworkChance(hr.Ensemble(5, (16, 8), 500), runs=300)
    with pytest.warns(hr.HedgerowWarning, match="diverged"):
        best = hr.adapt(on_square(disc, 0.8), method, rounds=2)
    assert best.certificate.certified
    assert np.hypot(*best.point) <= 0.8
    assert best.simulated == pytest.approx(best.point.sum())
    assert best.simulated == pytest.approx(-0.8 * np.sqrt(2), rel=0.02)


def test_a_quantile_network_meets_a_random_simulators_closed_form():
    def noisy(designs, rng):
        return np.c_[designs.sum(axis=1), np.hypot(*designs.T) * rng.lognormal(0, 0.2, len(designs))]

    problem = on_square(hr.Simulator(noisy, vectorised=True, random=True), 0.8, reliability=0.9)
    best = hr.adapt(problem, hr.QuantileChance(hr.Network((16, 8), 1000), runs=300, draws=500), rounds=2)
    radius = 0.8 / stats.lognorm(0.2).ppf(0.9)
    assert best.certificate.certified
    assert np.hypot(*best.point) <= radius
    assert best.simulated == pytest.approx(-radius * np.sqrt(2), rel=0.05)


def test_a_quantile_network_takes_a_joint_constraint_in_plain_algebra():
    m = pyo.ConcreteModel()
    m.rate, m.time = pyo.Param([0, 1], mutable=True), pyo.Var(bounds=(1, 4))
    m.residue = pyo.Constraint([0, 1], rule=lambda m, k: pyo.exp(-m.rate[k] * m.time) <= 0.1)
    m.cost = pyo.Objective(expr=m.time)
    method = hr.QuantileChance(hr.Network((16,), 800), runs=200, draws=4000, size=0)
    solution = hr.solve(hr.Problem(m, {"rate": stats.uniform(1, 1)}, 0.81), method)
    assert solution.objective == pytest.approx(np.log(10) / 1.1, rel=0.02)


def test_what_cannot_be_learnt_is_named():
    with pytest.raises(hr.NotApplicableError, match=r"black box.*These methods do: network"):
        hr.solve(on_square(disc, 1), hr.Robust(size=1))
    with pytest.raises(hr.InputError, match=r"2 input\(s\) and 2 output\(s\); this one has \(2, 3\)"):
        on_square(random_network(0, outputs=3), 1)
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Param(mutable=True)
    m.cost = pyo.Objective(expr=m.y)
    with pytest.raises(hr.InputError, match="'x' needs a finite lower and upper bound"):
        hr.Problem(m, {"y": hr.BlackBox(disc, at=m.x)})


def test_the_weight_moves_the_design_where_the_spread_is_under_its_floor():
    network = random_network(3, hr.DensityNetwork, 4)
    weights, biases = network.relu_.layers[-2:]
    weights[..., 2], biases[..., 2] = -weights[..., 0], network.relu_(GRID)[0, :, 0].max() - biases[..., 0]
    network.errors_["rms"][:] = 1.5 * np.abs(network.relu_(GRID)[0, :, 2]).max()
    problem, spreads = on_square(network, 1e3), network.predict_spread(GRID, 0.1)[:, 0]
    for weight in (0, 50):
        best = (network.predict(GRID)[:, 0] + weight * spreads).min()
        found = hr.solve(problem, hr.NetworkChance(network, size=0, weight=weight)).point[None]
        assert network.predict(found)[0, 0] + weight * network.predict_spread(found, 0.1)[0, 0] <= best + 1e-5
    assert spreads[np.argmin(network.predict(GRID)[:, 0])] > 1.1 * network.predict_spread(found, 0.1)[0, 0]
