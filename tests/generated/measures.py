"""Measures of the cost: of given costs by sorting, and of the best rival decision by an extensive form."""

import numpy as np

from .extensive import CAP, Extensive
from .program import ONE


def score(name, costs, weights, level):
    order = np.argsort(costs)
    costs, weights = np.asarray(costs)[order], np.asarray(weights)[order] / np.sum(weights)
    reached = np.cumsum(weights)
    if name == "cvar":
        return float(costs @ np.clip(reached - level, 0, weights) / (1 - level))
    if name == "quantile":
        return float(costs[np.searchsorted(reached, level - 1e-12)])
    return float({"expectation": weights @ costs, "worst": costs[-1]}[name])


def term(promise, program, name, safe):
    """One measure as an expression; None if it cannot be written exactly."""
    if name == "method":
        return promise.worst(program, safe)
    if name == "bound":
        level = program.column(-2 * CAP, 2 * CAP)
        if not promise.needs(target := promise.quantile(level)):
            return None
        promise.require(program, target, safe)
        return level
    if promise.outcomes is None:
        return None
    points, weights = promise.outcomes
    costs = [promise.paid(program, outcome, safe) for outcome in points]
    if name == "cvar":
        start = program.column()
        return start + weights @ [program.largest([cost - start, 0 * ONE]) for cost in costs] / (1 - promise.spec.level)
    return program.largest(costs) if name == "worst" else weights @ costs


def stated(promise, reading, safe=True, pays=None):
    """The promise's program, and its cost by this reading or None. If it `pays`, no row gives way to save money."""
    program = Extensive(promise.spec, promise.rule if safe else "free")
    for target in promise.targets:
        promise.require(program, target, safe)
    terms = [term(promise, program, name, safe if pays is None else pays) for name in reading]
    if any(own is None for own in terms):
        return program, None
    return program, sum((weight * own for weight, own in zip(reading.values(), terms, strict=True)), 0 * ONE)
