"""Figures 5.2 to 5.14."""

import math
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import hedgerow as hr
from hedgerow.pipeline.policies import stored_policy
from hedgerow.pipeline.run import Run
from hedgerow.report.rules import draw_rule
from hedgerow.report.style import panels
from hedgerow.studies.endogenous_rules.tables import field_policy

XI = ("xi[1]", "xi[2]")
BINARIES = [(f"z[{t},{j}]", *XI) for t in (1, 2) for j in (1, 2)]
AMOUNTS = [("x[2]", *XI), ("x[3]", *XI)]
PARTS = [("x[2]", *XI), ("x[2]", "eta[1]")]
VIEWS: dict[str, tuple[int, list[int], Sequence[tuple[str, ...]]]] = {
    "5.2": (1, [0], BINARIES),
    "5.3": (1, [-1], BINARIES),
    "5.4": (2, [-1], BINARIES),
    "5.5": (2, [0], AMOUNTS),
    "5.6": (2, [-1], AMOUNTS),
    "5.7": (3, [0], PARTS),
    "5.8": (3, [1], PARTS),
    "5.9": (3, [0, 1, -1], [("x[3]", *XI)]),
    "5.10": (4, [5], [("y", "xi", "eta"), ("x", "xi", "eta")]),
}
"""For each figure: the example, which of its grids, and each panel's variable and Params."""


def figures(run: Run) -> Iterator[tuple[str, Figure]]:
    examples = run.results("examples")
    for number, (example, places, views) in VIEWS.items():
        own = examples[examples["example"] == example]
        policies = [stored_policy(own, f"grid == '{own['grid'].iloc[place]}'") for place in places]
        yield f"fig-{number}", _maps(f"Example {example}, with any parameter that is not shown midway", policies, views)
    years, policy = field_policy(run.results("field"))
    cells = run.results("cells").assign(**{f"price[{t}]": 0.5 for t in range(1, years + 1)})
    ours = policy.table(cells)
    yield "fig-5.13", _built("platform", 3, years, {"Ours": ours})
    yield "fig-5.14", _built("pipe", 5, years, {"Printed ties": run.results("leaking"), "Strict ties": ours})


def _symbol(name: str) -> str:
    """`xi[1]` as the source writes it."""
    stem, _, index = name.rstrip("]").partition("[")
    return "$" + "\\" * (len(stem) > 1) + stem + f"_{{{index}}}" * bool(index) + "$"


def _maps(title: str, policies: list[hr.Policy], views: Sequence[tuple[str, ...]]) -> Figure:
    drawn = [(policy, view) for policy in policies for view in views]
    labels = [[*map(_symbol, view[1:]), _symbol(view[0])][:2] for _, view in drawn]
    titles = [f"{_symbol(view[0])}, {_cells(policy)} cells" for policy, view in drawn]
    figure, axes = panels(title, labels, titles=titles)
    for panel, (policy, view) in zip(axes, drawn, strict=True):
        draw_rule(panel, policy, *view)
    return figure


def _cells(policy: hr.Policy) -> int:
    return math.prod(len(points) + 1 for name, points in policy.breakpoints.items() if name.startswith("xi"))


def _built(name: str, count: int, years: int, plans: dict[str, pd.DataFrame]) -> Figure:
    """A row of panels for each of the `plans`, which have a row for each cell."""
    title = f"The {name}s that exist (dark) in each cell of the fields' sizes, at the middle price"
    drawn = list(product(plans, range(1, count + 1)))
    labels = [("Year", f"{plan}: cell" if len(plans) > 1 else "Cell") for plan, _ in drawn]
    figure, axes = panels(title, labels, count, titles=[f"{name.title()} {i}" for _, i in drawn])
    for panel, (plan, i) in zip(axes, drawn, strict=True):
        exists = plans[plan].reindex(columns=[f"{name}[{i},{t}]" for t in range(1, years + 1)], fill_value=0).round()
        edges = (np.arange(n + 1) + 0.5 for n in exists.shape[::-1])
        panel.pcolormesh(*edges, exists, cmap="Blues", vmin=-0.1, vmax=1.1, edgecolor="white", linewidth=0.5)
        panel.set(xticks=range(1, years + 1), yticks=range(1, len(exists) + 1))
        panel.grid(False)
    return figure
