"""The verdict on one answer, and the checks that lead to it."""

import re
import traceback
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from .asking import Answer, Refusal
from .extensive import CAP, Extensive, key
from .measures import score, stated, term
from .program import ONE, UnsettledError
from .promises import Ball, SampleAverage, promise_of
from .second_stage import breach, cheapest, second_stage
from .spec import OBJECTIVE, RULES, combined, excess, value

VERDICTS = ("right", "refused", "unclaimed", "wrong", "crashed", "unjudged")
"""The last says that the brute force gave up, which is a fault of this package."""
CLAIMS = ("optimal", "infeasible", "unbounded")
LAST_DIGITS = 1e-7
"""An excess below this is never a failure. Between this and a trial's tolerance it may be counted either way."""


class OutOfTime(BaseException):
    """Not an `Exception`, so that the library cannot turn it into a refusal."""


@dataclass(frozen=True)
class Fault:
    """A fault `is_claim` if a weaker status, with its reason, makes the answer an honest one."""

    kind: str
    detail: str = ""
    is_claim: bool = False


@dataclass(frozen=True)
class Verdict:
    """`is_exact` says that the answer was compared with the exact optimum, and not just with a rival."""

    seed: int
    name: str
    faults: tuple[Fault, ...] = ()
    is_exact: bool = False
    answer: str = ""


@dataclass
class Trial:
    """An answer under examination. Each second stage that a check reads has itself been checked, or replaced."""

    spec: object
    answer: Answer
    faults: list = field(default_factory=list)
    points: dict = field(default_factory=dict)
    is_exact: bool = False

    def __post_init__(self):
        spec = self.spec
        self.promise = promise_of(spec)
        # The library allows a row a millionth of its terms, up to a thousandth of its spread.
        self.tolerance = 5e-3 if spec.units.has_offsets else 1e-4
        self.gap = 2e-6 * abs(spec.units.cost_offset / spec.units.cost_scale)
        self.sides = [side for row in spec.rows for side in row.sides]
        is_tree = spec.timing == "stages" and spec.method not in RULES and spec.samples is not None
        self.probes = spec.samples[0][::-1] if is_tree else spec.probes

    def report(self, kind, detail="", is_claim=False):
        if all(fault.kind != kind for fault in self.faults):
            self.faults.append(Fault(kind, detail, is_claim))

    def exceeds(self, mine, other):
        return mine > other + 2e-4 * (1 + abs(other)) + self.gap

    def decide(self, outcomes):
        """Every variable at each outcome, or NaN where the hard rows cannot hold."""
        new = np.array(list({key(own): own for own in outcomes if key(own) not in self.points}.values()))
        if len(new):
            spec = self.spec
            points = self.answer.operate(new) if spec.later.any() else np.tile(self.answer.values, (len(new), 1))
            points = self.checked(new, points) if spec.is_solved_later else points
            self.points |= dict(zip(map(key, new), points, strict=True))
        return np.array([self.points[key(outcome)] for outcome in outcomes])

    def checked(self, outcomes, points):
        spec, first, doubtful, whole = self.spec, self.answer.values, [], []
        for k, (outcome, point) in enumerate(zip(outcomes, points, strict=True)):
            if not np.isnan(point).any() and (broken := breach(spec, point, outcome))[0] > self.tolerance:
                self.report(
                    "a second stage breaks a hard row", f"at {outcome}, {point} breaks {broken[1]} by {broken[0]:.6g}"
                )
                points[k] = self.solved(outcome)
            else:
                (whole if excess(self.sides, point, outcome) <= LAST_DIGITS else doubtful).append(k)
        if whole:
            # Most outcomes keep every row, and one program finds the least costs of them all.
            least = cheapest(spec, first, outcomes[whole]) if spec.has_later_cost else [np.inf] * len(whole)
            paid = [value(spec.cost, points[k], outcomes[k]) for k in whole]
            doubtful += [k for j, k in enumerate(whole) if not least or self.exceeds(paid[j], least[j])]
        for k in doubtful:
            if fault := second_stage(spec, first, outcomes[k], points[k], self.tolerance).fault:
                self.report(fault[0], f"at {outcomes[k]}, {points[k]}: {fault[1]}")
                points[k] = self.solved(outcomes[k])
        return points

    def solved(self, outcome):
        point = second_stage(self.spec, self.answer.values, outcome).point
        return np.nan if point is None else point

    def misses(self, sides, outcomes):
        """How far these sides or the hard rows fail at each outcome."""
        return np.array(
            [
                np.inf if np.isnan(point).any() else max(excess(sides, point, own), breach(self.spec, point, own)[0])
                for point, own in zip(self.decide(outcomes), outcomes, strict=True)
            ]
        )

    def costs(self, outcomes):
        return np.array([value(self.spec.cost, *pair) for pair in zip(self.decide(outcomes), outcomes, strict=True)])

    def own(self, reading, served_only=False):
        """The least and the most that the decision's cost can be by this reading."""
        ends = np.zeros(2)
        for name, weight in reading.items():
            ends += weight * np.array(self.own_term(name, served_only))
        return ends

    def own_term(self, name, served_only):
        spec, promise, unknown = self.spec, self.promise, (-np.inf, np.inf)
        if name == "spread":
            steps = (np.arange(12) + 0.5) / 12
            ranges = [low + steps * (high - low) for low, high in spec.ends.T]
            parts = [(own, np.full(12, 1 / 12)) for own in ranges]
            if (listed := spec.sources[0]).points is not None:
                parts[0] = (listed.points, listed.weights)
            points, weights = combined(parts)
            costs = self.costs(points)
            return weights @ costs + np.array([-0.03, 0.03]) * np.ptp(costs)
        if name in ("method", "bound"):
            program = Extensive(spec, decided=lambda outcome: self.costed(outcome))
            if (cost := term(promise, program, name, safe=False)) is None or np.isnan([cost, *program.rows]).any():
                return unknown
            least = program.minimise(cost)
            is_convex = not isinstance(promise, Ball) or not spec.has_later_cost or self.keeps_all(promise.points)
            return (least.value, least.value if promise.knows_worst and is_convex else np.inf) if least else unknown
        if promise.outcomes is None:
            return unknown
        points, weights = promise.outcomes
        costs = np.array([value(spec.cost, self.costed(outcome), outcome) for outcome in points])
        served = self.misses([], points) <= self.tolerance if served_only else ~np.isnan(costs)
        return (score(name, costs[served], weights[served], spec.level),) * 2 if served.any() else unknown

    def costed(self, outcome):
        return self.decide([outcome])[0] if self.spec.has_later_cost else self.answer.values

    def keeps_all(self, outcomes):
        return bool((self.misses(self.sides, outcomes) <= self.tolerance).all())


