"""Tables 4.1 to 4.12, and the claims. A median or a share is taken on each layout, and then averaged over them."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from hedgerow.cases import blending as blending_case
from hedgerow.pipeline.replicates import summary
from hedgerow.pipeline.run import Run
from hedgerow.pipeline.tuned import SHARE, Tuned
from hedgerow.provenance.ledger import Claim, claims_table
from hedgerow.provenance.statements import bootstrap_claim, margin_finding, mean_claim, share_error, standard_error

CELL = ["rows", "name"]
SAME = 0.1
"""Dollars a year, within which two of the reactor's designs count as one."""
RELIABILITY = 0.95

Cells = dict[Any, Tuned]


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    blending, reactor, alkylation = (run.results(case) for case in ("blending", "reactor", "alkylation"))
    cells = {"blending": _tuned(blending), "reactor": _tuned(reactor), "alkylation": _tuned(alkylation, -1)}
    folds, layouts = _picks(reactor), max(2, blending["layout"].nunique())
    blending, reactor = (table.query("part == 'source'") for table in (blending, reactor))
    tuning = {
        case: pd.DataFrame({key: cell.row(layouts) for key, cell in own.items()}).T.rename_axis(CELL)
        for case, own in cells.items()
    }
    for table, case, numbers in [(blending, "blending", (1, 2, 3)), (reactor, "reactor", (6, 8, 9))]:
        medians = table.groupby([*CELL, "layout"])["objective"].median().groupby(CELL)
        yield f"table-4.{numbers[0]}", medians.agg(median="mean", error="sem", least="min", most="max").reset_index()
        radii = table.groupby(CELL)["size"].first().rename("source_size").to_frame().join(tuning[case], how="inner")
        picks = folds.groupby(CELL)["smallest"].agg(folds_size=lambda sizes: " ".join(f"{s:g}" for s in sizes))
        yield f"table-4.{numbers[1]}", (radii.join(picks) if case == "reactor" else radii).reset_index()
        yield f"table-4.{numbers[2]}", summary(table, CELL).query("rows == rows.max()")[[*CELL, "work", "seconds"]]
    yield "table-4.7", summary(reactor, CELL)[[*CELL, "replicates", "feasible_percent", "least_reliability"]]
    yield "table-4.11", tuning["alkylation"].drop(columns="tuned_size").reset_index()
    yield "table-4.12", tuning["alkylation"]["tuned_size"].reset_index()

    nominal = run.results("nominal").iloc[0]
    chance = nominal["reliability"]
    claims = [
        Claim("s4.1.7/analytic", blending_case.optimum(0.9)),
        *(_median(f"t4.1/{n}/{name}", own, tuning["blending"]) for (n, name), own in blending.groupby(CELL)),
        Claim("s4.1.8/volume", nominal["volume"]),
        Claim("s4.1.8/area", nominal["area"]),
        Claim("s4.1.8/probability", chance, error=share_error(chance, nominal["checks"])),
        *_reactor(reactor, tuning["reactor"]),
        *_compared(cells["reactor"], tuning["reactor"], layouts),
        _least_feasible(reactor),
        _radius(folds),
        *_alkylation(cells["alkylation"], tuning["alkylation"], layouts),
    ]
    yield "claims", claims_table(claims)


def _tuned(runs: pd.DataFrame, sense: int = 1) -> Cells:
    """The runs at the source's radius count as one more setting, on the replicates that all settings have."""
    counts = runs.query("part == 'tuning'").groupby(CELL)["replicate"].nunique()
    cells = {}
    for key, count in counts.items():
        own = runs[(runs[CELL] == key).all(axis=1) & (runs["part"] != "folds") & (runs["replicate"] < count)]
        cells[key] = Tuned(own[own.groupby("size")["replicate"].transform("nunique") == count], ["size"], sense)
    return cells


def _resampled(claim: str, statistic: Callable[[Any], Any], cells: Cells, layouts: int, note: str) -> Claim:
    """`statistic` takes positions of replicates. Whole layouts are drawn again, and the tuning is done afresh."""
    numbers = np.arange(min(cell.count for cell in cells.values()))
    table = pd.DataFrame({"replicate": numbers, "layout": numbers % layouts})
    return bootstrap_claim(claim, lambda rows: statistic(rows["replicate"].to_numpy()), table, note, unit="layout")


def _median(claim: str, runs: pd.DataFrame, tuning: pd.DataFrame, cause: str = "") -> Claim:
    medians, key = runs.groupby("layout")["objective"].median(), tuple(runs[CELL].iloc[0])
    note = (
        f"{len(runs):,} runs, of which {runs['feasible'].mean():.0%} were reliable. The medians of their"
        f" {len(medians)} layouts run from {medians.min():.6g} to {medians.max():.6g}{cause}"
    )
    if key in tuning.index:
        own = tuning.loc[key]
        note += (
            f". Tuned by repetition, the radius is {own['tuned_size']:.2g}; on datasets and layouts that took no part"
            f" in the tuning, {own['fresh_percent']:.0f}% of runs are reliable, at a mean cost of"
            f" {own['fresh_mean']:.6g}"
        )
    return mean_claim(claim, medians, note)


