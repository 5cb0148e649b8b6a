"""A decision in a file, so that it can be checked against new rows for as long as it is in use."""

import json
import math
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hedgerow.algorithms.recourse.replanning import Replanning, with_replanning
from hedgerow.assurance.daily.stored import daily_data, is_daily, restored_daily
from hedgerow.decisions.horizon.policy import CutPolicy
from hedgerow.decisions.policy import Policy
from hedgerow.decisions.recourse import Recourse
from hedgerow.decisions.tree import Tree
from hedgerow.errors import InputError, listing
from hedgerow.methods.refereeing import refereed
from hedgerow.methods.registry import METHODS
from hedgerow.methods.solving import warned
from hedgerow.problem.preparation import BOUND
from hedgerow.problem.problem import Problem
from hedgerow.problem.signature import is_signed, signature
from hedgerow.problem.solution import Solution, Status
from hedgerow.solvers.settings import Solver
from hedgerow.tables.atomic import write_text
from hedgerow.tables.text import decode, read_bytes

FORMAT = 2
"""The latest. Only a daily policy needs it, so any other decision is still written in format 1."""
SETTINGS = ("reliability", "objective", "quantile", "recourse", "hard", "observed", "decided", "given")
KIND = "hedgerow decision"
CHANGED = "The model has changed since the decision was saved. Its objective is that of the model as it was."
EXCERPT_RUNS, EXCERPT_RUN, EXCERPT_COLUMNS = 10, 20, 8
DAMAGE = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError)
"""What reading a value of the wrong kind, size or shape raises."""
PathLike = str | os.PathLike[str]


def save_decision(solution: Solution, path: PathLike) -> None:
    """Write the decision, any policy and its targets as JSON. The model is not in the file, and is needed to read
    it."""
    problem, policy, check = solution.problem, solution.policy, getattr(solution, "certificate", None)
    stored: Any = "recourse" if isinstance(policy, Recourse) else None
    if isinstance(policy, Policy | CutPolicy):
        stored = {"rule": json.loads(policy.to_json())}
    elif isinstance(policy, Tree):
        stored = {"outcomes": policy.outcomes.tolist(), "points": policy.points.tolist()}
        stored |= {"weights": policy._replanning.weights.tolist()} if isinstance(policy._replanning, Replanning) else {}
    elif problem.given and solution.status.has_decision:
        stored = daily_data(policy)
    timing = problem.timing
    stages = {
        role: {name: stage for name, stage in zip(names, own.tolist(), strict=True) if np.isfinite(stage) and given}
        for role, names, own, given in (
            ("observed", problem.names, timing.observed, problem.observed),
            (
                "decided",
                problem.variable_names,
                np.where(bool(problem.recourse) & (timing.decided == timing.decided.max()), np.inf, timing.decided),
                problem.decided,
            ),
        )
    }
    objective = problem.objective if isinstance(problem.objective, str) else dict(problem.objective)
    settings = {
        "reliability": problem.reliability,
        "objective": objective,
        "quantile": problem.quantile,
        "recourse": list(problem.recourse),
    } | ({"hard": list(problem.hard)} if problem.hard else {})
    settings |= {"given": list(policy.given)} if problem.given and policy else {}
    write_record(path, {
        "format": FORMAT if problem.given else 1,
        "kind": KIND,
        "method": type(solution.method).__name__,
        "status": solution.status.value,
        "objective": solution.objective,
        "variables": dict(zip(problem.variable_names, solution.point.tolist(), strict=True)),
        "params": list(problem.names),
        "policy": stored,
        "problem": settings | stages,
        "targets": {chance.name: chance.reliability for chance in problem.chance_constraints},
        "certified": bool(check.certified if check else solution.details.get("certified")),
        "span": check.span if check else 1.0,
        **({} if problem.given else {"model": signature(problem)}),
        **_excerpt(solution),
        **({"fault": solution._fault} if solution._fault else {}),
    })  # fmt: skip


