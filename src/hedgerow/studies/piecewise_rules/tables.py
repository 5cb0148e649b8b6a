"""Tables 4.5 to 4.15, and the claims."""

from collections.abc import Iterator

import pandas as pd

from hedgerow.pipeline.policies import policy_claim, shown
from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import claims_table
from hedgerow.studies.piecewise_rules.plan import PERIODS, PLANT_PERIODS

EXACT_CLAIMS = {(2, 1), (3, 3), (5, 3), (10, 3)}
UNSOLVED_IN_SOURCE = {(5, 7), (10, 3), (10, 5), (10, 7)}
"""Periods and breakpoints: the cells checked over the exact hull, and the partitions with no published value."""


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    static = run.results("static").assign(variant="static", breakpoints=0)
    lifting, partition, plant = (run.results(name) for name in ("lifting", "partition", "plant"))
    claims = []
    for number, periods in enumerate(PERIODS, start=5):
        own = pd.concat([static.query("case == 'inventory'"), lifting]).query("periods == @periods")
        yield f"table-4.{number}", shown(own, "variant", "breakpoints")
        for row in own.itertuples():
            if row.variant != "exact":
                claims.append(policy_claim(_name(number, row.breakpoints, row.variant), row))
            elif (periods, row.breakpoints) in EXACT_CLAIMS:
                claims.append(policy_claim(f"exact-hull/{periods}/{row.breakpoints}", row))
        own = partition.query("periods == @periods")
        yield f"table-4.{number + 4}", shown(own, "breakpoints", "cells")
        for row in own.dropna(subset="objective").itertuples():
            if (periods, row.breakpoints) not in UNSOLVED_IN_SOURCE:
                claims.append(policy_claim(f"t4.{number + 4}/{row.breakpoints}", row))
    for number, periods in enumerate(PLANT_PERIODS, start=13):
        own = pd.concat([static.query("case == 'plant'"), plant])[lambda rows, n=periods: rows["periods"] == n]
        yield f"table-4.{number}", shown(own.sort_values(["breakpoints", "variant"]), "variant", "breakpoints")
        exact = own.query("variant == 'exact'").set_index("breakpoints")["objective"]
        for row in own.query("variant != 'exact'").itertuples():
            note = f"Our exact hull gives {exact[row.breakpoints]:.2f}" if row.variant == "adaptive" else ""
            claims.append(policy_claim(_name(number, row.breakpoints, row.variant), row, note))
    yield "claims", claims_table(claims)


def _name(table: int, breakpoints: int, variant: str) -> str:
    return f"t4.{table}/{breakpoints}/{variant}" if breakpoints else f"t4.{table}/static"
