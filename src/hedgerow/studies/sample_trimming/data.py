"""The three large tables."""

import numpy as np
import pandas as pd

from hedgerow.cases import alkylation, blending
from hedgerow.pipeline.run import Run

MIXTURE = (
    ((3, 2.5), ((0.5, 0), (0, 1))),
    ((4, 7), ((0.2, -0.1), (-0.1, 0.6))),
    ((5.5, 2.5), ((0.2, 0), (0, 0.8))),
    ((1.5, 9), ((0.25, 0), (0, 1))),
    ((4, 12.5), ((0.2, 0.1), (0.1, 0.8))),
    ((6.25, 9), ((0.3, -0.1), (-0.1, 0.6))),
)
"""Each component's mean and covariance (Section 6.4.2). They weigh the same."""


def samples(run: Run) -> pd.DataFrame:
    return drawn(run, run.rng("samples"))


def drawn(run: Run, rng: np.random.Generator) -> pd.DataFrame:
    rows = run["rows"]
    components = np.stack([rng.multivariate_normal(mean, covariance, rows) for mean, covariance in MIXTURE])
    parts = [
        ("blending", False, blending.problem().uncertainty.scenarios(rows, rng)),
        ("blending", True, _outliers(run["outliers"], np.array(run["outlier_box"]), rng)),
        ("mixture", False, components[rng.integers(len(MIXTURE), size=rows), np.arange(rows)]),
        ("alkylation", False, alkylation.problem().uncertainty.scenarios(rows, rng)),
    ]
    return pd.concat(pd.DataFrame({"case": case, "outlier": odd, "sample": part.tolist()}) for case, odd, part in parts)


def table(run: Run, case: str, number: int = 0) -> np.ndarray:
    """The first is the one that the figures show. The others measure how much the results owe to its seed."""
    rows = drawn(run, run.rng(f"table {number}")) if number else run.results("samples")
    return np.vstack(rows[rows["case"] == case]["sample"])


def _outliers(count: int, box: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Uniform over the part of the box that the true distribution never reaches."""
    points = rng.uniform(box[:, 0], box[:, 1], (100 * count, 2))
    return points[((points < blending.LOWER) | (points > blending.UPPER)).any(axis=1)][:count]
