"""Figures 1 and 2."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial import ConvexHull

from hedgerow.pipeline.run import Run
from hedgerow.report.style import COLOURS

NOMINAL = 0.5


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    outcomes = run.results("outcomes")
    corners = outcomes[["p1", "p2", "p3"]].to_numpy(dtype=float)
    sets = {f"{n} of 3 investments": corners[outcomes["investments"] <= n] for n in range(4)}
    yield "fig-1", _solids("A budget that the decisions set (Eq. 6); dots are the admissible outcomes", sets, "p")
    sets = {"3 Params materialise": _below(corners, np.ones(3)), "$q_2$ does not": _below(corners, np.array([1, 0, 1]))}
    yield "fig-2", _solids(f"A row that counts only what materialises (Eq. 7, with each d at {NOMINAL})", sets, "q")


def _below(corners: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """The corners of the part of the cube in which the chosen Params add up to at most their nominal values."""
    excess = (corners - NOMINAL) @ chosen
    cuts = [
        corners[a] + (corners[b] - corners[a]) * excess[a] / (excess[a] - excess[b])
        for a in np.flatnonzero(excess < 0)
        for b in np.flatnonzero(excess > 0)
        if np.abs(corners[a] - corners[b]).sum() == 1
    ]
    return np.vstack([corners[excess <= 0], *cuts])


def _solids(title: str, sets: dict[str, np.ndarray], letter: str) -> Figure:
    figure = Figure(figsize=(max(7.2, 3.4 * len(sets)), 3.9), dpi=100, layout="constrained")
    figure.suptitle(title, fontsize=11)
    for k, (name, points) in enumerate(sets.items()):
        panel: Any = figure.add_subplot(1, len(sets), k + 1, projection="3d", title=name)
        for number, axis in enumerate("xyz", start=1):
            panel.set(**{f"{axis}label": f"${letter}_{number}$", f"{axis}lim": (0, 1), f"{axis}ticks": [0, 1]})
        panel.set_box_aspect(None, zoom=0.85)
        panel.xaxis.labelpad = panel.yaxis.labelpad = panel.zaxis.labelpad = -8
        if len(points) > 3:
            panel.plot_trisurf(*points.T, triangles=ConvexHull(points).simplices, color=COLOURS[5], alpha=0.3)
        panel.plot(*points.T, "o", color=COLOURS[1])
    return figure
