"""Tables 3.3, 3.4 and A10 to A15, and the claims."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hedgerow.pipeline.run import Run
from hedgerow.provenance.ledger import Claim, claims_table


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
    yield "table-A13", _steps(plant.loc["calibrated lstm"], ["first", "second", "purge"])
    yield "table-A15", pd.DataFrame({"step": 1 + np.arange(len(loop["estimates"])), "probability": loop["estimates"]})

    def beside(plans: pd.DataFrame, name: str) -> str:
        return f"The {name} plan costs {plans['cost'][name]:.5g} at probability {plans['probability'][name]:.4f}"

    best = plant.loc["calibrated lstm"]
    claims = [
        Claim("s3.2.2/nominal", small["nominal_cost"]["nominal"]),
        Claim(
            "tA11/objective",
            small["cost"]["lstm"],
            f"With no margin, as in the source. {beside(small, 'calibrated lstm')}",
        ),
        Claim("tA11/probability", small["probability"]["lstm"]),
        Claim("s3.2.5/nominal", plant["nominal_cost"]["nominal"], "With held inputs"),
        Claim("tA13/replay/cost", plant["cost"]["printed"]),
        Claim("tA13/replay/probability", plant["probability"]["printed"]),
        Claim("t3.3/cost", best["cost"], f"Calibrated. {beside(plant, 'lstm')}", confirmed=bool(best["certified"])),
        Claim("t3.3/probability", best["probability"]),
        Claim("t3.3/sampled", plant["cost"]["sampled"], beside(plant, "sampled"), bool(plant["certified"]["sampled"])),
        Claim("t3.4/cost", loop["cost"], f"{loop['runs']} runs"),
        Claim(
            "tA15/probability",
            loop["estimates"].min(),
            f"{loop['runs']} runs; the mean is {loop['estimates'].mean():.3f}",
        ),
    ]
    yield "claims", claims_table(claims)


def _steps(plan: pd.Series, names: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(np.vstack(plan["inputs"][0]).round(4), columns=names)
    return table.assign(probability_after=plan["estimates"]).rename_axis("step").reset_index()
