"""Figures 4.4 to 4.14."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import hedgerow as hr
from hedgerow.pipeline.policies import stored_policy
from hedgerow.pipeline.run import Run
from hedgerow.report.lifted_sets import lifted_figure, ramp_segments, ramps, step_segments
from hedgerow.report.style import panels, series, target, with_legend
from hedgerow.studies.piecewise_rules.models import INITIAL_CAPACITY
from hedgerow.studies.piecewise_rules.plan import PERIODS


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    edges, shown = run.results("shapes")["edge"].to_numpy(), run.results("shown")
    values = np.linspace(edges[0], edges[-1], 601)
    yield "fig-4.4", _functions("The continuous lifting", values, ramps(values, edges), "G")
    views = [(ramp_segments(edges), ["$G_1$", "$G_2$", "$G_3$"], hull) for hull in (False, True)]
    yield "fig-4.5", lifted_figure("A demand lifted for continuous rules", views)
    yield "fig-4.6", _functions("The binary lifting", values, 1.0 * (values[:, None] >= edges[1:-1]), "Q")
    views = [(step_segments(edges), ["Demand", "$Q_1$", "$Q_2$"], hull) for hull in (False, True)]
    yield "fig-4.7", lifted_figure("A demand lifted for binary rules", views)
    bent, jumping = (stored_policy(shown, f"name == '{name}'") for name in ("bent", "jumping"))
    yield "fig-4.8", _rules("Orders under a continuous rule", bent, ["order[1]", "order[2]"])
    yield "fig-4.9", _rules("Orders under a rule that may jump", jumping, ["order[1]", "order[2]"])
    yield "fig-4.10", _rules("Lots bought", jumping, [f"lot[{n},{t}]" for n in (1, 2) for t in (1, 2, 3)])
    yield "fig-4.11", _costs(run.results("lifting"), run.results("static").query("case == 'inventory'"))
    yield "fig-4.14", _expansion(stored_policy(shown, "name == 'plant'"))


def _functions(title: str, values: np.ndarray, lifted: np.ndarray, letter: str) -> Figure:
    figure, axes = panels(title, [("Demand", f"${letter}_{k + 1}$") for k in range(lifted.shape[1])])
    for panel, function in zip(axes, lifted.T, strict=True):
        panel.plot(values, function, **series(0))
    return figure


def _rules(title: str, policy: hr.Policy, names: list[str]) -> Figure:
    figure, axes = panels(f"{title}: 3 periods, 3 breakpoints", [("", "")] * len(names), min(len(names), 3))
    for panel, name in zip(axes, names, strict=True):
        policy.plot(name, axes=panel)
    return figure


def _costs(lifting: pd.DataFrame, static: pd.DataFrame) -> Figure:
    figure, axes = panels("The inventory's cost by what adapts", [("Breakpoints", "Expected cost")] * len(PERIODS), 2)
    for panel, periods in zip(axes, PERIODS, strict=True):
        for k, (variant, own) in enumerate(lifting[lifting["periods"] == periods].groupby("variant")):
            label = "adaptive, exact hull" if variant == "exact" else str(variant).replace("-", " ")
            panel.plot(own["breakpoints"], own["objective"], marker="o", label=label, **series(k))
        target(panel, static.set_index("periods")["objective"][periods], "all static")
        panel.set(title=f"{periods} periods", xticks=lifting["breakpoints"].unique())
    return with_legend(figure)


def _expansion(policy: hr.Policy) -> Figure:
    labels = [("", ""), ("demand[1]", "Capacity in period 2 (kton)")]
    figure, [added, total] = panels("Process 2: its expansion in period 1, in kton, and its capacity after", labels)
    policy.plot("added[2,1]", axes=added)
    outcomes = pd.DataFrame(np.linspace(policy.lower, policy.upper, 200), columns=list(policy.params))
    for k, price in enumerate((0, 1, 2)):
        capacity = INITIAL_CAPACITY + policy.table(outcomes.assign(**{"price[1]": price}))["added[2,1]"]
        total.plot(outcomes["demand[1]"], capacity, label=f"price[1] = {price}", **series(k))
    return with_legend(figure)
