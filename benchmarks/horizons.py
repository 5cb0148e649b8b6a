"""SDDP on Brazil's hydrothermal system, beside a plain SDDP by hand on the same HiGHS.

HEDGEROW_REAL names a folder with the data and with `hydro.py`, which builds the model and holds the one by hand.
"""

import sys
import time
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import Any

import hedgerow as hr
from benchmarks.measure import measure, table
from benchmarks.real import FOLDER
from hedgerow.algorithms.sddp.search import Search
from hedgerow.methods.prepared import prepare

HAND_ROUNDS, SEEDS = 300, range(3)


def _hydro() -> Any:
    sys.path.insert(0, str(FOLDER))
    return import_module("hydro")


def _problem(months: int, model: Any) -> hr.Problem:
    hydro = _hydro()
    return hr.Problem(model, {n: hr.Scenarios(rows) for n, rows in hydro.outcomes(months).items()}, **hydro.STAGES)


def _race() -> Iterator[list[object]]:
    """A first run finds the round in which the bound is reached. The timed runs repeat it up to that round."""
    model, hand, began = _hydro().model(12), _hydro().ByHand(12), time.process_time()
    goal = [hand.improve() for _ in range(HAND_ROUNDS)][-1]
    theirs = time.process_time() - began
    yield ["By hand", HAND_ROUNDS, goal, theirs, 1.0, ""]
    for seed in SEEDS:
        bounds = hr.solve(_problem(12, model), hr.SDDP(rounds=2 * HAND_ROUNDS), seed=seed).details["log"]["bound"]
        if not (bounds >= goal).any():
            raise SystemExit(f"The bound is {bounds.max():,.0f} after {len(bounds)} rounds, short of {goal:,.0f}.")
        method, began = hr.SDDP(rounds=int((bounds >= goal).idxmax())), time.process_time()
        algorithm: Any = prepare(_problem(12, model), method, seed=seed).algorithm
        Search(algorithm._training, hr.Solver(), method.rounds, algorithm._rng).run()
        ours, began = time.process_time() - began, time.process_time()
        bound = hr.solve(_problem(12, model), method, seed=seed).bound
        yield [f"Hedgerow, seed {seed}", method.rounds, bound, ours, ours / theirs, time.process_time() - began]


def horizon(months: int, rounds: int) -> Callable[[], list[object]]:
    model = _hydro().model(months)

    def task() -> list[object]:
        plan = hr.solve(_problem(months, model), hr.SDDP(rounds=rounds))
        bounds = plan.details["log"]["bound"]
        rise = f"{bounds.iloc[-1] / bounds.iloc[len(bounds) * 9 // 10] - 1:.2%}"
        return [len(bounds), plan.bound, rise, plan.objective, plan.details["standard_error"]]

    return task


def _long() -> Iterator[list[object]]:
    for months, rounds in ((12, 2000), (120, 1000)):
        if (found := measure(horizon, months, rounds, runs=1, limit=3000)) is None:
            raise SystemExit(f"{months} months were not solved.")
        yield [months, *found.result, found.seconds, round(found.megabytes)]


def main() -> None:
    if not (FOLDER / "hydro.py").is_file():
        print("\nThe section `horizons` is skipped: set HEDGEROW_REAL to the folder of the public instances.")
        return
    table(["12 months", "Rounds", "Bound", "Training (s)", "Ours ÷ hand", "Whole solve (s)"], _race())
    rise = "Rise in the last tenth"
    table(["Months", "Rounds", "Bound", rise, "Objective", "Standard error", "Whole solve (s)", "Peak MB"], _long())