def check_first_stage(trial):
    spec, point = trial.spec, trial.answer.values
    # A spec of the first stage alone: later variables may be anything, and only certain rows of the rest remain.
    free = tuple(
        replace(own, lower=-np.inf, upper=np.inf, integer=False) if own.stage else own for own in spec.variables
    )
    rows = tuple(row for row in spec.rows if not row.is_uncertain and not row.form[:-1][spec.later].any())
    sets = tuple(own for own in spec.ordered_sets if not spec.later[own[1][0]])
    by, where = breach(
        replace(spec, variables=free, rows=rows, ordered_sets=sets), np.where(spec.later, 0, point), spec.mean
    )
    if not by <= trial.tolerance:
        trial.report("the first stage breaks the model", f"{point} breaks {where} by {by:.6g}")


def check_timing(trial):
    """Each variable depends only on what it has seen."""
    spec, promise = trial.spec, trial.promise
    outcomes = np.array([*trial.probes, *promise.points, *(promise.outcomes or [[]])[0]])
    points = trial.decide(outcomes)
    for j, variable in enumerate(spec.variables):
        taken = {(): (trial.answer.values[j], "`values`")} if not variable.stage else {}
        for outcome, own in zip(outcomes, points[:, j], strict=True):
            other, where = taken.setdefault(key(outcome[spec.seen(j)]), (own, outcome))
            if abs(own - other) > 10 * trial.tolerance:
                trial.report(
                    "a decision sees the future", f"{variable.name} is {other} at {where} and {own} at {outcome}"
                )


