"""A small mixed-integer program for SciPy. An expression is a vector over the columns, of which the first is 1."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

WIDTH = 1024
ONE = np.eye(1, WIDTH)[0]
MOST_ROUNDS = 300
OPTIONS = {"mip_rel_gap": 1e-8, "mip_heuristic_run_feasibility_jump": False}
"""On a tiny program that heuristic takes most of the time."""


class UnsettledError(Exception):
    """The brute force itself found no answer."""


@dataclass(frozen=True)
class Optimum:
    value: float
    columns: np.ndarray


class Program:
    """Each row may exceed zero by `slack`."""

    def __init__(self, slack=0.0):
        self.lower, self.upper, self.integer = [1.0], [1.0], [False]
        self.rows, self.separators, self.slack, self.big = [], [], slack, 0.0

    def column(self, lower=-1e5, upper=1e5, integer=False):
        self.lower.append(lower)
        self.upper.append(upper)
        self.integer.append(integer)
        return np.eye(1, WIDTH, len(self.lower) - 1)[0]

    def require(self, expression, unless=None):
        """The expression is at most 0, unless a binary column is 1."""
        if unless is not None:
            own = expression[: len(self.lower)]
            most = max(np.maximum(own * self.lower, own * self.upper).sum(), 0)
            expression, self.big = expression - most * unless, max(self.big, most)
        self.rows.append(expression)

    def largest(self, expressions):
        top = self.column()
        for expression in expressions:
            self.require(expression - top)
        return top

    def support(self, expressions, furthest):
        """At least the most of p . expressions over a convex set of p, in which `furthest(values)` is the best p."""
        expressions = np.array(expressions)
        top = self.largest([furthest(np.ones(len(expressions))) @ expressions])
        self.separators.append(lambda columns: furthest(expressions @ columns) @ expressions - top)
        return top

    def minimise(self, cost):
        """The optimum, or None if the rows cannot hold."""
        for _ in range(MOST_ROUNDS):
            if (columns := self._solve(cost, self.lower, self.upper)) is None:
                return None
            if self.big > 100:
                # A binary that is a millionth from whole would let a large coefficient move its row.
                ends = (np.where(self.integer, columns[: len(own)].round(), own) for own in (self.lower, self.upper))
                columns = columns if (whole := self._solve(cost, *ends)) is None else whole
            cuts = [cut for separate in self.separators if (cut := separate(columns)) @ columns > self.slack + 2e-6]
            if not cuts:
                return Optimum(float(cost @ columns), columns)
            self.rows += cuts
        raise UnsettledError("The cutting planes did not converge.")

    def _solve(self, cost, lower, upper):
        count = len(self.lower)
        rows = LinearConstraint(np.array([row[:count] for row in self.rows or [0 * ONE]]), ub=self.slack)
        for presolve in (False, True):
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Unrecognized options")  # SciPy hands them on to HiGHS.
                found = milp(
                    cost[:count],
                    constraints=rows,
                    integrality=self.integer,
                    bounds=Bounds(lower, upper),
                    options=OPTIONS | {"presolve": presolve},
                )
            if found.status in (0, 2):
                return None if found.status else np.pad(found.x, (0, WIDTH - count))
        raise UnsettledError(found.message)
