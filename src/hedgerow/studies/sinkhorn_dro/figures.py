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
        yield f"fig-5.{number}", _stems(own.query("regularisation == 0"), f"Wasserstein ambiguity set, {truth} samples")
        yield f"fig-5.{number + 1}", _stems(own.query("regularisation > 0"), f"Sinkhorn ambiguity set, {truth} samples")


def _stems(weights: pd.DataFrame, title: str) -> Figure:
    groups = [own for _, own in weights.groupby(["regularisation", "size"], sort=False)]
    labels, titles = [("Outcome", "Probability")] * len(groups), [_title(own) for own in groups]
    figure, axes = panels(f"The distribution with the largest mean: {title}", labels, 2, titles=titles, height=2.1)
    for panel, own in zip(axes, groups, strict=True):
        panel.sharex(axes[0])
        atoms, seen = own.query("weight > 0"), own.query("seen")
        panel.vlines(atoms["outcome"], 0, atoms["weight"], color=COLOURS[0], linewidth=0.8, label="worst case")
        panel.plot(seen["outcome"], 0 * seen["weight"], "^", color=COLOURS[1], markersize=4, label="samples")
    return with_legend(figure)


def _title(weights: pd.DataFrame) -> str:
    regularisation, size = weights[["regularisation", "size"]].iloc[0]
    blur = f"regularisation {regularisation:g}, " if regularisation else ""
    heavy = (weights["weight"].sort_values(ascending=False).cumsum() < 0.99).sum() + 1
    return f"{blur}radius {size:g}\n{heavy} of {len(weights)} outcomes hold 99%"
