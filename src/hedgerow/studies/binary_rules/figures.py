"""Figures 3.2 to 3.13."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from hedgerow.pipeline.policies import stored_policy
from hedgerow.pipeline.run import Run
from hedgerow.report.lifted_sets import lifted_figure, step_segments
from hedgerow.report.style import count_axis, panels, series, with_legend

POLICIES = {
    "3.2": ("3.1", 4, "a tree with 4 branches"),
    "3.3": ("3.1", 31, "a tree with 31 branches"),
    "3.6": ("3.2", 2, "lifting at 2 breakpoints"),
    "3.8": ("3.4", 2, "a partition at 2 breakpoints"),
    "3.9": ("3.4", 29, "a partition at 29 breakpoints"),
}


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    example, even, free = (run.results(name) for name in ("example", "even", "free"))
    for number, (table, count, rule) in POLICIES.items():
        policy = stored_policy(example, f"table == '{table}' and count == {count}")
        figure, axes = panels(f"The example's decisions under {rule}", [("", "")] * 2)
        for panel, name in zip(axes, policy.variables, strict=True):
            policy.plot(name, axes=panel)
        yield f"fig-{number}", figure
    views = [
        (step_segments(own["edge"].to_numpy()), [r"$\xi$", "$Q_1$", "$Q_2$"][: len(own) - 1], False)
        for _, own in run.results("shapes").groupby("breakpoints")
    ]
    yield "fig-3.4", lifted_figure("One Param lifted by its indicators", views)
    for place, (configuration, own) in enumerate(even.groupby("configuration"), start=10):
        costs = own.pivot(index=["periods", "breakpoints"], columns="rule", values="objective")
        yield f"fig-3.{place}", _costs(f"Lifting and partitioning in configuration {configuration}", costs)
    for place, (name, own) in enumerate(free.groupby("rule"), start=12):
        costs = own.rename(columns={"objective": "optimised"}).set_index(["periods", "breakpoints"])
        yield (
            f"fig-3.{place}",
            _costs(f"{str(name).title()}: even and optimised breakpoints", costs[["even", "optimised"]]),
        )


def _costs(title: str, costs: pd.DataFrame) -> Figure:
    horizons = costs.index.unique("periods").sort_values()
    labels = [("Breakpoints", "Expected cost")] * len(horizons)
    figure, axes = panels(f"{title} (stand-in demands)", labels, 2 if len(horizons) == 4 else None)
    for panel, periods in zip(axes, horizons, strict=True):
        for k, (name, own) in enumerate(costs.loc[periods].items()):
            panel.plot(own.dropna(), marker="os"[k], label=name, **series(k))
        panel.set_title(f"{periods} periods", fontsize=10)
        panel.set_xlim(0, costs.loc[periods].index.max() + 1)
        count_axis(panel)
    return with_legend(figure)
