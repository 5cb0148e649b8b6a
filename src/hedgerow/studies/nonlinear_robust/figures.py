"""Figures 5.1 to 5.11."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import hedgerow as hr
from hedgerow.pipeline.run import Run
from hedgerow.report.style import COLOURS, count_axis, panels, series, target, with_legend
from hedgerow.studies.nonlinear_robust.models import coefficient


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    designs, curve, printed = (run.results(name) for name in ("designs", "curve", "printed"))
    designs = designs.dropna(subset="objective")
    yield "fig-5.1", _sets()
    figure, [panel] = panels(
        "The illustration's coefficient, and the points of Section 5.4.2", [("t", "Coefficient of $x_1^2$")]
    )
    panel.plot(curve["t"], curve["coefficient"], label="coefficient", **series(0))
    for k, row in enumerate(printed.itertuples(), start=1):
        panel.plot(row.t, coefficient(row.t), "os^"[k - 1], color=COLOURS[k], label=f"point {k}: $x_1$ = {row.x1:.4f}")
    yield "fig-5.3", with_legend(figure, 2)
    yield "fig-5.4", _by_points("The illustration", designs.query("case == 'illustration'"), "Objective")
    yield "fig-5.6", _by_points("The exchangers", designs.query("case == 'exchangers'"), "Total area")
    for number, region in {"5.8": "box", "5.9": "ellipsoid"}.items():
        own = designs[designs["case"] == f"separator/{region}"].query("search != 'worst'")
        lines = {
            "one point" if search == "single" else f"size {size:g}": rows
            for (search, size), rows in own.groupby(["search", "size"])
        }
        yield f"fig-{number}", _outputs(f"Reactor and separator on the {region} (stand-in rates)", lines)
    yield "fig-5.11", _cooler(run.results("price").query("design == 'median'").set_index("case"))


def _sets() -> Figure:
    angles = np.linspace(0, 2 * np.pi, 200)
    outlines = {
        "ellipsoid": np.c_[np.cos(angles), np.sin(angles)],
        "box": np.array([[1, 1], [1, -1], [-1, -1], [-1, 1], [1, 1]]),
    }
    root = hr.covariance_root([[1, 0.6], [0.6, 1]])
    figure, axes = panels(
        "The set round a point is its box, cut to the whole set", [("$s_1$", "$s_2$")] * 2, titles=list(outlines)
    )
    for panel, (name, outline) in zip(axes, outlines.items(), strict=True):
        panel.plot(*(outline @ root if name == "ellipsoid" else outline).T, label="whole set", **series(0))
        panel.plot(*(np.array([0.75, 0.6]) + 0.35 * outlines["box"]).T, label="box round the point", **series(1))
        panel.plot([0, 0.75], [0, 0.6], "k.", label="centres")
        panel.set_aspect("equal")
    return with_legend(figure)


def _by_points(name: str, designs: pd.DataFrame, quantity: str) -> Figure:
    sizes = [own for _, own in designs.query("search == 'sample'").groupby("size")]
    titles = [f"size {own['size'].iloc[0]:g}{_trend(own)}" for own in sizes]
    labels = [("Points of linearisation", quantity)] * len(sizes)
    figure, axes = panels(
        f"{name}: each run by its number of points; r is their rank correlation", labels, titles=titles
    )
    for panel, own in zip(axes, sizes, strict=True):
        panel.sharey(axes[0])
        panel.plot(own["points"], own["objective"], ".", color=COLOURS[0], alpha=0.4, markersize=4, label="one run")
        means = own.groupby("points")["objective"].mean()
        panel.plot(means, color=COLOURS[1], linewidth=1.3, marker="s", markersize=3, label="mean")
        target(panel, designs.query("search == 'worst'")["objective"].item(), "search for the worst point")
        panel.ticklabel_format(useOffset=False)
        count_axis(panel)
    return with_legend(figure)


def _trend(runs: pd.DataFrame) -> str:
    ranks = runs[["points", "objective"]].corr("spearman").iloc[0, 1]
    return "" if pd.isna(ranks) else f": r = {ranks:.2f} ± {1 / np.sqrt(len(runs) - 1):.2f}"


def _outputs(title: str, lines: dict[str, pd.DataFrame]) -> Figure:
    """The lines can all but coincide, so a second panel shows how far each lies above the lowest."""
    labels = [("Outcomes, from the lowest", up) for up in ("Product (mol per unit of time)", "Above the lowest line")]
    figure, [panel, apart] = panels(f"{title}: the median design", labels)
    curves = pd.DataFrame(
        {
            label: pd.Series(np.sort(rows.sort_values("objective")["output"].iloc[len(rows) // 2]))
            for label, rows in lines.items()
        }
    )
    for k, (label, curve) in enumerate(curves.items()):
        panel.plot(curve, label=label, **series(k))
        apart.plot((curve - curves.min(axis=1)).round(4), **series(k))
    target(panel, 40, "required")
    return with_legend(figure)


def _cooler(designs: pd.DataFrame) -> Figure:
    """The source draws the first panel alone. The second says why its order is the other way here."""
    columns = {"output": "Conversion", "kelvin": "Reactor's temperature (K)", "costs": "Cost of design and running"}
    volumes = " and ".join(f"{designs.loc[f'cooler/{name}', 'volume']:.2f}" for name in ("control", "static"))
    title = f"Reactor and cooler: the median designs with adjusted and fixed flows, of {volumes} m³"
    figure, axes = panels(title, [("Outcomes, from the lowest", label) for label in columns.values()])
    names = {"control": "adjusted for least cost", "static": "fixed", "tested": "adjusted for most slack (Eq. 5.32)"}
    for panel, column in zip(axes, columns, strict=True):
        for k, (name, label) in enumerate(names.items()):
            panel.plot(np.sort(designs.loc[f"cooler/{name}", column]), label=label, **series(k))
    target(axes[0], 0.9, "limit")
    target(axes[1], 389, "limit")
    return with_legend(figure)
