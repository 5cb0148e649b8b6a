"""The numbers that a figure shows, read back from its artists, so that the two cannot disagree."""

import re
from collections.abc import Iterator
from typing import Any, cast

import numpy as np
import pandas as pd
from matplotlib import collections, colors, dates, patches, ticker
from matplotlib.category import StrCategoryLocator
from matplotlib.container import BarContainer
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D

COLUMNS = ("panel", "title", "series", "mark", "piece", "x_label", "x", "x_name", "y_label", "y", "y_name", "base", "z")
ALWAYS = ("panel", "series", "mark", "piece", "x_label", "x", "y_label", "y")
MOST_CELLS = 64
"""A finer map is thinned to this many a side, or its numbers would take megabytes."""
Marks = Iterator[tuple[str, dict[str, Any]]]


def plotted(figure: Figure) -> pd.DataFrame:
    """A row for each point, bar or cell. The manual's page on figures describes the columns."""
    axes = [own for panel in figure.axes for own in (panel, *panel.child_axes) if own.get_label() != "<colorbar>"]
    names = _names(axes)
    tables = [_panel(panel, names).assign(panel=k) for k, panel in enumerate(axes, start=1)]
    table = pd.concat([own for own in tables if len(own)] or [pd.DataFrame()], ignore_index=True)
    table = table.reindex(columns=COLUMNS)
    return table[[name for name in COLUMNS if name in ALWAYS or (table[name].notna() & table[name].ne("")).any()]]


def _panel(panel: Any, names: dict[Any, str]) -> pd.DataFrame:
    parts = []
    for artist in _artists(panel):
        for mark, values in _marks(artist, panel):
            part = pd.DataFrame({name: np.ma.filled(np.ma.ravel(own) * 1.0, np.nan) for name, own in values.items()})
            parts.append(part.assign(series=names[artist], mark=mark))
    if not (parts := [part for part in parts if len(part)]):
        return pd.DataFrame()
    table = pd.concat(parts, keys=range(1, len(parts) + 1), names=["piece"]).reset_index("piece")
    for name, axis in {"x": panel.xaxis, "y": panel.yaxis}.items():
        table[name] = table.get(name, np.nan)
        table[f"{name}_label"], table[f"{name}_name"] = _line(axis.get_label_text()), _tick_names(axis, table[name])
    return table.assign(title=_line(panel.get_title()))


def _artists(panel: Any) -> list[Any]:
    """Bars are taken together, by their container."""
    bars = [own for own in panel.containers if isinstance(own, BarContainer) and len(own)]
    taken = {bar for own in bars for bar in own}
    others = [*panel.lines, *panel.collections, *panel.patches, *panel.images]
    return [*bars, *(artist for artist in others if artist.get_visible() and artist not in taken)]


def _marks(artist: Any, panel: Any) -> Marks:
    if isinstance(artist, BarContainer):
        yield "bar", _bars(artist)
    elif isinstance(artist, Line2D):
        points = np.transpose(artist.get_data_3d()) if hasattr(artist, "get_data_3d") else artist.get_xydata()
        values = _in_data(points, artist.get_transform(), panel)
        if len(values) == 1:
            yield "level", {name: np.unique(own) for name, own in values.items()}
        else:
            yield "point" if artist.get_linestyle() == "None" else "line", values
    elif isinstance(artist, patches.StepPatch):
        heights, edges, _ = artist.get_data()
        yield "step", {"x": edges, "y": np.r_[heights, heights[-1:]]}
    elif isinstance(artist, patches.Patch) and len(artist.get_path()) > 1 and panel.name != "3d":
        corners = artist.get_patch_transform().transform(artist.get_path().vertices)
        yield "outline", _in_data(corners, artist.get_data_transform(), panel)
    elif isinstance(artist, AxesImage) and np.ndim(cells := cast(Any, artist.get_array())) == 2:
        left, right, bottom, top = artist.get_extent()
        ends = (top, bottom) if artist.origin == "upper" else (bottom, top)
        rows, columns = (np.indices(cells.shape) + 0.5) / np.reshape(cells.shape, (2, 1, 1))
        yield "cell", _cells(left + columns * (right - left), ends[0] + rows * (ends[1] - ends[0]), cells)
    elif isinstance(artist, collections.Collection) and panel.name != "3d":
        yield from _collection(artist, panel)
    elif hasattr(artist, "_offsets3d"):
        yield "point", dict(zip("xyz", artist._offsets3d, strict=True))


