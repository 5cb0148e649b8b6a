"""Multi-period models for the tests of decision rules. None is from the thesis."""

import numpy as np
import pyomo.environ as pyo

import hedgerow as hr


def by_period(t):
    return t


STAGES = {"observed": {"u": by_period}, "decided": {"x": by_period, "y": by_period, "slack": by_period}}


def random_model(seed, periods=2, priced=True):
    """Random rows in a continuous and a binary variable a period. A dear slack keeps every rule feasible."""
    rng = np.random.default_rng(seed)
    m = pyo.ConcreteModel()
    m.t = pyo.RangeSet(periods)
    m.u = pyo.Param(m.t, mutable=True, initialize=0.5)
    m.x = pyo.Var(m.t, bounds=(-2, 2))
    m.y = pyo.Var(m.t, within=pyo.Binary)
    m.slack = pyo.Var(m.t, within=pyo.NonNegativeReals)
    m.rows = pyo.ConstraintList()

    def draw():
        return round(float(rng.uniform(-2, 2)), 2)

    for t in m.t:
        for _ in range(2):
            past = sum(draw() * m.x[s] + draw() * m.y[s] + 2 * draw() * m.u[s] for s in range(1, t + 1))
            m.rows.add(past <= draw() + m.slack[t])
    m.cost = pyo.Objective(
        expr=sum(
            (draw() + priced * draw() * m.u[t]) * m.x[t] + (draw() + priced * draw() * m.u[1]) * m.y[t] + 6 * m.slack[t]
            for t in m.t
        )
    )
    return m


def random_problem(seed, uncertain=None, periods=2, objective="expectation"):
    model = random_model(seed, periods, priced=objective == "expectation")
    return hr.Problem(model, {"u": uncertain or hr.Interval(0, 1)}, objective=objective, **STAGES)


def evaluate(model, policy, outcome):
    """The largest violation and the objective, by Pyomo's own arithmetic on the user's model."""
    seen = dict(zip(policy.params, map(float, outcome), strict=True))
    for name, value in (seen | policy(seen)).items():
        component = model.find_component(name)
        component.set_value(value, skip_validation=True) if component.is_variable_type() else component.set_value(value)
    excess = [-min(c.lslack(), c.uslack()) for c in model.component_data_objects(pyo.Constraint)]
    for v in model.component_data_objects(pyo.Var):
        excess += [0 if v.lb is None else v.lb - v.value, 0 if v.ub is None else v.value - v.ub]
        excess += [abs(v.value - round(v.value))] if v.is_integer() else []
    return max(excess), pyo.value(next(model.component_data_objects(pyo.Objective)))


def reservoir(periods=3, **arguments):
    """Water flows in, and is released or spilt. The level is a state that an equality ties to the inflow."""
    m = pyo.ConcreteModel()
    m.t = pyo.RangeSet(periods)
    m.inflow = pyo.Param(m.t, mutable=True, initialize=5)
    m.release = pyo.Var(m.t, bounds=(0, 6))
    m.spill = pyo.Var(m.t, within=pyo.NonNegativeReals)
    m.level = pyo.Var(m.t, bounds=(1, 6))
    m.balance = pyo.Constraint(
        m.t, rule=lambda m, t: m.level[t] == (m.level[t - 1] if t > 1 else 3) + m.inflow[t] - m.release[t] - m.spill[t]
    )
    m.income = pyo.Objective(expr=sum((1 + t % 2) * m.release[t] for t in m.t), sense=pyo.maximize)
    stages = {"observed": {"inflow": by_period}, "decided": dict.fromkeys(["release", "spill", "level"], by_period)}
    return hr.Problem(m, **{"uncertain": {"inflow": hr.Interval(1, 9)}, **stages, **arguments})
