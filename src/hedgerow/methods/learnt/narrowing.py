"""Ruling out most of a network's domain before the solver sees it, so that few neurons need a binary.

The domain is cut into ever smaller boxes. A box goes if linear bounds on the network show that a constraint fails in
all of it, or that none of it beats the best decision so far. The solver then proves the optimum over the boxes left.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from hedgerow.methods.learnt.embedding import Embedding
from hedgerow.problem.expressions import Expression
from hedgerow.problem.preparation import active_objective
from hedgerow.problem.solution import Status
from hedgerow.solvers.session import Session
from hedgerow.solvers.settings import SolverResult
from hedgerow.surrogates.neuron_bounds import enclose, halved, input_lines, least

MOST_BOXES = 6000
LEVELS = 60
PROBE_EVERY = 6
FEW_BINARIES = 12
ROOM = 1e-6


@dataclass(frozen=True)
class Floored:
    """A variable that equals the larger of one of the network's outputs and a constant."""

    variable: Any
    output: Expression
    floor: float


class Narrowing:
    """`rows` are the method's constraints on the outputs, each at most 0. The model's own linear rows are used too."""

    def __init__(
        self, embedding: Embedding, model: Any, rows: Sequence[Expression], floored: Sequence[Floored]
    ) -> None:
        self._embedding, self._model, self._rows, self._floored = embedding, model, list(rows), floored
        self._inputs = {id(v): k for k, v in enumerate(embedding.inputs)}
        self._outputs = {id(v): k for k, v in enumerate(embedding.standardised)}
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            if constraint.parent_block().local_name != "hedgerow":
                lower, body, upper = constraint.to_bounded_expression()
                self._rows += [side * (body - end) for side, end in ((-1, lower), (1, upper)) if end is not None]

    def run(self, session: Session) -> SolverResult:
        embedding, sense = self._embedding, session.form.sense
        objective = self._variants(sense * active_objective(self._model).expr)
        rows = np.array([*objective, *(variant for row in self._rows for variant in self._variants(row))])
        boxes, cutoff, count = embedding.cells, np.inf, len(objective)
        best = SolverResult(Status.INFEASIBLE)
        for level in range(LEVELS if len(rows) else 0):
            bounds, centres = self._bounds(rows, boxes)
            possible = (bounds[:, count:] <= ROOM).all(axis=1)
            if count and possible.any() and (level % PROBE_EVERY == 0 or len(bounds) > MOST_BOXES / 2):
                # The box whose centre does best, or fails least, is solved exactly for a decision to beat.
                failure = centres[:, count:].max(axis=1, initial=0)
                promising = np.lexsort((centres[:, :count].max(axis=1), failure, ~possible))[0]
                embedding.restrict(boxes[:, [promising]])
                if (found := session.solve(warm=True)).objective is not None and sense * found.objective < cutoff:
                    best, cutoff = found, sense * found.objective
            boxes = boxes[:, possible & (bounds[:, :count] <= cutoff + ROOM * max(1, abs(cutoff))).all(axis=1)]
            if not 0 < boxes.shape[1] <= MOST_BOXES or embedding.undecided(boxes) <= FEW_BINARIES:
                break
            boxes = halved(boxes, embedding.layers[0][0])
        embedding.restrict(boxes if boxes.shape[1] else embedding.cells)
        outcome = session.solve() if boxes.shape[1] else best
        if outcome.point is None and best.point is not None:
            return replace(best, status=Status.STOPPED, gap=None, message=outcome.message)
        return outcome

    def _variants(self, expression: Expression) -> list[np.ndarray]:
        """Linear functions of (1, inputs, outputs), in standardised units, that are nowhere above the expression."""
        repn = generate_standard_repn(expression, quadratic=False)
        if repn.nonlinear_expr is not None:
            return []
        shift, scale = self._embedding.relu.inputs
        floored = {id(entry.variable): entry for entry in self._floored}
        variants = np.zeros((2, 1 + len(self._inputs) + len(self._outputs)))
        variants[:, 0] = repn.constant
        for variable, weight in zip(repn.linear_vars, repn.linear_coefs, strict=True):
            if (k := self._inputs.get(id(variable))) is not None:
                variants[:, [0, 1 + k]] += weight * shift[k], weight * scale[k]
            elif (k := self._outputs.get(id(variable))) is not None:
                variants[:, 1 + len(self._inputs) + k] += weight
            elif (entry := floored.get(id(variable))) and weight > 0:
                variants[0, 0] += weight * entry.floor
                variants[1] += weight * self._variants(entry.output)[0]
            elif (end := variable.lb if weight > 0 else variable.ub) is not None:
                variants[:, 0] += weight * end
            else:
                return []
        return list(np.unique(variants, axis=0))

    def _bounds(self, rows: np.ndarray, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each row's least value in each box, and roughly its value at the centre; both (boxes, rows)."""
        *hidden, (weights, biases) = self._embedding.layers
        direct, through = rows[:, 1 : 1 + len(self._inputs)].T, rows[:, 1 + len(self._inputs) :].T
        enclosure = enclose([*hidden, (weights @ through, biases @ through + rows[:, 0])], boxes)
        lines = input_lines(boxes) @ direct
        return least(enclosure.below + lines), (enclosure.above + lines)[:, 0]
