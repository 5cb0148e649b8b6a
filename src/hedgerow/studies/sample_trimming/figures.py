"""Figures 6.2 to 6.11: the tables, and what one run of the gentlest trimming removes from them."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hedgerow.pipeline.run import Run
from hedgerow.report.style import COLOURS, panels, with_legend
from hedgerow.studies.sample_trimming.data import table

MOST_SHOWN = 2500
"""More of the alkylation's samples would merge into one patch in each of its ten panels."""
Layers = dict[str, np.ndarray]
STYLES: dict[str, dict[str, Any]] = {
    "samples": {"color": COLOURS[5], "s": 2},
    "outliers (stand-in)": {"color": COLOURS[1], "s": 14, "marker": "x"},
    "removed": {"color": "black", "s": 5},
    "final centres": {"color": COLOURS[1], "s": 22, "marker": "D", "edgecolors": "white"},
}


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    blending, odd = table(run, "blending"), run.results("samples").query("case == 'blending'")["outlier"].to_numpy()
    yield "fig-6.2", _scatter("Blending data", {"samples": blending[~odd], "outliers (stand-in)": blending[odd]})
    yield "fig-6.3", _scatter(*_trimmed(run, "blending"))
    yield "fig-6.4", _scatter("Mixture data (stand-in weights)", {"samples": table(run, "mixture")})
    yield "fig-6.5", _scatter(*_trimmed(run, "mixture"))
    pairs = list(combinations(range(5), 2))
    title, layers = _trimmed(run, "alkylation")
    if len(layers["samples"]) > MOST_SHOWN:
        title += f"; {MOST_SHOWN:,} of the {len(layers['samples']):,} samples, and all that were removed"
        layers["samples"] = layers["samples"][:MOST_SHOWN]
    for k in range(5):
        yield f"fig-6.{7 + k}", _scatter(title, layers, pairs[2 * k : 2 * k + 2])


def _trimmed(run: Run, case: str) -> tuple[str, Layers]:
    """The first such run that removed anything."""
    runs = run.results(f"trimmed-{case}").query("percent > 0").sort_values(["percent", "size"], kind="stable")
    shown, samples = runs.loc[(runs["removed"].map(len) > 0).idxmax()], table(run, case)
    layers = {
        "samples": samples,
        "removed": samples[shown["removed"].astype(int)],
        "final centres": np.vstack(shown["centres"]),
    }
    return f"{case.capitalize()}: trimming {shown['percent']}% a round, radius {shown['size']:g}", layers


def _scatter(title: str, layers: Layers, pairs: list[tuple[int, int]] | None = None) -> Figure:
    pairs = pairs or [(0, 1)]
    figure, axes = panels(title, [(rf"$\xi_{i + 1}$", rf"$\xi_{j + 1}$") for i, j in pairs])
    for panel, (i, j) in zip(axes, pairs, strict=True):
        for label, points in layers.items():
            panel.scatter(points[:, i], points[:, j], label=label, linewidths=0.6, **STYLES[label])
    return with_legend(figure)
