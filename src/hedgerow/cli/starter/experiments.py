"""The jobs' functions. Each takes a Run, with its parameters, its seed and its inputs, and returns one table."""

import pandas as pd

import hedgerow as hr
from hedgerow.pipeline.rows import solution_row
from hedgerow.pipeline.run import Run

from .model import PRICES, model


def demand(run: Run) -> pd.DataFrame:
    days = run.rng("demand").normal(run["mean"], run["deviation"], (run["days"], len(PRICES)))
    return pd.DataFrame(days, columns=[f"demand[{good}]" for good in PRICES])


def stock(run: Run) -> pd.DataFrame:
    problem = hr.Problem(model(), run.results("demand"), reliability=run["reliability"])
    best = hr.calibrate(problem, hr.Robust(hr.Box()), seed=run.seed)
    assert best.certificate is not None, best.message
    found = {"reliability": best.certificate.estimate, "certified": best.certificate.certified}
    return pd.DataFrame([solution_row(best, asked=run["reliability"], **found)])
