"""Searching the decisions directly, with the whole ensemble evaluated at each (Yang 2023, Section 2.3.2)."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyomo.environ as pyo
from scipy import optimize

from hedgerow.algorithms.features import STATIC, Feature
from hedgerow.errors import listing
from hedgerow.methods.learnt.black_box import black_boxes, limits
from hedgerow.methods.learnt.network_chance import OBJECTIVE_FLOOR, NetworkChance, fixed_spreads
from hedgerow.methods.method import Built, Draft
from hedgerow.problem.dependence import Affine, split
from hedgerow.problem.expressions import relocate, translate
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Status
from hedgerow.randomness import stream
from hedgerow.solvers.session import Session
from hedgerow.solvers.settings import SolverResult


@dataclass(frozen=True, eq=False)
class EnsembleSearch(NetworkChance):
    """The problem of `NetworkChance` by differential evolution, with no distillation. It proves nothing."""

    def usable(self, network: Any, points: np.ndarray | None = None) -> Any:
        return network

    def honours(self, problem: Problem) -> Feature:
        return STATIC & ~Feature.ORDERED_SETS

    def limitation(self, problem: Problem) -> str | None:
        constraints = problem.instance.model.component_data_objects(pyo.Constraint, active=True)
        if equalities := [constraint.name for constraint in constraints if constraint.equality]:
            return f"a random search cannot meet the equality {listing(equalities)}."
        if loose := [v.name for v in problem.instance.variables if not v.fixed and None in v.bounds]:
            return f"a random search needs finite bounds on {listing(loose)}."
        return super().limitation(problem)

    def apply(self, draft: Draft) -> Built:
        problem, instance, network = draft.problem, draft.instance, self.trained(draft.problem, draft.seed).network
        [(source, span)] = black_boxes(problem)
        inputs = [relocate(variable, instance.model) for variable in source.inputs]
        variables = [variable for variable in instance.variables if not variable.fixed]
        sides = [c.to_bounded_expression() for c in instance.model.component_data_objects(pyo.Constraint, active=True)]
        certain = [
            s * (body - end) for low, body, high in sides for s, end in ((-1, low), (1, high)) if end is not None
        ]
        objective, current = split(instance.objective.expr, instance.positions), [self]
        level = draft.builder.variable()
        for variable in variables:
            draft.builder.require(variable >= variable.lb)

        def evaluate(points: np.ndarray) -> np.ndarray:
            """From the shape (variables, n) to the cost and then every row, shape (1 + rows, n)."""
            points = points.reshape(len(variables), -1)
            memo, ones = dict(zip(map(id, variables), points, strict=True)), np.ones(points.shape[1])
            designs = np.column_stack([translate(variable, memo) * ones for variable in inputs])
            means, spreads = (np.outer(values, ones) for values in (problem.uncertainty.mean, fixed_spreads(problem)))
            means[span], spreads[span] = network.predict(designs).T, network.predict_spread(designs).T

            def guarded(form: Affine | None, margin: float) -> np.ndarray:
                assert form is not None
                slopes = {k: translate(part, memo) for k, part in form.coefficients.items()}
                terms = (b * means[k] + margin * np.abs(b) * spreads[k] for k, b in slopes.items())
                return translate(form.offset, memo) + sum(terms, 0 * ones)

            margins = current[0].margins(problem)
            rows = [guarded(instance.rows[k].form, margins[group]) for group, own, _ in draft.groups for k in own]
            if hasattr(network, "floor_"):
                spreads[span] = network.predict_spread(designs, OBJECTIVE_FLOOR).T
            cost = problem.sense * guarded(objective, problem.sense * current[0].weight)
            return np.array([cost, *rows, *(translate(row, memo) * ones for row in certain), 0 * ones])

        def search(session: Session) -> SolverResult:
            found = optimize.differential_evolution(
                lambda points: evaluate(points)[0] if points.size else np.empty(0),
                limits(variables).T,
                strategy="rand1bin",
                constraints=optimize.NonlinearConstraint(lambda points: evaluate(points)[1:], -np.inf, 0),
                integrality=[variable.is_integer() for variable in variables],
                rng=stream(draft.seed, "search"),
                tol=1e-5,
                polish=False,
                vectorized=True,
                updating="deferred",
            )
            cost, *rows = evaluate(found.x)[:, 0].tolist()
            if max(rows) > 0:
                return SolverResult(Status.FAILED, message="The search found no feasible point.", solver="evolution")
            values = dict(zip(map(id, variables), found.x, strict=True)) | {id(level): problem.sense * cost}
            point = np.array([values[id(variable)] for variable in session.form.variables])
            return SolverResult(Status.LOCAL, point, objective=problem.sense * cost, solver="evolution")

        def update(method: Self) -> None:
            current[0] = method

        return Built(level, bool(draft.groups), update, search=search)
