"""What would keep a figure from being read on a printed page."""

import re
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.text import Text

from hedgerow.report.style import PAGE_HEIGHT, TEXT_WIDTH, TYPE, drawn

CODE_NAME = re.compile(r"\w+_\w+|\w+\[[^\]]*\]|\b[a-z]{2,}[A-Z][a-z]\w*|\b(nan|None)\b")
FORMULA = re.compile(r"(?<!\\)\$.*?(?<!\\)\$")
SPACE = 3.5
"""Points between the boxes of two texts on one line, once the boxes are trimmed to the letters."""
PLACES, LEAST_SEEN = 200, 0.05
"""A line is looked for at so many places, and is hidden if its colour shows at less than this share of them."""


def faults(figure: Figure) -> list[str]:
    """Type that is too small, text that is clipped or overlaps, code names, and lines that others hide."""
    canvas = drawn(figure)
    boxes = {text: text.get_window_extent(canvas.get_renderer()).padded(-figure.dpi / 100) for text in _texts(figure)}
    found = [*_size(figure), *_wording(figure, boxes), *_overlaps(boxes, SPACE * figure.dpi / 72)]
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3]
    for k, panel in enumerate(figure.axes, start=1):
        for line in panel.lines if panel.name != "3d" else ():
            if _is_hidden(line, pixels, figure.dpi / 72):
                name = "a line" if (label := str(line.get_label())).startswith("_") else f"the line {label!r}"
                found.append(f"{name} in panel {k} is hidden by others")
    return list(dict.fromkeys(found))


def _texts(figure: Figure) -> list[Text]:
    """Matplotlib also keeps labels for ticks that it does not draw."""
    unseen: set[Any] = set()
    for panel in figure.axes:
        for axis in filter(None, (panel.xaxis, panel.yaxis, getattr(panel, "zaxis", None))):
            low, high = sorted(axis.get_view_interval())
            ticks = [*axis.get_major_ticks(), *axis.get_minor_ticks()]
            shown = [
                tick for tick in ticks if low - 1e-9 * (high - low) <= tick.get_loc() <= high + 1e-9 * (high - low)
            ]
            unseen |= {text for tick in {*axis.majorTicks, *axis.minorTicks} - {*shown} for text in tick.findobj(Text)}
            if not (axis.get_visible() and (panel.axison or panel.name == "3d")):
                unseen |= {*axis.findobj(Text)}
        if not panel.get_visible():
            unseen |= {*panel.findobj(Text)}
    return [
        text for text in figure.findobj(Text) if text.get_visible() and text.get_text().strip() and text not in unseen
    ]


def _size(figure: Figure) -> Iterator[str]:
    width, height = figure.get_size_inches()
    if width > TEXT_WIDTH + 0.01 or height > PAGE_HEIGHT + 0.01:
        yield f"at {width:.1f} by {height:.1f} inches it must shrink to fit {TEXT_WIDTH} by {PAGE_HEIGHT}"


def _wording(figure: Figure, boxes: dict[Text, Any]) -> Iterator[str]:
    if small := [text for text in boxes if text.get_fontproperties().get_size_in_points() < TYPE]:
        yield f"{len(small)} text(s), such as {small[0].get_text()!r}, are smaller than {TYPE} pt"
    for text, box in boxes.items():
        if not (figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1)):
            yield f"{text.get_text()!r} is clipped"
        if name := CODE_NAME.search(FORMULA.sub(" ", text.get_text())):
            yield f"{name[0]!r} is a code name"


def _overlaps(boxes: dict[Text, Any], space: float) -> Iterator[str]:
    """Texts on one line also need a space between them. The box round a slanted text is mostly empty, and no proof."""
    upright = [
        (text.get_text(), *box.padded(space / 2 * (text.get_rotation() == 0), 0).extents)
        for text, box in boxes.items()
        if text.get_rotation() % 90 == 0
    ]
    for (one, left, bottom, right, top), (other, x0, y0, x1, y1) in combinations(upright, 2):
        if left < x1 and x0 < right and bottom < y1 and y0 < top:
            yield f"{one!r} overlaps {other!r}"


def _is_hidden(line: Any, pixels: np.ndarray, scale: float) -> bool:
    """Lines that are faint or hair-thin have no colour of their own to look for."""
    is_marked, is_drawn = str(line.get_marker()).lower() not in ("none", "", " "), line.get_linestyle() != "None"
    *colour, alpha = to_rgba(line.get_color(), line.get_alpha())
    if alpha < 1 or not line.get_visible() or not (is_marked or (is_drawn and line.get_linewidth() >= 0.8)):
        return False
    points = line.get_transform().transform(line.get_path().vertices)
    points = points[np.isfinite(points).all(axis=1)]
    if not is_marked and len(points) == len(line.get_path()) > 0:
        along = np.r_[0, np.hypot(*np.diff(points, axis=0).T).cumsum()]
        points = np.column_stack([np.interp(np.linspace(0, along[-1], PLACES), along, own) for own in points.T])
    box = line.axes.bbox.padded(1)
    points = points[((box.p0 <= points) & (points <= box.p1)).all(axis=1)]
    if not len(points := points[:: 1 + len(points) // (PLACES + 1)]):
        return False
    reach = int(scale * (line.get_markersize() if is_marked else line.get_linewidth()) / 2) + 2
    across, up = ((points[:, k, None].astype(int) + np.arange(-reach, reach + 1)) for k in (0, 1))
    near = pixels[up.clip(0, len(pixels) - 1)[:, :, None], across.clip(0, pixels.shape[1] - 1)[:, None, :]]
    return bool((np.abs(near - 255 * np.array(colour)).max(axis=3) < 40).any(axis=(1, 2)).mean() < LEAST_SEEN)
