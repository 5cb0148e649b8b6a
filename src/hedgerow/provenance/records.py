"""The record that each job leaves: what ran, on what, with which code, and how its solves ended."""

import hashlib
import json
import platform
import subprocess
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from hedgerow.tables.atomic import write_text

FORMAT = 1
PACKAGES = (
    "hedgerow", "numpy", "scipy", "pandas", "scikit-learn", "matplotlib", "pyomo",
    "highspy", "clarabel", "pounce-solver", "pyscipopt",
)  # fmt: skip


def file_hash(path: str | Path) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_record(path: Path, recipe: Mapping[str, Any], table: pd.DataFrame | None, seconds: float) -> None:
    record = {
        "format": FORMAT,
        "rule": recipe["stage"],
        **{key: recipe[key] for key in ("scale", "study", "name", "function", "parameters", "seed")},
        "inputs": {file: file_hash(file) for file in recipe["inputs"].values()},
        "outputs": {file: file_hash(file) for file in recipe["outputs"]},
        "code": recipe["code"],
        "git": _git(),
        "versions": {"python": platform.python_version(), **{name: metadata.version(name) for name in PACKAGES}},
        "solves": _solves(table),
        "seconds": round(seconds, 2),
    }
    write_text(path, json.dumps(record, indent=1) + "\n")


def _solves(table: pd.DataFrame | None) -> list[dict[str, Any]]:
    """The table's solves, counted by solver and status."""
    if table is None or not {"solver", "status", "gap", "seconds"} <= set(table.columns):
        return []
    return [
        {
            "solver": solver,
            "status": status,
            "count": len(rows),
            "largest_gap": float(rows["gap"].max()) if rows["gap"].notna().any() else None,
            "seconds": round(float(rows["seconds"].sum()), 3),
        }
        for (solver, status), rows in table.groupby(["solver", "status"])
    ]


def _git() -> dict[str, Any] | None:
    """The commit, and whether code or settings differ from it. None outside a repository."""

    def git(*arguments: str) -> str:
        command = ["git", "--no-optional-locks", *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()

    try:
        changes = git("status", "--porcelain", "--", "src", "workflow", "Snakefile", "params.yaml")
        return {"commit": git("rev-parse", "HEAD"), "modified": bool(changes)}
    except (OSError, subprocess.CalledProcessError):
        return None
