"""A linear program with special ordered sets, by HiGHS on binaries.

A set of level k lets only k neighbours differ from zero. One binary for each run of k says which, and each member lies
between its bounds times the sum of the binaries of the runs that hold it.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from hedgerow.problem.solution import Status
from hedgerow.solvers.highs import Highs
from hedgerow.solvers.program import Program
from hedgerow.solvers.settings import Solver, SolverResult

WIDEST = 1e6
"""A bound becomes a big-M term. Past this, a binary within HiGHS's tolerance of zero lets its member reach 1."""


class Ordered:
    def __init__(self, settings: Solver, options: dict[str, Any] | None = None) -> None:
        self.settings, self._options = settings, options

    def solve(self, program: Program, start: np.ndarray | None = None, warm: bool = False) -> SolverResult:
        if _reach(program) > WIDEST:
            message = "HiGHS takes special ordered sets only with tightly bounded members. Leave the solver unnamed."
            return SolverResult(Status.FAILED, message=message)
        found = Highs(self.settings, self._options).solve(_with_binaries(program), None)
        return found if found.point is None else replace(found, point=found.point[: len(program.cost)])


def _reach(program: Program) -> float:
    """How far from zero a member of a set can lie. Pyomo's Piecewise bounds its weights only by their sum."""
    members = np.concatenate([columns for _, columns in program.sos])
    return float(np.abs(program.implied_bounds[:, members]).max(initial=0))


def _with_binaries(program: Program) -> Program:
    members = np.concatenate([columns for _, columns in program.sos])
    sizes = [(len(columns), min(level, len(columns))) for level, columns in program.sos]
    runs = sparse.block_diag([sum(sparse.eye_array(n, n - k + 1, k=-j) for j in range(k)) for n, k in sizes], "csr")
    sums = sparse.block_diag([np.ones((1, n - k + 1)) for n, k in sizes])
    width, count = len(program.cost), runs.shape[1]
    wide = replace(program, sos=()).with_columns(np.zeros(count), np.zeros(count), np.ones(count))
    wide = replace(wide, integer=np.r_[program.integer, np.ones(count, dtype=bool)])
    own, zero = sparse.eye_array(width, format="csr")[members], np.zeros(len(members))
    for sign, end in zip((-1, 1), program.implied_bounds, strict=True):
        rows = sign * sparse.hstack([own, -sparse.diags_array(end[members]) @ runs])
        wide = wide.with_rows(rows, zero - np.inf, zero)
    one = np.ones(len(sizes))
    return wide.with_rows(sparse.hstack([sparse.csr_array((len(sizes), width)), sums]), one, one)
