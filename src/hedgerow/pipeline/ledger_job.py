"""The job that joins every study's claims with what its source reports."""

from pathlib import Path

import pandas as pd

from hedgerow.errors import InputError
from hedgerow.pipeline.recipes import Recipe
from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import judge_study


def ledger(run: Run) -> pd.DataFrame:
    studies = [name.removeprefix("claims/") for name in run.recipe.inputs if name.startswith("claims/")]
    return pd.concat(study_ledger(run.recipe, study) for study in studies)


def study_ledger(recipe: Recipe, study: str) -> pd.DataFrame:
    """One study's rows. If the recipe names no published file for it, they are all unjudged."""
    path = recipe.inputs.get(f"published/{study}")
    claims = _read(Path("results", recipe.scale, study, "claims.csv"))
    return judge_study(study, _read(Path(path)) if path else None, claims, complete=recipe.scale == "full")


def _read(path: Path) -> pd.DataFrame:
    try:
        return pd.read_csv(path, dtype={"claim": str, "note": str}, keep_default_na=False, na_values=[""])
    except ValueError as error:
        raise InputError(f"{path} is not a table of comma-separated values in UTF-8: {error}") from None
