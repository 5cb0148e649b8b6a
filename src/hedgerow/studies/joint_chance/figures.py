"""Figures 3.1 to 3.7."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hedgerow.pipeline.run import Run
from hedgerow.report.style import COLOURS, count_axis, panels, series, target, with_legend

PROBABILITY = "Probability of satisfaction"


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    mix, blending = run.results("product_mix"), run.results("blending")
    search = blending.query("part == 'search'")
    winner = search.loc[search.query("passed == True")["objective"].idxmin()]
    yield "fig-3.1", _ramps()
    yield "fig-3.2", _sets(mix.query("part == 'sweep'"))
    yield "fig-3.3", _bisection(mix.query("part == 'bisection'"), "Example 1: bisection on the size of the box")
    yield "fig-3.4", _widths(blending)
    yield "fig-3.5", _outer(search)
    inner = search[search["search"] == winner["search"]]
    yield "fig-3.6", _bisection(inner, f"Example 2: the inner bisection at the best width, t = {winner.width:.2f}")
    yield "fig-3.7", _norm(run.results("norm"))


def _ramps() -> Figure:
    figure, [panel] = panels("A ramp of width t bounds the indicator of failure", [("Worst row, η", "Value")])
    worst = np.linspace(-2.5, 1, 351)
    panel.plot([-2.5, 0, 0, 1], [0, 0, 1, 1], color="black", linewidth=2, label="indicator of η > 0")
    for k, width in enumerate([0.5, 1, 2]):
        panel.plot(worst, np.maximum(worst + width, 0) / width, label=f"(η + t)⁺ / t, t = {width}", **series(k))
    return with_legend(figure, 2)


def _sets(sweep: pd.DataFrame) -> Figure:
    labels = [("Set size", "Objective"), ("Set size", PROBABILITY), (PROBABILITY, "Objective")]
    figure, axes = panels("Example 1: five uncertainty sets", labels)
    pairs = [("size", "objective"), ("size", "probability"), ("probability", "objective")]
    for k, (name, rows) in enumerate(sweep.groupby("set", sort=False)):
        for panel, (across, up) in zip(axes, pairs, strict=True):
            panel.plot(rows[across], rows[up], label=name, **series(k))
    target(axes[1], sweep["target"].iloc[0])
    target(axes[2], sweep["target"].iloc[0], vertical=True)
    axes[2].set_ylim(bottom=sweep.query("probability < 1")["objective"].min() - 1)
    return with_legend(figure)


def _steps(rows: pd.DataFrame, title: str, across: str, columns: dict[str, str]) -> Figure:
    figure, axes = panels(title, [(across, label) for label in columns.values()])
    steps = np.arange(1, len(rows) + 1)
    for panel, column in zip(axes, columns, strict=True):
        panel.plot(steps, rows[column], marker="o", markersize=4, label=across.lower(), **series(0))
        count_axis(panel)
    target(axes[list(columns).index("probability")], rows["target"].iloc[0])
    return figure


def _bisection(trials: pd.DataFrame, title: str) -> Figure:
    columns = {"probability": PROBABILITY, "objective": "Objective", "size": "Set size"}
    return with_legend(_steps(trials, title, "Iteration", columns))


def _widths(blending: pd.DataFrame) -> Figure:
    figure, [panel] = panels("Example 2: the effect of the width t", [(PROBABILITY, "Objective")])
    for k, (width, rows) in enumerate(blending.query("part == 'sweep'").groupby("width")):
        panel.plot(rows["probability"], rows["objective"], label=f"t = {width:g}", **series(k))
    exact = blending.query("part == 'analytic'")
    panel.plot(exact["probability"], exact["objective"], ":", color="black", label="true optimum")
    target(panel, blending["target"].iloc[0], vertical=True)
    return with_legend(figure)


def _outer(search: pd.DataFrame) -> Figure:
    passed = search.query("passed == True")
    ends = passed.loc[passed.groupby("search")["objective"].idxmin()]
    columns = {"width": "Width t", "objective": "Objective", "probability": PROBABILITY}
    figure = _steps(ends, "Example 2: golden section on the width t", "Outer iteration", columns)
    panel = figure.axes[1]
    panel.plot(np.arange(1, len(ends) + 1), ends["objective"].cummin(), label="best so far", **series(1))
    panel.axhline(search["optimum"].iloc[0], color=COLOURS[2], linestyle="-.", label="true optimum")
    return with_legend(figure)


def _norm(norm: pd.DataFrame) -> Figure:
    figure, [panel] = panels("Norm problem: growing boxes against the true optimum", [(PROBABILITY, "Objective")])
    exact, sweep = norm.query("part == 'analytic'"), norm.query("part == 'sweep'")
    panel.plot(exact["probability"], exact["objective"], color="black", linewidth=1.2, label="true optimum")
    panel.plot(sweep["probability"], sweep["objective"], "o", markersize=5, label="robust approximation")
    return with_legend(figure)
