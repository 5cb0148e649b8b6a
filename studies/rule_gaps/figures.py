"""The distances against the horizon."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from hedgerow.pipeline.run import Run
from hedgerow.report.style import count_axis, panels, series, with_legend

from .distances import distances

RULES = ("affine", "lifted", "hybrid affine", "hybrid lifted")
CASES = {
    ("inventory", False): ("Inventory, divisible lots", "to_sddp", "Cost above SDDP's bound (%)"),
    ("inventory", True): ("Inventory, whole lots", "to_optimum", "Cost above the optimum (%)"),
    ("planning", False): ("Planning, divisible fixed costs", "to_sddp", "Profit below SDDP's bound (%)"),
    ("planning", True): ("Planning, whole fixed costs", "to_sddp", "Profit below the relaxed bound (%)"),
}


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    rows = distances(run)
    labels, titles = [("Stages", case[2]) for case in CASES.values()], [case[0] for case in CASES.values()]
    figure, axes = panels("How far decision rules are from the optimum", labels, titles=titles)
    for panel, ((problem, whole), (_, column, _)) in zip(axes, CASES.items(), strict=True):
        for rule, own in rows[(rows["problem"] == problem) & (rows["whole"] == whole)].groupby("rule"):
            style = series(RULES.index(rule))
            panel.plot(own["stages"], own[column], marker="o", markersize=3, label=rule.capitalize(), **style)
            if column == "to_optimum":
                shade = {"color": style["color"], "alpha": 0.15, "linewidth": 0}
                label = f"Where the best {rule} rule lies"
                panel.fill_between(own["stages"], own["least_to_optimum"].fillna(0), own[column], label=label, **shade)
        panel.set_ylim(bottom=0)
        count_axis(panel)
    yield "fig-1", with_legend(figure)
