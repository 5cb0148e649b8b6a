"""The one look of every figure, drawn at the size that it is printed at, so that 8 pt here is 8 pt on the page.

Axes are labelled, colours are safe for colour-blind readers, and targets are dotted lines.
"""

import io
import textwrap
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, cast

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

from hedgerow.display.charts import COLOURS as COLOURS
from hedgerow.display.charts import GREY as GREY

COLUMN, TEXT_WIDTH, PAGE_HEIGHT = 3.4, 6.3, 8.6
"""Inches: one column of two, and the width and height of the text on a thesis' page."""
TYPE = 8
"""Points. Give it as `fontsize` to any text that you add."""
RESOLUTION = 200
DASHES = ("-", (0, (4, 2)), (0, (5, 1.5, 1, 1.5)), (0, (1, 1.5)), (0, (6, 2, 1, 2, 1, 2)))
WIDTHS = (1.8, 1.5, 1.3, 1.4, 1.0)
LETTER, LINE = 0.058, 0.17
"""Inches that a letter and a line of text take, on average."""


def panels(
    title: str,
    labels: Sequence[Sequence[str]],
    columns: int | None = None,
    *,
    titles: Sequence[str] = (),
    width: float | None = None,
    height: float | None = None,
) -> tuple[Figure, list[Any]]:
    """A figure with a panel for each pair of axis labels; three labels give a panel in three dimensions.

    A lone panel is a `COLUMN` wide, and several are `TEXT_WIDTH`, at most three abreast unless `columns` says so.
    `height` is that of one row, in inches. A label that repeats its neighbour's is shown once.
    """
    columns = columns or (2 if len(labels) == 4 else min(3, len(labels)))
    rows, width = -(-len(labels) // columns), width or (COLUMN if len(labels) == 1 else TEXT_WIDTH)
    title = _wrapped(title, 0.86 * width)
    height = height or min(2.4, 1.1 + width / columns / 2.1) * (1 if rows == 1 else 0.9) + LINE * bool(titles)
    tall = min(PAGE_HEIGHT, rows * height + LINE * len(title.splitlines()))
    figure = Figure(figsize=(width, tall), dpi=100, layout="constrained")
    figure.suptitle(title, fontsize=TYPE + 1)
    for k, own in enumerate(labels):
        panel: Any = figure.add_subplot(rows, columns, k + 1, projection="3d" if len(own) == 3 else None)
        for name, label, room in zip("xyz", own, (width / columns - 0.3, tall / rows - 0.45, 2), strict=False):
            axis = getattr(panel, f"{name}axis")
            axis.set_label_text(_wrapped(label, room), fontsize=TYPE)
            axis.get_offset_text().set_fontsize(TYPE)
        panel.set_title(_wrapped(titles[k], width / columns - 0.3) if titles else "", fontsize=TYPE)
        panel.set_prop_cycle(color=COLOURS)
        panel.tick_params(which="both", labelsize=TYPE, pad=2)
        if len(own) == 3:
            panel.set_box_aspect(None, zoom=0.85)
            panel.tick_params(pad=0)
            panel.xaxis.labelpad = panel.yaxis.labelpad = panel.zaxis.labelpad = -2
        else:
            panel.spines[["top", "right"]].set_visible(False)
            panel.grid(color="#e8e8e8", linewidth=0.5)
            panel.set_axisbelow(True)
            panel.locator_params(axis="x", steps=[1, 2, 5, 10])
            below, beside = labels[k + columns : k + columns + 1], labels[k - 1 : k] if k % columns else []
            panel.xaxis.label.set_visible(not any(own[0] and own[0] == other[0] for other in below))
            panel.yaxis.label.set_visible(not any(own[1] and own[1] == other[1] for other in beside))
    return figure, list(figure.axes)


def _wrapped(text: str, inches: float) -> str:
    """A formula is left whole, as are lines that the writer broke."""
    is_fixed = "\n" in text or text.count("$") > 1
    return text if is_fixed else textwrap.fill(text, max(12, int(inches / LETTER)), break_long_words=False)


def series(k: int) -> dict[str, Any]:
    """The colour, dashes and width of the k-th line. All differ, so that lines which coincide can be told apart."""
    return {"color": COLOURS[k % len(COLOURS)], "linestyle": DASHES[k % 5], "linewidth": WIDTHS[k % 5]}


def target(panel: Any, level: float, label: str = "target", vertical: bool = False) -> None:
    (panel.axvline if vertical else panel.axhline)(level, color=GREY, linestyle=":", linewidth=1.1, label=label)


def band(panel: Any, rows: Any, across: str, up: str, k: int, label: str, spread: float = 0.25) -> None:
    """The median of column `up` over replicates, shaded between the quantiles `spread` and 1 - `spread`."""
    levels = rows.groupby(across)[up].quantile([spread, 0.5, 1 - spread]).unstack()
    shade = {"color": series(k)["color"], "alpha": 0.15, "linewidth": 0, "label": f"_{label}"}
    panel.fill_between(levels.index, levels.iloc[:, 0], levels.iloc[:, 2], **shade)
    panel.plot(levels.index, levels.iloc[:, 1], label=label, **series(k))


def count_axis(panel: Any) -> None:
    """Whole numbers across, for iterations and periods."""
    panel.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def with_legend(figure: Figure, columns: int | None = None) -> Figure:
    """Put one legend for all the panels under them, in as many columns as fit, up to `columns`."""
    entries: dict[str, Any] = {}
    for panel in figure.axes:
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    entries = dict(sorted(entries.items(), key=lambda entry: entry[0] == "target"))
    width, height = figure.get_size_inches()
    needs = [0.5 + LETTER * len(label) for label in entries]
    for rows in range(-(-len(needs) // (columns or len(needs) or 1)) or 1, len(needs) + 1):
        columns = -(-len(needs) // rows)
        # Matplotlib fills the first columns, and leaves the last ones an entry shorter.
        starts = [k * (len(needs) // columns) + min(k, len(needs) % columns) for k in range(columns + 1)]
        if sum(max(needs[start:end]) for start, end in pairwise(starts)) <= width or columns == 1:
            figure.set_size_inches(width, min(max(height, PAGE_HEIGHT), height + LINE * rows + 0.1))
            spacing: dict[str, Any] = {"columnspacing": 1.2, "handlelength": 2.4, "handletextpad": 0.5}
            place: dict[str, Any] = {"loc": "outside lower center", "ncols": columns, "frameon": False}
            figure.legend(entries.values(), entries, fontsize=TYPE, **place, **spacing)
            break
    return figure


def as_bytes(figure: Figure, kind: str) -> bytes:
    """The figure as a PNG, PDF or SVG file. With no date or version stamp, the same picture is the same file."""
    buffer = io.BytesIO()
    if kind == "png":
        picture = Image.frombuffer("RGBA", (canvas := drawn(figure)).get_width_height(), canvas.buffer_rgba())
        _with_palette(picture.convert("RGB")).save(buffer, "png", dpi=(figure.dpi, figure.dpi))
    else:
        figure.savefig(buffer, format=kind, metadata={"CreationDate" if kind == "pdf" else "Date": None})
    return buffer.getvalue()


def drawn(figure: Figure) -> FigureCanvasAgg:
    """The figure laid out and painted for print, in one pass where `savefig` takes two."""
    if figure.stale or figure.dpi < RESOLUTION or not isinstance(figure.canvas, FigureCanvasAgg):
        figure.set_dpi(max(RESOLUTION, figure.dpi))
        FigureCanvasAgg(figure).draw()
    return cast(FigureCanvasAgg, figure.canvas)


def _with_palette(picture: Image.Image) -> Image.Image:
    """A palette makes the file a third of the size. Its averaging would leave the paper off-white."""
    small = picture.quantize(256, Image.Quantize.FASTOCTREE)
    palette, paper = small.getpalette() or [], small.getpixel((0, 0))
    assert isinstance(paper, int)
    palette[3 * paper : 3 * paper + 3] = picture.crop((0, 0, 1, 1)).tobytes()
    small.putpalette(palette)
    return small
