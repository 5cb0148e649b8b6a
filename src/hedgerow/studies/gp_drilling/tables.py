"""The claims, and a table of our own that compares the two formulations."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table
from hedgerow.provenance.statements import globally_confirmed

SAME = 1e-4
"""Costs that differ by less than this share are equal: segments are at least half a metre long in Eq. 24."""


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    formulations, results, depths = (run.results(name) for name in ("formulations", "strategies", "depths"))
    formulations["stop_depths"] = [" ".join(f"{depth:.0f}" for depth in row) for row in formulations["stop_depths"]]
    yield "table-formulations", formulations[["formulation", "status", "objective", "stop_depths", "seconds"]]
    solved = pd.concat([results.query("strategy != 'no-degradation'"), depths])
    authors = results.query("sizing == 'authors'")
    claims = [*_stops(authors), *_heuristics(authors), _depths(depths), globally_confirmed("s4/global", solved, 1e-2)]
    yield "claims", claims_table(claims)


def _stops(results: pd.DataFrame) -> Iterator[Claim]:
    stops = results.query("strategy == 'enumeration'").pivot(index="confidence", columns="geology", values="stops")
    yield Claim(
        "f9/stops",
        (stops.diff().dropna() >= 0).all(axis=None),
        f"From {stops.min(axis=None)} to {stops.max(axis=None)}",
    )
    switch = stops.index[stops["two"] >= 1].min()
    note = f"No stop up to {stops.index.max():g}" if np.isnan(switch) else "The lowest confidence tried that has a stop"
    yield Claim("f9/switch", switch, note)


def _heuristics(results: pd.DataFrame) -> Iterator[Claim]:
    cost = results.pivot(index=["geology", "confidence"], columns="strategy", values="objective")
    excess = cost.div(cost["enumeration"], axis="index") - 1
    close, printed = excess["boundary"].abs() <= 1e-3, excess["boundary as printed"]
    note = (
        f"It matches at {close.sum()} of {len(close)} points when, as in the authors' code, it also tries fewer stops. "
        f"As printed it matches at {(printed.abs() <= 1e-3).sum()}, and costs up to {printed.max():.1%} more"
    )
    yield Claim("f9/boundary", close.all(), note)
    lazy = excess["no-degradation"]
    yield Claim(
        "f9/no-degradation", lazy.min() >= -SAME and lazy.max() > 1e-3, f"Excess {lazy.min():.3%} to {lazy.max():.1%}"
    )
    work = results.query("geology == 'six'").groupby("strategy")["work"].sum()
    ordered = work[["no-degradation", "boundary", "enumeration"]]
    note = "In counted seconds of the solvers' work: " + ", ".join(f"{value:.2f}" for value in ordered)
    yield Claim("f11/time", ordered.is_monotonic_increasing, note)


def _depths(depths: pd.DataFrame) -> Claim:
    cost = depths.pivot(index="depth", columns="confidence", values="objective").to_numpy()
    step = (np.diff(cost, axis=1) / cost[:, 1:]).min()
    return Claim("f10/confidence", step >= -SAME, f"Smallest relative step {step:.1g}, over {len(cost)} depths")
