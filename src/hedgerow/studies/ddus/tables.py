"""Tables 1 and 2, and the claims."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table

LEVELS = ["low", "medium", "high"]
ROUNDING = 1e-5


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    results = run.results("case")
    nominal = results.query("set == 'deterministic'").set_index("case")["objective"]
    results["percent"] = 100 * results["objective"] / results["case"].map(nominal)
    labels = ["case", "set", "level"]
    yield "table-1", results[[*labels, "objective", "percent", "status"]].round(2)
    yield "table-2", results[[*labels, "seconds", "integer", "continuous", "rows", "rounds", "widenings"]].round(2)
    claims = []
    for case, own in results.groupby("case"):
        shares = own.pivot(index="level", columns="set", values="percent").loc[LEVELS, ["ddus", "static"]]
        claims += [
            Claim(f"t1/{case}/{kind}/{level}", shares[kind][level], "Stand-in data")
            for kind in shares
            for level in LEVELS
        ]
        gain = shares["ddus"] - shares["static"]
        missed = (own["searched"] - own["objective"]).abs().max() / nominal[case]
        claims += [
            Claim(
                f"t1/{case}/better",
                gain.min() >= -1e-3 and gain.max() > 1e-3,
                f"By {gain.min():.1f} to {gain.max():.1f} points",
            ),
            Claim(f"t1/{case}/levels", bool((np.diff(shares, axis=0) <= 1e-3).all())),
            Claim(
                f"t1/{case}/worst-case",
                max(missed, own["violation"].max()) <= ROUNDING,
                f"Objectives agree to {missed:.0e}, and no row exceeds {own['violation'].max():.0e}",
            ),
        ]
    yield "claims", claims_table(claims)
