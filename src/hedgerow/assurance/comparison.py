"""Every applicable method, calibrated to the same reliability and ranked."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from hedgerow.assurance.calibration import Calibration, calibrate, hidden
from hedgerow.assurance.validation import SAMPLES
from hedgerow.errors import HedgerowError, InputError, listing, require_probability
from hedgerow.methods.method import Method
from hedgerow.methods.registry import compared
from hedgerow.problem.dependence import split
from hedgerow.problem.expressions import translate
from hedgerow.problem.problem import Problem
from hedgerow.randomness import stream
from hedgerow.sets.shapes import Declared
from hedgerow.solvers.clock import note_time_limit
from hedgerow.solvers.settings import Solver, SolverLike, as_solver

SOLVE_SHARE = 0.25
"""The part of a method's time that one of its solves may take."""
TOLERANCE = 0.01
SCORED_NUMBERS = 10_000_000


@dataclass(frozen=True, eq=False)
class Entry:
    """One method's result. With no `solution`, it was skipped or it broke down, and `message` says why."""

    name: str
    status: str
    message: str
    seconds: float = 0.0
    solution: Calibration | None = None

    @property
    def certified(self) -> bool:
        return bool(self.solution and self.solution.certificate and self.solution.certificate.certified)


@dataclass(frozen=True, eq=False)
class Comparison:
    """`entries` holds the certified methods by objective, then the other decisions by reliability, then the rest."""

    entries: tuple[Entry, ...]

    @property
    def best(self) -> Calibration | None:
        """The best certified decision, if any. All the certificates hold together, so picking it spoils nothing."""
        return self.entries[0].solution if self.entries[0].certified else None

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(map(_row, self.entries))

    def __repr__(self) -> str:
        return self.table.drop(columns="message").to_string(index=False, na_rep="")


def _row(entry: Entry) -> dict[str, Any]:
    solution = entry.solution
    check = solution.certificate if solution else None
    return {
        "method": entry.name,
        "objective": solution.objective if solution else None,
        "estimate": check.estimate if check else None,
        "lower": check.lower if check else None,
        "certified": entry.certified,
        "size": solution.size if solution else None,
        "seconds": entry.seconds,
        "status": entry.status,
        "message": entry.message,
    }


def compare(
    problem: Problem,
    methods: Mapping[str, Method] | None = None,
    solver: SolverLike = None,
    *,
    confidence: float = 0.95,
    budget: float | None = 300,
    samples: int = SAMPLES,
    holdout: float = 0.5,
    progress: bool | None = None,
    seed: int = 0,
) -> Comparison:
    """Calibrate each method on the same data, and certify all of them on the same held-out outcomes.

    Args:
        methods: By name. By default, all of Hedgerow's.
        confidence: The probability that every certificate is right at once (Bonferroni's inequality).
        budget: Seconds in all. Each method may take twice an equal share of what is left, and keeps its best so far.
        progress: Whether to show a bar. By default, only on a terminal.
    """
    require_probability("confidence", confidence)
    require_probability("holdout", holdout)
    methods, solver = dict(compared(problem) if methods is None else methods), as_solver(solver)
    if not methods or not all(isinstance(method, Method) for method in methods.values()):
        raise InputError("methods must be a dict from names to methods, such as {'ball': Wasserstein()}.")
    if sets := [n for source in problem.uncertainty.sources if isinstance(source, Declared) for n in source.names]:
        raise InputError(f"{listing(sets)} has only a set, which gives no reliability to compare methods at.")
    deadline = time.perf_counter() + Solver(time_limit=budget).seconds
    reasons = {name: method.refusal(problem) for name, method in methods.items()}
    entries = [Entry(name, "skipped", reason[0].upper() + reason[1:]) for name, reason in reasons.items() if reason]
    waiting = [name for name, reason in reasons.items() if not reason]
    options = {
        "confidence": 1 - (1 - confidence) / max(1, len(waiting)),
        "samples": samples,
        "holdout": holdout,
        "tolerance": TOLERANCE,
    }
    with tqdm(waiting, unit="method", leave=False, disable=hidden(progress)) as bar:
        for done, name in enumerate(bar):
            bar.set_description(name)
            seconds = (deadline - time.perf_counter()) * min(1, 2 / (len(waiting) - done + 1))
            entries.append(_attempt(name, problem, methods[name], solver, seconds, seed=seed, **options))
    return Comparison(tuple(sorted(entries, key=lambda entry: _rank(entry, problem.sense))))


def _attempt(name: str, problem: Problem, method: Method, solver: Solver, seconds: float, **options: Any) -> Entry:
    if seconds <= 0:
        note_time_limit("The comparison")
        return Entry(name, "skipped", "The time budget was spent.")
    if seconds < math.inf:
        options["time_limit"] = seconds
        solver = replace(solver, time_limit=min(solver.seconds, SOLVE_SHARE * seconds))
    began = time.perf_counter()
    try:
        solution = calibrate(problem, method, solver, **options)
    except HedgerowError as error:
        return Entry(name, "skipped", str(error), time.perf_counter() - began)
    except Exception as error:  # A fault in one method or its solver must not cost the user the others.
        return Entry(name, "failed", f"{type(error).__name__}: {error}", time.perf_counter() - began)
    spent = time.perf_counter() - began
    solution = _rescored(solution, problem, options["seed"])
    notes = [solution.message, solution.certificate.message if solution.certificate else ""]
    notes += ["Time ran out, so a better size may exist."] if spent > seconds and solution.certificate else []
    return Entry(name, solution.status.value, " ".join(filter(None, notes)), spent, solution)


def _rescored(solution: Calibration, problem: Problem, seed: int) -> Calibration:
    """With an uncertain objective averaged over the whole table. Methods fit different numbers of its rows, and one
    that fits few would otherwise win by its luck with them."""
    known, instance = problem.uncertainty, problem.instance
    if not solution.status.has_decision or known.rows is None or known.dependent or problem.states or problem.controls:
        return solution
    if (form := split(instance.objective.expr, instance.positions)) is None:
        outcomes = known.scenarios(min(known.rows, SCORED_NUMBERS // len(known.names)), stream(seed, "score"))
    elif form.coefficients:
        outcomes = known.mean[None]
    else:
        return solution
    memo = {**problem.decision(solution.point), **dict(zip(instance.positions, outcomes.T, strict=True))}
    with np.errstate(all="ignore"):
        mean = float(np.mean(translate(instance.objective.expr, memo)))
    return replace(solution, objective=mean) if math.isfinite(mean) else solution


def _rank(entry: Entry, sense: int) -> tuple[int, float]:
    solution = entry.solution
    if solution is None or solution.certificate is None:
        return 3 if entry.status == "skipped" else 2, 0.0
    return (0, sense * (solution.objective or 0)) if entry.certified else (1, -solution.certificate.estimate)
