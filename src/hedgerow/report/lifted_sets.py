"""Pictures of one Param lifted at its breakpoints (Motamed Nasab 2020, Eqs. 4.11 and 4.14)."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial import ConvexHull

from hedgerow.report.style import COLOURS, panels


def ramps(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """G: the part of each value that lies in each piece. The parts add up to the value."""
    parts = np.clip(values[:, None], edges[:-1], edges[1:]) - edges[:-1]
    parts[:, 0] += edges[0]
    return parts


def ramp_segments(edges: np.ndarray) -> np.ndarray:
    corners = ramps(edges, edges)
    return np.stack([corners[:-1], corners[1:]], axis=1)


def step_segments(edges: np.ndarray) -> np.ndarray:
    """The Param and its indicators Q at both ends of each piece, shape (pieces, 2, pieces)."""
    steps = np.tri(len(edges) - 1, len(edges) - 2, -1)
    return np.stack([np.c_[edges[:-1], steps], np.c_[edges[1:], steps]], axis=1)


def lifted_figure(title: str, views: Sequence[tuple[np.ndarray, Sequence[str], bool]]) -> Figure:
    """A panel for each set of segments in two or three dimensions, with its axis labels and, if asked, its hull."""
    titles = ["with its convex hull" if hull else f"{len(segments)} pieces" for segments, _, hull in views]
    figure, axes = panels(title, [labels for _, labels, _ in views], titles=titles)
    for panel, (segments, _, hull) in zip(axes, views, strict=True):
        panel.locator_params(nbins=3)
        if hull:
            corners = segments.reshape(-1, 3)
            panel.plot_trisurf(*corners.T, triangles=ConvexHull(corners).simplices, color=COLOURS[5], alpha=0.25)
        for segment in segments:
            panel.plot(*segment.T, color=COLOURS[1], linewidth=1.8, marker="o", markersize=4)
    return figure
