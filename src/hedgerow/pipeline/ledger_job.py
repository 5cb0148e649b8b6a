"""The job that joins every study's claims with what its source reports."""

import pandas as pd

from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import judge_study


def ledger(run: Run) -> pd.DataFrame:
    paths = run.recipe.inputs
    studies = [name.removeprefix("claims/") for name in paths if name.startswith("claims/")]
    return pd.concat(
        judge_study(
            study,
            pd.read_csv(paths[f"published/{study}"]),
            pd.read_csv(paths[f"claims/{study}"]),
            complete=run["scale"] == "full",
        )
        for study in studies
    )
