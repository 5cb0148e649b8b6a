"""What the gas field can earn at most. The solver's own bounds are weak, as big-M rows tie the cells together."""

import math
from collections.abc import Sequence
from itertools import pairwise, product

import numpy as np
import pandas as pd

import hedgerow as hr
from hedgerow.assurance.foresight import least_cost
from hedgerow.decisions.evaluation import costs_at
from hedgerow.pipeline.policies import FORESIGHT
from hedgerow.provenance.statements import standard_error
from hedgerow.studies.endogenous_rules.models import PLATFORMS_A_YEAR, SIZES, Cell, gas_field

ROUGH = hr.Solver(gap=0.05)


def cells(breakpoints: Sequence[Sequence[float]]) -> list[Cell]:
    """In the order of Fig. 5.12."""
    return list(product(*(pairwise([0, *own, size]) for own, size in zip(breakpoints, SIZES, strict=True))))


def for_rule(years: int, breakpoints: Sequence[Sequence[float]], prices: int) -> float:
    """A bound for the lifted rule. Once the first year's platforms are fixed, the cells are untied and solved alone."""

    def earned(first: Sequence[int], cell: Cell) -> float:
        bound = hr.solve(gas_field(years, cell, built=first), hr.Lifted({"price": prices}), ROUGH).bound
        assert bound is not None
        return bound * math.prod(np.ptp(cell, axis=1) / SIZES)

    choices = [first for first in product((0, 1), repeat=len(SIZES)) if sum(first) <= PLATFORMS_A_YEAR]
    return max(sum(earned(first, cell) for cell in cells(breakpoints)) for first in choices)


def for_any_policy(
    solution: hr.Solution, years: int, samples: int, seconds: float, rng: np.random.Generator
) -> dict[str, float]:
    """Two bounds, with their standard errors: `foresight` knows everything, and `two_stage` does after the first year.

    The second is a two-stage integer program on samples, whose optimum errs on the high side. Each is estimated by what
    it gains over `solution` on the same samples, which varies far less than the profit does. If the solve proves
    nothing better in its `seconds`, the second bound is the first.
    """
    problem, free = solution.problem, gas_field(years, strict=False)
    outcomes = rng.uniform(0, [*SIZES, *np.ones(years)], (samples, len(SIZES) + years))
    seen = outcomes[:, [free.names.index(name) for name in problem.names]]
    later = [v.name for v in problem.instance.variables if v.index()[-1] > 1]
    listed = hr.Scenarios(pd.DataFrame(seen, columns=list(problem.names)))
    solver = hr.Solver(time_limit=seconds, gap=0.01)
    plan = hr.solve(hr.Problem(problem.model, listed, recourse=later), hr.Scenario(), solver)
    assert solution.objective is not None
    foreseen = -np.array([least_cost(free, outcome, FORESIGHT) for outcome in outcomes])
    profits = {"foresight": foreseen, "two_stage": foreseen}
    if plan.objective is not None and plan.bound is not None and plan.bound < foreseen.mean():
        costs = costs_at(plan, seen)
        profits["two_stage"] = plan.bound + costs.mean() - costs
    gains = {name: profit + costs_at(solution, seen) for name, profit in profits.items()}
    bounds = {name: solution.objective + gain.mean() for name, gain in gains.items()}
    return bounds | {f"{name}_error": standard_error(gain) for name, gain in gains.items()}
