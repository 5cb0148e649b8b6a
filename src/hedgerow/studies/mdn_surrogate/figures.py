"""Figures 2.3 to 2.13 and A1 to A4."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from hedgerow.pipeline.run import Run
from hedgerow.report.style import COLOURS, GREY, TYPE, panels, series, with_legend
from hedgerow.studies.mdn_surrogate.models import CASES, illustration

SOURCES = {
    "density_mean": "mean of the distilled network",
    "ensemble_mean": "mean of the ensemble",
    "true": "true value",
    "density_spread": "deviation of the distilled network",
    "ensemble_spread": "deviation of the ensemble",
}
LABELS = {
    "f": "$f$",
    "g1": "$g_1$",
    "g2": "$g_2$",
    "cost": "Cost (M$ a year)",
    "purity": "Purity",
    "recovery": "Recovery",
}
MEANS, SPREADS = list(SOURCES)[:3], list(SOURCES)[3:]


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    networks = dict(iter(run.results("networks").groupby("case")))
    yield "fig-2.3", _optima(run.results("optima").set_index("name")["design"])
    yield "fig-2.6", _members(networks["illustration"].head(1), probability=False)
    yield "fig-2.8", _small(run.results("small"))
    numbers = {"illustration": ("A1", "A2", "A3", "2.7"), "column": ("A4", "2.11", "2.12", "2.13")}
    for name, (members, means, spreads, satisfied) in numbers.items():
        rows = run.results(f"sweep-{name}").query("part == 'sweep'")
        yield f"fig-{members}", _members(networks[name], probability=True)
        yield f"fig-{means}", _by_confidence(rows, name, MEANS)
        yield f"fig-{spreads}", _by_confidence(rows, name, SPREADS)
        figure, [panel] = panels(
            f"{name.capitalize()}: members that satisfy both constraints", [("Confidence", "Members (%)")]
        )
        _lines(panel, rows, "satisfied_percent")
        panel.plot([0.2, 1], [20, 100], ":", color=GREY, label="target")
        yield f"fig-{satisfied}", with_legend(figure)


def _landscape(panel: Any, across: Sequence[float], up: Sequence[float]) -> None:
    x, y = np.meshgrid(np.linspace(across[0], across[1], 300), np.linspace(up[0], up[1], 300))
    outputs = np.dstack(illustration(x, y))
    # The objective soars in one corner, where evenly spaced levels would all lie.
    levels = np.unique([float(f"{level:.2g}") for level in np.quantile(outputs[..., 0], [0.2, 0.4, 0.6, 0.8, 0.95])])
    contours = panel.contour(x, y, outputs[..., 0], levels, colors=GREY, linewidths=0.6)
    longest = [max(lines, key=len) for lines in contours.allsegs if max(map(len, lines), default=0)]
    panel.clabel(contours, fmt="%g", fontsize=TYPE, manual=[line[len(line) // 2] for line in longest])
    panel.contourf(x, y, CASES["illustration"].satisfied(outputs), [0.5, 1.5], colors=COLOURS[5], alpha=0.3)
    panel.fill([], [], color=COLOURS[5], alpha=0.3, label="feasible")


def _optima(designs: pd.Series) -> Figure:
    figure, [panel] = panels("The illustrating example: contours of the objective", [("x", "y")])
    _landscape(panel, *CASES["illustration"].bounds.values())
    for k, name in enumerate(["global", "local"]):
        panel.plot(*designs[name], "*s"[k], color=COLOURS[1 + k], markersize=8, clip_on=False, label=f"{name} optimum")
    return with_legend(figure)


def _small(rows: pd.DataFrame) -> Figure:
    figure, [panel] = panels("Solutions from small data sets", [("x", "y")])
    _landscape(panel, *((rows[axis].min() - 0.1, rows[axis].max() + 0.1) for axis in "xy"))
    for k, (name, own) in enumerate(rows.groupby("name", sort=False)):
        panel.plot(own["x"], own["y"], "xo^s"[k % 4], color=COLOURS[(1, 0, 2, 3)[k % 4]], fillstyle="none", label=name)
    return with_legend(figure, 2)


def _members(outputs: pd.DataFrame, probability: bool) -> Figure:
    names = [LABELS.get(name, name) for name in outputs["output"]]
    labels = [(name, "Density") for name in names] + [("Normal quantile", name) for name in names if probability]
    figure, axes = panels("The members' predictions at one design", labels, len(names))
    for k, members in enumerate(outputs["members"]):
        law, grid = stats.norm(members.mean(), members.std(ddof=1)), np.linspace(members.min(), members.max(), 100)
        axes[k].hist(members, 15, density=True, color=COLOURS[0], alpha=0.6, label="members")
        axes[k].plot(grid, law.pdf(grid), label="fitted normal", **series(1))
        axes[k].locator_params(axis="x", nbins=3)
        if probability:
            quantiles, ordered = stats.probplot(members, fit=False)
            axes[len(names) + k].plot(quantiles, ordered, ".", color=COLOURS[0])
            axes[len(names) + k].plot(quantiles, law.mean() + law.std() * quantiles, **series(1))
    return with_legend(figure)


def _lines(panel: Any, rows: pd.DataFrame, column: str) -> None:
    for k, (weight, own) in enumerate(rows.groupby("weight")):
        marks = {"marker": "os^x"[k % 4], "markersize": 7 - k % 4, "markevery": (k % 2, 2), "fillstyle": "none"}
        panel.plot(own["confidence"], own[column], label=f"weight {weight:g}", **series(k), **marks)


def _by_confidence(rows: pd.DataFrame, name: str, sources: list[str]) -> Figure:
    cells = [(output, source) for output in CASES[name].outputs for source in sources]
    labels = [("Confidence", LABELS.get(output, output)) for output, _ in cells]
    titles = [SOURCES[source] for _, source in cells]
    figure, axes = panels(f"{name.capitalize()}: outputs at the optimal designs", labels, len(sources), titles=titles)
    for k, (panel, (output, source)) in enumerate(zip(axes, cells, strict=True)):
        panel.sharey(axes[k - k % len(sources)])
        panel.tick_params(labelleft=k % len(sources) == 0)
        _lines(panel, rows, f"{source}_{output}")
    return with_legend(figure)
