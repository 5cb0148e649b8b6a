"""A joint chance constraint through a network of its quantile (Yang 2023, Section 3.1)."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hedgerow.algorithms.counterpart.expectation import expected_objective
from hedgerow.algorithms.counterpart.scaling import deviations
from hedgerow.algorithms.features import STATIC, Feature
from hedgerow.errors import HedgerowWarning, InputError, listing, require_count
from hedgerow.methods.learnt.base import Learnt, Runs, fresh
from hedgerow.methods.learnt.black_box import Outputs, require_fit
from hedgerow.methods.learnt.embedding import Embedding
from hedgerow.methods.learnt.narrowing import Narrowing
from hedgerow.methods.method import Built, Draft
from hedgerow.problem.decision import FixedPlan
from hedgerow.problem.expressions import Expression, leaves, relocate, translate
from hedgerow.problem.problem import Problem
from hedgerow.randomness import Seed, stream
from hedgerow.surrogates.simulator import Simulator

MOST_INPUTS = 12
SQUASH = 2.0
"""Quantiles are learnt as asinh(quantile / SQUASH), which keeps their sign and spends the accuracy near 0."""


@dataclass(frozen=True, eq=False)
class QuantileChance(Learnt):
    """Q(x) + size * (its held-out error) <= 0, where Q is the quantile of the largest row over `draws` outcomes.

    The rows can be anything that can be evaluated. The network has one output for each chance constraint and, if the
    objective holds a black box's output, one for its mean.
    """

    draws: int = field(default=1000, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("draws", self.draws)

    def honours(self, problem: Problem) -> Feature:
        return STATIC & ~(Feature.WORST | Feature.QUANTILE)

    def limitation(self, problem: Problem) -> str | None:
        if not problem.chance_constraints:
            return "it needs an uncertain constraint."
        if equalities := {row.constraint.name: None for row in problem.rows if row.constraint.equality}:
            return f"no prediction can meet the equality {listing(equalities)} exactly. Write it as a range."
        inputs = self.inputs(problem)
        if loose := [variable.name for variable in inputs if None in variable.bounds]:
            return f"it samples the decisions, so {listing(loose)} needs finite bounds."
        if not 1 <= len(inputs) <= MOST_INPUTS:
            return (
                f"the uncertain constraints depend on {len(inputs)} variables, and it learns from 1 to {MOST_INPUTS}."
            )
        return None

    def inputs(self, problem: Problem) -> list[Any]:
        used = [leaf for expression in _learnt(problem) for leaf in leaves(expression)]
        used += [leaf for source, _ in problem.uncertainty.dependent for leaf in source.depends_on]
        wanted = set(map(id, used))
        return [variable for variable in problem.instance.variables if id(variable) in wanted and not variable.fixed]

    def observe(self, problem: Problem, designs: np.ndarray, seed: Seed) -> Runs:
        """Each row is divided by its spread at that design, so that rows in different units count alike."""
        variables, objective = problem.instance.variables, _learnt(problem)[len(problem.rows) :]
        inputs = set(map(id, self.inputs(problem)))
        points = np.tile(np.array([variable.value or 0 for variable in variables], dtype=float), (len(designs), 1))
        points[:, [id(variable) in inputs for variable in variables]] = designs
        raw = problem.uncertainty.scenarios(self.draws, stream(seed, "outcomes"))
        realised = [
            (span, _realised(source, problem, points, raw[:, span])) for source, span in problem.uncertainty.dependent
        ]
        levels, spreads, means = [], [], []
        for point in points:
            outcomes = raw.copy()
            for span, values in realised:
                outcomes[:, span] = next(values)
            rows = FixedPlan(problem, point).at(outcomes)
            memo = problem.decision(point) | dict(zip(problem.instance.positions, outcomes.T, strict=True))
            means.append([np.mean(translate(expression, memo)) for expression in objective])
            levels.append(rows.astype(np.float32))
            spreads.append(deviations(rows.T))
        return _targets(problem, designs, np.array(levels), np.array(spreads), np.array(means))

    def fit(self, runs: Runs, seed: Seed) -> Any:
        from hedgerow.surrogates.networks import Network

        return fresh(Network(steps=8000) if self.network is None else self.network, seed).fit(*runs)

    def apply(self, draft: Draft) -> Built:
        problem, builder, network = draft.problem, draft.builder, self.trained(draft.problem, draft.seed).network
        inputs = [relocate(variable, draft.instance.model) for variable in self.inputs(problem)]
        count = len(problem.chance_constraints)
        require_fit(network, len(inputs), count + len(_learnt(problem)) - len(problem.rows), type(self).__name__)
        if network.relu_.members > 1:
            raise InputError("QuantileChance embeds one Network, not an Ensemble.")
        embedding, misses = Embedding(builder, network.relu_, inputs), network.errors_["rms"].tolist()
        rows = [embedding.outputs[k] + draft.size(c.name) * misses[k] for k, c in enumerate(problem.chance_constraints)]
        for row in rows:
            builder.require(row <= 0)
        objective = embedding.outputs[count] if embedding.outputs[count:] else expected_objective(draft)
        return Built(objective, search=Narrowing(embedding, draft.instance.model, rows, []).run)


def _learnt(problem: Problem) -> list[Expression]:
    """The rows, and the objective if its distribution depends on the decision."""
    spans = [range(span.start, span.stop) for _, span in problem.uncertainty.dependent]
    objective, positions = problem.instance.objective.expr, problem.instance.positions
    dependent = any(positions.get(id(leaf)) in span for leaf in leaves(objective) for span in spans)
    return [row.expression for row in problem.rows] + ([objective] if dependent else [])


def _realised(source: Any, problem: Problem, points: np.ndarray, draws: np.ndarray) -> Any:
    """The source's values at each point in turn. A simulator that is not random runs all the designs at once."""
    decisions = list(map(problem.decision, points))
    if isinstance(source, Outputs) and isinstance(source.truth, Simulator) and not source.truth.random:
        return iter(source.simulated(np.vstack([source.located(decision) for decision in decisions]), draws))
    return (source.realiser(decision)(draws) for decision in decisions)


def _targets(problem: Problem, designs: np.ndarray, levels: np.ndarray, spreads: np.ndarray, means: np.ndarray) -> Runs:
    """`levels` has the shape (designs, rows, draws). An outcome at which a row cannot be evaluated is a failure."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        typical = np.nan_to_num(np.nanmedian(spreads, axis=0))
        units = np.where(typical > 0, typical, np.nan_to_num(np.nanstd(levels[:, :, 0], axis=0)) / 10 + 1e-300)
    levels = np.where(np.isnan(levels), np.inf, levels / units[:, None])
    quantiles = [
        np.quantile(levels[:, list(chance.rows)].max(axis=1), chance.reliability, axis=1, method="inverted_cdf")
        for chance in problem.chance_constraints
    ]
    targets = np.column_stack([*np.arcsinh(np.array(quantiles) / SQUASH), means])
    kept = np.isfinite(targets).all(axis=1)
    if not kept.all():
        lost = f"{np.count_nonzero(~kept):,} of {len(kept):,} designs, first at {designs[np.argmin(kept)].tolist()}"
        if not kept.any():
            raise InputError(f"The constraints or the simulator failed on {lost}.")
        warnings.warn(f"The constraints or the simulator failed on {lost}. They are left out.", HedgerowWarning, 2)
    return designs[kept], targets[kept]
