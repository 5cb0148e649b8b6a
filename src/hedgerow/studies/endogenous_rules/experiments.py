"""Sections 5.3 to 5.7, at the breakpoints of Tables 5.1, 5.4, 5.6, 5.7, 5.10 and 5.12."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import hedgerow as hr
from hedgerow.pipeline.policies import TOO_LARGE, policy_row
from hedgerow.pipeline.rows import solution_row
from hedgerow.pipeline.run import Run
from hedgerow.solvers.session import Session
from hedgerow.studies.endogenous_rules import bounds, models
from hedgerow.studies.endogenous_rules.printed import RANGES, printed_model
from hedgerow.studies.endogenous_rules.tables import field_policy

WELL = {1: [5], 2: [1, 3], 3: [1, 3, 7]}
FIELD: dict[int, list[list[float]]] = {1: [[5], [2.5], [2.5]], 2: [[1, 6], [1, 3], [1, 3]]}
SIZES = ["size[1]", "size[2]", "size[3]"]


def cells(run: Run) -> pd.DataFrame:
    """The middle of each of the gas field's eight cells."""
    return pd.DataFrame(np.mean(bounds.cells(FIELD[1]), axis=2), columns=SIZES)


def _grids(number: int) -> Iterator[tuple[str, int, dict[str, Any]]]:
    """Each row's name in the source's table, its number of cells, and its breakpoints."""
    if number in (1, 2):
        yield "2", 4, {"xi[1]": [1.8], "xi[2]": [3.6]}
        yield from ((str(parts), parts**2, {"xi": parts - 1}) for parts in (5, 10 if number == 1 else 15))
    elif number == 3:
        yield "1", 4, {f"{name}[{j}]": [2 * j] for name in ("xi", "eta") for j in (1, 2)}
        yield from ((str(count), (count + 1) ** 2, {"xi": count, "eta": count}) for count in (2, 5))
    else:
        yield from ((f"{a}-{b}", a + 1, {"xi": WELL[a], "eta": b}) for a in WELL for b in (1, 3, 7))


def examples(run: Run) -> pd.DataFrame:
    number, solver = run["example"], hr.Solver(time_limit=run["seconds"])
    return pd.DataFrame(
        policy_row(
            run, hr.solve(models.example(number), hr.Lifted(points), solver), keep=True, example=number, grid=grid
        )
        for grid, count, points in _grids(number)
        if count <= run["most_cells"]
    )


def printed(run: Run) -> pd.DataFrame:
    grids = {"1": [[2], [4]]} | {str(n): [np.linspace(0, end, n + 2)[1:-1].tolist() for end in RANGES] for n in (2, 5)}
    found = {name: Session(printed_model(points), hr.Solver()).solve() for name, points in grids.items()}
    return pd.DataFrame({"grid": name, "printed": outcome.objective} for name, outcome in found.items())


def field(run: Run) -> pd.DataFrame:
    """More breakpoints in the price start from the policy with fewer, and the first from one with none."""
    years, rows = run["years"], []
    problem, solver, plain = models.gas_field(years), hr.Solver(time_limit=run["seconds"]), None
    for sizes in FIELD if years < 10 else [1]:
        solution, points, count = None, dict(zip(SIZES, FIELD[sizes], strict=True)), (sizes + 1) ** 3
        is_tried = count <= run["most_cells"] and years <= run["most_years"]
        # The rule with three breakpoints in the price holds the one with one, so its bound serves both.
        is_bounded = is_tried and years == 3 and count <= run["most_bounded_cells"]
        by_cells = bounds.for_rule(years, FIELD[sizes], 3) if is_bounded else math.nan
        for prices in (1, 3) if years < 10 else [1]:
            labels = {"years": years, "size_breakpoints": sizes, "price_breakpoints": prices}
            if not is_tried:
                rows.append(labels | {"status": TOO_LARGE, "objective": math.nan})
                continue
            if solution is None:
                solution = plain = hr.solve(problem, hr.Lifted(points, start=plain), solver)
            solution = hr.solve(problem, hr.Lifted({**points, "price": prices}, start=solution), solver)
            if sizes == prices == 1:
                samples = 30 * run["checks"]["foresight"] // years  # A longer horizon costs more, and varies less.
                above = bounds.for_any_policy(solution, years, samples, 2 * run["seconds"], run.rng("bounds"))
            bound = np.fmin(by_cells, math.nan if solution.bound is None else solution.bound)
            rows.append(policy_row(run, solution, keep=sizes == prices == 1, rule_bound=bound, **above, **labels))
    return pd.DataFrame(rows)


def leaking(run: Run) -> pd.DataFrame:
    """Fig. 5.14 as the source's ties allow it: with our policy's platforms, all else may read the cell from the start.

    A row for each cell, with its profit and its pipes at the middle price.
    """
    (years, policy), rows = field_policy(run.results("field")), []
    for cell in bounds.cells(FIELD[1]):
        middle = dict(zip(SIZES, np.mean(cell, axis=1), strict=True)) | {
            f"price[{t}]": 0.5 for t in range(1, years + 1)
        }
        ours = policy.table(pd.DataFrame([middle])).iloc[0].round()
        built = [[ours[f"platform[{j},{t}]"] for j in (1, 2, 3)] for t in range(1, years + 1)]
        problem = models.gas_field(years, cell, strict=False, built=built)
        solution = hr.solve(problem, hr.Lifted({"price": 1}), hr.Solver(gap=1e-3))
        pipes = {name: round(value) for name, value in solution.values.items() if name.startswith("pipe[")}
        rows.append(solution_row(solution, years=years, **pipes))
    return pd.DataFrame(rows)
