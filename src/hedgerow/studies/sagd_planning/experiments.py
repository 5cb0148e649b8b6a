"""Section 6.7: the plans, and how they fare on samples."""

from typing import Any

import numpy as np
import pandas as pd

import hedgerow as hr
from hedgerow.algorithms.rules.support import drawable
from hedgerow.pipeline.policies import stored_policy
from hedgerow.pipeline.rows import solution_row
from hedgerow.pipeline.run import Run
from hedgerow.studies.sagd_planning.data import field
from hedgerow.studies.sagd_planning.models import OWN_RESERVOIR, PROCESSING, Field

ROUNDING = 1e-6


def _row(solution: hr.Solution, **labels: Any) -> dict[str, Any]:
    values = pd.Series(solution.values)
    plan = {name: values.filter(like=f"{name}[").to_numpy() for name in ("drill", "oil")}
    return solution_row(solution, **labels, **plan) | {"seconds": sum(solution.times.values())}


def deterministic(run: Run) -> pd.DataFrame:
    problem = field(run).problem(1, 95, cautious=False)
    solution = hr.solve(problem, hr.Nominal(), hr.Solver(time_limit=run["seconds"], gap=run["gap"]))
    sizes = {"variables": problem.model.nvariables(), "rows": problem.model.nconstraints()}
    return pd.DataFrame([_row(solution, **sizes)])


def plans(run: Run) -> pd.DataFrame:
    """Each set is solved afresh, so that its time stands alone."""
    own, confidence, rows = field(run), run["confidence"], []
    for budget in run["budgets"]:
        problem = own.problem(budget, confidence)
        solver = hr.Solver(time_limit=run["seconds"], gap=run["gap"])
        solution = hr.solve(problem, hr.Affine(reads=OWN_RESERVOIR), solver)
        details, outcomes = (
            solution.details,
            drawable(problem.uncertainty).scenarios(run["samples"], run.rng(f"{budget}")),
        )
        sizes = {"variables": details["continuous"] + details["integer"], "rows": details["rows"]}
        kept = {"policy": solution.policy.to_json(), "outcomes": outcomes.ravel()}
        rows.append(_row(solution, budget=budget, confidence=confidence, **sizes, **kept))
    return pd.DataFrame(rows)


def evaluations(run: Run) -> pd.DataFrame:
    """Each rule on its own set and on the widest, and the deterministic plan on each set."""
    own, fixed = field(run), run.results("deterministic").iloc[0]
    plans = run.results("plans").sort_values(["budget", "confidence"])
    shape = (own.profiles["area"].max(), len(own.expected))
    widest, rows = plans["outcomes"].iloc[-1].reshape(-1, sum(shape)), []
    for plan in plans.itertuples():
        policy, outcomes = stored_policy(plans, f"index == {plan.Index}"), plan.outcomes.reshape(widest.shape)
        chosen = [name.startswith("oil[") for name in policy.variables]
        cases = {
            "own": (plan.drill, policy.decide(outcomes)[:, chosen], outcomes),
            "widest": (plan.drill, policy.decide(widest)[:, chosen], widest),
            "deterministic": (fixed["drill"], np.tile(fixed["oil"], (len(outcomes), 1)), outcomes),
        }
        for case, (drill, oil, sample) in cases.items():
            result = _evaluated(own, drill.reshape(shape).round(), oil.reshape(-1, *shape), sample)
            rows.append({"budget": plan.budget, "confidence": plan.confidence, "case": case, **result})
    return pd.DataFrame(rows)


def _evaluated(own: Field, drill: np.ndarray, oil: np.ndarray, outcomes: np.ndarray) -> dict[str, Any]:
    """As in the source, a flow above its limit counts as none. With foresight, the best is simply the most allowed."""
    excess, shocks = np.hsplit(outcomes, [len(drill)])
    limits = (1 + excess[:, :, None]) * own.spread("oil", drill)
    broken = oil > limits + ROUNDING
    prices = own.expected + shocks @ own.response.T
    return {
        "values": own.cash(drill, np.where(broken, 0, oil).sum(axis=1), shocks).sum(axis=1),
        "foresight": own.cash(drill, np.minimum(limits.sum(axis=1), PROCESSING), shocks).sum(axis=1).mean(),
        "violations": broken.sum(axis=(1, 2)).mean(),
        "violated_percent": 100 * broken.mean(),
        "price_mean": prices.mean(axis=0),
        "price_deviation": prices.std(axis=0),
    }
