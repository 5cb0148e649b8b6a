"""Algorithm 3 round the Wasserstein method, against that method on the whole table."""

import time
from typing import Any

import pandas as pd
import pyomo.environ as pyo

import hedgerow as hr
from hedgerow.cases import alkylation, blending
from hedgerow.pipeline.replicates import SOLVER
from hedgerow.pipeline.rows import solution_row
from hedgerow.pipeline.run import Run
from hedgerow.studies.sample_trimming.data import table

RELIABILITY = 0.9


def _mixture() -> Any:
    """Eq. 6.6."""
    m = pyo.ConcreteModel("mixture")
    m.xi = pyo.Param([1, 2], mutable=True)
    m.x = pyo.Var([1, 2], within=pyo.NonNegativeReals)
    m.first = pyo.Constraint(expr=m.x[1] / 3 + m.x[2] <= m.xi[1])
    m.second = pyo.Constraint(expr=1.5 * m.x[1] + m.x[2] <= m.xi[2])
    m.output = pyo.Objective(expr=m.x[1] + m.x[2], sense=pyo.maximize)
    return m


def trimmed(run: Run) -> pd.DataFrame:
    count = min(run["tables"], run["replicates"])
    return pd.concat(_trimmed(run, k, len(range(k, run["replicates"], count))).assign(table=k) for k in range(count))


def _trimmed(run: Run, number: int, replicates: int) -> pd.DataFrame:
    """`percent` 0 is the untrimmed solve. Only alkylation, whose rows and columns differ by orders, is scaled."""
    case = run["case"]
    model = {"blending": blending.model, "mixture": _mixture, "alkylation": lambda: alkylation.problem().model}[case]()
    problem = hr.Problem(model, {"content" if case == "blending" else "xi": table(run, case, number)}, RELIABILITY)
    method, rng = hr.Wasserstein(scale=case == "alkylation"), run.rng(f"clusters {number}")
    rows = [_row(solution, case=case, percent=0) for solution in hr.sweep(problem, method, run["radii"], SOLVER)]
    options = {"centres": run["centres"], "restarts": run["restarts"]}
    for seed in rng.integers(2**31, size=replicates).tolist():
        for percent in run["percents"]:
            options["afresh"] = percent in run["afresh"]
            for size in run["radii"]:
                began = time.process_time()
                best = hr.trim(problem, method.resized(size), SOLVER, share=percent / 100, seed=seed, **options)
                kept = {
                    "removed": best.removed,
                    "centres": best.centres.tolist(),
                    "seconds": time.process_time() - began,
                }
                rows.append(_row(best, case=case, percent=percent, **kept))
    return pd.DataFrame(rows)


def _row(solution: hr.Solution, **labels: Any) -> dict[str, Any]:
    reliability = hr.validate(solution, confidence=None).estimate if solution.status.has_decision else 0
    own = {"reliability": reliability, "feasible": reliability >= RELIABILITY, "sense": solution.problem.sense}
    return solution_row(solution, **own, **labels)
