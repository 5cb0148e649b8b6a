"""Tables 5.1 to 5.11, and the claims."""

import json
from collections.abc import Iterator

import numpy as np
import pandas as pd

from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table
from hedgerow.provenance.statements import margin_finding, mean_claim, share_error, standard_error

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
    designs, price = run.results("designs"), run.results("price")
    cells = _summary(designs)
    results, checks = list(cells.loc[:, :"seconds"]), ["search", "size", "designs", *cells.loc[:, "checks":]]
    for case, table in TABLES.items():
        yield f"table-{table}", cells.loc[cells["case"] == case, results]
    yield "table-5.3", cells.query("case == 'exchangers'")[checks]
    separators = designs.query("search == 'single' and case != 'exchangers'").set_index("case")
    values = pd.DataFrame(map(json.loads, separators["design"]), index=separators.index).filter(regex="volume|recycled")
    yield "table-5.4", values.join(separators[["objective", "checks", "violations"]]).round(3).reset_index()
    coolers = cells[cells["case"].str.startswith("cooler") & ((cells["size"] == 0.01) | (cells["search"] == "worst"))]
    yield "table-5.10", coolers[results]
    price["price"] = price["cost"] / price["cost"].iloc[0] - 1
    means = {"conversion": price["output"].map(np.mean), "reactor_kelvin": price["kelvin"].map(np.mean)}
    yield "table-5.11", price[["case", "design", "cost", "solved", "price", "volume"]].assign(**means).round(3)

    designs["violated"] = designs["violations"] / designs["checks"]
    sampled = designs.query("search == 'sample'")
    once = designs.query("search == 'single' and case == 'exchangers'").iloc[0]
    claims = [
        *(Claim(f"s5.4.2/step{k}", x1) for k, x1 in enumerate(run.results("printed")["x1"], start=1)),
        *_means(sampled, price.set_index("case")["cost"]),
        Claim("s5.5.1/single/objective", once["objective"]),
        Claim("s5.5.1/single/violations", 1e4 * once.violated, error=1e4 * share_error(once.violated, once.checks)),
        _feasible(sampled[sampled["case"].str.startswith("separator")]["violated"].dropna()),
        _single(designs[designs["case"] == "separator/ellipsoid"], run.results("one_point")),
        *_controls(sampled.query("size == 0.01"), price.set_index(["case", "design"]).sort_index()),
    ]
    yield "claims", claims_table(claims)


def _means(sampled: pd.DataFrame, costs: pd.Series) -> Iterator[Claim]:
    floor = (
        f". With Table 5.7's ranges, the design for the worst corner alone costs {costs['corner']:.0f}."
        f" With Eq. 5.40 as printed, whose half-widths are 0.5 and 0.1, it costs {costs['printed']:.0f}"
    )
    for (case, size), own in sampled[sampled["case"].isin(TABLES)].groupby(["case", "size"]):
        note, table = f"{own['objective'].count()} designs from {len(own)} runs", TABLES[case]
        if table in ("5.1", "5.2"):
            yield mean_claim(f"t{table}/{size:g}/objective", own["objective"], note)
            yield mean_claim(f"t{table}/{size:g}/points", own["points"], note)
        else:
            is_feasible = bool(own["violated"].max() <= 0.01)
            yield mean_claim(f"t{table}/{size:g}", own["objective"], note + floor * (table == "5.9"), is_feasible)


def _feasible(shares: pd.Series) -> Claim:
    """The shares fall off exponentially, so the largest varies between seeds by about 1.3 times their deviation."""
    note = f"At most {shares.max():.2%}, over {len(shares)} designs"
    return margin_finding("f5.9/feasible", 0.01 - shares.max(), np.pi / np.sqrt(6) * shares.std(), note)


def _single(designs: pd.DataFrame, tried: pd.DataFrame) -> Claim:
    shares, checks = designs.groupby("search")["violated"].max(), designs["checks"].max()
    ours, quoted = (tried[tried["design"] == name]["violated"] for name in ("ours", "quoted"))
    note = (
        f"On the joint region it breaks {shares['single']:.2%} of samples, against at most {shares['sample']:.2%} for"
        f" several points. At {len(ours)} stand-in correlation(s) from {tried['correlation'].min():g} to"
        f" {tried['correlation'].max():g}, one linearisation breaks at most {ours.max():.2%}. The source tests a design"
        f" from other work instead, which breaks {quoted.min():.0%} to {quoted.max():.0%} there"
    )
    margins = shares["single"] - np.array([0.05, shares["sample"] + 0.5 / checks])
    return margin_finding("f5.9/single", margins, share_error(shares["single"], checks), note)


def _controls(sampled: pd.DataFrame, price: pd.DataFrame) -> Iterator[Claim]:
    control, static = (sampled[sampled["case"] == f"cooler/{name}"]["objective"] for name in ("control", "static"))
    yield mean_claim("t5.10/static", static, f"Our {static.count()} runs cost {static.min():.0f} to {static.max():.0f}")
    error = np.hypot(standard_error(control), standard_error(static))
    note = f"{control.mean():.0f} against {static.mean():.0f}"
    yield margin_finding("t5.10/control", static.mean() - control.mean(), error, note)
    adjusted, fixed = price.loc["cooler/control"], price.loc["cooler/static"]
    errors = np.hypot(*(own["costs"].map(standard_error) for own in (adjusted, fixed)))
    note = f"{adjusted.loc['median', 'price']:.2f} against {fixed.loc['median', 'price']:.2f}"
    yield margin_finding("t5.11/price", fixed["cost"] - adjusted["cost"], errors, note)
