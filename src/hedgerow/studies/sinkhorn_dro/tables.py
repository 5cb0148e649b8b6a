"""Tables 5.1 to 5.9, and the claims."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hedgerow.pipeline.replicates import summary
from hedgerow.pipeline.run import Run
from hedgerow.pipeline.tuned import Tuned
from hedgerow.provenance.ledger import Claim, claims_table
from hedgerow.provenance.statements import bootstrap_claim, margin_finding, mean_claim, share_claim, share_error

CELL = ["rows", "name"]
TINY = 1e-9
SETTING = ["size", "regularisation", "norm"]


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    network, plant = run.results("network"), run.results("alkylation")
    plain, tuned = plant.query("name == 'saa'"), plant.query("name != 'saa'")
    cells = {key: Tuned(own, SETTING, -1) for key, own in tuned.groupby(CELL)}
    best = pd.concat([plain, *(cell.best() for cell in cells.values())]).sort_values("rows", kind="stable")
    fresh = summary(pd.concat([plain, *(cell.fresh() for cell in cells.values())]), CELL).set_index(CELL)
    for first, results in {1: network, 6: best}.items():
        own = summary(results, CELL)
        shares = own[[*CELL, "feasible_percent", "least_reliability", "undecided"]]
        yield f"table-5.{first}", own[[*CELL, "replicates", "mean", "deviation"]]
        yield (
            f"table-5.{first + 1}",
            shares if first == 1 else shares.join(fresh["feasible_percent"].rename("fresh_percent"), on=CELL),
        )
        yield (
            f"table-5.{first + 2}",
            results.drop_duplicates(CELL).filter([*CELL, *SETTING, "tuned_size", "tuning_passed"]).dropna(),
        )
        yield f"table-5.{first + 3}", own.query("rows == rows.max()")[[*CELL, "work", "seconds"]]
    claims = [
        *_atoms(run.results("worst_cases")),
        *_network(network),
        *(_mean(f"t5.6/{rows}/saa", own) for rows, own in plain.groupby("rows")),
        *_alkylation(cells, fresh, run.results("printed")),
        _reliable(fresh),
    ]
    yield "claims", claims_table(claims)


def _atoms(weights: pd.DataFrame) -> Iterator[Claim]:
    atoms = weights.query("weight > 0").groupby(["regularisation", "size", "truth"]).size()
    samples = weights.groupby(["regularisation", "size", "truth"])["seen"].sum().max()
    yield Claim("f5.2/support", atoms[0.0].max() <= samples + 1, f"At most {atoms[0.0].max()}, for {samples} samples")
    yield Claim("f5.3/support", atoms[0.1, 0.1, "normal"])


def _mean(claim: str, runs: pd.DataFrame) -> Claim:
    costs = runs["objective"]
    undecided = f", and {costs.isna().sum()} found no decision" if costs.isna().any() else ""
    note = f"{len(runs)} runs, standard deviation {costs.std():.3g}"
    note += f"; {runs['feasible'].mean():.0%} were reliable{undecided}"
    return mean_claim(claim, costs, note)


def _network(runs: pd.DataFrame) -> Iterator[Claim]:
    for (rows, name), own in runs.groupby(CELL):
        yield _mean(f"t5.1/{rows}/{name}", own)
        if name != "saa":
            yield share_claim(f"t5.2/{rows}/{name}", own["feasible"], f"{len(own)} runs", whole=100)
    shares = runs.query("name == 'saa'").groupby("rows")["feasible"].agg(["mean", "size"]).to_numpy()
    errors = [share_error(*own) for own in shares]
    yield margin_finding("t5.2/saa", 0.4 - TINY - shares[:, 0], errors, f"At most {shares[:, 0].max():.0%}")


def _alkylation(cells: dict[Any, Tuned], fresh: pd.DataFrame, printed: pd.DataFrame) -> Iterator[Claim]:
    """Each resample of the replicates is tuned afresh, so the errors include the tuning's noise."""
    numbers = pd.DataFrame({"replicate": range(next(iter(cells.values())).count)})

    def resampled(claim: str, statistic: Any, note: str) -> Claim:
        return bootstrap_claim(claim, lambda rows: statistic(rows["replicate"].to_numpy()), numbers, note)

    tried = dict(iter(printed.groupby(CELL))) if len(printed) else {}
    for key, cell in cells.items():
        own = fresh.loc[key]
        note = f"{cell.count} runs. Those that took no part in the tuning are"
        note += f" {own['feasible_percent']:.0f}% reliable, and earn {own['mean']:.0f}"
        if key in tried:
            profits = tried[key]["objective"]
            note += ". With the source's scaling and Table 5.8's setting,"
            note += f" {profits.count()} of {len(profits)} runs find a decision"
            note += f", and earn {profits.mean():.0f}" if profits.count() else ""
        yield resampled(f"t5.6/{key[0]}/{key[1]}", cell.level, note)
    counts = sorted({rows for rows, _ in cells})
    for claim, measure, sign in (("mean", Tuned.level, 1), ("spread", Tuned.deviation, -1)):

        def pairs(chosen: Any, measure: Any = measure) -> np.ndarray:
            return np.array([[measure(cells[n, name], chosen) for name in ("sinkhorn", "wasserstein")] for n in counts])

        note = "; ".join(
            f"{n} samples: {a:.0f} against {b:.0f}" for n, (a, b) in zip(counts, pairs(slice(None)), strict=True)
        )
        yield resampled(
            f"t5.6/{claim}", lambda chosen, sign=sign, pairs=pairs: (pairs(chosen) @ [sign, -sign] > 0).all(), note
        )


def _reliable(fresh: pd.DataFrame) -> Claim:
    percents, is_plain = fresh["feasible_percent"], fresh.index.get_level_values("name") == "saa"
    note = "; ".join(f"{name} {own.min():.0f}% to {own.max():.0f}%" for name, own in percents.groupby("name"))
    rows, name = percents[~is_plain].idxmin()
    note += f". The lowest tuned one is {name} on {rows} samples"
    if undecided := fresh["undecided"][rows, name]:
        note += f", where {undecided} runs find no decision, and count as failures"
    errors = [
        100 * share_error(percent / 100, count) for percent, count in zip(percents, fresh["replicates"], strict=True)
    ]
    return margin_finding("t5.7/feasible", np.where(is_plain, 60 - TINY - percents, percents - 88 + TINY), errors, note)
