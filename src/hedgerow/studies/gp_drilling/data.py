"""Measurements of motor wear, the curve fitted to them, and what the figures show of it."""

import numpy as np
import pandas as pd
from scipy import special

import hedgerow as hr
from hedgerow.pipeline.run import Run
from hedgerow.studies.gp_drilling import physics

COLUMNS = ["pressure", "degradation_rate"]


def wear(run: Run) -> pd.DataFrame:
    """The named file, or else the stand-in: a power law with log-normal scatter, at evenly spaced pressures."""
    if run["measurements"]:
        return pd.DataFrame(hr.read_table(run["measurements"]).numbers(COLUMNS), columns=COLUMNS).assign(stand_in=False)
    low, high = run["pressures"]
    pressure = np.linspace(low, high, run["points"])
    rate = (
        run["rate_at_1000"]
        * (pressure / 1000) ** run["exponent"]
        * run.rng("wear").lognormal(0, run["scatter"], len(pressure))
    )
    return pd.DataFrame(np.column_stack([pressure, rate]), columns=COLUMNS).assign(stand_in=True)


def curve(run: Run) -> pd.DataFrame:
    data, model = (
        run.results("wear"),
        hr.WarpedGaussianProcess(terms=run["warp_terms"], restarts=20, random_state=run.seed),
    )
    return pd.DataFrame({"model": [model.fit(data[["pressure"]].to_numpy(), data["degradation_rate"]).to_json()]})


def pictures(run: Run) -> pd.DataFrame:
    data, model = run.results("wear"), hr.GaussianProcess.from_json(run.results("curve")["model"].item())
    rate = np.linspace(data["degradation_rate"].min(), data["degradation_rate"].max(), 200)
    pressure, motor = np.linspace(data["pressure"].min(), data["pressure"].max(), 200), np.linspace(0, 2500, 200)
    lower, median, upper = model.predict_quantiles(pressure[:, None], special.ndtr([-2, 0, 2]))
    return pd.DataFrame(
        {
            "standardised": (rate - model.warp_.shift) / model.warp_.scale,
            "latent": model.warp_(rate),
            "pressure": pressure,
            "lower": lower,
            "median": median,
            "upper": upper,
            "motor_pressure": motor,
            "speed": physics.motor_speed(motor),
            "torque": physics.motor_torque(motor),
        }
    )
