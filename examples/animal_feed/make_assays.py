"""Writes assays.csv: made-up laboratory results for 1,200 daily deliveries."""

from pathlib import Path

import numpy as np
import pandas as pd

DAYS = 1200
PROTEIN = {"barley": 11.5, "maize": 9.0, "soy": 46.0, "rapeseed": 35.0, "beet": 9.5}
ENERGY = {"barley": 13.0, "maize": 13.7, "soy": 13.4, "rapeseed": 11.8, "beet": 11.9}

rng = np.random.default_rng(0)
damp = rng.normal(size=DAYS)  # wet weather dilutes every ingredient at once
assays = pd.DataFrame({"date": pd.date_range("2023-01-02", periods=DAYS)})
for name, means, spread in [("protein", PROTEIN, 0.06), ("energy", ENERGY, 0.02)]:
    for ingredient, mean in means.items():
        assays[f"{name}[{ingredient}]"] = mean * np.exp(spread * rng.normal(size=DAYS) - 0.01 * damp)
assays.to_csv(Path(__file__).with_name("assays.csv"), index=False, float_format="%.2f")
