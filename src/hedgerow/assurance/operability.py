"""Running a nonlinear design: its states are solved, and its controls adjusted, for each outcome."""

import numpy as np
import pandas as pd

from hedgerow.decisions.evaluation import decision_of
from hedgerow.problem.decision import Adaptive
from hedgerow.problem.description import read_uncertainty
from hedgerow.problem.preparation import BOUND
from hedgerow.problem.solution import Solution
from hedgerow.tables.read import TableLike


def operate(solution: Solution, outcomes: TableLike) -> pd.DataFrame:
    """Every variable at each row of a table of outcomes, with the states solved and any later decisions made as in
    `validate`. A row at which they cannot be found is NaN."""
    problem, decision = solution.problem, decision_of(solution)
    values = read_uncertainty(outcomes, problem.index).in_order(problem.names)
    points = decision.cheapest(values) if isinstance(decision, Adaptive) else np.tile(solution.point, (len(values), 1))
    return pd.DataFrame(points, columns=problem.variable_names).drop(columns=BOUND, errors="ignore")
