"""The scenario, CVaR and Wasserstein programs, with each row added only at the samples where it is broken."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from hedgerow.algorithms.counterpart.scaling import deviations, spreads
from hedgerow.algorithms.cuts.base import MANY_ROWS, MANY_SAMPLED, ROUNDING, RowsOnDemand, is_plain, program_at
from hedgerow.algorithms.formulation import Formulation, InTail, OnSamples, groups
from hedgerow.problem.decision import FixedPlan
from hedgerow.sets.regions import Ball
from hedgerow.solvers.program import Program
from hedgerow.solvers.settings import Solver
from hedgerow.solvers.solving import solve_program

OF_SPREAD = 1e-6
CHUNK_NUMBERS = 4_000_000


class _OnSamples(RowsOnDemand):
    """A cut is kept as its row and its sample, so it serves at any size and any stretch of the samples."""

    @classmethod
    def fits(cls, formulation: Formulation, solver: Solver) -> bool:
        problem, samples = formulation.problem, formulation.samples
        is_large = (
            samples is not None and len(samples[0]) > 1 and len(problem.row_names) * len(samples[0]) >= MANY_SAMPLED
        )
        return is_large and not problem.measure.worst and is_plain(formulation)

    def serves(self, formulation: Formulation) -> bool:
        if not self.accepts(formulation, self.solver) or formulation.samples is None:
            return False
        is_like = np.array_equal(formulation.samples[1], self.weights) and formulation.scale == self.formulation.scale
        return is_like and self._norm(formulation) == self._norm(self.formulation)

    @staticmethod
    def _norm(formulation: Formulation) -> float | None:
        return next((own.norm for own in formulation.all(InTail)), None)

    def build(self) -> None:
        super().build()
        assert self.formulation.samples is not None
        self.samples, self.weights = self.formulation.samples
        self.groups, self.owners = groups(self.problem), np.zeros(len(self.terms), dtype=int)
        for g, (_, rows, _) in enumerate(self.groups):
            self.owners[rows] = g
        # The hard rows belong to one more group, which holds at every sample.
        self.owners[self.problem._hard] = len(self.groups)
        self.pairs = np.empty((2, 0), dtype=int)

    def refit(self, counts: np.ndarray) -> None:
        """Take the present samples. Each single row starts with the worst of its group's first `counts`."""
        assert self.formulation.samples is not None
        self.samples = self.formulation.samples[0]
        rows, slopes = self.single
        worst = np.zeros(len(rows), dtype=int)
        for own in np.array_split(np.arange(len(rows)), 1 + len(rows) * len(self.samples) // CHUNK_NUMBERS):
            is_kept = np.arange(len(self.samples)) < counts[self.owners[rows[own]], None]
            worst[own] = np.where(is_kept, slopes[own] @ self.samples.T, -np.inf).argmax(axis=1)
        is_new = ~np.isin(rows * len(self.samples) + worst, self.pairs[0] * len(self.samples) + self.pairs[1])
        self.pairs = np.c_[self.pairs, [rows[is_new], worst[is_new]]]

    def broken(self, plan: FixedPlan, units: np.ndarray, allowed: np.ndarray, by_sample: bool) -> np.ndarray:
        """New pairs: each broken row's worst sample, and `by_sample` each sample's worst row too. A row's value, in its
        `units`, may reach `allowed`, shape (groups, samples)."""
        room = OF_SPREAD + ROUNDING * self.sizes(plan.point, self.samples.mean(axis=0)) / units
        near = plan.near(self.samples, units * (allowed.min(axis=1)[self.owners] + room))
        found = [np.empty((2, 0), dtype=int)]
        for rows in np.array_split(near, 1 + len(near) * len(self.samples) // CHUNK_NUMBERS) if len(near) else ():
            values = (plan.slopes[rows].toarray() @ self.samples.T + plan.offsets[rows, None]) / units[rows, None]
            excess = values - allowed[self.owners[rows]] - room[rows, None]
            found.append(np.array([rows, excess.argmax(axis=1)])[:, excess.max(axis=1) > 0])
            if by_sample:
                found.append(
                    np.array([rows[excess.argmax(axis=0)], np.arange(len(self.samples))])[:, excess.max(axis=0) > 0]
                )
        pairs, count = np.unique(np.hstack(found), axis=1), len(self.samples)
        # A pair that is in already is broken only by the solver's own tolerance.
        pairs = pairs[:, ~np.isin(pairs[0] * count + pairs[1], self.pairs[0] * count + self.pairs[1])]
        self.pairs = np.c_[self.pairs, pairs]
        return pairs


class ScenarioCuts(_OnSamples):
    name = "samples on demand"

    @classmethod
    def fits(cls, formulation: Formulation, solver: Solver) -> bool:
        return bool(formulation.all(OnSamples)) and super().fits(formulation, solver)

    def build(self) -> None:
        super().build()
        self._base = program_at(self.problem, None)
        self.pairs = np.array([np.arange(len(self.terms)), np.zeros(len(self.terms), dtype=int)])

    def relaxation(self) -> Program:
        kept = self.formulation.numbers("count")
        self.refit(counts := np.array([*(kept[name] for name, _, _ in self.groups), len(self.samples)], dtype=int))
        self._allowed = np.where(np.arange(len(self.samples)) < counts[:, None], 0.0, np.inf)
        return self._cut(self._base, *self.pairs)

    def grow(self, program: Program, point: np.ndarray) -> Program | None:
        plan = FixedPlan(self.problem, point)
        units = abs(plan.slopes) @ deviations(self.samples)
        pairs = self.broken(plan, np.where(units > 0, units, 1.0), self._allowed, by_sample=False)
        return self._cut(program, *pairs) if pairs.size else None

    def _cut(self, program: Program, rows: np.ndarray, samples: np.ndarray) -> Program:
        matrix, constants = self.terms.take(rows).at(self.samples[samples])
        return program.with_rows(
            matrix, np.full(len(rows), -np.inf), self._allowed[self.owners[rows], samples] - constants
        )


class TailCuts(_OnSamples):
    """For each group: a threshold t, an excess z for each sample, their mean m, and the price p of moving the samples.

    Its one whole row is risk t + m + size p <= 0. The cuts are g(x, u_n) <= t + z_n, and slope(g) <= p along some way.
    """

    name = "tails on demand"

    @classmethod
    def fits(cls, formulation: Formulation, solver: Solver) -> bool:
        problem = formulation.problem
        is_tail = bool(formulation.all(InTail)) and len(problem.row_names) >= MANY_ROWS / 5 and not problem._hard.any()
        return is_tail and super().fits(formulation, solver)

    def build(self) -> None:
        super().build()
        problem, solver, scale = self.problem, self.solver, self.formulation.scale
        nominal, (count, depth) = program_at(problem, problem.uncertainty.mean), self.samples.shape
        found, width, size = solve_program(nominal, solver).point, len(nominal.cost), len(self.groups)
        point = problem.reading.resting if found is None else found
        self._units = spreads(problem, point, self.samples) if scale else np.ones(len(self.terms))
        self._moving, self._ball = self.terms.only(self.terms.params < self.terms.depth), None
        self._steep, self._steps = np.empty(0, dtype=int), sparse.csr_array((0, depth))
        if (norm := self._norm(self.formulation)) is not None:
            lengths = deviations(self.samples) if scale else np.ones(depth)
            self._ball = Ball(norm, np.zeros(depth), sparse.diags_array(lengths, format="csr"), 1.0)
            self._steep, self._steps = self.single[0], self._ball.furthest(self.single[1], 1.0)[1]
        own = width + np.arange(size * (count + 3)).reshape(size, -1)
        (self._threshold, self._mean, self._price), self._excess = own[:, :3].T, own[:, 3:]
        lower, upper = (
            np.tile(np.r_[first, np.full(count + 2, rest)], size) for first, rest in ((-np.inf, 0), (0, np.inf))
        )
        program = program_at(problem, None).with_columns(np.zeros(own.size), lower, upper)
        self._width, self._whole_rows = len(program.cost), len(program.row_lower)
        rows = [self._picked(own[:, :3], 1.0), self._picked(np.c_[self._mean, self._excess], np.r_[-1, self.weights])]
        program = program.with_rows(sparse.vstack(rows), np.repeat([-np.inf, 0], size), np.zeros(2 * size))
        # By Jensen's inequality each row at the samples' mean is at most t + m.
        tops = np.c_[self._threshold[self.owners], self._mean[self.owners]]
        self._base = self._below(program, np.arange(len(self.terms)), *self.terms.at(self.weights @ self.samples), tops)
        self._batches: list[tuple[bool, slice]] = []

    def relaxation(self) -> Program:
        known = (self.pairs.shape[1], len(self._steep)) if self._batches else (0, 0)
        self.refit(np.full(len(self.groups), len(self.samples)))
        matrix, asked = self._base.matrix.copy(), [self.formulation.numbers(name) for name in ("risk", "radius")]
        risks, self._radii = np.array([[own[name] for name, _, _ in self.groups] for own in asked])
        for g in range(len(self.groups)):
            start = matrix.indptr[self._whole_rows + g]
            matrix.data[start : start + 3] = risks[g], 1, self._radii[g]
        program = self._thresholds(replace(self._base, matrix=matrix), risks)
        self._batches += self._latest(*known)
        # The cuts come in the order in which they were found, so that the last basis still fits.
        empty = replace(program, matrix=matrix[:0], row_lower=np.empty(0), row_upper=np.empty(0))
        parts = [self._cuts(empty, *batch) for batch in self._latest(0, 0)]
        order = np.concatenate(
            [np.arange(span.start, span.stop) + is_steep * self.pairs.shape[1] for is_steep, span in self._batches]
        )
        rows, limits = (
            sparse.vstack([part.matrix for part in parts], format="csr"),
            np.concatenate([part.row_upper for part in parts]),
        )
        return program.with_rows(rows[order], np.full(len(order), -np.inf), limits[order])

    def grow(self, program: Program, point: np.ndarray) -> Program | None:
        plan, before = FixedPlan(self.problem, point[: self.terms.width]), (self.pairs.shape[1], len(self._steep))
        self.broken(plan, self._units, point[self._threshold, None] + point[self._excess], by_sample=True)
        if self._ball and self._radii.any():
            _, steps = self._ball.furthest(plan.slopes, 1.0)
            excess = (plan.slopes * steps).sum(axis=1) / self._units - point[self._price[self.owners]] * (
                1 + 10 * OF_SPREAD
            )
            rows = np.flatnonzero(
                (excess > 10 * OF_SPREAD + ROUNDING * self.sizes(plan.point, self.samples.mean(axis=0)) / self._units)
                & (self._radii[self.owners] > 0)
            )
            self._steep, self._steps = np.r_[self._steep, rows], sparse.vstack([self._steps, steps[rows]], format="csr")
        if not (batches := [batch for batch in self._latest(*before) if batch[1].stop > batch[1].start]):
            return None
        for batch in batches:
            program = self._cuts(program, *batch)
        self._batches += batches
        return program

    def _thresholds(self, program: Program, risks: np.ndarray) -> Program:
        """The best threshold is the largest row's value at risk, so it is at least each single row's."""
        rows, slopes = self.single
        rows, slopes = rows[kept := risks[self.owners[rows]] < 0.5], slopes[kept]
        picked = np.zeros(len(rows), dtype=int)
        for own in np.array_split(np.arange(len(rows)), 1 + len(rows) * len(self.samples) // CHUNK_NUMBERS):
            order = np.argsort(-(slopes[own] @ self.samples.T), axis=1)
            places = (np.cumsum(self.weights[order], axis=1) <= risks[self.owners[rows[own]], None] + 1e-12).sum(axis=1)
            picked[own] = order[np.arange(len(own)), places]
        tops = self._threshold[self.owners[rows], None]
        return self._below(program, rows, *self.terms.take(rows).at(self.samples[picked]), tops)

    def _latest(self, pairs: int, steep: int) -> list[tuple[bool, slice]]:
        return [(False, slice(pairs, self.pairs.shape[1])), (True, slice(steep, len(self._steep)))]

    def _cuts(self, program: Program, is_steep: bool, span: slice) -> Program:
        if is_steep:
            rows = self._steep[span]
            return self._below(
                program, rows, *self._moving.take(rows).at(self._steps[span]), self._price[self.owners[rows], None]
            )
        rows, samples = self.pairs[:, span]
        tops = np.c_[self._threshold[self.owners[rows]], self._excess[self.owners[rows], samples]]
        return self._below(program, rows, *self.terms.take(rows).at(self.samples[samples]), tops)

    def _below(
        self, program: Program, rows: np.ndarray, matrix: sparse.csr_array, constants: np.ndarray, tops: np.ndarray
    ) -> Program:
        """Each row, in its units, is at most the sum of its `tops`."""
        matrix = sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), shape=(len(rows), self._width))
        return program.with_rows(
            matrix - self._picked(tops, self._units[rows, None]), np.full(len(rows), -np.inf), -constants
        )

    def _picked(self, columns: np.ndarray, values: np.ndarray | float) -> sparse.csr_array:
        starts, data = columns.shape[1] * np.arange(len(columns) + 1), np.broadcast_to(values, columns.shape).ravel()
        return sparse.csr_array((data, columns.ravel(), starts), shape=(len(columns), self._width))
