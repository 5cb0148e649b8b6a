"""Why a problem has no decision: the constraints in conflict, and how much protection they leave room for."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import replace

import pyomo.environ as pyo

from hedgerow.algorithms.choice import answered
from hedgerow.errors import HedgerowError, listing
from hedgerow.methods.method import Method
from hedgerow.methods.nominal import Nominal
from hedgerow.methods.prepared import Prepared
from hedgerow.problem.reading import active
from hedgerow.problem.solution import UNBOUNDED, Solution, Status
from hedgerow.solvers.clock import expired, now

MOST_SOLVES = 150
MOST_SECONDS = 20.0
HALVINGS = 14


def explained(solution: Solution, prepared: Prepared) -> Solution:
    """The solution with a message that says why it has no decision."""
    if solution.status is Status.UNBOUNDED:
        return replace(solution, message=UNBOUNDED)
    if solution.status is not Status.INFEASIBLE:
        return solution
    asked = solution._formulation
    if asked is None:
        return solution
    if asked.estimated and asked.design is None:
        message = (
            "The model is infeasible by the network's predictions. Ask for less protection, or train on more runs."
        )
        return replace(solution, message=message)
    search, method = _Search(prepared), solution.method
    problem, details = prepared.problem, dict(solution.details)
    if asked.rule is None and search.is_infeasible(Nominal(), set()):
        parts, method = ["The model is infeasible even with every uncertain Param at its nominal value."], Nominal()
    elif solution.message:
        parts = [solution.message]
    elif fixed := [problem.reading.lines[i].name for i in problem.sides.lines[problem.sides.equality][::2]] * (
        not problem.timing.adapts.any()
    ):
        parts = [
            f"The model is infeasible under uncertainty. The equality {listing(fixed)} must hold for every outcome; "
            "write it as an inequality or a range if it need not."
        ]
    else:
        where = "" if solution.size is None else f" at size {solution.size}"
        parts = [f"The model is infeasible{where}, though feasible at the nominal values. Ask for less protection."]
    if prepared.is_sized and method.caution and (largest := search.largest(method)) is not None:
        details["largest_size"] = largest
        sizes = (
            ", ".join(f"{size:.3g} for {name!r}" for name, size in largest.items())
            if isinstance(largest, dict)
            else f"{largest:.3g}"
        )
        parts.append(f"The largest size that can be met is {sizes}.")
    if (conflict := search.conflict(method)) is not None:
        details["conflict"] = conflict
        given = "bounds and special ordered sets" if active(solution.problem.model, pyo.SOSConstraint) else "bounds"
        parts.append(
            f"Within the variables' {given}, {listing(conflict, 12)} cannot {'all ' * (len(conflict) > 1)}hold."
            if conflict
            else ""
        )
    return replace(solution, message=" ".join(filter(None, parts)), details=details)


class _SpentError(Exception):
    pass


class _Search:
    def __init__(self, prepared: Prepared) -> None:
        self._prepared, self._solves = prepared, 0
        self._deadline = now() + min(prepared.solver.seconds, MOST_SECONDS)

    def _spend(self) -> None:
        self._solves += 1
        if self._solves > MOST_SOLVES or expired(self._deadline, "The search for a conflict"):
            raise _SpentError

    def is_infeasible(self, method: Method, dropped: set[int]) -> bool:
        prepared = self._prepared
        problem = prepared.problem._with(dropped=dropped)
        with contextlib.suppress(HedgerowError):
            asked = method._formulation(problem, prepared.seed)
            return (
                answered(asked, prepared.solver.until(self._deadline), prepared.seed).outcome.status
                is Status.INFEASIBLE
            )
        return False

    def largest(self, method: Method) -> float | dict[str, float] | None:
        """Sizes for several groups shrink together."""
        given, low, high = method.caution, 0.0, 1.0
        assert given is not None

        def shrunk(share: float) -> float | dict[str, float]:
            return {name: share * size for name, size in given.items()} if isinstance(given, Mapping) else share * given

        with contextlib.suppress(_SpentError, HedgerowError):
            for _ in range(2 * HALVINGS):
                self._spend()
                is_met = self._prepared.solve(
                    method.with_caution(shrunk(middle := (low + high) / 2))
                ).status.has_decision
                low, high = (middle, high) if is_met else (low, middle)
                if high - low <= 2.0**-HALVINGS * (high if low else 1):
                    return shrunk(low) if low else None
        return None

    def conflict(self, method: Method) -> list[str] | None:
        """Constraints that cannot hold together, though they can without any one of them."""
        problem = self._prepared.problem
        names = {line.place: line.name for line in problem.reading.lines}
        if problem.epigraph is not None:
            del names[problem.reading.lines[problem.sides.lines[problem.epigraph]].place]

        def clash(kept: list[int]) -> bool:
            self._spend()
            return self.is_infeasible(method, set(names) - set(kept))

        with contextlib.suppress(_SpentError):
            return [names[place] for place in sorted(needed([], list(names), clash, True))]
        return None


def needed(kept: list[int], doubtful: list[int], clash: Callable[[list[int]], bool], is_new: bool) -> list[int]:
    """Those of `doubtful` that a conflict needs beside `kept` (Junker's QuickXplain)."""
    if is_new and clash(kept):
        return []
    if len(doubtful) <= 1:
        return doubtful
    first, second = doubtful[: len(doubtful) // 2], doubtful[len(doubtful) // 2 :]
    later = needed(kept + first, second, clash, True)
    return needed(kept + later, first, clash, bool(later)) + later