def check_policy(trial):
    """`policy` gives what `operate` does, and with recourse only if every row holds."""
    spec = trial.spec
    if not spec.later.any() or (spec.method == "Nominal" and (spec.timing == "stages" or spec.has_controls)):
        return
    outcomes = trial.probes[[0, 2]]
    for outcome, point, miss in zip(outcomes, trial.decide(outcomes), trial.misses(trial.sides, outcomes), strict=True):
        given = trial.answer.policy(outcome)
        if given is None:
            if miss <= LAST_DIGITS:
                trial.report("the policy refuses an outcome that it can serve", f"at {outcome}, {point} would do")
        elif not spec.is_solved_later:
            if not np.allclose(given, point, atol=10 * trial.tolerance):
                trial.report("the policy differs from operate", f"at {outcome}, {given} against {point}")
        elif (by := max(excess(trial.sides, given, outcome), breach(spec, given, outcome)[0])) > trial.tolerance:
            trial.report("the policy breaks a row", f"at {outcome}, {given} misses by {by:.6g}")
        elif trial.exceeds(value(spec.cost, given, outcome), value(spec.cost, point, outcome)):
            trial.report("the policy is not the cheapest", f"at {outcome}, {given} against {point}")


def check_reliability(trial):
    spec, count = trial.spec, len(trial.probes)
    weights = np.arange(1, count + 1) / (count * (count + 1) / 2)
    tries = [(trial.probes, weights, (trial.probes, weights))]
    if spec.seed % 2:
        tries = [(trial.probes, np.full(count, 1 / count), (trial.probes,))]
    if spec.samples is not None and (spec.seed % 4 < 2 or not spec.is_solved_later):
        tries.append((*spec.samples, ()))
    for outcomes, weights, arguments in tries:
        overall, groups = trial.answer.reliability(*arguments)
        said = [(f"group {own.name}", own.sides, groups.get(own.name)) for own in spec.groups if own.rows]
        for name, sides, estimate in [*said, *[("all rows", trial.sides, overall)] * (OBJECTIVE not in groups)]:
            misses = trial.misses(sides, outcomes)
            least, most = weights @ (misses <= LAST_DIGITS), weights @ (misses <= trial.tolerance)
            detail = f"{name}: {estimate} on {'the probes' if arguments else 'its own outcomes'}, but truly {most:.6g}"
            if estimate is None:
                trial.report("a group is not reported", name)
            elif not least - 1e-9 <= estimate <= most + 1e-9:
                trial.report(
                    f"reliability is {'over' if estimate > most else 'under'}stated", f"{detail}; misses {misses}"
                )


def check_promise(trial):
    spec, promise = trial.spec, trial.promise
    for target in promise.targets:
        for need in promise.needs(target):
            misses = trial.misses(target.sides, need.points)
            fails = misses > trial.tolerance
            if (need.weights @ fails if need.risk else fails.any()) > need.risk + 1e-9:
                detail = f"{target.name} may fail {need.risk:.3g}, but has {misses} at {need.points.tolist()}"
                trial.report("the decision breaks the method's promise", detail, is_claim=True)
            elif spec.has_later_cost and (trial.misses([], need.points) > trial.tolerance).any():
                trial.report("a sample is unserved though the recourse has a cost", f"misses {misses}", is_claim=True)
    if promise.has_more and (trial.misses([], promise.points) <= trial.tolerance).all():
        program = Extensive(spec, first=trial.answer.values, slack=trial.tolerance)
        for target in promise.targets:
            promise.require(program, target, safe=False)
        if program.minimise(0 * ONE) is None:
            trial.report("the decision breaks the method's formulation", f"at {trial.answer.values}", is_claim=True)


def check_objective(trial):
    """It is the decision's own cost, no rival beats a claimed optimum, and none beats the bound."""
    spec, promise, answer = trial.spec, trial.promise, trial.answer
    is_unserved = promise.outcomes is not None and np.isinf(trial.misses([], promise.outcomes[0])).any()
    # A worst case, and a quantile of anything but listed scenarios, are bounds that the method makes hold.
    is_bound = spec.measure == {"worst": 1.0} or (
        "quantile" in spec.measure and {own.kind for own in spec.sources} != {"list"}
    )
    if is_unserved and spec.has_later_cost and not answer.warnings and not is_bound:
        trial.report("no warning says that outcomes have no cost")
    if answer.objective is None or not np.isfinite(answer.objective):
        if not is_unserved:
            trial.report("the decision has no objective", str(answer.objective))
        return
    faults, tried = None, {}
    for reading in promise.readings:
        low, high = tried[str(reading)] = trial.own(reading)
        ranges = [(low, high)] if spec.has_later_cost else [(low, high), trial.own(reading, served_only=True)]
        if any(
            not trial.exceeds(own[0], answer.objective) and not trial.exceeds(answer.objective, own[1])
            for own in ranges
        ):
            found = list(against_rivals(trial, reading, np.clip(answer.objective, low, high), is_unserved))
            faults = found if faults is None or not found else faults
            if not faults:
                return
    if faults is None:
        is_claim = all(high == np.inf for _, high in tried.values())
        truth = "; ".join(f"{reading} is in {ends}" for reading, ends in tried.items())
        faults = [
            Fault("the objective is not the decision's own cost", f"{answer.objective:.6g}, but {truth}", is_claim)
        ]
    trial.faults += faults


