"""Tables 2.1 to 2.7, and the claims. Those take the source's estimator, and their notes give the library's default."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table

SHOWN = ["estimator", "variable", "added", "bias", "reconciled", "noise", "log_odds"]
LOOP = "x2 x3; x2 x4; x3 x4"
COUNTED = {"2.5": 0.4, "2.6": 1}
UNIDENTIFIABLE = (
    "Six balances less three unmeasured variables leave three checks, so any three of five simultaneous biases explain"
    " the readings, and a flag on the others rests on the prior"
)


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    results = [run.results(name) for name in ("single", "several", "nonlinear", "exchangers")]
    single, several, nonlinear, plant = results
    yield "table-2.1", _rates(single).unstack("estimator").add_suffix(": correct percent").reset_index()
    for table, own in several.query("run == 0").groupby("table"):
        yield f"table-{table}", own[[*SHOWN, "equivalent_sets"]].round(4)
    for table, size in COUNTED.items():
        yield (
            f"table-{table}",
            _counts(nonlinear, size)
            .drop(("evidence", "simultaneous"))
            .rename_axis(index={"printed": "strategy"})
            .reset_index(),
        )
    yield "table-2.7", plant[["estimator", "variable", "truth", "reconciled", "noise", "bias", "redundant"]].round(3)
    printed, ours = (
        list(_claims(*(table[table["estimator"] == name] for table in results))) for name in ("three-level", "evidence")
    )
    claims = []
    for claim, other in zip(printed, ours, strict=True):
        value = str(other.value).lower() if isinstance(other.value, bool) else f"{other.value:.4g}"
        claims.append(
            replace(claim, note=f"{claim.note}. " * bool(claim.note) + f"Our default estimator gives {value}")
        )
    yield "claims", claims_table(claims)


def _rates(single: pd.DataFrame) -> pd.Series:
    cell = ["biased", "strategy", "variance", "estimator"]
    right = single.assign(right=single["flagged"] == (single["added"] != 0))
    return 100 * right.groupby([*cell, "run"])["right"].all().groupby(cell).mean()


def _counts(nonlinear: pd.DataFrame, size: float) -> pd.DataFrame:
    own = nonlinear[nonlinear["variable"].str.startswith("x") & (nonlinear["size"] == size)]
    own = own.assign(right=own.eval("flagged and added > 0"), wrong=own.eval("flagged and added == 0"))
    return own.groupby(["estimator", "printed", "situation", "variable"])[["right", "wrong"]].sum()


def _claims(
    single: pd.DataFrame, several: pd.DataFrame, nonlinear: pd.DataFrame, plant: pd.DataFrame
) -> Iterator[Claim]:
    rates = _rates(single).droplevel("estimator").drop("none")
    for (stream, strategy, variance), rate in rates.items():
        yield Claim(f"t2.1/{stream}/" + (f"serial/{variance}" if strategy == "serial" else "algorithm1"), rate)
    gains = rates[:, "serial", "large"] - rates[:, "simultaneous", "large"]
    note = f"The serial strategy gains {gains.min():.0f} to {gains.max():.0f} points"
    yield Claim("t2.1/serial-better", bool(gains.min() >= 0 and gains.max() > 0), note)
    for table, runs in several.groupby("table"):
        first, own = runs.query("run == 0"), runs.assign(right=runs["flagged"] == (runs["added"] != 0))
        found = (own["equivalent_sets"] == LOOP if table == "2.4" else own["right"]).groupby(own["run"]).all()
        note = f"Flagged: {_flagged(first)}. The source's verdict comes in {found.sum()} of {len(found)} runs"
        yield Claim(f"t{table}/{'equivalent' if table == '2.4' else 'found'}", bool(found[0]), note)
        if table != "2.4":
            yield from (
                Claim(f"t{table}/bias{r.variable[1]}", r.bias, note) for r in first.query("added > 0").itertuples()
            )
    for table, size in COUNTED.items():
        sums = _counts(nonlinear, size).groupby(["printed", "situation"]).sum() * 100 / nonlinear["run"].nunique()
        for (situation, kind), count in sums.loc["simultaneous"].stack().items():
            note = f"{UNIDENTIFIABLE}. " * ((situation, kind) == (2, "right"))
            note += f"Algorithm 2 gives {sums.loc[('serial', situation), kind]:.0f}"
            yield Claim(f"t{table}/s{situation}/{kind}", count, note)
    for name, own in nonlinear.query("size == 4 and added > 0").groupby("variable"):
        means, flags = own.groupby("printed")["bias"].mean(), nonlinear.query("size == 4 and printed != 'serial'")
        note = (
            f"Algorithm 1 flags {flags.groupby('run')['flagged'].sum()[own['run']].mean():.1f} sensors a "
            "run, and a smeared"
            f" bias is shared among them. Algorithm 2 gives {means['serial']:.4g}"
        )
        yield Claim(f"s2.5.2/bias{str(name)[2]}", means["simultaneous"], note)
    unchecked, worst = ", ".join(plant.query("redundant == False")["variable"]), plant["imbalance"].iloc[0]
    note = f"Flagged: {_flagged(plant)}. No other sensor can check {unchecked}"
    yield Claim("t2.7/found", bool((plant["flagged"] == (plant["added"] != 0)).all()), note)
    note = f"The worst of {plant['balances'].iloc[0]} misses by {worst:.0e}"
    yield Claim("t2.7/balanced", bool(worst <= 1e-6), note)


def _flagged(rows: pd.DataFrame) -> str:
    return ", ".join(rows.query("flagged")["variable"]) or "none"
