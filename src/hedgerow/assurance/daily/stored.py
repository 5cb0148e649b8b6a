"""A daily policy in a saved decision: the forecast, the method, and how cautious each kind of day is."""

import hashlib
import json
import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hedgerow.assurance.daily.plain import NotPlainError, built, plain
from hedgerow.errors import HedgerowWarning, InputError, listing
from hedgerow.forecasts.columns import decoded
from hedgerow.forecasts.forecast import Forecast
from hedgerow.forecasts.regressors import Regressors
from hedgerow.methods.daily.policy import DailyPolicy
from hedgerow.problem.problem import Problem
from hedgerow.problem.signature import is_signed, signature
from hedgerow.problem.solution import Solution, Status

CHECKED = 20
"""The days on which a forecaster that is fitted again must give what it gave."""


def daily_data(policy: DailyPolicy) -> dict[str, Any]:
    forecast, forecaster = policy._forecast, None
    if isinstance(forecast.mean, Regressors):
        own, name = forecast.mean.forecaster, type(forecast.mean.forecaster).__name__
        assert policy._fitted is not None
        days = policy._fitted[0][:CHECKED]
        predicted = forecast.mean(days, forecast.features(days))[0]
        forecaster = {"name": name, "rows": plain(policy._fitted), "predicted": plain(predicted), "settings": None}
        try:
            forecaster["settings"], source = plain(own), "its settings"
        except NotPlainError:
            source = "the problem's own forecaster"
        text = (
            f"A fitted {name} cannot be stored as plain data. The file holds the {len(policy._fitted[0]):,} rows that "
            f"it learnt from, and each load fits it again from {source}."
        )
        warnings.warn(text, HedgerowWarning, stacklevel=3)
        forecast = replace(forecast, mean=None)  # type: ignore[arg-type]
    try:
        settings = {"method": plain(policy._method), "solver": plain(policy._solver), "seed": plain(policy._seed)}
    except NotPlainError as error:
        raise InputError(f"The policy solves each day by its method, which cannot be saved: {error}.") from None
    data = settings | {
        "forecast": plain(forecast),
        "forecaster": forecaster,
        "factors": plain(list(policy._factors)),
        "typical": plain(policy._typical),
        "cost": policy._planner.first.objective,
        "model": signature(policy._planner.first.problem),
    }
    return {"daily": data, "sha256": _digest(data)}


def is_daily(record: dict[str, Any]) -> bool:
    return isinstance(record["policy"], dict) and "daily" in record["policy"]


def sample_table(record: dict[str, Any]) -> pd.DataFrame:
    """Two rows with the policy's columns, so that the model can be read with no table of past days."""
    data = _checked(record)
    forecast, days = built(data["forecast"]), built(data["typical"])[None].repeat(2, axis=0)
    frame = decoded(days, forecast.columns).replace("", "blank")
    return frame.assign(**dict.fromkeys(record["params"], np.array([1.0, 2.0])))


def restored_daily(problem: Problem, record: dict[str, Any], path: object) -> Solution:
    data, table = _checked(record), problem.uncertainty.table
    forecast: Forecast = built(data["forecast"])
    given, own = [column.name for column in forecast.columns], problem
    if problem._past is None or [c.name for c in problem._past.columns] != given or [*own.names] != record["params"]:
        own = problem.changed(uncertain=sample_table(record), given=given)
    if (targets := {chance.name: chance.reliability for chance in own.chance_constraints}) != record["targets"]:
        raise InputError(f"{path} holds a policy for the targets {record['targets']}, but the problem's are {targets}.")
    doubts, rows = list[str](), None
    if stored := data["forecaster"]:
        forecaster, rows = built(stored["settings"]), built(stored["rows"])
        forecaster = problem.forecaster if forecaster is None else forecaster
        if type(forecaster).__name__ != stored["name"]:
            raise InputError(f"{path} must fit its {stored['name']} again. Give the problem that same forecaster=.")
        features = forecast.features(rows[0])
        forecast = replace(
            forecast, mean=(mean := Regressors.of(forecaster, forecast.columns, rows[0], features, rows[1]))
        )
        again = mean(rows[0][:CHECKED], features[:CHECKED])[0]
        if not (np.abs(again - built(stored["predicted"])) <= 1e-4 * rows[1].std(axis=0) + 1e-9 * np.abs(again)).all():
            doubts.append(f"The {stored['name']} was fitted again, and does not forecast as it did.")
    parts = (built(data[key]) for key in ("method", "solver", "seed"))
    policy = DailyPolicy(own._with(), *parts, forecast, built(data["factors"]), built(data["typical"]), rows)  # type: ignore[call-arg]
    if not (first := policy._planner.first).status.has_decision:
        raise InputError(f"{path} holds a policy that the model, as it is now, does not allow. {first.message}")
    room = max(1e-5, 2 * policy._solver.gap)
    is_alike = is_signed(first.problem, data.get("model"))
    if not doubts and not (is_alike and math.isclose(first.objective or 0.0, data["cost"], rel_tol=room, abs_tol=1e-9)):
        doubts.append("The model has changed since the policy was saved. Each day is solved on the model as it is now.")
    typical = policy._solution(policy._choose(forecast(policy._typical[None])[0]))
    return replace(
        typical,
        problem=own,
        policy=policy,
        status=typical.status if record["status"] == Status.OPTIMAL else Status(record["status"]),
        objective=record["objective"],
        gap=None,
        bound=None,
        details={"method": record["method"], "certified": record["certified"] is True and not doubts},
        _doubts=typical._doubts + tuple(f"{text} Any certificate no longer applies." for text in doubts),
        _formulation=None,
        _seen=(table.names, table.values) if table else None,
    )


def _checked(record: dict[str, Any]) -> dict[str, Any]:
    data: dict[str, Any] = record["policy"]["daily"]
    if _digest(data) != record["policy"]["sha256"]:
        raise ValueError(f"its policy for {listing(record['params'])} is damaged")
    return data


def _digest(data: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()