def _excerpt(solution: Solution) -> dict[str, Any]:
    """A few runs of the rows that shaped the decision, by which `validate` knows that table again."""
    own = solution.problem.uncertainty.table
    if not (fitted := solution._fitted or solution._seen or (own and (own.names, own.values))):
        return {}
    names, rows = fitted
    starts = np.linspace(0, max(0, len(rows) - EXCERPT_RUN), EXCERPT_RUNS).astype(int)
    kept = np.unique(np.add.outer(starts, np.arange(min(EXCERPT_RUN, len(rows)))))
    columns = np.argsort(np.ptp(rows, axis=0) == 0, kind="stable")[:EXCERPT_COLUMNS]
    return {"fitted": {names[k]: rows[kept, k].tolist() for k in columns}}


def load_decision(problem: Problem, path: PathLike) -> Solution:
    """The saved decision as a solution of this problem, which `validate`, `worth` and `operate` take."""
    return restored(problem, read_record(path), path)


def write_record(path: PathLike, record: dict[str, Any]) -> None:
    try:
        write_text(Path(path), json.dumps(record, indent=1, allow_nan=False) + "\n")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def read_record(path: PathLike) -> dict[str, Any]:
    text, _ = decode(read_bytes(Path(path)), Path(path), None)
    try:
        record = json.loads(text)
        if record["kind"] != KIND or not all(
            isinstance(record[key], dict) for key in ("problem", "targets", "variables")
        ):
            raise ValueError("it holds something else")
        if not _are_numbers([record["format"]]):
            raise ValueError("its entry for 'format' is not a number")
        if record["format"] > FORMAT:
            raise ValueError(f"its format, {record['format']}, needs a later release of Hedgerow")
        _check(record)
    except DAMAGE as error:
        raise unreadable(path, error) from None
    return record


