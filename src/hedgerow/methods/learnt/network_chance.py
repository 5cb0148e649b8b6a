"""Constraints on a network's outputs, each kept some standard deviations inside its limit (Yang 2023, Eq. 2.9)."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pyomo.environ as pyo
from scipy import special

from hedgerow.errors import InputError, listing
from hedgerow.methods.confidence import SizedByConfidence
from hedgerow.methods.learnt.base import Learnt, Runs, fresh
from hedgerow.methods.learnt.black_box import Outputs, black_boxes, require_fit
from hedgerow.methods.learnt.embedding import Embedding
from hedgerow.methods.learnt.narrowing import Floored, Narrowing
from hedgerow.methods.method import Built, Draft, by_group
from hedgerow.methods.requirements import not_affine
from hedgerow.problem.dependence import Affine, split
from hedgerow.problem.expressions import Expression, relocate
from hedgerow.problem.problem import Problem
from hedgerow.problem.sources import Distribution, Samples
from hedgerow.randomness import Seed, stream
from hedgerow.solvers.builder import Builder
from hedgerow.surrogates.simulator import Simulator

OBJECTIVE_FLOOR = 0.1
"""The share of a spread's floor that the objective keeps. Under the whole floor, which guards the rows, the spread
would be the same at most designs, and its weight could not choose between them."""


@dataclass(frozen=True, eq=False)
class NetworkChance(Learnt, SizedByConfidence):
    """a(x) + b'mean(x) + size sum_k |b_k| spread_k(x) <= 0 for each row, with the network embedded as a MILP.

    The spread comes from a `DensityNetwork`; an `Ensemble` is distilled into one first. A plain `Network` has only its
    held-out error, and at size 0 is the source's baseline. If the black box is itself a network, that is the default.

    Attributes:
        confidence: Instead of a size, the probability that each row must hold with: the size is its normal quantile.
        weight: lambda. The objective is worsened by this many of its own standard deviations.
    """

    weight: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 <= self.weight < math.inf:
            raise InputError(f"The weight must be a finite number, 0 or more; got {self.weight!r}.")

    def limitation(self, problem: Problem) -> str | None:
        if len(black_boxes(problem)) != 1:
            return (
                f"it needs exactly one BlackBox among the uncertain Params, and there are {len(black_boxes(problem))}."
            )
        sources = problem.uncertainty.sources
        if others := [n for s in sources if not isinstance(s, Outputs | Samples | Distribution) for n in s.names]:
            return f"beside a black box, {listing(others)} needs samples or a distribution."
        if equalities := {row.constraint.name: None for row in problem.rows if row.constraint.equality}:
            return f"no prediction can meet the equality {listing(equalities)} exactly. Write it as a range."
        if split(problem.instance.objective.expr, problem.instance.positions) is None:
            return "the objective is not affine in the uncertain Params."
        return not_affine(problem)

    def inputs(self, problem: Problem) -> list[Any]:
        return list(black_boxes(problem)[0][0].inputs)

    def observe(self, problem: Problem, designs: np.ndarray, seed: Seed) -> Runs:
        if not isinstance(truth := black_boxes(problem)[0][0].truth, Simulator):
            raise InputError("New runs need a simulator, but the black box is a network.")
        return truth.run(designs, stream(seed, "runs"))

    def fit(self, runs: Runs, seed: Seed) -> Any:
        from hedgerow.surrogates.networks import DensityNetwork, Ensemble

        if isinstance(self.network, DensityNetwork):
            raise InputError("A DensityNetwork learns spreads, which runs do not give. Pass an Ensemble to distil.")
        network = fresh(Ensemble() if self.network is None else self.network, seed).fit(*runs)
        # Points between the runs, drawn as densely as the runs are, teach the student where the members disagree.
        pairs = runs[0][stream(seed, "between").integers(len(runs[0]), size=(2, 20_000))]
        return self.usable(network, pairs[0] + (pairs[1] - pairs[0]) * stream(seed, "mix").random((20_000, 1)) ** 4)

    def usable(self, network: Any, points: np.ndarray | None = None) -> Any:
        return network.distil(points) if hasattr(network, "distil") else network

    def trained(self, problem: Problem, seed: Seed = 0) -> Self:
        [(source, _)] = black_boxes(problem)
        own = source.truth if self.network is None and not isinstance(source.truth, Simulator) else self.network
        network = self.usable(own) if hasattr(own, "relu_") else super().trained(problem, seed).network
        require_fit(network, len(source.inputs), len(source.names), listing(source.names))
        return replace(self, network=network)

    def margins(self, problem: Problem) -> dict[str, float]:
        if self.confidence is None:
            return by_group("size", self.size or 0, problem)
        return by_group("size", float(special.ndtri(self.confidence)), problem)

    def apply(self, draft: Draft) -> Built:
        problem, builder, network = draft.problem, draft.builder, self.trained(draft.problem, draft.seed).network
        [(source, span)] = black_boxes(problem)
        embedding = Embedding(builder, network.relu_, [relocate(v, draft.instance.model) for v in source.inputs])
        count, floored = len(source.names), dict[tuple[int, float], Floored]()
        means, spreads = problem.uncertainty.mean.tolist(), fixed_spreads(problem).tolist()
        means[span], spreads[span] = embedding.outputs[:count], network.errors_["rms"].tolist()[:count]

        def spread(param: int, share: float) -> Expression:
            if not 0 <= (k := param - span.start) < len(embedding.outputs) - count:
                return spreads[param]
            if (k, share) not in floored:
                floor, ends = share * float(network.floor_[k]), embedding.ranges[:, count + k].tolist()
                floored[k, share] = _floored(builder, embedding.outputs[count + k], floor, ends)
            return floored[k, share].variable

        def guarded(form: Affine, margin: Expression, share: float = 1.0) -> Expression:
            return form.offset + pyo.quicksum(
                b * means[k] + margin * builder.absolute(b) * spread(k, share) for k, b in form.coefficients.items()
            )

        rows = [guarded(draft.instance.rows[k].form, draft.size(group)) for group, own, _ in draft.groups for k in own]
        for row in rows:
            builder.require(row <= 0)
        form = split(draft.instance.objective.expr, draft.instance.positions)
        assert form is not None
        objective = guarded(form, problem.sense * builder.setting("weight"), OBJECTIVE_FLOOR)

        def update(method: Self) -> None:
            builder.setting("weight").set_value(method.weight)
            for group, margin in method.margins(problem).items():
                draft.size(group).set_value(margin)

        search = Narrowing(embedding, draft.instance.model, rows, list(floored.values())).run
        return Built(objective, bool(rows), update, search=search)


def fixed_spreads(problem: Problem) -> np.ndarray:
    """The standard deviation of each Param that is no black box's output, and 0 for those that are."""
    sources = problem.uncertainty.sources
    return np.concatenate([0 * s.mean if isinstance(s, Outputs) else np.sqrt(s.covariance.diagonal()) for s in sources])


def _floored(builder: Builder, output: Expression, floor: float, ends: list[float]) -> Floored:
    """The larger of the two exactly, as a confidence below one half rewards a large spread."""
    variable, above = builder.variable(floor, max(floor, ends[1])), builder.variable(binary=True)
    builder.require(variable >= output)
    builder.require(variable <= floor + max(0, ends[1] - floor) * above)
    builder.require(variable <= output + max(0, floor - ends[0]) * (1 - above))
    return Floored(variable, output, floor)
