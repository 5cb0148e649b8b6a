"""How long the commands take to do next to nothing, by the wall clock."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.measure import table

RUNS = 7
ROOT, PROGRAMS = Path(__file__).parent.parent, Path(sys.executable).parent
EXAMPLE = ["examples/animal_feed/model.py", "--data", "examples/animal_feed/assays.csv", "--method", "ellipsoid"]
COMMANDS = {
    "`hedgerow --help`": ["hedgerow", "--help"],
    "The README's `hedgerow solve`": ["hedgerow", "solve", *EXAMPLE],
    "Importing Pyomo and pandas alone": ["python", "-c", "import pyomo.environ, pandas"],
    "`snakemake --cores all`, with nothing to do": ["snakemake", "--cores", "all"],
}


def _seconds(program: str, *arguments: str) -> float:
    began = time.perf_counter()
    subprocess.run([PROGRAMS / program, *arguments], cwd=ROOT, check=True, capture_output=True)
    return time.perf_counter() - began


def _median(command: list[str]) -> float:
    _seconds(*command)  # This fills the caches, and leaves the pipeline nothing to do.
    return statistics.median(_seconds(*command) for _ in range(RUNS))


def main() -> None:
    table(["Start-up", "Seconds"], ([name, _median(command)] for name, command in COMMANDS.items()))
