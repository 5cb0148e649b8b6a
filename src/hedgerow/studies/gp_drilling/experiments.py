"""Section 4.2: the cost of a well by confidence and by depth, and the two formulations side by side."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import hedgerow as hr
from hedgerow.pipeline.rows import global_check, solution_row
from hedgerow.pipeline.run import Run
from hedgerow.solvers.clock import now
from hedgerow.studies.gp_drilling import models, physics
from hedgerow.studies.gp_drilling.data import fitted
from hedgerow.studies.gp_drilling.strategies import Schedule, Well, boundary, enumeration, no_degradation

STRATEGIES: dict[str, Callable[[Well], Schedule]] = {
    "no-degradation": no_degradation,
    "boundary": boundary,
    "thinning": lambda well: boundary(well, thin=True),
    "enumeration": enumeration,
}


def _well(run: Run, depth: float, confidence: float, sizing: Any = "authors") -> Well:
    wear = fitted(run, run["fit"], run["draw"])
    solver = hr.Solver(starts=run["starts"], agree=run["agree"], seed=run.seed)
    return Well(physics.layers(run["contacts"], depth), wear, confidence, sizing, run["tolerance"], solver)


def _row(strategy: Callable[[Well], Schedule], well: Well, /, **labels: Any) -> dict[str, Any]:
    began, counted = time.process_time(), now()
    schedule = strategy(well)
    solved = solution_row(schedule.solution, **global_check(schedule.solution)) if schedule.solution else {}
    return solved | {
        "objective": schedule.time,
        "drilling": schedule.drilling,
        "maintenance": schedule.maintenance,
        "stops": len(schedule.stops),
        "confidence": well.confidence,
        "seconds": time.process_time() - began,
        "work": now() - counted,
        **labels,
    }


def strategies(run: Run) -> pd.DataFrame:
    labels = {name: run[name] for name in ("geology", "sizing", "depth", "fit", "draw")}
    return pd.DataFrame(
        _row(strategy, _well(run, run["depth"], confidence, run["sizing"]), strategy=name, **labels)
        for confidence in run["confidences"]
        for name, strategy in STRATEGIES.items()
    )


def depths(run: Run) -> pd.DataFrame:
    return pd.DataFrame(
        _row(enumeration, _well(run, depth, confidence), depth=depth, draw=run["draw"])
        for confidence in run["confidences"]
        for depth in np.linspace(*run["depths"]).tolist()
    )


def formulations(run: Run) -> pd.DataFrame:
    """Both at the median wear: Eq. 23 fixes in advance how much wear a stop removes, which suits no other case."""
    well, rows = _well(run, run["depth"], 0.5), []
    for intervals in run["intervals"]:
        solution = hr.solve(models.discrete(well.layers, intervals, well.wear), hr.Nominal(), well.solver)
        stops = [i * run["depth"] / intervals for i in range(1, intervals) if solution.values[f"stops[{i}]"]]
        rows.append(solution_row(solution, formulation=f"Eq. 23, {intervals} intervals", stop_depths=stops))
    for count in range(len(no_degradation(well).stops) + 1):
        for layer in range(len(well.layers) if count else 1):
            solution = hr.solve(models.continuous(well.layers, [layer] * count, well.wear), hr.Nominal(), well.solver)
            stops = [value for name, value in solution.values.items() if name.startswith("stop[")]
            name = f"Eq. 24, {count} stop(s)" + (f" in layer {layer + 1}" if count else "")
            rows.append(solution_row(solution, formulation=name, stop_depths=stops))
    return pd.DataFrame(rows)
