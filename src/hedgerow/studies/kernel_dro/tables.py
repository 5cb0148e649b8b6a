"""Tables 4.1 to 4.12, and the claims."""

from collections.abc import Iterator

import pandas as pd
from scipy import stats

from hedgerow.cases import blending as blending_case
from hedgerow.pipeline.replicates import evidence, summary
from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table

CELL = ["rows", "name"]
TUNING = [*CELL, "size", "tuned_size", "tuning_passed"]
BANDWIDTH = ". This kernel's cost is sensitive to its length and to the support points: see the study's page"


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    results = {case: run.results(case) for case in ("blending", "reactor", "alkylation")}
    blending, reactor, alkylation = (summary(table, CELL) for table in results.values())
    tuning = {case: table.drop_duplicates(CELL)[TUNING].dropna() for case, table in results.items()}
    yield "table-4.1", blending.pivot(index="rows", columns="name", values="median").reset_index()
    yield "table-4.2", tuning["blending"].rename(columns={"size": "source_size"})
    yield "table-4.3", blending.query("rows == rows.max()")[[*CELL, "work", "seconds"]]
    yield "table-4.6", reactor.pivot(index="rows", columns="name", values="median").reset_index()
    yield "table-4.7", reactor[[*CELL, "replicates", "feasible_percent", "least_reliability"]]
    repeated = results["reactor"].drop_duplicates(CELL).set_index(CELL).filter(like="repeated_").dropna()
    yield "table-4.8", tuning["reactor"].rename(columns={"size": "source_size"}).join(repeated, on=CELL)
    yield "table-4.9", reactor.query("rows == rows.max()")[[*CELL, "work", "seconds"]]
    yield "table-4.11", alkylation[[*CELL, "replicates", "mean", "deviation", "feasible_percent"]]
    yield "table-4.12", tuning["alkylation"].drop(columns="size")

    nominal = run.results("nominal").iloc[0]
    claims = [
        Claim("s4.1.7/analytic", blending_case.optimum(0.9)),
        *(
            Claim(f"t4.1/{c.rows}/{c.name}", c.median, evidence(c) + (BANDWIDTH if "quadratic" in c.name else ""))
            for c in blending.itertuples()
        ),
        Claim("s4.1.8/volume", nominal["volume"]),
        Claim("s4.1.8/area", nominal["area"]),
        Claim("s4.1.8/probability", nominal["reliability"]),
        *_reactor(reactor, repeated),
        *_tuned(repeated["repeated_objective"].unstack("rows")),
        _deep(alkylation),
        _least_feasible(reactor),
        *(
            Claim(f"t4.11/{c.rows}/{c.name}", c.mean, evidence(c), confirmed=c.feasible_percent >= 95)
            for c in alkylation.itertuples()
        ),
    ]
    yield "claims", claims_table(claims)


def _reactor(cells: pd.DataFrame, repeated: pd.DataFrame) -> Iterator[Claim]:
    for cell in cells.itertuples():
        note = evidence(cell)
        if cell.name == "saa":
            most = stats.binom.sf(cell.rows // 10, cell.rows, 0.1)
            note += f". Order statistics give {most:.0%} if one sample sets the design, and fewer if more do"
        if (cell.rows, cell.name) in repeated.index:
            own = repeated.loc[(cell.rows, cell.name)]
            note += (
                f". Tuned by repetition, the radius is {own['repeated_size']:.2g}, at which {own['repeated_score']:.0%}"
                f" of runs are reliable and the mean cost is {own['repeated_objective']:.1f}"
            )
        yield Claim(f"t4.6/{cell.rows}/{cell.name}", cell.median, note)
        yield Claim(f"t4.7/{cell.rows}/{cell.name}", cell.feasible_percent, note)


def _tuned(costs: pd.DataFrame) -> Iterator[Claim]:
    """`costs` has a row for each method and a column for each number of samples."""
    cvar, indicator = (costs.filter(like=form, axis=0).to_numpy() for form in ("cvar", "indicator"))
    savings = indicator - cvar
    note = f"In {(savings > 0).sum()} of {savings.size}; it saves {savings.min():.1f} to {savings.max():.1f} on average"
    yield Claim("t4.6/cvar", bool((savings > 0).mean() >= 10 / 12), note)
    if costs.shape[1] > 1:
        gains = costs.iloc[:, 0] - costs.iloc[:, -1]
        note = f"{(gains > 0).sum()} of {len(gains)} do; the gains run from {gains.min():.2f} to {gains.max():.2f}"
        yield Claim("t4.6/samples", bool((gains > 0).all()), note)


def _deep(cells: pd.DataFrame) -> Claim:
    means, shares = (cells.pivot(index="rows", columns="name", values=name) for name in ("mean", "feasible_percent"))
    note = "; ".join(
        f"{rows} samples: {own['arccosine']:.0f} against {own['gaussian']:.0f}, reliable in"
        f" {shares['arccosine'][rows]:.0f}% and {shares['gaussian'][rows]:.0f}% of fresh runs"
        for rows, own in means.iterrows()
    )
    return Claim("t4.11/deep", bool((means["arccosine"] > means["gaussian"]).all()), note)


def _least_feasible(reactor: pd.DataFrame) -> Claim:
    shares = reactor.pivot(index="rows", columns="name", values="feasible_percent")
    kernels = shares.drop(columns="saa")
    note = "; ".join(
        f"{rows} samples: {shares['saa'][rows]:.0f}% against {own.min():.0f}% for {own.idxmin()}"
        for rows, own in kernels.iterrows()
    )
    if (shares["saa"] == kernels.min(axis=1)).any():
        note += ". A tie comes where the radius is so small that the indicator form lets the same samples fail"
    return Claim("t4.7/saa", (shares["saa"] < kernels.min(axis=1)).all(), note)
