"""A policy's decision drawn against one or two Params."""

from typing import Any

import numpy as np

from hedgerow.errors import InputError

STEPS = 360


def draw(policy: Any, j: int, shown: list[int], axes: Any) -> Any:
    if axes is None:
        try:
            from matplotlib import pyplot
        except ImportError:
            raise InputError("Plotting a policy needs Matplotlib: pip install matplotlib.") from None
        axes = pyplot.figure(layout="constrained").add_subplot()
    shares = (np.arange(STEPS) + 0.5) / STEPS
    grids = np.meshgrid(*(policy.lower[k] + shares * (policy.upper[k] - policy.lower[k]) for k in shown))
    outcomes = np.tile((policy.lower + policy.upper) / 2, (grids[0].size, 1))
    outcomes[:, shown] = np.column_stack([grid.ravel() for grid in grids])
    values = policy.decide(outcomes)[:, j].reshape(grids[0].shape).round(9)
    name, across, *up = (text.replace("$", r"\$") for text in (policy.variables[j], *(policy.params[k] for k in shown)))
    if not up:
        axes.plot(grids[0], values, label=name)
        axes.set(xlabel=across, ylabel=name)
        return axes
    binary = np.isin(values, (0, 1)).all()
    extent = [end[k] for k in shown for end in (policy.lower, policy.upper)]
    scale = {"cmap": "Blues", "vmin": 0, "vmax": 1} if binary else {"cmap": "viridis"}
    image = axes.imshow(values, origin="lower", extent=extent, aspect="auto", interpolation="nearest", **scale)
    axes.figure.colorbar(image, ax=axes, ticks=[0, 1] if binary else None)
    for k, line in zip(shown, (axes.axvline, axes.axhline), strict=True):
        for point in policy.breakpoints.get(policy.params[k], ()):
            line(point, color="#999999", linewidth=0.6)
    axes.set(xlabel=across, ylabel=up[0], title=name)
    axes.grid(False)
    return axes
