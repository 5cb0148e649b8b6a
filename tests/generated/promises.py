"""What each method promises, from the manual, as rows of an extensive form.

Each promise is stated twice. The *necessary* rows hold for any decision that the method may return. The *safe* rows
hold only for decisions that it may return, so their optimum is a rival that an `optimal` answer must not lose to.
Wherever an exact form is cheap, the two are the same.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from .extensive import key
from .program import ONE
from .regions import Region, covariance, norm, region
from .script import MARGIN, breakpoints
from .spec import JOINT, OBJECTIVE, combined

NUDGE = 1e-5
"""A rule may jump at a breakpoint, so each cell's corner is taken this far inside it."""


@dataclass(frozen=True, eq=False)
class Target:
    """Forms that must be at most `level`: a group's sides, or the cost under a bound on its quantile."""

    name: str
    risk: float
    sides: list
    scales: list
    level: np.ndarray | float = 0.0


@dataclass(frozen=True, eq=False)
class Need:
    """A target and the hard rows hold at these points, but for a share `risk` of their weight."""

    points: np.ndarray
    weights: np.ndarray | None = None
    risk: float = 0.0


class Promise:
    """A method of which nothing is known. The checks that hold for every decision still apply to it.

    Attributes:
        rule: How the rival's later variables follow the outcome; None if there is no rival.
        is_exact: Whether the rival is the optimum itself.
        has_more: Whether `require` asks for more than `needs` says.
        knows_worst: Whether the necessary `worst` is the worst case itself, and not just a lower bound on it.
        has_own_worst: Whether "worst" can mean only that, and not the worst sample.
    """

    rule = None
    is_exact = has_more = knows_worst = False
    has_own_worst = True

    def __init__(self, spec):
        self.spec = spec

    @cached_property
    def targets(self):
        scales = dict(zip(self.spec.rows, self.spec.units.row_scale, strict=True))
        scales |= {row: self.spec.units.variable_scale[row.bounds] for row in scales if row.bounds is not None}
        return [
            Target(own.name, 1 - own.reliability, own.sides, [scales[row] for row in own.rows for _ in row.sides])
            for own in self.spec.groups
        ]

    def quantile(self, level):
        return Target(OBJECTIVE, 1 - self.spec.level, [self.spec.cost], [self.spec.units.cost_scale], level)

    @property
    def cost_size(self):
        """A worst case is taken at the first chance constraint's size."""
        return self.spec.size_of(JOINT) if isinstance(self.spec.size, dict) else self.spec.size

    @cached_property
    def outcomes(self):
        """The points and weights on which a mean or a CVaR of the cost is exact, if there are such."""
        spec = self.spec
        if spec.samples is not None or set(spec.measure) != {"expectation"}:
            return spec.samples
        if spec.later.any() and (spec.sources[-1].kind == "uniform" or spec.method not in ("Nominal", "Robust")):
            return None
        centres = [(own.mean[None], [1.0]) if own.points is None else (own.points, own.weights) for own in spec.sources]
        return combined(centres)

    @property
    def readings(self):
        """The measures that `objective` may be. "method" is the method's worst case, and "bound" its quantile."""
        measure = self.spec.measure
        if "quantile" in measure:
            return [measure, {"bound": 1.0}]
        if "worst" not in measure:
            return [measure]
        by_method = {"method" if name == "worst" else name: weight for name, weight in measure.items()}
        return [by_method] if len(measure) == 1 and self.has_own_worst else [by_method, measure]

    def optimised(self, reading):
        return {"bound": 1.0} if "quantile" in reading else reading

    def needs(self, target):
        return []

    @property
    def points(self):
        """Every outcome at which the promise looks at the decision."""
        return [point for target in self.targets for need in self.needs(target) for point in need.points]

    def require(self, program, target, safe):
        for need in self.needs(target):
            self.meet(program, target, need, safe)

    def meet(self, program, target, need, safe):
        spec, failed = self.spec, []
        for outcome in need.points:
            fails = program.column(0, 1, True) if need.risk else None
            program.keep(target.sides, outcome, fails, target.level)
            if target.name != OBJECTIVE:
                program.keep(spec.hard, outcome, None if safe or spec.has_later_cost else fails)
            if need.risk and safe and spec.later.any() and target.name != OBJECTIVE:
                # The real second stage may give up any group to come nearer to a more reliable one.
                program.require(program.failures.get(key(outcome), 0) - fails)
                program.failures[key(outcome)] = fails
            failed.append(fails)
        if need.risk:
            program.require(need.weights @ failed - (need.risk + 1e-9) * ONE)

    def paid(self, program, outcome, safe):
        """The cost at an outcome. A copy that keeps every row costs no less than the real second stage."""
        if safe and self.spec.has_later_cost:
            program.keep_all(outcome)
        return program.at(self.spec.cost, outcome)

    def worst(self, program, safe):
        """The method's worst case of the cost; None if it is not known."""
        return None

    def convex(self, params, with_cost=True):
        """Whether the second stage's feasibility and cost are worst at a corner of these Params' set."""
        spec, later = self.spec, np.flatnonzero(self.spec.later)
        forms = [row.form for row in spec.rows] + [spec.cost] * (
            with_cost and bool({"worst", "quantile"} & {*spec.measure})
        )
        is_discrete = any(
            spec.variables[j].integer or j in own for j in later for _, own in [*spec.ordered_sets, (0, ())]
        )
        return not is_discrete and not any(form[np.ix_(later, params)].any() for form in forms)


