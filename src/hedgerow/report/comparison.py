"""A comparison as a page: cost against reliability, the decisions, and the constraints that fail most."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from hedgerow.assurance.calibration import Calibration
from hedgerow.assurance.comparison import Comparison, Entry
from hedgerow.assurance.validation import Validation
from hedgerow.display.numbers import shown_values
from hedgerow.problem.problem import Problem
from hedgerow.report.pages import embedded, render
from hedgerow.report.style import COLOURS, GREY, TYPE, as_bytes, panels, target

SHOWN_VARIABLES = 500
SHOWN_CONSTRAINTS = 15
MARKERS = "osD^vP"
NEAR = 0.1
"""The chart leaves out decisions that fall short of the target by more than this."""

Measured = Mapping[str, tuple[Calibration, Validation]]


def comparison_page(comparison: Comparison, problem: Problem, title: str, confidence: float) -> str:
    solutions = {entry.name: entry.solution for entry in comparison.entries if entry.solution}
    measured = {name: (own, own.certificate) for name, own in solutions.items() if own.certificate}
    decisions = {name: shown_values(solution.values) for name, (solution, _) in measured.items()}
    rates = {name: check.failure_rates for name, (_, check) in measured.items()}
    warnings = dict.fromkeys(text for _, check in measured.values() for text in check.warnings)
    spread = [entry for entry in comparison.entries if entry.spread]
    return render(
        "comparison.html",
        title=title,
        entries=comparison.entries,
        best=comparison.best,
        problem=problem,
        confidence=confidence,
        warnings=list(warnings),
        methods=list(measured),
        slices={name: check.by_given for name, (_, check) in measured.items()},
        chart=embedded(as_bytes(_chart(measured, problem), "png")) if measured else None,
        spreads=embedded(as_bytes(_spreads(spread), "png")) if spread else None,
        decisions=_by_name(decisions)[:SHOWN_VARIABLES],
        variables=max(map(len, decisions.values()), default=0),
        failures=sorted(_by_name(rates), key=lambda row: (-row[1][0], -sum(row[1])))[:SHOWN_CONSTRAINTS],
    )


def _by_name(columns: Mapping[str, Mapping[str, float]]) -> list[tuple[str, list[float]]]:
    """A row for each name that is not zero under every method."""
    names = dict.fromkeys(name for column in columns.values() for name in column)
    rows = [(name, [column.get(name, 0.0) for column in columns.values()]) for name in names]
    return [(name, values) for name, values in rows if any(values)]


def _chart(measured: Measured, problem: Problem) -> Figure:
    """Each method's estimate, with a bar down to its certified bound."""
    aim = min((chance.reliability for chance in problem.chance_constraints), default=problem.reliability)
    near = {name: pair for name, pair in measured.items() if pair[1].estimate >= aim - NEAR} or measured
    better = "lower" if problem.sense > 0 else "higher"
    figure, (panel,) = panels(
        "", [("Reliability on held-out outcomes", f"Objective ({better} is better)")], width=6.6, height=4
    )
    for k, (name, (solution, check)) in enumerate(near.items()):
        colour = COLOURS[k % 7]
        panel.plot([check.lower, check.estimate], [solution.objective] * 2, color=colour, linewidth=1, alpha=0.7)
        style = {"color": colour, "markerfacecolor": colour if check.certified else "white", "linestyle": ""}
        panel.plot(check.estimate, solution.objective, marker=MARKERS[k % len(MARKERS)], label=name, **style)
    target(panel, aim, vertical=True)
    panel.xaxis.set_major_formatter(PercentFormatter(1))
    if far := [name for name in measured if name not in near]:
        places = "; ".join(f"{name} at {measured[name][1].estimate:.0%}" for name in far)
        panel.set_title(f"Off the chart to the left: {places}", fontsize=TYPE, color=GREY, loc="left", wrap=True)
    figure.legend(loc="outside right upper", frameon=False, fontsize=TYPE)
    return figure


def _spreads(entries: Sequence[Entry]) -> Figure:
    """Each decision's objective over the outcomes that all were scored on."""
    figure, (panel,) = panels("", [("Objective in one outcome", "")], width=6.6)
    figure.set_figheight(1 + 0.26 * len(entries))
    for place, entry in enumerate(entries):
        least, low, middle, high, most = entry.spread
        colour = COLOURS[0] if entry.certified else GREY
        panel.plot([least, most], [place] * 2, color=colour, linewidth=1)
        panel.plot([low, high], [place] * 2, color=colour, linewidth=7, solid_capstyle="butt")
        panel.plot(middle, place, marker="|", color="white", markersize=7)
        panel.plot(entry.solution and entry.solution.objective, place, marker="D", color=COLOURS[1], markersize=5)
    panel.set_yticks(range(len(entries)), [entry.name for entry in entries])
    panel.set_ylim(len(entries) - 0.5, -0.5)
    return figure
