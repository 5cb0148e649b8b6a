"""An explanation's costs and duals, against writing the changed program as a user would and solving that.

`python -m tests.generated.explaining FIRST COUNT` checks that many seeds.
"""

import sys
import warnings
from collections import Counter
from dataclasses import replace

import numpy as np

import hedgerow as hr

from .drawing import draw
from .script import script

STEPS = (1e-3, 1e-4, 1e-5)
"""A kink may lie within the first, and the last may be lost in a solver's noise."""


def solved(text):
    made = {}
    exec(text, made)
    return hr.solve(made["problem"], made["method"], made["solver"])


def gain(solution, text):
    other = solved(text)
    return solution.problem.sense * (solution.objective - other.objective) if other.status == "optimal" else np.nan


def at_mean(spec, solution, name):
    """The term stays, with a factor of 0, so that its row may still give way."""
    model, rest = script(spec).split("problem = ")
    mean = float(solution.problem.uncertainty.mean[solution.problem.names.index(name)])
    return model.replace(f"m.{name}", f"({mean!r} + 0 * m.{name})") + "problem = " + rest


def moved(spec, k, down, up, held):
    row = spec.rows[k]
    rows = (*spec.rows[:k], replace(row, lower=row.lower + down, upper=row.upper + up), *spec.rows[k + 1 :])
    return script(replace(spec, rows=rows)).replace("problem = ", held + "problem = ")


def sides(spec):
    """Each limit's name, its row, the ways in which its two ends move, and the user's unit."""
    for k, (row, unit) in enumerate(zip(spec.rows, spec.units.row_scale, strict=True)):
        if row.bounds is not None:
            yield f"{spec.variables[row.bounds].name} (upper bound)", k, 0, 1, spec.units.variable_scale[row.bounds]
        elif row.lower == row.upper:
            yield row.name, k, 1, 1, unit
        else:
            both = len(row.sides) == 2
            yield from [(row.name + " (lower)" * both, k, -1, 0, unit)] * bool(np.isfinite(row.lower))
            yield from [(row.name + " (upper)" * both, k, 0, 1, unit)] * bool(np.isfinite(row.upper))


def verdicts(spec):
    """For each figure: its kind, its name, "agrees", "differs", "left out" or "unchecked", and the numbers."""
    with warnings.catch_warnings(action="ignore"):
        try:
            solution = solved(script(spec))
        except hr.HedgerowError:
            return
        found, unit = hr.explain(solution), spec.units.cost_scale
        repr(found)
        if solution.status == "infeasible":
            yield "conflict", "", "left out" if found.conflict is None else "unchecked", found.notes
        if solution.status != "optimal":
            return
        yield "flexibility", "", "left out" if found.flexibility is None else "unchecked", found.notes
        for name, cost in found.params["cost"].items():
            yield (
                "cost",
                name,
                *_judged(cost / unit, lambda n=name: [gain(solution, at_mean(spec, solution, n)) / unit], 1e-4),
            )
        whole = [own.name for own in spec.variables if own.integer and not own.stage]
        held = "".join(f"m.{name}.bounds = ({round(solution.values[name])},) * 2\n" for name in whole)
        held *= not any("too small to alter" in note for note in found.notes)
        for name, k, down, up, scale in sides(spec):

            def slopes(k=k, down=down, up=up):
                return (gain(solution, moved(spec, k, down * step, up * step, held)) / step / unit for step in STEPS)

            yield "dual", name, *_judged(found.to_frame()["dual"][name] * scale / unit, slopes, 5e-3)


def _judged(figure, oracle, tolerance):
    if np.isnan(figure):
        return "left out", ()
    seen = []
    for own in oracle():
        seen.append(own)
        if abs(own - figure) <= tolerance * max(abs(own), 0.2):
            return "agrees", (figure, own)
    return "unchecked" if np.isnan(seen).all() else "differs", (figure, *seen)


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    totals = Counter()
    for seed in range(first, first + count):
        for kind, name, verdict, numbers in verdicts(draw(seed)):
            totals[kind, verdict] += 1
            if verdict == "differs":
                print(seed, kind, name, numbers, flush=True)
    print(*(f"{kind}, {verdict}: {count}" for (kind, verdict), count in sorted(totals.items())), sep="\n")
