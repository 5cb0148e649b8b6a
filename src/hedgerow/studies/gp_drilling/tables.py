"""The claims, and a table of our own that compares the two formulations."""

from collections.abc import Iterator
from dataclasses import replace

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
    authors = results.query("sizing == 'authors' and fit == 'authors'")
    ours = next(claim for claim in _stops(results.query("fit == 'ours'")) if claim.claim == "f9/switch")
    draws = [
        [*_stops(own), *_heuristics(own), _depths(depths[depths["draw"] == draw])]
        for draw, own in authors.groupby("draw")
    ]
    claims = [_with_error(*own) for own in zip(*draws, strict=True)]
    beside = f". With our fit, which has a prior on the warp, it is {ours.value:g}" * bool(np.isfinite(ours.value))
    claims = [replace(claim, note=claim.note + beside) if claim.claim == ours.claim else claim for claim in claims]
    yield "claims", claims_table([*claims, globally_confirmed("s4/global", solved, 1e-2)])


def _with_error(first: Claim, *others: Claim) -> Claim:
    """The claim on the first draw of the wear data, with the spread of its value over all of them."""
    if not others:
        return first
    values = pd.Series([claim.value for claim in (first, *others)], dtype=float)
    is_finding = isinstance(first.value, bool | np.bool_)
    rest = values[1:].dropna()
    verb, count = ("holds", rest.sum()) if is_finding else ("exists", len(rest))
    note = f"{first.note}. It {verb} on {count:.0f} of {len(others)} other draws of the wear data"
    if len(rest) and not is_finding:
        note += f", from {rest.min():g} to {rest.max():g}"
    return replace(first, note=note, error=values.std(ddof=not is_finding))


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
    stops = results.pivot(index=["geology", "confidence"], columns="strategy", values="stops")
    missed, spare = excess[["boundary", "thinning"]].abs() > 1e-3, stops["boundary"] > stops["enumeration"]
    note = (
        f"Algorithm 4 as printed matches at {(~missed['boundary']).sum()} of {len(cost)} points, and costs up to "
        f"{excess['boundary'].max():.1%} more. In {(missed['boundary'] & spare).sum()} of its misses it keeps a stop "
        "that enumeration does without. The authors' code also tries fewer stops, and so it matches at "
        f"{(~missed['thinning']).sum()}"
    )
    yield Claim("f9/boundary", not missed["boundary"].any(), note)
    lazy = excess["no-degradation"]
    yield Claim(
        "f9/no-degradation", lazy.min() >= -SAME and lazy.max() > 1e-3, f"Excess {lazy.min():.3%} to {lazy.max():.1%}"
    )
    work = results.query("geology == 'six'").groupby("strategy")["work"].sum()
    ordered = work[["no-degradation", "boundary", "enumeration"]]
    note = "In counted seconds of the solvers' work: " + ", ".join(f"{value:.2f}" for value in ordered)
    note += f". The authors' code, which also tries fewer stops, takes {work['thinning']:.2f}"
    yield Claim("f11/time", ordered.is_monotonic_increasing, note)


def _depths(depths: pd.DataFrame) -> Claim:
    cost = depths.pivot(index="depth", columns="confidence", values="objective").to_numpy()
    step = (np.diff(cost, axis=1) / cost[:, 1:]).min()
    return Claim("f10/confidence", step >= -SAME, f"Smallest relative step {step:.1g}, over {len(cost)} depths")
