"""The rankings. There is no source, so there are no claims."""

from collections.abc import Iterator

import pandas as pd

from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import claims_table

COLUMNS = [
    "case",
    "rows",
    "method",
    "objective",
    "truth",
    "estimate",
    "lower",
    "certified",
    "size",
    "seconds",
    "status",
]


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    yield "table-ranking", run.results("ranking")[[*COLUMNS, "message"]].round({"seconds": 1})
    yield "claims", claims_table([])
