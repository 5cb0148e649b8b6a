"""Figures 1 and 2."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial import ConvexHull

from hedgerow.pipeline.run import Run
from hedgerow.report.style import COLOURS, panels

NOMINAL = 0.5


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    outcomes = run.results("outcomes")
    corners = outcomes[["p1", "p2", "p3"]].to_numpy(dtype=float)
    sets = {f"{n} of 3 investments": corners[outcomes["investments"] <= n] for n in range(4)}
    yield "fig-1", _solids("A budget that the decisions set (Eq. 6); dots are the admissible outcomes", sets, "p")
    sets = {
        "all three materialise": _below(corners, np.ones(3)),
        "$q_2$ does not": _below(corners, np.array([1, 0, 1])),
    }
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
    labels = [[f"${letter}_{number}$" for number in (1, 2, 3)]] * len(sets)
    figure, axes = panels(title, labels, titles=list(sets))
    for panel, points in zip(axes, sets.values(), strict=True):
        panel.set(**{f"{axis}{name}": (0, 1) for axis in "xyz" for name in ("lim", "ticks")})
        if len(points) > 3:
            panel.plot_trisurf(*points.T, triangles=ConvexHull(points).simplices, color=COLOURS[5], alpha=0.3)
        panel.plot(*points.T, "o", color=COLOURS[1], markersize=4, label="_corners")
    return figure
