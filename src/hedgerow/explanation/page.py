"""An explanation as one page that needs no network."""

from typing import Any

from hedgerow.display.charts import BLUE, MOST_BARS, ORANGE, as_percent
from hedgerow.display.tables import Table, shown

ROWS, COLUMNS = 500, 12


def page(explanation: Any, title: str) -> str:
    from hedgerow.report.pages import render

    solution, card, charts = explanation.solution, explanation._card(), {}
    tables = [*solution._tables(), *card.tables]
    if explanation.params is not None and explanation.params["cost"].fillna(0).any():
        height = 1.0 + 0.28 * min(len(explanation.params), MOST_BARS)
        charts[card.tables[0].title] = _drawn(explanation.plot, height)
    if explanation.frontier is not None:
        caption = "The same method at other sizes. These reliabilities are estimates, and none is a certificate."
        frame = explanation.frontier.assign(reliability=explanation.frontier["reliability"].map("{:.2%}".format))
        frame.index = list(map(shown, frame.pop("size")))
        tables.append(Table("Size", frame, "Cost against reliability", caption))
        charts[tables[-1].title] = _drawn(lambda axes: _frontier(explanation, axes), 3.8)
    if (worst := explanation.worst_outcomes) is not None and explanation.constraints is not None and len(worst):
        order = explanation.constraints["slack"].reindex(worst.index).sort_values(kind="stable").index
        caption = "For each uncertain constraint, the outcome at which its slack is taken. The tightest come first."
        tables.append(Table("Constraint", worst.loc[order], "The worst outcomes", caption))
    return render(
        "explanation.html",
        title=title,
        verdict=card.title,
        is_good=solution.status.has_decision and (explanation.check is None or explanation.check.certified),
        facts=solution._card()._facts() | card._facts(),
        warnings=solution.warnings,
        sections=[(table, *table.cells(ROWS, COLUMNS), charts.get(table.title)) for table in tables],
        notes=card.notes,
    )


def _drawn(draw: Any, height: float) -> str:
    from hedgerow.report.pages import embedded
    from hedgerow.report.style import as_bytes, panels

    figure, (axes,) = panels("", [("", "")])
    figure.set_size_inches(7, height)
    axes.set_axisbelow(True)
    draw(axes)
    return embedded(as_bytes(figure, "png"))


def _frontier(explanation: Any, axes: Any) -> None:
    table, solution, check = explanation.frontier, explanation.solution, explanation.check
    assert table is not None and check is not None
    axes.plot(table["reliability"], table["objective"], color=BLUE, marker="o", label="Other sizes")
    own = table[[size == solution.method.caution for size in table["size"]]]
    axes.plot(own["reliability"], own["objective"], "D", color=ORANGE, markersize=8, label="This decision")
    if len(check.groups) == 1:
        axes.axvline(next(iter(check.groups.values())).target, color="#555555", linestyle=":", label="Target")
    better = "lower" if solution.problem.sense > 0 else "higher"
    axes.set(xlabel="Estimated reliability", ylabel=f"Objective ({better} is better)")
    as_percent(axes.xaxis)
    axes.legend(frameon=False)
