"""Write trials.csv: simulated furnace trials, whose warping grows with heat and scatters in proportion."""

from pathlib import Path

import numpy as np
import pandas as pd

rng = np.random.default_rng(0)
temperature, cooling = rng.uniform(800, 950, 40).round(), rng.uniform(5, 40, 40).round(1)
distortion = 0.05 * np.exp((temperature - 800) / 120 + cooling / 30) * rng.lognormal(0, 0.12, 40)
trials = pd.DataFrame({"temperature": temperature, "cooling": cooling, "distortion": distortion.round(4)})
trials.to_csv(Path(__file__).with_name("trials.csv"), index=False)