def _collection(artist: Any, panel: Any) -> Marks:
    shades = {} if artist.get_array() is None else {"z": artist.get_array()}
    if isinstance(artist, collections.PathCollection):
        yield "point", _in_data(artist.get_offsets(), None, panel) | shades
    elif isinstance(artist, collections.QuadMesh) and 0 < np.ndim(shades.get("z", 0)) < 3:
        corners = np.asarray(artist.get_coordinates())
        is_flat = np.size(shades["z"]) < corners[..., 0].size
        centres = (corners[:-1, :-1] + corners[1:, 1:]) / 2 if is_flat else corners
        yield "cell", _cells(centres[..., 0], centres[..., 1], shades["z"])
    elif isinstance(artist, ContourSet):
        for level, path in zip(artist.levels, artist.get_paths(), strict=False):
            for line in path.to_polygons(closed_only=False):
                yield "contour", _in_data(line, None, panel) | {"z": np.full(np.shape(line)[0], level)}
    else:
        lines = [_in_data(path.vertices, artist.get_transform(), panel) for path in artist.get_paths()]
        is_lines = isinstance(artist, collections.LineCollection)
        if is_lines and lines and all(len(own) == 2 == len(own["x"]) and np.ptp(own["x"]) == 0 for own in lines):
            x, y = (np.array([own[name] for own in lines]) for name in "xy")
            yield "range", {"x": x[:, 0], "y": y[:, 1], "base": y[:, 0]}
            return
        for own in lines:
            if getattr(artist, "t_direction", "") == "x" and len(own) == 2 and (ends := _band(own)) is not None:
                yield "range", ends
            else:
                yield "line" if is_lines else "outline", own


def _cells(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> dict[str, Any]:
    kept = tuple(slice(None, None, -(-side // MOST_CELLS)) for side in x.shape)
    return {"x": x[kept], "y": y[kept], "z": z.reshape(x.shape)[kept]}


def _band(outline: dict[str, Any]) -> dict[str, Any] | None:
    """`fill_between` goes out along its first curve and back along its second, with a corner more at each turn."""
    x, y = outline["x"], outline["y"]
    out, back = slice(1, (len(x) - 1) // 2), slice(-2, (len(x) - 1) // 2, -1)
    return {"x": x[out], "y": y[back], "base": y[out]} if np.array_equal(x[out], x[back]) else None


def _bars(bars: BarContainer) -> dict[str, Any]:
    left, bottom, width, height = np.array([bar.get_bbox().bounds for bar in bars]).T
    if bars.orientation == "horizontal":
        return {"x": left + width, "y": bottom + height / 2, "base": left}
    return {"x": left + width / 2, "y": bottom + height, "base": bottom}


def _in_data(points: Any, transform: Any, panel: Any) -> dict[str, Any]:
    """A level or a span reaches across the panel, and has numbers on one axis alone."""
    unused = (
        "y" if transform is panel.get_xaxis_transform() else "x" if transform is panel.get_yaxis_transform() else ""
    )
    return {name: own for name, own in zip("xyz", np.ma.asarray(points).T, strict=False) if name != unused}


def _names(axes: list[Any]) -> dict[Any, str]:
    """An artist with no label takes that of the one series that looks like it, or else has its colour."""
    owners = {part: own for panel in axes for own in panel.containers for part in own.get_children()}
    names = {artist: _label(owners.get(artist, artist)) for panel in axes for artist in _artists(panel)}
    looks = {artist: _look(artist) for artist in names}
    named = {(looks[artist], name) for artist, name in names.items() if name}
    for artist in [artist for artist, name in names.items() if not name]:
        matches = ({name for look, name in named if look[:n] == looks[artist][:n]} for n in (3, 1))
        names[artist] = next((own.pop() for own in matches if len(own) == 1), "")
    return names


def _label(artist: Any) -> str:
    """A leading underscore keeps a name out of the legend. A histogram's name is on its first bar."""
    labels = [str(own.get_label()) for own in (artist, *(artist[:1] if isinstance(artist, BarContainer) else ()))]
    given = [own for own in labels if not re.fullmatch(r"_(child\d+|container\d+|nolegend_)|None|", own)]
    return _line(given[0].removeprefix("_")) if given else ""


def _look(artist: Any) -> tuple[Any, ...]:
    if isinstance(artist, Line2D):
        return colors.to_hex(artist.get_color()), artist.get_linestyle(), str(artist.get_marker())
    part = artist[0] if isinstance(artist, BarContainer) else artist
    paints = [colors.to_rgba_array(getattr(part, f"get_{side}color", list)()) for side in ("face", "edge")]
    return next((colors.to_hex(own[0]) for own in paints if len(own) and own[0, 3]), id(artist)), type(artist)


def _tick_names(axis: Any, values: pd.Series) -> Any:
    """Where an axis shows dates or names, a position says nothing by itself."""
    locator, known = axis.get_major_locator(), values.notna()
    if isinstance(locator, dates.DateLocator):
        return [dates.num2date(own).isoformat() if np.isfinite(own) else "" for own in values]
    is_named = isinstance(axis.get_major_formatter(), ticker.FuncFormatter | ticker.FixedFormatter)
    is_named = isinstance(locator, StrCategoryLocator) or (is_named and isinstance(locator, ticker.FixedLocator))
    if is_named and len(places := np.asarray(locator())):
        texts = np.array([_line(str(text)) for text in axis.get_major_formatter().format_ticks(places)])
        gaps = np.abs(values.fillna(0).to_numpy()[:, None] - places)
        room = np.diff(np.unique(places)).min(initial=1) / 2
        return np.where(known & (gaps.min(axis=1) < room), texts[gaps.argmin(axis=1)], "")
    return ""


def _line(text: str) -> str:
    return " ".join(text.split())
