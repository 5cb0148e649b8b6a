"""The numbers read back from a figure are those that were drawn."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from hedgerow.pipeline.figure_files import figure_bytes
from hedgerow.report.plotted import plotted
from hedgerow.report.style import panels, series, target

X, Y = [1.0, 2.0, 4.0], [3.0, 5.0, 4.0]
MESH = np.array([[1.0, 2.0], [3.0, 4.0]])
CELLS = {"x": [0, 1, 0, 1], "y": [0, 0, 1, 1], "z": [1, 2, 3, 4]}


@pytest.mark.parametrize(
    ("draw", "mark", "expected"),
    [
        (lambda panel: panel.plot(X, Y), "line", {"x": X, "y": Y}),
        (lambda panel: panel.loglog(X, Y, "o"), "point", {"x": X, "y": Y}),
        (lambda panel: panel.scatter(X, Y, c=[7, 8, 9]), "point", {"x": X, "y": Y, "z": [7, 8, 9]}),
        (lambda panel: panel.bar(X, Y, bottom=1), "bar", {"x": X, "y": [4, 6, 5], "base": [1, 1, 1]}),
        (lambda panel: panel.barh(X, Y), "bar", {"x": Y, "y": X}),
        (lambda panel: panel.hist([0, 0.5, 2], 2), "bar", {"x": [0.5, 1.5], "y": [2, 1]}),
        (lambda panel: panel.stairs([3, 5], X), "step", {"x": X, "y": [3, 5, 5]}),
        (lambda panel: panel.fill_between(X, [0, 1, 2], Y), "range", {"x": X, "y": Y, "base": [0, 1, 2]}),
        (lambda panel: panel.vlines(X, 1, Y), "range", {"x": X, "y": Y, "base": [1, 1, 1]}),
        (lambda panel: target(panel, 0.8), "level", {"x": [np.nan], "y": [0.8]}),
        (lambda panel: target(panel, 0.8, vertical=True), "level", {"x": [0.8], "y": [np.nan]}),
        (lambda panel: panel.fill(X, Y), "outline", {"x": [*X, 1], "y": [*Y, 3]}),
        (lambda panel: panel.pcolormesh([0, 1], [0, 1], MESH), "cell", CELLS),
        (lambda panel: panel.imshow(MESH), "cell", CELLS),
        (lambda panel: panel.contour([[0, 4], [0, 4]], levels=[1]), "contour", {"x": [0.25, 0.25], "z": [1, 1]}),
    ],
)
def test_each_kind_of_mark_gives_its_numbers(draw, mark, expected):
    draw((figure := Figure()).add_subplot())
    table = plotted(figure)
    assert set(table["mark"]) == {mark}
    for column, values in expected.items():
        np.testing.assert_allclose(table[column], values)


def test_rows_carry_the_names_of_their_panel_series_and_ticks():
    figure, axes = panels("", [("Size", "Cost"), ("Size", "Risk"), ("Day", "Risk")], titles="abc")
    for k, name in enumerate(["box", "=1+1"]):
        axes[0].plot([1], [k], label=name, **series(k))
    axes[1].plot(["low"], [7], **series(1))
    axes[2].plot(pd.to_datetime(["2020-03-01"]), [8], color="black")
    table = pd.read_csv(io.BytesIO(figure_bytes(figure, Path("fig-1.csv")))).fillna("")
    assert table[["panel", "title", "series", "y_label", "y", "x_name"]].to_numpy().tolist() == [
        [1, "a", "box", "Cost", 0, ""],
        [1, "a", "'=1+1", "Cost", 1, ""],
        [2, "b", "'=1+1", "Risk", 7, "low"],
        [3, "c", "", "Risk", 8, "2020-03-01T00:00:00+00:00"],
    ]


def test_a_line_in_three_dimensions_keeps_its_coordinates_once_drawn():
    figure, [panel] = panels("", [("x", "y", "z")])
    panel.plot(X, Y, [7, 8, 9])
    figure_bytes(figure, Path("fig-1.png"))
    assert plotted(figure)[["x", "y", "z"]].to_numpy().T.tolist() == [X, Y, [7, 8, 9]]
