"""Claims that more than one study makes."""

import pandas as pd

from hedgerow.provenance.ledger import Claim

SOLVER_SLACK = 1e-5


def globally_confirmed(claim: str, results: pd.DataFrame, tolerance: float) -> Claim:
    """Whether the global search bounded every decision's worst excess by `tolerance` times the uncertainty's reach."""
    confirmed = results["excess"] <= tolerance * results["reach"] + SOLVER_SLACK
    note = f"{confirmed.sum()} of {len(results)}; {(results['cuts'] > 0).sum()} came from a model that had needed cuts"
    return Claim(claim, confirmed.all(), note)
