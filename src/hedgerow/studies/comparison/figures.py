"""For each plant, every method's objective against its true reliability."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from hedgerow.pipeline.run import Run
from hedgerow.report.style import COLOURS, panels, target, with_legend

NAMES = {
    "chi2": "χ² divergence",
    "cvar": "CVaR",
    "kl": "KL divergence",
    "linearized": "Linearisation",
    "saa": "Sample average",
    "wasserstein-bonferroni": "Wasserstein, Bonferroni",
}
APART = 0.26


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    for case, own in run.results("ranking").query("method != 'nominal'").groupby("case"):
        yield f"fig-{case}", _ranking(str(case), own)


def _ranking(case: str, results: pd.DataFrame) -> Figure:
    """A row for each method, as many reach nearly the same point. The best on the largest table comes first."""
    sense, level = results[["sense", "target"]].iloc[0]
    results = results.dropna(subset="truth")
    methods = results.sort_values(["rows", "certified", "objective"], ascending=[False, False, sense == 1])["method"]
    places = {name: k for k, name in enumerate(methods.unique())}
    title = f"{case.capitalize()}: each method after calibration; hollow marks were not certified"
    labels = [("Cost" if sense == 1 else "Profit", ""), ("True reliability", "")]
    figure, axes = panels(title, labels, height=0.8 + 0.22 * len(places))
    for panel, column in zip(axes, ("objective", "truth"), strict=True):
        for k, (rows, own) in enumerate(sizes := results.groupby("rows")):
            style = {"color": COLOURS[k % 7], "marker": "osD^"[k % 4], "linestyle": "", "markersize": 3.5}
            for certified, fill, name in ((True, "full", "{:,} rows"), (False, "none", "_{:,} rows, not certified")):
                part = own[own["certified"] == certified]
                heights = part["method"].map(places).astype(float) + APART * (k - (len(sizes) - 1) / 2)
                panel.plot(part[column], heights, fillstyle=fill, label=name.format(rows), **style)
        panel.set_yticks(range(len(places)), [NAMES.get(name, name.replace("-", " ").capitalize()) for name in places])
        panel.set_ylim(max(len(places), 1) - 0.5, -0.5)
    axes[0].locator_params(axis="x", nbins=4)
    axes[1].tick_params(labelleft=False)
    target(axes[1], level, vertical=True)
    return with_legend(figure)
