"""Figures drawn from the raw results in git can be read in print. Every job makes the same check, as a warning."""

from pathlib import Path

import pytest

from hedgerow.cli.project import planned
from hedgerow.pipeline.runner import made
from hedgerow.report.legibility import faults


@pytest.mark.parametrize("study", ["comparison", "ddus", "joint_chance"])
def test_rows_solids_and_curves_have_no_fault(study):
    with planned(Path(__file__).parents[2], "full") as plan:
        recipe = plan.studies[study]["figures"]
        if not all(Path(file).is_file() for file in recipe.inputs.values()):
            pytest.skip("The record is older than one of the study's jobs.")
        found = {name: faults(figure) for name, figure in made(recipe)}
    assert found == {Path(file).stem: [] for file in recipe.outputs}
