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
from hedgerow.report.rules import draw_rule
from hedgerow.report.style import COLOURS, GREY, TYPE, panels, with_legend
from hedgerow.studies.hybrid_rules.models import DEMAND, HALF_WIDTHS, PATHS
from hedgerow.studies.hybrid_rules.tables import on_paths, tree_nodes

RATES = ("Yield of technology 1", "Yield of technology 2")


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    example, yields, capacity = (run.results(name) for name in ("example", "yields", "capacity"))
    nodes = tree_nodes(stored_policy(example, "method == 'hybrid1'"))
    yield "fig-2.3", _tree(nodes, yields)
    yield "fig-2.4", _box(yields)

    labels = [(f"Demand in period {t}", f"Outsourced in period {t}") for t in (1, 2)]
    figure, axes = panels("Outsourcing in the example", labels)
    for t, panel in enumerate(axes, start=1):
        draw_rule(panel, stored_policy(example, "method == 'hybrid2'"), f"outsourced[{t}]", f"demand[{t}]")
        panel.lines[0].set_label("Hybrid 2")
        own = nodes[nodes["stage"] == t]
        panel.plot(own["demand"], own["outsourced"], "o", color=COLOURS[1], markersize=4, label="Hybrid 1")
    yield "fig-2.5", with_legend(figure)

    plans = {f"Hybrid {n}": _on_level_paths(capacity, f"hybrid{n}") for n in (1, 2)}
    plans["Path known in advance"] = run.results("known_paths")
    yield "fig-2.9", _paths("Expansion of process 1", plans, lambda plan, t: plan[f"added[1,{t}]"])
    yield "fig-2.10", _paths("Purchase of chemical 1", plans, lambda plan, t: plan[f"bought[1,{t}]"])
    yield "fig-2.11", _paths("Sales at the nominal yields", plans, _sales)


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
        tree.plot(nodes["stage"][[parent, node]], heights[[parent, node]], "o-", color=COLOURS[0], linewidth=1, ms=4)
        text = f"{node}" if node == 1 else f"{node}: {row['demand']:.0f}"
        tree.annotate(
            text,
            (row["stage"], heights[node]),
            (-4, 3) if row["stage"] < 2 else (5, -3),
            textcoords="offset points",
            ha="right" if row["stage"] < 2 else "left",
            fontsize=TYPE,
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
        rates.plot(
            *own.iloc[:, :2].T.to_numpy(), "os"[k], color=COLOURS[k], ms=4, label="corner" if corner else "inside"
        )
    return with_legend(figure)


def _paths(title: str, plans: dict[str, pd.DataFrame], amount: Callable[[pd.DataFrame, int], Any]) -> Figure:
    """Bars side by side, as lines would coincide. Each of the `plans` has a row for each of the source's paths."""
    labels = [("Period", "Amount (kton)")] * len(plans)
    figure, axes = panels(f"{title} (stand-in limit on expansions)", labels, titles=list(plans))
    for panel, plan in zip(axes, plans.values(), strict=True):
        periods = 1 + np.arange(plan.filter(like="added[1,").shape[1])
        amounts = np.column_stack([amount(plan, t) for t in periods])
        for k, name in enumerate(PATHS):
            panel.bar(periods + 0.27 * (k - 1), amounts[k], 0.27, color=COLOURS[k], label=f"{name} demand and price")
        panel.set_xticks(periods)
    for panel in axes[1:]:
        panel.sharey(axes[0])
    axes[0].autoscale()
    return with_legend(figure)


def _on_level_paths(capacity: pd.DataFrame, method: str) -> pd.DataFrame:
    paths, plans = on_paths(capacity, method)
    return plans[np.ptp(paths, axis=1) == 0]
