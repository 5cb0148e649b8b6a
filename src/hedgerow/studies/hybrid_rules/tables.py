"""Tables 2.3 to 2.7, and the claims."""

from collections.abc import Iterator
from itertools import product

import pandas as pd

import hedgerow as hr
from hedgerow.pipeline.policies import policy_claim, shown, stored_policy
from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table
from hedgerow.studies.hybrid_rules.models import DEMAND, HALF_WIDTHS

PUBLISHED_PERIODS = 7


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    example, capacity = run.results("example"), run.results("capacity")
    nodes = tree_nodes(stored_policy(example, "method == 'hybrid1'"))
    yield "table-2.3", nodes.round(4).reset_index()
    yield "table-2.4", shown(example, "method")
    yield "table-2.6", shown(capacity, "method", "periods").iloc[:, :-3]
    yield "table-2.7", shown(capacity, "method")[["method", "integer", "continuous", "rows"]]

    claims = [Claim(f"t2.4/{row.method}", row.objective) for row in example.itertuples()]
    claims += [Claim(f"t2.3/y{node}", nodes["outsourced"][node]) for node in range(2, 8)]
    affine = stored_policy(example, "method == 'hybrid2'")
    level, higher = (affine({"demand[1]": DEMAND[0], "demand[2]": f * DEMAND[1]})["outsourced[2]"] for f in (1, 1.1))
    claims += [Claim("s2.3/y2/intercept", level), Claim("s2.3/y2/slope", (higher - level) / 0.1)]
    if (capacity["periods"] == PUBLISHED_PERIODS).all():
        claims += [policy_claim(f"t2.6/{row.method}", row) for row in capacity.itertuples()]
        first, second = (capacity.set_index("method").loc[name] for name in ("hybrid1", "hybrid2"))
        apart = abs(first.objective - second.objective) / min(first.objective, second.objective)
        claims.append(Claim("t2.6/close", apart <= 0.03, f"They are {apart:.2%} apart"))
        counts = f"{second.continuous:,} against {first.continuous:,}"
        claims.append(Claim("t2.7/smaller", second.continuous < first.continuous, counts))
    yield "claims", claims_table(claims)


def tree_nodes(policy: hr.Policy) -> pd.DataFrame:
    """The decisions at each node, numbered level by level from 1."""
    levels = [[DEMAND[t] + side * HALF_WIDTHS[t] for side in (-1, 0, 1)] for t in range(2)]
    rows = []
    for stage in range(3):
        for path in product(*levels[:stage]):
            values = policy({f"demand[{t}]": demand for t, demand in enumerate(path, start=1)})
            installed = {f"installed_{i}": values.get(f"installed[{i},{stage + 1}]") for i in (1, 2)}
            demand = path[-1] if path else None
            rows.append(
                {"stage": stage, "demand": demand, **installed, "outsourced": values.get(f"outsourced[{stage}]")}
            )
    return pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1, name="node"))
