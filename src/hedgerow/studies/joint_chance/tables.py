"""Tables 3.3 to 3.5, and the claims."""

from collections.abc import Iterator

import pandas as pd

from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table
from hedgerow.provenance.statements import share_error, single_claim


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    mix, blending, transport = run.results("product_mix"), run.results("blending"), run.results("transport")
    norm = run.results("norm").query("part == 'best'")
    weights = blending.query("part in ['given', 'searched']").rename(columns={"part": "weights"})
    weights["ratio"] = weights["weight_1"] / weights["weight_2"]
    transport["risk_upper_bound"] = 1 - transport["lower"]
    exhibits = {
        "3.3": weights[["weights", "weight_1", "weight_2", "ratio", "width", "size", "objective", "probability"]],
        "3.4": norm[["risk", "optimum", "size", "objective", "probability", "seconds"]],
        "3.5": transport[["risk", "width", "size", "objective", "probability", "risk_upper_bound", "seconds"]],
    }
    for (number, table), rows in zip(exhibits.items(), (weights, norm, transport), strict=True):
        yield f"table-{number}", table[rows["replicate"] == 0]
    yield "claims", claims_table([*_examples(mix, weights), *_case_studies(norm, transport)])


def _examples(mix: pd.DataFrame, weights: pd.DataFrame) -> Iterator[Claim]:
    quoted = mix.query("part == 'quoted'").set_index("size")
    if {2.5, 0.569} <= set(quoted.index):
        yield Claim("ex1/start", quoted.loc[2.5, "objective"])
        yield Claim("ex1/objective", quoted.loc[0.569, "objective"])
        share, checks = quoted.loc[0.569, ["probability", "checks"]]
        yield Claim("ex1/probability", share, error=share_error(share, checks))
    best = (tuned := mix.query("part == 'best'")).iloc[0]
    note = f"Size {best['size']:.4f}; probability {best.probability:.4f} on fresh samples"
    yield single_claim("ex1/tuned", tuned["objective"], note, confirmed=bool(best.passed))
    yield Claim("ex2/analytic", weights["optimum"].iloc[0])
    for (first, second), own in weights.query("weights == 'given'").groupby(["weight_1", "weight_2"]):
        note = f"t = {own['width'].iloc[0]:.3g}; exact probability {own['probability'].iloc[0]:.4f}"
        yield single_claim(f"t3.3/{first:g}-{second:g}", own["objective"], note)


def _case_studies(norm: pd.DataFrame, transport: pd.DataFrame) -> Iterator[Claim]:
    for risk, own in norm.groupby("risk"):
        yield Claim(f"t3.4/{risk:g}/analytic", own["optimum"].iloc[0])
        yield single_claim(f"t3.4/{risk:g}/size", own["size"])
        yield single_claim(f"t3.4/{risk:g}/objective", own["objective"])
    for risk, own in transport.groupby("risk"):
        yield single_claim(f"t3.5/{risk:g}/objective", own["objective"])
        yield single_claim(f"t3.5/{risk:g}/probability", own["probability"])
