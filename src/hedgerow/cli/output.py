"""A solution or a comparison as JSON data, and as text for a person."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from hedgerow.assurance.comparison import Comparison, Entry
from hedgerow.assurance.daily.record import ByGiven, Slice
from hedgerow.assurance.validation import Validation
from hedgerow.assurance.worth import Worth
from hedgerow.decisions.horizon.policy import CutPolicy
from hedgerow.display.numbers import shown_values
from hedgerow.problem.solution import Solution

FORMAT = 1
SHOWN_VARIABLES = 60
SHOWN_LATER = 20
SHOWN_FAILURES = 5
SHOWN_GIVEN = 4
UNMEASURED = {"estimate": None, "lower": None, "samples": 0, "certified": False}


def as_data(method: str, solution: Solution, check: Validation | None) -> dict[str, Any]:
    reliability = asdict(check) if check else UNMEASURED
    return {
        "format": FORMAT,
        "method": method,
        "status": solution.status.value,
        "message": solution.message,
        "warnings": solution.warnings,
        "objective": solution.objective,
        "gap": solution.gap,
        "bound": solution.bound,
        **{name: solution.details[name] for name in ("standard_error", "bound_for") if name in solution.details},
        "size": solution.size,
        "solver": solution.solver,
        "variables": solution.values,
        "reliability": {"target": solution.problem.reliability, **reliability},
        **({"day": solution.details["day"]} if "day" in solution.details else {}),
    }


def as_text(method: str, solution: Solution, check: Validation | None) -> str:
    summary = [
        ("Method", method if solution.size is None else f"{method}, size {_size(solution)}"),
        ("Status", f"{solution.status.value.replace('_', ' ')} ({solution.solver}) {solution.message}".strip()),
        ("Objective", f"{solution.objective:.8g}"),
        *([("Bound", f"{solution.bound:.8g}")] if isinstance(solution.policy, CutPolicy) and solution.bound else []),
        *(_reliability(check) if check else []),
    ]
    problem = solution.problem
    later = {name for name, adapts in zip(problem.variable_names, problem.timing.staged, strict=True) if adapts}
    values = {name: value for name, value in shown_values(solution.values).items() if name not in later}
    shown = values if len(values) <= SHOWN_VARIABLES else {name: value for name, value in values.items() if value}
    decision = [(name, f"{value:.6g}") for name, value in list(shown.items())[:SHOWN_VARIABLES]]
    sections = [_columns(summary), f"Decision{_typical(solution)}\n" + _columns(decision, "  ")][: 1 + bool(values)]
    if len(decision) < len(values):
        sections[-1] += f"\n  {len(values) - len(decision)} more, zeros among them; --csv and --json list them all"
    if later:
        values = shown_values({name: value for name, value in solution.values.items() if name in later})
        typical = [(name, f"{value:.6g}") for name, value in values.items() if value or len(values) <= SHOWN_LATER]
        more = f"\n  {len(values) - len(typical[:SHOWN_LATER])} more, zeros among them" * (len(values) > SHOWN_LATER)
        sections.append("Decided later; at the mean outcome\n" + _columns(typical[:SHOWN_LATER], "  ") + more)
    if isinstance(solution.policy, CutPolicy):
        sections.append(f"Stages\n{solution.policy}")
    failing = [(name, f"{rate:.2%}") for name, rate in (check.failure_rates if check else {}).items() if rate]
    if failing:
        sections.append("Constraints that fail most\n" + _columns(failing[:SHOWN_FAILURES], "  "))
    if check and check.by_given:
        sections.append(by_given_text({"Held": check.by_given}))
    return "\n\n".join(sections)


def _typical(solution: Solution) -> str:
    day = ", ".join(f"{name} {value}" for name, value in list(solution.details.get("day", {}).items())[:SHOWN_GIVEN])
    return f" on a typical day ({day}{', ...' * (len(solution.details['day']) > SHOWN_GIVEN)})" if day else ""


def by_given_text(slices: Mapping[str, ByGiven]) -> str:
    """A column for each of some records of the same days."""
    rows = [
        (f"  {name} {label}", f"{part.samples:,}", *(_share(own[name][label]) for own in slices.values()))
        for name, parts in next(iter(slices.values())).items()
        for label, part in parts.items()
    ]
    return aligned([("Reliability by what was given", "Days", *slices), *rows]) if rows else ""


def _share(part: Slice) -> str:
    return "weak " * part.weak + f"{part.estimate:.1%}"


def worth_data(found: Worth | None) -> dict[str, Any]:
    """JSON has no infinity, so null stands for it."""
    if found is None:
        return {}
    figures = asdict(found).items()
    return {
        "worth": {
            name: None if isinstance(value, float) and not math.isfinite(value) else value for name, value in figures
        }
    }


def worth_text(found: Worth | None) -> str:
    if found is None:
        return ""
    gain = found.stochastic_solution
    lines = [
        ("Objective", f"{found.objective:.7g}, between {found.interval[0]:.7g} and {found.interval[1]:.7g}"),
        (
            "From the best plan",
            "unknown, as some outcomes are not served" if found.gap is None else f"at most {found.gap:.4g}",
        ),
        (
            "Gain over planning for the mean (VSS)",
            f"{gain:.6g}" if math.isfinite(gain) else "that plan fails where this holds",
        ),
        ("Gain from knowing the outcome (EVPI)", f"{found.perfect_information:.6g}"),
    ]
    source = f"{found.samples:,} outcomes" + ("" if found.independent else " that it was fitted to")
    return f"\n\nWorth of the plan, on {source}, with {100 * found.confidence:g}% confidence\n" + _columns(lines, "  ")


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """The first column to the left, and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows)


