"""How long a network of 200 streams with three biases takes to rectify."""

import time
from itertools import pairwise

import numpy as np
import pandas as pd

import hedgerow as hr

STREAMS, UNITS, READINGS = 200, 60, 50


def main() -> None:
    rng = np.random.default_rng(1)
    flows: dict[tuple[str, str], float] = {}
    while len(flows) < STREAMS:
        route, amount = ["", *map(str, np.sort(rng.choice(UNITS, 3, replace=False))), ""], rng.uniform(5, 20)
        for pair in pairwise(route):
            flows[pair] = flows.get(pair, 0) + amount
    truth = pd.Series(flows.values(), index=[f"s{k}" for k in range(len(flows))])
    balances = pd.DataFrame(flows.keys(), columns=["from", "to"]).assign(stream=truth.index)
    readings = pd.DataFrame(rng.normal(truth, 0.02 * truth, (READINGS, len(truth))), columns=truth.index)
    biased = rng.choice(truth.index, 3, replace=False).tolist()
    readings[biased] += 0.3 * truth[biased]
    began = time.perf_counter()
    found = hr.rectify(balances, readings)
    print(f"{len(truth)} streams in {time.perf_counter() - began:.2f} s: biased {biased}, flagged {list(found.biases)}")


if __name__ == "__main__":
    main()
