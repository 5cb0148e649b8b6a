"""Every applicable method, calibrated to the same reliability and ranked."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from hedgerow.assurance.calibration import Calibration, calibrate, hidden
from hedgerow.assurance.outcomes import Outcomes
from hedgerow.decisions.evaluation import affordable, costs_of, decision_of, later_of
from hedgerow.display.charts import reliabilities
from hedgerow.display.tables import Card, Table
from hedgerow.errors import HedgerowError, InputError, listing, require_probability
from hedgerow.methods.method import Method
from hedgerow.methods.registry import by_name, compared
from hedgerow.problem.problem import Problem
from hedgerow.randomness import stream
from hedgerow.sets.shapes import Declared
from hedgerow.solvers.clock import note_limit, now
from hedgerow.solvers.settings import Solver, SolverLike, as_solver
from hedgerow.solvers.watch import logged, note
from hedgerow.solvers.workers import Shared, spread, worker_count

SOLVE_SHARE = 0.25
"""The part of a method's time that one of its solves may take."""
TOLERANCE = 0.01
SCORED_NUMBERS = 10_000_000
OPERATED = 200
"""The outcomes on which nonlinear designs are scored, as each needs an optimisation of the controls."""
TIE = 2.0
"""Objectives within this many standard errors of their difference cannot be told apart."""
SPREAD = (0.05, 0.25, 0.5, 0.75, 0.95)
SPENT = "The time budget was spent."


@dataclass(frozen=True, eq=False)
class Entry:
    """One method's result. With no `solution`, it was skipped or it broke down, and `message` says why.

    Attributes:
        error: The standard error of the objective, which all the entries take from the same outcomes.
        tied: Whether those outcomes cannot tell it from the best certified entry.
        spread: The objective's 5th, 25th, 50th, 75th and 95th percentiles over them.
    """

    name: str
    status: str
    message: str
    seconds: float = 0.0
    solution: Calibration | None = None
    error: float | None = None
    tied: bool = False
    spread: tuple[float, ...] = ()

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

    def to_frame(self) -> pd.DataFrame:
        """The `table`, with the methods' names as its index."""
        return self.table.set_index("method")

    def plot(self, axes: Any = None) -> Any:
        """Draw each method's objective against its reliability, and return the Matplotlib axes."""
        return reliabilities(self.to_frame().dropna(subset="estimate"), self._target(), axes)

    def _target(self) -> float | None:
        checks = (entry.solution.certificate for entry in self.entries if entry.solution)
        return min((own.target for check in checks if check for own in check.groups.values()), default=None)

    def _repr_html_(self) -> str:
        table = self.to_frame()[["objective", "estimate", "lower", "certified", "size", "seconds", "status"]]
        notes = [f"{entry.name}: {entry.message}" for entry in self.entries if entry.message]
        return Card("Comparison", tables=[Table("Method", table.round({"seconds": 1}))], notes=notes).html()

    def __repr__(self) -> str:
        late = [entry.name for entry in self.entries if "Time ran out" in entry.message or entry.message == SPENT]
        note = f"\nTime ran out for {listing(late)}. A larger budget may change the order." if late else ""
        return self.table.drop(columns="message").to_string(index=False, na_rep="") + note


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
        "error": entry.error,
        "tied": entry.tied,
    }


def compare(
    problem: Problem,
    methods: Mapping[str, Method] | Sequence[str] | None = None,
    solver: SolverLike = None,
    *,
    confidence: float = 0.95,
    budget: float | None = 300,
    samples: int | None = None,
    holdout: float | None = None,
    progress: bool | None = None,
    seed: int = 0,
) -> Comparison:
    """Calibrate each method on the same data, and score all the decisions on the same outcomes.

    Args:
        methods: A list of names, as on the command line, or a dict from your own names to methods. By default, all of
            Hedgerow's.
        confidence: The probability that every certificate is right at once (Bonferroni's inequality).
        budget: Seconds in all. Each method may take twice an equal share of what is left, and keeps its best so far.
        progress: Whether to show a bar. By default, only on a terminal.
    """
    require_probability("confidence", confidence)
    if holdout is not None:
        require_probability("holdout", holdout)
    methods, solver = compared(problem) if methods is None else by_name(methods), as_solver(solver)
    if sets := [n for source in problem.uncertainty.sources if isinstance(source, Declared) for n in source.names]:
        raise InputError(f"{listing(sets)} has only a set, which gives no reliability to compare methods at.")
    deadline = now() + Solver(time_limit=budget).seconds
    reasons = {name: method.refusal(problem) for name, method in methods.items()}
    entries = [Entry(name, "skipped", reason[0].upper() + reason[1:]) for name, reason in reasons.items() if reason]
    waiting = [name for name, reason in reasons.items() if not reason]
    options = {
        "confidence": 1 - (1 - confidence) / max(1, len(waiting)),
        "samples": samples,
        "holdout": holdout,
        "tolerance": TOLERANCE,
    }
    shared, workers = Shared((problem, dict(methods), solver, options | {"seed": seed})), worker_count()
    with (
        logged("Comparing.", progress is not False),
        tqdm(total=len(waiting), unit="method", leave=False, disable=hidden(progress)) as bar,
    ):

        def turns() -> Iterator[tuple[str, float]]:
            for done, name in enumerate(waiting):
                bar.set_description(name)
                note(f"Comparing: {name}, method {done + 1} of {len(waiting)}.")
                yield name, (deadline - now()) * min(1, 2 / (math.ceil((len(waiting) - done) / workers) + 1))

        for entry in spread(_attempt, shared, turns(), ahead=1):
            entries.append(entry)
            bar.update()
        return Comparison(tuple(_ranked(entries, problem, samples, seed)))


