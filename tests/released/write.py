"""What wrote the files beside it, run with the first release on the path: `python tests/released/write.py`.

Do not run it with a later one. `answers` is what any release must give from those files.
"""

import inspect
import json
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
from scipy import stats

import hedgerow as hr
from hedgerow.cli.arguments import parser

HERE = Path(__file__).parent
POINTS = np.linspace(0.1, 0.9, 5)[:, None]
TANK = {
    "step": lambda level, inflow, draw: 0.8 * level[0] + inflow[0] - draw[0],
    "constraints": lambda level, inflow, draw: 0.4 - level[0],
    "cost": lambda level, inflow, following: inflow[0],
    "initial": [0.5],
    "bounds": [(0, 0.6)],
    "uncertain": [stats.norm(0.2, 0.03)],
    "horizon": 3,
    "reliability": 0.9,
}


def interface():
    """Each public name's arguments and members, and each command's flags."""
    names = {}
    for name in hr.__all__:
        item = getattr(hr, name)
        is_plain = inspect.isclass(item) and issubclass(item, Exception | str)
        arguments = [] if is_plain else inspect.signature(item).parameters.values()
        members = [member for member in dir(item) if member[0] != "_"] if inspect.isclass(item) and not is_plain else []
        names[name] = {
            "arguments": [[p.name, p.kind.name, p.default is p.empty] for p in arguments],
            "members": members,
        }
    commands = parser()._subparsers._group_actions[0].choices
    return {"names": names, "flags": {name: sorted(own._option_string_actions) for name, own in commands.items()}}


def answers():
    controller = hr.LstmControl.load(HERE / "controller.safetensors")
    return {
        "process": hr.WarpedGaussianProcess.load(HERE / "process.json").predict(POINTS).tolist(),
        "ensemble": np.ravel(hr.Ensemble.load(HERE / "ensemble.safetensors").predict(POINTS)).tolist(),
        "policy": hr.Policy.load(HERE / "policy.json").decide(10 * POINTS).ravel().tolist(),
        "controller": hr.plan_control(hr.ControlProblem(**TANK), controller, 0).inputs.ravel().tolist(),
    }


if __name__ == "__main__":
    inputs = np.linspace(0, 1, 12)[:, None]
    hr.WarpedGaussianProcess(restarts=1).fit(inputs, np.exp(inputs[:, 0]) + 0.05 * np.sin(40 * inputs[:, 0])).save(
        HERE / "process.json"
    )
    hr.Ensemble(2, (4,), steps=50).fit(np.linspace(0, 1, 40)[:, None], np.linspace(0, 1, 40)[:, None] ** 2).save(
        HERE / "ensemble.safetensors"
    )
    hr.LstmControl((4,), 100, 30, 2, 100).fit(hr.ControlProblem(**TANK)).save(HERE / "controller.safetensors")
    m = pyo.ConcreteModel()
    m.need, m.own, m.hired = pyo.Param(mutable=True), pyo.Var(bounds=(0, 6)), pyo.Var(bounds=(0, 9))
    m.met, m.cost = pyo.Constraint(expr=m.own + m.hired >= m.need), pyo.Objective(expr=m.own + 3 * m.hired)
    staged = hr.Problem(m, {"need": stats.uniform(0, 10)}, observed={"need": 1}, decided={"own": 1, "hired": 1})
    hr.solve(staged, hr.Lifted([6])).policy.save(HERE / "policy.json")
    for name, content in (("interface", interface()), ("answers", answers())):
        (HERE / f"{name}.json").write_text(json.dumps(content) + "\n")
