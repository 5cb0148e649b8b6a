"""Figures 3.2 to 3.13."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hedgerow.pipeline.policies import stored_policy
from hedgerow.pipeline.run import Run
from hedgerow.report.lifted_sets import lifted_figure, step_segments
from hedgerow.report.style import COLOURS, TYPE, panels, with_legend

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
    yield "fig-3.4", lifted_figure("One uncertain parameter lifted by its indicators", views)
    for place, (configuration, own) in enumerate(even.groupby("configuration"), start=10):
        costs = own.pivot(index=["periods", "breakpoints"], columns="rule", values="objective")
        stopped = own.pivot(index=["periods", "breakpoints"], columns="rule", values="status") == "stopped"
        yield f"fig-3.{place}", _costs(f"Lifting and partitioning in configuration {configuration}", costs, stopped)
    for place, (name, own) in enumerate(free.groupby("rule"), start=12):
        costs = own.rename(columns={"objective": "optimised"}).set_index(["periods", "breakpoints"])
        yield (
            f"fig-3.{place}",
            _costs(f"{str(name).title()}: even and optimised breakpoints", costs[["even", "optimised"]]),
        )


def _costs(title: str, costs: pd.DataFrame, stopped: pd.DataFrame | None = None) -> Figure:
    """Bars, as even breakpoints are not nested and the cost need not fall with their number."""
    horizons = costs.index.unique("periods").sort_values()
    labels, titles = [("Breakpoints", "Expected cost")] * len(horizons), [f"{periods} periods" for periods in horizons]
    hatched = "; hatched where a limit stopped the search" * (stopped is not None)
    figure, axes = panels(f"{title} (stand-in demands){hatched}", labels, min(2, len(labels)), titles=titles)
    for panel, periods in zip(axes, horizons, strict=True):
        own = costs.loc[periods].dropna(how="all")
        for k, (name, column) in enumerate(own.items()):
            bars = panel.bar(np.arange(len(own)) + 0.4 * k - 0.2, column, 0.4, color=COLOURS[k], label=name)
            texts = ["" if np.isnan(cost) else f"{cost:.0f}" for cost in column]
            panel.bar_label(bars, texts, fontsize=TYPE, rotation=90, padding=2)
            for bar, count in zip(bars, own.index, strict=True):
                bar.set_hatch("///" if stopped is not None and stopped.loc[(periods, count), name] else "")
        panel.set_xticks(range(len(own)), own.index)
        panel.set_xlim(-0.6, len(own) - 0.4)
        panel.margins(y=0.25)
    return with_legend(figure)