class Nominal(Promise):
    rule, is_exact, knows_worst, has_own_worst = "free", True, True, False

    def optimised(self, reading):
        return {"method": 1.0}

    def needs(self, target):
        return [Need(self.spec.mean[None])]

    def worst(self, program, safe):
        return program.at(self.spec.cost, self.spec.mean)


class Robust(Promise):
    """Each group holds over the set at its own size, and the hard rows over all of those."""

    def __init__(self, spec):
        self.spec, self.regions = spec, {}
        params = list(spec.sources[-1].params) if spec.sources[-1].kind == "set" else list(range(spec.depth))
        by_corners = spec.shape is None or (spec.timing != "stages" and self.convex(params))
        is_round = self.region(self.cost_size).corners is None and len(params) > 1
        self.rule, self.has_more = "free" if by_corners else "Affine", is_round and not spec.later.any()
        self.is_exact = self.knows_worst = not spec.later.any() or (by_corners and not is_round)

    def region(self, size):
        if size not in self.regions:
            self.regions[size] = region(self.spec, size)
        return self.regions[size]

    def sets(self, target):
        """The sizes rise with the reliability, and at a smaller set's corners one second stage must serve them all."""
        own = self.spec.size_of(target.name)
        sizes = {self.spec.size_of(other.name) for other in self.targets}
        return [self.region(size) for size in {own, *sizes} if size <= own]

    def needs(self, target, outside=False):
        return [Need(own.points(outside)) for own in self.sets(target)]

    def require(self, program, target, safe):
        spec = self.spec
        if not spec.later.any():
            own = self.region(spec.size_of(target.name))
            for side in target.sides + spec.hard * (target.name != OBJECTIVE):
                program.require(own.worst(program, program.affine(side)) - target.level)
            return
        for need in self.needs(target, outside=safe):
            self.meet(program, target, need, safe)
        if safe and self.outcomes is not None and set(spec.measure) != {"worst"}:
            # The manual has the outcomes on which the cost is measured served too.
            for outcome in self.outcomes[0]:
                program.keep_all(outcome)

    def worst(self, program, safe):
        own = self.region(self.cost_size)
        if not self.spec.later.any():
            return own.worst(program, program.affine(self.spec.cost))
        return program.largest(self.paid(program, outcome, safe) for outcome in own.points(outside=safe))


class JointChance(Robust):
    """(t + max Y)+ + sum_i (max g_i - Y)+ <= eps t, for some affine Y."""

    def __init__(self, spec):
        super().__init__(spec)
        self.has_more |= bool(spec.settings["width"]) and not spec.later.any()
        if spec.settings["width"] and spec.later.any():
            self.rule, self.is_exact = None, False

    def require(self, program, target, safe):
        super().require(program, target, safe)
        spec = self.spec
        if spec.settings["width"] and target.sides and not spec.later.any():
            own, unit = self.region(spec.size_of(target.name)), spec.units.row_scale[0]
            width = spec.settings["width"] / unit * ONE
            shared = np.array([program.column() for _ in range(spec.depth + 1)])
            rows = [
                scale / unit * program.affine(side) for side, scale in zip(target.sides, target.scales, strict=True)
            ]
            terms = [width + own.worst(program, shared), *(own.worst(program, row - shared) for row in rows)]
            program.require(sum(program.largest([term, 0 * term]) for term in terms) - target.risk * width)


