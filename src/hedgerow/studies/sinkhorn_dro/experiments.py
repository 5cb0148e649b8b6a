"""Sections 5.3, 5.5 and 5.6."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import hedgerow as hr
from hedgerow.cases import alkylation as alkylation_case
from hedgerow.cases import network as network_case
from hedgerow.pipeline.replicates import Replicates, datasets, draw_datasets, tuned_size
from hedgerow.pipeline.run import Run
from hedgerow.pipeline.tuned import Rows, bisected

ENTROPIES, NARROWEST = (0, 0.02), 1 / 16
"""Sinkhorn's radius as a share of its regularisation, and the least of that to try as a share of the largest."""
RADII = (0.002, 0.25)
"""The range of Wasserstein's radius, in standard deviations."""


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
    sets, table = datasets(run, "network", rows), _plain(run, "network", problem)
    for name, method in methods.items():
        labels = {"regularisation": blur if name == "sinkhorn" else 0, **tuned_size(run, problem, method, rows)}
        table += _rows(run, problem, method.resized(run[name][str(rows)]), sets, name=name, **labels)
    return pd.DataFrame(table)


def _rows(run: Run, problem: hr.Problem, method: Any, sets: list[np.ndarray], **labels: Any) -> Rows:
    return Replicates(run, problem, method, sets, **labels).rows(method)


def _plain(run: Run, case: str, problem: hr.Problem) -> Rows:
    return _rows(run, problem, hr.SampleAverage(size=0), datasets(run, case, run["rows"]), name="saa")


def alkylation(run: Run) -> pd.DataFrame:
    """Algorithm 2 on scaled samples, with the runs at every setting that it tries.

    Sinkhorn's regularisation, which matters most, is bisected with a radius of 0 and with a share of it. Wasserstein's
    radius is bisected under each of the three norms.
    """
    problem, largest = alkylation_case.problem(), run["regularisation"][str(run["rows"])]
    sets, table = datasets(run, "alkylation", run["rows"], run["tuning_replicates"]), _plain(run, "alkylation", problem)

    def wasserstein(norm: float, size: float) -> Rows:
        method = hr.Wasserstein(size=size, norm=norm)
        return _rows(run, problem, method, sets, name="wasserstein", norm=norm, regularisation=0.0)

    def sinkhorn(entropy: float, blur: float) -> Rows:
        method = hr.Sinkhorn(size=entropy * blur, regularisation=blur, points=run["points"])
        return _rows(run, problem, method, sets, name="sinkhorn", norm=2, regularisation=blur)

    for norm in (1, 2, math.inf):
        table += bisected(partial(wasserstein, norm), *RADII, run["halvings"] + 1)
    for entropy in ENTROPIES:
        table += bisected(partial(sinkhorn, entropy), NARROWEST * largest, largest, run["halvings"])
    return pd.DataFrame(table)


def printed(run: Run) -> pd.DataFrame:
    """Alkylation at the settings of Table 5.8. Only for Wasserstein does the source scale: xi_4 and its rows by 100."""
    plain, table = alkylation_case.problem(), []
    m, laws = alkylation_case.problem().model, alkylation_case.DISTRIBUTIONS
    m.floor["performance"].set_value((m.xi[5] * m.octane - 0.89 * m.performance) / 100 >= m.xi[4])
    m.ceiling["performance"].set_value((m.xi[5] * m.octane - 1.12 * m.performance) / 100 <= m.xi[4])
    hundredth = stats.norm(laws["xi[4]"].mean() / 100, laws["xi[4]"].std() / 100)
    scaled = hr.Problem(m, laws | {"xi[4]": hundredth}, plain.reliability)
    for rows in run["rows"]:
        size, blur, points, radius = run["printed"][str(rows)]
        sets = datasets(run, "alkylation", rows)
        method = hr.Sinkhorn(size=size, regularisation=blur, points=int(points), scale=False)
        table += _rows(run, plain, method, sets, name="sinkhorn")
        sets = [own / [1, 1, 1, 100, 1] for own in sets]
        table += _rows(run, scaled, hr.Wasserstein(size=radius, scale=False), sets, name="wasserstein")
    return pd.DataFrame(table)
