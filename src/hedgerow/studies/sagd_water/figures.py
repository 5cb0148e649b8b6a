"""Figures 6.4 to 6.11."""

import json
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hedgerow.pipeline.run import Run
from hedgerow.report.style import COLOURS, count_axis, panels, series, target, with_legend
from hedgerow.studies.sagd_water import models
from hedgerow.studies.sagd_water.reservoir import steam_oil_ratio

FLOW = "m³ a day"


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    curves, plans = (
        run.results("curves").set_index("age"),
        run.results("plans").groupby("plan").head(1).set_index("plan"),
    )
    yield (
        "fig-6.4",
        _lines("A well pair's predicted oil rate", curves.iloc[:, :3].clip(lower=0), "Oil (m³ a day for each metre)"),
    )
    yield (
        "fig-6.5",
        _lines("The predicted steam-oil ratio, by the reservoir's height", curves.iloc[:, 3:], "Steam-oil ratio"),
    )
    for (pads, generators), name in {(6, 7): "deterministic", (10, 11): "independent"}.items():
        title = "The deterministic plan" if name == "deterministic" else "The plan for independent errors"
        yield f"fig-6.{pads}", _pads(title, plans.loc[name])
        yield f"fig-6.{generators}", _generators(title, plans.loc[name])
    tuned = plans.loc["independent"]
    history = pd.Series(tuned["history"]).replace(0, np.nan)
    generations = history.groupby(history.index // tuned["population"])
    progress = pd.DataFrame({"best so far": generations.max().cummax(), "mean of those tried": generations.mean()})
    yield "fig-6.8", _lines("The evolution of the three widths", progress, "Objective", "Generation")
    trials = pd.DataFrame(json.loads(tuned["trials"]))
    labels = {"objective": "Objective", "probability": "Probability that all pads hold", "size": "Size for pad 1"}
    figure, axes = panels(
        "The search for the sizes: all together, then each pad's in turn", [("Solve", up) for up in labels.values()]
    )
    for panel, column in zip(axes, labels, strict=True):
        panel.plot(trials[column], marker=".", markersize=3, linewidth=0.8)
    yield "fig-6.9", figure


def _lines(title: str, table: pd.DataFrame, up: str, across: str = "Age (years)") -> Figure:
    figure, [panel] = panels(title, [(across, up)])
    for k, (name, line) in enumerate(table.items()):
        panel.plot(line, label=name, marker="." * (len(line) < 20), **series(k))
    count_axis(panel)
    panel.ticklabel_format(useOffset=False)
    return with_legend(figure)


def _pads(title: str, plan: pd.Series) -> Figure:
    values, network = json.loads(plan["values"]), json.loads(plan["network"])
    figure, axes = panels(
        f"{title} (stand-in network)", [("Year", f"{name} ({FLOW})") for name in ("Oil", "Steam", "Water")]
    )
    ratios, capacity = (
        steam_oil_ratio(models.AGES) * (np.arange(models.LIFE) < models.STEAMED),
        models.capacities(network),
    )
    for k, (i, start) in enumerate(models.STARTS.items()):
        years, oil = (
            start + np.arange(models.LIFE),
            np.array([values[f"pad[{i}].oil[{age}]"] for age in range(models.LIFE)]),
        )
        ends = [(1 + side * models.SPREAD) * capacity for side in (-1, 1)]
        axes[0].fill_between(years, *ends, color=COLOURS[7], alpha=0.35, linewidth=0, label="range of the capacity")
        for panel, flow in zip(axes, (oil, ratios * oil, network["water_oil_ratio"] * oil), strict=True):
            panel.plot(years, flow, marker=".", label=f"pad {i}", **series(k))
    return with_legend(figure)


def _generators(title: str, plan: pd.Series) -> Figure:
    values, generators = json.loads(plan["values"]), json.loads(plan["network"])["generators"]
    labels, titles = (
        [("Year", f"Feed ({FLOW})")] * len(generators),
        [f"Generator {i + 1}" for i in range(len(generators))],
    )
    figure, axes = panels(f"{title} (stand-in network)", labels, 2, titles=titles, height=1.8)
    years = range(1, models.YEARS + 1)
    for i, (panel, (_, *limits)) in enumerate(zip(axes, generators, strict=True), start=1):
        panel.bar(years, [values[f"fed[{i},{t}]"] for t in years], color=COLOURS[0], alpha=0.7, label="feed")
        for limit in limits:
            target(panel, limit, "limits when on")
        count_axis(panel)
    return with_legend(figure)
