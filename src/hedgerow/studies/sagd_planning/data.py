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
        tables.append(table.assign(bitumen=bitumen, depletion_time=well.depletion_time))
    return pd.concat(tables)


def stages(run: Run) -> pd.DataFrame:
    """The three rates of a middling well pair."""
    well = WellPair(np.mean(run["bitumen"]), run["drainage_constant"], run["reservoir_temperature"])
    times = np.linspace(0, well.depletion_time, 300)
    return pd.DataFrame(well.stages(times).T, columns=["rising", "spreading", "depleting"]).assign(time=times)


def history(run: Run) -> pd.DataFrame:
    """Prices drawn from the stand-in process."""
    expected, response = hr.Arma(run["mean"], run["ar"], run["ma"], run["deviation"]).forecast(
        [run["mean"]], run["years"]
    )
    return pd.DataFrame({"price": expected + response @ run.rng("history").normal(size=run["years"])})


def price(run: Run) -> pd.DataFrame:
    """The fitted model: its one-step forecasts of the history, then its forecast and response in each future year."""
    prices = run.results("history")["price"]
    model = hr.Arma.fit(prices)
    expected, response = model.forecast(prices, run["years"])
    past = pd.DataFrame(
        {"year": np.arange(1 - len(prices), 1), "price": prices, "expected": prices - model.shocks(prices)}
    )
    future = pd.DataFrame({"year": 1 + np.arange(run["years"]), "expected": expected, "response": list(response)})
    return pd.concat([past, future]).assign(model=f"mean {model.mean:.1f}, AR {model.ar[0]:.2f}, MA {model.ma[0]:.2f}")


def field(run: Run) -> Field:
    future = run.results("price").query("year > 0")
    return Field(run.results("profiles"), future["expected"].to_numpy(), np.vstack(future["response"]))
