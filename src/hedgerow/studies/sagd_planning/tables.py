"""Tables 6.1 to 6.5, the suboptimality of Section 6.7.3 as Table 6.6, and the claims."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table
from hedgerow.provenance.statements import margin_finding, standard_error

SET = ["budget", "confidence"]
PUBLISHED_SIZE = (43, 25)
CASES = ("own", "widest", "rounded", "deterministic")
ROUNDING = 1e-6


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    plans, checks = (run.results(name).set_index(SET).sort_index(ascending=False) for name in ("plans", "evaluations"))
    checks["value"] = checks["values"].map(np.mean)
    checks["error"] = checks["values"].map(standard_error)
    own, widest, rounded, fixed = (checks[checks["case"] == case] for case in CASES)
    models = pd.concat([run.results("deterministic").assign(model="deterministic"), plans.assign(model="rule")])
    sizes = models.groupby("model").agg(
        variables=("variables", "max"), rows=("rows", "max"), gap=("gap", "max"),
        least_seconds=("seconds", "min"), most_seconds=("seconds", "max"),
    )  # fmt: skip
    yield "table-6.1", sizes.round(4).reset_index()
    yield "table-6.2", fixed[["value", "violated_percent"]].round(2).reset_index()
    values = pd.DataFrame({"objective": plans["priced"], "compact_rule": plans["objective"]})
    yield "table-6.3", values.join(plans[["gap", "seconds"]]).round(4).reset_index()
    yield "table-6.4", own[["value", "error"]].assign(value_on_widest=widest["value"]).round(1).reset_index()
    yield (
        "table-6.5",
        widest[["violated_percent"]].assign(if_rounded=rounded["violated_percent"].round(2)).reset_index(),
    )
    gains = pd.DataFrame({"rule": own["value"], "its_drilling_with_foresight": own["foresight"]})
    yield "table-6.6", gains.assign(deterministic_drilling_with_foresight=fixed["foresight"]).round(1).reset_index()

    areas = run.results("profiles").groupby("area").max()
    misses, regret = (own["value"] - plans["priced"]).abs(), own["foresight"] - own["value"]
    broken, furthest = fixed["violated_percent"], (misses / own["error"]).max()
    claims = [
        _lifetimes(areas),
        margin_finding("t6.2/violations", broken - ROUNDING, fixed["violated_error"], f"{_span(broken)} of all limits"),
        Claim("t6.5/widest", widest["violated_percent"].iloc[0], error=widest["violated_error"].iloc[0]),
        _narrower(widest, rounded["violated_percent"], broken),
        margin_finding(
            "t6.4/simulated", 3 * own["error"] - misses, own["error"], f"The furthest is {furthest:.1f} errors away"
        ),
        margin_finding(
            "s6.7.3/gap", regret + ROUNDING, own["regret_error"], f"By {regret.min():.0f} to {regret.max():.0f} million"
        ),
    ]
    if (len(areas), len(own["price_mean"].iloc[0])) == PUBLISHED_SIZE:
        for (budget, confidence), row in values.join(own["history_error"]).iterrows():
            note = f"Our compact rule gives {row.compact_rule:.0f}. The error is this plan's over other price histories"
            claims.append(Claim(f"t6.3/{budget}/{confidence}", row.objective, note, error=row.history_error))
        safe = bool((own["violations"] == 0).all())
        claims.append(
            Claim("t6.1/variables", plans["variables"].max(), "The compact rule, which chooses the drilling", safe)
        )
    yield "claims", claims_table(claims)


def _span(percents: pd.Series) -> str:
    return f"{percents.min():.1f}% to {percents.max():.1f}%"


def _lifetimes(areas: pd.DataFrame) -> Claim:
    within, low, high = areas["age"].between(6, 10), areas["eleventh"].max(), areas["sixth"].min()
    limits = f"one from {low:.1%} to {high:.1%} of the best year's oil" if low < high else "none"
    note = (
        f"{within.sum()} of {len(areas)} do, and all last {areas['age'].min()} to {areas['age'].max()} years. Butler's "
        f"rate reaches zero after {areas['depletion_time'].min():.2f} to {areas['depletion_time'].max():.2f}. The "
        f"economic limit is a stand-in, and with {limits} all would be in range"
    )
    return Claim("s6.7/lifetimes", within.all(), note)


def _narrower(widest: pd.DataFrame, rounded: pd.Series, deterministic: pd.Series) -> Claim:
    """Each runs from the widest set to the narrowest."""
    broken, errors = (widest[name].to_numpy()[1:] for name in ("violated_percent", "violated_error"))
    note = (
        f"They break {_span(pd.Series(broken))} of limits. Each rule may read every price seen so far, "
        f"and {widest['reading'].sum()} of their {widest['running'].sum():,} outputs move with the price, in which "
        f"alone the sets differ. Rounded to seven digits and held to the limits with no tolerance, the same outputs "
        f"break {_span(rounded)}, the widest set's included, which is {rounded.mean() / deterministic.mean():.2f} "
        "times the deterministic plan's share"
    )
    margins = np.r_[broken - ROUNDING, broken[-1:] - broken[:-1]]
    return margin_finding("t6.5/narrower", margins, np.r_[errors, np.hypot(errors[-1:], errors[:-1])], note)
