"""How often certificates are given, and wrong, on the blending problem."""

import hedgerow as hr
from hedgerow.cases import blending

RUNS = 200
RELIABILITY = 0.9


def main() -> None:
    print("method, data, certified, certified but below the target, bound above the true probability")
    for name, method in {"box": hr.Robust(hr.Box()), "joint-chance": hr.JointChance()}.items():
        for rows in (None, 1000):
            certified = wrong = overstated = 0
            for seed in range(RUNS):
                law = blending.distribution()
                known = law if rows is None else law.rvs((rows, 2), random_state=seed)
                problem = hr.Problem(blending.model(), {"content": known}, RELIABILITY)
                best = hr.calibrate(problem, method, samples=10_000, seed=seed)
                truth = blending.probability(best.values)
                certified += best.certificate.certified
                wrong += best.certificate.certified and truth < RELIABILITY
                overstated += truth < best.certificate.lower
            print(name, f"{rows} rows" if rows else "distribution", certified, wrong, overstated, sep=", ", flush=True)
