"""Tables 4.1 to 4.12, and the claims."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from hedgerow.cases import blending as blending_case
from hedgerow.pipeline.replicates import evidence, summary
from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table

CELL = ["rows", "name"]
TUNING = [*CELL, "size", "tuned_size", "tuning_passed"]


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    results = {case: run.results(case) for case in ("blending", "reactor", "alkylation")}
    blending, reactor, alkylation = (summary(table, CELL) for table in results.values())
    tuning = {case: table.drop_duplicates(CELL)[TUNING].dropna() for case, table in results.items()}
    yield "table-4.1", blending.pivot(index="rows", columns="name", values="median").reset_index()
    yield "table-4.2", tuning["blending"].rename(columns={"size": "source_size"})
    yield "table-4.3", blending.query("rows == rows.max()")[[*CELL, "seconds"]]
    yield "table-4.6", reactor.pivot(index="rows", columns="name", values="median").reset_index()
    yield "table-4.7", reactor[[*CELL, "replicates", "feasible_percent", "least_reliability"]]
    yield "table-4.8", tuning["reactor"].rename(columns={"size": "source_size"})
    yield "table-4.9", reactor.query("rows == rows.max()")[[*CELL, "seconds"]]
    yield "table-4.11", alkylation[[*CELL, "replicates", "mean", "deviation", "feasible_percent"]]
    yield "table-4.12", tuning["alkylation"].drop(columns="size")

    nominal = run.results("nominal").iloc[0]
    claims = [
        Claim("s4.1.7/analytic", blending_case.optimum(0.9)),
        *(Claim(f"t4.1/{c.rows}/{c.name}", c.median, _with_layout(c)) for c in blending.itertuples()),
        Claim("s4.1.8/volume", nominal["volume"]),
        Claim("s4.1.8/area", nominal["area"]),
        Claim("s4.1.8/probability", nominal["reliability"]),
        *(Claim(f"t4.6/{c.rows}/{c.name}", c.median, _with_layout(c)) for c in reactor.itertuples()),
        _least_feasible(reactor),
        *(
            Claim(f"t4.11/{c.rows}/{c.name}", c.mean, evidence(c), confirmed=c.feasible_percent >= 95)
            for c in alkylation.itertuples()
        ),
    ]
    yield "claims", claims_table(claims)


def _with_layout(cell: Any) -> str:
    """An indicator form holds each support point or drops it whole, so one point's place can move the median."""
    doubt = ". It depends on how the support points are shuffled, which the source does not give"
    return evidence(cell) + (doubt if cell.name.endswith("indicator") else "")


def _least_feasible(reactor: pd.DataFrame) -> Claim:
    shares = reactor.pivot(index="rows", columns="name", values="feasible_percent")
    kernels = shares.drop(columns="saa")
    note = "; ".join(
        f"{rows} samples: {shares['saa'][rows]:.0f}% against {own.min():.0f}% for {own.idxmin()}"
        for rows, own in kernels.iterrows()
    )
    if (shares["saa"] == kernels.min(axis=1)).any():
        note += ". A tie comes where the radius is so small that the indicator form lets the same samples fail"
    return Claim("t4.7/saa", (shares["saa"] < kernels.min(axis=1)).all(), note)
