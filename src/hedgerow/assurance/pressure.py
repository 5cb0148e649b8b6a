"""The outcome that presses each row most."""

import numpy as np
import pandas as pd
from scipy import sparse

from hedgerow.algorithms.formulation import ForAll, groups
from hedgerow.decisions.evaluation import decision_of
from hedgerow.errors import NotApplicableError, listing
from hedgerow.problem.decision import Adaptive, Decision, FixedPlan
from hedgerow.problem.solution import Solution
from hedgerow.randomness import stream
from hedgerow.sets.covering import covering
from hedgerow.sets.regions import Region
from hedgerow.sets.shapes import Declared, Interval

DRAWS, WAYS, STEPS = 2000, 100, 3


def worst_outcomes(solution: Solution) -> pd.DataFrame:
    """For each row of the model, the outcome in the method's set that presses it most; with no set, the sample.

    For a fixed plan's affine rows this is exact. For other rows it is the worst that a search finds.
    """
    problem, decision = solution.problem, decision_of(solution)
    known, count = problem.uncertainty, len(problem.row_names)
    if "worst" in solution.details:
        table = pd.DataFrame(solution.details["worst"]).T.reindex(columns=list(problem.names))
        return table.fillna(dict(zip(problem.names, known.mean, strict=True)))
    if known.dependent:
        raise NotApplicableError(
            f"{listing(known.dependent[0][0].names)} follows the decision, and has no set of outcomes."
        )
    region, found = _region(solution), np.empty((count, len(problem.names)))
    if region is None:
        samples = known.weighted(known.rows or DRAWS, stream(0, "pressure"))[0]
        found[:] = samples[_levels(decision, samples).argmax(axis=1)]
    else:
        sizes = solution._formulation.sizes if solution._formulation else {}
        for group, rows, _ in groups(problem):
            found[rows] = _in_region(decision, rows, region, sizes.get(group, 0.0), solution)
    return pd.DataFrame(found, problem.row_names, list(problem.names))


def _region(solution: Solution) -> Region | None:
    known, asked = solution.problem.uncertainty, solution._formulation
    if asked and (asked.shape or asked.all(ForAll)) and not (known.listed and solution._held is not None):
        return asked.region
    return covering(known, Interval()) if any(isinstance(source, Declared) for source in known.sources) else None


def _levels(decision: Decision, outcomes: np.ndarray) -> np.ndarray:
    assert isinstance(decision, FixedPlan | Adaptive)
    values = decision.at(outcomes) if isinstance(decision, FixedPlan) else decision.evaluate(outcomes).excess
    return np.nan_to_num(values[: len(decision.problem.row_names)], nan=np.inf)


def _in_region(decision: Decision, rows: list[int], region: Region, size: float, solution: Solution) -> np.ndarray:
    problem, depth = decision.problem, region.dimension

    def furthest(ways: np.ndarray | sparse.csr_array, own: Region = region) -> np.ndarray:
        inside, steps = own.furthest(sparse.csr_array(ways), size)
        return inside + steps.toarray()

    if isinstance(decision, FixedPlan) and (problem.sides.linear.all() or all(problem.rows[k].affine for k in rows)):
        if not (solution._formulation and solution._formulation.rowwise):
            return furthest(decision.slopes[rows])
        return np.vstack(
            [furthest(decision.slopes[[k]], region.marginal(list(problem.rows[k].form.coefficients))) for k in rows]
        )
    ends = furthest(np.r_[np.eye(depth), -np.eye(depth)])
    widths, middle = np.ptp(ends, axis=0), ends.mean(axis=0)
    ways = stream(0, "pressure").normal(size=(WAYS, depth)) / np.where(widths > 0, widths, np.inf)
    tried = np.r_[ends, furthest(ways), middle[None], solution.details.get("outcomes", np.empty((0, depth)))]
    for _ in range(STEPS):
        best = middle + 0.99 * (tried[_levels(decision, tried)[rows].argmax(axis=1)] - middle)
        nudges = 1e-4 * np.eye(depth + 1, depth, -1) * widths
        levels = np.array([_levels(decision, outcome + nudges)[k] for k, outcome in zip(rows, best, strict=True)])
        slopes = levels[:, 1:] - levels[:, :1]
        tried = np.r_[tried, furthest(np.nan_to_num(slopes, posinf=0, neginf=0) / np.where(widths > 0, widths, np.inf))]
    return tried[_levels(decision, tried)[rows].argmax(axis=1)]
