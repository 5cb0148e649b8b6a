"""Figures 2.4 to 2.11."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hedgerow.pipeline.run import Run
from hedgerow.report.style import COLOURS, panels, target, with_legend
from hedgerow.studies.rectification.experiments import VARIANCES
from hedgerow.studies.rectification.models import FLOWS, STREAMS

QUANTITIES = {"reconciled": "Reconciled flow", "bias": "Bias on", "noise": "Standard deviation of"}


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    readings = run.results("readings")
    single = run.results("single").query("biased == 'x1' and strategy == 'serial' and estimator == 'three-level'")
    truth = dict(zip(STREAMS, FLOWS, strict=True))
    for k, (name, variance) in enumerate(VARIANCES.items()):
        case, own = f"a bias of 2 on $x_1$, variance {variance}", single[single["variance"] == name]
        figure, axes = panels(f"Readings with {case}", [("Reading", _stream(stream)) for stream in STREAMS], height=1.6)
        for panel, stream in zip(axes, STREAMS, strict=True):
            panel.plot(
                readings.loc[readings["variance"] == name, stream].to_numpy(), ".", markersize=3, label="reading"
            )
            target(panel, truth[stream], "true value")
        yield f"fig-2.{4 + k}", with_legend(figure)
        yield f"fig-2.{6 + 3 * k}", _histograms(f"Reconciled flows with {case}", own, "reconciled", truth)
        yield f"fig-2.{7 + 3 * k}", _histograms(f"The estimate of {case}", own, "bias", {"x1": 2})
        yield (
            f"fig-2.{8 + 3 * k}",
            _histograms(f"Estimated noise with {case}", own, "noise", dict.fromkeys(STREAMS, float(np.sqrt(variance)))),
        )


def _histograms(title: str, rows: pd.DataFrame, column: str, truth: dict[str, float]) -> Figure:
    labels = [(f"{QUANTITIES[column]} {_stream(name)}", "Runs") for name in truth]
    figure, axes = panels(title, labels, height=1.7 if len(truth) > 1 else None)
    for panel, (name, value) in zip(axes, truth.items(), strict=True):
        panel.hist(
            rows.loc[rows["variable"] == name, column].dropna(), 12, color=COLOURS[0], alpha=0.7, label="estimates"
        )
        panel.locator_params(axis="x", nbins=3)
        panel.locator_params(axis="y", integer=True)
        target(panel, value, "true value", vertical=True)
    return with_legend(figure)


def _stream(name: str) -> str:
    return f"$x_{name.removeprefix('x')}$"
