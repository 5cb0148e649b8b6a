"""Two chance constraints on one input, as probabilities and as quantiles (Yang 2023, Fig. 3.5)."""

import numpy as np
import pandas as pd

RELIABILITY = 0.8


def quantile_curves(samples: int, rng: np.random.Generator) -> pd.DataFrame:
    inputs = np.linspace(-2, 2, 201)
    square, normal, uniform = inputs[:, None] ** 2, rng.normal(size=samples), rng.uniform(-2, 2, samples)
    rows = {
        "One constraint": -5 * square + 4 + normal,
        "Two constraints": np.maximum(1.5 * normal * square - 3, 2 * uniform * square - 2),
    }
    return pd.concat(
        pd.DataFrame(
            {
                "example": name,
                "input": inputs,
                "shortfall": RELIABILITY - (values <= 0).mean(axis=1),
                "quantile": np.quantile(values, RELIABILITY, axis=1),
            }
        )
        for name, values in rows.items()
    )
