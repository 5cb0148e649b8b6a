"""The outcome in a set that a first stage serves worst, and the proof that it serves them all.

An outcome has a second stage if and only if no weights w >= 0 on the rows, the bound on the cost among them, give a sum
that is positive for every recourse (Farkas's lemma). With w adding to 1 that is a bounded bilinear program in w and u.
"""

import contextlib
import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
from scipy import linalg, sparse

from hedgerow.decisions.second_stage import SecondStage, StageModel
from hedgerow.decisions.stages import adapting_rows, has_fixed_recourse
from hedgerow.errors import InputError
from hedgerow.problem.decision import NOISE, Adaptive, tolerance
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Status
from hedgerow.sets.polytope import polytope_of
from hedgerow.sets.regions import Ball, Bounds, Budgeted, Hull, Product, Region
from hedgerow.solvers.arrays import ProgramBuilder
from hedgerow.solvers.export import as_pyomo
from hedgerow.solvers.session import Session
from hedgerow.solvers.settings import Solver
from hedgerow.solvers.solving import solve_program

MOST_CORNERS, GUESSES, CLIMBS, CLIMB_STEPS = 1024, 40, 3, 12
MOST_NODES = 200_000
SETTLED = 1e-5
"""The bound on the rows' weighted excess, as a share of their terms, that a global search must prove."""


