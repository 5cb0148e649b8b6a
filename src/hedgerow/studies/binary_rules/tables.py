"""Tables 3.1 to 3.5 and A.11 to A.16, and the claims."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from hedgerow.pipeline.policies import policy_claim, shown
from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table
from hedgerow.studies.binary_rules.plan import QUOTED

CELL = ["periods", "breakpoints"]
ROUNDING = 1e-4


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    example, even, free = (run.results(name) for name in ("example", "even", "free"))
    claims = [replace(policy_claim(f"t{row.table}/{row.count}", row), error=row.error) for row in example.itertuples()]
    for table, own in example.groupby("table"):
        label = "branches" if table == "3.1" else "breakpoints"
        yield f"table-{table}", shown(own.rename(columns={"count": label}), label)
    groups = [own for _, own in even.groupby(["rule", "configuration"])] + [own for _, own in free.groupby("rule")]
    for number, own in enumerate(groups, start=11):
        yield f"table-A.{number}", shown(own.sort_values(CELL), *CELL)
        for row in own.dropna(subset="objective").itertuples():
            if (row.periods, row.breakpoints) in QUOTED.get(number, ()):
                claim = policy_claim(f"tA.{number}/{row.periods}/{row.breakpoints}", row, "Stand-in demands")
                claims.append(replace(claim, error=getattr(row, "error", None)))
    pairs = even.pivot(index=["configuration", *CELL], columns="rule", values="objective").dropna()
    gains = {
        "f3.10/partitioning": pairs["lifting"] - pairs["partition"],
        "f3.12/free": (free["even"] - free["objective"]).dropna(),
    }
    for name, gain in gains.items():
        better, worse = (gain > ROUNDING).sum(), (gain < -ROUNDING).sum()
        holds = not worse and (better > 0 or name.startswith("f3.10"))
        claims.append(Claim(name, holds, f"Of {len(gain)} cells, better in {better} and worse in {worse}"))
    yield "claims", claims_table(claims)
