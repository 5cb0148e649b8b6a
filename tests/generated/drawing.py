"""The numbers of a seed's problem.

Rows are placed round an anchor, a point that meets them over most of the Params' range, so that most problems are
feasible. Costs pull away from the anchor, so that rows bind.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from .features import AXES, METHODS, SHAPES, STRIDE, choose, covering, span
from .spec import JOINT, OBJECTIVE, Row, Source, Spec, Units, Variable

SIZES = {
    "Robust": (0.6, 1.0, 1.4),
    "JointChance": (0.3, 0.6, 1.0),
    "Moments": (0.0, 0.1, 0.25),
    "Scenario": (0.45, 0.7, 1.0),
    "SampleAverage": (0.0, 0.04, 0.12),
    "CVaR": (0.0, 0.04, 0.12),
    "Wasserstein": (0.02, 0.08, 0.2),
    "Divergence": (0.02, 0.08, 0.2),
    "Kernel": (0.01, 0.03, 0.1),
    "Sinkhorn": (0.01, 0.03, 0.1),
}
"""For each method that needs a size, some from bold to cautious."""
REACH = 2.0
"""How far a Param strays from its centre."""


def draw(seed):
    rng = np.random.default_rng(seed)
    return Drawing(choose(seed, rng), rng).spec(seed)


@cache
def short_run():
    """A few problems that have every pair of features between them."""
    return covering(map(draw, range(0, span(), STRIDE)))


class Drawing:
    def __init__(self, chosen, rng):
        self.chosen, self.rng = set(chosen), rng
        self.method, _, shape = self.among(METHODS).rstrip(")").partition("(")
        self.named_shape, self.timing = shape, self.among(AXES[1])
        if "group sizes" in chosen:
            self.chosen.add("groups")
        if "expectation" not in chosen and chosen & {"static", "costless recourse"}:
            self.chosen.add("uncertain first cost")
        if self.timing == "stages":
            self.observed = (1, 2, np.inf) if "unseen Param" in chosen else (1, 2)
        else:
            least = 2 if "listed beside a set" in chosen else 1
            self.observed = (1,) * self.pick([least, 2, 2, 3 if self.timing == "static" else 2])
        self.depth = len(self.observed)
        self.centre = self.between(4, 8, self.depth)
        self.variables, self.anchor, self.ordered_sets = [], [], []
        self.add_variables()

    def among(self, axis):
        return next(name for name in axis if name in self.chosen)

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def maybe(self, share=0.5):
        return bool(self.rng.random() < share)

    def between(self, low, high, shape=None):
        return np.round(self.rng.uniform(low, high, shape), 2)

    def add(self, variable, anchor):
        self.variables.append(variable)
        self.anchor.append(anchor)
        return len(self.variables) - 1

    def add_variables(self):
        last = {"static": 0, "recourse": 1, "stages": 2}[self.timing]
        self.first, self.later = self.add_stage("first", "x", [0, 0, 0]), []
        if last:
            self.later = self.add_stage("later", "y", [1, last, last])
        if "uncertain equality" in self.chosen:
            self.stock = self.add(Variable("stock", 0.0, float(self.pick([14, 30])), last), 0.0)
        if self.chosen & {"unbounded", "open variable"}:
            stage = self.pick([0, last]) if "unbounded" in self.chosen and "costless recourse" not in self.chosen else 0
            self.open = self.add(Variable("open", 0.0, np.inf, stage), 0.0)

    def add_stage(self, when, letter, stages):
        kind = next((kind for kind in (1, 2) if f"{when} SOS{kind}" in self.chosen), 0)
        count = 3 if kind == 2 else 2
        whole, idle, places = self.rng.integers(count), self.pick([0, count - 1]), []
        for j in range(count):
            is_integer = f"{when} integer" in self.chosen and (j == whole or self.maybe(0.3))
            upper = float(self.pick([1, 4, 6]) if is_integer else self.pick([5, 8, 12]))
            lower = -2.0 if not kind and self.maybe(0.15) else 0.0
            anchor = 0.0 if kind and j == idle else float(np.ceil(0.7 * upper))
            places.append(self.add(Variable(f"{letter}{j}", lower, upper, stages[j], bool(is_integer)), anchor))
        if kind:
            self.ordered_sets.append((kind, tuple(places)))
        return places

    def blank(self):
        return np.zeros((len(self.variables) + 1, self.depth + 1))

    def vary(self, form, j, slope):
        """Let a Param move variable j's coefficient round its present value."""
        k = self.depth - 1 if self.observed[-1] == np.inf and self.maybe(0.8) else self.rng.integers(self.depth)
        form[j, k] += slope
        form[j, -1] -= slope * self.centre[k]

    def span(self, form):
        """The least and the most that the form takes at the anchor."""
        slopes = np.append(self.anchor, 1) @ form
        middle, reach = slopes @ np.append(self.centre, 1), REACH * abs(slopes[:-1]).sum()
        return middle - reach, middle + reach

    def demand(self, is_varied=False):
        """Supply less an uncertain need."""
        form, places = self.blank(), self.first + self.later
        form[places, -1] = self.between(0.4, 2, len(places)) * (self.rng.random(len(places)) < 0.75)
        form[self.pick(self.later or self.first), -1] = self.between(0.6, 2)
        form[-1, :-1] = self.between(-1.2, 0.5, self.depth) * self.maybe()
        form[-1, self.rng.integers(self.depth)] = -self.between(0.6, 1.5)
        for when, own in (("first", self.first), ("later", self.later)):
            if f"uncertain {when} coefficient" in self.chosen and (is_varied or self.maybe(0.3)):
                self.vary(form, self.pick(own), self.pick([-0.2, 0.1, 0.25]))
        return form

    def placed(self, name, form, sign=1, **roles):
        low, high = self.span(form)
        room = self.between(0, 3)
        if sign > 0:
            return Row(name, form, lower=round(low - room, 2), **roles)
        return Row(name, form, upper=round(high + room, 2), **roles)

    def rows(self):
        chosen, rows = self.chosen, [self.placed("need", self.demand(is_varied=True))]
        if self.maybe(0.4):
            rows.append(self.placed("other", self.demand(), self.pick([1, 1, -1])))
        if "range" in chosen:
            low, high = self.span(form := self.demand())
            rows.append(Row("band", form, round(low - self.between(0, 4), 2), round(high + self.between(0, 2), 2)))
        if "groups" in chosen:
            rows += self.grouped_rows()
        if "hard rows" in chosen:
            rows.append(self.placed("firm", self.demand(), self.pick([1, -1]), named_hard=True))
        if "uncertain equality" in chosen:
            rows.append(self.balance())
        if "uncertain bound" in chosen:
            rows.append(self.bound())
        if self.later and self.maybe(0.7):
            form = self.blank()
            form[self.pick(self.later), -1], form[self.pick(self.first), -1] = 1, -self.between(0.5, 1.5)
            rows.append(Row("link", form, upper=max(0.0, round(self.span(form)[1] + 0.01, 2))))
        if self.maybe(0.3):
            form = self.blank()
            form[self.first, -1] = self.between(0.5, 2, len(self.first))
            rows.append(self.placed("budget", form, -1))
        if self.later and not chosen & {"groups"} and chosen & {"uncertain equality", "hard rows"} and self.maybe(0.2):
            rows = [replace(row, named_hard=True) if row.owner and "hard rows" in chosen else row for row in rows]
        return rows + self.endings(rows[0])

    def grouped_rows(self):
        rows = [self.placed("key", self.demand(), self.pick([1, 1, -1]), group="vital")]
        if self.later and self.maybe(0.4):
            # Like a limit on lost load: it holds no Param, and may give way only because a group names it.
            form = self.blank()
            form[self.pick(self.later), -1] = 1
            rows = [Row("shed", form, upper=self.span(form)[1], group="vital"), *rows[: self.rng.integers(2)]]
        if self.maybe(0.2):
            rows.append(self.placed("extra", self.demand(), self.pick([1, -1]), group="minor"))
        return rows

    def balance(self):
        form = self.blank()
        if not self.later:
            # With nothing decided later, an equality can hold only if the Param's factor vanishes.
            form[self.stock, 0], form[self.first[0], 0] = 0.2, -0.2
            return Row("balance", form, 0.0, 0.0)
        form[self.pick(self.first), -1], form[self.pick(self.later), -1] = self.between(0.5, 1.5, 2)
        form[-1, self.pick([k for k, stage in enumerate(self.observed) if stage < np.inf])] = -1
        level = round(self.span(form)[0] - self.between(0, 2), 2)
        form[self.stock, -1] = -1
        return Row("balance", form, level, level)

    def bound(self):
        j, form = self.pick(self.later or self.first), self.blank()
        form[j, -1], form[-1, self.rng.integers(self.depth)] = 1, self.pick([-0.5, 0.4])
        # The user's model has only the uncertain bound. No outcome here lifts it to this one.
        self.variables[j] = replace(self.variables[j], upper=40.0)
        return Row("ceiling", form, upper=round(self.span(form)[1] + 0.3, 2), bounds=j, adapts=bool(self.later))

    def endings(self, need):
        form = self.blank()
        if "infeasible" in self.chosen:
            form[:, -1] = need.form @ np.append(self.centre, 1)
            return [Row("conflict", form, upper=need.lower - self.pick([0.3, 6.0]))]
        if "open variable" in self.chosen:
            # At the mean nothing limits the variable, but high values of the Param do.
            form[self.open, 0], form[self.open, -1] = 1, -self.centre[0] - 0.205
            form[self.later[-1:], -1] = -0.5
            return [Row("exposure", form, upper=3.0)]
        return []

    def cost(self):
        form = self.blank()
        form[self.first, -1] = self.between(0.5, 3, len(self.first))
        if self.later and "costless recourse" not in self.chosen:
            form[self.later, -1] = self.between(0.5, 4, len(self.later))
            if "uncertain equality" in self.chosen:
                form[self.stock, -1] = self.between(0, 0.8)
        for _, places in self.ordered_sets:
            # The two ends pay, so that the set is all that keeps them from being used together.
            form[[places[0], places[-1]], -1] *= self.pick([-0.3, -0.3, 1])
        if self.maybe(0.25):
            form[self.pick(self.first + self.later), -1] *= -0.5
        for when, own in (("first", self.first), ("later", self.later)):
            if f"uncertain {when} cost" in self.chosen:
                for j in own[: self.rng.integers(1, 3)]:
                    self.vary(form, j, self.pick([-0.6, -0.3, 0.4, 0.7]))
        if "uncertain first cost" in self.chosen and self.maybe():
            form[-1, 0] = self.between(-1, 1)
        if self.chosen & {"unbounded", "open variable"}:
            form[self.open, -1] = -0.5
        return form

    def points(self, params, count):
        """Spread over each Param's reach, and correlated."""
        steps = np.array([self.rng.permutation(np.linspace(-0.9, 0.9, count)) for _ in params]).T
        steps[:, 1:] += self.pick([0, 0.4, -0.4]) * steps[:, :1]
        steps = steps / abs(steps).max(axis=0) * 0.9 + self.rng.uniform(-0.1, 0.1, steps.shape)
        return np.round(self.centre[list(params)] + REACH * steps, 2)

    def counted(self, kind, params, count, is_uneven=False):
        shares = self.rng.permutation(np.arange(count) + self.rng.integers(1, 3)) if is_uneven else np.ones(count)
        points = self.points(params, count)
        if self.timing == "stages" and len(params) > 1:
            points[:, 0] = points[np.arange(count) // 2, 0]
        return Source(kind, tuple(params), points, shares / shares.sum())

    def ranged(self, kind, params):
        return Source(kind, tuple(params), centre=self.centre[params], reach=self.between(1, REACH, len(params)))

    def sources(self):
        kind, every = self.among(AXES[2]), list(range(self.depth))
        if kind == "table":
            return [self.counted("table", every, self.pick([5, 6, 7]))]
        if kind in ("set", "distribution"):
            return [self.ranged("set" if kind == "set" else "uniform", every)]
        if kind == "listed beside a set":
            return [self.counted("list", [0], 2, self.maybe()), self.ranged("set", every[1:])]
        if self.method == "ScenarioTree" or (self.depth > 1 and self.maybe(0.25)):
            return [self.counted("list", [k], 2, kind == "probabilities") for k in every]
        return [self.counted("list", every, self.pick([4, 5, 6]) + (self.depth > 2), kind == "probabilities")]

    def shape(self, sources):
        is_declared = sources[-1].kind == "set"
        if self.named_shape:
            return self.named_shape
        if self.method == "JointChance":
            return self.pick(SHAPES[:4])
        if self.method in ("Static", "Affine") and is_declared and "worst" in self.chosen:
            return self.pick(SHAPES)
        if self.method == "Robust" and not is_declared:
            return None if sources[0].kind == "list" else "ellipsoid"
        return "interval" if is_declared else None

    def geometry(self, sources):
        params = list(sources[-1].params if sources[-1].kind == "set" else range(self.depth))
        count, cuts = len(params), self.between(0.3, 1, (2, len(params))) * self.rng.choice([-1, 1], (2, len(params)))
        return {
            "centre": self.centre[params],
            "normals": np.vstack([np.eye(count), -np.eye(count), cuts]),
            "limits": np.r_[self.between(1, REACH, 2 * count), self.between(0.6, 1.2, 2)],
            "loadings": (self.between(0.3, 1, (3, 2)) * np.array([[1, 1], [1, -1], [-1, 0.2]]))[:count, :count],
            "correlation": np.where(np.eye(count), 1, self.pick([0, 0.5, -0.3])),
        }

    def settings(self, sources):
        if self.method == "Robust":
            return {"named": bool(self.named_shape)}
        if self.method == "JointChance":
            return {"width": self.pick([0, 0.5, 1.5]) if not self.chosen & {"worst", "quantile"} else 0}
        if self.method == "Lifted":
            return {"jumps": self.maybe(0.7)}
        if self.method == "ScenarioTree":
            return {"branches": 2 if sources[0].kind == "list" else self.pick([2, 3])}
        if self.method not in ("Scenario", "SampleAverage", "CVaR", "Wasserstein", "Divergence", "Kernel", "Sinkhorn"):
            return {}
        settings = {"scale": self.maybe()} | ({"draws": 6} if sources[0].kind == "uniform" else {})
        if self.method == "Wasserstein":
            norm = self.pick([1, 1, 1, 2] if self.later else [1, 2, np.inf])
            # The manual defines a column's standard deviation only for a table.
            settings["scale"] &= sources[0].kind != "list"
            settings |= {"norm": norm, "form": "bonferroni" if self.maybe(0.2) else "joint"}
        if self.method == "Divergence":
            is_discrete = self.ordered_sets or any(variable.integer for variable in self.variables)
            settings["kind"] = "chi2" if is_discrete else self.pick(["kl", "chi2"])
        return settings | ({"points": 2} if self.method in ("Kernel", "Sinkhorn") else {})

    def size(self, reliabilities):
        sizes = SIZES.get(self.method)
        if sizes is None or (self.method == "Scenario" and "group sizes" not in self.chosen):
            return None
        if "group sizes" not in self.chosen:
            return self.pick(sizes)
        own = {name: sizes[{JOINT: 0, "minor": 1, "vital": 2}[name]] for name in reliabilities}
        return own | ({OBJECTIVE: sizes[0]} if "quantile" in self.chosen else {})

    def units(self, rows, cost, is_textbook):
        """A textbook model compares rows with each other, and Params likewise, so there they keep one magnitude."""
        count, rng = len(self.variables), self.rng
        is_whole = np.array([variable.integer for variable in self.variables])
        units = Units(np.ones(count), np.zeros(count), np.ones(self.depth), np.zeros(self.depth), np.ones(len(rows)))
        if "odd units" in self.chosen:
            apart = 0.3 if is_textbook else 1.0
            units = replace(
                units,
                variable_scale=np.where(is_whole, 1, 10.0 ** rng.integers(-3, 6, count)),
                param_scale=10 ** (rng.integers(-4, 6) + rng.uniform(-apart, apart, self.depth)),
                row_scale=10 ** (rng.integers(-3, 4) + rng.uniform(-1, 1, len(rows)) * (0.3 if is_textbook else 3)),
                cost_scale=10.0 ** rng.integers(-4, 7),
            )
        if "offsets" in self.chosen:
            products = (abs(cost) + sum(abs(row.form) for row in rows))[:-1, :-1]
            is_pinned = products.any(axis=1) | np.isin(range(count), [j for _, own in self.ordered_sets for j in own])
            units = replace(
                units,
                variable_offset=units.variable_scale * ~is_pinned * rng.choice([0, 0, 1e3, -1e4], count),
                param_offset=units.param_scale * np.where(products.any(axis=0), 1e3, self.pick([1e3, 1e5, -1e6])),
                cost_offset=units.cost_scale * self.pick([0, 500, -500]),
            )
        return units

    def probes(self):
        """The farthest comes first, so that the others would show any trace that it leaves. Two share their past."""
        steps = self.between(-1, 1, (4, self.depth)) * np.array([[5], [2], [1], [1]])
        steps[0] = abs(steps[0]) + 1
        steps[3, 0] = steps[2, 0] if self.depth > 1 else steps[3, 0]
        return np.round(self.centre + REACH * steps, 2)

    def spec(self, seed):
        rows, cost, sources = self.rows(), self.cost(), self.sources()
        reliabilities = {JOINT: self.pick([0.57, 0.63]), "minor": 0.69, "vital": self.pick([0.78, 0.93])}
        if "group sizes" not in self.chosen and self.maybe(0.3):
            reliabilities[JOINT] = 0.81
        reliabilities = {name: own for name, own in reliabilities.items() if name in {JOINT, *(r.group for r in rows)}}
        mixes = [{"expectation": 0.7, "cvar": 0.3}, {"expectation": 0.5, "worst": 0.5}, {"cvar": 0.6, "worst": 0.4}]
        settings, size = self.settings(sources), self.size(reliabilities)
        units = self.units(rows, cost, is_textbook=settings.get("scale") is False or bool(settings.get("width")))
        if "width" in settings:
            settings["width"] *= float(units.row_scale[0])
        if self.method == "Wasserstein" and not settings["scale"]:
            unit = float(units.param_scale[0])
            size = {name: own * unit for name, own in size.items()} if isinstance(size, dict) else size * unit
        return Spec(
            seed=seed,
            variables=tuple(self.variables),
            rows=tuple(rows),
            cost=cost,
            maximise="maximise" in self.chosen,
            ordered_sets=tuple(self.ordered_sets),
            timing=self.timing,
            observed=self.observed,
            sources=tuple(sources),
            reliabilities=reliabilities,
            measure=self.pick(mixes) if "mix" in self.chosen else {self.among(AXES[3]): 1.0},
            level=self.pick([0.55, 0.73]),
            method=self.method,
            shape=self.shape(sources),
            geometry=self.geometry(sources),
            size=size,
            settings=settings,
            units=units,
            probes=self.probes(),
        )
