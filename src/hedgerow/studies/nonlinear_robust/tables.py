"""Tables 5.1 to 5.11, and the claims."""

import json
from collections.abc import Iterator

import pandas as pd

from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table

TABLES = {
    "illustration": "5.1",
    "exchangers": "5.2",
    "separator/box": "5.5",
    "separator/ellipsoid": "5.6",
    "cooler/control": "5.9",
}


def _summary(designs: pd.DataFrame) -> pd.DataFrame:
    return designs.groupby(["case", "search", "size"]).agg(
        runs=("status", "size"), designs=("objective", "count"), mean=("objective", "mean"), least=("objective", "min"),
        most=("objective", "max"), mean_points=("points", "mean"), least_points=("points", "min"),
        most_points=("points", "max"), seconds=("seconds", "mean"), checks=("checks", "max"),
        mean_violations=("violations", "mean"), most_violations=("violations", "max"),
        clean_runs=("violations", lambda counts: (counts == 0).sum()),
    ).round(4).reset_index()  # fmt: skip


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    designs, price = run.results("designs"), run.results("price").drop(columns="output")
    cells = _summary(designs)
    results, checks = list(cells.loc[:, :"seconds"]), ["search", "size", "designs", *cells.loc[:, "checks":]]
    claims = [Claim(f"s5.4.2/step{k}", x1) for k, x1 in enumerate(run.results("printed")["x1"], start=1)]
    corner = price.set_index("case")["cost"]["corner"]
    floor = f". With the printed data, the cheapest design for the worst corner alone costs {corner:.0f}"
    for case, table in TABLES.items():
        own = cells[cells["case"] == case]
        yield f"table-{table}", own[results]
        for row in own.query("search == 'sample'").itertuples():
            note, name = f"{row.designs} designs from {row.runs} runs", f"t{table}/{row.size:g}"
            if table in ("5.1", "5.2"):
                claims += [Claim(f"{name}/objective", row.mean, note), Claim(f"{name}/points", row.mean_points, note)]
            else:
                note += floor * (table == "5.9")
                claims.append(Claim(name, row.mean, note, confirmed=row.most_violations <= 0.01 * row.checks))
    yield "table-5.3", cells.query("case == 'exchangers'")[checks]
    single = designs.query("search == 'single'").set_index("case")
    separators = single.drop("exchangers")
    values = pd.DataFrame(map(json.loads, separators["design"]), index=separators.index).filter(regex="volume|recycled")
    yield "table-5.4", values.join(separators[["objective", "checks", "violations"]]).round(3).reset_index()
    coolers = cells[cells["case"].str.startswith("cooler") & ((cells["size"] == 0.01) | (cells["search"] == "worst"))]
    yield "table-5.10", coolers[results]
    price["price"] = price["cost"] / price["cost"].iloc[0] - 1
    yield "table-5.11", price.round(3)

    once = single.loc["exchangers"]
    shares = (
        designs[designs["case"].str.startswith("separator")].query("search == 'sample'").eval("violations / checks")
    )
    means, prices = (
        coolers.query("search == 'sample'").set_index("case")["mean"],
        price.pivot(index="design", columns="case", values="price"),
    )
    prices = prices[["cooler/control", "cooler/static"]].dropna()
    claims += [
        Claim("s5.5.1/single/objective", once["objective"]),
        Claim("s5.5.1/single/violations", 10_000 * once["violations"] / once["checks"]),
        Claim("f5.9/feasible", shares.max() <= 0.01, f"At most {shares.max():.2%}, over {shares.count()} designs"),
        _single(designs[designs["case"] == "separator/ellipsoid"]),
        Claim("t5.10/static", means["cooler/static"]),
        Claim(
            "t5.10/control",
            means["cooler/control"] < means["cooler/static"],
            " against ".join(f"{mean:.0f}" for mean in means),
        ),
        Claim(
            "t5.11/price",
            bool((prices.iloc[:, 0] < prices.iloc[:, 1]).all()),
            " against ".join(f"{p:.2f}" for p in prices.loc["median"]),
        ),
    ]
    yield "claims", claims_table(claims)


def _single(designs: pd.DataFrame) -> Claim:
    shares = designs.eval("violations / checks").groupby(designs["search"]).max()
    costs = designs.groupby("search")["objective"].mean()
    note = (
        f"On the joint region it breaks {shares['single']:.2%} of samples, against at most {shares['sample']:.2%}, and"
        f" costs {costs['single']:.0f}, against {costs['worst']:.0f} for the exact worst case. The source quotes its"
        " design from other work, on rate constants that it does not print"
    )
    return Claim("f5.9/single", bool(shares["single"] >= 0.05 and shares["single"] > shares["sample"]), note)
