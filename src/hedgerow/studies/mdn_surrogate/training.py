"""Runs of the simulators, and the networks fitted to them."""

import numpy as np
import pandas as pd

import hedgerow as hr
from hedgerow.pipeline.run import Run
from hedgerow.studies.mdn_surrogate.models import CASES

PICTURED = {"illustration": (-3.0, 3.0), "column": (3.2, 6.3957, 150, 2)}
"""The designs at which the members' predictions are shown."""


def runs(run: Run) -> pd.DataFrame:
    rng, axes = run.rng("designs"), (np.linspace(*ends, run["grid"]) for ends in CASES["illustration"].bounds.values())
    low, high = np.transpose(list(CASES["glycol"].bounds.values()))
    designs = {
        "illustration": np.column_stack([axis.ravel() for axis in np.meshgrid(*axes)]),
        "column": _column_designs(run["column"], rng),
        "glycol": rng.uniform(low, high, (run["glycol"], 3)),
    }
    tables = []
    for name, tried in designs.items():
        inputs, outputs = hr.Simulator(CASES[name].simulate, vectorised=True).run(tried)
        tables.append(pd.DataFrame({"case": name, "design": inputs.tolist(), "outputs": outputs.tolist()}))
    return pd.concat(tables)


def _column_designs(count: int, rng: np.random.Generator) -> np.ndarray:
    """The source's grid (Section 2.4.1), or `count` of its points at random."""
    flows = np.linspace(1, 10, 46)
    stages = [(n, feed) for n in range(10, 151, 10) for feed in sorted({2, n // 4, 3 * n // 4, n - 1})]
    return rng.permutation([(reflux, duty, *pair) for pair in stages for reflux in flows for duty in flows])[:count]


def table(run: Run, case: str) -> tuple[np.ndarray, np.ndarray]:
    rows = run.results("runs").query("case == @case")
    return np.vstack(rows["design"]), np.vstack(rows["outputs"])


def ensemble(run: Run) -> hr.Ensemble:
    return hr.Ensemble(run["members"], run["hidden"], run["steps"], run.seed).fit(*table(run, run["case"]))


def density(run: Run) -> hr.DensityNetwork:
    teacher = hr.Network.load(run.path(f"ensemble-{run['case']}"))
    return teacher.distil(table(run, run["case"])[0], run["distilling_steps"])


def described(run: Run) -> pd.DataFrame:
    """For each output: the held-out errors, and the members' predictions at one design."""
    rows = []
    for name, case in CASES.items():
        teacher, student = (hr.Network.load(run.path(f"{kind}-{name}")) for kind in ("ensemble", "density"))
        members = teacher.predict_members([PICTURED.get(name, teacher.range_.mean(axis=0))])[:, 0]
        for k, output in enumerate(case.outputs):
            errors = {
                "density_mean_percent": student.errors_["percent"][k],
                "density_spread_percent": student.errors_["percent"][k + len(case.outputs)],
                "ensemble_percent": teacher.errors_["percent"][k],
                "ensemble_rms": teacher.errors_["rms"][k],
            }
            rows.append({"case": name, "output": output, **errors, "members": members[:, k]})
    return pd.DataFrame(rows)
