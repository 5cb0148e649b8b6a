"""Each rule's value beside the best that is known of the optimum."""

import numpy as np
import pandas as pd

from hedgerow.pipeline.run import Run


def distances(run: Run) -> pd.DataFrame:
    """In percent of the reference, and positive where the rule is worse.

    `to_sddp` is from SDDP's bound with the binaries relaxed, which holds for the source's distributions. `to_optimum`
    is from the exact optimum, which only whole lots have. `least_to_optimum` is that of the solver's bound on all
    policies of the rule's form, so no longer search could come nearer.
    """
    bounds, keys = run.results("bounds"), ["problem", "stages"]
    relaxed = bounds.query("method == 'SDDP' and not whole")[[*keys, "bound"]]
    exact = bounds.query("method != 'SDDP'").sort_values("cells").drop_duplicates(keys, keep="last")
    rows = run.results("rules").merge(relaxed, on=keys)
    rows = rows.merge(exact[[*keys, "whole", "bound"]].rename(columns={"bound": "optimum"}), how="left")
    sense = np.where(rows["problem"] == "inventory", 100, -100)
    return rows.assign(
        to_sddp=sense * (rows["objective"] / rows["bound"] - 1),
        to_optimum=sense * (rows["objective"] / rows["optimum"] - 1),
        least_to_optimum=(sense * (rows["own_bound"].astype(float) / rows["optimum"] - 1)).clip(lower=0),
    ).sort_values(["problem", "whole", "rule", "stages"])
