"""The one look of every figure: labelled axes, colours safe for colour-blind readers, targets as dotted lines."""

import io
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hedgerow.display.charts import COLOURS as COLOURS
from hedgerow.display.charts import GREY as GREY

DASHES = ("-", "--", "-.", (0, (1, 1)), (0, (5, 1, 1, 1, 1, 1)))


def panels(title: str, labels: Sequence[tuple[str, str]], columns: int | None = None) -> tuple[Figure, list[Any]]:
    """A figure with one panel for each pair of axis labels."""
    columns = columns or len(labels)
    rows = -(-len(labels) // columns)
    figure = Figure(figsize=(max(6.4, 4.0 * columns), 3.3 * rows + 0.7), dpi=100, layout="constrained")
    figure.suptitle(title, fontsize=11, wrap=True)
    axes = []
    for k, (across, up) in enumerate(labels, start=1):
        panel = figure.add_subplot(rows, columns, k, xlabel=across, ylabel=up)
        panel.set_prop_cycle(color=COLOURS)
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(alpha=0.25, linewidth=0.6)
        axes.append(panel)
    return figure, axes


def series(k: int) -> dict[str, Any]:
    """The colour and dashes of the k-th line. Both differ, so that lines which coincide can still be told apart."""
    return {"color": COLOURS[k % len(COLOURS)], "linestyle": DASHES[k % len(DASHES)], "linewidth": 1.7}


def target(panel: Any, level: float, label: str = "target", vertical: bool = False) -> None:
    (panel.axvline if vertical else panel.axhline)(level, color=GREY, linestyle=":", linewidth=1.3, label=label)


def band(panel: Any, rows: Any, across: str, up: str, k: int, label: str, spread: float = 0.25) -> None:
    """The median of column `up` over replicates, shaded between the quantiles `spread` and 1 - `spread`."""
    levels = rows.groupby(across)[up].quantile([spread, 0.5, 1 - spread]).unstack()
    panel.fill_between(levels.index, levels.iloc[:, 0], levels.iloc[:, 2], color=series(k)["color"], alpha=0.15, lw=0)
    panel.plot(levels.index, levels.iloc[:, 1], label=label, **series(k))


def count_axis(panel: Any) -> None:
    """Whole numbers across, for iterations and periods."""
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))


def with_legend(figure: Figure, columns: int | None = None) -> Figure:
    """Put one legend for all the panels under them."""
    entries: dict[str, Any] = {}
    for panel in figure.axes:
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    entries = dict(sorted(entries.items(), key=lambda entry: entry[0] == "target"))
    columns = columns or min(len(entries), int(figure.get_figwidth() // 2))
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)
    return figure


def as_bytes(figure: Figure, kind: str) -> bytes:
    """The figure as a PNG, PDF or SVG file."""
    figure.savefig(buffer := io.BytesIO(), format=kind, dpi=160, metadata={"Software": None} if kind == "png" else None)
    return buffer.getvalue()
