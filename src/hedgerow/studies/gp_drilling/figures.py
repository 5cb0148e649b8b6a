"""Figures 4, 9 to 11, 13 and 14."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from hedgerow.pipeline.run import Run
from hedgerow.report.style import panels, series, with_legend

COSTS = {"drilling": "Drilling (h)", "maintenance": "Maintenance (h)", "objective": "Total (h)"}
CASES = {
    ("two", "authors"): "2 segments, authors' size",
    ("six", "authors"): "6 segments (stand-in), authors' size",
    ("two", "chi-square"): "2 segments, chi-square size",
}
PRESSURE = "Pressure across the motor (psi)"


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    wear, lines, results = (run.results(name) for name in ("wear", "pictures", "strategies"))
    origin = " (stand-in wear data)" if wear["stand_in"].any() else ""
    yield "fig-4", _warp(lines, origin)
    yield "fig-9", _by_confidence(results, origin)
    yield "fig-10", _by_depth(run.results("depths"), origin)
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
    figure, axes = panels(title, [("Confidence", label) for label in COSTS.values()] * len(CASES), len(COSTS))
    for row, ((geology, sizing), name) in enumerate(CASES.items()):
        case = results[(results["geology"] == geology) & (results["sizing"] == sizing)]
        for panel, column in zip(axes[len(COSTS) * row :], COSTS, strict=False):
            panel.set_title(name, fontsize=10)
            for k, (strategy, rows) in enumerate(case.groupby("strategy", sort=False)):
                panel.plot(rows["confidence"], rows[column], label=strategy, **series(k))
    return with_legend(figure)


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
        "Work to solve, 6 segments (stand-in geology)", [("Confidence", "Solver work (counted seconds)")]
    )
    for k, (strategy, rows) in enumerate(results.groupby("strategy", sort=False)):
        panel.semilogy(rows["confidence"], rows["work"], label=strategy, marker=".", **series(k))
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