class Adversary:
    """`held` marks the rows that must hold on this set. The region is convex, or is a list of points.

    Attributes:
        overrun: If the last search found no row that fails and has nowhere else to look, the most by which the cost
            exceeded its bound. Otherwise it is infinite.
        is_exhaustive: Whether that search tried every outcome that could be the worst.
    """

    def __init__(
        self, problem: Problem, region: Region, size: float, held: np.ndarray, solver: Solver, rng: np.random.Generator
    ) -> None:
        self._problem, self._region, self._size, self._held, self._solver = problem, region, size, held, solver
        self.inside, axes = region.furthest(sparse.eye_array(region.dimension, format="csr"), size)
        widths = np.abs(axes.diagonal()) + np.abs(
            region.furthest(-sparse.eye_array(region.dimension, format="csr"), size)[1].diagonal()
        )
        self._widths, self._corners = np.where(widths > 0, widths, np.inf), _corners(region, size, problem.names)
        ways = np.r_[np.ones((1, region.dimension)), rng.normal(size=(GUESSES, region.dimension))]
        edge = self._furthest(np.r_[ways, -ways] / self._widths) if self._corners is None else self._corners
        self.guesses = np.unique(edge, axis=0)
        self._between = rng.dirichlet(np.full(len(self.guesses), 2 / len(self.guesses)), GUESSES) @ self.guesses
        self._is_finite = isinstance(region, Hull) or not widths.any()
        self.inside = self.guesses[0] if self._is_finite else self.inside
        self.has_all_corners = self._corners is not None and (self._is_finite or has_fixed_recourse(problem))

    def _furthest(self, ways: np.ndarray) -> np.ndarray:
        inside, steps = self._region.furthest(sparse.csr_array(ways), self._size)
        return inside + steps.toarray()

    def search(self, point: np.ndarray) -> tuple[np.ndarray | None, bool]:
        """An outcome that the first stage fails; failing that, whether it is proved that there is none."""
        problem = self._problem
        # Here even the hard rows give way, so that an outcome with no second stage still shows how bad it is.
        stage = SecondStage(problem, point, self._solver, self._held, [problem.sides.equality, ~problem.sides.equality])
        decision, held = Adaptive(problem, stage.decide), self._held
        sizes = tolerance(*decision.scales(self.guesses[:: 1 + len(self.guesses) // 8]))[: len(held)] / NOISE
        sizes = np.where(sizes > 0, sizes, 1.0)

        seen = np.zeros(2)

        def harm(outcomes: np.ndarray) -> np.ndarray:
            excess = np.nan_to_num(decision.evaluate(outcomes).excess[: len(held)] / sizes[:, None], nan=1e3)
            total, is_cost = excess[held].clip(0).sum(axis=0), np.arange(len(held)) == problem.epigraph
            misses, over = excess[held & ~is_cost].clip(0).sum(axis=0), (excess * sizes[:, None])[held & is_cost]
            seen[:] = np.maximum(seen, [misses.max(), over.max(initial=0)])
            if problem.epigraph is None or not held[problem.epigraph]:
                return total
            return total + excess[problem.epigraph].clip(None, 0) * (excess[held].max(axis=0) <= NOISE)

        is_enough = self._corners is not None and (self._is_finite or self._is_convex(point))
        outcomes = self.guesses if is_enough else np.r_[self.guesses, self._between]
        harms = harm(outcomes)
        if not is_enough:
            outcomes = np.array([self._climbed(outcomes[n], harm) for n in np.argsort(-harms)[:CLIMBS]])
            harms = harm(outcomes)
        is_discrete = problem.reading.integer[problem.timing.adapts].any()
        is_last = is_enough or is_discrete or not problem.is_linear or not self._region.has_support
        self.overrun = float(seen[1]) if is_last and seen[0] <= NOISE / 4 else math.inf
        self.is_exhaustive = is_enough
        if harms.max() > NOISE / 4:
            return outcomes[np.argmax(harms)], False
        if is_last:
            return None, is_enough
        steps = _steps(self._region, self._size) if has_fixed_recourse(problem) else None
        found, is_proved = self._bilinear(point, sizes) if steps is None else self._binary(point, sizes, *steps)
        return (found, False) if found is not None and harm(found[None])[0] > NOISE / 4 else (None, is_proved)

    def _is_convex(self, point: np.ndarray) -> bool:
        """Whether the second stage is convex in the recourse and the outcome together, so that a corner is worst."""
        problem = self._problem
        if has_fixed_recourse(problem):
            return True
        program = StageModel(
            problem, point, self._held & adapting_rows(problem), np.zeros_like(self._held), True
        ).form.program()
        fixed = ~problem.reading.holding(problem.timing.adapts)[problem.sides.lines]
        return (
            program.is_conic and not program.is_discrete and all(problem.rows[k].affine for k in np.flatnonzero(fixed))
        )

    def _climbed(self, outcome: np.ndarray, harm: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Steps towards the point of the set that the slope favours most."""
        nudges = np.diag(
            np.where(np.isfinite(self._widths), 1e-3 * self._widths, 0) * np.where(outcome > self.inside, -1, 1)
        )
        for _ in range(CLIMB_STEPS):
            here, *beside = harm(np.r_[outcome[None], outcome + nudges])
            slope = (np.array(beside) - here) * np.sign(nudges.diagonal()) / self._widths
            trials = outcome + np.array([[1], [0.5], [0.1]]) * (self._furthest(slope[None]) - outcome)
            if not slope.any() or (found := harm(trials)).max() <= here + NOISE / 100:
                break
            outcome = trials[np.argmax(found)]
        return outcome

    def _binary(
        self, point: np.ndarray, sizes: np.ndarray, steps: np.ndarray, usage: np.ndarray, caps: np.ndarray
    ) -> tuple[np.ndarray | None, bool]:
        """Where each corner is a sum of some `steps`, the products of the weights with their binaries are linear."""
        problem, builder = self._problem, ProgramBuilder()
        reading, later, terms = (
            problem.reading,
            np.flatnonzero(problem.timing.adapts),
            problem.sides.terms.take(np.flatnonzero(self._held), 1 / sizes[self._held]),
        )
        moves, levels = (
            terms.at(self.inside)[0][:, later].tocoo(),
            terms.given(np.where(problem.timing.adapts, 0, point)),
        )
        gains, ends = levels[:, :-1] @ steps.T, np.array([reading.lower[later], reading.upper[later]])
        weights, end_duals = (
            builder.columns((len(terms),), 0.0, 1.0),
            builder.columns(ends.shape, 0.0, np.where(np.isfinite(ends), np.inf, 0)),
        )
        earned, chosen = builder.columns((len(steps),)), builder.columns((len(steps),), 0, 1, True)
        builder.add(builder.rows((1,), 1.0, 1.0), weights, 1.0)
        balance = builder.rows(later.shape, 0.0, 0.0)
        builder.add(balance[moves.col], weights[moves.row], moves.data)
        builder.add(balance, end_duals, [[-1.0], [1.0]])
        builder.add(builder.rows((len(caps), 1), upper=caps[:, None]), chosen, usage)
        most, least = gains.max(axis=0).clip(0), gains.min(axis=0).clip(None, 0)
        capped, tied = builder.rows(earned.shape, upper=0.0), builder.rows(earned.shape, upper=-least)
        builder.add([capped, tied], earned, 1.0)
        builder.add([capped, tied], chosen, [-most, -least])
        builder.add(tied, weights[:, None], -gains)
        limits = np.nan_to_num(ends, posinf=0, neginf=0) * [[1], [-1]]
        cost = -np.r_[levels @ np.append(self.inside, 1), limits.ravel(), np.ones(len(steps))]
        # Against a constant of 1, the relative gap is the absolute one.
        found = solve_program(
            builder.build(cost / NOISE / 1e3, 1e3), replace(self._solver, name=None, options={}, gap=1e-7)
        )
        if found.point is None:
            return None, found.status is Status.INFEASIBLE
        return self.inside + found.point[chosen] @ steps, found.status is Status.OPTIMAL

    def _bilinear(self, point: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray | None, bool]:
        problem, builder, depth = self._problem, ProgramBuilder(), len(self.inside)
        reading, later = problem.reading, np.append(problem.timing.adapts, False)
        terms = problem.sides.terms.take(np.flatnonzero(self._held), 1 / sizes[self._held])
        self._region.describe(builder, builder.columns((depth,)), self._size)
        m = as_pyomo(builder.build(np.zeros(0), 0.0), None)
        for k, width in enumerate(np.where(np.isfinite(self._widths), self._widths, 0).tolist()):
            m.x[k].bounds = (self.inside[k] - width, self.inside[k] + width)
        m.w, m.end_duals = pyo.Var(range(len(terms)), bounds=(0, 1)), pyo.VarList(bounds=(0, None))
        m.rows.add(pyo.quicksum(m.w.values()) == 1)
        sums: dict[int, list[object]] = {}
        values = terms.values * np.where(later, 1, np.append(point, 1))[terms.columns]
        for i, j, k, value in zip(
            *(a.tolist() for a in (terms.rows, terms.columns, terms.params, values)), strict=True
        ):
            sums.setdefault(j if later[j] else -1, []).append(value * m.w[i] * (m.x[k] if k < depth else 1))
        gain, largest = sums.pop(-1, []), np.zeros(len(later))
        np.maximum.at(largest, terms.columns, np.abs(values))
        for j, parts in sums.items():
            for sign, end in ((-1, float(reading.lower[j])), (1, float(reading.upper[j]))):
                if math.isfinite(end):
                    # In these units a solver's tolerance on the weight of a far bound earns nothing.
                    end_dual = m.end_duals.add() / max(abs(end), 1 / (float(largest[j]) or 1))
                    parts.append(sign * end_dual)
                    gain.append(-sign * end * end_dual)
            m.rows.add(pyo.quicksum(parts) / (float(largest[j]) or 1) == 0)
        m.objective.set_value(1 - pyo.quicksum(gain))
        options = {"limits/nodes": MOST_NODES, "numerics/feastol": SETTLED / 1e3}
        session = Session(m, Solver("scip", self._solver.time_limit, SETTLED / 2, options=options))
        if (found := session.solve()).point is None:
            return None, found.status is Status.INFEASIBLE
        session.load(found.point)
        is_proved = found.bound is not None and found.bound >= 1 - SETTLED
        return np.array([m.x[k].value for k in range(depth)]), is_proved


def _corners(region: Region, size: float, names: tuple[str, ...]) -> np.ndarray | None:
    """All the corners, if they are few."""
    if isinstance(region, Hull):
        return region.points
    if isinstance(region, Product):
        parts = [_corners(part, size, tuple(names[k] for k in own)) for part, own in region.parts]
        listed = [part for part in parts if part is not None]
        if len(listed) < len(parts) or math.prod(map(len, listed)) > MOST_CORNERS:
            return None
        order = np.argsort([k for _, own in region.parts for k in own])
        return np.array([np.concatenate(choice)[order] for choice in itertools.product(*listed)])
    with contextlib.suppress(InputError):
        if not region.has_support or not (shape := polytope_of(region, names, size)).is_exact:
            return None
        if not shape.is_box:
            return corners if len(corners := shape.vertices()) <= MOST_CORNERS else None
        if 2 ** np.count_nonzero(shape.lower < shape.upper) <= MOST_CORNERS:
            return np.array(list(itertools.product(*map(np.unique, np.transpose(shape.limits)))))
    return None


def _steps(region: Region, size: float) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Steps from the centre, and rows usage z <= caps on their binaries z, whose sums include every corner."""
    if isinstance(region, Product):
        found = [(_steps(part, size), own) for part, own in region.parts]
        parts = [part for part, _ in found if part is not None]
        if len(parts) < len(found):
            return None
        steps, usage, caps = zip(*parts, strict=True)
        order = np.argsort([k for _, own in found for k in own])
        return linalg.block_diag(*steps)[:, order], linalg.block_diag(*usage), np.concatenate(caps)
    depth, budget = region.dimension, float(region.dimension)
    if isinstance(region, Bounds):
        axes = np.diag((region.upper - region.lower) / 2)
    elif isinstance(region, Budgeted):
        axes, budget = np.diag(region.scale), min(budget, size if region.size is None else region.size)
    elif isinstance(region, Ball) and region.order != 2:
        axes, budget = (
            (size if region.size is None else region.size) * region.root.toarray().T,
            1.0 if region.order == 1 else budget,
        )
    else:
        return None
    shares = [1.0] + [budget % 1] * bool(budget % 1)
    steps = np.vstack([sign * share * axes for share in shares for sign in (1, -1)])
    usage = np.r_[np.tile(np.eye(depth), 2 * len(shares)), np.kron(np.eye(len(shares)), np.ones(2 * depth))]
    return steps, usage, np.r_[np.ones(depth), [math.floor(budget), 1][: len(shares)]]
