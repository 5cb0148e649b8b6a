"""A figure's files: its picture, and the numbers that it shows."""

import sys
from pathlib import Path

from matplotlib.figure import Figure

from hedgerow.report.legibility import faults
from hedgerow.report.plotted import plotted
from hedgerow.report.style import as_bytes
from hedgerow.tables.write import inert


def figure_bytes(figure: Figure, path: Path) -> bytes:
    """What to write at `path`. A picture that would be hard to read is still made, with a warning in the job's log."""
    if path.suffix == ".csv":
        table = plotted(figure)
        texts = {name: table[name].map(inert) for name in table.select_dtypes(exclude="number")}
        return table.assign(**texts).to_csv(index=False, float_format="%.7g", lineterminator="\n").encode()
    picture = as_bytes(figure, path.suffix[1:])
    for fault in faults(figure) if path.suffix == ".png" else ():
        print(f"hedgerow: warning: {path.as_posix()}: {fault}.", file=sys.stderr)
    return picture
