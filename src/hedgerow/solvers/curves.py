"""The rows and the cost of a program that stay Pyomo expressions, as they are neither linear nor cones."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hedgerow.problem.expressions import Expression, Tape, addends

MOST_PROBED = 400
NUDGE = 0.05
RESIDUE = 1e-6


class Algebra:
    """The cost, then each row's body, in the program's `variables`. `params` may change between solves."""

    def __init__(self, variables: Sequence[Any], cost: Expression, bodies: Sequence[Expression], varying: Any) -> None:
        self.variables, self.roots = variables, [cost, *bodies]
        terms = [addends(root) for root in self.roots]
        self.owners = np.arange(len(terms)).repeat([len(own) for own in terms])
        self.tape = Tape([term for own in terms for term in own])
        self.params = [leaf for leaf in self.tape.leaves if leaf.is_parameter_type() and leaf.parent_block() is varying]

    @cached_property
    def held(self) -> np.ndarray:
        """The columns that the expressions hold."""
        present = set(map(id, self.tape.leaves))
        return np.flatnonzero([id(variable) in present for variable in self.variables])

    def terms(self, values: np.ndarray) -> np.ndarray:
        """From the variables' values, shape (columns,) or (columns, n), to the terms that add up to each root."""
        with np.errstate(all="ignore"):
            found = self.tape.run({id(self.variables[j]): values[j] for j in self.held})
        return np.array(
            found if values.ndim == 1 else [np.broadcast_to(term, values.shape[1]) for term in found], float
        )


@dataclass(frozen=True, eq=False)
class Curves:
    """lower <= factors body <= upper, and a cost times `weight`, where the variables stand at origin + units x."""

    algebra: Algebra
    lower: np.ndarray
    upper: np.ndarray
    origin: np.ndarray
    units: np.ndarray
    factors: np.ndarray
    weight: float = 1.0

    def levels(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cost and each row, and the size of their terms."""
        terms, scales = self.algebra.terms(self.origin + self.units * point), np.r_[self.weight, self.factors]
        with np.errstate(all="ignore"):
            values, sizes = (scales * np.bincount(self.algebra.owners, part) for part in (terms, np.abs(terms)))
        return values, sizes

    def cost(self, point: np.ndarray) -> float:
        return float(self.levels(point)[0][0]) if self.weight else 0.0

    def hold(self, point: np.ndarray, tolerance: float) -> np.ndarray:
        values, sizes = (part[1:] for part in self.levels(point))
        with np.errstate(all="ignore"):
            room = tolerance * sizes.clip(1)
            return np.isfinite(sizes) & (self.lower - room <= values) & (values <= self.upper + room)

    def slopes(self, point: np.ndarray) -> np.ndarray:
        """Rough sizes of the derivatives in the held columns, shape (1 + rows, held); 0 where they are negligible."""
        changes, steps = self._changes(point)
        return np.where(changes > 1e-9 * changes.max(axis=1, keepdims=True, initial=0), changes, 0) / np.abs(steps)

    def without_residue(self, point: np.ndarray) -> np.ndarray:
        """With 0 for each value too small to matter to any curve, such as a solver leaves where 0 is meant."""
        changes, _ = self._changes(point)
        ends = np.nan_to_num(np.abs([self.lower, self.upper]), posinf=0).max(axis=0, initial=0)
        # Limits that stand for infinity say nothing of sizes.
        sizes = np.maximum(changes.max(axis=1, initial=0), NUDGE * np.r_[0, np.where(ends < 1e6, ends, 0)])
        is_residue = changes.any(axis=0) & (changes <= RESIDUE * sizes[:, None]).all(axis=0)
        cleared = point.copy()
        cleared[self.algebra.held[is_residue]] = 0
        return cleared

    def _changes(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far the terms of the cost and of each row move when one held column is nudged; and the nudges."""
        held, owners = self.algebra.held, self.algebra.owners
        totals = np.zeros((1 + len(self.factors), len(held)))
        steps = NUDGE * np.where(point[held] == 0, 1, point[held])
        if len(held) > MOST_PROBED:
            return totals, steps
        points = np.tile(point[:, None], 1 + len(held))
        points[held, 1 + np.arange(len(held))] += steps
        terms = np.nan_to_num(self.algebra.terms(points), posinf=0, neginf=0)
        changes = np.abs(terms[:, 1:] - terms[:, :1])
        np.add.at(totals, owners, np.where(changes > 1e-9 * np.abs(terms[:, :1]), changes, 0))
        return totals, steps
