"""Table 3.1, and the claims."""

from collections.abc import Iterator

import pandas as pd

from hedgerow.cases.glycol import BOUNDS
from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    solutions, claims = run.results("solutions"), []
    yield "table-3.1", solutions[["reliability", "name", *BOUNDS, "size", "objective", "true_product", "probability"]]
    for level, own in solutions.set_index("name").groupby("reliability"):
        for claim, column in {"yield": "true_product", "probability": "probability"}.items():
            note = f"From the adaptive loop; the source's one solve gives {own[column]['one solve']:.4g}"
            claims.append(Claim(f"t3.1/{level:g}/{claim}", own[column]["adaptive"], note))
    yield "claims", claims_table(claims)
