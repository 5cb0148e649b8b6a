"""Measurements of motor wear, the curve fitted to them, and what the figures show of it."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import optimize, special

import hedgerow as hr
from hedgerow.pipeline.run import Run
from hedgerow.studies.gp_drilling import physics
from hedgerow.surrogates.likelihood import TERM_BOUNDS, negative_log_likelihood
from hedgerow.surrogates.posterior import Posterior

COLUMNS = ["pressure", "degradation_rate"]


def wear(run: Run) -> pd.DataFrame:
    """The named file, or else the stand-in: a power law with log-normal scatter, at evenly spaced pressures.

    The figures and the claims use the first `draw` of the stand-in, and the others give the claims' errors.
    """
    if run["measurements"]:
        measured = hr.read_table(run["measurements"]).numbers(COLUMNS)
        return pd.DataFrame(measured, columns=COLUMNS).assign(stand_in=False, draw=0)
    low, high = run["pressures"]
    pressure = np.linspace(low, high, run["points"])
    trend = run["rate_at_1000"] * (pressure / 1000) ** run["exponent"]
    scatters = run.rng("wear").lognormal(0, run["scatter"], (run["draws"], len(pressure)))
    return pd.concat(
        pd.DataFrame(np.column_stack([pressure, trend * scatter]), columns=COLUMNS).assign(stand_in=True, draw=k)
        for k, scatter in enumerate(scatters)
    )


def authors_fit(pressures: np.ndarray, rates: np.ndarray, terms: int) -> hr.GaussianProcess:
    """One climb of the plain likelihood from GPy's start, at which the warp's terms are alike, and so they stay."""
    model = hr.WarpedGaussianProcess(terms=terms, restarts=0).fit(pressures, rates)
    first, kernel = model.posterior_, model.kernel_
    scaled, standard = (pressures - first.shift) / first.scale, replace(model.warp_, terms=())
    start = np.r_[np.zeros(kernel.n_dims), np.tile([0, 0, 1], terms)]
    data, bounds = (kernel, scaled, standard(rates)), np.vstack([kernel.bounds, np.tile(TERM_BOUNDS, (terms, 1))])
    best = optimize.minimize(negative_log_likelihood, start, data, "L-BFGS-B", True, bounds=bounds)
    kernel.theta, found = best.x[: kernel.n_dims], best.x[kernel.n_dims :].reshape(-1, 3).tolist()
    warp = replace(standard, terms=tuple((math.exp(a), math.exp(b), c) for a, b, c in found))
    model.posterior_ = Posterior(pressures, warp(rates), first.shift, first.scale, kernel, np.zeros(len(rates)), warp)
    model.log_likelihood_ = -best.fun - len(rates) * math.log(standard.scale)
    return model


def curve(run: Run) -> pd.DataFrame:
    """The authors' fit to each draw, and the library's, which has a prior on the warp and restarts, to the first."""
    rows, terms = [], run["warp_terms"]
    for draw, data in run.results("wear").groupby("draw"):
        points = data[["pressure"]].to_numpy(), data["degradation_rate"].to_numpy()
        rows.append({"fit": "authors", "draw": draw, "model": authors_fit(*points, terms).to_json()})
        if draw == 0:
            ours = hr.WarpedGaussianProcess(terms=terms, restarts=20, random_state=run.seed).fit(*points)
            rows.append({"fit": "ours", "draw": draw, "model": ours.to_json()})
    return pd.DataFrame(rows)


def fitted(run: Run, fit: str = "authors", draw: int = 0) -> hr.GaussianProcess:
    curves = run.results("curve").set_index(["fit", "draw"])["model"]
    return hr.GaussianProcess.from_json(curves[fit, draw])


def pictures(run: Run) -> pd.DataFrame:
    data, model = run.results("wear").query("draw == 0"), fitted(run)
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
