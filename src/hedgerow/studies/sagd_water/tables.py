"""Table 6.2, and the claims."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table
from hedgerow.provenance.statements import margin_finding, single_claim
from hedgerow.studies.sagd_water.models import RELIABILITY

ERRORS = ["independent", "correlated"]


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    runs = run.results("plans")
    plans = runs.query("replicate == 0").set_index("plan")
    pads = {f"{errors}_pad_{k + 1}": plans[errors].str[k] for errors in ERRORS for k in range(3)}
    yield "table-6.2", pd.DataFrame({"objective": plans["objective"].round(1), **pads}).reset_index()
    yield "claims", claims_table(_claims(runs.pivot(index="replicate", columns="plan")))


def _claims(runs: pd.DataFrame) -> Iterator[Claim]:
    """`runs` has a row for each replicate, and a column for each quantity and plan."""
    values, means = runs["objective"], {errors: runs[errors].map(np.mean) for errors in ERRORS}
    first = values.loc[0]
    yield Claim("s6.3/deterministic", first["deterministic"])
    for errors in ERRORS:
        note = f"{first[errors] / first['deterministic']:.2%} of the deterministic plan's"
        yield single_claim(f"s6.3/{errors}", values[errors], note)
        for plan in ("deterministic", errors):
            yield single_claim(f"t6.2/{plan}/{errors}", means[errors][plan])
    gains = values[["independent", "correlated", "deterministic"]].diff(axis=1).iloc[:, 1:]
    note = ", ".join(f"{plan} {value:.1f}" for plan, value in first.items())
    note += f"; the published order holds on {(gains >= 0).all(axis=1).sum()} of {len(gains)} sets of samples"
    yield margin_finding("s6.3/order", gains.loc[0], gains.std(), note)
    short, over = means["independent"]["correlated"], means["correlated"]["independent"]
    margins = [RELIABILITY - short[0], over[0] - RELIABILITY]
    yield margin_finding("t6.2/crossed", margins, [short.std(), over.std()], f"{short[0]:.3f} and {over[0]:.3f}")
