"""The areas' profiles and the price model."""

import numpy as np
import pandas as pd

import hedgerow as hr
from hedgerow.pipeline.run import Run
from hedgerow.studies.sagd_planning.models import WELLS, Field
from hedgerow.studies.sagd_planning.reservoir import WellPair


def profiles(run: Run) -> pd.DataFrame:
    tables = []
    for area, bitumen in enumerate(np.linspace(run["bitumen"][0], run["bitumen"][1], run["areas"]), start=1):
        well = WellPair(bitumen, run["drainage_constant"], run["reservoir_temperature"])
        oil, steam = (WELLS * volume / 1e6 for volume in well.yearly(run["economic_limit"]))
        table = pd.DataFrame({"area": area, "age": 1 + np.arange(len(oil)), "oil": oil, "steam": steam})
        # What the last year of the shortest published life, and the year past the longest, give beside the best year.
        shares = np.pad(whole := well.yearly(0)[0], (0, 11)) / whole.max()
        tables.append(
            table.assign(bitumen=bitumen, depletion_time=well.depletion_time, sixth=shares[5], eleventh=shares[10])
        )
    return pd.concat(tables)


def stages(run: Run) -> pd.DataFrame:
    """The three rates of a middling well pair."""
    well = WellPair(np.mean(run["bitumen"]), run["drainage_constant"], run["reservoir_temperature"])
    times = np.linspace(0, well.depletion_time, 300)
    return pd.DataFrame(well.stages(times).T, columns=["rising", "spreading", "depleting"]).assign(time=times)


def history(run: Run) -> pd.DataFrame:
    """Prices drawn from the stand-in process. The plans use the first history, and the others give their errors."""
    expected, response = hr.Arma(run["mean"], run["ar"], run["ma"], run["deviation"]).forecast(
        [run["mean"]], run["years"]
    )
    shocks = run.rng("history").normal(size=(run["histories"], run["years"]))
    return pd.concat(pd.DataFrame({"price": expected + response @ own, "history": k}) for k, own in enumerate(shocks))


def price(run: Run) -> pd.DataFrame:
    """Each fitted model: its one-step forecasts of the history, then its forecast and response in each future year."""
    tables = []
    for k, own in run.results("history").groupby("history"):
        model = hr.Arma.fit(prices := own["price"].to_numpy())
        expected, response = model.forecast(prices, run["years"])
        past = {"year": np.arange(1 - len(prices), 1), "price": prices, "expected": prices - model.shocks(prices)}
        future = {"year": 1 + np.arange(run["years"]), "expected": expected, "response": list(response)}
        name = f"mean {model.mean:.1f}, AR {model.ar[0]:.2f}, MA {model.ma[0]:.2f}"
        tables += [pd.DataFrame(part).assign(history=k, model=name) for part in (past, future)]
    return pd.concat(tables)


def fields(run: Run) -> list[Field]:
    """One for each history."""
    profiles, futures = run.results("profiles"), run.results("price").query("year > 0").groupby("history")
    return [Field(profiles, own["expected"].to_numpy(), np.vstack(own["response"])) for _, own in futures]
