"""Figures 4.1 to 4.6: cost against the reliability that 95% of runs reach."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from hedgerow.pipeline.replicates import summary
from hedgerow.pipeline.run import Run
from hedgerow.report.style import panels, series, target, with_legend

KERNELS = {"gaussian": "Gaussian", "laplacian": "Laplacian", "quadratic": "rational quadratic"}
METHODS = {
    "indicator": "kernel, indicator",
    "cvar": "kernel, CVaR",
    "wasserstein": "Wasserstein",
    "bonferroni": "Wasserstein, Bonferroni",
}


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    cells = summary(run.results("curves"), ["along", "name", "rows", "size"])
    for k, (kernel, title) in enumerate(KERNELS.items(), start=1):
        own = cells.assign(name=cells["name"].str.removeprefix(f"{kernel}/"))
        yield (
            f"fig-4.{k}",
            _curves(own, "rows", "size", f"Blending, {title} kernel: each line runs through the sample sizes"),
        )
        yield (
            f"fig-4.{k + 3}",
            _curves(own, "size", "rows", f"Blending, {title} kernel: each line runs through the radii"),
        )


def _curves(cells: pd.DataFrame, along: str, apart: str, title: str) -> Figure:
    cells = cells[cells["along"] == along]
    groups, values = cells.groupby(apart), ", ".join(f"{value:g}" for value in sorted(set(cells[along])))
    figure, axes = panels(f"{title} {values}", [("5th percentile of reliability", "Median cost")] * len(groups))
    for panel, (value, rows) in zip(axes, groups, strict=True):
        panel.set_title(f"radius {value:g}" if apart == "size" else f"{value} samples", fontsize=10)
        for k, (name, label) in enumerate(METHODS.items()):
            line = rows[rows["name"] == name].sort_values(along)
            panel.plot(
                line["low_reliability"], line["median"], marker="osv^"[k], markersize=4, label=label, **series(k)
            )
        target(panel, 0.9, vertical=True)
        panel.locator_params(axis="x", nbins=5)
    return with_legend(figure)
