"""The small charts that results draw of themselves. Matplotlib is imported only when one is drawn."""

from typing import Any

import pandas as pd

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
"""The palette of Okabe and Ito."""
BLUE, ORANGE, GREY = *COLOURS[:2], "#555555"
MARKERS = "osD^vP"
MOST_BARS = 20


def panel(axes: Any = None) -> Any:
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.figure(layout="constrained").add_subplot()
        axes.spines[["top", "right"]].set_visible(False)
    return axes


def literal(name: object) -> str:
    """Matplotlib reads the text between two dollar signs as mathematics."""
    return (text if len(text := str(name)) <= 40 else f"{text[:37]}...").replace("$", r"\$")


def bars(values: pd.Series, label: str, axes: Any = None) -> Any:
    """The values that are largest in size, in their own order."""
    axes, values = panel(axes), values.dropna()
    kept = values[values.abs().rank(method="first", ascending=False) <= MOST_BARS]
    axes.barh(range(len(kept)), kept.to_numpy(), color=BLUE)
    axes.set_yticks(range(len(kept)), list(map(literal, kept.index)))
    axes.set_ylim(max(len(kept), 1) - 0.5, -0.5)
    axes.set_xlabel(label + f" (the {len(kept)} largest of {len(values):,})" * (len(kept) < len(values)))
    return axes


def as_percent(axis: Any) -> None:
    from matplotlib.ticker import PercentFormatter

    axis.set_major_formatter(PercentFormatter(1))


def reliabilities(table: pd.DataFrame, target: float | None, axes: Any = None) -> Any:
    """Each row's `objective` against its `estimate`, with a line down to its `lower` bound."""
    axes = panel(axes)
    for k, (name, row) in enumerate(table.iterrows()):
        colour = COLOURS[k % 7]
        axes.plot([row["lower"], row["estimate"]], [row["objective"]] * 2, color=colour, linewidth=1, alpha=0.7)
        style = {"color": colour, "markerfacecolor": colour if row["certified"] else "white", "linestyle": ""}
        axes.plot(row["estimate"], row["objective"], marker=MARKERS[k % len(MARKERS)], label=literal(name), **style)
    if target is not None:
        axes.axvline(target, color=GREY, linestyle=":", linewidth=1.3, label="target")
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    axes.set(xlabel="Reliability on held-out outcomes", ylabel="Objective")
    as_percent(axes.xaxis)
    return axes


def running(shares: dict[str, pd.Series], target: float | None, axes: Any = None) -> Any:
    """A line for each series of shares."""
    axes = panel(axes)
    for k, (name, own) in enumerate(shares.items()):
        axes.plot(own.index, own.to_numpy(), color=COLOURS[k % 7], label=literal(name))
    if target is not None:
        axes.axhline(target, color=GREY, linestyle=":", linewidth=1.3, label="target")
    axes.set(xlabel="Day", ylabel="Reliability so far")
    axes.tick_params(axis="x", labelrotation=30)
    as_percent(axes.yaxis)
    axes.legend(frameon=False)
    return axes