def against_rivals(trial, reading, mine, is_unserved):
    spec, promise, answer = trial.spec, trial.promise, trial.answer
    if is_unserved and spec.has_later_cost and spec.method != "Nominal" and "method" not in reading:
        return
    if answer.bound is not None and not is_unserved and trial.exceeds(answer.bound, max(mine, answer.objective)):
        yield Fault("the bound is beaten by the decision itself", f"{answer.bound:.6g} against {mine:.6g}")
    if promise.rule is None or (answer.status != "optimal" and answer.bound is None):
        return
    aim = promise.optimised(reading)
    program, cost = stated(promise, aim)
    if cost is None:
        return
    trial.is_exact = promise.is_exact
    rivals = [(best.value, first_stage(program, best))] if (best := program.minimise(cost)) else []
    rivals += bolder_rival(promise, reading)
    if not rivals:
        return
    rival, point = min(rivals, key=lambda own: own[0])
    if aim != reading:
        inner = trial.own(aim)[0]
        mine = min(mine, inner) if "quantile" in reading and spec.method != "Nominal" else inner
    detail = f"{mine:.6g} by {aim}, but the first stage {point} costs {rival:.6g}"
    if answer.status == "optimal" and trial.exceeds(mine, rival):
        yield Fault("an unbounded problem has an optimum" if max(point) > CAP - 1 else "optimal is beaten", detail)
    elif answer.bound is not None and aim == reading and trial.exceeds(answer.bound, rival):
        yield Fault("the bound is beaten", f"the bound is {answer.bound:.6g}; {detail}")
    elif answer.status == "optimal" and aim == reading and not is_unserved:
        yield from wasted(trial, program, cost, mine, reading)


def first_stage(program, best):
    return np.where(program.spec.later, 0, (next(iter(program.points.values())) @ best.columns)[:-1]).round(9)


def bolder_rival(promise, reading):
    """With samples that may fail and a recourse that costs, the best plan that flatters itself, at its real cost."""
    spec = promise.spec
    if type(promise) is not SampleAverage or not (spec.has_later_cost and spec.is_solved_later) or "bound" in reading:
        return []
    program, cost = stated(promise, promise.optimised(reading), pays=False)
    if (best := program.minimise(cost)) is None:
        return []
    first, (outcomes, weights) = first_stage(program, best), spec.samples
    stages = [second_stage(spec, first, outcome) for outcome in outcomes]
    if any(stage.point is None or not stage.is_settled for stage in stages):
        return []
    pairs = [(stage.point, outcome) for stage, outcome in zip(stages, outcomes, strict=True)]
    for target in promise.targets:
        if weights @ [excess(target.sides, *pair) > LAST_DIGITS for pair in pairs] > promise.risk(target) + 1e-9:
            return []
    costs, names = [value(spec.cost, *pair) for pair in pairs], {"method": "worst"}
    return [
        (sum(own * score(names.get(name, name), costs, weights, spec.level) for name, own in reading.items()), first)
    ]


def wasted(trial, program, cost, mine, reading):
    """Among decisions that tie on a worst case or a tail, the one with the best mean is to be taken."""
    promise = trial.promise
    if not reading.keys() <= {"method", "worst", "cvar"} or promise.outcomes is None or not promise.knows_worst:
        return
    program.require(cost - mine * ONE)
    best = program.minimise(term(promise, program, "expectation", safe=True))
    mean = trial.own({"expectation": 1.0})[0]
    if best and mean > best.value + 2e-3 * (1 + abs(best.value)) + 100 * trial.gap:
        detail = (
            f"its mean is {mean:.6g}, but the first stage {first_stage(program, best)} ties and has {best.value:.6g}"
        )
        yield Fault("a tie on the worst case or the tail is broken wastefully", detail)


