"""The last job: one HTML report, and the ledger's totals and values as JSON."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

from hedgerow.pipeline.ledger_job import study_ledger
from hedgerow.pipeline.metrics_job import headline
from hedgerow.pipeline.recipes import Recipe
from hedgerow.pipeline.run import Run
from hedgerow.provenance.inspection import read_record
from hedgerow.provenance.ledger import totals
from hedgerow.report.results import Study, results_page

METRICS_FORMAT = 1


def report(run: Run) -> Iterator[tuple[str, str]]:
    yield "report", page(run.recipe, {})
    ledger = pd.read_csv(run.path("ledger"))
    studies = {
        study: {**totals(rows), "values": json.loads(rows.set_index("claim")["value"].dropna().to_json())}
        for study, rows in ledger.groupby("study", sort=False)
    }
    yield "metrics", json.dumps({"format": METRICS_FORMAT, **totals(ledger), "studies": studies}, indent=1) + "\n"
    yield "all", headline(ledger, {})


def page(recipe: Recipe, unfinished: Mapping[str, Mapping[str, str]]) -> str:
    """`unfinished` holds the studies whose files are not to be trusted, each with the logs of its failed jobs."""
    scale, studies = recipe.scale, []
    for name, jobs in recipe.parameters["jobs"].items():
        notes = Path(recipe.inputs[key]).read_text("utf-8") if (key := f"notes/{name}") in recipe.inputs else ""
        if name in unfinished:
            studies.append(Study(name, notes, logs=unfinished[name]))
            continue
        folder = Path("results", scale, name)
        ledger = study_ledger(recipe, name)
        # A study that earlier code made may lack some of today's jobs.
        records = {job: read_record(path) for job in jobs if (path := folder / f"provenance/{job}.json").exists()}
        studies.append(Study(name, notes, ledger, records))
    return results_page(scale, studies)
