"""The four families in RSOME, solved by the same HiGHS with the same options as Hedgerow."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import rsome
from rsome import dro, lp, ro
from scipy import sparse

from hedgerow.solvers.program import Program
from hedgerow.solvers.settings import Solver
from hedgerow.solvers.solving import solve_program


def _highs(program: Any, *_: Any) -> Any:
    lower, integer = np.where(program.sense == 1, program.const, -np.inf), program.vtype != "C"
    matrix, cost = sparse.csc_array(program.linear), np.ravel(program.obj)
    found = solve_program(Program(cost, 0.0, matrix, lower, program.const, program.lb, program.ub, integer), Solver())
    return lp.Solution("HiGHS", found.objective, found.point, found.status.value, 0.0)


def _solved(model: Any) -> Any:
    model.solve(SimpleNamespace(solve=_highs), display=False)
    return model


def budget_lp(data: dict[str, Any]) -> Any:
    model = ro.Model()
    x, z = model.dvar(data["n"]), model.rvar(len(data["a"][0]))
    budget = (abs(z) <= 1, rsome.norm(z, 1) <= data["gamma"])
    model.max(np.array(data["c"]) @ x)
    model.st(x >= 0, x <= data["upper"])
    for a, dev, columns, b in zip(data["a"], data["dev"], data["cols"], data["b"], strict=True):
        model.st(((np.array(a) + np.array(dev) * z) @ x[columns] <= b).forall(budget))
    return _solved(model)


def inventory(data: dict[str, Any]) -> Any:
    model, cost, demand, periods = ro.Model(), np.array(data["cost"]), np.array(data["demand"]), data["periods"]
    d, made = model.rvar(periods), model.ldr(cost.shape)
    for t in range(1, periods):
        made[:, t].adapt(d[:t])
    model.minmax((cost * made).sum(), d >= (1 - data["theta"]) * demand, d <= (1 + data["theta"]) * demand)
    stock = data["v0"] + np.tri(periods) @ (made.sum(axis=0) - d)
    model.st(made >= 0, made <= data["period_cap"], made.sum(axis=1) <= data["total_cap"])
    model.st(stock >= data["v_min"], stock <= data["v_max"])
    return _solved(model)


def _ball(data: dict[str, Any], support: Any) -> tuple[Any, Any, Any]:
    """A model with one scenario for each sample, its random vector, and the Wasserstein ball in the 1-norm."""
    samples = np.array(data["samples"])
    model = dro.Model(len(samples))
    outcome, distance, ball = model.rvar(samples.shape[1]), model.rvar(), model.ambiguity()
    for k, sample in enumerate(samples):
        ball[k].suppset(*support(outcome), rsome.norm(outcome - sample, 1) <= distance)
    ball.exptset(rsome.E(distance) <= data["radius"])
    ball.probset(model.p == 1 / len(samples))
    return model, outcome, ball


def newsvendor(data: dict[str, Any]) -> Any:
    model, demand, ball = _ball(data, lambda d: (d >= 0, d <= data["d_max"]))
    order = model.dvar()
    surplus = order - demand.sum()
    model.minsup(rsome.E(rsome.maxof(data["holding"] * surplus, -data["backlog"] * surplus)), ball)
    model.st(order >= 0)
    return _solved(model)


def portfolio(data: dict[str, Any]) -> Any:
    model, returns, ball = _ball(data, lambda r: (r >= -1,))
    x, tau, rho, alpha = model.dvar(len(data["samples"][0])), model.dvar(), data["rho"], data["alpha"]
    gain = returns @ x
    loss = rsome.maxof(rho * tau - gain, rho * (1 - 1 / alpha) * tau - (1 + rho / alpha) * gain)
    model.minsup(rsome.E(loss), ball)
    model.st(x >= 0, x.sum() == 1)
    return _solved(model)


def summary(model: Any) -> tuple[float, int]:
    return model.get(), model.do_math().linear.shape[1]