def check_proof(trial):
    """Of an answer with no decision."""
    promise, status = trial.promise, trial.answer.status
    if status == "infeasible" and promise.rule is not None:
        program, cost = stated(promise, {})
        trial.is_exact = promise.is_exact
        if best := program.minimise(cost):
            trial.report(
                "a feasible problem is called infeasible", f"the first stage {first_stage(program, best)} will do"
            )
    elif status == "unbounded" and all(variable.upper < np.inf for variable in trial.spec.variables):
        trial.report("a bounded problem is called unbounded", "every variable has bounds")
    elif status == "unbounded" and promise.points:
        trial.is_exact = promise.is_exact
        program, cost = stated(promise, promise.optimised(promise.readings[0]), safe=False)
        reach = sum(point[-2] for point in program.points.values()) / len(program.points)
        if (best := program.minimise(-reach)) is None:
            if not isinstance(promise, SampleAverage) or trial.spec.has_later_cost or not promise.has_more:
                trial.report("an infeasible problem is called unbounded")
        elif -best.value < CAP - 1 and not trial.spec.variables[-1].stage:
            trial.report("a bounded problem is called unbounded", f"the open variable is at most {-best.value:.6g}")


CHECKS = [check_timing, check_first_stage, check_policy, check_promise, check_objective, check_reliability]
"""Each takes the trial of an answer that has a decision."""


def cause(error):
    """A message with its names and numbers left out, so that like causes fall together."""
    first = re.split(r"\n| These methods", str(error))[0]
    first = re.sub(r"^\w+ does not apply: ", "", first)
    return re.sub(r"-?\b\d[\d.e+-]*", "N", re.sub(r"\B'[^']*'(, '[^']*'| and '[^']*')*", "X", first))[:170]


def judge(spec, text=None):
    trial = None
    try:
        with warnings.catch_warnings(), np.printoptions(precision=6, suppress=True, linewidth=200):
            warnings.simplefilter("ignore")
            trial = Trial(spec, answer := Answer(spec, text))
            for check in CHECKS if answer.values is not None else [check_proof]:
                check(trial)
    except (Exception, OutOfTime) as error:
        return stopped(spec, error, trial)
    is_weak = answer.status not in CLAIMS
    is_excused = is_weak and bool(answer.message or answer.warnings)
    faults, said = tuple(trial.faults), summary(answer)
    if any(not (fault.is_claim and is_excused) for fault in faults):
        return Verdict(spec.seed, "wrong", faults, answer=said)
    if is_weak:
        return Verdict(
            spec.seed, "unclaimed", (Fault(f"{answer.status}: {cause(answer.message)}"), *faults), answer=said
        )
    return Verdict(spec.seed, "right", is_exact=trial.is_exact, answer=said)


def stopped(spec, error, trial):
    frames = traceback.extract_tb(error.__traceback__)
    steps = [frame.name for frame in frames if Path(frame.filename).name == "asking.py"]
    said, found = (summary(trial.answer), tuple(trial.faults)) if trial else ("", ())
    trace = "".join(traceback.format_exception(error, limit=-8))
    if isinstance(error, UnsettledError) or not steps:
        return Verdict(
            spec.seed, "unjudged", (Fault(f"{type(error).__name__}: {cause(error)}", trace), *found), answer=said
        )
    step = "" if trial is None else f"{steps[0]}: "
    # A cause takes a few words to name.
    if isinstance(error, Refusal) and len(str(error).split()) > 5:
        name = "wrong" if any(not fault.is_claim for fault in found) else "refused"
        return Verdict(spec.seed, name, (*found, Fault(step + cause(error), str(error))), answer=said)
    return Verdict(
        spec.seed, "crashed", (Fault(f"{step}{type(error).__name__}: {cause(error)}", trace), *found), answer=said
    )


def summary(answer):
    values = None if answer.values is None else dict(zip(answer.names, answer.values.round(6).tolist(), strict=True))
    lines = [f"{answer.status}, objective {answer.objective}, bound {answer.bound}, values {values}"]
    return "\n".join(filter(None, [*lines, answer.message, *answer.warnings]))
