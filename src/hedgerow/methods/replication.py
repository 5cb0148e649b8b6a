"""Solving one problem on many sets of samples, with one model wherever the method allows."""

import itertools
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hedgerow.algorithms.algorithm import Algorithm
from hedgerow.algorithms.choice import chosen
from hedgerow.algorithms.counterpart.algorithm import Counterpart
from hedgerow.algorithms.formulation import Formulation
from hedgerow.errors import InputError, listing
from hedgerow.methods.method import Method
from hedgerow.methods.prepared import Prepared, prepare, require_applicable
from hedgerow.methods.refereeing import refereed
from hedgerow.methods.solving import warned
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Size, Solution
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.solvers.settings import Solver, SolverLike, as_solver
from hedgerow.solvers.workers import Shared, spread

REPLICATES = 25
"""This many sets of samples share one built model, and go to one worker."""


class _Resampled(Prepared):
    """A counterpart whose samples are Params, so that other samples need no new model."""

    def __init__(self, problem: Problem, method: Method, solver: Solver, seed: int, whole: Problem) -> None:
        self._whole = whole
        super().__init__(problem, method, solver, seed)

    def _built(self, formulation: Formulation) -> Algorithm:
        assert formulation.samples is not None
        return Counterpart(replace(formulation, problem=self._whole), self.solver, self.seed, formulation.samples[0])

    def refit(self, fitted: Problem, samples: np.ndarray) -> None:
        assert isinstance(self.algorithm, Counterpart)
        self.problem = self._held = fitted
        self._first = Method(), self._first[1]
        self.algorithm.compiled.resample(samples)


class Replicator:
    """Its solutions belong to `problem`, so they are validated against the problem's own uncertainty."""

    def __init__(self, problem: Problem, method: Method, solver: SolverLike, seed: int) -> None:
        require_applicable(problem, method)
        self._problem, self._solver, self._seed = problem, as_solver(solver), seed
        self._models: dict[int, _Resampled] = {}

    def solve(self, samples: np.ndarray, method: Method) -> Solution:
        problem, solver, seed = self._problem, self._solver, self._seed
        fitted = problem._with(Uncertainty.of(problem.names, samples))
        asked = method._formulation(fitted, seed) if method.fitted_rows and not problem.timing.adapts.any() else None
        is_plain = asked and asked.block and asked.samples and np.array_equal(asked.samples[0], samples)
        if asked and is_plain and chosen(asked, solver) is Counterpart:
            if len(samples) not in self._models:
                self._models[len(samples)] = _Resampled(fitted, method, solver, seed, problem._with())
            self._models[len(samples)].refit(fitted, samples)
            self.prepared: Prepared = self._models[len(samples)]
        else:
            self.prepared = prepare(fitted, method, solver, seed)
        return replace(self.prepared.solve(method), problem=problem, _seen=(problem.names, samples))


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
    require_applicable(problem, method)
    methods = [method] if sizes is None else [method.with_caution(size) for size in sizes]
    checked = (_checked(problem, number, dataset) for number, dataset in enumerate(datasets))
    pieces = iter(lambda: list(itertools.islice(checked, REPLICATES)), [])
    found = spread(_replicated, Shared((problem, method, methods, as_solver(solver), seed)), pieces)
    return [warned(solution) if solution._fault else solution for own in found for solution in own]


def _checked(problem: Problem, number: int, dataset: ArrayLike) -> np.ndarray:
    samples = np.array(dataset, dtype=float)
    if samples.ndim != 2 or samples.shape[1] != len(problem.names) or not (samples.size and np.isfinite(samples).all()):
        raise InputError(f"Dataset {number} needs rows of finite numbers, with a column for {listing(problem.names)}.")
    return samples


def _replicated(asked: tuple[Problem, Method, list[Method], Solver, int], datasets: list[np.ndarray]) -> list[Solution]:
    problem, method, methods, solver, seed = asked
    replicator = Replicator(problem, method, solver, seed)
    return [refereed(replicator.solve(samples, each)) for samples in datasets for each in methods]
