"""The least cautious size that reaches the reliability, with a certificate from outcomes that fitted nothing."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special
from tqdm import tqdm

from hedgerow.algorithms.algorithm import Algorithm
from hedgerow.assurance.binomial import successes_needed
from hedgerow.assurance.daily.certificate import calibrated_daily
from hedgerow.assurance.evidence import TOO_FEW, Evidence, advice, for_certificate, for_estimate
from hedgerow.assurance.fixed_sequence import Dial, FixedSequence
from hedgerow.assurance.outcomes import Outcomes
from hedgerow.assurance.tally import Tally, tally
from hedgerow.assurance.tuning import Trial, Tuner
from hedgerow.assurance.validation import Standard, Validation, summarise
from hedgerow.decisions.evaluation import affordable, decision_of
from hedgerow.display.tables import Card
from hedgerow.errors import HedgerowWarning, InputError, listing, require_probability
from hedgerow.methods.diagnosis import explained
from hedgerow.methods.method import Method
from hedgerow.methods.prepared import prepare, require_applicable
from hedgerow.methods.refereeing import refereed
from hedgerow.methods.scoring import scored
from hedgerow.methods.solving import GRACE, warned
from hedgerow.problem.problem import Problem
from hedgerow.problem.solution import Solution, Status
from hedgerow.problem.uncertainty import Uncertainty
from hedgerow.randomness import Seed, stream
from hedgerow.sets.polytope import drawable
from hedgerow.solvers.clock import now, within
from hedgerow.solvers.settings import Solver, SolverLike, as_solver
from hedgerow.solvers.watch import Watch, logged

TUNING_SHARE = 0.6
"""Of a time limit. The rest is for the certificate's own sizes."""
ROUGH = 0.05
"""The precision to which a size is tuned on outcomes that only resemble a table's."""


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Calibration(Solution):
    """The calibrated solution. If no size passed, it has no decision, and `message` says how near the search came."""

    certificate: Validation | None
    trials: tuple[Trial, ...] = field(repr=False)
    held_out: Uncertainty | None = field(repr=False)

    def _card(self) -> Card:
        card = super()._card()
        return replace(card, notes=[self.certificate._verdict(), *card.notes]) if self.certificate else card


