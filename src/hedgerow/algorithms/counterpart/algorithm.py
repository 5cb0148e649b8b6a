"""The whole counterpart as one Pyomo model: a method's own block, or the one that its requirements call for."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from hedgerow.algorithms.algorithm import Algorithm, Answer, Declined
from hedgerow.algorithms.counterpart.compiled import Compiled
from hedgerow.algorithms.counterpart.draft import Built, Draft
from hedgerow.algorithms.counterpart.for_all import for_all, unfit_for_sets
from hedgerow.algorithms.counterpart.on_samples import on_samples
from hedgerow.algorithms.features import Feature, features
from hedgerow.algorithms.formulation import ForAll, Formulation, OnSamples
from hedgerow.algorithms.priorities import keeps_shares
from hedgerow.decisions.completeness import is_complete
from hedgerow.decisions.evaluation import costs_of
from hedgerow.decisions.second_stage import SecondStage
from hedgerow.decisions.stages import adapting_rows, has_costly_recourse
from hedgerow.decisions.tree import Tree
from hedgerow.problem.decision import Adaptive
from hedgerow.problem.solution import Status
from hedgerow.solvers.settings import Solver, SolverResult

FLATTERED = (
    "The program could save money by letting rows give way where they can hold, which no real second stage does. The "
    "objective is this plan's real cost, and a better plan may exist."
)
REORDERED = (
    "The program gave up a group that a real second stage keeps first, so every row was made to hold at every sample. "
    "A better plan may exist."
)


def writer(formulation: Formulation) -> Callable[[Draft], Built]:
    return formulation.block or (for_all if formulation.all(ForAll) else on_samples)


def may_flatter(formulation: Formulation) -> bool:
    """Whether the program could let a row of a second stage that has a cost give way at some sample."""
    problem = formulation.problem
    if formulation.samples is None or formulation.firm or formulation.is_master or not has_costly_recourse(problem):
        return False
    soft = adapting_rows(problem) & ~problem._hard
    is_held = formulation.by_row("count") >= formulation.counted if formulation.all(OnSamples) else False
    return bool((soft & ~np.asarray(is_held)).any()) and problem.timing.is_two_stage


class Counterpart(Algorithm):
    """`samples`, if given, are the first of many sets of samples, and enter the model as Params."""

    name = "counterpart"

    def __init__(
        self, formulation: Formulation, solver: Solver, seed: int = 0, samples: np.ndarray | None = None
    ) -> None:
        self._samples = samples
        super().__init__(formulation, solver, seed)

    @classmethod
    def fits(cls, formulation: Formulation, solver: Solver) -> bool | Declined:
        problem, found = formulation.problem, features(formulation.problem)
        if formulation.later == "stagewise":
            return False
        if formulation.later == "rule":
            return Declined("a decision rule must hold on one set, and has no block to change.")
        if formulation.all(ForAll):
            later = [found[own] for own in (Feature.RECOURSE, Feature.STAGES, Feature.STATES) if own in found]
            reason = next(iter(later), None) or (None if formulation.block else unfit_for_sets(problem))
            return Declined(reason) if reason else formulation.later == "solved"
        if formulation.block and formulation.samples is None and problem.timing.adapts.any():
            names = [own for own in (Feature.RECOURSE, Feature.STAGES, Feature.STATES) if own in found]
            return Declined(f"its own block is written for a fixed plan, so {found[names[0]]}")
        if formulation.block or formulation.all(OnSamples):
            return True
        return Declined("the groups need requirements of one kind, on the same set or the same samples.")

    def build(self) -> None:
        formulation, self._firm = self.formulation, list[Compiled]()
        self._is_doubtful = may_flatter(formulation)
        if self._is_doubtful:
            assert formulation.samples is not None
            if is_complete(self.problem, formulation.samples[0]):
                formulation, self._is_doubtful = replace(formulation, firm=True), False
        self.compiled = Compiled(formulation, writer(formulation), self.solver, self.seed, self._samples)
        if not (self.compiled.built.initialise or self.compiled.built.search or self._samples is not None):
            self.compiled.session.solving = self.warm(self.compiled.session.solving)

    def serves(self, formulation: Formulation) -> bool:
        own = self.formulation
        if own.all(ForAll) and not own.region.has_support and own.sizes != formulation.sizes:
            return False  # Its rows are at the worst points of one size.
        return super().serves(formulation) and may_flatter(formulation) == may_flatter(own)

    @property
    def is_sized(self) -> bool:
        return self.compiled.built.sized if self.formulation.sized is None else self.formulation.sized

    def solve(self) -> SolverResult:
        self._last = self.compiled
        self.compiled.set(self.formulation)
        outcome = self.compiled.solve()
        is_relaxed = self._is_doubtful or (self.compiled.built.review and self.formulation.all(ForAll))
        if (outcome.status is Status.UNBOUNDED and is_relaxed) or (
            outcome.status is Status.FAILED and self._is_doubtful
        ):
            if not self._is_doubtful or (firm := self._firmly()).point is None:
                if outcome.status is Status.FAILED:
                    return outcome
                message = "A relaxation is unbounded, which proves nothing of the whole. Bound the variables."
                return (
                    firm
                    if self._is_doubtful and firm.status is Status.UNBOUNDED
                    else SolverResult(Status.FAILED, message=message, solver=outcome.solver)
                )
            self._last = self._firm[0]
            return replace(firm, status=Status.STOPPED, gap=None, bound=None, message=FLATTERED)
        if outcome.point is not None and not keeps_shares(
            self.formulation, self.compiled.own(outcome.point), self.solver
        ):
            firm, self._last = self._firmly(), self._firm[0]
            return firm.restricted([REORDERED])
        if outcome.objective is None or not self._is_doubtful:
            return outcome
        # An ambiguity set moves its weight to just the outcomes that gave way, so the samples' own costs prove nothing.
        is_steered = self.formulation.averaged and self.problem.epigraph is not None
        (real, size), least = self._real(self.compiled, outcome, is_steered), outcome.objective
        if real <= least + 1e-5 * size and not is_steered:
            return outcome
        if (firm := self._firmly()).objective is not None and (is_steered or firm.objective < real):
            self._last, outcome, real = self._firm[0], firm, firm.objective
            if real <= least + 1e-5 * size:
                return firm
        return replace(outcome, objective=real).doubted([FLATTERED])

    def _firmly(self) -> SolverResult:
        """The plan for which no row gives way at any sample."""
        if not self._firm:
            self._firm.append(
                Compiled(replace(self.formulation, firm=True), writer(self.formulation), self.solver, self.seed)
            )
        self._firm[0].set(self.formulation)
        return self._firm[0].solve()

    def _real(self, compiled: Compiled, outcome: SolverResult, is_worst: bool) -> tuple[float, float]:
        """The measure of what the plan costs at the samples with its real second stages, and those costs' size."""
        assert outcome.point is not None and self.formulation.samples is not None
        stage = SecondStage(self.problem, compiled.own(outcome.point), self.solver)
        outcomes, shares = (part[: self.formulation.counted] for part in self.formulation.samples)
        costs = costs_of(Adaptive(self.problem, stage.decide), outcomes)
        if not (defined := np.isfinite(costs)).any():
            return np.inf, 0.0
        weights = shares[defined] / shares[defined].sum() if shares[defined].any() else None
        cost = costs[defined].max() if is_worst else self.problem.measure.of(costs[defined], weights)
        return cost, float(np.abs(costs[defined]).mean())

    def invert(self, outcome: SolverResult) -> Answer:
        compiled, formulation, found, policy = self._last, self.formulation, outcome.point, None
        session, samples, settings = compiled.session, compiled.samples, compiled.draft.builder.block.settings
        searched = settings.extract_values() if compiled.built.search else {}

        def model() -> Any:
            if samples is not None:
                compiled.resample(samples)
            compiled.set(formulation)
            settings.store_values(searched)
            if found is not None:
                session.load(found)
            return compiled.draft.instance.model

        if found is not None:
            point = compiled.own(found)
            if formulation.problem.epigraph is not None and outcome.message.endswith(FLATTERED):
                point = self.problem.with_bound(np.delete(point, self.problem._bound), outcome.objective or 0.0)
            if compiled.built.points and formulation.samples and not self.problem.timing.is_two_stage:
                session.load(found)
                points = compiled.built.points()
                policy, point = Tree.of(self.problem, formulation.samples[0], points), points[0]
            outcome = replace(outcome, point=point)
        return Answer(outcome, model, compiled.review.details, policy)


def model_holding(formulation: Formulation, solver: Solver, seed: int, point: np.ndarray | None) -> Callable[[], Any]:
    """For a decision that a quicker algorithm found, the counterpart in the user's own names."""
    return lambda: Compiled(formulation, writer(formulation), solver, seed).holding(formulation, point)
