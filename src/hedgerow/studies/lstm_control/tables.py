"""Tables 3.3, 3.4 and A10 to A15, and the claims."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table
from hedgerow.provenance.statements import mean_claim, share_error, standard_error


def tables(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    plans, errors, loops = (run.results(name) for name in ("plans", "errors", "loops"))
    plans["probability"] = plans["estimates"].map(min)
    small, plant = (plans[plans["case"] == case].set_index("name") for case in ("integrator", "desulphuriser"))
    loops = loops.assign(runs=loops["costs"].map(len), cost=loops["costs"].map(np.mean)).set_index("name")
    loop = loops.loc["lstm"]
    yield "table-3.3", plant[["cost", "probability", "certified", "size", "seconds"]].reset_index()
    yield "table-3.4", loops[["runs", "cost", "seconds"]].rename(columns={"seconds": "seconds_a_run"}).reset_index()
    for number, case in {10: "integrator", 12: "desulphuriser", 14: "receding"}.items():
        yield f"table-A{number}", errors[errors["case"] == case][["step", "quantile_error", "cost_error"]]
    yield "table-A11", _steps(small.loc["lstm"], ["input"])
    yield "table-A13", _steps(plant.loc["lstm"], ["first", "second", "purge"])
    yield "table-A15", pd.DataFrame({"step": 1 + np.arange(len(loop["estimates"])), "probability": loop["estimates"]})

    printed, least = plant.loc["printed"], loop["estimates"].min()
    claims = [
        Claim("s3.2.2/nominal", small["nominal_cost"]["nominal"]),
        _over_seeds("tA11/objective", small, "lstm", "cost"),
        _over_seeds("tA11/probability", small, "lstm", "probability"),
        Claim("s3.2.5/nominal", plant["nominal_cost"]["nominal"], "With held inputs"),
        Claim("tA13/replay/cost", printed["cost"]),
        Claim(
            "tA13/replay/probability",
            printed["probability"],
            error=share_error(printed["probability"], printed["checks"]),
        ),
        _over_seeds("t3.3/cost", plant, "lstm", "cost"),
        _over_seeds("t3.3/probability", plant, "lstm", "probability"),
        _over_seeds("t3.3/sampled", plant, "sampled", "cost"),
        # A few seeds may agree by chance, so neither error is less than that of the runs alone.
        Claim(
            "t3.4/cost",
            loop["cost"],
            f"{loop['runs']:,} runs of {len(loop['seed_costs'])} controllers",
            error=np.fmax(standard_error(loop["seed_costs"]), standard_error(loop["costs"])),
        ),
        Claim(
            "tA15/probability",
            least,
            f"{loop['runs']:,} runs; the mean over the steps is {loop['estimates'].mean():.3f}",
            error=np.fmax(standard_error(loop["seed_shares"]), share_error(least, loop["runs"])),
        ),
    ]
    yield "claims", claims_table(claims)


def _over_seeds(claim: str, plans: pd.DataFrame, name: str, column: str) -> Claim:
    """The plans have no margin, as in the source. A lower cost is an improvement only if every one is certified."""
    own = plans[plans.index.str.startswith(name)]
    each = ", ".join(f"{plan.cost:.5g} at {plan.probability:.4f}" for plan in own.itertuples())
    note = f"With no margin, as in the source. Each seed's cost and least probability: {each}"
    if name == "lstm":
        ours = plans.loc["calibrated lstm"]
        note += f". Our calibrated margin takes the first to {ours['cost']:.5g} at {ours['probability']:.4f}"
    return mean_claim(claim, own[column], note, column == "cost" and bool(own["certified"].all()))


def _steps(plan: pd.Series, names: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(np.vstack(plan["inputs"][0]).round(4), columns=names)
    return table.assign(probability_after=plan["estimates"]).rename_axis("step").reset_index()
