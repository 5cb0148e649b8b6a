"""The claims. The chapter has no tables of results."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table
from hedgerow.provenance.statements import margin_finding, share_error, single_claim

FIGURES = {"box": 3, "ellipsoid": 4, "polyhedral": 5, "interval + polyhedral": 6, "interval + ellipsoid": 7}
SAME = 1e-5
"""Objectives that differ by less than this are equal to the solvers' accuracy."""


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    claims = [
        *_illustration(run.results("illustration")),
        *_one_row(run.results("one_row")),
        _production(run.results("production")),
        *_many_rows(run.results("many_rows")),
    ]
    yield "claims", claims_table(claims)


def _illustration(points: pd.DataFrame) -> Iterator[Claim]:
    whitening = points.query("part == 'whitening'")[["u1", "u2"]].to_numpy()
    for i, j in [(0, 0), (0, 1), (1, 1)]:
        yield Claim(f"s4.2.3/m{i + 1}{j + 1}", whitening[i, j])
    for i in (0, 1):
        yield Claim(f"s4.2.3/ellipse{i + 1}{i + 1}", (whitening.T @ whitening)[i, i])


def _one_row(results: pd.DataFrame) -> Iterator[Claim]:
    best = results.query("part == 'best'")
    for modelled, own in best.query("set == 'box'").groupby("modelled"):
        yield single_claim(f"f4.3/{modelled:g}", own["objective"])
    for name, number in FIGURES.items():
        rows = best[best["set"] == name].set_index("replicate")
        exact, none = rows.query("exact")["objective"], rows.query("modelled == 0")["objective"]
        gains, note = exact - none - SAME, f"{exact.get(0, np.nan):.3f} against {none.get(0, np.nan):.3f}"
        yield margin_finding(f"f4.{number}/correlation", gains.get(0, np.nan), gains.std(), note)
    sweep = results.query("part == 'sweep' and set == 'polyhedral' and modelled == 0")
    before, after = np.interp([0.5, 0.6], sweep["size"], sweep["probability"])
    error = sum(share_error(share, results["checks"].max()) for share in (before, after))
    yield margin_finding("f4.5/jump", after - before - 0.2, error, f"From {before:.3f} to {after:.3f}")


def _production(results: pd.DataFrame) -> Claim:
    sales = results.query("part == 'best'").pivot(index="replicate", columns="set", values="objective")
    gains = sales["correlated"] - sales["independent"] + SAME
    note = f"{sales['correlated'][0]:,.0f} against {sales['independent'][0]:,.0f}"
    return margin_finding("f4.8/correlation", gains[0], gains.std(), note)


def _many_rows(results: pd.DataFrame) -> Iterator[Claim]:
    objectives = results.pivot(index=["case", "set", "size"], columns="scope", values="objective").sort_index()
    distance = (objectives["global"] - objectives["row-wise"]).abs()
    comparisons = {
        "f4.9/same": distance["within"],
        "f4.10/differ": distance["across", "box"],
        "f4.11/same": distance["across", "ellipsoid"],
        "f4.14/same": distance["independent demands"],
    }
    for claim, distances in comparisons.items():
        largest = distances.max(skipna=False)
        yield Claim(
            claim, largest > SAME if "differ" in claim else largest <= SAME, f"Largest difference {largest:.2g}"
        )
    shapes = objectives["global"]["within"].unstack("set")
    ordered = (shapes["box"] <= shapes["ellipsoid"] + SAME) & (shapes["ellipsoid"] <= shapes["polyhedral"] + SAME)
    yield Claim("f4.9/order", ordered.all())
