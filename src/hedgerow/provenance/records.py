"""The record that each job leaves: what ran, on what, with which code, and how its solves ended."""

import contextlib
import json
import platform
import subprocess
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hedgerow.provenance.hashes import file_hash
from hedgerow.tables.atomic import write_text

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
PACKAGES = (
    "hedgerow", "numpy", "scipy", "pandas", "scikit-learn", "matplotlib", "pyomo",
    "highspy", "clarabel", "pounce-solver", "pyscipopt", "pyarrow", "torch", "statsmodels",
)  # fmt: skip


def write_record(
    path: Path, recipe: Mapping[str, Any], table: "pd.DataFrame | None", seconds: float, stops: Mapping[str, int]
) -> None:
    record = {
        "format": FORMAT,
        "rule": recipe["stage"],
        **{key: recipe[key] for key in ("scale", "study", "name", "function", "parameters", "seed")},
        "inputs": {file: file_hash(file) for file in recipe["inputs"].values()},
        "outputs": {file: file_hash(file) for file in recipe["outputs"]},
        "code": recipe["code"],
        "git": _git(),
        "versions": _versions(),
        "solves": _solves(table),
        "time_limits": {},  # What the real clock cut short, which it did only in earlier releases.
        "work_limits": dict(stops),
        "seconds": round(seconds, 2),
        "ended": datetime.now(UTC).isoformat(timespec="seconds"),
    }
    write_text(path, json.dumps(record, indent=1) + "\n")


def _versions() -> dict[str, str]:
    """If Hedgerow was installed from a git URL, its version carries that commit."""
    versions = {"python": platform.python_version()}
    for name in PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    origin = json.loads(metadata.distribution("hedgerow").read_text("direct_url.json") or "{}")
    if commit := origin.get("vcs_info", {}).get("commit_id"):
        versions["hedgerow"] += f"+{commit}"
    return versions


def _solves(table: "pd.DataFrame | None") -> list[dict[str, Any]]:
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
        changes = git("status", "--porcelain", "--", "src", "studies", "workflow", "Snakefile", "params.yaml")
        return {"commit": git("rev-parse", "HEAD"), "modified": bool(changes)}
    except (OSError, subprocess.CalledProcessError):
        return None
