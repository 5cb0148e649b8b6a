"""Public models of real size, beside answers by hand on HiGHS alone.

HEDGEROW_REAL names a folder with the data and with `instances.py`, which builds each model and solves it by hand.
"""

import os
import sys
import time
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import hedgerow as hr
from benchmarks.measure import agree, measure, table

FOLDER = Path(os.environ.get("HEDGEROW_REAL", ""))
GRIDS, NETLIB = ("case118", "case300", "case1354", "case2746"), ("pilot4", "25fv47", "perold", "pilot")
SIZE = 2.5
PATIENCE = 600


def _instances() -> Any:
    sys.path.insert(0, str(FOLDER))
    return import_module("instances")


def _timed(work: Callable[[], Any]) -> tuple[Any, float]:
    began = time.process_time()
    return work(), time.process_time() - began


def _race(
    name: str, ours: Callable[[], hr.Solution], by_hand: Callable[[], float], times: float, plus: float
) -> list[object]:
    (objective, theirs), (solution, seconds) = _timed(by_hand), _timed(ours)
    agree(name, solution.objective or 0.0, objective, 1e-5)
    return [name, solution.status.value, seconds, theirs, seconds / theirs, times * theirs + plus]


def is_there() -> bool:
    return (FOLDER / "instances.py").is_file()


def _case(name: str) -> Any:
    own = _instances()
    return own.Grid(FOLDER / f"grid/{name}.m.gz") if name in GRIDS else own.Netlib(FOLDER / f"netlib/{name}.mps.gz")


def robust(name: str) -> Callable[[], hr.Solution]:
    model, shape = (case := _case(name)).model(), hr.Ellipsoid(SIZE, center=0, scale=getattr(case, "spread", 1))
    return lambda: hr.solve(hr.Problem(model, {"error": shape}), hr.Robust())


def _robust() -> Iterator[list[object]]:
    for name in (*GRIDS, *NETLIB):
        case = _case(name)
        model, scale, goal = case.model(), getattr(case, "spread", 1), (5, 0.1) if name in GRIDS else (2, 0.1)

        def solved(shape: Any, model: Any = model) -> hr.Solution:
            return hr.solve(hr.Problem(model, {"error": shape}), hr.Robust())

        shape = hr.Ellipsoid(SIZE, center=0, scale=scale)
        yield (row := _race(name, lambda shape=shape: solved(shape), lambda case=case: case.by_hand(SIZE), *goal))
        if name in NETLIB:
            solution, seconds = _timed(lambda: solved(hr.Budget(SIZE, center=0, scale=1)))
            yield [f"{name}, budget set", solution.status.value, seconds, "", "", row[-1]]


def _staged(name: str, rows: int) -> tuple[Any, Any, Callable[[], hr.Solution]]:
    case = _instances().TwoStage(FOLDER / "smps" / name)
    model, outcomes = case.model(), case.outcomes(rows)
    return case, outcomes, lambda: hr.solve(hr.Problem(model, outcomes, recourse=["y"]), hr.Scenario())


def single_lp(name: str, rows: int) -> Callable[[], float]:
    case, outcomes, _ = _staged(name, rows)
    return lambda: case.by_hand(outcomes)


def _two_stage() -> Iterator[list[object]]:
    for name in ("storm", "20term"):
        case, outcomes, ours = _staged(name, 200)
        yield _race(f"{name}, 200 outcomes", ours, lambda c=case, o=outcomes: c.by_hand(o), 1.3, 0)
        (solution, seconds), theirs = (
            _timed(_staged(name, 2000)[2]),
            measure(single_lp, name, 2000, runs=1, limit=PATIENCE),
        )
        if theirs:
            agree(name, solution.objective, theirs.result, 1e-5)
        race = (
            [theirs.seconds, seconds / theirs.seconds, theirs.seconds / 3] if theirs else [f"over {PATIENCE}", "", ""]
        )
        yield [f"{name}, 2,000 outcomes", solution.status.value, seconds, *race]


def staged(name: str, rows: int) -> Callable[[], str]:
    ours = _staged(name, rows)[2]
    return lambda: ours().status.value


def dispatch(name: str, calibrated: bool) -> Callable[[], bool]:
    case = _instances().Grid(FOLDER / "grid/case1354.m.gz")
    model, errors = case.model(), case.errors(2000)
    method = {"ellipsoid": hr.Robust(size=SIZE), "cvar": hr.CVaR(size=0), "wasserstein": hr.Wasserstein(size=0.001)}[
        name
    ]
    if calibrated:
        return lambda: hr.calibrate(hr.Problem(model, errors), method).certificate.certified
    return lambda: hr.solve(hr.Problem(model, errors), method).status.has_decision


def _certified() -> Iterator[list[object]]:
    for name in ("ellipsoid", "cvar", "wasserstein"):
        one, whole = (measure(dispatch, name, calibrated) for calibrated in (False, True))
        if not (one and whole and one.result and whole.result):
            raise SystemExit(f"{name} gave no certified dispatch.")
        yield [name, one.seconds, whole.seconds, whole.seconds / one.seconds, round(whole.megabytes)]


def _growth() -> Iterator[list[object]]:
    for name in ("storm", "20term"):
        usual, large = (measure(staged, name, rows, runs=1, limit=3000) for rows in (1000, 10_000))
        if not (usual and large and usual.result == large.result == "optimal"):
            raise SystemExit(f"{name} was not solved.")
        yield [
            name,
            usual.seconds,
            large.seconds,
            large.seconds / usual.seconds,
            f"{usual.megabytes:.0f} / {large.megabytes:.0f}",
        ]


def main() -> None:
    if not is_there():
        print("\nThe section `real` is skipped: set HEDGEROW_REAL to the folder of the public instances.")
        return
    hr.solve, hr.Problem, hr.Robust, hr.Scenario  # noqa: B018  Importing is no part of a solve.
    header = ["Instance", "Status", "Hedgerow (s)", "By hand (s)", "Ours ÷ hand", "Goal (s)"]
    table(header, _robust())
    table(["Dispatch of case1354", "One solve (s)", "Certified (s)", "Ratio", "Peak MB"], _certified())
    table(header, _two_stage())
    table(["Growth", "1,000 outcomes (s)", "10,000 (s)", "Ratio", "Peak MB"], _growth())
