"""Tables 2.3 to 2.7, and the claims."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

import hedgerow as hr
from hedgerow.cases.process_network import YIELDS
from hedgerow.pipeline.policies import policy_claim, shown, stored_policy
from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table
from hedgerow.studies.hybrid_rules.models import DEMAND, HALF_WIDTHS

PUBLISHED_PERIODS = 7
SAME = 1
"""Expansions within this many kton count as alike."""


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    example, capacity = run.results("example"), run.results("capacity")
    bounds = capacity["method"].map(run.results("bounds").set_index("method")["bound"])
    capacity["gap"] = np.fmin(capacity["gap"], bounds / capacity["objective"] - 1)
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
        note = f"Hybrid 1 is within {first.gap:.1%} of its optimum, and Hybrid 2 within {second.gap:.1%}"
        claims.append(Claim("t2.6/solved", max(first.gap, second.gap) <= 0.03, note))
        claims.append(_varies(capacity, run.results("variation"), run.results("known_paths")))
        counts = f"{second.continuous:,} against {first.continuous:,}"
        claims.append(Claim("t2.7/smaller", second.continuous < first.continuous, counts))
    yield "claims", claims_table(claims)


def on_paths(capacity: pd.DataFrame, method: str) -> tuple[np.ndarray, pd.DataFrame]:
    """Each path of the tree, as 0, 0.5 or 1 of every period's range, and the method's decisions on it."""
    policy = stored_policy(capacity, f"method == '{method}'")
    paths = np.array(list(product((0, 0.5, 1), repeat=capacity["periods"].max())))
    shares = np.c_[paths, paths, np.full((len(paths), len(YIELDS)), 0.5)]
    outcomes = pd.DataFrame(policy.lower + shares * (policy.upper - policy.lower), columns=policy.params)
    return paths, policy.table(outcomes).round(6)


def _varies(capacity: pd.DataFrame, variation: pd.DataFrame, known: pd.DataFrame) -> Claim:
    def differing(plans: pd.DataFrame) -> pd.Series:
        added = plans.filter(like="added[")
        return added.max() - added.min() > SAME

    ours, free = differing(on_paths(capacity, "hybrid1")[1]), variation[~variation["forced"]]
    forced, best = variation[variation["forced"]].iloc[0], capacity.set_index("method")["objective"]["hybrid1"]
    note = (
        f"{ours.sum()} of {len(ours)} expansions differ by over {SAME} kton between paths. Of the {len(free)} trees "
        f"that branch in one period alone, solved to within {free['gap'].max():.3%}, {(free['swing'] > SAME).sum()} "
        f"vary. With the path known in advance, {differing(known).sum()} expansions differ. A policy made to vary "
        f"process 1 by {forced.swing:g} kton in period {forced.period} earns {1 - forced.objective / best:.1%} less "
        "than ours, so a solve that stops at a wider gap may return one"
    )
    return Claim("f2.9/varies", bool(ours.any()), note)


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
