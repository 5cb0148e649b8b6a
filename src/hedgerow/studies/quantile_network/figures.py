"""Figure 3.1."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from hedgerow.pipeline.run import Run
from hedgerow.report.quantile_curves import quantile_figure


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    yield "fig-3.1", quantile_figure(run.results("curves"))
