"""Generated problems with a given column: a day's answer is judged by brute force on that day's own samples."""

import warnings
from dataclasses import replace

import numpy as np

import hedgerow as hr
from generated.drawing import draw
from generated.judging import judge
from generated.script import outcomes, script, written
from generated.spec import RULES

ROWS = 12
DAILY = """
past = pd.DataFrame({rows}, columns={names}).assign(signal={signal})
daily = problem.changed(uncertain=past, given=["signal"], forecaster=LinearRegression())
"""


def on_one_day(spec):
    """The spec with the samples that were learnt for one day, and that day's solution."""
    rng, (source,) = np.random.default_rng(spec.seed), spec.sources
    names, signal = [f"u[{k}]" for k in range(spec.depth)], rng.uniform(-1, 1, ROWS)
    points = np.resize(source.points, (ROWS, spec.depth)) + 0.1 * np.outer(signal, np.ptp(source.points, axis=0))
    numbers = {"rows": written(outcomes(spec, points)), "names": names, "signal": written(signal)}
    text = f"from sklearn.linear_model import LinearRegression\n{script(spec)}{DAILY.format(**numbers)}"
    text += "policy = hr.solve(daily, method, solver).policy\n"
    try:
        exec(text, made := {})
    except hr.InputError:
        return None
    if made["policy"] is None:
        return None
    learnt = made["policy"].outcomes({"signal": 0.7})[names].to_numpy()
    learnt = (learnt - spec.units.param_offset) / spec.units.param_scale
    day = replace(source, points=learnt, weights=np.full(ROWS, 1 / ROWS))
    return replace(spec, sources=(day,)), made["policy"].solution({"signal": 0.7})


def verdicts(seeds):
    for spec in map(draw, seeds):
        # The brute force would place the breakpoints of a lifted rule anew for the day.
        if spec.sources[0].kind == "table" and spec.method not in RULES[2:4]:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                found = on_one_day(spec)
            if found:
                yield judge(*found)


def test_a_day_is_answered_honestly():
    found = list(verdicts(range(60, 130)))
    bad = [own for own in found if own.name not in ("right", "refused", "unclaimed")]
    assert {own.seed: [fault.kind for fault in own.faults] for own in bad} == {}
    assert sum(own.name == "right" for own in found) >= 4
