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
    yield "fig-5.4", _by_points("The illustration", designs.query("case == 'illustration'"))
    yield "fig-5.6", _by_points("The exchangers", designs.query("case == 'exchangers'"))
    for number, region in {"5.8": "box", "5.9": "ellipsoid"}.items():
        own = designs[designs["case"] == f"separator/{region}"].query("search != 'worst'")
        lines = {
            "one point" if search == "single" else f"size {size:g}": rows
            for (search, size), rows in own.groupby(["search", "size"])
        }
        yield f"fig-{number}", _outputs(f"Reactor and separator on the {region} (stand-in rates)", lines, "Product", 40)
    own = run.results("price").query("design == 'median'").rename(columns={"cost": "objective"})
    labels = {"control": "flows at their cheapest for each outcome", "static": "fixed flows"}
    lines = {label: own[own["case"] == f"cooler/{name}"] for name, label in labels.items()}
    yield "fig-5.11", _outputs("Reactor and cooler", lines, "Conversion", 0.9)


def _sets() -> Figure:
    angles = np.linspace(0, 2 * np.pi, 200)
    outlines = {
        "ellipsoid": np.c_[np.cos(angles), np.sin(angles)],
        "box": np.array([[1, 1], [1, -1], [-1, -1], [-1, 1], [1, 1]]),
    }
    root = hr.covariance_root([[1, 0.6], [0.6, 1]])
    figure, axes = panels("The set round a point is its box, cut to the whole set", [("$s_1$", "$s_2$")] * 2)
    for panel, (name, outline) in zip(axes, outlines.items(), strict=True):
        panel.plot(*(outline @ root if name == "ellipsoid" else outline).T, label="whole set", **series(0))
        panel.plot(*(np.array([0.75, 0.6]) + 0.35 * outlines["box"]).T, label="box round the point", **series(1))
        panel.plot([0, 0.75], [0, 0.6], "k.", label="centres")
        panel.set(title=name, aspect="equal")
    return with_legend(figure)


def _by_points(name: str, designs: pd.DataFrame) -> Figure:
    figure, [panel] = panels(f"{name}: the mean objective by the number of points", [("Points", "Objective")])
    for k, (size, own) in enumerate(designs.query("search == 'sample'").groupby("size")):
        panel.plot(own.groupby("points")["objective"].mean(), marker="o", label=f"size {size:g}", **series(k))
    target(panel, designs.query("search == 'worst'")["objective"].item(), "search for the worst")
    panel.ticklabel_format(useOffset=False)
    count_axis(panel)
    return with_legend(figure)


def _outputs(title: str, lines: dict[str, pd.DataFrame], quantity: str, least: float) -> Figure:
    """The lines can all but coincide, so a second panel shows how far each lies above the lowest."""
    labels = [("Outcomes, from the lowest", up) for up in (quantity, "Above the lowest line")]
    figure, [panel, apart] = panels(f"{title}: the median design", labels)
    curves = pd.DataFrame(
        {
            label: pd.Series(np.sort(rows.sort_values("objective")["output"].iloc[len(rows) // 2]))
            for label, rows in lines.items()
        }
    )
    for k, (label, curve) in enumerate(curves.items()):
        panel.plot(curve, label=label, **series(k))
        apart.plot((curve - curves.min(axis=1)).round(6), **series(k))
    target(panel, least, "required")
    return with_legend(figure, 3)
