import os
import subprocess
import sys
from pathlib import Path

import pytest

from hedgerow.pipeline.planning import Plan
from hedgerow.pipeline.settings import load_settings

CORES = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []


@pytest.mark.skipif(len(CORES) < 2, reason="needs two cores to choose from")
def test_a_branch_and_bound_gives_the_same_bytes_on_one_core_and_on_all(tmp_path, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2])
    plan = Plan(load_settings())
    recipe = plan.studies["ddus"]["case-capacity"]
    monkeypatch.chdir(tmp_path)
    plan.save()

    def result(cores):
        command = [sys.executable, "-m", "hedgerow.pipeline.launch", recipe.path]
        subprocess.run(command, check=True, preexec_fn=lambda: os.sched_setaffinity(0, cores))
        return Path(recipe.outputs[0]).read_bytes()

    assert result(CORES[:1]) == result(CORES)
