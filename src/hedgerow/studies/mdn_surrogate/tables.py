"""Tables 2.1 to 2.3 and A1 to A9, and the claims."""

from collections.abc import Iterator

import pandas as pd

from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table
from hedgerow.studies.mdn_surrogate.models import CASES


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
    claims = [
        *_optima(run.results("optima").set_index("name")),
        *_illustration(sweeps["illustration"], compared),
        _weighted("f2.7/weight", sweeps["illustration"]),
        _weighted("f2.13/weight", sweeps["column"]),
        *_small(run.results("small")),
        *_plants(sweeps["column"].query("confidence == 0.99"), sweeps["glycol"]),
    ]
    yield "claims", claims_table(claims)


def _optima(optima: pd.DataFrame) -> Iterator[Claim]:
    outputs, best = optima["outputs"], optima.loc["best column"]
    yield from (Claim(f"s2.3/{name}", outputs[name][0]) for name in ("global", "local"))
    yield from (Claim(f"s2.4.1/{n}", outputs["published column"][k]) for k, n in [(1, "purity"), (2, "recovery")])
    yield Claim("s2.4.1/cost", best["outputs"][0], f"At the design {', '.join(f'{x:.4g}' for x in best['design'])}")
    for name, value in zip(("yield", "conversion", "purity"), outputs["published glycol"], strict=True):
        yield Claim(f"t2.2/simulator/{name}", value)


def _illustration(rows: pd.DataFrame, compared: str) -> Iterator[Claim]:
    both = rows.query(compared).set_index("part")
    yield Claim("t2.1/objective", both.loc["sweep", "true_f"], confirmed=bool(both.loc["sweep", "feasible"]))
    yield Claim("t2.1/satisfied", both.loc["sweep", "satisfied_percent"])
    yield Claim("t2.1/ensemble", both.loc["search", "true_f"])
    low, *_, high = rows.query("weight == 1").sort_values("confidence")["satisfied_percent"]
    yield Claim("f2.7/confidence", high > low, f"From {low:.0f}% to {high:.0f}%")


def _weighted(claim: str, rows: pd.DataFrame) -> Claim:
    lowest = rows.query("part == 'sweep' and confidence == confidence.min()").sort_values("weight")
    shares = lowest.set_index("weight")["satisfied_percent"]
    note = ", ".join(f"{share:.0f}% at weight {weight:g}" for weight, share in shares.items())
    if "density_spread_cost" in lowest:
        spreads = lowest["density_spread_cost"]
        note += f". The weight takes the cost's spread from {spreads.iloc[0]:.3g} to {spreads.iloc[-1]:.3g}"
    return Claim(claim, bool(shares.iloc[-1] >= shares.iloc[0] + 5), note)


def _small(rows: pd.DataFrame) -> Iterator[Claim]:
    density, single = rows.query("confidence == 0.99")["feasible"], rows.query("name == 'single network'")["feasible"]
    note = f"{density.sum()} of {len(density)}, against {single.sum()} of {len(single)}"
    yield Claim("f2.8/feasible", density.mean() > single.mean(), note)
    scatter = rows.sort_values("weight").groupby("name", sort=False)[["x", "y"]].var().sum(axis=1) ** 0.5
    note = "Root mean square distance from their centre: " + "; ".join(f"{n} {s:.3f}" for n, s in scatter.items())
    yield Claim("f2.8/spread", bool((scatter.diff().dropna() < 0).all()), note)


def _plants(column: pd.DataFrame, glycol: pd.DataFrame) -> Iterator[Claim]:
    note = f"{column['feasible'].sum()} of {len(column)} designs"
    if "true_purity" in column:
        note += (
            f"; the least purity is {column['true_purity'].min():.4f} and recovery {column['true_recovery'].min():.4f}"
        )
    yield Claim("f2.13/feasible", column["feasible"].all(), note)
    plan, free = glycol.query("part == 'sweep' and weight == 1").iloc[0], glycol.query("part == 'free'").iloc[0]
    note = f"Conversion {plan['true_conversion']:.4f}, purity {plan['true_purity']:.4f}"
    yield Claim("t2.2/yield", plan["true_product"], note, confirmed=bool(plan["feasible"]))
    yield Claim("t2.3/yield", free["true_product"])
