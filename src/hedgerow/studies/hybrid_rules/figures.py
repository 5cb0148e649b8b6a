"""Figures 2.3 to 2.11."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.spatial import ConvexHull

from hedgerow.cases.process_network import YIELDS
from hedgerow.pipeline.policies import stored_policy
from hedgerow.pipeline.run import Run
from hedgerow.report.style import COLOURS, GREY, count_axis, panels, series, with_legend
from hedgerow.studies.hybrid_rules.models import DEMAND, HALF_WIDTHS
from hedgerow.studies.hybrid_rules.tables import on_paths, tree_nodes

RATES = ("Yield of technology 1", "Yield of technology 2")
PATHS = {"highest": 1.0, "nominal": 0.5, "lowest": 0.0}


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    example, yields, capacity = (run.results(name) for name in ("example", "yields", "capacity"))
    nodes = tree_nodes(stored_policy(example, "method == 'hybrid1'"))
    yield "fig-2.3", _tree(nodes, yields)
    yield "fig-2.4", _box(yields)

    figure, axes = panels("Outsourcing in the example", [("", "")] * 2)
    for t, panel in enumerate(axes, start=1):
        stored_policy(example, "method == 'hybrid2'").plot(f"outsourced[{t}]", f"demand[{t}]", axes=panel)
        panel.lines[0].set_label("Hybrid 2")
        own = nodes[nodes["stage"] == t]
        panel.plot(own["demand"], own["outsourced"], "o", color=COLOURS[1], label="Hybrid 1")
    yield "fig-2.5", with_legend(figure)

    yield "fig-2.9", _paths("Expansion of process 1", capacity, lambda plan, t: plan[f"added[1,{t}]"])
    yield "fig-2.10", _paths("Purchase of chemical 1", capacity, lambda plan, t: plan[f"bought[1,{t}]"])
    yield "fig-2.11", _paths("Sales at the nominal yields", capacity, _sales)


def _sales(plan: pd.DataFrame, t: int) -> Any:
    return sum(rate * plan[f"run[{i},{t}]"] for i, rate in enumerate(YIELDS, start=1))


def _yield_set(panel: Any, yields: pd.DataFrame, **style: Any) -> None:
    points = yields.iloc[:, :2].to_numpy()
    panel.fill(*points[ConvexHull(points).vertices].T, **style)


def _tree(nodes: pd.DataFrame, yields: pd.DataFrame) -> Figure:
    figure, [tree, rates] = panels(
        "Hybrid 1: a tree of demands and a set of yields", [("Period", "Node and demand"), RATES]
    )
    heights = nodes.groupby("stage")["stage"].transform(lambda own: (np.arange(len(own)) + 0.5) / len(own))
    for node, row in nodes.iterrows():
        parent = max(1, (int(str(node)) + 1) // 3)
        tree.plot(nodes["stage"][[parent, node]], heights[[parent, node]], "o-", color=COLOURS[0], linewidth=1)
        text = f"{node}" if node == 1 else f"{node}: {row['demand']:.0f}"
        tree.annotate(
            text,
            (row["stage"], heights[node]),
            (-4 if row["stage"] < 2 else 6, 5),
            textcoords="offset points",
            ha="right" if row["stage"] < 2 else "left",
            fontsize=8,
        )
    tree.set(xticks=[0, 1, 2], yticks=[], xlim=(-0.2, 2.5), ylim=(0, 1.05))
    _yield_set(rates, yields, color=COLOURS[5], alpha=0.6)
    return figure


def _box(yields: pd.DataFrame) -> Figure:
    labels = [("Demand in period 1", "Demand in period 2"), RATES]
    figure, [box, rates] = panels("Hybrid 2: a set of demands and samples of the yields", labels)
    box.fill(*(DEMAND + HALF_WIDTHS * [[-1, -1], [1, -1], [1, 1], [-1, 1]]).T, color=COLOURS[5], alpha=0.6)
    box.margins(0.2)
    _yield_set(rates, yields, fill=False, edgecolor=GREY, linestyle=":")
    for k, (corner, own) in enumerate(yields.groupby("corner")):
        rates.plot(*own.iloc[:, :2].T.to_numpy(), "os"[k], color=COLOURS[k], label="corner" if corner else "inside")
    return with_legend(figure)


def _paths(title: str, capacity: pd.DataFrame, amount: Callable[[pd.DataFrame, int], Any]) -> Figure:
    """The source's three paths, over the range that all the tree's paths span."""
    figure, axes = panels(f"{title} (stand-in limit on expansions)", [("Period", "kton")] * 2)
    periods = np.arange(1, capacity["periods"].max() + 1)
    for number, panel in enumerate(axes, start=1):
        paths, plans = on_paths(capacity, f"hybrid{number}")
        amounts = np.column_stack([amount(plans, t) for t in periods])
        panel.use_sticky_edges = False
        panel.bar(
            periods, np.ptp(amounts, axis=0), 0.5, amounts.min(axis=0), color=COLOURS[7], alpha=0.4, label="all paths"
        )
        for k, (name, share) in enumerate(PATHS.items()):
            own = amounts[(paths == share).all(axis=1)][0]
            panel.plot(periods, own, marker="^ov"[k], fillstyle="none", label=f"{name} demand and price", **series(k))
        panel.set_title(f"Hybrid {number}", fontsize=10)
        count_axis(panel)
    axes[1].sharey(axes[0])
    axes[0].autoscale()
    return with_legend(figure)