def _reactor(runs: pd.DataFrame, tuning: pd.DataFrame) -> Iterator[Claim]:
    for (rows, name), own in runs.groupby(CELL):
        costs = runs[runs["rows"] == rows].pivot(index="replicate", columns="name", values="objective")
        if name == "saa":
            most = stats.binom.sf(rows // 20, rows, 1 - RELIABILITY)
            cause = f". Order statistics give {most:.0%} if one sample sets the design, and fewer if more do"
        else:
            same = costs.dropna().sub(costs[name].dropna(), axis=0).dropna().abs() < SAME
            cause = (
                f". The design is the sample average's in {same['saa'].mean():.0%} of runs, and that of every other"
                f" kernel and form in {same.drop(columns='saa').all(axis=1).mean():.0%}"
            )
        yield (median := _median(f"t4.6/{rows}/{name}", own, tuning, cause))
        share = mean_claim(f"t4.7/{rows}/{name}", 100 * own.groupby("layout")["feasible"].mean(), median.note)
        yield replace(share, error=float(np.fmax(share.error or 0, 100 * share_error(share.value / 100, len(own)))))


def _compared(cells: Cells, tuning: pd.DataFrame, layouts: int) -> Iterator[Claim]:
    counts, names = (sorted(set(column)) for column in zip(*cells, strict=True))
    fresh = f"Fresh runs are reliable in {tuning['fresh_percent'].min():.0f}% to {tuning['fresh_percent'].max():.0f}%"

    def savings(chosen: Any) -> np.ndarray:
        pairs = [
            (cell, cells[n, name.replace("cvar", "indicator")]) for (n, name), cell in cells.items() if "cvar" in name
        ]
        return np.array([indicator.level(chosen) - cvar.level(chosen) for cvar, indicator in pairs])

    def gains(chosen: Any) -> np.ndarray:
        return np.array([cells[counts[0], k].level(chosen) - cells[counts[-1], k].level(chosen) for k in names])

    for claim, margins, needed in [("t4.6/cvar", savings, 10 / 12), ("t4.6/samples", gains, 1)][: len(counts)]:
        own = margins(slice(None))
        note = f"So in {(own > 0).sum()} of {len(own)}, by {own.min():.1f} to {own.max():.1f} on average. {fresh}"
        yield _resampled(claim, lambda k, f=margins, n=needed: (f(k) > 0).mean() >= n, cells, layouts, note)  # type: ignore[misc]


def _least_feasible(runs: pd.DataFrame) -> Claim:
    """On the datasets that every method met."""
    met = runs.pivot(index=["layout", "replicate"], columns=CELL, values="feasible").dropna().astype(float)
    columns, table = met.columns, met.set_axis(range(met.shape[1]), axis=1).reset_index("layout")

    def shares(rows: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame]:
        own = rows.drop(columns="layout").mean().set_axis(columns).unstack()
        return own["saa"], own.drop(columns="saa")

    def holds(rows: pd.DataFrame) -> bool:
        plain, kernels = shares(rows)
        return bool((plain < kernels.min(axis=1)).all())

    plain, kernels = shares(table)
    note = "; ".join(
        f"{n} samples: {plain[n]:.0%} against {own.min():.0%} for {own.idxmin()}" for n, own in kernels.iterrows()
    )
    return bootstrap_claim("t4.7/saa", holds, table, note, unit="layout")


def _picks(runs: pd.DataFrame) -> pd.DataFrame:
    """For each dataset, the radii whose mean score is the nearest to the target from above, or else the highest."""
    source, picks = runs.query("part == 'source'").groupby(CELL)["size"].first(), []
    for (rows, name, number), own in runs.query("part == 'folds'").groupby([*CELL, "replicate"]):
        scores = own.groupby("size")["reliability"].mean().round(9)
        passed = scores[scores >= RELIABILITY]
        tied = np.flatnonzero(scores == (passed.min() if len(passed) else scores.max()))
        steps = np.abs(tied - np.abs(np.log(scores.index / source[rows, name])).argmin())
        near = {"exact": steps[0] == 0, "near": steps[0] <= 1, "near_largest": steps[-1] <= 1, "tied": steps.min() == 0}
        picks.append({"rows": rows, "name": name, "replicate": number, "smallest": scores.index[tied[0]], **near})
    return pd.DataFrame(picks)


def _radius(picks: pd.DataFrame) -> Claim:
    shares, means = picks.groupby("replicate")["near"].mean(), picks[["exact", "near_largest", "tied"]].mean()
    note = (
        f"So in {shares.mean():.0%} of the cells, from {shares.min():.0%} to {shares.max():.0%} over {len(shares)}"
        f" datasets, and exactly in {means['exact']:.0%}. The source does not say how it breaks ties, and we take the"
        f" smallest radius; the largest gives {means['near_largest']:.0%}. The source's radius is among those with the"
        f" chosen score in {means['tied']:.0%}"
    )
    return margin_finding("t4.8/radius", shares.mean() - 0.5, standard_error(shares), note)


def _alkylation(cells: Cells, tuning: pd.DataFrame, layouts: int) -> Iterator[Claim]:
    for (rows, name), cell in cells.items():
        own = tuning.loc[rows, name]
        note = (
            f"{cell.count} runs. On datasets and layouts that took no part in the tuning, {own['fresh_percent']:.0f}%"
            f" are reliable at a mean profit of {own['fresh_mean']:.0f}"
        )
        claim = _resampled(f"t4.11/{rows}/{name}", cell.level, cells, layouts, note)
        yield replace(claim, confirmed=bool(own["fresh_percent"] >= 100 * SHARE))
    means = tuning["mean"].unstack("name")
    note = "; ".join(
        f"{n} samples: {own['arccosine']:.0f} against {own['gaussian']:.0f}" for n, own in means.iterrows()
    )

    def earns_more(chosen: Any) -> bool:
        return all(cells[n, "arccosine"].level(chosen) > cells[n, "gaussian"].level(chosen) for n in means.index)

    yield _resampled("t4.11/deep", earns_more, cells, layouts, note)
