"""Table 3.1, and the claims."""

from collections.abc import Iterator

import pandas as pd

from hedgerow.cases.glycol import BOUNDS
from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import claims_table
from hedgerow.provenance.statements import median_claim

SHOWN = [*BOUNDS, "size", "objective", "true_product", "probability"]


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    source, ours, claims = run.results("source"), run.results("solutions"), []
    yield "table-3.1", pd.concat([source, ours])[["reliability", "name", "runs", "seed", *SHOWN]]
    for level, rows in source.groupby("reliability"):
        few, *more = (own for _, own in rows.groupby("runs"))
        adaptive = ours.set_index(["reliability", "name"]).loc[level, "adaptive"]
        for claim, column in {"yield": "true_product", "probability": "probability"}.items():
            notes = [_spread(own, column) for own in (few, *more)]
            notes.append(f"Our adaptive loop, from one seed, gives {adaptive[column]:.4g}")
            claims.append(median_claim(f"t3.1/{level:g}/{claim}", few[column], ". ".join(notes)))
    yield "claims", claims_table(claims)


def _spread(rows: pd.DataFrame, column: str) -> str:
    values = rows[column]
    undecided = f", and {values.isna().sum()} find no decision" if values.isna().any() else ""
    return (
        f"On {rows['runs'].iloc[0]:,} designs, of which {rows['feasible_runs'].mean():.1f} are feasible on average,"
        f" {len(rows)} seeds give {values.min():.4g} to {values.max():.4g},"
        f" with the median {values.median():.4g}{undecided}"
    )