def calibrate(
    problem: Problem,
    method: Method,
    solver: SolverLike = None,
    *,
    confidence: float | None = 0.95,
    samples: int | None = None,
    holdout: float | None = None,
    bracket: tuple[float, float] | None = None,
    tolerance: float = 1e-3,
    time_limit: float | None = None,
    progress: bool | None = False,
    seed: Seed = 0,
) -> Calibration:
    """Find the size, and any other setting that the method searches, that gives the best reliable decision.

    Args:
        confidence: The level of the certificate. None tunes to the plain point estimate, on all the data.
        samples: Outcomes drawn for tuning, and as many again for the certificate. A table brings its own. By
            default 100,000, or 2,000 if each needs more than a small linear program.
        holdout: The share of a table's rows that is kept for the certificate. By default, all that the method can
            spare.
        bracket: The least and greatest size to try. By default the search finds its own.
        tolerance: The relative precision to which the size is tuned.
        time_limit: Seconds for the whole search. A solve that is under way is cut short, and the best so far is kept.
        progress: Whether to count the solves on the terminal. None does so only if there is one, and else writes
            a line every few seconds.
        seed: Fixes the draws and the split of a table.
    """
    for name, value in (("confidence", confidence), ("holdout", holdout), ("tolerance", tolerance)):
        if value is not None:
            require_probability(name, value)
    if bracket is not None and not 0 <= bracket[0] < bracket[1] < math.inf:
        raise InputError(f"The bracket must be two sizes, 0 or more, the smaller first; got {bracket}.")
    require_applicable(problem, method)
    began, seconds, known = now(), Solver(time_limit=time_limit).seconds, problem.uncertainty
    if problem.given:
        asked = as_solver(solver), int(stream(seed, "method").integers(2**63)), confidence, holdout, bracket
        with logged("Calibrating.", progress is not False), Watch("Calibrating"), _counter(progress) as bar:
            found = vars(calibrated_daily(problem, method, *asked, began + seconds, bar.update))
        for text in found["certificate"].warnings if found["certificate"] else ():
            warnings.warn(text, HedgerowWarning, stacklevel=2)
        return warned(Calibration._extending(**found))
    samples, is_tested = (
        affordable(problem, method._later(problem), samples),
        confidence is not None and not known.listed,
    )
    if confidence is None or known.listed:
        evidence = for_estimate(problem, method, seed)
    else:
        evidence = for_certificate(problem, method, confidence, holdout, samples // 4, seed)
    if time_limit is not None:
        solver = replace(as_solver(solver), time_limit=min(as_solver(solver).time_limit or math.inf, time_limit))
    prepared = prepare(evidence.fitted, method, solver, int(stream(seed, "method").integers(2**63)))
    if is_tested and getattr(prepared, "algorithm", Algorithm).adds_rows:
        method = method._sparing()
    is_uniform = problem.timing.adapts.any() or method.draws_from_sets
    pilot = Outcomes(
        drawable(evidence.pilot) if is_uniform else evidence.pilot, samples, stream(seed, "tune"), keep=True
    )
    levels = np.array([chance.reliability for chance in problem.chance_constraints])
    if confidence is not None and is_tested and len(levels) > 1:
        # Each group needs its own margin, and the certificate's sizes will move them all together.
        count = (evidence.held_out and evidence.held_out.rows) or samples
        levels = _needed(problem, confidence, count, evidence.memory.span) / (count + 1)
    targets = prepared.is_sized * pilot.count * levels
    precision, deadline = (
        max(tolerance, ROUGH * bool(evidence.held_out)),
        began + seconds * (TUNING_SHARE if is_tested else 1),
    )
    standard = Standard(confidence, confidence, bool(confidence), evidence.memory, bool(known.listed))
    with logged("Calibrating.", progress is not False), Watch("Calibrating"), _counter(progress) as bar:
        tuner = Tuner(prepared, pilot, targets, bracket, precision, deadline, bar.update)
        tuner.floor_first = is_tested and method._floor_first and not bracket
        tuner.tune(method)
        tested = tuner.tallies
        if confidence is not None and is_tested and tested:
            outcomes = Outcomes(evidence.held_out or pilot.uncertainty, samples, stream(seed, "certify"), keep=True)
            tested = _certifying_tests(tuner, evidence, outcomes, confidence, bracket, began + seconds)
    trials = (*tuner.trials, *(trial for trial in tested if trial.certifying))
    best = tuner.best(list(tested)) or next(
        (t for t in tested if t.certifying and _shortfall(problem, tested[t]).min() >= 0), None
    )
    if best is None and evidence.is_scant:
        best = next(iter(tested), None)
    if best is None:
        return Calibration._extending(
            _failure(tuner, tested), certificate=None, trials=trials, held_out=evidence.held_out
        )
    if not (solution := refereed(best.solution)).status.has_decision:
        return Calibration._extending(solution, certificate=None, trials=trials, held_out=evidence.held_out)
    certificate = summarise(problem, tested[best], standard, solution._fault)
    if confidence is not None and evidence.held_out and not certificate.certified and not tested[best].unresolved:
        remedy = advice(problem, confidence, holdout, evidence.memory) or "More rows, or a method on sets, would help."
        certificate = replace(certificate, message=f"{certificate.message} {remedy}")
    for text in certificate.warnings:
        warnings.warn(text, HedgerowWarning, stacklevel=2)
    seen = (known.table.names, known.table.values) if known.table else None
    with within(began + (1 + GRACE) * seconds):
        solution = replace(scored(solution, problem, prepared.seed), _seen=seen)
    if evidence.is_scant and prepared.is_sized:
        solution = replace(solution, _doubts=(*solution._doubts, TOO_FEW))
    return warned(Calibration._extending(solution, certificate=certificate, trials=trials, held_out=evidence.held_out))


def _counter(progress: bool | None) -> tqdm:
    return tqdm(desc="Calibrating", unit=" solves", delay=1, leave=False, disable=hidden(progress))


def hidden(progress: bool | None) -> bool | None:
    """tqdm's `disable`, for which None means "unless on a terminal"."""
    return None if progress is None else not progress


def _certifying_tests(
    tuner: Tuner,
    evidence: Evidence,
    outcomes: Outcomes,
    confidence: float,
    bracket: tuple[float, float] | None,
    deadline: float,
) -> dict[Trial, Tally]:
    """A size passes if every chance constraint does. It is unreliable if any one is, so each takes the whole
    confidence."""
    problem, span, count = tuner.prepared.problem, evidence.memory.span, outcomes.count
    anchor = tuner.best(tuner.trials) or max(
        tuner.tallies, key=lambda trial: _shortfall(problem, tuner.tallies[trial]).min()
    )
    if not tuner.prepared.is_sized:
        counts = tally(decision_of(anchor.solution), outcomes)
        return {Trial(tuner.searches + 1, anchor.solution, counts.held / count, True, True): counts}
    needed = _needed(problem, confidence, count, span)
    shares = needed / (count + 1)
    score = special.ndtri(shares.max())
    error = math.sqrt(2 * math.pi * shares.max() * (1 - shares.max()) * span / count) * math.exp(score**2 / 2)
    rows = problem.uncertainty.rows
    doubt = error if rows is None else max(math.sqrt((1 + score**2 / 2) * span / rows), 2 * error)
    tuner.deadline = deadline
    method, steps = anchor.solution.method, (shares, min(error, 0.25), doubt)
    sequence = FixedSequence(tuner, anchor, Dial.of_size(method, bracket), *steps)
    if (dial := Dial.of_stretch(method)) and not (bracket or sequence.spans()):
        sequence = FixedSequence(tuner, anchor, dial, *steps)
    return sequence.descend(sequence.sizes(evidence.is_rough, evidence.is_scant), outcomes, needed, deadline)


def _needed(problem: Problem, confidence: float, count: int, span: float) -> np.ndarray:
    """How many outcomes each chance constraint must hold in. Where they are too few to certify it, all of them."""
    needed = [successes_needed(chance.reliability, confidence, count, span) for chance in problem.chance_constraints]
    return np.minimum(needed, count)


def _shortfall(problem: Problem, counts: Tally) -> np.ndarray:
    """For each chance constraint, the share of outcomes that held, less its target."""
    return counts.groups / counts.samples - [chance.reliability for chance in problem.chance_constraints]


def _failure(tuner: Tuner, tested: dict[Trial, Tally]) -> Solution:
    """A solution with no decision, whose message says how near the search came."""
    problem = tuner.prepared.problem
    if not tested:
        return explained(tuner.trials[-1].solution, tuner.prepared)
    nearest, counts = max(tested.items(), key=lambda item: _shortfall(problem, item[1]).min())
    k = int(np.argmin(_shortfall(problem, counts)))
    chance, reached, size = problem.chance_constraints[k], counts.groups[k] / counts.samples, nearest.solution.size
    own = {problem.row_names[row] for row in chance.rows}
    worst = max(counts.failures, key=lambda name: (name in own and counts.failures[name] > 0, counts.failures[name]))
    remedies = [f"relax {worst!r}", "try another method"]
    if reached >= 0.5:
        # A certificate needs a margin of about three standard errors.
        within_reach = reached - 3 * math.sqrt(reached * (1 - reached) / counts.samples)
        remedies.insert(0, f"ask for a reliability of about {max(0.01, math.floor(100 * within_reach) / 100):g}")
    message = (
        f"No size reached the reliability {chance.reliability:g}. The nearest was {reached:.2%}, at size "
        f"{size if isinstance(size, Mapping | None) else format(size, '.4g')}, where {worst!r} fails most. "
        + "Larger sizes are infeasible. " * any(trial.solution.status is Status.INFEASIBLE for trial in tuner.trials)
        + f"Floating point cannot resolve the spread of {listing(counts.unresolved)}. " * bool(counts.unresolved)
        + ("Time ran out." if tuner.timed_out else f"You could {'; or '.join(remedies)}.")
    )
    return nearest.solution._withdrawn(message)
