"""Sections 5.3, 5.5 and 5.6."""

import math
from typing import Any

import numpy as np
import pandas as pd

import hedgerow as hr
from hedgerow.cases import alkylation as alkylation_case
from hedgerow.cases import network as network_case
from hedgerow.pipeline.replicates import SOLVER, draw_datasets, replicate_rows, tuned_size
from hedgerow.pipeline.run import Run

BLURS, ENTROPIES = 2.0 ** np.arange(-2.5, 0.1, 0.5), (0, 0.02)
"""Shares of the largest regularisation, and the radius as a share of each."""


def samples(run: Run) -> pd.DataFrame:
    return draw_datasets(run, {"network": network_case.problem(), "alkylation": alkylation_case.problem()})


def worst_cases(run: Run) -> pd.DataFrame:
    """Eqs. 5.10 and 5.11: the distributions on [0, 5] with the largest mean."""
    rng, tables = run.rng("outcomes"), []
    drawn = {"normal": rng.normal(2.5, 0.8333, run["samples"]), "uniform": rng.uniform(0, 5, run["samples"])}
    for truth, seen in drawn.items():
        outcomes = np.r_[seen, rng.uniform(0, 5, run["outcomes"])]
        for regularisation in [0.0, *run["regularisations"]]:
            for size in run["radii"]:
                weights = hr.worst_distribution(seen, outcomes, outcomes, size, regularisation)
                table = pd.DataFrame({"outcome": outcomes, "weight": weights, "seen": np.isin(outcomes, seen)})
                tables.append(table.assign(truth=truth, regularisation=regularisation, size=size))
    return pd.concat(tables)


def network(run: Run) -> pd.DataFrame:
    """Unscaled, at the source's settings. The radius that our tuning finds is recorded beside them."""
    problem, rows = network_case.problem(), run["rows"]
    blur = run["regularisation"][str(rows)]
    methods = {
        "sinkhorn": hr.Sinkhorn(regularisation=blur, points=run["points"][str(rows)], scale=False),
        "wasserstein": hr.Wasserstein(scale=False),
    }
    table = replicate_rows(run, "network", problem, hr.SampleAverage(size=0), rows, name="saa")
    for name, method in methods.items():
        labels = {"regularisation": blur if name == "sinkhorn" else 0, **tuned_size(run, problem, method, rows)}
        table += replicate_rows(run, "network", problem, method, rows, [run[name][str(rows)]], name=name, **labels)
    return pd.DataFrame(table)


def alkylation(run: Run) -> pd.DataFrame:
    """Algorithm 2 on scaled samples. Each ball takes its best setting on one group of datasets, and meets another.

    Sinkhorn's regularisation, which matters most, goes up a grid, with a radius of 0 or of a share of it. Wasserstein's
    radius is bisected under each of the three norms.
    """
    problem, rows, seed = alkylation_case.problem(), run["rows"], run["layout"]
    scheme = hr.Repetition(rows, run["tuning_replicates"], samples=run["checks"])
    tried: dict[str, list[tuple[hr.SizeChoice, Any]]] = {"sinkhorn": [], "wasserstein": []}
    for norm in (1, 2, math.inf):
        method: Any = hr.Wasserstein(norm=norm)
        tried["wasserstein"].append((hr.choose_size(problem, method, scheme, SOLVER, seed=seed), method))
    for entropy in ENTROPIES:
        for blur in run["regularisation"][str(rows)] * BLURS:
            method = hr.Sinkhorn(regularisation=float(blur), points=run["points"])
            choice = hr.choose_size(problem, method, scheme, SOLVER, sizes=[entropy * blur], seed=seed)
            tried["sinkhorn"].append((choice, method))
            if choice.passed:
                break
    table = replicate_rows(run, "alkylation", problem, hr.SampleAverage(size=0), rows, name="saa")
    for name, own in tried.items():
        choice, method = max(own, key=lambda pair: (min(pair[0].score + 1e-9, scheme.share), pair[0].objective or 0))
        labels = {"tuned_size": choice.size, "tuning_passed": choice.passed, "settings_tried": len(own)}
        labels |= {"regularisation": getattr(method, "regularisation", 0), "norm": getattr(method, "norm", 2)}
        table += replicate_rows(run, "alkylation", problem, method, rows, [choice.size], name=name, **labels)
    return pd.DataFrame(table)
