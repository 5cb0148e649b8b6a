"""The claims. The chapter has no tables of results."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table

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
    for row in best.query("set == 'box'").itertuples():
        yield Claim(f"f4.3/{row.modelled:g}", row.objective)
    for name, number in FIGURES.items():
        rows = best[best["set"] == name]
        exact, none = rows.query("exact")["objective"].max(), rows.query("modelled == 0")["objective"].max()
        yield Claim(f"f4.{number}/correlation", exact > none + SAME, f"{exact:.3f} against {none:.3f}")
    sweep = results.query("part == 'sweep' and set == 'polyhedral' and modelled == 0")
    before, after = np.interp([0.5, 0.6], sweep["size"], sweep["probability"])
    yield Claim("f4.5/jump", after - before >= 0.2, f"From {before:.3f} to {after:.3f}")


def _production(results: pd.DataFrame) -> Claim:
    sales = results.query("part == 'best'").set_index("set")["objective"]
    note = f"{sales.correlated:,.0f} against {sales.independent:,.0f}"
    return Claim("f4.8/correlation", sales.correlated >= sales.independent - SAME, note)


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
