"""Problems in several stages, drawn at random, and their optimum on the whole tree. It uses SciPy and no Hedgerow."""

import itertools
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
from scipy import optimize

import hedgerow as hr


def last(*index):
    return index[-1]


@dataclass
class Drawn:
    """A term is (variable or None, Param or None, factor). `paths` has a column for each Param."""

    stages: np.ndarray
    seen: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    rows: list
    cost: list
    sense: int
    sources: list
    risk: dict
    level: float
    radius: float

    @property
    def paths(self):
        picks = list(itertools.product(*(range(len(values)) for _, values, _ in self.sources)))
        paths, chances = np.zeros((len(picks), len(self.seen))), np.ones(len(picks))
        for (columns, values, weights), own in zip(self.sources, np.transpose(picks), strict=True):
            paths[:, columns], chances = values[own], chances * weights[own]
        return paths, chances

    def problem(self, units=None):
        """`units` scales each variable, then the rows, then the cost."""
        count = len(self.stages)
        units = np.ones(count + 2) if units is None else units
        m = pyo.ConcreteModel()
        m.u = pyo.Param(range(len(self.seen)), mutable=True)
        m.x = pyo.Var(range(count), domain=lambda m, j: pyo.Integers if self.integer[j] else pyo.Reals)
        for j in m.x:
            m.x[j].bounds = [
                float(end * units[j]) if np.isfinite(end) else None for end in (self.lower[j], self.upper[j])
            ]

        def total(terms, unit):
            return sum(
                float(value * unit) * (1 if k is None else m.u[k]) * (1 if j is None else m.x[j] / float(units[j]))
                for j, k, value in terms
            )

        m.rows = pyo.ConstraintList()
        for terms, is_equality in self.rows:
            m.rows.add(total(terms, units[-2]) == 0 if is_equality else total(terms, units[-2]) <= 0)
        m.cost = pyo.Objective(expr=total(self.cost, self.sense * units[-1]), sense=self.sense)
        known = {tuple(f"u[{k}]" for k in own): hr.Scenarios(values, weights) for own, values, weights in self.sources}
        observed = {f"u[{k}]": float(stage) for k, stage in enumerate(self.seen) if np.isfinite(stage)}
        return hr.Problem(m, known, observed=observed, decided={"x": lambda j: int(self.stages[j])})

    def method(self, **settings):
        ball = hr.Wasserstein(size=self.radius, norm=1, scale=False) if self.radius else None
        return hr.SDDP(self.risk, self.level if "cvar" in self.risk else None, ball, **settings)

    def matrix(self, terms, path):
        row = np.zeros(len(self.stages) + 1)
        for j, k, value in terms:
            row[-1 if j is None else j] += value * (1 if k is None else path[k])
        return row

    def optimum(self, points=None):
        """The least nested cost, or None if there is no policy. With `points`, that of these decisions on each path."""
        (paths, chances), bounds, whole, rows = self.paths, [], [], []

        def column(lower=-np.inf, upper=np.inf, integer=False):
            bounds.append((lower, upper))
            whole.append(integer)
            return len(bounds) - 1

        def groups(own, stage):
            _, labels = np.unique(np.c_[0 * own, paths[own][:, self.seen <= stage]], axis=0, return_inverse=True)
            return [own[labels == label] for label in range(labels.max() + 1)]

        def worst_mean(losses, weights, places):
            """Columns and factors whose least sum is the largest mean of the losses in the ambiguity set."""
            if not self.radius:
                return [(j, p * f) for loss, p in zip(losses, weights, strict=True) for j, f in loss]
            price, tops = column(0), [column() for _ in losses]
            for (top, here), (loss, there) in itertools.product(zip(tops, places), zip(losses, places)):  # noqa: B905
                rows.append(([*loss, (top, -1), (price, -np.abs(here - there).sum())], -np.inf, 0))
            return [(price, self.radius), *zip(tops, weights, strict=True)]

        def value(own, stages):
            found = column()
            if not stages:
                cost = self.matrix(self.cost, paths[own[0]])
                rows.append(([*zip(places[own[0]], cost, strict=False), (found, -1)], -np.inf, -cost[-1]))
                return found
            children = groups(own, stages[0])
            values, edge, top = [value(child, stages[1:]) for child in children], column(), column()
            tails, share = [column(0) for _ in values], self.risk.get("cvar", 0)
            for later, tail in zip(values, tails, strict=True):
                rows.extend([([(later, 1), (edge, -1), (tail, -1)], -np.inf, 0), ([(later, 1), (top, -1)], -np.inf, 0)])
            pairs = zip(values, tails, strict=True)
            losses = [[(v, self.risk.get("expectation", 0)), (t, share / (1 - self.level))] for v, t in pairs]
            weights = [chances[child].sum() / chances[own].sum() for child in children]
            mean = worst_mean(losses, weights, [paths[child[0], self.seen <= stages[0]] for child in children])
            rows.append(([*mean, (edge, share), (top, self.risk.get("worst", 0)), (found, -1)], -np.inf, 0))
            return found

        every, places = np.arange(len(paths)), np.zeros((len(paths), len(self.stages)), dtype=int)
        for j, stage in enumerate(self.stages):
            for own in groups(every, stage):
                if points is None:
                    places[own, j] = column(self.lower[j], self.upper[j], self.integer[j])
                else:
                    assert np.ptp(points[own, j]) == 0, "a decision reads the future"
                    places[own, j] = column(points[own[0], j], points[own[0], j])
        for (terms, is_equality), n in itertools.product(self.rows if points is None else (), every):
            row = self.matrix(terms, paths[n])
            rows.append((list(zip(places[n], row, strict=False)), -row[-1] if is_equality else -np.inf, -row[-1]))
        root = value(every, [*np.unique(self.stages).tolist(), np.inf])
        matrix = np.zeros((len(rows), len(bounds)))
        for i, (entries, _, _) in enumerate(rows):
            for j, factor in entries:
                matrix[i, j] += factor
        found = optimize.milp(
            np.eye(1, len(bounds), root)[0],
            integrality=whole,
            bounds=optimize.Bounds(*np.transpose(bounds)),
            constraints=optimize.LinearConstraint(matrix, [row[1] for row in rows], [row[2] for row in rows]),
            options={"mip_rel_gap": 1e-9},
        )
        assert found.status in (0, 2), found.message
        return found.fun

    def excess(self, points):
        """The most by which these decisions break a row, a bound or a domain on any path."""
        found = [self.lower - points, points - self.upper, np.abs(points - points.round()) * self.integer]
        for (terms, is_equality), (path, point) in itertools.product(
            self.rows, zip(self.paths[0], points, strict=True)
        ):
            level = self.matrix(terms, path) @ np.append(point, 1)
            found.append(abs(level) if is_equality else level)
        return max(np.max(own) for own in found)


