"""Tuning by repetition (Yang 2023, Algorithms 1 and 2), with every run kept.

From those runs come the score on datasets that took no part in the choice, and errors that include the tuning's noise.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

SHARE = 0.95
"""Of the runs, this many must be reliable."""
FOLDS = 10

Rows = list[dict[str, Any]]


def bisected(solve: Callable[[float], Rows], low: float, high: float, halvings: int) -> Rows:
    """The runs at each setting that is tried while its range is halved, on a scale of logarithms."""
    table = []
    for _ in range(halvings):
        table += (rows := solve(middle := float(f"{math.sqrt(low * high):.3g}")))
        failed = [row["objective"] for row in rows if not row["feasible"]]
        # Where most failures have no decision, the setting is too large.
        is_small = len(failed) > (1 - SHARE) * len(rows) + 1e-9 and 2 * failed.count(None) <= len(failed)
        low, high = (middle, high) if is_small else (low, middle)
    return table


class Tuned:
    """One method's runs at several settings, which the columns `keys` tell apart, each on the same replicates.

    `sense` is 1 for a cost and -1 for a profit. `chosen` holds positions of replicates, by default all of them.
    """

    def __init__(self, runs: pd.DataFrame, keys: list[str], sense: int = 1) -> None:
        self._runs = runs.drop_duplicates([*keys, "replicate"]).sort_values([*keys, "replicate"])
        self.count, self._sense = runs["replicate"].nunique(), sense
        self._costs = sense * self._runs["objective"].to_numpy(float).reshape(-1, self.count)
        self._reliable = self._runs["feasible"].to_numpy(bool).reshape(-1, self.count)

    def _scores(self, chosen: Any) -> tuple[np.ndarray, np.ndarray]:
        costs = np.ma.masked_invalid(self._costs[:, chosen]).mean(axis=1).filled(np.inf)
        return costs, self._reliable[:, chosen].mean(axis=1) + 1e-9

    def _best(self, chosen: Any) -> int:
        costs, shares = self._scores(chosen)
        return int(np.lexsort((costs, -np.minimum(shares, SHARE)))[0])

    def best(self) -> pd.DataFrame:
        """The runs at the best setting that passes or, if none does, at the one that comes nearest."""
        start = self._best(slice(None)) * self.count
        return self._runs.iloc[start : start + self.count]

    def fresh(self, folds: int = FOLDS) -> pd.DataFrame:
        """Each replicate's run at the setting that the other folds choose. Replicate k is in the fold k mod `folds`."""
        fold = np.arange(self.count) % folds
        settings = np.array([self._best(fold != k) for k in range(fold.max() + 1)])
        return self._runs.iloc[settings[fold] * self.count + np.arange(self.count)]

    def level(self, chosen: Any = slice(None)) -> float:
        """The best mean objective with which 95% of runs are reliable, if two settings may be mixed at random.

        The settings lie far apart. Mixing takes each method to the same share, so that they can be compared.
        """
        costs, shares = self._scores(chosen)
        passes, fails = shares >= SHARE, (shares < SHARE) & np.isfinite(costs)
        weights = (SHARE - shares[fails]) / (shares[passes, None] - shares[fails])
        mixed = costs[fails] + weights * (costs[passes, None] - costs[fails])
        return self._sense * float(mixed.min(initial=costs[self._best(chosen)]))

    def deviation(self, chosen: Any = slice(None)) -> float:
        """The objective's standard deviation at the best setting."""
        return float(pd.Series(self._costs[self._best(chosen), chosen]).std())

    def row(self, folds: int = FOLDS) -> dict[str, Any]:
        best, fresh = self.best(), self.fresh(folds)
        return {
            "replicates": self.count,
            "tuned_size": best["size"].iloc[0],
            "mean": self.level(),
            "deviation": self.deviation(),
            "tuning_percent": 100 * best["feasible"].mean(),
            "fresh_percent": 100 * fresh["feasible"].mean(),
            "fresh_mean": fresh["objective"].mean(),
            "undecided": int(fresh["objective"].isna().sum()),
        }
