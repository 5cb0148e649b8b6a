"""Tables 6.1 to 6.10, and the claims."""

from collections.abc import Iterator

import pandas as pd

from hedgerow.pipeline.replicates import summary
from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table
from hedgerow.provenance.statements import margin_finding, mean_claim

FIRST_TABLES = {"blending": 1, "mixture": 4, "alkylation": 8}
CELL = ["percent", "size"]
TINY = 1e-9
"""A margin of 0 is no gain."""


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    claims: list[Claim] = []
    for case, first in FIRST_TABLES.items():
        results = run.results(f"trimmed-{case}")
        whole, trimmed = results.query("percent == 0"), results.query("percent > 0")
        cells, counts = summary(trimmed, CELL), trimmed.assign(removed=trimmed["removed"].map(len))
        yield f"table-6.{first}", cells[[*CELL, "replicates", "mean", "deviation", "seconds"]]
        yield f"table-6.{first + 1}", counts.groupby(CELL, as_index=False, sort=False)["removed"].mean()
        untrimmed = whole.groupby("size", as_index=False)[["objective", "reliability", "seconds"]].mean()
        yield f"table-6.{first + 2}", untrimmed
        claims += _claims(first, whole, counts)
    yield "claims", claims_table(claims)


def _claims(first: int, whole: pd.DataFrame, trimmed: pd.DataFrame) -> Iterator[Claim]:
    """Errors are over the tables, as the runs on one table share its luck."""
    means = trimmed.groupby(CELL)[["objective", "removed", "reliability"]].mean()
    gentlest = trimmed["percent"].min()
    for (percent, size), runs in trimmed.groupby(CELL):
        own, gentle = means.loc[percent, size], means.loc[gentlest, size]
        note = (
            f"{len(runs)} runs on {runs['table'].nunique()} tables, standard deviation {runs['objective'].std():.3g}."
            f" On average they remove {own['removed']:.0f} rows, and stop at the reliability {own['reliability']:.3f}"
        )
        if (stalled := runs["removed"] == 0).any():
            note += f". {stalled.sum()} remove nothing, and give {runs['objective'][stalled].mean():.5g}"
            note += "" if stalled.all() else f"; the others give {runs['objective'][~stalled].mean():.5g}"
        if percent != gentlest:
            note += f". Trimming {gentlest}% a round stops at {gentle['reliability']:.3f},"
            note += f" and gives {gentle['objective']:.5g}"
        by_table = runs.groupby("table")["objective"].mean()
        yield mean_claim(f"t6.{first}/{percent}/{size:g}", by_table, note, bool(runs["feasible"].all()))
    for size, runs in whole.groupby("size"):
        yield mean_claim(f"t6.{first + 2}/{size:g}", runs["objective"], f"The mean of {len(runs)} tables")
    yield Claim(f"t6.{first}/feasible", trimmed["feasible"].all(), f"The least is {trimmed['reliability'].min():.4f}")
    both = trimmed.join(whole.set_index(["table", "size"])["objective"].rename("whole"), on=["table", "size"])
    by_table = (
        both.assign(gain=both.eval("sense * (whole - objective)")).groupby([*CELL, "table"])[["gain", "removed"]].mean()
    )
    middle, errors = by_table.groupby(CELL).mean(), by_table.groupby(CELL).sem()
    note = f"At least {middle['removed'].min():.1f} on average"
    yield margin_finding(f"t6.{first}/removes", middle["removed"] - TINY, errors["removed"], note)
    note = f"Mean gains from {middle['gain'].min():.3g} to {middle['gain'].max():.3g}"
    yield margin_finding(f"t6.{first}/better", middle["gain"] - TINY, errors["gain"], note)
