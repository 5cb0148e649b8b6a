"""Sections 3.2.2 to 3.2.6."""

from typing import Any

import numpy as np
import pandas as pd

import hedgerow as hr
from hedgerow.cases import desulphuriser
from hedgerow.cases.quantile_curves import quantile_curves
from hedgerow.pipeline.run import Run
from hedgerow.studies.lstm_control.models import integrator, mean_outcome, nominal_inputs

PROBLEMS = {"integrator": integrator, "desulphuriser": desulphuriser.problem, "receding": desulphuriser.problem}
PICTURED = 100


def curves(run: Run) -> pd.DataFrame:
    return quantile_curves(run["samples"], run.rng("curves"))


def controller(run: Run) -> hr.LstmControl:
    settings = {key: run[key] for key in ("hidden", "sequences", "samples", "rounds", "steps")}
    return hr.LstmControl(**settings, receding=run["case"] == "receding", random_state=run.seed).fit(
        PROBLEMS[run["case"]]()
    )


def errors(run: Run) -> pd.DataFrame:
    tables = {case: pd.DataFrame(hr.LstmControl.load(run.path(f"lstm-{case}")).errors_) for case in PROBLEMS}
    return pd.concat(
        table.add_suffix("_error").assign(case=case, step=table.index + 1) for case, table in tables.items()
    )


def plans(run: Run) -> pd.DataFrame:
    """Each plan, with its constraints' values: first at the mean outcome, then at some random ones.

    Plans from further seeds have a number after their name.
    """
    problem, lstm = PROBLEMS[run["case"]](), hr.LstmControl.load(run.path(f"lstm-{run['case']}"))
    checks = {"samples": run["checks"], "seed": run.seed}
    found = {
        "nominal": hr.check_control(problem, nominal_inputs(problem), **checks),
        "lstm": hr.plan_control(problem, lstm, 0, **checks),
        "calibrated lstm": hr.plan_control(problem, lstm, **checks),
        "sampled": hr.plan_control(problem, hr.SampledControl(run["baseline_samples"], run.seed), 0, **checks),
    }
    for k, name in enumerate(run["controllers"][1:], start=1):
        found[f"lstm {k}"] = hr.plan_control(problem, hr.LstmControl.load(run.path(name)), 0, **checks)
        found[f"sampled {k}"] = hr.plan_control(
            problem, hr.SampledControl(run["baseline_samples"], run.seed + k), 0, **checks
        )
    if run["case"] == "desulphuriser":
        printed = hr.read_table(run["printed_plan"]).numbers(["first", "second", "purge"])
        found["printed"] = hr.check_control(problem, printed, **checks)
    outcomes, rows = np.vstack([mean_outcome(problem), problem.outcomes(PICTURED, run.seed)]), []
    for name, plan in found.items():
        _, values, costs = map(np.array, zip(*problem.run(plan.inputs[None], outcomes), strict=True))
        own = {key: getattr(plan, key) for key in ("cost", "size", "certified", "seconds", "estimates")}
        paths = {"inputs": [plan.inputs.tolist()], "constraints": values[:, :, 0].transpose(2, 0, 1).tolist()}
        rows.append(
            {
                "case": run["case"],
                "name": name,
                "nominal_cost": costs[:, 0, 0].sum(),
                "checks": run["checks"],
                **own,
                **paths,
            }
        )
    return pd.DataFrame(rows)


def _loops(name: str, controller: Any, runs: int, seed: int) -> dict[str, Any]:
    loops = hr.simulate_control(desulphuriser.problem(), controller, runs=runs, seed=seed)
    paths = {key: getattr(loops, key)[:PICTURED].tolist() for key in ("inputs", "constraints")}
    return {"name": name, "costs": loops.costs, "estimates": loops.estimates, "seconds": loops.seconds / runs, **paths}


def lstm_loops(run: Run) -> pd.DataFrame:
    """The runs are divided among the controllers of all seeds. The paths that are kept are the first one's."""
    names = run["controllers"][: run["runs"]]
    counts = [len(range(k, run["runs"], len(names))) for k in range(len(names))]
    parts = pd.DataFrame(
        _loops("lstm", hr.LstmControl.load(run.path(name)), count, run.seed + k)
        for k, (name, count) in enumerate(zip(names, counts, strict=True))
    )
    shares = np.vstack(parts["estimates"])
    estimates = np.average(shares, axis=0, weights=counts)
    pooled = {"costs": np.concatenate(parts["costs"]), "estimates": estimates, "seconds": parts["seconds"].mean()}
    by_seed = {"seed_costs": parts["costs"].map(np.mean).tolist(), "seed_shares": shares[:, estimates.argmin()]}
    return pd.DataFrame([parts.iloc[0].to_dict() | pooled | by_seed])


def sampled_loops(run: Run) -> pd.DataFrame:
    return pd.DataFrame(
        _loops(f"{samples} samples", hr.SampledControl(samples, run.seed), runs, run.seed)
        for samples, runs in run["baselines"]
    )
