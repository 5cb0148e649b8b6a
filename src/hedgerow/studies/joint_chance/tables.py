"""Tables 3.3 to 3.5, and the claims."""

from collections.abc import Iterator

import pandas as pd

from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    mix, blending, transport = run.results("product_mix"), run.results("blending"), run.results("transport")
    norm = run.results("norm").query("part == 'best'")
    weights = blending.query("part in ['given', 'searched']").rename(columns={"part": "weights"})
    weights["ratio"] = weights["weight_1"] / weights["weight_2"]
    yield (
        "table-3.3",
        weights[["weights", "weight_1", "weight_2", "ratio", "width", "size", "objective", "probability"]],
    )
    yield "table-3.4", norm[["risk", "optimum", "size", "objective", "probability", "seconds"]]
    transport["risk_upper_bound"] = 1 - transport["lower"]
    yield "table-3.5", transport[["risk", "width", "size", "objective", "probability", "risk_upper_bound", "seconds"]]
    yield "claims", claims_table([*_examples(mix, weights), *_case_studies(norm, transport)])


def _examples(mix: pd.DataFrame, weights: pd.DataFrame) -> Iterator[Claim]:
    quoted = mix.query("part == 'quoted'").set_index("size")
    if {2.5, 0.569} <= set(quoted.index):
        yield Claim("ex1/start", quoted.loc[2.5, "objective"])
        yield Claim("ex1/objective", quoted.loc[0.569, "objective"])
        yield Claim("ex1/probability", quoted.loc[0.569, "probability"])
    best = mix.query("part == 'best'").iloc[0]
    note = f"Size {best['size']:.4f}; probability {best.probability:.4f} on fresh samples"
    yield Claim("ex1/tuned", best.objective, note, confirmed=bool(best.passed))
    yield Claim("ex2/analytic", weights["optimum"].iloc[0])
    for row in weights.query("weights == 'given'").itertuples():
        note = f"t = {row.width:.3g}; exact probability {row.probability:.4f}"
        yield Claim(f"t3.3/{row.weight_1:g}-{row.weight_2:g}", row.objective, note)


def _case_studies(norm: pd.DataFrame, transport: pd.DataFrame) -> Iterator[Claim]:
    for row in norm.itertuples():
        yield Claim(f"t3.4/{row.risk:g}/analytic", row.optimum)
        yield Claim(f"t3.4/{row.risk:g}/size", row.size)
        yield Claim(f"t3.4/{row.risk:g}/objective", row.objective)
    for row in transport.itertuples():
        yield Claim(f"t3.5/{row.risk:g}/objective", row.objective)
        yield Claim(f"t3.5/{row.risk:g}/probability", row.probability)
