"""Tables 6.1 to 6.5, the suboptimality of Section 6.7.3 as Table 6.6, and the claims."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table

SET = ["budget", "confidence"]
PUBLISHED_SIZE = (43, 25)


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    plans, checks = (run.results(name).set_index(SET).sort_index(ascending=False) for name in ("plans", "evaluations"))
    checks["value"] = checks["values"].map(np.mean)
    checks["error"] = checks["values"].map(lambda values: values.std(ddof=1) / np.sqrt(len(values)))
    own, widest, fixed = (checks[checks["case"] == case] for case in ("own", "widest", "deterministic"))
    models = pd.concat([run.results("deterministic").assign(model="deterministic"), plans.assign(model="rule")])
    sizes = models.groupby("model").agg(
        variables=("variables", "max"), rows=("rows", "max"), gap=("gap", "max"),
        least_seconds=("seconds", "min"), most_seconds=("seconds", "max"),
    )  # fmt: skip
    yield "table-6.1", sizes.round(4).reset_index()
    yield "table-6.2", fixed[["value", "violated_percent"]].round(2).reset_index()
    yield "table-6.3", plans[["objective", "gap", "seconds"]].round(4).reset_index()
    yield "table-6.4", own[["value", "error"]].assign(value_on_widest=widest["value"]).round(1).reset_index()
    yield "table-6.5", widest[["violated_percent"]].reset_index()
    gains = pd.DataFrame({"rule": own["value"], "its_drilling_with_foresight": own["foresight"]})
    yield "table-6.6", gains.assign(deterministic_drilling_with_foresight=fixed["foresight"]).round(1).reset_index()

    areas = run.results("profiles").groupby("area").max()
    misses, regret = ((own["value"] - plans["objective"]) / own["error"]).abs(), own["foresight"] - own["value"]
    broken = fixed["violated_percent"]
    lives = (
        f"{areas['age'].min()} to {areas['age'].max()} years with the stand-in economic limit; Butler's rate reaches "
        f"zero after {areas['depletion_time'].min():.1f} to {areas['depletion_time'].max():.1f}"
    )
    claims = [
        Claim("s6.7/lifetimes", areas["age"].between(6, 10).all(), lives),
        Claim("t6.2/violations", broken.min() > 0, f"{broken.min():.1f}% to {broken.max():.1f}% of all limits"),
        Claim("t6.5/widest", widest["violated_percent"].iloc[0]),
        _narrower(widest["violated_percent"]),
        Claim("t6.4/simulated", misses.max() <= 3, f"The furthest is {misses.max():.1f} standard errors away"),
        Claim("s6.7.3/gap", regret.min() >= -1e-6, f"By {regret.min():.0f} to {regret.max():.0f} million"),
    ]
    if (len(areas), len(own["price_mean"].iloc[0])) == PUBLISHED_SIZE:
        claims += [
            Claim(f"t6.3/{b}/{c}", value, "Stand-in areas and price") for (b, c), value in plans["objective"].items()
        ]
        safe = bool((own["violations"] == 0).all())
        claims.append(Claim("t6.1/variables", plans["variables"].max(), "Each area reads its own reservoir", safe))
    yield "claims", claims_table(claims)


def _narrower(broken: pd.Series) -> Claim:
    """`broken` runs from the widest set to the narrowest."""
    note = (
        f"They break {broken[1:].min():.2f}% to {broken[1:].max():.2f}% of limits. The sets differ only in "
        "the price, which"
        " is in no constraint, so a best rule need not read it. One that does, as the source's, can fail "
        "outside its set"
    )
    return Claim("t6.5/narrower", bool(broken[1:].min() > 0 and broken.iloc[-1] == broken.max()), note)
