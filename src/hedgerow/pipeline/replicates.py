"""Solving on many sets of samples and summing up the runs, as the studies of few samples all do."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hedgerow.assurance.size_choice import Repetition, choose_size
from hedgerow.assurance.validation import validate
from hedgerow.methods.method import Method
from hedgerow.methods.refereeing import refereed
from hedgerow.methods.replication import Replicator
from hedgerow.pipeline.rows import solution_row
from hedgerow.pipeline.run import Run
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Solution
from hedgerow.solvers.settings import Solver

SOLVER = Solver(starts=3, agree=1)
"""Each replicate starts from the last one's decision, so further starts are needed only if that fails."""
TUNING_TOLERANCE = 0.15


def draw_datasets(run: Run, problems: Mapping[str, Problem]) -> pd.DataFrame:
    """The table of a study's `samples` job. All methods meet the same datasets, of which they take the first rows."""
    return pd.DataFrame(
        {"case": case, "replicate": k, "samples": problem.uncertainty.scenarios(run["rows"], rng).tolist()}
        for case, problem in problems.items()
        for rng in [run.rng(case)]
        for k in range(run["replicates"])
    )


def datasets(run: Run, case: str, rows: int, count: int | None = None) -> list[np.ndarray]:
    table = run.results("samples")
    own = table[table["case"] == case]["samples"][: count or run["replicates"]]
    return [np.vstack(samples[:rows]) for samples in own]


class Replicates:
    """One model of a method, solved on one dataset after another. `labels` go into every row."""

    def __init__(self, run: Run, problem: Problem, method: Method, sets: Sequence[np.ndarray], **labels: Any) -> None:
        self._run, self._problem, self._sets, self._labels = run, problem, sets, labels
        self._replicator = Replicator(problem, method, SOLVER, run["layout"])

    def solve(self, samples: np.ndarray, method: Method) -> Solution:
        return refereed(self._replicator.solve(samples, method))

    def rows(self, method: Method, count: int | None = None, **labels: Any) -> list[dict[str, Any]]:
        """One row for each of the first `count` datasets, with its true reliability: 0 if there is no decision."""
        run, table = self._run, []
        for number, samples in enumerate(self._sets[:count]):
            solution, reliability = self.solve(samples, method), 0.0
            if solution.status.has_decision:
                reliability = validate(solution, samples=run["checks"], confidence=None, seed=run["layout"]).estimate
            own = {"reliability": reliability, "feasible": reliability >= self._problem.reliability}
            table.append(solution_row(solution, rows=len(samples), replicate=number, **own, **self._labels, **labels))
        return table


def tuned_size(run: Run, problem: Problem, method: Method, rows: int) -> dict[str, Any]:
    """The size at which 95% of decisions are reliable, on datasets other than the study's own."""
    scheme = Repetition(rows, run["tuning_replicates"], samples=run["checks"])
    choice = choose_size(problem, method, scheme, SOLVER, tolerance=TUNING_TOLERANCE, seed=run["layout"])
    return {"tuned_size": choice.size, "tuning_passed": choice.passed}


def summary(results: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Statistics of the runs in each cell. Those of the objective leave out runs with no decision."""
    return results.groupby(keys, as_index=False, sort=False).agg(
        replicates=("feasible", "size"),
        undecided=("objective", lambda values: values.isna().sum()),
        median=("objective", "median"),
        mean=("objective", "mean"),
        deviation=("objective", "std"),
        feasible_percent=("feasible", lambda values: 100 * values.mean()),
        least_reliability=("reliability", "min"),
        low_reliability=("reliability", lambda values: values.quantile(0.05)),
        work=("work", "mean"),
        seconds=("seconds", "mean"),
    )
