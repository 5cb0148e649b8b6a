"""Sections 3.2 to 3.5."""

from typing import Any

import numpy as np
import pandas as pd

import hedgerow as hr
from hedgerow.pipeline.policies import TOO_LARGE, policy_row
from hedgerow.pipeline.run import Run
from hedgerow.studies.binary_rules import models
from hedgerow.studies.binary_rules.plan import FREE, QUOTED

RULES = {"lifting": hr.Lifted, "partition": hr.Partition}
FREE_TABLES = {"lifting": 15, "partition": 16}


def shapes(run: Run) -> pd.DataFrame:
    """The example's first Param, with the one or two even breakpoints of Fig. 3.4."""
    return pd.concat(pd.DataFrame({"breakpoints": n, "edge": np.linspace(0, 3, n + 2)}) for n in (1, 2))


def _row(
    run: Run, problem: hr.Problem, rule: Any, solver: hr.Solver, searches: int, /, **labels: Any
) -> dict[str, Any]:
    """The first search's result. Its `error` is the standard deviation of all of them, each with a seed of its own."""
    first, *others = (hr.solve(problem, rule, solver, seed=run.seed + k) for k in range(searches))
    error = pd.Series([solution.objective for solution in (first, *others)], dtype=float).std()
    return policy_row(run, first, error=round(error, 6), **labels)


def example(run: Run) -> pd.DataFrame:
    """`count` is the number of branches or breakpoints."""
    problem, search = models.example(), {"spacing": "optimised", "rounds": run["rounds"]}
    tables: dict[str, dict[int, Any]] = {
        "3.1": {n: hr.ScenarioTree(n) for n in (4, 11, 31, 99)},
        "3.2": {n: hr.Lifted(n) for n in (1, 2, 9)},
        "3.3": {n: hr.Lifted(n, **search) for n in (1, 2, 9)},
        "3.4": {n: hr.Partition(n) for n in (2, 9, 29)},
        "3.5": {n: hr.Partition(n, **search) for n in (1, 2, 3, 5)},
    }
    return pd.DataFrame(
        _row(run, problem, rule, hr.Solver(), run["searches"] if rule.free else 1, keep=True, table=table, count=count)
        for table, rules in tables.items()
        for count, rule in rules.items()
    )


def even(run: Run) -> pd.DataFrame:
    """Each solve starts from the best policy so far whose breakpoints are among its own."""
    name, periods, configuration = run["rule"], run["periods"], run["configuration"]
    problem, rows = models.inventory(periods, configuration, run["demand"]), []
    solved: dict[int, hr.Solution] = {}
    for count in run["breakpoints"]:
        labels = {"rule": name, "configuration": configuration, "periods": periods, "breakpoints": count}
        if name == "partition" and (count + 1) ** periods > run["most_cells"]:
            rows.append(labels | {"status": TOO_LARGE})
            continue
        nested = [solution for n, solution in solved.items() if (count + 1) % (n + 1) == 0 and solution.policy]
        start = min(nested, key=lambda solution: solution.objective or 0, default=None)
        solved[count] = hr.solve(problem, RULES[name](count, start=start), hr.Solver(time_limit=run["seconds"]))
        rows.append(policy_row(run, solved[count], keep=count <= FREE[name].get(periods, 0), **labels))
    return pd.DataFrame(rows)


def free(run: Run) -> pd.DataFrame:
    """In the first configuration, starting from the policy with even breakpoints."""
    name, periods = run["rule"], run["periods"]
    problem, rows = models.inventory(periods, 1, run["demand"]), []
    for first in run.results("even").dropna(subset="policy").itertuples():
        labels = {"rule": name, "periods": periods, "breakpoints": first.breakpoints, "even": first.objective}
        if first.breakpoints > run["most_breakpoints"]:
            rows.append(labels | {"status": TOO_LARGE})
            continue
        start = hr.Policy.from_json(first.policy)
        rule = RULES[name](first.breakpoints, spacing="optimised", rounds=run["rounds"], start=start)
        is_quoted = (periods, first.breakpoints) in QUOTED[FREE_TABLES[name]]
        solver = hr.Solver(time_limit=run["seconds"])
        rows.append(_row(run, problem, rule, solver, run["searches"] if is_quoted else 1, **labels))
    return pd.DataFrame(rows)
