"""Figures 4.1 to 4.15."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from hedgerow.pipeline.run import Run
from hedgerow.report.style import COLOURS, panels, series, target, with_legend

PROBABILITY = "Probability of satisfaction"
SETS = ("box", "ellipsoid", "polyhedral", "interval + polyhedral", "interval + ellipsoid")
SCOPES = {
    9: ("within", SETS[:3], "Correlation within each row only (stand-in model)"),
    10: ("across", ["box"], "Correlation across rows (stand-in model)"),
    11: ("across", ["ellipsoid"], "Correlation across rows (stand-in model)"),
    12: ("paired", ["polyhedral"], "Each coefficient correlated with one in the other row (stand-in model)"),
    13: ("across", ["polyhedral"], "Correlation across rows (stand-in model)"),
    14: ("independent demands", SETS[:3], "Repeated right-hand sides, independent"),
    15: ("correlated demands", SETS[:3], "Repeated right-hand sides, correlated (stand-in correlation)"),
}


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    points, one_row, many_rows = (run.results(name) for name in ("illustration", "one_row", "many_rows"))
    yield "fig-4.1", _outlines(points.query("part == 'unbounded'"), "Sets shaped by a covariance")
    yield "fig-4.2", _outlines(points.query("part == 'bounded'"), "Sets cut to the bounds of a truncated normal")
    for number, name in enumerate(SETS, start=3):
        yield f"fig-4.{number}", _guesses(one_row[one_row["set"] == name], name)
    yield "fig-4.8", _production(run.results("production"))
    for number, (case, shapes, title) in SCOPES.items():
        yield f"fig-4.{number}", _scopes(many_rows[(many_rows["case"] == case) & many_rows["set"].isin(shapes)], title)


def _outlines(points: pd.DataFrame, title: str) -> Figure:
    figure, [panel] = panels(title, [("$u_1$", "$u_2$")])
    samples = points.query("set == 'samples'")
    panel.scatter(samples["u1"], samples["u2"], s=4, color=COLOURS[-1], alpha=0.6, linewidths=0, label="samples")
    for k, (name, outline) in enumerate(points.query("set != 'samples'").groupby("set", sort=False)):
        panel.plot(outline["u1"], outline["u2"], label=name, **series(k))
    return with_legend(figure, 4)


def _frontier(panel: Any, rows: pd.DataFrame, k: int, label: str) -> None:
    """Objective against probability, with a mark at the calibrated size."""
    sweep, best = rows.query("part == 'sweep'"), rows.query("part == 'best'").head(1)
    panel.plot(sweep["probability"], sweep["objective"], label=label, **series(k))
    panel.plot(best["probability"], best["objective"], "osD^"[k % 4], color=COLOURS[k], fillstyle="none", markersize=5)
    target(panel, rows["target"].iloc[0], vertical=True)


def _guesses(results: pd.DataFrame, name: str) -> Figure:
    labels = [
        (PROBABILITY, "Objective"),
        (PROBABILITY, "Objective"),
        ("Set size", PROBABILITY),
        ("Set size", "Objective"),
    ]
    titles = ["The trade-off", "Its reliable end, enlarged", "", ""]
    figure, axes = panels(
        f"{name.capitalize()} set: the gain from modelling the covariance", labels, titles=titles, height=2
    )
    for k, ((modelled, exact), rows) in enumerate(results.groupby(["modelled", "exact"], sort=False)):
        for panel in axes[:2]:
            _frontier(panel, rows, k, f"covariance {modelled:g}" + (" (true)" if exact else ""))
        sweep = rows.query("part == 'sweep'")
        axes[2].plot(sweep["size"], sweep["probability"], **series(k))
        axes[3].plot(sweep["size"], sweep["objective"], **series(k))
    target(axes[2], level := results["target"].iloc[0])
    best = results.query("part == 'best'")["objective"]
    room = 0.3 * (best.max() - best.min()) + 0.004 * abs(best.mean())
    axes[1].set(xlim=(2 * level - 1, 1.005), ylim=(best.min() - room, best.max() + room))
    return with_legend(figure)


def _production(results: pd.DataFrame) -> Figure:
    figure, [panel] = panels("Production plan (stand-in covariance)", [(PROBABILITY, "Sales (millions)")])
    for k, (name, rows) in enumerate(results.assign(objective=results["objective"] / 1e6).groupby("set")):
        _frontier(panel, rows, k, f"{name} set")
    return with_legend(figure)


def _scopes(results: pd.DataFrame, title: str) -> Figure:
    figure, [panel, gap] = panels(title, [("Set size", "Objective"), ("Set size", "Global minus row-wise")])
    for name, rows in results.groupby("set", sort=False):
        line = series(SETS.index(name))
        whole, each = rows.query("scope == 'global'"), rows.query("scope == 'row-wise'")
        panel.plot(whole["size"], whole["objective"], label=f"{name}, global", **line)
        marks = {"color": line["color"], "markevery": max(1, len(each) // 15), "fillstyle": "none", "markersize": 5}
        panel.plot(each["size"], each["objective"], "o", label=f"{name}, row-wise", **marks)
        gap.plot(whole["size"], (whole["objective"].to_numpy() - each["objective"].to_numpy()).round(5), **line)
    return with_legend(figure, 3)