def drawn(seed, integers=None, risky=False, complete=True):
    """`integers` is "binary" for a state of binary variables alone, or "mixed"."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(3, 4 if integers else 5))
    stages = np.sort(np.r_[np.arange(count), rng.integers(0, count, rng.integers(1, 5))])
    seen = np.sort(np.r_[np.arange(1.0, count), rng.choice([1, count - 1, np.inf], rng.integers(0, 2))])
    size, is_binary = len(stages), integers == "binary"
    integer = np.full(size, is_binary) | (rng.random(size) < 0.5) & bool(integers)
    lower = np.zeros(size) if is_binary else rng.choice([0.0, 0, -2], size)
    upper = np.ones(size) if is_binary else rng.choice([1.0, 3, 6], size)

    def number(low=-3, high=3):
        return round(float(rng.uniform(low, high)), 1) or 1.0

    def param(stage, chance):
        known = np.flatnonzero(seen <= stage)
        return int(rng.choice(known)) if len(known) and rng.random() < chance else None

    cost = [(j, param(np.inf, 0.2 * (not is_binary)), number()) for j in range(size)] + [
        (None, param(np.inf, 0.5), 20.0)
    ]
    rows, extra = [], []
    for stage in [*range(1, count), *rng.integers(0, count, 2)]:
        terms = [(int(j), None, number()) for j in rng.choice(np.flatnonzero(stages == stage), 1)]
        for j in rng.choice(np.flatnonzero(stages <= stage), rng.integers(1, 4)):
            terms.append((int(j), param(stage + (rng.random() < 0.2), 0.2), number()))
        if rng.random() < 0.3:
            terms += [(int(j), None, 1.0) for j in np.flatnonzero(stages <= stage)]
        own = [int(k) for k in np.flatnonzero(seen == stage)]
        terms += [(None, k, number()) for k in [*own, None if is_binary else param(stage, 0.3)]]
        is_equality = bool(rng.random() < 0.3)
        if complete or is_equality or rng.random() < 0.3:
            latest = max([stage, *(seen[k] for _, k, _ in terms if k is not None)])
            for sign in (-1, 1) if is_equality else (-1,):
                terms.append((size + len(extra), None, sign))
                cost.append((size + len(extra), None, number(1, 9)))
                extra.append(int(latest))
        rows.append((terms, is_equality))
    if not integers and rng.random() < 0.3:
        # A stock without a limit: buying it costs more than it is worth at the end, and less than a shortage.
        buy, short = size + len(extra), size + len(extra) + 1
        rows.append(([(None, 0, 3.0), (None, None, 9.0), (buy, None, -1), (short, None, -1)], False))
        cost, extra = [*cost, (buy, None, 1.0), (short, None, 5.0)], [*extra, 0, count - 1]

    def listed(columns, outcomes):
        return columns, rng.integers(-2, 3, (outcomes, len(columns))) / 2, rng.dirichlet(np.full(outcomes, 2))

    sources = [listed([k], int(rng.integers(2, 4))) for k in range(len(seen))]
    if rng.random() < 0.4:
        tied = sorted(rng.choice(len(seen), rng.integers(2, len(seen) + 1), replace=False).tolist())
        sources = [listed(tied, int(rng.integers(3, 8))), *(own for own in sources if own[0][0] not in tied)]
    mixes = [{"cvar": 1.0}, {"expectation": 0.6, "cvar": 0.4}, {"expectation": 0.5, "cvar": 0.3, "worst": 0.2}]
    mixes += [{"worst": 1.0}, {"expectation": 1.0}]
    risk, more = mixes[rng.integers(5) if risky else -1], np.zeros(len(extra))
    return Drawn(
        np.r_[stages, extra].astype(int), seen, np.r_[lower, more], np.r_[upper, more + np.inf],
        np.r_[integer, more > 0], rows, cost, int(rng.choice([1, -1])), sources, risk, number(0.2, 0.9),
        float(rng.choice([0, 0.1, 0.5])) * risky,
    )  # fmt: skip


def check(seed, **kind):
    """Solve a drawn problem, in odd units if the seed is odd, and hold every claim against the whole tree."""
    case, rng = drawn(seed, **kind), np.random.default_rng(seed)
    units = np.where(
        np.append(case.integer, [False, False]), 1, 10.0 ** (rng.integers(-4, 6, len(case.stages) + 2) * (seed % 2))
    )
    problem, best = case.problem(units), case.optimum()
    plan = hr.solve(problem, case.method(), seed=seed)
    if not plan.status.has_decision:
        assert best is None or plan.status == "failed", plan.message
        return plan.status.value
    assert best is not None and plan.details["exact"] and not plan.warnings, plan.message
    paths = case.paths[0][:, [int(name[2:-1]) for name in problem.names]]
    points = plan.policy.decide(paths) / units[:-2]
    alone = hr.Policy.from_json(plan.policy.to_json()).decide(paths[-1:]) / units[:-2]
    assert np.array_equal(alone[0], points[-1]), "one path changes another"
    cost, bound = (case.sense * own / units[-1] for own in (plan.objective, plan.bound))
    room = 3e-6 * max(abs(best), 1)
    assert case.excess(points) <= 1e-5
    assert abs(case.optimum(points) - cost) <= room, (case.optimum(points), cost)
    assert bound - room <= best <= cost + room, (bound, best, cost)
    assert plan.status != "optimal" or cost <= best + room
    return plan.status.value
