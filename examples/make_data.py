"""Writes the made-up tables of nine examples."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

HERE, ROWS = Path(__file__).parent, 1000
rng = np.random.default_rng(0)


def related(count, share):
    """Standard normal columns with one common cause, which explains this share of their variance."""
    return np.sqrt(share) * rng.normal(size=(ROWS, 1)) + np.sqrt(1 - share) * rng.normal(size=(ROWS, count))


def save(file, param, members, values, label, digits=0):
    table = pd.DataFrame(values, columns=[f"{param}[{member}]" for member in members])
    table.insert(0, label, np.arange(1, ROWS + 1))
    table.to_csv(HERE / file, index=False, float_format=f"%.{digits}f", lineterminator="\n")


loaves = [180, 90, 70] * np.exp([0.12, 0.2, 0.22] * related(3, 0.5))
save("newsvendor/sales.csv", "demand", ["white", "rye", "seeded"], loaves, "day")

heavy_tails = related(6, 0.45) / np.sqrt(rng.chisquare(6, (ROWS, 1)) / 4)
returns = [0.15, 0.3, 0.45, 0.6, 0.85, 1.05] + [0.05, 1.2, 1.9, 3.4, 4.3, 6.5] * heavy_tails
funds = ["cash", "bonds", "credit", "property", "shares", "emerging"]
save("portfolio/returns.csv", "gain", funds, returns, "scenario", 2)

calls = rng.poisson([420, 910, 780, 350] * rng.gamma(60, 1 / 60, (ROWS, 1)))
save("staffing/calls.csv", "calls", ["06-10", "10-14", "14-18", "18-22"], calls, "day")

pallets = [70, 110, 95, 130, 60] * np.exp(0.2 * related(5, 0.3))
save("facility_location/orders.csv", "pallets", ["Ashby", "Long Eaton", "Corby", "Derby", "Ely"], pallets, "week")

errors = [140, 90] * (rng.beta(9, 6, (ROWS, 1)) + rng.beta(9, 6, (ROWS, 2)) - 1.2)
save("power_dispatch/errors.csv", "error", ["coast", "hills"], errors, "hour", 1)

save("cafe/orders.csv", "orders", ["soup", "pie"], [70, 60] * np.exp([0.35, 0.25] * related(2, 0.4)), "day")

save("small_grid/wind.csv", "surplus", ["coast", "ridge"], [9, 7] * related(2, 0.5), "hour", 1)

dates = pd.date_range("2023-01-01", periods=ROWS)
warmth = (11 - 9 * np.cos(2 * np.pi * (dates.day_of_year.to_numpy() - 20) / 365) + rng.normal(0, 3, ROWS)).round()
guests = np.array([80, 85, 85, 95, 120, 170, 110])[dates.day_of_week, None]
meals = rng.poisson(guests * (0.5 + np.outer(warmth - 11, [-0.015, 0.015])) * np.exp(0.08 * related(2, 0.7)))
known = {"date": dates, "weekday": dates.strftime("%a"), "temperature": warmth.astype(int)}
sold = {"demand[soup]": meals[:, 0], "demand[salad]": meals[:, 1]}
pd.DataFrame(known | sold).to_csv(HERE / "canteen/days.csv", index=False, lineterminator="\n")

months = pd.date_range("1985-01-01", periods=480, freq="MS", name="month")
wetness = signal.lfilter([0.32], [1, -0.65], rng.normal(size=len(months)))
inflows = pd.Series(55 * np.exp(0.8 * np.cos(np.pi * (months.month - 5) / 6) + wetness), months, name="inflow")
inflows.to_csv(HERE / "reservoir/inflows.csv", float_format="%.1f", lineterminator="\n")
