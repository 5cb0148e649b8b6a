"""Section 4.2.3: samples, and the outlines of the sets that their covariance shapes."""

import numpy as np
import pandas as pd

import hedgerow as hr
from hedgerow.cases.distributions import TruncatedNormal
from hedgerow.pipeline.run import Run

ORDERS = {"box": np.inf, "ellipsoid": 2, "polyhedral": 1}


def illustration(run: Run) -> pd.DataFrame:
    """Points (u1, u2), by `part` and `set`. The part "whitening" holds the rows of M, the inverse root."""
    covariance, reach = np.array(run["covariance"], dtype=float), np.array(run["reach"])
    root = hr.covariance_root(covariance)
    angles = np.linspace(0, 2 * np.pi, 721)
    rays = np.column_stack([np.cos(angles), np.sin(angles)])
    points = {
        ("whitening", "M"): np.linalg.inv(root),
        ("unbounded", "samples"): run.rng("normal").multivariate_normal([0, 0], covariance, run["points"]),
        ("bounded", "samples"): TruncatedNormal(np.zeros(2), covariance, reach).rvs(run["points"], run.rng("cut")),
        ("bounded", "interval"): reach * rays / np.abs(rays).max(axis=1, keepdims=True),
    }
    for name, order in ORDERS.items():
        outline = rays / np.linalg.norm(rays, order, axis=1, keepdims=True) @ root
        points["unbounded", name] = run["size"] * outline
        if name != "box":
            outline = run["bounded_size"] * outline
            overshoot = np.abs(outline / reach).max(axis=1, keepdims=True)
            points["bounded", f"interval + {name}"] = outline / np.maximum(1, overshoot)
    tables = [pd.DataFrame(u, columns=["u1", "u2"]).assign(part=part, set=name) for (part, name), u in points.items()]
    return pd.concat(tables)