class Moments(Promise):
    """Cantelli's inequality for each side, with an equal share of the risk."""

    def __init__(self, spec):
        self.spec, self.has_more, self.knows_worst = spec, True, True
        self.is_exact = not any(row.is_uncertain for row in spec.rows if row.owner is None)
        self.rule = "free" if self.is_exact else None
        self.root = np.linalg.cholesky(covariance(spec))

    def needs(self, target):
        return [Need(self.spec.mean[None])]

    def over(self, program, form, radius):
        return Region(self.spec.mean[None], radius * self.root).worst(program, program.affine(form))

    def require(self, program, target, safe):
        super().require(program, target, safe)
        size = self.spec.size_of(target.name)
        for side in target.sides:
            risk = target.risk / len(target.sides)
            program.require(self.over(program, side, size + (1 + size) * math.sqrt(1 / risk - 1)) - target.level)

    def worst(self, program, safe):
        return self.over(program, self.spec.cost, self.cost_size)


class Scenario(Promise):
    def __init__(self, spec):
        self.spec, self.rule, self.knows_worst = spec, "free", True
        self.samples, self.weights = spec.samples
        self.is_exact = spec.size is None or not spec.later.any()
        self.has_own_worst = spec.size is None

    def kept(self, share):
        return self.samples[: math.ceil((share or 1) * len(self.samples) - 1e-9)]

    def needs(self, target):
        return [Need(self.kept(self.spec.size_of(target.name)))]

    def require(self, program, target, safe):
        super().require(program, target, safe)
        for outcome in self.samples if safe else []:
            program.keep(self.spec.hard, outcome)
            if target.name == OBJECTIVE:
                self.paid(program, outcome, safe)

    def worst(self, program, safe):
        return program.largest(self.paid(program, outcome, safe) for outcome in self.kept(self.cost_size))


class SampleAverage(Scenario):
    def __init__(self, spec):
        super().__init__(spec)
        self.is_exact, self.has_own_worst = (
            not spec.has_later_cost and (len(spec.groups) == 1 or not spec.later.any()),
            True,
        )

    def kept(self, share):
        return self.samples

    def risk(self, target):
        return max(target.risk - self.spec.size_of(target.name), 0)

    def needs(self, target):
        return [Need(self.samples, self.weights, self.risk(target))]


class CVaR(SampleAverage):
    """eps t + E (g - t)+ <= 0 for some t, where g is the largest side, each in its scale."""

    def __init__(self, spec):
        super().__init__(spec)
        self.has_more, self.has_own_worst = True, spec.method != "CVaR"
        self.is_exact &= all(self.scales(target) is not None for target in self.targets)
        self.atoms = self.samples

    @property
    def points(self):
        return list(self.atoms)

    def scales(self, target):
        """None where they depend on the nominal decision, or on whether a deviation heeds the probabilities."""
        if len(target.sides) < 2:
            return [1.0]
        if not self.spec.settings["scale"]:
            return np.array(target.scales) / target.scales[0]
        if np.ptp(self.weights) or any(side[:-1, :-1].any() or not side[-1, :-1].any() for side in target.sides):
            return None
        values = [self.samples @ side[-1, :-1] for side in target.sides]
        return [float(np.cov(own, aweights=self.weights, ddof=0)) ** -0.5 for own in values]

    def parts(self, target):
        """Sets of scaled sides, each with its risk, whose largest must pass. With no scales, each side must alone."""
        if (scales := self.scales(target)) is None:
            return [([side], self.risk(target)) for side in target.sides]
        scaled = [scale * side for scale, side in zip(scales, target.sides, strict=False)]
        return [(scaled, self.risk(target))] * bool(scaled)

    def require(self, program, target, safe):
        spec = self.spec
        if target.name != OBJECTIVE:
            for outcome in self.atoms:
                program.keep(spec.hard, outcome)
        is_rough = self.scales(target) is None or (spec.later.any() and len(self.targets) > 1)
        if safe and (is_rough or self.rule != "free") and target.name != OBJECTIVE:
            for outcome in self.atoms:
                program.keep_all(outcome)
            return
        for outcome in self.atoms if target.name == OBJECTIVE else []:
            self.paid(program, outcome, safe)
        for sides, risk in self.parts(target):
            start, tails = program.column(), []
            for outcome in self.atoms:
                rows = [program.at(side, outcome) - target.level - start for side in sides]
                tails.append(program.largest([0 * start, *rows]))
            worst = self.worst_mean(program, tails, sides, spec.size_of(target.name))
            program.require(max(risk, 0.01) * start + worst)

    def worst_mean(self, program, losses, forms, size):
        return self.weights @ losses

    def worst(self, program, safe):
        costs = [self.paid(program, outcome, safe) for outcome in self.atoms]
        return self.worst_mean(program, costs, [self.spec.cost], self.cost_size)


