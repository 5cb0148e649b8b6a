"""Tables 2.1 to 2.7, and the claims."""

from collections.abc import Iterator

import pandas as pd

from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table

SHOWN = ["variable", "added", "bias", "reconciled", "noise", "log_odds"]
UNIDENTIFIABLE = (
    "Six balances less three unmeasured variables leave three checks, so at most three of five simultaneous biases can"
    " be found: 60 of 100. The source's count must rest on its starting values"
)


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    single, several, nonlinear, plant = (run.results(n) for n in ("single", "several", "nonlinear", "exchangers"))
    single["right"] = single["flagged"] == (single["added"] != 0)
    cell = ["biased", "strategy", "variance"]
    rates = 100 * single.groupby([*cell, "run"])["right"].all().groupby(cell).mean()
    yield "table-2.1", rates.rename("correct_percent").reset_index()
    claims = [
        Claim(f"t2.1/{stream}/" + (f"serial/{variance}" if strategy == "serial" else "algorithm1"), rate)
        for (stream, strategy, variance), rate in rates.drop("none").items()
    ]
    for table, own in several.groupby("table"):
        yield f"table-{table}", own[[*SHOWN, "equivalent_sets"]].round(4)
        if table == "2.4":
            sets = own["equivalent_sets"].iloc[0]
            claims.append(Claim("t2.4/equivalent", sets == "x2 x3; x2 x4; x3 x4", sets))
        else:
            claims.append(Claim(f"t{table}/found", _exactly(own)))
            claims += [
                Claim(f"t{table}/bias{row.variable[1]}", row.bias) for row in own.query("added > 0").itertuples()
            ]
    nonlinear = nonlinear[nonlinear["variable"].str.startswith("x")]
    counted = nonlinear.assign(
        right=nonlinear.eval("flagged and added > 0"), wrong=nonlinear.eval("flagged and added == 0")
    )
    for table, size in {"2.5": 0.4, "2.6": 1}.items():
        counts = counted[counted["size"] == size].groupby(["situation", "variable"])[["right", "wrong"]].sum()
        yield f"table-{table}", counts.reset_index()
        for situation, total in (counts.groupby("situation").sum() * 100 / counted["run"].nunique()).iterrows():
            claims.append(Claim(f"t{table}/s{situation}/right", total["right"], UNIDENTIFIABLE * (situation == 2)))
            claims.append(Claim(f"t{table}/s{situation}/wrong", total["wrong"]))
    for name, own in nonlinear.query("size == 4 and added > 0").groupby("variable"):
        claims.append(
            Claim(
                f"s2.5.2/bias{str(name)[2]}",
                own["bias"].mean(),
                f"Flagged in {own['flagged'].sum()} of {len(own)} runs",
            )
        )
    yield "table-2.7", plant[["variable", "truth", "reconciled", "noise", "bias", "redundant"]].round(3)
    unchecked, worst = ", ".join(plant.query("redundant == False")["variable"]), plant["imbalance"].iloc[0]
    claims.append(Claim("t2.7/found", _exactly(plant), f"No other sensor can check {unchecked}"))
    claims.append(
        Claim("t2.7/balanced", worst <= 1e-6, f"The worst of {plant['balances'].iloc[0]} misses by {worst:.0e}")
    )
    yield "claims", claims_table(claims)


def _exactly(rows: pd.DataFrame) -> bool:
    return bool((rows["flagged"] == (rows["added"] != 0)).all())
