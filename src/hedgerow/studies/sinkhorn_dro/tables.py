"""Tables 5.1 to 5.9, and the claims."""

from collections.abc import Iterator

import pandas as pd

from hedgerow.pipeline.replicates import evidence, summary
from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table

CELL = ["rows", "name"]


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    cells = {}
    for case, first in {"network": 1, "alkylation": 6}.items():
        results = run.results(case)
        cells[case] = own = summary(results, CELL)
        yield f"table-5.{first}", own[[*CELL, "replicates", "mean", "deviation"]]
        yield f"table-5.{first + 1}", own[[*CELL, "feasible_percent", "least_reliability", "undecided"]]
        settings = results.drop_duplicates(CELL).filter(
            [*CELL, "size", "regularisation", "norm", "tuned_size", "tuning_passed"]
        )
        yield f"table-5.{first + 2}", settings.dropna()
        yield f"table-5.{first + 3}", own.query("rows == rows.max()")[[*CELL, "work", "seconds"]]
    claims = [*_atoms(run.results("worst_cases")), *_network(cells["network"]), *_alkylation(cells["alkylation"])]
    yield "claims", claims_table(claims)


def _atoms(weights: pd.DataFrame) -> Iterator[Claim]:
    atoms = weights.query("weight > 0").groupby(["regularisation", "size", "truth"]).size()
    samples = weights.groupby(["regularisation", "size", "truth"])["seen"].sum().max()
    yield Claim("f5.2/support", atoms[0.0].max() <= samples + 1, f"At most {atoms[0.0].max()}, for {samples} samples")
    yield Claim("f5.3/support", atoms[0.1, 0.1, "normal"])


def _network(cells: pd.DataFrame) -> Iterator[Claim]:
    for cell in cells.itertuples():
        yield Claim(f"t5.1/{cell.rows}/{cell.name}", cell.mean, evidence(cell))
        if cell.name != "saa":
            yield Claim(f"t5.2/{cell.rows}/{cell.name}", cell.feasible_percent, f"{cell.replicates} replicates")
    most = cells.query("name == 'saa'")["feasible_percent"].max()
    yield Claim("t5.2/saa", most < 40, f"At most {most:.0f}%")


def _alkylation(cells: pd.DataFrame) -> Iterator[Claim]:
    for cell in cells.itertuples():
        yield Claim(f"t5.6/{cell.rows}/{cell.name}", cell.mean, evidence(cell))
    for claim, column, sign in (("mean", "mean", 1), ("spread", "deviation", -1)):
        pairs = cells.pivot(index="rows", columns="name", values=column)
        note = "; ".join(
            f"{n} samples: {own.sinkhorn:.0f} against {own.wasserstein:.0f}" for n, own in pairs.iterrows()
        )
        yield Claim(f"t5.6/{claim}", bool((sign * (pairs["sinkhorn"] - pairs["wasserstein"]) > 0).all()), note)
    shares = cells.groupby("name")["feasible_percent"]
    note = "; ".join(f"{name} {own.min():.0f}% to {own.max():.0f}%" for name, own in shares)
    worst = cells.query("name != 'saa'").nsmallest(1, "feasible_percent").iloc[0]
    note += (
        f". The lowest is {worst['name']} on {worst['rows']} samples, where {worst['undecided']} of"
        f" {worst['replicates']} runs found no decision at the tuned setting, and count as failures"
    )
    yield Claim("t5.7/feasible", shares.min().drop("saa").min() >= 88 and shares.max()["saa"] < 60, note)
