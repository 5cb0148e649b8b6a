"""A decision rule's result as a row of a job's table, and as a claim."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

import hedgerow as hr
from hedgerow.algorithms.rules.algorithm import OVERTAKEN
from hedgerow.pipeline.rows import solution_row
from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim

SHOWN = ["objective", "status", "gap", "foresight_gap", "work", "seconds", "continuous", "integer", "rows"]
TOO_LARGE = "too large for the budget"
FORESIGHT = hr.Solver(time_limit=2, gap=0.005)
"""Each deterministic solve gives its proved bound, so stopping early keeps the bound valid."""


def policy_row(run: Run, solution: hr.Solution, keep: bool = False, **labels: Any) -> dict[str, Any]:
    """The solve, its simulation and its gap to perfect foresight. With `keep`, the policy too."""
    row = solution_row(solution, **solution.details, **labels)
    if solution.policy is None:
        return row
    checks: Mapping[str, int] = run["checks"]
    simulated = hr.validate(solution, samples=checks["simulations"], seed=run.seed)
    bound = hr.foresight(solution, checks["foresight"], FORESIGHT, seed=run.seed)
    assert simulated.objective is not None
    return row | {
        "coarser": solution.message == OVERTAKEN,
        "feasible": simulated.estimate,
        "simulated": simulated.objective.mean,
        "foresight_gap": bound.gap,
        "policy": solution.policy.to_json() if keep else None,
    }


def stored_policy(rows: pd.DataFrame, query: str) -> hr.Policy:
    return hr.Policy.from_json(rows.query(query)["policy"].item())


def shown(rows: pd.DataFrame, *labels: str) -> pd.DataFrame:
    digits = {"objective": 4, "gap": 4, "foresight_gap": 3, "work": 1, "seconds": 1}
    return rows[[*labels, *SHOWN]].round(digits).astype(dict.fromkeys(SHOWN[-3:], "Int64"))


def policy_claim(name: str, row: Any, note: str = "") -> Claim:
    if row.status == "stopped":
        proved = "with no bound proved" if pd.isna(row.gap) else f"within {row.gap:.1%} of the optimum"
        note = f"{note}. " * bool(note) + f"Stopped at its limit on work, {proved}"
        note += ", at the policy of a coarser rule" * bool(row.coarser)
    return Claim(name, row.objective, note, confirmed=row.feasible == 1)
