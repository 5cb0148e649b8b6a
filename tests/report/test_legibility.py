"""Each fault is planted in a sound figure, and must be the only one found."""

import io
from pathlib import Path

import pytest
from PIL import Image

from hedgerow.pipeline.figure_files import figure_bytes
from hedgerow.report.legibility import faults
from hedgerow.report.style import TYPE, panels, series, with_legend


def sound(count=1):
    figure, axes = panels("A title so long that it cannot stand on a single line", [("$x_1$", "Cost ($)")] * count)
    for k in range(3):
        axes[0].plot([0, 1], [0, 1], label=f"the coinciding line number {k}", **series(k))
    return with_legend(figure), axes[0]


@pytest.mark.parametrize(("count", "inches"), [(1, 3.4), (13, 6.3)])
def test_the_style_prints_at_its_width_with_no_fault(count, inches, capsys):
    picture = Image.open(io.BytesIO(figure_bytes(sound(count)[0], Path("fig-1.png"))))
    assert (picture.width, round(picture.info["dpi"][0])) == (round(200 * inches), 200)
    assert picture.convert("RGB").getpixel((0, 0)) == (255, 255, 255)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("plant", "fault"),
    [
        (lambda panel: panel.text(0.1, 0.8, "note", fontsize=6), "smaller than 8 pt"),
        (lambda panel: panel.figure.text(0.9, 0.5, "off the edge", fontsize=TYPE), "'off the edge' is clipped"),
        (lambda panel: [panel.text(0.1, 0.8, word) for word in ("one", "two")], "'one' overlaps 'two'"),
        (lambda panel: [panel.text(0.2, 0.8, ha, ha=ha) for ha in ("right", "left")], "'right' overlaps 'left'"),
        (lambda panel: panel.set_ylabel("feasible_percent"), "'feasible_percent' is a code name"),
        (lambda panel: panel.set_xticks([0.5], ["x[1]"]), "'x[1]' is a code name"),
        (lambda panel: [panel.plot([0, 1], [1, 0], c, label=c) for c in "rk"], "the line 'r' in panel 1 is hidden"),
        (lambda panel: panel.figure.set_size_inches(9, 4), "must shrink"),
    ],
)
def test_a_planted_fault_is_found(plant, fault):
    figure, panel = sound()
    plant(panel)
    [found] = faults(figure)
    assert fault in found


def test_a_job_warns_of_a_fault_and_still_makes_the_picture(capsys):
    figure, panel = sound()
    panel.set_ylabel("mean_cost")
    assert figure_bytes(figure, Path("figures/fig-1.png")).startswith(b"\x89PNG")
    assert capsys.readouterr().err == "hedgerow: warning: figures/fig-1.png: 'mean_cost' is a code name.\n"
