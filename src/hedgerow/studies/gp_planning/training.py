"""Fitting the price curves, and what the figures show of one of them."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import hedgerow as hr
from hedgerow.pipeline.run import Run

PICTURED_AMOUNTS = (0.5, 1.5)
PICTURED_CONFIDENCES = (0.5, 0.9, 0.999)


def curves(run: Run) -> pd.DataFrame:
    rows = []
    for (kind, seed, noise), data in run.results("prices").groupby(["kind", "seed", "noise"]):
        model = hr.GaussianProcess() if kind == "standard" else hr.WarpedGaussianProcess(terms=run["warp_terms"])
        model.set_params(random_state=run.seed).fit(data[["amount"]].to_numpy(), data["price"])
        rows.append({"kind": kind, "seed": seed, "noise": noise, "model": model.to_json()})
    return pd.DataFrame(rows)


def pictures(run: Run) -> pd.DataFrame:
    """Lines (x, y), by `part` and `label`."""
    curves = run.results("curves").query("kind == 'warped' and seed == 0")
    models = {row.noise: hr.GaussianProcess.from_json(row.model) for row in curves.itertuples()}
    noise = min(models, key=lambda level: abs(level - run["illustrated_noise"]))
    data, model = run.results("prices").query("kind == 'warped' and seed == 0"), models[noise]
    amounts, shown = np.linspace(0, run["most_production"], 200), data[data["noise"] == noise]
    lines: dict[tuple[str, str], Any] = {
        ("fit", "data"): (shown["amount"], shown["price"]),
        ("fit", "truth"): (amounts, np.exp(-amounts)),
    }
    bands = model.predict_quantiles(amounts[:, None], special.ndtr([-2, 0, 2]))
    lines |= {("fit", label): (amounts, band) for label, band in zip(["lower", "median", "upper"], bands, strict=True)}
    for level, own in models.items():
        seen = data[data["noise"] == level]["price"]
        price = np.linspace(seen.min(), seen.max(), 200)
        lines["warp", f"noise {level:g}"] = ((price - own.warp_.shift) / own.warp_.scale, own.warp_(price))

    mean, covariance = model.predict_latent(np.array(PICTURED_AMOUNTS)[:, None])
    angles = np.linspace(0, 2 * np.pi, 361)
    circle = hr.covariance_root(covariance) @ [np.cos(angles), np.sin(angles)]
    for confidence in PICTURED_CONFIDENCES:
        outline = mean[:, None] + np.sqrt(special.chdtri(2, 1 - confidence)) * circle
        lines["latent", f"{confidence:g}"], lines["observed", f"{confidence:g}"] = outline, model.warp_.inverse(outline)
        half = np.sqrt(special.chdtri(1, 1 - confidence) * covariance[0, 0])
        lines["interval", f"{confidence:g}"] = (mean[0] + np.array([-half, half]), np.full(2, mean[1]))
    tables = [pd.DataFrame({"x": x, "y": y}).assign(part=part, label=label) for (part, label), (x, y) in lines.items()]
    return pd.concat(tables).assign(noise=noise)
