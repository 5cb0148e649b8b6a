"""hedgerow redraw, in a clone of the toy project, which has nothing that DVC keeps."""

import shutil

import pandas as pd
import pytest

REDRAW = ("hedgerow", "redraw", "--scale", "quick")


@pytest.fixture
def clone(finished, tmp_path):
    clone = finished.clone(tmp_path / "clone")
    clone.variables["TOY_FAULT"] = "raise"  # So that any solve would fail.
    return clone


def test_every_exhibit_comes_back_as_git_has_it(clone):
    shutil.rmtree(clone.folder / "figures")
    (clone.folder / "results/quick/two/table-1.csv").unlink()
    clone.call(*REDRAW)
    assert clone.call("git", "status", "--porcelain") == ""
    assert "Figure 1" in (clone.folder / "results/quick/report.html").read_text()
    assert (clone.folder / "figures/quick/one/fig-1.csv").read_text().startswith("panel,series,")


def test_one_figure_is_drawn_alone_and_as_pdf(clone):
    (clone.folder / "figures/quick/one/fig-1.png").unlink()
    clone.call(*REDRAW, "figures/quick/two/fig-1.pdf")
    assert (clone.folder / "figures/quick/two/fig-1.pdf").read_bytes().startswith(b"%PDF")
    assert clone.call("git", "status", "--porcelain") == " D figures/quick/one/fig-1.png\n"
    assert clone.audit("figures/quick/two")["ok"]


def test_a_picture_that_changes_gets_a_new_record(clone):
    clone.edit("src/hedgerow/studies/two/figures.py", "Title", "Another")
    clone.call(*REDRAW, "two")
    assert clone.audit("figures/quick/two", "--current")["ok"]


def test_what_cannot_be_drawn_is_named(clone):
    assert "no study 'tow'" in clone.call(*REDRAW, "tow", check=False)
    assert "not a figure" in clone.call(*REDRAW, "figures/quick/two/fig-1.svg", check=False)
    shutil.rmtree(clone.folder / "results/quick/two/raw")
    assert "solve-stock.parquet is not there. To make it: snakemake two" in clone.call(*REDRAW, check=False)


def test_timings_stand_beside_the_records_and_not_in_the_results(finished):
    folder = finished.folder / "results/quick/two"
    assert pd.read_parquet(folder / "raw/solve-stock.parquet")["seconds"].isna().all()
    timed = pd.read_csv(folder / "provenance/timings/table-1.csv")
    assert timed["seconds"].between(0, 1).all()
    assert timed.drop(columns="seconds").equals(pd.read_csv(folder / "table-1.csv"))
