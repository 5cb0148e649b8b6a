"""The claims. The paper has no tables of results."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table
from hedgerow.provenance.statements import globally_confirmed

SAME = 1e-5
"""Profits that differ by less than this are equal to the solver's accuracy."""


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    plans = run.results("checked")
    warped = plans.query("kind == 'warped' and part == 'a priori'")
    claims = [
        _standard(plans.query("kind == 'standard'")),
        _nominal(plans.query("part == 'nominal'")),
        *_feasibility(warped),
        *_profit(warped),
        *_tuned(plans.query("part == 'tuned'")),
        globally_confirmed("s4/global", plans.query("kind == 'warped' and part != 'nominal'"), 1e-2),
    ]
    yield "claims", claims_table(claims)


def _standard(plans: pd.DataFrame) -> Claim:
    rows = plans.query("noise == 0.01 and confidence >= 0.5")
    median = rows.groupby("confidence")["feasibility"].median()
    distance = np.abs(median - median.index).max()
    return Claim(
        "f5/calibrated", distance <= 0.1, f"Largest distance {distance:.3f}, over {rows['seed'].nunique()} seeds"
    )


def _nominal(plans: pd.DataFrame) -> Claim:
    believed, medians = plans["believed"], plans.groupby(["periods", "noise"])["believed"].median()
    within, single = believed.between(0.4, 0.6), believed[plans["periods"] == 1]
    note = (
        f"{within.sum()} of {len(plans)} are in range; all lie from {believed.min():.3f} to {believed.max():.3f}, "
        f"and their medians over seeds from {medians.min():.3f} to {medians.max():.3f}. One period gives "
        f"{single.min():.3f} to {single.max():.3f}. With more, the median of a sum of skewed prices is not the sum of "
        "their medians"
    )
    return Claim("f6/nominal", within.all(), note)


def _feasibility(plans: pd.DataFrame) -> Iterator[Claim]:
    median = plans.groupby(["periods", "noise", "confidence"], as_index=False)["feasibility"].median()
    median["excess"] = median["feasibility"] - median["confidence"]
    share = (median.query("periods >= 2")["excess"] >= 0).mean()
    yield Claim("f6/conservative", share >= 0.9, f"{share:.1%} of cases, over {plans['seed'].nunique()} seeds")
    excess = median.groupby("periods")["excess"].mean()
    note = ", ".join(f"{value:.3f} at T = {periods}" for periods, value in excess.items())
    yield Claim("f6/horizon", (np.diff(excess) > 0).all(), f"Mean excess {note}")


def _profit(plans: pd.DataFrame) -> Iterator[Claim]:
    profits = plans.pivot(index=["periods", "noise", "seed"], columns="confidence", values="objective")
    rise = np.diff(profits, axis=1).max()
    yield Claim("f7/confidence", rise <= SAME, f"Largest step {rise:.2g}, over {len(profits)} curves")
    at_level = profits.apply(lambda row: np.interp(0.9, profits.columns, row), axis=1)
    median = at_level.groupby(["periods", "noise"]).median().unstack("noise")
    ratio = (median[0.08] / median[0.01]).max()
    yield Claim("f7/noise", ratio < 1, f"At most {ratio:.2f} times as much, for any T")


def _tuned(plans: pd.DataFrame) -> Iterator[Claim]:
    miss = (plans["believed"] - plans["confidence"]).abs()
    worst = plans.loc[miss.idxmax()]
    note = (
        f"{(miss <= 0.01).sum()} of {len(plans)} calibrations, on fresh samples. The furthest has {worst.believed:.4f} "
        f"for {worst.confidence:g}, at size {worst['size']:.3g}, noise {worst.noise:g} and T = {worst.periods}. "
        f"{((miss > 0.01) & (plans['size'] == 0)).sum()} of the misses are at size 0, where the nominal plan already "
        "exceeds the target and no smaller set exists"
    )
    yield Claim("f8/tracks", (miss <= 0.01).all(), note)
    gain = plans["objective"] - plans["a_priori"]
    note = f"{(gain >= -SAME).sum()} of {len(plans)}; gains from {gain.min():.2g} to {gain.max():.2g}"
    yield Claim("f8/cheaper", (gain >= -SAME).all(), note)
