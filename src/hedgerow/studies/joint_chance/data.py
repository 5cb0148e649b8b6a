"""The stand-in for the shipping costs, which the source does not give."""

import pandas as pd

from hedgerow.pipeline.run import Run


def costs(run: Run) -> pd.DataFrame:
    """One row a supplier, one column a customer."""
    low, high = run["cost_range"]
    values = run.rng("costs").uniform(low, high, (run["suppliers"], run["customers"]))
    return pd.DataFrame(values).add_prefix("customer_")
