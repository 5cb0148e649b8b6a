"""Tables 2.1 to 2.7, and the claims. Those take the source's estimator, and their notes give the library's default."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table
from hedgerow.provenance.statements import (
    bootstrap_claim,
    margin_finding,
    mean_claim,
    median_claim,
    share_claim,
    share_error,
)

SHOWN = ["estimator", "variable", "added", "bias", "reconciled", "noise", "log_odds"]
LOOP = "x2 x3; x2 x4; x3 x4"
COUNTED = {"2.5": 0.4, "2.6": 1}


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    results = [run.results(name) for name in ("single", "several", "nonlinear", "exchangers")]
    single, several, nonlinear, plant = results
    yield "table-2.1", _rates(single).unstack("estimator").add_suffix(": correct percent").reset_index()
    for table, own in several.query("run == 0 and estimator != 'narrow'").groupby("table"):
        yield f"table-{table}", own[[*SHOWN, "equivalent_sets"]].round(4)
    for table, size in COUNTED.items():
        yield (
            f"table-{table}",
            _counts(nonlinear, size)
            .drop(("evidence", "simultaneous"))
            .rename_axis(index={"printed": "strategy"})
            .reset_index(),
        )
    yield (
        "table-2.7",
        plant.query("run == 0")[["estimator", "variable", "truth", "reconciled", "noise", "bias", "redundant"]].round(
            3
        ),
    )
    printed, ours = (
        list(_claims(*(table[table["estimator"] == name] for table in results))) for name in ("three-level", "evidence")
    )
    narrow = {
        claim.claim: claim.note
        for claim in _several(several.query("estimator == 'narrow'"))
        if claim.claim.endswith(("found", "equivalent"))
    }
    claims = []
    for claim, other in zip(printed, ours, strict=True):
        value = str(other.value).lower() if isinstance(other.value, bool | np.bool_) else f"{other.value:.4g}"
        tested = f"With Eq. 2.2's narrower prior on a bias: {narrow[claim.claim]}" if claim.claim in narrow else ""
        notes = (claim.note, tested, f"Our default estimator gives {value}")
        claims.append(replace(claim, note=". ".join(filter(None, notes))))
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
    yield from _single(single.query("biased != 'none'"))
    yield from _several(several)
    yield from _nonlinear(nonlinear[nonlinear["variable"].str.startswith("x")])
    unchecked = ", ".join(plant.query("run == 0 and redundant == False")["variable"])
    yield _usually("t2.7/found", _right(plant), plant, f". No other sensor can check {unchecked}")
    worst = plant["imbalance"].max()
    yield Claim("t2.7/balanced", bool(worst <= 1e-6), f"The worst of {plant['balances'].iloc[0]} misses by {worst:.0e}")


def _right(rows: pd.DataFrame) -> pd.Series:
    """For each run, whether exactly the biased sensors were flagged."""
    return (rows["flagged"] == (rows["added"] != 0)).groupby(rows["run"]).all()


def _usually(claim: str, found: pd.Series, rows: pd.DataFrame, remark: str = "") -> Claim:
    """The source shows one run. Its finding holds if it comes in half of ours or more."""
    flags = rows.groupby("run")[["variable", "flagged"]].apply(_flagged).value_counts()
    note = f"{found.sum()} of {len(found)} runs; the commonest flags, in {flags.iloc[0]}, are {flags.index[0]}{remark}"
    return margin_finding(claim, found.mean() - 0.5, share_error(found.mean(), len(found)), note)


def _single(rows: pd.DataFrame) -> Iterator[Claim]:
    right = {cell: _right(own) for cell, own in rows.groupby(["biased", "strategy", "variance"])}
    for (stream, strategy, variance), own in right.items():
        yield share_claim(
            f"t2.1/{stream}/" + (f"serial/{variance}" if strategy == "serial" else "algorithm1"), own, whole=100
        )
    gains = pd.DataFrame(
        {
            s: 100.0 * right[s, "serial", "large"] - 100.0 * right[s, "simultaneous", "large"]
            for s in rows["biased"].unique()
        }
    )
    note = f"The serial strategy gains {gains.mean().min():.0f} to {gains.mean().max():.0f} points"
    yield bootstrap_claim("t2.1/serial-better", lambda own: own.mean().min() >= 0 < own.mean().max(), gains, note)


def _several(rows: pd.DataFrame) -> Iterator[Claim]:
    for table, runs in rows.groupby("table"):
        if table == "2.4":
            yield _usually("t2.4/equivalent", (runs["equivalent_sets"] == LOOP).groupby(runs["run"]).all(), runs)
            continue
        yield _usually(f"t{table}/found", _right(runs), runs)
        for name, own in runs.query("added > 0").groupby("variable"):
            note = f"The median of {len(own)} runs"
            note += f", with 0 for the {missed} that do not flag it" if (missed := own["bias"].isna().sum()) else ""
            yield median_claim(f"t{table}/bias{str(name)[1]}", own["bias"].fillna(0), note)


def _nonlinear(rows: pd.DataFrame) -> Iterator[Claim]:
    for table, size in COUNTED.items():
        for situation, runs in rows[rows["size"] == size].groupby("situation"):
            for kind, cases in {"right": runs.query("added > 0"), "wrong": runs.query("added == 0")}.items():
                counts = cases.groupby(["printed", "run"])["flagged"].sum()
                ours, scale = counts["simultaneous"], 100 / runs["run"].nunique()
                note = f"Algorithm 2 gives {scale * counts['serial'].sum():.0f}"
                if kind == "right":
                    misses = cases.query("printed == 'simultaneous'").eval("bias - added").abs()
                    note = f"The flagged biases are misjudged by {misses.mean():.2g} on average. {note}"
                # No count is exact because a few runs happen to agree.
                error = len(ours) * np.fmax(ours.sem(), share_error(0, len(ours)))
                yield Claim(f"t{table}/s{situation}/{kind}", scale * ours.sum(), note, error=scale * error)
    large = rows.query("size == 4")
    alone = _right(large.query("printed == 'simultaneous'"))
    for name, own in large.query("added > 0").groupby("variable"):
        first, serial = (own[own["printed"] == s].set_index("run")["bias"] for s in ("simultaneous", "serial"))
        parts = [
            f"{'it alone is flagged' if is_alone else 'the flags are wrong'} in {len(part)} runs,"
            f" which give {part.mean():.4g}"
            for is_alone, part in first.groupby(alone)
        ]
        note = f"Under Algorithm 1, {'; '.join(parts)}"
        note += f". Algorithm 2 flags it in {serial.count()}"
        note += f", and gives {serial.mean():.4g}" if serial.count() else ""
        yield mean_claim(f"s2.5.2/bias{str(name)[2]}", first, note)


def _flagged(rows: pd.DataFrame) -> str:
    return ", ".join(rows["variable"][rows["flagged"]]) or "none"
