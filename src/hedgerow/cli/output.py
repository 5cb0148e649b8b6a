"""A solution as JSON data, and as text for a person."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from hedgerow.assurance.validation import Validation
from hedgerow.problem.solution import Solution

FORMAT = 1
SHOWN_VARIABLES = 60
SHOWN_FAILURES = 5


def as_data(method: str, solution: Solution, check: Validation | None) -> dict[str, Any]:
    reliability = asdict(check) if check else {"estimate": None, "lower": None, "samples": 0, "certified": False}
    return {
        "format": FORMAT,
        "method": method,
        "status": solution.status.value,
        "message": solution.message,
        "warnings": solution.warnings,
        "objective": solution.objective,
        "gap": solution.gap,
        "size": solution.size,
        "solver": solution.solver,
        "variables": solution.values,
        "reliability": {"target": solution.problem.reliability, **reliability},
    }


def as_text(method: str, solution: Solution, check: Validation | None) -> str:
    size = solution.size
    sizes = ", ".join(f"{n} {s:.4g}" for n, s in size.items()) if isinstance(size, dict) else f"{size or 0:.4g}"
    summary = [
        ("Method", method if size is None else f"{method}, size {sizes}"),
        ("Status", f"{solution.status.value.replace('_', ' ')} ({solution.solver}) {solution.message}".strip()),
        ("Objective", f"{solution.objective:.8g}"),
        *(_reliability(check) if check else []),
    ]
    values = solution.values
    shown = values if len(values) <= SHOWN_VARIABLES else {name: value for name, value in values.items() if value}
    decision = [(name, f"{value:.6g}") for name, value in list(shown.items())[:SHOWN_VARIABLES]]
    sections = [_columns(summary), "Decision\n" + _columns(decision, "  ")]
    if len(decision) < len(values):
        sections[-1] += f"\n  {len(values) - len(decision)} more, zeros among them; --json lists them all"
    failing = [(name, f"{rate:.2%}") for name, rate in (check.failure_rates if check else {}).items() if rate]
    if failing:
        sections.append("Constraints that fail most\n" + _columns(failing[:SHOWN_FAILURES], "  "))
    return "\n\n".join(sections)


def _reliability(check: Validation) -> list[tuple[str, str]]:
    lines = []
    for name, group in check.groups.items():
        bound = f", at least {group.lower:.2%}" if check.independent else ""
        label = "Reliability" if len(check.groups) == 1 else f"Reliability ({name})"
        lines.append((label, f"{group.estimate:.2%} of {check.samples:,} samples{bound}; target {group.target:.2%}"))
    verdict = f"yes, with {100 * (check.confidence or 0):g}% confidence" if check.certified else f"no. {check.message}"
    return [*lines, ("Certified", verdict)] if lines else []


def _columns(pairs: Iterable[tuple[str, str]], indent: str = "") -> str:
    pairs = list(pairs)
    width = max((len(label) for label, _ in pairs), default=0)
    return "\n".join(f"{indent}{label:<{width}}  {text}" for label, text in pairs)
