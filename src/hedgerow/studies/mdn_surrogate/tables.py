"""Tables 2.1 to 2.3 and A1 to A9, and the claims."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table
from hedgerow.provenance.statements import bootstrap_claim, margin_finding, mean_claim, standard_error
from hedgerow.studies.mdn_surrogate.models import CASES, HIGH

TINY = 1e-9


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    sweeps, networks = {name: run.results(f"sweep-{name}") for name in CASES}, run.results("networks")

    def shown(name: str, part: str, *prefixes: str) -> pd.DataFrame:
        rows = sweeps[name].query(part)
        return rows[["weight", "confidence", *CASES[name].bounds, *(c for c in rows if c.startswith(prefixes))]]

    for name, first in {"illustration": 1, "column": 5, "glycol": 9}.items():
        yield f"table-A{first}", networks[networks["case"] == name].drop(columns=["case", "members"])
        if name != "glycol":
            for k, prefixes in enumerate([["density"], ["ensemble"], ["satisfied", "true", "feasible"]], start=1):
                yield f"table-A{first + k}", shown(name, "part == 'sweep'", *prefixes)
    compared = "weight == 50 and confidence == 0.99"
    yield "table-2.1", shown("illustration", compared, "solver", "objective", "true_f", "satisfied", "seconds")
    yield "table-2.2", shown("glycol", "part == 'sweep'", "density_mean", "true", "satisfied")
    yield "table-2.3", shown("glycol", "part == 'free'", "density_mean_product", "true_product").iloc[:, 2:]
    seeds = {name: _all_seeds(run, name) for name in CASES}
    claims = [
        *_optima(run.results("optima").set_index("name")),
        *_illustration(seeds["illustration"], compared),
        _weighted("f2.7/weight", seeds["illustration"], "f"),
        _weighted("f2.13/weight", seeds["column"], "cost"),
        _members(seeds["column"]),
        *_small(run.results("small")),
        *_plants(seeds["column"].query("part == 'sweep' and confidence == 0.99"), seeds["glycol"]),
    ]
    yield "claims", claims_table(claims)


def _all_seeds(run: Run, name: str) -> pd.DataFrame:
    """A setting with no decision satisfies no member."""
    others = [run.results(job) for job in run.recipe.inputs if job.startswith(f"repeat-{name}-")]
    rows = pd.concat([run.results(f"sweep-{name}").assign(seed=0), *others], ignore_index=True)
    kinds = ("true", "density_mean", "density_spread", "ensemble_mean", "ensemble_spread")
    columns = rows.columns.union([*(f"{kind}_{n}" for kind in kinds for n in CASES[name].outputs), "satisfied_percent"])
    return rows.reindex(columns=columns).fillna({"satisfied_percent": 0})


def _each(values: pd.Series, style: str = ".4g") -> str:
    return ", ".join(format(value, style) for value in values)


def _mean(claim: str, rows: pd.DataFrame, column: str, can_improve: bool = False) -> Claim:
    note = (
        f"By seed: {_each(rows[column])}; {rows['feasible'].sum()} of {len(rows)} meet the constraints"
        if can_improve
        else f"By seed: {_each(rows[column])}"
    )
    return mean_claim(claim, rows[column], note, can_improve and bool(rows["feasible"].all()))


def _optima(optima: pd.DataFrame) -> Iterator[Claim]:
    outputs, best = optima["outputs"], optima.loc["best column"]
    yield from (Claim(f"s2.3/{name}", outputs[name][0]) for name in ("global", "local"))
    yield from (Claim(f"s2.4.1/{n}", outputs["published column"][k]) for k, n in [(1, "purity"), (2, "recovery")])
    yield Claim("s2.4.1/cost", best["outputs"][0], f"At the design {', '.join(f'{x:.4g}' for x in best['design'])}")
    for name, value in zip(("yield", "conversion", "purity"), outputs["published glycol"], strict=True):
        yield Claim(f"t2.2/simulator/{name}", value)


def _illustration(rows: pd.DataFrame, compared: str) -> Iterator[Claim]:
    distilled, searched = (rows.query(f"{compared} and part == '{part}'") for part in ("sweep", "search"))
    yield _mean("t2.1/objective", distilled, "true_f", can_improve=True)
    yield _mean("t2.1/satisfied", distilled, "satisfied_percent")
    yield _mean("t2.1/ensemble", searched, "true_f")
    shares = rows.query("weight == 1").pivot(index="seed", columns="confidence", values="satisfied_percent")
    gains, note = (
        shares.iloc[:, -1] - shares.iloc[:, 0],
        f"From {shares.mean().iloc[0]:.0f}% to {shares.mean().iloc[-1]:.0f}%",
    )
    yield margin_finding("f2.7/confidence", gains.mean() - TINY, standard_error(gains), note)


def _weighted(claim: str, rows: pd.DataFrame, objective: str) -> Claim:
    lowest = rows.query("part == 'sweep' and confidence == confidence.min()")
    shares = lowest.pivot(index="seed", columns="weight", values="satisfied_percent")
    gains, means = shares.iloc[:, -1] - shares.iloc[:, 0], lowest.groupby("weight").mean(numeric_only=True)
    spread, mean = (means[f"density_{kind}_{objective}"] for kind in ("spread", "mean"))
    note = (
        f"By seed it gains {_each(gains, '.0f')} points. The weight takes the objective's spread from"
        f" {spread.iloc[0]:.3g} to {spread.iloc[-1]:.3g}, and its mean from {mean.iloc[0]:.4g} to {mean.iloc[-1]:.4g}"
    )
    return margin_finding(claim, gains.mean() - 5, standard_error(gains), note)


def _members(rows: pd.DataFrame) -> Claim:
    high = rows.query(f"part == 'sweep' and weight == 1 and confidence >= {HIGH}")
    shares = high.pivot(index="seed", columns="confidence", values="satisfied_percent")
    note = ", ".join(f"{share:.0f}% at {level:g}" for level, share in shares.mean().items())
    for name in ("purity", "recovery"):
        excess = (high[f"density_mean_{name}"] - high[f"ensemble_mean_{name}"]) / high[f"ensemble_spread_{name}"]
        note += f". The distilled {name} is {excess.mean():+.1f} of the ensemble's deviations from its mean there"
    direct, divided = (rows[rows["part"] == part] for part in ("search", "divided"))
    level = direct["confidence"].iloc[0]
    note += (
        f". Searching the ensemble itself at {level:g} gives {direct['satisfied_percent'].mean():.0f}%, where two"
        f" independent rows that both bind would give {level**2:.0%}. With the risk divided between them, it gives"
        f" {divided['satisfied_percent'].mean():.0f}%"
    )
    return margin_finding("tA8/members", shares.mean() - 100 * shares.columns + 5 + TINY, shares.sem(), note)


def _small(rows: pd.DataFrame) -> Iterator[Claim]:
    def feasible(own: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
        return own["feasible"][own["confidence"] == 0.99], own["feasible"][own["name"] == "single network"]

    def scatter(own: pd.DataFrame, prefix: str = "") -> pd.Series:
        return (
            own.groupby(["weight", "name"])[[f"{prefix}x", f"{prefix}y"]].var().sum(axis=1, min_count=1).droplevel(0)
            ** 0.5
        )

    note = ", against ".join(f"{own.sum()} of {len(own)}" for own in feasible(rows))
    yield bootstrap_claim(
        "f2.8/feasible",
        lambda own: np.diff([part.mean() for part in feasible(own)]).item() < 0,
        rows,
        note,
        unit="seed",
    )
    note = "Root mean square distance from their centre: " + "; ".join(f"{n} {s:.3f}" for n, s in scatter(rows).items())
    note += f". Searching the ensembles themselves gives {_each(scatter(rows, 'search_').dropna(), '.3f')}"
    yield bootstrap_claim("f2.8/spread", lambda own: (np.diff(scatter(own)) < 0).all(), rows, note, unit="seed")


def _plants(column: pd.DataFrame, glycol: pd.DataFrame) -> Iterator[Claim]:
    least = column.groupby("seed")[["true_purity", "true_recovery"]].min(skipna=False)
    note = (
        f"{column['feasible'].sum()} of {len(column)} designs; the least purity is {least['true_purity'].min():.4f}"
        f" and recovery {least['true_recovery'].min():.4f}"
    )
    # Every seed must pass, so the margin is the worst one's, and its error is the spread between seeds.
    yield margin_finding("f2.13/feasible", least.min(skipna=False) - CASES["column"].limits, least.std(), note)
    yield _mean("t2.2/yield", glycol.query("part == 'sweep' and weight == 1"), "true_product", can_improve=True)
    yield _mean("t2.3/yield", glycol.query("part == 'free'"), "true_product")
