"""The figures that plan.py names. They read only the jobs' results, so a change here solves nothing again."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from hedgerow.pipeline.run import Run
from hedgerow.report.style import panels, series


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    rows = run.results("stock").sort_values("asked")
    figure, [panel] = panels("The price of reliability", [("Reliability asked for (%)", "Cost of the stock ($ a day)")])
    panel.plot(100 * rows["asked"], rows["objective"], marker="o", label="Certified stock", **series(0))
    yield "fig-1", figure
