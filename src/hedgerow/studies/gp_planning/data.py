"""The true market: it gives the measurements, and judges the plans.

The price at production x is exp(-x) plus Gaussian noise. Standard processes meet noise of one deviation, and warped
ones noise that shrinks with the price (Section 3.1).
"""

import numpy as np
import pandas as pd

from hedgerow.pipeline.run import Run

ROUNDING = 1e-7


def deviation(kind: str, noise: float, amounts: np.ndarray) -> np.ndarray:
    return noise * (np.ones_like(amounts) if kind == "standard" else 4 * np.exp(-amounts / 2))


def prices(run: Run) -> pd.DataFrame:
    """A seed's amounts and standard errors are the same at every noise level, so that levels compare in pairs."""
    tables = []
    for kind in ("standard", "warped"):
        for seed in range(run[f"{kind}_seeds"]):
            rng = run.rng(f"{kind}/{seed}")
            amounts, errors = rng.uniform(0, run["most_production"], run["points"]), rng.normal(size=run["points"])
            for noise in run["noise_levels"]:
                price = np.exp(-amounts) + deviation(kind, noise, amounts) * errors
                tables.append(
                    pd.DataFrame({"kind": kind, "seed": seed, "noise": noise, "amount": amounts, "price": price})
                )
    return pd.concat(tables)


def checked(run: Run) -> pd.DataFrame:
    """Every plan, with the share of true markets in which it earns what it promised."""
    plans = run.results("plans")
    errors = run.rng("markets").normal(size=(plans["periods"].max(), run["samples"]))

    def feasibility(kind: str, noise: float, amounts: np.ndarray, promised: float) -> float:
        mean = amounts @ (np.exp(-amounts) - run["costs"][: len(amounts)])
        swings = (amounts * deviation(kind, noise, amounts)) @ errors[: len(amounts)]
        return np.count_nonzero(swings >= promised - mean - ROUNDING) / run["samples"]

    columns = plans[["kind", "noise", "amounts", "objective"]]
    return plans.assign(feasibility=[feasibility(*row) for row in columns.itertuples(index=False)])
