"""Recourse against a set, by column-and-constraint generation (Zeng and Zhao 2013)."""

import math
from dataclasses import replace

import numpy as np

from hedgerow.algorithms.algorithm import Algorithm, Answer, Declined
from hedgerow.algorithms.conditions import on_decision
from hedgerow.algorithms.counterpart.algorithm import Counterpart
from hedgerow.algorithms.counterpart.expectation import subsampled
from hedgerow.algorithms.features import Feature
from hedgerow.algorithms.formulation import ForAll, Formulation, groups
from hedgerow.algorithms.recourse.adversary import Adversary
from hedgerow.algorithms.recourse.stochastic import STOCHASTIC
from hedgerow.decisions.completeness import is_complete
from hedgerow.decisions.second_stage import SecondStage
from hedgerow.decisions.stages import has_costly_recourse, has_fixed_recourse
from hedgerow.problem.chances import OBJECTIVE
from hedgerow.problem.solution import Status
from hedgerow.problem.sources import Listed
from hedgerow.randomness import stream
from hedgerow.sets.covering import at_nominal, require_points
from hedgerow.solvers.clock import now
from hedgerow.solvers.loop import Finding, generate
from hedgerow.solvers.settings import Solver, SolverResult, bounded_outcome

MOST_ROUNDS = 200
DRAWS, MOST_ROWS = 200, 2000
"""Unless its worst case is asked, the recourse's cost is measured on this many draws, or at most these rows."""
UNPROVED = "A search found no outcome in the set that the plan fails, but that is not proved for this second stage."
STOPPED = "The search stopped at its limit."
OUTSIDE = "Some samples lie outside the set and are not served, so the cost was optimised on the others."
OPEN = "The program is unbounded on the outcomes that were tried, which proves nothing of the set. Bound the variables."


