"""Figures 4.4 to 4.14."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import hedgerow as hr
from hedgerow.pipeline.policies import stored_policy
from hedgerow.pipeline.run import Run
from hedgerow.report.lifted_sets import lifted_figure, ramp_segments, ramps, step_segments
from hedgerow.report.rules import draw_rule
from hedgerow.report.style import panels, series, target, with_legend
from hedgerow.studies.piecewise_rules.models import INITIAL_CAPACITY
from hedgerow.studies.piecewise_rules.plan import PERIODS

HULLS = {"separate": "over the source's hull", "exact": "over the exact hull"}
VARIANTS = {
    "adaptive": ("all adapt", "o"),
    "exact": ("all adapt, over the exact hull", "x"),
    "static-binary": ("only the orders adapt", "s"),
    "static-continuous": ("only the lots adapt", "^"),
}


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
    orders = {f"order[{t}]": f"Order in period {t}" for t in (1, 2)}
    yield "fig-4.8", _rules("Orders under a continuous rule", bent, orders)
    yield "fig-4.9", _rules("Orders under a rule that may jump", jumping, orders)
    lots = {f"lot[{n},{t}]": f"Lot {n} in period {t}" for n in (1, 2) for t in (1, 2, 3)}
    yield "fig-4.10", _rules("Lots bought (1) or not (0)", jumping, lots)
    yield "fig-4.11", _costs(run.results("lifting"), run.results("static").query("case == 'inventory'"))
    yield "fig-4.14", _expansion({label: stored_policy(shown, f"name == '{name}'") for name, label in HULLS.items()})


def _functions(title: str, values: np.ndarray, lifted: np.ndarray, letter: str) -> Figure:
    figure, axes = panels(title, [("Demand", f"${letter}_{k + 1}$") for k in range(lifted.shape[1])])
    for panel, function in zip(axes, lifted.T, strict=True):
        panel.plot(values, function, **series(0))
    return figure


def _rules(title: str, policy: hr.Policy, names: dict[str, str]) -> Figure:
    """Each variable against the last two demands that it has seen, with any other midway."""
    periods = [int(name[-2]) for name in names]
    seen = [range(max(1, t - 1), t + 1) for t in periods]
    labels = [[*(f"Demand in period {s}" for s in own), "Decision"][:2] for own in seen]
    figure, axes = panels(f"{title}: 3 periods, 3 breakpoints", labels, titles=list(names.values()))
    for panel, name, own in zip(axes, names, seen, strict=True):
        draw_rule(panel, policy, name, *(f"demand[{s}]" for s in own))
        panel.xaxis.label.set_visible(True)
    return figure


def _costs(lifting: pd.DataFrame, static: pd.DataFrame) -> Figure:
    labels, titles = [("Breakpoints", "Expected cost")] * len(PERIODS), [f"{n} periods" for n in PERIODS]
    figure, axes = panels("The inventory's cost by what adapts", labels, titles=titles)
    for panel, periods in zip(axes, PERIODS, strict=True):
        for k, (variant, (label, marker)) in enumerate(VARIANTS.items()):
            own = lifting[(lifting["periods"] == periods) & (lifting["variant"] == variant)]
            panel.plot(own["breakpoints"], own["objective"], marker=marker, fillstyle="none", label=label, **series(k))
        target(panel, static.set_index("periods")["objective"][periods], "nothing adapts")
        panel.set_xticks(lifting["breakpoints"].unique())
    return with_legend(figure)


def _expansion(policies: dict[str, hr.Policy]) -> Figure:
    demand = "Demand in period 1, as a multiple of its least"
    labels = [(demand, "Expansion in period 1 (kton)"), (demand, "Capacity in period 2 (kton)")]
    figure, axes = panels("Process 2 under a continuous rule with one breakpoint, at the lowest price", labels)
    for k, (label, policy) in enumerate(policies.items()):
        outcomes = pd.DataFrame(np.linspace(policy.lower, policy.upper, 61), columns=list(policy.params))
        added = policy.table(outcomes.assign(**{"price[1]": 0}))["added[2,1]"].round(6)
        for panel, initial in zip(axes, (0, INITIAL_CAPACITY), strict=True):
            panel.plot(1 + outcomes["demand[1]"], initial + added, label=label, **series(k))
    return with_legend(figure)
