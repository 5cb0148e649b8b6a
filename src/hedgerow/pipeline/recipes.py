"""A recipe is everything that decides a job's outputs, apart from the contents of its input files.

Each is written to a file that the job takes as an input, and only when it differs from the one there. So a job reruns
exactly when its parameters, its seed or the code that it imports change, whatever Snakemake remembers.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hedgerow.tables.atomic import write_text

FIGURE_FILES = "hedgerow.pipeline.figure_files"
"""It is imported by name, so that it is in the fingerprint of `figures` jobs alone."""


@dataclass(frozen=True)
class Recipe:
    scale: str
    study: str
    stage: str
    name: str
    function: str
    parameters: Mapping[str, Any]
    seed: int
    code: Mapping[str, str]
    """The fingerprint of each module that the job imports."""
    inputs: Mapping[str, str]
    """Paths, by the name under which the job reads them."""
    outputs: list[str]

    @property
    def path(self) -> str:
        return str(Path(".recipes", self.scale, self.study, f"{self.name}.json"))

    @property
    def record(self) -> str:
        """Where the job's provenance record goes."""
        return str(Path("results", self.scale, self.study, "provenance", f"{self.name}.json"))

    def save(self) -> None:
        path, text = Path(self.path), json.dumps(vars(self), indent=1)
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            write_text(path, text)

    @classmethod
    def load(cls, path: Path) -> "Recipe":
        return cls(**json.loads(path.read_text(encoding="utf-8")))
