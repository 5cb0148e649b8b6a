"""Figures 4.1 to 4.6: cost against the reliability that 95% of runs reach."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from hedgerow.pipeline.replicates import summary
from hedgerow.pipeline.run import Run
from hedgerow.report.style import panels, series, target, with_legend

KERNELS = {"gaussian": "Gaussian", "laplacian": "Laplacian", "quadratic": "rational quadratic"}
SHOWN = {"gaussian": (0, 0.09), "laplacian": (0.01, 1), "quadratic": (0, 1)}
"""The radii that the source's Figs. 4.4 to 4.6 run between."""
METHODS = {
    "indicator": "kernel, indicator",
    "cvar": "kernel, CVaR",
    "wasserstein": "Wasserstein",
    "bonferroni": "Wasserstein, Bonferroni",
}
MARKERS = (("o", 7), ("s", 5), ("v", 4.5), ("D", 3))
"""Hollow, and each smaller than the last, as the lines meet at the cost 7."""


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    cells = summary(run.results("curves"), ["along", "name", "rows", "size"])
    for k, (kernel, title) in enumerate(KERNELS.items(), start=1):
        own = cells.assign(name=cells["name"].str.removeprefix(f"{kernel}/"))
        by_rows, by_size = own.query("along == 'rows'"), own.query("along == 'size'")
        by_size = by_size[by_size["size"].between(*SHOWN[kernel])]
        counts = f"{by_rows['rows'].min()} to {by_rows['rows'].max()} samples"
        radii = f"the radius {by_size['size'].min():g} to {by_size['size'].max():g}"
        yield f"fig-4.{k}", _curves(by_rows, "rows", "size", f"Blending, {title} kernel: each line runs from {counts}")
        yield (
            f"fig-4.{k + 3}",
            _curves(by_size, "size", "rows", f"Blending, {title} kernel: each line runs from {radii}"),
        )


def _curves(cells: pd.DataFrame, along: str, apart: str, title: str) -> Figure:
    groups = cells.groupby(apart)
    titles = [f"Radius {value:g}" if apart == "size" else f"{value} samples" for value, _ in groups]
    labels = [("5th percentile of reliability", "Median cost")] * len(groups)
    figure, axes = panels(f"{title}, starting at the filled mark", labels, titles=titles, height=2.6)
    for panel, (_, rows) in zip(axes, groups, strict=True):
        for k, (name, label) in enumerate(METHODS.items()):
            line = rows[rows["name"] == name].sort_values(along)[["low_reliability", "median"]].to_numpy().T
            style = series(k) | {"marker": MARKERS[k][0], "markersize": MARKERS[k][1], "markeredgewidth": 0.8}
            panel.plot(*line, label=label, fillstyle="none", **style)
            panel.plot(*line[:, :1], label=f"_{label}, first", **style)
        target(panel, 0.9, vertical=True)
        panel.locator_params(axis="x", nbins=4)
    return with_legend(figure)
