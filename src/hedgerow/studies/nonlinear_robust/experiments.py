"""Sections 5.4.2 and 5.5. As in the source, sizes are in the Params' own units, and points are sampled."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

import hedgerow as hr
from hedgerow.algorithms.nonlinear.domain import Domain
from hedgerow.pipeline.rows import solution_row
from hedgerow.pipeline.run import Run
from hedgerow.randomness import stream
from hedgerow.studies.nonlinear_robust import models

PRINTED_POINTS = [0.0266, 0.0122, 0.0036]
PRINTED_REACH = np.array([1 / 2, -1 / 10])
"""Eq. 5.40 gives the feed and the rate these half-widths, where Table 5.7 has them as shares of the nominal values."""
QUOTED_VOLUME, QUOTED_RECYCLES = 19.57, {"ab": 0.978, "de": 0}
"""The single-point design for the joint region, which Table 5.4 takes from other work."""
SHOWN = 100
"""The number of outcomes in the figures, which all designs share."""


def _problem(run: Run) -> hr.Problem:
    case, _, variant = run["case"].partition("/")
    if case == "separator":
        return models.separator(variant, run["rates"])
    return models.cooler(variant == "control") if case == "cooler" else getattr(models, case)()


def curve(run: Run) -> pd.DataFrame:
    return pd.DataFrame({"t": (t := np.linspace(0, 0.5, 501)), "coefficient": models.coefficient(t)})


def printed(run: Run) -> pd.DataFrame:
    problem = models.illustration()
    solutions = (
        hr.solve(problem, hr.Linearized(size=0.01, scale=1, cut=False, points=PRINTED_POINTS[:n], search=None))
        for n in (1, 2, 3)
    )
    return pd.DataFrame(
        solution_row(s, t=t, x1=s.values["x[1]"]) for s, t in zip(solutions, PRINTED_POINTS, strict=True)
    )


def designs(run: Run) -> pd.DataFrame:
    """Replicates of the sampling loop at each size, then the search for the worst, and one linearisation alone."""
    problem, rng, cut = _problem(run), run.rng("seeds"), run["case"] != "illustration"
    methods = [
        ("sample", hr.Linearized(size=size, scale=1, cut=cut, search="sample", samples=run["samples"]))
        for size in run["sizes"]
        for _ in range(run["runs"])
    ]
    methods.append(("worst", hr.Linearized()))
    centre = [problem.uncertainty.mean]
    if run["case"] == "exchangers":
        methods.append(("single", hr.Linearized(size=0.3, scale=1, points=centre, search=None)))
    elif run["case"].startswith("separator"):
        methods.append(("single", hr.Linearized(size=1, points=centre, search=None)))
    outcomes = Domain(problem.uncertainty).draw(SHOWN, stream(0, "shown"))
    rows = []
    for search, method in methods:
        solution = hr.solve(problem, method, hr.Solver(starts=3), seed=int(rng.integers(2**31)))
        row = solution_row(solution, case=run["case"], search=search, points=len(solution.details["points"]))
        rows.append(row | (_checked(run, solution, outcomes) if solution.status.has_decision else {}))
    return pd.DataFrame(rows)


def _checked(run: Run, solution: hr.Solution, outcomes: np.ndarray) -> dict[str, Any]:
    problem, check = solution.problem, hr.validate(solution, samples=run["checks"], seed=run.seed)
    row = {
        "checks": check.samples,
        "violations": round(check.samples * (1 - check.estimate)),
        "unsolved": check.unsolved,
    }
    row["design"] = pd.Series(solution.values).to_json()
    if run["case"].startswith("separator"):
        table = hr.operate(solution, pd.DataFrame(outcomes, columns=problem.names))
        row["output"] = (table["flow"] * table["x[c]"]).to_numpy(dtype="float32")
    return row


def one_point(run: Run) -> pd.DataFrame:
    """One linearisation over the joint region, beside the design that the source quotes, as the stand-in varies."""
    rows = []
    for correlation in run["correlations"]:
        problem = models.separator("ellipsoid", run["rates"] | {"correlation": correlation})
        method = hr.Linearized(size=1, points=[problem.uncertainty.mean], search=None)
        solutions = {"ours": hr.solve(problem, method, hr.Solver(starts=3))}
        problem.model.volume.fix(QUOTED_VOLUME)
        for name, share in QUOTED_RECYCLES.items():
            problem.model.recycled[name].fix(share)
        solutions["quoted"] = hr.solve(problem.changed(), hr.Nominal())
        for name, solution in solutions.items():
            share = 1 - hr.validate(solution, samples=run["checks"], seed=run.seed).estimate
            rows.append(solution_row(solution, design=name, correlation=correlation, violated=share))
    return pd.DataFrame(rows)


def price(run: Run) -> pd.DataFrame:
    """The mean cost of running each design, with any controls at their cheapest, beside designing for each outcome."""
    found = run.results("designs").dropna(subset="objective").query("search == 'sample'")
    found = found[found["size"] == found["size"].min()]
    domain = Domain(models.cooler(True).uncertainty)
    outcomes = domain.draw(run["outcomes"], run.rng("outcomes"))
    rows = [{"case": "ideal", "design": "for each outcome", **_running(outcomes, {})}]
    corners = {
        "corner": ("for the most feed and the slowest rate alone", [domain.upper[0], domain.lower[1]]),
        "printed": ("for that corner of Eq. 5.40 as printed", (domain.lower + domain.upper) / 2 + PRINTED_REACH),
    }
    rows += [{"case": case, "design": name, **_running([corner], {})} for case, (name, corner) in corners.items()]
    for case, own in found.groupby("case"):
        own = own.sort_values("objective")
        for name, place in {"cheapest": 0, "median": len(own) // 2, "dearest": -1}.items():
            values = pd.Series(json.loads(own["design"].iloc[place]))
            fixed = values[["volume", "area"] if case == "cooler/control" else ["volume", "area", "recycle", "water"]]
            rows.append({"case": case, "design": name, **_running(outcomes, fixed.to_dict())})
            if (case, name) == ("cooler/control", "median"):
                rows.append({"case": "cooler/tested", "design": name, **_running(outcomes, fixed.to_dict(), True)})
    return pd.DataFrame(rows)


def _running(outcomes: Iterable[Any], fixed: dict[str, float], slackest: bool = False) -> dict[str, Any]:
    model = models.cooler(True).model
    for name, value in fixed.items():
        model.component(name).fix(value)
    if slackest:
        models.add_feasibility_test(model)
    solutions = (
        hr.solve(hr.Problem(model, {("feed", "rate"): [outcome]}), hr.Nominal(), hr.Solver(agree=1))
        for outcome in outcomes
    )
    values = pd.DataFrame(fixed | dict(own.values) for own in solutions if own.objective is not None)
    costs = models.cooler_cost(values)
    lines = {
        "costs": costs.to_numpy(),
        "output": values["conversion"].to_numpy(),
        "kelvin": values["reactor"].to_numpy(),
    }
    return {"cost": costs.mean(), "solved": len(values), "volume": values["volume"].mean(), **lines}
