"""Table 6.2, and the claims."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table
from hedgerow.studies.sagd_water.models import RELIABILITY

ERRORS = ["independent", "correlated"]


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    plans = run.results("plans").set_index("plan")
    values, means = plans["objective"], plans[ERRORS].map(np.mean)
    pads = {f"{errors}_pad_{k + 1}": plans[errors].str[k] for errors in ERRORS for k in range(3)}
    yield "table-6.2", pd.DataFrame({"objective": values.round(1), **pads}).reset_index()
    short, over = means.loc["correlated", "independent"], means.loc["independent", "correlated"]
    claims = [
        Claim(f"s6.3/{plan}", value, f"{value / values['deterministic']:.2%} of the deterministic plan's")
        for plan, value in values.items()
    ]
    claims += [
        Claim(f"t6.2/{plan}/{errors}", means.loc[plan, errors])
        for errors in ERRORS
        for plan in ("deterministic", errors)
    ]
    claims += [
        Claim(
            "s6.3/order",
            values["deterministic"] > values["correlated"] >= values["independent"],
            ", ".join(f"{plan} {value:.1f}" for plan, value in values.items()),
        ),
        Claim("t6.2/crossed", short < RELIABILITY < over, f"{short:.3f} and {over:.3f}"),
    ]
    yield "claims", claims_table(claims)