def _attempt(asked: tuple[Problem, Mapping[str, Method], Solver, dict[str, Any]], turn: tuple[str, float]) -> Entry:
    (problem, methods, solver, options), (name, seconds) = asked, turn
    if seconds <= 0:
        note_limit("The comparison")
        return Entry(name, "skipped", SPENT)
    if seconds < math.inf:
        options = options | {"time_limit": seconds}
        solver = replace(solver, time_limit=min(solver.seconds, SOLVE_SHARE * seconds))
    began, deadline = time.perf_counter(), now() + seconds
    try:
        solution = calibrate(problem, methods[name], solver, **options)
    except HedgerowError as error:
        return Entry(name, "skipped", str(error), time.perf_counter() - began)
    except Exception as error:  # A fault in one method or its solver must not cost the user the others.
        return Entry(name, "failed", f"{type(error).__name__}: {error}", time.perf_counter() - began)
    spent = time.perf_counter() - began
    notes = [solution.message, solution.certificate.message if solution.certificate else ""]
    notes += ["Time ran out, so a better size may exist."] if now() > deadline and solution.certificate else []
    return Entry(name, solution.status.value, " ".join(filter(None, notes)), spent, solution)


def _ranked(entries: list[Entry], problem: Problem, samples: int | None, seed: int) -> list[Entry]:
    """One decision gets one score, whichever method found it: the problem's own measure of its cost on the
    outcomes that all the decisions serve."""
    known, influences = problem.uncertainty, {}
    solved = {
        k: entry.solution for k, entry in enumerate(entries) if entry.solution and entry.solution.status.has_decision
    }
    count = min(
        [SCORED_NUMBERS // len(known.names), *(affordable(problem, later_of(own), samples) for own in solved.values())]
    )
    count = min(count, samples or OPERATED) if problem.timing.controls.any() and not problem.is_linear else count
    outcomes = Outcomes(known, count, stream(seed, "score"), keep=True)
    if not problem.has_uncertain_cost and not problem.given:
        entries, solved = [replace(entry, error=0.0) if k in solved else entry for k, entry in enumerate(entries)], {}
    found = {k: costs for k, solution in solved.items() if np.isfinite(costs := _costs(solution, outcomes)).any()}
    # Daily policies were tried on the same held-out days in one order, and the slower ones on fewer of them.
    found = {k: costs[: min(map(len, found.values()))] for k, costs in found.items()}
    # A decision with no certificate is not ranked by its cost, so it takes no outcomes from those that are.
    common = np.isfinite([costs for k, costs in found.items() if entries[k].certified]).all(axis=0)
    for k, costs in found.items():
        served = np.isfinite(costs) & common if (np.isfinite(costs) & common).any() else np.isfinite(costs)
        weights = known.listed.weights[served] / known.listed.weights[served].sum() if known.listed else None
        solution, costs = solved[k], costs[served]
        influences[k] = np.zeros(len(served))
        influences[k][served] = 0 if known.listed else (parts := problem.measure.influence(costs)) - parts.mean()
        objective, inner = problem.sense * problem.measure.of(costs, weights), solution.objective or 0.0
        bound = solution.bound if math.isclose(objective, inner, rel_tol=1e-6) else None
        scored = replace(
            solution, objective=objective, bound=bound, details={"inner_objective": inner, **solution.details}
        )
        percentiles = np.quantile(problem.sense * costs, SPREAD, weights=weights, method="inverted_cdf")
        share = 1 - (known.listed.weights[served].sum() if known.listed else served.mean())
        left_out = (
            f" The objective leaves out the {100 * share:.3g}% of outcomes that some decision does not serve."
            * (not served.all())
        )
        entries[k] = replace(
            entries[k],
            message=(entries[k].message + left_out).strip(),
            solution=scored,
            error=_error(influences[k]),
            spread=tuple(percentiles.tolist()),
        )
    order = sorted(range(len(entries)), key=lambda k: _rank(entries[k], problem.sense))
    scores = {k: own.objective or 0.0 for k in order if entries[k].certified and (own := entries[k].solution)}
    margins = {k: TIE * _error(influences.get(k, np.zeros(1)) - influences.get(order[0], np.zeros(1))) for k in scores}
    ties = {k for k in scores if abs(scores[k] - scores[order[0]]) <= margins[k] + 1e-6 * abs(scores[k])}
    return [replace(entries[k], tied=k in ties and len(ties) > 1) for k in order]


def _costs(solution: Calibration, outcomes: Outcomes) -> np.ndarray:
    if solution.problem.given:
        return np.asarray(solution.policy._costs)
    decision = decision_of(solution)
    return np.concatenate([costs_of(decision, block) for block in outcomes.blocks(decision.realised)])


def _error(influence: np.ndarray) -> float:
    return float(influence.std() / math.sqrt(max(len(influence) - 1, 1)))


def _rank(entry: Entry, sense: int) -> tuple[int, float]:
    solution = entry.solution
    if solution is None or solution.certificate is None:
        return 3 if entry.status == "skipped" else 2, 0.0
    return (0, sense * (solution.objective or 0)) if entry.certified else (1, -solution.certificate.estimate)
