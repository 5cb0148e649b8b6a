"""A batched ensemble against training its members one by one, and the tightened MILP against OMLT's default."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from omlt import OmltBlock
from omlt.neuralnet import FullSpaceNNFormulation, NetworkDefinition
from omlt.neuralnet.layer import DenseLayer, InputLayer

import hedgerow as hr
from hedgerow.cases import glycol
from hedgerow.solvers.session import Session

LIMITS = np.transpose(list(glycol.BOUNDS.values()))
SOLVER = hr.Solver(gap=1e-4, time_limit=60)


def timed(action: Callable[[], Any]) -> tuple[float, Any]:
    began = time.process_time()
    result = action()
    return time.process_time() - began, result


def specified(m: Any, outputs: Any) -> Any:
    m.meets = pyo.Constraint([1, 2], rule=lambda m, k: outputs[k] >= (0.6, 0.5)[k - 1])
    m.product = pyo.Objective(expr=outputs[0], sense=pyo.maximize)
    return m


def ours(network: hr.Network) -> float | None:
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(range(3), bounds=lambda m, k: tuple(LIMITS[:, k])), pyo.Param(range(3), mutable=True)
    return hr.solve(
        hr.Problem(specified(m, m.y), {"y": hr.BlackBox(network, at=m.x)}), hr.NetworkChance(size=0), SOLVER
    ).objective


def theirs(network: hr.Network) -> float | None:
    relu, m = network.relu_, pyo.ConcreteModel()
    bounds = dict(enumerate(map(tuple, ((LIMITS - relu.inputs[0]) / relu.inputs[1]).T)))
    definition, previous = NetworkDefinition(scaled_input_bounds=bounds), InputLayer([3])
    definition.add_layer(previous)
    for k, (weights, biases) in enumerate(relu.single()):
        layer = DenseLayer([len(weights)], [len(biases)], weights, biases, activation="relu" if k < 2 else "linear")
        definition.add_layer(layer)
        definition.add_edge(previous, previous := layer)
    m.net = OmltBlock()
    m.net.build_formulation(FullSpaceNNFormulation(definition))
    outputs = [shift + scale * m.net.outputs[k] for k, (shift, scale) in enumerate(relu.outputs.T.tolist())]
    return Session(specified(m, outputs), SOLVER).solve().objective


def main() -> None:
    runs = hr.Simulator(glycol.simulate, vectorised=True).run(np.random.default_rng(0).uniform(*LIMITS, (5000, 3)))
    alone = hr.Network(steps=500)
    alone.batch = hr.Ensemble.batch
    alone.fit(*runs)
    together, _ = timed(lambda: hr.Ensemble(100, steps=500).fit(*runs))
    apart, _ = timed(lambda: [alone.set_params(random_state=seed).fit(*runs) for seed in range(100)])
    print(
        f"100 members, 500 steps: {together:.1f} s as a batch, {apart:.1f} s one by one ({apart / together:.1f} times)"
    )
    times = []
    for seed in range(3):
        network = hr.Network(random_state=seed).fit(*runs)
        (first, objective), (second, peer) = (
            timed(lambda solve=solve, n=network: solve(n)) for solve in (ours, theirs)
        )
        times.append((first, second))
        print(f"MILP {seed}: {first:.2f} s for {objective:.3f}; OMLT {second:.2f} s for {peer:.3f}")
    print("Medians: {:.2f} s against {:.2f} s".format(*map(statistics.median, zip(*times, strict=True))))
