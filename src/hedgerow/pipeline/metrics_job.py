"""A study's few headline metrics, for `dvc metrics show` and `dvc exp show`."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from hedgerow.errors import InputError, suggestion
from hedgerow.pipeline.ledger_job import study_ledger
from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import totals

FORMAT = 1


def metrics(run: Run) -> str:
    study = run.recipe.study
    ledger = study_ledger(run.recipe, study)
    values = ledger.set_index("claim")["value"]
    for claim in run["headline"]:
        if claim not in values:
            hint = suggestion(claim, list(values.index))
            raise InputError(f"params.yaml: at studies.{study}.headline, the study has no claim {claim!r}.{hint}")
    return headline(ledger, json.loads(values[run["headline"]].dropna().to_json()))


def headline(ledger: pd.DataFrame, values: Mapping[str, Any]) -> str:
    """The counts of the sources' own claims, if there are any, and then the values."""
    counts = totals(ledger)
    verdicts = counts["sources"] | {"close": counts["close"]["judged"]} if counts["sources"]["judged"] else {}
    return json.dumps({"format": FORMAT, **verdicts, **({"value": values} if values else {})}, indent=1) + "\n"