def saved_settings(record: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `Problem` that the decision was made with."""
    return {name: record["problem"][name] for name in SETTINGS if record["problem"].get(name)}


def _check(record: dict[str, Any]) -> None:
    """Everything that can be checked without the model."""
    json.dumps(record, allow_nan=False)
    settings = record["problem"]
    objective = settings.get("objective", "")
    verdicts = {
        "variables": _are_numbers(record["variables"].values()),
        "params": _are_names(record["params"]),
        "objective": record["objective"] is None or _are_numbers([record["objective"]]),
        "targets": _are_numbers(record["targets"].values()) and all(0 < own < 1 for own in record["targets"].values()),
        "span": _are_numbers([record["span"]]) and record["span"] >= 1,
        "status": Status(record["status"]).has_decision,
        "recourse": _are_names(settings.get("recourse", [])),
        "hard": _are_names(settings.get("hard", [])),
        "given": _are_names(settings.get("given", [])),
        "fitted": "fitted" not in record or _is_table(record["fitted"]),
        "measure": isinstance(objective, str) or _are_numbers(objective.values()),
        "stages": all(_are_numbers(settings.get(role, {}).values()) for role in ("observed", "decided")),
    }
    if faults := [name for name, is_sound in verdicts.items() if not is_sound]:
        raise ValueError(f"its entry for {listing(faults)} is damaged")


def _are_numbers(values: Iterable[object]) -> bool:
    return all(isinstance(own, int | float) and not isinstance(own, bool) and math.isfinite(own) for own in values)


def _is_table(columns: dict[str, list[object]]) -> bool:
    return len(set(map(len, columns.values()))) == 1 and all(own and _are_numbers(own) for own in columns.values())


def _are_names(names: object) -> bool:
    return isinstance(names, list) and all(isinstance(name, str) for name in names) and len(set(names)) == len(names)


def unreadable(path: PathLike, error: Exception) -> InputError:
    cause = f"it has no {error}" if isinstance(error, KeyError) else error
    return InputError(f"{path} is not a saved decision that can be read: {cause}.")


def _seeing_too_much(policy: Any, problem: Problem) -> list[str]:
    """The variables that follow a Param which they cannot see in this problem."""
    timing, names = problem.timing, np.array(problem.variable_names)
    sees = (timing.observed <= timing.decided[:, None]) | (timing.states | timing.controls)[:, None]
    if isinstance(policy, Recourse):
        return names[timing.adapts & ~sees.all(axis=1)].tolist()
    if isinstance(policy, Tree):
        early = np.zeros(len(names), dtype=bool)
        for sight in np.unique(sees, axis=0):
            _, first, nodes = np.unique(policy.outcomes * sight, axis=0, return_index=True, return_inverse=True)
            early |= (sees == sight).all(axis=1) & ~np.isclose(policy.points, policy.points[first][nodes]).all(axis=0)
        return names[early].tolist()
    for k, stage in timing.revealed:
        sees[timing.decided == stage, k] = True
    own = sees[
        np.ix_(
            [problem.variable_names.index(n) for n in policy.variables], list(map(problem.names.index, policy.params))
        )
    ]
    observed, decided = (
        (policy._earliest, policy.decided)
        if isinstance(policy, Policy)
        else (policy._horizon.observed, policy._horizon.decided)
    )
    read = observed <= decided[:, None]
    return np.array(policy.variables)[(read & ~own).any(axis=1)].tolist()


def restored(problem: Problem, record: dict[str, Any], path: PathLike) -> Solution:
    try:
        for ours, theirs in ((problem.variable_names, record["variables"]), (problem.names, record["params"])):
            if odd := sorted(set(ours) ^ set(theirs)):
                cause = (
                    "its objective is counted in another way" if odd == [BOUND] else f"{listing(odd)} is in only one"
                )
                raise InputError(f"{path} holds a decision for another problem: {cause}.")
        excerpt = record.get("fitted")
        fitted = (tuple(excerpt), np.array(list(excerpt.values()), dtype=float).T) if excerpt else None
        if is_daily(record):
            if not (daily := restored_daily(problem, record, path)).status.has_decision:
                raise InputError(f"{path} holds a policy that the model, as it is now, does not allow. {daily.message}")
            return warned(replace(daily, _fitted=fitted))
        if problem.given:
            raise InputError(
                f"{path} holds one decision for all days, but the problem has {listing(problem.given)} given."
            )
        point = np.array([record["variables"][name] for name in problem.variable_names], dtype=float)
        stored = record["policy"]
        policy: Recourse | Policy | Tree | None = None
        if stored is not None:
            if stored == "recourse":
                policy = Recourse(problem, point, Solver())
            elif "rule" in stored:
                policy = Policy.from_json(json.dumps(stored["rule"]), str(path))
                if set(policy.params) != set(problem.names) or {*policy.variables, BOUND} != {
                    *problem.variable_names,
                    BOUND,
                }:
                    raise ValueError("its rule is for other Params or variables than the rest of it")
            else:
                columns = [list(record["variables"]).index(name) for name in problem.variable_names]
                outcomes, points = (np.array(stored[key], dtype=float) for key in ("outcomes", "points"))
                shapes = (len(outcomes), len(problem.names)), (len(outcomes), len(columns))
                if (outcomes.shape, points.shape) != shapes or not np.isfinite(np.c_[outcomes, points]).all():
                    raise ValueError("its scenarios and their decisions do not fit the Params and variables")
                policy = Tree.of(problem, outcomes, points[:, columns], tuple(record["params"]))
                weights = np.array(stored["weights"], dtype=float) if "weights" in stored else None
                if weights is not None and not (weights.shape == (len(outcomes),) and (weights >= 0).all()):
                    raise ValueError("its scenarios' probabilities are damaged")
                policy = with_replanning(policy, problem, weights, Solver())
        if policy is not None and (early := _seeing_too_much(policy, problem)):
            raise InputError(
                f"{path} holds a policy in which {listing(early)} reads more than the problem lets it see."
            )
        if stored == "recourse" and not problem.timing.adapts.any():
            raise InputError(f"{path} holds a plan with recourse, but the problem names none.")
        solution = Solution(
            status=Status(record["status"]), objective=record["objective"], gap=None, size=None, solver="", times={},
            message="", method=METHODS["nominal"], details={"method": record["method"]}, problem=problem, policy=policy,
            _point=point, _restore=lambda: problem.model, _fitted=fitted,
            _fault=(fault := str(record.get("fault", ""))), _doubts=(fault,) * bool(fault),
        )  # fmt: skip
        if not is_signed(problem, record.get("model")):
            solution = replace(solution._weakened(CHANGED), _doubts=(*solution._doubts, CHANGED))
        if not (solution := refereed(solution)).status.has_decision:
            raise InputError(
                f"{path} holds a decision that the model, as it is now, does not allow. {solution.message}"
            )
        return warned(solution)
    except InputError:
        raise
    except DAMAGE as error:
        raise unreadable(path, error) from None
