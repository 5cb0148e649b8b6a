"""Table 3.1, and the claims."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hedgerow.cases.glycol import BOUNDS
from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    solutions, claims = run.results("solutions"), []
    yield "table-3.1", solutions[["reliability", "name", *BOUNDS, "size", "objective", "true_product", "probability"]]
    for level, own in solutions.set_index("name").groupby("reliability"):
        for claim, column in {"yield": "true_product", "probability": "probability"}.items():
            targets = np.vstack(run.results(f"quantiles-{level:g}")["targets"])
            note = (
                f"Only {(targets[:, 0] <= 0).sum()} of the {len(targets):,} training designs are feasible, "
                "so the network"
                " barely sees the boundary. Our adaptive loop, which samples there, gives "
                f"{own[column]['adaptive']:.4g}"
            )
            claims.append(Claim(f"t3.1/{level:g}/{claim}", own[column]["one solve"], note))
    yield "claims", claims_table(claims)