def comparison_data(comparison: Comparison) -> dict[str, Any]:
    """The first entry's own fields, with all the entries under `methods`."""
    methods = [_entry_data(entry) for entry in comparison.entries]
    return {**methods[0], "best": methods[0]["method"] if comparison.best else None, "methods": methods}


def _entry_data(entry: Entry) -> dict[str, Any]:
    blank = {"format": FORMAT, "objective": None, "size": None, "variables": {}, "reliability": UNMEASURED}
    data = as_data(entry.name, entry.solution, entry.solution.certificate) if entry.solution else blank
    return data | {
        "method": entry.name,
        "status": entry.status,
        "message": entry.message,
        "seconds": entry.seconds,
        "error": entry.error,
        "tied": entry.tied,
    }


def comparison_rows(comparison: Comparison) -> list[list[Any]]:
    """A column for each method: its figures, and under them its decision."""
    rows = [[name, *cells] for name, cells in comparison.table.items()]
    decisions = [entry.solution.values if entry.solution else {} for entry in comparison.entries]
    names = dict.fromkeys(name for decision in decisions for name in decision)
    return [*rows, [], ["variable", *rows[0][1:]], *([name, *(own.get(name) for own in decisions)] for name in names)]


def comparison_text(comparison: Comparison) -> str:
    rows, notes = [("Method", "Objective", "Reliability", "At least", "Certified", "Size", "Seconds")], dict[str, str]()
    for entry in comparison.entries:
        if (solution := entry.solution) and (check := solution.certificate):
            figures = (f"{solution.objective:.7g}", f"{check.estimate:.2%}", f"{check.lower:.2%}")
            rows.append(
                (entry.name, *figures, "yes" if entry.certified else "no", _size(solution), f"{entry.seconds:.1f}")
            )
        if entry.message:
            notes[entry.message] = f"{notes[entry.message]}, {entry.name}" if entry.message in notes else entry.name
    errors = [
        f"{entry.error:.2g}" if entry.error else ""
        for entry in comparison.entries
        if entry.solution and entry.solution.certificate
    ]
    table = [[*row[:2], *[error] * any(errors), *row[2:]] for row, error in zip(rows, ["+-", *errors], strict=True)]
    sections = [aligned(table) if rows[1:] else "", "\n".join(f"{names}: {note}" for note, names in notes.items())]
    if tied := [entry.name for entry in comparison.entries if entry.tied]:
        sections.insert(1, f"Tied for best, as the data cannot tell them apart: {', '.join(tied)}.")
    if best := comparison.best:
        sections.append("Best certified decision\n" + as_text(comparison.entries[0].name, best, best.certificate))
    else:
        sections.append("No method was certified.")
    return "\n\n".join(filter(None, sections))


def _size(solution: Solution) -> str:
    if isinstance(solution.size, dict):
        return ", ".join(f"{name} {size:.4g}" for name, size in solution.size.items())
    return "" if solution.size is None else f"{solution.size:.4g}"


def _reliability(check: Validation) -> list[tuple[str, str]]:
    lines = []
    for name, group in check.groups.items():
        bound = f", at least {group.lower:.2%}" if check.independent and not check.exact else ""
        label = "Reliability" if len(check.groups) == 1 else f"Reliability ({name})"
        lines.append(
            (
                label,
                f"{group.estimate:.2%} of {check.samples:,} "
                f"{'scenarios' if check.exact else 'samples'}{bound}; target {group.target:.2%}",
            )
        )
    basis = f"with {'about ' * (check.span > 1)}{100 * (check.confidence or 0):g}% confidence"
    verdict = f"yes, {'exactly' if check.exact else basis}" if check.certified else f"no. {check.message}"
    return [*lines, ("Certified", verdict)] if lines else []


def _columns(pairs: Iterable[tuple[str, str]], indent: str = "") -> str:
    pairs = list(pairs)
    width = max((len(label) for label, _ in pairs), default=0)
    return "\n".join(f"{indent}{label:<{width}}  {text}" for label, text in pairs)
