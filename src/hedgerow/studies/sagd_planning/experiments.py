"""Section 6.7: the plans, and how they fare on samples."""

from typing import Any

import numpy as np
import pandas as pd

import hedgerow as hr
from hedgerow.pipeline.rows import solution_row
from hedgerow.pipeline.run import Run
from hedgerow.provenance.statements import standard_error
from hedgerow.studies.sagd_planning.data import fields
from hedgerow.studies.sagd_planning.models import OWN_RESERVOIR, PROCESSING, WITH_PRICES, Field

ROUNDING = 1e-6


def _row(solution: hr.Solution, **labels: Any) -> dict[str, Any]:
    values = pd.Series(solution.values)
    plan = {name: values.filter(like=f"{name}[").to_numpy() for name in ("drill", "oil")}
    return solution_row(solution, **labels, **plan) | {"seconds": sum(solution.times.values())}


def deterministic(run: Run) -> pd.DataFrame:
    problem = fields(run)[0].problem(1, 95, cautious=False)
    solution = hr.solve(problem, hr.Nominal(), hr.Solver(time_limit=run["seconds"], gap=run["gap"]))
    sizes = {"variables": problem.model.nvariables(), "rows": problem.model.nconstraints()}
    return pd.DataFrame([_row(solution, **sizes)])


def plans(run: Run) -> pd.DataFrame:
    """The compact rule chooses the drilling, and the rule with prices then the oil. Each set is solved afresh."""
    own, confidence, rows = fields(run)[0], run["confidence"], []
    for budget in run["budgets"]:
        solver = hr.Solver(time_limit=run["seconds"], gap=run["gap"])
        compact = hr.solve(own.problem(budget, confidence), hr.Affine(reads=OWN_RESERVOIR), solver)
        sizes = {
            "variables": compact.details["continuous"] + compact.details["integer"],
            "rows": compact.details["rows"],
        }
        row = _row(compact, budget=budget, confidence=confidence, **sizes)
        drilled = own.operation(row["drill"].reshape(own.shape).round(), budget, confidence)
        priced = hr.solve(drilled, hr.Affine(reads=WITH_PRICES))
        rows.append(row | {"priced": priced.objective, "policy": priced.policy.to_json()})
    return pd.DataFrame(rows)


def evaluations(run: Run) -> pd.DataFrame:
    """Each rule with prices on its own set and on the widest, and the deterministic plan on each set."""
    (own, *others), fixed = fields(run), run.results("deterministic").iloc[0]
    plans = run.results("plans").sort_values(["budget", "confidence"], ascending=False)

    def drawn(field: Field, plan: Any, purpose: str) -> np.ndarray:
        rng = run.rng(f"{plan.budget}/{plan.confidence}/{purpose}")
        return field.outcomes(int(plan.budget), plan.confidence, run["samples"], rng)

    widest, rows = drawn(own, plans.iloc[0], "own"), []
    for plan in plans.itertuples():
        drill, policy = plan.drill.reshape(own.shape).round(), hr.Policy.from_json(plan.policy)
        outcomes, unshocked = drawn(own, plan, "own"), widest * (np.arange(widest.shape[1]) < len(drill))
        oil = _oil(own, drill, policy, widest)
        cases = {
            "own": _evaluated(own, drill, _oil(own, drill, policy, outcomes), outcomes),
            "widest": _evaluated(own, drill, oil, widest),
            "rounded": _evaluated(own, drill, oil.astype(np.float32), widest, tolerance=0),
            "deterministic": _evaluated(
                own, fixed["drill"].reshape(own.shape).round(), fixed["oil"].reshape(1, *own.shape), outcomes
            ),
        }
        values = [cases["own"]["values"].mean()]
        for k, other in enumerate(others):
            sample = drawn(other, plan, str(k))
            values.append(_evaluated(other, drill, _oil(own, drill, policy, sample), sample)["values"].mean())
        shared = {
            "budget": plan.budget,
            "confidence": plan.confidence,
            "history_error": pd.Series(values).std(),
            "running": (own.spread("oil", drill) > 0).sum(),
            "reading": (np.abs(oil - _oil(own, drill, policy, unshocked)).max(axis=0) > ROUNDING).sum(),
        }
        rows += [shared | {"case": case, **result} for case, result in cases.items()]
    return pd.DataFrame(rows)


def _oil(own: Field, drill: np.ndarray, policy: hr.Policy, outcomes: np.ndarray) -> np.ndarray:
    """The rule's decisions, of shape (outcomes, areas, years)."""
    oil = np.zeros((len(outcomes), *own.shape))
    oil[:, own.spread("oil", drill) > 0] = policy.decide(outcomes)
    return oil


def _evaluated(
    own: Field, drill: np.ndarray, oil: np.ndarray, outcomes: np.ndarray, tolerance: float = ROUNDING
) -> dict[str, Any]:
    """As in the source, a flow above its limit counts as none. With foresight, the best is simply the most allowed."""
    excess, shocks = np.hsplit(outcomes, [len(drill)])
    limits = (1 + excess[:, :, None]) * own.spread("oil", drill)
    broken = oil > limits + tolerance
    prices = own.expected + shocks @ own.response.T
    values = own.cash(drill, np.where(broken, 0, oil).sum(axis=1), shocks).sum(axis=1)
    best = own.cash(drill, np.minimum(limits.sum(axis=1), PROCESSING), shocks).sum(axis=1)
    return {
        "values": values,
        "foresight": best.mean(),
        "regret_error": standard_error(best - values),
        "violations": broken.sum(axis=(1, 2)).mean(),
        "violated_percent": 100 * broken.mean(),
        "violated_error": 100 * standard_error(broken.mean(axis=(1, 2))),
        "price_mean": prices.mean(axis=0),
        "price_deviation": prices.std(axis=0),
    }
