"""Sections 5.3, 5.5 and 5.6."""

import numpy as np
import pandas as pd

import hedgerow as hr
from hedgerow.cases import alkylation as alkylation_case
from hedgerow.cases import network as network_case
from hedgerow.pipeline.replicates import draw_datasets, replicate_rows, tuned_size
from hedgerow.pipeline.run import Run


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


def _compared(run: Run, case: str, problem: hr.Problem, points: int, as_published: bool) -> pd.DataFrame:
    """The two balls beside the sample average. The radius that our tuning finds is always recorded."""
    rows = run["rows"]
    blur, scale = run["regularisation"][str(rows)], not as_published
    methods = {
        "sinkhorn": hr.Sinkhorn(regularisation=blur, points=points, scale=scale),
        "wasserstein": hr.Wasserstein(scale=scale),
    }
    table = replicate_rows(run, case, problem, hr.SampleAverage(size=0), rows, name="saa")
    for name, method in methods.items():
        labels = {"regularisation": blur if name == "sinkhorn" else 0, **tuned_size(run, problem, method, rows)}
        radius = run[name][str(rows)] if as_published else labels["tuned_size"]
        table += replicate_rows(run, case, problem, method, rows, [radius], name=name, **labels)
    return pd.DataFrame(table)


def network(run: Run) -> pd.DataFrame:
    """Unscaled, at the source's settings."""
    return _compared(run, "network", network_case.problem(), run["points"][str(run["rows"])], as_published=True)


def alkylation(run: Run) -> pd.DataFrame:
    """Scaled, with each radius tuned by Algorithm 2 and then tried on fresh datasets."""
    return _compared(run, "alkylation", alkylation_case.problem(), run["points"], as_published=False)
