"""Figures 4, 9 to 11, 13 and 14."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from hedgerow.pipeline.run import Run
from hedgerow.report.style import TEXT_WIDTH, panels, series, with_legend

COSTS = {"drilling": "Drilling (h)", "maintenance": "Maintenance (h)", "objective": "Total (h)"}
CASES = {
    ("two", "authors", "authors"): "2 segments",
    ("six", "authors", "authors"): "6 segments (stand-in)",
    ("two", "chi-square", "authors"): "2 segments, chi-square size",
    ("two", "authors", "ours"): "2 segments, our fit",
}
"""By geology, size of the set, and fit of the wear."""
STRATEGIES = {
    "no-degradation": ("no-degradation heuristic", "s"),
    "boundary": ("boundary heuristic, as printed", "x"),
    "enumeration": ("enumeration", "o"),
    "thinning": ("boundary heuristic, as the authors coded it", "+"),
}
PRESSURE = "Pressure across the motor (psi)"


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    wear, results, depths = (run.results(name).query("draw == 0") for name in ("wear", "strategies", "depths"))
    lines = run.results("pictures")
    origin = " (stand-in wear data)" if wear["stand_in"].any() else ""
    yield "fig-4", _warp(lines, origin)
    yield "fig-9", _by_confidence(results, origin)
    yield "fig-10", _by_depth(depths, origin)
    yield "fig-11", _times(results.query("geology == 'six'"))
    yield "fig-13", _motor(lines)
    yield "fig-14", _life(wear, lines, origin)


def _warp(lines: pd.DataFrame, origin: str) -> Figure:
    figure, [panel] = panels(f"Learnt warp of the wear rate{origin}", [("Standardised wear rate", "Latent value")])
    panel.plot(lines["standardised"], lines["latent"], label="learnt warp", **series(0))
    panel.plot(lines["standardised"], lines["standardised"], label="no warp", **series(1))
    return with_legend(figure)


def _by_confidence(results: pd.DataFrame, origin: str) -> Figure:
    title = f"Time to drill {results['depth'].iloc[0]:g} m{origin}"
    labels, titles = [("Confidence", label) for label in COSTS.values()], [n for n in CASES.values() for _ in COSTS]
    figure, axes = panels(title, labels * len(CASES), titles=titles, height=1.8)
    cases = results.groupby(["geology", "sizing", "fit"])
    for panel, (case, column) in zip(axes, product(CASES, COSTS), strict=True):
        _strategies(panel, cases.get_group(case), column)
    return with_legend(figure)


def _strategies(panel: Any, results: pd.DataFrame, column: str) -> None:
    """Strategies often tie, so each has a marker that shows through the others."""
    for k, (strategy, (label, marker)) in enumerate(STRATEGIES.items()):
        rows = results[results["strategy"] == strategy]
        marks = {"marker": marker, "markersize": 4.5, "markeredgewidth": 0.7, "fillstyle": "none", "linewidth": 0.9}
        panel.plot(rows["confidence"], rows[column].round(5), label=label, **series(k) | marks)


def _by_depth(depths: pd.DataFrame, origin: str) -> Figure:
    figure, axes = panels(
        f"Time by target depth, 2 segments{origin}", [("Depth (m)", label) for label in COSTS.values()]
    )
    for panel, column in zip(axes, COSTS, strict=True):
        for k, (confidence, rows) in enumerate(depths.groupby("confidence")):
            panel.plot(rows["depth"], rows[column], label=f"confidence {confidence:g}", **series(k))
    return with_legend(figure)


def _times(results: pd.DataFrame) -> Figure:
    figure, [panel] = panels(
        "Work to solve, 6 segments (stand-in geology)",
        [("Confidence", "Solver work (counted seconds)")],
        width=TEXT_WIDTH,
    )
    _strategies(panel, results, "work")
    panel.set_yscale("log")
    return with_legend(figure)


def _motor(lines: pd.DataFrame) -> Figure:
    figure, axes = panels("The motor's power curves", [(PRESSURE, "Speed (rpm)"), (PRESSURE, "Torque (klbf ft)")])
    for k, column in enumerate(["speed", "torque"]):
        axes[k].plot(lines["motor_pressure"], lines[column], label=column, **series(k))
    return with_legend(figure)


def _life(wear: pd.DataFrame, lines: pd.DataFrame, origin: str) -> Figure:
    figure, [life, rate] = panels(f"Motor life{origin}", [(PRESSURE, "Life (h)"), (PRESSURE, "Wear rate (1/h)")])
    life.semilogy(lines["pressure"], 1 / lines["median"].where(lines["median"] > 0), label="median", **series(0))
    life.plot(wear["pressure"], 1 / wear["degradation_rate"], "o", color="black", markersize=4, label="measurements")
    rate.fill_between(lines["pressure"], lines["lower"], lines["upper"], alpha=0.2, label="two deviations")
    rate.plot(lines["pressure"], lines["median"], **series(0))
    rate.plot(wear["pressure"], wear["degradation_rate"], "o", color="black", markersize=4)
    return with_legend(figure)
