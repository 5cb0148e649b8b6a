"""The picture of why a network should learn a quantile, and not a probability."""

import pandas as pd
from matplotlib.figure import Figure

from hedgerow.report.style import panels, series, target, with_legend


def quantile_figure(curves: pd.DataFrame) -> Figure:
    examples = curves.groupby("example")
    title = "Both forms are at most 0 on the same inputs, but the probability is flat almost everywhere"
    figure, axes = panels(title, [("Input", "Value of the constraint")] * len(examples), titles=list(examples.groups))
    for panel, (_, own) in zip(axes, examples, strict=True):
        panel.set_ylim(-4, 5)
        panel.plot(own["input"], own["quantile"], label="0.8 quantile", **series(0))
        panel.plot(own["input"], own["shortfall"], label="0.8 less the probability", **series(1))
        target(panel, 0, "limit")
    return with_legend(figure)
