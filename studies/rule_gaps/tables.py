"""Table 1 has the bounds, and Table 2 the rules' distances from them."""

from collections.abc import Iterator

import pandas as pd

from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table

from .distances import distances

BOUNDS = ["problem", "whole", "method", "cells", "stages", "bound", "objective", "error", "status"]
RULES = ["problem", "whole", "rule", "stages", "objective", "status", "to_sddp", "to_optimum", "least_to_optimum"]
ROUNDING = 1e-4


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    rows = distances(run)
    yield "table-1", run.results("bounds")[BOUNDS].sort_values(BOUNDS[:5]).round(2)
    yield "table-2", rows[RULES].round(2)
    solved = rows.dropna(subset="objective")
    claims = [_longest(own) for _, own in solved.groupby(["problem", "whole", "rule"])]
    least = solved[["to_sddp", "to_optimum"]].min(axis=None)
    claims += [
        Claim("check/bounds", least >= -ROUNDING, f"The least distance of any rule from a bound is {least:.3g}%"),
        Claim("check/feasible", (solved["feasible"] == 1).all(), f"{len(solved)} of {len(rows)} solves gave a policy"),
    ]
    yield "claims", claims_table(claims)


def _longest(rows: pd.DataFrame) -> Claim:
    """One rule's distance at the longest horizon that it was solved for."""
    row = rows.iloc[-1]
    name = f"{row['problem']}/{'whole' if row['whole'] else 'divisible'}/{row['rule'].replace(' ', '-')}"
    if pd.isna(row["to_optimum"]):
        return Claim(
            name, row["to_sddp"], f"Percent from SDDP's bound with the binaries relaxed, over {row['stages']} stages"
        )
    note = f"Percent from the exact optimum, over {row['stages']} stages"
    if row["status"] != "optimal" and pd.notna(row["least_to_optimum"]):
        note += f". The search was stopped; no rule of this form is within {row['least_to_optimum']:.0f}%"
    return Claim(name, row["to_optimum"], note)
