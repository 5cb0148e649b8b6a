"""Simulate readings.csv: flows that drift from hour to hour, 1% noise, and a residue meter that reads 6 too high."""

from pathlib import Path

import numpy as np
import pandas as pd

HOURS = 400
rng = np.random.default_rng(5)

crude, recycle = rng.normal(200, 3, HOURS), rng.normal(12, 0.8, HOURS)
desalted = 0.98 * crude
naphtha, diesel = desalted * rng.normal(0.22, 0.006, HOURS), desalted * rng.normal(0.38, 0.008, HOURS)
gasoline = desalted - naphtha - diesel
flows = pd.DataFrame({"crude": crude, "brine": crude - desalted, "desalted": desalted, "naphtha": naphtha})
flows = flows.assign(diesel=diesel, residue=gasoline + recycle, cracked=gasoline + recycle, recycle=recycle)
flows["gasoline"] = gasoline

readings = flows + 0.01 * flows.mean().to_numpy() * rng.normal(size=flows.shape)
readings["residue"] += 6
readings.index = pd.date_range("2026-03-02", periods=HOURS, freq="h", name="hour")
readings.round(2).to_csv(Path(__file__).with_name("readings.csv"), date_format="%Y-%m-%d %H:%M")
