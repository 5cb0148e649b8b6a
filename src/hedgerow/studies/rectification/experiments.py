"""Section 2.5."""

import warnings
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

import hedgerow as hr
from hedgerow.pipeline.run import Run
from hedgerow.studies.rectification import models

VARIANCES = {"small": 0.0016, "large": 0.1}
ESTIMATORS: tuple[Literal["three-level", "evidence"], ...] = ("three-level", "evidence")
"""The source's, which the claims take, and the library's default."""
STRATEGIES: tuple[Literal["serial", "simultaneous"], ...] = ("serial", "simultaneous")
NARROW = 1.0
"""The width of the prior on a bias that Eq. 2.2 implies."""
SEVERAL = {"2.2": {"x2": 3, "x7": 1}, "2.3": {"x1": 2, "x2": 3, "x5": 4}, "2.4": {"x2": 3, "x3": 4}}


def _readings(
    truth: Mapping[str, float], noise: Any, biases: Mapping[str, float], rows: int, rng: np.random.Generator
) -> pd.DataFrame:
    means = [value + biases.get(name, 0) for name, value in truth.items()]
    return pd.DataFrame(rng.normal(means, noise, (rows, len(means))), columns=list(truth))


def _flows(variance: float, biases: Mapping[str, float], rows: int, rng: np.random.Generator) -> pd.DataFrame:
    return _readings(dict(zip(models.STREAMS, models.FLOWS, strict=True)), np.sqrt(variance), biases, rows, rng)


def _rows(
    balances: Any,
    data: pd.DataFrame,
    biases: Mapping[str, float],
    printed: Any,
    width: float | None = None,
    **labels: Any,
) -> list[dict[str, Any]]:
    """One for each estimator and variable. The source's estimator follows the strategy that is `printed`.

    With a `width` for its prior on a bias, it alone runs, under the name "narrow".
    """
    rows = []
    for estimator in ESTIMATORS[: 1 if width else 2]:
        strategy = printed if estimator == "three-level" else labels.get("strategy", "serial")
        with warnings.catch_warnings(action="ignore", category=hr.HedgerowWarning):
            result = hr.rectify(balances, data, estimator=estimator, strategy=strategy, bias_range=width)
        sets = "; ".join(map(" ".join, result.equivalent_sets))
        shared = labels | {"estimator": "narrow" if width else estimator, "printed": printed, "equivalent_sets": sets}
        rows += [
            shared | {
                "variable": name, "added": float(biases.get(name, 0)), "flagged": name in result.biases,
                "reconciled": result.reconciled.get(name), "bias": result.biases.get(name),
                "noise": result.noise.get(name), "log_odds": result.log_odds.get(name),
                "redundant": result.redundant.get(name),
            }
            for name in result.reconciled | result.noise
        ]  # fmt: skip
    return rows


def readings(run: Run) -> pd.DataFrame:
    return pd.concat(
        _flows(variance, {"x1": 2}, run["rows"], run.rng(name)).assign(variance=name)
        for name, variance in VARIANCES.items()
    )


def single(run: Run) -> pd.DataFrame:
    """A bias of 2 on each stream in turn, and on none."""
    rows = []
    for name, variance in VARIANCES.items():
        for stream in ["none", *models.STREAMS]:
            rng, biases = run.rng(f"{name}/{stream}"), {stream: 2}
            for number in range(run["clean_runs"] if stream == "none" else run["runs"]):
                data = _flows(variance, biases, run["rows"], rng)
                for strategy in STRATEGIES[: 1 + (name == "large")]:
                    labels: dict[str, Any] = {"variance": name, "biased": stream, "run": number, "strategy": strategy}
                    rows += _rows(models.NETWORK, data, biases, strategy, **labels)
    return pd.DataFrame(rows)


def several(run: Run) -> pd.DataFrame:
    """The source has one run of each, and so have the tables. The claims take all runs."""
    rows = []
    for table, biases in SEVERAL.items():
        rng = run.rng(table)
        for number in range(run["runs"]):
            data = _flows(VARIANCES["large"], biases, run["rows"], rng)
            rows += _rows(models.NETWORK, data, biases, "serial", table=table, run=number)
            rows += _rows(models.NETWORK, data, biases, "serial", NARROW, table=table, run=number)
    return pd.DataFrame(rows)


def nonlinear(run: Run) -> pd.DataFrame:
    """The biases fall on one variable for a block of runs, on all in every fifth run, or on each in rotation."""
    model, names, size, rows = models.pai_fisher(), list(models.EXACT), run["bias"], []
    for situation in run["situations"]:
        rng = run.rng(f"{situation}")
        for number in range(run["runs"]):
            chosen = [[names[5 * number // run["runs"]]], names * (number % 5 == 4), [names[number % 5]]][situation - 1]
            biases = dict.fromkeys(chosen, size)
            data = _readings(models.EXACT, 0.1, biases, run["rows"], rng)
            for printed in STRATEGIES:
                rows += _rows(model, data, biases, printed, size=size, situation=situation, run=number)
    return pd.DataFrame(rows)


def exchangers(run: Run) -> pd.DataFrame:
    """The truth is the operating point, reconciled so that it closes the stand-in's balances exactly."""
    model, point = models.exchangers(), pd.DataFrame([models.OPERATING_POINT])
    noise = {name: 0.02 * value if name.startswith("F") else 0.75 for name, value in models.OPERATING_POINT.items()}
    truth = hr.rectify(model, point, noise=noise).reconciled
    rng, tables = run.rng("readings"), []
    for number in range(run["runs"]):
        data = _readings({name: truth[name] for name in noise}, list(noise.values()), {"T[A7]": 10}, run["rows"], rng)
        table = pd.DataFrame(_rows(models.exchangers(), data, {"T[A7]": 10}, "simultaneous", run=number))
        for row in table.query("estimator == 'three-level'").itertuples():
            model.find_component(row.variable).set_value(row.reconciled)
        misses = [abs(balance.expr.args[0]() / balance.expr.args[1]() - 1) for balance in model.balances.values()]
        tables.append(table.assign(truth=table["variable"].map(truth), imbalance=np.max(misses), balances=len(misses)))
    return pd.concat(tables)
