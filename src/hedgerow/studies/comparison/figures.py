"""For each plant, every method's objective against its true reliability."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from hedgerow.pipeline.run import Run
from hedgerow.report.style import COLOURS, panels, target, with_legend

MARKERS = "os^vD"


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    results = run.results("ranking").query("method != 'nominal'")
    styles = {name: k for k, name in enumerate(sorted(set(results["method"])))}
    for case, own in results.groupby("case"):
        yield f"fig-{case}", _frontier(case, own, styles)


def _frontier(case: str, results: pd.DataFrame, styles: dict[str, int]) -> Figure:
    sizes, label = results.groupby("rows"), "Cost" if results["sense"].iloc[0] == 1 else "Profit"
    title = f"{case.capitalize()}: each method after calibration; hollow marks were not certified"
    figure, axes = panels(title, [("True reliability", label)] * len(sizes))
    for panel, (rows, own) in zip(axes, sizes, strict=True):
        panel.set_title(f"{rows:,} rows", fontsize=10)
        panel.sharex(axes[0])
        panel.sharey(axes[0])
        for row in own.dropna(subset="truth").sort_values("method").itertuples():
            colour, marker = COLOURS[styles[row.method] % 7], MARKERS[styles[row.method] % len(MARKERS)]
            panel.plot([], [], marker, color=colour, label=row.method)
            panel.plot(row.truth, row.objective, marker, color=colour, fillstyle="full" if row.certified else "none")
        target(panel, own["target"].iloc[0], vertical=True)
    return with_legend(figure)