class Ball(CVaR):
    """An ambiguity set holds the samples' own distribution. For a `Kernel`, no more than that is checked."""

    def __init__(self, spec):
        super().__init__(spec)
        if spec.method == "Kernel":
            self.rule, self.is_exact, self.knows_worst = None, False, False

    def risk(self, target):
        return target.risk


class Divergence(Ball):
    def worst_mean(self, program, losses, forms, size):
        return program.support(
            losses, lambda values: reweighting(self.spec.settings["kind"], self.weights, values, size)
        )


def reweighting(kind, weights, losses, size):
    """The probabilities within `size` of the weights that make the mean loss largest."""
    if np.ptp(losses) < 1e-12:
        return weights
    below = (losses - losses.max()) / np.ptp(losses)

    def tilted(log_slope):
        own = weights * (np.exp(np.exp(log_slope) * below) if kind == "kl" else (1 + np.exp(log_slope) * below).clip(0))
        return own / own.sum()

    def beyond(log_slope):
        own = tilted(log_slope)
        return (
            own @ np.log(own.clip(1e-300) / weights) if kind == "kl" else ((own - weights) ** 2 / weights).sum()
        ) - size

    return tilted(25 if beyond(25) <= 0 else brentq(beyond, -25, 25))


class Wasserstein(Ball):
    """With no support, the worst mean adds size times the steepest slope. With one, samples move to its ends."""

    def __init__(self, spec):
        super().__init__(spec)
        settings = spec.settings
        spread = np.sqrt(covariance(spec).diagonal())
        self.metric = 1 / spread if settings["scale"] else spec.units.param_scale
        self.order = settings["norm"]
        if spec.later.any():
            low, high = spec.ends + np.array([[-MARGIN], [MARGIN]])
            moves = (itertools.product(*zip(low, sample, high, strict=True)) for sample in self.samples)
            self.atoms = np.unique([point for own in moves for point in own], axis=0)
            by_corners = spec.timing == "recourse" and self.convex(list(range(spec.depth)))
            self.knows_worst = by_corners and (spec.depth == 1 or self.order == 1)
            self.rule, self.is_exact = "free" if self.knows_worst else None, self.is_exact and self.knows_worst
        elif not self.is_exact or any(row.is_uncertain for row in spec.rows if row.owner is None):
            # The ball reaches every outcome, so the design does not say where its hard rows must hold.
            self.rule, self.is_exact = None, False

    def scales(self, target):
        return [1.0] * len(target.sides) if self.spec.settings["form"] == "bonferroni" else super().scales(target)

    def parts(self, target):
        if self.spec.settings["form"] == "bonferroni":
            return [([side], target.risk / len(target.sides)) for side in target.sides]
        return super().parts(target)

    def worst_mean(self, program, losses, forms, size):
        unit = self.metric[0]
        size, metric = size / unit, self.metric / unit
        if not self.spec.later.any():
            dual = {1: np.inf, 2: 2, np.inf: 1}[self.order]
            slopes = [norm(program, program.affine(form)[:-1] / metric[:, None], dual) for form in forms]
            return self.weights @ losses + size * program.largest(slopes)
        price, tops = program.column(0), []
        for sample in self.samples:
            distances = np.linalg.norm((self.atoms - sample) * metric, self.order, axis=1)
            tops.append(program.largest(np.array(losses) - np.outer(distances, price)))
        return size * price + self.weights @ tops


