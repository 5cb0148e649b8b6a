"""Gathering the figures that explain a solution."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from hedgerow.display.tables import shown
from hedgerow.errors import InputError, listing, suggestion
from hedgerow.explanation import conflicts
from hedgerow.explanation.again import Again, OutOfTimeError, all_known
from hedgerow.explanation.costs import costs
from hedgerow.explanation.duals import bounds_of, duals
from hedgerow.explanation.explanation import Explanation
from hedgerow.explanation.flexibility import flexibility
from hedgerow.explanation.frontier import checked, frontier
from hedgerow.explanation.precision import cost_size
from hedgerow.explanation.slack import room
from hedgerow.explanation.stagewise import estimated_duals, is_estimable
from hedgerow.methods.daily.policy import DailyPolicy
from hedgerow.problem.chances import _matching
from hedgerow.problem.reading import active
from hedgerow.problem.solution import Solution, Status
from hedgerow.solvers.settings import Solver

LOADED = "A decision that was loaded from a file has no method to solve again, so it has only its slacks."
REFITTED = "The decision was fitted to other samples than the problem's own, so it has only its slacks."


def explain(
    solution: Solution,
    *,
    day: Any = None,
    params: Sequence[str] | None = None,
    constraints: Sequence[str] | None = None,
    time_limit: float | None = 60.0,
) -> "Explanation":
    """Say why a decision is what it is, or why there is none. This is sensitivity analysis under uncertainty.

    Each cost and dual comes from solving the problem again, with one thing changed and the method's size kept. A figure
    that cannot be had is NaN or None, and the explanation's `notes` say why.

    Args:
        solution: What `solve` or `calibrate` gave, with or without a decision.
        day: For a problem with `given` columns, the day to explain, as its policy takes one. By default a typical day.
        params: Find the costs of only these uncertain Params. A name covers all its indices.
        constraints: Find the duals of only these constraints, and of these variables' bounds.
        time_limit: The seconds after which no further solve starts, or None for no limit.
    """
    if not isinstance(solution, Solution):
        raise InputError(f"explain needs what solve or calibrate gives; got {type(solution).__name__}.")
    seconds = Solver(time_limit=time_limit).seconds
    if isinstance(policy := solution.policy, DailyPolicy):
        own = policy.solution(day := solution.details["day"] if day is None else day)
        found = explain(own, params=params, constraints=constraints, time_limit=time_limit)
        note = "The figures are those of one day, on that day's distribution. The reliability is that of all days."
        note += f" The day has {shown(day)}." if isinstance(day, Mapping) else ""
        check = getattr(solution, "certificate", None) or checked(solution)
        eased = [f"{own.message} The figures are those of the decision that was taken."] * (
            own.status is Status.STOPPED
        )
        return replace(found, check=check, frontier=None, notes=(note, *eased, *found.notes))
    if day is not None and not solution.problem.given:
        raise InputError("day= is for a problem with given columns, and this one has none.")
    if solution.status.has_decision:
        return _of_decision(solution, params, constraints, seconds)
    if solution._formulation is None or solution.status is Status.FAILED:
        return _of_failure(solution, seconds)
    again = Again(solution, seconds)
    if solution.status is Status.INFEASIBLE:
        return _of_conflict(again)
    with contextlib.suppress(OutOfTimeError):
        if ways := conflicts.ray(again):
            return Explanation(solution=solution, ray=pd.Series(ways, name="direction"))
    return Explanation(solution=solution, notes=("The variables along the ray could not be found.",))


def _marked(what: str, wanted: Sequence[str] | None, names: list[str]) -> np.ndarray:
    marked = np.full(len(names), wanted is None)
    for name in () if wanted is None else wanted if np.iterable(wanted) and not isinstance(wanted, str) else [wanted]:
        if not (matches := _matching(name := str(getattr(name, "name", name)), names)):
            raise InputError(f"The problem has no {what} {name!r}.{suggestion(name, names)}")
        marked[matches] = True
    return marked


def _of_decision(
    solution: Solution, params: Sequence[str] | None, constraints: Sequence[str] | None, seconds: float
) -> Explanation:
    problem, rooms = solution.problem, room(solution)
    bounds, bound_slack, _ = bounds_of(problem, solution.point)
    names = [limit.name for limit in (*rooms.limits, *bounds)]
    wanted = _marked("uncertain Param", params, list(problem.names)), _marked("constraint", constraints, names)
    check = getattr(solution, "certificate", None) or checked(solution)
    gains, slopes, columns = np.full(len(problem.names), np.nan), np.full(len(names), np.nan), dict[str, np.ndarray]()
    figures: dict[str, Any] = {}
    notes = [rooms.note]
    if solution._formulation is None:
        notes.append(LOADED)
    elif solution._seen is not None and not hasattr(solution, "certificate"):
        notes.append(REFITTED)
    else:
        again, size = Again(solution, seconds), cost_size(solution)
        again.allow(0.25)
        figures["flexibility"], meaning = flexibility(again, rooms)
        again.allow(0.4)
        gains, figures["price_of_uncertainty"], lacking = costs(again, size, wanted[0])
        again.allow(0.8)
        if solution.status is Status.STOPPED and is_estimable(again):
            slopes, columns["error"], doubt = estimated_duals(again, [*rooms.limits, *bounds], wanted[1])
            doubts = [doubt]
        else:
            slopes, doubts = duals(again, rooms, size, wanted[1])
        again.allow(1.0)
        figures["frontier"] = frontier(again) if check else None
        notes += [meaning, *lacking, *doubts]
        if solution.status is Status.LOCAL:
            notes.append("The optimum is local, and so are the costs, the duals and the flexibility index.")
    known = all_known(solution)
    deviations = np.where(known.deviations > 0, known.deviations, np.nan)
    table = pd.DataFrame({"slack": np.r_[rooms.slack, bound_slack], "dual": slopes, **columns}, names) + 0.0
    return Explanation(
        solution=solution,
        check=check,
        params=pd.DataFrame({"mean": known.mean, "std": deviations, "cost": gains}, list(problem.names)),
        constraints=table.iloc[: len(rooms.limits)],
        bounds=table.iloc[len(rooms.limits) :],
        worst_outcomes=rooms.worst,
        notes=tuple(filter(None, notes)),
        **figures,
    )


def _of_conflict(again: Again, with_loosening: bool = True) -> Explanation:
    solution, problem = again.solution, again.problem
    lines, size = conflicts.own_lines(problem), solution.details.get("largest_size")
    places: list[int] = []
    alone: dict[int, float] = {}
    together: dict[int, float] = {}
    outcomes = check = None
    notes = []
    try:
        if size is not None and (found := again.solved(problem, again.method.with_caution(size))):
            check = checked(found, None) if found.status.has_decision else None
            notes += ["The largest reliability is that on the rows which were fitted."] * bool(
                check and not check.independent
            )
        if not (places := conflicts.conflict(again)):
            notes.append("No constraint is to blame: the variables' bounds and domains cannot hold by themselves.")
        elif (outcomes := conflicts.clashing_outcomes(again, places)) is None:
            notes.append("No few outcomes were found that are in conflict by themselves.")
        if sets := [own.name for own in active(problem.model, pyo.SOSConstraint)]:
            notes.append(
                f"The special ordered set {listing(sets)} holds throughout, like a bound, and may be a cause too."
            )
        if with_loosening and places:
            if unknown := conflicts.loosening(again, places, alone):
                names = listing(conflicts.name_of(problem, lines[place]) for place in unknown)
                notes.append(
                    f"The loosening of {names} is not known, as the method could not solve the problem so changed."
                )
            if all(map(math.isnan, alone.values())) and not (together := conflicts.repair(again)):
                notes.append("No loosening of the constraints was found that makes the problem feasible.")
    except OutOfTimeError:
        notes.append("The time ran out before all the figures were found. Raise time_limit.")

    def named(values: dict[int, float]) -> pd.Series:
        names = [conflicts.name_of(problem, lines[place]) for place in values]
        return pd.Series(list(values.values()), names, dtype=float, name="loosening")

    return Explanation(
        solution=solution,
        conflict=named(dict.fromkeys(places, math.nan) | alone).to_frame() if places else None,
        conflicting_outcomes=outcomes,
        repair=named(together) if together else None,
        largest_size=size,
        largest_reliability=check.estimate if check else None,
        notes=tuple(notes),
    )


def _of_failure(solution: Solution, seconds: float) -> Explanation:
    """A calibration that no size passed is explained by its least size that was infeasible."""
    trials = getattr(solution, "trials", ())
    reached = [trial for trial in trials if trial.estimate is not None]
    nearest = max(reached, key=lambda trial: trial.estimate, default=None)
    infeasible = [trial.solution for trial in trials if trial.solution.status is Status.INFEASIBLE]
    found = Explanation(solution=solution)
    if infeasible:
        least = min(infeasible, key=lambda own: sum(own._formulation.sizes.values()))
        found = _of_conflict(Again(least, seconds), with_loosening=False)
        note = "The conflict is what stops the size from growing. For the least loosening, solve at a size you want."
        found = replace(found, solution=solution, notes=(note, *found.notes))
    if nearest is None:
        return found
    return replace(found, largest_size=nearest.solution.size, largest_reliability=nearest.estimate)
