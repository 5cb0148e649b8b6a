"""Figures 1, 2, 4 to 8 and 12."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from hedgerow.pipeline.run import Run
from hedgerow.report.style import COLOURS, GREY, band, panels, series, with_legend

FEASIBILITY = "True feasibility"


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    pictures, plans = run.results("pictures"), run.results("checked")
    lines = dict(iter(pictures.groupby("part")))
    warped = plans.query("kind == 'warped' and part == 'a priori'")
    yield "fig-1", _sets(lines)
    yield "fig-2", _fit(lines["fit"])
    yield "fig-4", _warps(lines["warp"])
    yield "fig-5", _by_horizon(plans.query("kind == 'standard'"), "feasibility", FEASIBILITY, "Standard process")
    yield "fig-6", _by_horizon(warped, "feasibility", FEASIBILITY, "Warped process, a priori size")
    nominal = plans.query("part == 'nominal' and noise == noise.min()").groupby("periods")["objective"].median()
    relative = warped.assign(profit=warped["objective"] / warped["periods"].map(nominal))
    yield (
        "fig-7",
        _by_horizon(relative, "profit", "Relative profit", "Worst-case profit over the nominal one at the least noise"),
    )
    yield (
        "fig-8",
        _by_horizon(plans.query("part == 'tuned'"), "feasibility", FEASIBILITY, "Warped process, calibrated size"),
    )
    yield "fig-12", _projection(lines)


def _outlines(panel: Any, lines: pd.DataFrame, prefix: str) -> None:
    for k, (label, line) in enumerate(lines.groupby("label")):
        panel.plot(line["x"], line["y"], label=f"{prefix}{label}", **series(k))


def _sets(lines: dict[str, pd.DataFrame]) -> Figure:
    labels = [("First latent price", "Second latent price"), ("First price", "Second price")]
    figure, axes = panels("Confidence ellipsoids in latent space, and the warped sets of prices", labels)
    for panel, part in zip(axes, ["latent", "observed"], strict=True):
        _outlines(panel, lines[part], "confidence ")
    return with_legend(figure)


def _fit(lines: pd.DataFrame) -> Figure:
    figure, [panel] = panels(f"A warped process fitted at noise {lines['noise'].iloc[0]:g}", [("Production", "Price")])
    part = dict(iter(lines.groupby("label")))
    panel.fill_between(part["lower"]["x"], part["lower"]["y"], part["upper"]["y"], alpha=0.2, label="two deviations")
    panel.plot(part["median"]["x"], part["median"]["y"], label="median", **series(0))
    panel.plot(part["truth"]["x"], part["truth"]["y"], label="true curve", **series(1))
    panel.plot(part["data"]["x"], part["data"]["y"], ".", color="black", label="measurements")
    return with_legend(figure, 4)


def _warps(lines: pd.DataFrame) -> Figure:
    figure, [panel] = panels("Learnt warps of the price", [("Standardised price", "Latent value")])
    _outlines(panel, lines, "")
    return with_legend(figure, 4)


def _by_horizon(plans: pd.DataFrame, column: str, label: str, title: str) -> Figure:
    horizons, seeds = plans.groupby("periods"), plans["seed"].nunique()
    title = f"{title}: median and quartiles over {seeds} data set{'s' * (seeds > 1)}"
    figure, axes = panels(
        title, [("Confidence", label)] * len(horizons), titles=[f"T = {periods}" for periods in horizons.groups]
    )
    for panel, (_, rows) in zip(axes, horizons, strict=True):
        for k, (noise, own) in enumerate(rows.groupby("noise")):
            band(panel, own, "confidence", column, k, f"noise {noise:g}")
        if column == "feasibility":
            ends = [rows["confidence"].min(), 1]
            panel.plot(ends, ends, ":", color=GREY, label="target")
    return with_legend(figure, 5)


def _projection(lines: dict[str, pd.DataFrame]) -> Figure:
    title = "At equal confidence, one value's interval is narrower than the ellipsoid's shadow"
    figure, [panel] = panels(title, [("First latent price", "Second latent price")])
    ellipse, interval = (lines[part].query("label == '0.9'") for part in ("latent", "interval"))
    panel.plot(ellipse["x"], ellipse["y"], label="90% ellipsoid, two values", **series(0))
    panel.axvspan(ellipse["x"].min(), ellipse["x"].max(), alpha=0.1, color=COLOURS[0], label="its shadow")
    panel.plot(interval["x"], interval["y"], marker="|", markersize=14, label="90% interval, one value", **series(1))
    return with_legend(figure)
