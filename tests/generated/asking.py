"""Hedgerow's answer to a spec, through its public interface, in the spec's own units."""

import numpy as np
import pandas as pd

import hedgerow as hr

from .script import outcomes, script

Refusal = hr.HedgerowError


class Answer:
    def __init__(self, spec, text=None):
        """`text` takes the place of the spec's own script, to plant a fault. It may also be a solution."""
        self.spec, self.solution = spec, text
        if not isinstance(text, hr.Solution):
            exec(text or script(spec), made := {})
            self.solution = hr.solve(made["problem"], made["method"], made["solver"])
        self.names = [variable.name for variable in spec.variables]
        self.params = [f"u[{k}]" for k in range(spec.depth)]
        self.status, self.message = self.solution.status.value, self.solution.message
        self.warnings = list(self.solution.warnings)
        self.objective = self.cost(self.solution.objective)
        self.bound = self.cost(getattr(self.solution, "bound", None))
        self.values = self.point(self.solution.values) if self.solution.values else None

    def cost(self, objective):
        units, sign = self.spec.units, -1 if self.spec.maximise else 1
        return None if objective is None else (sign * objective - units.cost_offset) / units.cost_scale

    def point(self, named):
        units = self.spec.units
        return (np.array([named[name] for name in self.names], float).T - units.variable_offset) / units.variable_scale

    def frame(self, points):
        return pd.DataFrame(outcomes(self.spec, points), columns=self.params)

    def operate(self, points):
        return self.point(hr.operate(self.solution, self.frame(points)))

    def policy(self, outcome):
        """None if the policy says that there is no second stage."""
        seen = zip(self.params, outcomes(self.spec, outcome).tolist(), self.spec.observed, strict=True)
        try:
            decided = self.solution.policy({name: own for name, own, stage in seen if stage < np.inf})
        except hr.NoSolutionError:
            return None
        return self.point(self.solution.values | decided)

    def reliability(self, points=None, weights=None):
        """The share in which all rows hold, and each group's, on these outcomes or else on the problem's own."""
        if points is None:
            check = hr.validate(self.solution)
        elif weights is None:
            check = hr.validate(self.solution, self.frame(points))
        else:
            check = hr.validate(self.solution, {tuple(self.params): hr.Scenarios(self.frame(points), weights)})
        return check.estimate, {name: group.estimate for name, group in check.groups.items()}
