"""Solving one problem on many sets of samples, with one model wherever the method allows."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hedgerow.errors import InputError, listing
from hedgerow.algorithms.choice import engine_for, prepare, require_applicable, with_recourse
from hedgerow.methods.method import Method
from hedgerow.algorithms.counterpart.compiled import Reformulation
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Size, Solution
from hedgerow.solvers.settings import SolverLike, as_solver


class Replicator:
    """Its solutions belong to `problem`, so they are validated against the problem's own uncertainty."""

    def __init__(self, problem: Problem, method: Method, solver: SolverLike, seed: int) -> None:
        require_applicable(problem, method)
        self._problem, self._solver, self._seed = problem, solver, seed
        self._models: dict[int, Reformulation] = {}

    def solve(self, samples: np.ndarray, method: Method) -> Solution:
        problem, fitted = self._problem, self._problem.with_samples(samples)
        if (
            getattr(method, "stretch", None) != 1
            or problem.timing.adapts.any()
            or engine_for(fitted, method) is not Reformulation
        ):
            self.prepared = prepare(fitted, method, self._solver, self._seed)
        else:
            if len(samples) not in self._models:
                self._models[len(samples)] = Reformulation(
                    problem, method, as_solver(self._solver), self._seed, samples
                )
            self.prepared = model = self._models[len(samples)]
            model.resample(samples)
        return with_recourse(
            replace(self.prepared.solve(method), problem=problem, _seen=(problem.names, samples)), self._solver
        )


def replicate(
    problem: Problem,
    method: Method,
    datasets: Iterable[ArrayLike],
    solver: SolverLike = None,
    *,
    sizes: Iterable[Size] | None = None,
    seed: int = 0,
) -> list[Solution]:
    """Solve on each set of samples, whose columns follow `problem.names`; with `sizes`, at each of those in turn."""
    replicator = Replicator(problem, method, solver, seed)
    methods = [method] if sizes is None else [method.with_caution(size) for size in sizes]
    solutions = []
    for number, dataset in enumerate(datasets):
        samples = np.array(dataset, dtype=float)
        if (
            samples.ndim != 2
            or samples.shape[1] != len(problem.names)
            or not (samples.size and np.isfinite(samples).all())
        ):
            raise InputError(
                f"Dataset {number} needs rows of finite numbers, with a column for {listing(problem.names)}."
            )
        solutions += [replicator.solve(samples, each) for each in methods]
    return solutions
