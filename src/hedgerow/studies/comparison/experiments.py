"""`compare` on a table alone. The true distribution, which it never sees, then judges each decision."""

import pandas as pd

import hedgerow as hr
from hedgerow.cases import alkylation, blending, network, reactor
from hedgerow.pipeline.replicates import SOLVER, datasets, draw_datasets
from hedgerow.pipeline.run import Run

CASES = {"blending": blending, "reactor": reactor, "network": network, "alkylation": alkylation}


def samples(run: Run) -> pd.DataFrame:
    return draw_datasets(run, {name: case.problem() for name, case in CASES.items()})


def ranking(run: Run) -> pd.DataFrame:
    truth = CASES[run["case"]].problem()
    problem = truth.changed(uncertain={truth.names: datasets(run, run["case"], run["rows"])[0]})
    comparison = hr.compare(problem, solver=SOLVER, budget=run["budget"], seed=run.seed)
    decided = [
        entry.solution if entry.solution and entry.solution.certificate else None for entry in comparison.entries
    ]
    return comparison.table.assign(
        case=run["case"],
        rows=run["rows"],
        target=truth.reliability,
        sense=truth.sense,
        solver=[solution and solution.solver for solution in decided],
        gap=[solution and solution.gap for solution in decided],
        truth=[s and hr.validate(s, truth.uncertain, samples=run["checks"], seed=run.seed).estimate for s in decided],
    )
