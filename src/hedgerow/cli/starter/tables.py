"""The tables that plan.py names, and the claims: the single numbers and findings that the ledger lists."""

from collections.abc import Iterator

import pandas as pd

from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    rows = run.results("stock").sort_values("asked")
    yield "table-1", rows[["asked", "reliability", "certified", "objective"]]
    safest = rows.iloc[-1]
    note = f"For a reliability of {safest['asked']:g}"
    claims = [Claim("cost", safest["objective"], note), Claim("reliability", safest["reliability"], note)]
    yield "claims", claims_table(claims)
