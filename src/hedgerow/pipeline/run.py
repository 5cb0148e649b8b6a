"""What a job's function is given."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hedgerow.errors import InputError
from hedgerow.pipeline.recipes import Recipe
from hedgerow.pipeline.timings import with_timings
from hedgerow.randomness import stream


@dataclass(frozen=True)
class Run:
    """`run["name"]` is one of the job's parameters."""

    recipe: Recipe

    def __getitem__(self, name: str) -> Any:
        return self.recipe.parameters[name]

    @property
    def seed(self) -> int:
        return self.recipe.seed

    def rng(self, purpose: str) -> np.random.Generator:
        return stream(self.seed, purpose)

    def path(self, name: str) -> str:
        """The file that the job `name` made."""
        return self.recipe.inputs[name]

    def results(self, name: str) -> pd.DataFrame:
        """The table of the job `name`, or of all the jobs `name-part` one under another."""
        paths = [path for job, path in self.recipe.inputs.items() if job == name or job.startswith(f"{name}-")]
        if not paths:
            raise InputError(f"The job {self.recipe.name} reads {name!r}, which its plan does not list in its `needs`.")
        return pd.concat([with_timings(self.recipe, Path(path)) for path in paths], ignore_index=True)


def shown(run: Run) -> pd.DataFrame:
    """The job that passes a small table of samples on to the exhibits."""
    [name] = run.recipe.inputs
    return run.results(name)
