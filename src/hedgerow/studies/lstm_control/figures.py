"""Figures 3.4 to 3.13."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hedgerow.pipeline.run import Run
from hedgerow.report.quantile_curves import quantile_figure
from hedgerow.report.style import COLOURS, panels, target, with_legend


@dataclass(frozen=True)
class Axes:
    """`floors` gives the least value of each constrained quantity, by its label."""

    time: str
    period: float
    unit: str
    inputs: tuple[str, ...]
    floors: dict[str, float]


INTEGRATOR = Axes("Time", 0.3, "Input", ("input",), {"Position": -3.3, "Speed": -3.3})
PLANT = Axes(
    "Time (h)",
    0.1,
    "Flow (kmol/h)",
    ("first stream", "second stream", "purge"),
    {"H₂ fraction in the reactor": 0.7, "H₂ fraction in the feed": 0.9},
)


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    plans, loop = run.results("plans").set_index(["case", "name"]), run.results("loops-lstm").iloc[0]
    best = plans.loc["desulphuriser", "calibrated lstm"]
    yield "fig-3.4", _paths("Double integrator: the nominal plan", plans.loc["integrator", "nominal"], INTEGRATOR)
    yield "fig-3.5", quantile_figure(run.results("curves"))
    yield "fig-3.7", _paths("Double integrator: the plan from the LSTMs", plans.loc["integrator", "lstm"], INTEGRATOR)
    yield "fig-3.9", _paths("Desulphuriser: the nominal plan", plans.loc["desulphuriser", "nominal"], PLANT)
    yield "fig-3.10", _paths("Desulphuriser: the calibrated plan from the LSTM", best, PLANT)
    yield "fig-3.12", _paths("Desulphuriser: runs of receding-horizon control", loop, PLANT)
    figure, [panel] = panels("The cost of receding-horizon control", [("Cost (euros)", "Runs")])
    panel.hist(loop["costs"], 30, color=COLOURS[0], alpha=0.7, label="closed loop")
    target(panel, best["cost"], "the fixed plan", vertical=True)
    yield "fig-3.13", with_legend(figure)


def _paths(title: str, result: pd.Series, axes: Axes) -> Figure:
    """One sequence of inputs is a plan, whose first path is at the mean outcome."""
    inputs, values = (np.array([np.vstack(path) for path in result[key]]) for key in ("inputs", "constraints"))
    figure, [first, *others] = panels(title, [(axes.time, label) for label in (axes.unit, *axes.floors)])
    times = axes.period * np.arange(inputs.shape[1] + 1)
    for k, name in enumerate(axes.inputs):
        for number, path in enumerate(inputs):
            faint = {"alpha": 0.15, "linewidth": 0.6} if number else {"label": name}
            first.stairs(path[:, k], times, baseline=None, **({"color": COLOURS[k + 1], "linewidth": 1.3} | faint))
    for k, (panel, floor) in enumerate(zip(others, axes.floors.values(), strict=True)):
        panel.plot(times[1:], floor - values[:, :, k].T, color=COLOURS[5], alpha=0.35, linewidth=0.6)
        panel.plot([], [], color=COLOURS[5], label="random outcomes")
        if len(inputs) == 1:
            panel.plot(times[1:], floor - values[0, :, k], color="black", label="mean outcome")
        target(panel, floor, "limit")
    return with_legend(figure)
