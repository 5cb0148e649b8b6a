"""Sections 5.3 to 5.7, at the breakpoints of Tables 5.1, 5.4, 5.6, 5.7, 5.10 and 5.12."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import hedgerow as hr
from hedgerow.pipeline.policies import FORESIGHT, TOO_LARGE, policy_row
from hedgerow.pipeline.run import Run
from hedgerow.solvers.session import Session
from hedgerow.studies.endogenous_rules import models
from hedgerow.studies.endogenous_rules.printed import RANGES, printed_model

WELL = {1: [5], 2: [1, 3], 3: [1, 3, 7]}
FIELD: dict[int, dict[str, Any]] = {1: {"size": 1}, 2: {"size[1]": [1, 6], "size[2]": [1, 3], "size[3]": [1, 3]}}


def cells(run: Run) -> pd.DataFrame:
    """The middle of each of the gas field's eight cells, numbered as in Fig. 5.12."""
    middles = product(*([size / 4, 3 * size / 4] for size in models.SIZES))
    return pd.DataFrame(middles, columns=["size[1]", "size[2]", "size[3]"])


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
        solution = None
        for prices in (1, 3) if years < 10 else [1]:
            labels = {"years": years, "size_breakpoints": sizes, "price_breakpoints": prices}
            if (sizes + 1) ** 3 > run["most_cells"] or years > run["most_years"]:
                rows.append(labels | {"status": TOO_LARGE, "objective": math.nan})
                continue
            if solution is None:
                solution = plain = hr.solve(problem, hr.Lifted(FIELD[sizes], start=plain), solver)
            solution = hr.solve(problem, hr.Lifted({**FIELD[sizes], "price": prices}, start=solution), solver)
            rows.append(policy_row(run, solution, keep=sizes == prices == 1, **labels))
            if sizes == prices == 1:
                bound = hr.foresight(solution, 10 * run["checks"]["foresight"], FORESIGHT, seed=run.seed)
            rows[-1] |= {"bound": bound.bound, "bound_error": bound.error}
    return pd.DataFrame(rows)
