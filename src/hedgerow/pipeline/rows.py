"""Rows for a job's table. Provenance records sum up the solves from these columns."""

from typing import Any

from hedgerow.assurance.calibration import Calibration
from hedgerow.problem.solution import Solution


def solution_row(solution: Solution, **labels: Any) -> dict[str, Any]:
    """One solve. For a calibration, the measured `seconds` and the counted `work` cover all its solves."""
    solves = [trial.solution for trial in solution.trials] if isinstance(solution, Calibration) else [solution]
    return {
        "size": None if solution.size is None else float(solution.size),  # type: ignore[arg-type]
        "objective": solution.objective,
        "status": solution.status.value,
        "solver": solution.solver,
        "gap": solution.gap,
        "seconds": sum(solve.times["solve"] for solve in solves),
        "work": round(sum(solve._work for solve in solves), 6),
        **labels,
    }


def global_check(solution: Solution) -> dict[str, float]:
    """What the global search found on the solution's worst warped row, if it has any."""
    rows = solution.details.values()
    worst = max(rows, key=lambda row: row["excess"] / (row["reach"] or 1), default=None)
    return (
        {"excess": worst["excess"], "reach": worst["reach"], "cuts": sum(row["cuts"] for row in rows)} if worst else {}
    )
