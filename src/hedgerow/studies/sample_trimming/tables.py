"""Tables 6.1 to 6.10, and the claims."""

from collections.abc import Iterator

import pandas as pd

from hedgerow.pipeline.replicates import evidence, summary
from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table

FIRST_TABLES = {"blending": 1, "mixture": 4, "alkylation": 8}
CELL = ["percent", "size"]


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    claims: list[Claim] = []
    for case, first in FIRST_TABLES.items():
        results = run.results(f"trimmed-{case}")
        whole, trimmed = results.query("percent == 0"), results.query("percent > 0")
        cells, counts = summary(trimmed, CELL), trimmed.assign(removed=trimmed["removed"].map(len))
        yield f"table-6.{first}", cells[[*CELL, "replicates", "mean", "deviation", "seconds"]]
        yield f"table-6.{first + 1}", counts.groupby(CELL, as_index=False, sort=False)["removed"].mean()
        yield f"table-6.{first + 2}", whole[["size", "objective", "reliability", "seconds"]]
        means = counts.groupby(CELL)[["removed", "reliability"]].mean()
        for cell in cells.itertuples():
            removed, reliability = means.loc[(cell.percent, cell.size)]
            note = f"{evidence(cell)}. On average {removed:.1f} rows were removed, at the reliability {reliability:.3f}"
            note += ". Whole rounds are coarse: what is above the target is unspent" if cell.percent == 100 else ""
            claims.append(
                Claim(f"t6.{first}/{cell.percent}/{cell.size:g}", cell.mean, note, cell.feasible_percent == 100)
            )
        claims += [Claim(f"t6.{first + 2}/{row.size:g}", row.objective) for row in whole.itertuples()]
        gains = whole["sense"].iloc[0] * (cells["size"].map(whole.set_index("size")["objective"]) - cells["mean"])
        claims += [
            Claim(
                f"t6.{first}/feasible", trimmed["feasible"].all(), f"The least is {trimmed['reliability'].min():.4f}"
            ),
            Claim(
                f"t6.{first}/removes", (means["removed"] > 0).all(), f"At least {means['removed'].min():.1f} on average"
            ),
            Claim(f"t6.{first}/better", (gains > 0).all(), f"Mean gains from {gains.min():.3g} to {gains.max():.3g}"),
        ]
    yield "claims", claims_table(claims)
