"""A spec's variables in a program, with the later ones copied for each outcome or tied together by a rule."""

import numpy as np

from .program import ONE, Program
from .script import breakpoints

CAP = 1e3
"""Stands for an infinite bound. A program whose optimum reaches it may be unbounded."""


def key(outcome):
    return tuple(np.round(outcome, 9).tolist())


class Extensive(Program):
    """The program in which each outcome's variables are expressions.

    Args:
        rule: How later variables follow the outcome: "free", by what they have seen, or a decision rule's name.
        first: Fixes the first stage at this point's.
        decided: A function of the outcome, which fixes all the variables.
    """

    def __init__(self, spec, rule="free", first=None, decided=None, slack=0.0):
        super().__init__(slack)
        self.spec, self.rule, self.first, self.decided = spec, rule, first, decided
        self.shared, self.points, self.kept, self.failures = {}, {}, set(), {}
        self.ordered = {j for _, places in spec.ordered_sets for j in places}

    def own(self, name, *arguments):
        if name not in self.shared:
            self.shared[name] = self.column(*arguments)
        return self.shared[name]

    def point(self, outcome):
        """An expression for each variable at this outcome, and then 1."""
        if self.decided is not None:
            return np.outer(np.append(self.decided(outcome), 1), ONE)
        name = key(outcome) if self.spec.later.any() else ()
        if name not in self.points:
            point = np.array([*(self.variable(j, outcome) for j in range(len(self.spec.variables))), ONE])
            for kind, places in self.spec.ordered_sets:
                self.order(kind, places, point)
            self.points[name] = point
        return self.points[name]

    def variable(self, j, outcome):
        variable, seen = self.spec.variables[j], self.spec.seen(j)
        ends = (variable.lower, min(variable.upper, CAP), variable.integer)
        if not variable.stage and self.first is not None:
            return self.first[j] * ONE
        if self.rule == "free":
            return self.own((j, key(outcome[seen])), *ends)
        if not seen or self.rule == "Static" or self.stays_fixed(j):
            return self.own((j,), *ends)
        beyond = outcome - breakpoints(self.spec)
        cell = tuple(beyond[seen] > 0) if self.rule == "Partition" else ()
        if variable.integer:
            return self.own((j, cell), *ends)
        basis = [1, *beyond[seen]]
        if self.rule == "Lifted":
            basis += [*np.maximum(beyond[seen], 0), *((beyond[seen] > 0) * self.spec.settings["jumps"])]
        formula = sum(height * self.own((j, cell, place), -CAP, CAP) for place, height in enumerate(basis))
        self.require(ends[0] * ONE - formula)
        self.require(formula - ends[1] * ONE)
        return formula

    def stays_fixed(self, j):
        """Whether a formula for the variable could keep the model at the corners and still break it between them."""
        spec = self.spec
        forms = [row.form for row in spec.rows] + [spec.cost] * bool({"worst", "quantile"} & set(spec.measure))
        params = spec.seen(j) if spec.shape in (None, "interval") else range(spec.depth)
        return j in self.ordered or any(form[j, params].any() for form in forms)

    def order(self, kind, places, point):
        """Each set has one member more than may be positive, so it says that its first or its last is 0."""
        assert len(places) == kind + 1
        members = point[list(places)]
        if members.tobytes() in self.kept or not members[:, 1:].any():
            return
        self.kept.add(members.tobytes())
        second = self.column(0, 1, True)
        self.require(members[-1] - self.spec.variables[places[-1]].upper * second)
        self.require(members[0] - self.spec.variables[places[0]].upper * (ONE - second))

    def at(self, form, outcome):
        return (form @ np.append(outcome, 1)) @ self.point(outcome)

    def affine(self, form):
        """Where nothing is decided later: the form's coefficient of each Param, and its constant."""
        return form.T @ self.point(self.spec.mean)

    def keep(self, sides, outcome, unless=None, level=0):
        for side in sides:
            row = self.at(side, outcome) - level
            if unless is not None or row.tobytes() not in self.kept:
                self.require(row, unless)
            if unless is None:
                self.kept.add(row.tobytes())

    def keep_all(self, outcome):
        self.keep([side for row in self.spec.rows for side in row.sides], outcome)
