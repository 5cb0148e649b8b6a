"""The scenario, CVaR and Wasserstein programs, with each row added only at the samples where it is broken."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from hedgerow.methods.cuts.base import ROUNDING, Generated, program_at
from hedgerow.methods.method import by_group, groups
from hedgerow.methods.sampled.cvar import CVaR
from hedgerow.methods.sampled.scaling import deviations, spreads
from hedgerow.methods.sampled.scenario import Scenario
from hedgerow.methods.sampled.wasserstein import Wasserstein
from hedgerow.problem.decision import Plan
from hedgerow.problem.problem import Problem
from hedgerow.sets.regions import Ball
from hedgerow.solvers.program import Program
from hedgerow.solvers.settings import Solver
from hedgerow.solvers.solving import solve_program

OF_SPREAD = 1e-6
CHUNK_NUMBERS = 4_000_000


class _OnSamples(Generated):
    def __init__(self, problem: Problem, method: Scenario | CVaR | Wasserstein, solver: Solver, seed: int) -> None:
        super().__init__(problem, method, solver, seed)
        self.samples, self.weights = method.fitted(problem, seed)
        self.groups, self.is_sized = groups(problem), bool(problem.chance_constraints)
        self.owners = np.zeros(len(self.terms), dtype=int)
        for g, (_, rows, _) in enumerate(self.groups):
            self.owners[rows] = g
        self.require_like = method.require_like

    def broken(self, plan: Plan, units: np.ndarray, allowed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of a row and a sample: the worst sample of each broken row. A row's value, in its `units`, may reach
        `allowed`, shape (groups, samples)."""
        room = OF_SPREAD + ROUNDING * self.sizes(plan.point, self.samples.mean(axis=0)) / units
        near = plan.near(self.samples, units * allowed.min(axis=1)[self.owners])
        pairs = [np.empty((2, 0), dtype=int)]
        for rows in np.array_split(near, 1 + len(near) * len(self.samples) // CHUNK_NUMBERS) if len(near) else ():
            values = (plan.slopes[rows] @ self.samples.T + plan.offsets[rows, None]) / units[rows, None]
            excess = values - allowed[self.owners[rows]] - room[rows, None]
            pairs.append(np.array([rows, excess.argmax(axis=1)])[:, excess.max(axis=1) > 0])
            if np.ptp(np.nan_to_num(allowed, posinf=0)):
                # Each sample has an excess of its own to settle, so its worst row comes too.
                pairs.append(
                    np.array([rows[excess.argmax(axis=0)], np.arange(len(self.samples))])[:, excess.max(axis=0) > 0]
                )
        rows, samples = np.unique(np.hstack(pairs), axis=1)
        return rows, samples


class ScenarioCuts(_OnSamples):
    def __init__(self, problem: Problem, method: Scenario, solver: Solver, seed: int) -> None:
        super().__init__(problem, method, solver, seed)
        self._program, self._pairs = program_at(problem, self.samples[0]), np.empty((2, 0), dtype=int)
        self._limits = np.empty(0)

    def relaxation(self, method: Scenario) -> Program:
        self.require_like(method)
        kept = method.kept(self.problem, len(self.samples))
        counts = np.array([kept[name] for name, _, _ in self.groups], dtype=int)
        self._allowed = np.where(np.arange(len(self.samples)) < counts[:, None], 0.0, np.inf)
        rows, samples = self._pairs
        upper = self._program.row_upper.copy()
        upper[len(upper) - len(rows) :] = self._limits + self._allowed[self.owners[rows], samples]
        return replace(self._program, row_upper=upper)

    def grow(self, program: Program, point: np.ndarray) -> Program | None:
        plan = Plan(self.problem, point)
        units = abs(plan.slopes) @ deviations(self.samples)
        rows, samples = self.broken(plan, np.where(units > 0, units, 1.0), self._allowed)
        if not len(rows):
            return None
        matrix, constants = self.terms.take(rows).at(self.samples[samples])
        self._pairs, self._limits = np.c_[self._pairs, [rows, samples]], np.r_[self._limits, -constants]
        self._program = program.with_rows(matrix, np.full(len(rows), -np.inf), -constants)
        return self._program


class TailCuts(_OnSamples):
    """For each group: a threshold t, an excess z for each sample, their mean m, and the price p of moving the samples.

    Its one whole row is risk t + m + size p <= 0. The cuts are g(x, u_n) <= t + z_n, and slope(g) <= p along a direction.
    """

    def __init__(self, problem: Problem, method: CVaR | Wasserstein, solver: Solver, seed: int) -> None:
        super().__init__(problem, method, solver, seed)
        nominal, (count, depth) = program_at(problem, problem.uncertainty.mean), self.samples.shape
        found, width, size = solve_program(nominal, solver).point, len(nominal.cost), len(self.groups)
        point = problem.reading.resting if found is None else found
        self._units = spreads(problem, point, self.samples) if method.scale else np.ones(len(self.terms))
        self._ball = None
        if isinstance(method, Wasserstein):
            lengths = deviations(self.samples) if method.scale else np.ones(depth)
            self._ball = Ball(method.norm, np.zeros(depth), sparse.diags_array(lengths, format="csr"), 1.0)
        own = width + np.arange(size * (count + 3)).reshape(size, -1)
        (self._threshold, self._mean, self._price), self._excess = own[:, :3].T, own[:, 3:]
        lower, upper = (
            np.tile(np.r_[-np.inf, np.zeros(count + 2)], size),
            np.tile(np.r_[0, np.full(count + 2, np.inf)], size),
        )
        program = program_at(problem, None).with_columns(np.zeros(own.size), lower, upper)
        self._width, self._first = len(program.cost), len(program.row_lower)
        means = self._picked(np.c_[self._mean, self._excess], np.r_[-1, self.weights])
        program = program.with_rows(
            sparse.vstack([self._picked(own[:, :3], 1.0), means]), *np.repeat([[-np.inf, 0], [0, 0]], size, 1)
        )
        # By Jensen's inequality each row at the samples' mean is at most t + m.
        every, owners = np.arange(len(self.terms)), self.owners
        tops = np.c_[self._threshold[owners], self._mean[owners]]
        self._program = self._cut(program, every, *self.terms.at(self.weights @ self.samples), tops)

    def _picked(self, columns: np.ndarray, values: np.ndarray | float) -> sparse.csr_array:
        starts, data = columns.shape[1] * np.arange(len(columns) + 1), np.broadcast_to(values, columns.shape).ravel()
        return sparse.csr_array((data, columns.ravel(), starts), shape=(len(columns), self._width))

    def _cut(
        self, program: Program, rows: np.ndarray, matrix: sparse.csr_array, constants: np.ndarray, tops: np.ndarray
    ) -> Program:
        """Each row, in its units, is at most the sum of its `tops`."""
        matrix = sparse.csr_array(matrix / self._units[rows, None])
        matrix.resize(len(rows), self._width)
        return program.with_rows(
            matrix - self._picked(tops, 1.0), np.full(len(rows), -np.inf), -constants / self._units[rows]
        )

    def relaxation(self, method: CVaR | Wasserstein) -> Program:
        self.require_like(method)
        matrix, sizes = self._program.matrix.copy(), by_group("size", method.size or 0, self.problem)
        count, self._radii = round(1 / self.weights[self.weights > 0].min()), np.zeros(len(self.groups))
        for g, (name, _, reliability) in enumerate(self.groups):
            self._radii[g], start = sizes[name] * bool(self._ball), matrix.indptr[self._first + g]
            matrix.data[start : start + 3] = (
                method.settings(sizes[name], 1 - reliability, count)["risk"],
                1,
                self._radii[g],
            )
        return replace(self._program, matrix=matrix)

    def grow(self, program: Program, point: np.ndarray) -> Program | None:
        plan, before = Plan(self.problem, point[: self.terms.width]), len(program.row_lower)
        rows, samples = self.broken(plan, self._units, point[self._threshold, None] + point[self._excess])
        if len(rows):
            tops = np.c_[self._threshold[self.owners[rows]], self._excess[self.owners[rows], samples]]
            program = self._cut(program, rows, *self.terms.take(rows).at(self.samples[samples]), tops)
        if self._ball and self._radii.any():
            _, steps = self._ball.furthest(plan.slopes, 1.0)
            steepness, prices = (plan.slopes * steps).sum(axis=1) / self._units, self._price[self.owners]
            if len(
                rows := np.flatnonzero(
                    (steepness > point[prices] * (1 + 10 * OF_SPREAD) + OF_SPREAD) & (self._radii[self.owners] > 0)
                )
            ):
                moving = self.terms.only(self.terms.params < self.terms.depth).take(rows)
                program = self._cut(program, rows, *moving.at(steps[rows]), prices[rows, None])
        self._program = program
        return program if len(program.row_lower) > before else None