class ColumnsAndConstraints(Algorithm):
    """The master serves the outcomes found so far, and an adversary for each size and part of the set looks for more.

    At an outcome in the set of one size, the hard rows hold, and those of every group whose set is no smaller.
    """

    name = "column-and-constraint generation"
    takes = ~(Feature.STAGES | Feature.STATES)

    @classmethod
    def fits(cls, formulation: Formulation, solver: Solver) -> bool | Declined:
        problem = formulation.problem
        if not (formulation.all(ForAll) and formulation.later == "solved" and problem.timing.adapts.any()):
            return False
        reason = on_decision(problem) or "it cannot give each row a set of its own." * formulation.rowwise
        return Declined(reason) if reason else True

    @property
    def is_sized(self) -> bool:
        return self.formulation.region.is_sized if self.formulation.sized is None else self.formulation.sized

    def build(self) -> None:
        """The outcomes over which a cost that is no bound is measured. A declared set gives its nominal point."""
        problem, known = self.problem, self.problem.uncertainty
        self._averaged, self._weights, self._doubts = np.empty((0, len(known.names))), np.empty(0), []
        if problem.measure.is_bound or not problem.has_uncertain_cost:
            return
        if problem.reading.cost is not None and problem.measure.expectation == 1 and not has_costly_recourse(problem):
            self._averaged, self._weights = known.mean[None], np.ones(1)
            return
        known = at_nominal(known)
        self._averaged, self._weights = known.weighted(
            MOST_ROWS if known.rows else DRAWS, stream(self.seed, "expectation")
        )
        is_whole = all(isinstance(s, Listed) and len(s.values) == 1 for s in known.sources if s is not known.table)
        self._doubts = [] if is_whole and len(self._averaged) == known.rows else subsampled(known, len(self._averaged))

    def solve(self) -> SolverResult:
        problem, region, deadline = self.problem, self.formulation.region, now() + self.solver.seconds
        sizes, rng = self.formulation.by_row("size") * region.is_sized, stream(self.seed, "adversary")
        self._sizes = {name: (size or 0) * region.is_sized for name, size in self.formulation.numbers("size").items()}
        require_points(region, min(self._sizes.values()))
        # A second stage that is convex in the outcome serves listed points only if it serves all between them.
        pieces = region.pieces(lists=not has_fixed_recourse(problem))
        self._adversaries = [
            (size, Adversary(problem, piece, size, sizes >= size, self.solver, rng))
            for size in sorted(set(self._sizes.values()))
            for piece in pieces
        ]
        self._found = [(size, adversary.inside) for size, adversary in self._adversaries]
        is_free = len(self._averaged) <= 1 or not region.is_sized or is_complete(problem, self._averaged)
        served, doubts = np.full(len(self._averaged), is_free), list(self._doubts)
        outcome = self._generated(served, deadline)
        for _ in range(3):
            # A sample outside the set need not be served, so the cost is measured on those that the plan does serve.
            if outcome.point is None or served.all() or not ((more := self._served(outcome.point)) & ~served).any():
                break
            if (better := self._generated(served | more, deadline)).point is None:
                break
            outcome, served = better, served | more
        doubts += [OUTSIDE] * (not served.all())
        return outcome.doubted(doubts)

    def _served(self, point: np.ndarray) -> np.ndarray:
        points = SecondStage(self.problem, point, self.solver, tiers=[]).decide(self._averaged)
        return ~np.isnan(points).any(axis=1)

    def _generated(self, served: np.ndarray, deadline: float) -> SolverResult:
        late = "The limit came before a first stage that serves the whole set."
        solver, is_widened = self.solver.until(deadline), False

        def master(limits: Solver) -> SolverResult:
            nonlocal is_widened
            if (outcome := self._master(served, limits)).status is not Status.UNBOUNDED:
                return outcome
            if not is_widened:
                self._found += [(size, own) for size, adversary in self._adversaries for own in adversary.guesses]
                is_widened = True
                return master(limits)
            is_whole = all(adversary.has_all_corners for _, adversary in self._adversaries)
            return outcome if is_whole else SolverResult(Status.FAILED, message=OPEN, solver=outcome.solver)

        self._reserve: SolverResult | None = None
        found = generate("The search for worst cases", solver, master, self._attacked, MOST_ROUNDS, late)
        return self._reserve or found if found.status is Status.FAILED else found

    def _master(self, served: np.ndarray, solver: Solver) -> SolverResult:
        """The outcomes of the smaller sets come first, so each group holds on a first part of them."""
        self._found.sort(key=lambda pair: pair[0])
        levels, first = np.array([size for size, _ in self._found]), int(served.sum())
        outcomes = np.vstack([self._averaged[served], *(outcome for _, outcome in self._found)])
        weights = np.zeros(len(outcomes))
        weights[: first or 1] = (
            self._weights[served] / self._weights[served].sum() if self._weights[served].any() else 1 / (first or 1)
        )
        counts = {name: first + int((levels <= size).sum()) for name, size in self._sizes.items()}
        owner = next((name for name, rows, _ in groups(self.problem) if self.problem.epigraph in rows), None)
        counts[OBJECTIVE] = (first or 1) if owner is None else counts[owner]
        formulation = replace(Formulation.on(self.problem, outcomes, weights, counts), is_master=True)
        kinds: list[type[Algorithm]] = [*STOCHASTIC, Counterpart]
        algorithm = next(own for own in kinds if own.accepts(formulation, solver))
        self._answer = algorithm(formulation, solver, self.seed).answer()
        return self._answer.outcome

    def _attacked(self, outcome: SolverResult) -> Finding:
        assert outcome.point is not None
        searches = [(size, *adversary.search(outcome.point)) for size, adversary in self._adversaries]
        # An outcome that the master has already is failed only within the solver's own tolerance.
        known = {(size, own.tobytes()) for size, own in self._found}
        new = [(size, own) for size, own, _ in searches if own is not None and (size, own.tobytes()) not in known]
        self._found += new
        if math.isfinite(overrun := max(adversary.overrun for _, adversary in self._adversaries)):
            self._keep(outcome, overrun)
        return Finding(added=bool(new), doubt="" if all(is_proved for *_, is_proved in searches) else UNPROVED)

    def _keep(self, outcome: SolverResult, overrun: float) -> None:
        """A first stage that failed only by its cost is a decision at that cost, should the search be cut short."""
        problem, least = self.problem, self._reserve.objective if self._reserve else None
        assert outcome.point is not None and outcome.objective is not None
        if problem.epigraph is None or (least is not None and least <= outcome.objective + overrun):
            return
        point, cost = outcome.point.copy(), outcome.objective + overrun
        point[problem._bound] += problem.sense * overrun
        kept = replace(bounded_outcome(point, cost, outcome.proved, False), objective=cost, solver=outcome.solver)
        is_proved = all(adversary.is_exhaustive for _, adversary in self._adversaries)
        self._reserve = kept if is_proved else replace(kept, message=STOPPED).doubted([UNPROVED])

    def invert(self, outcome: SolverResult) -> Answer:
        return Answer(outcome, self._answer.model, {"outcomes": np.array([own for _, own in self._found])})