class Rule(Promise):
    """Every row holds over the set. A rule is affine within each cell, so the cells' corners settle that."""

    def __init__(self, spec):
        self.spec, self.rule = spec, "Affine" if spec.method == "Hybrid" else spec.method
        is_cut = spec.method in ("Lifted", "Partition")
        self.cuts = [
            [own] * (is_cut and stage < np.inf) for own, stage in zip(breakpoints(spec), spec.observed, strict=True)
        ]
        self.is_box = spec.shape in (None, "interval")
        is_counted = spec.sources[0].points is not None
        is_round = spec.shape == "ellipsoid" and len(spec.sources[-1].params) > 1
        self.knows_worst = not is_counted and not is_round and not spec.cost[:-1, :-1][spec.later].any()
        has_steps = spec.method == "Lifted" and any(own.integer and own.stage for own in spec.variables)
        self.is_exact = not is_counted and not is_round and not has_steps

    def cells(self, k):
        return list(itertools.pairwise([self.spec.ends[0, k], *self.cuts[k], self.spec.ends[1, k]]))

    def corners(self, safe):
        """Round listed outcomes or a table, a rule's set is taken to lie between those points and their box."""
        spec, parts = self.spec, []
        if not self.is_box:
            return region(spec, 1).points(outside=safe)
        for source in spec.sources:
            if source.points is not None and not safe:
                parts.append(source.points)
                continue
            for k in source.params:
                parts.append([*spec.ends[:, k], *(cut + step for cut in self.cuts[k] for step in (-NUDGE, NUDGE))])
        return np.array([np.hstack(point) for point in itertools.product(*parts)])

    @cached_property
    def outcomes(self):
        """Two Gauss points a cell give the exact mean of a cost that is quadratic in each."""
        spec, parts = self.spec, []
        if spec.samples is not None or not self.is_box or {"cvar", "quantile"} & set(spec.measure):
            return spec.samples
        if len(spec.measure) > 1:
            return None
        for source in spec.sources:
            if source.points is not None:
                parts.append((source.points, source.weights))
            for k in source.params if source.points is None else ():
                cells = np.array(self.cells(k))
                middles, widths = cells.mean(axis=1), np.ptp(cells, axis=1)
                nodes = np.r_[middles - widths / 12**0.5, middles + widths / 12**0.5]
                parts.append((nodes, np.r_[widths, widths] / (2 * widths.sum())))
        return combined(parts)

    def needs(self, target):
        return [Need(self.corners(safe=False))]

    def require(self, program, target, safe):
        self.meet(program, target, Need(self.corners(safe)), safe)

    def worst(self, program, safe):
        return program.largest(program.at(self.spec.cost, outcome) for outcome in self.corners(safe))


class ScenarioTree(Rule):
    """Each seen Param takes evenly spaced values, or its listed ones, and the others their whole range."""

    def __init__(self, spec):
        super().__init__(spec)
        self.rule, self.is_exact, self.knows_worst = "free", True, True

    def parts(self):
        spec = self.spec
        for source in spec.sources:
            if source.points is not None:
                yield source.points, source.weights
            for k in source.params if source.points is None else ():
                count = spec.settings["branches"] if spec.observed[k] < np.inf else 2
                yield np.linspace(*spec.ends[:, k], count), np.full(count, 1 / count)

    @property
    def readings(self):
        """The tree's own scenarios or, as its policy takes the nearest of them, the whole range."""
        is_spread = self.spec.samples is None and set(self.spec.measure) == {"expectation"}
        return [*super().readings, *[{"spread": 1.0}] * is_spread]

    def optimised(self, reading):
        return {"expectation": 1.0} if "spread" in reading else super().optimised(reading)

    def corners(self, safe):
        return combined(list(self.parts()))[0]

    @cached_property
    def outcomes(self):
        is_known = self.spec.samples is not None or self.spec.measure.keys() in ({"expectation"}, {"worst"})
        return combined(list(self.parts())) if is_known else None


SAMPLED = {
    "Scenario": Scenario,
    "SampleAverage": SampleAverage,
    "CVaR": CVaR,
    "Divergence": Divergence,
    "Wasserstein": Wasserstein,
    "Kernel": Ball,
}


def promise_of(spec):
    if spec.method in SAMPLED:
        kind = SAMPLED[spec.method] if spec.samples is not None else Promise
    elif spec.method == "Moments":
        kind = Promise if spec.later.any() or spec.sources[-1].kind == "set" else Moments
    elif spec.method == "JointChance" and len({source.kind for source in spec.sources}) > 1:
        kind = Promise  # It learns a box from listed scenarios, which `region` does not do beside a set.
    elif spec.method == "ScenarioTree":
        kind = Promise if spec.sources[0].kind == "table" else ScenarioTree
    else:
        kinds = dict.fromkeys(("Static", "Affine", "Lifted", "Partition", "Hybrid"), Rule)
        kind = (kinds | {"Nominal": Nominal, "Robust": Robust, "JointChance": JointChance}).get(spec.method, Promise)
    return kind(spec)
