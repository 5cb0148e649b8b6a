"""Figures 5.2 to 5.5: worst-case distributions."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from hedgerow.pipeline.run import Run
from hedgerow.report.style import COLOURS, panels, with_legend


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    weights = run.results("worst_cases")
    for number, truth in {2: "normal", 4: "uniform"}.items():
        own = weights[weights["truth"] == truth]
        yield f"fig-5.{number}", _stems(own.query("regularisation == 0"), f"Wasserstein ball, {truth} samples")
        yield f"fig-5.{number + 1}", _stems(own.query("regularisation > 0"), f"Sinkhorn ball, {truth} samples")


def _stems(weights: pd.DataFrame, title: str) -> Figure:
    groups = weights.groupby(["regularisation", "size"], sort=False)
    figure, axes = panels(
        f"The distribution with the largest mean: {title}", [("Outcome", "Probability")] * len(groups), 2
    )
    for panel, ((regularisation, size), own) in zip(axes, groups, strict=True):
        atoms, seen = own.query("weight > 0"), own.query("seen")
        blur = f"regularisation {regularisation:g}, " if regularisation else ""
        heavy = (atoms["weight"].sort_values(ascending=False).cumsum() < 0.99).sum() + 1
        panel.set_title(f"{blur}radius {size:g}\n{heavy} of {len(own)} outcomes hold 99%", fontsize=10)
        panel.vlines(atoms["outcome"], 0, atoms["weight"], color=COLOURS[0], linewidth=1, label="worst case")
        panel.plot(seen["outcome"], 0 * seen["weight"], "^", color=COLOURS[1], markersize=5, label="samples")
    return with_legend(figure)
