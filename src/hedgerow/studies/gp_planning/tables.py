"""The claims. The paper has no tables of results."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table
from hedgerow.provenance.statements import bootstrap_claim, globally_confirmed, margin_finding

SAME = 1e-5
"""Profits that differ by less than this are equal to the solver's accuracy."""
CASE = ["seed", "noise", "periods"]


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    plans = run.results("checked")
    warped = plans.query("kind == 'warped' and part == 'a priori'")
    claims = [
        _standard(plans.query("kind == 'standard'")),
        _nominal(plans.query("part == 'nominal'")),
        *_feasibility(warped),
        *_profit(warped),
        *_tuned(plans.query("part == 'tuned'"), plans.query("part == 'nominal'")),
        globally_confirmed("s4/global", plans.query("kind == 'warped' and part != 'nominal'"), 1e-2),
    ]
    yield "claims", claims_table(claims)


def _by_seed(plans: pd.DataFrame, values: str, *columns: str) -> pd.DataFrame:
    """A row for each data seed, which is what the bootstrap draws again."""
    return plans.pivot(index="seed", columns=list(columns), values=values)


def _always(claim: str, holds: pd.Series, seeds: pd.Series, note: str) -> Claim:
    return bootstrap_claim(claim, lambda own: own["holds"].all(), holds.groupby(seeds).all().to_frame("holds"), note)


def _standard(plans: pd.DataFrame) -> Claim:
    table = _by_seed(plans.query("noise == 0.01 and confidence >= 0.5"), "feasibility", "confidence")

    def distance(own: pd.DataFrame) -> float:
        return float(np.abs(np.median(own, axis=0) - own.columns.to_numpy()).max())

    note = f"Largest distance {distance(table):.3f}, over {len(table)} seeds"
    return bootstrap_claim("f5/calibrated", lambda own: distance(own) <= 0.1, table, note)


def _nominal(plans: pd.DataFrame) -> Claim:
    believed, medians = plans["believed"], plans.groupby(["periods", "noise"])["believed"].median()
    within, single, several = believed.between(0.4, 0.6), believed[plans["periods"] == 1], plans.query("periods > 1")
    note = (
        f"{within.sum()} of {len(plans)} are in range, and all are on {within.groupby(plans['seed']).all().sum()} of "
        f"{plans['seed'].nunique()} data seeds. They lie from {believed.min():.3f} to {believed.max():.3f}, and their "
        f"medians over seeds from {medians.min():.3f} to {medians.max():.3f}. One period gives {single.min():.3f} to "
        f"{single.max():.3f}. With more, the nominal profit is a sum of medians, and its feasibility has a "
        f"correlation of {several['believed'].corr(several['skew']):.2f} with the skewness of the learnt prices"
    )
    return _always("f6/nominal", within, plans["seed"], note)


def _feasibility(plans: pd.DataFrame) -> Iterator[Claim]:
    table = _by_seed(plans.eval("excess = feasibility - confidence"), "excess", "periods", "noise", "confidence")
    periods = table.columns.get_level_values("periods")

    def share(own: pd.DataFrame) -> float:
        return float((np.median(own, axis=0)[periods >= 2] >= 0).mean())

    def excess(own: pd.DataFrame) -> pd.Series:
        return pd.Series(np.median(own, axis=0)).groupby(periods).mean()

    note = f"{share(table):.1%} of cases, over {len(table)} seeds"
    yield bootstrap_claim("f6/conservative", lambda own: share(own) >= 0.9, table, note)
    note = "Mean excess " + ", ".join(f"{value:.3f} at T = {count}" for count, value in excess(table).items())
    yield bootstrap_claim("f6/horizon", lambda own: (np.diff(excess(own)) > 0).all(), table, note)


def _profit(plans: pd.DataFrame) -> Iterator[Claim]:
    profits = plans.pivot(index=["periods", "noise", "seed"], columns="confidence", values="objective")
    curves = profits.index.to_frame(index=False).assign(
        rise=np.diff(profits, axis=1).max(axis=1),
        profit=[np.interp(0.9, profits.columns, row) for row in profits.to_numpy()],
    )
    note = f"Largest step {curves['rise'].max():.2g}, over {len(curves)} curves"
    yield _always("f7/confidence", curves["rise"] <= SAME, curves["seed"], note)

    def ratio(own: pd.DataFrame) -> float:
        return float((np.median(own[0.08], axis=0) / np.median(own[0.01], axis=0)).max())

    table = _by_seed(curves, "profit", "noise", "periods")
    note = f"At most {ratio(table):.2f} times as much, for any T"
    yield bootstrap_claim("f7/noise", lambda own: ratio(own) < 1, table, note)


def _tuned(plans: pd.DataFrame, nominal: pd.DataFrame) -> Iterator[Claim]:
    plans = plans.join(nominal.set_index(CASE)["believed"].rename("nominal"), on=CASE)
    asked = plans.query("nominal < confidence")
    miss = (asked["believed"] - asked["confidence"]).abs()
    note = (
        f"{(miss <= 0.01).sum()} of {len(asked)} calibrations do, on fresh samples, and the furthest is "
        f"{miss.max():.4f} away. In {len(plans) - len(asked)} more, the nominal plan already passes the target"
    )
    yield margin_finding("f8/tracks", 0.01 - miss, asked["believed_error"], note)
    gain = plans["objective"] - plans["a_priori"]
    note = f"{(gain >= -SAME).sum()} of {len(plans)}; gains from {gain.min():.2g} to {gain.max():.2g}"
    yield _always("f8/cheaper", gain >= -SAME, plans["seed"], note)
