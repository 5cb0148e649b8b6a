"""A copy of the variables that adapt, for each outcome that a method looks at."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hedgerow.algorithms.counterpart.draft import Draft
from hedgerow.algorithms.counterpart.expectation import total_at
from hedgerow.problem.expressions import Expression, leaves, substitute
from hedgerow.problem.maxima import maxima
from hedgerow.problem.ordered import add_ordered_sets, ordered_sets_on


class Copies:
    """Outcomes that agree in all that a variable has seen share its copy.

    Each outcome's copies meet their bounds, their special ordered sets and the `firm` rows.
    """

    def __init__(self, draft: Draft, firm: np.ndarray) -> None:
        problem, self._draft = draft.problem, draft
        timing, sides = problem.timing, problem.sides
        self.variables = [draft.instance.variables[j] for j in np.flatnonzero(timing.adapts)]
        stages = np.where(timing.staged, timing.decided, np.inf)[timing.adapts]
        self._sights = [tuple(np.flatnonzero(timing.observed <= stage).tolist()) for stage in stages]
        is_whole = (
            sides.equality & (np.bincount(sides.lines[firm], minlength=len(problem.reading.lines)) == 2)[sides.lines]
        )
        self._equalities = np.flatnonzero(is_whole & (sides.signs < 0)).tolist()
        self._firm = np.flatnonzero(firm & ~is_whole).tolist()
        self._ordered = ordered_sets_on(draft.instance.model, self.variables)
        for ordered_set in self._ordered:
            ordered_set.deactivate()
        self._ids = set(map(id, self.variables))
        self._shared: dict[tuple[int, tuple[Any, ...]], Any] = {}
        self._known: dict[int, tuple[object, dict[int, Expression]]] = {}

    def hold(self, expression: Expression) -> bool:
        return bool(self._ids) and any(id(leaf) in self._ids for leaf in leaves(expression))

    def at(self, key: object, values: Sequence[Expression]) -> dict[int, Expression]:
        """By `id`, the Params' values and the variables' copies. The same `key` gives the same copies."""
        instance, builder = self._draft.instance, self._draft.builder
        if id(key) not in self._known:
            swap = dict(zip(instance.positions, values, strict=True))
            for variable, sight in zip(self.variables, self._sights, strict=True):
                past = (id(key),) if len(sight) == len(values) else tuple(values[k] for k in sight)
                if (id(variable), past) not in self._shared:
                    self._shared[id(variable), past] = copy = builder.variable(*variable.bounds)
                    copy.domain = variable.domain
                    copy.set_value(variable.value, skip_validation=True)
                swap[id(variable)] = self._shared[id(variable), past]
            for k in self._equalities:
                builder.require(substitute(instance.rows[k].expression, swap) == 0)
            for k in self._firm:
                builder.require(
                    total_at(maxima(instance.rows[k].expression, instance.positions), swap, self._draft) <= 0
                )
            add_ordered_sets(self._ordered, swap, builder.block)
            self._known[id(key)] = (key, swap)
        return self._known[id(key)][1]
